import { join } from 'node:path';
import ts from 'typescript';
import { node, root, scratch } from '../support/compile';

it('loads none of its other entry points, nor their dependencies', async () => {
  const { stdout } = await node(['-p', "require('dynamapper'); Object.keys(require.cache).join('\\n')"]);
  expect(stdout.split('\n').filter((file) => file.startsWith(join(root, 'dist')))).toEqual([
    join(root, 'dist/index.cjs'),
  ]);
  expect(stdout).not.toMatch(/commander|csv-parse|iconv-lite|nestjs|dynalite/);
});

it('lets its ESM and CommonJS copies share classes, operators and errors', async () => {
  const folder = scratch({
    'both.mjs': `import * as esm from 'dynamapper';
      import { createRequire } from 'node:module';
      const cjs = createRequire(import.meta.url)('dynamapper');
      const Row = cjs.defineModel(class Row {}, { table: 'rows', attributes: { id: { keyType: 'HASH', generate: 'uuidv7' }, n: {} } });
      const error = await new esm.DataMapper().get(Row, { id: '' }).catch((thrown) => thrown);
      const input = new esm.DataMapper().requests.patch(Row, { id: 'a' }, { n: cjs.increment(1) });
      console.log(esm.DataMapper !== cjs.DataMapper, error instanceof cjs.InvalidValueError, error instanceof cjs.ValidationError, input.UpdateExpression,
        cjs.toItem(new Row()).id.S.length);`,
  });
  expect((await node([join(folder, 'both.mjs')])).stdout).toBe(
    'true true false SET #0 = if_not_exists(#0, :0) + :1 36\n',
  );
});

it('runs from an ESM bundle that leaves the SDK out', async () => {
  const folder = scratch({
    'main.mjs': `import { defineModel, toItem } from 'dynamapper';
      const Row = defineModel(class {}, { attributes: { id: { keyType: 'HASH', generate: 'uuidv7' } } });
      console.log(toItem(new Row()).id.S.length);`,
  });
  const options = {
    entryPoints: ['main.mjs'],
    outfile: 'out.mjs',
    bundle: true,
    minify: true,
    platform: 'node',
    format: 'esm',
    external: ['@aws-sdk/*'],
  };
  await node(['-e', `require('esbuild').buildSync(${JSON.stringify(options)})`], { cwd: folder });
  expect(await node([join(folder, 'out.mjs')])).toMatchObject({ stdout: '36\n', stderr: '' });
});

it('documents every export', () => {
  const files = ['', 'testing', 'admin', 'nestjs'].map((entry) => join(root, 'dist/types', entry, 'index.d.ts'));
  const program = ts.createProgram(files, { module: ts.ModuleKind.Node16, types: [] });
  const checker = program.getTypeChecker();
  const exported = files
    .flatMap((file) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))))
    .map((symbol) => checker.getAliasedSymbol(symbol));
  expect(exported.length).toBeGreaterThan(100);
  expect(
    exported
      .filter((symbol) => !symbol.getDocumentationComment(checker).length && !symbol.getJsDocTags().length)
      .map(({ name }) => name),
  ).toEqual([]);
});
