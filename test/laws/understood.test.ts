import {
  append,
  defineModel,
  increment,
  InvalidSchemaError,
  InvalidValueError,
  LimitExceededError,
  UnknownOutcomeError,
} from 'dynamapper';
import { applyTables, backfill, planTables } from 'dynamapper/admin';
import { failure, harness, itTransacts, make, needs, newId } from '../support/engine';
import { errorBody, faultProxy } from '../support/fault-proxy';

const id = { type: 'String', keyType: 'HASH' } as const;
type Type = new () => Record<string, unknown>;
const define = (name, table, attributes, more = {}) =>
  defineModel({ [name]: class {} }[name], { table, attributes: { id, ...attributes }, ...more }) as never as Type;
const Log = define('Log', 'logs', {
  count: { type: 'Number' },
  lines: { type: 'List', memberType: { type: 'String' } },
  updatedAt: { type: 'Date', format: 'iso', timestamp: 'updated' },
});
const { mapper, mapperWith, raw, tableOf, operations } = harness(Log);
const proxy = faultProxy();
const proxied = () => mapperWith({ client: proxy.client() });
afterEach(() => jest.restoreAllMocks());

/** The next requests get this body with a 200, and never reach the engine. */
function answer(body, times = Infinity) {
  proxy.layers.push((name, input, next) => (times-- > 0 ? [200, body] : next(name, input)));
}

describe('a reply that is not what the operation returns', () => {
  const key = { id: 'kept' };
  beforeAll(() => mapper.create(Log, key));
  const READS = {
    scan: async (m) => (await m.scan(Log, { filter: key }).toArray()).length,
    query: async (m) => (await m.query(Log, key).toArray()).length,
    count: (m) => m.count(Log, key),
    getMany: async (m) => (await m.getMany(Log, [key])).filter(Boolean).length,
  };

  describe.each(['', '{}', 'null', '<html>OK</html>'])('such as %j', (body) => {
    it.each(Object.entries(READS))('makes %s try again', async (_, read) => {
      answer(body, 1);
      expect(await read(proxied())).toBe(1);
    });

    itTransacts('makes transactGet try again', async () => {
      answer(body, 1);
      expect(await proxied().transactGet([[Log, key]])).toMatchObject([key]);
    });

    it('confirms no batch', async () => {
      answer(body, 1);
      const log = make(Log, { id: newId() });
      await proxied().batchPut([log], { overwrite: true });
      expect(await mapper.exists(Log, log)).toBe(true);
    });

    it('leaves the outcome of an increment unknown', async () => {
      answer(body);
      await expect(proxied().patch(Log, key, { count: increment() })).rejects.toThrow(UnknownOutcomeError);
      expect(proxy.log).toHaveLength(1);
    });

    it('is not taken for a missing table', async () => {
      answer(body);
      await expect(proxied().ensureTableNotExists(Log)).rejects.toThrow('The reply to DescribeTable is not');
    });
  });

  it('is one with no body, where {} would be right', async () => {
    answer('');
    await expect(proxied().find(Log, key)).rejects.toThrow('The reply to GetItem is not');
    await expect(proxied().create(Log, { id: newId() })).rejects.toThrow(UnknownOutcomeError);
    await expect(proxied().delete(Log, key)).rejects.toThrow(UnknownOutcomeError);
  });
});

describe('ensureTableExists', () => {
  const ttl = { until: { type: 'Date', ttl: true } };
  const ttlOf = async (type) =>
    (await raw.describeTimeToLive({ TableName: tableOf(type) })).TimeToLiveDescription.TimeToLiveStatus;
  async function existing(hasItem) {
    const table = `table_${newId()}`;
    const Before = define('Before', table, {});
    await mapper.createTable(Before);
    if (hasItem) await mapper.create(Before, { id: 'a' });
    return table;
  }

  needs('TTL')('turns TTL on for an empty table, and then reads no items', async () => {
    const After = define('After', await existing(false), ttl);
    await mapper.ensureTableExists(After);
    expect(await ttlOf(After)).toBe('ENABLED');
    operations();
    await mapper.ensureTableExists(After);
    expect(operations()).toEqual(['DescribeTable', 'DescribeTimeToLive']);
  });

  needs('TTL')('refuses to turn TTL on for a new table that has items', async () => {
    const After = define('After', await existing(true), ttl);
    await expect(mapper.ensureTableExists(After)).rejects.toThrow(/TTL on until .*tables apply/);
    expect(await ttlOf(After)).toBe('DISABLED');
  });

  it('takes a table with items on an engine that has no TTL', async () => {
    const After = define('After', await existing(true), ttl);
    proxy.layers.push(async (name, input, next) => {
      const [status, body] = await next(name, input);
      return [status, body.replace(':ddblocal:', ':us-east-1:')];
    });
    await proxied().ensureTableExists(After);
  });

  it.each(['DescribeTimeToLive', 'Scan'])('fails if %s is denied', async (denied) => {
    const After = define('After', await existing(false), ttl);
    proxy.fault = (operation) => (operation === denied ? 'deny' : undefined);
    expect((await failure(proxied().ensureTableExists(After))).name).toBe('AccessDeniedException');
  });

  itTransacts('refuses unique values on a table that has items, until they are applied', async () => {
    const attributes = { code: { type: 'String', unique: true } };
    await mapper.ensureTableExists(define('After', await existing(false), attributes));
    const After = define('After', await existing(true), attributes);
    for (let run = 0; run < 2; run++)
      await expect(mapper.ensureTableExists(After)).rejects.toThrow(/After: .*tables apply.*backfill/);
    await applyTables(mapper, [After]);
    await backfill(mapper, [After]);
    await mapper.ensureTableExists(After);
  });

  it.each([
    [
      'settings.streamViewType',
      [{}, { settings: { streamViewType: 'KEYS_ONLY' } }],
      [{}, { settings: { streamViewType: 'NONE' } }],
    ],
    ['TTL would also delete items by Two.until', [ttl], [{ until: { type: 'Number' } }]],
    [
      'refuse writes of Two.code',
      [{ code: { type: 'String', indexKeyConfigurations: { byCode: 'HASH' } } }],
      [{ code: { type: 'Number' } }],
    ],
  ])('refuses classes that clash, before any request: %s', async (text, one: object[], two: object[]) => {
    const types = [Log, define('One', 'shared', one[0], one[1]), define('Two', 'shared', two[0], two[1])];
    await expect(mapper.ensureTableExists(types)).rejects.toThrow(text);
    await expect(mapper.createTable(types)).rejects.toThrow(text);
    expect(operations()).toEqual([]);
    await expect(planTables(mapper, types)).rejects.toThrow(InvalidSchemaError);
  });
});

describe.each([
  ['accepts its signature', false],
  ['refuses its signature', true],
])('a host whose clock is an hour ahead, where the service %s', (_, isStrict) => {
  const table = `seats_${newId()}`;
  const code = { type: 'String', unique: true };
  const until = { type: 'Date', ttl: { hideExpired: true } };
  const [Seat, Named] = [
    define('Seat', table, { until, count: { type: 'Number' } }),
    define('Named', table, { until, code }),
  ];
  const realNow = Date.now;
  const inMinutes = (minutes) => new Date(realNow() + minutes * 60_000);
  // With no TTL, so that the engine deletes nothing.
  beforeAll(() => mapper.ensureTableExists(define('Plain', table, { code })));

  /** A mapper that has yet to send its first request. */
  function ahead() {
    jest.spyOn(Date, 'now').mockImplementation(() => realNow() + 3_600_000);
    let isFirst = isStrict;
    proxy.layers[0] = (name, input, next) => {
      if (!isFirst) return next(name, input);
      isFirst = false;
      return [400, errorBody('InvalidSignatureException', { message: 'Signature not yet current' })];
    };
    return proxied();
  }
  const live = (type, values = {}) => mapper.create(type, { id: newId(), until: inMinutes(30), ...values });

  it('finds a live item', async () => {
    const { id } = await live(Seat);
    expect(await ahead().exists(Seat, { id })).toBe(true);
    expect(await ahead().query(Seat, { id }).toArray()).toHaveLength(1);
    expect(await ahead().count(Seat, { id })).toBe(1);
    expect(await ahead().parallelScan(Seat, 2, { filter: { id } }).toArray()).toHaveLength(1);
    expect(await ahead().patch(Seat, { id }, { count: 1 })).toMatchObject({ count: 1 });
  });

  it('does not write over a live item', async () => {
    const { id } = await live(Seat, { count: 5 });
    expect((await failure(ahead().create(Seat, { id }))).reason).toBe('exists');
    expect(await ahead().patch(Seat, { id }, { count: increment() }, { upsert: true })).toMatchObject({ count: 6 });
  });

  it('writes over an item that has expired', async () => {
    const { id } = await live(Seat, { until: inMinutes(-5) });
    expect(await ahead().create(Seat, { id, count: 1 })).toMatchObject({ count: 1 });
  });

  itTransacts("takes no live item's unique value, and claims that of its own", async () => {
    const { id, code } = await live(Named, { code: newId() });
    expect((await failure(ahead().create(Named, { id: newId(), code }))).unique).toEqual(['code']);
    expect((await failure(ahead().transaction((tx) => tx.create(Named, { id })))).failures[0].reason).toBe('exists');
    const own = await ahead().create(Named, { id: newId(), code: newId(), until: inMinutes(30) });
    expect(await ahead().findUnique(Named, { code: own.code })).toEqual(own);
  });
});

describe('what only DynamoDB can refuse', () => {
  const line = 'x'.repeat(250_000);
  const growth = { lines: append(line) };

  it('names the item that would grow too large', async () => {
    const key = { id: newId() };
    await mapper.create(Log, { ...key, lines: [line] });
    const error = await failure(mapper.patch(Log, key, growth));
    expect(error).toBeInstanceOf(LimitExceededError);
    expect(error.message).toMatch(new RegExp(`^Log .*${key.id}.*400 KB.*items of its own`));
  });

  itTransacts('names it in a transaction too', async () => {
    const key = { id: newId() };
    await mapper.create(Log, { ...key, lines: [line] });
    for (const call of [
      () => mapper.transaction((tx) => tx.create(Log, { id: newId() }).patch(Log, key, growth)),
      () => mapper.patch(Log, key, growth, { exactlyOnce: true, returnValues: 'NONE' }),
    ]) {
      const error = await failure(call());
      expect(error).toBeInstanceOf(LimitExceededError);
      expect(error.message).toContain(key.id);
    }
  });

  itTransacts('explains a token that is repeated with a new timestamp', async () => {
    const key = { id: newId() };
    await mapper.create(Log, key);
    const options = { token: `${tableOf(Log)}${key.id}` };
    const repeat = () => mapper.transaction((tx) => tx.patch(Log, key, { count: increment() }), options);
    await repeat();
    const error = await failure(repeat());
    expect(error).toBeInstanceOf(InvalidValueError);
    expect(error.message).toMatch(new RegExp(`Log .*${key.id}.*@updatedAt.*leave out token`));
    expect(await mapper.get(Log, key)).toMatchObject({ count: 1 });
  });
});
