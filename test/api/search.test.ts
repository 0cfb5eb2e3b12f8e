import { attribute, DataMapper, defineModel, deletedAt, getTableName, greaterThan, hashKey, table, ttl, versionAttribute } from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { failure, make, newClient, newId, newPrefix } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import * as likeAws from '../support/like-aws';
import { vectorStandIn } from '../support/vector-stand-in';

const near = { vector: 'embedding', distance: 'cosine', hashKey: 'tenantId', filters: ['kind'] } as const;
const narrow = { vector: 'embedding', distance: 'euclidean', filters: ['tenantId'], projection: 'keys' } as const;
const vectorIndexes = { near, narrow, best: { ...near, name: 'by_product', distance: 'dotProduct' } } as const;

@table('docs', { entity: 'Doc', vectorIndexes })
class Doc {
  @hashKey() id: string;
  @attribute({ scope: true }) tenantId: string;
  @attribute({ lowercase: true }) kind: string;
  @attribute() title: string;
  @attribute({ type: 'Vector', dimensions: 2 }) embedding: Float32Array;
  @ttl() expires: Date;
  @deletedAt() deleted: Date;
  @versionAttribute() version: number;
}

@table('docs', { entity: 'Image' })
class Image extends Doc {}

const notes = {
  table: 'notes',
  vectorIndexes: { near: { vector: 'embedding', distance: 'euclidean' } },
} as const;
const noted = { id: { keyType: 'HASH' }, embedding: { type: 'Vector', dimensions: 2 } } as const;
const OldNote = defineModel(class OldNote {}, { ...notes, attributes: { ...noted, text: {} } } as never);
const Note = defineModel(class Note { id: string; body: string; embedding: Float32Array }, {
  ...notes,
  attributes: { ...noted, body: {} },
  upgrades: [({ text, ...rest }) => ({ ...rest, body: text })],
});

const proxy = faultProxy();
const standIn = vectorStandIn();
const layers = [standIn.layer, likeAws.vectorIndexes()];
const tableNamePrefix = newPrefix();
const mapperWith = (options = {}) => new DataMapper({ client: proxy.client(), tableNamePrefix, ...options });
let mapper: DataMapper;
let db: DataMapper;

beforeAll(async () => {
  proxy.layers.push(...layers);
  mapper = mapperWith();
  await mapper.createTable([Doc, Image, Note]);
  await newClient().updateTimeToLive({ TableName: `${tableNamePrefix}docs`, TimeToLiveSpecification: { AttributeName: 'expires', Enabled: false } }).catch(() => undefined);
});
beforeEach(() => {
  proxy.layers.push(...layers);
  db = mapper.scope({ tenantId: newId() });
});

const add = (title, embedding, more = {}, to = db) => to.create(Doc, { id: newId(), title, embedding, ...more });
const titles = (hits) => hits.map(({ item }) => item.title);
const search = (options = {}, from = db) => from.search(Doc, [1, 0], { indexName: 'near', ...options });
const sent = () => proxy.log.splice(0).map(({ operation }) => operation);

it('gives the nearest items first, with their scores, by each distance', async () => {
  await Promise.all([add('up', [0, 1]), add('far', [5, 0]), add('close', [1, 1]), add('none', undefined)]);
  const hits = await search();
  expect(hits.map(({ item, score }) => [item instanceof Doc, item.title, score])).toEqual([
    [true, 'far', 0],
    [true, 'close', expect.closeTo(1 - Math.SQRT1_2)],
    [true, 'up', 1],
  ]);
  expect(titles(await search({ indexName: 'narrow', limit: 2, hydrate: true }))).toEqual(['close', 'up']);
  expect((await search({ indexName: 'best' })).map(({ score }) => score)).toEqual([5, 1, 0]);
});

it('is one request, once the table is described', async () => {
  await add('a', [1, 0]);
  await search();
  sent();
  await Promise.all([search(), search({ indexName: 'narrow' })]);
  expect(sent()).toEqual(['SearchVectors', 'SearchVectors']);
});

it('filters by the stored form of a value', async () => {
  await Promise.all([add('faq', [0, 1], { kind: 'FAQ' }), add('news', [1, 0], { kind: 'news' })]);
  expect(titles(await search({ filter: { kind: 'Faq' }, limit: 1 }))).toEqual(['faq']);
});

it.each(['near', 'narrow'])('gives no place in %s to another tenant or entity', async (indexName) => {
  const other = mapper.scope({ tenantId: newId() });
  await add('theirs', [1, 0], {}, other);
  await db.create(Image, { id: newId(), embedding: [1, 0] });
  const { id } = await add('ours', [0, 1]);
  expect((await search({ indexName, limit: 1 })).map(({ item }) => item.id)).toEqual([id]);
  await expect(search({ indexName, filter: { tenantId: 'other' } })).rejects.toThrow("this mapper's scope");
  await expect(search({ indexName }, mapper)).rejects.toThrow('Call mapper.scope');
});

it.each([
  ['near', undefined],
  ['narrow', undefined],
  ['near', 'deny'],
  ['narrow', 'deny'],
])('leaves expired and deleted items out of %s, with DescribeTable answered by %s', async (indexName, fault) => {
  const tenantId = newId();
  const own = mapperWith().scope({ tenantId });
  const expired = await add('expired', [1, 0], { expires: new Date(Date.now() - 5000) }, own);
  const deleted = await add('deleted', [1, 0.1], {}, own);
  const live = await add('live', [0, 1], {}, own);
  await own.delete(deleted);
  proxy.fault = (operation) => (operation === 'DescribeTable' ? fault : undefined);
  const ids = async (options) => (await search({ indexName, ...options }, own)).map(({ item }) => item.id);
  expect(await ids({})).toEqual([live.id]);
  expect(await ids({ withDeleted: true })).toEqual([deleted.id, live.id]);
  expect(await ids({ hideExpired: false })).toEqual([expired.id, live.id]);
});

it('gives partial instances, whose save erases nothing', async () => {
  const { id } = await add('a', [1, 0], { kind: 'faq' });
  const [{ item }] = await search();
  expect(item.embedding).toBeUndefined();
  await expect(db.put(item)).rejects.toThrow('would erase the attributes that were not read');
  item.title = 'b';
  await db.update(item);
  expect(await db.get(Doc, { id })).toMatchObject({ title: 'b', kind: 'faq', embedding: new Float32Array([1, 0]), version: 1 });
  const [{ item: stale }] = await search();
  await db.patch(Doc, { id }, { title: 'c' });
  expect((await failure(db.update(Object.assign(stale, { title: 'd' })))).reason).toBe('version');
});

it('gives the vector to a projection that names it, and all to hydrate', async () => {
  await add('a', [1, 0]);
  const embedding = new Float32Array([1, 0]);
  expect({ ...(await search({ projection: ['embedding'] }))[0].item }).toEqual({ embedding });
  await expect(search({ indexName: 'narrow', projection: ['title'] })).rejects.toThrow('Doc.title: index narrow does not hold it. Add hydrate: true.');
  expect({ ...(await search({ indexName: 'narrow', projection: ['title'], hydrate: true }))[0].item }).toEqual({ title: 'a' });
  const [{ item }] = await search({ indexName: 'narrow', hydrate: true });
  expect(item).toMatchObject({ title: 'a', embedding });
  await db.put(item);
});

it('hydrates no hit whose item has since gone, or left the filter', async () => {
  const [gone, moved] = await Promise.all(['gone', 'moved', 'stays'].map((title) => add(title, [1, 0], { kind: 'faq' })));
  standIn.freeze();
  await search();
  await db.delete(gone, { hard: true });
  await db.patch(Doc, moved, { kind: 'news' });
  expect(await search({ filter: { kind: 'faq' } })).toHaveLength(3);
  expect(titles(await search({ filter: { kind: 'faq' }, hydrate: true }))).toEqual(['stays']);
});

it('upgrades an older hit from its whole item', async () => {
  await mapper.put(make(OldNote, { id: 'old', text: 'then', embedding: [1, 0] }));
  await mapper.create(Note, { id: 'new', body: 'now', embedding: [2, 0] });
  sent();
  expect((await mapper.search(Note, [1, 0])).map(({ item }) => item.body)).toEqual(['then', 'now']);
  expect(proxy.log.find(({ operation }) => operation === 'BatchGetItem').input.RequestItems[`${tableNamePrefix}notes`].Keys).toEqual([{ id: { S: 'old' } }]);
});

it('gives the vector to a projection that the mapper applies itself', async () => {
  await mapper.create(Note, { id: 'projected', body: 'now', embedding: [9, 9] });
  const [{ item }] = await mapper.search(Note, [9, 9], { projection: ['embedding'] });
  expect({ ...item }).toEqual({ embedding: new Float32Array([9, 9]) });
});

it("gives a class's own code the whole item", async () => {
  class Measured {
    embedding: Float32Array;
    length: number;
    loaded() {
      this.length = this.embedding.length;
    }
  }
  defineModel(Measured, { ...notes, attributes: noted, hooks: { afterLoad: 'loaded' } } as never);
  await mapper.put(make(Measured, { id: 'measured', embedding: [-9, -9] }));
  expect((await mapper.search(Measured, [-9, -9], { limit: 1 }))[0].item.length).toBe(2);
});

it.each(['update', 'patch', 'backfill'])('finds an item that held the hashKey only in its key, after %s', async (way) => {
  const Part = defineModel(class Part { team: string; id: string; embedding: Float32Array }, {
    table: newId(),
    hashKey: { name: 'pk', template: 'team#{team}#{id}' },
    attributes: { team: {}, id: {}, embedding: noted.embedding },
    vectorIndexes: { near: { vector: 'embedding', distance: 'cosine', hashKey: 'team' } },
  });
  await mapper.createTable(Part);
  const [key, embedding] = [{ team: 'a', id: 'b' }, new Float32Array([1, 0])];
  const Item = { pk: { S: 'team#a#b' }, ...(way === 'backfill' && { embedding: { L: [{ N: '1' }, { N: '0' }] } }) };
  await newClient().putItem({ TableName: getTableName(Part.prototype, tableNamePrefix), Item });
  if (way === 'update') await mapper.update(Object.assign(await mapper.get(Part, key), { embedding }));
  if (way === 'patch') await mapper.patch(Part, key, { embedding });
  if (way === 'backfill') await backfill(mapper, [Part]);
  expect(await mapper.search(Part, embedding, { filter: { team: 'a' } })).toMatchObject([{ item: key }]);
});

it.each([ [[1, 0, 0], {}, 'Doc.embedding: expected 2 dimensions, got 3.'],
  [[1, Infinity], {}, 'not a finite 32-bit number'],
  [undefined, {}, 'search needs a vector'],
  [[1, 0], { limit: 101 }, 'from 1 to 100'],
  [[1, 0], { indexName: undefined }, 'an indexName out of near, narrow, best'],
  [[1, 0], { filter: { title: 'a' } }, "Doc.title: a search cannot filter on it"],
  [[1, 0], { filter: { kind: greaterThan('a') } }, 'only filter on one equal value'],
  [[1, 0], { filter: { kind: null } }, 'only filter on one equal value'],
  [[1, 0], { filter: { kind: undefined } }, 'the value is undefined'],
  [[1, 0], { readConsistency: 'strong' }, 'readConsistency'],
])('refuses the vector %p with %j, and sends nothing', async (vector, options, message) => {
  await expect(db.search(Doc, vector, { indexName: 'near', ...options } as never)).rejects.toThrow(message);
  expect(sent()).toEqual([]);
});

it('needs the value of the hashKey', async () => {
  await expect(search({}, mapper.unscoped())).rejects.toThrow('Doc.tenantId: it is the hashKey of the vector index');
});

it('refuses an index that ranks otherwise than the class declares', async () => {
  const vectorIndexes = { near: { vector: 'embedding', distance: 'cosine' } };
  const Other = defineModel(class Other {}, { ...notes, vectorIndexes, attributes: noted } as never);
  await expect(mapper.search(Other, [1, 0])).rejects.toThrow('another vector or distance');
});

it('tells onRequest of the index, and of no capacity units', async () => {
  const events = [];
  await mapperWith({ onRequest: (event) => events.push(event) }).search(Note, [1, 0]);
  expect(events[1]).toMatchObject({ operation: 'SearchVectors', index: 'near', className: 'Note', consumedCapacity: undefined });
});

it('says that a local engine has no vector search', async () => {
  await expect(mapperWith({ client: newClient() }).search(Note, [1, 0])).rejects.toThrow('This engine has no vector search');
});
