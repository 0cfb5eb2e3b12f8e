import { defineModel, fromStreamRecord, increment, InvalidSchemaError, toItem } from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { failure, harness, itTransacts, make, newId } from '../support/engine';
import { N, S } from '../support/one-table';

const define = (word, options = {}, attributes = {}) =>
  defineModel(class Member {}, {
    table: 'members',
    hashKey: { name: 'pk', template: 'org#{org}' },
    rangeKey: { name: 'sk', template: `${word}#{id}` },
    attributes: {
      org: { type: 'String' },
      id: { type: 'String' },
      team: { type: 'String' },
      visits: { type: 'Number' },
      ...attributes,
    },
    indexes: { byTeam: { hashKey: 'team', projection: 'keys' } },
    ...options,
  } as never) as new () => Record<string, unknown>;
const ALIASED = { entity: 'User', entityAliases: ['usr', null] };
const User = define('user', ALIASED);
const Bot = define('bot', { entity: 'Bot', entityAliases: [null] });
const { mapper, store, stored, operations } = harness(User);

const rowOf = (org, id, entity, word = 'user') => ({
  pk: S(`org#${org}`),
  sk: S(`${word}#${id}`),
  org: S(org),
  id: S(id),
  team: S(org),
  visits: N(1),
  ...(entity && { _entity: S(entity) }),
});

/** One partition with a user in each spelling, another entity under a user's key, and an unmarked row of another class. */
async function seed() {
  const org = newId();
  const rows = [
    rowOf(org, 'a', 'User'),
    rowOf(org, 'b', 'usr'),
    rowOf(org, 'c', null),
    rowOf(org, 'd', 'Guest'),
    rowOf(org, 'e', null, 'bot'),
  ];
  for (const row of rows) await store(User, row);
  return { org, rows, keys: [...'abcde'].map((id) => ({ org, id })) };
}
const idsOf = (items) =>
  items
    .flatMap((item) => item?.id ?? [])
    .sort()
    .join('');
const entitiesOf = (keys) => Promise.all(keys.map(async (key) => (await stored(User, key))?._entity?.S));

describe('a class with aliases', () => {
  it.each(
    Object.entries({
      find: (type, { keys }) => Promise.all(keys.map((key) => mapper.find(type, key))),
      getMany: (type, { keys }) => mapper.getMany(type, keys),
      'a projection': (type, { keys }) => mapper.getMany(type, keys, { projection: ['id'] }),
      query: (type, { org }) => mapper.query(type, { org }).toArray(),
      scan: (type, { org }) => mapper.scan(type, { filter: { team: org } }).toArray(),
      'a narrow index': (type, { org }) => mapper.query(type, { team: org }, { indexName: 'byTeam' }).toArray(),
      'stream records': (type, { rows }) =>
        rows.map(
          (row) =>
            fromStreamRecord({ eventName: 'INSERT', dynamodb: { Keys: { pk: row.pk, sk: row.sk }, NewImage: row } }, [
              type,
            ])?.newImage,
        ),
    }),
  )('reads its items in each spelling that it lists, and no others, by %s', async (_, read) => {
    const partition = await seed();
    expect(idsOf(await read(User, partition))).toBe('abc');
    expect(idsOf(await read(define('user', { entity: 'User', entityAliases: ['usr'] }), partition))).toBe('ab');
    expect(idsOf(await read(define('user', { entity: 'User', entityAliases: [null] }), partition))).toBe('ac');
  });

  it('counts only its own items', async () => {
    const { org } = await seed();
    expect(await mapper.count(User, { org })).toBe(3);
    expect(await mapper.count(User, undefined, { filter: { team: org } })).toBe(3);
    expect(await mapper.count(User, { team: org }, { indexName: 'byTeam' })).toBe(3);
  });

  it('shares the unmarked rows with another class by their keys', async () => {
    const { org } = await seed();
    const { users, bots } = await mapper.collection({ users: User, bots: Bot }, { org });
    expect([idsOf(users), idsOf(bots)]).toEqual(['abc', 'e']);
  });

  it('is not read together with a class that could take the same items', async () => {
    for (const other of [
      define('bot', { entity: 'usr' }),
      define('user', { entity: 'Guest', entityAliases: [null] }),
      define('user'),
    ])
      await expect(mapper.scan([User, other]).toArray()).rejects.toThrow(/entity/);
    expect(operations()).toEqual([]);
  });

  it('patches an item in one request, and leaves its spelling for the older release', async () => {
    const keys = (await seed()).keys.slice(0, 3);
    for (const key of keys) expect((await mapper.patch(User, key, { visits: increment(1) })).visits).toBe(2);
    expect([operations(), await entitiesOf(keys)]).toEqual([Array(3).fill('UpdateItem'), ['User', 'usr', undefined]]);
  });

  it.each(
    Object.entries({
      put: (key) => mapper.put(User, key),
      upsert: (key) => mapper.patch(User, key, { visits: 2 }, { upsert: true }),
      batch: (key) => mapper.batchPut([make(User, key)]),
    }),
  )('writes the current spelling by %s', async (_, write) => {
    const keys = (await seed()).keys.slice(0, 3);
    for (const key of keys) await write(key);
    expect(await entitiesOf(keys)).toEqual(['User', 'User', 'User']);
  });

  it('does not create an item over one with an earlier spelling', async () => {
    for (const key of (await seed()).keys.slice(1, 3))
      expect((await failure(mapper.create(User, key))).reason).toBe('exists');
  });

  it('makes no item by a patch of a missing one, which has no entity either', async () => {
    const key = { org: newId(), id: 'a' };
    expect([(await failure(mapper.patch(User, key, { visits: 1 }))).reason, await stored(User, key)]).toEqual([
      'missing',
      undefined,
    ]);
  });

  it("changes and deletes no other class's item", async () => {
    const { org, keys, rows } = await seed();
    expect((await failure(mapper.patch(User, keys[3], { visits: 2 }))).reason).toBe('missing');
    expect((await failure(mapper.put(User, keys[3]))).reason).toBe('exists');
    await mapper.scan(User, { filter: { team: org } }).deleteAll();
    const left = await Promise.all(keys.map((key) => stored(key.id === 'e' ? Bot : User, key)));
    expect(left).toEqual([undefined, undefined, undefined, rows[3], rows[4]]);
  });

  it('upgrades an item with an earlier spelling', async () => {
    const type = define('user', { ...ALIASED, upgrades: [(item) => ({ ...item, visits: item.visits * 10 })] });
    const keys = (await seed()).keys.slice(0, 3);
    for (const key of keys) await mapper.patch(type, key, { visits: increment(1) });
    expect((await mapper.getMany(type, keys)).map(({ visits }) => visits)).toEqual([11, 11, 11]);
    expect(await entitiesOf(keys)).toEqual(['User', 'usr', undefined]);
  });

  it.each([
    ['the entity', { _entity: 'User' }, /entityAliases/],
    ['a part of the key', { id: 'z' }, /key/],
  ])('refuses an upgrade that changes %s', async (_, change, message) => {
    const { keys, rows } = await seed();
    const type = define('user', { ...ALIASED, upgrades: [(item) => ({ ...item, ...change })] });
    await expect(mapper.patch(type, keys[1], { visits: 2 })).rejects.toThrow(message);
    expect(await stored(User, keys[1])).toEqual(rows[1]);
  });
});

describe.each([
  ['another entity', { entity: 'usr' }],
  ['no entity', {}],
])('a unique value that was claimed under %s', (_, earlier) => {
  async function releases() {
    const [table, email] = [newId(), { email: { type: 'String', unique: true } }];
    const [Earlier, Aliased, Swept] = [earlier, ALIASED, { entity: 'User' }].map((options) =>
      define('user', { table, ...options }, email),
    );
    await mapper.createTable(Earlier);
    await mapper.create(Earlier, { org: 'o', id: 'a', email: 'a@example.com' });
    return {
      Earlier,
      Aliased,
      Swept,
      Prepared: define('user', { table, entity: 'usr', entityAliases: ['User', null] }, email),
    };
  }
  const refusal = async (type, email) => (await failure(mapper.create(type, { org: 'o', id: newId(), email }))).unique;

  itTransacts('still holds, and is free once its owner gives it up', async () => {
    const { Aliased } = await releases();
    expect(await refusal(Aliased, 'a@example.com')).toEqual(['email']);
    expect((await mapper.findUnique(Aliased, { email: 'a@example.com' })).id).toBe('a');
    await mapper.patch(Aliased, { org: 'o', id: 'a' }, { email: 'b@example.com' });
    expect((await mapper.create(Aliased, { org: 'o', id: 'b', email: 'a@example.com' })).id).toBe('b');
    expect(await refusal(Aliased, 'b@example.com')).toEqual(['email']);
  });

  itTransacts('holds between two releases that each list the spelling of the other', async () => {
    const { Prepared, Aliased } = await releases();
    await mapper.create(Aliased, { org: 'o', id: 'b', email: 'b@example.com' });
    await mapper.create(Prepared, { org: 'o', id: 'c', email: 'c@example.com' });
    expect([await refusal(Prepared, 'b@example.com'), await refusal(Aliased, 'c@example.com')]).toEqual([
      ['email'],
      ['email'],
    ]);
  });

  itTransacts('holds without the alias after a backfill', async () => {
    const { Aliased, Swept } = await releases();
    expect(await backfill(mapper, [Aliased])).toMatchObject({ updated: 1, duplicates: [] });
    expect(await refusal(Swept, 'a@example.com')).toEqual(['email']);
    expect((await mapper.findUnique(Swept, { email: 'a@example.com' })).id).toBe('a');
  });
});

it.each([
  { entityAliases: ['usr'] },
  { entity: 'User', entityAliases: 'usr' },
  { entity: 'User', entityAliases: [''] },
])('refuses the declaration %j', (options) =>
  expect(() => toItem(make(define('user', options), { org: 'o', id: 'a' }))).toThrow(InvalidSchemaError),
);
