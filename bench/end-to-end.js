const assert = require('node:assert/strict');
const lib = require('@aws-sdk/lib-dynamodb');
const { DynamoDBClient } = require('@aws-sdk/client-dynamodb');
const { DataMapper } = require('..');
const { startLocalDynamo } = require('../dist/testing.cjs');
const { local } = require('./canned');
const { elapsed, race, ratios } = require('./measure');
const { Order } = require('./models');
const { itemOf, readByHand, plain } = require('./order');

async function endToEnd() {
  const { client, endpoint, stop } = await startLocalDynamo({ engine: 'dynamodb-local' });
  const theirs = new DynamoDBClient(local(endpoint));
  try {
    const [mapper, documents] = [new DataMapper({ client }), lib.DynamoDBDocumentClient.from(theirs)];
    const orders = Array.from({ length: 1000 }, (_, n) => readByHand(itemOf(n)));
    const { customerId } = orders[0];
    await mapper.createTable(Order);
    await mapper.batchPut(orders);
    const input = {
      TableName: 'orders',
      KeyConditionExpression: 'customerId = :c',
      ExpressionAttributeValues: { ':c': customerId },
    };
    const contenders = {
      DocumentClient: async () => (await documents.send(new lib.QueryCommand(input))).Items,
      dynamapper: () => mapper.query(Order, { customerId }).toArray(),
    };
    for (const contender of Object.values(contenders))
      assert.deepEqual((await contender()).map(plain), orders.map(plain));
    return ratios(await race(contenders, { warmUp: 20, clock: elapsed }), 'DocumentClient').dynamapper;
  } finally {
    theirs.destroy();
    await stop();
  }
}

module.exports = { endToEnd };
