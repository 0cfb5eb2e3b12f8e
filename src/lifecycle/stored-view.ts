import { converterFor } from '../marshaller/compile-type';
import { constructFrom, instantiate } from '../marshaller/construct';
import { within } from '../marshaller/fault';
import { getEntry, type Item, type Properties, type Value } from '../marshaller/item';
import { readMembers, shapeOfStored } from '../marshaller/members';
import { redacted } from '../marshaller/redact';
import { anywhere, type Field, type Shape, type ValueType } from '../schema/shape';
import { showsAgain } from './seen';

// Rules, computed values and `when` see values as they are stored: after `set`, before `get`, and with no initial value
// in place of an absent one. So they give the same answer whether a value was just written or has been read.

/** Gives the stored form of one property. */
export type AttributeReader = (field: Field) => Value | undefined;

export const attributesIn =
  (item: Item): AttributeReader =>
  ({ name }) =>
    getEntry(item, name);

const embedsClass = anywhere(
  () => false,
  () => true,
);

/** Only its constructor can give an object its private fields. It may refuse values that the rules have yet to report. */
function constructed(shape: Shape, view: Properties): Properties {
  try {
    const instance = constructFrom(shape, view, showsAgain);
    for (const { property } of shape.fields.filter((field) => getEntry(view, field.property) === undefined))
      Reflect.defineProperty(instance, property, { value: undefined });
    return instance;
  } catch {
    return view;
  }
}

export function storedValue(type: ValueType, stored: Value | undefined): unknown {
  if (!stored) return undefined;
  if (!embedsClass(type)) return converterFor(type).read(stored);
  const shape = shapeOfStored(type, stored);
  if (shape && stored.M) {
    const view = storedView(shape, attributesIn(stored.M), shape.fields);
    return shape.construct ? constructed(shape, view) : view;
  }
  return readMembers(type, stored, storedValue) ?? converterFor(type).read(stored);
}

export function storedProperty(field: Field, attributes: AttributeReader): unknown {
  const stored = attributes(field);
  try {
    return storedValue(field.type, stored);
  } catch (error) {
    throw within(redacted(field.type, error), field.property);
  }
}

/** An instance over some attributes. `inputs` are asked for at once and the others when they are looked at, so a write learns what a function depends on. */
export function storedView(shape: Shape, attributes: AttributeReader, inputs: Field[]): Properties {
  const instance = instantiate(shape);
  const view = Object.isExtensible(instance)
    ? instance
    : (Object.create(Object.getPrototypeOf(instance)) as Properties);
  // A method may reach the state behind an accessor.
  for (const field of shape.fields.filter(({ isAccessor, writable }) => isAccessor && writable)) {
    const value = storedProperty(field, attributes);
    if (value !== undefined) Reflect.set(instance, field.property, value);
  }
  for (const field of shape.fields) {
    const set = (value: unknown) =>
      void Object.defineProperty(view, field.property, { value, writable: true, enumerable: true, configurable: true });
    if (inputs.includes(field)) set(storedProperty(field, attributes));
    else
      Object.defineProperty(view, field.property, {
        get: () => storedProperty(field, attributes),
        set,
        enumerable: true,
        configurable: true,
      });
  }
  return view;
}
