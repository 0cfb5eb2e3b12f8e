import {
  and,
  attribute,
  beginsWith,
  between,
  defineModel,
  greaterThan,
  hashKey,
  inList,
  InvalidCursorError,
  InvalidValueError,
  lessThan,
  rangeKey,
  table,
  type Page,
} from 'dynamapper';
import fc from 'fast-check';
import { failure, gather, harness, make, newClient, newId, range } from '../support/engine';

@table('events', {
  indexes: {
    byRank: { hashKey: 'group', rangeKey: 'rank', projection: 'all' },
    byBytes: { hashKey: 'group', rangeKey: 'bytes', projection: 'keys' },
    byGroup: { hashKey: 'group', projection: 'all' },
  },
})
class Event {
  @hashKey() shard: number;
  @rangeKey() name: string;
  @attribute() group: string;
  @attribute() rank: number;
  @attribute({ type: 'Binary' }) bytes: Uint8Array;
  @attribute() kept: boolean;
}

const text = { type: 'String' } as const;
const number = { type: 'Number' } as const;
const inFeed = <T extends object>(type: new () => T, template: string) =>
  defineModel(type, {
    table: 'feeds',
    entity: type.name,
    hashKey: { name: 'pk', template: '{feed}#{shard}' },
    rangeKey: { name: 'sk', template },
    attributes: { feed: text, shard: number, at: number, note: text },
  });
class Entry {
  feed: string;
  shard: number;
  at: number;
  note?: string;
}
const Post = inFeed(class Post extends Entry {}, '{at}#post');
const Like = inFeed(class Like extends Entry {}, '{at}#like');

const { mapper, mapperWith, sent, operations } = harness(Event, Post, Like);
const sealed = mapperWith({ cursorSecret: 'a secret that is long enough for a test' });

// The last two sort the other way round in UTF-16.
const NAMES = ['a', 'aa', 'ab', 'b', 'ba', 'c', 'é', '\uff5e', '😀'];
const events = range(4)
  .flatMap((shard) => NAMES.map((name, at) => ({ shard, name, n: shard * 5 + at * 7 })))
  .filter(({ n }) => n % 4)
  .map(({ shard, name, n }) =>
    make(Event, {
      shard,
      name,
      group: `g${n % 3}`,
      rank: [-10, -2, 0.5, 9, 10][n % 5],
      bytes: Uint8Array.of([1, 0x7f, 0x80, 0xff][name.length + (n % 3) - 1], n % 2),
      kept: n % 7 < 4,
    }),
  );
beforeAll(() => mapper.batchPut(events));

const ids = (items: Event[]) => items.map(({ shard, name }) => `${shard}${name}`);
const byBytes = (a: string | Uint8Array, b: string | Uint8Array) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const inOrder = events.toSorted((a, b) => byBytes(a.name, b.name));
const everyShard = { shard: inList(3, 0, 2, 1, 9) };

const byName = (a: Event, b: Event) => byBytes(a.name, b.name);
const byRank = (a: Event, b: Event) => a.rank - b.rank;
const shapes = [
  ...[{}, { name: beginsWith('a') }, { name: lessThan('b') }, { name: greaterThan('aa') }, { name: 'b' }].map(
    (rest) => ({ indexName: undefined, rest, order: byName }),
  ),
  ...[{}, { rank: between(-2, 9) }, { rank: lessThan(10) }, { rank: greaterThan(-10) }].map((rest) => ({
    indexName: 'byRank',
    rest,
    order: byRank,
  })),
  ...[{}, { bytes: beginsWith(Uint8Array.of(0x7f)) }, { bytes: beginsWith(Uint8Array.of(0xff)) }].map((rest) => ({
    indexName: 'byBytes',
    rest,
    order: (a: Event, b: Event) => byBytes(a.bytes, b.bytes),
  })),
  { indexName: 'byGroup', rest: {}, order: () => 0 },
];

it('pages through the sorted union of its partitions, forward and back', () =>
  fc.assert(
    fc.asyncProperty(
      fc.record({
        shape: fc.constantFrom(...shapes),
        listed: fc.array(fc.nat(4), { minLength: 1, maxLength: 6 }),
        scanIndexForward: fc.boolean(),
        isFiltered: fc.boolean(),
        prefetch: fc.boolean(),
        limit: fc.option(fc.integer({ min: 2, max: 7 }), { nil: undefined }),
        pageSize: fc.option(fc.integer({ min: 1, max: 4 }), { nil: undefined }),
        maxPages: fc.constantFrom(undefined, undefined, 1, 2),
      }),
      async ({ shape: { indexName, rest, order }, listed, isFiltered, ...paging }) => {
        const isNarrow = indexName === 'byBytes';
        const filter = isFiltered && !isNarrow ? { kept: true } : undefined;
        const keyOf = (match: unknown) => ({ [indexName ? 'group' : 'shard']: match, ...rest });
        const values = listed.toSorted().map((n) => (indexName ? `g${n}` : n));
        const union: Event[] = [];
        for (const value of new Set(values))
          union.push(...(await mapper.query(Event, keyOf(value), { indexName, filter }).toArray()));
        const expected = ids(union.sort(order));
        if (!paging.scanIndexForward) expected.reverse();

        const key = keyOf(inList(...values.reverse()));
        const options = { ...paging, indexName, filter, hydrate: isNarrow };
        const pageAt = (cursor?: string) =>
          (paging.maxPages ? sealed : mapper).query(Event, key, { ...options, cursor }).page();
        const pages: Page<Event>[] = [await pageAt()];
        while (pages.at(-1).cursor && pages.length < 99) pages.push(await pageAt(pages.at(-1).cursor));
        expect(pages.flatMap(({ items }) => ids(items))).toEqual(expected);

        const back = pages.slice(-1);
        while (back[0].previousCursor && back.length < 99) back.unshift(await pageAt(back[0].previousCursor));
        expect(back.flatMap(({ items }) => ids(items))).toEqual(expected);

        const { scanIndexForward, pageSize, prefetch } = paging;
        const whole = { indexName, filter, scanIndexForward, pageSize, prefetch };
        expect(ids(await gather(mapper.query(Event, key, whole)))).toEqual(expected);
        if (!paging.maxPages && pages[0].cursor)
          expect(await mapper.count(Event, key, { ...whole, cursor: pages[0].cursor })).toBe(
            expected.length - pages[0].items.length,
          );
      },
    ),
    { seed: 1, numRuns: 40 },
  ));

describe('a query of several partitions', () => {
  it('sends one request for each partition, however often it is named', async () => {
    const items = await mapper.query(Event, and({ shard: inList(1, 0, 1) })).toArray();
    expect(ids(items)).toEqual(ids(inOrder.filter(({ shard }) => shard < 2)));
    expect(operations()).toEqual(['Query', 'Query']);
  });

  it('reads a partition on only when its page is used up', async () => {
    const iterator = mapper.query(Event, everyShard, { pageSize: 2 });
    while (!(await iterator.next()).done) expect(iterator.scannedCount - iterator.count).toBeLessThanOrEqual(4 * 2);
    expect(ids((await gather(mapper.query(Event, everyShard, { pageSize: 2 }).pages())).flat())).toEqual(ids(inOrder));
  });

  it('counts, up to a limit', async () => {
    expect(await mapper.count(Event, everyShard)).toBe(events.length);
    expect(sent.map(({ Select }) => Select)).toEqual(Array(5).fill('COUNT'));
    expect(await mapper.count(Event, everyShard, { limit: 5 })).toBe(5);
  });

  it('has at most 16 requests in flight, and goes on after one has failed', async () => {
    const client = newClient();
    let [flying, most, made] = [0, 0, 0];
    client.middlewareStack.add(
      (next) => async (args) => {
        if (++made === 20 || made === 50) throw new Error('Lost');
        most = Math.max(most, ++flying);
        return next(args).finally(() => flying--);
      },
      { step: 'initialize' },
    );
    const iterator = mapperWith({ client }).query(Event, { shard: inList(...range(30)) }, { pageSize: 1 });
    const items: Event[] = [];
    const readOn = async () => {
      for await (const item of iterator) items.push(item);
    };
    for (let lost = 0; lost < 2; lost++) expect((await failure(readOn())).message).toMatch('Lost');
    await readOn();
    expect([ids(items), most, flying]).toEqual([ids(inOrder), 16, 0]);
  });

  it('stops at an abort', async () => {
    const controller = new AbortController();
    const iterator = mapper.query(Event, everyShard, { pageSize: 1, prefetch: true, abortSignal: controller.signal });
    await iterator.next();
    controller.abort(new Error('Enough'));
    expect(await failure(iterator.toArray())).toBe(controller.signal.reason);
  });

  it('multiplies lists, over several classes, for a collection and for writes', async () => {
    const feeds = [newId(), newId()];
    const entries = range(12).map((at) => make(at % 3 ? Post : Like, { feed: feeds[at % 2], shard: at % 5, at }));
    await mapper.batchPut(entries);
    const key = { feed: inList(...feeds), shard: inList(...range(5)) };
    expect(await mapper.query([Post, Like], key).toArray()).toStrictEqual(entries);
    const { likes } = await mapper.collection({ posts: Post, likes: Like }, key);
    expect(likes.map(({ at }) => at)).toEqual([0, 3, 6, 9]);
    expect(await mapper.query(Post, key, { limit: 2 }).patchAll({ note: 'n' })).toEqual({ patched: 2, skipped: 0 });
    expect(await mapper.query([Post, Like], key, { filter: { note: 'n' } }).deleteAll()).toEqual({
      deleted: 2,
      skipped: 0,
    });
    expect((await mapper.query(Post, key).first()).at).toBe(4);
  });

  it('writes to the items of each partition of an index', async () => {
    const groups = [newId(), newId()];
    await mapper.batchPut(range(4).map((rank) => make(Event, { shard: 99, name: `n${rank}`, group: groups[rank % 2], rank })));
    const query = mapper.query(Event, { group: inList(...groups) }, { indexName: 'byRank' });
    expect(await query.deleteAll()).toEqual({ deleted: 4, skipped: 0 });
  });

  it('goes by a range key that the class does not mark', async () => {
    @table('events')
    class Unmarked {
      @hashKey() shard: number;
      @attribute() name: string;
    }
    const pageAt = (cursor?: string) => mapperWith().query(Unmarked, everyShard, { limit: 5, cursor }).page();
    expect(ids((await pageAt((await pageAt()).cursor)).items as Event[])).toEqual(ids(inOrder.slice(5, 10)));
  });
});

describe('the cursor of several partitions', () => {
  it('shows only the key of the last item on its page', async () => {
    const { items, cursor } = await mapper.query(Event, everyShard, { limit: 3, filter: { kept: true } }).page();
    const { shard, name } = items.at(-1);
    expect(JSON.parse(Buffer.from(cursor, 'base64url').subarray(13).toString())).toEqual([
      0,
      { shard: { N: `${shard}` }, name: { S: name } },
    ]);
    const cut = mapper.query(Event, everyShard, { maxPages: 1, filter: { kept: true } });
    expect((await failure(cut.page())).message).toMatch('cursorSecret');
  });

  it('belongs to its set of partitions, in any order', async () => {
    const { cursor } = await mapper.query(Event, { shard: inList(0, 1) }, { limit: 1 }).page();
    await mapper.query(Event, { shard: inList(1, 0, 0) }, { cursor }).page();
    for (const shard of [0, inList(0, 1, 2)])
      expect(await failure(mapper.query(Event, { shard }, { cursor }).page())).toBeInstanceOf(InvalidCursorError);
  });
});

it.each([
  ['no value', { shard: inList() }, {}, /names no partition/],
  ['too many values', { shard: inList(...range(1001)) }, {}, /at most 1000 partitions/],
  ['a list for the range key', { shard: 0, name: inList('a', 'b') }, {}, /only for the hash key/],
  ['a predicate in the list', { shard: inList(0, inList(1)) }, {}, /shard/],
  ['a missing value', { shard: inList(0, undefined) }, {}, /shard/],
  ['a start key', everyShard, { startKey: { shard: 0, name: 'a' } }, /no startKey/],
])('refuses %s before it sends anything', async (_, key, options, message) => {
  const error = await failure(mapper.query(Event, key, options).toArray());
  expect([error instanceof InvalidValueError, error.message, sent]).toEqual([true, expect.stringMatching(message), []]);
});

it('has no single request to show', () => {
  expect(() => mapper.requests.query(Event, everyShard)).toThrow(/a request for each/);
});
