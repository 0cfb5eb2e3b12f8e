import fc from 'fast-check';
import * as is from 'dynamapper';
import { AttributeValue, defineModel } from 'dynamapper';
import { harness, needs } from '../support/engine';
import { N, S } from '../support/one-table';

// Two classes read the same rows. DynamoDB filters for the first. The second has an upgrade that changes nothing, so every
// row is let through, and the mapper judges it.

const attributes = { id: { keyType: 'HASH' }, a: { type: 'Any' }, b: { type: 'Any' } } as const;
const ByDynamoDb = defineModel(class Row {}, { table: 'values', attributes });
const ByMapper = defineModel(class Row {}, { table: 'values', attributes, upgrades: [(item) => item] });
const { mapper, store } = harness(ByDynamoDb);

// The last two sort one way in UTF-8 and the other in UTF-16.
const texts = fc.constantFrom('', 'a', 'ab', 'b', 'B', '1', 'é', '\uFF5E', '😀');
const numbers = fc.constantFrom('0', '1', '2', '-1', '1.5', '10', '1e21', '0.30000000000000000001', '0.3');
const bytes = fc.constantFrom([], [0], [1], [1, 2], [2], [255]).map((each) => Buffer.from(each));
const setOf = (member, tag) =>
  fc
    .uniqueArray(member, { minLength: 1, maxLength: 2, selector: (each) => String([...each]) })
    .map((members) => ({ [tag]: members }));
const ordered = [texts.map(S), numbers.map(N), bytes.map((B) => ({ B }))];
const scalar = fc.oneof(
  ...ordered,
  fc.boolean().map((BOOL) => ({ BOOL })),
  fc.constant({ NULL: true }),
);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    scalar,
    scalar,
    fc.oneof(setOf(texts, 'SS'), setOf(numbers, 'NS'), setOf(bytes, 'BS')),
    fc.array(tie('value'), { maxLength: 2 }).map((L) => ({ L })),
    fc.dictionary(fc.constantFrom('x', 'y'), tie('value'), { maxKeys: 2, noNullPrototype: true }).map((M) => ({ M })),
  ),
}));

const items = fc.sample(fc.record({ a: value, b: value }, { requiredKeys: [], noNullPrototype: true }), {
  seed: 1,
  numRuns: 150,
});

const marshalled = (form) => form.map((each) => new AttributeValue(each));
const any = marshalled(fc.oneof(value, fc.constantFrom(...items.flatMap(({ a }) => a ?? []))));
const comparable = fc.oneof(marshalled(fc.oneof(...ordered)), fc.constant(is.ref('b')));
const by = (predicates, operand) =>
  fc.tuple(fc.constantFrom(...predicates), operand).map(([predicate, given]) => predicate(given));
const ORDER = [is.lessThan, is.lessThanOrEqualTo, is.greaterThan, is.greaterThanOrEqualTo];
const predicate = fc.oneof(
  by([is.equals, is.notEquals], fc.oneof(any, comparable)),
  by(ORDER, comparable),
  by([is.contains], fc.oneof(marshalled(scalar), any, fc.constant(is.ref('b')))),
  by([is.beginsWith], fc.oneof(marshalled(fc.oneof(ordered[0], ordered[2])), fc.constant(is.ref('b')))),
  by([is.size], by([is.equals, is.notEquals, ...ORDER], fc.nat(4))),
  by([is.attributeType], fc.constantFrom('S', 'SS', 'N', 'NS', 'B', 'BS', 'BOOL', 'NULL', 'L', 'M')),
  fc.array(any, { minLength: 1, maxLength: 3 }).map((values) => is.inList(...values)),
  fc.constantFrom(
    is.attributeExists(),
    is.attributeNotExists(),
    is.between(0, 1.5),
    is.between('B', 'ab'),
    is.between(Buffer.of(1), Buffer.of(2)),
  ),
);
const { condition } = fc.letrec((tie) => ({
  condition: fc.oneof(
    { maxDepth: 2 },
    fc
      .tuple(fc.constantFrom('a', 'a', 'a', 'a.x', 'a[0]', 'a[1].y'), predicate)
      .map(([path, each]) => ({ [path]: each })),
    tie('condition').map((each) => is.not(each)),
    fc.tuple(fc.constantFrom(is.and, is.or), tie('condition'), tie('condition')).map(([join, a, b]) => join(a, b)),
  ),
}));

needs('comparisons as on DynamoDB')('judges a condition as DynamoDB Local does', async () => {
  for (const [at, item] of items.entries()) await store(ByDynamoDb, { id: S(`${at}`), ...item });
  const matching = async (type, filter) => (await mapper.scan(type, { filter }).toArray()).map(({ id }) => items[id]);
  let telling = 0;
  await fc.assert(
    fc.asyncProperty(condition, async (filter) => {
      const expected = await matching(ByDynamoDb, filter);
      if (expected.length && expected.length < items.length) telling++;
      expect(await matching(ByMapper, filter)).toEqual(expected);
    }),
    { seed: Number(process.env.LAWS_SEED ?? 1), numRuns: 300 },
  );
  expect(telling).toBeGreaterThan(100);
});
