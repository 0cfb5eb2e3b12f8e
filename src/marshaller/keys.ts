import { describe, formatPath, LimitExceededError, quote } from '../errors';
import type { Model } from '../schema/model';
import type { Index, KeyAttribute } from '../schema/resolve-keys';
import type { Field, ValueType } from '../schema/shape';
import { identity } from './compare';
import { codecFor, converterFor } from './converters';
import { located, refuse, type Meter } from './fault';
import { getEntry, pick, setEntry, typeOf, type Item, type Path, type Properties, type Value } from './item';
import { valueSize } from './item-size';
import { decodeKey, encodeKey } from './key-template';
import { compute, settle, type Settling } from './settle';
import { copyInstance } from './walk';

/** Settles and marshals one value of a class. */
export function writeValue(
  label: string,
  path: Path,
  type: ValueType,
  given: unknown,
  settling: Settling = {},
  meter: Meter = { bytes: 0 },
): Value | undefined {
  try {
    const value = settle(type, given, settling, path);
    return value === undefined ? undefined : converterFor(type).write(value, path.length, meter);
  } catch (error) {
    throw located(error, label, path);
  }
}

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

export function checkIndexKeys(model: Model, item: Item): void {
  for (const index of model.indexes.values()) {
    for (const key of index.keys) {
      const value = getEntry(item, key.name);
      if (value) checkKeyValue(model, index, key, value);
    }
  }
}

function templateValue(model: Model, key: KeyAttribute, item: Item): Value | undefined {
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

/** The stored values of some fields. A computed one that is not given is computed from what is. */
export function writeParts(model: Model, source: unknown, fields: Field[], settling: Settling = {}): Item {
  if (typeof source !== 'object' || !source)
    refuse(model.label, [], `expected a key, as an object of properties, got ${describe(source)}.`, source);
  const parts: Item = {};
  for (const field of fields) {
    const given = getEntry(source as Properties, field.property) ?? field.type.options.defaultProvider?.();
    const value =
      given === undefined && field.type.options.computed
        ? computedPart(model, source as Properties, field, settling)
        : writeValue(model.label, [field.property], field.type, given ?? undefined, settling);
    if (value) setEntry(parts, field.name, value);
  }
  return parts;
}

function computedPart(model: Model, source: Properties, field: Field, settling: Settling): Value | undefined {
  const { shape } = model;
  const inputs = field.type.options.computed!.from.map((property) => shape.byProperty.get(property)!);
  const parts = writeParts(model, source, inputs, settling);
  if (Object.keys(parts).length < inputs.length) return undefined;
  try {
    const instance = copyInstance(shape, codecFor(shape).read(parts));
    compute(shape, field, instance, {}, []);
    const value = getEntry(instance, field.property);
    return value === undefined ? undefined : converterFor(field.type).write(value, 1, { bytes: 0 });
  } catch (error) {
    throw located(error, model.label);
  }
}

export const keyOf = (model: Model, source: unknown): Item =>
  keyFromParts(model, writeParts(model, source, model.keyFields));

export const storedKey = (model: Model, item: Item): Item => pick(item, model.keyNames);

/** Equal exactly for the same item of the same table. */
export function itemId(table: string, model: Model, item: Item): string {
  let id = `${table} `;
  for (const { name } of model.table.keys) id += identity(getEntry(item, name));
  return id;
}

/** The templated key attributes of an index: all of them, or none where the item stays out of the index. */
export function indexTemplates(model: Model, index: Index, item: Item, admits: (index: Index) => unknown): Item {
  const values: Item = {};
  const complete = index.keys.every(({ parts }) =>
    parts.every(({ name }) => typeOf(getEntry(item, name) ?? { NULL: true }) !== 'NULL'),
  );
  if (!complete || (index.when && !admits(index))) return values;
  for (const key of index.keys) if (isDerived(model, key)) setEntry(values, key.name, templateValue(model, key, item)!);
  return values;
}

/** A key attribute that exists only for the sake of indexes. */
export const isDerived = (model: Model, key: KeyAttribute): boolean =>
  model.templates.includes(key) && !model.table.keys.includes(key);

/** Adds the properties that an item holds only inside its keys. */
export function withRecoveredParts(model: Model, item: Item): Item {
  let whole = item;
  for (const key of model.templates) {
    if (key.parts.every(({ name }) => getEntry(whole, name))) continue;
    decodeKey(key, getEntry(item, key.name)?.S)?.forEach((value, at) => {
      const { name } = key.parts[at]!;
      if (!getEntry(whole, name)) whole = { ...whole, [name]: value };
    });
  }
  return whole;
}

/** Whether an item is one of this class's. Where no entity is stored, or the index lacks it, the keys decide. */
export function belongsTo(model: Model, item: Item, entityRead = true): boolean {
  const entity = model.entity && getEntry(item, model.entity.attribute);
  if (model.entity && (entity || entityRead)) return entity?.S === model.entity.value;
  return model.table.keys.every((key) => !key.template || decodeKey(key, getEntry(item, key.name)?.S));
}

const FIVE_YEARS = 5 * 365 * 86_400;

/** The stored times, in seconds, at which an item counts as expired. DynamoDB never expires one over five years old. */
export function expiredRange(now = Date.now()): [number, number] {
  const seconds = Math.floor(now / 1000);
  return [seconds - FIVE_YEARS, seconds];
}

export function isExpired({ ttl }: Model, item: Item): boolean {
  const time = Number(ttl && getEntry(item, ttl.name)?.N);
  const [oldest, newest] = expiredRange();
  return time >= oldest && time <= newest;
}

export function rejectUnknownProperties(model: Model, names: string[]): void {
  const { shape } = model;
  const unknown = names.find((name) => !shape.byProperty.has(name) && !shape.references.has(name));
  if (unknown !== undefined)
    refuse(model.label, [], `${quote(unknown)} is not a mapped property, so it would not be stored.`);
}
