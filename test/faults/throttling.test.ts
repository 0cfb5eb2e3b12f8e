import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { defineModel, increment } from 'dynamapper';
import { backfill, exportTable, importTable } from 'dynamapper/admin';
import { failure, harness, itTransacts, make, newId, range } from '../support/engine';
import { errorBody, faultProxy } from '../support/fault-proxy';
import { capacity } from '../support/like-aws';

const { mapper: direct, mapperWith } = harness();
const proxy = faultProxy();
const limited = () => mapperWith({ client: proxy.client() });
const folder = mkdtempSync(join(tmpdir(), 'throttling-'));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => jest.restoreAllMocks());

async function filled(count) {
  const table = `rows${newId()}`;
  const attributes = { id: { keyType: 'HASH' }, n: { type: 'Number' } } as const;
  const Row = defineModel(class Row {}, { table, attributes });
  const twice = { type: 'Number', computed: { from: ['n'], value: ({ n }) => n * 2 } } as const;
  const Doubled = defineModel(class Doubled {}, { table, attributes: { ...attributes, twice } });
  await direct.createTable(Row);
  await direct.batchPut(range(count).map((id) => make(Row, { id: `r${id}`, n: 1 })));
  const file = join(folder, `${table}.jsonl`);
  const linesFor = (items) => {
    writeFileSync(
      file,
      range(items)
        .map((id) => JSON.stringify({ id: { S: `i${id}` } }))
        .join('\n'),
    );
    return file;
  };
  return { table, Row, Doubled, file, linesFor };
}

/** From now on, each reading of the clock is ten seconds later. */
function hurryTheClock() {
  let now = Date.now();
  jest.spyOn(Date, 'now').mockImplementation(() => (now += 10_000));
}

it('finishes all long work through twelve seconds in which every request is throttled', async () => {
  const [exported, refreshed, deleted, patched, imported] = await Promise.all([40, 40, 40, 40, 0].map(filled));
  const units = { read: 0, write: 0 };
  proxy.layers.push(capacity(units));
  const mapper = limited();
  const results = await Promise.all([
    exportTable(mapper, exported.table, exported.file),
    backfill(mapper, [refreshed.Doubled]),
    mapper.scan(deleted.Row).deleteAll(),
    mapper.scan(patched.Row).patchAll({ n: increment(1) }),
    importTable(mapper, imported.table, imported.linesFor(40)),
    setTimeout(12_000).then(() => Object.assign(units, { read: 1e6, write: 1e6 }) && proxy.log.length),
  ]);
  expect(results.slice(0, 5)).toMatchObject([
    { items: 40 },
    { updated: 40 },
    { deleted: 40 },
    { patched: 40 },
    { items: 40 },
  ]);
  expect(readFileSync(exported.file, 'utf8').trim().split('\n')).toHaveLength(40);
  expect(await direct.count(patched.Row, undefined, { filter: { n: 2 } })).toBe(40);
  // Five tasks that did not slow down would have sent thousands.
  expect(results[5]).toBeLessThan(600);
});

it('imports into five write units', async () => {
  const { table, Row, linesFor } = await filled(0);
  const bucket = capacity({ write: 5 });
  proxy.layers.push(bucket);
  expect((await importTable(limited(), table, linesFor(60))).items).toBe(60);
  expect([await direct.count(Row), bucket.throttled > 0]).toEqual([60, true]);
});

it('speeds up again after throttling', async () => {
  const { Row } = await filled(200);
  const units = { write: 0 };
  proxy.layers.push(capacity(units), (operation, input, next) => setTimeout(10).then(() => next(operation, input)));
  const deleting = limited().scan(Row).deleteAll();
  await setTimeout(1000);
  [units.write, proxy.mostInFlight] = [1e6, 0];
  expect((await deleting).deleted).toBe(200);
  expect(proxy.mostInFlight).toBeGreaterThanOrEqual(6);
});

itTransacts('waits out throttled transactions too', async () => {
  const { Row } = await filled(12);
  proxy.layers.push(capacity({ write: 5 }));
  await limited()
    .scan(Row)
    .patchAll({ n: increment(1) }, { exactlyOnce: true, maxAttempts: 1 });
  expect(await direct.count(Row, undefined, { filter: { n: 2 } })).toBe(12);
});

it('goes on with a backfill whose write is in doubt', async () => {
  const { Doubled } = await filled(1);
  const faults = ['refuse500', ...range(3).map(() => 'throttle')];
  proxy.fault = (operation) => operation === 'UpdateItem' && faults.shift();
  expect(await backfill(limited(), [Doubled])).toMatchObject({ scanned: 1, updated: 1 });
});

it('stops waiting when it is aborted', async () => {
  const { Row } = await filled(3);
  proxy.layers.push(capacity({ write: 0 }));
  const error = await failure(
    limited()
      .scan(Row)
      .deleteAll({ abortSignal: AbortSignal.timeout(500) }),
  );
  expect([error.name, error.cause.name, error.unprocessed.length]).toEqual(['BatchIncompleteError', 'TimeoutError', 3]);
});

describe('after minutes with no progress', () => {
  const STALLED = 'throttled every request for 5 minutes';

  it('an export and an import say to run them again', async () => {
    const { table, file, linesFor } = await filled(3);
    proxy.layers.push(capacity({ read: 0, write: 0 }));
    hurryTheClock();
    await expect(exportTable(limited(), table, file)).rejects.toThrow(new RegExp(`${STALLED}.*run the export again`));
    expect(existsSync(file)).toBe(false);
    await expect(importTable(limited(), table, linesFor(3))).rejects.toThrow(new RegExp(`${STALLED}.*again is safe`));
  });

  it('a backfill gives its checkpoint', async () => {
    const { Doubled } = await filled(40);
    const units = { write: 1e6 };
    proxy.layers.push(capacity(units));
    hurryTheClock();
    const error = await failure(backfill(limited(), [Doubled], { onProgress: () => (units.write = 0) }));
    expect(error.message).toMatch(new RegExp(`${STALLED}.*checkpoint`));
    jest.restoreAllMocks();
    proxy.layers.length = 0;
    const onProgress = jest.fn();
    expect((await backfill(limited(), [Doubled], { checkpoint: error.checkpoint, onProgress })).scanned).toBe(40);
    expect(onProgress.mock.calls.length).toBeLessThan(4);
    expect(await direct.count(Doubled, undefined, { filter: { twice: 2 } })).toBe(40);
  });

  it.each(['read', 'write'])('a patchAll that cannot %s can be resumed, with no item patched twice', async (kind) => {
    const { Row } = await filled(60);
    const units = {};
    proxy.layers.push(capacity(units));
    hurryTheClock();
    const changes = { n: increment(1) };
    const onProgress = ({ processed }) => processed >= 5 && (units[kind] = 0);
    const error = await failure(limited().scan(Row, { pageSize: 10 }).patchAll(changes, { onProgress }));
    expect(error.message).toMatch(new RegExp(`${STALLED}.*unprocessed.*cursor`));
    jest.restoreAllMocks();
    for (const key of error.unprocessed) await direct.patch(Row, key, changes);
    await direct.scan(Row, { cursor: error.cursor }).patchAll(changes);
    expect(await direct.count(Row, undefined, { filter: { n: 2 } })).toBe(60);
  });
});

describe('what ran out', () => {
  const arn = 'arn:aws:dynamodb:us-east-1:000000000000:table/orders';
  const throttling = (name, property, reason, resource, times) => {
    proxy.layers.push((operation, input, next) =>
      times-- > 0 ? [400, errorBody(name, { [property]: [{ reason, resource }] })] : next(operation, input),
    );
  };

  it.each([
    [
      'ProvisionedThroughputExceededException',
      'ThrottlingReasons',
      'IndexWriteProvisionedThroughputExceeded',
      'byStatus',
      'Writes to index byStatus of table orders are over its provisioned capacity.',
    ],
    [
      'ThrottlingException',
      'throttlingReasons',
      'TableWriteMaxOnDemandThroughputExceeded',
      undefined,
      'Writes to table orders are over its maxThroughput.',
    ],
    [
      'RequestLimitExceeded',
      'ThrottlingReasons',
      'TableReadAccountLimitExceeded',
      undefined,
      "Reads of table orders are over the account's quota.",
    ],
    [
      'ThrottlingException',
      'throttlingReasons',
      'TableReadKeyRangeThroughputExceeded',
      undefined,
      'Reads of table orders are over the limit of one partition',
    ],
  ])('is in a %s with %s of %s, and in the error of a batch', async (name, property, reason, index, sentence) => {
    const { Row } = await filled(0);
    const resource = index ? `${arn}/index/${index}` : arn;
    throttling(name, property, reason, resource, Infinity);
    const error = await failure(limited().put(make(Row, { id: 'a' })));
    expect(error).toMatchObject({ name, throttlingReasons: [{ reason, resource, table: 'orders', index }] });
    expect(error.message).toContain(sentence);
    await expect(limited().batchPut([make(Row, { id: 'a' })], { maxAttempts: 1 })).rejects.toThrow(sentence);
  });

  it('reaches onRequest, though a later attempt succeeds', async () => {
    const { Row } = await filled(0);
    const events = [];
    const observed = mapperWith({ client: proxy.client(), onRequest: (event) => events.push(event) });
    const reason = 'TableReadKeyRangeThroughputExceeded';
    throttling('ThrottlingException', 'throttlingReasons', reason, arn, 1);
    await observed.find(Row, { id: 'a' });
    await observed.find(Row, { id: 'a' });
    expect(events).toMatchObject([
      { throttled: 1, error: undefined, throttlingReasons: [{ reason, table: 'orders' }] },
      { throttled: 0, throttlingReasons: [] },
    ]);
  });
});
