import { concealValue, formatPath, LimitExceededError } from '../errors';
import { identity } from '../marshaller/compare';
import { located, refuse } from '../marshaller/fault';
import { getEntry, pick, setEntry, typeOf, type Item, type Value } from '../marshaller/item';
import { valueSize } from '../marshaller/item-size';
import type { Model } from '../schema/model';
import type { Index, KeyAttribute } from '../schema/resolve-keys';
import { decodeKey, encodeKey } from './key-template';

export function checkKeyValue(model: Model, index: Index, key: KeyAttribute, value: Value): void {
  const path = [key.template ? key.name : key.parts[0]!.property];
  const role = index.name ? `a key of index ${index.name}` : 'a key';
  const length = value.S?.length ?? value.B?.byteLength;
  if (length === 0)
    refuse(
      model.label,
      path,
      `${role} cannot be empty. ${index.name ? 'Leave it unset to keep the item out of the index.' : 'Give it a value.'}`,
    );
  if (length === undefined && value.N === undefined)
    refuse(model.label, path, `${role} must be a string, a number or bytes, not ${typeOf(value)}.`);
  if (length === undefined || length <= 341) return;
  const limit = index.hash.includes(key) ? 2048 : 1024;
  if (valueSize(value) > limit) {
    throw new LimitExceededError(
      value,
      `${formatPath(model.label, path)}: it takes ${valueSize(value)} bytes, and ${role} may take ${limit}. Shorten or hash it.`,
    );
  }
}

export function templateValue(model: Model, key: KeyAttribute, item: Item): Value | undefined {
  try {
    return encodeKey(key, item);
  } catch (error) {
    throw located(error, model.label);
  }
}

/** The key of the table, or of an index, from the stored values of its parts. */
export function keyFromParts(model: Model, parts: Item, index: Index = model.table): Item {
  const result: Item = {};
  for (const key of index.keys) {
    for (const { name, property } of key.parts) {
      const part = getEntry(parts, name);
      if (!part || part.NULL) refuse(model.label, [property], 'this part of the key is missing. Give it a value.');
      if (part.S === '' && index === model.table)
        refuse(model.label, [property], 'a key cannot be empty. Give it a value.');
    }
    const value = key.template ? templateValue(model, key, parts)! : getEntry(parts, key.name)!;
    checkKeyValue(model, index, key, value);
    setEntry(result, key.name, value);
  }
  return result;
}

export const storedKey = (model: Model, item: Item): Item => pick(item, model.keyNames);

/** Whether a key attribute holds a hidden value. */
export const isHiddenKey = ({ shape, templates }: Model, name: string): boolean =>
  (templates.find((key) => key.name === name)?.parts ?? shape.fields.filter((field) => field.name === name)).some(
    ({ type }) => type.options.hidden,
  );

/** The key of an item as an error may carry it: an attribute that holds a hidden value is not enumerable. */
export function keyForErrors(model: Model, item: Item): Item {
  const key = storedKey(model, item);
  for (const name of Object.keys(key)) if (isHiddenKey(model, name)) concealValue(key, name, key[name]);
  return key;
}

/** The key, for an item that may hold only the parts of its key. */
export const wholeKey = (model: Model, item: Item): Item | undefined =>
  model.keyNames.every((name) => getEntry(item, name)) ? storedKey(model, item) : undefined;

/** Equal exactly for the same item of the same table.   */
export function itemId(table: string, model: Model, item: Item): string {
  let id = `${table} `;

  for (const { name } of model.table.keys) id += identity(getEntry(item, name));
  return id;
}

/** Adds the properties that an item holds only inside its keys. Folded text is taken only for an attribute that `wasRead`, and so is not stored. */
export function withRecoveredParts(model: Model, item: Item, wasRead?: (name: string) => boolean): Item {
  let whole = item;
  for (const key of model.templates) {
    if (key.parts.every(({ name }) => getEntry(whole, name))) continue;
    decodeKey(key, getEntry(item, key.name)?.S)?.forEach((value, at) => {
      const { name, type } = key.parts[at]!;
      const isUnsure =
        key.template?.casing && value.S !== undefined && type.kind !== 'Date' && wasRead?.(name) === false;
      if (!getEntry(whole, name) && !isUnsure) whole = { ...whole, [name]: value };
    });
  }
  return whole;
}
