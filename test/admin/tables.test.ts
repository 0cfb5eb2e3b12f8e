import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineModel, toItem } from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { binary, cli, modelsFile } from '../support/cli';
import { node, root, scratch } from '../support/compile';
import { harness, make, needs, newPrefix, range } from '../support/engine';

const { raw, mapper, mapperWith, prefix, tableOf } = harness();
const attributes = { id: { keyType: 'HASH' }, name: {}, city: {} } as const;
const itChangesTables = needs('changing tables');

function project() {
  const [folder, own] = [scratch(), newPrefix()];
  const run = (options, ...args) => {
    writeFileSync(join(folder, 'models.js'), modelsFile({ User: { table: 'users', attributes, ...options } }));
    return cli(folder, own, 'tables', ...args, '--models', 'models.js');
  };
  return { run, described: async () => (await raw.describeTable({ TableName: `${own}users` })).Table };
}

itChangesTables('plans and applies tables, indexes, TTL, streams and billing', async () => {
  const { run, described } = project();
  expect(await run({}, 'plan', '--check')).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(/^\+ \w+users: create the table\n$/),
  });
  expect((await run({}, 'apply')).code).toBe(0);
  const settings = { streamViewType: 'NEW_IMAGE', readCapacityUnits: 2, writeCapacityUnits: 3 };
  const grown = {
    attributes: { ...attributes, expires: { ttl: {} } },
    indexes: { byName: { hashKey: 'name' }, byCity: { hashKey: 'city', projection: 'keys' } },
    settings,
  };
  expect((await run(grown, 'plan')).stdout.replace(/\w+users: /g, '')).toBe(
    '+ switch to provisioned billing, with 2 read and 3 write units\n+ add index byName [hash name (S); global; projection ALL]\n' +
      '+ add index byCity [hash city (S); global; projection KEYS_ONLY]\n+ start a stream of NEW_IMAGE\n+ turn on TTL on expires\n',
  );
  expect(await run(grown, 'apply')).toMatchObject({ code: 0, stderr: '' });
  expect(await run(grown, 'plan', '--check')).toMatchObject({ code: 0, stdout: 'The tables match the classes.\n' });
  expect((await run({ ...grown, settings: { ...settings, readCapacityUnits: 9 } }, 'apply')).stdout).toMatch(
    /Applied 3 changes/,
  );
  expect(
    (await described()).GlobalSecondaryIndexes.map((index) => index.ProvisionedThroughput.ReadCapacityUnits),
  ).toEqual([9, 9]);
});

itChangesTables('drops nothing without the flag, and explains what cannot change', async () => {
  const { run, described } = project();
  await run({ indexes: { byName: { hashKey: 'name' }, byCity: { hashKey: 'city' } } }, 'apply');
  const shrunk = { indexes: { byCity: { hashKey: 'city', rangeKey: 'name' } } };
  expect(await run(shrunk, 'apply')).toMatchObject({
    code: 3,
    stderr: expect.stringMatching(/drop index byName.*needs --allow-drop.*\n.*drop index byCity .* add it again/),
  });
  expect((await described()).GlobalSecondaryIndexes).toHaveLength(2);
  expect((await run(shrunk, 'apply', '--allow-drop')).code).toBe(0);
  expect((await described()).GlobalSecondaryIndexes).toMatchObject([
    { IndexName: 'byCity', KeySchema: [{}, { AttributeName: 'name' }] },
  ]);
  expect(await run({ rangeKey: 'name' }, 'apply', '--allow-drop')).toMatchObject({
    code: 3,
    stderr: expect.stringMatching(/! .*DynamoDB cannot change them\. Export/),
  });
});

it('prints CloudFormation, with a global table where replicas are declared', async () => {
  const { run } = project();
  const resource = async (settings) =>
    Object.values(
      JSON.parse((await run({ indexes: { byName: { hashKey: 'name' } }, settings }, 'cloudformation')).stdout)
        .Resources,
    )[0];
  expect(await resource({ streamViewType: 'KEYS_ONLY' })).toEqual({
    Type: 'AWS::DynamoDB::Table',
    DeletionPolicy: 'Retain',
    UpdateReplacePolicy: 'Retain',
    Properties: {
      TableName: expect.stringMatching(/users$/),
      BillingMode: 'PAY_PER_REQUEST',
      KeySchema: [{ AttributeName: 'id', KeyType: 'HASH' }],
      StreamSpecification: { StreamViewType: 'KEYS_ONLY' },
      AttributeDefinitions: [
        { AttributeName: 'id', AttributeType: 'S' },
        { AttributeName: 'name', AttributeType: 'S' },
      ],
      GlobalSecondaryIndexes: [
        {
          IndexName: 'byName',
          KeySchema: [{ AttributeName: 'name', KeyType: 'HASH' }],
          Projection: { ProjectionType: 'ALL' },
        },
      ],
    },
  });
  expect(await resource({ replicas: ['us-east-1', 'eu-west-1'] })).toMatchObject({
    Type: 'AWS::DynamoDB::GlobalTable',
    Properties: {
      Replicas: [{ Region: 'us-east-1' }, { Region: 'eu-west-1' }],
      StreamSpecification: { StreamViewType: 'NEW_AND_OLD_IMAGES' },
    },
  });
});

it('loads decorated TypeScript, and has help and exit codes', async () => {
  const { stdout } = await cli(root, 'p_', 'tables', 'cloudformation', '--models', 'examples/sensors/model.ts');
  expect(Object.values(JSON.parse(stdout).Resources)).toMatchObject([{ Properties: { TableName: 'p_sensors' } }]);
  expect(await node([binary, '--help'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/--endpoint[^]*backfill[^]*Exit codes/),
  });
  expect(await node([binary, 'tables', 'plan'])).toMatchObject({ code: 2, stderr: expect.stringMatching(/--models/) });
  expect(await cli(root, 'p_', 'tables', 'plan', '--models', 'none.js')).toMatchObject({
    code: 1,
    stderr: 'dynamapper: There is no file none.js.\n',
  });
});

it.each([
  [['import', 'in.csv', '--model', 'm.js', '--utc-offset', 'CET'], /--utc-offset.*\+01:00/],
  [['export', '--table', 't', '--out', 'o', '--segments', '1000001'], /--segments.*at most 1000000/],
])('takes %j for a wrong use', async (args, message) => {
  expect(await cli(root, prefix, ...args)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

describe('backfill', () => {
  const indexes = { byPlace: { hashKey: { name: 'gsi1pk', template: 'in#{city}#{name}' } } };
  async function oldTable(table, count) {
    const Old = defineModel(class {}, { table, attributes: { ...attributes, version: { versionAttribute: true } } });
    const New = defineModel(class User {}, {
      table,
      indexes,
      attributes: { ...attributes, version: { versionAttribute: true } },
    });
    await mapper.createTable(New);
    await mapper.batchPut(
      range(count).map((n) => make(Old, { id: `u${n}`, name: `n${n}`, city: n % 10 ? 'Oslo' : undefined, version: 4 })),
      { overwrite: true },
    );
    const expectFresh = async () =>
      expect((await raw.scan({ TableName: tableOf(New) })).Items).toEqual(
        (await mapper.scan(New).toArray()).map((user) => toItem(make(New, { ...user }))),
      );
    return { Old, New, expectFresh };
  }

  it('writes the keys that items lack, raises no version, and has nothing to do the second time', async () => {
    const { New, expectFresh } = await oldTable('filled', 50);
    const folder = scratch({ 'models.js': modelsFile({ User: { table: 'filled', attributes, indexes } }) });
    const run = async () => (await cli(folder, prefix, 'backfill', '--models', 'models.js')).stdout;
    expect([await run(), await run()]).toEqual(['Read 50 items and updated 45.\n', 'Read 50 items and updated 0.\n']);
    await expectFresh();
    expect([
      (await mapper.get(New, { id: 'u1' })).version,
      existsSync(join(folder, 'dynamapper-backfill.json')),
    ]).toEqual([4, false]);
  });

  it('neither overwrites a concurrent write nor brings back a deleted item', async () => {
    const { Old, New, expectFresh } = await oldTable('raced', 3);
    const racing = mapperWith({
      client: {
        send: async (command) => {
          const output = await raw.send(command);
          for (const { id } of output.Items ?? [])
            await (id.S === 'u1'
              ? mapper.batchPut([make(Old, { id: 'u1', name: 'new', city: 'Bern', version: 4 })], { overwrite: true })
              : mapper.delete(Old, { id: id.S }));
          return output;
        },
      },
    });
    await backfill(racing, [New]);
    await expectFresh();
    expect(await mapper.scan(New).toArray()).toMatchObject([{ id: 'u1', city: 'Bern' }]);
  });
});
