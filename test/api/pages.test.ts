import fc from 'fast-check';
import { between, greaterThan, increment, InvalidCursorError, InvalidItemError, lessThan } from 'dynamapper';
import { failure, gather, harness, make, newId, range } from '../support/engine';
import { Account, Order } from '../support/shop';

const { mapper, mapperWith, sent, operations, store, raw } = harness(Order, Account);
const sealing = mapperWith({ cursorSecret: 'a secret for tests' });
const totals = (orders) => orders.map(({ total }) => total);

async function seed(count, customerId = newId()) {
  await mapper.batchPut(range(count).map((n) => make(Order, { customerId, orderId: `${1000 + n}`, status: customerId, total: n, paid: n, note: `n${n}` })));
  operations();
  return { customerId };
}
let key;
beforeAll(async () => (key = await seed(50)));

describe('limits', () => {
  it('counts the items after the filter', async () => {
    expect(totals(await mapper.query(Order, key, { filter: { paid: greaterThan(3) }, limit: 10 }).toArray())).toEqual(range(14).slice(4));
    expect(await mapper.query(Order, key, { limit: 0 }).toArray()).toEqual([]);
  });

  it('finds a last matching row in few requests', async () => {
    expect((await mapper.query(Order, key, { filter: { paid: 49 } }).first()).total).toBe(49);
    expect(sent.length).toBeLessThanOrEqual(2);
  });

  it('reads one row for first with no filter', async () => {
    const iterator = mapper.query(Order, key);
    expect([(await iterator.first()).total, iterator.scannedCount]).toEqual([0, 1]);
  });

  it('goes on after an empty page, and sums a count over pages', async () => {
    expect(totals(await mapper.query(Order, key, { filter: { paid: 45 }, pageSize: 5 }).toArray())).toEqual([45]);
    operations();
    expect(await mapper.count(Order, key, { pageSize: 20, filter: { paid: greaterThan(4) } })).toBe(45);
    expect(sent.map(({ Select }) => Select)).toEqual(['COUNT', 'COUNT', 'COUNT']);
  });

  it('stops a page at maxPages, with a cursor to go on from', async () => {
    const options = { filter: { paid: 45 }, pageSize: 10, limit: 5 };
    const { items, cursor } = await sealing.query(Order, key, { ...options, maxPages: 2 }).page();
    expect([items, sent.length]).toEqual([[], 2]);
    expect(totals((await sealing.query(Order, key, { ...options, cursor }).page()).items)).toEqual([45]);
    expect(sent[2].ExclusiveStartKey.orderId).toEqual({ S: '1019' });
  });

  it('is lazy, and answers overlapping calls in order', async () => {
    const iterator = mapper.query(Order, key, { pageSize: 2 });
    await Promise.resolve();
    expect(sent).toEqual([]);
    expect(totals((await Promise.all(range(5).map(() => iterator.next()))).map(({ value }) => value))).toEqual(range(5));
    expect(sent).toHaveLength(3);
  });

  it('queries a table with no range key', async () => {
    const { id } = await mapper.create(Account, { id: newId() });
    expect(await mapper.query(Account, { id }, { pageSize: 1, limit: 1 }).page()).toMatchObject({ items: [{ id }], cursor: undefined });
  });
});

describe('cursors', () => {
  const pageAt = (cursor, options = {}, using = mapper) => using.query(Order, key, { limit: 20, cursor, ...options }).page();

  it('go forward and backward, and are unset at either end', async () => {
    const first = await pageAt(undefined);
    const second = await pageAt(first.cursor);
    const third = await pageAt(second.cursor);
    expect([first.previousCursor, third.cursor, totals(third.items)]).toEqual([undefined, undefined, range(50).slice(40)]);
    const secondAgain = await pageAt(third.previousCursor);
    const firstAgain = await pageAt(secondAgain.previousCursor);
    expect([secondAgain.items, firstAgain.items, firstAgain.previousCursor]).toEqual([second.items, first.items, undefined]);
    expect((await pageAt(firstAgain.cursor)).items).toEqual(second.items);
    expect(first.cursor).toMatch(/^[\w-]+$/);
    expect((await pageAt(undefined, { limit: 50 })).cursor).toBeUndefined();
  });

  it('work under a projection that omits the keys', async () => {
    const { items, cursor } = await pageAt(undefined, { projection: ['note'], limit: 1 });
    expect(items).toEqual([{ note: 'n0' }]);
    expect((await pageAt(cursor, { projection: ['note'], limit: 1 })).items).toEqual([{ note: 'n1' }]);
  });

  it('are refused when malformed, oversized or foreign', async () => {
    const { cursor } = await pageAt(undefined);
    operations();
    for (const bad of ['nonsense', '{}', cursor.slice(0, -2), `${cursor.slice(0, 30)}A${cursor.slice(30)}`, 5]) {
      await expect(pageAt(bad)).rejects.toThrow(/cursor is malformed/);
    }
    await expect(pageAt('A'.repeat(50_000_000))).rejects.toThrow(/too long/);
    for (const options of [{ filter: { paid: 1 } }, { scanIndexForward: false }, { indexName: 'byTotal' }]) {
      await expect(pageAt(cursor, options)).rejects.toThrow(/belongs to another query/);
    }
    await expect(mapper.query(Order, { customerId: 'other' }, { cursor }).page()).rejects.toThrow(InvalidCursorError);
    await expect(mapper.scan(Order, { cursor }).page()).rejects.toThrow(InvalidCursorError);
    expect(sent).toEqual([]);
  });

  it('are encrypted and tamper-proof with a secret', async () => {
    const secret = mapperWith({ cursorSecret: 'a secret' });
    const { cursor } = await pageAt(undefined, {}, secret);
    const bytes = Buffer.from(cursor, 'base64url');
    expect(bytes.includes('orderId')).toBe(false);
    expect(totals((await pageAt(cursor, {}, mapperWith({ cursorSecret: 'a secret' }))).items)[0]).toBe(20);
    for (const at of range(bytes.length)) {
      const altered = Buffer.from(bytes.map((byte, index) => byte ^ Number(index === at)));
      await expect(pageAt(altered.toString('base64url'), {}, secret)).rejects.toThrow(InvalidCursorError);
    }
    await expect(pageAt(cursor, {}, mapperWith({ cursorSecret: 'another' }))).rejects.toThrow(/another cursorSecret/);
    await expect(pageAt((await pageAt(undefined)).cursor, {}, secret)).rejects.toThrow(InvalidCursorError);
  });

  it('yield every row once and in order, for random data, filters, limits and indexes', async () => {
    const rows = fc.array(fc.record({ total: fc.integer({ min: 0, max: 6 }), paid: fc.integer({ min: 0, max: 9 }) }), { maxLength: 25, size: 'max' });
    const options = fc.record({
      limit: fc.integer({ min: 1, max: 7 }), pageSize: fc.integer({ min: 1, max: 9 }), maxPages: fc.integer({ min: 1, max: 3 }), scanIndexForward: fc.boolean(),
      indexName: fc.constantFrom('byStatus', 'byTotal'), prefetch: fc.boolean(),
    }, { requiredKeys: ['limit'] });
    await fc.assert(fc.asyncProperty(rows, options, fc.option(fc.integer({ min: 0, max: 9 })), async (values, given, bound) => {
      const id = newId();
      const orders = values.map((each, n) => make(Order, { ...each, customerId: id, status: id, orderId: `${100 + n}`, note: `${each.paid}` }));
      await mapper.batchPut(orders);
      const query = (more) => (given.maxPages ? sealing : mapper).query(Order, given.indexName === 'byStatus' ? { status: id } : { customerId: id },
        { ...given, filter: bound === null ? undefined : { note: lessThan(`${bound}`) }, ...more });
      const ids = (list) => list.map(({ orderId }) => orderId);
      const whole = await query({ limit: undefined, maxPages: undefined, pageSize: undefined }).toArray();
      expect(ids(whole).sort()).toEqual(ids(orders.filter(({ paid }) => bound === null || paid < bound)));
      const sortKeys = whole.map((order) => (given.indexName ? order.total : Number(order.orderId)) * (given.scanIndexForward === false ? -1 : 1));
      expect(sortKeys).toEqual(sortKeys.toSorted((a, b) => a - b));

      let page = await query({}).page();
      const forward = [...page.items];
      while (page.cursor) {
        if (!given.maxPages) expect(page.items).toHaveLength(given.limit);
        forward.push(...(page = await query({ cursor: page.cursor }).page()).items);
      }
      const backward = [...page.items];
      while (page.previousCursor) backward.unshift(...(page = await query({ cursor: page.previousCursor }).page()).items);
      expect([ids(forward), ids(backward)]).toEqual([ids(whole), ids(whole)]);
    }), { seed: 6, numRuns: 80 });
  });
});

describe('resuming after a break', () => {
  const take = async (iterator, count) => {
    const items = [];
    for await (const item of iterator) if (items.push(item) === count) break;
    return items;
  };
  const options = { indexName: 'byStatus', pageSize: 7 };

  it.each([
    ['the same iterator', (iterator) => iterator],
    ['its cursor', ({ cursor }) => mapper.query(Order, { status: key.customerId }, { ...options, cursor })],
    ['its lastEvaluatedKey', ({ lastEvaluatedKey }) => mapper.query(Order, { status: key.customerId }, { ...options, startKey: JSON.parse(JSON.stringify(lastEvaluatedKey)) })],
  ])('skips no row, by %s', async (_, resume) => {
    const iterator = mapper.query(Order, { status: key.customerId }, { ...options, prefetch: true });
    expect(totals([...(await take(iterator, 10)), ...(await gather(resume(iterator)))])).toEqual(range(50));
  });

  it.each(['scanState', 'cursor'])('skips no row of a parallel scan, by %s', async (way) => {
    const scan = (more = {}) => mapper.parallelScan(Order, 5, { filter: key, pageSize: 30, concurrency: 3, ...more });
    const iterator = scan();
    const seen = [...(await take(iterator, 13)), ...(await scan({ [way]: JSON.parse(JSON.stringify(iterator[way])) }).toArray())];
    expect(totals(seen).sort((a, b) => a - b)).toEqual(range(50));
  });
});

describe('indexes', () => {
  it('hydrates the items behind a narrow index, in order, keeping the cursor', async () => {
    for (const [indexName, condition] of [['narrow', { status: key.customerId }], ['byTotal', key]] as const) {
      const narrow = await mapper.query(Order, condition, { indexName, limit: 6 }).toArray();
      expect(narrow[0].paid).toBeUndefined();
      const first = await mapper.query(Order, condition, { indexName, limit: 3, hydrate: true }).page();
      const second = await mapper.query(Order, condition, { indexName, limit: 3, hydrate: true, cursor: first.cursor }).page();
      expect([...first.items, ...second.items]).toEqual(await mapper.getMany(Order, narrow));
    }
  });

  it('drops mapper-wide strong reads on a global index, and refuses them on the call', async () => {
    const strong = mapperWith({ readConsistency: 'strong' });
    await strong.query(Order, { status: 'x' }, { indexName: 'byStatus' }).first();
    await strong.query(Order, key, { indexName: 'byTotal' }).first();
    const queries = sent.filter(({ operation }) => operation === 'Query');
    expect(queries.map(({ ConsistentRead }) => ConsistentRead)).toEqual([undefined, true]);
    await expect(mapper.query(Order, { status: 'x' }, { indexName: 'byStatus', readConsistency: 'strong' }).first()).rejects.toThrow(/byStatus is global/);
  });

  it.each([
    [{ status: 'x' }, {}, /Order\.status: it is not a key of the table/],
    [{ total: 1 }, { indexName: 'byStatus' }, /Order\.status: it is missing from the key condition/],
    [{ status: between('a', 'b') }, { indexName: 'byStatus' }, /a hash key takes a value/],
    [{ status: 'x' }, { indexName: 'byStatus', filter: { total: 1 } }, /Order\.total: it is a key of index byStatus/],
    [{ status: 'x' }, { indexName: 'narrow', filter: { paid: 1 } }, /Order\.paid: index narrow does not hold it/],
    [{ status: 'x' }, { indexName: 'narrow', projection: ['paid'] }, /Add hydrate: true/],
    [{ status: 'x' }, { indexName: 'nope' }, /has no index "nope"\. The class declares byStatus, byTotal, narrow/],
  ])('explains misfit %# before any query', async (condition, options, message) => {
    await expect(mapper.query(Order, condition, options).first()).rejects.toThrow(message);
    expect(operations()).not.toContain('Query');
  });
});

describe('work over a result', () => {
  it('deletes all, and counts', async () => {
    const own = await seed(40);
    expect(await mapper.query(Order, own, { filter: { paid: greaterThan(9) }, pageSize: 7 }).deleteAll()).toEqual({ deleted: 30, skipped: 0 });
    expect(await mapper.count(Order, own)).toBe(10);
  });

  it('patches each item once, even when the patch moves it along the index', async () => {
    const own = await seed(20);
    const query = mapper.query(Order, { status: own.customerId }, { indexName: 'byStatus', pageSize: 3 });
    expect(await query.patchAll({ total: increment(100) }, { concurrency: 2 })).toEqual({ patched: 20, skipped: 0 });
    expect(totals(await mapper.query(Order, own).toArray())).toEqual(range(20).map((n) => n + 100));
    await expect(query.patchAll({ total: 'x' })).rejects.toThrow(/^Order\.total: expected a number/);
  });

  it('skips an item that stops matching before its turn', async () => {
    const own = await seed(3);
    const racing = mapperWith({ client: { send: async (command) => {
      const output = await raw.send(command);
      if (output.Items) await mapper.patch(Order, { ...own, orderId: '1001' }, { paid: 99 });
      return output;
    } } });
    expect(await racing.query(Order, own, { filter: { paid: lessThan(5) } }).deleteAll()).toEqual({ deleted: 2, skipped: 1 });
  });
});

it('throws at a row that does not fit its class, or reports it and goes on', async () => {
  const own = await seed(5);
  await store(Order, { customerId: { S: own.customerId }, orderId: { S: '1002' }, paid: { S: 'x' } });
  const iterator = mapper.query(Order, own);
  expect(await failure(iterator.toArray())).toBeInstanceOf(InvalidItemError);
  expect([iterator.count, iterator.lastEvaluatedKey]).toEqual([0, undefined]);
  const reported = [];
  expect(totals(await gather(mapper.query(Order, own, { limit: 4, onInvalidItem: (error) => reported.push(error) })))).toEqual([0, 1, 3, 4]);
  expect(reported.map(({ path, key }) => [path, key.orderId.S])).toEqual([['paid', '1002']]);
});
