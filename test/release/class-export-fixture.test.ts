import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { defineModel } from 'dynamapper';
import { exportTable, importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { harness, make } from '../support/engine';

const Entry = defineModel(class Entry {}, {
  table: 'entries',
  attributes: {
    id: { type: 'String', keyType: 'HASH' },
    formula: { type: 'String' },
    empty: { type: 'String' },
    amount: { type: 'Number' },
    at: { type: 'Date', format: 'iso' },
    bytes: { type: 'Binary' },
    tags: { type: 'Set', memberType: 'String' },
    untyped: {},
  },
});
const { mapper } = harness(Entry);
const entry = make(Entry, {
  id: '007',
  formula: '=1,"å"',
  empty: '',
  amount: -1.234,
  at: new Date(1234),
  bytes: Buffer.from([0xf8, 0]),
  tags: new Set(['a']),
  untyped: { color: { S: 'red' } },
});

const fixtureOf = (name) => join(__dirname, '../fixtures', name);
const CURRENT = ['class-export-2/entries.csv', 'class-export-1/entries.jsonl'];

beforeEach(() => mapper.scan(Entry).deleteAll());

it.each(['class-export-1/entries.csv', ...CURRENT])('reads %s', async (name) => {
  await importTable(mapper, Entry, fixtureOf(name));
  expect(await mapper.scan(Entry).toArray()).toEqual([entry]);
});

it.each(CURRENT)('writes %s', async (name) => {
  const file = join(scratch(), basename(name));
  await mapper.put(Entry, { ...entry });
  await exportTable(mapper, Entry, file);
  expect(readFileSync(file, 'utf8')).toBe(readFileSync(fixtureOf(name), 'utf8'));
});

it('takes the cells of an earlier CSV export for what they say', async () => {
  const [head] = readFileSync(fixtureOf('class-export-1/entries.csv'), 'utf8').split('\r\n');
  const rows = ['a,NULL,x,1', 'Total,,,', 'id,\\N,x,2', 'last,,,'].map((row) => `${row},,,,\r\n`);
  await importTable(mapper, Entry, join(scratch({ data: `${head}\r\n${rows.join('')}` }), 'data'));
  const stored = await mapper.scan(Entry).toArray();
  expect(Object.fromEntries(stored.map(({ id, formula }) => [id, formula ?? null]))).toEqual({
    a: 'NULL',
    Total: null,
    id: '\\N',
    last: null,
  });
});
