import {
  attribute, children, defineModel, embed, fromPlain, hashKey, InvalidSchemaError, InvalidValueError, jsonSchema, rangeKey, reference, table, toPlain, versionAttribute,
} from 'dynamapper';
import { failure, gather, harness, make, range } from '../support/engine';

@table('people')
class Person {
  @hashKey() id!: string;
  @attribute() name?: string;
  @children(() => Membership, { personId: 'id' }) memberships?: Membership[];
  @children(() => Issue, { owner: 'id' }, { indexName: 'byOwner' }) issues?: Issue[];
}

@table('teams')
class Team {
  @hashKey() id!: string;
}

@table('memberships')
class Membership {
  @hashKey() personId!: string;
  @rangeKey() teamId!: string;
  @reference(() => Team, 'teamId') team?: Team;
}

class Note {
  @attribute() text?: string;
  @attribute() by?: string;
  @reference(() => Person, 'by') author?: Person;
}

@table('tracker', {
  entity: 'Repo',
  hashKey: { name: 'pk', template: 'org#{org}' },
  rangeKey: { name: 'sk', template: 'repo#{id}' },
})
class Repo {
  @attribute() org!: string;
  @attribute() id!: string;
  @attribute() title?: string;
  @attribute() holderId?: string = 'nobody';
  @attribute({ memberType: 'String', type: 'Set' }) teamIds?: Set<string>;
  @attribute({ memberType: embed(Note) }) notes?: Note[];
  @versionAttribute() version?: number;
  @children(() => Issue, { org: 'org', repoId: 'id' }) issues?: Issue[];
  @children(() => Repo, { org: 'org' }) siblings?: Repo[];
  @reference(() => [Person, Team], 'holderId') holder?: Person | Team;
  @reference(() => Team, 'teamIds') teams?: Team[];
}

@table('tracker', {
  entity: 'Issue',
  hashKey: { name: 'pk', template: 'org#{org}' },
  rangeKey: { name: 'sk', template: 'issue#{repoId}#{id}' },
  indexes: { byOwner: { hashKey: 'owner', projection: ['state'] } },
})
class Issue {
  @attribute() org!: string;
  @attribute() repoId!: string;
  @attribute() id!: string;
  @attribute() state?: string;
  @attribute() owner?: string;
  @attribute() reviewerId?: string;
  @reference(() => Person, 'reviewerId') reviewer?: Person;
  @reference(() => [Repo, Issue], { org: 'org', id: 'repoId' }) parent?: Repo | Issue;
}

const { mapper, mapperWith, sent, operations, stored, store, client } = harness(Person, Team, Membership, Repo, Issue);
const [org, key] = [{ org: 'o' }, { org: 'o', id: 'r1' }];
const ids = (items: { id: string }[]) => items.map(({ id }) => id);
const issuesOf = (repos: Repo[]) => repos.map(({ issues }) => ids(issues).join(''));
const messageOf = async (promise: Promise<unknown>) => (await failure(promise)).message;

/** Runs `work` with each request of the client passed through `around`. */
async function watching(around: (input: object, send: () => Promise<unknown>) => Promise<unknown>, work: () => Promise<void>) {
  client.middlewareStack.add((next) => (args) => around(args.input, () => next(args)), { step: 'initialize', name: 'watch' });
  await work().finally(() => client.middlewareStack.remove('watch'));
}

beforeAll(async () => {
  await mapper.batchPut([
    ...['ann', 'both'].map((id) => make(Person, { id })),
    ...['red', 'blue', 'both'].map((id) => make(Team, { id })),
    ...['red', 'blue', 'gone'].map((teamId) => make(Membership, { personId: 'ann', teamId })),
    make(Repo, { ...key, holderId: 'ann', notes: [make(Note, { text: 't', by: 'ann' })] }),
    make(Repo, { ...org, id: 'r10', holderId: 'red' }),
    make(Repo, { ...org, id: 'r2' }),
    ...['a', 'b', 'c'].map((id) => make(Issue, { ...org, repoId: 'r1', id, state: id === 'b' ? 'closed' : 'open' })),
    make(Issue, { ...org, repoId: 'r10', id: 'd', owner: 'ann', reviewerId: 'ann' }),
  ]);
  await mapper.query(Issue, { owner: 'ann' }, { indexName: 'byOwner' }).toArray();
});

describe('populate', () => {
  it('is an option of get, find and getMany, for one class or several', async () => {
    const options = { populate: 'issues' };
    expect(issuesOf([await mapper.get(Repo, key, options)])).toEqual(['abc']);
    expect(operations()).toEqual(['GetItem', 'Query']);
    expect(issuesOf([await mapper.get(make(Repo, key), options), await mapper.find(Repo, key, options)])).toEqual(['abc', 'abc']);
    expect(await mapper.get([Repo, Issue], key, options)).toMatchObject({ issues: { length: 3 } });
    expect(await mapper.find(Repo, { ...org, id: 'none' }, options)).toBeUndefined();
    const found = await mapper.getMany(Repo, ['r2', 'none', 'r10'].map((id) => ({ ...org, id })), options);
    expect(found.map((repo) => repo && ids(repo.issues))).toEqual([[], undefined, ['d']]);
  });

  it('goes through an edge class, with a round trip for each level', async () => {
    const { memberships } = await mapper.get(Person, { id: 'ann' }, { populate: 'memberships.team' });
    expect(memberships.map(({ team }) => team?.id)).toEqual(['blue', undefined, 'red']);
    expect(operations()).toEqual(['GetItem', 'Query', 'BatchGetItem']);
  });

  it('takes a limit, a filter and an order for each parent', async () => {
    const repos = await mapper.query(Repo, org).toArray();
    const issues = { limit: 1, scanIndexForward: false };
    expect(issuesOf(await mapper.populate(repos, { issues }))).toEqual(['c', 'd', '']);
    const open = await mapper.populate(repos, { issues: { filter: { state: 'open' } }, 'issues.parent': true });
    expect(issuesOf(open)).toEqual(['ac', '', '']);
    expect(open[0].issues[0].parent).toBeInstanceOf(Repo);
    expect(repos[0].issues).toBeUndefined();
  });

  it('sends equal queries once', async () => {
    const repos = await mapper.query(Repo, org, { populate: ['siblings', 'siblings.siblings'] }).toArray();
    expect(repos.map(({ siblings }) => siblings[0].siblings.length)).toEqual([3, 3, 3]);
    expect(operations()).toEqual(['Query', 'Query']);
  });

  it('runs the queries of a level side by side, within a bound, and starts none after a failure', async () => {
    const repos = range(30).map((at) => make(Repo, { ...org, id: `x${at}` }));
    let [running, most] = [0, 0];
    const counting = (_: object, send: () => Promise<unknown>) => ((most = Math.max(most, ++running)), send().finally(() => running--));
    await watching(counting, async () => void (await mapper.populate(repos, 'issues', { concurrency: 3 })));
    expect(most).toBe(3);
    await watching(counting, async () => void (await mapper.populate(repos, 'issues')));
    expect(most).toBe(8);
    let started = 0;
    await watching(
      () => (started++, Promise.reject(new Error('down'))),
      async () => {
        expect(await messageOf(mapper.populate(repos, 'issues'))).toContain('down');
        await new Promise((done) => setTimeout(done, 50));
      },
    );
    expect(started).toBeLessThanOrEqual(8);
  });

  it('gives a target as whichever class it is, and refuses to choose between two', async () => {
    const repos = await mapper.query(Repo, org, { populate: 'holder.memberships' }).toArray();
    expect(repos.map(({ holder }) => holder?.constructor)).toEqual([Person, Team, undefined]);
    expect(repos[0].holder).toMatchObject({ memberships: { length: 3 } });
    expect(await messageOf(mapper.populate(make(Repo, { holderId: 'both' }), 'holder'))).toContain('Person and Team');
  });

  it('gives an empty array where the key is unset', async () =>
    expect(await mapper.populate(make(Repo, org), ['issues', 'teams'])).toMatchObject({ issues: [], teams: [] }));

  it('gives instances that can be saved, and stores no relation', async () => {
    const own = { org: 'saved', id: 'r' };
    await mapper.create(Repo, { ...own, issues: [make(Issue, { id: 'never' })] });
    await mapper.create(Issue, { org: 'saved', repoId: 'r', id: 'a' });
    const [repo] = await mapper.query(Repo, own, { populate: 'issues.parent' }).toArray();
    operations();
    repo.title = repo.issues[0].state = 'new';
    const saved = await mapper.update(repo);
    await mapper.update(repo.issues[0]);
    await mapper.put(await mapper.populate(saved, 'issues'));
    expect(operations().slice(0, 2)).toEqual(['UpdateItem', 'UpdateItem']);
    expect(await stored(Repo, own)).not.toHaveProperty('issues');
    expect(await mapper.get(Repo, own, { populate: 'issues' })).toMatchObject({ title: 'new', issues: [{ state: 'new' }] });
  });

  it('reads strongly where it is asked to, but for a global index', async () => {
    const populate = ['memberships.team', 'issues'];
    await mapper.get(Person, { id: 'ann' }, { populate, readConsistency: 'strong' });
    await mapperWith({ readConsistency: 'strong' }).get(Person, { id: 'ann' }, { populate });
    const reads = sent.filter(({ operation }) => operation !== 'DescribeTable');
    expect(reads).toHaveLength(8);
    for (const input of reads) expect(JSON.stringify(input).includes('"ConsistentRead":true')).toBe(!input.IndexName);
  });

  it('stops at an abort between two levels', async () => {
    const controller = new AbortController();
    await watching(
      (_, send) => send().finally(() => controller.abort(new Error('enough'))),
      async () => expect(await messageOf(mapper.get(Repo, key, { populate: 'issues', abortSignal: controller.signal }))).toBe('enough'),
    );
    expect(operations()).toEqual(['GetItem']);
  });

  it.each([
    ['isues', 'Did you mean issues?'],
    ['issues.reviewer.nothing', 'Person.nothing: it is not a reference'],
    ['notes', 'it is not a reference'],
    [{ issues: { limt: 1 } }, 'Did you mean limit?'],
    [{ issues: { limit: -1 } }, 'limit must be'],
    [{ issues: false }, 'true or an object of options'],
    [{ holder: { limit: 1 } }, 'only @children take options'],
    [true, 'populate takes a path'],
  ])('refuses %j before it sends anything', async (populate, message) => {
    expect(await messageOf(mapper.find(Repo, key, { populate: populate as string }))).toContain(message);
    expect(sent).toEqual([]);
  });

  it('is refused where it has no effect', async () => {
    const options: object = { populate: 'issues' };
    const calls = [
      () => mapper.count(Repo, org, options),
      () => mapper.exists(Repo, key, options),
      () => mapper.scan(Repo, options),
      () => mapper.collection({ repos: Repo }, org, options),
      () => mapper.query(Repo, org, options).deleteAll(),
      () => mapper.query(Repo, org, options).patchAll({ title: 'x' }),
      () => mapper.requests.get(Repo, key, options),
      () => mapper.requests.query(Repo, org, options),
    ];
    for (const call of calls) expect(await messageOf((async () => call())())).toContain('populate');
    expect(sent).toEqual([]);
  });
});

describe('a partial instance', () => {
  it('is read with the properties that its relations are found by', async () => {
    const repo: Partial<Repo> = await mapper.get(Repo, key, { projection: ['title'], populate: ['issues', 'holder'] });
    expect(repo).toMatchObject({ issues: { length: 3 }, holder: { id: 'ann' } });
  });

  it.each(['issues', 'holder', 'teams', 'notes.author'])('is refused %s if it lacks them', async (path) => {
    const repo = await mapper.get(Repo, key, { projection: ['title'] });
    expect(await messageOf(mapper.populate(repo, path))).toContain('a projection or a narrow index');
  });

  it('is refused for a part of an embedded object', async () => {
    const read = (path: string) => mapper.get(Repo, key, { projection: [path], populate: 'notes.author' });
    expect(await failure(read('notes[0].text'))).toBeInstanceOf(InvalidValueError);
    expect((await read('notes[0].by')).notes[0].author.id).toBe('ann');
  });

  it('is refused from a narrow index, unless it is hydrated', async () => {
    const ann = make(Person, { id: 'ann' });
    expect(await messageOf(mapper.populate(ann, 'issues.reviewer'))).toContain('reviewerId');
    const { issues } = await mapper.populate(ann, { issues: { hydrate: true }, 'issues.reviewer': true });
    expect(issues[0].reviewer.id).toBe('ann');
  });
});

describe('a query', () => {
  const query = (options = {}) => mapper.query(Repo, org, { populate: 'issues', ...options });

  it('populates on every way of consuming it', async () => {
    const all = ['abc', 'd', ''];
    expect(issuesOf(await gather(query({ pageSize: 2 })))).toEqual(all);
    expect(issuesOf(await query({ pageSize: 2, prefetch: true }).toArray())).toEqual(all);
    expect((await gather(query({ pageSize: 2 }).pages())).flatMap(issuesOf)).toEqual(all);
    expect(issuesOf([await query().first()])).toEqual(['abc']);
    const paged = query({ limit: 2 });
    const [first, second] = [await paged.page(), await paged.page()];
    expect([issuesOf(first.items), issuesOf(second.items)]).toEqual([['abc', 'd'], ['']]);
    expect(issuesOf((await query({ limit: 2, cursor: second.previousCursor }).page()).items)).toEqual(['abc', 'd']);
  });

  it('populates once for each page, and only what it hands out', async () => {
    await gather(mapper.query(Issue, org, { populate: 'parent', pageSize: 3 }));
    expect(operations()).toEqual(['Query', 'BatchGetItem', 'Query', 'BatchGetItem']);
    await query({ limit: 1 }).page();
    expect(operations()).toEqual(['Query', 'Query']);
  });

  it('keeps its place by what it handed out, and goes on after a failure', async () => {
    const repos = query();
    await watching(
      (input, send) => (JSON.stringify(input).includes('issue#') ? Promise.reject(new Error('down')) : send()),
      async () => expect(await messageOf(repos.next())).toContain('down'),
    );
    expect(repos.count).toBe(0);
    expect(issuesOf([(await repos.next()).value])).toEqual(['abc']);
    expect(ids(await query({ cursor: repos.cursor }).toArray())).toEqual(['r10', 'r2']);
  });

  it('skips an invalid item in its turn', async () => {
    await mapper.batchPut(['a', 'b', 'c'].map((id) => make(Repo, { org: 'bad', id })));
    await store(Repo, { ...(await stored(Repo, { org: 'bad', id: 'b' })), version: { BOOL: true } });
    const onInvalidItem = jest.fn();
    const repos = await mapper.query(Repo, { org: 'bad' }, { populate: 'issues', onInvalidItem }).toArray();
    expect([ids(repos), issuesOf(repos), onInvalidItem.mock.calls.length]).toEqual([['a', 'c'], ['', ''], 1]);
  });
});

describe('@children', () => {
  it('are output, and never input', async () => {
    const person = await mapper.get(Person, { id: 'ann' }, { populate: { memberships: { limit: 1 } } });
    expect(toPlain(person)).toEqual({ id: 'ann', memberships: [{ personId: 'ann', teamId: 'blue' }] });
    expect(jsonSchema(Person, { for: 'output' })).toMatchObject({ properties: { memberships: { type: 'array' } } });
    expect(fromPlain(Person, { id: 'a', memberships: [] }).memberships).toBeUndefined();
  });

  const parentWith = (issues: object, construct?: (values: object) => object) =>
    defineModel(
      class Parent {
        id?: string;
        other?: string;
        issues?: Issue[];
      },
      {
        table: 'people',
        attributes: { id: { keyType: 'HASH' }, other: {} },
        children: { issues: { target: () => Issue, key: { org: 'id' }, ...issues } },
        construct,
      },
    );

  it('can be declared with defineModel, for a frozen instance too', async () => {
    const Parent = parentWith({ indexName: 'byOwner', key: { owner: 'id' } }, (values) => Object.freeze(Object.assign(new Parent(), values)));
    expect(ids((await mapper.get(Parent, { id: 'ann' }, { populate: 'issues' })).issues)).toEqual(['d']);
  });

  it.each([
    [{ key: { repoId: 'id' } }, 'whole hash key'],
    [{ key: { org: 'id', id: 'other' } }, 'gives id but not repoId'],
    [{ key: { org: 'id', state: 'other' } }, '"state" is not a key'],
    [{ key: { org: 'nothing' } }, '"nothing" is not a mapped property'],
    [{ key: 'id' }, 'its key maps'],
    [{ indexName: 'none' }, 'declares no index'],
    [{ indexName: 'byOwner', key: { owner: 'id' }, onDelete: 'cascade' }, 'global index'],
    [{ key: { org: 'other' }, onDelete: 'cascade' }, "properties of the parent's key"],
    [{ onDelete: 'restrict' }, "onDelete is 'cascade'"],
    [{ index: 'byOwner' }, 'Did you mean indexName?'],
    [{ target: () => undefined }, 'one class'],
  ])('with %j are refused at the first use of the class', async (declared, message) => {
    const error = await failure(mapper.find(parentWith(declared), { id: 'a' }));
    expect(error).toBeInstanceOf(InvalidSchemaError);
    expect(error.message).toContain(message);
  });
});

it('refuses an unknown option of a reference', async () => {
  @table('people')
  class Fan {
    @hashKey() id!: string;
    @reference(() => Team, 'id', { mustExists: true } as object) team?: Team;
  }
  expect(await messageOf(mapper.find(Fan, { id: 'a' }))).toContain('Did you mean mustExist?');
});
