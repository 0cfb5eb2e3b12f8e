// Builds dist/: one ESM and one CommonJS bundle for each entry point, and one set of types for both.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const ENTRIES = { index: '', testing: 'testing/', admin: 'admin/', nestjs: 'nestjs/', encryption: 'encryption/' };
// Parsing is most of the import time, so the bundles are compact. They keep their names, for stack traces.
const common = {
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 160,
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  logLevel: 'warning',
};

// Nest injects by class identity, so its module must use the very DataMapper that the application imports.
const sharedMain = {
  name: 'shared-main',
  setup: ({ onResolve }) => onResolve({ filter: /^\.\.\/index$/ }, () => ({ path: 'dynamapper', external: true })),
};

// The CommonJS form of uuid takes a third of our import time, so it is loaded when the first uuidv7 is made.
const lazyUuid = {
  name: 'lazy-uuid',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^uuid$/ }, ({ namespace }) =>
      namespace === 'lazy' ? { external: true } : { path: 'uuid', namespace: 'lazy' },
    );
    onLoad({ filter: /./, namespace: 'lazy' }, () => ({ contents: "export const v7 = () => require('uuid').v7();" }));
  },
};

// A browser that only shares classes has no client, whose errors some of ours extend, and too few items to generate code for.
const withoutServerParts = {
  name: 'without-server-parts',
  setup({ onLoad }) {
    onLoad({ filter: /outcome-errors\.ts$/ }, () => ({ contents: '' }));
    onLoad({ filter: /codec-source\.ts$/ }, () => ({ contents: 'export const generateCodec = () => undefined;' }));
  },
};

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], { stdio: 'inherit' });
for (const folder of ['cli', 'browser']) rmSync(`dist/types/${folder}`, { recursive: true, force: true });

for (const [name, folder] of Object.entries(ENTRIES)) {
  const options = { ...common, entryPoints: [`src/${folder}index.ts`], plugins: [sharedMain] };
  await build({ ...options, plugins: [sharedMain, lazyUuid], format: 'cjs', outfile: `dist/${name}.cjs` });
  await build({ ...options, format: 'esm', outfile: `dist/${name}.mjs`, define: { __filename: 'import.meta.url' } });
  writeFileSync(`dist/${name}.d.mts`, `export * from './types/${folder}index.js';\n`);
}
await build({
  ...common,
  // The comments that let a bundler drop the code of keys and indexes would go with the whitespace.
  minifyWhitespace: false,
  platform: 'browser',
  target: 'es2022',
  entryPoints: ['src/browser/index.ts'],
  inject: ['src/browser/globals.ts'],
  plugins: [withoutServerParts],
  format: 'esm',
  outfile: 'dist/browser.mjs',
});
await build({
  ...common,
  entryPoints: ['src/cli/main.ts'],
  plugins: [sharedMain],
  format: 'cjs',
  outfile: 'dist/cli.cjs',
});
chmodSync('dist/cli.cjs', 0o755);
