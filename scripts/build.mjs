// Builds dist/: one ESM and one CommonJS bundle for each entry point, and one set of types for both.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const ENTRIES = { index: '', testing: 'testing/', admin: 'admin/', nestjs: 'nestjs/' };
const common = { bundle: true, platform: 'node', target: 'node20', packages: 'external', logLevel: 'warning' };

// Nest injects by class identity, so its module must use the very DataMapper that the application imports.
const sharedMain = {
  name: 'shared-main',
  setup: ({ onResolve }) => onResolve({ filter: /^\.\.\/index$/ }, () => ({ path: 'dynamapper', external: true })),
};

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], { stdio: 'inherit' });
rmSync('dist/types/cli', { recursive: true, force: true });

for (const [name, folder] of Object.entries(ENTRIES)) {
  if (!existsSync(`src/${folder}index.ts`)) continue;
  const options = { ...common, entryPoints: [`src/${folder}index.ts`], plugins: [sharedMain] };
  await build({ ...options, format: 'cjs', outfile: `dist/${name}.cjs` });
  await build({ ...options, format: 'esm', outfile: `dist/${name}.mjs`, define: { __filename: 'import.meta.url' } });
  writeFileSync(`dist/${name}.d.mts`, `export * from './types/${folder}index.js';\n`);
}
if (existsSync('src/cli')) {
  await build({
    ...common,
    entryPoints: ['src/cli/main.ts'],
    plugins: [sharedMain],
    format: 'cjs',
    outfile: 'dist/cli.cjs',
  });
  chmodSync('dist/cli.cjs', 0o755);
}
