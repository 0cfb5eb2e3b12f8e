import { applyActions } from '../../expressions/evaluate';
import { assignment } from '../../expressions/nodes';
import type { Change } from '../../expressions/parse-changes';
import { isUnchanged, matchMembers, isSequence, seenOf, type Seen } from '../../lifecycle/seen';
import { converterFor } from '../../marshaller/compile-type';
import { asFault, MAX_DEPTH, refuse } from '../../marshaller/fault';
import { getEntry, valueAt, type Item, type Path, type Properties } from '../../marshaller/item';
import { peek, shapeOfValue, typedMembers } from '../../marshaller/members';
import { hasInitialValue } from '../../schema/attribute-options';
import type { Model } from '../../schema/model';
import { anywhere, hasTransform, isOneWay, typesIn, type Field, type ValueType } from '../../schema/shape';
import { erases, lacks, leavesOf, needsProtection, oneWayProblem, valuesUnder } from './stored-losses';

// A built instance may be what is left of a read one after a spread or a trip through JSON. It then lacks the hidden values,
// holds those of a one-way `set` as they are stored, and those of a one-way `get` as they are shown. Writing it must destroy
// none of them.

const holdsHidden = anywhere(({ hidden }) => hidden);
const isOwnSecret = ({ options }: ValueType) =>
  options.hidden && !options.computed && !options.versionAttribute && options.timestamp !== 'updated';

/** What an instance puts at stake in one property: a hidden value that it leaves unset, or what it gives to a one-way transform. */
interface Stake {
  field: Field;
  type: ValueType;
  given: string[] | 'unset';
}

/** `place` is what stood where the value stands, if its instance was read. */
function stakesIn(field: Field, type: ValueType, value: unknown, place: Seen | undefined, depth: number): Stake[] {
  if (!needsProtection(type) || value === null || depth > MAX_DEPTH) return [];
  if (value === undefined) {
    const hidden = typesIn(type).filter(isOwnSecret);
    return hidden.map((each) => ({ field, type: each, given: 'unset' }));
  }
  const [members, seen] = [typedMembers(type, value), seenOf(value) ?? place];
  const matched = seen && isSequence(seen) ? matchMembers(members, seen) : undefined;
  const inner = members.flatMap(([as, member, step], at) =>
    stakesIn(field, as, member, matched ? matched[at] : seen?.members?.get(step), depth + 1),
  );
  // A value that is as it was read keeps its stored form, and passes through no transform.
  if (!isOneWay(type) || (place?.stored && isUnchanged(type, value, place))) return inner;
  try {
    const stored = converterFor(type).write(value, 1, { bytes: 0 });
    return stored ? [...inner, { field, type, given: leavesOf(stored) }] : inner;
  } catch {
    // It cannot be stored as it is, so it is not a stored value, and replaces none with its mask.
    return inner;
  }
}

/** The hidden values that the new objects in a value lack, as a spread of one that was read does. */
function lackedIn(field: Field, type: ValueType, value: unknown, depth: number): Stake[] {
  if (!holdsHidden(type) || typeof value !== 'object' || !value || depth > MAX_DEPTH) return [];
  return typedMembers(type, value).flatMap(([as, member]): Stake[] => {
    if (member !== undefined) return lackedIn(field, as, member, depth + 1);
    return isOwnSecret(as) && !seenOf(value) ? [{ field, type: as, given: 'unset' }] : [];
  });
}

/** The stored paths that a value clears on purpose: by `null`, or by leaving unset what is in an object that was read. */
function clearedIn(type: ValueType, value: unknown, path: Path, isUnsetMeant: boolean): Path[] {
  if (!holdsHidden(type) || path.length > MAX_DEPTH) return [];
  if (value === null) return [path];
  if (typeof value !== 'object' || hasTransform(type)) return [];
  const shape = shapeOfValue(type, value);
  return typedMembers(type, value).flatMap(([as, member, step]) => {
    // A list has no places.
    if (typeof step === 'number') return [];
    const given = member === undefined && isUnsetMeant && seenOf(value) ? null : member;
    return clearedIn(as, given, [...path, shape?.byProperty.get(step)?.name ?? step], isUnsetMeant);
  });
}

/** One stake of each kind for each declaration, however many members of a list have it. */
function merged(stakes: Stake[]): Stake[] {
  const distinct: Stake[] = [];
  for (const stake of stakes) {
    const { given } =
      distinct.find((each) => each.type === stake.type && typeof each.given === typeof stake.given) ?? {};
    if (!given) distinct.push(stake);
    else if (given !== 'unset') given.push(...stake.given);
  }
  return distinct;
}

export interface Protection {
  fields: Field[];
  /** Whether a value of a type may hold one that is at stake. */
  concerns(type: ValueType): boolean;
  /** Refuses a write that destroys a value of the stored item. */
  check(before: Item, after: Item): void;
}

/** Gives nothing where the instance puts nothing at stake. It is read at once. */
export function protectionOf(
  model: Model,
  instance: Properties,
  { ofHidden = true, seen }: { ofHidden?: boolean; seen?: Seen } = {},
): Protection | undefined {
  if (!needsProtection(model.root)) return undefined;
  const stakes = model.shape.fields
    .filter((field) => !model.keyFields.includes(field) && !field.type.options.computed)
    .flatMap((field) =>
      merged(stakesIn(field, field.type, peek(instance, field), seen?.members?.get(field.property), 0)),
    )
    .filter(({ given }) => ofHidden || given !== 'unset');
  const cleared = stakes.length ? clearedIn(model.root, instance, [], false) : [];
  return protecting(
    model,
    stakes,
    cleared,
    'Save the instance that you read, use patch, or put it with overwrite: true.',
  );
}

const KEEP_OR_REMOVE =
  'A spread and JSON leave hidden values out. Change the object that was read in place, copy the value by name, or set it to null to remove it.';

/** The same for an instance that was read, in which only new objects can lack a value unasked. */
export function protectionOfRead(model: Model, instance: Properties): Protection | undefined {
  if (!holdsHidden(model.root)) return undefined;
  const stakes = model.shape.fields.flatMap((field) => merged(lackedIn(field, field.type, peek(instance, field), 0)));
  return protecting(model, stakes, stakes.length ? clearedIn(model.root, instance, [], true) : [], KEEP_OR_REMOVE);
}

/** The same for the values that a patch assigns. */
export function protectionOfChanges(model: Model, changes: Change[]): Protection | undefined {
  const stakes = changes.flatMap(({ place: { field, type }, kind, value, isStored }) =>
    field && kind === 'assign' && !isStored ? merged(lackedIn(field, type, value, 0)) : [],
  );
  const cleared = changes.flatMap(({ place: { type, path }, kind, value, isStored }) =>
    kind === 'remove' ? [path] : kind === 'assign' && !isStored ? clearedIn(type, value, path, true) : [],
  );
  return protecting(model, stakes, cleared, KEEP_OR_REMOVE);
}

function protecting(model: Model, stakes: Stake[], cleared: Path[], advice: string): Protection | undefined {
  if (!stakes.length) return undefined;

  function check(before: Item, after: Item): void {
    const clearings = cleared.filter((path) => valueAt(before, path)).map((path) => assignment(path, { NULL: true }));
    const toKeep = applyActions(before, clearings, asFault);
    for (const { field, type, given } of stakes) {
      const [was, is] = [getEntry(before, field.name), getEntry(after, field.name)];
      // A hook may give the value that the instance lacks.
      const isStillUnset = () => hasInitialValue(type.options) || lacks(type, field.type, is);
      const problem =
        given === 'unset'
          ? isStillUnset() &&
            erases(type, field.type, getEntry(toKeep, field.name), is) &&
            `the item has a hidden value here that the write lacks, and would erase it. ${advice}`
          : oneWayProblem(type, given, valuesUnder(type, field.type, was), valuesUnder(type, field.type, is));
      if (problem) refuse(model.label, [field.property], problem);
    }
  }

  const types = new Set(stakes.map(({ type }) => type));
  return {
    fields: [...new Set(stakes.map(({ field }) => field))],
    concerns: (type) => typesIn(type).some((each) => types.has(each)),
    check,
  };
}
