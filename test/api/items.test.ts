import { ConditionFailedError, equals, fromItem, increment, ItemNotFoundException, toItem } from 'dynamapper';
import { failure, harness, make, newId, range } from '../support/engine';
import { Account, Order } from '../support/shop';

const { mapper, sent, operations, raw, tableOf } = harness(Order, Account);
const open = (balance = 0) => mapper.create(Account, { id: newId(), balance });

it('gets, finds, tests for and deletes an item by class and key', async () => {
  const { id } = await open(3);
  expect(await mapper.get(Account, { id })).toStrictEqual(make(Account, { id, balance: 3, version: 0 }));
  expect([await mapper.exists(Account, { id }), (await mapper.find(Account, { id })).balance]).toEqual([true, 3]);
  expect((await mapper.delete(Account, { id })).balance).toBe(3);
  expect([await mapper.exists(Account, { id }), await mapper.find(Account, { id })]).toEqual([false, undefined]);
  await expect(mapper.get(Account, { id })).rejects.toThrow(ItemNotFoundException);
});

it('gets many in the order of the keys, fetching a repeated key once', async () => {
  await mapper.batchPut(range(150).map((n) => make(Account, { id: `many${n}`, balance: n })));
  sent.length = 0;
  const wanted = [...range(150).reverse(), 999, 3, 3];
  const found = await mapper.getMany(Account, wanted.map((n) => ({ id: `many${n}` })));
  expect(found.map((each) => each?.balance)).toEqual(wanted.map((n) => (n === 999 ? undefined : n)));
  expect(found.at(-1)).not.toBe(found.at(-2));
  expect(sent.flatMap(({ RequestItems }) => RequestItems[tableOf(Account)].Keys)).toHaveLength(151);
  const ordered = await mapper.batchGet(wanted.map((n) => make(Account, { id: `many${n}` })), { ordered: true }).toArray();
  expect(ordered.map(({ balance }) => balance)).toEqual(wanted.filter((n) => n !== 999));
});

it('projects each table of a batchGet by its own options', async () => {
  const [account, order] = [await open(5), await mapper.create(Order, { customerId: newId(), orderId: 'a', note: 'n' })];
  const found = await mapper.batchGet([account, order], { ordered: true, perTableOptions: { accounts: { projection: ['balance'] } } }).toArray();
  expect(found).toEqual([{ balance: 5 }, order]);
});

it('refuses to create over an item, and tells what is there', async () => {
  const { id } = await open(1);
  const error = await failure(mapper.create(make(Account, { id, balance: 2 })));
  expect(error).toBeInstanceOf(ConditionFailedError);
  expect([error.reason, error.current.balance]).toEqual(['exists', 1]);
  await expect(mapper.create(Account, { id: newId(), balanse: 1 })).rejects.toThrow(/"balanse" is not a mapped property/);
});

it('names the reason for each way in which a patch fails', async () => {
  const { id } = await open(987654);
  const reason = async (key, options) => (await failure(mapper.patch(Account, key, { balance: 2 }, options))).reason;
  expect(await reason({ id: 'none' }, {})).toBe('missing');
  expect(await reason({ id }, { expectedVersion: 4 })).toBe('version');
  expect(await reason({ id }, { expectedVersion: 0, condition: { balance: 5 } })).toBe('condition');
  const error = await failure(mapper.patch(Account, { id }, { balance: 2 }, { condition: { balance: 5 } }));
  expect(error.message + JSON.stringify(error)).not.toContain('987654');
  expect(await mapper.patch(Account, { id }, { balance: 2 }, { expectedVersion: 0 })).toMatchObject({ balance: 2, version: 1 });
  expect(await mapper.patch(Account, { id: 'none' }, { balance: increment(2) }, { upsert: true })).toMatchObject({ balance: 2, version: 0 });
});

it('repeats a mutation after a conflict, within a bound', async () => {
  const { id } = await open();
  await Promise.all(range(8).map(() => mapper.mutate(Account, { id }, (account) => void account.balance++)));
  expect(await mapper.get(Account, { id })).toMatchObject({ balance: 8, version: 8 });

  const rival = jest.fn(async (account) => {
    account.balance = -1;
    await mapper.patch(Account, { id }, { balance: increment(1) });
  });
  expect((await failure(mapper.mutate(Account, { id }, rival, { maxAttempts: 3 }))).reason).toBe('changed');
  expect(rival).toHaveBeenCalledTimes(3);
  await expect(mapper.mutate(Account, { id: 'nobody' }, rival)).rejects.toThrow(ItemNotFoundException);
});

it('writes nothing for a mutation that changes nothing', async () => {
  const { id } = await open();
  operations();
  expect((await mapper.mutate(Account, { id }, () => {})).version).toBe(0);
  expect(operations()).toEqual(['GetItem']);
});

it('builds the very request that a call sends, without sending it', async () => {
  const [id, key] = [newId(), { customerId: 'c' }];
  const calls = {
    create: [Account, { id, balance: 1 }], put: [make(Account, { id, version: 0 })], update: [make(Account, { id, balance: 2, version: 1 })],
    patch: [Account, { id }, { balance: increment(1) }], get: [Account, { id }, { projection: ['balance'] }], delete: [Account, { id }],
    query: [Order, key, { limit: 3 }], scan: [Order, { filter: { note: equals('none') } }],
  };
  for (const [name, args] of Object.entries(calls)) {
    const input = mapper.requests[name](...args);
    expect(sent).toEqual([]);
    const result = mapper[name](...args);
    await (result.toArray?.() ?? result);
    const [{ operation, ...actual }] = sent.splice(0);
    expect(actual).toEqual(input);
  }
});

it('marshals with no client', async () => {
  const account = make(Account, { id: newId(), balance: 4 });
  await raw.putItem({ TableName: tableOf(Account), Item: toItem(account) });
  expect(fromItem(Account, (await raw.getItem(mapper.requests.get(account))).Item)).toStrictEqual(account);
});

it('says what an argument of the wrong kind should have been', async () => {
  await expect(mapper.transaction([] as never)).rejects.toThrow(/transaction takes a function.*not an array/);
  await expect(mapper.mutate(Account, { id: 'a' }, {} as never)).rejects.toThrow(/mutate takes a function/);
  await expect(mapper.getMany(Account, { id: 'a' } as never)).rejects.toThrow(/getMany takes an array of keys/);
  await expect(mapper.transactGet(new Account() as never)).rejects.toThrow(/transactGet takes an array/);
  expect(() => fromItem(Account, { id: 'a' } as never)).toThrow(/^Account\.id: .*use fromPlain/);
  expect(sent).toEqual([]);
});

const everyCall = (options, id = 'x') => [
  () => mapper.create(Account, { id }, options), () => mapper.get(Account, { id }, options), () => mapper.exists(Account, { id }, options),
  () => mapper.getMany(Account, [{ id }], options), () => mapper.put(make(Account, { id, version: 0 }), options), () => mapper.patch(Account, { id }, { balance: 1 }, options),
  () => mapper.query(Account, { id }, options).toArray(), () => mapper.count(Account, undefined, options), () => mapper.parallelScan(Account, 2, options).toArray(),
  () => mapper.batchPut([make(Account, { id })], { ...options, overwrite: true }), () => mapper.delete(Account, { id }, options),
];

it('sends nothing once the signal is aborted', async () => {
  const abortSignal = AbortSignal.abort(new Error('stop'));
  for (const call of everyCall({ abortSignal })) await expect(call()).rejects.toThrow('stop');
  expect(sent).toEqual([]);
});

it('lets request adjust every input', async () => {
  for (const call of everyCall({ request: (input) => ({ ...input, ReturnConsumedCapacity: 'INDEXES' }) }, newId())) await call();
  expect(new Set(sent.map((input) => input.ReturnConsumedCapacity))).toEqual(new Set(['INDEXES']));
});

it('changes none of its arguments', async () => {
  const order = Object.freeze(make(Order, { customerId: newId(), orderId: 'a', lines: Object.freeze([Object.freeze({ sku: 's' })]) }));
  const options = Object.freeze({ skipVersionCheck: true });
  await mapper.put(order);
  await mapper.update(order, options);
  await mapper.batchPut(Object.freeze([order]), Object.freeze({ overwrite: true }));
  expect(order.version).toBeUndefined();
});
