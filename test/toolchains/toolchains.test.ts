import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { node, scratch, tsc } from '../support/compile';
import { newPrefix } from '../support/engine';

const source = readFileSync(join(__dirname, 'program.ts'), 'utf8');

/** Each compiler runs in a process of its own, as it would for a user. It reads `source`, and gives code. */
const inProcess = (expression) => async (folder) => {
  const script = `const { readFileSync, writeFileSync } = require('fs'); const source = readFileSync('program.ts', 'utf8'); writeFileSync('program.js', ${expression})`;
  expect((await node(['-e', script], { cwd: folder })).stderr).toBe('');
};
const byTsc = (options) => async (folder) =>
  expect(await tsc([join(folder, 'program.ts')], { ...options, noEmit: false, rootDir: folder, outDir: folder })).toBe(
    '',
  );
const byEsbuild = (experimentalDecorators, minify) =>
  inProcess(
    `require('esbuild').transformSync(source, ${JSON.stringify({ loader: 'ts', format: 'cjs', target: 'node20', minify, tsconfigRaw: { compilerOptions: { experimentalDecorators } } })}).code`,
  );
const bySwc = (transform, minify = false) =>
  inProcess(
    `require('@swc/core').transformSync(source, ${JSON.stringify({ minify, module: { type: 'commonjs' }, jsc: { target: 'es2022', parser: { syntax: 'typescript', decorators: true }, transform, minify: { mangle: minify, compress: minify } } })}).code`,
  );
const byBabel = (version) =>
  inProcess(
    `require('@babel/core').transformSync(source, ${JSON.stringify({
      filename: 'program.ts',
      presets: ['@babel/preset-typescript'],
      plugins: [
        ['@babel/plugin-proposal-decorators', { version }],
        ...(version === 'legacy' ? ['@babel/plugin-transform-class-properties'] : []),
        '@babel/plugin-transform-modules-commonjs',
      ],
    })}).code`,
  );

const withMetadata = { experimentalDecorators: true, emitDecoratorMetadata: true };
it.each([
  ['tsc with metadata', byTsc(withMetadata), true, []],
  ['tsc with code generation disallowed', byTsc(withMetadata), true, ['--disallow-code-generation-from-strings']],
  ['tsc without metadata', byTsc({ useDefineForClassFields: false }), false, []],
  ['tsc with standard decorators', byTsc({ experimentalDecorators: false }), false, []],
  ['esbuild', byEsbuild(true, false), false, []],
  ['esbuild with standard decorators, minified', byEsbuild(false, true), false, []],
  ['swc with metadata, minified', bySwc({ legacyDecorator: true, decoratorMetadata: true }, true), true, []],
  ['swc with standard decorators', bySwc({ decoratorVersion: '2022-03' }), false, []],
  ['Babel with legacy decorators', byBabel('legacy'), false, []],
  ['Babel with standard decorators', byBabel('2023-11'), false, []],
])('stores the same item under %s', async (_, build, hasMetadata, flags) => {
  const folder = scratch({ 'program.ts': source });
  await build(folder);
  const { stdout, stderr } = await node([...flags, join(folder, 'program.js'), newPrefix()]);
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({
    item: {
      id: { S: 'a' },
      version: { N: '0' },
      number: { N: '1' },
      n: { S: 'x' },
      open: { BOOL: true },
      list: { L: [{ S: 'l' }] },
      map: { M: { a: { N: '1' } } },
      tags: { SS: ['t'] },
      lines: { L: [{ M: { quantity: { N: '2' } } }] },
      at: { S: '1970-01-01T00:00:00.000Z' },
      secret: { S: 's' },
      created: { N: '1' },
    },
    isInstance: true,
    showsSecret: false,
    untyped: hasMetadata
      ? { N: '2' }
      : expect.stringMatching(/\.untyped: it holds a Date, but its type is unknown\. Add \{ type: 'Date' \}/),
  });
});
