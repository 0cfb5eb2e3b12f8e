import fc from 'fast-check';
import {
  addToSet,
  afterLoad,
  attribute,
  beforeDelete,
  beforeSave,
  createdAt,
  increment,
  remove,
  table,
  updatedAt,
  versionAttribute,
} from 'dynamapper';
import { harness, itTransacts, make, newId } from '../support/engine';

@table('tickets', {
  entity: 'Ticket',
  hashKey: { name: 'pk', template: 'board#{board}' },
  rangeKey: { name: 'sk', template: 'ticket#{id}' },
  indexes: {
    open: {
      hashKey: { name: 'gsi1pk', template: '{board}#{slug}' },
      rangeKey: { name: 'gsi1sk', template: '{cost}' },
      when: (ticket) => ticket.open,
    },
  },
})
class Ticket {
  @attribute() board: string;
  @attribute() id: string;
  @attribute({ attributeName: 't', trim: true }) title: string;
  @attribute() slug: string;
  @attribute({ attributeName: 'h', min: 0 }) hours: number;
  @attribute() rate: number;
  @attribute() open: boolean;
  @attribute({ memberType: 'String' }) tags: Set<string>;
  @attribute({
    attributeName: 'c',
    computed: { from: ['hours', 'rate'], value: ({ hours = 0, rate = 1 }) => hours * rate },
  })
  cost: number;
  @createdAt({ format: 'millis' }) created: Date;
  @updatedAt({ format: 'millis' }) updated: Date;
  @versionAttribute({ attributeName: 'v' }) version: number;
  loaded = false;

  @beforeSave() slugify() {
    this.slug = this.title?.trim().toLowerCase();
  }
  @afterLoad() mark() {
    this.loaded = true;
  }
  @beforeDelete() keep() {
    if (this.title === 'Keep') throw new Error('kept');
  }
}

const { mapper, raw, tableOf } = harness(Ticket);
afterAll(() => jest.restoreAllMocks());

// The reference holds plain states. Each action gives the next state, or throws if the mapper must refuse it.
const check = (allowed) => {
  if (!allowed) throw new Error('refused');
};
const defined = (values) => Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined));
const raised = (state) => (state?.version ?? -1) + 1;

function itemOf(board, id, { title, hours, rate, open, tags, created, updated, version }) {
  const [slug, cost] = [
    title?.trim().toLowerCase(),
    (hours ?? rate) === undefined ? undefined : (hours ?? 0) * (rate ?? 1),
  ];
  const [S, N] = ['S', 'N'].map((tag) => (value) => (value === undefined ? undefined : { [tag]: String(value) }));
  const indexed = open && slug !== undefined && cost !== undefined;
  return defined({
    pk: S(`board#${board}`),
    sk: S(`ticket#${id}`),
    _entity: S('Ticket'),
    board: S(board),
    id: S(id),
    t: S(title?.trim()),
    slug: S(slug),
    h: N(hours),
    rate: N(rate),
    c: N(cost),
    open: open === undefined ? undefined : { BOOL: open },
    tags: tags && (tags.size ? { SS: [...tags].sort() } : { NULL: true }),
    created: N(created),
    updated: N(updated),
    v: N(version),
    gsi1pk: indexed ? S(`${board}#${slug.replace('#', '%23')}`) : undefined,
    gsi1sk: indexed ? S(String(cost).padStart(20, '0')) : undefined,
  });
}

const fields = {
  title: fc.constantFrom(' A ', 'b#c', 'Keep'),
  hours: fc.integer({ min: -1, max: 9 }),
  rate: fc.integer({ min: 1, max: 3 }),
  open: fc.boolean(),
  tags: fc.subarray(['x', 'y']).map((list) => new Set(list)),
};
const values = fc.record(fields, { requiredKeys: [], noNullPrototype: true });
/** Each entry is what the mapper is given, and what that does to a value. */
const changes = fc.record(
  Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [
      name,
      fc.oneof(
        value.map((each) => [each, () => each]),
        fc.constant([remove(), () => undefined]),
        ...(name === 'hours' ? [fc.integer({ min: -2, max: 2 }).map((n) => [increment(n), (old = 0) => old + n])] : []),
        ...(name === 'tags'
          ? [fc.constantFrom('x', 'z').map((tag) => [addToSet(tag), (old = []) => new Set([...old, tag])])]
          : []),
      ),
    ]),
  ),
  { requiredKeys: ['rate'] },
);
const stale = fc.constantFrom(0, 0, 0, 1);
const versionFor = (state, off) => (off ? raised(state) + 1 : state?.version);

/** `call` takes the mapper or a transaction. */
const single = fc.oneof(
  values.map((given) => ({
    name: 'create',
    call: (using, key, _, options) => using.create(Ticket, { ...key, ...given }, options),
    next: (state, now) => (check(!state), { ...given, created: now, updated: now, version: 0 }),
  })),
  fc.tuple(values, stale).map(([given, off]) => ({
    name: 'put',
    call: (using, key, state, options) =>
      using.put(
        make(Ticket, { ...key, ...given, version: versionFor(state, off), created: state && new Date(state.created) }),
        options,
      ),
    next: (state, now) => (
      check(!off),
      { ...given, created: state?.created ?? now, updated: now, version: raised(state) }
    ),
  })),
  fc.tuple(values, stale, fc.constantFrom('skip', 'remove')).map(([given, off, onMissing]) => ({
    name: `update ${onMissing}`,
    call: (using, key, state, options) =>
      using.update(make(Ticket, { ...key, ...given, version: versionFor(state, off) }), { ...options, onMissing }),
    next: (state, now) => (
      check(!off),
      {
        ...(onMissing === 'skip' && state),
        ...given,
        created: state?.created ?? now,
        updated: now,
        version: raised(state),
      }
    ),
  })),
  fc.tuple(changes, fc.boolean()).map(([given, upsert]) => ({
    name: upsert ? 'upsert' : 'patch',
    call: (using, key, _, options) =>
      using.patch(Ticket, key, Object.fromEntries(Object.entries(given).map(([name, [change]]) => [name, change])), {
        ...options,
        upsert,
      }),
    next: (state, now) => (
      check(state || upsert),
      {
        created: now,
        ...state,
        ...Object.fromEntries(Object.entries(given).map(([name, [, apply]]) => [name, apply(state?.[name])])),
        updated: now,
        version: raised(state),
      }
    ),
  })),
  fc.constant({
    name: 'delete',
    call: (using, key, _, options) => using.delete(Ticket, key, options),
    next: (state) => check(state?.title !== 'Keep'),
  }),
);
const mutation = values.map((given) => ({
  name: 'mutate',
  call: (using, key, _, options) =>
    using.mutate(Ticket, key, (ticket) => Object.assign(ticket, given, { rate: (ticket.rate ?? 0) + 1 }), options),
  next: (state, now) => (
    check(state),
    { ...state, ...given, rate: (state.rate ?? 0) + 1, updated: now, version: raised(state) }
  ),
}));
const batched = fc
  .tuple(
    fc.option(
      values.filter(({ hours }) => !(hours < 0)),
      { freq: 3 },
    ),
    stale,
  )
  .map(([given, off]) => ({
    name: given ? 'batch put' : 'batch delete',
    entry: (key, state) => [
      given ? 'put' : 'delete',
      make(Ticket, { ...key, ...given, version: versionFor(state, off) }),
    ],
    next: (state, now, overwrite) => (
      check(overwrite || !off),
      given
        ? { ...given, created: now, updated: now, version: overwrite ? versionFor(state, off) : raised(state) }
        : undefined
    ),
  }));

const id = fc.constantFrom('a', 'b', 'c');
const step = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      way: fc.constantFrom('alone', 'exactlyOnce'),
      actions: fc.tuple(fc.tuple(id, fc.oneof({ weight: 5, arbitrary: single }, mutation))),
    }),
  },
  fc.record({
    way: fc.constant('transaction'),
    actions: fc.uniqueArray(fc.tuple(id, single), { minLength: 1, selector: ([each]) => each }),
  }),
  fc.record({ way: fc.constant('overwriting batch'), actions: fc.array(fc.tuple(id, batched), { maxLength: 4 }) }),
  // A batch that fails keeps what it has written, so one with version checks has one entry here.
  fc.record({ way: fc.constant('batch'), actions: fc.tuple(fc.tuple(id, batched)) }),
);

itTransacts(
  'agrees with an in-memory reference over random operations on every path',
  async () => {
    let now = Date.now();
    jest.spyOn(Date, 'now').mockImplementation(() => now);
    const outcomes = new Set();
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 12, maxLength: 20 }), async (steps) => {
        const board = newId();
        let states = {};
        for (const { way, actions } of steps) {
          now++;
          let expected = { ...states };
          const [overwrite, entries] = [way === 'overwriting batch', []];
          try {
            for (const [each, action] of actions) {
              if (action['entry']) entries.push(action['entry']({ board, id: each }, expected[each]));
              check(!((expected[each] = action.next(expected[each], now, overwrite))?.hours < 0));
            }
          } catch {
            expected = undefined;
          }
          const each = (using, options?) =>
            actions.map(([id, action]) => action['call'](using, { board, id }, states[id], options));
          const work = way.endsWith('batch')
            ? mapper.batchWrite(entries, { overwrite })
            : way === 'transaction'
              ? mapper.transaction((tx) => void each(tx))
              : each(mapper, { exactlyOnce: way === 'exactlyOnce' })[0];
          const [result, error] = await Promise.resolve(work).then(
            (value) => [value],
            (thrown) => [undefined, thrown],
          );
          expect(error?.message).toEqual(
            expected ? undefined : expect.stringMatching(/kept|exist|There is no|changed by another|must be at least/),
          );
          states = expected ?? states;
          outcomes.add(`${way} ${!!expected}`);

          const items = Object.keys(states)
            .sort()
            .flatMap((id) => (states[id] ? [itemOf(board, id, states[id])] : []));
          const { Items } = await raw.query({
            TableName: tableOf(Ticket),
            KeyConditionExpression: 'pk = :pk',
            ExpressionAttributeValues: { ':pk': { S: `board#${board}` } },
          });
          Items.forEach(({ tags }) => tags?.SS?.sort());
          expect(Items).toEqual(items);
          if (result instanceof Ticket && states[result.id]) expect(result).toStrictEqual(await mapper.get(result));
          const listed = await mapper.query(Ticket, { board, slug: 'a' }, { indexName: 'open' }).toArray();
          expect(listed.map(({ id, loaded }) => [id, loaded]).sort()).toEqual(
            items.filter(({ gsi1pk }) => gsi1pk?.['S'] === `${board}#a`).map(({ id }) => [id['S'], true]),
          );
        }
      }),
      { seed: 17, numRuns: Number(process.env.MODEL_RUNS ?? 60) },
    );
    expect(outcomes.size).toBe(9);
  },
  600_000,
);
