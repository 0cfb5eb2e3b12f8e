// A get, a change of one property, and a save under a version check.
const assert = require('node:assert/strict');
const { DynamoDBClient, GetItemCommand, UpdateItemCommand } = require('@aws-sdk/client-dynamodb');
const { DataMapper } = require('..');
const { bytesOf, canned } = require('./canned');
const { race, ratios } = require('./measure');
const { VersionedOrder } = require('./models');
const { itemOf, readByHand } = require('./order');

const [TableName, NOTE] = ['orders', 'Ring twice'];
const item = itemOf(0);
const saved = { ...item, note: { S: NOTE }, revision: { N: '1' } };
const replies = { GetItem: bytesOf({ Item: item }), UpdateItem: bytesOf({ Attributes: saved }) };
const key = { customerId: item.customerId.S, orderId: item.orderId.S };

let sent;
const options = canned((operation, _, text) => {
  sent?.push([operation, text().includes(NOTE)]);
  return replies[operation];
});
const [client, mapper] = [new DynamoDBClient(options), new DataMapper({ client: new DynamoDBClient(options) })];

async function sdk() {
  const Key = { customerId: { S: key.customerId }, orderId: { S: key.orderId } };
  const { revision } = readByHand((await client.send(new GetItemCommand({ TableName, Key }))).Item, VersionedOrder);
  const { Attributes } = await client.send(
    new UpdateItemCommand({
      TableName,
      Key,
      UpdateExpression: 'SET #note = :note, #revision = :next',
      ConditionExpression: '#revision = :read',
      ExpressionAttributeNames: { '#note': 'note', '#revision': 'revision' },
      ExpressionAttributeValues: {
        ':note': { S: NOTE },
        ':read': { N: `${revision}` },
        ':next': { N: `${revision + 1}` },
      },
      ReturnValues: 'ALL_NEW',
    }),
  );
  return readByHand(Attributes, VersionedOrder);
}

async function dynamapper() {
  const order = await mapper.get(VersionedOrder, key);
  order.note = NOTE;
  return mapper.update(order);
}

async function getEditSave() {
  const contenders = { sdk, dynamapper };
  for (const [name, contender] of Object.entries(contenders)) {
    sent = [];
    assert.deepEqual(await contender(), readByHand(saved, VersionedOrder), name);
    assert.deepEqual(sent, Object.entries({ GetItem: false, UpdateItem: true }), name);
  }
  sent = undefined;
  return ratios(await race(contenders, { calls: 100, rounds: 25, warmUp: 15 }), 'sdk');
}

module.exports = { getEditSave };
