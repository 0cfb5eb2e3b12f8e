import { once } from 'node:events';
import { createServer } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { DataMapper, defineModel, increment, UnknownOutcomeError } from 'dynamapper';
import { applyTables, backfill, planTables } from 'dynamapper/admin';
import { keyring } from 'dynamapper/encryption';
import { childEnv, failure, harness, make, newClient, newId } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';

const id = { type: 'String', keyType: 'HASH' } as const;
const Note = defineModel(class Note {}, { table: 'notes', attributes: { id, count: { type: 'Number' } } });
const Card = defineModel(class Card {}, {
  table: 'cards',
  attributes: { id, code: { type: 'String', unique: true }, pin: { type: 'String', encrypted: true } },
});
const { mapper, mapperWith, prefix } = harness(Note);
const proxy = faultProxy();
const never = () => new Promise<never>(() => undefined);
const key = { id: 'a' };
afterEach(() => jest.restoreAllMocks());

async function aborted(call) {
  const [controller, reason] = [new AbortController(), new Error('Enough.')];
  const ended = failure(call({ abortSignal: controller.signal }));
  await setImmediate();
  controller.abort(reason);
  return [await ended, reason];
}

const ITEM_CALLS = {
  get: (m, o) => m.get(Card, key, o),
  'get of several classes': (m, o) => m.get([Card], key, o),
  getMany: (m, o) => m.getMany(Card, [key], o),
  batchGet: (m, o) => m.batchGet([make(Card, key)], o).toArray(),
  transactGet: (m, o) => m.transactGet([[Card, key]], o),
  findUnique: (m, o) => m.findUnique(Card, { code: 'x' }, o),
  query: (m, o) => m.query(Card, key, o).toArray(),
  page: (m, o) => m.scan(Card, o).page(),
  deleteAll: (m, o) => m.scan(Card, o).deleteAll(),
  create: (m, o) => m.create(Card, key, o),
  mutate: (m, o) => m.mutate(Card, key, () => undefined, o),
  transaction: (m, o) => m.transaction((tx) => tx.delete(Card, key), o),
  batchPut: (m, o) => m.batchPut([make(Card, key)], o),
  backfill: (m, o) => backfill(m, [Card], o),
};
const TABLE_CALLS = {
  createTable: (m, o) => m.createTable(Card, o),
  ensureTableExists: (m, o) => m.ensureTableExists(Card, o),
  deleteTable: (m, o) => m.deleteTable(Card, o),
  createGlobalSecondaryIndex: (m, o) => m.createGlobalSecondaryIndex(Card, 'byCode', o),
  planTables: (m, o) => planTables(m, [Card], o),
  applyTables: (m, o) => applyTables(m, [Card], o),
};

describe('abortSignal', () => {
  it.each(Object.entries(ITEM_CALLS))('ends the wait of %s for a keyring', async (_, call) => {
    const [error, reason] = await aborted((options) => call(mapperWith({ encryption: never }), options));
    expect(error).toBe(reason);
  });

  it.each(Object.entries({ ...ITEM_CALLS, ...TABLE_CALLS }))('ends the wait of %s for a name', async (_, call) => {
    const encryption = keyring({ current: 'a', keys: { a: Buffer.alloc(32, 1) } });
    const [error, reason] = await aborted((options) => call(mapperWith({ encryption, tableName: never }), options));
    expect(error).toBe(reason);
  });

  it('ends the wait for the function of a mutate or a transaction', async () => {
    const note = await mapper.create(Note, { id: newId() });
    const controller = new AbortController();
    const hang = () => (controller.abort(), never());
    const error = await failure(mapper.mutate(Note, note, hang, { abortSignal: controller.signal }));
    expect(error).toBe(controller.signal.reason);
    const [other, reason] = await aborted((options) => mapper.transaction(never, options));
    expect(other).toBe(reason);
  });

  it('ends the wait for credentials, and knows that nothing was sent', async () => {
    const waiting = mapperWith({ client: newClient({ credentials: never }) });
    const [error, reason] = await aborted((options) => waiting.create(Note, key, options));
    expect(error).toBe(reason);
  });

  it('ends the wait for a client that ignores it, with an unknown outcome for a write', async () => {
    const deaf = mapperWith({ client: { send: never } });
    const [error, reason] = await aborted((options) => deaf.get(Note, key, options));
    expect(error).toBe(reason);
    expect((await aborted((options) => deaf.create(Note, key, options)))[0]).toBeInstanceOf(UnknownOutcomeError);
  });
});

describe('a load that hangs', () => {
  const hangsOnce = () => jest.fn(async (name) => name).mockImplementationOnce(never);

  it('is started again after a caller gave up, which serves those who still wait', async () => {
    const tableName = hangsOnce();
    const named = mapperWith({ tableName });
    const patient = named.find(Note, key);
    await aborted((options) => named.find(Note, key, options));
    await Promise.all([patient, named.find(Note, key), named.find(Note, key)]);
    expect(tableName).toHaveBeenCalledTimes(2);
  });

  it('is started again by a call that comes ten seconds later', async () => {
    const named = mapperWith({ tableName: hangsOnce() });
    const first = named.find(Note, key);
    jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 11_000);
    expect(await Promise.all([first, named.find(Note, key)])).toEqual([undefined, undefined]);
  });
});

describe("the mapper's own client", () => {
  const server = createServer((incoming, reply) => {
    incoming.resume();
    reply.writeHead(200).write('{');
    const drip = setInterval(() => reply.write(' '), 10);
    reply.on('close', () => clearInterval(drip));
  });
  beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
  afterAll(() => void server.close().closeAllConnections());

  it('gives up on a reply that drips', async () => {
    const AWS_ENDPOINT_URL = `http://127.0.0.1:${server.address()['port']}`;
    jest.replaceProperty(process, 'env', { ...childEnv, AWS_ENDPOINT_URL, AWS_EC2_METADATA_DISABLED: 'true' });
    const real = setTimeout;
    const hurried = (run, millis, ...rest) => real(run, millis === 30_000 ? 300 : millis, ...rest);
    jest.spyOn(globalThis, 'setTimeout').mockImplementation(hurried as never);
    const own = new DataMapper({ tableNamePrefix: prefix });
    const [read, write] = await Promise.all([
      failure(own.get(Note, key)),
      failure(own.patch(Note, key, { count: increment() })),
    ]);
    own.close();
    expect(read).toMatchObject({ name: 'TimeoutError', message: expect.stringContaining('no whole reply') });
    expect(write).toBeInstanceOf(UnknownOutcomeError);
  });
});

it('reads a body that something has paused', async () => {
  const client = newClient();
  const pause = (next) => async (args) => {
    const result = await next(args);
    result.response.body.pause();
    return result;
  };
  client.middlewareStack.add(pause, { step: 'deserialize', priority: 'low' });
  const paused = mapperWith({ client });
  const note = await paused.create(Note, { id: newId() });
  expect(await paused.get(note)).toEqual(note);
});

it('starts no attempt of a transaction after a minute with no answer', async () => {
  let now = Date.now();
  jest.spyOn(Date, 'now').mockImplementation(() => now);
  proxy.fault = () => ((now += 13_000), 'dropRequest');
  const error = await failure(mapperWith({ client: proxy.client() }).transaction((tx) => tx.create(Note, key)));
  expect(error).toBeInstanceOf(UnknownOutcomeError);
  expect(error.token).toBe(proxy.log[0].input.ClientRequestToken);
  expect(proxy.log).toHaveLength(5);
});
