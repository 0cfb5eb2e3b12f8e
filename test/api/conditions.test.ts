import fc from 'fast-check';
import * as is from 'dynamapper';
import { and, inList, LimitExceededError, mongoFilter, not, or, path, ref, size } from 'dynamapper';
import { harness, make, needs, range } from '../support/engine';
import { Order } from '../support/shop';

const { mapper, sent } = harness(Order);
const select = async (filter, customerId = 'c') => (await mapper.query(Order, { customerId }, { filter }).toArray()).map(({ orderId }) => orderId).join('');

beforeAll(() => mapper.batchPut([
  { orderId: 'a', total: 5, paid: 5, note: 'gift wrap', address: { city: 'Oslo' }, lines: [{ sku: 's', qty: 2 }], tags: new Set(['x']), placedAt: new Date(0),
    extra: { 'a.b': 1, 'a-b': 1, 'a b': 1, 'a/b': 1, size: 1 } },
  { orderId: 'b', total: 20, paid: 5, address: { city: 'Bern' }, lines: [{ sku: 's', qty: 1 }, { sku: 't', qty: 1 }], placedAt: new Date(1e12), extra: { $gt: 1 } },
  { orderId: 'c', extra: { type: 'Equals', object: 1 } },
].map((values) => make(Order, { customerId: 'c', ...values }))));

it.each([
  [{}, 'abc'],
  [{ total: 5, paid: 5 }, 'a'],
  [{ 'address.city': is.beginsWith('O') }, 'a'],
  [{ 'lines[0].qty': is.greaterThan(1) }, 'a'],
  [{ placedAt: is.between(new Date(1), new Date(2e12)) }, 'b'],
  [{ total: is.greaterThan(ref('paid')) }, 'b'],
  [{ lines: size(2) }, 'b'],
  [{ note: size(is.between(1, 9)) }, 'a'],
  [{ tags: is.contains('x'), note: is.contains('wrap') }, 'a'],
  [{ total: is.attributeNotExists() }, 'c'],
  [{ total: null }, 'c'],
  [{ total: is.notEquals(5) }, 'bc'],
  [{ extra: is.attributeType('M'), tags: is.attributeExists() }, 'a'],
  [{ [path('extra', 'a.b')]: 1, 'extra.a-b': 1, 'extra.a b': 1, 'extra.a/b': 1, 'extra.size': 1 }, 'a'],
  [not(or({ total: 5 }, and({ total: 20 }, { paid: 5 }))), 'c'],
  [and(and(or({ total: 20 })), not(not({ paid: 5 }))), 'b'],
  [or({ total: 5 }, { ...is.equals(20), subject: 'total' }), 'ab'],
  [{ total: inList() }, ''],
  [not({ total: inList() }), 'abc'],
  [{ total: inList(...range(250).reverse()) }, 'ab'],
  [mongoFilter({ total: { $gt: 1, $lte: 5 } }), 'a'],
  [mongoFilter({ $or: [{ total: { $eq: 20 } }, { total: { $exists: false } }] }), 'bc'],
  [mongoFilter({ $nor: [{ total: { $in: [5] } }], total: { $nin: [20], $ne: 7 } }), 'c'],
  [mongoFilter({ $and: [{ total: { $between: [1, 30], $gte: 5, $lt: 21, $type: 'N' } }, { lines: { $size: 1 } }] }), 'a'],
  [mongoFilter({ note: { $not: { $beginsWith: 'gift' } }, $not: { tags: { $contains: 'x' } } }), 'bc'],
])('selects by condition %#', async (filter, expected) => expect(await select(filter)).toBe(expected));

needs('comparing maps')('takes plain data for a value, whatever its keys', async () => {
  expect(await select({ extra: JSON.parse('{"$gt":1}') })).toBe('b');
  expect(await select({ extra: JSON.parse('{"type":"Equals","object":1}') })).toBe('c');
  await expect(select({ total: JSON.parse('{"type":"GreaterThan","object":0}') })).rejects.toThrow(/Order\.total: expected a number, got an object/);
});

it('keeps names and values out of the text of an expression', () => {
  const { FilterExpression } = mapper.requests.scan(Order, { filter: { [path('extra', 'x) OR (y')]: ':1 OR #0' } });
  expect(FilterExpression).toBe('#0.#1 = :0');
});

it('fails a write whose condition can never hold', async () => {
  await expect(mapper.delete(Order, { customerId: 'c', orderId: 'a' }, { condition: { total: inList() } })).rejects.toThrow(is.ConditionFailedError);
});

it.each([
  [{ total: undefined }, /Order\.total: the value is undefined/],
  [{ totl: 1 }, /Order has no mapped property "totl"/],
  [{ 'address.town': 'x' }, /Order\.address has no mapped property "town"\. It has city, zip/],
  [{ total: is.between(9, 1) }, /the lower bound first/],
  [{ total: is.increment(1) }, /increment does not fit here/],
  [{ orderId: 'a' }, /Order\.orderId: it is a key of the table.*Move it to the key condition/],
])('explains bad condition %# with no request', async (filter, message) => {
  await expect(select(filter)).rejects.toThrow(message);
  expect(sent).toEqual([]);
});

it('refuses an operator that mongoFilter does not have', () => {
  expect(() => mongoFilter({ note: { $regex: 'a' } })).toThrow(/"\$regex" is not supported/);
  expect(() => mongoFilter({ $where: 'a' })).toThrow(/"\$where" is not supported/);
});

it.each([
  [or(...range(160).map((total) => ({ total }))), /319 operators.*300/],
  [{ total: inList(...range(1000)) }, /\d+ bytes.*4096/],
  [range(100_000).reduce((inner) => not(inner), { total: 1 } as object), /more than 200 levels/],
  [{ ['extra' + '.a'.repeat(40)]: 1 }, /more than 32 levels/],
])('refuses oversized condition %# with no request', async (filter, message) => {
  await expect(select(filter)).rejects.toThrow(message);
  await expect(select(filter)).rejects.toThrow(LimitExceededError);
  expect(sent).toEqual([]);
});

needs('size of a missing attribute')('selects what a plain predicate selects, for random items and conditions', async () => {
  const [small, word] = [fc.integer({ min: -2, max: 3 }), fc.constantFrom('a', 'ab', 'b', 'ba', 'é')];
  const values = fc.record({
    total: small, paid: small, note: word, address: fc.record({ city: word }), tags: fc.uniqueArray(word, { minLength: 1 }).map((list) => new Set(list)),
    lines: fc.array(fc.record({ qty: small }), { maxLength: 3 }), placedAt: small.map((n) => new Date(1e12 + n)),
  }, { requiredKeys: [] });
  const rows = fc.sample(values, { seed: 4, numRuns: 40 }).map((each, n) => make(Order, { ...each, customerId: 'random', orderId: `${100 + n},` }));
  await mapper.batchPut(rows);

  const subjects = [['total', (o) => o.total, small], ['lines[1].qty', (o) => o.lines?.[1]?.qty, small], ['note', (o) => o.note, word],
    ['address.city', (o) => o.address?.city, word], ['placedAt', (o) => o.placedAt, small.map((n) => new Date(1e12 + n))]] as const;
  const same = (a, b) => a !== undefined && a.valueOf() === b.valueOf();
  const predicates = [
    (x) => [is.equals(x), (v) => same(v, x)], (x) => [is.notEquals(x), (v) => !same(v, x)], (x) => [is.lessThan(x), (v) => v < x],
    (x) => [is.lessThanOrEqualTo(x), (v) => v <= x], (x) => [is.greaterThan(x), (v) => v > x], (x) => [is.greaterThanOrEqualTo(x), (v) => v >= x],
    (x, y) => (x <= y ? [is.between(x, y), (v) => v >= x && v <= y] : [inList(x, y), (v) => same(v, x) || same(v, y)]),
    () => [is.attributeExists(), (v) => v !== undefined],
  ];
  const leaf = fc.oneof(
    ...subjects.map(([at, read, operand]) => fc.tuple(fc.constantFrom(...predicates), operand, operand).map(([build, x, y]) => {
      const [predicate, test] = build(x, y);
      return [{ [at]: predicate }, (o) => test(read(o))];
    })),
    word.map((x) => [{ note: is.beginsWith(x) }, (o) => !!o.note?.startsWith(x)]),
    word.map((x) => [{ tags: is.contains(x) }, (o) => !!o.tags?.has(x)]),
    small.map((x) => [{ lines: size(is.greaterThan(x)) }, (o) => o.lines?.length > x]),
    fc.constant([{ total: is.lessThan(ref('paid')) }, (o) => o.total < o.paid]),
  );
  const { condition } = fc.letrec((tie) => ({
    condition: fc.oneof({ maxDepth: 3 }, leaf,
      fc.array(tie('condition'), { maxLength: 3 }).map((parts) => [and(...parts.map(([c]) => c)), (o) => parts.every(([, test]) => test(o))]),
      fc.array(tie('condition'), { maxLength: 3 }).map((parts) => [or(...parts.map(([c]) => c)), (o) => parts.some(([, test]) => test(o))]),
      tie('condition').map(([c, test]) => [not(c), (o) => !test(o)])),
  }));
  await fc.assert(fc.asyncProperty(condition, async ([filter, test]) => {
    expect(await select(filter, 'random')).toBe(rows.filter(test).map(({ orderId }) => orderId).join(''));
  }), { seed: 5, numRuns: 300 });
});
