import { amountOf } from '../../expressions/bind-change';
import {
  absent,
  allOf,
  ALWAYS,
  anyOf,
  at,
  comparison,
  constant,
  exists,
  isType,
  negation,
  pathsIn,
} from '../../expressions/nodes';
import type { Action, Test } from '../../expressions/nodes';
import type { Change } from '../../expressions/parse-changes';
import { nullReadsAs, type Place } from '../../expressions/places';
import { hasHook } from '../../lifecycle/hooks';
import { hasBounds, hasWholeRules } from '../../lifecycle/rules';
import { usesReadOnly } from '../../lifecycle/validate';
import { compareNumbers, sum } from '../../marshaller/decimal';
import type { Path, Value } from '../../marshaller/item';
import { normalizesText } from '../../marshaller/spelling';
import { isDate } from '../../marshaller/value-classes';
import { hasTransform, isFreeForm, mapsAccessors, shapesOf, type ValueType } from '../../schema/shape';
import { canStandFor } from '../../schema/stores-alike';

// When a change means the same as an action on the stored form of a value, and what that assumes of the item.

/** Whether code of the user's, or a timestamp, must see a change to one of a container's members. */
const watchesMembers = (type: ValueType) =>
  hasTransform(type) ||
  shapesOf(type).some(
    (shape) => mapsAccessors(shape) || shape.fields.some((field) => field.type.options.timestamp === 'updated'),
  );

const isWatched = ({ types }: Place) => types.slice(0, -1).some(watchesMembers);
const showsStoredForm = ({ type }: Place) => !hasTransform(type) && type.kind !== 'Custom';

/** Whether the stored form of a reference can stand at a place as it is. */
function copiesAsStored({ place, kind }: Change, source: Place): boolean {
  if (source.isRaw) return true;
  if (source.within !== ALWAYS || source.types.slice(0, -1).some(hasTransform)) return false;
  if (kind === 'increment')
    return (
      showsStoredForm(place) &&
      showsStoredForm(source) &&
      (place.type.kind !== 'BigInt' || source.type.kind === 'BigInt')
    );
  if (kind !== 'assign' && kind !== 'ifNotExists' && hasTransform(place.type)) return false;
  const isWidened = isFreeForm(place.type) && ['String', 'Number', 'Boolean'].includes(source.type.kind);
  if (isWidened) return !hasTransform(place.type) && !hasTransform(source.type) && !normalizesText(place.type.options);
  return canStandFor(source.type, place.type);
}

/** `hooksHaveRun` is for a value that `beforeSave` has had. */
export function worksOnStoredForm(change: Change, hooksHaveRun = false): boolean {
  const { place, kind, source, isStored } = change;
  const { field, types, type, path } = place;
  if (place.isRaw || !field) return true;
  if (place.isTag || isWatched(place) || (!hooksHaveRun && hasHook.beforeSave(field.type))) return false;
  // Only the instance tells which member of a list is an edit of which.
  if (usesReadOnly(field.type) && path.some((step) => typeof step === 'number')) return false;
  if (source) return copiesAsStored(change, source);
  // Taking a member out of a tuple moves the others to positions of other types.
  if (kind === 'remove') return types.at(-2)?.kind !== 'Tuple';
  if (isStored || kind === 'assign' || kind === 'ifNotExists') return true;
  if (kind === 'increment' && type.options.ttl && !Number.isInteger(Number(change.value))) return false;
  return showsStoredForm(place) && !(kind === 'removeFromSet' && hasWholeRules(type.options));
}

const isNotNull = (path: Path) => negation(isType(path, 'NULL'));

function boundText(bound: number | bigint | Date | undefined): string | undefined {
  if (bound === undefined || !Number.isFinite(Number(bound))) return undefined;
  return String(isDate(bound) ? bound.getTime() : bound);
}

/** The result of an increment obeys its bounds, and is a number that the property can hold. */
function staysWithinBounds({ path, type }: Place, amount: string, start = '0'): Test | undefined {
  let [lower, upper] =
    hasBounds(type.options) && type.kind !== 'Date' ? [boundText(type.options.min), boundText(type.options.max)] : [];
  if (type.kind === 'Number' && amount.startsWith('-')) lower ??= String(Number.MIN_SAFE_INTEGER);
  else if (type.kind === 'Number') upper ??= String(Number.MAX_SAFE_INTEGER);
  if (!lower && !upper) return undefined;

  const before = (bound: string) => constant({ N: sum(bound, amount, '-') });
  const stored = allOf([
    lower ? comparison('>=', at(path), before(lower)) : undefined,
    upper ? comparison('<=', at(path), before(upper)) : undefined,
  ]);
  const first = sum(start, amount);
  const startsWithin = (!lower || compareNumbers(first, lower) >= 0) && (!upper || compareNumbers(first, upper) <= 0);
  return anyOf([stored, startsWithin ? absent(path) : undefined]);
}

/** DynamoDB takes a NULL for a value, and cannot add to it. */
function ofStoredValue(change: Change, start: Value | undefined): Test | undefined {
  const { place, kind, source } = change;
  if (kind === 'assign' || kind === 'remove') return undefined;
  if (kind === 'ifNotExists') return nullReadsAs(place.type) ? undefined : isNotNull(place.path);
  const amount = kind === 'increment' && !source ? amountOf(change).N : undefined;
  return (amount && staysWithinBounds(place, amount, start?.N)) || isNotNull(place.path);
}

/** What must be true of the item for an action to mean the same as its change. `start` stands in for an absent attribute. */
export function assumptionOf(change: Change, action: Action, start?: Value): Test {
  const { place, kind, source } = change;
  const { path, types } = place;
  const inputs = pathsIn(action.operand).filter((input) => kind === 'assign' || String(input) !== String(path));
  return allOf([
    place.within,
    path.length > 1 ? isType(path.slice(0, -1), typeof path.at(-1) === 'number' ? 'L' : 'M') : undefined,
    // DynamoDB would append a member that is set past the end.
    types.at(-2)?.kind === 'Tuple' ? exists(path) : undefined,
    ofStoredValue(change, start),
    ...inputs.map(isNotNull),
    source && kind !== 'ifNotExists' ? exists(source.path) : undefined,
  ]);
}
