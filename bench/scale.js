// CPU time and peak memory for a number of items. Each case needs a process of its own, so that the peak is its own.
const assert = require('node:assert/strict');
const { createReadStream } = require('node:fs');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { exportTable, importTable } = require('../dist/admin.cjs');
const { cannedTable } = require('./canned-table');
const { inTemporaryFolder, shortItemOf } = require('./files');
const { cpuTime } = require('./measure');
const { Order } = require('./models');
const { itemOf, numberOf, readByHand } = require('./order');
const { spawnCase } = require('./spawn');

/** Checking every item would take longer than the work, so one request or line in this many is checked. */
const SAMPLE = 100;
const check = (item, expectedOf) => assert.deepEqual(item, expectedOf(numberOf(item)));

/** `work` gives the number of items that it handled. */
async function measured(size, work) {
  const start = cpuTime();
  assert.equal(await work(), size);
  return { seconds: (cpuTime() - start) / 1000, megabytes: process.resourceUsage().maxRSS / 1024 };
}

async function measuredWrites(size, expectedOf, work) {
  let requests = 0;
  const mapper = cannedTable({
    onWrite: (batch) => requests++ % SAMPLE || batch().forEach((item) => check(item, expectedOf)),
  });
  const figures = await measured(size, () => work(mapper));
  assert.ok(requests >= size / 25);
  return figures;
}

const importing = (name, target) => (size) =>
  inTemporaryFolder((folder) => {
    const file = spawnCase(['files', 'writeOrders', folder, name, size]);
    return measuredWrites(size, shortItemOf, async (mapper) => (await importTable(mapper, target, file)).items);
  });

const cases = {
  scan(size) {
    const mapper = cannedTable({ size });
    return measured(size, async () => {
      let count = 0;
      for await (const order of mapper.scan(Order)) count += Number(order.paid);
      return count;
    });
  },
  batch(size) {
    function* orders() {
      for (let n = 0; n < size; n++) yield readByHand(itemOf(n));
    }
    return measuredWrites(size, itemOf, async (mapper) => (await mapper.batchPut(orders())).processed);
  },
  importJson: importing('short.json', 'orders'),
  importCsv: importing('short.csv', Order),
  export: (size) =>
    inTemporaryFolder(async (folder) => {
      const [mapper, file] = [cannedTable({ size }), join(folder, 'orders.json')];
      const figures = await measured(size, async () => (await exportTable(mapper, 'orders', file)).items);
      let lines = 0;
      for await (const line of createInterface(createReadStream(file)))
        if (lines++ % SAMPLE === 0) check(JSON.parse(line).Item, itemOf);
      assert.equal(lines, size);
      return figures;
    }),
};

module.exports = Object.fromEntries(Object.entries(cases).map(([name, run]) => [name, (count) => run(Number(count))]));
