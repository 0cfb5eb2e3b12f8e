import { defined, isSettable, mapValues, namesWhere, TAG, timeFor } from './description';

const day = (number, millis = 0) => Date.UTC(2024, 0, number, 3, 4, 5, millis);

const FREE_OBJECTS = [{ deep: [1, 'x'] }, { one: 1, two: { one: 'x', two: null } }, { one: 2, two: { one: 'y' } }];
const FREE_ARRAYS = [[], [1, 'x'], [{ one: true }, null]];
const POOLS = {
  String: ['ann', 'Bob', ' Cy ', 'a#b'],
  Number: [0, 1, 2, 5, 0.1, 12.25],
  BigInt: [0n, 3n, 2n ** 70n],
  Decimal: ['0.1', '4', '1.000000000000000000000001'],
  Boolean: [true, false],
  Binary: ['00ff', '61'],
  Date: [day(1), day(2, 678), day(2, 250), day(3)],
  Untyped: [1, 4, 'text', true, ...FREE_OBJECTS],
  Any: [2, 'text', ...FREE_OBJECTS, ...FREE_ARRAYS],
  Hash: FREE_OBJECTS,
  Collection: FREE_ARRAYS,
  Csv: [['a'], ['b', 'c']],
  Box: [1, 2, 3],
  Vector: ['0.1,2', '-1,0.333', '0,0'],
};
const OUT_OF_BOUNDS = { Number: [-1, 9000], Untyped: [-1, 9000], BigInt: [-2n], Decimal: ['-5'], Date: [86_400_000] };
const EXPIRIES = [Date.UTC(2100, 0, 1), Date.UTC(2100, 0, 1, 0, 0, 0, 250), Date.UTC(2100, 0, 1, 0, 0, 1)];
export const RECORD_KEYS = ['one', 'two', 'dot.ted'];

export const sorted = (members) => [...new Set(members)].sort();
export const drawMembers = (random, node, count) => sorted(random.some(POOLS[node.of], count));

/** A value for a node. Now and then it breaks a rule. */
export function drawValue(random, node) {
  if (node.nullable && random.chance(0.15)) return null;
  const count = () => random.pick([0, 1, 1, 1, 2, 2, 2, 2, 2, 3]);
  switch (node.type) {
    case 'Document':
      return drawObject(random, node);
    case 'Union': {
      const tag = random.pick(Object.keys(node.members));
      return { [TAG]: tag, ...drawObject(random, node.members[tag]) };
    }
    case 'List':
      return Array.from({ length: count() }, () => drawValue(random, node.member));
    case 'Tuple':
      return node.positions.map((each) => drawValue(random, each));
    case 'Record':
    case 'Map':
      return Object.fromEntries(random.some(RECORD_KEYS, count()).map((key) => [key, drawValue(random, node.member)]));
    case 'Set':
      return drawMembers(random, node, count());
    default:
      return drawScalar(random, node);
  }
}

/** Now and then it says `null` for a hidden member, which is how a new object removes one. */
function drawObject(random, shape) {
  const nulled = namesWhere(shape, ({ hidden }) => hidden && random.chance(0.12));
  return { ...drawFields(random, shape), ...Object.fromEntries(nulled.map((name) => [name, null])) };
}

export function drawScalar(random, node) {
  const value = drawUnmarked(random, node);
  return node.mark ? value.replace(/\w/, `$&${node.mark}`) : value;
}

function drawUnmarked(random, node) {
  if (node.role === 'ttl') return timeFor(node, random.pick(EXPIRIES));
  if (node.role === 'unmapped') return random.pick(POOLS.String);
  if (node.rule && node.rule !== 'enum' && random.chance(0.08))
    return random.pick(OUT_OF_BOUNDS[node.type] ?? ['wrong!'.repeat(7)]);
  if (node.type === 'Untyped' && (node.rule || node.transform)) return random.pick(POOLS.Number);
  if (node.type === 'String' && node.stored && !node.indexed && random.chance(0.08)) return '';
  return random.pick(POOLS[node.type]);
}

export function drawFields(random, shape, share = 0.7) {
  const given = (field) => isSettable(field) && random.chance(field.required ? 0.95 : share);
  return defined(mapValues(shape.fields, (field) => (given(field) ? drawValue(random, field) : undefined)));
}

/** The range key's values. The second text breaks the key's rule, if it has one. */
export function partsOf(model) {
  const { type, rule, trim } = model.fields.part;
  if (type === 'String') return [trim ? ' A1 ' : 'A1', rule ? 'b!' : 'b#2'];
  return type === 'Number' ? [1, 10] : [day(1), day(2, 678)];
}
