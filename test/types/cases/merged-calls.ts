import { greaterThan, inList, type DataMapper, type DynamoDbKeys, type Strict } from 'dynamapper';

declare const mapper: DataMapper;
declare class Org {
  [DynamoDbKeys]: Strict<{ hashKey: 'name' }>;
  name: string;
}
declare class Member {
  [DynamoDbKeys]: Strict<{ hashKey: 'org' | 'shard'; rangeKey: 'user'; indexes: { byRole: { hashKey: 'role' } } }>;
  org: string;
  shard: number;
  user: string;
  role: 'owner' | 'guest';
}
declare class Team {
  [DynamoDbKeys]: Strict<{ hashKey: 'org'; rangeKey: 'id' }>;
  org: string;
  id: string;
}

export async function calls(shards: number[]) {
  mapper.query(Member, { org: inList('a', 'b'), shard: inList(...shards) });
  mapper.query(Member, { role: inList('owner', 'guest') }, { indexName: 'byRole' });
  await mapper.count(Member, { org: 'a', shard: inList(0, 1) });
  // @ts-expect-error a shard is a number
  mapper.query(Member, { org: 'a', shard: inList('0') });
  // @ts-expect-error a hash key takes no range
  mapper.query(Member, { org: 'a', shard: greaterThan(0) });

  const groups = { orgs: Org, teams: Team };
  await mapper.collection(groups, { name: 'a' });
  await mapper.collection(groups, { name: 'a', org: 'a' });
  const whole = await mapper.collection(groups, { org: inList('a', 'b') });
  Object.values(whole) satisfies (Org[] | Team[])[];
  // @ts-expect-error only a limit gives a cursor
  void whole.cursor;
  const part = await mapper.collection(groups, { org: 'a' }, { limit: 2, maxPages: 3 });
  part.teams satisfies Team[];
  await mapper.collection(groups, { org: 'a' }, { limit: 2, cursor: part.cursor });
  for (const [, items] of Object.entries(part)) void items.length;
}
