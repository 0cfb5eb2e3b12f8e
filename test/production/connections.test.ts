import { once } from 'node:events';
import { createServer } from 'node:http';
import { GetParameterCommand, SSMClient } from '@aws-sdk/client-ssm';
import { DataMapper, increment } from 'dynamapper';
import { node } from '../support/compile';
import { childEnv, connection, failure, harness, make, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { Account, Order } from '../support/shop';

const { mapper, mapperWith, client, prefix, operations } = harness(Account, Order);
const [east, west] = [faultProxy(), faultProxy()];
const open = () => mapper.create(Account, { id: newId(), balance: 1 });

const program = (body) => `
  const { DataMapper, defineModel } = require('dynamapper');
  const Account = defineModel(class Account {}, { table: '${prefix}accounts', attributes: { id: { keyType: 'HASH' }, balance: {} } });
  (async () => { const mapper = new DataMapper(); ${body}; mapper.close(); })();`;

it('builds its own client from the standard settings, and logs without values under DEBUG', async () => {
  const body = `await mapper.create(Account, { id: 'private-id', balance: 424242 }); await mapper.create(Account, { id: 'private-id' }).catch(() => {});
    console.log((await mapper.get(Account, { id: 'private-id' })).balance)`;
  const { code, stdout, stderr } = await node(['-e', program(body)], { env: { ...childEnv, DEBUG: 'dynamapper' } });
  expect([code, stdout]).toEqual([0, '424242\n']);
  expect(stderr).toMatch(
    /^dynamapper PutItem className="Account" table="\w+accounts" attempts=1 .*\n.*error="ConditionalCheckFailedException"/,
  );
  expect(stderr).not.toMatch(/private-id|424242/);
});

it("is seen by the SDK's OpenTelemetry instrumentation", async () => {
  const tracing = `
    const { NodeTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-node');
    const exporter = new InMemorySpanExporter();
    new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
    const { AwsInstrumentation } = require('@opentelemetry/instrumentation-aws-sdk');
    require('@opentelemetry/instrumentation').registerInstrumentations({ instrumentations: [new AwsInstrumentation()] });`;
  const body = `for (const id of ['traced1', 'traced2']) await mapper.create(Account, { id }); await mapper.query(Account, { id: 'traced1' }).toArray();
    console.log(exporter.getFinishedSpans().map(({ name, attributes }) => name + ' ' + attributes['aws.dynamodb.count']).join())`;
  expect((await node(['-e', tracing + program(body)])).stdout).toBe(
    'DynamoDB.PutItem undefined,DynamoDB.PutItem undefined,DynamoDB.Query 1\n',
  );
});

it('picks a client by table name, in batches too', async () => {
  const routed = mapperWith({ client: (table) => (table.endsWith('orders') ? east : west).client() });
  const items = [make(Account, { id: newId() }), make(Order, { customerId: 'c', orderId: 'o' })];
  // The first goes singly, for its version checks.
  await routed.batchPut(items);
  await routed.batchPut(items, { overwrite: true });
  expect(
    [east, west].map(({ log }) => log.map(({ input }) => input.TableName ?? Object.keys(input.RequestItems))),
  ).toEqual([
    [`${prefix}orders`, [`${prefix}orders`]],
    [`${prefix}accounts`, [`${prefix}accounts`]],
  ]);
  await expect(
    routed.transactGet([
      [Account, { id: 'a' }],
      [Order, { customerId: 'c', orderId: 'o' }],
    ]),
  ).rejects.toThrow(/different clients/);
});

it('resolves a table name from a parameter store once, and again after a failure', async () => {
  let lookUps = 0;
  const store = createServer((_, reply) =>
    reply
      .writeHead(++lookUps === 1 ? 400 : 200)
      .end(JSON.stringify({ __type: 'ParameterNotFound', Parameter: { Value: `${prefix}accounts` } })),
  );
  await once(store.listen(0, '127.0.0.1'), 'listening');
  const ssm = new SSMClient({ ...connection, endpoint: `http://127.0.0.1:${store.address()['port']}` });
  const resolving = new DataMapper({
    client,
    tableName: async (name) => (await ssm.send(new GetParameterCommand({ Name: `/tables/${name}` }))).Parameter.Value,
  });
  const account = await open();
  expect((await failure(resolving.get(account))).name).toBe('ParameterNotFound');
  expect(
    await Promise.all([
      resolving.get(account),
      resolving.query(Account, { id: account.id }).first(),
      resolving.get(account),
    ]),
  ).toEqual([account, account, account]);
  expect(lookUps).toBe(2);
  ssm.destroy();
  store.close();
});

it('spreads eventual reads over replicas and fails over, and keeps writes and strong reads on the main client', async () => {
  const [spread, account] = [mapperWith({ readClients: [east.client(), west.client()] }), await open()];
  operations();
  for (let n = 0; n < 4; n++) await spread.get(account);
  await spread.get(account, { readConsistency: 'strong' });
  await spread.mutate(Account, account, (each) => each.balance++);
  expect([east.log.length, west.log.length, operations()]).toEqual([2, 2, ['GetItem', 'GetItem', 'UpdateItem']]);
  east.fault = () => 'refuse500';
  for (let n = 0; n < 4; n++) await spread.get(account);
  expect([east.log.length, west.log.length, operations()]).toEqual([6, 6, []]);
  west.fault = () => 'dropRequest';
  expect([(await spread.get(account)).balance, operations()]).toEqual([2, ['GetItem']]);
});

it('reports each request to onRequest', async () => {
  const [events, account] = [[], await open()];
  const observed = mapperWith({ client: east.client(), onRequest: (event) => events.push(event) });
  east.script('throttle', 'throttle');
  await observed.patch(Account, account, { balance: increment() });
  await observed.query(Order, { status: 's' }, { indexName: 'byStatus' }).toArray();
  east.script('deny');
  await failure(observed.get(account));
  expect(events).toMatchObject([
    {
      operation: 'UpdateItem',
      className: 'Account',
      table: `${prefix}accounts`,
      attempts: 3,
      throttled: 2,
      consumedCapacity: expect.any(Number),
      durationMs: expect.any(Number),
      error: undefined,
    },
    { operation: 'DescribeTable', table: `${prefix}orders` },
    { operation: 'Query', className: 'Order', index: 'byStatus', attempts: 1, throttled: 0 },
    { operation: 'GetItem', error: { name: 'AccessDeniedException' } },
  ]);
});

it('turns the gets of one tick into a batch, and gives each caller its own instance', async () => {
  const [coalescing, accounts] = [mapperWith({ coalesceGets: true }), await Promise.all(range(3).map(open))];
  operations();
  const results = await Promise.all(
    [...accounts, accounts[0]]
      .map((each) => coalescing.get(each))
      .concat(coalescing.find(Account, { id: 'none' }), failure(coalescing.get(Account, { id: 'none' }))),
  );
  expect(results).toEqual([
    ...accounts,
    accounts[0],
    undefined,
    expect.objectContaining({ name: 'ItemNotFoundException' }),
  ]);
  expect(results[0]).not.toBe(results[3]);
  expect(operations()).toEqual(['BatchGetItem']);
});

it('fetches the next page ahead only with prefetch', async () => {
  await Promise.all(range(3).map(open));
  for (const prefetch of [false, true]) {
    operations();
    const iterator = mapper.scan(Account, { pageSize: 1, prefetch });
    await iterator.next();
    await new Promise((resolve) => setTimeout(resolve));
    expect(operations()).toHaveLength(prefetch ? 2 : 1);
    await iterator.return();
  }
});
