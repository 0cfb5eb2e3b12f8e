import { quote } from '../errors';
import { derivedKeysOf } from '../keys/index-keys';
import { memberTypeAt, peek, shapeOfStored } from '../marshaller/members';
import { instantiate } from '../marshaller/construct';
import { sameValue, setMembers } from '../marshaller/compare';
import { converterFor } from '../marshaller/compile-type';
import { getEntry, putEntry, type Item, type Value } from '../marshaller/item';
import type { Model } from '../schema/model';
import type { Field, Shape, ValueType } from '../schema/shape';

// How a stored item and its instance differ.

/** Looks at a value that is at, or inside, the property `where`. */
type Search = (type: ValueType, value: Value, where: string) => string | undefined;

function find(type: ValueType, value: Value | undefined, where: string, search: Search): string | undefined {
  if (!value || type.options.encrypted || type.options.hidden) return undefined;
  let found = search(type, value, where);
  const shape = shapeOfStored(type, value);
  if (shape) {
    for (const field of shape.fields)
      found ??= find(field.type, getEntry(value.M!, field.name), `${shape.label}.${field.property}`, search);
  } else if ('member' in type || type.kind === 'Tuple') {
    const members = value.L ?? setMembers(value) ?? Object.values(value.M ?? {});
    members.forEach((member, at) => (found ??= find(memberTypeAt(type, at), member, where, search)));
  }
  return found;
}

/** Names the first attribute, at any depth, that the class does not map. */
export const firstUnmapped = ({ root, label }: Model, item: Item) =>
  find(root, { M: item }, label, (type, value) => {
    const shape = shapeOfStored(type, value);
    if (!shape) return undefined;
    const tag = type.kind === 'Union' ? type.tag : undefined;
    const name = Object.keys(value.M!).find((each) => !shape.names.has(each) && each !== tag);
    return name === undefined ? undefined : `${quote(name)} in ${shape.label}`;
  });

/** Names the first property with a date or a number that the class would write otherwise than it is stored. */
export const firstRespelled = ({ root, label }: Model, item: Item) =>
  find(root, { M: item }, label, (type, value, where) => {
    if ((type.kind !== 'Date' && type.kind !== 'Number') || value.NULL) return undefined;
    const converter = converterFor(type);
    return sameValue(converter.write(converter.read(value), 1, { bytes: 0 }), value) ? undefined : where;
  });

/** Names the first index key that an item stores otherwise than the class derives it. */
export const firstRederivedKey = (model: Model, stored: Item, derived: Item): string | undefined =>
  derivedKeysOf(model).find(({ name }) => !sameValue(getEntry(stored, name), getEntry(derived, name)))?.name;

/** The stored form of what an instance holds for the properties that its item lacks. */
export function initialValuesFor(shape: Shape, item: Item): Item {
  const blank = instantiate(shape);
  const initial: Item = {};
  for (const field of shape.fields) {
    const value = field.writable && !getEntry(item, field.name) ? peek(blank, field) : undefined;
    if (value !== undefined) putEntry(initial, field.name, storedForm(field, value));
  }
  return initial;
}

/** Gives nothing for a value that its type cannot store. */
function storedForm({ type }: Field, value: unknown): Value | undefined {
  try {
    return value === undefined ? undefined : converterFor(type).write(value, 1, { bytes: 0 });
  } catch {
    return undefined;
  }
}
