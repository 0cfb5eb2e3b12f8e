import { warnOnce } from '../errors';
import { linksOf } from '../lifecycle/accessor-links';
import { memberTypeAt, peek, shapeOfStored } from '../lifecycle/members';
import { inputsOf } from '../lifecycle/save-value';
import { unmappedIn } from '../marshaller/codec';
import { sameValue } from '../marshaller/compare';
import { converterFor } from '../marshaller/compile-type';
import { getEntry, type Item, type Properties, type Step, type Value } from '../marshaller/item';
import type { Model } from '../schema/model';
import type { Field, Shape, ValueType } from '../schema/shape';
import { eachShaped, initialValuesFor, storedForm } from './stored-values';

// An attribute that has become computed, or a getter, may hold a value that the item has nothing to derive again from.

/** What text gets from a value that is missing. */
const JUNK = /\b(undefined|null|NaN)\b/;

const holds = (item: Item, { name }: Field) => !!getEntry(item, name) && !getEntry(item, name)!.NULL;

/** A member of a union also holds its tag, which is taken for such an attribute. */
export const holdsUnmapped = (shape: Shape, item: Item): boolean => Object.keys(unmappedIn(shape, item)).length > 0;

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
  if (!holds(is, field) || getEntry(is, field.name)!.S === '') return lacking.length > 0 || given.some(isNested);
  if (lacking.length && (lacking.length === given.length || lacking.some((input) => holds(is, input)))) return true;
  // An attribute that is not mapped may be the input, under its former name.
  if (lacking.length && holdsUnmapped(shape, was)) return true;
  // Only a getter sees initial values.
  if (field.type.options.computed) return false;
  const initial = initialValuesFor(shape, was);
  let seesInitial = lacking.some(({ name }) => getEntry(initial, name));
  for (const { name, type } of given)
    eachShaped(type, getEntry(was, name), (inner, attributes) => {
      seesInitial ||= Object.keys(initialValuesFor(inner, attributes)).length > 0;
    });
  return seesInitial;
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

/** A backfill leaves a getter of an embedded class, and one that may read what no item holds. */
export function warnOfStaleGetters({ root }: Model, item: Item): void {
  eachShaped(root, { M: item }, (shape, attributes, type) => {
    for (const [field, { fields }] of linksOf(shape)) {
      const isTransformed = [field, ...fields].some(({ type: { options } }) => options.get ?? options.set);
      if (field.writable || isTransformed) continue;
      let value: unknown;
      try {
        value = peek(converterFor(type).read({ M: attributes }) as Properties, field);
      } catch {
        // A read reports what is wrong with the item.
        return;
      }
      const fresh = storedForm(field, value);
      if (fresh && !sameValue(fresh, getEntry(attributes, field.name)))
        warnOnce(
          `${shape.label}.${field.property} is left as it is stored, although its getter gives another value for some items. For a backfill to derive it, declare it as computed.`,
        );
    }
  });
}
