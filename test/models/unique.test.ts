import {
  attribute,
  BatchIncompleteError,
  ConditionFailedError,
  defineModel,
  hashKey,
  ifNotExists,
  increment,
  InvalidSchemaError,
  InvalidValueError,
  LimitExceededError,
  remove,
  table,
  TransactionFailedError,
  UpdateExpression,
} from 'dynamapper';
import { failure, harness, itTransacts, make, newId, range } from '../support/engine';
import { creatingPaths } from '../support/write-paths';

@table('users', { unique: [['org', 'slug']] })
class User {
  @hashKey() id: string;
  @attribute({ unique: true, trim: true, lowercase: true, nullable: true }) email: string;
  @attribute({ unique: true }) seat: number;
  @attribute({ unique: true, type: 'Decimal' }) code: string;
  @attribute({ unique: true, type: 'Date' }) slot: Date;
  @attribute({ unique: true, type: 'Binary' }) digest: Uint8Array;
  @attribute({ unique: true, set: (value) => value.replaceAll('-', '') }) phone: string;
  @attribute() nick: string;
  @attribute({ unique: true, computed: { from: ['nick'], value: ({ nick }) => nick.toUpperCase() } }) handle: string;
  @attribute() org: string;
  @attribute() slug: string;
  @attribute() visits: number;
}

const entity = (name) =>
  defineModel(class {}, {
    table: 'pets',
    entity: name,
    hashKey: { name: 'pk', template: `${name}#{owner}` },
    rangeKey: { name: 'sk', template: 'chip#{chip}' },
    attributes: { owner: { type: 'String' }, chip: { type: 'String', unique: true }, age: { type: 'Number' } },
  } as never) as new () => { owner: string; chip: string; age: number };
const [Cat, Dog] = [entity('Cat'), entity('Dog')];

const { mapper, stored, raw, tableOf, operations } = harness(User, Cat, Dog);
const user = (values = {}) => mapper.create(User, { id: newId(), ...values });
const holder = async (values) => (await mapper.findUnique(User, values))?.id;
const claimsOf = async (id) =>
  (await raw.scan({ TableName: `${tableOf(User)}_unique` })).Items.filter(({ owner }) => owner.M.id.S === id);
const only = (id) => mapper.query(User, { id });

/** The properties that a write was refused for, in whichever error its path has. */
async function refused(promise) {
  const thrown = await failure(promise);
  const error = thrown instanceof BatchIncompleteError ? thrown.cause : thrown;
  if (!(error instanceof ConditionFailedError || error instanceof TransactionFailedError)) throw error;
  const { reason, unique } = error instanceof TransactionFailedError ? error.failures[0] : error;
  expect(reason).toBe('exists');
  return unique;
}

describe.each(creatingPaths(mapper, User))('a new item by %s', (_, write) => {
  itTransacts('takes a free value, and is not stored with a taken one', async () => {
    const [first, second, email, phone] = range(4).map(newId);
    await write({ id: first, email });
    expect(await refused(write({ id: second, email: ` ${email.toUpperCase()} `, phone }))).toEqual(['email']);
    expect([await stored(User, { id: second }), await claimsOf(second)]).toEqual([undefined, []]);
    await write({ id: second, phone });
    expect([await holder({ email }), await holder({ phone })]).toEqual([first, second]);
  });
});

const changing = {
  put: (item, values) => mapper.put(make(User, { ...item, ...values })),
  'put of what was read': (item, values) => mapper.put(Object.assign(item, values)),
  update: (item, values) => mapper.update(Object.assign(item, values)),
  'update that skips': ({ id }, values) => mapper.update(make(User, { id, ...values }), { onMissing: 'skip' }),
  patch: ({ id }, values) => mapper.patch(User, { id }, values),
  upsert: ({ id }, values) => mapper.patch(User, { id }, values, { upsert: true }),
  mutate: ({ id }, values) => mapper.mutate(User, { id }, (item) => void Object.assign(item, values)),
  expression: ({ id }, { email }) => {
    const expression = new UpdateExpression();
    expression.set('email', email);
    return mapper.executeUpdateExpression(expression, { id }, User);
  },
  batch: (item, values) => mapper.batchPut([Object.assign(item, values)]),
  'tx.put': (item, values) => mapper.transaction((tx) => tx.put(Object.assign(item, values))),
  'tx.update': (item, values) => mapper.transaction((tx) => tx.update(Object.assign(item, values))),
  'tx.patch': ({ id }, values) => mapper.transaction((tx) => tx.patch(User, { id }, values)),
  patchAll: ({ id }, values) => only(id).patchAll(values),
};

describe.each(Object.entries(changing))('a change by %s', (_, change) => {
  itTransacts('takes the new value and frees the old one', async () => {
    const [before, after] = range(2).map(newId);
    const item = await user({ email: before });
    await change(item, { email: after });
    expect(await claimsOf(item.id)).toHaveLength(1);
    expect(await refused(user({ email: after }))).toEqual(['email']);
    expect((await user({ email: before })).email).toBe(before);
  });

  itTransacts('is refused for a taken value, and keeps the old one', async () => {
    const [item, other] = [await user({ email: newId() }), await user({ email: newId() })];
    const { id, email } = item;
    expect(await refused(change(item, { email: other.email.toUpperCase() }))).toEqual(['email']);
    expect([await holder({ email }), await holder({ email: other.email })]).toEqual([id, other.id]);
  });
});

describe('a stale instance', () => {
  const savesWhatWasRead = ['put of what was read', 'update', 'batch', 'tx.put', 'tx.update'];
  const overwriting = {
    'put with overwrite': (item, values) => mapper.put(Object.assign(item, values), { overwrite: true }),
    'batch with overwrite': (item, values) => mapper.batchPut([Object.assign(item, values)], { overwrite: true }),
  };

  for (const [name, change] of Object.entries({ ...changing, ...overwriting })) {
    if (savesWhatWasRead.includes(name)) {
      itTransacts(`moves no claim by ${name}`, async () => {
        const [first, second, third] = range(3).map(newId);
        const item = await user({ email: first });
        await mapper.patch(User, { id: item.id }, { email: second });
        for (const email of [first, third]) {
          const error = await failure(change(item, { email }));
          expect((error.failures?.[0] ?? (error.unprocessed ? error.cause : error)).reason).toBe('changed');
          expect([await holder({ email }), await holder({ email: second })]).toEqual([undefined, item.id]);
        }
        expect(await claimsOf(item.id)).toHaveLength(1);
      });
      continue;
    }
    itTransacts(`frees the stored value by ${name}, not the one that it had`, async () => {
      const [first, second] = range(2).map(newId);
      const item = await user({ email: first });
      await mapper.patch(User, { id: item.id }, { email: second });
      await change(item, { email: first });
      expect([await holder({ email: first }), await holder({ email: second })]).toEqual([item.id, undefined]);
      expect(await claimsOf(item.id)).toHaveLength(1);
    });
  }
});

describe.each(
  Object.entries({
    delete: ({ id }) => mapper.delete(User, { id }),
    'delete of an instance': (item) => mapper.delete(item),
    batchDelete: ({ id }) => mapper.batchDelete([make(User, { id })]),
    'tx.delete': ({ id }) => mapper.transaction((tx) => tx.delete(User, { id })),
    deleteAll: ({ id }) => only(id).deleteAll(),
    'remove()': ({ id }) => mapper.patch(User, { id }, { email: remove() }),
    null: ({ id }) => mapper.patch(User, { id }, { email: null }),
    'a put without it': ({ id }) => mapper.put(User, { id }),
    'an update that removes what is unset': ({ id }) => mapper.update(make(User, { id }), { onMissing: 'remove' }),
    'an update of what was read, with it unset': (item) => mapper.update(Object.assign(item, { email: undefined })),
  }),
)('%s', (_, drop) => {
  itTransacts('leaves no claim behind', async () => {
    const email = newId();
    const item = await user({ email });
    expect(await claimsOf(item.id)).toHaveLength(1);
    await drop(item);
    expect(await claimsOf(item.id)).toEqual([]);
    expect((await user({ email })).email).toBe(email);
  });
});

describe.each([
  ['seat', 0, -0, 1],
  ['code', '1.50', '15e-1', '1.500000000000000000000000000001'],
  ['slot', new Date(5000), new Date(5000), new Date(6000)],
  ['digest', Uint8Array.of(1, 2), Buffer.of(1, 2), Uint8Array.of(1, 2, 0)],
  ['phone', '555-01', '55501', '555-02'],
  ['email', 'x'.repeat(50_000), 'X'.repeat(50_000), `${'x'.repeat(50_000)}y`],
  ['email', '', '  ', '.'],
])('a unique %s (%#)', (name, value, same, other) => {
  itTransacts('is compared as it is stored, whatever its length', async () => {
    const { id } = await user({ [name]: value });
    expect(await refused(user({ [name]: same }))).toEqual([name]);
    const second = await user({ [name]: other });
    expect([await holder({ [name]: same }), await holder({ [name]: other })]).toEqual([id, second.id]);
  });
});

itTransacts('holds for a computed value, and for the result of an operator', async () => {
  const [first, second] = [await user({ nick: 'ab', seat: 101 }), await user({ seat: 100 })];
  const patch = (changes) => mapper.patch(User, { id: second.id }, changes);
  expect(await refused(patch({ nick: 'Ab' }))).toEqual(['handle']);
  expect(await refused(patch({ seat: increment(1) }))).toEqual(['seat']);
  expect((await patch({ seat: ifNotExists(101) })).seat).toBe(100);
  expect((await patch({ seat: increment(2) })).seat).toBe(102);
  const holders = await Promise.all([100, 101, 102].map((seat) => holder({ seat })));
  expect(holders).toEqual([undefined, first.id, second.id]);
});

itTransacts('holds for several properties together, and only when all are set', async () => {
  const { id } = await user({ org: 'a', slug: 'bc' });
  const [other] = [await user({ org: 'b', slug: 'bc' }), await user({ org: 'ab', slug: 'c' })];
  for (const values of [{ org: 'a' }, { org: 'a' }, { email: null }, { email: null }])
    expect(await claimsOf((await user(values)).id)).toEqual([]);
  expect(await refused(user({ org: 'a', slug: 'bc' }))).toEqual(['org', 'slug']);
  expect(await refused(mapper.patch(User, { id: other.id }, { org: 'a' }))).toEqual(['org', 'slug']);
  expect(await holder({ slug: 'bc', org: 'a' })).toBe(id);
});

describe.each(creatingPaths(mapper, Cat, ['owner', 'chip']))('a unique part of a key, by %s', (_, write) => {
  itTransacts('holds within its own entity', async () => {
    const chip = newId();
    await mapper.create(Dog, { owner: 'a', chip });
    await write({ owner: 'a', chip, age: 1 });
    expect(await refused(write({ owner: 'b', chip, age: 2 }))).toEqual(['chip']);
    expect(await mapper.findUnique(Cat, { chip })).toEqual({ owner: 'a', chip, age: 1 });
    await mapper.delete(Cat, { owner: 'a', chip });
    expect([await mapper.findUnique(Cat, { chip }), (await mapper.findUnique(Dog, { chip })).owner]).toEqual([
      undefined,
      'a',
    ]);
  });
});

itTransacts('resolves to the whole new or old item, as any write does', async () => {
  const { id } = await user({ email: newId(), visits: 1, org: 'o' });
  const changed = await mapper.patch(User, { id }, { email: newId(), visits: increment(1) });
  expect([changed, changed.visits]).toEqual([await mapper.get(User, { id }), 2]);
  expect(await mapper.patch(User, { id }, { email: id }, { returnValues: 'ALL_OLD' })).toEqual(changed);
  expect(await mapper.delete(User, { id })).toEqual({ ...changed, email: id });
});

itTransacts('tells a taken value from other failures, and shows nothing of its holder', async () => {
  const [{ id, email }, other] = [await user({ email: newId() }), await user()];
  const taken = await failure(user({ email }));
  expect([taken.current, taken.Item, taken.message.includes(id)]).toEqual([undefined, undefined, false]);
  const errors = [
    await failure(mapper.create(User, { id: other.id, email })),
    await failure(mapper.patch(User, { id: newId() }, { email })),
    await failure(mapper.patch(User, { id: other.id }, { email }, { condition: { visits: 9 } })),
  ];
  expect(errors.map(({ reason, unique }) => [reason, unique])).toEqual([
    ['exists', undefined],
    ['missing', undefined],
    ['condition', undefined],
  ]);
});

describe('a transaction', () => {
  itTransacts('swaps the values of two items', async () => {
    const [a, b] = [await user({ email: newId() }), await user({ email: newId() })];
    await mapper.transaction((tx) =>
      tx.patch(User, { id: a.id }, { email: b.email }).patch(User, { id: b.id }, { email: a.email }),
    );
    expect([await holder({ email: a.email }), await holder({ email: b.email })]).toEqual([b.id, a.id]);
  });

  itTransacts('gives the value of an item that it deletes to a new one', async () => {
    const [{ id, email }, heir] = [await user({ email: newId() }), newId()];
    const results = await mapper.transaction((tx) => tx.create(User, { id: heir, email }).delete(User, { id }));
    expect([results.length, await holder({ email })]).toEqual([2, heir]);
  });

  itTransacts('names the action that repeats a value, and applies none', async () => {
    const [taken, id, email] = [await user({ email: newId() }), newId(), newId()];
    for (const second of [taken.email, email]) {
      const error = await failure(
        mapper.transaction((tx) => tx.create(User, { id, email }).create(User, { id: newId(), email: second })),
      );
      expect(error.failures).toMatchObject([{ index: 1, reason: 'exists', unique: ['email'] }]);
    }
    expect([await stored(User, { id }), await claimsOf(id)]).toEqual([undefined, []]);
  });

  itTransacts('counts claims towards its 100 actions, and says so', async () => {
    const create = (count) =>
      mapper.transaction((tx) => range(count).forEach(() => tx.create(User, { id: newId(), email: newId() })));
    const error = await failure(create(51));
    expect(error).toBeInstanceOf(LimitExceededError);
    expect([error.message, operations()]).toEqual([expect.stringMatching(/102 actions.*claims.*51/), []]);
    expect(await create(50)).toHaveLength(50);
  });
});

itTransacts('gives a value to the first item of a batch that wants it, even as an earlier one frees it', async () => {
  const [{ id, email }, first, second] = [await user({ email: newId() }), newId(), newId()];
  const batch = [make(User, { id }), make(User, { id: first, email }), make(User, { id: second, email })];
  const error = await failure(mapper.batchPut(batch));
  expect([error.cause.unique, error.unprocessed, await holder({ email })]).toEqual([['email'], [batch[2]], first]);
});

it.each([[{ org: 'a' }], [{ id: 'a' }], [{ email: 'a', seat: 1 }], [{ email: undefined }], [{}], ['a']])(
  'refuses findUnique for %j, which names no whole constraint',
  async (values) => {
    expect(await failure(mapper.findUnique(User, values as never))).toBeInstanceOf(InvalidValueError);
    expect(operations()).toEqual([]);
  },
);

it.each([
  ['a list', { a: { type: 'List', memberType: { type: 'String' }, unique: true } }, undefined, /only a string/],
  ['a member', { a: { type: 'Document', members: { b: { type: 'String', unique: true } } } }, undefined, /itself/],
  ['a version', { a: { type: 'Number', versionAttribute: true, unique: true } }, undefined, /version/],
  ['an unknown property', { a: {} }, [['a', 'typo']], /typo/],
  ['a flat list of names', { a: {} }, ['a'], /list of lists/],
  ['no properties', { a: {} }, [[]], /list of lists/],
])('refuses to make %s unique', async (_, attributes, unique, message) => {
  const definition = { table: 'bad', unique, attributes: { id: { keyType: 'HASH' }, ...attributes } };
  const error = await failure((async () => mapper.put(defineModel(class {}, definition as never), { id: 'a' }))());
  expect([error instanceof InvalidSchemaError, error.message]).toEqual([true, expect.stringMatching(message)]);
});
