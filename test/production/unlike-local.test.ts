import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { networkInterfaces } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { FetchHttpHandler } from '@smithy/fetch-http-handler';
import { DataMapper, defineModel, fromStreamRecord, InvalidItemError, UnknownOutcomeError } from 'dynamapper';
import { startLocalDynamo } from 'dynamapper/testing';
import {
  childEnv,
  endpoint,
  failure,
  harness,
  itTransacts,
  make,
  needs,
  newClient,
  newId,
  range,
} from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { policy } from '../support/like-aws';
import { warningLog } from '../support/warnings';

const attributes = { id: { keyType: 'HASH' }, n: { type: 'Number' }, note: { type: 'String' } } as const;
const Doc = defineModel(class Doc {}, {
  table: 'docs',
  attributes: { ...attributes, version: { versionAttribute: true } },
});
const Post = defineModel(class Post {}, {
  table: 'posts',
  attributes: { ...attributes, at: { type: 'Number', keyType: 'RANGE' } },
  indexes: { byN: { type: 'local', rangeKey: 'n', projection: 'keys' } },
});
const { mapper, mapperWith, prefix, raw, tableOf, stored } = harness(Doc, Post);
const proxy = faultProxy();
warningLog();

it('refuses a filter on what a local index does not hold', async () => {
  const options = { indexName: 'byN', filter: { note: 'x' } };
  for (const read of [mapper.query(Post, { id: 'a' }, options), mapper.scan(Post, { ...options, hydrate: true })])
    await expect(read.toArray()).rejects.toThrow(/Post\.note: index byN does not hold it/);
});

needs('table ARNs')('finds the items of a table that is named by its ARN', async () => {
  const arnOf = async (type) => (await raw.describeTable({ TableName: tableOf(type) })).Table.TableArn;
  const arns = { docs: await arnOf(Doc), posts: await arnOf(Post) };
  const byArn = new DataMapper({ client: raw, tableName: (name) => arns[name] });
  const items = [make(Doc, { id: newId() }), make(Post, { id: newId(), at: 1 })];
  await byArn.batchPut(items);
  items[0].version = 0;
  expect(await byArn.getMany(Doc, [items[0]])).toEqual([items[0]]);
  expect(await byArn.batchGet(items, { ordered: true }).toArray()).toEqual(items);
});

describe("the mapper's own client", () => {
  const { env } = process;
  let own, restore;
  beforeEach(() => {
    const before = { ...env };
    Object.assign(env, childEnv, { AWS_ENDPOINT_URL: proxy.url() });
    own = new DataMapper({ tableNamePrefix: prefix });
    restore = () => {
      for (const name of Object.keys(env)) delete env[name];
      Object.assign(env, before);
    };
    proxy.layers.push(() => setTimeout(500, [200, '{}']));
  });
  afterEach(() => {
    own.close();
    restore();
  });

  it('fails none of a burst that waits long for its sockets', async () => {
    const results = await Promise.allSettled(range(1000).map((id) => own.create(Doc, { id: `burst${id}` })));
    expect([results.filter(({ status }) => status === 'rejected').length, proxy.log.length]).toEqual([0, 1000]);
  });

  it('does not send a write that is aborted while it waits', async () => {
    const first = Promise.all(range(50).map((id) => own.create(Doc, { id: `first${id}` })));
    const error = await failure(own.create(Doc, { id: 'late' }, { abortSignal: AbortSignal.timeout(50) }));
    await first;
    await own.create(Doc, { id: 'next' });
    expect([error.name, proxy.log.length]).toEqual(['TimeoutError', 51]);
  });
});

describe('a write that was never sent', () => {
  it.each([false, true])(
    'is not in doubt after a time-out of the credentials, with cacheMiddleware: %s',
    async (cacheMiddleware) => {
      const timeout = Object.assign(new Error('No answer'), { name: 'TimeoutError' });
      const unsigned = mapperWith({
        client: newClient({ cacheMiddleware, credentials: () => Promise.reject(timeout) }),
      });
      for (const id of ['a', 'b']) expect(await failure(unsigned.put(make(Post, { id, at: 1 })))).toBe(timeout);
    },
  );

  it('is not in doubt after a refused connection under the fetch handler', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const closed = `http://127.0.0.1:${server.address()['port']}`;
    await new Promise((resolve) => server.close(resolve));
    const fetching = (url) =>
      mapperWith({ client: newClient({ endpoint: url, requestHandler: new FetchHttpHandler() }) });
    const error = await failure(fetching(closed).put(make(Post, { id: 'a', at: 1 })));
    expect(error).not.toBeInstanceOf(UnknownOutcomeError);
    proxy.script('dropReply');
    await expect(fetching(proxy.url()).put(make(Post, { id: 'a', at: 1 }))).rejects.toThrow(UnknownOutcomeError);
  });
});

describe('under a policy that forbids return values', () => {
  const request = ({ ReturnValues, ReturnValuesOnConditionCheckFailure, ...input }) => input as never;
  async function staleDoc() {
    const restricted = mapperWith({ client: proxy.client() });
    const stale = await mapper.create(Doc, { id: newId(), n: 1, note: 'kept' });
    await mapper.update(stale);
    // The mapper learns that this client returns the item of a failed condition.
    await failure(restricted.update(stale));
    proxy.layers.push(policy({ forbids: ['ALL_OLD', 'ALL_NEW'] }));
    return { restricted, stale, key: { id: stale['id'] } };
  }

  it('tells a conflict from a missing item', async () => {
    const { restricted, stale } = await staleDoc();
    expect(await failure(restricted.update(stale, { request }))).toMatchObject({
      reason: 'version',
      current: { version: 1 },
    });
    expect((await failure(restricted.patch(Doc, { id: 'none' }, { n: 1 }, { request }))).reason).toBe('missing');
  });

  itTransacts('does so in transactions too', async () => {
    const { restricted, stale } = await staleDoc();
    expect((await failure(restricted.update(stale, { request, exactlyOnce: true }))).reason).toBe('version');
    const { failures } = await failure(restricted.transaction((tx) => tx.update(stale, { request })));
    expect(failures).toMatchObject([{ reason: 'version' }]);
  });

  it('does not guess at a reason where it may not read either', async () => {
    const { restricted, key } = await staleDoc();
    proxy.layers.push(policy({ actions: ['UpdateItem', 'PutItem'] }));
    const error = await failure(restricted.patch(Doc, key, { n: 2 }, { expectedVersion: 0, request }));
    expect([error.reason, error.message]).toEqual([
      'condition',
      expect.stringMatching(/could not be read to tell which/),
    ]);
    expect((await failure(restricted.create(Doc, key, { request }))).reason).toBe('exists');
  });

  it('does not count a broken rule as a skipped item', async () => {
    const { restricted, key } = await staleDoc();
    const Fixed = defineModel(class {}, { table: 'docs', attributes: { ...attributes, note: { readOnly: true } } });
    proxy.layers.push(policy({ actions: ['Query', 'UpdateItem'] }));
    await expect(restricted.query(Fixed, key).patchAll({ note: 'other' }, { request })).rejects.toThrow(/GetItem/);
  });

  it('does not give old values a new version', async () => {
    const doc = await mapper.create(Doc, { id: newId(), n: 1 });
    const old = await mapper.update(Object.assign(doc, { n: 2 }), {
      request: (input) => ({ ...input, ReturnValues: 'ALL_OLD' }),
    });
    expect(old).toMatchObject({ n: 1, version: 0 });
  });

  it('resolves to a partial instance, which cannot erase the item', async () => {
    const { restricted, key } = await staleDoc();
    const unknown = await restricted.patch(Doc, key, { n: 2 }, { request });
    expect((await failure(mapper.update(Object.assign(unknown, { n: 9 })))).reason).toBe('version');
    const result = await restricted.patch(Doc, key, { n: 2 }, { request, expectedVersion: 2 });
    await expect(mapper.put(result, { skipVersionCheck: true })).rejects.toThrow(/would erase/);
    await mapper.update(Object.assign(result, { n: 3 }));
    expect(await stored(Doc, key)).toMatchObject({ n: { N: '3' }, note: { S: 'kept' } });
  });
});

describe('a stream record', () => {
  const [Order, User] = ['orders', 'users'].map((table) => defineModel(class {}, { table, attributes }));
  const Keys = { id: { S: 'a' } };
  const recordOf = (table, images = {}) => ({
    eventName: 'MODIFY',
    eventSourceARN: `arn:aws:dynamodb:us-east-1:000000000000:table/${table}/stream/2026-01-01T00:00:00.000`,
    dynamodb: { Keys, NewImage: Keys, ...images },
  });

  it('is read by the real name of its table', () => {
    const options = { tableName: (name) => `${name}-prod` };
    expect(fromStreamRecord(recordOf('orders-prod'), [User, Order], options).newImage).toBeInstanceOf(Order);
    expect(fromStreamRecord(recordOf('myorders'), [User, Order], { tableNamePrefix: 'my' }).newImage).toBeInstanceOf(
      Order,
    );
  });

  it('gives its new image, although the old one does not fit', () => {
    const change = fromStreamRecord(recordOf('orders', { OldImage: { ...Keys, n: { S: 'one' } } }), [Order]);
    expect({ ...change }).toEqual({ eventName: 'MODIFY', key: { id: 'a' }, newImage: { id: 'a' }, expired: false });
    expect(() => change.oldImage).toThrow(InvalidItemError);
  });
});

describe('a local engine', () => {
  it('says what transactions need, if it is dynalite', async () => {
    const { client, stop } = await startLocalDynamo({ engine: 'dynalite' });
    const local = new DataMapper({ client });
    const calls = [
      local.transaction((tx) => tx.create(Doc, { id: 'a' })),
      local.create(Doc, { id: 'a' }, { exactlyOnce: true }),
      local.transactGet([[Doc, { id: 'a' }]]),
    ];
    const errors = await Promise.all(calls.map(failure)).finally(stop);
    for (const { message } of errors) expect(message).toMatch(/no transactions.*use DynamoDB Local/);
  });

  it("takes no connection on this machine's other addresses", async () => {
    const port = Number(new URL(endpoint).port);
    const reaches = (host) =>
      new Promise((resolve) => {
        const socket = connect({ host, port, timeout: 1000 });
        for (const event of ['connect', 'error', 'timeout'])
          socket.on(event, () => resolve(socket.destroy() && event === 'connect'));
      });
    const addresses = Object.values(networkInterfaces()).flatMap((each) => each.map(({ address }) => address));
    const others = ['127.0.0.2', ...addresses.filter((address) => address !== '127.0.0.1' && !address.includes(':'))];
    expect(await Promise.all(['127.0.0.1', ...others].map(reaches))).toEqual([true, ...others.map(() => false)]);
  });
});
