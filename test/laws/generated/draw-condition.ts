import { entriesOf } from './description';
import { drawMembers, drawScalar, drawValue } from './draw-value';

const ORDERED = ['lessThan', 'greaterThanOrEqualTo'];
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
  Untyped: EQUALITY,
  Set: ['contains', 'size', 'size', 'equals'],
  List: ['size'],
  Record: ['size'],
  Map: ['size'],
};

function placesOf(shape, prefix = []) {
  return entriesOf(shape.fields).flatMap(([name, node]) => {
    if (node.role || node.encrypted || node.initial || (node.transform && node.transform !== 'cents')) return [];
    const path = [...prefix, name];
    return [{ path, node }, ...(node.type === 'Document' ? placesOf(node, path) : [])];
  });
}

export function drawCondition(random, model, depth = 0) {
  const places = placesOf(model);
  if (!places.length) return undefined;
  if (depth < 2 && random.chance(0.3)) {
    const op = random.pick(['and', 'or', 'not', 'not']);
    return { op, parts: Array.from({ length: op === 'not' ? 1 : 2 }, () => drawCondition(random, model, depth + 1)) };
  }
  const { path, node } = random.pick(places);
  const isNumeric = node.type === 'Untyped' && node.transform;
  const op = random.pick([...PRESENCE, ...(OPERATORS[isNumeric ? 'Number' : node.type] ?? [])]);
  return { path, node, op, value: PRESENCE.includes(op) ? undefined : drawOperand(random, node, op) };
}

function drawOperand(random, node, op) {
  if (op === 'size') return random.pick([0, 0, 1, 2, 3]);
  if (op === 'beginsWith') return random.pick(['A', 'an', 'B', ' ']);
  if (op === 'contains') return node.of ? drawMembers(random, node, 1)[0] : random.pick(['N', 'o', ' ']);
  if (op === 'inList') return [drawOperand(random, node, 'equals'), drawOperand(random, node, 'equals')];
  if (op === 'between') return [0.1, random.pick([1, 5])];
  if (node.type === 'String' && op.endsWith('quals') && random.chance(0.3)) return '';
  if (node.type === 'Set') return drawValue(random, { ...node, nullable: false });
  const value = drawScalar(random, node);
  if (node.format === 'seconds') return value - (value % 1000);
  return value;
}
