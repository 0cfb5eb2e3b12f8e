import { describe } from '../errors';
import { keyFromParts, storedKey, withRecoveredParts } from '../keys/table-key';
import { sameValue } from '../marshaller/compare';
import { located, refuse } from '../marshaller/fault';
import { getEntry, pick, putEntry, type Item, type Properties, type Value } from '../marshaller/item';
import { peek } from '../marshaller/members';
import type { Model } from '../schema/model';
import { inputsOf, type Field } from '../schema/shape';
import { computedValue } from './derive';
import { snapshotOf } from './hydrate';
import { writeValue } from './save';
import { isUnchanged, seenOf } from './seen';
import { attributesIn } from './stored-view';

// From the properties that a call gives to the key of an item. An instance that was read addresses the row that it came
// from, however that row's key is spelt, for as long as its key properties are unchanged.

/** The key of an item, and the stored values of the properties that make it up. */
export interface KeyAndParts {
  key: Item;
  parts: Item;
}

/** The stored values of some fields. A computed one that is not given is computed from what is. */
export function writeParts(model: Model, source: unknown, fields: Field[]): Item {
  if (typeof source !== 'object' || !source)
    refuse(model.label, [], `expected a key, as an object of properties, got ${describe(source)}.`, source);
  const parts: Item = {};
  for (const field of fields) {
    const { property, name, type } = field;
    const given: unknown = getEntry(source as Properties, property) ?? type.options.defaultProvider?.() ?? undefined;
    // The object may have been read inside another item, or as a subclass.
    const seen = seenOf(source)?.members?.get(property);
    const isSameDeclaration = seen?.stored && seen.type.options === type.options;
    const value =
      given === undefined && type.options.computed
        ? computedPart(model, source, field)
        : writeValue(model.label, [property], type, given, undefined, isSameDeclaration ? seen : undefined);
    putEntry(parts, name, value);
  }
  return parts;
}

function computedPart(model: Model, source: object, field: Field): Value | undefined {
  const inputs = inputsOf(model.shape, field);
  const parts = writeParts(model, source, inputs);
  if (Object.keys(parts).length < inputs.length) return undefined;
  try {
    return computedValue(model.shape, field, attributesIn(parts), [], { meter: { bytes: 0 } });
  } catch (error) {
    throw located(error, model.label);
  }
}

export const partsIn = (model: Model, item: Item): Item =>
  pick(
    withRecoveredParts(model, item),
    model.keyFields.map(({ name }) => name),
  );

/** The first property of the key that differs between two items. */
export function changedKeyField(model: Model, before: Item, after: Item): Field | undefined {
  return model.keyFields.find(({ name }) => !sameValue(getEntry(before, name), getEntry(after, name)));
}

/** The key that an instance, or an object of key properties, stands for. */
export function keyOf(model: Model, source: unknown): KeyAndParts {
  const snapshot = snapshotOf(model, source);
  const isAsRead = (field: Field) => {
    const seen = snapshot?.seen.members?.get(field.property);
    return seen && isUnchanged(field.type, peek(source as Properties, field), seen);
  };
  const read = snapshot ? partsIn(model, snapshot.item) : {};
  const given = model.keyFields.filter((field) => !isAsRead(field) || !getEntry(read, field.name));
  const parts = { ...read };
  const written = writeParts(model, source, given);
  for (const { name } of given) putEntry(parts, name, getEntry(written, name));
  const isSameRow =
    snapshot && model.keyNames.every((name) => getEntry(snapshot.item, name)) && !changedKeyField(model, read, parts);
  return { key: isSameRow ? storedKey(model, snapshot.item) : keyFromParts(model, parts), parts };
}

/** The version that an object carries, or was read with. Gives nothing where that is not known. */
export function versionOf(model: Model, source: object): { expected: Value | undefined } | undefined {
  const { version, label } = model;
  if (!version) return undefined;
  const given = getEntry(source as Properties, version.property) ?? undefined;
  const snapshot = snapshotOf(model, source);
  const seen = snapshot?.seen.members?.get(version.property);
  if (!snapshot || !seen || !isUnchanged(version.type, given, seen))
    return given === undefined ? undefined : { expected: writeValue(label, [version.property], version.type, given) };

  const { coverage, item } = snapshot;
  const expected = getEntry(item, version.name);
  return expected || !coverage || coverage.hasVersion || coverage.whole.has(version.name) ? { expected } : undefined;
}
