const { execFileSync } = require('node:child_process');
const { mkdirSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { buildSync } = require('esbuild');

const root = join(__dirname, '..');
const LIBRARIES = {
  dynamapper: join(root, 'dist/modules/index.js'),
  OneTable: 'dynamodb-onetable',
  Toolbox: 'dynamodb-toolbox',
  ElectroDB: 'electrodb',
};
const bundled = (options) =>
  buildSync({
    bundle: true,
    minify: true,
    platform: 'node',
    format: 'esm',
    external: ['@aws-sdk/*'],
    write: false,
    logLevel: 'error',
    ...options,
  });

/** In kB, for all that each library exports. */
function bundle() {
  const size = (contents) =>
    bundled({ stdin: { contents, resolveDir: __dirname } }).outputFiles[0].contents.length / 1000;
  const whole = (from) => size(`import * as all from ${JSON.stringify(from)}; console.log(all);`);
  const names = 'table, hashKey, rangeKey, attribute, versionAttribute';
  return {
    ...Object.fromEntries(Object.entries(LIBRARIES).map(([name, from]) => [name, whole(from)])),
    decorators: size(`import { ${names} } from ${JSON.stringify(LIBRARIES.dynamapper)}; console.log(${names});`),
  };
}

/** What our bundle is made of, in kB. */
function bundleParts() {
  const { outputs } = bundled({
    entryPoints: [join(root, 'src/index.ts')],
    metafile: true,
    absWorkingDir: root,
  }).metafile;
  const parts = {};
  for (const [file, { bytesInOutput }] of Object.entries(Object.values(outputs)[0].inputs)) {
    const part = /^src\/(mapper\/(writes|pages|batches)|[\w-]+(?=\/))/.exec(file)?.[1] ?? 'dependencies';
    parts[part] = (parts[part] ?? 0) + bytesInOutput / 1000;
  }
  return parts;
}

/** An expression for the CPU time of a process so far, in milliseconds. */
const CPU_TIME = '(({ user, system }) => (user + system) / 1000)(process.cpuUsage())';

/** Seconds of CPU time for tsc to check a file with 50 strict models and 500 calls. */
function typeCheck() {
  const model = (n) => `
    class Part${n} { @attribute() sku!: string; @attribute() quantity!: number; @attribute({ memberType: embed(() => Part${n}) }) parts?: Part${n}[]; }
    const layout${n} = { hashKey: { name: 'pk', template: 'model#{id}' }, rangeKey: 'line${n}', indexes: { byStatus: { hashKey: 'status' } } } as const;
    @table('models', layout${n})
    class Model${n} {
      declare [DynamoDbKeys]: Strict<typeof layout${n}, { generated: 'line${n}' | 'total' | 'at' }>;
      @attribute() id!: string; @attribute({ type: 'Number' }) line${n}!: number; @attribute() status!: 'new' | 'paid'; @attribute() total!: number;
      @attribute({ type: 'Date' }) at!: Date; @attribute({ memberType: 'String' }) tags?: Set<string>;
      @attribute() address?: { city: string; zip: string }; @attribute({ memberType: embed(Part${n}) }) parts!: Part${n}[];
    }
    export async function use${n}(key: { id: string; line${n}: number }) {
      await mapper.get(Model${n}, key, { projection: ['total', 'address.city'] });
      await mapper.create(Model${n}, { id: 'a', status: 'new', parts: [] });
      await mapper.put(new Model${n}(), { condition: { status: 'new' } });
      await mapper.patch(Model${n}, key, { total: increment(1), 'parts[0].quantity': 2 });
      await mapper.patch(Model${n}, key, { status: 'paid' }, { condition: { at: greaterThan(new Date()) } });
      await mapper.query(Model${n}, { id: 'a', line${n}: greaterThan(1) }, { filter: { 'address.zip': 'z' } }).toArray();
      await mapper.scan(Model${n}, { filter: or({ total: 1 }, { 'parts[0].parts[1].sku': 's' }) }).page();
      await mapper.count(Model${n}, key);
      await mapper.transaction((tx) => tx.patch(Model${n}, key, { total: 1 }));
      await mapper.delete(Model${n}, key);
    }`;
  const file = join(root, '.tmp/fifty-models.ts');
  mkdirSync(join(root, '.tmp'), { recursive: true });
  writeFileSync(
    file,
    `import { attribute, DataMapper, DynamoDbKeys, embed, greaterThan, increment, or, table, type Strict } from 'dynamapper';\ndeclare const mapper: DataMapper;${Array.from({ length: 50 }, (_, n) => model(n)).join('')}`,
  );
  const flags =
    '--ignoreConfig --noEmit --strict --skipLibCheck --module node16 --target es2022 --types node --rootDir .';
  const timed = `process.on('exit', () => fs.writeSync(1, String(${CPU_TIME}))); require(process.argv[1])`;
  const args = ['-e', timed, require.resolve('typescript/bin/tsc'), file, ...flags.split(' ')];
  return Number(execFileSync(process.execPath, args, { cwd: root, encoding: 'utf8' })) / 1000;
}

module.exports = { bundle, bundleParts, typeCheck };
