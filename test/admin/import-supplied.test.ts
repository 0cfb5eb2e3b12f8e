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

describe('what a class supplies in an import', () => {
  const whole = { id: 'a', status: 'paid', changed: '2026-03-04T00:00:00Z', lines: [{ qty: 2 }] };
  const keep = { keepTimestamps: true };

  it.each([
    [{}, keep, []],
    [{ status: undefined }, keep, ['Where Order.status has no value, as on line 1, the class gives it one.']],
    [{ lines: [{}] }, keep, ['Where Line.qty has no value, as on line 1, the class gives it one.']],
    [{ label: 'mine' }, keep, ['The values of Order.label, as on line 1, are computed again.']],
    [{}, {}, [expect.stringMatching(/Order.changed, as on line 1, give way .* --keep-timestamps/)]],
  ])('is said for %j with %j', async (change, options, notices) => {
    expect(await imported(Order, JSON.stringify({ ...whole, ...change }), options)).toEqual(notices);
  });
});

it('says which defaults fill a stored item', async () => {
  const Item = { id: { S: 'd' }, lines: { L: [{ M: {} }] } };
  const notices = await imported(Order, JSON.stringify({ Item }));
  expect(notices).toEqual([
    ...['Order.changed', 'Line.qty'].map((name) => expect.stringContaining(`Where ${name} has no value`)),
    expect.stringContaining('The class changes stored values of Order.lines'),
  ]);
  expect(await stored(Order, 'd')).toMatchObject({
    lines: { L: [{ M: { qty: { N: '1' } } }] },
    label: { S: '#d' },
    changed: { S: expect.any(String) },
  });
});

describe('an initial value', () => {
  it.each(['id,n\na," "\n', 'id,n\na,\n', '{"id":"a","n":""}'])('is said to fill %j', async (data) => {
    expect(await imported(Stock, data)).toContainEqual(expect.stringMatching(/Where Stock.n has no value/));
    expect((await stored(Stock, 'a')).n).toEqual({ N: '5' });
  });

  it('is not added to a stored item', async () => {
    expect(await imported(Stock, '{"Item":{"id":{"S":"a"}}}')).toEqual([]);
    expect(await stored(Stock, 'a')).toEqual({ id: { S: 'a' } });
  });
});

it('names the line that would change a read-only value', async () => {
  await mapper.put(Stock, { id: 'r', code: 'x' });
  await expect(imported(Stock, 'id,n,code\nq,1,x\nr,1,y\n')).rejects.toThrow(/line 3: .*code/);
});

it.each(['at\nd,1,2026-03-04T10:30:00.5Z', 'ends\nd,1,4102444800.5'])(
  'says that %j loses part of a second',
  async (rest) => {
    expect(await imported(Stock, `id,n,${rest}\n`)).toEqual([
      expect.stringMatching(/Parts of a second, as in a date on line 2/),
    ]);
  },
);

describe('an attribute that is not mapped', () => {
  const lines = { L: [{ M: { qty: { N: '1' }, gift: { BOOL: true } } }] };

  it.each([
    [{ old: { S: 'x' } }, '"old" in Order'],
    [{ lines }, '"gift" in Line'],
  ])('is said to be left out of the export of %j', async (more, name) => {
    const [Item, file] = [{ id: { S: 'u' }, ...more }, join(scratch(), 'out.csv')];
    await mapper.scan(Order).deleteAll();
    await mapper.put(Order, { id: 'plain' });
    expect(await noticesOf(exportTable, Order, file)).toEqual([]);
    await raw.putItem({ TableName: tableOf(Order), Item });
    expect(await noticesOf(exportTable, Order, file)).toEqual([expect.stringContaining(name)]);
  });

  const data = JSON.stringify({ Item: { id: { S: 'k' }, old: { S: 'x' }, lines } });

  it('is kept by the import of a stored item, at any depth', async () => {
    expect(await imported(Order, data)).not.toContainEqual(expect.stringContaining('not mapped'));
    expect(await stored(Order, 'k')).toMatchObject({ old: { S: 'x' }, lines });
  });

  it('is said to be left out by ignoreUnknown, which keeps those of embedded objects', async () => {
    expect(await imported(Order, data, { ignoreUnknown: true })).toContainEqual(
      expect.stringContaining('"old" in Order on line 1'),
    );
    const item = await stored(Order, 'k');
    expect([item.old, item.lines]).toEqual([undefined, lines]);
  });
});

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

  it('takes the reading of a cell that it gives back, and says if there is none', async () => {
    expect([await imported(Odd, 'id,flag\nf,false\n'), (await stored(Odd, 'f')).flag]).toEqual([[], { S: 'N' }]);
    expect(await imported(Odd, 'id,flag\nf,no\n')).toEqual([expect.stringMatching(/Custom type, as on line 2/)]);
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

  it.each([[{ what: what('33.33333333333333333333') }, [/as in Event.what.size,/]]])(
    'says that an import would change %j',
    async (more, notices) => {
      expect((await exported(more)).notices).toEqual(notices.map((notice) => expect.stringMatching(notice)));
    },
  );

  it('quotes untyped text that a spreadsheet would take for a number', async () => {
    expect(readFileSync((await exported({ any: { S: '007' } })).file, 'utf8')).toContain('"""007"""');
  });

  it('keeps the tag of a member of a union that has no class, as a read and a put do', async () => {
    const { file, Item, notices } = await exported({ what: what('1') });
    const [event] = await mapper.scan(Event).toArray();
    expect([event.what, notices]).toEqual([{ type: 'shrank', size: 1 }, []]);
    await mapper.put(event);
    await importTable(mapper, Event, file);
    expect((await raw.scan({ TableName: tableOf(Event) })).Items).toEqual([Item]);
  });
});
