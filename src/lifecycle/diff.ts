import { identity, sameValue, setMembers } from '../marshaller/compare';
import { getEntry, type Item, type Path, type Step, type Value } from '../marshaller/item';
import { layoutOf, memberTypeAt, shapeOfStored } from '../marshaller/members';
import { hasTransform, type ValueType } from '../schema/shape';

// How two stored forms differ. Whatever follows a change (computed values, rules, actions and guards) goes by this.

const edits = new WeakMap<Value, Value>();

/** Records that a member of a list is an edit of another, which its position does not tell. */
export function noteEdit(before: Value | undefined, after: Value | undefined): Value | undefined {
  if (before && after && before !== after) edits.set(after, before);
  return after;
}

/** One member of a container, before and after a write. */
export interface Difference {
  type: ValueType;
  /** Its property, key or position, and the step under which it is stored. */
  step: Step;
  name: Step;
  before: Value | undefined;
  after: Value | undefined;
}

/** The members that differ. Of an object that is new, these are all its properties, set or not. */
export function differences(type: ValueType, before: Value | undefined, after: Value | undefined): Difference[] {
  const shape = shapeOfStored(type, after ?? before ?? { NULL: true });
  if (shape) {
    const former = before && shapeOfStored(type, before) === shape ? before.M : undefined;
    return shape.fields
      .map(({ type: as, property, name }) => ({
        type: as,
        step: property,
        name,
        before: former && getEntry(former, name),
        after: after?.M && getEntry(after.M, name),
      }))
      .filter((each) => !former || !sameValue(each.before, each.after));
  }

  const member = (step: Step, was: Value | undefined, is: Value) =>
    sameValue(was, is) ? [] : [{ type: memberTypeAt(type, step), step, name: step, before: was, after: is }];
  if (after?.M && layoutOf(type, {}) === 'map')
    return Object.entries(after.M).flatMap(([key, value]) => member(key, before?.M && getEntry(before.M, key), value));
  if (after?.L && layoutOf(type, []) === 'list') {
    const kept = new Set(type.kind === 'Tuple' ? [] : before?.L?.map(identity));
    const formerOf = (value: Value, at: number) => (type.kind === 'Tuple' ? before?.L?.[at] : edits.get(value));
    return after.L.flatMap((value, at) =>
      kept.size && kept.has(identity(value)) ? [] : member(at, before?.L && formerOf(value, at), value),
    );
  }
  if (!after || layoutOf(type, new Set()) !== 'set') return [];
  const kept = (before && setMembers(before)) ?? [];
  const known = new Set(kept.map(identity));
  return (setMembers(after) ?? []).flatMap((value, at) =>
    known.has(identity(value)) ? [] : member(at, undefined, value),
  );
}

/** The names of the attributes that differ. */
export const changedNames = (before: Item, after: Item): string[] =>
  Object.keys({ ...before, ...after }).filter((name) => !sameValue(getEntry(before, name), getEntry(after, name)));

/** The paths at which a value differs. Objects and maps differ by member, and all else as a whole. */
export function changedPaths(type: ValueType, before: Value | undefined, after: Value | undefined, path: Path): Path[] {
  const shape = after && shapeOfStored(type, after);
  const isOpaque = type.kind === 'Custom' || hasTransform(type);
  if (!before?.M || !after?.M || isOpaque || shape !== shapeOfStored(type, before)) return [path];
  const [was, is] = [before.M, after.M];
  const names = changedNames(was, is);
  // DynamoDB cannot name an empty key.
  if (names.includes('')) return [path];
  return names.flatMap((name) => {
    const as = shape?.fields.find((field) => field.name === name)?.type ?? memberTypeAt(type, name);
    return changedPaths(as, getEntry(was, name), getEntry(is, name), [...path, name]);
  });
}
