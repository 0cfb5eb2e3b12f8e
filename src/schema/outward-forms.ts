import { tagOf } from '../errors';
import type { AttributeOptions } from './attribute-options';
import { findSchema } from './protocols';

// How the instances of a mapped class look to `JSON.stringify` and to `console.log`.

const INSPECT = Symbol.for('nodejs.util.inspect.custom');

const schemas = new WeakMap<object, Map<string, AttributeOptions>>();

function schemaOf(instance: object): Map<string, AttributeOptions> {
  const prototype = Object.getPrototypeOf(instance) as object;
  let schema = schemas.get(prototype);
  if (!schema) schemas.set(prototype, (schema = new Map(Object.entries(findSchema(prototype) ?? {}))));
  return schema;
}

/** A member of a set or a map, where JSON has no form for it or another than `toPlain`. */
function memberJson(value: unknown, open: unknown[]): unknown {
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  return 'toAttributeValue' in Object(value) ? String(value) : jsonOf(value, open);
}

/** A value with its sets, maps and bigints as `toPlain` gives them. One that has none is given back. */
function jsonOf(value: unknown, open: unknown[]): unknown {
  if (typeof value === 'bigint') return 'toJSON' in BigInt.prototype ? value : String(value);
  // `JSON.stringify` reports a cycle.
  if (typeof value !== 'object' || !value || 'toJSON' in value || open.includes(value)) return value;
  const [kind, inside] = [tagOf(value), [...open, value]];
  if (kind === 'Set') return Array.from(value as Set<unknown>, (member) => memberJson(member, inside));
  if (kind === 'Map')
    return Object.fromEntries(
      Array.from(value as Map<string, unknown>, ([key, member]) => [key, memberJson(member, inside)]),
    );
  const given = kind === 'Object' || kind === 'Array' ? Object.entries(value) : [];
  const members = given.map(([key, member]) => [key, jsonOf(member, inside)] as const);
  if (members.every(([, member], at) => Object.is(member, given[at]?.[1]))) return value;
  return kind === 'Array' ? members.map(([, member]) => member) : Object.fromEntries(members);
}

function toJSON(this: object): object {
  const schema = schemaOf(this);
  const given = Object.entries(this);
  const shown = given
    .filter(([name]) => !schema.get(name)?.hidden)
    .map(([name, value]) => [name, schema.has(name) ? jsonOf(value, [this]) : value] as const);
  // Test libraries print what this gives, so an instance keeps its class wherever it can.
  const isSame = shown.length === given.length && shown.every(([, value], at) => Object.is(value, given[at]?.[1]));
  return isSame ? this : Object.fromEntries(shown);
}

function inspect(this: object): object {
  const schema = schemaOf(this);
  const own = Object.getOwnPropertyDescriptors(this) as PropertyDescriptorMap;
  const secrets = Object.keys(own).filter((name) => schema.get(name)?.hidden || schema.get(name)?.encrypted);
  if (!secrets.length) return this;
  for (const name of secrets) {
    if (schema.get(name)?.hidden || own[name]?.value === undefined) delete own[name];
    else own[name] = { value: { [INSPECT]: () => '<encrypted>' }, enumerable: true };
  }
  return Object.create(Object.getPrototypeOf(this), { ...own, [INSPECT]: { value: undefined } }) as object;
}

/** A class that has a method of its own keeps it. */
export function addOutwardForms(prototype: object): void {
  for (const [name, value] of [
    ['toJSON', toJSON],
    [INSPECT, inspect],
  ] as const)
    if (!(name in prototype)) Reflect.defineProperty(prototype, name, { value, writable: true, configurable: true });
}
