import { increment, InvalidItemError, remove, UpdateExpression, ValidationError } from 'dynamapper';
import { applyTables } from 'dynamapper/admin';
import { failure, itTransacts, make, needs, newId, range } from '../support/engine';
import { L, M, N, NULL, oneTable, S } from '../support/one-table';
import { leaksIn, ring, SECRET } from '../support/secrets';
import { warningLog } from '../support/warnings';
import { creatingPaths } from '../support/write-paths';

const { mapper, mapperWith, define, seed, row, sent, operations } = oneTable();
warningLog();
const [text, number] = [{ type: 'String' }, { type: 'Number' }];
const rename = (from, to) => (item) => ({ ...item, [from]: undefined, [to]: item[from] });
/** To apply this twice would show. */
const toCents = (item) => ({ ...item, price: item.price * 100 });
const release = (attributes = {}, upgrades = [rename('name', 'title'), toCents], options = {}) =>
  define({ title: text, price: number, note: text, ...attributes }, { upgrades, ...options }) as new () => Record<
    string,
    unknown
  >;
const Item = release();
const OLD = { name: S('Tea'), price: N(2) };
const NEW = { title: S('Tea'), price: N(200), _schema: N(2) };
const transacts = process.env.TEST_ENGINE !== 'dynalite';
const noted = (item) => Object.assign(item, { note: 'n' });

const CHANGES = Object.entries({
  patch: (type, key) => mapper.patch(type, key, { note: 'n' }),
  upsert: (type, key) => mapper.patch(type, key, { note: 'n' }, { upsert: true }),
  mutate: (type, key) => mapper.mutate(type, key, (item) => void noted(item)),
  update: (type, key) => mapper.update(noted(make(type, key)), { onMissing: 'skip' }),
  'update of what was read': async (type, key) => mapper.update(noted(await mapper.get(type, key))),
  'update of a projection': async (type, key) =>
    mapper.update(noted(await mapper.get(type, key, { projection: ['note'] }))),
  'put of what was read': async (type, key) => mapper.put(noted(await mapper.get(type, key))),
  'batch of what was read': async (type, key) => mapper.batchPut([noted(await mapper.get(type, key))]),
  patchAll: (type, key) => mapper.query(type, key).patchAll({ note: 'n' }),
  executeUpdateExpression(type, key) {
    const expression = new UpdateExpression();
    expression.set('note', 'n');
    return mapper.executeUpdateExpression(expression, key, type);
  },
  ...(transacts && {
    transaction: (type, key) => mapper.transaction((tx) => tx.patch(type, key, { note: 'n' })),
    exactlyOnce: (type, key) => mapper.patch(type, key, { note: 'n' }, { exactlyOnce: true }),
  }),
});
const unfit = async (writing) => {
  const error = await failure(writing);
  expect(error.cause instanceof InvalidItemError ? error.cause : error).toBeInstanceOf(InvalidItemError);
  return error.message;
};

describe.each(CHANGES)('%s', (_, change) => {
  it('stores the upgrades that an item lacks with the change', async () => {
    for (const item of [OLD, { title: S('Tea'), price: N(2), _schema: N(1) }, NEW]) {
      const key = await seed(item);
      await change(Item, key);
      expect(await row(key)).toEqual({ ...NEW, note: S('n') });
    }
  });

  it('writes nothing if an upgrade throws, changes the key or gives the wrong type', async () => {
    for (const upgrade of [(item) => item.no.such, (item) => ({ ...item, id: 'x' }), rename('name', 'price')]) {
      const key = await seed(OLD);
      expect(await unfit(change(release({}, [upgrade]), key))).toContain(key.id);
      expect([await row(key), await row({ id: 'x' })]).toEqual([OLD, undefined]);
    }
  });

  it('leaves an item from a newer release alone', async () => {
    const key = await seed({ ...NEW, _schema: N(3) });
    for (const type of [Item, release({}, []), define({ note: text })])
      expect(await unfit(change(type, key))).toContain('newer release');
    expect(await row(key)).toEqual({ ...NEW, _schema: N(3) });
  });
});

it.each(creatingPaths(mapper, Item))('marks a new item as current, by %s', async (_, write) => {
  const id = newId();
  await write({ id, title: 'Tea', price: 200 });
  expect(await row({ id })).toEqual(NEW);
});

it('takes one request for a patch of a current item, and at most three for an older one', async () => {
  const key = await seed(OLD);
  expect(await mapper.patch(Item, key, { price: increment(1) })).toEqual({ ...key, title: 'Tea', price: 201 });
  expect(operations().length).toBeLessThanOrEqual(3);
  await mapper.patch(Item, key, { price: increment(1) });
  await mapper.patch(Item, { id: newId() }, { price: 1 }, { upsert: true });
  expect(operations()).toEqual(['UpdateItem', 'UpdateItem']);
  await mapper.put(Item, await seed(OLD));
  expect(operations()).toEqual(['PutItem']);
});

it('stores the upgrade once, however many writers race', async () => {
  const key = await seed(OLD);
  const add = [
    () => mapper.patch(Item, key, { price: increment(1) }),
    () => mapper.mutate(Item, key, (item) => void (item.price as number)++),
  ];
  const prices = (await Promise.all(range(12).map((n) => add[+(n % 4 === 0)]()))).map(({ price }) => price);
  expect([prices.sort(), await row(key)]).toEqual([range(12).map((n) => 201 + n), { ...NEW, price: N(212) }]);
});

it.each([
  ['reads', rename('name', 'title')],
  ['takes out', ({ name, ...item }) => ({ ...item, title: name })],
])('keeps a value that the older release adds meanwhile, and that the upgrade %s', async (_, upgrade) => {
  const [key, Earlier] = [await seed(), define({ name: text })];
  const meanwhile = jest.fn().mockImplementationOnce(() => mapper.patch(Earlier, key, { name: 'Tea' }));
  await mapper.mutate(release({}, [upgrade]), key, async (item) => void (await meanwhile(), noted(item)));
  expect(await row(key)).toEqual({ title: S('Tea'), note: S('n'), _schema: N(1) });
});

it('keeps the stored form of what an upgrade leaves or moves', async () => {
  const long = '12345678901234567890123456789012345678';
  const bytes = Uint8Array.of(0, 255);
  const kept = {
    long: N(long),
    part: N(`0.${long}`),
    none: NULL,
    empty: S(''),
    bytes: { B: bytes },
    list: L(NULL, M({}), L()),
  };
  const all = { ...kept, numbers: { NS: [long] }, texts: { SS: ['1'] }, blobs: { BS: [bytes] }, constructor: S('c') };
  const key = await seed({ ...all, name: M(all), at: S('2026-01-02T03:04:05+01:00') });
  await mapper.patch(release({ at: { format: 'iso' } }, [rename('name', 'moved')]), key, { note: 'n' });
  expect(await row(key)).toEqual({
    ...all,
    moved: M(all),
    at: S('2026-01-02T03:04:05+01:00'),
    note: S('n'),
    _schema: N(1),
  });
});

needs('a map key named __proto__')('keeps a map key that is named __proto__', async () => {
  const [key, map] = [{ id: newId() }, JSON.parse('{"__proto__":{"n":1}}')];
  await mapper.put(define({ map: { type: 'Any' } }), { ...key, map });
  const type = release({ moved: { type: 'Any' } }, [rename('map', 'moved')]);
  // The SDK cannot read such a key in the item of a failed condition, which a patch would meet first.
  await mapper.mutate(type, key, (item) => void (item.note = 'n'));
  expect(JSON.stringify((await mapper.get(type, key)).moved)).toBe(JSON.stringify(map));
});

it('keeps long numbers through an upgrade that starts with structuredClone, or refuses it', async () => {
  const item = { long: N('12345678901234567891'), part: N('0.12345678901234567890123') };
  const key = await seed(item);
  await mapper
    .patch(release({}, [(each) => structuredClone(each)]), key, { note: 'n' })
    .catch((error) => expect(error).toBeInstanceOf(InvalidItemError));
  expect(await row(key)).toMatchObject(item);
});

it('refuses an upgrade whose arithmetic would round a long number', async () => {
  const key = await seed({ price: N('12345678901234567891') });
  const type = release({}, [(item) => ({ ...item, price: item.price * 100 })]);
  await expect(mapper.patch(type, key, { note: 'n' })).rejects.toThrow(/arithmetic would round/);
});

const wide = (width) => Object.fromEntries(range(width).map((n) => [`a${n}`, N(n)]));

it.each([100, 145, 400])('upgrades an item of %i attributes that has a version', async (width) => {
  const key = await seed({ ...OLD, ...wide(width), version: N(1) });
  await mapper.patch(release({ version: { ...number, versionAttribute: true } }), key, { note: 'n' });
  expect(await row(key)).toEqual({ ...NEW, ...wide(width), note: S('n'), version: N(2) });
});

it('upgrades an item with no version that is too wide to guard whole', async () => {
  const key = await seed({ ...OLD, ...wide(400) });
  const type = release({ version: { ...number, versionAttribute: true } });
  await mapper.patch(type, key, { note: 'n' });
  expect(await row(key)).toEqual({ ...NEW, ...wide(400), note: { S: 'n' }, version: N(0) });
});

it.each(
  Object.entries({
    patch: (type, key, condition) => mapper.patch(type, key, { note: 'n' }, { condition }),
    put: (type, key, condition) => mapper.put(type, key, { condition }),
    delete: (type, key, condition) => mapper.delete(type, key, { condition }),
    ...(transacts && { check: (type, key, condition) => mapper.transaction((tx) => tx.check(type, key, condition)) }),
  }),
)('judges the condition of a %s by the upgraded item, and not at all on a newer one', async (name, write) => {
  const [key, newer] = [await seed(OLD), await seed(NEW)];
  const error = await failure(write(Item, key, { price: 2 }));
  expect(error.failures?.[0] ?? error).toMatchObject({ reason: 'condition', current: { title: 'Tea', price: 200 } });
  expect(await row(key)).toEqual(OLD);
  await write(Item, key, { price: 200, title: 'Tea' });
  expect(await row(key)).toEqual({ patch: { ...NEW, note: S('n') }, put: { _schema: N(2) }, check: OLD }[name]);
  await unfit(write(define({ price: number, note: text }), newer, { price: 200 }));
  expect(await row(newer)).toEqual(NEW);
});

it.each([
  ['no upgrades', undefined],
  ['an empty list of upgrades', []],
  ['fewer upgrades', [rename('name', 'title')]],
])('keeps a plain put or delete of a class with %s off a newer item', async (_, upgrades) => {
  const [key, Earlier] = [await seed(NEW), define({ price: number }, { upgrades })];
  await unfit(mapper.put(Earlier, key));
  await unfit(mapper.delete(Earlier, key));
  await unfit(mapper.query(Earlier, key).deleteAll());
  expect(await row(key)).toEqual(NEW);
});

it('keeps a batch of a class with upgrades off a newer item, unless it overwrites', async () => {
  const key = await seed(NEW);
  const item = make(release({}, [rename('name', 'title')]), { ...key, price: 3 });
  await unfit(mapper.batchPut([item]));
  await unfit(mapper.batchDelete([item]));
  expect(await row(key)).toEqual(NEW);
  await mapper.batchPut([item], { overwrite: true });
  expect([await row(key), (await mapper.get(Item, key)).price]).toEqual([{ price: N(3), _schema: N(1) }, 300]);
});

it('gives the upgraded item back from a delete, and removes one that cannot be upgraded', async () => {
  const [key, broken] = [await seed(OLD), await seed(OLD)];
  expect(await mapper.delete(Item, key)).toEqual({ ...key, title: 'Tea', price: 200 });
  await mapper.delete(release({}, [(item) => item.no.such]), broken);
  expect([await row(key), await row(broken)]).toEqual([undefined, undefined]);
});

it('checks the version of an older item and raises it once, though it was renamed', async () => {
  const type = release({ version: { type: 'Number', versionAttribute: true } }, [rename('rev', 'version')]);
  const key = await seed({ rev: N(4) });
  expect((await failure(mapper.patch(type, key, { note: 'n' }, { expectedVersion: 3 }))).reason).toBe('version');
  expect((await failure(mapper.put(type, key))).reason).toBe('version');
  const read = await mapper.get(type, key);
  await mapper.update(noted(read));
  expect(await row(key)).toEqual({ version: N(5), note: S('n'), _schema: N(1) });
  expect((await failure(mapper.update(read))).reason).toBe('version');
});

it('lets an upgrade change a readOnly value, and holds writes to the result', async () => {
  const [type, key] = [
    release({ title: { ...text, readOnly: true }, price: { ...number, readOnly: true } }),
    await seed(OLD),
  ];
  for (const changes of [{ title: 'Coffee' }, { title: remove() }, { price: 2 }])
    expect(await failure(mapper.patch(type, key, changes))).toBeInstanceOf(ValidationError);
  expect(await failure(mapper.put(type, { ...key, title: 'Coffee', price: 200 }))).toBeInstanceOf(ValidationError);
  await mapper.put(await mapper.get(type, key));
  expect(await row(key)).toEqual(NEW);
});

it.each([
  [{ price: { ...number, max: 100 } }, { price: 100 }],
  [{ owner: { ...text, required: true } }, { owner: 'o' }],
])('stores no upgrade that breaks the rule %j, unless the change mends it', async (attributes, mend) => {
  const [type, key] = [release(attributes), await seed(OLD)];
  expect(await unfit(mapper.patch(type, key, { note: 'n' }))).toContain(key.id);
  expect(await row(key)).toEqual(OLD);
  expect(await mapper.patch(type, key, mend)).toMatchObject({ title: 'Tea', ...mend });
});

it('derives computed values and index keys from what the upgrade and the change give', async () => {
  const label = { ...text, computed: { from: ['title', 'price'], value: ({ title, price }) => `${title} ${price}` } };
  const dear = {
    hashKey: { name: 'gk', template: 't#{title}' },
    when: { from: ['price'], value: ({ price }) => price > 99 },
  };
  const type = release({ label }, undefined, { indexes: { dear } });
  const [key, other] = [await seed({ ...OLD, label: S('Tea 2') }), await seed({ ...OLD, gk: S('t#Tea') })];
  expect((await mapper.get(type, key)).label).toBe('Tea 200');
  await mapper.patch(type, key, { note: 'n' });
  await mapper.patch(type, other, { price: increment(-150) });
  expect(await row(key)).toEqual({ ...NEW, note: S('n'), label: S('Tea 200'), gk: S('t#Tea') });
  expect(await row(other)).toEqual({ ...NEW, price: N(50), label: S('Tea 50') });
});

it('leaves nothing of an expired older item in the one that an upsert makes', async () => {
  const type = release({ until: { type: 'Date', ttl: { hideExpired: true } } });
  const key = await seed({ ...OLD, until: N(Math.floor(Date.now() / 1000) - 5000) });
  await mapper.patch(type, key, { price: increment(1) }, { upsert: true });
  expect(await row(key)).toEqual({ price: N(1), _schema: N(2) });
});

itTransacts('moves the claim of a unique value that an upgrade changes', async () => {
  const attributes = { title: { ...text, unique: true } };
  const [Earlier, Later] = [
    define(attributes),
    release(attributes, [(item) => ({ ...item, title: item.title.toLowerCase() })]),
  ];
  await applyTables(mapper, [Earlier]);
  const [first, second] = [
    await mapper.create(Earlier, { id: newId(), title: 'TEA' }),
    await mapper.create(Earlier, { id: newId(), title: 'Tea' }),
  ] as { id: string }[];
  await mapper.patch(Later, { id: first.id }, { note: 'n' });
  expect((await mapper.findUnique(Later, { title: 'tea' })).id).toBe(first.id);
  expect((await failure(mapper.patch(Later, { id: second.id }, { note: 'n' }))).unique).toEqual(['title']);
  expect(await row(second)).toEqual({ title: S('Tea') });
  expect(await mapper.create(Earlier, { id: newId(), title: 'TEA' })).toMatchObject({ title: 'TEA' });
});

describe('an encrypted attribute', () => {
  const keyed = mapperWith({ encryption: ring('k1') });
  const secret = { ...text, encrypted: true };
  const Earlier = define({ name: secret, pin: secret, price: { ...number, encrypted: true } });
  const later = (upgrades?) => release({ title: secret, pin: secret, price: { ...number, encrypted: true } }, upgrades);
  const older = async (id = newId()) => (
    await keyed.create(Earlier, { id, name: SECRET, pin: SECRET, price: 2 }),
    { id }
  );

  it.each(transacts ? [false, true] : [false])(
    'can be renamed or changed, and is never sent in the clear (exactlyOnce: %s)',
    async (exactlyOnce) => {
      const [key, expected] = [await older(), { title: SECRET, pin: SECRET, price: 201 }];
      const before = await row(key);
      expect(await keyed.patch(later(), key, { price: increment(1) }, { exactlyOnce })).toMatchObject(expected);
      expect(await keyed.get(later(), key)).toMatchObject(expected);
      const bytes = { B: expect.anything() };
      expect(await row(key)).toEqual({ title: bytes, price: bytes, pin: before.pin, _schema: N(2) });
      expect(leaksIn([sent, await row(key)])).toEqual([]);
    },
  );

  it('is seen in the clear by an upgrade, though the class has no encrypted attribute left', async () => {
    const type = release({}, [({ id, name }) => ({ id, title: `${name.length} letters` })]);
    expect((await keyed.patch(type, await older(), { note: 'n' })).title).toBe(`${SECRET.length} letters`);
  });

  it('stays encrypted under its former name if the upgrade only copies it', async () => {
    const [key, type] = [await older(), later([(item) => ({ ...item, title: item.name })])];
    const { name } = await row(key);
    expect((await keyed.patch(type, key, { note: 'n' })).title).toBe(SECRET);
    expect([(await row(key)).name, leaksIn([sent, await row(key)])]).toEqual([name, []]);
  });

  it.each([(item) => JSON.parse(item.name), (item) => item.name, rename('name', 'price')])(
    'is not quoted when the upgrade %p fails',
    async (upgrade) => {
      const key = await older();
      const errors = [
        await failure(keyed.get(later([upgrade]), key)),
        await failure(keyed.patch(later([upgrade]), key, { note: 'n' })),
      ];
      expect([errors.map((error) => error instanceof InvalidItemError), leaksIn(errors)]).toEqual([[true, true], []]);
    },
  );
});
