// 1,000 items by query, scan and batch get.
const assert = require('node:assert/strict');
const { BatchGetItemCommand, DynamoDBClient } = require('@aws-sdk/client-dynamodb');
const { DataMapper, toItem } = require('..');
const { bytesOf, canned } = require('./canned');
const { gather, PAGE_ROUNDS, race, ratios } = require('./measure');
const { Order, TemplatedOrder } = require('./models');
const { itemOf, readByHand } = require('./order');

const inHundreds = (list) => Array.from({ length: list.length / 100 }, (_, n) => list.slice(n * 100, n * 100 + 100));
const firstIdIn = (text) => /2026-\d{7}/.exec(text)[0];

/** An order as a shared table holds it, with attributes that its class does not map, in another order than the class's. */
function variedItemOf(n) {
  const order = readByHand(itemOf(n), TemplatedOrder);
  order.note = `Ring twice, say "order ${n}"\nand leave it at 2\\B`;
  Object.assign(order.address, { street: 'Große Straße 1 🏠', city: n % 2 ? 'Tromsø' : '東京' });
  const unmapped = { source: { S: 'web' }, audit: { M: { by: { S: 'checkout' }, at: { N: `${1.78e9 + n}` } } } };
  return Object.fromEntries(Object.entries({ ...toItem(order), ...unmapped }).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** `keyOf` is the hand-written code for a stored key. */
async function compare(Type, items, keyOf) {
  const page = bytesOf({ Items: items, Count: items.length, ScannedCount: items.length });
  const batches = new Map(
    inHundreds(items).map((orders) => [orders[0].orderId.S, bytesOf({ Responses: { orders }, UnprocessedKeys: {} })]),
  );
  const options = canned((operation, _, text) =>
    operation === 'BatchGetItem' ? batches.get(firstIdIn(text())) : page,
  );
  const empty = bytesOf({ Responses: { orders: [] }, UnprocessedKeys: {} });
  const [sdk, idleSdk] = [new DynamoDBClient(options), new DynamoDBClient(canned(() => empty))];
  const mapper = new DataMapper({ client: new DynamoDBClient(options) });

  const byHand = (list) => list.map((item) => readByHand(item, Type));
  const ofBatches = (replies) => [].concat(...replies.map(({ Responses }) => byHand(Responses.orders)));
  const expected = byHand(items);
  const keys = expected.map(({ customerId, orderId }) => ({ customerId, orderId }));
  const storedKeys = keys.map(keyOf);
  const sendAll = (client, all) =>
    Promise.all(
      inHundreds(all).map((Keys) => client.send(new BatchGetItemCommand({ RequestItems: { orders: { Keys } } }))),
    );

  const ofPage = {
    baseline: () => byHand(JSON.parse(page.toString()).Items),
    query: () => gather(mapper.query(Type, { customerId: keys[0].customerId })),
    scan: () => gather(mapper.scan(Type)),
  };
  const ofBatch = {
    baseline: () => ofBatches([...batches.values()].map((bytes) => JSON.parse(bytes.toString()))),
    getMany: () => mapper.getMany(Type, keys),
    sdk: async () => ofBatches(await sendAll(sdk, keys.map(keyOf))),
  };
  for (const [name, contender] of [ofPage, ofBatch].flatMap(Object.entries))
    assert.deepEqual(await contender(), expected, name);

  const pageTimes = await race(ofPage, PAGE_ROUNDS);
  const batchTimes = await race({ ...ofBatch, sends: () => sendAll(idleSdk, storedKeys) }, PAGE_ROUNDS);
  return {
    ...ratios(pageTimes, 'baseline'),
    ...ratios(batchTimes, 'baseline'),
    getManyOverSdk: batchTimes.getMany / batchTimes.sdk,
  };
}

const thousand = (make) => Array.from({ length: 1000 }, (_, n) => make(n));

module.exports = {
  plain: () =>
    compare(Order, thousand(itemOf), ({ customerId, orderId }) => ({
      customerId: { S: customerId },
      orderId: { S: orderId },
    })),
  varied: () =>
    compare(TemplatedOrder, thousand(variedItemOf), ({ customerId, orderId }) => ({
      pk: { S: `customer#${customerId}` },
      sk: { S: `order#${orderId}` },
    })),
};
