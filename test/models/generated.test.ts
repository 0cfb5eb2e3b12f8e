import { setTimeout } from 'node:timers/promises';
import {
  attribute,
  createdAt,
  defineModel,
  embed,
  hashKey,
  increment,
  rangeKey,
  remove,
  table,
  toItem,
  ttl,
  updatedAt,
} from 'dynamapper';
import { harness, make, needs, newId, range } from '../support/engine';
import { creatingPaths } from '../support/write-paths';

class Line {
  @attribute() price: number;
  @attribute({ computed: { from: ['price'], value: ({ price }) => price * 2 } }) double: number;
}

@table('invoices')
class Invoice {
  @hashKey() id: string;
  @attribute() price: number;
  @attribute() quantity: number;
  @attribute({ computed: { from: ['total'], value: ({ total }) => total > 100 } }) large: boolean;
  @attribute({ computed: { from: ['price', 'quantity'], value: ({ price = 0, quantity = 0 }) => price * quantity } })
  total: number;
  @attribute({ defaultProvider: () => 'EUR' }) currency: string;
  @attribute({ memberType: embed(Line) }) lines: Line[];
  @createdAt({ format: 'millis' }) created: Date;
  @updatedAt({ format: 'iso' }) updated: Date;
}

@table('sessions')
class Session {
  @hashKey() user: string;
  @rangeKey({ generate: 'ulid' }) id: string;
  @attribute({ generate: 'uuidv7' }) seven: string;
  @attribute({ generate: 'uuid' }) four: string;
  @ttl({ afterSeconds: 60, hideExpired: true }) expires: Date;
}

const { mapper, mapperWith, stored, operations, raw } = harness(Invoice);
// DynamoDB Local deletes expired items within seconds, so this table is created with TTL off.
beforeAll(() =>
  mapper.createTable(
    defineModel(class {}, { table: 'sessions', attributes: { user: { keyType: 'HASH' }, id: { keyType: 'RANGE' } } }),
  ),
);

it.each(creatingPaths(mapper, Invoice))('%s sets timestamps and computed attributes', async (_, write) => {
  const [id, before] = [newId(), Date.now()];
  await write({ id, price: 30, quantity: 4, lines: [{ price: 1 }] });
  const read = await mapper.get(Invoice, { id });
  expect(read).toMatchObject({ total: 120, large: true, lines: [{ double: 2 }], updated: read.created });
  expect(read.created.getTime()).toBeGreaterThanOrEqual(before);
});

it('keeps createdAt and stored values through an update and an upsert, and gives a new item its defaults', async () => {
  const key = { id: newId() };
  const first = await mapper.patch(Invoice, key, { price: 1 }, { upsert: true });
  expect(first.currency).toBe('EUR');
  await mapper.patch(Invoice, key, { currency: 'NOK' });
  await setTimeout(3);
  const second = await mapper.patch(Invoice, key, { price: 2 }, { upsert: true });
  expect([second.created, second.currency, second.updated > first.updated]).toEqual([first.created, 'NOK', true]);
  const third = await mapper.update(make(Invoice, { ...key, price: 3, currency: 'SEK', created: new Date(0) }));
  expect([third.created, third.price]).toEqual([first.created, 3]);
});

it('refreshes a computed attribute from the inputs that a patch does not give, and reads only then', async () => {
  const key = await mapper.create(Invoice, { id: newId(), price: 10, quantity: 2, lines: [{ price: 1 }] });
  operations();
  expect(await mapper.patch(Invoice, key, { quantity: increment(9) })).toMatchObject({ total: 110, large: true });
  expect(operations()).toEqual(['GetItem', 'UpdateItem']);
  expect(await mapper.patch(Invoice, key, { price: 1, quantity: 1 })).toMatchObject({ total: 1, large: false });
  await mapper.patch(Invoice, key, { currency: 'USD' });
  expect(operations()).toEqual(['UpdateItem', 'UpdateItem']);
  expect((await mapper.patch(Invoice, key, { price: remove(), quantity: remove() })).total).toBeUndefined();
  await expect(mapper.patch(Invoice, key, { total: 1 })).rejects.toThrow(/Invoice\.total: it is computed/);
  expect(() => mapper.requests.patch(Invoice, key, { price: 1 })).toThrow(/depends on the stored item/);
});

needs('comparing lists')('refreshes what is computed inside a list', async () => {
  const key = await mapper.create(Invoice, { id: newId(), lines: [{ price: 1 }] });
  expect((await mapper.patch(Invoice, key, { 'lines[0].price': 4 })).lines[0].double).toBe(8);
});

it('guards a patch on the inputs that it read', async () => {
  const key = await mapper.create(Invoice, { id: newId(), price: 10, quantity: 2 });
  let raced = false;
  const racing = mapperWith({
    client: {
      send: async (command) => {
        const output = await raw.send(command);
        if (!raced && (raced = true)) await mapper.patch(Invoice, key, { price: 7 });
        return output;
      },
    },
  });
  expect(await racing.patch(Invoice, key, { quantity: 3 })).toMatchObject({ price: 7, total: 21 });
});

it('generates ids, of which ulid and uuidv7 ascend', () => {
  const items = range(3000).map(() => toItem(make(Session, { user: 'u' })));
  for (const [name, pattern] of [
    ['id', /^[0-9A-HJKMNP-TV-Z]{26}$/],
    ['seven', /^[\da-f]{8}-[\da-f]{4}-7/],
    ['four', /^[\da-f]{8}-[\da-f]{4}-4/],
  ] as const) {
    const ids = items.map((item) => item[name].S);
    expect([new Set(ids).size, ids.every((id) => pattern.test(id))]).toEqual([3000, true]);
    if (name !== 'four') expect(ids).toEqual(ids.toSorted());
  }
});

it('stores a TTL in whole seconds, and hides expired items from every read', async () => {
  const user = newId();
  const [live, dead] = [
    await mapper.create(Session, { user }),
    await mapper.create(Session, { user, expires: new Date(Date.now() - 5000) }),
  ];
  expect(Math.abs(Number((await stored(Session, live)).expires.N) - Date.now() / 1000 - 60)).toBeLessThan(30);
  expect((await stored(Session, live)).expires.N).toMatch(/^\d+$/);
  expect([
    await mapper.find(Session, dead),
    await mapper.exists(Session, dead),
    await mapper.getMany(Session, [dead]),
    await mapper.count(Session, { user }),
  ]).toEqual([undefined, false, [undefined], 1]);
  expect(await mapper.query(Session, { user }, { projection: ['id'] }).toArray()).toEqual([{ id: live.id }]);
  expect(await mapper.count(Session, { user }, { hideExpired: false })).toBe(2);
  expect((await mapper.create(Session, { user, id: dead.id })).expires > new Date()).toBe(true);
});
