import fc from 'fast-check';
import { BinarySet, NumberValue, NumberValueSet } from 'dynamapper';

const text = fc.string({ unit: 'grapheme', maxLength: 6 });
export const name = fc.oneof(
  fc.constantFrom('constructor', 'a.b', 'size', 'a b', '"', '0'),
  fc.string({ minLength: 1, maxLength: 4 }),
);
const number = fc.oneof(
  fc.integer(),
  fc.double({ min: -1e100, max: 1e100, noNaN: true }).filter((n) => Math.abs(n) > 1e-100),
);
const bytes = fc.uint8Array({ maxLength: 5 }).map((array) => Buffer.from(array));
const bigint = fc.bigInt({ min: -(10n ** 37n), max: 10n ** 37n });
const decimal = fc
  .tuple(fc.bigInt({ min: 1n, max: 10n ** 18n }), fc.bigInt({ min: 0n, max: 10n ** 17n }))
  .map(([whole, part]) => new NumberValue(`${whole}.${part}1`));
const date = (unit) => fc.integer({ min: -2e9, max: 2e9 }).map((n) => new Date(n * unit));
const few = (member, minLength = 0) => fc.array(member, { minLength, maxLength: 3 });
const entries = (member) => few(fc.tuple(name, member));
const free = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    text,
    number,
    fc.boolean(),
    fc.constant(null),
    bytes,
    few(text, 1).map((list) => new Set(list)),
    few(tie('value')),
    entries(tie('value')).map(Object.fromEntries),
  ),
})).value;

const leaves = [
  [{ type: 'String' }, text],
  [{ type: 'Number' }, number],
  [{ type: 'Boolean' }, fc.boolean()],
  [{ type: 'Binary' }, bytes],
  [{ type: 'Null' }, fc.constant(null)],
  [{ type: 'BigInt' }, bigint],
  [{ type: 'Decimal' }, decimal],
  [{ type: 'Date' }, date(1000)],
  [{ type: 'Date', format: 'millis' }, date(7)],
  [{ type: 'Date', format: 'iso' }, date(7)],
  [{ type: 'String', nullable: true }, fc.option(text)],
  [{ type: 'Any' }, free],
  [{}, fc.oneof(text, number, fc.boolean())],
  [{ type: 'Hash' }, entries(free).map(Object.fromEntries)],
  [{ type: 'Collection' }, few(free)],
  [{ type: 'Custom', marshall: (n) => ({ S: `#${n}` }), unmarshall: ({ S }) => Number(S.slice(1)) }, fc.integer()],
  [{ type: 'Set', memberType: 'String' }, few(text).map((list) => new Set(list))],
  [{ type: 'Set', memberType: 'Number' }, few(number).map((list) => new Set(list))],
  [{ type: 'Set', memberType: 'BigInt' }, few(bigint).map((list) => new Set(list))],
  [{ type: 'Set', memberType: 'Binary' }, few(bytes).map((list) => new BinarySet(list))],
  [{ type: 'Set', memberType: 'Decimal' }, few(decimal).map((list) => new NumberValueSet(list))],
];

const documentOf = (type) =>
  fc
    .uniqueArray(fc.tuple(name, type), { minLength: 1, maxLength: 5, selector: ([property]) => property })
    .map((fields) => [
      {
        type: 'Document',
        members: Object.fromEntries(
          fields.map(([property, [options]], at) => [property, { ...options, attributeName: `${at}${property}` }]),
        ),
      },
      fc
        .tuple(...fields.map(([property, [, value]]) => fc.option(value.map((each) => [property, each]))))
        .map((given) => Object.fromEntries(given.filter(Boolean))),
    ]);

/** Pairs of a declaration and an arbitrary for its values. */
const type = fc.letrec((tie) => ({
  type: fc.oneof(
    { maxDepth: 3 },
    { arbitrary: fc.constantFrom(...leaves), weight: 4 },
    tie('type').map(([memberType, value]) => [{ type: 'List', memberType }, few(value)]),
    tie('type').map(([memberType, value]) => [
      { type: 'Map', memberType },
      entries(value).map((list) => new Map(list)),
    ]),
    tie('type').map(([memberType, value]) => [{ type: 'Record', memberType }, entries(value).map(Object.fromEntries)]),
    few(tie('type')).map((members) => [
      { type: 'Tuple', members: members.map(([options]) => options) },
      fc.tuple(...members.map(([, value]) => value)),
    ]),
    documentOf(tie('type')),
  ),
})).type;

/** A schema, with values that fit it. */
export const schemaAndValues = documentOf(type).chain(([{ members }, values]) =>
  fc.tuple(fc.constant(members), values),
);

/** The same data with bigints as text, since Jest cannot report a bigint, and with sets in order. */
export function comparable(value) {
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || !value || value instanceof Date || ArrayBuffer.isView(value)) return value;
  if (value instanceof NumberValue) return `${value}d`;
  if (value instanceof Set) return { set: [...value].map((each) => JSON.stringify(comparable(each))).sort() };
  if (Array.isArray(value)) return value.map(comparable);
  return {
    [value instanceof Map ? 'map' : 'object']: [...(value instanceof Map ? value : Object.entries(value))]
      .filter(([, each]) => each !== undefined)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(comparable),
  };
}
