import { DataMapper, defineModel } from 'dynamapper';
import { applyTables, cdkProps, cloudFormation, planTables } from 'dynamapper/admin';
import { failure, harness, needs, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { BUSY_WITH, busyTables, productionSettings, refusing, slowTables, ttlReadLimit } from '../support/like-aws';

const { mapper: direct, mapperWith, raw, tableOf } = harness();
const proxy = faultProxy();
// The SDK's own retries would hide whether the mapper waits.
const live = () => mapperWith({ client: proxy.client({ retryStrategy: undefined, maxAttempts: 1 }) });
const HOUR = 3_600_000;

function newTable() {
  const table = `busy${newId()}`;
  return (settings = {}, attributes = {}) =>
    defineModel(class Row {}, { table, attributes: { id: { keyType: 'HASH' }, ...attributes }, settings });
}
const descriptionsOf = (changes) => changes.map(({ description }) => description);
const countOf = (wanted) => proxy.log.filter(({ operation }) => operation === wanted).length;
const STREAM = { streamViewType: 'NEW_IMAGE' };

afterEach(() => jest.restoreAllMocks());

describe('throttling', () => {
  it('does not fail a plan for 12 tables', async () => {
    const types = range(12).map(() => newTable()());
    await Promise.all(types.map((type) => direct.createTable(type)));
    proxy.layers.push(ttlReadLimit(2));
    expect(await planTables(live(), types)).toEqual([]);
    expect(countOf('DescribeTimeToLive')).toBe(4 + 8 * 3);
  });

  it.each([
    'CreateTable',
    'DescribeTable',
    'UpdateTable',
    'DeleteTable',
    'ListTagsOfResource',
    'TagResource',
    'DescribeContinuousBackups',
    'UpdateContinuousBackups',
  ])('of %s is waited out', async (throttled) => {
    const [define, settings] = [newTable(), productionSettings()];
    const once = refusing((operation) => operation === throttled, 'ThrottlingException', 'Rate exceeded', 2);
    proxy.layers.push(once, settings);
    await live().createTable(define());
    const type = define({ tags: { a: '1' }, pointInTimeRecovery: true, tableClass: 'STANDARD_INFREQUENT_ACCESS' });
    const { applied, remaining } = await applyTables(live(), [type]);
    await live().deleteTable(type);
    expect([applied.length, remaining]).toEqual([3, []]);
    expect(countOf(throttled)).toBeGreaterThan(2);
  });

  it('that does not end is given up, and the next table goes ahead', async () => {
    const [first, second] = [newTable()(), newTable()()];
    const realNow = Date.now;
    jest.spyOn(Date, 'now').mockImplementation(() => realNow() + countOf('CreateTable') * 120_000);
    const isFirst = (operation, { TableName }) => operation === 'CreateTable' && TableName === tableOf(first);
    proxy.layers.push(refusing(isFirst, 'ThrottlingException'));
    const { applied, remaining } = await applyTables(live(), [first, second]);
    expect(applied).toMatchObject([{ table: tableOf(second) }]);
    expect(descriptionsOf(remaining)).toEqual([expect.stringMatching(/^create the table\. .* 5 minutes\. Try again/)]);
  });

  needs('streams')('that strikes halfway through a change says so', async () => {
    const define = newTable();
    await direct.createTable(define(STREAM));
    const realNow = Date.now;
    jest.spyOn(Date, 'now').mockImplementation(() => realNow() + countOf('UpdateTable') * 120_000);
    proxy.layers.push(
      refusing(
        (operation, input) => operation === 'UpdateTable' && input.StreamSpecification.StreamEnabled,
        'ThrottlingException',
      ),
    );
    const { remaining } = await applyTables(live(), [define({ streamViewType: 'KEYS_ONLY' })], { allowDrop: true });
    expect(descriptionsOf(remaining)).toEqual([expect.stringMatching(/^end the stream.* partly made/)]);
  });

  it('is waited out only until the call is aborted', async () => {
    const [controller, reason] = [new AbortController(), new Error('Enough')];
    proxy.fault = () => (proxy.log.length === 2 && controller.abort(reason)) || 'throttle';
    expect(await failure(planTables(live(), [newTable()()], { abortSignal: controller.signal }))).toBe(reason);
  });
});

describe('tags', () => {
  it('are removed and set across their lock, and listed as set when apply ends', async () => {
    const define = newTable();
    proxy.layers.push(productionSettings({ tagLock: 2, tagLag: 2 }));
    await live().createTable(define({ tags: { old: '1' } }));
    const type = define({ tags: { team: 'shop' } });
    const { applied, remaining } = await applyTables(live(), [type], { allowDrop: true });
    expect([applied.length, remaining, await planTables(live(), [type])]).toEqual([2, [], []]);
    await live().deleteTable(type);
    expect([countOf('TagResource'), countOf('DeleteTable')]).toEqual([3, 3]);
  });

  it('that AWS refuses reach no template', async () => {
    const type = newTable()({ tags: { team: 'shop#1' } });
    await expect(cloudFormation(direct, [type])).rejects.toThrow(/refuses "#" in the tag "team"/);
    expect(() => cdkProps([type])).toThrow(/refuses "#"/);
    const allowed = { 'Größe_1.a:b/c': 'a b=c+d-e@f' };
    expect(JSON.stringify(await cloudFormation(direct, [newTable()({ tags: allowed })]))).toContain('a b=c+d-e@f');
  });
});

it('puts no table that is named by its ARN in a template', async () => {
  const arn = 'arn:aws:dynamodb:us-east-1:111122223333:table/orders';
  const byArn = new DataMapper({ client: raw, tableName: () => arn });
  await expect(cloudFormation(byArn, [newTable()()])).rejects.toThrow(/named by its ARN\. Name it orders/);
  const type = defineModel(class Row {}, { table: arn, attributes: { id: { keyType: 'HASH' } } });
  expect(() => cdkProps([type])).toThrow(/named by its ARN/);
});

it('applies to a table that another process is still creating', async () => {
  const [define, slow] = [newTable(), slowTables()];
  proxy.layers.push(slow, productionSettings());
  const controller = new AbortController();
  proxy.fault = (operation) => void (operation === 'DescribeTable' && controller.abort());
  await failure(live().createTable(define(), { abortSignal: controller.signal }));
  proxy.fault = () => void (countOf('DescribeTable') === 4 && slow.finish());
  const { applied } = await applyTables(live(), [define({ tags: { a: '1' }, pointInTimeRecovery: true })]);
  expect(descriptionsOf(applied)).toEqual(['turn on point-in-time recovery', 'set tag "a" to "1"']);
});

describe.each(Object.entries(BUSY_WITH))('an ACTIVE table that is busy with %s', (_, fields) => {
  it('is changed once it is free, and apply ends once it is free again', async () => {
    const [define, busy] = [newTable(), busyTables(fields, 3)];
    proxy.layers.push(busy, productionSettings());
    await live().createTable(define());
    busy.start();
    const { applied } = await applyTables(live(), [define({ deletionProtection: true })]);
    expect([applied.length, countOf('UpdateTable'), busy.isBusy()]).toEqual([1, 1, false]);
  });

  it('is deleted once it is free', async () => {
    const [type, busy] = [newTable()(), busyTables(fields, 6)];
    await direct.createTable(type);
    proxy.layers.push(busy);
    busy.start();
    await live().deleteTable(type);
    expect((await failure(raw.describeTable({ TableName: tableOf(type) }))).name).toBe('ResourceNotFoundException');
  });
});

it.each([
  ['encryption', { sseSpecification: { sseType: 'KMS' } }, 'wait for the change of encryption'],
  ['a replica', { replicas: ['eu-west-1'] }, 'wait for the replica in eu-west-1'],
])('does not call %s done while DynamoDB is still making it', async (cause, settings, line) => {
  const [define, busy] = [newTable(), busyTables(BUSY_WITH[cause], 3)];
  await direct.createTable(define());
  proxy.layers.push(busy);
  busy.start();
  expect(descriptionsOf((await applyTables(live(), [define(settings)])).applied)).toEqual([line]);
  expect([busy.isBusy(), countOf('UpdateTable')]).toEqual([false, 0]);
});

describe('a cooldown', () => {
  const TTL_COOLDOWN = 'Time to live has been modified multiple times within a fixed interval';
  const ttlCooldown = () =>
    refusing((operation) => operation === 'UpdateTimeToLive', 'ValidationException', TTL_COOLDOWN);

  needs('changing tables')('of TTL leaves that change, says until when, and stops no other', async () => {
    const [define, later] = [newTable(), newTable()()];
    proxy.layers.push(ttlCooldown(), productionSettings());
    await live().createTable(define());
    const now = Date.now();
    jest.spyOn(Date, 'now').mockReturnValue(now);
    const type = define({ ...STREAM, tableClass: 'STANDARD_INFREQUENT_ACCESS' }, { until: { ttl: {} } });
    const { applied, remaining } = await applyTables(live(), [type, later]);
    expect(descriptionsOf(applied)).toEqual([
      'start a stream of NEW_IMAGE',
      expect.stringMatching(/^change the table class/),
      'create the table',
    ]);
    const retryAt = new Date(now + HOUR);
    expect(remaining).toEqual([
      { table: tableOf(type), kind: 'manual', retryAt, description: expect.stringContaining(retryAt.toISOString()) },
    ]);
    expect(countOf('UpdateTimeToLive')).toBe(1);
  });

  needs('TTL')('fails ensureTableExists with the time to try again', async () => {
    const define = newTable();
    await direct.createTable(define());
    proxy.layers.push(ttlCooldown());
    const { name, message } = await failure(live().ensureTableExists(define({}, { until: { ttl: {} } })));
    expect([name, message]).toEqual(['ValidationException', expect.stringMatching(/^Table \w+: .* after \d{4}-.*Z/)]);
  });

  it.each([
    [
      { sseSpecification: { sseType: 'KMS' } },
      'Encryption mode changes are limited in the 24h window ending at 2031-01-02T00:00:00.000Z. Next changes can be made at 2031-01-01T02:00:00.000Z.',
      2,
    ],
    [{ tableClass: 'STANDARD_INFREQUENT_ACCESS' }, 'Updates to TableClass are limited to 2 times in 30 day(s).', 720],
    [
      { readCapacityUnits: 1, writeCapacityUnits: 1 },
      'Provisioned throughput decreases are limited within a given UTC day.',
      1,
    ],
    [{ billingMode: 'PAY_PER_REQUEST' }, 'Update to PayPerRequest mode are limited to once in 1 day(s).', 24],
  ])('of %j is left until its end', async (settings, message, hours) => {
    const define = newTable();
    const isUpdate = (operation) => operation === 'UpdateTable';
    proxy.layers.push(refusing(isUpdate, 'LimitExceededException', message), productionSettings());
    await live().createTable(define({ readCapacityUnits: 5, writeCapacityUnits: 5 }));
    const now = Date.parse('2031-01-01T00:00:00Z');
    jest.spyOn(Date, 'now').mockReturnValue(now);
    expect(await applyTables(live(), [define(settings)], { allowDrop: true })).toMatchObject({
      applied: [],
      remaining: [{ kind: 'manual', retryAt: new Date(now + hours * HOUR) }],
    });
  });

  it('is not taken for a quota, which fails the call', async () => {
    const define = newTable();
    await direct.createTable(define());
    const quota = 'The requested ReadCapacityUnits, 50000, is above the per table maximum for the account';
    proxy.layers.push(refusing((operation) => operation === 'UpdateTable', 'LimitExceededException', quota));
    await expect(applyTables(live(), [define(STREAM)])).rejects.toThrow(quota);
  });
});
