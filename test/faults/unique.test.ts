import {
  attribute,
  BatchIncompleteError,
  ConditionFailedError,
  hashKey,
  remove,
  table,
  TransactionFailedError,
  ttl,
  UnknownOutcomeError,
} from 'dynamapper';
import { failure, harness, itTransacts, make, newId, range } from '../support/engine';
import { ALL_FAULTS, faultProxy, seeded } from '../support/fault-proxy';

@table('seats')
class Seat {
  @hashKey() id: string;
  @attribute({ unique: true }) name: string;
  @ttl({ hideExpired: false }) expires: Date;
}

const { mapper, mapperWith, raw, tableOf } = harness(Seat);
// The engine would soon delete an expired seat that a test is about to revive.
beforeAll(async () => {
  if (process.env.TEST_ENGINE !== 'dynalite')
    await raw.updateTimeToLive({
      TableName: tableOf(Seat),
      TimeToLiveSpecification: { AttributeName: 'expires', Enabled: false },
    });
});
const proxy = faultProxy();
const faulty = () => mapperWith({ client: proxy.client() });
const inDays = (days) => new Date(Date.now() + days * 86_400_000);
const rawDelete = (id) => raw.deleteItem({ TableName: tableOf(Seat), Key: { id: { S: id } } });
const holder = async (name) => (await mapper.findUnique(Seat, { name }))?.id;

/** Runs `other` just before the nth transaction reaches the engine. */
function beforeTransaction(nth, other) {
  proxy.fault = async (operation) => void (operation === 'TransactWriteItems' && !--nth && (await other()));
}

describe.each(['dropReply', 'cutBody', 'applyThen500'])('through %s', (fault) => {
  itTransacts('a write does not take its own claim for that of another item', async () => {
    const [using, id, first, second] = [faulty(), newId(), newId(), newId()];
    const strikeOnce = () => {
      const faults = [fault];
      proxy.fault = (operation) => operation === 'TransactWriteItems' && faults.pop();
    };
    strikeOnce();
    await using.create(Seat, { id, name: first });
    strikeOnce();
    await using.patch(Seat, { id }, { name: second });
    expect(proxy.log.filter((entry) => entry.fault)).toHaveLength(2);
    expect([await holder(first), await holder(second)]).toEqual([undefined, id]);
  });
});

itTransacts('leaves no claim behind when two updates of one item overlap', async () => {
  const [id, first, second, third] = range(4).map(newId);
  await mapper.create(Seat, { id, name: first });
  beforeTransaction(1, () => mapper.patch(Seat, { id }, { name: second }));
  await faulty().patch(Seat, { id }, { name: third });
  const { Items } = await raw.scan({ TableName: `${tableOf(Seat)}_unique` });
  expect([Items.filter(({ owner }) => owner.M.id.S === id).length, await holder(third)]).toEqual([1, id]);
});

describe.each([
  ['is created again', rawDelete, (id, name) => mapper.create(Seat, { id, name })],
  [
    'has its life extended',
    (id) => mapper.patch(Seat, { id }, { expires: inDays(-1) }),
    (id) => mapper.patch(Seat, { id }, { expires: inDays(1) }),
  ],
])('an owner that %s while its claim is being taken over', (_, leave, comeBack) => {
  itTransacts('keeps its value', async () => {
    const { id, name } = await mapper.create(Seat, { id: newId(), name: newId() });
    await leave(id);
    beforeTransaction(2, () => comeBack(id, name));
    expect((await failure(faulty().create(Seat, { id: newId(), name }))).unique).toEqual(['name']);
    expect(await holder(name)).toBe(id);
  });
});

const WRITES = [
  (using, id, name) => using.put(Seat, { id, name }),
  (using, id, name) => using.create(Seat, { id, name }),
  (using, id, name) => using.update(make(Seat, { id, name }), { onMissing: 'remove' }),
  (using, id, name) => using.patch(Seat, { id }, { name }),
  (using, id, name) => using.patch(Seat, { id }, { name }, { upsert: true }),
  (using, id, name) => using.mutate(Seat, { id }, (seat) => void (seat.name = name)),
  (using, id, name) => using.batchPut([make(Seat, { id, name })]),
  async (using, id, name) => {
    const seat = await using.find(Seat, { id });
    await (seat ? using.update(Object.assign(seat, { name })) : using.create(Seat, { id, name }));
  },
  async (using, id, _, other) => {
    const [a, b] = await Promise.all([id, other].map((each) => using.find(Seat, { id: each })));
    await using.transaction((tx) => tx.put(Seat, { id, name: b?.name }).put(Seat, { id: other, name: a?.name }));
  },
  (using, id) => using.delete(Seat, { id }),
  (using, id) => using.patch(Seat, { id }, { expires: inDays(-1) }),
  (using, id) => using.patch(Seat, { id }, { expires: remove() }),
  (_, id) => rawDelete(id),
];

function outcomeOf(thrown) {
  const error = thrown instanceof BatchIncompleteError ? thrown.cause : thrown;
  if (error instanceof TransactionFailedError) return error.failures[0].unique ? 'taken' : 'refused';
  if (error instanceof ConditionFailedError) return error.unique ? 'taken' : 'refused';
  if (error instanceof UnknownOutcomeError || error.$metadata || error.name === 'ItemNotFoundException')
    return 'refused';
  throw error;
}

itTransacts(
  'never lets 8 writers that fight over 20 values share one, and leaves every free value claimable',
  async () => {
    const [names, ids] = [range(20).map((n) => `name${n}`), range(16).map((n) => `seat${n}`)];
    const held = async () =>
      (await raw.scan({ TableName: tableOf(Seat), ConsistentRead: true })).Items.filter(
        ({ name, expires }) => names.includes(name?.S) && !(Number(expires?.N) * 1000 < Date.now()),
      ).map(({ id, name }) => ({ id: id.S, name: name.S }));

    // Writes reach the engine one at a time, so that the table can be seen whole after each.
    const shared = [];
    let [queue, snapshots] = [Promise.resolve(), 0];
    proxy.layers.push((operation, input, next) => {
      if (operation === 'GetItem') return next(operation, input);
      const turn = queue.then(async () => {
        const reply = await next(operation, input);
        if (reply[0] !== 200) return reply;
        const rows = await held();
        snapshots++;
        if (new Set(rows.map(({ name }) => name)).size < rows.length) shared.push({ input, rows });
        return reply;
      });
      queue = turn.catch(() => undefined);
      return turn;
    });

    const counts = { done: 0, taken: 0, refused: 0 };
    proxy.randomly(21, 0.1, ALL_FAULTS);
    await Promise.all(
      range(8).map(async (writer) => {
        const [using, random] = [faulty(), seeded(7919 * (writer + 1))];
        const any = (list) => list[Math.floor(random() * list.length)];
        for (let n = 0; n < 125; n++) {
          const id = any(ids);
          const write = any(WRITES)(using, id, any(names), any(ids.filter((other) => other !== id)));
          const outcome = await write.then(() => 'done', outcomeOf);
          counts[outcome]++;
        }
      }),
    );
    await queue;
    expect(shared.slice(0, 1)).toEqual([]);
    expect(new Set(proxy.log.map(({ fault }) => fault)).size).toBe(ALL_FAULTS.length + 1);
    expect(Math.min(counts.done, snapshots)).toBeGreaterThan(400);
    expect(counts.taken).toBeGreaterThan(50);

    const rows = await held();
    expect(rows.length).toBeGreaterThan(0);
    for (const name of names) {
      const [owner, id] = [rows.find((row) => row.name === name), newId()];
      const outcome = await mapper.create(Seat, { id, name }).then(() => 'done', outcomeOf);
      expect([name, outcome, await holder(name)]).toEqual([name, owner ? 'taken' : 'done', owner?.id ?? id]);
    }
  },
  400_000,
);

itTransacts('sends the write of a batch again when its reply is lost', async () => {
  const seat = await mapper.create(Seat, { id: newId(), name: newId(), expires: inDays(1) });
  let puts = 0;
  proxy.fault = (operation) => (operation === 'PutItem' && !puts++ ? 'dropReply' : undefined);
  expect((await faulty().batchPut([make(Seat, { ...seat, expires: inDays(2) })])).processed).toBe(1);
  expect([puts > 1, (await mapper.get(seat)).expires > inDays(1.5)]).toEqual([true, true]);
});
