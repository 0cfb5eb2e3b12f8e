import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineModel, toPlain } from 'dynamapper';
import { exportTable, importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { failure, harness, range } from '../support/engine';

const User = defineModel(class User {}, {
  table: 'users',
  attributes: {
    id: { type: 'String', keyType: 'HASH' },
    name: { type: 'String' },
    code: { type: 'String', readOnly: true },
    hash: { type: 'String', hidden: true },
    token: { type: 'String', generate: 'uuid' },
    created: { type: 'Date', timestamp: 'created' },
    version: { type: 'Number', versionAttribute: true },
  },
});
const Member = defineModel(class Member {}, {
  table: 'members',
  attributes: { id: { type: 'String', keyType: 'HASH' }, email: { type: 'String', unique: true } },
});
const { mapper, raw, tableOf } = harness(User, Member);

const fileOf = (data) => join(scratch({ data }), 'data');
const rowsOf = async (type) => (await raw.scan({ TableName: tableOf(type) })).Items;
const nameOf = async (id) => (await mapper.get(User, { id })).name;

beforeEach(() => Promise.all([User, Member].map((type) => mapper.scan(type).deleteAll())));

it('leaves what live writers have stored when it runs again, and tells of it', async () => {
  const file = fileOf('id,name,code\na,Ann,1\nb,Bob,2\nc,Cy,3\n');
  await importTable(mapper, User, file);
  await mapper.patch(User, { id: 'b' }, { name: 'Robert' });
  await mapper.delete(await mapper.get(User, { id: 'c' }));
  const onNotice = jest.fn();
  expect(await importTable(mapper, User, file, { onNotice })).toEqual({ items: 3, deleted: 0, left: 2, differing: 1 });
  expect(onNotice.mock.calls).toEqual([[expect.stringMatching(/line 3 is stored with other values/)]]);
  expect([await nameOf('b'), await nameOf('c')]).toEqual(['Robert', 'Cy']);
  expect(await importTable(mapper, User, file, { overwrite: true })).toEqual({ items: 3, deleted: 0 });
  expect(await nameOf('b')).toBe('Bob');
});

it.each(['csv', 'jsonl'])('leaves the hidden values that its .%s export lacks', async (ending) => {
  await mapper.put(User, { id: 'a', name: 'Ann', hash: 'secret' });
  const [before, file] = [await rowsOf(User), join(scratch(), `users.${ending}`)];
  await exportTable(mapper, User, file);
  expect(await importTable(mapper, User, file)).toMatchObject({ left: 1, differing: 1 });
  expect(await rowsOf(User)).toEqual(before);
});

it('stores the same item whether or not the table has others', async () => {
  const row = { name: 'Ann', token: 't', created: '2026-03-04T00:00:00.000Z', version: 7 };
  for (const id of ['a', 'b']) {
    await importTable(mapper, User, fileOf(JSON.stringify({ id, ...row })));
    expect(toPlain(await mapper.get(User, { id }))).toEqual({ id, ...row });
  }
});

it('gives a row with no version the first one', async () => {
  await importTable(mapper, User, fileOf('id\na\n'));
  await expect(mapper.put(User, { id: 'a' })).rejects.toMatchObject({ reason: 'version' });
});

it('keeps the last of a repeated key in a table that has items', async () => {
  await mapper.put(User, { id: 'other' });
  await importTable(mapper, User, fileOf('id,name\na,First\na,Last\n'), { accept: ['repeats'] });
  expect(await nameOf('a')).toBe('Last');
});

it('deletes from a table that has items only with overwrite', async () => {
  await mapper.put(User, { id: 'a' });
  const file = fileOf(JSON.stringify({ users: [{ DeleteRequest: { Key: { id: { S: 'a' } } } }] }));
  await expect(importTable(mapper, 'users', file)).rejects.toThrow(/line 1: .*--overwrite. No items were written/);
  expect(await importTable(mapper, 'users', file, { overwrite: true })).toEqual({ items: 1, deleted: 1 });
  expect(await rowsOf(User)).toEqual([]);
});

it('writes nothing of a file that repeats a unique value', async () => {
  await expect(importTable(mapper, Member, fileOf('id,email\na,x\nb,y\nc,x\n'))).rejects.toThrow(/line 4: .*line 2/);
  expect(await rowsOf(Member)).toEqual([]);
});

it('tells a stored item from a unique value that is taken', async () => {
  await mapper.put(Member, { id: 'a', email: 'x' });
  expect(await importTable(mapper, Member, fileOf('id,email\na,x\n'))).toMatchObject({ left: 1, differing: 0 });
  expect(await failure(importTable(mapper, Member, fileOf('id,email\nb,x\n')))).toMatchObject({ line: 2, written: 0 });
});

it('does not write a file that has changed since its check', async () => {
  const file = fileOf(`id\n${range(3).join('\n')}\n`);
  const onProgress = () => appendFileSync(file, '\n');
  await expect(importTable(mapper, User, file, { onProgress })).rejects.toThrow(/has changed.*No items were written/);
});
