import { objectToStore } from '../marshaller/compile-type';
import { constructFrom, hideValues, instantiate } from '../marshaller/construct';
import { descend, Fault, located, MAX_DEPTH, within } from '../marshaller/fault';
import { getEntry, setEntry, type Path, type Properties } from '../marshaller/item';
import { mapMembers, memberOf, peek, shapeOfValue, typedMembers } from '../marshaller/members';
import { redacted } from '../marshaller/redact';
import { isBytes, isDate, isMap, isPlain, isRecord, isSet } from '../marshaller/value-classes';
import { lineage } from '../schema/declarations';
import { hasTransform, mapsAccessors, type Field, type Shape, type ValueType } from '../schema/shape';
import { AS_SHOWN, isUnchanged, picture, showsAgain, withMarkOf } from './seen';
import { remember, snapshotIn } from './snapshot';
import { hasHook } from './hooks';

// No call changes its arguments, and none is affected by what happens to them later. So hooks and patches work on copies.
// The copy of an instance is a real one, with its methods and private fields.

/** Whether the objects of a shape must be real instances when they are saved. */
export const runsCodeOnSave = (shape: Shape): boolean =>
  shape.hooks.beforeSave.length > 0 || !!shape.construct || mapsAccessors(shape);

/** What an instance holds besides its mapped properties: its own, and those that have a setter. */
export function unmappedOf({ type, byProperty }: Shape, instance: Properties): Properties {
  const accessors = lineage(type?.prototype ?? {})
    .slice(1)
    .flatMap((level) => Object.entries(Object.getOwnPropertyDescriptors(level)))
    .flatMap(([name, { set }]) => (set ? [name] : []));
  const names = [...Object.getOwnPropertyNames(instance), ...accessors].filter((name) => !byProperty.has(name));
  return Object.fromEntries(names.map((property) => [property, peek(instance, { property })]));
}

/** A setter may write into the object that holds its state, so that is not shared. */
function shallowCopy(value: unknown): unknown {
  if (Array.isArray(value)) return [...(value as unknown[])];
  if (isMap(value)) return new Map(value);
  if (isSet(value)) return new (value.constructor as SetConstructor)(value);
  return isPlain(value) ? { ...value } : value;
}

function assignUnmapped(instance: Properties, unmapped: Properties): void {
  for (const [name, value] of Object.entries(unmapped)) {
    // Each instance has its own arrow functions, which are bound to it.
    const isOwnMethod = typeof value === 'function' && typeof getEntry(instance, name) === 'function';
    if (value !== undefined && !isOwnMethod && name !== '__proto__') Reflect.set(instance, name, shallowCopy(value));
  }
}

/** An unmapped value is compared as plain data, to this depth. */
const UNMAPPED: [ValueType, number] = [{ kind: 'Any', options: AS_SHOWN }, MAX_DEPTH - 8];

/** Gives the objects in `target` what a user has set on those in `source` and the class does not map, for `beforeSave` to see. `first` is the value as it was first shown. */
export function carryUnmapped(type: ValueType, source: unknown, first: unknown, target: unknown): void {
  if (!hasHook.beforeSave(type) || !source || !target) return;
  const shape = shapeOfValue(type, source);
  if (shape && shape === shapeOfValue(type, target)) {
    const [as, depth] = UNMAPPED;
    const before = isRecord(first) ? unmappedOf(shape, first) : {};
    const changed = Object.entries(unmappedOf(shape, source as Properties)).filter(
      ([name, value]) => !isUnchanged(as, value, picture(as, getEntry(before, name), depth), depth),
    );
    assignUnmapped(target as Properties, Object.fromEntries(changed));
  }
  for (const [as, member, step] of typedMembers(type, source))
    carryUnmapped(as, member, memberOf(first, step), memberOf(target, step));
}

function assigned(shape: Shape, source: Properties, values: Properties): Properties {
  const instance = instantiate(shape);
  for (const key of Object.getOwnPropertySymbols(source)) Reflect.set(instance, key, Reflect.get(source, key));
  assignUnmapped(instance, unmappedOf(shape, source));
  // Setters come first, so that what they do to other properties is overwritten.
  for (const field of shape.fields.toSorted((a, b) => Number(b.isAccessor) - Number(a.isAccessor))) {
    const value = getEntry(values, field.property);
    if (field.writable && peek(instance, field) !== value) setEntry(instance, field.property, value);
  }
  // A getter may show private state, which the copy lacks.
  for (const field of shape.fields.filter(({ writable }) => !writable)) {
    const value = getEntry(values, field.property);
    if (!showsAgain(instance, field, value) && !Reflect.defineProperty(instance, field.property, { value }))
      throw within(
        new Fault('its getter shows state that a copy cannot be given. Use the option construct.'),
        field.property,
      );
  }
  return instance;
}

/** A new instance like `source`, with the given values for its mapped properties. It remembers what `source` does. */
export function remake(
  shape: Shape,
  source: Properties,
  valueOf: (field: Field, value: unknown) => unknown,
  references?: Properties,
): Properties {
  const values = Object.fromEntries(shape.fields.map((field) => [field.property, valueOf(field, peek(source, field))]));
  let instance: Properties;
  if (!shape.type || !(source instanceof shape.type))
    instance = hideValues(shape, { ...(source as Properties), ...values });
  else if (!shape.construct) instance = assigned(shape, source, values);
  else {
    const unmapped = { ...unmappedOf(shape, source), ...references };
    instance = constructFrom(shape, { ...unmapped, ...values }, showsAgain);
    // What the constructor has made is the instance's own, and may stand behind a mapped getter.
    assignUnmapped(
      instance,
      Object.fromEntries(Object.entries(unmapped).filter(([name]) => peek(instance, { property: name }) === undefined)),
    );
  }
  return remember(withMarkOf(source, instance), snapshotIn(source));
}

/** Tells the objects that are the mapper's own already. */
type IsOwn = (type: ValueType, value: object) => boolean;

function copyObject(shape: Shape, given: Properties, depth: number, isOwn?: IsOwn): Properties {
  const instance = objectToStore(shape, given);
  // Plain values stay plain where they can, so that an update can tell which were given.
  const source = runsCodeOnSave(shape) ? withMarkOf(given, instance) : given;
  const copies = new Map<Field, unknown>();
  const copy = remake(shape, source, (field, member) => {
    try {
      if (typeof member === 'object' && member) descend(depth, { bytes: 0 });
      return copies.set(field, deepCopy(field.type, member, depth + 1, isOwn)).get(field);
    } catch (error) {
      throw within(error, field.property, given);
    }
  });

  const isChecked = ({ isAccessor }: Field, value: unknown) => isAccessor || (shape.construct && value !== undefined);
  const [altered] =
    [...copies].find(([field, value]) => isChecked(field, value) && !showsAgain(copy, field, value)) ?? [];
  if (!altered) return copy;
  const problem = `${shape.construct ? 'construct' : 'its setter'} changes a value that it has shown, so each read would change it again. Transform it with the option set.`;
  throw within(new Fault(problem), altered.property);
}

function deepCopy(type: ValueType, value: unknown, depth: number, isOwn?: IsOwn): unknown {
  if (typeof value !== 'object' || !value || isOwn?.(type, value)) return value;
  if (isDate(value)) return new Date(value);
  if (isBytes(value)) return Buffer.isBuffer(value) ? Buffer.from(value) : structuredClone(value);

  const shape = shapeOfValue(type, value);
  const isBuiltIn = Array.isArray(value) || isPlain(value) || isSet(value) || isMap(value);
  // An instance of a class that is not mapped is shared, since only it knows its state.
  const isForeign = !isBuiltIn && !(shape?.type && value instanceof shape.type);
  if (isForeign && (type.kind === 'Custom' || hasTransform(type))) return value;
  if (shape) return copyObject(shape, value as Properties, depth, isOwn);
  return withMarkOf(
    value,
    mapMembers(type, value, depth, (as, member) => deepCopy(as, member, depth + 1, isOwn)) as object,
  );
}

export function copyValue<T>(label: string, path: Path, type: ValueType, value: T, isOwn?: IsOwn): T {
  try {
    return deepCopy(type, value, path.length, isOwn) as T;
  } catch (error) {
    throw located(redacted(type, error), label, path);
  }
}

/** One of the mapper's own objects with new values for some properties: the same object, unless it cannot be assigned to. */
export function withValues(shape: Shape, instance: Properties, values: Map<string, unknown>): Properties {
  if (!values.size) return instance;
  if ((shape.construct && !isPlain(instance)) || (Object.isFrozen(instance) && !mapsAccessors(shape)))
    return remake(shape, instance, ({ property }, value) => (values.has(property) ? values.get(property) : value));
  for (const [property, value] of values) setEntry(instance, property, value);
  return instance;
}
