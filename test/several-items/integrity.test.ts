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

const { mapper, operations } = harness(Repo, Issue, Comment, Label, Use);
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

  itTransacts('costs nothing where the reference stays', async () => {
    await db.patch(Comment, comment, { text: 'x' });
    expect(operations()).toEqual(['UpdateItem']);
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
