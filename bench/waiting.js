const assert = require('node:assert/strict');
const { setTimeout } = require('node:timers/promises');
const { DynamoDBClient } = require('@aws-sdk/client-dynamodb');
const { DataMapper } = require('..');
const { canned } = require('./canned');
const { race } = require('./measure');
const { Order, itemOf, readByHand } = require('./order');

const LATENCY = 10;
const numberOf = ({ orderId }) => Number(orderId.S.slice(5));
const ordersTo = (count) => Array.from({ length: count }, (_, n) => readByHand(itemOf(n)));

/** A table that holds `size` orders, in pages of `pageSize`. Items are kept as text, so answering costs little. */
function table(size, pageSize, latency, more = {}) {
  const texts = Array.from({ length: Math.min(size, 10_000) }, (_, n) => JSON.stringify(itemOf(n)));
  const text = (n) => texts[n % texts.length];
  const options = canned((operation, input) => {
    if (operation === 'BatchWriteItem') return {};
    if (operation === 'GetItem') return Buffer.from(`{"Item":${text(numberOf(input().Key))}}`);
    if (operation === 'BatchGetItem')
      return Buffer.from(
        `{"Responses":{"orders":[${input().RequestItems.orders.Keys.map((key) => text(numberOf(key)))}]}}`,
      );
    const { ExclusiveStartKey: start } = input();
    const from = start ? numberOf(start) + 1 : 0;
    const { customerId, orderId } = itemOf(from + pageSize - 1);
    const last = from + pageSize < size ? `,"LastEvaluatedKey":${JSON.stringify({ customerId, orderId })}` : '';
    return Buffer.from(`{"Items":[${Array.from({ length: pageSize }, (_, n) => text(from + n))}]${last}}`);
  }, latency);
  return new DataMapper({ client: new DynamoDBClient(options), ...more });
}

async function speedUp(before, after, expected, rounds = 3) {
  assert.deepEqual([await before(), await after()], [expected, expected]);
  const times = await race({ before, after }, { rounds, warmUp: 0 });
  return times.before / times.after;
}

async function waiting() {
  const [mapper, orders] = [table(10_000, 100, LATENCY), ordersTo(10_000)];
  const put = (concurrency) => async () => (await mapper.batchPut(orders, { concurrency })).processed;
  const get = (concurrency) => () => mapper.getMany(Order, orders, { concurrency });
  const scan = (prefetch) => async () => {
    let count = 0;
    for await (const page of mapper.scan(Order, { prefetch }).pages()) count += await setTimeout(LATENCY, page.length);
    return count;
  };
  const resolvers = (using) => () => Promise.all(orders.slice(0, 500).map((order) => using.get(order)));
  return {
    batchPut: await speedUp(put(1), put(undefined), 10_000),
    getMany: await speedUp(get(1), get(undefined), orders, 5),
    prefetch: await speedUp(scan(false), scan(true), 10_000),
    coalesce: await speedUp(
      resolvers(mapper),
      resolvers(table(10_000, 100, LATENCY, { coalesceGets: true })),
      orders.slice(0, 500),
      7,
    ),
  };
}

/** Runs in a process of its own, so that its peak memory is its own. */
async function scale(kind, count) {
  const size = Number(count);
  const mapper = table(size, 1000, 0);
  const start = performance.now();
  let done = 0;
  if (kind === 'scan') for await (const order of mapper.scan(Order)) done += Number(order.paid);
  else
    done = (
      await mapper.batchPut(
        (function* () {
          for (let n = 0; n < size; n++) yield readByHand(itemOf(n));
        })(),
      )
    ).processed;
  assert.equal(done, size);
  return { seconds: (performance.now() - start) / 1000, megabytes: process.resourceUsage().maxRSS / 1024 };
}

module.exports = { waiting, scale };
