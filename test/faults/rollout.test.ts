import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  ConditionFailedError,
  DataMapper,
  defineModel,
  increment,
  InvalidItemError,
  UnknownOutcomeError,
} from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { binary } from '../support/cli';
import { node, scratch } from '../support/compile';
import { childEnv, failure, harness, itTransacts, newId, range } from '../support/engine';
import { ALL_FAULTS, faultProxy, seeded } from '../support/fault-proxy';
import { N, S } from '../support/one-table';

const { mapper, raw, prefix, tableOf, store, stored } = harness();
const proxy = faultProxy();

// One upgrade renames an attribute. The other changes a unit in place, so that it shows if it is applied twice, or if
// the older release adds to its result.
const upgrades = [({ name, ...item }) => ({ ...item, title: name }), (item) => ({ ...item, total: item.total * 100 })];
const attributes = (name) => ({ id: { keyType: 'HASH' }, [name]: { type: 'String' }, total: { type: 'Number' } });
const define = (definition) =>
  defineModel(class Account {}, definition as never) as new () => { id: string; total: number };

async function releases(count, earlier = {}) {
  const table = newId();
  const Earlier = define({ table, attributes: attributes('name'), ...earlier });
  const Later = define({ table, attributes: attributes('title'), upgrades });
  await mapper.createTable(Earlier);
  const ids = range(count).map((n) => `a${n}`);
  for (const id of ids) await store(Earlier, { id: S(id), name: S(id), total: N(1) });
  const models = `exports.Account = require('dynamapper').defineModel(class Account {}, {
    table: '${table}', attributes: ${JSON.stringify(attributes('title'))}, upgrades: [${upgrades.join()}] });`;
  return { Earlier, Later, ids, models };
}
const current = (id, total) => ({ id: S(id), title: S(id), total: N(total), _schema: N(2) });
const rowsOf = async (type) =>
  Object.fromEntries(
    (await raw.scan({ TableName: tableOf(type), ConsistentRead: true })).Items.map((item) => [item.id.S, item]),
  );
const flaky = () => new DataMapper({ client: proxy.client(), tableNamePrefix: prefix });

it.each([
  ['has never heard of upgrades', {}],
  ['declares none yet', { upgrades: [] }],
])('loses no increment beside a release that %s, though the backfill is killed and resumed', async (_, earlier) => {
  const { Earlier, Later, ids, models } = await releases(80, earlier);
  const totals = Object.fromEntries(ids.map((id) => [id, 100]));
  const outcomes = { earlier: 0, later: 0, refused: 0 };

  async function add(type, id, mutates = false) {
    try {
      if (mutates) await mapper.mutate(type, { id }, (account: { total: number }) => void account.total++);
      else await mapper.patch(type, { id }, { total: increment(1) });
      totals[id] += type === Earlier ? 100 : 1;
      outcomes[type === Earlier ? 'earlier' : 'later']++;
    } catch (error) {
      if (type === Earlier && error instanceof InvalidItemError) outcomes.refused++;
      else if (!(error instanceof ConditionFailedError && error.reason === 'version')) throw error;
    }
  }

  let isRollingOut = true;
  // The later release keeps to some of the items, which leaves the others to the backfill.
  const writing = Promise.all(
    [Earlier, Earlier, Later, Later].map(async (type, at) => {
      const random = seeded(at + 1);
      while (isRollingOut) await add(type, ids[Math.floor(random() * (type === Later ? 16 : 80))], at % 2 === 1);
    }),
  );
  writing.catch(() => undefined);

  const folder = scratch({ 'models.js': models });
  const checkpoint = join(folder, 'dynamapper-backfill.json');
  const command = [
    binary,
    'backfill',
    '--models',
    'models.js',
    '--endpoint',
    proxy.url(),
    '--region',
    'us-east-1',
    '--prefix',
    prefix,
  ];
  const options = { cwd: folder, env: { ...childEnv, AWS_EC2_METADATA_DISABLED: 'true' } };
  const child = spawn(process.execPath, command, { ...options, stdio: 'ignore' });
  const overtaken = new Set();
  proxy.fault = async (operation, { Key }) => {
    if (operation !== 'UpdateItem') return;
    // It dies with a write on its way, which is applied all the same.
    if (existsSync(checkpoint)) child.kill('SIGKILL');
    // The earlier release gets in between the read and the write of every other item.
    if (/[02468]$/.test(Key.id.S) && overtaken.size < overtaken.add(Key.id.S).size) await add(Earlier, Key.id.S);
  };
  try {
    expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
    expect(Object.values(await rowsOf(Later)).some((item) => !item['_schema'])).toBe(true);
    const { code, stdout, stderr } = await node(command, options);
    expect([code, stderr]).toEqual([0, expect.stringContaining('Resuming')]);
    expect(stdout).toContain('Read 80 items');
    await add(Earlier, ids.at(-1));
  } finally {
    isRollingOut = false;
    child.kill('SIGKILL');
    await writing;
  }
  expect(await rowsOf(Later)).toEqual(Object.fromEntries(ids.map((id) => [id, current(id, totals[id])])));
  expect([existsSync(checkpoint), Object.values(outcomes).includes(0)]).toEqual([false, false]);
});

describe('when the reply to the write that stores an upgrade is lost', () => {
  /** Drops the reply to the first write that the engine accepts. */
  function loseReply() {
    let isLost = false;
    proxy.layers.push(async (name, sent, next) => {
      const reply = await next(name, sent);
      if (isLost || reply[0] !== 200 || !/Update|Write/.test(name)) return reply;
      isLost = true;
      throw new Error('lost');
    });
  }

  it('a patch says that its outcome is unknown, and is not applied again', async () => {
    const { Later } = await releases(1);
    loseReply();
    expect(await failure(flaky().patch(Later, { id: 'a0' }, { total: increment(1) }))).toBeInstanceOf(
      UnknownOutcomeError,
    );
    expect(await stored(Later, { id: 'a0' })).toEqual(current('a0', 101));
  });

  itTransacts('a patch with exactlyOnce finds out', async () => {
    const { Later } = await releases(1);
    loseReply();
    expect((await flaky().patch(Later, { id: 'a0' }, { total: increment(1) }, { exactlyOnce: true })).total).toBe(101);
    expect(await stored(Later, { id: 'a0' })).toEqual(current('a0', 101));
  });
});

it('upgrades each item once when two backfills race over a faulty network', async () => {
  const { Later, ids } = await releases(40);
  proxy.randomly(7, 0.08, ALL_FAULTS);
  await Promise.all([backfill(flaky(), [Later]), backfill(flaky(), [Later])]);
  expect(await rowsOf(Later)).toEqual(Object.fromEntries(ids.map((id) => [id, current(id, 100)])));
  expect(proxy.log.some(({ fault }) => fault)).toBe(true);
});
