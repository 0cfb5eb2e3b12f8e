import { setTimeout } from 'node:timers/promises';
import { defineModel } from 'dynamapper';
import { failure, harness, needs, newId } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { policy, slowTables } from '../support/like-aws';

const { mapper: direct, mapperWith, raw, tableOf } = harness();
const proxy = faultProxy();
const slow = () => mapperWith({ client: proxy.client({ retryStrategy: undefined, maxAttempts: 1 }) });
const [itExpires, itAddsIndexes] = [needs('TTL'), needs('adding an index')];

/** Makes classes of one new table, each with some of its indexes. */
function newTable() {
  const table = `slow${newId()}`;
  return (names = [], more = {}) =>
    defineModel(class Row {}, {
      table,
      attributes: { id: { keyType: 'HASH' }, a: {}, b: {}, ...more },
      indexes: Object.fromEntries(names.map((name) => [`by_${name}`, { hashKey: name }])),
    });
}
const expiring = { expiresAt: { ttl: {} } };
const ttlOf = async (type) =>
  (await raw.describeTimeToLive({ TableName: tableOf(type) })).TimeToLiveDescription.TimeToLiveStatus;
const indexesOf = async (type) =>
  (await raw.describeTable({ TableName: tableOf(type) })).Table.GlobalSecondaryIndexes.map(
    ({ IndexName }) => IndexName,
  ).sort();

/** Resolves once the engine has answered a request. */
const answered = (wanted) =>
  new Promise((resolve) =>
    proxy.layers.unshift((operation, input, next) =>
      next(operation, input).finally(() => operation === wanted && resolve(true)),
    ),
  );

describe('ensureTableExists', () => {
  for (const moment of ['while the table is still being created', 'once the table is active']) {
    itExpires(`turns TTL on after an interrupted call, ${moment}`, async () => {
      const [type, tables, controller] = [newTable()([], expiring), slowTables(), new AbortController()];
      proxy.layers.push(tables);
      const first = failure(slow().ensureTableExists(type, { abortSignal: controller.signal }));
      await answered('CreateTable');
      controller.abort();
      await first;
      expect(await ttlOf(type)).toBe('DISABLED');
      if (moment.startsWith('once')) tables.finish();
      await Promise.all([slow().ensureTableExists(type), setTimeout(200).then(tables.finish)]);
      expect(await ttlOf(type)).toBe('ENABLED');
    });
  }

  itExpires('fails where TTL cannot be turned on', async () => {
    const define = newTable();
    await direct.createTable(define());
    proxy.fault = (operation) => operation === 'UpdateTimeToLive' && 'deny';
    await expect(slow().ensureTableExists(define([], expiring))).rejects.toThrow(/AccessDenied/);
  });

  it('asks again when its look at the TTL is throttled', async () => {
    const type = newTable()([], expiring);
    await direct.createTable(type);
    proxy.script(undefined, 'throttle', 'throttle');
    await expect(slow().ensureTableExists(type)).resolves.toBeUndefined();
  });

  it('needs only DescribeTable for a plain table that exists', async () => {
    const define = newTable();
    await direct.createTable(define());
    proxy.layers.push(policy({ actions: ['DescribeTable'] }));
    await expect(slow().ensureTableExists(define())).resolves.toBeUndefined();
  });

  itAddsIndexes('waits for the indexes of its classes, and for no other', async () => {
    const [define, tables] = [newTable(), slowTables()];
    await direct.createTable(define(['a']));
    proxy.layers.push(tables);
    const adding = slow().createGlobalSecondaryIndex(define(['b']), 'by_b');
    await answered('UpdateTable');
    await slow().ensureTableExists(define(['a']));
    await slow().ensureGlobalSecondaryIndexExists(define(['a']), 'by_a');
    const own = slow().ensureTableExists(define(['b']));
    expect(await Promise.race([own, setTimeout(300, 'waiting')])).toBe('waiting');
    tables.finish();
    await Promise.all([adding, own]);
  });
});

itAddsIndexes('adds the indexes that several callers ensure at once', async () => {
  const define = newTable();
  await direct.createTable(define());
  proxy.layers.push(slowTables(300));
  const type = define(['a', 'b']);
  await Promise.all(['by_a', 'by_a', 'by_b'].map((name) => slow().ensureGlobalSecondaryIndexExists(type, name)));
  expect(await indexesOf(type)).toEqual(['by_a', 'by_b']);
});

itAddsIndexes('reports a limit that waiting cannot lift', async () => {
  const define = newTable();
  await direct.createTable(define());
  proxy.layers.push((operation, input, next) =>
    operation === 'UpdateTable' ? [400, '{"__type":"x#LimitExceededException"}'] : next(operation, input),
  );
  expect((await failure(slow().ensureGlobalSecondaryIndexExists(define(['a']), 'by_a'))).name).toBe(
    'LimitExceededException',
  );
});

for (const call of ['deleteTable', 'ensureTableNotExists']) {
  itAddsIndexes(`${call} waits until an index is built`, async () => {
    const define = newTable();
    const type = define(['a']);
    await direct.createTable(define());
    proxy.layers.push(slowTables(500));
    const adding = slow()
      .createGlobalSecondaryIndex(type, 'by_a')
      .catch(() => undefined);
    await answered('UpdateTable');
    await slow()[call](type);
    expect((await failure(raw.describeTable({ TableName: tableOf(type) }))).name).toBe('ResourceNotFoundException');
    await adding;
  });
}

it('says that a table was created, where a later step is denied', async () => {
  proxy.layers.push(policy({ actions: ['CreateTable'] }));
  const { name, message } = await failure(slow().createTable(newTable()()));
  expect([name, message]).toEqual([
    'AccessDeniedException',
    expect.stringMatching(/was created, but a later step was denied/),
  ]);
});
