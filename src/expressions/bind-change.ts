import type { Saving } from '../lifecycle/serialize';
import { storedValue } from '../lifecycle/stored-view';
import { checkRules } from '../lifecycle/validate';
import { located } from '../marshaller/fault';
import type { Value } from '../marshaller/item';
import { ANY, type ValueType } from '../schema/shape';
import { bindOperand, marshalledValue, operandValue, writeAt } from './bind-operand';
import { isMarshalled } from './forms';
import { at, call, constant, orElse, type Action, type Operand } from './nodes';
import { collectionOf, type Change } from './parse-changes';
import type { Place, Scope } from './places';

// A change as the action that DynamoDB carries out.

/** The stored form of what an increment adds. */
export function amountOf({ place, value }: Change): Value {
  if (isMarshalled(value)) return marshalledValue(place, value, { bytes: 0 });
  return writeAt(place, place.type.kind === 'BigInt' ? { kind: 'BigInt', options: {} } : ANY, value)!;
}

/** A value that is stored as it is given must still be one that the class can read. */
function checkFits({ label, properties, type, isRaw, field, path }: Place, value: Value): Value {
  try {
    storedValue(isRaw && path.length === 1 ? (field?.type ?? ANY) : type, value);
  } catch (error) {
    throw located(error, label, properties);
  }
  return value;
}

const results = new WeakMap<Change, Value | undefined>();

/** The operand that a change brings, or nothing for a value that is stored as no attribute. */
function operandOf(scope: Scope, change: Change, saving: Saving): Operand | undefined {
  const { place, kind, value, source, isLiteral } = change;
  const { type } = place;
  if (source) return at(source.path);
  if (kind === 'increment') return constant(amountOf(change));
  const isWhole = kind === 'assign' || kind === 'ifNotExists';
  if (isMarshalled(value)) {
    const stored = marshalledValue(place, value, saving.meter);
    return constant(isWhole ? checkFits(place, stored) : stored);
  }
  if (change.isStored) {
    const store = (_: Place, as: ValueType, given: unknown) => {
      if (isMarshalled(given)) return operandValue(place, as, given);
      return writeAt(place, as, given, { ...saving, checks: undefined }) ?? operandValue(place, ANY, given);
    };
    return bindOperand({ scope, strict: !isLiteral, store }, place, type, value);
  }
  if (!isWhole) {
    const members = collectionOf(kind === 'append' || kind === 'prepend' ? 'List' : 'Set', place);
    // Members that are taken out need not meet any rule.
    return constant(writeAt(place, members, value, kind === 'removeFromSet' ? undefined : saving)!);
  }
  const { checks } = saving;
  const seen = change.edits?.seen;
  let stored = results.get(change);
  if (results.has(change)) {
    // A change that is planned again, or for another item, runs no `set` a second time. Its rules hold each time.
    if (checks) checkRules(checks, type, seen?.stored, stored, place.properties);
  } else {
    const broken = checks?.count;
    stored = writeAt(place, type, value, saving, seen);
    if (checks?.count === broken) results.set(change, stored);
  }
  return stored && constant(place.isRaw ? checkFits(place, stored) : stored);
}

/** `start` stands in for an attribute that is absent. */
export function actionOf(scope: Scope, change: Change, saving: Saving, start?: Value): Action | undefined {
  const { place, kind } = change;
  const { path } = place;
  if (kind === 'remove') saving.checks?.value(place.type, undefined, undefined, place.properties);
  const operand = kind === 'remove' ? undefined : operandOf(scope, change, saving);
  const set = (result: Operand): Action => ({ verb: 'SET', path, operand: result });
  if (!operand) return kind === 'ifNotExists' ? undefined : { verb: 'REMOVE', path };
  switch (kind) {
    case 'ifNotExists':
      return set(call('if_not_exists', at(path), start ? constant(start) : operand));
    case 'increment':
      if (change.isLiteral) return { verb: 'ADD', path, operand };
      return set({ kind: 'math', operator: '+', operands: [orElse(path, start ?? { N: '0' }), operand] });
    case 'append':
      return set(call('list_append', orElse(path, start ?? { L: [] }), operand));
    case 'prepend':
      return set(call('list_append', operand, orElse(path, start ?? { L: [] })));
    case 'addToSet':
      return { verb: 'ADD', path, operand };
    case 'removeFromSet':
      return { verb: 'DELETE', path, operand };
    default:
      return set(operand);
  }
}
