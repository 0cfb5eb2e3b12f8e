import { describe, messageOf } from '../errors';
import type { Model } from '../schema/model';
import { badSchema } from '../schema/resolve-shape';
import { isRelation, shapesOf, typesIn, type Field, type Shape } from '../schema/shape';
import { Fault, within } from './fault';
import { getEntry, setEntry, type Properties } from './item';

const NOT_HIDDEN =
  'it is hidden, but the instance is frozen or sealed with it as an enumerable property, so a spread or a log would show it. Keep it in a #private field behind a getter, or make it non-enumerable first.';

/** Keeps the hidden values of an object out of spreads, JSON and logs, those that are assigned later too. */
export function hideValues({ hidden }: Shape, instance: Properties): Properties {
  for (const { property } of hidden) {
    const isOwn = Object.hasOwn(instance, property);
    const descriptor = isOwn ? { enumerable: false } : { value: undefined, writable: true, configurable: true };
    if (!Reflect.defineProperty(instance, property, descriptor) && isOwn) throw within(new Fault(NOT_HIDDEN), property);
  }
  return instance;
}

/** A new instance. For a class with `construct`, it is an object of that class which no constructor has had. */
export function instantiate(shape: Shape): Properties {
  const { type, construct, fields } = shape;
  if (!construct) return hideValues(shape, (type ? new type() : {}) as Properties);
  const blank = { value: undefined, enumerable: true, writable: true, configurable: true };
  return Object.create(type?.prototype, Object.fromEntries(fields.map(({ property }) => [property, blank])));
}

/**
 * Calls a class's `construct`, once. What that makes of a value stands, and one that it never read, or left unset, is assigned.
 * With `isShown`, the values are stored ones or those of an instance, so each is assigned that is not shown again.
 */
export function constructFrom(
  shape: Shape,
  source: Properties,
  isShown?: (instance: Properties, field: Field, value: unknown) => boolean,
): Properties {
  const { type, construct, label, byProperty } = shape;
  const given = Object.entries(source).filter(
    ([name, value]) => value !== undefined && (byProperty.has(name) || isRelation(shape, name)),
  );
  const values = {};
  const unread = new Map(given);
  const settle = (name: string, value: unknown) =>
    Reflect.defineProperty(values, name, { value, enumerable: true, writable: true, configurable: true });
  for (const [name, value] of given) {
    const get = () => (unread.delete(name), value);
    Object.defineProperty(values, name, {
      get,
      set: (next) => settle(name, next),
      enumerable: true,
      configurable: true,
    });
  }

  const instance = construct?.(values) as Properties;
  if (!type || !(instance instanceof type))
    throw new Fault(`construct must give an instance of ${label}, not ${describe(instance)}.`);

  for (const [name, value] of given) {
    const field = byProperty.get(name);
    if (!unread.has(name) && getEntry(instance, name) !== undefined) {
      if (field && isShown && !isShown(instance, field, value)) Reflect.set(instance, name, value);
      continue;
    }
    // A frozen instance may show its default in place of null.
    if (getEntry(instance, name) !== value && !Reflect.set(instance, name, value) && value !== null)
      throw within(
        new Fault(
          'construct leaves it out, and the instance cannot be given it afterwards, so construct must take it.',
        ),
        name,
      );
  }
  return hideValues(shape, instance);
}

/** An instance with some values, and with its constructor's initial values in place of those that are not given. */
export function asInstance(shape: Shape, source: Properties): Properties {
  if (!shape.type || source instanceof shape.type) return source;
  const instance = instantiate(shape);
  // Setters are called in the order of the values, as their author would.
  for (const property of new Set([...Object.keys(source), ...shape.byProperty.keys()])) {
    const value = getEntry(source as Properties, property);
    if (value !== undefined && shape.byProperty.get(property)?.writable !== false) setEntry(instance, property, value);
  }
  return shape.construct ? constructFrom(shape, instance) : instance;
}

function problemOf(shape: Shape): string | undefined {
  try {
    const isFrozen =
      Object.isFrozen(instantiate({ ...shape, hidden: [] })) && shape.fields.some(({ isAccessor }) => !isAccessor);
    return isFrozen ? 'its instances are frozen' : undefined;
  } catch (error) {
    return `its constructor fails with no arguments (${messageOf(error)})`;
  }
}

const constructible = new WeakSet<Model>();

/** Refuses a class whose instances the mapper could not make, which it would otherwise learn only after a write. */
export function checkConstructible(model: Model): void {
  if (constructible.has(model)) return;
  for (const shape of typesIn(model.root).flatMap(shapesOf)) {
    const problem = problemOf(shape);
    if (problem)
      badSchema(
        shape.label,
        `${problem}. Give it the option construct: (values) => instance, in @table or defineModel.`,
      );
  }
  constructible.add(model);
}
