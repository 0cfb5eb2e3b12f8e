// Law 15: a condition goes by the stored value, and where there is none, by what the instance shows before afterLoad.

import { same } from './description';
import { applySet, compareDecimals, decode, encode, foldCase, secondsOf } from './oracle-attributes';
import { cellAt, holdsCells, load } from './oracle-instance';

/** Whether a condition holds for an item, which is `undefined` if there is none. */
export function holds(model, condition, item, trial) {
  const { op, parts, path, node, value } = condition;
  const each = (part) => holds(model, part, item, trial);
  if (op === 'and') return parts.every(each);
  if (op === 'or') return parts.some(each);
  if (op === 'not') return !each(parts[0]);

  const { stored, raw } = formsAt(model, item, path);
  const seen = decode(node, raw);
  const isSet = seen !== undefined && seen !== null;
  const formOf = (operand) => encode(node, applySet(node, operand));
  const compareWith = (form) => (isSet ? compare(raw.NULL ? encode(node, seen) : raw, form) : NaN);
  // A bound keeps its fraction, where a value would lose it.
  const isInSeconds = node.role === 'ttl' || node.format === 'seconds' || node.isCut;
  const order = (operand) => compareWith(isInSeconds ? { N: secondsOf(node, operand) } : formOf(operand));
  const equals = (operand) =>
    node.member ? same(stored, { L: operand.map((S) => ({ S })) }) : compareWith(formOf(operand)) === 0;
  switch (op) {
    case 'attributeType':
      return !!stored && value in stored;
    case 'attributeExists':
      return seen !== undefined;
    case 'attributeNotExists':
      return seen === undefined;
    case 'isNull':
      if (!raw && (node.nullable || node.type === 'Untyped')) return trial.either('null matches an absent nullable');
      return !isSet || !!raw.NULL;
    case 'equals':
      return equals(value);
    case 'notEquals':
      return !equals(value);
    case 'lessThan':
      return order(value) < 0;
    case 'lessThanOrEqualTo':
      return order(value) <= 0;
    case 'greaterThan':
      return order(value) > 0;
    case 'greaterThanOrEqualTo':
      return order(value) >= 0;
    case 'between':
      return order(value[0]) >= 0 && order(value[1]) <= 0;
    case 'inList':
      return value.some(equals);
    case 'beginsWith':
      return isSet && seen.startsWith(foldCase(node, value));
    case 'contains':
      if (node.member) return isSet && seen.some(({ S }) => S === value);
      return isSet && seen.includes(foldCase(node, value));
    case 'size':
      return isSet && Object.keys(seen).length === value;
  }
}

/** The attribute that is `stored` at a path, and the `raw` one that stands for what is shown there. */
export function formsAt(model, item, path) {
  const cell = item && cellAt(load(model, { M: item }, false), path);
  const stored = cell?.raw;
  return { stored, raw: !cell || decode(cell.node, stored) !== undefined ? stored : (shownForm(cell) ?? stored) };
}

function shownForm(cell) {
  if (!holdsCells(cell)) return encode(cell.node, applySet(cell.node, cell.value));
  return Array.isArray(cell.value) ? { L: cell.value.map(shownForm) } : { M: {} };
}

function compare(one, other) {
  if (one.N && other.N) return compareDecimals(one.N, other.N);
  if (same(one, other)) return 0;
  if (one.S === undefined || other.S === undefined) return NaN;
  return one.S < other.S ? -1 : 1;
}
