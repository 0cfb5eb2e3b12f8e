import { join } from 'node:path';
import { defineModel } from 'dynamapper';
import { applyTables, backfill, cloudFormation, ImportError, importTable, planTables } from 'dynamapper/admin';
import { cli, modelsFile } from '../support/cli';
import { scratch } from '../support/compile';
import { failure, harness, itTransacts, newId, range } from '../support/engine';
import { warningLog } from '../support/warnings';

const { mapper, raw, prefix, store, stored, operations } = harness();
const warnings = warningLog();

function users(more = {}) {
  const table = newId();
  const definition = (unique) => ({
    table,
    attributes: { id: { keyType: 'HASH' }, email: { type: 'String', lowercase: true, unique }, ...more },
  });
  const [Before, User] = [false, true].map(
    (unique) => defineModel(class User {}, definition(unique) as never) as new () => Record<string, unknown>,
  );
  const folder = () => scratch({ 'models.js': modelsFile({ User: definition(true) }) });
  return { table, Before, User, folder, names: [prefix + table, `${prefix + table}_unique`] };
}

async function withItems(emails, more = {}) {
  const made = users(more);
  await mapper.createTable(made.User);
  for (const [at, email] of emails.entries()) await store(made.User, { id: { S: `u${at}` }, email: { S: email } });
  return made;
}

async function live(names) {
  const found = await Promise.allSettled(names.map((TableName) => raw.describeTable({ TableName })));
  return names.filter((_, at) => found[at].status === 'fulfilled');
}
const refusal = async (User, email) => (await failure(mapper.create(User, { id: newId(), email }))).unique;

describe('the table of claims', () => {
  it.each([
    ['createTable', 'deleteTable'],
    ['ensureTableExists', 'ensureTableNotExists'],
  ])('comes with %s and goes with %s', async (create, drop) => {
    const { User, names } = users();
    await mapper[create](User);
    expect([await live(names), warnings]).toEqual([names, []]);
    await mapper[drop](User);
    expect(await live(names)).toEqual([]);
  });

  itTransacts('is named when it is missing, and added beside an empty table', async () => {
    const { Before, User, names } = users();
    await mapper.createTable(Before);
    expect(await live(names)).toEqual([names[0]]);
    expect((await failure(mapper.create(User, { id: 'a', email: 'a' }))).message).toContain(names[1]);
    await mapper.ensureTableExists(User);
    expect([await live(names), warnings]).toEqual([names, []]);
  });

  it('is planned, applied and in the CloudFormation template', async () => {
    const { Before, User, names } = users();
    await mapper.createTable(Before);
    expect(await planTables(mapper, [User])).toEqual([
      { table: names[1], kind: 'safe', description: expect.stringContaining('backfill') },
    ]);
    await applyTables(mapper, [User]);
    expect([await live(names), await planTables(mapper, [User])]).toEqual([names, []]);
    const { Resources } = await cloudFormation(mapper, [User]);
    expect(Object.values(Resources).map(({ Properties }) => Properties.TableName)).toEqual(names);
  });

  it('is known to the table commands', async () => {
    const { folder, names } = users();
    const run = (...args) => cli(folder(), prefix, 'tables', ...args, '--models', 'models.js');
    expect((await run('cloudformation')).stdout).toContain(names[1]);
    expect(await run('plan', '--check')).toMatchObject({ code: 3, stdout: expect.stringContaining(`+ ${names[1]}:`) });
    expect([(await run('apply')).code, await live(names), (await run('plan', '--check')).code]).toEqual([0, names, 0]);
  });
});

describe('backfill', () => {
  itTransacts('claims the values of stored items, and writes nothing the second time', async () => {
    const { User } = await withItems(range(30).map((n) => `e${n}`));
    expect(await backfill(mapper, [User])).toMatchObject({ scanned: 30, updated: 30, duplicates: [] });
    for (const n of range(30)) expect((await mapper.findUnique(User, { email: `e${n}` })).id).toBe(`u${n}`);
    expect(await refusal(User, 'e7')).toEqual(['email']);
    operations();
    expect(await backfill(mapper, [User])).toMatchObject({ updated: 0, duplicates: [] });
    expect(operations().filter((name) => !/^(Scan|GetItem|DescribeTable)$/.test(name))).toEqual([]);
  });

  itTransacts('lists each duplicate once with its owner, in any spelling, and changes no item', async () => {
    const { User, names } = await withItems(['same', 'same', 'SAME', 'other']);
    const { duplicates } = await backfill(mapper, [User]);
    const { id } = await mapper.findUnique(User, { email: 'same' });
    expect(duplicates.toSorted((a, b) => a.key.id.S.localeCompare(b.key.id.S))).toEqual(
      ['u0', 'u1', 'u2']
        .filter((S) => S !== id)
        .map((S) => ({ table: names[0], key: { id: { S } }, unique: ['email'], owner: { id: { S: id } } })),
    );
    expect((await stored(User, { id: 'u2' })).email).toEqual({ S: 'SAME' });
  });

  itTransacts('mends the claims of a table that was restored to an earlier state', async () => {
    const { User } = await withItems([]);
    await mapper.create(User, { id: 'a', email: 'x' });
    await mapper.create(User, { id: 'b', email: 'y' });
    await store(User, { id: { S: 'a' }, email: { S: 'y' } });
    await store(User, { id: { S: 'b' }, email: { S: 'x' } });
    expect(await backfill(mapper, [User])).toMatchObject({ updated: 2, duplicates: [] });
    expect([await mapper.findUnique(User, { email: 'x' }), await mapper.findUnique(User, { email: 'y' })]).toEqual([
      { id: 'b', email: 'x' },
      { id: 'a', email: 'y' },
    ]);
  });

  itTransacts('takes no expired item for a duplicate', async () => {
    const { User } = await withItems(['x'], { expires: { type: 'Date', ttl: {} } });
    const expires = { N: String(Math.floor(Date.now() / 1000) - 86_400) };
    await store(User, { id: { S: 'old' }, email: { S: 'x' }, expires });
    expect((await backfill(mapper, [User])).duplicates).toEqual([]);
    expect((await mapper.findUnique(User, { email: 'x' })).id).toBe('u0');
  });

  itTransacts('claims a computed value that it derives, and lists the item that would repeat it', async () => {
    const computed = { from: ['email'], value: ({ email }) => email[0] };
    const { User } = await withItems(['ab', 'ac', 'b'], { initial: { type: 'String', unique: true, computed } });
    expect((await backfill(mapper, [User])).duplicates.map(({ unique }) => unique)).toEqual([['initial']]);
    expect((await mapper.findUnique(User, { initial: 'b' })).id).toBe('u2');
  });

  itTransacts('prints the duplicates as a command, and fails until they are gone', async () => {
    const { User, folder } = await withItems(['same', 'same']);
    const run = () => cli(folder(), prefix, 'backfill', '--models', 'models.js');
    expect(await run()).toEqual({
      code: 1,
      stdout: expect.stringContaining('Found 1 duplicate.'),
      stderr: expect.stringMatching(/^Item .*u[01].* has the same email as .*u[01].*\n$/),
    });
    await mapper.delete(await mapper.findUnique(User, { email: 'same' }));
    expect(await run()).toMatchObject({ code: 0, stderr: '' });
    expect(await refusal(User, 'same')).toEqual(['email']);
  });
});

describe('an import', () => {
  const file = (data) => join(scratch({ data }), 'data');

  itTransacts('claims its values, and can be run again', async () => {
    const [{ User }, path] = [await withItems([]), file('id,email\na,X\nb,y\n')];
    for (let run = 0; run < 2; run++) expect((await importTable(mapper, User, path)).items).toBe(2);
    expect([await refusal(User, 'x'), await refusal(User, 'y')]).toEqual([['email'], ['email']]);
  });

  itTransacts('stops at a row that repeats a value', async () => {
    const { User } = await withItems([]);
    const error = await failure(importTable(mapper, User, file('id,email\na,x\nb,X\n')));
    expect([error instanceof ImportError, error.message]).toEqual([
      true,
      expect.stringMatching(/line 3: .*unique value of line 2/),
    ]);
    expect(await mapper.scan(User).toArray()).toEqual([]);
  });

  itTransacts('of raw items says that they need a backfill', async () => {
    const [{ table }, onNotice] = [await withItems([]), jest.fn()];
    await importTable(mapper, table, file('{"Item":{"id":{"S":"a"},"email":{"S":"x"}}}\n'), { onNotice });
    expect(onNotice.mock.calls).toEqual([[expect.stringContaining('backfill')]]);
  });
});
