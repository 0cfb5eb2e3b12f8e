import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { binary, cli, modelsFile } from '../support/cli';
import { node, scratch } from '../support/compile';
import { harness } from '../support/engine';

const { prefix } = harness();
const attributes = { id: { keyType: 'HASH' }, n: {} } as const;

it('prints its version', async () => {
  expect(await node([binary, '--version'])).toMatchObject({
    code: 0,
    stdout: `${require('../../package.json').version}\n`,
  });
});

describe('a TypeScript file of models', () => {
  const project = (compilerOptions, more = {}) => ({
    'base.json': JSON.stringify({
      compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true, target: 'ES2022' },
    }),
    'tsconfig.json': JSON.stringify({
      extends: './base.json',
      compilerOptions: { paths: { '@app/*': ['./src/*'] }, ...compilerOptions },
    }),
    'src/kinds.ts': 'export type Year = number;\nexport enum Rank { Low, High }',
    'src/models.ts': `
      import { hashKey, rangeKey, table } from 'dynamapper';
      import { Rank } from './kinds.js';
      import type { Year } from '@app/kinds';
      @table('scores')
      export class Score {
        @hashKey() year!: Year;
        @rangeKey() rank: Rank = Rank.Low;
      }`,
    ...more,
  });
  const template = (folder) => cli(folder, '', 'tables', 'cloudformation', '--models', 'src/models.ts');

  it.each([
    ['CommonJS', { module: 'commonjs' }],
    ['ES modules', { module: 'esnext', moduleResolution: 'bundler', noEmit: true }],
  ])("has the types that the project's compiler gives it, as %s", async (_, options) => {
    const { stdout, stderr } = await template(scratch(project(options)));
    expect(stderr).toBe('');
    expect(stdout.match(/"AttributeType": "."/g)).toEqual(['"AttributeType": "N"', '"AttributeType": "N"']);
  });

  it('is compiled with the options of the referenced project that holds it', async () => {
    const compilerOptions = { experimentalDecorators: true, useDefineForClassFields: false, target: 'ES2022' };
    const folder = scratch({
      'tsconfig.json': JSON.stringify({ files: [], references: [{ path: './tsconfig.app.json' }] }),
      'tsconfig.app.json': JSON.stringify({ compilerOptions, include: ['src'] }),
      'src/models.ts': `
        import { hashKey, table } from 'dynamapper';
        class Base { name = 'inherited'; }
        class Names extends Base { name!: string; }
        @table(new Names().name)
        export class Row { @hashKey() id!: string; }`,
    });
    expect((await template(folder)).stdout).toContain('"TableName": "inherited"');
  });

  const source = (lines, type = 'number') => `
    import { hashKey, table } from 'dynamapper';
    ${lines}
    @table('rows') export class Row { @hashKey() id!: ${type}; }`;
  const withMetadata = JSON.stringify({
    compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true },
  });
  const asModule = (files) =>
    project({ module: 'esnext', moduleResolution: 'bundler', resolveJsonModule: true }, files);

  it.each([
    [
      'in another project',
      {
        'src/tsconfig.json': '{}',
        'src/models.ts': "export * from '../lib/row';",
        'lib/tsconfig.json': withMetadata,
        'lib/row.ts': source(''),
      },
    ],
    [
      "in another project's namespace",
      {
        'src/tsconfig.json': '{}',
        'src/models.ts': "export * as billing from '../lib/row';",
        'lib/tsconfig.json': withMetadata,
        'lib/row.ts': source(''),
      },
    ],
    [
      'beside an alias of JavaScript',
      asModule({
        'src/config.js': 'exports.ok = true;',
        'src/config.d.ts': 'export const ok: boolean;',
        'src/models.ts': source("import { ok } from '@app/config'; if (!ok) throw new Error('wrong');"),
      }),
    ],
    [
      'whose build alone has metadata',
      { 'tsconfig.json': '{}', 'tsconfig.build.json': withMetadata, 'src/models.ts': source('') },
    ],
    [
      'two references away',
      {
        'tsconfig.json': '{"files":[],"references":[{"path":"./all.json"}]}',
        'all.json': '{"files":[],"references":[{"path":"./app.json"}]}',
        'app.json': withMetadata,
        'src/models.ts': source(''),
      },
    ],
    [
      'in a set of lists',
      asModule({
        'src/models.ts': "import { Row } from './row'; export const all = new Set([[Row]]);",
        'src/row.ts': source(''),
      }),
    ],
    ['with no tsconfig.json', { 'src/tsconfig.app.json': withMetadata, 'src/models.ts': source('') }],
    ['with an ambient type', asModule({ 'types.d.ts': 'type Id = number;', 'src/models.ts': source('', 'Id') })],
    ['in a namespace', asModule({ 'src/models.ts': "export * as billing from './row';", 'src/row.ts': source('') })],
    [
      'beside import.meta and JSON',
      asModule({
        'src/data.json': '{"ok":true}',
        'src/models.ts': source(`import data from '@app/data.json';
          const __dirname = new URL('.', import.meta.url).pathname;
          if (!data.ok || !__dirname.endsWith('/src/')) throw new Error('wrong');`),
      }),
    ],
  ])('gives a class %s its types', async (_, files) => {
    expect(await template(scratch(files))).toMatchObject({
      stderr: '',
      stdout: expect.stringContaining('"AttributeType": "N"'),
    });
  });

  it('names top-level await as what it cannot run', async () => {
    const { stderr } = await template(scratch(asModule({ 'src/models.ts': source('await 1;') })));
    expect(stderr).toMatch(/top-level await.*compiled JavaScript/);
  });

  it.each([
    [{ 'tsconfig.json': '{"extends":"@acme/absent/base.json"}', 'src/models.ts': source('') }, /@acme\/absent/],
    [asModule({ 'src/models.ts': "throw new Error('await init() first');" }), /await init\(\) first/],
    [asModule({ 'src/models.ts': "import './old.cjs';", 'src/old.cjs': 'export const a = 1;' }), /written as a module/],
  ])('names what stops it from loading', async (files, message) => {
    expect(await template(scratch(files))).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  });

  it('is loaded through a link', async () => {
    const folder = scratch({ 'lib/tsconfig.json': withMetadata, 'lib/row.ts': source(''), 'src/tsconfig.json': '{}' });
    symlinkSync('../lib/row.ts', join(folder, 'src/models.ts'));
    expect((await template(folder)).stdout).toContain('"AttributeType": "N"');
  });

  it.each([
    ['its project', project({})],
    [
      'a package',
      {
        ...project({}),
        'tsconfig.json': '{"extends":["@acme/config/base"]}',
        'node_modules/@acme/config/base.json': withMetadata,
      },
    ],
    ['its build', { ...project({}), 'tsconfig.json': '{}', 'tsconfig.build.json': withMetadata }],
  ])('is refused where no compiler can give it those that %s asks for', async (_, files) => {
    const folder = mkdtempSync(join(tmpdir(), 'models-'));
    try {
      cpSync(scratch(files), folder, { recursive: true });
      expect(await template(folder)).toMatchObject({
        code: 1,
        stdout: '',
        stderr: expect.stringMatching(/decorator metadata.*compiled JavaScript/),
      });
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
});

it('ends, with its output unspoilt, although the models log and leave a timer open', async () => {
  const noisy = `console.log('connecting'); setInterval(() => console.log('tick'), 5);\n`;
  const folder = scratch({ 'models.js': noisy + modelsFile({ Row: { table: 'rows', attributes } }) });
  const { code, stdout, stderr } = await cli(folder, prefix, 'tables', 'cloudformation', '--models', 'models.js');
  expect([code, Object.keys(JSON.parse(stdout).Resources).length]).toEqual([0, 1]);
  expect(stderr).toContain('connecting');
});

it.each([
  [0, ['plan']],
  [2, ['apply', '--allow-drop']],
])('says that a repeated --models leaves a file out, and exits with %d from %j', async (code, command) => {
  const folder = scratch({ 'b.js': modelsFile({ Row: { table: 'twice', attributes } }) });
  expect(await cli(folder, prefix, 'tables', ...command, '--models', 'a.js', '--models', 'b.js')).toMatchObject({
    code,
    stderr: expect.stringMatching(/leaves out a.js/),
  });
});
