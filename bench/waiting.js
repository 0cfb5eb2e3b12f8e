const assert = require('node:assert/strict');
const { setTimeout } = require('node:timers/promises');
const { cannedTable } = require('./canned-table');
const { elapsed, race } = require('./measure');
const { Order } = require('./models');
const { itemOf, readByHand } = require('./order');

const LATENCY = 10;
const ordersTo = (count) => Array.from({ length: count }, (_, n) => readByHand(itemOf(n)));
const table = (mapperOptions) => cannedTable({ size: 10_000, pageSize: 100, latency: LATENCY }, mapperOptions);

async function speedUp(before, after, expected, rounds = 3) {
  assert.deepEqual([await before(), await after()], [expected, expected]);
  const times = await race({ before, after }, { rounds, warmUp: 0, clock: elapsed });
  return times.before / times.after;
}

async function waiting() {
  const [mapper, orders] = [table(), ordersTo(10_000)];
  const put = (concurrency) => async () => (await mapper.batchPut(orders, { concurrency })).processed;
  const get = (concurrency) => () => mapper.getMany(Order, orders, { concurrency });
  const scan = (prefetch) => async () => {
    let count = 0;
    for await (const page of mapper.scan(Order, { prefetch }).pages()) count += await setTimeout(LATENCY, page.length);
    return count;
  };
  const resolvers = (using) => () => Promise.all(orders.slice(0, 500).map((order) => using.get(order)));
  return {
    batchPut: await speedUp(put(1), put(undefined), 10_000, 1),
    getMany: await speedUp(get(1), get(undefined), orders),
    prefetch: await speedUp(scan(false), scan(true), 10_000),
    coalesce: await speedUp(resolvers(mapper), resolvers(table({ coalesceGets: true })), orders.slice(0, 500), 7),
  };
}

module.exports = { waiting };
