import { defineModel } from 'dynamapper';
import { applyTables, cloudFormation, planTables } from 'dynamapper/admin';
import { harness, needs, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { editing } from '../support/like-aws';

const { mapper: direct, mapperWith, raw, tableOf } = harness();
const proxy = faultProxy();
const live = () => mapperWith({ client: proxy.client() });
const KEY = 'arn:aws:kms:us-east-1:000000000000:key/1111';

/** Creates a table, and makes classes for it. */
async function existing(options = {}) {
  const table = `plans${newId()}`;
  const define = (more = {}, attributes = {}) =>
    defineModel(class Row {}, { table, attributes: { id: { keyType: 'HASH' }, a: {}, ...attributes }, ...more });
  await direct.createTable(define(options));
  return define;
}
const describedAs = (fields) =>
  proxy.layers.push(editing('DescribeTable', ({ Table }) => Object.assign(Table, fields)));
const planOf = async (type) =>
  (await planTables(live(), [type])).map(({ kind, description }) => `${kind}: ${description}`);
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

needs('index capacity')('lowers capacity only with allowDrop', async () => {
  const sized = (readCapacityUnits, writeCapacityUnits) => ({
    indexes: { byA: { hashKey: 'a' } },
    settings: { readCapacityUnits, writeCapacityUnits },
  });
  const type = (await existing(sized(4000, 5)))(sized(5, 8));
  const units = async () => {
    const { Table } = await raw.describeTable({ TableName: tableOf(type) });
    return [Table, ...Table.GlobalSecondaryIndexes].map(
      ({ ProvisionedThroughput: each }) => `${each.ReadCapacityUnits}/${each.WriteCapacityUnits}`,
    );
  };
  const { remaining } = await applyTables(direct, [type]);
  expect(remaining.map(({ description }) => description)).toEqual(
    matching(/lower capacity from 4000.*auto scaling/, /index byA/),
  );
  expect(await units()).toEqual(['4000/8', '4000/8']);
  await applyTables(direct, [type], { allowDrop: true });
  expect(await units()).toEqual(['5/8', '5/8']);
});

describe('replicas', () => {
  const replicas = ['us-east-1', 'eu-west-1'];

  it('are never advised for a table that exists without the safe steps', async () => {
    const type = (await existing())({ settings: { replicas } });
    const steps = /may delete the table.*Retain.*remove the table from the stack.*import/;
    expect(await planOf(type)).toEqual(matching(steps));
    expect(JSON.stringify(await cloudFormation(direct, [type]))).toMatch(steps);
  });

  it('cannot share the KMS key of one Region', async () => {
    const define = await existing();
    const templateFor = (kmsMasterKeyId) =>
      cloudFormation(direct, [define({ settings: { replicas, sseSpecification: { kmsMasterKeyId } } })]);
    for (const key of [KEY, '1111']) await expect(templateFor(key)).rejects.toThrow(/belongs to one Region/);
    for (const key of ['alias/orders', 'mrk-1111']) expect(JSON.stringify(await templateFor(key))).toContain(key);
  });

  it('keep their stream', async () => {
    const define = await existing();
    describedAs({
      Replicas: [{ RegionName: 'eu-west-1' }],
      StreamSpecification: { StreamEnabled: true, StreamViewType: 'NEW_AND_OLD_IMAGES' },
    });
    for (const streamViewType of ['NONE', 'NEW_IMAGE'])
      expect(await planOf(define({ settings: { streamViewType } }))).toEqual(
        matching(/^manual: .*cannot end the stream/),
      );
  });
});

it('takes a TTL that is being turned off for one that is off', async () => {
  const define = await existing();
  const TimeToLiveDescription = { TimeToLiveStatus: 'DISABLING', AttributeName: 'at' };
  proxy.layers.push(editing('DescribeTimeToLive', (output) => Object.assign(output, { TimeToLiveDescription })));
  expect(await planOf(define({}, { at: { ttl: {} } }))).toEqual(matching(/^safe: turn on TTL/));
  expect(await planOf(define())).toEqual([]);
});

it('sees a KMS key that the table lacks', async () => {
  const define = await existing();
  const withKey = (kmsMasterKeyId) => define({ settings: { sseSpecification: { sseType: 'KMS', kmsMasterKeyId } } });
  expect(await planOf(withKey(KEY))).toEqual([`safe: encrypt with KMS key ${KEY}`]);
  proxy.layers.push((operation, input, next) =>
    operation === 'UpdateTable' ? [200, '{"TableDescription":{}}'] : next(operation, input),
  );
  await applyTables(live(), [withKey(KEY)]);
  const { input } = proxy.log.find(({ operation }) => operation === 'UpdateTable');
  expect(input.SSESpecification).toEqual({ Enabled: true, SSEType: 'KMS', KMSMasterKeyId: KEY });

  describedAs({ SSEDescription: { Status: 'ENABLED', SSEType: 'KMS', KMSMasterKeyArn: KEY } });
  for (const type of [withKey(KEY), withKey('1111'), withKey('alias/any'), define()])
    expect(await planOf(type)).toEqual([]);
  expect(await planOf(withKey('2222'))).toEqual(matching(/^drop: encrypt with KMS key 2222, in place of/));
});

it('sees that the entity attribute takes a projection over its limit', async () => {
  const names = range(20).map((at) => `p${at}`);
  const attributes = Object.fromEntries(names.map((name) => [name, {}]));
  const options = { entity: 'row', indexes: { wide: { hashKey: 'a', projection: names } } };
  const problem = /index wide projects 21 attributes, over DynamoDB's limit of 20.*entity/;
  const type = (await existing())(options, attributes);
  const missing = defineModel(class {}, {
    table: 'missing',
    attributes: { id: { keyType: 'HASH' }, a: {}, ...attributes },
    ...options,
  });
  for (const each of [type, missing])
    expect(await planTables(direct, [each])).toMatchObject([
      { kind: 'manual', description: expect.stringMatching(problem) },
    ]);
  await expect(direct.createTable(missing)).rejects.toThrow(problem);
  await expect(direct.createGlobalSecondaryIndex(type, 'wide')).rejects.toThrow(problem);
  await expect(cloudFormation(direct, [type])).rejects.toThrow(problem);
});

it('keeps what auto scaling adds while a change waits its turn', async () => {
  const sized = (readCapacityUnits) => ({ settings: { readCapacityUnits, writeCapacityUnits: 5 } });
  const type = (await existing(sized(5)))(sized(10));
  const scaled = {
    TableName: tableOf(type),
    ProvisionedThroughput: { ReadCapacityUnits: 5, WriteCapacityUnits: 4000 },
  };
  proxy.fault = async (operation) => void (operation === 'DescribeTimeToLive' && (await raw.updateTable(scaled)));
  await applyTables(live(), [type]);
  const { Table } = await raw.describeTable({ TableName: tableOf(type) });
  expect(Table.ProvisionedThroughput).toMatchObject({ ReadCapacityUnits: 10, WriteCapacityUnits: 4000 });
});

it('sees an index that is being filled or deleted', async () => {
  const indexed = { indexes: { byA: { hashKey: 'a' } } };
  const define = await existing(indexed);
  let status = 'CREATING';
  proxy.layers.push(editing('DescribeTable', ({ Table }) => (Table.GlobalSecondaryIndexes[0].IndexStatus = status)));
  expect(await planOf(define(indexed))).toEqual(['safe: wait for index byA to be filled']);
  status = 'DELETING';
  expect([await planOf(define(indexed)), await planOf(define())]).toEqual([matching(/^safe: add index byA/), []]);
});

needs('index capacity')('builds indexes again whose shared key changes its type, with their capacity', async () => {
  const indexes = { one: { hashKey: 'id', rangeKey: 'a', type: 'global' }, two: { hashKey: 'a' } };
  const indexOptions = { two: { readCapacityUnits: 500, writeCapacityUnits: 400 } };
  const define = await existing({ indexes, settings: { readCapacityUnits: 5, writeCapacityUnits: 5, indexOptions } });
  const type = define({ indexes }, { a: { type: 'Number' } });
  expect(await planOf(define({ indexes: { three: indexes.two } }, { a: { type: 'Number' } }))).toContainEqual(
    expect.stringMatching(/^drop: add index three .* after dropping/),
  );
  expect((await applyTables(direct, [type], { allowDrop: true })).remaining).toEqual([]);
  expect(await planOf(type)).toEqual([]);
  const { Table } = await raw.describeTable({ TableName: tableOf(type) });
  const two = Table.GlobalSecondaryIndexes.find(({ IndexName }) => IndexName === 'two');
  expect(two.ProvisionedThroughput).toMatchObject({ ReadCapacityUnits: 500, WriteCapacityUnits: 400 });
});

it('drops nothing where a local index holds a key to its type', async () => {
  const keys = { id: { keyType: 'HASH' }, at: { keyType: 'RANGE' } };
  const local = { hashKey: 'id', rangeKey: 'a', type: 'local' };
  const table = `plans${newId()}`;
  const define = (type) =>
    defineModel(class Row {}, {
      table,
      attributes: { ...keys, a: { type } },
      indexes: { local, byA: { hashKey: 'a' } },
    });
  await direct.createTable(define('String'));
  const { applied, remaining } = await applyTables(direct, [define('Number')], { allowDrop: true });
  expect(applied).toEqual([]);
  expect(remaining).toContainEqual(
    expect.objectContaining({
      kind: 'manual',
      description: expect.stringMatching(/byA .* local .* cannot be built again/),
    }),
  );
  expect(await planOf(define('String'))).toEqual([]);
});

it.each([
  [{ streamViewType: 'NEW' }, /streamViewType must be one of/],
  [{ replicas: 'us-east-1' }, /replicas must be a list/],
])('refuses the settings %j', async (settings, message) => {
  await expect(planOf((await existing())({ settings }))).rejects.toThrow(message);
});

it.each([
  ['until', { type: 'Date' }],
  ['ends', { type: 'Custom', marshall: (n) => ({ N: String(n) }), unmarshall: ({ N }) => Number(N) }],
])("refuses a TTL that would delete another class's items by %s", async (name, type) => {
  const define = await existing();
  const types = [
    define({ entity: 'Licence' }, { [name]: type }),
    define({ entity: 'Session' }, { [name]: { ttl: {} } }),
  ];
  await expect(applyTables(direct, types)).rejects.toThrow(`also delete items by Row.${name}`);
});

it.each([
  [{ type: 'Number' }, /refuse writes of Row.status/],
  [{ type: 'String', nullable: true }, /refuse writes of Row.status/],
  [{ type: 'String' }, /^(?!drop)\w+: add index byStatus [^.]*$/],
])('judges a new index by the %j that another class stores under its key', async (status, line) => {
  const define = await existing();
  const types = [
    define({ entity: 'Order', indexes: { byStatus: { hashKey: 'status' } } }, { status: { type: 'String' } }),
    define({ entity: 'Job' }, { status }),
  ];
  const lines = await planTables(direct, types).then(
    (plan) => plan.map(({ kind, description }) => `${kind}: ${description}`),
    ({ message }) => [message],
  );
  expect(lines).toEqual(matching(line));
});
