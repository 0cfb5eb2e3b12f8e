import { join } from 'node:path';
import { buildSync } from 'esbuild';
import ts from 'typescript';
import { node, root, scratch } from '../support/compile';
import { newPrefix } from '../support/engine';

const loadedBy = async (code) =>
  (await node(['-p', `${code}; Object.keys(require.cache).join('\\n')`])).stdout.trim().split('\n');

it('loads none of its other entry points, nor their dependencies', async () => {
  const files = await loadedBy("new (require('dynamapper').DataMapper)()");
  expect(files.filter((file) => file.startsWith(join(root, 'dist')))).toEqual([
    join(root, 'dist/index.cjs'),
    join(root, 'dist/core.cjs'),
  ]);
  expect(files.join()).not.toMatch(/commander|csv-parse|iconv-lite|nestjs|dynalite|aws4/);
});

const DIRECT = `import { ConditionFailedError, defineModel, NumberValue } from 'dynamapper';
  import { DataMapper } from 'dynamapper/direct';
  import { createRequire } from 'node:module';
  const Row = defineModel(class {}, { table: 'rows', attributes: { id: { keyType: 'HASH' }, n: { type: 'Decimal' } } });
  const mapper = new DataMapper({ tableNamePrefix: process.argv[2] });
  await mapper.ensureTableExists(Row);
  const row = await mapper.create(Row, { id: process.argv[3], n: new NumberValue('1.5') });
  const error = await mapper.create(row).catch((thrown) => thrown);
  const loaded = Object.keys(createRequire(import.meta.url).cache).filter((file) => /@aws|@smithy/.test(file));
  console.log(error instanceof ConditionFailedError, error.name, String(error.current.n), loaded);`;

const bundleOf = (folder, file) => {
  const options = { bundle: true, minify: true, platform: 'node', format: 'esm', metafile: true } as const;
  const { metafile } = buildSync({ ...options, absWorkingDir: folder, entryPoints: [file], outfile: 'out.mjs' });
  const { inputs, bytes } = metafile.outputs['out.mjs'];
  return { bytes, ofSdk: Object.keys(inputs).filter((input) => /@aws|@smithy/.test(input)) };
};

it('neither loads nor bundles any of the SDK for the direct mapper, whose ES bundle needs no banner', async () => {
  const [folder, prefix] = [scratch({ 'main.mjs': DIRECT }), newPrefix()];
  expect(bundleOf(folder, 'main.mjs').ofSdk).toEqual([]);
  for (const file of ['main.mjs', 'out.mjs'])
    expect(await node([join(folder, file), prefix, file])).toMatchObject({
      stdout: 'true ConditionalCheckFailedException 1.5 []\n',
      stderr: '',
    });
});

it('bundles little for a program that imports only decorators', () => {
  const folder = scratch({
    'main.mjs': "import { attribute, hashKey, table } from 'dynamapper'; console.log(attribute, hashKey, table);",
  });
  const { bytes, ofSdk } = bundleOf(folder, 'main.mjs');
  expect([bytes < 20_000, ofSdk]).toEqual([true, []]);
});

it("has errors and exact numbers that are the SDK's too, once a mapper uses the SDK", async () => {
  const code = `const ours = require('dynamapper');
    const sdk = require('@aws-sdk/client-dynamodb');
    new ours.DataMapper();
    const isOf = (type, base) => base.prototype.isPrototypeOf(type.prototype);
    console.log(isOf(ours.ConditionFailedError, sdk.ConditionalCheckFailedException), isOf(ours.TransactionFailedError, sdk.TransactionCanceledException),
      require('@aws-sdk/util-dynamodb').marshall({ n: new ours.NumberValue('1.5') }).n);`;
  expect((await node(['-e', code])).stdout).toBe("true true { N: '1.5' }\n");
});

it('lets a bundled and a loaded copy share classes, operators and errors', async () => {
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
  const external = ['@aws-sdk/*'];
  buildSync({
    absWorkingDir: folder,
    entryPoints: ['both.mjs'],
    outfile: 'out.mjs',
    bundle: true,
    platform: 'node',
    format: 'esm',
    external,
  });
  expect((await node([join(folder, 'out.mjs')])).stdout).toBe(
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
  const files = ['', 'direct', 'testing', 'admin', 'nestjs'].map((entry) =>
    join(root, 'dist/types', entry, 'index.d.ts'),
  );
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
