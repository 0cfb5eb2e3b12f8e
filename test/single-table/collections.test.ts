import { attribute, inList, table } from 'dynamapper';
import { failure, harness, make, range } from '../support/engine';

const keys = (entity: string, hash: string, template: string) => ({
  entity,
  hashKey: { name: 'pk', template: `ACCOUNT#{${hash}}` },
  rangeKey: { name: 'sk', template },
});

@table('hub', keys('Org', 'name', 'ACCOUNT'))
class Org {
  @attribute() name: string;
}
@table('hub', keys('Member', 'org', 'MEMBER#{name}'))
class Member {
  @attribute() org: string;
  @attribute() name: string;
  @attribute() role?: string;
}
@table('hub', keys('Repo', 'org', 'REPO#{id}'))
class Repo {
  @attribute() org: string;
  @attribute() id: string;
}
@table('hub', keys('Star', 'org', 'STAR#{id}'))
class Star {
  @attribute() org: string;
  @attribute() id: string;
}

const { mapper, sent } = harness(Org, Member, Repo, Star);
const org = make(Org, { name: 'acme' });
const members = ['ann', 'bob', 'cy'].map((name) => make(Member, { org: 'acme', name }));
const repos = ['x', 'y'].map((id) => make(Repo, { org: 'acme', id }));
const stars = range(30).map((n) => make(Star, { org: 'acme', id: `s${n}` }));
beforeAll(() => mapper.batchPut([org, ...members, ...repos, ...stars]));
const both = { orgs: Org, members: Member };

describe('classes that name a partition differently', () => {
  it.each([{ name: 'acme' }, { org: 'acme' }, { name: 'acme', org: 'acme' }, { org: inList('acme', 'none') }])(
    'are read by %j',
    async (key) => expect(await mapper.collection(both, key)).toStrictEqual({ orgs: [org], members }),
  );

  it('are refused two partitions, and a property that is no key', async () => {
    expect((await failure(mapper.collection(both, { name: 'ann', org: 'acme' }))).message).toMatch(
      'different partitions',
    );
    expect((await failure(mapper.collection(both, { org: 'acme', role: 'r' }))).message).toMatch('role');
  });
});

describe('a collection with a limit', () => {
  it('has a cursor, which is no entry', async () => {
    const first = await mapper.collection(both, { org: 'acme' }, { limit: 3 });
    expect(Object.entries(first)).toEqual([
      ['orgs', [org]],
      ['members', members.slice(0, 2)],
    ]);
    const second = await mapper.collection(both, { org: 'acme' }, { limit: 3, cursor: first.cursor });
    expect([second.members, second.cursor]).toEqual([members.slice(2), undefined]);
  });

  it('keeps a group that is named cursor', async () => {
    expect(await mapper.collection({ cursor: Org }, { name: 'acme' }, { limit: 1 })).toEqual({ cursor: [org] });
  });

  it('is refused only the cursor, where that would show too much', async () => {
    const result = await mapper.collection(both, { org: 'acme' }, { maxPages: 1, pageSize: 2, filter: { role: 'r' } });
    expect(() => result.cursor).toThrow('cursorSecret');
  });
});

describe('a query of several classes', () => {
  const query = (options: object) => mapper.query([Member, Repo], { org: 'acme' }, options);

  it('reads nothing before the first of their prefixes or after the last', async () => {
    const iterator = query({ scanIndexForward: false });
    expect(await iterator.toArray()).toStrictEqual([...members, ...repos].reverse());
    expect([iterator.scannedCount, sent.length]).toEqual([5, 1]);
  });

  it.each([
    ['ACCOUNT', true, 5],
    ['ACCOUNT', false, 0],
    ['STAR#s1', true, 0],
    ['STAR#s1', false, 5],
  ])('starts from %s, outside them, with scanIndexForward %s', async (sk, scanIndexForward, length) => {
    expect(await query({ scanIndexForward, startKey: { pk: 'ACCOUNT#acme', sk } }).toArray()).toHaveLength(length);
  });
});
