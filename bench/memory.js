// What stays in memory when one id, or one instance, is kept from each of many pages.
const assert = require('node:assert/strict');
const { setTimeout } = require('node:timers/promises');
const { DynamoDBClient } = require('@aws-sdk/client-dynamodb');
const { DataMapper, toItem } = require('..');
const { canned } = require('./canned');
const { cannedTable } = require('./canned-table');
const { Order } = require('./models');
const { itemOf, readByHand } = require('./order');

const [PAGES, PAGE_SIZE] = [1000, 100];
const idOf = (page) => `00000000-0000-4000-8000-${String(page).padStart(12, '0')}`;
/** A key and any other attribute are read by different code, so they take turns. */
const holderIn = (page) => (page % 2 ? 'orderId' : 'note');

const others = Array.from({ length: PAGE_SIZE - 1 }, (_, n) => JSON.stringify(itemOf(n + 1))).join();
const replyOf = (page) =>
  Buffer.from(`{"Items":[${JSON.stringify({ ...itemOf(0), [holderIn(page)]: { S: idOf(page) } })},${others}]}`);

let reply;
const mapper = new DataMapper({ client: new DynamoDBClient(canned(() => reply)) });

/** Each gives an attribute of the first item in `reply`. */
const READERS = {
  dynamapper: async (name) => (await mapper.query(Order, { customerId: 'customer-0001' }).toArray())[0][name],
  parsed: (name) => JSON.parse(reply.toString()).Items.map((item) => readByHand(item))[0][name],
  // This one does hold its pages, which shows that the measurement would see it.
  sliced(name) {
    const [text, opening] = [reply.toString(), `"${name}":{"S":"`];
    const from = text.indexOf(opening) + opening.length;
    return text.slice(from, text.indexOf('"', from));
  },
};

async function readPages(read) {
  const ids = [];
  let bytes = 0;
  for (let page = 0; page < PAGES; page++) {
    reply = replyOf(page);
    bytes += reply.length;
    ids.push(await read(holderIn(page)));
  }
  reply = undefined;
  return { ids, bytes };
}

/** Buffers are freed some time after the collection that finds them. */
async function settledUsage() {
  for (let pass = 0; pass < 3; pass++) await setTimeout(20, globalThis.gc());
  return process.memoryUsage();
}

/** In kB. */
async function kept(reader) {
  const read = READERS[reader];
  // A first pass keeps nothing, so that compiled code is not counted.
  await readPages(async (name) => void (await read(name)));
  const before = await settledUsage();
  const { ids, bytes } = await readPages(read);
  const after = await settledUsage();
  // Only now, since comparing a string can change how it is held.
  assert.deepEqual(
    ids,
    Array.from({ length: PAGES }, (_, page) => idOf(page)),
  );
  return {
    read: bytes / 1000,
    heap: (after.heapUsed - before.heapUsed) / 1000,
    outside: (after.external - before.external) / 1000,
  };
}

/** What `keep` leaves in memory, on the heap and outside it, in kB. */
async function leftBy(keep, check) {
  const before = await settledUsage();
  const all = await keep();
  const after = await settledUsage();
  check(all);
  return (after.heapUsed + after.external - before.heapUsed - before.external) / 1000;
}

/** One instance in a thousand is kept from a scan of a million, which is one from each page. In kB. */
async function keptInstances() {
  const [SIZE, EVERY] = [1_000_000, 1000];
  let latest;
  const table = (size) => cannedTable({ size, pageSize: EVERY, onReply: (bytes) => (latest = bytes) });
  const [small, large] = [table(50 * EVERY), table(SIZE)];

  async function scan(from, keep) {
    const all = [];
    let count = 0;
    for await (const order of from.scan(Order)) if (count++ % EVERY === 0) all.push(keep(order));
    latest = undefined;
    return all;
  }
  const itself = (order) => ({ order });
  // This does hold its page, as a snapshot would that was a slice of the reply and not a copy.
  const withSlice = (order) => ({ order, text: latest.toString('latin1').slice(0, 600) });
  // Only now, since that opens the snapshots. The table's items repeat after 10,000.
  const check = (all) => {
    assert.equal(all.length, SIZE / EVERY);
    all.forEach(({ order }, page) => assert.deepEqual(toItem(order), itemOf((page * EVERY) % 10_000)));
  };

  // A first pass keeps nothing, so that compiled code is not counted.
  await scan(small, () => undefined);
  const instances = await leftBy(() => scan(large, itself), check);
  const control = await leftBy(() => scan(large, withSlice), check);
  // Neither table may be freed while a figure is taken.
  assert.notEqual(small, large);
  return { instances, control };
}

module.exports = { kept, keptInstances };
