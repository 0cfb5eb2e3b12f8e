import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { defineModel } from 'dynamapper';
import { importTable } from 'dynamapper/admin';
import { binary, cli, modelsFile } from '../support/cli';
import { scratch } from '../support/compile';
import { childEnv, failure, harness } from '../support/engine';

const definition = { table: 'parts', attributes: { id: { keyType: 'HASH' }, n: { type: 'Number' } } } as const;
const Part = defineModel(class Part {}, definition);
const { mapper, prefix } = harness(Part);

const plain = [
  { id: 'a', n: 1 },
  { id: 'b', n: 2 },
];
const [a, b, c] = [...plain, { id: 'c', n: 3 }].map(({ id, n }) => ({ id: { S: id }, n: { N: String(n) } }));
const json = (data) => JSON.stringify(data, null, 2);
const lines = (...items) => items.map((Item) => `${JSON.stringify({ Item })}\n`).join('');
const puts = (...items) => items.map((Item) => ({ PutRequest: { Item } }));
const stored = async () => (await mapper.scan(Part).toArray()).map((each) => ({ ...each })).sort((x, y) => x.n - y.n);

beforeEach(() => mapper.scan(Part).deleteAll());

async function imported(target, files, ...paths) {
  const [folder, notices] = [scratch(files), []];
  const given = (paths.length ? paths : Object.keys(files)).map((path) => join(folder, path));
  await importTable(mapper, target, given, { onNotice: (text) => notices.push(text) });
  return { items: await stored(), notices: notices.join('\n') };
}

/** Runs the command in a small heap. */
const run = (cwd, input, ...args) =>
  new Promise((resolve) => {
    const flags = ['--max-old-space-size=256', binary, 'import', '--prefix', prefix, ...args];
    const child = execFile(process.execPath, flags, { cwd, env: childEnv }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
    child.stdin.end(input);
  });

const manifest = (...names) =>
  names.map((name) => `{"itemCount":${name.startsWith('empty') ? 0 : 1},"dataFileS3Key":"x/data/${name}"}\n`).join('');
const s3Export = {
  'AWSDynamoDB/01/manifest-files.json': manifest('a.json.gz', 'b.json.gz', 'empty.json.gz'),
  'AWSDynamoDB/01/data/a.json.gz': gzipSync(lines(a)),
  'AWSDynamoDB/01/data/b.json.gz': gzipSync(lines(b)),
  'AWSDynamoDB/01/data/empty.json.gz': gzipSync(''),
};
const workbench = (...DataModel) => json({ ModelName: 'Shop', ModelMetadata: { Version: '3.0' }, DataModel });
function damaged(text) {
  const bytes = gzipSync(text, { level: 0 });
  bytes.write('z', bytes.indexOf('"b"') + 1);
  return bytes;
}
const facets = [
  { FacetName: 'None', TableData: [] },
  { FacetName: 'Part', TableData: [a] },
];

describe.each([
  ['a table', 'parts'],
  ['a class', Part],
])('into %s', (_, target) => {
  it.each([
    ['our export', lines(a, b), /^$/],
    [
      'a whole scan',
      json({ Items: [], NextToken: 'x', ScannedCount: 0 }) + json({ Items: [a, b], ScannedCount: 2 }),
      /^$/,
    ],

    ['a batch', json({ old: puts(a, b) }), /those of "old"/],
    [
      'a batch of two tables',
      json({ RequestItems: { other: puts(c), parts: puts(a, b) } }),
      /those of "parts". The rest is left out/,
    ],
    [
      'joined batches',
      json({ RequestItems: { other: puts(c) } }) + json({ RequestItems: { parts: puts(a, b) } }),
      /those of "parts"/,
    ],
    [
      'a Workbench model',
      workbench(
        { TableName: 'other', TableData: [c] },
        { NonKeyAttributes: [{ AttributeName: 'n' }], TableFacets: facets, TableData: [b], TableName: 'parts' },
      ),
      /those of "parts"/,
    ],
    [
      'joined models',
      workbench({ TableName: 'parts', TableData: [a] }) +
        workbench({ TableName: 'x', TableData: [c] }, { TableName: 'parts', TableData: [b] }),
      /those of "parts"/,
    ],
  ])('imports %s', async (_, data, notices) => {
    expect(await imported(target, { data })).toEqual({ items: plain, notices: expect.stringMatching(notices) });
  });

  it.each(['.', 'AWSDynamoDB', 'AWSDynamoDB/01'])('imports the folder %s of an export to S3', async (path) => {
    expect(await imported(target, s3Export, path)).toEqual({ items: plain, notices: '' });
  });

  it.each([
    ['Ion', { 'a.ion.gz': gzipSync('$ion_1_0 {Item:{id:"a"}}\n') }, /Amazon Ion/],
    ['zstd', { 'a.json.zst': Buffer.from('28b52ffd0058', 'hex') }, /zstd/],
    ['a .part file', { 'out.json.0a1b2c3d.part': lines(a) }, /did not finish/],
    ['other tables', { data: json({ x: puts(a), y: puts(b) }) }, /tables "x", "y"/],
    [
      'a batch that is cut in another table',
      { data: json({ x: puts(a, b), parts: puts(c) }).slice(0, 250) },
      /cut short/,
    ],
    ['a batch that a brace ends too soon', { data: `${json({ x: puts(a) })}\n,\n}` }, /not valid JSON/],
    [
      'part of a scan',
      { data: json({ Items: [a, b], ScannedCount: 2, NextToken: 'eyJ' }) },
      /has a NextToken.*--accept partial/,
    ],
    ['an item that a brace ends too soon', { data: '{"id":{"S":"a"}},"n":{"N":"1"}}' }, /not valid JSON at column/],
    ['such an item over several lines', { data: '{\n"id":{"S":"a"}},\n"n":{"N":"1"}\n}' }, /not valid JSON at column/],
    [
      'gzip data behind padding',
      { data: Buffer.concat([gzipSync(lines(a)), Buffer.alloc(512), gzipSync(lines(b))]) },
      /more data follows/,
    ],
    ['gzip data with a changed letter', { data: damaged(lines(a, b)) }, /gzip data is cut short or damaged/],
    [
      'long gzip data with a changed letter',
      { data: damaged(lines(a, b).repeat(5000)) },
      /gzip data is cut short or damaged/,
    ],
  ])('refuses %s by name', async (_, files, message) => {
    await expect(imported(target, files)).rejects.toThrow(message);
    expect(await stored()).toEqual([]);
  });
});

it('refuses a deletion whose key is that of another table', async () => {
  await mapper.put(Part, plain[0]);
  const data = json({ parts: [{ DeleteRequest: { Key: { id: a.id, sk: { S: 'x' } } } }] });
  await expect(imported('parts', { data })).rejects.toThrow(/deletes by "sk"/);
  expect(await stored()).toEqual([plain[0]]);
});

it('keeps a U+FEFF in a value, wherever a chunk starts', async () => {
  const data = `${'{"id":'.padEnd(65_535)}"\ufeffa",\n"n":1}{"id":"\\n\ufeff","n":2}`;
  expect((await imported(Part, { data })).items.map(({ id }) => id)).toEqual(['\ufeffa', '\n\ufeff']);
});

it('tells bad bytes from a U+FFFD before them', async () => {
  const data = Buffer.concat([Buffer.from('{"id":"é\ufffd"}\n{"id":"é"}\n{"id":"'), Buffer.from([0xff, 0x22, 0x7d])]);
  expect(await failure(imported(Part, { data }))).toMatchObject({ line: 3 });
  expect(await stored()).toEqual([]);
});

it.each([
  json({ Items: plain, Count: 2 }),
  json({ meta: { links: [{ rel: 'self' }] }, errors: [{ code: 1 }], data: plain }),
  JSON.stringify({ parts: plain }),
])('finds plain items in a wrapper: %#', async (data) => {
  expect((await imported(Part, { data })).items).toEqual(plain);
});

it('names the line of a bad item in a wrapper', async () => {
  const data = '{"data":[\n{"id":"a"},\n{"id":"b","n":"x"}\n]}';
  expect(await failure(imported(Part, { data }))).toMatchObject({ line: 3, written: 0 });
});

it('applies the deletions of a batch, which a class refuses', async () => {
  const data = json({ parts: [...puts(a, b, c), { DeleteRequest: { Key: { id: c.id } } }] });
  await expect(imported(Part, { data })).rejects.toThrow(/it is a deletion.*without a class/);
  expect((await imported('parts', { data })).items).toEqual(plain);
});

it('writes nothing if a file is missing', async () => {
  const files = { ...s3Export, 'AWSDynamoDB/01/manifest-files.json': manifest('a.json.gz', 'lost.json.gz') };
  await expect(imported('parts', files, '.')).rejects.toThrow(/lost\.json\.gz, which is missing/);
  await expect(imported('parts', { one: lines(a) }, 'one', 'two')).rejects.toThrow(/two: ENOENT.*No items were/);
  expect(await stored()).toEqual([]);
});

it.each([
  ['no bytes', '', /b\.json\.gz is empty/],
  ['too few items', gzipSync(''), /lists 1 items, and it holds 0/],
])('refuses a data file with %s', async (_, content, message) => {
  const files = { ...s3Export, 'AWSDynamoDB/01/data/b.json.gz': content };
  await expect(imported('parts', files, '.')).rejects.toThrow(message);
});

it.each([
  ['AWSDynamoDB/02/_started', '', /holds 2 exports/],
  ['AWSDynamoDB/01/manifest-summary.json', '{"itemCount":3}', /summary counts 3 items/],
])('refuses an export whose %s shows that items would be missing', async (name, content, message) => {
  await expect(imported('parts', { ...s3Export, [name]: content }, '.')).rejects.toThrow(message);
});

it('reads a folder with no manifest only if its files are named as S3 names them', async () => {
  const ofTables = { 'parts.json.gz': gzipSync(lines(a)), 'other.json.gz': gzipSync(lines(b)) };
  await expect(imported('parts', ofTables, '.')).rejects.toThrow(/Name the files in it.*No items were written/);
  const ofS3 = { [`${'k7'.repeat(13)}.json.gz`]: gzipSync(lines(a, b)) };
  expect((await imported('parts', ofS3, '.')).items).toEqual(plain);
});

it('refuses the data folder that incremental exports share', async () => {
  const name = `${'k7'.repeat(13)}.json.gz`;
  const files = { '01/manifest-files.json': manifest(name), [`data/${name}`]: gzipSync(lines(a)) };
  await expect(imported('parts', files, '01', 'data')).rejects.toThrow(/oldest first.*No items were written/);
  expect((await imported('parts', files, '01')).items).toEqual([plain[0]]);
});

it('finds a key that is repeated in another file', async () => {
  await expect(imported('parts', { one: lines(a, b), two: lines(b) })).rejects.toThrow(
    /two, line 1: .* key of line 2 of .*one/,
  );
});

describe('the command', () => {
  const models = { 'models.js': modelsFile({ Part: definition }) };

  it('reads standard input, twice if a value needs that', async () => {
    const input = gzipSync('id;n\na;1,000\nb;2,0\n');
    expect(await run(scratch(models), input, '--model', 'models.js', '-')).toMatchObject({
      code: 0,
      stdout: 'Imported 2 items from standard input.\n',
    });
    expect(await stored()).toEqual(plain);
  });

  it('writes nothing of earlier files when a later one is at fault', async () => {
    expect(
      await cli(scratch({ one: lines(a, b), two: '{' }), prefix, 'import', '--table', 'parts', 'one', 'two'),
    ).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/two, line 1: .*No items were written/),
    });
    expect(await stored()).toEqual([]);
  });

  it('checks standard input before it writes', async () => {
    expect((await run(scratch(), `${lines(a, b)}{`, '--table', 'parts', '-')).stderr).toMatch(/standard input, line 3/);
    expect(await stored()).toEqual([]);
  });

  it('fails where stored items differ, and restores them with --overwrite', async () => {
    await mapper.put(Part, { id: 'a', n: 0 });
    expect(await run(scratch(), lines(a, b), '--table', 'parts', '-')).toEqual({
      code: 1,
      stdout: 'Imported 1 item from standard input, and left 1 whose keys have items already.\n',
      stderr: expect.stringMatching(/line 1 is stored with other values[^]*differs from 1 stored item.*--overwrite/),
    });
    expect((await run(scratch(), lines(a, b), '--table', 'parts', '-', '--overwrite')).code).toBe(0);
    expect(await stored()).toEqual(plain);
  });

  it.each([
    ['--footer', '1'],
    ['--accept', 'all'],
  ])('refuses %s %s for a table', async (...flags) => {
    expect((await run(scratch(), '', '--table', 'parts', '-', ...flags)).code).toBe(2);
  });

  it('fails a dry run on a missing table', async () => {
    const folder = scratch({ ...models, data: 'id\na\n' });
    expect(await run(folder, '', '--model', 'models.js', '--table', 'none', '--dry-run', 'data')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/There is no table .*none/),
    });
  });

  const newlines = (start) => Buffer.concat([gzipSync(start), ...Array(2000).fill(gzipSync('\n'.repeat(1e6)))]);
  it.each([
    ['a line of commas', () => `id,n\na,1\n${','.repeat(30e6)}`, /within 8388608/],
    ['a first line of commas', () => ','.repeat(30e6), /is a CSV header/],
    ['a gzip of newlines', () => newlines(''), /is the rest blank/],
    ['a gzip of newlines under a header', () => newlines('id,n\n'), /is the rest blank/],
    ['endless brackets', () => `{"id":${'['.repeat(30e6)}`, /nested deeper/],
  ])('refuses %s in a small heap', async (_, content, message) => {
    expect(await run(scratch({ ...models, data: content() }), '', '--model', 'models.js', 'data')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
  });
});
