import {
  append,
  attributeNotExists,
  ConditionFailedError,
  defineModel,
  increment,
  UnknownOutcomeError,
} from 'dynamapper';
import { failure, itTransacts, make, newClient, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { M, N, oneTable, S } from '../support/one-table';

const { mapper, mapperWith, define, seed, row, raw, operations } = oneTable();
const number = { type: 'Number' } as const;
const version = { ...number, versionAttribute: true };

describe('with no version', () => {
  it('ten concurrent mutations add ten', async () => {
    const [type, key] = [define({ n: number }), await seed({ n: N(0) })];
    await Promise.all(range(10).map(() => mapper.mutate(type, key, (counter) => (counter.n += 1))));
    expect(await row(key)).toEqual({ n: N(10) });
  });

  it('a mutation of a class with 160 properties says to add one', async () => {
    const attributes = Object.fromEntries(range(160).map((n) => [`p${n}`, number]));
    const change = (item) => (item.p0 = 1);
    await expect(mapper.mutate(define(attributes), await seed(), change)).rejects.toThrow(/Add a @versionAttribute/);
    const key = await seed({ version: N(0) });
    await mapper.mutate(define({ ...attributes, version }), key, change);
    expect(await row(key)).toEqual({ p0: N(1), version: N(1) });
  });
});

describe('a counter that another writer raises before each attempt', () => {
  const type = define({
    n: number,
    stats: { type: 'Record', memberType: number },
    log: { type: 'List', memberType: { type: 'String' }, maxLength: 5 },
  });

  function outrun(key) {
    const client = newClient();
    const rival = { writes: 0 };
    client.middlewareStack.add(
      (next, { commandName }) =>
        async (call) => {
          if (commandName === 'UpdateItemCommand') {
            await mapper.patch(type, key, { n: increment() });
            rival.writes++;
          }
          return next(call);
        },
      { step: 'initialize' },
    );
    return { slow: mapperWith({ client }), rival };
  }

  it.each([
    ['a parent is missing', { 'stats.x': 1 }],
    ['a rule needs the item', { log: append('a') }],
  ])('loses none of those writes to a patch that must read because %s', async (_, changes) => {
    const key = await seed({ n: N(0) });
    const { slow, rival } = outrun(key);
    const patch = slow.patch(type, key, { n: increment(1000), ...changes }, { maxAttempts: 3 });
    expect((await failure(patch)).reason).toBe('changed');
    expect(await row(key)).toEqual({ n: N(rival.writes) });
  });

  it('is still added to by a patch that needs no read', async () => {
    const key = await seed({ n: N(0), stats: M({}) });
    await outrun(key).slow.patch(type, key, { n: increment(1000), 'stats.x': 1 }, { maxAttempts: 1 });
    expect(await row(key)).toEqual({ n: N(1001), stats: M({ x: N(1) }) });
  });

  it('is not lost by upserts that all find its parent missing', async () => {
    const key = { id: newId() };
    const options = { upsert: true, maxAttempts: 3 };
    await Promise.all(range(20).map(() => mapper.patch(type, key, { 'stats.x': increment() }, options)));
    expect(await row(key)).toEqual({ stats: M({ x: N(20) }) });
  });
});

describe('an instance of a row that had no version yet', () => {
  const type = define({ n: number, version });
  async function stale() {
    const instance = await mapper.get(type, await seed());
    await mapper.patch(type, instance, { n: 1 });
    return instance;
  }

  it('cannot delete it once it has one, though one built by hand can', async () => {
    const instance = await stale();
    expect((await failure(mapper.delete(instance))).reason).toBe('version');
    await mapper.delete(make(type, { id: instance.id }));
    expect(await row(instance)).toBeUndefined();
  });

  itTransacts('fails a check', async () => {
    const instance = await stale();
    expect((await failure(mapper.transaction((tx) => tx.check(instance)))).failures[0].reason).toBe('version');
  });
});

describe('a repeat that fails while the first attempt is still on its way', () => {
  const proxy = faultProxy();
  const type = define({ n: number, state: { type: 'String' }, version });
  const impatient = () =>
    mapperWith({
      exactlyOnce: true,
      client: proxy.client({ requestHandler: { requestTimeout: 300, throwOnRequestTimeout: true } }),
    });

  /** Holds the first write back while a rival closes the item. Gives a function that lets it arrive. */
  function holdFirstWrite(key, how) {
    let held;
    proxy.fault = async (operation, input) => {
      if (operation === 'GetItem' || held) return undefined;
      held = input;
      await mapper.patch(type, key, { state: 'closed' });
      if (how === 'timeout') await new Promise((resolve) => setTimeout(resolve, 1000));
      return 'dropRequest';
    };
    return async () => {
      await mapper.patch(type, key, { state: 'open' });
      await raw.transactWriteItems(held).catch(() => undefined);
    };
  }
  const add = (key, options) => failure(impatient().patch(type, key, { n: increment() }, options));
  const open = () => seed({ n: N(0), state: S('open'), version: N(0) });

  itTransacts('has an unknown outcome after a timeout', async () => {
    const key = await open();
    const arrive = holdFirstWrite(key, 'timeout');
    expect(await add(key, { condition: { state: 'open' }, returnValues: 'NONE' })).toBeInstanceOf(UnknownOutcomeError);
    await arrive();
    expect((await row(key)).n).toEqual(N(1));
  });

  itTransacts('is a failure if it was to give a result, and so rests on an item that is past', async () => {
    const key = await open();
    const arrive = holdFirstWrite(key, 'timeout');
    expect(await add(key, { condition: { state: 'open' } })).toBeInstanceOf(ConditionFailedError);
    await arrive();
    expect((await row(key)).n).toEqual(N(0));
  });

  itTransacts('is a failure if the version that it needs is past', async () => {
    const key = await open();
    const arrive = holdFirstWrite(key, 'timeout');
    expect((await add(key, { expectedVersion: 0, returnValues: 'NONE' })).reason).toBe('version');
    await arrive();
    expect((await row(key)).n).toEqual(N(0));
  });

  itTransacts('is a failure after a reset, since its token is then used up', async () => {
    const key = await open();
    const arrive = holdFirstWrite(key, 'reset');
    expect(await add(key, { condition: { state: 'open' }, returnValues: 'NONE' })).toBeInstanceOf(ConditionFailedError);
    await arrive();
    expect((await row(key)).n).toEqual(N(0));
  });
});

describe('an expired item that is hidden', () => {
  const attributes = { n: number, note: { type: 'String' }, expires: { ttl: { afterSeconds: 60, hideExpired: true } } };
  const type = define({ ...attributes, version });
  const past = Math.floor(Date.now() / 1000) - 60;
  const expired = () => seed({ n: N(100), note: S('old'), other: S('old'), expires: N(past), version: N(7) });

  it.each([
    ['an upsert', (key) => mapper.patch(type, key, { n: increment(1) }, { upsert: true })],
    ['an update', (key) => mapper.update(make(type, { ...key, n: 1 }))],
    ['an update that skips', (key) => mapper.update(make(type, { ...key, n: 1 }), { onMissing: 'skip' })],
    ['a put', (key) => mapper.put(make(type, { ...key, n: 1 }), { condition: { id: attributeNotExists() } })],
  ])('is replaced by %s, as if it were missing', async (_, write) => {
    const key = await expired();
    await write(key);
    const { expires, ...rest } = await row(key);
    expect([rest, Number(expires.N) > Date.now() / 1000]).toEqual([{ n: N(1), version: N(0) }, true]);
  });

  it('is missing to a patch, a condition and a delete', async () => {
    const key = await expired();
    expect((await failure(mapper.patch(type, key, { n: 1 }))).reason).toBe('missing');
    expect((await failure(mapper.delete(type, key, { condition: { n: 100 } }))).current).toBeUndefined();
    expect(await mapper.delete(type, key)).toBeUndefined();
  });

  it('can be written through an instance that was read all the same', async () => {
    const key = await expired();
    const instance = await mapper.get(type, key, { hideExpired: false });
    instance.expires = new Date(Date.now() + 60_000);
    expect(await mapper.update(instance)).toMatchObject({ n: 100, version: 8 });
  });
});

it('leaves the item of a longer key template alone', async () => {
  const of = (template, attributes) =>
    defineModel(class Row {}, { table: 'rows', hashKey: { name: 'id', template }, entityAttribute: false, attributes });
  const [User, Order] = [
    of('user:{user}', { user: {}, n: number }),
    of('user:{user}:order:{no}', { user: {}, no: {} }),
  ];
  const user = newId();
  await mapper.create(Order, { user, no: '2' });
  const key = { user: `${user}:order:2` };
  expect((await failure(mapper.patch(User, key, { n: 1 }))).reason).toBe('missing');
  expect((await failure(mapper.delete(User, key))).reason).toBe('exists');
  expect((await failure(mapper.put(make(User, key)))).reason).toBe('exists');
  expect(await mapper.get(Order, { user, no: '2' })).toEqual({ user, no: '2' });
  operations();
  expect(await mapper.patch(User, await mapper.put(make(User, { user: `${user}:own` })), { n: 1 })).toMatchObject({
    n: 1,
  });
  expect(operations()).toEqual(['PutItem', 'UpdateItem']);
});
