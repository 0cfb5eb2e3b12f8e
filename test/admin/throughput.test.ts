import { defineModel } from 'dynamapper';
import { applyTables, cloudFormation, planTables } from 'dynamapper/admin';
import { pull } from '../../src/admin/pull/pull';
import { describeTables } from '../../src/admin/tables/describe';
import { harness, needs, newId } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { editing, productionSettings, refusing, throughputSettings } from '../support/like-aws';
import { classesIn } from '../support/pulled';
import { warningLog } from '../support/warnings';

const { mapper: direct, mapperWith, prefix, tableOf } = harness();
const proxy = faultProxy();
const warnings = warningLog();
const live = () => mapperWith({ client: proxy.client() });
const itChangesTables = needs('changing tables');

const ALL = {
  warmThroughput: { read: 20_000, write: 5000 },
  maxThroughput: { read: 100, write: 50 },
  pointInTimeRecovery: { days: 7 },
  indexOptions: { byA: { warmThroughput: { write: 9000 }, maxThroughput: { read: 30 } } },
};
const OF_TABLE = { warm: [20_000, 5000], caps: [100, 50] };
const OF_INDEX = { warm: [12_000, 9000], caps: [30, -1] };
const PROVISIONED = { readCapacityUnits: 5, writeCapacityUnits: 5 };

function newTable() {
  const table = `sized${newId()}`;
  const attributes = { id: { keyType: 'HASH' }, at: { keyType: 'RANGE' }, a: {} };
  return (settings = {}, byA = {}) =>
    defineModel(class Row {}, { table, attributes, indexes: { byA: { hashKey: 'a', ...byA } }, settings } as never);
}

/** A table on the stand-in, and what that holds of it. */
async function existing(settings = {}) {
  const [define, sizes, production] = [newTable(), throughputSettings(), productionSettings()];
  proxy.layers.push(sizes, production);
  await live().createTable(define(settings));
  const name = tableOf(define());
  const figures = () => [sizes.figuresOf(name), sizes.figuresOf(name, 'byA')];
  return { define, name, figures, days: () => production.tables.get(name).days };
}
const linesOf = (changes) => changes.map(({ kind, description }) => `${kind}: ${description}`);
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

it('creates a table and its index with their throughput and recovery period', async () => {
  const { define, figures, days } = await existing(ALL);
  expect([figures(), days(), await planTables(live(), [define(ALL)])]).toEqual([[OF_TABLE, OF_INDEX], 7, []]);
});

it('creates a table that asks for less warmth than it starts with', async () => {
  const settings = { warmThroughput: { read: 100, write: 5000 } };
  const { define, figures } = await existing(settings);
  expect([figures()[0].warm, await planTables(live(), [define(settings)])]).toEqual([[12_000, 5000], []]);
});

it('takes the throughput of an index from its declaration too', async () => {
  const { define, figures } = await existing();
  await applyTables(live(), [define({}, ALL.indexOptions.byA)], { allowDrop: true });
  expect(figures()[1]).toEqual(OF_INDEX);
});

it('sets them on a table that exists, and a cap only with allowDrop', async () => {
  const { define, figures, days } = await existing();
  const { applied, remaining } = await applyTables(live(), [define(ALL)]);
  expect(linesOf(applied)).toEqual(
    matching(/recovery, for 7 days/, /warm the table to 20000 read and 5000 write/, /warm index byA to 9000 write/),
  );
  expect(linesOf(remaining)).toEqual([
    'drop: cap the reads of the table at 100 units a second',
    'drop: cap the writes of the table at 50 units a second',
    'drop: cap the reads of index byA at 30 units a second',
  ]);
  await applyTables(live(), [define(ALL)], { allowDrop: true });
  expect([figures(), days(), await planTables(live(), [define(ALL)])]).toEqual([[OF_TABLE, OF_INDEX], 7, []]);
});

it('raises and lifts a cap unasked, and keeps the figures that are not stated', async () => {
  const { define, figures, days } = await existing(ALL);
  const type = define({
    maxThroughput: { write: 80 },
    warmThroughput: { read: 13_000, write: 6000 },
    pointInTimeRecovery: true,
    indexOptions: { byA: { maxThroughput: { read: Infinity } } },
  });
  expect((await applyTables(live(), [type])).remaining).toEqual([]);
  expect([figures(), days(), await planTables(live(), [type])]).toEqual([
    [
      { warm: [20_000, 6000], caps: [100, 80] },
      { warm: OF_INDEX.warm, caps: [-1, -1] },
    ],
    7,
    [],
  ]);
});

it('shortens the recovery period only with allowDrop', async () => {
  const { define, days } = await existing(ALL);
  await applyTables(live(), [define({ pointInTimeRecovery: { days: 20 } })]);
  const { remaining } = await applyTables(live(), [define({ pointInTimeRecovery: { days: 1 } })]);
  expect([days(), linesOf(remaining)]).toEqual([20, matching(/^drop: shorten .* from 20 to 1 day, which discards/)]);
});

itChangesTables('keeps the throughput of an index that is built again', async () => {
  const { define, figures } = await existing(ALL);
  const type = define({ indexOptions: { byA: { maxThroughput: { write: 60 } } } }, { rangeKey: 'at' });
  expect(linesOf((await applyTables(live(), [type], { allowDrop: true })).applied)).toContainEqual(
    expect.stringMatching(/drop index byA .* add it again/),
  );
  expect(figures()).toEqual([OF_TABLE, { warm: OF_INDEX.warm, caps: [30, 60] }]);
});

describe('a switch of billing', () => {
  itChangesTables('that discards caps needs allowDrop, and an index is then built without them', async () => {
    const { define, figures } = await existing(ALL);
    const type = define(PROVISIONED, { rangeKey: 'at' });
    expect(linesOf(await planTables(live(), [type]))[0]).toMatch(/^drop: switch .* discards its on-demand caps/);
    expect((await applyTables(live(), [type], { allowDrop: true })).remaining).toEqual([]);
    expect(figures()).toEqual([OF_TABLE, OF_INDEX].map(({ warm }) => ({ warm, caps: [-1, -1] })));
  });

  itChangesTables('comes before the caps, and before an index whose old warmth is too low by then', async () => {
    const { define, figures } = await existing(PROVISIONED);
    const type = define({ billingMode: 'PAY_PER_REQUEST', maxThroughput: { read: 9 } }, { rangeKey: 'at' });
    expect((await applyTables(live(), [type], { allowDrop: true })).remaining).toEqual([]);
    expect(figures()).toMatchObject([{ caps: [9, -1] }, { warm: [12_000, 4000] }]);
  });

  it('that is put off holds back the caps', async () => {
    const { define } = await existing(PROVISIONED);
    const message = 'Update to PayPerRequest mode are limited to once in 1 day(s).';
    proxy.layers.unshift(refusing((_, { BillingMode }) => BillingMode, 'LimitExceededException', message));
    const type = define({ billingMode: 'PAY_PER_REQUEST', maxThroughput: { read: 9 } });
    const { applied, remaining } = await applyTables(live(), [type], { allowDrop: true });
    expect([applied, linesOf(remaining)]).toEqual([[], matching(/Try again/, /^manual: cap .* after the switch/)]);
  });

  it('is not made for the sake of a cap', async () => {
    const { define } = await existing(PROVISIONED);
    expect(linesOf(await planTables(live(), [define({ maxThroughput: { read: 9 } })]))).toEqual(
      matching(/^manual: maxThroughput needs on-demand billing/),
    );
  });
});

it.each([
  [{ warmThroughput: 15_000 }, /warmThroughput must be an object of read and write/],
  [{ warmThroughput: {} }, /needs read, write or both/],
  [{ warmThroughput: { reads: 15_000 } }, /no option "reads". Did you mean read/],
  [{ warmThroughput: { read: Infinity } }, /warmThroughput.read must be a whole number/],
  [{ maxThroughput: { read: -1 } }, /maxThroughput.read must be a whole number of at least 1/],
  [{ ...PROVISIONED, maxThroughput: { read: 9 } }, /applies only to on-demand billing/],
  [{ indexOptions: { byA: { maxThroughput: { write: 0 } } } }, /index byA: maxThroughput.write must be/],
  [{ indexOptions: { byA: { maxThroughput: { wirte: 1 } } } }, /Did you mean write/],
  [{ pointInTimeRecovery: { days: 36 } }, /days must be a whole number from 1 to 35/],
  [{ pointInTimeRecovery: {} }, /days must be a whole number/],
  [{ pointInTimeRecovery: { day: 3 } }, /no option "day"/],
])('refuses %j, of a class or of a call, before it sends anything', async (settings, message) => {
  await expect(async () => live().createTable(newTable()(settings))).rejects.toThrow(message);
  await expect(live().createTable(newTable()(), settings as never)).rejects.toThrow(message);
  expect(proxy.log).toEqual([]);
});

it('refuses throughput for a local index, and classes that disagree', async () => {
  const define = newTable();
  const local = define({ indexOptions: ALL.indexOptions }, { type: 'local', hashKey: 'id', rangeKey: 'a' });
  await expect(live().createTable(local)).rejects.toThrow(/local index byA shares the table's throughput/);
  const types = [1, 2].map((read) => define({ maxThroughput: { read } }));
  await expect(live().createTable(types)).rejects.toThrow(/disagree about maxThroughput/);
});

it('says so where an old SDK leaves out warm throughput or the recovery period', async () => {
  const withoutPeriod = ({ ContinuousBackupsDescription: backups }) =>
    delete backups.PointInTimeRecoveryDescription.RecoveryPeriodInDays;
  proxy.layers.push(
    editing('DescribeTable', ({ Table }) => delete Table.WarmThroughput),
    editing('DescribeContinuousBackups', withoutPeriod),
    editing('UpdateContinuousBackups', withoutPeriod),
    throughputSettings(),
    productionSettings(),
  );
  for (const name of ['warmThroughput', 'pointInTimeRecovery']) {
    const type = newTable()({ [name]: ALL[name] });
    await expect(live().createTable(type)).rejects.toThrow(/older releases leave this out/);
    expect(linesOf(await planTables(live(), [type]))).toEqual(matching(/^manual: .*older releases leave this out/));
  }
});

it('fails no call on a local engine', async () => {
  const define = newTable();
  await direct.createTable(define({ ...ALL, maxThroughput: { write: 9 } }));
  const type = define({ ...ALL, maxThroughput: { read: 1 } });
  expect(await applyTables(direct, [type], { allowDrop: true })).toEqual({ applied: [], remaining: [] });
  expect(warnings.join()).toMatch(/support maxThroughput.*support warmThroughput/);
});

it('puts them in CloudFormation and in the description', async () => {
  const type = newTable()(ALL);
  expect(Object.values((await cloudFormation(direct, [type])).Resources)[0].Properties).toMatchObject({
    WarmThroughput: { ReadUnitsPerSecond: 20_000, WriteUnitsPerSecond: 5000 },
    OnDemandThroughput: { MaxReadRequestUnits: 100, MaxWriteRequestUnits: 50 },
    PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true, RecoveryPeriodInDays: 7 },
    GlobalSecondaryIndexes: [
      { WarmThroughput: { WriteUnitsPerSecond: 9000 }, OnDemandThroughput: { MaxReadRequestUnits: 30 } },
    ],
  });
  expect(describeTables([type])).toContain(
    '| the table | 20000 read, 5000 write | 100 read, 50 write |\n| index `byA` | 9000 write | 30 read |\n\nPoint-in-time recovery is on, for 7 days.',
  );
});

it('pulls classes that would create the table with the same settings, but for its warmth', async () => {
  const { define, name } = await existing(ALL);
  const { source } = await pull(live(), name.slice(prefix.length), { sample: 10 });
  expect(await cloudFormation(direct, classesIn(source))).toEqual(
    await cloudFormation(direct, [
      define({ ...ALL, warmThroughput: undefined, indexOptions: { byA: { maxThroughput: { read: 30 } } } }),
    ]),
  );
});

it('pulls no settings from a table that has only the defaults', async () => {
  const { name } = await existing();
  expect((await pull(live(), name.slice(prefix.length), { sample: 10 })).source).not.toContain('settings');
});
