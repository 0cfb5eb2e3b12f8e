import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataMapper, defineModel } from 'dynamapper';
import { backfill, exportTable, ImportError, importTable } from 'dynamapper/admin';
import { cli } from '../support/cli';
import { scratch } from '../support/compile';
import { failure, harness, itTransacts, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { N, S } from '../support/one-table';
import { leaksIn, ring, SECRET } from '../support/secrets';
import { warningLog } from '../support/warnings';

const { mapper, mapperWith, raw, prefix, store, operations } = harness();
warningLog();
const proxy = faultProxy();
const [text, number] = [{ type: 'String' }, { type: 'Number' }];
const toCents = ({ dollars, ...item }) => ({ ...item, cents: dollars * 100 });

/** A table of its own with some items, and the means to declare classes for it. */
async function tableWith(...items) {
  const table = newId();
  const define = (attributes = {}, options: object = { upgrades: [toCents] }) =>
    defineModel(class Item {}, {
      table,
      attributes: { id: { keyType: 'HASH' }, cents: number, ...attributes },
      ...options,
    } as never) as new () => Record<string, unknown>;
  await mapper.createTable(define());
  await Promise.all(items.map((item, at) => store(define(), { id: S(`i${at}`), ...item })));
  const rows = async () =>
    (await raw.scan({ TableName: prefix + table })).Items.sort(
      (a, b) => Number(a.id.S.slice(1)) - Number(b.id.S.slice(1)),
    ).map(({ id, ...item }) => item);
  return { table, define, rows };
}
const [OLD, NEW] = [{ dollars: N(2) }, { cents: N(200), _schema: N(1) }];
const many = (length, item) => range(length).map(() => item);
const writes = () => operations().filter((name) => /Put|Update|Delete|Write/.test(name));
const file = (data = '') => join(scratch({ data }), 'data');
const modelsFor = (table) => `exports.Item = require('dynamapper').defineModel(class Item {}, {
  table: '${table}',
  attributes: { id: { keyType: 'HASH' }, cents: { type: 'Number' } },
  upgrades: [({ dollars, ...item }) => ({ ...item, cents: dollars * 100 })],
});`;

describe('backfill', () => {
  it('stores the upgrades, leaves versions and times alone, and has nothing to do a second time', async () => {
    const kept = { version: N(3), at: N(1000), other: N('12345678901234567890123456789012345678') };
    const { define, rows } = await tableWith({ ...OLD, ...kept }, NEW);
    const type = define({ version: { ...number, versionAttribute: true }, at: { type: 'Date', timestamp: 'updated' } });
    expect(await backfill(mapper, [type])).toMatchObject({ scanned: 2, updated: 1, invalid: 0 });
    expect([await rows(), writes()]).toEqual([[{ ...NEW, ...kept }, NEW], ['UpdateItem']]);
    expect([(await backfill(mapper, [type])).updated, writes()]).toEqual([0, []]);
  });

  it('marks an item that its upgrade does not change', async () => {
    const { define, rows } = await tableWith({ cents: N(200) });
    await backfill(mapper, [define({}, { upgrades: [(item) => item] })]);
    expect(await rows()).toEqual([NEW]);
  });

  it("writes the current entity over its aliases, and leaves other classes' items", async () => {
    const { define, rows } = await tableWith(
      { _entity: S('itm') },
      {},
      { _entity: S('Item') },
      { _entity: S('Other') },
    );
    const type = define({}, { entity: 'Item', entityAliases: ['itm', null] });
    expect((await backfill(mapper, [type])).updated).toBe(2);
    expect((await rows()).map(({ _entity }) => _entity.S)).toEqual(['Item', 'Item', 'Item', 'Other']);
  });

  it('stores no default and no time, even where they are required', async () => {
    const { define, rows } = await tableWith(OLD, { ...OLD, plan: S('paid') }, NEW);
    const type = define({
      cents: { ...number, required: true, defaultProvider: () => 0 },
      plan: { ...text, required: true, defaultProvider: () => 'free' },
      theme: { ...text, defaultProvider: () => 'dark' },
      createdAt: { type: 'Date', timestamp: 'created', required: true },
    });
    await backfill(mapper, [type]);
    expect(await rows()).toEqual([NEW, { ...NEW, plan: S('paid') }, NEW]);
  });

  it.each([
    ['a computed value', { note: S('a') }, { note: S('b') }, { note: S('b'), copy: S('b') }, {}],
    ['an upgrade', OLD, { dollars: N(3) }, { ...NEW, cents: N(300) }, undefined],
    ['an entity', {}, { _entity: S('Other') }, { _entity: S('Other') }, { entity: 'Item', entityAliases: [null] }],
  ])('does not write %s over what was written meanwhile', async (_, item, meanwhile, expected, options) => {
    const { define, rows } = await tableWith(item);
    const type = define(
      { note: text, copy: { ...text, computed: { from: ['note'], value: ({ note }) => note } } },
      options,
    );
    const interfere = jest.fn().mockImplementationOnce(() => store(type, { id: S('i0'), ...meanwhile }));
    proxy.fault = async (operation) => void (operation === 'UpdateItem' && (await interfere()));
    await backfill(new DataMapper({ client: proxy.client(), tableNamePrefix: prefix }), [type]);
    expect(await rows()).toEqual([expected]);
  });

  it.each([
    ['whose upgrade fails', { dollars: S('two') }],
    ['that breaks a rule once upgraded', { dollars: N(-1) }],
    ['from a newer release', { ...NEW, _schema: N(2) }],
  ])('reports an item %s by its key, and leaves it', async (_, item) => {
    const [{ define, rows }, onInvalidItem] = [await tableWith(OLD, item), jest.fn()];
    const type = define({ cents: { ...number, min: 0 } });
    expect(await backfill(mapper, [type], { dryRun: true, onInvalidItem() {} })).toMatchObject({
      updated: 1,
      invalid: 1,
    });
    expect(await backfill(mapper, [type], { onInvalidItem })).toMatchObject({ updated: 1, invalid: 1 });
    expect(onInvalidItem.mock.calls.map(([{ message }]) => message)).toEqual([expect.stringContaining('i1')]);
    expect([(await failure(backfill(mapper, [type]))).message, await rows()]).toEqual([
      expect.stringContaining('i1'),
      [NEW, item],
    ]);
  });

  itTransacts('claims a unique value under its new name', async () => {
    const { define } = await tableWith();
    const [Earlier, Later] = [
      define({ dollars: { ...number, unique: true } }, {}),
      define({ cents: { ...number, unique: true } }),
    ];
    await mapper.ensureTableExists(Earlier);
    await mapper.create(Earlier, { id: 'i0', dollars: 2 });
    expect(await backfill(mapper, [Later])).toMatchObject({ updated: 1, duplicates: [] });
    expect((await mapper.findUnique(Later, { cents: 200 })).id).toBe('i0');
    expect((await failure(mapper.create(Later, { id: 'i1', cents: 200 }))).unique).toEqual(['cents']);
  });

  it.each([
    ['an encrypted attribute', true],
    ['a plain attribute into an encrypted one', false],
  ])('renames %s, under the current key, and a dry run does not show it', async (_, encrypted) => {
    const { define, rows } = await tableWith();
    const Later = define(
      { code: { ...text, encrypted: true } },
      { upgrades: [({ pin, ...item }) => ({ ...item, code: pin })] },
    );
    const [old, both, next] = [['k1'], ['k2', 'k1'], ['k2']].map((ids) => mapperWith({ encryption: ring(...ids) }));
    await old.create(define({ pin: { ...text, encrypted } }, {}), { id: 'i0', pin: SECRET });
    const { samples } = await backfill(both, [Later], { dryRun: true });
    expect([samples.length, leaksIn(encrypted ? samples : samples[0].after)]).toEqual([1, []]);
    await backfill(both, [Later]);
    expect(await rows()).toEqual([{ code: { B: expect.anything() }, _schema: N(1) }]);
    expect((await next.get(Later, { id: 'i0' })).code).toBe(SECRET);
  });
});

describe('a dry run', () => {
  it('counts what a backfill then updates, shows a few items before and after, and writes nothing', async () => {
    const { table, define } = await tableWith(...many(5, OLD), NEW);
    const { scanned, updated, samples } = await backfill(mapper, [define()], { dryRun: true });
    expect([scanned, updated, writes()]).toEqual([6, 5, []]);
    expect(samples).toEqual(
      range(3).map((at) => ({
        table: prefix + table,
        before: { id: samples[at].after.id, ...OLD },
        after: { id: expect.anything(), ...NEW },
      })),
    );
    expect((await backfill(mapper, [define()])).updated).toBe(5);
  });

  for (const dryRun of [true, false])
    itTransacts(`lists an item whose index key would change its type (dry: ${dryRun})`, async () => {
      const definition = (type, upgrades?) => ({
        table: `retyped-${dryRun}`,
        attributes: { id: { keyType: 'HASH' }, at: { type } },
        indexes: { byAt: { hashKey: 'at' } },
        upgrades,
      });
      const Old = defineModel(class {}, definition('Number') as never);
      const New = defineModel(class {}, definition('String', [(item) => ({ ...item, at: `${item.at}` })]) as never);
      await mapper.createTable(Old);
      await store(Old, { id: S('a'), at: N(1) });
      const onInvalidItem = jest.fn();
      expect(await backfill(mapper, [New], { dryRun, onInvalidItem })).toMatchObject({ invalid: 1, updated: 0 });
      expect(onInvalidItem.mock.calls[0][0].message).toMatch(/"a".*cannot be backfilled.*with a new index/);
    });

  it('is a flag of the command, which leaves the checkpoint of a real run alone', async () => {
    const { table, rows } = await tableWith(OLD, NEW);
    const place = JSON.stringify({ checkpoint: { [prefix + table]: null } });
    const folder = scratch({ 'models.js': modelsFor(table), 'dynamapper-backfill.json': place });
    const { code, stdout } = await cli(folder, prefix, 'backfill', '--models', 'models.js', '--dry-run');
    const [, before, after, summary] = stdout.split('\n');
    expect([code, summary]).toEqual([0, 'Read 2 items and would update 1.']);
    expect([before, after].map((line) => [line[0], JSON.parse(line.slice(1))])).toEqual([
      ['-', { id: S('i0'), ...OLD }],
      ['+', { id: S('i0'), ...NEW }],
    ]);
    expect([await rows(), readFileSync(join(folder, 'dynamapper-backfill.json'), 'utf8')]).toEqual([[OLD, NEW], place]);
  });
});

describe('an import through a class', () => {
  it('upgrades the older items of an export', async () => {
    const [from, to, path] = [await tableWith(OLD, NEW), await tableWith(), file()];
    await exportTable(mapper, from.table, path);
    await importTable(mapper, to.define(), path);
    expect(await to.rows()).toEqual([NEW, NEW]);
  });

  it.each([
    ['JSON that has had no upgrade', '{"id":"i0","dollars":2,"_schema":0}'],
    ['JSON that has had them all', '{"id":"i0","cents":200,"_schema":1}'],
    ['JSON with no count', '{"id":"i0","cents":200}'],
    ['CSV', 'id,cents\ni0,200'],
  ])('stores %s in the current shape', async (_, data) => {
    const { define, rows } = await tableWith();
    await importTable(mapper, define(), file(data));
    expect(await rows()).toEqual([NEW]);
  });

  it('loses no digit of JSON that it upgrades', async () => {
    const [{ define, rows }, long] = [await tableWith(), '12345678901234567890.123456789012345678'];
    await importTable(
      mapper,
      define({ long: { type: 'Decimal' } }),
      file(`{"id":"i0","dollars":2,"long":${long},"_schema":0}`),
    );
    expect(await rows()).toEqual([{ ...NEW, long: N(long) }]);
  });

  it.each([
    ['a newer line of an export', '{"Item":{"id":{"S":"i0"},"_schema":{"N":"2"}}}', /newer release/],
    ['newer JSON', '{"id":"i0","cents":1,"_schema":2}', /newer release/],
    ['JSON whose upgrade fails', '{"id":"i0","dollars":"two","_schema":0}', /i0/],
    ['an earlier shape that has no count', '{"id":"i0","dollars":2}', /dollars/],
  ])('refuses %s', async (_, data, message) => {
    const { define, rows } = await tableWith();
    const error = await failure(importTable(mapper, define(), file(data)));
    expect([error instanceof ImportError, error.message, await rows()]).toEqual([
      true,
      expect.stringMatching(message),
      [],
    ]);
  });
});
