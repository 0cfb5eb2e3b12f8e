// Builds dist/. Node gets CommonJS bundles, with a thin layer of ESM over them, since it loads those fastest. Bundlers
// get one ES module for each source file, so that they can leave out what a program does not import.
import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';

import { build } from 'esbuild';

const require = createRequire(import.meta.url);
const target = { platform: 'node', target: 'node20', logLevel: 'warning' };
// Parsing is most of the import time, so the bundles are compact. They keep their names, for stack traces.
const common = {
  ...target,
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 160,
  bundle: true,
  packages: 'external',
};

// Nest injects by class identity, so its module must use the very DataMapper that the application imports.
const sharedMain = {
  name: 'shared-main',
  setup: ({ onResolve }) => onResolve({ filter: /^\.\.\/index$/ }, () => ({ path: 'dynamapper', external: true })),
};

/** The imports that are put off until their one function is called. So a program loads only the transport that it uses. */
const LAZY = { uuid: 'v7', './sdk': 'useSdk', '../connection/direct/transport': 'directTransport' };

const lazily = {
  name: 'lazily',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /./, namespace: 'file' }, ({ path, resolveDir }) =>
      Object.hasOwn(LAZY, path) ? { path, namespace: 'lazy', pluginData: resolveDir } : undefined,
    );
    onLoad({ filter: /./, namespace: 'lazy' }, ({ path, pluginData }) => ({
      contents: `export const ${LAZY[path]} = (...args) => require('${path}').${LAZY[path]}(...args);`,
      resolveDir: pluginData,
    }));
  },
};

// An ES bundle cannot run the `require` calls of aws4, so the signer's module holds it, with imports in their place.
const importedBuiltIns = {
  name: 'imported-built-ins',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^\w+$/ }, ({ path }) => (isBuiltin(path) ? { path, namespace: 'built-in' } : undefined));
    onLoad({ filter: /./, namespace: 'built-in' }, ({ path }) => ({
      contents: `import all from 'node:${path}'; module.exports = all;`,
    }));
  },
};

// A browser that only shares classes has no writes that could fail, and too few items to generate code for.
const withoutServerParts = {
  name: 'without-server-parts',
  setup({ onLoad }) {
    onLoad({ filter: /outcome-errors\.ts$/ }, () => ({ contents: '' }));
    onLoad({ filter: /codec-source\.ts$/ }, () => ({ contents: 'export const generateCodec = () => undefined;' }));
  },
};

const partOfCore = (name, exports) =>
  [
    `const all = require('./core.cjs').${name};`,
    "Object.defineProperty(exports, '__esModule', { value: true });",
    ...exports.map((each) => `exports.${each} = all.${each};`),
  ].join('\n');

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc')], { stdio: 'inherit' });
for (const folder of ['cli', 'browser']) rmSync(`dist/types/${folder}`, { recursive: true, force: true });

// The two mappers share one bundle, since a program with the direct one takes its decorators from the main entry point.
const core = "export * as index from './src/index'; export * as direct from './src/direct/index';";
await build({
  ...common,
  stdin: { contents: core, resolveDir: '.' },
  plugins: [lazily],
  format: 'cjs',
  outfile: 'dist/core.cjs',
});
for (const name of ['testing', 'admin', 'nestjs', 'encryption'])
  await build({
    ...common,
    entryPoints: [`src/${name}/index.ts`],
    plugins: [sharedMain, lazily],
    format: 'cjs',
    outfile: `dist/${name}.cjs`,
  });

for (const name of ['index', 'direct', 'testing', 'admin', 'nestjs', 'encryption']) {
  const source = name === 'index' ? 'index' : `${name}/index`;
  const { metafile } = await build({
    ...common,
    entryPoints: [`src/${source}.ts`],
    format: 'esm',
    metafile: true,
    write: false,
  });
  const [{ exports }] = Object.values(metafile.outputs);
  if (name === 'index' || name === 'direct') writeFileSync(`dist/${name}.cjs`, partOfCore(name, exports));
  writeFileSync(`dist/${name}.mjs`, `export { ${exports.join(', ')} } from './${name}.cjs';\n`);
  writeFileSync(`dist/${name}.d.mts`, `export * from './types/${source}.js';\n`);
}

const modules = readdirSync('src', { recursive: true }).filter((file) => /^(?!cli|browser|testing).*\.ts$/.test(file));
await build({ ...target, entryPoints: modules.map((file) => `src/${file}`), format: 'esm', outdir: 'dist/modules' });
await build({
  ...target,
  entryPoints: ['src/connection/direct/sign.ts'],
  bundle: true,
  plugins: [importedBuiltIns],
  banner: { js: `/*! aws4: ${readFileSync(require.resolve('aws4/LICENSE'), 'utf8')}*/` },
  format: 'esm',
  outfile: 'dist/modules/connection/direct/sign.js',
});
// With no `type`, webpack too takes imports that have no extension, and a command that an older SDK lacks.
writeFileSync('dist/modules/package.json', '{ "sideEffects": false }\n');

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
