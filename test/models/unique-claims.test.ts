import { randomUUID } from 'node:crypto';
import {
  attribute,
  defineModel,
  getTableName,
  hashKey,
  increment,
  InvalidValueError,
  remove,
  table,
  ttl,
  versionAttribute,
} from 'dynamapper';
import { failure, harness, itTransacts, make, newClient, newId } from '../support/engine';

@table('members')
class Member {
  @hashKey() id: string;
  @attribute({ unique: true }) email: string;
  @attribute({ unique: true }) phone: string;
  @attribute() visits: number;
  @versionAttribute() version: number;
}

@table('leases')
class Lease {
  @hashKey() id: string;
  @attribute({ unique: true }) name: string;
  @attribute() note: string;
  @ttl({ hideExpired: false }) expires: Date;
}

@table('holds')
class Hold {
  @hashKey() id: string;
  @attribute({ unique: true }) name: string;
  @attribute() note: string;
  @ttl({ hideExpired: true }) expires: Date;
}

// Their tables have no TTL, so the engine deletes no expired item in the middle of a test.
const withoutTtl = [Lease, Hold].map(({ prototype }) =>
  defineModel(class {}, {
    table: getTableName(prototype),
    attributes: { id: { keyType: 'HASH' }, name: { unique: true } },
  }),
);
const { mapper, mapperWith, raw, tableOf, store, stored, sent, operations } = harness(Member, ...withoutTtl);
const member = (values = {}) => mapper.create(Member, { id: newId(), email: newId(), ...values });
const rawDelete = (type, id) => raw.deleteItem({ TableName: tableOf(type), Key: { id: { S: id } } });
const inDays = (days) => new Date(Date.now() + days * 86_400_000);
const uniqueIn = (error) => (error.failures?.[0] ?? (error.unprocessed ? error.cause : error)).unique;

describe.each([
  ['patch', ({ id }) => mapper.patch(Member, { id }, { visits: increment(1) }), ['UpdateItem']],
  ['update of what was read', (item) => mapper.update(Object.assign(item, { visits: 1 })), ['UpdateItem']],
  ['put of what was read', (item) => mapper.put(Object.assign(item, { visits: 1 })), ['UpdateItem']],
  ['mutate', ({ id }) => mapper.mutate(Member, { id }, (item) => void (item.visits = 1)), ['GetItem', 'UpdateItem']],
  ['batchPut', (item) => mapper.batchPut([Object.assign(item, { visits: 1 })]), ['UpdateItem']],
  ['tx.patch', ({ id }) => mapper.transaction((tx) => tx.patch(Member, { id }, { visits: 1 })), ['TransactWriteItems']],
])('%s', (_, write, expected) => {
  itTransacts('costs nothing extra where it leaves the unique values alone', async () => {
    const item = await mapper.get(await member());
    operations();
    await write(item);
    expect(JSON.stringify(sent)).not.toContain('_unique');
    expect([operations(), (await mapper.get(item)).visits]).toEqual([expected, 1]);
  });
});

itTransacts('creates an item with one request, and finds it with two strong reads', async () => {
  await member({ email: undefined });
  const { email } = await member();
  expect(operations()).toEqual(['PutItem', 'TransactWriteItems']);
  await mapper.findUnique(Member, { email });
  expect(sent.map(({ ConsistentRead }) => ConsistentRead)).toEqual([true, true]);
});

itTransacts('extends the life of an item that is far from expiry with one request', async () => {
  const { id } = await mapper.create(Lease, { id: newId(), name: newId(), expires: inDays(1) });
  operations();
  await mapper.patch(Lease, { id }, { expires: inDays(2) });
  expect(operations()).toEqual(['UpdateItem']);
});

itTransacts('gives the input for a write with claims only as a transaction', async () => {
  const values = { id: newId(), email: newId() };
  expect(() => mapper.requests.create(Member, values)).toThrow(/requests.transaction/);
  expect(() => mapper.requests.delete(Member, { id: values.id })).toThrow(InvalidValueError);
  await raw.transactWriteItems(mapper.requests.transaction((tx) => tx.create(Member, values)));
  expect((await failure(member({ email: values.email }))).unique).toEqual(['email']);
});

itTransacts('claims nothing for a write with a stale version', async () => {
  const [item, email] = [await member(), newId()];
  await mapper.patch(Member, { id: item.id }, { visits: 1 });
  expect((await failure(mapper.update(Object.assign(item, { email })))).reason).toBe('version');
  expect((await member({ email })).email).toBe(email);
});

describe.each([
  ['deleted', (id) => rawDelete(Member, id)],
  ['changed', (id) => store(Member, { id: { S: id }, email: { S: newId() } })],
])('the values of an item that another program has %s', (_, interfere) => {
  itTransacts('are found no more, and go to the next item that wants them', async () => {
    const { id, email, phone } = await member({ phone: newId() });
    await interfere(id);
    expect(await mapper.findUnique(Member, { email })).toBeUndefined();
    const heir = await mapper.create(Member, { id: newId(), email, phone }, { maxAttempts: 1 });
    expect(await mapper.findUnique(Member, { phone })).toEqual(heir);
    expect((await failure(member({ email }))).unique).toEqual(['email']);
  });

  itTransacts('are taken over by a transaction that has a token, and writes that item too', async () => {
    const [{ id, email }, heir] = [await member(), newId()];
    await interfere(id);
    await mapper.transaction(
      (tx) => tx.create(Member, { id: heir, email }).patch(Member, { id }, { visits: 1 }, { upsert: true }),
      { token: randomUUID() },
    );
    expect((await mapper.findUnique(Member, { email })).id).toBe(heir);
  });
});

itTransacts('leaves a claim with its owner when an unclaimed duplicate is changed or deleted', async () => {
  const [owner, first, second] = [await member(), newId(), newId()];
  for (const id of [first, second]) await store(Member, { id: { S: id }, email: { S: owner.email } });
  await mapper.patch(Member, { id: first }, { email: newId() });
  await mapper.delete(Member, { id: second });
  expect(await mapper.findUnique(Member, { email: owner.email })).toEqual(owner);
});

async function expiredAndTaken(type) {
  const name = newId();
  const expired = await mapper.create<Lease>(type, { id: newId(), name, expires: inDays(-1) });
  return { name, expired, heir: await mapper.create<Lease>(type, { id: newId(), name, expires: inDays(1) }) };
}

describe.each([Lease, Hold])('an expired %p', (type) => {
  itTransacts('loses its value to a new item, which keeps it when the old one is deleted', async () => {
    const { name, expired, heir } = await expiredAndTaken(type);
    await mapper.delete(type, { id: expired.id });
    expect(await mapper.findUnique(type, { name })).toEqual(heir);
    expect((await failure(mapper.create(type, { id: newId(), name }))).unique).toEqual(['name']);
  });

  itTransacts('cannot be put again with a value that it has lost', async () => {
    const { name, expired } = await expiredAndTaken(type);
    const again = make(type, { id: expired.id, name, expires: inDays(1) });
    for (const write of [() => mapper.put(again), () => mapper.update(again), () => mapper.batchPut([again])])
      expect(uniqueIn(await failure(write()))).toEqual(['name']);
  });
});

describe.each(
  Object.entries({
    patch: ({ id }) => mapper.patch(Lease, { id }, { expires: inDays(1) }),
    'remove()': ({ id }) => mapper.patch(Lease, { id }, { expires: remove() }),
    update: (item) => mapper.update(Object.assign(item, { expires: inDays(1) })),
    put: (item) => mapper.put(Object.assign(item, { expires: undefined })),
    mutate: ({ id }) => mapper.mutate(Lease, { id }, (item) => void (item.expires = inDays(1))),
    transaction: ({ id }) => mapper.transaction((tx) => tx.patch(Lease, { id }, { expires: inDays(1) })),
    patchAll: ({ id }) => mapper.query(Lease, { id }).patchAll({ expires: inDays(1) }),
  }),
)('an expired item whose life is extended by %s', (_, extend) => {
  itTransacts('is refused if its value was taken', async () => {
    const { expired } = await expiredAndTaken(Lease);
    const before = await stored(Lease, expired);
    expect(uniqueIn(await failure(extend(expired)))).toEqual(['name']);
    expect(await stored(Lease, expired)).toEqual(before);
  });

  itTransacts('has its value back if that is free again', async () => {
    const { name, expired, heir } = await expiredAndTaken(Lease);
    await mapper.delete(heir);
    await extend(expired);
    expect((await failure(mapper.create(Lease, { id: newId(), name }))).unique).toEqual(['name']);
  });
});

itTransacts('does not let a transaction revive an item and give its value to another', async () => {
  const { id, name } = await mapper.create(Lease, { id: newId(), name: newId(), expires: inDays(-1) });
  const error = await failure(
    mapper.transaction((tx) => tx.patch(Lease, { id }, { expires: inDays(1) }).create(Lease, { id: newId(), name })),
  );
  expect(uniqueIn(error)).toEqual(['name']);
});

itTransacts('treats a hidden item as missing, in findUnique and when its key is used again', async () => {
  const { id, name } = await mapper.create(Hold, { id: newId(), name: newId(), expires: inDays(-1) });
  expect(await mapper.findUnique(Hold, { name })).toBeUndefined();
  await mapper.patch(Hold, { id }, { note: 'new' }, { upsert: true });
  const heir = await mapper.create(Hold, { id: newId(), name });
  expect([await mapper.get(Hold, { id }), await mapper.findUnique(Hold, { name })]).toEqual([
    { id, note: 'new' },
    heir,
  ]);
});

describe('an expired item', () => {
  const lease = (name, days) => make(Lease, { id: newId(), name, expires: inDays(days) });

  itTransacts('does not compete for a value when it is written', async () => {
    const { id, name } = await mapper.put(lease(newId(), 1));
    const expired = await mapper.put(lease(name, -1));
    await mapper.patch(Lease, { id: expired.id }, { expires: inDays(-2) });
    expect((await mapper.findUnique(Lease, { name })).id).toBe(id);
    expect((await failure(mapper.patch(Lease, { id: expired.id }, { expires: inDays(1) }))).unique).toEqual(['name']);
  });

  itTransacts('hands its value on in the transaction that expires it', async () => {
    const { id, name } = await mapper.put(lease(newId(), 1));
    const next = lease(name, 1);
    await mapper.transaction((tx) => tx.patch(Lease, { id }, { expires: inDays(-1) }).put(next));
    expect((await mapper.findUnique(Lease, { name })).id).toBe(next.id);
  });

  itTransacts('can be deleted together with the item that took its value', async () => {
    const first = await mapper.put(lease(newId(), -1));
    const [second, third] = [await mapper.put(lease(first.name, 1)), lease(first.name, 1)];
    await mapper.transaction((tx) => tx.delete(first).delete(second).put(third));
    expect((await mapper.findUnique(Lease, { name: first.name })).id).toBe(third.id);
  });
});

itTransacts('takes over a claim that is left from a table with other keys', async () => {
  const email = newId();
  const { Put } = mapper.requests.transaction((tx) => tx.create(Member, { id: 'x', email })).TransactItems[1];
  await raw.putItem({
    TableName: Put.TableName,
    Item: { ...Put.Item, owner: { M: { pk: { S: 'a' }, sk: { N: '1' } } } },
  });
  expect(await mapper.findUnique(Member, { email })).toBeUndefined();
  const { id } = await member({ email });
  expect((await mapper.findUnique(Member, { email })).id).toBe(id);
});

itTransacts('changes and releases the value of an item that keeps changing, if no result is wanted', async () => {
  const { id } = await mapper.create(Lease, { id: newId(), name: newId() });
  const client = newClient();
  client.middlewareStack.add((next, { commandName }) => async (args) => {
    if (commandName.startsWith('Transact')) await mapper.patch(Lease, { id }, { note: newId() });
    return next(args);
  });
  const [busy, name] = [mapperWith({ client }), newId()];
  expect((await failure(busy.patch(Lease, { id }, { name }, { maxAttempts: 2 }))).reason).toBe('changed');
  expect(await mapper.findUnique(Lease, { name })).toBeUndefined();
  await busy.patch(Lease, { id }, { name }, { returnValues: 'NONE' });
  expect((await mapper.findUnique(Lease, { name })).id).toBe(id);
  await busy.delete(Lease, { id }, { returnValues: 'NONE' });
  expect(await stored(Lease, { id })).toBeUndefined();
});

describe('a templated key', () => {
  const page = (part) =>
    defineModel(class Page {}, {
      table: 'pages',
      hashKey: { name: 'pk', template: 'org#{org}', casing: 'lower' },
      rangeKey: { name: 'sk', template: `page#{${part}}` },
      unique: [['org', 'slug']],
      attributes: { org: {}, slug: {}, [part]: { attributeName: 'id' } },
    });

  itTransacts('keeps its claims when a property is renamed, and folds their case', async () => {
    const [Before, After] = [page('id'), page('pageId')];
    await mapper.ensureTableExists(Before);
    await mapper.create(Before, { org: 'North', id: 'a', slug: 'home' });
    expect((await failure(mapper.create(After, { org: 'north', pageId: 'b', slug: 'home' }))).unique).toEqual([
      'org',
      'slug',
    ]);
  });
});

it('refuses a class whose table has the name of a table of claims', async () => {
  const Other = defineModel(class Other {}, { table: 'members_unique', attributes: { id: { keyType: 'HASH' } } });
  await expect(mapper.ensureTableExists([Member, Other])).rejects.toThrow(/Other: its table has the name/);
});

itTransacts('keeps the unique lists of a base class beside those of its subclass', async () => {
  const attributes = { id: { keyType: 'HASH' }, a: {}, b: {}, c: {} } as const;
  const Base = defineModel(class Base {}, { table: 'lists', attributes, unique: [['a', 'b']] });
  const Sub = defineModel(class Sub extends Base {}, { attributes: {}, unique: [['a', 'c']] });
  await mapper.ensureTableExists(Sub);
  await mapper.create(Sub, { id: 'x', a: 1, b: 1, c: 1 });
  expect((await failure(mapper.create(Sub, { id: 'y', a: 1, b: 1, c: 2 }))).unique).toEqual(['a', 'b']);
});

itTransacts('does not take the value of an item that a transaction, planned again, no longer expires', async () => {
  const expires = {
    ttl: {},
    computed: { from: ['days', 'closed'], value: ({ days, closed }) => inDays(closed ? days : 9) },
  };
  const attributes = { id: { keyType: 'HASH' }, name: { unique: true }, days: {}, closed: {}, expires };
  const Seat = defineModel(class Seat {}, { table: 'seats', attributes } as never);
  await mapper.ensureTableExists(Seat);
  await mapper.create(Seat, { id: 'a', name: 'front', days: -1, closed: false });
  const [client, Key] = [newClient(), { id: { S: 'a' } }];
  let attempts = 0;
  client.middlewareStack.add((next, { commandName }) => async (args) => {
    if (commandName.startsWith('Transact') && ++attempts === 2) {
      const { Item } = await raw.getItem({ TableName: tableOf(Seat), Key, ConsistentRead: true });
      await store(Seat, { ...Item, days: { N: '1' } });
    }
    return next(args);
  });
  const moved = mapperWith({ client }).transaction((tx) =>
    tx.patch(Seat, { id: 'a' }, { closed: true }).create(Seat, { id: 'b', name: 'front' }),
  );
  expect((await failure(moved)).failures).toMatchObject([{ index: 1, unique: ['name'] }]);
});
