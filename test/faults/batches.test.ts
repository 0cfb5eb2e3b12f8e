import { setTimeout } from 'node:timers/promises';
import {
  attribute,
  BatchIncompleteError,
  hashKey,
  InvalidValueError,
  rangeKey,
  table,
  UnknownOutcomeError,
} from 'dynamapper';
import { failure, gather, harness, make, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { Account } from '../support/shop';

/** It has no version, so its writes need no condition and go 25 to a request. */
@table('orders')
class Order {
  @hashKey() customerId: string;
  @rangeKey() orderId: string;
  @attribute() total: number;
  @attribute() extra: string;
}

const { mapper, mapperWith } = harness(Order, Account);
const proxy = faultProxy();
const faulty = () => mapperWith({ client: proxy.client() });
const orders = (count, customerId = newId()) =>
  range(count).map((n) => make(Order, { customerId, orderId: `${1000 + n}` }));
const storedIds = async ([{ customerId }]) =>
  (await mapper.query(Order, { customerId }, { projection: ['orderId'] }).toArray()).map(({ orderId }) => orderId);
const ids = (list) => list.map(({ orderId }) => orderId);

/** Every entry that was taken is either stored or reported, and nothing is in flight. */
async function expectAccounted(error, taken) {
  expect(error).toBeInstanceOf(BatchIncompleteError);
  expect(proxy.inFlight).toBe(0);
  expect(error.processed + error.unprocessed.length).toBe(taken.length);
  expect([...(await storedIds(taken)), ...ids(error.unprocessed)].sort()).toEqual(ids(taken));
}

it('sends unprocessed entries again, and reports progress', async () => {
  const [list, progress] = [orders(10), []];
  proxy.script('unprocessed', undefined, 'unprocessed');
  await faulty().batchPut(list, { onProgress: (counts) => progress.push(counts) });
  expect(progress).toEqual([
    { processed: 7, pending: 3, retries: 0 },
    { processed: 10, pending: 0, retries: 1 },
  ]);
  expect(await faulty().getMany(Order, list)).toEqual(list);
  expect(proxy.log).toHaveLength(4);
});

it.each(['allUnprocessed', 'throttle'])(
  'gives up on a table that answers %s for ever, and reports the instances',
  async (fault) => {
    const list = orders(10);
    proxy.fault = () => fault;
    const error = await failure(faulty().batchPut(list, { maxAttempts: 3 }));
    await expectAccounted(error, list);
    expect(error.unprocessed[0]).toBe(list[0]);
    expect((await failure(faulty().getMany(Order, list, { maxAttempts: 2 }))).message).toMatch(
      /throttled|ProvisionedThroughput/,
    );
  },
);

it('leaves nothing in flight when one chunk of a large batch fails', async () => {
  const [list, taken] = [orders(2000), []];
  let requests = 0;
  proxy.fault = async () => (++requests === 12 ? 'deny' : setTimeout(20));
  const error = await failure(
    faulty().batchPut(
      (function* () {
        for (const order of list) yield (taken.push(order), order);
      })(),
    ),
  );
  await expectAccounted(error, taken);
  expect([error.cause.name, taken.length < 1000]).toEqual(['AccessDeniedException', true]);
});

it('accounts for the entries before an invalid one', async () => {
  const list = orders(100);
  list[70].total = NaN;
  const error = await failure(faulty().batchPut(list));
  await expectAccounted(error, list.slice(0, 71));
  expect(error.cause).toBeInstanceOf(InvalidValueError);
});

it('accounts for the entries of a source that throws', async () => {
  const list = orders(60);
  const error = await failure(
    faulty().batchPut(
      (async function* () {
        yield* list;
        throw new Error('source');
      })(),
    ),
  );
  await expectAccounted(error, list);
  expect(error.cause.message).toBe('source');
});

it('accounts for the entries of an aborted batch', async () => {
  const [list, controller] = [orders(500), new AbortController()];
  const error = await failure(
    faulty().batchPut(list, {
      concurrency: 1,
      abortSignal: controller.signal,
      onProgress: ({ processed }) => processed >= 50 && controller.abort(),
    }),
  );
  await expectAccounted(error, list.slice(0, error.processed + error.unprocessed.length));
});

it('stops, and closes its source, when the loop is left', async () => {
  let [pulled, closed] = [0, false];
  function* source() {
    try {
      for (const order of orders(5000)) yield (pulled++, order);
    } finally {
      closed = true;
    }
  }
  for await (const order of faulty().batchPut(source(), { concurrency: 2 })) if (order) break;
  const requests = proxy.log.length;
  expect([proxy.inFlight, closed, pulled <= 125]).toEqual([0, true, true]);
  await setTimeout(100);
  expect(proxy.log).toHaveLength(requests);
});

it('keeps to its concurrency', async () => {
  proxy.fault = () => setTimeout(30);
  await faulty().batchPut(orders(400), { concurrency: 3 });
  expect(proxy.mostInFlight).toBe(3);
});

it('keeps the order of writes to one key, within and across chunks', async () => {
  const keys = orders(30);
  const entries = range(300).map(
    (n) => [n % 7 === 3 ? 'delete' : 'put', make(Order, { ...keys[(n * n) % 30], total: n })] as const,
  );
  proxy.randomly(8, 0.3, ['unprocessed', 'throttle']);
  expect(await gather(faulty().batchWrite(entries))).toHaveLength(300);
  const last = keys.map(({ orderId }) => entries.findLast(([, order]) => order.orderId === orderId));
  expect(await mapper.getMany(Order, keys)).toEqual(last.map((entry) => (entry?.[0] === 'put' ? entry[1] : undefined)));
});

it('keeps each request under 16 MB', async () => {
  // A control character takes one byte in the table, and six in JSON.
  await faulty().batchPut(orders(10).map((order) => make(Order, { ...order, extra: '\u0001'.repeat(380_000) })));
  expect(proxy.log.map(({ bytes }) => bytes < 16_000_000)).toEqual([true, true]);
});

describe('a write that is sent singly, with its version check,', () => {
  const accounts = (count) => range(count).map(() => make(Account, { id: newId(), balance: 1 }));

  it('is stored once through lost requests and throttling', async () => {
    const list = accounts(60);
    proxy.randomly(5, 0.2, ['dropRequest', 'refuse500', 'throttle']);
    expect((await faulty().batchPut(list)).processed).toBe(60);
    expect(new Set(proxy.log.map(({ fault }) => fault)).size).toBe(4);
    expect((await mapper.getMany(Account, list)).map(({ version }) => version)).toEqual(list.map(() => 0));
  });

  it.each(['dropReply', 'cutBody', 'applyThen500'])(
    'is reported as unknown after %s, and not as a failed check',
    async (fault) => {
      const list = accounts(1);
      proxy.script(fault);
      const error = await failure(faulty().batchPut(list));
      expect(error).toBeInstanceOf(BatchIncompleteError);
      expect(error.cause).toBeInstanceOf(UnknownOutcomeError);
      expect(error.unprocessed).toEqual(list);
      expect((await mapper.get(list[0])).version).toBe(0);
    },
  );
});

it('refuses a condition', async () => {
  await expect(faulty().batchPut(orders(1), { condition: { total: 1 } })).rejects.toThrow(/no option "condition"/);
  expect(proxy.log).toEqual([]);
});
