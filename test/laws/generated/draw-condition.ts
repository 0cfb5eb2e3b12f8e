import { entriesOf, isAccessor, isVerbatim } from './description';
import { drawMembers, drawScalar, drawValue, partsOf } from './draw-value';
import { formsAt } from './oracle-conditions';
import { GROUP } from './oracle-keys';

const ORDERED = ['lessThan', 'lessThanOrEqualTo', 'greaterThan', 'greaterThanOrEqualTo'];
const EQUALITY = ['equals', 'equals', 'notEquals', 'inList'];
const PRESENCE = ['attributeExists', 'attributeNotExists', 'isNull'];
const OPERATORS = {
  String: [...EQUALITY, ...ORDERED, 'beginsWith', 'beginsWith', 'contains', 'size'],
  Number: [...EQUALITY, ...ORDERED, 'between'],
  Date: [...EQUALITY, ...ORDERED],
  BigInt: [...EQUALITY, ...ORDERED],
  Decimal: [...EQUALITY, ...ORDERED],
  Boolean: EQUALITY,
  Binary: EQUALITY,
  Vector: EQUALITY,
  Untyped: EQUALITY,
  Set: ['contains', 'size', 'size', 'equals'],
  List: ['size'],
  Record: ['size'],
  Map: ['size'],
};

const isShownOnly = ({ raw, stored }) => raw !== stored;
const isComparable = ({ transform }) => !transform || transform === 'cents';

/** A place `mayBeSupplied` if an instance can show a value there that its row lacks, as a `construct` can anywhere. */
function placesIn(model, node, path, isInSupplied) {
  const isOpen = [undefined, 'ttl', 'getter', ...(model.templated ? ['key'] : [])].includes(node.role);
  if (!isOpen || node.encrypted || !isComparable(node)) return [];
  const mayBeSupplied = !!isInSupplied || !!node.initial || isAccessor(node) || node.role === 'key' || !!node.indexed;
  const members = node.member ? [[node.type === 'List' ? 0 : 'one', node.member]] : entriesOf(node.fields ?? {});
  const inner = members.flatMap(([step, each]) =>
    placesIn(model, each, [...path, step], mayBeSupplied || node.constructed),
  );
  return [{ path, node, mayBeSupplied }, ...inner];
}

const placesOf = (model) =>
  entriesOf(model.fields).flatMap(([name, node]) => placesIn(model, node, [name], model.constructed));

export const suppliedPlaces = (model, rows) =>
  placesOf(model).filter(
    ({ mayBeSupplied, path }) => mayBeSupplied && rows.some((row) => isShownOnly(formsAt(model, row, path))),
  );

function operatorsOf(node) {
  if (node.role === 'ttl') return [...ORDERED, ...ORDERED, ...EQUALITY, 'attributeExists'];
  const isListOfText = node.type === 'List' && node.member.type === 'String' && isVerbatim(node.member);
  const own = OPERATORS[node.type === 'Untyped' && node.transform ? 'Number' : node.type] ?? [];
  // The oracle does not see which parts of its keys a row lacks.
  const byStoredForm = node.role === 'key' || node.indexed ? [] : ['attributeType'];
  return [...PRESENCE, ...byStoredForm, ...own, ...(isListOfText ? ['equals', 'contains'] : [])];
}

/** Often it is about a value that an instance of one of the `rows` shows, and that row lacks. */
export function drawCondition(random, model, rows, depth = 0) {
  const places = placesOf(model);
  if (!places.length) return undefined;
  if (depth < 2 && random.chance(0.3)) {
    const op = random.pick(['and', 'or', 'not', 'not']);
    return {
      op,
      parts: Array.from({ length: op === 'not' ? 1 : 2 }, () => drawCondition(random, model, rows, depth + 1)),
    };
  }
  const supplied = suppliedPlaces(model, rows);
  const choices = random.pick([supplied, supplied, places.filter(({ node }) => node.role), places, places]);
  const place = random.pick(choices.length ? choices : places);
  const op = random.pick(operatorsOf(place.node));
  return { ...place, op, value: PRESENCE.includes(op) ? undefined : drawOperand(random, model, place.node, op) };
}

function drawOperand(random, model, node, op) {
  if (op === 'attributeType') return random.pick(['S', 'N', 'NULL', 'M', 'L']);
  if (op === 'size') return random.pick([0, 0, 1, 2, 3]);
  if (op === 'beginsWith') return random.pick(['A', 'an', 'B', ' ', 'st', 'of']);
  if (op === 'contains' && node.member) return random.pick(['start', 'ann']);
  if (op === 'contains') return node.of ? drawMembers(random, node, 1)[0] : random.pick(['N', 'o', ' ']);
  if (op === 'inList') return [0, 1].map(() => drawOperand(random, model, node, 'equals'));
  if (op === 'between') return [0.1, random.pick([1, 5, 7])];
  if (node.role === 'key') return random.pick(node === model.fields.part ? partsOf(model) : [GROUP, 'gr']);
  if (node.initial && random.chance(0.4)) return node.initial;
  if (node.type === 'String' && op.endsWith('quals') && random.chance(0.3)) return '';
  if (node.type === 'Set' || node.member) return drawValue(random, { ...node, nullable: false });
  return drawScalar(random, node);
}
