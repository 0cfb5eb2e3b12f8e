import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib/core';
import { Billing, Capacity, TableEncryptionV2, TableV2 } from 'aws-cdk-lib/aws-dynamodb';
import { defineModel } from 'dynamapper';
import { cdkProps, cloudFormation } from 'dynamapper/admin';
import { scratch, tsc } from '../support/compile';
import { harness } from '../support/engine';

const { mapper, prefix } = harness();
const region = 'us-east-1';
const text = { type: 'String' } as const;

const orders = (settings = {}) =>
  defineModel(class Order {}, {
    table: 'orders',
    attributes: {
      id: text,
      shop: text,
      total: { type: 'Number' },
      digest: { type: 'Binary' },
      code: { ...text, unique: true },
      until: { ttl: {} },
    },
    hashKey: { name: 'pk', template: 'shop#{shop}' },
    rangeKey: 'id',
    indexes: {
      byDigest: { hashKey: 'digest', projection: 'keys' },
      byMany: { hashKey: ['shop', 'code'], rangeKey: ['total', 'id'] },
      byShop: { hashKey: 'shop', rangeKey: ['total', 'id'] },
      byTotal: { type: 'local', rangeKey: 'total', projection: ['code'] },
    },
    settings,
  } as never);
const PRODUCTION = {
  deletionProtection: true,
  pointInTimeRecovery: true,
  tableClass: 'STANDARD_INFREQUENT_ACCESS',
  tags: { team: 'shop' },
};

function synthesised(type, options = {}, more = {}) {
  const app = new App({ outdir: scratch(), analyticsReporting: false });
  const stack = new Stack(app, 'Tables', { env: { account: '111122223333', region } });
  const tables = cdkProps([type], { tableNamePrefix: prefix, region, ...options });
  for (const [name, props] of Object.entries(tables)) new TableV2(stack, name, { ...props, ...more });
  return app.synth().getStackByName('Tables').template;
}

/** Without what has no meaning: logical ids, the order of two lists, and a replica's index that has only a name. */
function tablesIn({ Resources }: Record<string, unknown>) {
  const by = (key) => (a, b) => a[key].localeCompare(b[key]);
  return Object.values(Resources).map(({ Type, DeletionPolicy, UpdateReplacePolicy, Properties }) => ({
    Type,
    DeletionPolicy,
    UpdateReplacePolicy,
    ...Properties,
    AttributeDefinitions: Properties.AttributeDefinitions.toSorted(by('AttributeName')),
    Replicas: Properties.Replicas?.toSorted(by('Region')).map(({ GlobalSecondaryIndexes: indexes, ...replica }) => ({
      ...replica,
      indexes: indexes?.filter((index) => Object.keys(index).length > 1) ?? [],
    })),
  }));
}

it.each([[[region]], [[region, 'eu-west-1']]])('gives the global tables of our template, in %j', async (replicas) => {
  const type = orders({ ...PRODUCTION, replicas, streamViewType: 'NEW_IMAGE' });
  const tables = tablesIn(synthesised(type));
  expect(tables.map(({ TableName }) => TableName)).toEqual([`${prefix}orders`, `${prefix}orders_unique`]);
  expect(tables).toEqual(tablesIn(await cloudFormation(mapper, [type])));
});

it.each([{}, PRODUCTION])('gives the tables of our template as global tables of one Region: %j', async (settings) => {
  const type = orders(settings);
  const flattened = tablesIn(synthesised(type)).map(({ Replicas: [{ Region, indexes, ...own }], ...shared }) => ({
    ...shared,
    ...own,
    Type: 'AWS::DynamoDB::Table',
  }));
  expect(flattened).toEqual(tablesIn(await cloudFormation(mapper, [type])));
});

it('refuses billing and encryption with the code for them, and that code gives our template', async () => {
  const settings = { readCapacityUnits: 5, writeCapacityUnits: 7, sseSpecification: { sseType: 'KMS' } };
  const type = orders({ ...settings, replicas: [region] });
  expect(() => cdkProps([type])).toThrow(
    "{ omit: ['billing', 'encryption'] }, and give TableV2 billing: Billing.provisioned({ readCapacity: Capacity.fixed(5), " +
      'writeCapacity: Capacity.autoscaled({ minCapacity: 7, maxCapacity: 7 }) }); encryption: TableEncryptionV2.awsManagedKey().',
  );
  expect(() => cdkProps([type], { omit: ['billing'] })).toThrow(/cannot express its encryption\./);
  const writeCapacity = Capacity.autoscaled({ minCapacity: 7, maxCapacity: 7 });
  const own = {
    billing: Billing.provisioned({ readCapacity: Capacity.fixed(5), writeCapacity }),
    encryption: TableEncryptionV2.awsManagedKey(),
  };
  expect(tablesIn(synthesised(type, { omit: ['billing', 'encryption'] }, own))).toEqual(
    tablesIn(await cloudFormation(mapper, [type])),
  );
});

it.each([[[region]], [[region, 'eu-west-1']]])(
  'gives the throughput settings of our template, in %j',
  async (replicas) => {
    const own = { warmThroughput: { write: 5000 }, maxThroughput: { read: 30, write: 40 } };
    const type = orders({
      replicas,
      streamViewType: 'NEW_IMAGE',
      pointInTimeRecovery: { days: 7 },
      warmThroughput: { read: 20_000, write: 6000 },
      indexOptions: { byShop: own },
    });
    const tables = tablesIn(synthesised(type));
    expect(tables).toEqual(tablesIn(await cloudFormation(mapper, [type])));
    expect(JSON.stringify(tables[0])).toMatch(
      /(?=.*"MaxReadRequestUnits":30)(?=.*"RecoveryPeriodInDays":7)(?=.*:20000)/,
    );
  },
);

it("refuses a table's cap with the code for it, and that code gives our template", async () => {
  const type = defineModel(class Row {}, {
    table: 'rows',
    attributes: { id: { keyType: 'HASH' } },
    settings: { replicas: [region], streamViewType: 'NEW_IMAGE', maxThroughput: { read: 10, write: 20 } },
  });
  expect(() => cdkProps([type], { region })).toThrow(
    'Billing.onDemand({ maxReadRequestUnits: 10, maxWriteRequestUnits: 20 }).',
  );
  const billing = Billing.onDemand({ maxReadRequestUnits: 10, maxWriteRequestUnits: 20 });
  expect(tablesIn(synthesised(type, { omit: ['billing'] }, { billing }))).toEqual(
    tablesIn(await cloudFormation(mapper, [type])),
  );
  expect(() => cdkProps([orders({ maxThroughput: { read: 10 } })])).toThrow(/also caps each index/);
});

it('names the capacity of an index that has its own', () => {
  const type = orders({
    readCapacityUnits: 1,
    writeCapacityUnits: 1,
    indexOptions: { byShop: { readCapacityUnits: 9 } },
  });
  expect(() => cdkProps([type])).toThrow(/fixed\(9\).* on index byShop\.$/);
});

it("needs the stack's Region to be among the replicas", () => {
  const type = orders({ replicas: [region, 'eu-west-1'] });
  expect(() => cdkProps([type])).toThrow(/as \{ region \}\./);
  expect(() => cdkProps([type], { region: 'us-west-2' })).toThrow(/not "us-west-2"/);
});

it('ignores no option', () => {
  expect(() => cdkProps([orders()], { omit: ['tags'] } as never)).toThrow(/omit must be one of/);
});

it('gives props that TableV2 takes under --strict, with no cast', async () => {
  const folder = scratch({
    'stack.ts': `
      import type { Stack } from 'aws-cdk-lib';
      import { TableV2 } from 'aws-cdk-lib/aws-dynamodb';
      import { hashKey, table } from 'dynamapper';
      import { cdkProps } from 'dynamapper/admin';
      @table('users') class User { @hashKey() id!: string; }
      declare const stack: Stack;
      new TableV2(stack, 'Users', cdkProps([User]).users);
      // @ts-expect-error The props are typed.
      cdkProps([User]).users.partitonKey;`,
  });
  expect(await tsc([join(folder, 'stack.ts')], { exactOptionalPropertyTypes: true })).toBe('');
}, 120_000);

it('adds up the settings of the classes of a table, and refuses those that disagree', () => {
  const [A, B, C] = [
    ['A', 'NEW_IMAGE'],
    ['B', undefined],
    ['C', 'KEYS_ONLY'],
  ].map(([name, streamViewType]) =>
    defineModel(Object.defineProperty(class {}, 'name', { value: name }), {
      table: 'shared',
      entity: name,
      attributes: { id: { keyType: 'HASH' }, [name]: { ...text, indexKeyConfigurations: { [`by${name}`]: 'HASH' } } },
      settings: { streamViewType, indexOptions: { [`by${name}`]: { type: 'global', projection: 'keys' } } },
    } as never),
  );
  const { globalSecondaryIndexes, dynamoStream } = cdkProps([A, B]).shared;
  expect(globalSecondaryIndexes.map(({ projectionType }) => projectionType)).toEqual(['INCLUDE', 'INCLUDE']);
  expect(dynamoStream).toBe('NEW_IMAGE');
  expect(() => cdkProps([A, C])).toThrow(/A and C: .* settings.streamViewType/);
});
