import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineModel, increment, InvalidItemError } from 'dynamapper';
import { backfill, exportTable, ImportError, importTable } from 'dynamapper/admin';
import { cli, modelsFile } from '../support/cli';
import { scratch } from '../support/compile';
import { failure, harness, itTransacts, newId, range } from '../support/engine';
import { leaksIn, ring, SECRET } from '../support/secrets';

const { mapper: keyless, mapperWith, raw, prefix, tableOf, store, sent, operations } = harness();
const [old, both, next] = [['k1'], ['k2', 'k1'], ['k2']].map((ids) => mapperWith({ encryption: ring(...ids) }));

const definition = (table, options = {}) => ({
  table,
  attributes: {
    id: { keyType: 'HASH' },
    text: { type: 'String', encrypted: true, ...options },
    count: { type: 'Number', encrypted: true, ...options, unique: false },
    note: { type: 'String' },
    expires: { type: 'Date', ttl: { hideExpired: true } },
    version: { type: 'Number', versionAttribute: true },
  },
});
const define = (table, options?) =>
  defineModel(class Note {}, definition(table, options) as never) as new () => Record<string, unknown>;

async function notes(options?) {
  const table = newId();
  const Note = define(table, options);
  // With no TTL, the engine deletes no expired item in the middle of a test.
  const { expires: _, ...attributes } = definition(table, options).attributes;
  await keyless.createTable(defineModel(class {}, { table, attributes } as never));
  return { table, Note };
}
const rows = async (type) => (await raw.scan({ TableName: tableOf(type) })).Items;
const all = async (using, type) => (await using.scan(type).toArray()).sort((a, b) => a.id.localeCompare(b.id));
const fill = (using, type) =>
  Promise.all(range(5).map((n) => using.create(type, { id: `n${n}`, text: SECRET + n, count: n })));
const file = (data = '') => join(scratch({ data }), 'data');

describe('backfill', () => {
  it('moves items to the current key, with their values and versions as they were', async () => {
    const { Note } = await notes();
    const items = await fill(old, Note);
    expect(await backfill(both, [Note])).toMatchObject({ scanned: 5, updated: 5 });
    expect([await all(next, Note), leaksIn(sent)]).toEqual([items, []]);
    const before = await rows(Note);
    expect([(await backfill(both, [Note])).updated, await rows(Note)]).toEqual([0, before]);
  });

  it('is not undone by an instance that was read before it', async () => {
    const { Note } = await notes();
    const item = await both.get((await fill(old, Note))[0]);
    await backfill(both, [Note]);
    await both.update(Object.assign(item, { note: 'n' }));
    expect(await next.get(item)).toMatchObject({ text: item.text, note: 'n' });
  });

  it('encrypts an attribute that holds plaintext, once the class accepts that', async () => {
    const { table, Note } = await notes();
    const items = await fill(keyless, define(table, { encrypted: false }));
    const error = await failure(all(old, Note));
    expect([error instanceof InvalidItemError, error.message]).toEqual([
      true,
      expect.stringContaining('acceptPlaintext'),
    ]);
    const Moving = define(table, { encrypted: { acceptPlaintext: true } });
    expect(await all(old, Moving)).toEqual(items);
    expect((await backfill(old, [Moving])).updated).toBe(5);
    expect([await all(old, Note), leaksIn(await rows(Note))]).toEqual([items, []]);
  });

  it('sends a value that is stored in the clear only in the condition that it is unchanged', async () => {
    const { table } = await notes();
    await fill(keyless, define(table, { encrypted: false }));
    const Moving = define(table, { encrypted: { acceptPlaintext: true } });
    operations();
    await backfill(old, [Moving]);
    const updates = sent.filter(({ UpdateExpression }) => UpdateExpression);
    const written = updates.map((input) =>
      input.UpdateExpression.match(/:\w+/g).map((name) => input.ExpressionAttributeValues[name]),
    );
    expect(updates.length).toBeGreaterThan(0);
    expect(leaksIn([written, sent.filter((each) => !updates.includes(each))])).toEqual([]);
  });

  it.each([
    ['create', (Note, id) => next.create(Note, { id, count: 1 })],
    ['upsert', (Note, id) => next.patch(Note, { id }, { count: increment(1) }, { upsert: true })],
  ])('leaves no expired item in the way of %s when the old key is gone', async (_, write) => {
    const { Note } = await notes();
    await old.create(Note, { id: 'a', text: SECRET, count: 7, expires: new Date(Date.now() - 86_400_000) });
    await backfill(both, [Note]);
    expect([await all(next, Note), await next.find(Note, { id: 'a' })]).toEqual([[], undefined]);
    await write(Note, 'a');
    expect(await all(next, Note)).toEqual([{ id: 'a', count: 1, version: 0 }]);
  });

  it('reports an item that it cannot decrypt, and moves the others', async () => {
    const [{ Note }, onInvalidItem] = [await notes(), jest.fn()];
    const items = await fill(old, Note);
    await store(Note, { ...(await rows(Note))[0], id: { S: 'moved' } });
    expect(await backfill(both, [Note], { onInvalidItem })).toMatchObject({ updated: 5, invalid: 1 });
    expect(onInvalidItem.mock.calls).toEqual([[expect.objectContaining({ message: expect.stringMatching(/moved/) })]]);
    expect(await next.getMany(Note, items)).toEqual(items);
  });

  itTransacts('keeps an encrypted value unique before, during and after a change of key', async () => {
    const { Note } = await notes({ unique: true });
    const items = await fill(old, Note);
    const refusal = async (using, text) => (await failure(using.create(Note, { id: newId(), text }))).unique;
    await both.create(Note, { id: 'new', text: 'new' });
    expect(await refusal(both, items[0].text)).toEqual(['text']);
    expect(await refusal(mapperWith({ encryption: ring('k1', 'k2') }), 'new')).toEqual(['text']);
    expect(await both.findUnique(Note, { text: items[0].text })).toEqual(items[0]);
    expect(await backfill(both, [Note])).toMatchObject({ updated: 5, duplicates: [] });
    for (const item of items) {
      expect(await refusal(next, item.text)).toEqual(['text']);
      expect(await next.findUnique(Note, { text: item.text })).toEqual(item);
    }
    await next.delete(items[0]);
    expect((await next.create(Note, { id: 'heir', text: items[0].text })).id).toBe('heir');
  });

  async function uniqueInTheClear() {
    const { table, Note: Clear } = await notes({ unique: true, encrypted: false });
    const [item] = await fill(keyless, Clear);
    return { table, item, Moving: define(table, { unique: true, encrypted: { acceptPlaintext: true } }) };
  }

  itTransacts('is not needed for a unique value to hold once it is declared encrypted', async () => {
    const { item, Moving } = await uniqueInTheClear();
    expect((await failure(old.create(Moving, { id: 'repeat', text: item.text }))).unique).toEqual(['text']);
    expect(await old.findUnique(Moving, { text: item.text })).toEqual(item);
  });

  itTransacts('leaves no unkeyed hash of a unique value that it encrypts', async () => {
    const { table, item, Moving } = await uniqueInTheClear();
    const claims = async () => (await raw.scan({ TableName: `${prefix + table}_unique` })).Items.map(({ id }) => id.S);
    const unkeyed = await claims();
    await backfill(old, [Moving]);
    expect(await old.findUnique(Moving, { text: item.text })).toEqual(item);
    expect((await claims()).filter((id) => unkeyed.includes(id))).toEqual([]);
  });

  it('refuses without a keyring, before it sends anything', async () => {
    const error = await failure(backfill(keyless, [define(newId())]));
    expect([error.message, operations()]).toEqual([expect.stringContaining('no keyring'), []]);
  });
});

it('exports only ciphertext, which can be read in another table', async () => {
  const [from, to, path] = [await notes(), await notes(), file()];
  const items = await fill(old, from.Note);
  await exportTable(keyless, from.table, path);
  expect(leaksIn(readFileSync(path, 'utf8'))).toEqual([]);
  await importTable(keyless, to.table, path);
  expect(await all(old, to.Note)).toEqual(items);
});

describe('an import by class', () => {
  it.each([
    ['CSV', `id,text,count\na,${SECRET},1\n`],
    ['JSON', `{"id":"a","text":"${SECRET}","count":1}\n`],
  ])('encrypts the values of %s', async (_, data) => {
    const { Note } = await notes();
    await importTable(old, Note, file(data));
    expect([await all(old, Note), leaksIn(sent)]).toMatchObject([[{ id: 'a', text: SECRET, count: 1 }], []]);
  });

  it.each([
    ['a cell of the wrong type', `id,count\na,${SECRET}\n`],
    ['a value of the wrong type', `{"id":"a","count":"${SECRET}"}\n`],
    ['a row with too many cells', `id,text\na,${SECRET},x\n`],
    ['a quote that is not closed', `id,text,note\na,${SECRET},"${SECRET}\n`],
    ['broken JSON', `{"id":"a","text":${SECRET}}\n`],
  ])('does not quote %s', async (_, data) => {
    const error = await failure(importTable(old, (await notes()).Note, file(data)));
    expect([error instanceof ImportError, leaksIn(error)]).toEqual([true, []]);
  });
});

it('takes the keyring for its commands from the file of the classes', async () => {
  const { table, Note } = await notes();
  const models = modelsFile({ Note: definition(table) });
  const folder = scratch({
    'keyless.js': models,
    'models.js': `${models}
      const keys = { k1: Buffer.alloc(32, 1), k2: Buffer.alloc(32, 2) };
      exports.encryption = require('dynamapper/encryption').keyring(async () => ({ current: 'k2', keys }));`,
    'data.csv': `id,text\nz,${SECRET}\n`,
  });
  const items = await fill(old, Note);
  expect(await cli(folder, prefix, 'backfill', '--models', 'keyless.js')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('must export its keyring'),
  });
  expect((await cli(folder, prefix, 'backfill', '--models', 'models.js')).stdout).toBe('Read 5 items and updated 5.\n');
  expect((await cli(folder, prefix, 'import', '--model', 'models.js#Note', 'data.csv')).code).toBe(0);
  expect(await all(next, Note)).toMatchObject([...items, { id: 'z', text: SECRET }]);
});

it("refuses ciphertext in a cell, as the console's CSV has it", async () => {
  const { Note } = await notes();
  await old.create(Note, { id: 'a', text: SECRET });
  const before = await rows(Note);
  const text = Buffer.from(before[0].text.B).toString('base64');
  for (const data of [`id,text\na,${text}\n`, JSON.stringify({ id: 'a', text })])
    await expect(importTable(old, Note, file(data))).rejects.toThrow(/Note.text: .*encrypted already/);
  expect(await rows(Note)).toEqual(before);
});

it('has nothing to say of a backup that it restores through its class', async () => {
  const { table, Note } = await notes();
  await fill(old, Note);
  const [path, notices] = [file(), []];
  await exportTable(keyless, table, path);
  expect(await importTable(both, Note, path, { onNotice: (text) => notices.push(text) })).toMatchObject({ items: 5 });
  expect(notices).toEqual([]);
});
