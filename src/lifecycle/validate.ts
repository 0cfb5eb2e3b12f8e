import { sameValue } from '../marshaller/compare';
import type { Path, Value } from '../marshaller/item';
import { shapeOfStored } from '../marshaller/members';
import { anywhere, type ValueType } from '../schema/shape';
import { differences } from './diff';
import { hasRules, type Checks } from './rules';
import { attributesIn, storedProperty, storedValue } from './stored-view';

export const usesRules = anywhere(hasRules, (shape) => shape.schema);
export const usesReadOnly = anywhere((options) => options.readOnly);

/** Checks the rules of a value that has changed, and of all that has changed in it. With no `before`, that is all of it. */
export function checkRules(
  checks: Checks,
  type: ValueType,
  before: Value | undefined,
  after: Value | undefined,
  path: Path,
): void {
  if (!usesRules(type)) return;
  // A value that could not be converted has been reported, and is missing from its container.
  const isReported = checks.concern(path);
  for (const member of after ? differences(type, before, after) : [])
    if (usesRules(member.type)) checkRules(checks, member.type, member.before, member.after, [...path, member.step]);
  if (isReported) return;

  const shape = after && shapeOfStored(type, after);
  const attributes = after?.M && attributesIn(after.M);
  if (shape && attributes) checks.instance(shape, (field) => storedProperty(field, attributes), path);
  if (hasRules(type.options)) checks.value(type, storedValue(type, after), after, path);
}

/** Checks that no read-only value has changed. To take a member out of a list or a map does not change it. */
export function checkReadOnly(
  checks: Checks,
  type: ValueType,
  before: Value | undefined,
  after: Value | undefined,
  path: Path,
): void {
  if (!before || !usesReadOnly(type) || sameValue(before, after)) return;
  const { readOnly, message = 'is read-only, and differs from the stored value.' } = type.options;
  if (readOnly) {
    if (!before.NULL || storedValue(type, before) !== undefined) checks.add(path, 'readOnly', message);
    return;
  }
  const isSameKind = after && !after.NULL && shapeOfStored(type, after) === shapeOfStored(type, before);
  for (const member of differences(type, before, isSameKind ? after : undefined))
    checkReadOnly(checks, member.type, member.before, member.after, [...path, member.step]);
}
