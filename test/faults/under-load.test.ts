import {
  attribute,
  BatchIncompleteError,
  ConditionFailedError,
  greaterThanOrEqualTo,
  hashKey,
  increment,
  table,
  TransactionFailedError,
  UnknownOutcomeError,
} from 'dynamapper';
import { harness, itTransacts, make, newId, range } from '../support/engine';
import { ALL_FAULTS, faultProxy, seeded } from '../support/fault-proxy';
import { Account } from '../support/shop';

@table('counters')
class Counter {
  @hashKey() id: string;
  @attribute() count: number;
}

const { mapper, mapperWith } = harness(Account, Counter);
const proxy = faultProxy();
const faulty = (options = {}) => mapperWith({ client: proxy.client(), ...options });
const TIMEOUT = 400_000;

const increments = {
  patch: (using, key) => using.patch(Account, key, { balance: increment(1) }),
  mutate: (using, key) => using.mutate(Account, key, (account) => account.balance++),
};

async function count(name, exactlyOnce) {
  const key = { id: newId() };
  await mapper.create(Account, { ...key, balance: 0 });
  const counts = { acknowledged: 0, unknown: 0, refused: 0 };
  proxy.randomly(9, 0.1, ALL_FAULTS);
  await Promise.all(
    range(8).map(async () => {
      const using = faulty({ exactlyOnce });
      for (let n = 0; n < 125; n++) {
        await increments[name](using, key).then(
          () => counts.acknowledged++,
          (error) => counts[error instanceof UnknownOutcomeError ? 'unknown' : 'refused']++,
        );
      }
    }),
  );
  expect(new Set(proxy.log.map(({ fault }) => fault)).size).toBe(ALL_FAULTS.length + 1);
  expect(counts.acknowledged).toBeGreaterThan(700);
  return { ...counts, stored: (await mapper.get(Account, key)).balance };
}

describe.each(Object.keys(increments))(
  '1,000 increments by %s from 8 writers, with one request in ten struck',
  (name) => {
    it(
      'store between the acknowledged count and that plus the unknown ones',
      async () => {
        const { acknowledged, unknown, stored } = await count(name, false);
        expect(unknown).toBeGreaterThan(0);
        expect(stored).toBeGreaterThanOrEqual(acknowledged);
        expect(stored).toBeLessThanOrEqual(acknowledged + unknown);
      },
      TIMEOUT,
    );

    itTransacts(
      'store the acknowledged count with exactlyOnce',
      async () => {
        const { acknowledged, unknown, stored } = await count(name, true);
        expect([stored, unknown]).toEqual([acknowledged, 0]);
      },
      TIMEOUT,
    );
  },
);

it(
  'loses no increment of 8 writers that get, edit and update a counter with no version',
  async () => {
    const { id } = await mapper.create(Counter, { id: newId(), count: 0 });
    const counts = { acknowledged: 0, unknown: 0, changed: 0 };
    async function addOne(using) {
      const counter = await using.get(Counter, { id });
      counter.count++;
      try {
        await using.update(counter);
        return 'acknowledged';
      } catch (error) {
        if (error instanceof UnknownOutcomeError) return 'unknown';
        if (error instanceof ConditionFailedError && error.reason === 'changed') return 'changed';
        throw error;
      }
    }
    proxy.randomly(13, 0.1, ALL_FAULTS);
    await Promise.all(
      range(8).map(async () => {
        const using = faulty();
        for (let done = 0; done < 40;) {
          const outcome = await addOne(using);
          counts[outcome]++;
          if (outcome !== 'changed') done++;
        }
      }),
    );
    const stored = (await mapper.get(Counter, { id }, { readConsistency: 'strong' })).count;
    expect(new Set(proxy.log.map(({ fault }) => fault)).size).toBe(ALL_FAULTS.length + 1);
    expect(Math.min(counts.unknown, counts.changed)).toBeGreaterThan(0);
    expect(counts.acknowledged).toBeGreaterThan(150);
    expect(stored).toBeGreaterThanOrEqual(counts.acknowledged);
    expect(stored).toBeLessThanOrEqual(counts.acknowledged + counts.unknown);
  },
  TIMEOUT,
);

itTransacts(
  'keeps the total, and every balance, through concurrent transfers',
  async () => {
    const accounts = range(5).map(() => ({ id: newId() }));
    await Promise.all(accounts.map((key) => mapper.create(Account, { ...key, balance: 20 })));
    const expected = accounts.map(() => 20);
    const random = seeded(10);
    proxy.randomly(11, 0.2, [...ALL_FAULTS, 'conflict']);
    await Promise.all(
      range(8).map(async () => {
        const using = faulty();
        for (let n = 0; n < 40; n++) {
          const from = Math.floor(random() * 5);
          const [to, amount] = [(from + 1 + Math.floor(random() * 4)) % 5, 1 + Math.floor(random() * 15)];
          try {
            await using.transaction((tx) =>
              tx
                .patch(
                  Account,
                  accounts[from],
                  { balance: increment(-amount) },
                  { condition: { balance: greaterThanOrEqualTo(amount) } },
                )
                .patch(Account, accounts[to], { balance: increment(amount) }),
            );
            expected[from] -= amount;
            expected[to] += amount;
          } catch (error) {
            if (!(error instanceof TransactionFailedError) && error.name !== 'ProvisionedThroughputExceededException')
              throw error;
          }
        }
      }),
    );
    const balances = (await mapper.getMany(Account, accounts)).map(({ balance }) => balance);
    expect(balances.reduce((a, b) => a + b)).toBe(100);
    expect(balances).toEqual(expected);
    expect(balances).not.toEqual([20, 20, 20, 20, 20]);
  },
  TIMEOUT,
);

it(
  'stores or reports each of 10,000 items',
  async () => {
    const counters = range(10_000).map((n) => make(Counter, { id: `bulk${n}` }));
    proxy.randomly(12, 0.3, [...ALL_FAULTS, 'unprocessed', 'allUnprocessed']);
    let [rest, stops] = [counters, 0];
    while (rest.length) {
      try {
        await faulty().batchPut(rest, { maxAttempts: 1 });
        rest = [];
      } catch (error) {
        expect(error).toBeInstanceOf(BatchIncompleteError);
        rest = [...error.unprocessed, ...rest.slice(error.processed + error.unprocessed.length)];
        stops++;
      }
    }
    expect(stops).toBeGreaterThan(0);
    expect((await mapper.getMany(Counter, counters)).filter(Boolean)).toHaveLength(10_000);
  },
  TIMEOUT,
);
