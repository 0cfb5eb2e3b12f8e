import * as ours from 'dynamapper';
import { archived, clientFor, data } from '../support/archived';
import { failure, gather, make, needs, newClient, newPrefix, range } from '../support/engine';

const capacity = { readCapacityUnits: 5, writeCapacityUnits: 5 };
const indexOptions = {
  byTopic: { type: 'global', projection: 'all', ...capacity },
  byRank: { type: 'local', projection: 'keys' },
};

// Our batches check and raise versions unless they are given this. The archived mapper's take no options.
const overwrite = { overwrite: true };

/** The same classes and mapper, from either library. */
function world(lib, tableNamePrefix = newPrefix()) {
  const { table, hashKey, rangeKey, attribute, versionAttribute, embed } = lib;
  class Author {
    @attribute() name: string;
    @attribute({ attributeName: 'since_at' }) since: Date;
  }
  @table('posts')
  class Post {
    @hashKey({ attributeName: 'pk', indexKeyConfigurations: { byRank: 'HASH' } }) blog: string;
    @rangeKey() number: number;
    @attribute({ indexKeyConfigurations: { byTopic: 'HASH' } }) topic: string;
    @attribute({ indexKeyConfigurations: { byRank: 'RANGE' } }) rank: number;
    @attribute({ defaultProvider: () => 'draft' }) state: string;
    @attribute() open: boolean;
    @attribute() at: Date;
    @attribute({ type: 'Binary' }) blob;
    @attribute({ memberType: 'String' }) tags: Set<string>;
    @attribute({ memberType: 'Number' }) scores: Set<number>;
    @attribute({ type: 'Set', memberType: 'Binary' }) hashes;
    @attribute() author: Author;
    @attribute({ memberType: embed(Author) }) editors: Author[];
    @attribute({ memberType: { type: 'Number' } }) counts: Map<string, number>;
    @attribute({ members: [{ type: 'Boolean' }, { type: 'String' }] }) pair: [boolean, string];
    @attribute({ type: 'Hash', unwrapNumbers: true }) meta;
    @attribute({ type: 'Collection', unwrapNumbers: true }) things;
    @attribute({ type: 'Any', unwrapNumbers: true }) anything;
    @attribute({ type: 'Null' }) nothing;
    @attribute({ type: 'Custom', marshall: (list) => ({ S: list.join('|') }), unmarshall: ({ S }) => S.split('|') })
    path;
    @versionAttribute() version: number;
  }
  const client = clientFor(lib);
  const mapper = new lib.DataMapper({ client, tableNamePrefix });
  const post = (number, values = {}) => make(Post, { blog: 'b', number, ...values });
  const author = (name) => make(Author, { name, since: new Date(1e12) });
  const full = () =>
    post(1, {
      topic: 'news',
      rank: 3,
      open: false,
      at: new Date(1.5e12),
      blob: Buffer.from([0, 255]),
      tags: new Set(['a', 'b']),
      scores: new Set([1, 2.5]),
      hashes: new lib.BinarySet([Buffer.from('x')]),
      author: author('a'),
      editors: [author('b'), author('c')],
      counts: new Map([['x', 1]]),
      pair: [true, 'p'],
      meta: { a: [1, { b: null }] },
      things: [1, 'two', true],
      anything: { deep: new Set(['s']) },
      nothing: null,
      path: ['u', 'v'],
    });
  const seed = async (count) =>
    gather(
      mapper.batchPut(
        range(count).map((n) => post(n, { topic: `t${n % 3}`, rank: 100 - n })),
        overwrite,
      ),
    );
  return { lib, mapper, Post, Author, post, full, seed, tableNamePrefix };
}

const nameOf = async (promise) => (await failure(promise)).name;
const byNumber = (posts) => posts.sort((a, b) => a.number - b.number);

const programs = {
  'puts and gets every type': async ({ mapper, full, post, Post, Author }) => {
    const [put, got] = [await mapper.put(full()), await mapper.get(post(1))];
    return [put, got, got instanceof Post, got.editors[0] instanceof Author];
  },
  'stores an empty set': async ({ mapper, post }) => [
    await mapper.put(post(1, { tags: new Set() })),
    await mapper.get(post(1)),
  ],
  'locks by version': async ({ mapper, post }) => {
    const first = await mapper.put(post(1));
    const second = await mapper.update(first);
    return [
      first,
      second,
      await nameOf(mapper.put(first)),
      await nameOf(mapper.update(first)),
      await nameOf(mapper.delete(first)),
      await nameOf(mapper.put(post(1))),
      await mapper.put(first, { skipVersionCheck: true }),
      await mapper.delete(second, { skipVersionCheck: true }),
    ];
  },
  'updates with each onMissing': async ({ mapper, full, post }) => {
    await mapper.put(full());
    return [
      await mapper.update(post(1, { version: 0, rank: 9 }), { onMissing: 'skip' }),
      await mapper.update(post(1, { version: 1, rank: 8 }), { onMissing: 'remove' }),
      await mapper.update(post(2, { rank: 1 })),
    ];
  },
  deletes: async ({ mapper, post }) => {
    await mapper.put(post(1));
    await mapper.put(post(2));
    return [
      await mapper.delete(post(1)),
      await mapper.delete(post(1)),
      await mapper.delete(post(2), { returnValues: 'NONE' }),
      await nameOf(mapper.get(post(1))),
    ];
  },
  projects: async ({ mapper, full, post, lib }) => {
    await mapper.put(full());
    return mapper.get(post(1), {
      projection: ['topic', 'author.since', new lib.AttributePath('editors[1].name')],
      readConsistency: 'strong',
    });
  },
  'executes update expressions': async ({ mapper, full, Post, lib }) => {
    await mapper.put(full());
    const update = new lib.UpdateExpression();
    update.set('rank', new lib.MathematicalExpression('rank', '+', 2));
    update.set('things', new lib.FunctionExpression('list_append', new lib.AttributePath('things'), ['more']));
    update.set('author.name', 'z');
    update.add('tags', new Set(['c']));
    update.delete('scores', new Set([1]));
    update.remove('open');
    update.set('version', 7);
    return mapper.executeUpdateExpression(update, { blog: 'b', number: 1 }, Post, {
      condition: { ...lib.equals('news'), subject: 'topic' },
    });
  },
  'filters with every predicate': async ({ mapper, seed, Post, lib }) => {
    await seed(12);
    const rank = (predicate) => ({ ...predicate, subject: 'rank' });
    const filters = [
      ...['equals', 'notEquals', 'lessThan', 'lessThanOrEqualTo', 'greaterThan', 'greaterThanOrEqualTo'].map((name) =>
        rank(lib[name](95)),
      ),
      rank(lib.between(92, 96)),
      rank(lib.inList(90, 99)),
      rank(lib.attributeExists()),
      rank(lib.attributeNotExists()),
      rank(lib.attributeType('N')),
      { ...lib.beginsWith('t1'), subject: 'topic' },
      { ...lib.contains('2'), subject: 'topic' },
      { type: 'And', conditions: [rank(lib.lessThan(98)), { type: 'Not', condition: rank(lib.equals(95)) }] },
      {
        type: 'Or',
        conditions: [
          rank(lib.lessThan(91)),
          new lib.FunctionExpression('begins_with', new lib.AttributePath('topic'), 't0'),
        ],
      },
    ];
    return Promise.all(
      filters.map(async (filter) =>
        (await gather(mapper.query(Post, { blog: 'b' }, { filter }))).map(({ number }) => number),
      ),
    );
  },
  'queries with options': async ({ mapper, seed, Post, lib }) => {
    await seed(12);
    const iterator = mapper.query(
      Post,
      { blog: 'b', number: lib.between(2, 9) },
      { scanIndexForward: false, pageSize: 3 },
    );
    return [
      await gather(iterator),
      iterator.count,
      iterator.scannedCount,
      await gather(mapper.query(Post, { blog: 'b' }, { limit: 4, startKey: { blog: 'b', number: 5 } })),
      await gather(mapper.query(Post, { blog: 'b', rank: lib.lessThan(92) }, { indexName: 'byRank' })),
      byNumber(await gather(mapper.query(Post, { ...lib.equals('t1'), subject: 'topic' }, { indexName: 'byTopic' }))),
    ];
  },
  pages: async ({ mapper, seed, Post }) => {
    await seed(7);
    const pages = mapper.query(Post, { blog: 'b' }, { pageSize: 3 }).pages();
    const seen = [];
    for await (const page of pages) seen.push([page, pages.lastEvaluatedKey, pages.count, pages.scannedCount]);
    return seen;
  },
  scans: async ({ mapper, seed, Post }) => {
    await seed(30);
    const pages = mapper.parallelScan(Post, 3, { pageSize: 4 }).pages();
    const before = pages.scanState;
    const segments = await Promise.all(
      [0, 1].map((segment) => gather(mapper.scan(Post, { segment, totalSegments: 2 }))),
    );
    return [
      byNumber(await gather(mapper.scan(Post))),
      byNumber(segments.flat()),
      before,
      byNumber((await gather(pages)).flat()),
      pages.scanState,
    ];
  },
  batches: async ({ mapper, seed, post }) => [
    byNumber(await seed(60)),
    await gather(mapper.batchPut([post(80)], overwrite)),
    byNumber(await gather(mapper.batchDelete(range(30).map((n) => post(n))))),
    (
      await gather(
        mapper.batchWrite(
          [
            ['put', post(70)],
            ['delete', post(31)],
          ],
          overwrite,
        ),
      )
    ).sort(),
    byNumber(
      await gather(
        mapper.batchGet(
          (async function* () {
            yield* range(130).map((n) => post(n));
          })(),
        ),
      ),
    ),
  ],
  'takes the single-object call form': async ({ mapper, post, Post }) => {
    const item = await mapper.put({ item: post(1) });
    return [
      await mapper.get({ item, projection: ['state'] }),
      await mapper.update({ item, onMissing: 'skip' }),
      await gather(mapper.query({ valueConstructor: Post, keyCondition: { blog: 'b' } })),
      await gather(mapper.scan({ valueConstructor: Post })),
      await gather(mapper.parallelScan({ valueConstructor: Post, segments: 2 })),
      await mapper.delete({ item, skipVersionCheck: true }),
    ];
  },
  'marshals and serializes without a table': async ({ lib, full, Post }) => {
    const schema = lib.getSchema(Post.prototype);
    const item = lib.marshallItem(schema, full());
    const attributes = new lib.ExpressionAttributes();
    const text = lib.serializeConditionExpression(
      {
        type: 'And',
        conditions: [
          { ...lib.between(1, 2), subject: 'a.b[1]' },
          { ...lib.beginsWith('x'), subject: 'a' },
        ],
      },
      attributes,
    );
    return [
      item,
      lib.unmarshallItem(schema, item, Post),
      lib.getTableName(full(), 'p_'),
      text,
      attributes.names,
      attributes.values,
    ];
  },
};

async function created(lib) {
  const setting = world(lib);
  await setting.mapper.ensureTableExists(setting.Post, { ...capacity, indexOptions });
  return setting;
}
const storedBy = async ({ tableNamePrefix }) =>
  data((await newClient().scan({ TableName: `${tableNamePrefix}posts` })).Items);

describe('a program for the archived mapper', () => {
  it.each(Object.keys(programs))('%s, with the same results and stored items', async (name) => {
    const [theirs, mine] = await Promise.all([created(archived), created(ours)]);
    expect(data(await programs[name](mine))).toEqual(data(await programs[name](theirs)));
    expect(await storedBy(mine)).toEqual(await storedBy(theirs));
  });

  it.each([
    ['the archived mapper', archived, ours],
    ['dynamapper', ours, archived],
  ])('reads and updates what %s wrote', async (_, writer, reader) => {
    const one = await created(writer);
    const other = world(reader, one.tableNamePrefix);
    const written = await one.mapper.put(one.full());
    const read = await other.mapper.get(other.post(1));
    expect(data(read)).toEqual(data(written));
    await other.mapper.update(read);
    expect(data(await one.mapper.get(one.post(1)))).toEqual(data({ ...written, version: 1 }));
  });

  it.each([
    ['update', (mapper, post) => mapper.update(post)],
    ['put', (mapper, post) => mapper.put(post)],
    ['batchPut', (mapper, post) => mapper.batchPut([post])],
  ])('saves by %s what an archived batch wrote with no version, and changes nothing else', async (_, save) => {
    const theirs = await created(archived);
    await gather(theirs.mapper.batchPut([Object.assign(theirs.full(), { state: '' })]));
    const [before] = await storedBy(theirs);
    const mine = world(ours, theirs.tableNamePrefix);
    await save(mine.mapper, Object.assign(await mine.mapper.get(mine.post(1)), { rank: 4 }));
    expect(await storedBy(theirs)).toEqual([{ ...before, rank: { N: '4' }, version: { N: '0' } }]);
  });

  it('reads the NULL that the archived mapper stored for an empty string or bytes', async () => {
    const theirs = await created(archived);
    await theirs.mapper.put(theirs.post(1, { state: '', blob: Buffer.alloc(0) }));
    const mine = world(ours, theirs.tableNamePrefix);
    expect(await mine.mapper.get(mine.post(1))).toMatchObject({ state: '', blob: Buffer.alloc(0) });
  });

  needs('table descriptions')('creates the same table', async () => {
    const describe = async (lib) => {
      const { Table } = await newClient().describeTable({ TableName: `${(await created(lib)).tableNamePrefix}posts` });
      const indexes = [...Table.GlobalSecondaryIndexes, ...Table.LocalSecondaryIndexes].map(
        ({ IndexName, KeySchema, Projection }) => [IndexName, KeySchema, Projection],
      );
      return [
        Table.KeySchema,
        Table.AttributeDefinitions.map((each) => JSON.stringify(each)).sort(),
        indexes,
        Table.ProvisionedThroughput.ReadCapacityUnits,
      ];
    };
    expect(await describe(ours)).toEqual(await describe(archived));
  });
});
