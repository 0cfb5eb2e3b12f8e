import { memberTypeAt, shapeOfStored } from '../marshaller/members';
import { inputsOf } from '../schema/shape';
import { unmappedIn } from '../marshaller/codec';
import { sameValue } from '../marshaller/compare';
import { getEntry, type Item, type Step, type Value } from '../marshaller/item';
import type { Field, Shape, ValueType } from '../schema/shape';

// An attribute that has become computed, or a getter, may hold a value that the item has nothing to derive again from.

/** What text gets from a value that is missing. */
const JUNK = /\b(undefined|null|NaN)\b/;

const holds = (item: Item, { name }: Field) => !!getEntry(item, name) && !getEntry(item, name)!.NULL;

/** A member of a union also holds its tag, which is taken for such an attribute. */
export const holdsUnmapped = (shape: Shape, item: Item): boolean => Object.keys(unmappedIn(shape, item)).length > 0;

const sourcesOf = (shape: Shape, field: Field) => field.type.options.computed && inputsOf(shape, field);

/** Whether the stored value of a property, which differs from its new one, may be the only record of something. */
function isErased(shape: Shape, field: Field, was: Item, is: Item): boolean {
  const sources = sourcesOf(shape, field);
  // A getter may show state that no item holds.
  if (!sources || !holds(was, field)) return !field.writable && holds(was, field);
  const isJunk = (item: Item) => JUNK.test(getEntry(item, field.name)?.S ?? '');
  if (isJunk(is) && !isJunk(was)) return true;
  // An input that is derived itself counts by its own inputs.
  const inputs = new Set(sources);
  for (const input of inputs) if (!holds(was, input)) sourcesOf(shape, input)?.forEach((each) => inputs.add(each));
  const given = [...inputs].filter((input) => input !== field && (holds(was, input) || !sourcesOf(shape, input)));
  const lacking = given.filter((input) => !holds(was, input));
  // What it reads inside an object or a list may be lacking too.
  const isNested = ({ name }: Field) => getEntry(was, name)?.M ?? getEntry(was, name)?.L;
  if (!holds(is, field) || getEntry(is, field.name)!.S === '') return lacking.length > 0 || given.some(isNested);
  if (lacking.length && (lacking.length === given.length || lacking.some((input) => holds(is, input)))) return true;
  // An attribute that is not mapped may be the input, under its former name.
  return lacking.length > 0 && holdsUnmapped(shape, was);
}

/** The way to a stored value that is derived again with too little to derive it from. */
export function erasedIn(type: ValueType, before: Value | undefined, after: Value | undefined): Step[] | undefined {
  if (!before || !after || sameValue(before, after)) return undefined;
  const shape = shapeOfStored(type, before);
  const membersOf = ({ M, L }: Value) => (M ?? L ?? {}) as Item;
  const [was, is] = [membersOf(before), membersOf(after)];
  for (const [name, value] of Object.entries(was)) {
    const field = shape?.fields.find((each) => each.name === name);
    const next = getEntry(is, name);
    if (field && !sameValue(value, next) && isErased(shape!, field, was, is)) return [field.property];
    const inner = shape ? field?.type : memberTypeAt(type, name);
    const path = inner && erasedIn(inner, value, next);
    if (path) return [field?.property ?? name, ...path];
  }
  return undefined;
}
