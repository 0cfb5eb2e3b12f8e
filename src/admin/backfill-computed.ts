import { linksOf } from '../lifecycle/accessor-links';
import { memberTypeAt, peek, shapeOfStored } from '../lifecycle/members';
import { inputsOf } from '../lifecycle/save-value';
import { instantiate } from '../marshaller/codec';
import { sameValue } from '../marshaller/compare';
import { getEntry, type Item, type Step, type Value } from '../marshaller/item';
import type { Field, Shape, ValueType } from '../schema/shape';

// An attribute that has become computed, or a getter, may hold a value that the item has nothing to derive again from.

/** What text gets from a value that is missing. */
const JUNK = /\b(undefined|null|NaN)\b/;

const holds = (item: Item, { name }: Field) => !!getEntry(item, name) && !getEntry(item, name)!.NULL;

/** Whether an instance has a value for a property that its item lacks. */
export const startsWithValue = (shape: Shape, field: Field): boolean => peek(instantiate(shape), field) !== undefined;

/** What a derived property follows from. A getter whose code cannot be followed may read any other. */
function sourcesOf(shape: Shape, field: Field): Field[] | undefined {
  if (field.type.options.computed) return inputsOf(shape, field);
  const links = linksOf(shape).get(field);
  return links?.isDerived ? [...links.fields] : undefined;
}

/** Whether the stored value of a property, which differs from its new one, may be the only record of something. */
function isErased(shape: Shape, field: Field, was: Item, is: Item): boolean {
  const sources = sourcesOf(shape, field);
  if (!sources || !holds(was, field)) return false;
  const isJunk = (item: Item) => JUNK.test(getEntry(item, field.name)?.S ?? '');
  if (isJunk(is) && !isJunk(was)) return true;
  // An input that is derived itself counts by its own inputs.
  const inputs = new Set(sources);
  for (const input of inputs) if (!holds(was, input)) sourcesOf(shape, input)?.forEach((each) => inputs.add(each));
  const given = [...inputs].filter((input) => input !== field && (holds(was, input) || !sourcesOf(shape, input)));
  const lacking = given.filter((input) => !holds(was, input));
  // What it reads inside an object or a list may be lacking too.
  const isNested = ({ name }: Field) => getEntry(was, name)?.M ?? getEntry(was, name)?.L;
  if (!holds(is, field)) return lacking.length > 0 || given.some(isNested);
  // Only a getter sees initial values.
  const isSupplied = (input: Field) =>
    holds(is, input) || (!field.type.options.computed && startsWithValue(shape, input));
  return lacking.length > 0 && (lacking.length === given.length || lacking.some(isSupplied));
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
