import * as is from 'dynamapper';
import { defineModel, embed } from 'dynamapper';
import { failure, itTransacts, newId } from '../support/engine';
import { M, N, NULL, oneTable, S } from '../support/one-table';

const { mapper, mapperWith, define, seed, row, store, sent, operations } = oneTable();
const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;

async function tableOf(type, attributes, options, items) {
  defineModel(type, { table: newId(), attributes, ...options });
  await mapper.createTable(type);
  for (const item of items) await store(type, item);
  operations();
  return type;
}
const ids = (list) => list.map(({ id }) => id).sort();

describe('an expired item', () => {
  const ago = (seconds) => N(Math.floor(Date.now() / 1000) - seconds);
  const Session = define({ expires: { ttl: {} } });

  it('is missing, unless the read or the class says otherwise', async () => {
    const key = await seed({ expires: ago(3600) });
    expect([
      await mapper.find(Session, key),
      await mapper.count(Session, key),
      await mapper.getMany(Session, [key]),
    ]).toEqual([undefined, 0, [undefined]]);
    expect(await mapper.exists(Session, key, { hideExpired: false })).toBe(true);
    expect(await mapper.exists(define({ expires: { ttl: { hideExpired: false } } }), key)).toBe(true);
  });

  it.each([N(0), ago(6 * 365 * 86_400), S('1')])('is there, where DynamoDB ignores the TTL %j', async (expires) => {
    const key = await seed({ expires });
    expect([await mapper.exists(Session, key), await mapper.count(Session, key)]).toEqual([true, 1]);
  });

  it('is missing from an index that lacks the TTL, which is defined as before', async () => {
    const attributes = { id: { keyType: 'HASH' }, user: text };
    const options = { indexes: { byUser: { hashKey: 'user', projection: 'keys' } } };
    const items = [
      { id: S('old'), user: S('u'), expires: ago(3600) },
      { id: S('new'), user: S('u'), expires: ago(-3600) },
    ];
    const Bare = await tableOf(class Bare {}, attributes, options, items);
    const table = is.getTableName(Bare.prototype);
    const Login = defineModel(class Login {}, {
      table,
      attributes: { ...attributes, expires: { ttl: {} } },
      ...options,
    } as never);
    expect(ids(await mapper.query(Login, { user: 'u' } as never, { indexName: 'byUser' }).toArray())).toEqual(['new']);
    const Fresh = defineModel(class Fresh {}, {
      table: newId(),
      attributes: { ...attributes, expires: { ttl: {} } },
      ...options,
    } as never);
    await mapper.createTable(Fresh).catch(() => undefined);
    expect(sent.find(({ operation }) => operation === 'CreateTable').GlobalSecondaryIndexes[0].Projection).toEqual({
      ProjectionType: 'KEYS_ONLY',
    });
  });
});

const ATTRIBUTES = { id: { keyType: 'HASH' }, group: text, state: text, note: text };

// In each table, `a` stores the value, `b` only shows it, and `c` has another.
const kinds = {
  'an initial value': () =>
    tableOf(
      class Task {
        state = 'keep';
      },
      ATTRIBUTES,
      index(),
      rows({}),
    ),
  'an initial value of construct': () => {
    class Task {
      constructor(values) {
        Object.assign(this, { state: 'keep' }, values);
      }
    }
    return tableOf(Task, ATTRIBUTES, { ...index(), construct: (values) => new Task(values) }, rows({}));
  },
  'a getter': () =>
    tableOf(
      class Task {
        id;
        get state() {
          return this.id === 'c' ? 'other' : 'keep';
        }
      },
      ATTRIBUTES,
      index(),
      rows({}),
    ),
  'a part of an index key': () =>
    tableOf(
      class Task {},
      ATTRIBUTES,
      index({ byState: { hashKey: { name: 'gpk', template: 's#{state}' } } }),
      rows({ gpk: S('s#keep') }),
    ),
  'an upgrade': () =>
    tableOf(
      class Task {},
      ATTRIBUTES,
      { ...index(), upgrades: [({ status, ...item }) => ({ state: status, ...item })] },
      rows({ status: S('keep') }, { _schema: N(1) }),
    ),
};
const index = (more = {}) => ({ indexes: { narrow: { hashKey: 'group', projection: ['state'] }, ...more } });
const rows = (shown, current = {}) => [
  { id: S('a'), group: S('g'), state: S('keep'), ...current },
  { id: S('b'), group: S('g'), ...shown },
  { id: S('c'), group: S('g'), state: S('other'), ...current },
];

describe.each(Object.entries(kinds))('a value that comes from %s', (_, create) => {
  it('is what every filter sees', async () => {
    const Task = await create();
    for (const [filter, expected] of [
      [{ state: 'keep' }, ['a', 'b']],
      [{ state: is.notEquals('keep') }, ['c']],
      [is.not({ state: is.beginsWith('k') }), ['c']],
      [{ state: null }, []],
      [{ state: is.attributeExists() }, ['a', 'b', 'c']],
    ]) {
      const narrow = { filter, indexName: 'narrow' };
      expect([
        ids(await mapper.scan(Task, { filter }).toArray()),
        ids(await mapper.scan(Task, { filter, projection: ['id'] }).toArray()),
        ids((await mapper.parallelScan(Task, 2, { filter, limit: 5 }).page()).items),
        ids(await mapper.query(Task, { group: 'g' }, narrow).toArray()),
        ids(await mapper.query(Task, { group: 'g' }, { ...narrow, hydrate: true }).toArray()),
      ]).toEqual(Array(5).fill(expected));
      expect([
        await mapper.count(Task, undefined, { filter }),
        await mapper.count(Task, { group: 'g' }, narrow),
      ]).toEqual([expected.length, expected.length]);
    }
  });

  it('is not shown for being in a filter', async () => {
    const [read] = await mapper
      .query(await create(), { id: 'a' }, { filter: { state: 'keep' }, projection: ['group'] })
      .toArray();
    expect(JSON.parse(JSON.stringify(read))).toEqual({ group: 'g' });
  });

  it('keeps its item from deleteAll, and gives it to patchAll', async () => {
    const Task = await create();
    expect(await mapper.scan(Task, { filter: { state: is.notEquals('keep') } }).deleteAll()).toEqual({
      deleted: 1,
      skipped: 0,
    });
    expect(await mapper.scan(Task, { filter: { state: 'keep' } }).patchAll({ note: 'n' })).toEqual({
      patched: 2,
      skipped: 0,
    });
  });

  itTransacts('is what a condition sees, in one request where it is stored', async () => {
    const Task = await create();
    const [keeps, differs] = [{ condition: { state: 'keep' } }, { condition: { state: is.notEquals('keep') } }];
    expect((await failure(mapper.delete(Task, { id: 'b' }, differs))).reason).toBe('condition');
    expect((await failure(mapper.transaction((tx) => tx.check(Task, { id: 'b' }, differs)))).failures[0].reason).toBe(
      'condition',
    );
    expect((await mapper.delete(Task, { id: 'b' }, keeps)).state).toBe('keep');
    operations();
    await mapper.delete(Task, { id: 'a' }, keeps);
    expect(operations()).toEqual(['DeleteItem']);
  });
});

it('keeps the row whose part is only in the key of the table', async () => {
  const items = ['keep', 'go'].map((id) => ({ pk: S(`c#${id}`) }));
  const Order = await tableOf(
    class Order {},
    { customerId: text },
    { hashKey: { name: 'pk', template: 'c#{customerId}' } },
    items,
  );
  await mapper.scan(Order, { filter: { customerId: is.notEquals('keep') } }).deleteAll();
  expect(await mapper.scan(Order).toArray()).toEqual([{ customerId: 'keep' }]);
});

describe('an initial value', () => {
  const Prefs = defineModel(
    class Prefs {
      size = 12;
    },
    { attributes: { size: number } },
  );
  const User = define(
    { prefs: embed(Prefs), visits: number, name: text },
    {},
    class User {
      prefs = new Prefs();
      visits = 5;
    },
  );

  it.each([{}, { prefs: M({}) }, { prefs: NULL, visits: NULL }, { prefs: M({ size: NULL }) }])(
    'is seen at any depth, and in place of a NULL: %j',
    async (item) => {
      const key = await seed(item);
      const count = (filter) => mapper.count(User, key, { filter });
      expect([
        await count({ 'prefs.size': 12, visits: 5 }),
        await count({ 'prefs.size': is.notEquals(12) }),
        await count({ visits: null }),
      ]).toEqual([1, 0, 0]);
    },
  );

  it.each([{}, { prefs: NULL }])('is stored whole once it is edited: %j', async (item) => {
    const Look = defineModel(
      class Look {
        size = 12;
      },
      { attributes: { size: number, font: text } as never },
    );
    const type = define(
      { prefs: embed(Look) },
      {},
      class User {
        prefs = new Look();
      },
    );
    const key = await seed(item);
    await mapper.mutate(type, key, (user) => void (user.prefs.font = 'f'));
    expect(await row(key)).toEqual({ prefs: M({ size: N(12), font: S('f') }) });
  });

  it.each([
    [{ credits: is.increment(-3) }, { credits: N(7) }],
    [{ tags: is.append('y') }, { tags: { L: [S('x'), S('y')] } }],
    [{ rights: is.addToSet('write') }, { rights: { SS: ['read', 'write'] } }],
    [{ credits: is.ifNotExists(1) }, { credits: N(10) }],
    [{ 'prefs.size': is.increment(1) }, { prefs: M({ size: N(13) }) }],
  ])('is what an operator starts from: %j', async (changes, stored) => {
    const attributes = {
      credits: number,
      tags: { type: 'List', memberType: text },
      rights: { type: 'Set', memberType: 'String' },
      prefs: embed(Prefs),
    };
    const type = define(
      attributes,
      {},
      class Account {
        credits = 10;
        tags = ['x'];
        rights = new Set(['read']);
        prefs = new Prefs();
      },
    );
    const key = await seed();
    await mapper.patch(type, key, changes, { condition: { credits: is.greaterThanOrEqualTo(3) } });
    expect(await row(key)).toEqual(stored);
  });

  it('is not let through by a request that the caller is to send', () => {
    expect(mapper.requests.scan(User, { filter: { visits: 6 } }).FilterExpression).toBe('#0 = :0');
  });

  it('is not seen by attributeType, which finds the items that lack it', async () => {
    const filter = is.not({ visits: is.attributeType('N') });
    expect([
      await mapper.count(User, await seed(), { filter }),
      await mapper.count(User, await seed({ visits: N(5) }), { filter }),
    ]).toEqual([1, 0]);
  });

  it('does not let a write through once another has stored a value', async () => {
    const key = await seed();
    const read = await mapper.get(User, key);
    await mapper.patch(User, key, { visits: 6 });
    const error = await failure(mapper.update(Object.assign(read, { name: 'n' }), { condition: { visits: 5 } }));
    expect([error.reason, await row(key)]).toEqual(['condition', { visits: N(6) }]);
  });

  it('stops a filter that would have to compare it, if it cannot be stored', async () => {
    const type = define(
      { quota: number },
      {},
      class Plan {
        quota = Infinity;
      },
    );
    const key = await seed();
    await expect(mapper.query(type, key, { filter: is.not({ quota: is.greaterThan(5) }) }).deleteAll()).rejects.toThrow(
      /quota: .*Infinity/,
    );
    expect(await row(key)).toEqual({});
  });

  it('costs attributeType nothing', async () => {
    await mapper.count(User, await seed(), { filter: { visits: is.attributeType('N') } });
    expect(sent).toMatchObject([{ Select: 'COUNT' }]);
  });

  it('costs a filter on other properties nothing', async () => {
    await mapper.count(User, await seed(), { filter: { name: 'n' } });
    expect(sent).toMatchObject([{ Select: 'COUNT', FilterExpression: '#1 = :1' }]);
  });
});

it('reads strongly for deleteAll and patchAll, where it can', async () => {
  const Task = await kinds['an initial value']();
  const consistencyOf = async (work) => (
    operations(),
    await work(),
    sent.find(({ operation }) => /Scan|Query/.test(operation)).ConsistentRead
  );
  expect([
    await consistencyOf(() => mapperWith({ readConsistency: 'eventual' }).scan(Task).patchAll({ note: 'n' })),
    await consistencyOf(() => mapper.scan(Task, { readConsistency: 'eventual' }).patchAll({ note: 'n' })),
    await consistencyOf(() => mapper.scan(Task, { indexName: 'narrow' }).patchAll({ note: 'n' })),
    await consistencyOf(() => mapper.query(Task, { id: 'a' }).deleteAll()),
  ]).toEqual([true, undefined, undefined, true]);
});
