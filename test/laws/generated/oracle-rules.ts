// Rules, which see values as they are stored.

import { EARLIEST, entriesOf, isContainer, isObject, memberOf, same, shapeOf, TAG } from './description';
import { decode, hasValue } from './oracle-attributes';
import { CHOICES } from './user-functions';

export function breaksRule(node, raw) {
  const value = decode(node, raw);
  if (value === undefined || value === null) return !!node.required;
  if (node.neverFive) return value[node.fields[node.neverFive].stored]?.N === '5';
  if (node.maxSize) return Object.keys(value).length > node.maxSize;
  if (node.rule === 'enum') return !CHOICES[node.type].includes(value);
  if (node.rule === 'maxLength') return value.length > 40;
  if (node.rule !== 'bounds') return !!node.rule && value.includes('!');
  if (node.type === 'Date') return value < EARLIEST;
  return Number(value) < 0 || (node.type !== 'BigInt' && Number(value) > 5000);
}

/** The parts of a stored container, each with the `step` to its attribute, and the `name` that an instance has for it. */
export function storedParts(node, raw) {
  const members = isContainer(node) && (raw?.M ?? raw?.L);
  if (!members) return [];
  if (!isObject(node))
    return entriesOf(members).map(([step, each]) => ({ name: step, step, node: memberOf(node, step), raw: each }));
  const fields = entriesOf(shapeOf(node, members[TAG]?.S).fields).filter(([, field]) => field.stored);
  return fields.map(([name, field]) => ({ name, step: field.stored, node: field, raw: members[field.stored] }));
}

export const holdsAny = (node, raw, test) =>
  test(node, raw) || storedParts(node, raw).some((part) => holdsAny(part.node, part.raw, test));

export const breaksAnyRule = (node, raw) => holdsAny(node, raw, breaksRule);

/** Follows documents, and the keys of maps. The members of a list have an identity only in an instance. */
export function changesReadOnly(node, old, next) {
  if (node.readOnly) return hasValue(old) && !same(old, next);
  if (old?.L) return false;
  const members = same(old?.M?.[TAG], next?.M?.[TAG]) ? next?.M : undefined;
  return storedParts(node, old).some(
    (part) => (isObject(node) || members?.[part.step]) && changesReadOnly(part.node, part.raw, members?.[part.step]),
  );
}
