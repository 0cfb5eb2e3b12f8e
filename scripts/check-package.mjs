// Installs the package as a user would, in empty folders outside the checkout, and runs the README's program and
// the tutorial there.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const json = (file) => JSON.parse(readFileSync(file, 'utf8'));
const env = {
  ...process.env,
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
};
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
const locked = (name) => `${name}@${json(`node_modules/${name}/package.json`).version}`;
const SDK = ['@aws-sdk/client-dynamodb', '@aws-sdk/util-dynamodb'];
const [, program, expected] = /```ts\n([^]*?)```[^]*?```text\n([^]*?)```/.exec(readFileSync('README.md', 'utf8'));
const work = mkdtempSync(join(tmpdir(), 'dynamapper-package-'));

function project(name, ...packages) {
  const folder = join(work, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{}');
  writeFileSync(join(folder, 'main.ts'), program);
  run(
    folder,
    'npm',
    'install',
    '--no-audit',
    '--no-fund',
    '--loglevel=error',
    ...packages,
    ...['dynalite', 'tsx'].map(locked),
  );
  return folder;
}

async function check(title, work) {
  await work();
  console.log(`ok: ${title}`);
}

try {
  const [{ filename }] = JSON.parse(run('.', 'npm', 'pack', '--json', '--silent', '--pack-destination', work));
  const tarball = join(work, filename);
  await check('publint and attw', () => {
    execFileSync('npx', ['publint', '--strict', tarball], { stdio: 'inherit' });
    execFileSync('npx', ['attw', '--format', 'ascii', '--no-summary', tarball], { stdio: 'inherit' });
  });

  const packed = project('tarball', tarball, ...[...SDK, 'typescript', '@types/node'].map(locked));
  await check('the tarball, under tsx', () => assert.equal(run(packed, 'npx', 'tsx', 'main.ts'), expected));
  await check('the tarball, under tsc, as CommonJS and as ESM', () => {
    cpSync(join(packed, 'main.ts'), join(packed, 'module.mts'));
    run(
      packed,
      'npx',
      'tsc',
      ...'main.ts module.mts --strict --module node16 --target es2022 --lib es2022 --types node --experimentalDecorators --emitDecoratorMetadata'.split(
        ' ',
      ),
    );
    for (const file of ['main.js', 'module.mjs']) assert.equal(run(packed, process.execPath, file), expected);
  });
  await check('the command', () => assert.match(run(packed, 'npx', 'dynamapper', '--help'), /Usage: dynamapper/));
  await check('the tutorial', async () => {
    // It imports from dist, which packing has just built.
    const { followTutorial } = await import('./follow-tutorial.mjs');
    await followTutorial(tarball, join(work, 'tutorial'), env);
  });

  await check('a git URL', () => {
    // A repository of the working tree, so that what is checked is what will be committed.
    const repository = join(work, 'repository');
    for (const file of run('.', 'git', 'ls-files', '-co', '--exclude-standard').trim().split('\n').filter(existsSync))
      cpSync(file, join(repository, file));
    for (const args of ['init -q', 'add -A', '-c user.name=check -c user.email=check@localhost commit -qm check'])
      run(repository, 'git', ...args.split(' '));
    assert.equal(
      run(project('git', `git+${pathToFileURL(repository)}`, ...SDK.map(locked)), 'npx', 'tsx', 'main.ts'),
      expected,
    );
  });

  await check('the oldest SDK that the peer range allows', () => {
    const folder = project(
      'oldest',
      tarball,
      ...SDK.map((name) => `${name}@${json('package.json').peerDependencies[name].slice(1)}`),
      ...['typescript', '@types/node'].map(locked),
    );
    cpSync(resolve('test/release/oldest-sdk.js'), join(folder, 'oldest-sdk.js'));
    run(folder, process.execPath, 'oldest-sdk.js');
    const entries = Object.keys(json('package.json').exports).filter((entry) => !/nestjs|json/.test(entry));
    writeFileSync(
      join(folder, 'types.mts'),
      entries.map((entry) => `import 'dynamapper${entry.slice(1)}';`).join('\n'),
    );
    run(folder, 'npx', 'tsc', ...'types.mts --noEmit --strict --module node16 --types node'.split(' '));
    assert.equal(run(folder, 'npx', 'tsx', 'main.ts'), expected);
  });
} finally {
  rmSync(work, { recursive: true, force: true });
}
