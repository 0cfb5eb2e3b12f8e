import { execFileSync, execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { defineModel, embed, NumberValue } from 'dynamapper';
import { backfill, exportTable, importTable } from 'dynamapper/admin';
import { binary, cli, modelsFile } from '../support/cli';
import { scratch } from '../support/compile';
import { childEnv, harness, make, newPrefix, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { ring } from '../support/secrets';

const attributes = { id: { keyType: 'HASH' }, n: { type: 'Number' } } as const;
const Row = defineModel(class Row {}, { table: 'rows', attributes });
const { mapper, mapperWith, prefix, operations, raw, tableOf } = harness(Row);
const proxy = faultProxy();
const COUNT = 60;
beforeAll(() => mapper.batchPut(range(COUNT).map((n) => make(Row, { id: `r${n}`, n }))));
const linesIn = (text) => String(text).split('\n').filter(Boolean);
const exported = (cwd, ...args) => cli(cwd, prefix, 'export', ...args);

describe('--out', () => {
  it('keeps the mode of a file, and follows a link to it', async () => {
    const folder = scratch();
    writeFileSync(join(folder, 'private.json'), 'old', { mode: 0o600 });
    symlinkSync('private.json', join(folder, 'link.json'));
    await exportTable(mapper, 'rows', join(folder, 'link.json'));
    expect(lstatSync(join(folder, 'link.json')).isSymbolicLink()).toBe(true);
    expect(statSync(join(folder, 'private.json')).mode & 0o777).toBe(0o600);
    expect(linesIn(readFileSync(join(folder, 'private.json')))).toHaveLength(COUNT);
  });

  it('streams to a FIFO', async () => {
    const pipe = join(scratch(), 'pipe');
    execFileSync('mkfifo', [pipe]);
    const [text] = await Promise.all([readFile(pipe), exportTable(mapper, 'rows', pipe)]);
    expect([linesIn(text).length, lstatSync(pipe).isFIFO()]).toEqual([COUNT, true]);
  });

  it('can be aborted while a FIFO has no reader', async () => {
    const pipe = join(scratch(), 'pipe');
    execFileSync('mkfifo', [pipe]);
    const abortSignal = AbortSignal.timeout(300);
    await expect(exportTable(mapper, 'rows', pipe, { abortSignal })).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  it('appends to a descriptor, and keeps its message out of a link to standard output', () => {
    const cwd = scratch({ log: 'earlier\n' });
    symlinkSync('/dev/stdout', join(cwd, 'link'));
    const command = `"${process.execPath}" "${binary}" export --table ${prefix}rows --out`;
    execSync(`${command} /dev/fd/3 3>>log && ${command} link >>log`, { cwd, env: childEnv, stdio: 'ignore' });
    const [first, ...rest] = linesIn(readFileSync(join(cwd, 'log')));
    expect([first, rest.map((line) => JSON.parse(line)).length]).toEqual(['earlier', 2 * COUNT]);
  });

  it('streams to standard output, with nothing else in it', async () => {
    const folder = scratch();
    const { stdout, stderr } = await exported(folder, '--table', 'rows', '--out', '-');
    expect(linesIn(stdout).map((line) => Object.keys(JSON.parse(line)))).toEqual(range(COUNT).map(() => ['Item']));
    expect([stderr, readdirSync(folder)]).toEqual([`Exported ${COUNT} items.\n`, []]);
  });

  it.each([
    ['a folder', '', /it is a folder/],
    ['a file in no folder', 'missing/out.json', /its folder does not exist/],
    ['a workbook', 'out.xlsx', /cannot write .xlsx/],
    ['CSV with no class', 'out.csv', /CSV needs a class/],
  ])('refuses %s before it scans', async (_, name, message) => {
    await expect(exportTable(mapper, 'rows', join(scratch(), name))).rejects.toThrow(message);
    expect(operations()).not.toContain('Scan');
  });
});

describe('an export to a stream that is cut short', () => {
  const isRefused = (data) =>
    expect(importTable(mapper, 'rows', join(scratch({ data }), 'data'), { dryRun: true })).rejects.toThrow(
      /line \d+: it is/,
    );
  const into = (chunks) => new Writable({ write: (chunk, _, done) => done(void chunks.push(chunk)) });

  it.each([0, 2])('does not import, after a failure at page %i', async (page) => {
    const chunks = [];
    proxy.layers.push((name, input, next) =>
      name === 'Scan' && page-- <= 0
        ? [400, JSON.stringify({ __type: 'AccessDeniedException' })]
        : next(name, name === 'Scan' ? { ...input, Limit: 10 } : input),
    );
    await expect(
      exportTable(mapperWith({ client: proxy.client() }), 'rows', into(chunks), { segments: 1 }),
    ).rejects.toThrow();
    await isRefused(Buffer.concat(chunks));
  });

  it('does not import, if its table is missing', async () => {
    const chunks = [];
    await expect(exportTable(mapper, 'none', into(chunks))).rejects.toThrow(/There is no table/);
    await isRefused(Buffer.concat(chunks));
  });

  it('does not import, whichever write was its last', async () => {
    const chunks = [];
    await exportTable(mapper, 'rows', into(chunks), { rate: 100, segments: 8 });
    expect(chunks.length).toBeGreaterThan(2);
    for (const count of range(chunks.length - 1)) await isRefused(Buffer.concat(chunks.slice(0, count + 1)));
  });
});

it.each([[[0, 1, 2]], [[1, 2, 3]]])('covers a table once with the segments %j of 3', async (parts) => {
  const outputs = await Promise.all(
    parts.map((part) => exported(scratch(), '--table', 'rows', '--out', '-', '--segment', `${part}/3`)),
  );
  const lines = outputs.flatMap(({ stdout }) => linesIn(stdout));
  expect([lines.length, new Set(lines).size]).toEqual([COUNT, COUNT]);
  expect(linesIn(outputs[0].stdout).length).toBeLessThan(COUNT);
});

it('backfills one segment, and keeps its checkpoint from another', async () => {
  const runs = [];
  for (const segment of [0, 1]) runs.push(await backfill(mapper, [Row], { segment, totalSegments: 2 }));
  expect(runs[0].scanned + runs[1].scanned).toBe(COUNT);
  await expect(backfill(mapper, [Row], { checkpoint: runs[0].checkpoint })).rejects.toThrow(/for segment 0\/2/);
});

it('exports every table with the prefix into a folder', async () => {
  const [own, folder] = [newPrefix(), scratch()];
  const Other = defineModel(class Other {}, { table: 'others', attributes });
  await mapperWith({ tableNamePrefix: own }).ensureTableExists([Row, Other]);
  await mapperWith({ tableNamePrefix: own }).put(Other, { id: 'a' });
  expect((await cli(folder, own, 'export', '--all', '--out', 'dump')).code).toBe(0);
  expect(readdirSync(join(folder, 'dump'))).toEqual(['others.json.gz', 'rows.json.gz']);
  expect(String(gunzipSync(readFileSync(join(folder, 'dump/others.json.gz'))))).toBe('{"Item":{"id":{"S":"a"}}}\n');
});

describe('waits for the capacity that each reply says it has consumed', () => {
  const UNITS = 1000;

  /** Resolves to the seconds that some work asks to wait, on a clock that stands still, and to its requests. */
  async function paced(operation, work) {
    proxy.layers.push(async (name, input, next) => {
      const [status, body] = await next(name, input);
      const ConsumedCapacity = { CapacityUnits: UNITS };
      return [
        status,
        name === operation
          ? JSON.stringify({
              ...JSON.parse(body),
              ConsumedCapacity: name.startsWith('Batch') ? [ConsumedCapacity] : ConsumedCapacity,
            })
          : body,
      ];
    });
    const pause = jest.spyOn(require('node:timers/promises'), 'setTimeout').mockResolvedValue(undefined);
    jest.spyOn(performance, 'now').mockReturnValue(0);
    await work(mapperWith({ client: proxy.client() }));
    const seconds = Math.max(...pause.mock.calls.map(([millis]) => Number(millis))) / 1000;
    jest.restoreAllMocks();
    return [seconds, proxy.log.filter((each) => each.operation === operation).length];
  }

  it('in an export', async () => {
    const options = { readUnits: 2, segments: 1 };
    const [seconds, scans] = await paced('Scan', (own) =>
      exportTable(own, 'rows', join(scratch(), 'out.json'), options),
    );
    expect(scans).toBeGreaterThan(3);
    expect(seconds).toBeCloseTo(((scans - 1) * UNITS) / 2, 0);
  });

  it('in an import', async () => {
    const Copy = defineModel(class Copy {}, { table: 'copies', attributes });
    await mapper.ensureTableExists(Copy);
    const file = join(
      scratch({
        'in.jsonl': range(1000)
          .map((n) => JSON.stringify({ id: `c${n}` }))
          .join('\n'),
      }),
      'in.jsonl',
    );
    const [seconds, batches] = await paced('BatchWriteItem', (own) =>
      importTable(own, Copy, file, { writeUnits: 100 }),
    );
    expect(seconds).toBeGreaterThan(((batches - 9) * UNITS) / 100);
  });
});

describe('the instances of a class', () => {
  const Part = defineModel(class Part {}, {
    attributes: { at: { type: 'Date', format: 'iso' }, label: { type: 'String' } },
  });
  const sample = (table) =>
    defineModel(class Sample {}, {
      table,
      attributes: {
        id: { keyType: 'HASH' },
        text: { type: 'String' },
        maybe: { type: 'String', nullable: true },
        untyped: {},
        number: { type: 'Number' },
        long: { type: 'Decimal' },
        big: { type: 'BigInt' },
        flag: { type: 'Boolean' },
        at: { type: 'Date', format: 'millis' },
        bytes: { type: 'Binary' },
        tags: { type: 'Set', memberType: 'String' },
        parts: { type: 'List', memberType: embed(Part) },
      },
    });
  const Sample = sample('samples');
  const RETYPED = ['0042', '2E3', '1/2', '12:30', '5%', 'Mar 4', 'SEPT2', 'TRUE', 'NULL', '4.11111E+15'];
  const TEXTS = [
    ...RETYPED,
    'Flat 3',
    'Total',
    '=1+1',
    '+1',
    '-a',
    '@b',
    '\t=c',
    "'",
    "'=d",
    "it's",
    '',
    ' ',
    ' e ',
    '007',
    'null',
    '1,5',
    'true',
    'å😀',
    'a;=b',
    '"q"',
    'x\r\ny\nz',
  ];
  const OTHERS = [
    {
      number: -1.234,
      long: new NumberValue('-12345678901234567890.123'),
      big: 2n ** 70n,
      flag: false,
      untyped: -5,
      maybe: null,
    },
    {
      number: 1e21,
      at: new Date(1234),
      bytes: Buffer.from([0xf8, 0]),
      tags: new Set(['=a']),
      untyped: { color: { S: 'red' } },
    },
    {
      number: 1e-7,
      bytes: Buffer.alloc(0),
      parts: [make(Part, { at: new Date(0), label: '' })],
      untyped: [null, true],
    },
  ];
  const itemsOf = async (type) =>
    (await raw.scan({ TableName: tableOf(type) })).Items.toSorted((a, b) => a.id.S.localeCompare(b.id.S));

  beforeAll(async () => {
    await mapper.ensureTableExists(Sample);
    const values = [...TEXTS.map((text) => ({ text, maybe: text, untyped: text })), ...OTHERS];
    await mapper.batchPut(values.map((each, n) => make(Sample, { id: `s${n}`, ...each })));
  });

  it.each(['csv', 'csv.gz', 'jsonl'])('come back the same from a .%s file', async (ending) => {
    const [file, Copy] = [join(scratch(), `out.${ending}`), sample(`copy-${ending}`)];
    await mapper.ensureTableExists(Copy);
    await exportTable(mapper, Sample, file);
    await importTable(mapper, Copy, file);
    expect(await itemsOf(Copy)).toEqual(await itemsOf(Sample));
  });

  it('are CSV in which no text runs as a formula, or is retyped', async () => {
    const file = join(scratch(), 'out.csv');
    await exportTable(mapper, Sample, file);
    const text = readFileSync(file, 'utf8');
    expect(text).toMatch(/^\ufeffid,text,maybe \(json\),untyped \(json\),number,.*\r\n/);
    const cells = parse(text, { bom: true }).flat();
    expect(cells).toEqual(
      expect.arrayContaining([
        "'=1+1",
        "'@b",
        '-1.234',
        "it's",
        'Flat 3',
        ...[...RETYPED, 2n ** 70n].map((text) => `="${text}"`),
      ]),
    );
    expect(cells.filter((cell) => /^[=+\-@\t\r]/.test(cell) && !/^(-[\d.]+|="[^"]*")$/.test(cell))).toEqual([]);
  });

  it('lack hidden and encrypted values, which is said', async () => {
    const secrets = { token: { type: 'String', hidden: true }, tax: { type: 'String', encrypted: true } } as const;
    const Secret = defineModel(class Secret {}, { table: 'secrets', attributes: { id: attributes.id, ...secrets } });
    const [own, file, onNotice] = [mapperWith({ encryption: ring('k1') }), join(scratch(), 'out.jsonl'), jest.fn()];
    await own.ensureTableExists(Secret);
    await own.put(Secret, { id: 'a', token: 't', tax: 'x' });
    await exportTable(own, Secret, file, { onNotice });
    expect(readFileSync(file, 'utf8')).toBe('{"id":"a"}\n');
    expect(onNotice.mock.calls).toEqual([[expect.stringMatching(/left out \(token, tax\)/)]]);
  });

  it('are written by the command', async () => {
    const folder = scratch({ 'models.js': modelsFile({ Row: { table: 'rows', attributes } }) });
    expect((await exported(folder, '--model', 'models.js#Row', '--out', 'rows.csv')).stdout).toBe(
      `Exported ${COUNT} items to rows.csv.\n`,
    );
    expect(readFileSync(join(folder, 'rows.csv'), 'utf8')).toContain('\r\nr7,7\r\n');
  });
});

describe('when its reader has gone', () => {
  const flags = ['--prefix', prefix];

  it('an export ends cleanly', () => {
    const line = `set -o pipefail; "${process.execPath}" "${binary}" export --table rows --out - --rate 100 ${flags.join(' ')} | head -1`;
    expect(linesIn(execSync(line, { env: childEnv, shell: 'bash', stdio: 'pipe' }))).toHaveLength(1);
  });

  it('a command that changes tables finishes its work', async () => {
    const names = ['first', 'second', 'third'];
    const cwd = scratch({
      'models.js': modelsFile(Object.fromEntries(names.map((table) => [table, { table, attributes }]))),
    });
    const child = spawn(process.execPath, [binary, 'tables', 'apply', '--models', 'models.js', ...flags], {
      cwd,
      env: childEnv,
    });
    child.stdout.destroy();
    expect(await once(child, 'exit')).toEqual([0, null]);
    for (const name of names)
      expect((await raw.describeTable({ TableName: prefix + name })).Table.TableStatus).toBe('ACTIVE');
  });
});
