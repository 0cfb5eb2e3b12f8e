// A class is described as plain data. A node describes a value: its type and options. A Document node has `fields`, a
// Union has `members` (Document nodes by tag), a Tuple has `positions`, and a List, Record or Map has a `member`. A field
// also has `stored`, its attribute's name, and a `role` if it is more than a property that calls may set. Two nodes with
// the same `fields` embed the same class. A Date `isCut` if law 13 keeps it in whole seconds, and a secret String has
// a `mark`, which is in each of its values and in no other.
//
// Values are plain too: a Date is its milliseconds, a Decimal its digits, bytes are hex, a Vector its numbers as text, a Set is a sorted array, a Map
// is an object, and a member of a union names its tag in `kind`.

export const TAG = 'kind';
export const LIFETIME_SECONDS = 86_400;
export const EARLIEST = Date.UTC(2001, 0, 1);

export const isObject = (node) => node.type === 'Document' || node.type === 'Union';
export const isArray = (node) => node.type === 'List' || node.type === 'Tuple';
export const isFreeForm = (node) => ['Untyped', 'Any', 'Hash', 'Collection'].includes(node.type);
/** A list or record with a transform of its own. It is one value, and has no parts to the oracle. */
export const isOpaque = (node) => !!node.member && !!node.transform;
export const isContainer = (node) => isObject(node) || !!node.positions || (!!node.member && !isOpaque(node));
export const shapeOf = (node, tag) => (node.type === 'Union' ? node.members[tag] : node);
export const memberOf = (node, step) => node.member ?? node.positions[step];

export const entriesOf = (object) => Object.keys(object).map((name) => [name, object[name]]);
export const mapValues = (object, change) =>
  Object.fromEntries(entriesOf(object).map(([name, value]) => [name, change(value, name)]));
export const mapMembers = (members, change) =>
  Array.isArray(members) ? members.map((each, at) => change(each, at)) : mapValues(members, change);
export const defined = (object) => Object.fromEntries(entriesOf(object).filter(([, value]) => value !== undefined));
export const isRecord = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

export const namesWhere = (shape, test) => Object.keys(shape.fields).filter((name) => test(shape.fields[name]));
export const isSettable = (field) => [undefined, 'ttl', 'unmapped'].includes(field.role);

/** Whether an instance shows the value as it is stored, and stores it as it is given. */
export const isVerbatim = (node) =>
  !(node.transform || node.trim || node.casing || node.accessor || node.wrapped || node.filled);

export function nodesOf(node) {
  const children = node.member ? [node.member] : Object.values(node.fields ?? node.members ?? node.positions ?? {});
  return [node, ...children.flatMap(nodesOf)];
}

export const leavesOf = ({ parts, ...leaf }) => (parts ? parts.flatMap(leavesOf) : [leaf]);
export const uniqueInputs = ({ unique = [], fields }) => unique.flatMap((name) => [name, ...(fields[name].from ?? [])]);
/** The value of a TTL property for a time in milliseconds. */
export const timeFor = (ttl, time) => (ttl.type === 'Date' ? time : time / 1000);

export const isSavedByHook = ({ wrapped, role }) => !!wrapped || role === 'digest' || role === 'echo';
export const isLoadedByHook = ({ wrapped, filled, rearranged }) => !!(wrapped || filled || rearranged);
export const isAccessor = ({ accessor, role }) => !!accessor || role === 'getter';

/** What a spread keeps of an object that was read. */
export function spreadOf(node, value) {
  const { fields } = shapeOf(node, value[TAG]);
  return defined(mapValues(value, (each, name) => (fields[name]?.hidden ? undefined : each)));
}

/** Text that is the same for equal values, whatever the order of their keys. */
export function textOf(value) {
  if (typeof value === 'bigint') return `${value}n`;
  if (Array.isArray(value)) return `[${value.map(textOf).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(JSON.stringify(value));
  const names = Object.keys(value).filter((name) => value[name] !== undefined);
  const members = names.sort().map((name) => `${name}: ${textOf(value[name])}`);
  return `{${members.join(', ')}}`;
}

export const same = (one, other) => one === other || textOf(one) === textOf(other);
