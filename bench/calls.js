// Small calls and batches over HTTP with keep-alive, as client CPU time over the bare SDK mapped by hand.
const assert = require('node:assert/strict');
const awsLite = require('@aws-lite/client');
const sdk = require('@aws-sdk/client-dynamodb');
const { unmarshall } = require('@aws-sdk/util-dynamodb');
const toolbox = require('dynamodb-toolbox');
const { DataMapper } = require('..');
const { DataMapper: DirectMapper } = require('../dist/direct.cjs');
const { local } = require('./canned');
const { withLoopback } = require('./loopback');
const { race, ratios } = require('./measure');
const { Order } = require('./models');
const { itemOf, plain, readByHand, writeByHand } = require('./order');
const { peers } = require('./peers');

const items = Array.from({ length: 1000 }, (_, n) => itemOf(n));
const orders = items.map((item) => readByHand(item));
const documents = items.map((item) => unmarshall(item));
const keys = orders.map(({ customerId, orderId }) => ({ customerId, orderId }));
const [[order], [document], [key]] = [orders, documents, keys];
const TableName = 'orders';
const storedKey = ({ customerId, orderId }) => ({ customerId: { S: customerId }, orderId: { S: orderId } });

/** Eight requests at a time, as the mapper sends a batch. */
async function inChunks(list, size, send) {
  const chunks = Array.from({ length: list.length / size }, (_, n) => list.slice(n * size, (n + 1) * size));
  const results = [];
  let next = 0;
  const work = async () => {
    for (let at; (at = next++) < chunks.length;) results[at] = await send(chunks[at]);
  };
  await Promise.all(Array.from({ length: 8 }, work));
  return results.flat();
}

const ofMapper = (mapper) => ({
  get: () => mapper.get(Order, key),
  put: () => mapper.put(order),
  batchPut: () => mapper.batchPut(orders),
  batchGet: () => mapper.getMany(Order, keys),
});

const ofSdk = (client) => ({
  get: async () => readByHand((await client.send(new sdk.GetItemCommand({ TableName, Key: storedKey(key) }))).Item),
  put: () => client.send(new sdk.PutItemCommand({ TableName, Item: writeByHand(order) })),
  batchPut: () =>
    inChunks(orders, 25, (chunk) => {
      const requests = chunk.map((each) => ({ PutRequest: { Item: writeByHand(each) } }));
      return client.send(new sdk.BatchWriteItemCommand({ RequestItems: { orders: requests } }));
    }),
  batchGet: () =>
    inChunks(keys, 100, async (chunk) => {
      const command = new sdk.BatchGetItemCommand({ RequestItems: { orders: { Keys: chunk.map(storedKey) } } });
      return (await client.send(command)).Responses.orders.map((item) => readByHand(item));
    }),
});

const ofAwsLite = ({ DynamoDB }) => ({
  get: async () => (await DynamoDB.GetItem({ TableName, Key: key })).Item,
  put: () => DynamoDB.PutItem({ TableName, Item: document }),
  batchPut: () =>
    inChunks(documents, 25, (chunk) =>
      DynamoDB.BatchWriteItem({ RequestItems: { orders: chunk.map((Item) => ({ PutRequest: { Item } })) } }),
    ),
  batchGet: () =>
    inChunks(
      keys,
      100,
      async (Keys) => (await DynamoDB.BatchGetItem({ RequestItems: { orders: { Keys } } })).Responses.orders,
    ),
});

const ofElectro = (entity) => ({
  get: async () => (await entity.get(key).go({ ignoreOwnership: true })).data,
  put: () => entity.put(document).go(),
  batchPut: () => entity.put(documents).go({ concurrency: 8 }),
  batchGet: async () => (await entity.get(keys).go({ ignoreOwnership: true, concurrency: 8 })).data,
});

const ofToolbox = (table, entity) => ({
  get: async () => (await entity.build(toolbox.GetItemCommand).key(key).send()).Item,
  put: () => entity.build(toolbox.PutItemCommand).item(document).send(),
  batchPut: () =>
    inChunks(documents, 25, (chunk) => {
      const requests = chunk.map((each) => entity.build(toolbox.BatchPutRequest).item(each));
      return toolbox.executeBatchWrite(table.build(toolbox.BatchWriteCommand).requests(...requests));
    }),
  batchGet: () =>
    inChunks(keys, 100, async (chunk) => {
      const requests = chunk.map((each) => entity.build(toolbox.BatchGetRequest).key(each));
      return (await toolbox.executeBatchGet(table.build(toolbox.BatchGetCommand).requests(...requests))).Responses[0];
    }),
});

async function contendersAt(endpoint) {
  const other = peers(local(endpoint));
  const { region, credentials } = local(endpoint);
  const lite = await awsLite({ endpoint, region, ...credentials, plugins: [import('@aws-lite/dynamodb')] });
  return {
    sdk: ofSdk(other.sdk),
    cached: ofSdk(new sdk.DynamoDBClient({ ...local(endpoint), cacheMiddleware: true })),
    withClient: ofMapper(new DataMapper({ client: new sdk.DynamoDBClient(local(endpoint)) })),
    dynamapper: ofMapper(new DataMapper()),
    direct: ofMapper(new DirectMapper()),
    'aws-lite': ofAwsLite(lite),
    ElectroDB: ofElectro(other.electroOrders),
    Toolbox: ofToolbox(other.table, other.toolboxOrders),
  };
}

const SMALL = { calls: 100, rounds: 21, warmUp: 20 };
const LARGE = { calls: 2, rounds: 15, warmUp: 8 };
const CALLS = { get: [1, 1, SMALL], put: [1, 1, SMALL], batchPut: [1000, 40, LARGE], batchGet: [1000, 10, LARGE] };

const itemsIn = ({ input }) => input.Item ?? input.RequestItems.orders.map(({ PutRequest }) => PutRequest.Item);
const inOrder = (list) => list.map(plain).sort((a, b) => a.orderId.localeCompare(b.orderId));

/** Checks that all give, or send, the same orders in as many requests, and then times them. `only` names some contenders. */
const calls = (name, ...only) =>
  withLoopback(async ({ endpoint, requestsOf }) => {
    const [count, requestCount, rounds] = CALLS[name];
    const all = Object.entries(await contendersAt(endpoint)).filter(([each]) => !only.length || only.includes(each));
    const contenders = Object.fromEntries(all.map(([each, ofCall]) => [each, ofCall[name]]));
    for (const [each, contender] of Object.entries(contenders)) {
      let result;
      const requests = await requestsOf(async () => (result = await contender()));
      const got = /put/i.test(name) ? requests.flatMap(itemsIn).map((item) => unmarshall(item)) : [result].flat();
      assert.deepEqual([requests.length, inOrder(got)], [requestCount, inOrder(orders.slice(0, count))], each);
    }
    return ratios(await race(contenders, rounds), 'sdk');
  });

module.exports = { calls };
