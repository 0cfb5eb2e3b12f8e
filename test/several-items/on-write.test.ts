import { join } from 'node:path';
import {
  attribute,
  defineModel,
  deletedAt,
  hashKey,
  increment,
  onWrite,
  rangeKey,
  table,
  TransactionFailedError,
  versionAttribute,
} from 'dynamapper';
import { importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { failure, harness, itTransacts, make, range } from '../support/engine';

@table('history')
class History {
  @hashKey() orderId: string;
  @rangeKey({ generate: 'ulid' }) id: string;
  @attribute() text: string;
}

@table('totals')
class Total {
  @hashKey() id: string;
  @attribute() count: number;
  @deletedAt() deleted: Date;
  @versionAttribute() version: number;
}

let extra;

@table('orders')
class Order {
  @hashKey() id: string;
  @attribute() status: string;
  @attribute() note: string;
  @attribute({ versioned: false }) count: number;
  @deletedAt() deleted: Date;
  @versionAttribute() version: number;

  @onWrite() audit(tx, { before, after }) {
    tx.create(History, { orderId: this.id, text: `${before?.status}>${after?.status}` });
    if (!before !== !after) tx.patch(Total, { id: 'all' }, { count: increment(after ? 1 : -1) }, { upsert: true });
    return extra?.(tx, this);
  }
}

const { mapper, operations, sent } = harness(History, Total, Order);
const key = { id: 'a' };
const history = async () =>
  (await mapper.scan(History).toArray()).sort((a, b) => (a.id < b.id ? -1 : 1)).map(({ text }) => text);
const total = async () => (await mapper.get(Total, { id: 'all' })).count;
const read = async (status) => Object.assign(await mapper.get(Order, key), { status });

beforeEach(async () => {
  extra = undefined;
  if (process.env.TEST_ENGINE === 'dynalite') return;
  for (const type of [Order, Total, History]) await mapper.scan(type, { withDeleted: true }).deleteAll({ hard: true });
  await mapper.create(Order, { ...key, status: 'new' });
  await mapper.scan(History).deleteAll();
  operations();
});

describe.each([
  ['update', async () => mapper.update(await read('paid'))],
  ['put', async () => mapper.put(await read('paid'))],
  ['a built put', () => mapper.put(Order, { ...key, status: 'paid' }, { overwrite: true })],
  ['a built update', () => mapper.update(make(Order, { ...key, status: 'paid' }), { skipVersionCheck: true })],
  [
    'a partial update',
    async () =>
      mapper.update(Object.assign(await mapper.get(Order, key, { projection: ['note'] }), { status: 'paid' })),
  ],
  ['patch', () => mapper.patch(Order, key, { status: 'paid' })],
  ['mutate', () => mapper.mutate(Order, key, (order) => void (order.status = 'paid'))],
  ['a batch', async () => mapper.batchPut([await read('paid')])],
  ['patchAll', () => mapper.scan(Order).patchAll({ status: 'paid' })],
  [
    'two patches',
    () => mapper.transaction((tx) => tx.patch(Order, key, { status: 'x' }).patch(Order, key, { status: 'paid' })),
  ],
  ['a unit of work', () => mapper.transaction(async (tx) => void ((await tx.get(Order, key)).status = 'paid'))],
])('%s', (_, write) => {
  itTransacts('adds one row, in its own transaction, and none if it changes nothing', async () => {
    await write();
    expect(sent.filter(({ operation }) => /Write|Put|Update/.test(operation))).toHaveLength(1);
    await write();
    expect(await history()).toEqual(['new>paid']);
  });
});

itTransacts('sees a deleted item as gone, and a restored one as new', async () => {
  await mapper.delete(Order, key);
  await mapper.delete(Order, key);
  expect(await total()).toBe(0);
  await mapper.restore(Order, key);
  expect(await total()).toBe(1);
  await mapper.batchDelete([make(Order, key)]);
  await mapper.delete(Order, key, { hard: true });
  expect([await history(), await total()]).toEqual([['new>undefined', 'undefined>new', 'new>undefined'], 0]);
});

itTransacts('runs again on what another writer has stored', async () => {
  const order = Object.assign(await mapper.get(Order, key), { note: 'x' });
  await mapper.patch(Order, key, { status: 'paid' });
  const saved = await mapper.update(order, { skipVersionCheck: true });
  expect([saved.status, await history()]).toEqual(['paid', ['new>paid', 'paid>paid']]);
});

itTransacts('merges the patches that several hooks and the caller make of one item', async () => {
  await mapper.transaction((tx) => {
    for (const n of range(3)) tx.create(Order, { id: `o${n}` });
    tx.patch(Total, { id: 'all' }, { count: increment(10) });
  });
  expect(await mapper.get(Total, { id: 'all' })).toMatchObject({ count: 14, version: 1 });
});

itTransacts('sees an edit of an item that stays deleted', async () => {
  await mapper.delete(Order, key);
  await mapper.scan(Order, { withDeleted: true }).patchAll({ status: 'scrubbed' });
  expect([await history(), await total()]).toEqual([['new>undefined', 'new>scrubbed'], 0]);
});

itTransacts('counts on a total that is marked as deleted', async () => {
  await mapper.delete(Total, { id: 'all' });
  await mapper.delete(Order, key);
  expect((await mapper.restore(Total, { id: 'all' })).count).toBe(0);
});

itTransacts('sees the version that is stored', async () => {
  extra = jest.fn();
  await mapper.patch(Order, key, { count: increment(1) });
  await mapper.patch(Order, key, { note: 'x' });
  expect(extra.mock.calls.map(([, order]) => order.version)).toEqual([0, 1]);
});

itTransacts('stores nothing if the write fails', async () => {
  await expect(mapper.patch(Order, key, { status: 'x' }, { expectedVersion: 7 })).rejects.toMatchObject({
    reason: 'version',
  });
  await expect(mapper.create(Order, key)).rejects.toMatchObject({ reason: 'exists' });
  expect([await history(), await total()]).toEqual([[], 1]);
});

const Link = defineModel(
  class Link {
    declare id: string;
    next(tx) {
      tx.create(Link, { id: `${this.id}x` });
    }
  },
  { table: 'totals', attributes: { id: { keyType: 'HASH' } }, hooks: { onWrite: 'next' } },
);

describe.each([
  ['throws', async () => Promise.reject(new Error('no')), /^no$/],
  ['writes to its own item', (tx) => tx.patch(Order, key, { count: increment(1) }), /without end/],
  ['sets off hooks without end', (tx) => tx.create(Link, { id: 'x' }), /100 actions/],
  ['adds too much', (tx) => range(100).forEach((n) => tx.create(Total, { id: `t${n}` })), /100 actions/],
  ['reads through tx', (tx) => tx.get(Total, { id: 'all' }), /not for a hook/],
  ['adds what fails', (tx) => tx.create(Total, { id: 'all' }), /Action 0: Total .* already exists/],
])('a hook that %s', (_, hook, message) => {
  itTransacts('stops the write', async () => {
    extra = hook;
    await expect(mapper.patch(Order, key, { status: 'x' })).rejects.toThrow(message);
    await expect(mapper.scan(Order).patchAll({ status: 'x' })).rejects.toThrow();
    expect([(await mapper.get(Order, key)).status, await history(), await mapper.count(Total)]).toEqual(['new', [], 1]);
  });
});

itTransacts("blames the caller's action for what its hook adds", async () => {
  extra = (tx) => tx.check(Total, { id: 'none' });
  const error = await failure(mapper.transaction((tx) => tx.put(Total, { id: 'x' }).create(Order, { id: 'b' })));
  expect([error instanceof TransactionFailedError, error.failures]).toMatchObject([
    true,
    [{ index: 1, reason: 'missing' }],
  ]);
  expect(error.CancellationReasons.map(({ Code }) => Code)).toEqual(['None', 'ConditionalCheckFailed']);
});

itTransacts('is in a dry run of a transaction, and not in an import', async () => {
  expect(mapper.requests.transaction((tx) => tx.create(Order, { id: 'b' })).TransactItems).toHaveLength(3);
  expect(() => mapper.requests.create(Order, { id: 'b' })).toThrow(/needs a transaction/);
  await importTable(mapper, Order, join(scratch({ data: 'id\nb\n' }), 'data'));
  expect([await mapper.count(Order), await history()]).toEqual([2, []]);
});
