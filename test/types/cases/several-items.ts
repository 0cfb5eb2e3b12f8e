import {
  attribute,
  beginsWith,
  DataMapper,
  deletedAt,
  DynamoDbKeys,
  hashKey,
  increment,
  inList,
  onWrite,
  rangeKey,
  reference,
  table,
  versionAttribute,
  type Change,
  type Strict,
  type Transaction,
} from 'dynamapper';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `typeOf(value).is<T>(true)` compiles only if the value has exactly that type. */
declare function typeOf<A>(value: A): { is<B>(same: Same<A, B>): void };
declare const mapper: DataMapper;

@table('projects')
class Project {
  declare [DynamoDbKeys]: Strict<{ hashKey: 'tenantId'; rangeKey: 'id' }, { scope: 'tenantId' }>;
  @hashKey({ scope: true }) tenantId!: string;
  @rangeKey() id!: string;
  @attribute() name!: string;
}

@table('untold')
class Untold {
  declare [DynamoDbKeys]: Strict<{ hashKey: 'tenantId'; rangeKey: 'id' }>;
  @hashKey({ scope: true }) tenantId!: string;
  @rangeKey() id!: string;
}

const layout = {
  hashKey: { name: 'pk', template: '{tenantId}#{projectId}' },
  rangeKey: { name: 'sk', template: 'issue#{id}' },
  indexes: { byOwner: { hashKey: { name: 'gpk', template: '{tenantId}#{owner}' } } },
} as const;

@table('issues', layout)
class Issue {
  declare [DynamoDbKeys]: Strict<typeof layout, { scope: 'tenantId'; generated: 'id' }>;
  @attribute({ scope: true }) tenantId!: string;
  @attribute() projectId!: string;
  @attribute({ generate: 'ulid' }) id!: string;
  @attribute() owner!: string;
  @attribute({ versioned: false }) views?: number;
  @versionAttribute() version!: number;
  @deletedAt() deletedAt?: Date;
  @reference(() => Project, { tenantId: 'tenantId', id: 'projectId' }, { mustExist: true }) project?: Project;

  @onWrite() audit(tx: Transaction, { before, after }: Change<Issue>) {
    typeOf(before).is<Issue | undefined>(true);
    typeOf(after).is<Issue | undefined>(true);
    tx.patch(Project, { id: this.projectId }, { name: this.owner });
    // @ts-expect-error: the name is missing
    tx.create(Project, { id: 'p' });
  }
}

const acme = mapper.scope({ tenantId: 'acme' });
const key = { projectId: 'p', id: 'i' };

export async function scoped() {
  typeOf(acme).is<DataMapper>(true);
  typeOf(mapper.unscoped()).is<DataMapper>(true);
  typeOf((await acme.get(Project, { id: 'p' })).tenantId).is<string>(true);
  acme.get(Project, { tenantId: 'acme', id: 'p' });
  acme.getMany(Issue, [key]);
  acme.transactGet([[Issue, key]]);
  acme.create(Project, { id: 'p', name: 'n' });
  acme.put(Project, { id: 'p', name: 'n' });
  acme.patch(Issue, key, { views: increment() });
  acme.mutate(Issue, key, () => {});
  acme.query(Project, {});
  acme.query(Project, { id: beginsWith('p') });
  acme.query(Project, { tenantId: 'acme' });
  acme.count(Issue, { projectId: inList('p', 'q') });
  acme.query(Issue, { owner: 'o' }, { indexName: 'byOwner' });
  mapper.unscoped().query(Project, { tenantId: inList('acme', 'globex') });

  // @ts-expect-error: the rest of the key is still needed
  acme.get(Issue, { id: 'i' });
  // @ts-expect-error: and the rest of the hash key
  acme.query(Issue, {});
  // @ts-expect-error: of an index too
  acme.query(Issue, {}, { indexName: 'byOwner' });
  // @ts-expect-error: and the other values
  acme.create(Project, { id: 'p' });
  // @ts-expect-error: the scope keeps its type
  acme.get(Project, { tenantId: 1, id: 'p' });
  // @ts-expect-error: it is a key part
  acme.patch(Project, { id: 'p' }, { tenantId: 'globex' });
  // @ts-expect-error: a scope has a value
  mapper.scope({ tenantId: undefined });

  // @ts-expect-error: Strict does not name the scope, so a key needs it
  acme.get(Untold, { id: 'p' });
  // @ts-expect-error: as do values
  acme.create(Untold, { id: 'p' });
  // @ts-expect-error: and a key condition
  acme.query(Untold, {});
}

export async function unitOfWork() {
  const [created] = await acme.transaction(async (tx) => {
    const project = await tx.get(Project, { id: 'p' });
    typeOf(project).is<Project>(true);
    typeOf(await tx.find(Issue, key, { withDeleted: true })).is<Issue | undefined>(true);
    // @ts-expect-error: the id is missing
    await tx.get(Issue, { projectId: 'p' });
    // @ts-expect-error: Strict does not name the scope
    await tx.find(Untold, { id: 'p' });
    // @ts-expect-error: a unit of work reads whole items
    await tx.get(Issue, key, { projection: ['owner'] });
    return tx.create(Issue, { projectId: project.id, owner: 'o' });
  });
  typeOf(created).is<Issue>(true);
}

export async function fromValues(stream: AsyncIterable<{ id: string; name: string }>) {
  typeOf(acme.build(Issue, { projectId: 'p', owner: 'o' })).is<Issue>(true);
  // @ts-expect-error: the owner is missing
  acme.build(Issue, { projectId: 'p' });
  // @ts-expect-error: no such property
  acme.build(Issue, { projectId: 'p', owner: 'o', ownr: 'o' });

  for await (const stored of acme.batchPut(Project, [{ id: 'p', name: 'n' }])) typeOf(stored).is<Project>(true);
  acme.batchPut(Project, stream, { overwrite: true });
  // @ts-expect-error: the name is missing
  acme.batchPut(Project, [{ id: 'p' }]);
  // @ts-expect-error: no such property
  acme.batchPut(Project, [{ id: 'p', name: 'n', nme: 'n' }]);
  // @ts-expect-error: only a delete is hard
  acme.batchPut(Project, stream, { hard: true });
}

export async function softDelete(issue: Issue) {
  typeOf(await acme.restore(Issue, key, { expectedVersion: 1, condition: { owner: 'o' } })).is<Issue>(true);
  // @ts-expect-error: the id is missing
  acme.restore(Issue, { projectId: 'p' });
  // @ts-expect-error: no such property
  acme.restore(Issue, key, { condition: { ownr: 'o' } });

  acme.delete(Issue, key, { hard: true, mustExist: true });
  acme.delete(issue, { hard: true, mustExist: true });
  acme.transaction((tx) => tx.delete(Issue, key, { hard: true, mustExist: true }));
  acme.batchDelete([issue], { hard: true });
  acme.batchWrite([['delete', issue]], { hard: true });
  acme.scan(Issue, { withDeleted: true }).deleteAll({ hard: true });
  // @ts-expect-error: it is a flag
  acme.delete(Issue, key, { hard: 'yes' });
  // @ts-expect-error: only a delete takes it
  acme.patch(Issue, key, { owner: 'o' }, { mustExist: true });

  typeOf(await acme.get(Issue, key, { withDeleted: true })).is<Issue>(true);
  acme.find(Issue, key, { withDeleted: true });
  acme.exists(Issue, key, { withDeleted: true });
  acme.getMany(Issue, [key], { withDeleted: true });
  acme.query(Issue, { projectId: 'p' }, { withDeleted: true });
  acme.count(Issue, { projectId: 'p' }, { withDeleted: true });
  // @ts-expect-error: only a read takes it
  acme.patch(Issue, key, { owner: 'o' }, { withDeleted: true });
  // @ts-expect-error: a deleted item holds no unique value
  acme.findUnique(Issue, { owner: 'o' }, { withDeleted: true });
}

// @ts-expect-error: the scope names no property
@table('misspelt')
export class Misspelt {
  declare [DynamoDbKeys]: Strict<{ hashKey: 'tenantId' }, { scope: 'tenant' }>;
  @hashKey({ scope: true }) tenantId!: string;
}

@table('mistakes')
export class Mistakes {
  declare [DynamoDbKeys]: Strict<{ hashKey: 'id' }>;
  @hashKey() id!: string;
  // @ts-expect-error: the mark is a time
  @deletedAt() isDeleted?: boolean;
  // @ts-expect-error: Strict does not name it as hidden
  @deletedAt({ hidden: true }) deletedAt?: Date;
  // @ts-expect-error: it is a flag
  @attribute({ versioned: 'no' }) views?: number;

  @onWrite() async later(tx: Transaction) {
    tx.check(Project, { id: await Promise.resolve('p') });
  }
}
