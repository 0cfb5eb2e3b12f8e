import { defineModel, fromItem, fromStreamRecord, InvalidItemError, InvalidSchemaError } from 'dynamapper';
import { applyTables } from 'dynamapper/admin';
import { failure, gather, harness, itTransacts, make, newId } from '../support/engine';
import { L, M, N, S } from '../support/one-table';
import { warningLog } from '../support/warnings';

const split = ({ name, ...item }) => ({ ...item, first: name.split(' ')[0], last: name.split(' ')[1] });
const toCents = (item) => ({ ...item, price: Math.round(Number(item.price) * 100) });

const release = (upgrades?, attributes = {}) =>
  defineModel(class Order {}, {
    table: 'orders',
    upgrades,
    attributes: {
      shop: { keyType: 'HASH' },
      id: { keyType: 'RANGE' },
      state: { type: 'String' },
      first: { type: 'String' },
      last: { type: 'String' },
      price: { type: 'Number' },
      ...attributes,
    },
    indexes: {
      whole: { hashKey: 'state', projection: 'all' },
      narrow: { hashKey: 'state', projection: ['last', 'price'] },
      counting: { hashKey: 'state', projection: ['last', 'price', '_schema'] },
      local: { type: 'local', rangeKey: 'state', projection: ['last', 'price'] },
      localCounting: { type: 'local', rangeKey: 'state', projection: ['last', 'price', '_schema'] },
    },
  } as never) as new () => Record<string, unknown>;
const Order = release([split, toCents]);
const { mapper, mapperWith, store, stored, raw, tableOf, sent, operations } = harness(Order);
warningLog();

const SHAPES = [
  { name: S('Plain Tea'), price: S('1.50') },
  { first: S('Plain'), last: S('Tea'), price: S('1.50'), _schema: N(1) },
  { first: S('Plain'), last: S('Tea'), price: N(150), _schema: N(2) },
];
const CURRENT = { first: 'Plain', last: 'Tea', price: 150 };

/** Stores some items in a partition of their own, in the table and in every index. */
async function seed(...items) {
  const shop = newId();
  for (const [at, item] of items.entries())
    await store(Order, { shop: S(shop), id: S(`${at}`), state: S(shop), ...item });
  return items.map((_, at) => ({ shop, id: `${at}` }));
}
const only = async (results) => (await gather(results))[0];
const byIndex = (indexName) => (type, key, options?) =>
  only(
    mapper.query(type, /local/.test(indexName) ? { shop: key.shop } : { state: key.shop }, { indexName, ...options }),
  );
const record = (Keys, images) => ({ eventName: 'MODIFY', dynamodb: { Keys, ...images } });

const PROJECTING = {
  get: (type, key, options?) => mapper.get(type, key, options),
  find: (type, key, options?) => mapper.find(type, key, options),
  'a coalesced get': (type, key, options?) => mapperWith({ coalesceGets: true }).get(type, key, options),
  getMany: async (type, key, options?) => (await mapper.getMany(type, [key], options))[0],
  batchGet: (type, key, options?) => only(mapper.batchGet([make(type, key)], options)),
  query: (type, key, options?) => only(mapper.query(type, key, options)),
  scan: (type, key, options?) => only(mapper.scan(type, { filter: key, ...options })),
  parallelScan: (type, key, options?) => only(mapper.parallelScan(type, 2, { filter: key, ...options })),
  'an index of whole items': byIndex('whole'),
};
const NARROW = {
  'a narrow global index': byIndex('narrow'),
  'a narrow local index': byIndex('local'),
  'a narrow global index that holds the count': byIndex('counting'),
  'a narrow local index that holds the count': byIndex('localCounting'),
};
const WHOLE = {
  ...PROJECTING,
  fromItem: async (type, key) => fromItem(type, await stored(Order, key)),
  'a stream record': async (type, key) =>
    fromStreamRecord(record({ shop: S(key.shop), id: S(key.id) }, { NewImage: await stored(Order, key) }), [type])
      .newImage,
  ...(process.env.TEST_ENGINE !== 'dynalite' && {
    transactGet: async (type, key) => (await mapper.transactGet([[type, key]]))[0],
  }),
};

describe('an older item', () => {
  it.each(Object.entries(WHOLE))(
    'has the upgrades that it lacks when read by %s, which writes nothing',
    async (_, read) => {
      for (const shape of SHAPES) {
        const [key] = await seed(shape);
        const before = await stored(Order, key);
        expect(await read(Order, key)).toEqual(make(Order, { ...key, state: key.shop, ...CURRENT }));
        expect(await stored(Order, key)).toEqual(before);
      }
      expect(operations().filter((name) => !/Get|Query|Scan|Describe/.test(name))).toEqual([]);
    },
  );

  it.each(Object.entries({ ...PROJECTING, ...NARROW }))('is projected after its upgrade by %s', async (_, read) => {
    for (const shape of SHAPES) {
      const order = await read(Order, (await seed(shape))[0], { projection: ['last'] });
      expect([order.last, order.first, order.price]).toEqual(['Tea', undefined, undefined]);
    }
  });

  it.each(Object.entries(NARROW))('is upgraded from what %s lacks', async (_, read) => {
    for (const shape of SHAPES)
      expect(await read(Order, (await seed(shape))[0])).toMatchObject({ last: 'Tea', price: 150 });
  });

  it.each([
    ['narrow', ['0', '1', '2']],
    ['counting', ['0', '1']],
  ])('is fetched behind the index %s, and a current one only if it cannot be told', async (indexName, ids) => {
    const [{ shop }] = await seed(...SHAPES);
    expect((await mapper.query(Order, { state: shop }, { indexName }).toArray()).length).toBe(3);
    const fetched = sent.flatMap(({ RequestItems }) => RequestItems?.[tableOf(Order)].Keys ?? []);
    expect(fetched.map(({ id }) => id.S).sort()).toEqual(ids);
  });

  it.each(['narrow', 'counting'])('comes once when the index %s is read page by page', async (indexName) => {
    const [{ shop }] = await seed(...SHAPES, ...SHAPES);
    const seen = [];
    let cursor;
    do {
      const results = mapper.query(Order, { state: shop }, { indexName, cursor, limit: 2 });
      seen.push(...(await results.toArray()).map(({ id, price }) => `${id}:${price}`));
      ({ cursor } = results);
    } while (cursor);
    expect(seen.sort()).toEqual(['0:150', '1:150', '2:150', '3:150', '4:150', '5:150']);
  });

  it('is seen by a filter as it is upgraded', async () => {
    const [{ shop }] = await seed(...SHAPES);
    const found = await mapper.query(Order, { shop }, { filter: { last: 'Tea' } }).toArray();
    expect([found.map(({ id }) => id), await mapper.count(Order, { shop })]).toEqual([['0', '1', '2'], 3]);
  });

  it('cannot be put back from a projection, which would erase the rest', async () => {
    const [key] = await seed(SHAPES[0]);
    await failure(mapper.put(await mapper.get(Order, key, { projection: ['last'] })));
    expect(await stored(Order, key)).toMatchObject(SHAPES[0]);
  });

  it('reads the same on both sides of the stream record of its upgrade', () => {
    const Keys = { shop: S('s'), id: S('0') };
    const images = { OldImage: { ...Keys, ...SHAPES[0] }, NewImage: { ...Keys, ...SHAPES[2] } };
    const expected = { shop: 's', id: '0', ...CURRENT };
    expect(fromStreamRecord(record(Keys, images), [Order])).toMatchObject({ oldImage: expected, newImage: expected });
  });

  it('is not changed for its owner by an upgrade that works in place', () => {
    const edit = (item) => (item.lines[0].n++, (item.bytes[0] = 9), Object.assign(item, { price: item.lines[0].n }));
    const item = () => ({ shop: S('s'), id: S('0'), lines: L(M({ n: N(1) })), bytes: { B: Uint8Array.of(1) } });
    const given = item();
    expect([fromItem(release([edit]), given).price, given]).toEqual([2, item()]);
  });

  it('shows an attribute that is named __proto__ to an upgrade as any other', () => {
    const item = JSON.parse('{"shop":{"S":"s"},"id":{"S":"0"},"__proto__":{"S":"Tea"}}');
    expect(fromItem(release([(each) => ({ ...each }), (each) => ({ ...each, last: each.__proto__ })]), item).last).toBe(
      'Tea',
    );
  });

  it('shows its bytes to an upgrade as bytes, though a Lambda event has them in base64', () => {
    const type = release([({ raw: bytes, ...item }) => ({ ...item, last: Buffer.from(bytes).toString() })]);
    expect(fromItem(type, { shop: S('s'), id: S('0'), raw: { B: btoa('Tea') } }).last).toBe('Tea');
  });

  it('expires by the time that is stored, whatever an upgrade makes of it', async () => {
    const now = Math.floor(Date.now() / 1000);
    const flip = (item) => ({ ...item, until: 2 * now - item.until });
    const type = release([flip], { until: { type: 'Date', ttl: { hideExpired: true } } });
    const keys = await seed({ until: N(now - 5000) }, { until: N(now + 5000) });
    expect((await mapper.getMany(type, keys)).map((each) => each?.id)).toEqual([undefined, '1']);
    expect((await mapper.query(type, { shop: keys[0].shop }).toArray()).map(({ id }) => id)).toEqual(['1']);
    expect((await failure(mapper.patch(type, keys[0], { price: 1 }))).reason).toBe('missing');
    expect((await mapper.patch(type, keys[1], { price: 1 })).price).toBe(1);
  });

  itTransacts('is upgraded when it is found by a unique value', async () => {
    const unique = { code: { type: 'String', unique: true } };
    const Earlier = release([split], { ...unique, price: { type: 'String' } });
    await applyTables(mapper, [Earlier]);
    await mapper.create(Earlier, { shop: newId(), id: '0', code: 'c', ...CURRENT, price: '1.50' });
    const Later = release([split, toCents], unique);
    expect(await mapper.findUnique(Later, { code: 'c' })).toMatchObject(CURRENT);
    expect((await mapper.findUnique(Later, { code: 'c' }, { projection: ['price'] })).price).toBe(150);
  });
});

describe('an upgrade that fails', () => {
  it.each([
    ['throws', (item) => item.no.such, /upgrade 1.*threw/],
    ['returns nothing', () => undefined, /Return the item/],
    ['is async', async (item) => item, /synchronous/],
    ['changes the key', (item) => ({ ...item, id: 'other' }), /key/],
    ['drops the key', ({ id, ...item }) => item, /key/],
    ['gives a Date', (item) => ({ ...item, price: new Date() }), /price.*Date/],
    ['gives NaN', (item) => ({ ...item, price: NaN }), /price/],
    ['gives the wrong type', (item) => ({ ...item, price: ['x'] }), /price/],
  ])('is reported with the key of the item if it %s', async (_, upgrade, message) => {
    const [key] = await seed({ price: N(1) });
    const error = await failure(mapper.get(release([upgrade]), key));
    expect(error).toBeInstanceOf(InvalidItemError);
    expect([error.key, error.message]).toEqual([{ shop: S(key.shop), id: S('0') }, expect.stringMatching(message)]);
    expect(error.message).toContain(key.shop);
  });

  it('can be skipped by a query, and keeps its own error as the cause', async () => {
    const [[{ shop }], onInvalidItem] = [await seed(SHAPES[0], { price: S('1') }, SHAPES[2]), jest.fn()];
    const found = await mapper.query(Order, { shop }, { onInvalidItem }).toArray();
    expect(found.map(({ id }) => id)).toEqual(['0', '2']);
    expect(onInvalidItem.mock.calls.map(([{ key, cause }]) => [key.id, cause.name])).toEqual([[S('1'), 'TypeError']]);
  });
});

describe('an item from a newer release', () => {
  const newer = async () => (await seed({ ...SHAPES[2], _schema: N(3) }))[0];
  async function expectRefusal(reading) {
    const error = await failure(reading);
    expect([error instanceof InvalidItemError, error.message]).toEqual([
      true,
      expect.stringContaining('newer release'),
    ]);
  }

  it.each(Object.entries(WHOLE))('is refused by %s, even for a class with no upgrades', async (_, read) => {
    for (const type of [Order, release([]), release()]) await expectRefusal(read(type, await newer()));
  });

  it.each(Object.entries(PROJECTING))('is refused in a projection by %s', async (_, read) => {
    for (const type of [Order, release([]), release()])
      await expectRefusal(read(type, await newer(), { projection: ['price'] }));
  });

  it.each(Object.entries(NARROW))('is refused by %s', async (_, read) => {
    for (const options of [{}, { projection: ['price'] }]) await expectRefusal(read(Order, await newer(), options));
  });

  it.each(['counting', 'localCounting'])('is refused by the index %s for a class with no upgrades', async (name) => {
    for (const type of [release([]), release()])
      for (const options of [{}, { projection: ['price'] }])
        await expectRefusal(byIndex(name)(type, await newer(), options));
  });

  it.each(['narrow', 'local'])(
    'is shown by the index %s, which lacks the count, to a class with no upgrades, but cannot be saved',
    async (name) => {
      for (const type of [release([]), release()]) {
        const key = await newer();
        const [before, order] = [await stored(Order, key), await byIndex(name)(type, key)];
        expect(order.price).toBe(150);
        await expectRefusal(mapper.update(Object.assign(order, { price: 1 })));
        expect(await stored(Order, key)).toEqual(before);
      }
    },
  );

  it('is an ordinary item to a class that maps _schema itself', async () => {
    const [type, key] = [release(undefined, { _schema: { type: 'Number' } }), await newer()];
    expect((await mapper.get(type, key))._schema).toBe(3);
    expect(await mapper.patch(type, key, { price: 1 })).toMatchObject({ price: 1, _schema: 3 });
  });
});

it.each([S('2'), N(-1), N(1.5)])('does not guess what the count %j means', async (_schema) => {
  const [key] = await seed({ ...SHAPES[2], _schema });
  expect((await failure(mapper.get(Order, key))).message).toContain('not a count');
  expect((await failure(mapper.patch(Order, key, { price: 1 }))).message).toContain('not a count');
});

it('stores no count for a class that has no upgrades yet', async () => {
  const shop = newId();
  for (const type of [release(), release([])]) {
    await mapper.put(type, { shop, id: newId() });
    await mapper.patch(type, { shop, id: newId() }, { price: 1 }, { upsert: true });
  }
  const { Items } = await raw.query(mapper.requests.query(Order, { shop }));
  expect(Items.map(({ _schema }) => _schema)).toEqual([undefined, undefined, undefined, undefined]);
});

it.each([
  ['are no list', () => release(split)],
  ['are no functions', () => release(['split'])],
  ['share _schema with a property', () => release([split], { _schema: { type: 'Number' } })],
])('refuses upgrades that %s', (_, define) => {
  expect(() => fromItem(define(), {})).toThrow(InvalidSchemaError);
});
