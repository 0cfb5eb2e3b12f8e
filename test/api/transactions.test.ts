import { TransactionCanceledException } from '@aws-sdk/client-dynamodb';
import { attribute, createdAt, greaterThan, hashKey, increment, LimitExceededError, table, TransactionFailedError } from 'dynamapper';
import { failure, harness, itTransacts, make, newId, range } from '../support/engine';
import { Account, Order } from '../support/shop';

@table('events')
class Event {
  @hashKey() id: string;
  @attribute() text: string;
  @createdAt({ format: 'millis' }) at: Date;
}

const { mapper, sent } = harness(Order, Account, Event);
const open = (balance = 0) => mapper.create(Account, { id: newId(), balance });

itTransacts('applies every kind of action across tables, and returns what it knows', async () => {
  const [a, b, c, d, e] = await Promise.all(range(5).map(open));
  const results = await mapper.transaction((tx) => {
    tx.create(Order, { customerId: 'c', orderId: 'tx' });
    tx.put(make(Account, { ...a, balance: 10 }));
    tx.update(make(Account, { ...b, balance: 20 }));
    tx.patch(Account, { id: c.id }, { balance: increment(30) });
    tx.delete(d);
    tx.check(Account, { id: e.id }, { balance: greaterThan(3) });
  });
  expect(results.map((each) => each && [each['balance'], each['version']])).toEqual([[undefined, 0], [10, 1], [20, 1], undefined, undefined, undefined]);
  const read = await mapper.transactGet([a, b, [Account, { id: c.id }], d, [Order, { customerId: 'c', orderId: 'tx' }]]);
  expect(read.map((each) => each && [each.constructor, each['balance']])).toEqual([[Account, 10], [Account, 20], [Account, 32], undefined, [Order, undefined]]);
});

itTransacts('applies nothing when an action fails, and names each one at fault', async () => {
  const [a, b, c] = await Promise.all(range(3).map(open));
  await mapper.update(b);
  const error = await failure(mapper.transaction((tx) =>
    tx.delete(a).put(b).create(c).patch(Account, { id: 'none' }, { balance: 1 }).check(Order, { customerId: 'x', orderId: 'x' }, { condition: { total: 1 } })));
  expect(error).toBeInstanceOf(TransactionFailedError);
  expect(error).toBeInstanceOf(TransactionCanceledException);
  expect(error.failures.map(({ index, reason, current }) => [index, reason, current?.version])).toEqual([[1, 'version', 1], [2, 'exists', 0], [3, 'missing', undefined], [4, 'condition', undefined]]);
  expect(await mapper.exists(Account, a)).toBe(true);
});

itTransacts('gives two creates one timestamp', async () => {
  const [a, b] = await mapper.transaction(async (tx) => {
    tx.create(Event, { id: 'a' });
    await new Promise((resolve) => setTimeout(resolve, 5));
    tx.create(Event, { id: 'b' });
  });
  expect(a['at']).toEqual(b['at']);
});

itTransacts('applies a token once', async () => {
  const { id } = await open();
  for (let times = 0; times < 2; times++) await mapper.transaction((tx) => tx.patch(Account, { id }, { balance: increment(1) }), { token: 'only once' });
  expect((await mapper.get(Account, { id })).balance).toBe(1);
});

it('refuses too many actions, too many bytes, or one item twice, with no request', async () => {
  const creating = (count, text?) => mapper.transaction((tx) => range(count).forEach((n) => tx.create(Event, { id: `e${n}`, text })));
  await expect(creating(101)).rejects.toThrow(/101 actions.*100/);
  await expect(creating(11, 'x'.repeat(400_000))).rejects.toThrow(/\d+ bytes.*4 MB/);
  await expect(mapper.transactGet(range(101).map((n) => make(Event, { id: `e${n}` })))).rejects.toThrow(LimitExceededError);
  await expect(mapper.transaction((tx) => tx.check(Event, { id: 'a' }).delete(Event, { id: 'a' }))).rejects.toThrow(/Actions 0 and 1 are both on the same item/);
  expect(await creating(0)).toEqual([]);
  expect(sent).toEqual([]);
});
