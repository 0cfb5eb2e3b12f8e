import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineModel, embed, fromPlain, toPlain } from 'dynamapper';
import { exportTable, importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { harness, make } from '../support/engine';

const id = { type: 'String', keyType: 'HASH' } as const;
const Line = defineModel(class Line {}, { attributes: { qty: { type: 'Number', defaultProvider: () => 1 } } });
const Order = defineModel(
  class Order {
    status = 'new';
  },
  {
    table: 'orders',
    attributes: {
      id,
      status: { type: 'String' },
      label: { type: 'String', computed: { from: ['id'], value: ({ id }) => `#${id}` } },
      changed: { type: 'Date', format: 'iso', timestamp: 'updated' },
      lines: { type: 'List', memberType: embed(Line) },
    },
  },
);

class Digits {
  constructor(readonly text = '0') {}
}
const custom = (marshall, unmarshall) => ({ type: 'Custom', marshall, unmarshall }) as const;
const Odd = defineModel(class Odd {}, {
  table: 'odds',
  attributes: {
    id,
    names: custom(
      (names) => ({ SS: [...names] }),
      ({ SS }) => new Set(SS),
    ),
    flag: custom(
      (flag) => ({ S: flag ? 'Y' : 'N' }),
      ({ S }) => S === 'Y',
    ),
    long: custom(
      ({ text }) => ({ N: text }),
      ({ N }) => new Digits(N),
    ),
  },
});
const sized = { type: 'Document', members: { size: { type: 'Number' } } } as const;
const Event = defineModel(class Event {}, {
  table: 'events',
  attributes: {
    id,
    at: { type: 'Date', format: 'iso', keyType: 'RANGE' },
    what: { type: 'Union', members: { grew: sized, shrank: sized } },
    any: {},
  },
});
const Stock = defineModel(
  class Stock {
    n = 5;
  },
  {
    table: 'stocks',
    attributes: {
      id,
      n: { type: 'Number' },
      at: { type: 'Date' },
      ends: { type: 'Number', ttl: {} },
      code: { type: 'String', readOnly: true },
    },
  },
);
const { mapper, raw, tableOf } = harness(Order, Odd, Event, Stock);

async function noticesOf(transfer, type, file, options = {}) {
  const notices = [];
  await transfer(mapper, type, file, { ...options, onNotice: (text) => notices.push(text) });
  return notices;
}
const imported = (type, data, options = {}) => noticesOf(importTable, type, join(scratch({ data }), 'data'), options);
const stored = async (type, key) => (await raw.getItem({ TableName: tableOf(type), Key: { id: { S: key } } })).Item;

beforeEach(() => Promise.all([Order, Odd, Stock].map((type) => mapper.scan(type).deleteAll())));

it("gives what a row lacks its defaults, and tells of the file's timestamps that give way", async () => {
  const row = JSON.stringify({ id: 'a', label: 'mine', changed: '2026-03-04T00:00:00Z', lines: [{}] });
  expect(await imported(Order, row)).toEqual([expect.stringMatching(/Order.changed .* --keep-timestamps/)]);
  expect(await imported(Order, row, { keepTimestamps: true, overwrite: true })).toEqual([]);
  expect(toPlain(await mapper.get(Order, { id: 'a' }))).toEqual({
    id: 'a',
    status: 'new',
    label: '#a',
    changed: '2026-03-04T00:00:00.000Z',
    lines: [{ qty: 1 }],
  });
});

describe('an initial value', () => {
  it.each(['id,n\na," "\n', 'id,n\na,\n', '{"id":"a","n":""}'])('fills %j', async (data) => {
    await imported(Stock, data);
    expect((await stored(Stock, 'a')).n).toEqual({ N: '5' });
  });

  it('is not added to a stored item', async () => {
    await imported(Stock, '{"Item":{"id":{"S":"a"}}}');
    expect(await stored(Stock, 'a')).toEqual({ id: { S: 'a' } });
  });
});

it('names the line that would overwrite a read-only value', async () => {
  await mapper.put(Stock, { id: 'r', code: 'x' });
  await expect(imported(Stock, 'id,n,code\nq,1,x\nr,1,y\n', { overwrite: true })).rejects.toThrow(/line 3: .*code/);
});

it.each([
  [{}, { S: 'x' }],
  [{ ignoreUnknown: true }, undefined],
])(
  'keeps the unmapped attributes of a stored item, but with %j only those of embedded objects',
  async (options, old) => {
    const lines = { L: [{ M: { qty: { N: '1' }, gift: { BOOL: true } } }] };
    await imported(Order, JSON.stringify({ Item: { id: { S: 'k' }, old: { S: 'x' }, lines } }), options);
    const item = await stored(Order, 'k');
    expect([item.old, item.lines]).toEqual([old, lines]);
  },
);

it('says when text inside a cell would be a formula under another delimiter', async () => {
  await mapper.scan(Order).deleteAll();
  await mapper.put(Order, { id: 'a', status: 'x;=1+1;y' });
  const file = join(scratch(), 'out.csv');
  expect(await noticesOf(exportTable, Order, file)).toEqual([expect.stringMatching(/comma as its only delimiter/)]);
  expect(readFileSync(file, 'utf8')).toContain(',"x;=1+1;y",');
});

describe('a Custom type', () => {
  const odd = make(Odd, { id: 'o', names: new Set(['a', 'b']), flag: false, long: new Digits('1'.repeat(30)) });

  it('comes back from its plain form', () => {
    expect(fromPlain(Odd, toPlain(odd))).toEqual(odd);
  });

  it.each(['csv', 'jsonl'])('comes back from a .%s file', async (ending) => {
    const file = join(scratch(), `out.${ending}`);
    await mapper.scan(Odd).deleteAll();
    await mapper.put(odd);
    const before = await stored(Odd, 'o');
    await exportTable(mapper, Odd, file);
    await mapper.delete(odd);
    expect([await noticesOf(importTable, Odd, file), await stored(Odd, 'o')]).toEqual([[], before]);
  });

  it('takes the reading of a cell that it gives back, and stops if there is none', async () => {
    expect([await imported(Odd, 'id,flag\nf,false\n'), (await stored(Odd, 'f')).flag]).toEqual([[], { S: 'N' }]);
    await expect(imported(Odd, 'id,flag\ng,no\n')).rejects.toThrow(/line 2: .*Custom type.*--accept custom/);
  });
});

describe('the export of a class', () => {
  const at = { S: '2026-03-04T10:30:00.000Z' };
  const what = (N) => ({ M: { type: { S: 'shrank' }, size: { N } } });

  async function exported(more) {
    const [file, Item] = [join(scratch(), 'out.csv'), { id: { S: 'a' }, at, ...more }];
    await mapper.scan(Event).deleteAll();
    await raw.putItem({ TableName: tableOf(Event), Item });
    return { file, Item, notices: await noticesOf(exportTable, Event, file) };
  }

  it('stops at a key that an import would spell otherwise, and so store twice', async () => {
    await expect(exported({ at: { S: '2026-03-04T10:30:00Z' } })).rejects.toThrow(/Event.at: the key at is not spelt/);
  });

  it('quotes untyped text that a spreadsheet would take for a number', async () => {
    expect(readFileSync((await exported({ any: { S: '007' } })).file, 'utf8')).toContain('"""007"""');
  });

  it('keeps the tag of a member of a union that has no class, as a read and a put do', async () => {
    const { file, Item, notices } = await exported({ what: what('1') });
    const [event] = await mapper.scan(Event).toArray();
    expect([event.what, notices]).toEqual([{ type: 'shrank', size: 1 }, []]);
    await mapper.put(event);
    await importTable(mapper, Event, file, { overwrite: true });
    expect((await raw.scan({ TableName: tableOf(Event) })).Items).toEqual([Item]);
  });
});
