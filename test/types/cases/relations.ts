import {
  attribute,
  children,
  DataMapper,
  DynamoDbKeys,
  hashKey,
  rangeKey,
  reference,
  table,
  toPlain,
  type Strict,
} from 'dynamapper';

@table('users')
class User {
  declare [DynamoDbKeys]: Strict<{ hashKey: 'id' }>;
  @hashKey() id!: string;
  @attribute() name!: string;
}

@table('repos')
class Repo {
  declare [DynamoDbKeys]: Strict<{ hashKey: 'id' }>;
  @hashKey() id!: string;
  @attribute() title!: string;
  @attribute() ownerId!: string;
  @reference(() => [User, Repo], 'ownerId', { mustExist: true }) owner?: User | Repo;
  @children(() => Issue, { repoId: 'id' }, { onDelete: 'cascade' }) issues?: Issue[];
}

@table('issues')
class Issue {
  declare [DynamoDbKeys]: Strict<{ hashKey: 'repoId'; rangeKey: 'id' }>;
  @hashKey() repoId!: string;
  @rangeKey() id!: string;
  @attribute() state!: 'open' | 'closed';
  @reference(() => Repo, 'repoId') repo?: Repo;
  @children(() => Issue, { repoId: 'repoId' }) siblings?: Issue[];
}

class Loose {
  id!: string;
  issues?: Issue[];
}

declare const mapper: DataMapper;
const key = { id: 'a' };

export async function loaded(repos: Repo[]) {
  const repo = await mapper.get(Repo, key, { populate: 'issues' });
  repo.issues.map(({ state }) => state);
  await mapper.update(repo);
  toPlain(repo).issues.map(({ id }) => id);
  (await mapper.get(repo, { populate: 'issues.siblings' })).issues.map(({ siblings }) => siblings.length);
  (await mapper.find(Repo, key, { populate: ['issues.repo.issues', 'owner'] }))?.issues.map(
    ({ repo }) => repo?.issues.length,
  );
  (await mapper.getMany(Repo, [key], { populate: { issues: { limit: 1, filter: { state: 'open' } } } })).map(
    (each) => each?.issues.length,
  );
  for await (const { issues } of mapper.query(Repo, key, { populate: 'issues' })) issues.at(0);
  (await mapper.query(Repo, key, { populate: { issues: true } }).page()).items.map(({ issues }) => issues.length);
  (await mapper.populate(repos, 'issues')).map(({ issues }) => issues.length);
  (await mapper.populate(repos[0]!, { issues: { filter: { state: 'open' } } })).issues.at(0);
  const part = await mapper.get(Repo, key, { projection: ['title'], populate: 'issues' });
  part.issues.at(part.title.length);
  const either = await mapper.find([Repo, User], key, { populate: 'issues' });
  if (either && 'title' in either) either.issues.at(0);
  await mapper.query([Repo, User], key, { populate: 'issues' }).toArray();
  await mapper.get(Loose, key, { populate: { 'any.path': { limit: 1 } } });
}

export async function mistakes(repos: Repo[], some: 'issues'[]) {
  // @ts-expect-error not loaded
  (await mapper.get(Repo, key, { populate: 'owner' })).issues.at(0);
  // @ts-expect-error not loaded
  (await mapper.get(Repo, key)).issues.at(0);
  // @ts-expect-error the list may be empty
  (await mapper.get(Repo, key, { populate: some })).issues.at(0);
  // @ts-expect-error the target may be missing
  (await mapper.get(Repo, key, { populate: 'owner' })).owner.id.at(0);
  // @ts-expect-error misspelt
  await mapper.get(Repo, key, { populate: 'isues' });
  // @ts-expect-error misspelt
  await mapper.find(Repo, key, { populate: ['owner', 'issues.rep'] });
  // @ts-expect-error misspelt
  await mapper.getMany(Repo, [key], { populate: { owner: true, isues: true } });
  // @ts-expect-error no such state
  mapper.query(Repo, key, { populate: { issues: { filter: { state: 'lost' } } } });
  // @ts-expect-error no such option
  await mapper.populate(repos, { issues: { limit: 1, limt: 1 } });
  // @ts-expect-error no effect
  await mapper.count(Repo, key, { populate: 'issues' });
  // @ts-expect-error no effect
  mapper.requests.get(Repo, key, { populate: 'issues' });
}

export async function generic<T extends object>(type: new () => T, item: T, items: T[]): Promise<(T | undefined)[]> {
  return [
    await mapper.get(type, key, { populate: 'issues' }),
    await mapper.find(type, key, { populate: { issues: { limit: 1 } } }),
    await mapper.populate(item, 'issues'),
    ...(await mapper.populate(items, ['issues'])),
  ];
}
