import { nullReadsAs } from '../../expressions/places';
import { decode } from '../../lifecycle/hydrate';
import { identity, setMembers } from '../../marshaller/compare';
import { converterFor } from '../../marshaller/compile-type';
import { getEntry, type Value } from '../../marshaller/item';
import { memberTypeAt, shapeOfStored } from '../../marshaller/members';
import { hasInitialValue } from '../../schema/attribute-options';
import { ANY, anywhere, typesIn, type ValueType } from '../../schema/shape';

// What a write would take from a stored value, under one declaration at any depth.

export const needsProtection = anywhere(({ hidden, get, set }) => hidden || !get !== !set);

/** The scalars in a stored value, as text. */
export const leavesOf = (value: Value): string[] =>
  (value.L ?? (value.M && Object.values(value.M)) ?? setMembers(value))?.flatMap(leavesOf) ??
  (value.NULL ? [] : [identity(value)]);

/** A NULL that an instance shows as unset is no value. */
const held = (type: ValueType, value: Value | undefined) => (value?.NULL && !nullReadsAs(type) ? undefined : value);

function membersIn(type: ValueType, value: Value): [ValueType, Value | undefined][] {
  if (!needsProtection(type)) return [];
  const shape = shapeOfStored(type, value);
  if (shape) return shape.fields.map((field) => [field.type, getEntry(value.M ?? {}, field.name)]);
  const members = value.L ?? setMembers(value) ?? Object.values(value.M ?? {});
  return members.map((member, at) => [memberTypeAt(type, at), member]);
}

/** What a stored value holds under one declaration, at any depth. */
export function valuesUnder(wanted: ValueType, type: ValueType, value: Value | undefined): Value[] {
  if (!value) return [];
  return type === wanted ? [value] : membersIn(type, value).flatMap(([as, member]) => valuesUnder(wanted, as, member));
}

/** The values under one declaration that have no other in their place: those that go, and those that come. A list has no places. */
function unpaired(wanted: ValueType, type: ValueType, before: Value | undefined, after: Value | undefined): Value[][] {
  if (type === wanted && before && held(type, after)) return [[], []];
  const shape = before && shapeOfStored(type, before);
  if (type === wanted || !before?.M || !after?.M || shape !== shapeOfStored(type, after))
    return [before, after].map((value) => valuesUnder(wanted, type, value));
  const [was, is] = [before.M, after.M];
  const pairs = Object.keys({ ...was, ...is }).map((name) => {
    const as = shape ? (shape.fields.find((field) => field.name === name)?.type ?? ANY) : memberTypeAt(type, name);
    return unpaired(wanted, as, getEntry(was, name), getEntry(is, name));
  });
  return [0, 1].map((side) => pairs.flatMap((pair) => pair[side] ?? []));
}

/** Whether a stored value under one declaration is neither replaced nor moved. */
export function erases(
  wanted: ValueType,
  type: ValueType,
  before: Value | undefined,
  after: Value | undefined,
): boolean {
  // A default is no replacement.
  const [gone = [], come = []] = hasInitialValue(wanted.options)
    ? [before, after].map((value) => valuesUnder(wanted, type, value))
    : unpaired(wanted, type, before, after);
  const spare = new Map<string, number>();
  for (const id of come.map(identity)) spare.set(id, (spare.get(id) ?? 0) + 1);
  return gone
    .filter((value) => leavesOf(value).length)
    .map(identity)
    .some((id) => !spare.get(id) || void spare.set(id, spare.get(id)! - 1));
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

/** What is wrong where the scalars that are given to a one-way transform came from the values that they replace. */
export function oneWayProblem(type: ValueType, given: string[], stored: Value[], left: Value[]): string | undefined {
  const kept = new Set(left.flatMap(leavesOf));
  const lostIn = (value: Value) => leavesOf(value).filter((leaf) => !kept.has(leaf));
  const { set } = type.options;
  const sources = new Set(
    stored.flatMap((value) => (set || !lostIn(value).length ? lostIn(value) : masksOf(type, value))),
  );
  if (!given.some((leaf) => sources.has(leaf))) return undefined;
  const cause = set
    ? 'the stored value, which its set would change a second time'
    : 'what its get shows of the stored value, which it would replace';
  return `it holds ${cause}. Save the instance that you read, or patch only the properties that have changed.`;
}

/** Whether a stored value has a place for a declaration, and no value there. */
export function lacks(wanted: ValueType, type: ValueType, value: Value | undefined): boolean {
  if (!value || !held(type, value)) return typesIn(type).includes(wanted);
  return type !== wanted && membersIn(type, value).some(([as, member]) => lacks(wanted, as, member));
}
