import { checkIndexKeys } from '../keys/index-keys';
import { keyFromParts } from '../keys/table-key';
import { sameValue } from '../marshaller/compare';
import { codecFor } from '../marshaller/compile-type';
import { UNIT_BYTES } from '../marshaller/converter';
import { Fault, located, within } from '../marshaller/fault';
import {
  getEntry,
  putEntry,
  setEntry,
  type Item,
  type Path,
  type Properties,
  type Step,
  type Value,
} from '../marshaller/item';
import { checkItemSize } from '../marshaller/item-size';
import { memberTypeAt, peek, shapeOfStored, typedMembers } from '../marshaller/members';
import { redacted } from '../marshaller/redact';
import { foreignSpellings } from '../marshaller/spelling';
import type { Model } from '../schema/model';
import { anywhere, hasTransform, type Field, type ValueType } from '../schema/shape';
import { copyValue, runsCodeOnSave } from './copy';
import { expiresByDefault, initialValue, suppliesValues, withSupplied } from './defaults';
import { deriveComputed, deriveIndexKeys, draftOf, usesComputed, withComputed } from './derive';
import { hasHook, runHooks } from './hooks';
import { seenOf, type Seen } from './seen';
import { needsSteps, serialize, serializeObject, type Saving } from './serialize';
import { checkRules } from './validate';
import { andThen, type Eventually } from './waiting';

// The steps of a save, in their one order: defaults and timestamps, `beforeSave`, the stored form, computed values, rules,
// index keys.

export const needsCopy = anywhere(() => false, runsCodeOnSave);

/** Turns a fault into an error. A broken rule may be its cause, and is the better report. */
export function reporting<T>({ label, root }: Model, { checks }: Saving, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (checks?.count) throw checks.error();
    throw error instanceof Fault ? located(redacted(root, error), label) : error;
  }
}

/** The attributes for the properties of an instance, as it is. */
export function storedAttributes(model: Model, instance: Properties, seen: Seen | undefined, saving: Saving): Item {
  const { shape, root } = model;
  return reporting(model, saving, () => {
    if (!seen && !needsSteps(root)) {
      const before = foreignSpellings.count;
      const item = codecFor(shape).write(instance, 1, saving.meter);
      if (foreignSpellings.count === before) return item;
    }
    try {
      return serializeObject(shape, instance, seen, [], saving);
    } catch (error) {
      saving.checks?.instance(shape, (field) => peek(instance, field), []);
      throw error;
    }
  });
}

/** The members of all the lists and sets in a value, in order. */
const listedIn = (type: ValueType, value: unknown): unknown[] =>
  typedMembers(type, value).flatMap(([as, member, step]) => [
    ...(typeof step === 'number' ? [member] : []),
    ...listedIn(as, member),
  ]);

/** The attributes for one of the mapper's own instances, once it has its defaults and `beforeSave` has had it. */
export function saveOwn(
  model: Model,
  own: Properties,
  seen: Seen | undefined,
  saving: Saving,
  only?: Field[],
): Eventually<Item> {
  const { root } = model;
  if (!needsCopy(root)) return storedAttributes(model, own, seen, saving);
  const instance = reporting(model, saving, () => withSupplied(root, own, seen, saving, true)) as Properties;
  if (saving.skipsHooks || !hasHook.beforeSave(root)) return storedAttributes(model, instance, seen, saving);
  const before = seen ? listedIn(root, instance) : [];
  return andThen(runHooks('beforeSave', root, instance, !only), () => {
    const attributes = storedAttributes(model, instance, seen, saving);
    const after = seen ? listedIn(root, instance) : [];
    saving.hookMovedMembers = before.length !== after.length || before.some((member, at) => member !== after[at]);
    return attributes;
  });
}

/** The attributes for a user's instance, which is read at once and not changed. */
export function saveInstance(model: Model, instance: object, seen: Seen | undefined, saving: Saving): Eventually<Item> {
  const { label, root } = model;
  const own = needsCopy(root) ? copyValue(label, [], root, instance) : instance;
  // An object that was read inside another item has its stored form too.
  const embedded = seenOf(instance);
  return saveOwn(model, own as Properties, seen ?? (embedded?.isPartial ? undefined : embedded), saving);
}

/** Derives the computed properties inside the attributes that differ from `before`. */
export function deriveEmbedded({ shape }: Model, before: Item | undefined, item: Item, saving: Saving): void {
  for (const { name, property, type } of shape.fields.filter((field) => usesComputed(field.type))) {
    const [was, is] = [before && getEntry(before, name), getEntry(item, name)];
    try {
      if (!before || !sameValue(was, is)) putEntry(item, name, withComputed(type, was, is, [property], saving));
    } catch (error) {
      throw within(error, property);
    }
  }
}

/** A stored value with the default of each absent property, at any depth. One that had no expiry gets none. */
export function withDefaults(type: ValueType, stored: Value, path: Path, saving: Saving): Value {
  if (!suppliesValues(type) || hasTransform(type)) return stored;
  const inner = (value: Value, step: Step) => withDefaults(memberTypeAt(type, step), value, [...path, step], saving);
  if (stored.L) return { L: stored.L.map(inner) };
  if (!stored.M) return stored;
  const shape = shapeOfStored(type, stored);
  if (!shape)
    return { M: Object.fromEntries(Object.entries(stored.M).map(([key, value]) => [key, inner(value, key)])) };

  const M = { ...stored.M };
  for (const { name, property, type: as, writable } of shape.fields) {
    const [value, at] = [getEntry(M, name), [...path, property]];
    try {
      if (value) setEntry(M, name, withDefaults(as, value, at, saving));
      else if (writable && !expiresByDefault(as.options))
        putEntry(M, name, saveValue(at, as, initialValue(as, saving.now as number), saving));
    } catch (error) {
      throw within(redacted(as, error), property);
    }
  }
  return { M };
}

const keyBytes = (name: string, value: Value | undefined) => (name.length + (value?.S?.length ?? 8)) * UNIT_BYTES;

function addAttributes(item: Item, added: Item, meter: Saving['meter']): void {
  for (const name in added) {
    setEntry(item, name, added[name]!);
    meter.bytes += keyBytes(name, added[name]);
  }
}

/** Makes some attributes a whole item, in place. `key` is the key that it keeps, if it has one. */
export function completeItem(model: Model, item: Item, saving: Saving, key?: Item): Eventually<Item> {
  const { root, keyFields } = model;
  const { checks, meter } = saving;
  if (needsSteps(root)) {
    reporting(model, saving, () => {
      deriveEmbedded(model, undefined, item, saving);
      deriveComputed(model, draftOf(item), saving, key && keyFields);
      if (checks) checkRules(checks, root, undefined, { M: item }, []);
    });
  }

  return andThen(checks?.finish(), () => {
    const fixed = key ?? keyFromParts(model, item);
    addAttributes(item, model.constants, meter);
    addAttributes(item, fixed, meter);
    const derived = model.indexes.size ? reporting(model, saving, () => deriveIndexKeys(model, draftOf(item))) : [];
    for (const { name } of derived) meter.bytes += keyBytes(name, getEntry(item, name));
    checkIndexKeys(model, item);
    checkItemSize(model.shape, item, meter);
    return item;
  });
}

/** Saves one value that stands alone, such as an operand or a part of a key. */
export function saveValue(path: Path, type: ValueType, value: unknown, saving: Saving, seen?: Seen): Value | undefined {
  const stored = withComputed(type, seen?.stored, serialize(type, value, seen, path, saving), path, saving);
  if (saving.checks) checkRules(saving.checks, type, seen?.stored, stored, path);
  return stored;
}

/** The same for the value of a property, which any error names. */
export function writeValue(
  label: string,
  path: Path,
  type: ValueType,
  value: unknown,
  saving: Saving = { meter: { bytes: 0 } },
  seen?: Seen,
): Value | undefined {
  try {
    return saveValue(path, type, value, saving, seen);
  } catch (error) {
    throw located(redacted(type, error), label, path);
  }
}
