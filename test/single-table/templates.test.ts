import fc from 'fast-check';
import * as is from 'dynamapper';
import { defineModel, fromItem, toItem } from 'dynamapper';
import { harness, make, needs, newId } from '../support/engine';

const define = (template, attributes, options = {}) =>
  defineModel(class Row {}, {
    table: 'rows',
    hashKey: { name: 'pk', template: '{group}' },
    rangeKey: { name: 'sk', template, ...options },
    attributes: { group: {}, ...attributes },
  });
const Text = define('t#{a}#{b}', { a: {}, b: {} });
const { mapper, store } = harness(Text);
const sortKey = (type, values) => toItem(make(type, { group: 'g', ...values })).sk.S;

const text = fc.string({
  unit: fc.constantFrom('a', 'b', '#', '%', '2', '3', '_', ' ', '!', '$', 'é', '😀', '\uffff', 'A'),
  minLength: 1,
  maxLength: 3,
});
const number = fc.oneof(
  fc.integer({ min: -12, max: 12 }),
  fc.integer().map((n) => n / 8),
  fc.maxSafeInteger(),
);
const date = fc.date({ min: new Date(-1e12), max: new Date(1e13), noInvalidDate: true });

it('gives distinct keys for distinct parts, and parses them back', () => {
  const type = define('x#{a}_{b}#{n}#{d}#{c}', {
    a: {},
    b: {},
    c: {},
    n: { type: 'Number' },
    d: { type: 'Date', format: 'millis' },
  });
  const parts = fc.record({ a: text, b: text, n: number, d: date, c: text }, { noNullPrototype: true });
  const seen = new Map();
  fc.assert(
    fc.property(parts, (values) => {
      const sk = sortKey(type, values);
      expect(seen.get(sk) ?? values).toEqual(values);
      seen.set(sk, values);
      expect({ ...fromItem(type, { pk: { S: 'g' }, sk: { S: sk } }) }).toEqual({ group: 'g', ...values });
    }),
    { seed: 13, numRuns: 3000 },
  );
  expect(sortKey(Text, { a: 'x#y', b: 'z' })).not.toBe(sortKey(Text, { a: 'x', b: 'y#z' }));
});

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
describe.each([
  ['text', text, {}, byBytes],
  ['number', number, { type: 'Number' }, (a, b) => a - b],
  ['date', date, { type: 'Date', format: 'millis' }, (a, b) => a - b],
])('a range over a %s', (kind, values, options, order) => {
  it.each(['v#{v}', 'v#{v}#{rest}', '{v}#{rest}'])('selects exactly its rows in %s', async (template) => {
    const [type, group] = [define(template, { v: options, rest: {} }), newId()];
    const all = fc
      .sample(values, { seed: 14, numRuns: 60 })
      .filter((v, at, list) => list.findIndex((other) => !order(v, other)) === at);
    await mapper.batchPut(all.map((v) => make(type, { group, v, rest: 'r' })));
    const operand = fc.oneof(values, fc.constantFrom(...all));
    await fc.assert(
      fc.asyncProperty(operand, operand, fc.nat(5), async (x, y, choice) => {
        const [low, high] = [x, y].sort(order);
        const [predicate, test] = [
          [is.lessThan(x), (v) => order(v, x) < 0],
          [is.lessThanOrEqualTo(x), (v) => order(v, x) <= 0],
          [is.greaterThan(x), (v) => order(v, x) > 0],
          [is.greaterThanOrEqualTo(x), (v) => order(v, x) >= 0],
          [is.between(low, high), (v) => order(v, low) >= 0 && order(v, high) <= 0],
          kind === 'text' ? [is.beginsWith(x), (v) => v.startsWith(x)] : [x, (v) => !order(v, x)],
        ][choice] as never as [unknown, (v) => boolean];
        const found = (await mapper.query(type, { group, v: predicate }).toArray()).map(({ v }) => v);
        expect(kind === 'text' ? found.sort(order) : found).toEqual(all.filter(test).sort(order));
      }),
      { seed: 15, numRuns: 100 },
    );
  });
});

it('gives p1a and p2 above p1, and counts and pages them', async () => {
  const group = newId();
  await mapper.batchPut(['p1', 'p1a', 'p2'].map((a) => make(Text, { group, a, b: 'x' })));
  const key = { group, a: is.greaterThan('p1') };
  const { items, cursor } = await mapper.query(Text, key, { limit: 1 }).page();
  expect([...items, ...(await mapper.query(Text, key, { cursor }).toArray())].map(({ a }) => a)).toEqual(['p1a', 'p2']);
  expect(await mapper.count(Text, key)).toBe(2);
  expect(await mapper.query(Text, { group }, { startKey: { group, a: 'p1a', b: 'x' } }).toArray()).toMatchObject([
    { a: 'p2' },
  ]);
});

it('recovers a property that an item holds only inside its key', async () => {
  await store(Text, { pk: { S: 'bare' }, sk: { S: 't#x%23y#z' } });
  expect({ ...(await mapper.get(Text, { group: 'bare', a: 'x#y', b: 'z' })) }).toEqual({
    group: 'bare',
    a: 'x#y',
    b: 'z',
  });
});

it('keeps case unless casing is set', () => {
  expect([
    sortKey(Text, { a: 'A', b: 'b' }),
    sortKey(define('T#{a}', { a: {} }, { casing: 'lower' }), { a: 'A' }),
  ]).toEqual(['t#A#b', 't#a']);
});

it('writes keys as other tools do, and refuses what would be ambiguous or out of order', () => {
  const Raw = define('{a}#{n}', { a: {}, n: { type: 'Number' } }, { escape: false, encodeNumbers: false });
  expect(sortKey(Raw, { a: '50%', n: 7 })).toBe('50%#7');
  expect(() => sortKey(Raw, { a: 'x#y', n: 7 })).toThrow(/Row\.a: it holds "#", which would make the key ambiguous/);
  expect(() => sortKey(define('{n}', { n: { type: 'Number' } }), { n: 1e21 })).toThrow(
    /Row\.n: a key template orders numbers of up to 20 digits/,
  );
});

needs('multi-attribute keys')('creates, queries and pages a native multi-attribute index', async () => {
  const Match = defineModel(class Match {}, {
    table: 'matches',
    indexes: { byRound: { hashKey: ['cup', 'region'], rangeKey: ['round', 'id'] } },
    attributes: { id: { keyType: 'HASH' }, cup: {}, region: {}, round: { type: 'Number' } },
  });
  await mapper.createTable(Match);
  await mapper.batchPut(
    [
      [10, 'a'],
      [2, 'c'],
      [2, 'b'],
      [1, 'd'],
      [undefined, 'e'],
    ].map(([round, id]) => make(Match, { cup: 'c', region: 'r', round, id })),
  );
  const page = (key, cursor?) =>
    mapper.query(Match, { cup: 'c', region: 'r', ...key }, { indexName: 'byRound', limit: 2, cursor }).page();
  const first = await page({});
  expect([...first.items, ...(await page({}, first.cursor)).items].map(({ id }) => id)).toEqual(['d', 'b', 'c', 'a']);
  expect((await page({ round: 2, id: is.greaterThan('b') })).items).toMatchObject([{ id: 'c' }]);
  await expect(page({ id: 'b' })).rejects.toThrow(/every key part before it/);
});
