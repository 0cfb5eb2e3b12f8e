import {
  addToSet,
  append,
  defineModel,
  fromItem,
  fromStreamRecord,
  ifNotExists,
  increment,
  InvalidItemError,
  prepend,
  remove,
  removeFromSet,
  toItem,
  ValidationError,
} from 'dynamapper';
import { failure, gather, harness, itTransacts, make, newId, range } from '../support/engine';
import { leaksIn, ring, SECRET } from '../support/secrets';
import { creatingPaths } from '../support/write-paths';

const string = { type: 'String' };
const custom = { type: 'Custom', marshall: (url) => ({ S: url.href }), unmarshall: ({ S }) => ({ href: S }) };
const TYPES = {
  text: [string, `${SECRET} å😀`],
  empty: [string, ''],
  count: [{ type: 'Number' }, -1.5],
  big: [{ type: 'BigInt' }, 12345678901234567890123456789n],
  price: [{ type: 'Decimal' }, '0.1000000000000000000001'],
  flag: [{ type: 'Boolean' }, false],
  nothing: [{ ...string, nullable: true }, null],
  date: [{ type: 'Date', format: 'millis' }, new Date(1234)],
  bytes: [{ type: 'Binary' }, Uint8Array.from(Buffer.from(SECRET))],
  tags: [{ type: 'Set', memberType: 'String' }, new Set([SECRET])],
  numbers: [{ type: 'Set', memberType: 'Number' }, new Set([1, 2])],
  hashes: [{ type: 'Set', memberType: 'Binary' }, new Set([Uint8Array.of(0, 255)])],
  list: [{ type: 'List', memberType: string }, [SECRET]],
  pair: [{ type: 'Tuple', members: [string, { type: 'Binary' }] }, [SECRET, Uint8Array.of(1)]],
  map: [{ type: 'Map', memberType: { type: 'Number' } }, new Map([[SECRET, 1]])],
  record: [{ type: 'Record', memberType: string }, { [SECRET]: SECRET }],
  home: [
    { type: 'Document', members: { street: string, floor: { type: 'Number' } } },
    { street: SECRET, floor: 1 },
  ],
  any: [{ type: 'Any' }, { deep: [SECRET, 1, null] }],
  untyped: [{}, SECRET],
  url: [custom, { href: SECRET }],
  shifted: [{ ...string, attributeName: 's', set: (value) => `<${value}`, get: (value) => value.slice(1) }, SECRET],
};
const VALUES = Object.fromEntries(Object.entries(TYPES).map(([name, [, value]]) => [name, value]));

const define = (table, attributes) =>
  defineModel(class {}, { table, attributes } as never) as new () => Record<string, unknown>;
const [Vault, Clear] = [true, false].map((encrypted) =>
  define(encrypted ? 'vaults' : 'clear', {
    id: { keyType: 'HASH' },
    note: string,
    ...Object.fromEntries(Object.entries(TYPES).map(([name, [type]]) => [name, { ...(type as object), encrypted }])),
  }),
);
const Card = define('cards', {
  id: { keyType: 'HASH', type: 'Decimal' },
  at: { keyType: 'RANGE', type: 'Number' },
  note: { ...string, indexKeyConfigurations: { byNote: 'HASH' } },
  pin: { ...string, encrypted: true, defaultProvider: () => SECRET },
  serial: { ...string, encrypted: true, readOnly: true },
  left: { type: 'Number', encrypted: true, min: 0 },
});

const { mapperWith, raw, tableOf, store, sent, operations } = harness(Vault, Clear, Card);
const encryption = ring('k1');
const mapper = mapperWith({ encryption });
const vault = (values = {}) => mapper.create(Vault, { id: newId(), ...values });
const rowOf = async (id) => (await raw.getItem({ TableName: tableOf(Vault), Key: { id: { S: id } } })).Item;

/** What the same values read as without encryption. */
const inTheClear = async (id) => ({ ...(await mapper.get(await mapper.put(Clear, { id, ...VALUES }))) });

it.each(creatingPaths(mapper, Vault))('stores every type as bytes by %s, and reads it back', async (_, write) => {
  const id = newId();
  await write({ id, ...VALUES });
  const { id: _id, ...attributes } = await rowOf(id);
  expect(Object.values(attributes).flatMap(Object.keys)).toEqual(Object.keys(VALUES).map(() => 'B'));
  expect(leaksIn([sent, attributes])).toEqual([]);
  expect({ ...(await mapper.get(Vault, { id })) }).toStrictEqual(await inTheClear(id));
});

const reads = {
  find: (id) => mapper.find(Vault, { id }),
  coalesced: (id) => mapperWith({ encryption, coalesceGets: true }).get(Vault, { id }),
  getMany: async (id) => (await mapper.getMany(Vault, [{ id }]))[0],
  batchGet: async (id) => (await gather(mapper.batchGet([make(Vault, { id })])))[0],
  query: async (id) => (await mapper.query(Vault, { id }).page()).items[0],
  scan: async (id) => (await gather(mapper.scan(Vault, { filter: { id } })))[0],
  parallelScan: async (id) => (await gather(mapper.parallelScan(Vault, 2, { filter: { id } })))[0],
  projection: (id) => mapper.get(Vault, { id }, { projection: ['id', ...Object.keys(VALUES)] }),
  fromItem: async (id) => fromItem(Vault, await rowOf(id), { encryption }),
  stream: async (id) => {
    const NewImage = JSON.parse(
      JSON.stringify(await rowOf(id), (key, value) => (key === 'B' ? Buffer.from(value).toString('base64') : value)),
    );
    const record = { eventName: 'INSERT', dynamodb: { Keys: { id: NewImage.id }, NewImage } };
    return fromStreamRecord(record, [Vault], { encryption }).newImage;
  },
};
const results = {
  patch: (id) => mapper.patch(Vault, { id }, { note: remove() }),
  'an old item': (id) => mapper.put(Vault, { id }, { returnValues: 'ALL_OLD' }),
  delete: (id) => mapper.delete(Vault, { id }),
  'a failed condition': async (id) => (await failure(mapper.create(Vault, { id }))).current,
};

it.each(Object.entries({ ...reads, ...results }))('decrypts every type for %s', async (_, read) => {
  const { id } = await vault(VALUES);
  expect({ ...(await read(id)) }).toEqual(await inTheClear(id));
});

itTransacts('decrypts for transactions', async () => {
  const { id } = await vault(VALUES);
  const [read] = await mapper.transactGet([[Vault, { id }]]);
  const [written] = await mapper.transaction((tx) => tx.put(read));
  const expected = await inTheClear(id);
  expect([read, written]).toEqual([expected, expected]);
});

it('projects an encrypted value, or a part of one, without its key', async () => {
  const { id } = await vault(VALUES);
  await inTheClear(id);
  for (const projection of [['text'], ['home.floor'], ['list[0]']]) {
    const expected = { ...(await mapper.get(Clear, { id }, { projection })) };
    expect(await mapper.get(Vault, { id }, { projection })).toEqual(expected);
    expect(await mapper.query(Vault, { id }, { projection }).toArray()).toEqual([expected]);
  }
});

it('encrypts a raw item, differently each time', async () => {
  const item = make(Vault, { id: newId(), text: SECRET });
  const [first, second] = range(2).map(() => toItem(item, { encryption }));
  expect([leaksIn(first), Buffer.compare(first.text.B, second.text.B) === 0]).toEqual([[], false]);
  await store(Vault, first);
  expect(await mapper.get(item)).toEqual(item);
});

describe.each([
  ['increment', { count: increment(2), big: increment(1n), price: increment(1) }],
  ['append', { list: append(SECRET) }],
  ['prepend', { list: prepend('first') }],
  ['addToSet', { tags: addToSet(SECRET, 'x'), numbers: addToSet(2, 3) }],
  ['removeFromSet', { tags: removeFromSet(SECRET), numbers: removeFromSet(1) }],
  ['ifNotExists', { text: ifNotExists('other'), nothing: ifNotExists(SECRET) }],
  ['remove', { text: remove(), 'home.floor': remove(), 'list[0]': remove() }],
  ['a path', { 'home.street': `${SECRET}2`, [`map.${SECRET}`]: increment(1) }],
])('%s', (_, changes) => {
  it.each([
    ['stored', VALUES],
    ['absent', {}],
  ])('does to %s values what it does without encryption', async (_, values) => {
    const id = newId();
    const outcome = async (type) => {
      await mapper.put(type, { id, ...values });
      const result = await mapper.patch(type, { id }, changes).catch(({ name }) => ({ name }));
      return [{ ...result }, { ...(await mapper.get(type, { id })) }];
    };
    const actual = await outcome(Vault);
    expect(leaksIn(sent)).toEqual([]);
    expect(actual).toEqual(await outcome(Clear));
  });
});

itTransacts('loses no concurrent change, by any path', async () => {
  const { id } = await vault();
  const changes = (n) => ({ count: increment(1), numbers: addToSet(n) });
  const ways = [
    (n) => mapper.patch(Vault, { id }, changes(n)),
    (n) => mapper.patch(Vault, { id }, changes(n), { upsert: true }),
    (n) => mapper.transaction((tx) => tx.patch(Vault, { id }, changes(n)), { maxAttempts: 20 }),
    (n) => mapper.query(Vault, { id }).patchAll(changes(n)),
  ];
  await Promise.all(range(12).map((n) => ways[n % ways.length](n)));
  expect(await mapper.get(Vault, { id })).toEqual({ id, count: 12, numbers: new Set(range(12)) });
});

it('applies defaults and rules to encrypted values, under any spelling of their key', async () => {
  const key = { id: '1.5', at: 1 };
  await mapper.patch(Card, { id: '1.50', at: 1 }, { left: 1, note: 'n' }, { upsert: true });
  await mapper.patch(Card, key, { pin: 'new' });
  await mapper.patch(Card, key, { left: increment(-1) }, { upsert: true });
  expect(await failure(mapper.patch(Card, key, { left: increment(-1) }))).toBeInstanceOf(ValidationError);
  expect(await mapper.query(Card, { note: 'n' }, { indexName: 'byNote' }).toArray()).toMatchObject([
    { pin: 'new', left: 0 },
  ]);
  expect(leaksIn(sent)).toEqual([]);
});

it('holds a readOnly value to what is stored, without sending it', async () => {
  const values = { id: '2', at: 1, pin: SECRET, serial: SECRET };
  await mapper.create(Card, values);
  for (const write of [(item) => mapper.put(item), (item) => mapper.update(item), (item) => mapper.batchPut([item])]) {
    await write(make(Card, values));
    const error = await failure(write(make(Card, { ...values, serial: 'other' })));
    expect(error.unprocessed ? error.cause : error).toBeInstanceOf(ValidationError);
  }
  expect([(await mapper.get(make(Card, values))).serial, leaksIn(sent)]).toEqual([SECRET, []]);
});

describe('an unchanged value', () => {
  it.each([
    ['update', (item) => mapper.update(Object.assign(item, { note: 'n' })), ['UpdateItem']],
    ['patch', ({ id }) => mapper.patch(Vault, { id }, { note: 'n' }), ['UpdateItem']],
    ['mutate', ({ id }) => mapper.mutate(Vault, { id }, (item) => void (item.note = 'n')), ['GetItem', 'UpdateItem']],
  ])('keeps its ciphertext through %s, at no extra request', async (_, write, expected) => {
    const item = await mapper.get(await vault(VALUES));
    const before = await rowOf(item.id);
    operations();
    await write(item);
    expect([operations(), await rowOf(item.id)]).toEqual([expected, { ...before, note: { S: 'n' } }]);
  });

  it('is not written back over what another writer has stored since', async () => {
    const item = await mapper.get(await vault({ text: 'mine' }));
    await mapper.patch(Vault, { id: item.id }, { text: 'theirs' });
    item.note = 'n';
    expect((await failure(mapper.put(item))).reason).toBe('changed');
    expect([(await mapper.update(item)).text, (await mapper.get(item)).text]).toEqual(['theirs', 'theirs']);
  });

  it('is encrypted anew for an instance that is given another key, or is changed in place', async () => {
    const item = await mapper.get(await vault(VALUES));
    item.bytes[0] = 0;
    item.home['floor'] = 7;
    await mapper.update(item);
    expect(await mapper.get(item)).toEqual(item);
    await mapper.put(Object.assign(item, { id: newId() }));
    expect(await mapper.get(item)).toEqual(item);
  });
});

describe.each([
  ['altered', ({ text }) => ({ B: text.B.map((byte, at) => (at === 22 ? byte ^ 1 : byte)) })],
  ['cut short', ({ text }) => ({ B: text.B.subarray(0, 12) })],
  ['moved from another attribute', ({ untyped }) => untyped],
  ['moved from another item', async () => (await rowOf((await vault({ text: SECRET })).id)).text],
  ['replaced by plaintext', () => ({ S: SECRET })],
  ['replaced by plain bytes', () => ({ B: Buffer.from(SECRET) })],
  ['replaced by NULL', () => ({ NULL: true })],
])('ciphertext that was %s', (_, spoil) => {
  it('is an InvalidItemError on every read, until the value is written again', async () => {
    const { id } = await vault({ text: SECRET, untyped: SECRET });
    const row = await rowOf(id);
    await store(Vault, { ...row, text: await spoil(row) });
    for (const [name, read] of Object.entries(reads)) {
      const thrown = await failure(read(id));
      const error = thrown.unprocessed ? thrown.cause : thrown;
      expect([name, error instanceof InvalidItemError, leaksIn(thrown)]).toEqual([name, true, []]);
      expect(error.message).toContain('text');
    }
    expect(await mapper.patch(Vault, { id }, { text: 'new' })).toEqual({ id, text: 'new', untyped: SECRET });
  });
});

it('binds ciphertext to the range key too, and lets an unreadable item be deleted', async () => {
  const item = toItem(make(Card, { id: '3', at: 1 }), { encryption });
  await store(Card, { ...item, at: { N: '2' } });
  expect(await failure(mapper.get(Card, { id: '3', at: 2 }))).toBeInstanceOf(InvalidItemError);
  await mapper.delete(Card, { id: '3', at: 2 });
  expect(await mapper.find(Card, { id: '3', at: 2 })).toBeUndefined();
});
