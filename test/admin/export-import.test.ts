import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { defineModel } from 'dynamapper';
import { binary, cli } from '../support/cli';
import { scratch } from '../support/compile';
import { childEnv, harness, newId, range } from '../support/engine';

const { mapper, raw, prefix } = harness();
const wire = (n) => ({
  id: { S: `k${1000 + n}` },
  big: { N: '12345678901234567890123456789012345678' },
  bytes: { B: 'AP8=' },
  set: { BS: ['AQ=='] },
  numbers: { NS: ['0.1'] },
  nested: { M: { list: { L: [{ NULL: true }, { S: 'å😀\n"}{\ufffd' }, { BOOL: false }] } } },
});
const lines = (items) => items.map((Item) => `${JSON.stringify({ Item })}\n`).join('');

async function newTable() {
  const table = newId();
  await mapper.createTable(defineModel(class {}, { table, attributes: { id: { keyType: 'HASH' } } }));
  return table;
}
async function contents(table) {
  const { Items } = await raw.scan({ TableName: prefix + table });
  return JSON.parse(
    JSON.stringify(Items, (_, value) =>
      ArrayBuffer.isView(value) ? Buffer.from(value as Uint8Array).toString('base64') : value,
    ),
  ).sort((a, b) => (a.id.S < b.id.S ? -1 : 1));
}
async function imported(content, ...flags) {
  const table = await newTable();
  return {
    ...(await cli(scratch({ data: content }), prefix, 'import', '--table', table, 'data', ...flags)),
    table,
    items: await contents(table),
  };
}

it.each(['out.json', 'out.json.gz'])('exports to %s and imports it back exactly', async (file) => {
  const [items, folder, copy] = [range(300).map(wire), scratch(), await newTable()];
  const { table } = await imported(lines(items));
  expect((await cli(folder, prefix, 'export', '--table', table, '--out', file)).stdout).toBe(
    `Exported 300 items to ${file}.\n`,
  );
  const bytes = readFileSync(join(folder, file));
  expect(
    String(file.endsWith('gz') ? gunzipSync(bytes) : bytes)
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line).Item),
  ).toEqual(expect.arrayContaining(items));
  expect((await cli(folder, prefix, 'import', '--table', copy, file)).stdout).toBe(
    `Imported 300 items from ${file}.\n`,
  );
  expect([await contents(copy), readdirSync(folder)]).toEqual([items, [file]]);
});

it.each(['SIGINT', 'SIGHUP'])('leaves no file when an export gets %s or fails', async (signal) => {
  const [{ table }, folder] = [await imported(lines(range(100).map(wire))), scratch()];
  const child = spawn(
    process.execPath,
    [binary, 'export', '--table', prefix + table, '--out', 'out.json', '--rate', '1'],
    { cwd: folder, env: childEnv },
  );
  while (!readdirSync(folder).length) await setTimeout(20);
  expect(readdirSync(folder)).not.toContain('out.json');
  child.kill(signal);
  expect((await once(child, 'exit'))[0]).toBe(130);
  expect(await cli(folder, prefix, 'export', '--table', 'none', '--out', 'out.json')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/There is no table/),
  });
  expect(readdirSync(folder)).toEqual([]);
});

const two = range(2).map(wire);
const scan = (Items) =>
  JSON.stringify(
    {
      Count: 1,
      Items,
      ScannedCount: 1,
      LastEvaluatedKey: Items.at(-1) === two[0] ? { id: two[0].id } : undefined,
      ConsumedCapacity: null,
    },
    null,
    4,
  );
const change = (more) => `${JSON.stringify({ Metadata: { WriteTimestampMicros: { N: '1' } }, ...more })}\n`;
it.each([
  ['the output of aws dynamodb scan, page after page', scan([two[0]]) + scan([two[1]])],
  ['that output as PowerShell saves it', Buffer.from(`\ufeff${scan(two).replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['bare items with blank lines', `\n${two.map((item) => JSON.stringify(item)).join('\r\n\r\n')}`],
  [
    'an incremental export',
    gzipSync(
      [...two, wire(9)].map((NewImage) => change({ Keys: { id: NewImage.id }, NewImage })).join('') +
        change({ Keys: { id: wire(9).id } }),
    ),
  ],
])('imports %s', async (_, content) => expect(await imported(content)).toMatchObject({ code: 0, items: two }));

const good = lines(range(30).map(wire));
it.each([
  ['a line cut in a string', `${good}{"Item":{"id":{"S":"cu\n${good}`, /line 31: it is cut short/],
  ['a line cut between values', `${good}{"Item":{"id":{"S":"a"}\n${good}`, /line 31: it is cut short/],
  ['a cut last line', `${good}{"Item":{"id":`, /line 31: it is cut short/],
  ['bad JSON', `${good}{"Item":nope}\n`, /line 31: it is not valid JSON/],
  [
    'bad base64',
    good + lines([{ id: { S: 'a' }, b: { B: '!!' } }]),
    /line 31: Item\.b: its bytes are not valid base64/,
  ],
  ['a missing key', good + lines([{ a: { S: 'a' } }]), /line 31: Item\.id: this part of the key is missing/],
  ['a key of another type', good + lines([{ id: { N: '1' } }]), /line 31: Item\.id: it is of type N/],
  ['plain data', `${good}{"id":"a"}`, /line 31: .*pass --model/],
  [
    'an endless line',
    `${good}{"Item":{"id":{"S":"${'x'.repeat(30_000_000)}`,
    /line 31: no item ends within 8388608 characters/,
  ],
  ['cut gzip data', Buffer.concat([gzipSync(good), gzipSync(good).subarray(0, 14)]), /gzip data is cut short/],
])('reports %s with its line, and writes nothing', async (_, content, message) => {
  const { code, stderr, items } = await imported(content);
  expect([code, items.length]).toEqual([1, 0]);
  expect(stderr).toMatch(message);
  expect(stderr).toMatch(/No items were written/);
});

it('only checks with --dry-run', async () => {
  expect(await imported(good, '--dry-run')).toMatchObject({
    code: 0,
    stdout: 'Checked 30 items from data.\n',
    items: [],
  });
  expect(await imported(`${good}{`, '--dry-run')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/line 31.*No items were written/),
    items: [],
  });
});
