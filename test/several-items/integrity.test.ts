import {
  attribute,
  beforeDelete,
  children,
  defineModel,
  deletedAt,
  hashKey,
  increment,
  onWrite,
  rangeKey,
  reference,
  table,
} from 'dynamapper';
import { failure, harness, itTransacts, make, range } from '../support/engine';

@table('repos')
class Repo {
  @hashKey({ scope: true }) tenantId: string;
  @rangeKey() id: string;
  @attribute() open: number;
  @children(() => Issue, { repoId: 'id' }, { onDelete: 'cascade' }) issues: unknown[];
}

@table('items', {
  entity: 'Issue',
  hashKey: { name: 'pk', template: '{tenantId}#R#{repoId}' },
  rangeKey: { name: 'sk', template: 'I#{id}' },
})
class Issue {
  @attribute({ scope: true }) tenantId: string;
  @attribute() repoId: string;
  @attribute() id: string;
  @attribute() title: string;
  @attribute({ type: 'List', memberType: 'String' }) labelIds: string[];
  @reference(() => Repo, 'repoId', { mustExist: true }) repo: unknown;
  @reference(() => Label, 'labelIds', { mustExist: true }) labels: unknown[];
  @children(() => Comment, { repoId: 'repoId', issueId: 'id' }, { onDelete: 'cascade' }) comments: unknown[];
  @beforeDelete() check() {
    if (this.title === 'keep') throw new Error('kept');
  }
  @onWrite() count(tx, { before, after }) {
    if (!before !== !after) tx.patch(Repo, { id: this.repoId }, { open: increment(after ? 1 : -1) });
  }
}

@table('items', {
  entity: 'Comment',
  hashKey: { name: 'pk', template: '{tenantId}#R#{repoId}' },
  rangeKey: { name: 'sk', template: 'C#{issueId}#{id}' },
})
class Comment {
  @attribute({ scope: true }) tenantId: string;
  @attribute() repoId: string;
  @attribute() issueId: string;
  @attribute() id: string;
  @attribute() text: string;
  @deletedAt() deleted: Date;
  @reference(() => Issue, { repoId: 'repoId', id: 'issueId' }, { mustExist: true }) issue: unknown;
}

@table('labels')
class Label {
  @hashKey() id: string;
  @deletedAt() deleted: Date;
  @children(() => Use, { labelId: 'id' }, { onDelete: 'cascade' }) uses: unknown[];
}

@table('uses')
class Use {
  @hashKey() labelId: string;
  @rangeKey() id: string;
}

@table('twins', { entity: 'Left', hashKey: 'id', rangeKey: { name: 'sk', template: 'left' } })
class Left {
  @attribute() id: string;
  @children(() => Right, { id: 'id' }, { onDelete: 'cascade' }) others: unknown[];
}

@table('twins', { entity: 'Right', hashKey: 'id', rangeKey: { name: 'sk', template: 'right' } })
class Right {
  @attribute() id: string;
  @children(() => Left, { id: 'id' }, { onDelete: 'cascade' }) others: unknown[];
}

@table('labels')
class Link {
  @hashKey() id: string;
  @attribute() labelId: string;
  @attribute() useId: string;
  @reference(() => Use, { labelId: 'labelId', id: 'useId' }, { mustExist: true }) use: unknown;
  @children(() => Left, { id: 'id' }, { onDelete: 'cascade' }) twins: unknown[];
}

const { mapper, operations, sent } = harness(Repo, Issue, Comment, Label, Use, Left, Right);
let [db, tenants] = [mapper, 0];
const [repo, issue] = [{ id: 'r' }, { repoId: 'r', id: '1' }];
const comment = { repoId: 'r', issueId: '1', id: 'c' };
const counts = (own = db) => Promise.all([Repo, Issue, Comment].map((type) => own.count(type)));

async function fill(own) {
  await own.create(Repo, repo);
  await own.batchPut(
    Issue,
    range(3).map((n) => ({ repoId: 'r', id: String(n) })),
    { concurrency: 1 },
  );
  await own.create(Comment, comment);
}

beforeEach(async () => {
  db = mapper.scope({ tenantId: `t${++tenants}` });
  if (process.env.TEST_ENGINE !== 'dynalite') await fill(db);
  operations();
});

describe('mustExist', () => {
  const orphan = { ...comment, issueId: 'none' };

  describe.each([
    ['create', () => db.create(Comment, orphan)],
    ['a batch', () => db.batchPut(Comment, [orphan])],
    ['an upsert', () => db.patch(Comment, orphan, { text: 'x' }, { upsert: true })],
    ['a built update', () => db.update(make(Comment, { ...orphan, text: 'x' }))],
    ['a transaction', () => db.transaction((tx) => tx.create(Comment, orphan))],
    ['a write whose hook patches the target', () => db.create(Issue, { repoId: 'none', id: '1' })],
    ['a patch of a list', () => db.patch(Issue, issue, { labelIds: ['none'] })],
    ['patchAll', () => db.scan(Issue).patchAll({ labelIds: ['none'] })],
    ["another tenant's write", () => mapper.scope({ tenantId: 'other' }).create(Comment, comment)],
    [
      'a transaction that deletes the target',
      () => db.transaction((tx) => tx.delete(Issue, issue).create(Comment, { ...comment, id: 'd' })),
    ],
  ])('in %s', (_, write) => {
    itTransacts('refuses a target that is missing', async () => {
      const error = await failure(write());
      expect(error.reason ?? error.failures?.[0].reason ?? error.cause.reason).toBe('reference');
      expect(await counts()).toEqual([1, 3, 1]);
    });
  });

  itTransacts('takes a target that the same transaction creates, and none that is deleted', async () => {
    await db.transaction((tx) => tx.patch(Issue, issue, { labelIds: ['bug'] }).create(Label, { id: 'bug' }));
    await db.delete(Label, { id: 'bug' });
    await expect(db.patch(Issue, { ...issue, id: '2' }, { labelIds: ['bug'] })).rejects.toThrow(
      /refers by labels to Label/,
    );
  });

  itTransacts('checks only the keys that are added to a list', async () => {
    await db.batchPut(Label, [{ id: 'first' }, { id: 'second' }]);
    await db.patch(Issue, issue, { labelIds: ['first'] });
    await db.delete(Label, { id: 'first' });
    expect((await db.mutate(Issue, issue, ({ labelIds }) => labelIds.push('second'))).labelIds).toEqual([
      'first',
      'second',
    ]);
    const deleted = await db.get(Label, { id: 'first' }, { withDeleted: true });
    const work = (tx) => tx.update(deleted).patch(Issue, { ...issue, id: '2' }, { labelIds: ['first'] });
    await expect(db.transaction(work)).rejects.toThrow(/refers by labels/);
  });

  itTransacts("takes no deleted target for one that a hook's upsert stores", async () => {
    const Tag = defineModel(
      class Tag {
        declare labelId: string;
        touch(tx) {
          tx.patch(Label, { id: this.labelId }, {}, { upsert: true });
        }
      },
      {
        table: 'uses',
        attributes: { labelId: { keyType: 'HASH' }, id: { keyType: 'RANGE' } },
        references: { label: { target: () => Label, key: 'labelId', mustExist: true } },
        hooks: { onWrite: 'touch' },
      } as never,
    );
    await mapper.delete(await mapper.create(Label, { id: 'marked' }));
    await expect(mapper.create(Tag, { labelId: 'marked', id: 't' })).rejects.toMatchObject({ reason: 'reference' });
  });

  itTransacts('waits in a batch for an earlier entry that is its target', async () => {
    await db.batchPut([db.build(Repo, { id: 'new' }), db.build(Issue, { repoId: 'new', id: '1' })]);
    expect(operations()).toEqual(['PutItem', 'GetItem', 'TransactWriteItems']);
  });

  itTransacts('goes beside a check of the item that a hook patches', async () => {
    const work = (open) =>
      db.transaction((tx) => tx.check(Repo, repo, { open }).create(Issue, { repoId: 'r', id: 'x' }));
    await expect(work(9)).rejects.toMatchObject({ failures: [{ index: 0, reason: 'condition' }] });
    await work(3);
    expect((await db.get(Repo, repo)).open).toBe(4);
  });

  itTransacts('costs nothing where the reference stays', async () => {
    await db.patch(Comment, comment, { text: 'x' });
    expect(operations()).toEqual(['UpdateItem']);
  });

  itTransacts('rests on the rest of a key being unset', async () => {
    await mapper.create(Link, { id: 'half' });
    await mapper.patch(Link, { id: 'half' }, { labelId: 'a' });
    expect(Object.values(sent.at(-1).ExpressionAttributeNames)).toContain('useId');
  });

  itTransacts('restores no orphan', async () => {
    await db.delete(Issue, issue);
    await expect(db.restore(Comment, comment)).rejects.toMatchObject({ reason: 'reference' });
  });
});

describe('a cascade', () => {
  describe.each([
    ['delete', () => db.delete(Repo, repo)],
    ['a batch', () => db.batchDelete([make(Repo, repo)])],
    ['a transaction', () => db.transaction((tx) => tx.delete(Repo, repo))],
    ['deleteAll', () => db.query(Repo, {}).deleteAll()],
  ])('of %s', (_, remove) => {
    itTransacts("takes children and theirs, each by its own rules, and no other tenant's", async () => {
      const other = mapper.scope({ tenantId: `other${tenants}` });
      await fill(other);
      await remove();
      expect([await counts(), await counts(other)]).toEqual([
        [0, 0, 0],
        [1, 3, 1],
      ]);
      expect(await db.exists(Comment, comment, { withDeleted: true })).toBe(true);
    });
  });

  itTransacts('stays within a tenant for a mapper with no scope', async () => {
    await mapper.unscoped().delete(Repo, { ...repo, tenantId: `t${tenants}` });
    expect(await counts()).toEqual([0, 0, 0]);
  });

  itTransacts('goes with a delete of a child that counts on the parent', async () => {
    await db.transaction((tx) => tx.delete(Issue, issue).delete(Repo, repo));
    expect(await counts()).toEqual([0, 0, 0]);
  });

  itTransacts('takes nothing if its parent stays', async () => {
    await expect(db.delete(Repo, repo, { condition: { open: 0 } })).rejects.toMatchObject({ reason: 'condition' });
    expect(await counts()).toEqual([1, 3, 1]);
  });

  itTransacts('says that its parent is gone when a child refuses, and a repeat finishes', async () => {
    await db.patch(Issue, issue, { title: 'keep' });
    await expect(db.delete(Repo, repo)).rejects.toMatchObject({
      applied: true,
      message: expect.stringMatching(/Delete it again.*kept/),
    });
    expect(await db.exists(Comment, comment)).toBe(true);
    await db.patch(Issue, issue, { title: 'x' });
    await expect(db.delete(Repo, repo, { mustExist: true })).rejects.toMatchObject({ reason: 'missing' });
    expect(await counts()).toEqual([0, 0, 0]);
  });

  it('keeps to the tenant of its parent, and needs every tenant for a parent that all share', async () => {
    const scoped = { id: { keyType: 'HASH' }, tenantId: { type: 'String', scope: true } } as const;
    const Kid = defineModel(class Kid {}, {
      table: 'kids',
      attributes: { ...scoped, n: { keyType: 'RANGE', type: 'Number' } },
    });
    const children = { kids: { target: () => Kid, key: { id: 'id' }, onDelete: 'cascade' } } as const;
    const Owned = defineModel(class Owned {}, { table: 'owned', attributes: scoped, children });
    const Shared = defineModel(class Shared {}, { table: 'owned', attributes: { id: scoped.id }, children });
    const [all, key] = [mapper.unscoped(), { id: 'a' }];
    await mapper.ensureTableExists([Kid, Owned]);
    await db.batchPut([db.build(Owned, key), db.build(Kid, { ...key, n: 1 })]);
    await all.put(Kid, { ...key, n: 2, tenantId: 'other' });
    await all.delete(Owned, key);
    expect(await all.scan(Kid).toArray()).toMatchObject([{ n: 2 }]);
    await expect(db.delete(Shared, key)).rejects.toThrow(/every scope/);
    await all.delete(Shared, key);
    expect(await all.count(Kid)).toBe(0);
  });

  it('ends where classes take each other along', async () => {
    const key = { id: 'twin' };
    for (const type of [Link, Left, Right]) await mapper.put(type, key);
    await mapper.delete(Link, key);
    expect(await mapper.scan([Left, Right]).toArray()).toEqual([]);
  });

  itTransacts('takes nothing in a transaction that fails', async () => {
    await mapper.put(Use, { labelId: 'gone', id: 'u' });
    await expect(
      mapper.transaction((tx) => tx.delete(Label, { id: 'gone' }, { hard: true, mustExist: true })),
    ).rejects.toThrow(/cancelled/);
    expect(await mapper.delete(Use, { labelId: 'gone', id: 'u' })).toBeDefined();
  });

  it('follows only a hard delete of a class with deletedAt', async () => {
    const label = await mapper.create(Label, { id: 'old' });
    await mapper.create(Use, { labelId: 'old', id: 'u' });
    await mapper.delete(label);
    expect(await mapper.count(Use)).toBe(1);
    await mapper.delete(Label, { id: 'old' }, { hard: true });
    expect(await mapper.count(Use)).toBe(0);
  });

  it("refuses a map that would take another parent's children", async () => {
    const Wide = defineModel(class Wide {}, {
      table: 'uses',
      attributes: { labelId: { keyType: 'HASH' }, id: { keyType: 'RANGE' } },
      children: { uses: { target: () => Use, key: { labelId: 'labelId' }, onDelete: 'cascade' } },
    });
    await expect(mapper.delete(Wide, { labelId: 'a', id: 'b' })).rejects.toThrow(/Add id/);
  });
});
