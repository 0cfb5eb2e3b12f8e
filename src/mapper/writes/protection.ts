import type { Change } from '../../expressions/parse-changes';
import { decode } from '../../lifecycle/hydrate';
import { seenOf } from '../../lifecycle/seen';
import { identity, setMembers } from '../../marshaller/compare';
import { converterFor } from '../../marshaller/compile-type';
import { MAX_DEPTH, refuse } from '../../marshaller/fault';
import { getEntry, type Item, type Properties, type Value } from '../../marshaller/item';
import { memberTypeAt, peek, shapeOfStored, typedMembers } from '../../marshaller/members';
import { hasInitialValue } from '../../schema/attribute-options';
import type { Model } from '../../schema/model';
import { anywhere, isOneWay, typesIn, type Field, type ValueType } from '../../schema/shape';

// A built instance may be what is left of a read one after a spread or a trip through JSON. It then lacks the hidden values,
// holds those of a one-way `set` as they are stored, and those of a one-way `get` as they are shown. Writing it must destroy
// none of them.

const needsProtection = anywhere(({ hidden, get, set }) => hidden || !get !== !set);

const holdsHidden = anywhere(({ hidden }) => hidden);
const isOwnSecret = ({ options }: ValueType) =>
  options.hidden && !options.computed && !options.versionAttribute && options.timestamp !== 'updated';

/** The scalars in a stored value, as text. */
const leavesOf = (value: Value): string[] =>
  (value.L ?? (value.M && Object.values(value.M)) ?? setMembers(value))?.flatMap(leavesOf) ??
  (value.NULL ? [] : [identity(value)]);

function membersIn(type: ValueType, value: Value): [ValueType, Value | undefined][] {
  if (!needsProtection(type)) return [];
  const shape = shapeOfStored(type, value);
  if (shape) return shape.fields.map((field) => [field.type, getEntry(value.M ?? {}, field.name)]);
  const members = value.L ?? setMembers(value) ?? Object.values(value.M ?? {});
  return members.map((member, at) => [memberTypeAt(type, at), member]);
}

/** What a stored value holds under one declaration, at any depth. */
function valuesUnder(wanted: ValueType, type: ValueType, value: Value | undefined): Value[] {
  if (!value) return [];
  return type === wanted ? [value] : membersIn(type, value).flatMap(([as, member]) => valuesUnder(wanted, as, member));
}

/** The scalars that a one-way `get` shows in place of those that are stored. */
function masksOf(type: ValueType, stored: Value): string[] {
  try {
    const own = new Set(leavesOf(stored));
    const shown = converterFor(type).write(decode(type, stored)[0], 1, { bytes: 0 });
    return shown ? leavesOf(shown).filter((leaf) => !own.has(leaf)) : [];
  } catch {
    // What cannot be read has not been shown.
    return [];
  }
}

/** Whether a stored value has a place for a declaration, and no value there. */
function lacks(wanted: ValueType, type: ValueType, value: Value | undefined): boolean {
  if (!value || type === wanted) return !value && typesIn(type).includes(wanted);
  return membersIn(type, value).some(([as, member]) => lacks(wanted, as, member));
}

/** What an instance puts at stake in one property: a hidden value that it leaves unset, or what it gives to a one-way transform. */
interface Stake {
  field: Field;
  type: ValueType;
  given: string[] | 'unset';
}

function stakesIn(field: Field, type: ValueType, value: unknown, depth: number): Stake[] {
  if (!needsProtection(type) || value === null || depth > MAX_DEPTH) return [];
  if (value === undefined) {
    const hidden = typesIn(type).filter(isOwnSecret);
    return hidden.map((each) => ({ field, type: each, given: 'unset' }));
  }
  const inner = typedMembers(type, value).flatMap(([as, member]) => stakesIn(field, as, member, depth + 1));
  try {
    const stored = isOneWay(type) && converterFor(type).write(value, 1, { bytes: 0 });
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
export function protectionOf(model: Model, instance: Properties, { ofHidden = true } = {}): Protection | undefined {
  if (!needsProtection(model.root)) return undefined;
  const stakes = model.shape.fields
    .filter((field) => !model.keyFields.includes(field) && !field.type.options.computed)
    .flatMap((field) => merged(stakesIn(field, field.type, peek(instance, field), 0)))
    .filter(({ given }) => ofHidden || given !== 'unset');
  return protecting(model, stakes, 'Save the instance that you read, use patch, or put it with overwrite: true.');
}

const KEEP_OR_REMOVE =
  'A spread and JSON leave hidden values out. Change the object that was read in place, copy the value by name, or set it to null to remove it.';

/** The same for an instance that was read, in which only new objects can lack a value unasked. */
export function protectionOfRead(model: Model, instance: Properties): Protection | undefined {
  if (!holdsHidden(model.root)) return undefined;
  const stakes = model.shape.fields.flatMap((field) => merged(lackedIn(field, field.type, peek(instance, field), 0)));
  return protecting(model, stakes, KEEP_OR_REMOVE);
}

/** The same for the values that a patch assigns. */
export function protectionOfChanges(model: Model, changes: Change[]): Protection | undefined {
  const stakes = changes.flatMap(({ place: { field, type }, kind, value, isStored }) =>
    field && kind === 'assign' && !isStored ? merged(lackedIn(field, type, value, 0)) : [],
  );
  return protecting(model, stakes, KEEP_OR_REMOVE);
}

function protecting(model: Model, stakes: Stake[], advice: string): Protection | undefined {
  if (!stakes.length) return undefined;

  function check(before: Item, after: Item): void {
    for (const { field, type, given } of stakes) {
      const [stored = [], left = []] = [before, after].map((item) =>
        valuesUnder(type, field.type, getEntry(item, field.name)),
      );
      const kept = new Set(left.flatMap(leavesOf));
      const lost = new Set(stored.flatMap(leavesOf).filter((leaf) => !kept.has(leaf)));
      // A hook may give the value that the instance lacks, but a default is no replacement.
      const isStillUnset = hasInitialValue(type.options) || lacks(type, field.type, getEntry(after, field.name));
      if (given === 'unset' && lost.size && isStillUnset)
        refuse(
          model.label,
          [field.property],
          `the item has a hidden value here that the write lacks, and would erase it. ${advice}`,
        );
      if (given === 'unset') continue;
      const replaced = stored.filter((value) => leavesOf(value).some((leaf) => lost.has(leaf)));
      const masks = new Set(type.options.get ? replaced.flatMap((value) => masksOf(type, value)) : []);
      if (given.some((leaf) => masks.has(leaf)))
        refuse(
          model.label,
          [field.property],
          'it holds what its get shows of the stored value, which it would replace. Save the instance that you read, or patch only the properties that have changed.',
        );
      if (type.options.set && given.some((leaf) => lost.has(leaf)))
        refuse(
          model.label,
          [field.property],
          'it holds the stored value, which its set would change a second time. Save the instance that you read, or patch only the properties that have changed.',
        );
    }
  }

  const types = new Set(stakes.map(({ type }) => type));
  return {
    fields: [...new Set(stakes.map(({ field }) => field))],
    concerns: (type) => typesIn(type).some((each) => types.has(each)),
    check,
  };
}
