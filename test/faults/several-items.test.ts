import {
  attribute,
  children,
  deletedAt,
  hashKey,
  increment,
  onWrite,
  rangeKey,
  reference,
  table,
  TransactionFailedError,
  UnknownOutcomeError,
  ConditionFailedError,
  versionAttribute,
} from 'dynamapper';
import { harness, itTransacts, newId, range } from '../support/engine';
import { ALL_FAULTS, faultProxy, seeded } from '../support/fault-proxy';

@table('accounts')
class Account {
  @hashKey({ scope: true }) tenantId: string;
  @rangeKey() id: string;
  @attribute({ min: 0 }) balance: number;
  @versionAttribute() version: number;
  @onWrite() record(tx, { before, after }) {
    tx.create(Entry, { accountId: this.id, version: after.version, from: before?.balance, to: after.balance });
  }
}

@table('entries', { hashKey: { name: 'pk', template: '{tenantId}#{accountId}' }, rangeKey: 'version' })
class Entry {
  @attribute({ scope: true }) tenantId: string;
  @attribute() accountId: string;
  @attribute() version: number;
  @attribute() from: number;
  @attribute() to: number;
}

@table('lists')
class List {
  @hashKey() id: string;
  @attribute() count: number;
}

@table('tasks')
class Task {
  @hashKey() listId: string;
  @rangeKey() id: string;
  @deletedAt() deleted: Date;
  @reference(() => List, 'listId', { mustExist: true }) list: unknown;
  @onWrite() count(tx, { before, after }) {
    if (!before !== !after) tx.patch(List, { id: this.listId }, { count: increment(after ? 1 : -1) });
  }
}

@table('folders')
class Folder {
  @hashKey() id: string;
  @children(() => Page, { listId: 'id' }, { onDelete: 'cascade' }) pages: unknown[];
}

@table('pages')
class Page {
  @hashKey() listId: string;
  @rangeKey() id: string;
  @reference(() => Folder, 'listId', { mustExist: true }) folder: unknown;
  @children(() => Note, { listId: 'listId', taskId: 'id' }, { onDelete: 'cascade' }) notes: unknown[];
}

@table('notes', { hashKey: 'listId', rangeKey: { name: 'sk', template: '{taskId}#{id}' } })
class Note {
  @attribute() listId: string;
  @attribute() taskId: string;
  @attribute() id: string;
  @reference(() => Page, { listId: 'listId', id: 'taskId' }, { mustExist: true }) page: unknown;
}

const { mapper, mapperWith } = harness(Account, Entry, List, Task, Folder, Page, Note);
const proxy = faultProxy();
const faulty = () => mapperWith({ client: proxy.client() });
const TIMEOUT = 200_000;

/** Runs 8 writers, with one request in ten struck. Gives how many of their calls ended in each way. */
async function writers(calls, work) {
  const ends = { done: 0, refused: 0, unknown: 0 };
  proxy.randomly(5, 0.1, ALL_FAULTS);
  await Promise.all(
    range(8).map(async (seed) => {
      const [using, random] = [faulty(), seeded(seed + 1)];
      const pick = (count) => Math.floor(random() * count);
      for (let n = 0; n < calls; n++) {
        const end = await work(using, pick).then(
          () => 'done',
          (error) => {
            if (error instanceof UnknownOutcomeError) return 'unknown';
            if (error instanceof TransactionFailedError || error instanceof ConditionFailedError) return 'refused';
            throw error;
          },
        );
        ends[end]++;
      }
    }),
  );
  expect(new Set(proxy.log.map(({ fault }) => fault)).size).toBe(ALL_FAULTS.length + 1);
  expect(ends.done).toBeGreaterThan(calls * 4);
  return ends;
}

itTransacts(
  'transfers keep their sum, and history has one row for each stored change',
  async () => {
    const [db, ids] = [mapper.scope({ tenantId: 't' }), range(5).map(String)];
    await db.batchPut(
      Account,
      ids.map((id) => ({ id, balance: 1000 })),
    );
    const { done, unknown } = await writers(15, (using, pick) => {
      const [from, step, amount] = [pick(5), 1 + pick(4), 1 + pick(9)];
      return using.scope({ tenantId: 't' }).transaction(async (tx) => {
        (await tx.get(Account, { id: ids[from] })).balance -= amount;
        (await tx.get(Account, { id: ids[(from + step) % 5] })).balance += amount;
      });
    });
    const accounts = await db.query(Account, {}).toArray();
    expect(accounts.reduce((sum, { balance }) => sum + balance, 0)).toBe(5000);
    const transfers = accounts.reduce((sum, { version }) => sum + version, 0) / 2;
    expect([transfers >= done, transfers <= done + unknown]).toEqual([true, true]);
    for (const { id, version, balance } of accounts) {
      const entries = await db.query(Entry, { accountId: id }).toArray();
      expect(entries.map((entry) => entry.version)).toEqual(range(version + 1));
      expect([...entries.map(({ from }) => from), balance]).toEqual([undefined, ...entries.map(({ to }) => to)]);
    }
  },
  TIMEOUT,
);

itTransacts(
  'a counter equals its rows',
  async () => {
    const { id: listId } = await mapper.create(List, { id: newId(), count: 0 });
    await writers(25, (using, pick) => {
      const key = { listId, id: String(pick(10)) };
      const calls = [
        () => using.put(Task, key, { overwrite: true }),
        () => using.patch(Task, key, {}, { upsert: true }),
        () => using.delete(Task, key),
        () => using.delete(Task, key, { hard: true }),
        () => using.restore(Task, key),
      ];
      return calls[pick(calls.length)]();
    });
    expect((await mapper.get(List, { id: listId })).count).toBe(await mapper.count(Task, { listId }));
  },
  TIMEOUT,
);

itTransacts(
  'a cascade that is killed and repeated, beside writers who add children, leaves no orphan',
  async () => {
    const { id: listId } = await mapper.create(Folder, { id: newId() });
    await mapper.batchPut(
      Page,
      range(10).map((n) => ({ listId, id: String(n) })),
    );
    await mapper.batchPut(
      Note,
      range(20).map((n) => ({ listId, taskId: String(n % 10), id: String(n) })),
    );
    let [isOver, kills] = [false, 0];
    const adding = range(8).map(async (n) => {
      while (!isOver)
        await mapper
          .create(Note, { listId, taskId: String(n), id: newId() })
          .catch((error) => expect(error.reason).toBe('reference'));
    });
    for (let requests = 3; !isOver; requests *= 2) {
      const [killer, from] = [new AbortController(), proxy.log.length];
      proxy.fault = () => (proxy.log.length - from >= requests ? (killer.abort(), 'dropRequest') : undefined);
      await faulty()
        .delete(Folder, { id: listId }, { abortSignal: killer.signal })
        .then(
          () => (isOver = true),
          () => kills++,
        );
    }
    await Promise.all(adding);
    expect([kills > 2, await mapper.count(Page, { listId }), await mapper.count(Note, { listId })]).toEqual([
      true,
      0,
      0,
    ]);
  },
  TIMEOUT,
);
