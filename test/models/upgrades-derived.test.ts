import { defineModel, fromItem } from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { newClient } from '../support/engine';
import { M, N, oneTable, S } from '../support/one-table';

const { mapper, mapperWith, define, seed, row } = oneTable();
const [text, number] = [{ type: 'String' }, { type: 'Number' }];
const toCents = (item) => ({ ...item, price: item.price * 100 });
const release = (attributes, upgrade = toCents, options = {}) =>
  define({ price: number, note: text, ...attributes }, { upgrades: [upgrade], ...options }) as new () => Record<
    string,
    unknown
  >;
const computed = (from, value) => ({ ...number, computed: { from, value } });

/** A mapper whose second write comes just after another writer's. */
function overtakenBy(other) {
  const client = newClient();
  let writes = 0;
  client.middlewareStack.add((next, { commandName }) => async (args) => {
    if (commandName.startsWith('Update') && ++writes === 2) await other();
    return next(args);
  });
  return mapperWith({ client });
}

it('derives from an input that the older release adds between the read and the write', async () => {
  const total = computed(['price', 'quantity'], ({ price, quantity }) => quantity && price * quantity);
  const key = await seed({ price: N(5) });
  const racing = overtakenBy(() =>
    mapper.patch(define({ price: number, quantity: number, total }), key, { quantity: 3 }),
  );
  await racing.patch(release({ quantity: number, total }), key, { note: 'n' });
  expect(await row(key)).toMatchObject({ price: N(500), quantity: N(3), total: N(1500) });
});

it('guards what an upgrade only reads, in a very wide item', async () => {
  const wide = Object.fromEntries(Array.from({ length: 130 }, (_, n) => [`a${n}`, N(n)]));
  const key = await seed({ ...wide, price: N(5) });
  const racing = overtakenBy(() => mapper.patch(define({ price: number }), key, { price: 9 }));
  await racing.patch(
    release({ cents: number }, ({ price, ...rest }) => ({ ...rest, price, cents: price * 100 })),
    key,
    { note: 'n' },
  );
  expect(await row(key)).toMatchObject({ price: N(9), cents: N(900) });
});

it('refreshes the computed values of embedded objects', async () => {
  const line = { type: 'Document', members: { count: number, twice: computed(['count'], ({ count }) => count * 2) } };
  const type = release({ line }, (item) => ({ ...item, line: { ...item.line, count: 100 } }));
  const key = await seed({ line: M({ count: N(1), twice: N(2) }) });
  expect((await mapper.patch(type, key, { note: 'n' })).line).toEqual({ count: 100, twice: 200 });
});

it('keeps the version, timestamps and computed values that an upgrade leaves out', async () => {
  const managed = {
    version: { versionAttribute: true },
    at: { timestamp: 'created' },
    half: computed(['price'], ({ price }) => price / 2),
  };
  const key = await seed({ price: N(8), half: N(4), version: N(3), at: N(1_700_000_000) });
  await mapper.patch(
    release(managed, ({ id, price }) => ({ id, price })),
    key,
    { note: 'n' },
  );
  expect(await row(key)).toMatchObject({ half: N(4), version: N(4), at: N(1_700_000_000) });
});

it('does not take a value from an index key of an earlier template', async () => {
  const indexes = { byPrice: { hashKey: { name: 'priceKey', template: 'at#{cents}', encodeNumbers: false } } };
  const type = release({ cents: number }, ({ price, ...rest }) => ({ cents: price * 100, ...rest }), { indexes });
  const key = await seed({ price: N(5), priceKey: S('at#5') });
  await mapper.patch(type, key, { note: 'n' });
  expect(await row(key)).toMatchObject({ cents: N(500), priceKey: S('at#500') });
});

it('shows an upgrade the properties that an item holds only in its key', () => {
  const upgrades = [(item) => ({ ...item, slug: `s-${item.id}` })];
  const Page = defineModel(class Page {}, {
    table: 'pages',
    hashKey: { name: 'pk', template: 'page#{id}' },
    attributes: { id: {}, slug: {} },
    upgrades,
  });
  expect(fromItem(Page, { pk: S('page#b') })).toEqual({ id: 'b', slug: 's-b' });
});

it('derives the computed values of embedded objects in a backfill', async () => {
  const line = { type: 'Document', members: { count: number, twice: computed(['count'], ({ count }) => count * 2) } };
  const type = define({ line }, { table: 'lines' });
  await mapper.ensureTableExists(type);
  await mapper.put(define({ line: { type: 'Any' } }, { table: 'lines' }), { id: 'a', line: { count: 1, twice: 9 } });
  await backfill(mapper, [type], { rewrite: ['line.twice'] });
  expect(await mapper.get(type, { id: 'a' })).toEqual({ id: 'a', line: { count: 1, twice: 2 } });
});

it('updates an item that only its upgrade makes expire', async () => {
  const yesterday = Math.floor(Date.now() / 1000) - 86_400;
  const type = release({ ends: { ttl: { hideExpired: true } } }, (item) => ({ ...item, ends: yesterday }));
  const key = await seed({ price: N(1) });
  await mapper.patch(type, key, { ends: new Date('2100-01-01') }, { upsert: true });
  expect(await mapper.get(type, key)).toMatchObject({ price: 1 });
});

it.each([
  ['ALL_OLD', 500],
  ['UPDATED_OLD', undefined],
])('shows no value in its former shape where request asks for %s', async (ReturnValues, price) => {
  const request = (input) => ({ ...input, ReturnValues });
  expect((await mapper.patch(release({}), await seed({ price: N(5) }), { note: 'n' }, { request })).price).toBe(price);
});
