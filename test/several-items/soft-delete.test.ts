import {
  attribute,
  beforeDelete,
  defineModel,
  deletedAt,
  hashKey,
  ifNotExists,
  table,
  ttl,
  updatedAt,
  versionAttribute,
} from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { failure, harness, itTransacts, make } from '../support/engine';

@table('posts', { indexes: { byKind: { hashKey: 'kind', projection: 'keys' } } })
class Post {
  @hashKey() id: string;
  @attribute() kind: string;
  @attribute() text: string;
  @updatedAt() changed: Date;
  @deletedAt() deleted: Date;
  @versionAttribute() version: number;
}

@table('members')
class Member {
  @hashKey() id: string;
  @attribute({ unique: true }) email: string;
  @ttl() expires: Date;
  @deletedAt({ purgeAfterSeconds: 1000 }) deleted: Date;
  @beforeDelete() check() {
    if (this.email === 'keep') throw new Error('kept');
  }
}

const { mapper, operations, stored, store, raw, tableOf } = harness(Post, Member);
const key = { id: 'a' };
const withDeleted = { withDeleted: true };
const inSeconds = (seconds) => new Date((Math.round(Date.now() / 1000) + seconds) * 1000);

beforeEach(async () => {
  for (const type of [Post, Member])
    await mapper.scan(type, { ...withDeleted, hideExpired: false }).deleteAll({ hard: true });
  await mapper.create(Post, { ...key, kind: 'k', text: 't' });
  operations();
});

describe.each([
  ['a key', () => mapper.delete(Post, key)],
  ['an instance', async () => mapper.delete(await mapper.get(Post, key))],
  ['a batch', () => mapper.batchDelete([make(Post, key)])],
  ['a batch that overwrites', () => mapper.batchWrite([['delete', make(Post, key)]], { overwrite: true })],
  ['a transaction', () => mapper.transaction((tx) => tx.delete(Post, key))],
  ['deleteAll', () => mapper.scan(Post).deleteAll()],
])('a delete by %s', (_, remove) => {
  itTransacts('marks the item, which restore brings back', async () => {
    await remove();
    expect(await mapper.find(Post, key)).toBeUndefined();
    expect(await mapper.get(Post, key, withDeleted)).toMatchObject({
      text: 't',
      deleted: expect.any(Date),
      version: 1,
    });
    const restored = await mapper.restore(Post, key);
    expect([restored.deleted, restored.version, await mapper.get(Post, key)]).toEqual([undefined, 2, restored]);
  });
});

it('takes one request, and resolves to the item as it was', async () => {
  expect([await mapper.delete(Post, key), operations()]).toEqual([
    expect.objectContaining({ text: 't', version: 0 }),
    ['UpdateItem'],
  ]);
});

itTransacts('changes nothing for an item that is deleted or missing', async () => {
  await mapper.delete(Post, key);
  const before = await stored(Post, key);
  for (const id of ['a', 'none']) {
    expect(await mapper.delete(Post, { id })).toBeUndefined();
    await mapper.transaction((tx) => tx.delete(Post, { id }));
    await expect(mapper.delete(Post, { id }, { mustExist: true })).rejects.toMatchObject({ reason: 'missing' });
  }
  expect(await mapper.scan(Post, withDeleted).deleteAll()).toEqual({ deleted: 0, skipped: 1 });
  expect((await raw.scan({ TableName: tableOf(Post) })).Items).toEqual([before]);
});

it('checks the version and the condition', async () => {
  await expect(mapper.delete(Post, key, { expectedVersion: 5 })).rejects.toMatchObject({ reason: 'version' });
  await expect(mapper.delete(Post, key, { condition: { text: 'x' } })).rejects.toMatchObject({ reason: 'condition' });
  expect(await mapper.exists(Post, key)).toBe(true);
});

itTransacts('is missing to every read, unless that asks for it', async () => {
  await mapper.delete(Post, key);
  const index = { indexName: 'byKind' };
  const counts = async (options) =>
    [
      [await mapper.find(Post, key, { ...options, projection: ['text'] })],
      [await mapper.exists(Post, key, options)],
      await mapper.getMany(Post, [key], options),
      await mapper.batchGet([make(Post, key)], options).toArray(),
      await mapper.transactGet([[Post, key]], options),
      await mapper.query(Post, key, options).toArray(),
      await mapper.query(Post, { kind: 'k' }, { ...index, ...options }).toArray(),
      await mapper.parallelScan(Post, 2, options).toArray(),
      [await mapper.count(Post, undefined, options)],
      [await mapper.count(Post, { kind: 'k' }, { ...index, ...options })],
    ].map((found) => found.filter(Boolean).length);
  expect([new Set(await counts({})), new Set(await counts(withDeleted))]).toEqual([new Set([0]), new Set([1])]);
  await expect(mapper.get(Post, key)).rejects.toThrow(/is deleted/);
});

describe.each([
  ['create', 'exists', () => mapper.create(Post, key)],
  ['put', 'exists', () => mapper.put(Post, key, { skipVersionCheck: true })],
  ['an upsert', 'exists', () => mapper.patch(Post, key, { text: 'x' }, { upsert: true })],
  ['a batch', 'exists', () => mapper.batchPut(Post, [key])],
  ['patch', 'missing', () => mapper.patch(Post, key, { text: 'x' })],
  ['update', 'missing', (read) => mapper.update(Object.assign(read, { text: 'x' }), { skipVersionCheck: true })],
])('%s of a deleted item', (_, reason, write) => {
  it(`fails as ${reason}`, async () => {
    const read = await mapper.get(Post, key);
    await mapper.delete(Post, key);
    const before = await stored(Post, key);
    const error = await failure(write(read));
    expect([error.reason ?? error.cause.reason, await stored(Post, key)]).toEqual([reason, before]);
  });
});

it('lets only delete and restore change the mark', async () => {
  await expect(mapper.patch(Post, key, { deleted: new Date() })).rejects.toThrow(/only delete and restore/);
  await expect(mapper.patch(Post, key, { deleted: ifNotExists(new Date()) })).rejects.toThrow(
    /only delete and restore/,
  );
  await expect(mapper.create(Post, { id: 'b', deleted: new Date() })).rejects.toThrow(/only delete and restore/);
  await mapper.update(make(Post, { ...key, version: 0 }), { onMissing: 'remove' });
  await mapper.delete(Post, key);
  const read = await mapper.get(Post, key, withDeleted);
  await expect(mapper.update(Object.assign(read, { deleted: undefined }))).rejects.toThrow(/only delete and restore/);
});

it('removes an item with hard, marked or not', async () => {
  await mapper.create(Post, { id: 'b' });
  await mapper.delete(Post, key);
  await mapper.delete(Post, key, { hard: true });
  await mapper.batchDelete([make(Post, { id: 'b' })], { hard: true });
  expect(await mapper.count(Post, undefined, withDeleted)).toBe(0);
  await expect(mapper.restore(Post, key)).rejects.toMatchObject({ reason: 'missing' });
});

it('restores an item that is not deleted by leaving it', async () => {
  expect([(await mapper.restore(Post, key)).version, operations()]).toEqual([0, ['GetItem']]);
});

itTransacts('gives up unique values, and claims them again', async () => {
  await mapper.create(Member, { ...key, email: 'x' });
  await mapper.delete(Member, key);
  expect(await mapper.findUnique(Member, { email: 'x' })).toBeUndefined();
  await mapper.create(Member, { id: 'b', email: 'x' });
  await expect(mapper.restore(Member, key)).rejects.toMatchObject({ unique: ['email'] });
  expect(await backfill(mapper, [Member])).toMatchObject({ duplicates: [] });
  await mapper.delete(Member, { id: 'b' });
  await mapper.restore(Member, key);
  await mapper.delete(Member, { id: 'b' }, { hard: true });
  expect(await mapper.findUnique(Member, { email: 'x' })).toMatchObject(key);
  await expect(mapper.create(Member, { id: 'c', email: 'x' })).rejects.toMatchObject({ unique: ['email'] });
});

describe.each([
  [undefined, 1000],
  [5000, 1000],
  [500, 500],
])('an expiry in %s seconds', (seconds, purged) => {
  itTransacts(`is in ${purged} while the item is deleted, and is then as it was`, async () => {
    await mapper.create(Member, { ...key, expires: seconds && inSeconds(seconds) });
    const before = await stored(Member, key);
    await mapper.delete(Member, key);
    const { expires } = await mapper.get(Member, key, withDeleted);
    expect(Math.abs(+expires - +inSeconds(purged))).toBeLessThan(60_000);
    await mapper.restore(Member, key);
    expect(await stored(Member, key)).toEqual(before);
  });
});

itTransacts('frees the key once its purge is due', async () => {
  const N = String(+inSeconds(-3600) / 1000);
  await store(Member, { id: { S: 'a' }, deleted: { N }, expires: { N }, _expiry: { NULL: true } });
  await expect(mapper.restore(Member, key)).rejects.toMatchObject({ reason: 'missing' });
  await mapper.patch(Member, key, { email: 'new' }, { upsert: true });
  expect(await stored(Member, key)).toEqual({ id: { S: 'a' }, email: { S: 'new' } });
});

itTransacts('asks beforeDelete', async () => {
  await mapper.create(Member, { ...key, email: 'keep' });
  await expect(mapper.delete(Member, key)).rejects.toThrow('kept');
  await mapper.patch(Member, key, { email: 'free' });
});

it('shows no item that an upgrade marks, and backfills it', async () => {
  const attributes = { id: { keyType: 'HASH' }, deleted: { timestamp: 'deleted' } } as const;
  const upgrades = [({ gone, ...item }) => ({ ...item, deleted: gone })];
  const Former = defineModel(class Former {}, { table: 'formers', attributes, upgrades });
  await mapper.ensureTableExists(Former);
  await store(Former, { id: { S: 'a' }, gone: { N: '1700000000' } });
  await expect(mapper.find(Former, key)).rejects.toThrow(/Run backfill/);
  await backfill(mapper, [Former]);
  expect(await mapper.find(Former, key)).toBeUndefined();
});

it('refuses a purge with no TTL', () => {
  const attributes = { id: { keyType: 'HASH' }, deleted: { timestamp: 'deleted', purgeAfterSeconds: 5 } } as const;
  expect(() => mapper.requests.get(defineModel(class {}, { table: 't', attributes }), key)).toThrow(/Add a @ttl/);
});
