import {
  append,
  attribute,
  createdAt,
  hashKey,
  ifNotExists,
  increment,
  table,
  updatedAt,
  versionAttribute,
} from 'dynamapper';
import { failure, harness, itTransacts } from '../support/engine';
import { ring } from '../support/secrets';

@table('accounts')
class Account {
  @hashKey({ generate: 'uuid' }) id: string;
  @attribute({ min: 0, defaultProvider: () => 0 }) balance: number;
  @attribute({ type: 'List', memberType: 'String' }) notes: string[];
  @attribute({ encrypted: true }) pin: string;
}

@table('repos')
class Repo {
  @hashKey() id: string;
  @attribute() name: string;
  @attribute() state: string = 'open';
  @attribute({ versioned: false }) stars: number;
  @createdAt() created: Date;
  @updatedAt() changed: Date;
  @versionAttribute() version: number;
}

const { mapperWith, operations, sent, store } = harness(Account, Repo);
const mapper = mapperWith({ encryption: ring('k1') });
const [a, b, none] = [{ id: 'a' }, { id: 'b' }, { id: 'none' }];
const balances = async () => (await mapper.getMany(Account, [a, b])).map((each) => each?.balance);

beforeEach(async () => {
  for (const type of [Account, Repo]) await mapper.scan(type).deleteAll();
  await mapper.batchPut(Account, [{ ...a, balance: 10, pin: '1' }, b]);
  await mapper.create(Repo, { ...a, stars: 1 });
  operations();
});

/** Counts the runs of a function. `rival` writes once, where the function says. */
async function runsOf(work, rival = async () => {}, options = {}) {
  let runs = 0;
  await mapper.transaction((tx) => work(tx, ++runs > 1 ? async () => {} : rival), options);
  return runs;
}

itTransacts('saves what has changed, checks the rest, and reads each key once', async () => {
  const results = await mapper.transaction(async (tx) => {
    const [from, again, to] = await Promise.all([tx.get(Account, a), tx.get(Account, a), tx.get(Account, b)]);
    expect(again).toBe(from);
    await Promise.all([tx.get(Repo, a), tx.find(Repo, none)]);
    from.balance -= 7;
    to.balance += 7;
  });
  expect(sent.slice(0, -1).map(({ operation, ConsistentRead }) => [operation, ConsistentRead])).toEqual(
    Array(4).fill(['GetItem', true]),
  );
  expect(sent.at(-1).TransactItems.flatMap(Object.keys)).toEqual([
    'Update',
    'Update',
    'ConditionCheck',
    'ConditionCheck',
  ]);
  expect([results, await balances()]).toEqual([[], [3, 7]]);
});

describe.each([
  ['what it changes', () => mapper.patch(Account, a, { balance: 20 }), [21, 0]],
  ['another property of that', () => mapper.patch(Account, a, { pin: '2' }), [11, 0]],
  ['what it only reads', () => mapper.patch(Account, b, { balance: 5 }), [16, 5]],
  ['a counter with no version', () => mapper.patch(Repo, a, { stars: 3 }), [13, 0]],
  ['what it found missing', () => mapper.create(Account, { ...none, balance: 100 }), [111, 0]],
])('where another writer changes %s', (_, rival, expected) => {
  itTransacts('it runs again', async () => {
    const runs = await runsOf(async (tx, meanwhile) => {
      const [own, other, absent, repo] = [
        await tx.get(Account, a),
        await tx.get(Account, b),
        await tx.find(Account, none),
        await tx.get(Repo, a),
      ];
      await meanwhile();
      own.balance += other.balance + (absent?.balance ?? 0) + repo.stars;
    }, rival);
    expect([runs, await balances()]).toEqual([2, expected]);
  });
});

itTransacts('runs again if it throws on items that do not agree, and otherwise throws', async () => {
  const check = (sum) => async (tx, meanwhile) => {
    const first = await tx.get(Account, a);
    await meanwhile();
    if (first.balance + (await tx.get(Account, b)).balance !== sum) throw new Error('lost');
  };
  expect(
    await runsOf(check(10), () =>
      mapper.batchPut(Account, [
        { ...a, balance: 4 },
        { ...b, balance: 6 },
      ]),
    ),
  ).toBe(2);
  await expect(runsOf(check(11))).rejects.toThrow('lost');
  await expect(runsOf((tx) => tx.get(Account, none))).rejects.toMatchObject({ name: 'ItemNotFoundException' });
});

itTransacts('gives up after maxAttempts runs', async () => {
  const work = async (tx) => {
    (await tx.get(Account, a)).notes = ['x'];
    await mapper.patch(Account, a, { balance: increment(1) });
  };
  const error = await failure(runsOf(work, undefined, { maxAttempts: 3 }));
  expect([error.failures[0].reason, await balances()]).toEqual(['changed', [13, 0]]);
});

itTransacts('runs once for a failure of its own actions', async () => {
  const work = jest.fn(async (tx) => void (await tx.get(Account, a), tx.create(Account, b)));
  await expect(mapper.transaction(work)).rejects.toMatchObject({ failures: [{ index: 0, reason: 'exists' }] });
  expect(work).toHaveBeenCalledTimes(1);
});

itTransacts('takes an action on an instance as that is at the end, and a patch after its changes', async () => {
  await mapper.transaction(async (tx) => {
    const [first, second] = [await tx.get(Account, a), await tx.get(Account, b)];
    tx.update(first)
      .patch(Account, b, { notes: ['x'] })
      .delete(await tx.get(Repo, a));
    [first.balance, second.balance] = [1, 5];
  });
  expect([await balances(), await mapper.count(Repo)]).toEqual([[1, 5], 0]);
  expect((await mapper.get(Account, b)).notes).toEqual(['x']);
});

itTransacts('refuses a read that it has not waited for', async () => {
  let read;
  await expect(mapper.transaction((tx) => void (read = tx.get(Account, a)))).rejects.toThrow(/Await it/);
  await read;
});

describe('patches of one item', () => {
  itTransacts('are merged in order, after a create too', async () => {
    const [, last] = await mapper.transaction((tx) =>
      tx
        .patch(Account, a, { balance: 1, notes: ['x'] })
        .patch(Account, a, { balance: increment(2), notes: append('y') }, { condition: { balance: 1 } })
        .create(Repo, { ...b, name: 'n' })
        .patch(Repo, b, { name: 'm' }),
    );
    expect([last, await mapper.get(Account, a)]).toMatchObject(
      Array(2).fill({ balance: 3, notes: ['x', 'y'], pin: '1' }),
    );
    expect(await mapper.get(Repo, b)).toMatchObject({ name: 'm', version: 0 });
  });

  itTransacts('each meet the stored version', async () => {
    const repo = await mapper.get(Repo, a);
    await mapper.transaction((tx) => tx.patch(Repo, repo, { name: 'x' }).patch(Repo, repo, { state: 'y' }));
    expect(await mapper.get(Repo, a)).toMatchObject({ name: 'x', state: 'y', version: 1 });
  });

  itTransacts('are refused beside an edit of the same property', async () => {
    const work = async (tx) => {
      const account = await tx.get(Account, a);
      tx.patch(Account, a, { balance: 5 });
      account.balance = 9;
    };
    await expect(mapper.transaction(work)).rejects.toThrow(/Account.balance: both a patch and the instance/);
  });

  itTransacts('are judged by what an instance shows', async () => {
    await store(Repo, { id: { S: 'b' } });
    await mapper.transaction((tx) =>
      tx.patch(Repo, b, { name: 'x' }, { condition: { state: 'open' } }).patch(Repo, b, { stars: 2 }),
    );
    expect(await mapper.get(Repo, b)).toMatchObject({ name: 'x', stars: 2 });
  });

  itTransacts('fail together', async () => {
    const work = (tx) =>
      tx.patch(Account, a, { balance: 1 }).patch(Account, a, { balance: 2 }, { condition: { balance: 10 } });
    await expect(mapper.transaction(work)).rejects.toMatchObject({ failures: [{ index: 1, reason: 'condition' }] });
    await expect(mapper.transaction((tx) => tx.delete(Account, a).patch(Account, a, { balance: 1 }))).rejects.toThrow(
      /same item/,
    );
    expect(await balances()).toEqual([10, 0]);
  });
});

it('builds an instance with its defaults and ids, and sends nothing', async () => {
  const account = mapper.build(Account, { notes: [] });
  expect([account instanceof Account, account, operations()]).toEqual([
    true,
    { id: expect.any(String), balance: 0, notes: [] },
    [],
  ]);
  expect((await mapper.create(account)).id).toBe(account.id);
});

itTransacts('keeps a count from drifting with mustExist', async () => {
  const unstar = () =>
    mapper.transaction((tx) => tx.delete(Account, b, { mustExist: true }).patch(Repo, a, { stars: increment(-1) }));
  await unstar();
  await expect(unstar()).rejects.toMatchObject({ failures: [{ index: 0, reason: 'missing' }] });
  expect((await mapper.get(Repo, a)).stars).toBe(0);
});

describe('a property with versioned: false', () => {
  it.each([
    ['patch', () => mapper.patch(Repo, a, { stars: increment(1) })],
    ['an upsert', () => mapper.patch(Repo, a, { stars: increment(1) }, { upsert: true })],
    ['mutate', () => mapper.mutate(Repo, a, (repo) => void repo.stars++)],
    ['update', async () => mapper.update(Object.assign(await mapper.get(Repo, a), { stars: 2 }))],
  ])('changes by %s beside an edit', async (_, star) => {
    const edited = Object.assign(await mapper.get(Repo, a), { name: 'x' });
    expect((await star()).version).toBe(0);
    expect(await mapper.update(edited)).toMatchObject({ name: 'x', stars: 2, version: 1 });
  });

  it('raises the version beside another change, and starts one for a new item', async () => {
    expect((await mapper.patch(Repo, a, { stars: 5, name: 'x' })).version).toBe(1);
    expect((await mapper.patch(Repo, a, { stars: 6, state: ifNotExists('x') }, { upsert: true })).version).toBe(2);
    expect((await mapper.patch(Repo, b, { stars: 1 }, { upsert: true })).version).toBe(0);
  });
});
