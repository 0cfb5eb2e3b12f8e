const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const sdk = require('@aws-sdk/client-dynamodb');
const lib = require('@aws-sdk/lib-dynamodb');
const { marshall, unmarshall } = require('@aws-sdk/util-dynamodb');
const { AttributeValue: dataTypes } = require('dynamodb-data-types');
const toolbox = require('dynamodb-toolbox');
const { DataMapper, fromItem, toItem } = require('..');
const { keyring } = require('../dist/encryption.cjs');
const { canned } = require('./canned');
const { gather, PAGE_ROUNDS, race, ratios } = require('./measure');
const {
  Order,
  ValidatedOrder,
  TemplatedOrder,
  EncryptedOrder,
  InitializedOrder,
  ExtendedOrder,
  DefaultedOrder,
} = require('./models');
const { itemOf, readByHand, writeByHand, plain } = require('./order');
const { peers } = require('./peers');

const items = Array.from({ length: 1000 }, (_, n) => itemOf(n));
const orders = items.map((item) => readByHand(item));
const documents = items.map((item) => unmarshall(item));
const TableName = 'orders';

const replies = {
  Query: { Items: items, Count: 1000, ScannedCount: 1000 },
  BatchWriteItem: { UnprocessedItems: {} },
};
for (const name in replies) replies[name] = Buffer.from(JSON.stringify(replies[name]));
let written;
const operations = new Set();
const options = canned((operation, input) => {
  if (written) operations.add(operation);
  if (written && operation === 'BatchWriteItem')
    written.push(...input().RequestItems.orders.map(({ PutRequest }) => PutRequest.Item));
  return replies[operation];
});
const mapper = new DataMapper({ client: new sdk.DynamoDBClient(options) });
const other = peers(options);

/** Checks that all contenders give, or send, the same orders, and then times them against the first. */
async function compare(contenders, count, settings, kind = 'reads') {
  for (const [name, contender] of Object.entries(contenders)) {
    written = [];
    const result = [await contender()].flat();
    const got = kind === 'reads' ? result : (kind === 'sends' ? written : result).map((item) => unmarshall(item));
    assert.deepEqual(got.map(plain), orders.slice(0, count).map(plain), name);
  }
  written = undefined;
  // A batch whose writes went singly would store the same.
  assert.ok(operations.size <= 1, `The contenders send ${[...operations].join(' and ')}.`);
  return ratios(await race(contenders, settings), Object.keys(contenders)[0]);
}

const customerId = 'customer-0001';
const query = (value) => ({
  TableName,
  KeyConditionExpression: 'customerId = :c',
  ExpressionAttributeValues: { ':c': value },
});
const baseline = () => JSON.parse(replies.Query.toString()).Items.map((item) => readByHand(item));

const cases = {
  page: () =>
    compare(
      {
        baseline,
        dynamapper: () => gather(mapper.query(Order, { customerId })),
        'SDK, mapped by hand': async () =>
          (await other.sdk.send(new sdk.QueryCommand(query({ S: customerId })))).Items.map((item) => readByHand(item)),
        DocumentClient: async () => (await other.documents.send(new lib.QueryCommand(query(customerId)))).Items,
        'nova-odm': () => gather(other.novaMapper.query(other.NovaOrder, { customerId })),
        ElectroDB: async () =>
          (await other.electroOrders.query.primary({ customerId }).go({ ignoreOwnership: true })).data,
        Toolbox: async () =>
          (
            await other.table
              .build(toolbox.QueryCommand)
              .query({ partition: customerId })
              .entities(other.toolboxOrders)
              .send()
          ).Items,
      },
      1000,
      PAGE_ROUNDS,
    ),
  dynamoose() {
    const Dynamoose = async () => [...(await other.dynamooseOrders.query('customerId').eq(customerId).exec())];
    for (let call = 0; call < 20; call++) baseline();
    return compare({ baseline, Dynamoose }, 1000, { rounds: 5, warmUp: 1 });
  },
  read: () =>
    compare(
      {
        hand: () => items.map((item) => readByHand(item)),
        dynamapper: () => items.map((item) => fromItem(Order, item)),
        'dynamodb-data-types': () => items.map((item) => dataTypes.unwrap(item)),
        'util-dynamodb': () => items.map((item) => unmarshall(item)),
      },
      1000,
      { calls: 10, rounds: 15, warmUp: 4 },
    ),
  write() {
    const arrays = documents.map((each) => ({ ...each, tags: [...each.tags] }));
    return compare(
      {
        hand: () => orders.map((order) => writeByHand(order)),
        dynamapper: () => orders.map((order) => toItem(order)),
        'dynamodb-data-types': () => arrays.map((each) => dataTypes.wrap(each)),
        'util-dynamodb': () => documents.map((each) => marshall(each)),
      },
      1000,
      { calls: 10, rounds: 15, warmUp: 4 },
      'items',
    );
  },
  features() {
    const as = (Type) => {
      const instances = items.map((item) => readByHand(item, Type));
      // A class with an entity is otherwise written by a guarded request for each item.
      return () => mapper.batchPut(instances, { overwrite: true });
    };
    return compare(
      { plain: as(Order), validated: as(ValidatedOrder), templated: as(TemplatedOrder) },
      1000,
      { warmUp: 20 },
      'sends',
    );
  },
  async initialValues() {
    const over = async (Type) => {
      const byHand = () => JSON.parse(replies.Query.toString()).Items.map((item) => readByHand(item, Type));
      const page = () => gather(mapper.query(Type, { customerId }));
      assert.deepEqual(await page(), byHand());
      return (await compare({ byHand, page }, 1000, PAGE_ROUNDS)).page;
    };
    return { replaced: await over(InitializedOrder), kept: await over(ExtendedOrder) };
  },
  embeddedDefault: () =>
    compare({ baseline, page: () => gather(mapper.query(DefaultedOrder, { customerId })) }, 1000, {
      ...PAGE_ROUNDS,
      calls: 8,
    }),
  encrypted() {
    const encryption = keyring({ current: 'k1', keys: { k1: randomBytes(32) } });
    const Items = items.map((item) => {
      const { email } = toItem(readByHand(item, EncryptedOrder), { encryption });
      return { ...item, email: { B: email.B.toString('base64') } };
    });
    const reply = Buffer.from(JSON.stringify({ Items, Count: 1000, ScannedCount: 1000 }));
    const decrypting = new DataMapper({ client: new sdk.DynamoDBClient(canned(() => reply)), encryption });
    return compare(
      {
        plain: () => gather(mapper.query(Order, { customerId })),
        page: () => gather(decrypting.query(EncryptedOrder, { customerId })),
      },
      1000,
      PAGE_ROUNDS,
    );
  },
};

module.exports = cases;
