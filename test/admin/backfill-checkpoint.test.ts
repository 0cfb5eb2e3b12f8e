import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataMapper, defineModel, InvalidValueError } from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { binary, cli } from '../support/cli';
import { node, scratch } from '../support/compile';
import { failure, harness, itTransacts, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { S } from '../support/one-table';
import { leaksIn, SECRET } from '../support/secrets';
import { warningLog } from '../support/warnings';

const { mapper, mapperWith, raw, prefix, store, operations } = harness();
const warnings = warningLog();
const proxy = faultProxy();
const text = { type: 'String' };
const slugBy = (value) => ({ ...text, computed: { from: ['title'], value } });
const slug = slugBy(({ title }) => title.toLowerCase());

/** A table of its own with some items, and the means to declare classes for it. */
async function tableOf(count, itemAt: (at: number) => object = () => ({}), own = {}) {
  const table = newId();
  const define = (attributes = {}, options = {}, type: object = class Page {}) =>
    defineModel(
      type as never,
      {
        table,
        attributes: { id: { ...text, keyType: 'HASH' }, title: text, slug, ...own, ...attributes },
        ...options,
      } as never,
    ) as new () => object;
  await mapper.createTable(define());
  const items = range(count).map((at) => ({
    PutRequest: { Item: { id: S(`i${at}`), title: S('Hi'), ...itemAt(at) } },
  }));
  for (let at = 0; at < count; at += 25)
    await raw.batchWriteItem({ RequestItems: { [prefix + table]: items.slice(at, at + 25) } });
  return { table, define };
}

/** The checkpoint after the first page. */
async function interrupted(type, options = {}, by = mapper) {
  const onProgress = (progress) => (progress.scanned ? Promise.reject(progress) : undefined);
  const { checkpoint } = await failure(backfill(by, [type], { onProgress, onInvalidItem() {}, ...options }));
  operations();
  return JSON.parse(JSON.stringify(checkpoint));
}

async function expectRefusal(resuming, message) {
  const error = await failure(resuming);
  expect([error instanceof InvalidValueError, error.message]).toEqual([true, expect.stringMatching(message)]);
  expect(operations().filter((name) => name !== 'DescribeTable')).toEqual([]);
}

const email = { ...text, unique: true };
const flawed = (at) => (at % 3 ? { email: S('same') } : { slug: S('by hand') });

itTransacts('ends with all that was found before it stopped', async () => {
  const { define } = await tableOf(30, flawed, { email });
  const [checkpoint, onInvalidItem] = [await interrupted(define()), jest.fn()];
  const result = await backfill(mapper, [define()], { checkpoint, onInvalidItem });
  expect(operations().filter((name) => name === 'Scan')).toHaveLength(3);
  expect(result).toMatchObject({ scanned: 30, updated: 20, invalid: 10, duplicateCount: 19 });
  expect(new Set(result.duplicates.map(({ key }) => key.id.S)).size).toBe(19);
  expect(new Set(onInvalidItem.mock.calls.map(([{ message }]) => message)).size).toBe(10);

  expect(await backfill(mapper, [define()], { checkpoint: result.checkpoint, onInvalidItem })).toEqual(result);
  await expect(backfill(mapper, [define()], { checkpoint: result.checkpoint })).rejects.toThrow(/by hand/);
});

itTransacts('names no hidden key of a duplicate', async () => {
  const id = { ...text, keyType: 'HASH', hidden: true };
  const { define } = await tableOf(2, (at) => ({ id: S(SECRET + at), email: S('same') }), { id, email });
  const first = await backfill(mapper, [define()]);
  const { duplicates } = await backfill(mapper, [define()], { checkpoint: first.checkpoint });
  expect([leaksIn(first), Object.getOwnPropertyNames(duplicates[0].key)]).toEqual([[], ['id']]);
});

it('names the first 1,000 items that were left, and counts them all', async () => {
  const { define } = await tableOf(1010, () => ({ slug: S('by hand') }));
  const [first, again] = [jest.fn(), jest.fn()];
  const { checkpoint } = await backfill(mapper, [define()], { onInvalidItem: first });
  const { invalid } = await backfill(mapper, [define()], { checkpoint, onInvalidItem: again });
  expect([first.mock.calls.length, again.mock.calls.length, invalid]).toEqual([1010, 1000, 1010]);
});

describe('is refused', () => {
  const boxOf = (value) => ({
    type: 'List',
    memberType: { type: 'Document', members: { title: text, slug: slugBy(value) } },
  });
  const whenOf = (when) => ({ indexes: { byTitle: { hashKey: { name: 'gk', template: 't#{title}' }, when } } });
  class Base {
    get size() {
      return 1;
    }
  }
  class Mended {
    get size() {
      return 2;
    }
  }
  const childOf = (Parent) => class Page extends Parent {};

  it.each([
    ['a computed function', [{}], [{ slug: slugBy(({ title }) => title.trim().toLowerCase()) }]],
    ['an embedded one', [{ box: boxOf(() => 'a') }], [{ box: boxOf(() => 'b') }]],
    ['an upgrade', [{}, { upgrades: [(item) => item] }], [{}, { upgrades: [(item) => ({ ...item })] }]],
    ['a `when`', [{}, whenOf(() => true)], [{}, whenOf(() => false)]],
    ['an inherited getter', [{ size: {} }, {}, childOf(Base)], [{ size: {} }, {}, childOf(Mended)]],
    ['a rule', [{ title: { ...text, match: /H/ } }], [{ title: { ...text, match: /i/ } }]],
    ['a stored name', [{}], [{ title: { ...text, attributeName: 't' } }]],
    ['the entity', [{}], [{}, { entity: 'Page', entityAliases: [null] }]],
  ])('once %s has changed', async (_, before: unknown[], after: unknown[]) => {
    const { define } = await tableOf(20);
    const checkpoint = await interrupted(define(...before));
    await expectRefusal(backfill(mapper, [define(...after)], { checkpoint }), /other classes/);
  });

  it.each([
    ['other values to rewrite', {}, { rewrite: ['slug'] }, /with nothing to rewrite/],
    ['a run that writes, if a dry run made it', { dryRun: true }, {}, /dry run/],
    ['a dry run, if a run that writes made it', {}, { dryRun: true }, /run that writes/],
    ['one segment', {}, { segment: 0, totalSegments: 2 }, /all segments/],
  ])('for %s', async (_, before, after, message) => {
    const { define } = await tableOf(20);
    const checkpoint = await interrupted(define(), before);
    await expectRefusal(backfill(mapper, [define()], { checkpoint, ...after }), message);
  });

  it.each([{ '#found': undefined }, { '#found': '{}' }, { '#for': undefined }, { '#for': '{' }])(
    'if it is damaged, as by %p',
    async (damage) => {
      const { define } = await tableOf(20);
      const checkpoint = JSON.parse(JSON.stringify({ ...(await interrupted(define())), ...damage }));
      await expectRefusal(backfill(mapper, [define()], { checkpoint }), /cannot be checked/);
    },
  );

  it('at another endpoint', async () => {
    const { define } = await tableOf(20);
    const checkpoint = await interrupted(define());
    const elsewhere = new DataMapper({ client: proxy.client(), tableNamePrefix: prefix });
    await expectRefusal(backfill(elsewhere, [define()], { checkpoint }), new URL(proxy.url()).host);
  });

  it('for a table that another program has made anew', async () => {
    const { define } = await tableOf(20);
    const checkpoint = await interrupted(define());
    const other = new DataMapper({ client: raw, tableNamePrefix: prefix });
    await other.deleteTable(define());
    await other.createTable(define());
    await expectRefusal(backfill(mapper, [define()], { checkpoint }), /made for arn:/);
  });

  it('where the table may not be described', async () => {
    const { define } = await tableOf(20);
    const denied = Object.assign(new Error('Denied.'), { name: 'AccessDeniedException' });
    const send = (command) =>
      /DescribeTable/.test(command.constructor.name) ? Promise.reject(denied) : raw.send(command);
    const blind = mapperWith({ client: { send } });
    const checkpoint = await interrupted(define(), {}, blind);
    await expectRefusal(backfill(blind, [define()], { checkpoint }), /cannot be checked, since DescribeTable/);
  });
});

it('resumes for a class that embeds itself and has a schema that keeps state', async () => {
  const tree = { type: 'Document', members: { title: text } };
  Object.assign(tree.members, { children: { type: 'List', memberType: tree } });
  const schema = { runs: 0, '~standard': { validate: (value) => (schema.runs++, { value }) } };
  const { define } = await tableOf(20, undefined, { tree, slug: { ...slug, schema } });
  const checkpoint = await interrupted(define());
  expect(await backfill(mapper, [define()], { checkpoint })).toMatchObject({ scanned: 20, updated: 20 });
});

it('starts from the beginning, and says so, if it holds only the place in each table', async () => {
  const { table, define } = await tableOf(20);
  const checkpoint = { [prefix + table]: null };
  expect(await backfill(mapper, [define()], { checkpoint })).toMatchObject({ scanned: 20, updated: 20 });
  expect(warnings).toEqual([expect.stringContaining('starts from the beginning')]);
});

describe('of the command', () => {
  const modelsOf = (table, value, unique) => `exports.Page = require('dynamapper').defineModel(class Page {}, {
    table: '${table}',
    attributes: {
      id: { type: 'String', keyType: 'HASH' },
      title: { type: 'String' },
      email: { type: 'String', unique: ${unique} },
      slug: { type: 'String', computed: { from: ['title'], value: ({ title }) => ${value} } },
    },
  });`;

  function project(table, unique = false) {
    const folder = scratch({ 'models.js': modelsOf(table, 'title.toLowerCase()', unique) });
    const flags = ['--endpoint', proxy.url(), '--region', 'us-east-1', '--prefix', prefix];
    const run = () => node([binary, 'backfill', '--models', 'models.js', ...flags], { cwd: folder });
    const file = join(folder, 'dynamapper-backfill.json');
    async function interrupt() {
      let scans = 0;
      proxy.layers.push(async (operation, input, next) => {
        if (operation !== 'Scan' || scans++ < 2) return next(operation, input);
        while (!existsSync(file)) await new Promise((done) => setTimeout(done, 20));
        return next(operation, { ...input, TableName: 'missing' });
      });
      await run();
      proxy.layers.length = 0;
    }
    return { folder, file, run, interrupt };
  }

  itTransacts('gives the report and the exit code of an unbroken run, and is removed at the end', async () => {
    const { table } = await tableOf(30, flawed, { email });
    const { run, interrupt, file } = project(table, true);
    await interrupt();
    const { code, stdout, stderr } = await run();
    expect([code, stdout, existsSync(file)]).toEqual([
      1,
      'Read 30 items and updated 20. Left 10 that could not be updated. Found 19 duplicates.\n',
      false,
    ]);
    const lines = [/^Resuming/gm, /by hand/g, /has the same email/g];
    expect(lines.map((line) => stderr.match(line).length)).toEqual([1, 10, 19]);
  });

  it('is refused, and kept, once a function was mended', async () => {
    const { table } = await tableOf(30);
    const { run, interrupt, folder, file } = project(table);
    await interrupt();
    writeFileSync(join(folder, 'models.js'), modelsOf(table, 'title.trim().toLowerCase()', false));
    expect(await run()).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(/other classes/) });
    expect(existsSync(file)).toBe(true);
  });

  it('starts from the beginning, and says so, if an earlier release wrote it', async () => {
    const { table, define } = await tableOf(0);
    await store(define(), { id: S('a'), title: S('Hi') });
    const { folder, file } = project(table);
    writeFileSync(file, JSON.stringify({ checkpoint: { [prefix + table]: null }, problems: ['Old.'], duplicates: 2 }));
    expect(await cli(folder, prefix, 'backfill', '--models', 'models.js')).toMatchObject({
      code: 0,
      stdout: 'Read 1 item and updated 1.\n',
      stderr: expect.stringMatching(/^[^\n]*starts from the beginning/),
    });
  });
});
