import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  attribute,
  attributeNotExists,
  defineModel,
  hashKey,
  increment,
  rangeKey,
  reference,
  remove,
  table,
  UpdateExpression,
  versionAttribute,
} from 'dynamapper';
import { backfill, exportTable, importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { failure, harness, itTransacts, make, range } from '../support/engine';

@table('projects')
class Project {
  @hashKey({ scope: true }) tenantId: string;
  @rangeKey() id: string;
  @attribute() name: string;
}

@table('notes', { indexes: { byKind: { hashKey: 'kind', rangeKey: 'id', projection: 'keys' } } })
class Note {
  @hashKey() id: string;
  @attribute({ scope: true }) tenantId: string;
  @attribute() kind: string;
  @attribute() text: string;
  @attribute() count: number;
  @attribute() otherId: string;
  @reference(() => Note, 'otherId') other: Note;
}

@table('users', { hashKey: { name: 'pk', template: 'T#{tenantId}#U#{id}' }, unique: [['tenantId', 'handle']] })
class User {
  @attribute({ scope: true }) tenantId: string;
  @attribute() id: string;
  @attribute({ unique: true }) email: string;
  @attribute() handle: string;
  @versionAttribute() version: number;
}

const { mapper, mapperWith, raw, tableOf, operations, sent } = harness(Project, Note, User);
const [ours, theirs] = ['a', 'b'].map((tenantId) => mapper.scope({ tenantId }));
const SECRET = 'classified';
const rowsOf = async (type) => (await raw.scan({ TableName: tableOf(type) })).Items;

/** All the text that can be reached from a value, through properties that are not enumerable too. */
function textIn(value, seen = new Set()) {
  if (typeof value === 'string' || ArrayBuffer.isView(value)) return Buffer.from(value as string).toString();
  if (typeof value !== 'object' || !value || seen.has(value)) return '';
  seen.add(value);
  return Reflect.ownKeys(value)
    .map((name) => textIn(Object.getOwnPropertyDescriptor(value, name).value, seen))
    .join(' ');
}

beforeEach(async () => {
  for (const type of [Project, Note]) await mapper.unscoped().scan(type).deleteAll();
  await theirs.create(Note, { id: 'n', kind: 'k', text: SECRET });
  await theirs.create(Project, { id: 'p', name: SECRET });
  operations();
});

it('fills the scope into keys and new items, on every way of writing', async () => {
  const built = make(Note, { id: '1' });
  await ours.put(built);
  await ours.update(make(Note, { id: '2', text: 'x' }));
  await ours.patch(Note, { id: '3' }, { count: increment(1) }, { upsert: true });
  const expression = new UpdateExpression();
  expression.set('text', 'x');
  await ours.executeUpdateExpression(expression, { id: '4' }, Note);
  await ours.batchPut(Note, [{ id: '5' }]);
  await ours.create(ours.build(Note, { id: '6' }));
  expect(built.tenantId).toBeUndefined();
  expect((await ours.scan(Note).toArray()).map(({ id, tenantId }) => id + tenantId).sort()).toEqual(
    range(6).map((n) => `${n + 1}a`),
  );
  await ours.create(Project, { id: 'p', name: 'mine' });
  expect((await ours.get(Project, { id: 'p' })).name).toBe('mine');
  expect(await ours.query(Project, {}).toArray()).toEqual([{ tenantId: 'a', id: 'p', name: 'mine' }]);
});

it('needs no guard, and so batches, where the scope is in the key', async () => {
  await ours.batchPut(
    Project,
    range(3).map((n) => ({ id: `p${n}` })),
  );
  expect([await ours.count(Project, {}), sent.at(-1).Select, operations()]).toEqual([
    3,
    'COUNT',
    ['BatchWriteItem', 'Query'],
  ]);
});

it.each([
  ['get', (db) => db.get(Note, { id: 'n' })],
  ['scan', (db) => db.scan(Note).toArray()],
  ['query', (db) => db.query(Project, { tenantId: 'b' }).toArray()],
  ['put', (db) => db.put(Note, { id: 'x', tenantId: 'b' })],
  ['batchPut', (db) => db.batchPut([make(Note, { id: 'x', tenantId: 'b' })])],
  ['requests', (db) => db.requests.delete(Note, { id: 'n' })],
  ['exportTable', (db) => exportTable(db, Note, join(scratch(), 'out.jsonl'))],
])('refuses %s with no scope', async (_, call) => {
  await expect((async () => call(mapper))()).rejects.toThrow(/tenantId: every call needs it in its scope/);
  await expect((async () => call(mapper.scope({ orgId: 'b' })))()).rejects.toThrow(/which this one lacks/);
  expect(operations()).toEqual([]);
});

it.each([
  ['a key', () => ours.get(Project, { tenantId: 'b', id: 'p' })],
  ['a key condition', () => ours.query(Project, { tenantId: 'b' }).toArray()],
  ['values', () => ours.create(Note, { id: 'x', tenantId: 'b' })],
  ['a patch', () => ours.patch(Note, { id: 'own' }, { tenantId: 'b' })],
  ['a removal', () => ours.patch(Note, { id: 'own' }, { tenantId: remove() })],
  ['a mutation', () => ours.mutate(Note, { id: 'own' }, (note) => void (note.tenantId = 'b'))],
  ['patchAll', () => ours.scan(Note).patchAll({ tenantId: 'b' })],
  ['an instance', async () => ours.delete(await theirs.get(Project, { id: 'p' }))],
  ['a partial instance', async () => ours.delete(await theirs.get(Project, { id: 'p' }, { projection: ['name'] }))],
])('refuses another value in %s', async (_, call) => {
  await ours.create(Note, { id: 'own' });
  const before = [await rowsOf(Note), await rowsOf(Project)];
  await expect(call()).rejects.toThrow(/only have the value of this mapper's scope/);
  expect([await rowsOf(Note), await rowsOf(Project)]).toEqual(before);
});

it.each([[{}], [{ tenantId: undefined }], [{ tenantId: '' }], [{ tenantId: { $ne: 1 } }], ['a']])(
  'refuses the scope %j',
  (scope) => {
    expect(() => mapper.scope(scope as never)).toThrow(/scope takes/);
  },
);

it('keeps its scope', async () => {
  for (const call of [
    () => ours.unscoped(),
    () => ours.scope({ tenantId: 'b' }),
    () => ours.scope({ tenantId: 'a', x: 1 }),
  ])
    expect(call).toThrow(/neither widen nor change/);
  for (const call of [
    ours.deleteTable(Note),
    backfill(ours, [Note]),
    exportTable(ours, 'notes', join(scratch(), 'out.json')),
  ].map(failure))
    expect((await call).message).toMatch(/every scope/);
  expect(await mapper.unscoped().count(Note)).toBe(1);
});

itTransacts("misses another tenant's item in every read", async () => {
  const [key, own] = [{ id: 'n' }, await ours.create(Note, { id: 'own', otherId: 'n' })];
  const index = { indexName: 'byKind' };
  const found = [
    await ours.find(Note, key),
    await ours.find(Note, key, { projection: ['text'] }),
    await ours.exists(Note, key),
    ...(await ours.getMany(Note, [key])),
    ...(await ours.batchGet([make(Note, key)]).toArray()),
    ...(await ours.transactGet([[Note, key]])),
    ...(await ours.query(Note, key).toArray()),
    ...(await ours.query(Note, { kind: 'k' }, index).toArray()),
    ...(await ours.scan(Note, { ...index, hydrate: true }).toArray()),
    ...(await ours.query(Project, { type: 'Equals', subject: 'tenantId', object: 'b' }).toArray()),
    ...(await ours.scan(Project).toArray()),
    await ours.count(Note, { kind: 'k' }, index),
    (await ours.populate(own, 'other')).other,
    await mapperWith({ coalesceGets: true }).scope({ tenantId: 'a' }).find(Note, key),
  ];
  expect(found.filter(Boolean)).toEqual([]);
  const [hidden, missing] = await Promise.all(['n', 'm'].map((id) => failure(ours.get(Note, { id }))));
  expect(hidden.message.replace('"n"', '"m"')).toBe(missing.message);
});

describe.each([
  ['create', 'exists', () => ours.create(Note, { id: 'n' })],
  ['put', 'exists', () => ours.put(Note, { id: 'n' })],
  ['overwrite', 'exists', () => ours.put(Note, { id: 'n' }, { overwrite: true })],
  ['update', 'exists', () => ours.update(make(Note, { id: 'n', text: 'x' }), { onMissing: 'skip' })],
  ['patch', 'missing', () => ours.patch(Note, { id: 'n' }, { text: 'x' })],
  ['upsert', 'exists', () => ours.patch(Note, { id: 'n' }, { text: 'x' }, { upsert: true })],
  ['delete with mustExist', 'missing', () => ours.delete(Note, { id: 'n' }, { mustExist: true })],
  ['delete with a condition', 'missing', () => ours.delete(Note, { id: 'n' }, { condition: { kind: 'k' } })],
  ['a batch', 'exists', () => ours.batchPut(Note, [{ id: 'n' }], { overwrite: true })],
  ['tx.patch', 'missing', () => ours.transaction((tx) => tx.patch(Note, { id: 'n' }, { text: 'x' }))],
  ['tx.check', 'missing', () => ours.transaction((tx) => tx.check(Note, { id: 'n' }))],
])("%s of another tenant's item", (_, reason, write) => {
  itTransacts(`fails as ${reason}, and shows nothing of it`, async () => {
    const before = await rowsOf(Note);
    const error = await failure(write());
    expect(error.reason ?? error.failures?.[0].reason ?? error.cause.reason).toBe(reason);
    expect(textIn(error)).not.toContain(SECRET);
    expect(await rowsOf(Note)).toEqual(before);
  });
});

itTransacts("deletes nothing of another tenant's, as if it were missing", async () => {
  expect(await ours.delete(Note, { id: 'n' })).toBeUndefined();
  await ours.batchDelete([make(Note, { id: 'n' })], { overwrite: true });
  await ours.transaction((tx) => tx.check(Note, { id: 'n' }, { text: attributeNotExists() }));
  await ours.transaction((tx) => tx.delete(Note, { id: 'n' }).create(Note, { id: 'own' }));
  expect(await ours.scan(Note).deleteAll()).toEqual({ deleted: 1, skipped: 0 });
  expect((await theirs.get(Note, { id: 'n' })).text).toBe(SECRET);
});

it("shows no key of another tenant's in a cursor or a position", async () => {
  await theirs.batchPut(
    Note,
    range(30).map((n) => ({ id: `${SECRET}${n}` })),
  );
  await ours.batchPut(
    Note,
    range(5).map((n) => ({ id: `own${n}` })),
  );
  const shown = [];
  const plain = (cursor) => Buffer.from(cursor ?? '', 'base64url').toString();
  const pages = ours.scan(Note, { pageSize: 2 }).pages();
  while (!(await pages.next()).done)
    shown.push(plain(pages.cursor), JSON.stringify([pages.lastEvaluatedKey, pages.scanState]));
  const ids = [];
  let cursor;
  do {
    const page = await ours.scan(Note, { limit: 2, pageSize: 3, cursor }).page();
    ids.push(...page.items.map(({ id }) => id));
    shown.push(plain((cursor = page.cursor)));
  } while (cursor);
  expect([ids.length, shown.join()]).toEqual([5, expect.not.stringContaining(SECRET)]);
  await expect(ours.scan(Note, { maxPages: 1 }).toArray()).rejects.toThrow(/cursorSecret/);
  const first = await ours.scan(Note, { limit: 1 }).page();
  await expect(theirs.scan(Note, { cursor: first.cursor }).page()).rejects.toThrow(/another query/);
});

itTransacts('keeps a value unique across tenants, unless its rule lists the scope', async () => {
  await theirs.create(User, { id: '1', email: 'x', handle: 'h' });
  await ours.create(User, { id: '1', email: 'y', handle: 'h' });
  await expect(ours.create(User, { id: '2', email: 'x' })).rejects.toMatchObject({ unique: ['email'] });
  expect(await ours.findUnique(User, { email: 'x' })).toBeUndefined();
  expect(await ours.findUnique(User, { handle: 'h' })).toMatchObject({ tenantId: 'a', email: 'y' });
});

it('exports and imports within its scope', async () => {
  const [file, data] = [join(scratch(), 'out.jsonl'), join(scratch({ data: 'id,text\nn,x\nown,y\n' }), 'data')];
  expect(await importTable(ours, Note, data)).toMatchObject({ left: 1 });
  await exportTable(ours, Note, file);
  expect(readFileSync(file, 'utf8')).toBe('{"id":"own","tenantId":"a","text":"y"}\n');
});

it("overwrites no other tenant's item through a class that has no scope", async () => {
  const Shared = defineModel(class Shared {}, {
    table: 'notes',
    entity: 'Shared',
    attributes: { id: { keyType: 'HASH' } },
  });
  await expect(ours.put(Shared, { id: 'n' }, { overwrite: true })).rejects.toMatchObject({ reason: 'exists' });
});

it('refuses a scope that is derived', () => {
  const attributes = { id: { keyType: 'HASH' }, tenantId: { type: 'String', scope: true, generate: 'uuid' } } as const;
  expect(() => ours.requests.get(defineModel(class {}, { table: 't', attributes }), { id: 'a' })).toThrow(
    /cannot have generate/,
  );
});
