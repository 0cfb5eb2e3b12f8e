import { tagOf } from '../errors';
import type { AttributeOptions } from './attribute-options';
import { findSchema, type Attributes } from './protocols';

// How the instances of a mapped class look to `JSON.stringify` and to `console.log`.

const INSPECT = Symbol.for('nodejs.util.inspect.custom');

const schemas = new WeakMap<object, Map<string, AttributeOptions>>();

function schemaOf(instance: object): Map<string, AttributeOptions> {
  const prototype = Object.getPrototypeOf(instance) as object;
  let schema = schemas.get(prototype);
  if (!schema) schemas.set(prototype, (schema = new Map(Object.entries(findSchema(prototype) ?? {}))));
  return schema;
}

/** The declarations that a member of a value may have. The members of a union each have their own. */
function declarationsAt({ type, members, memberType }: AttributeOptions, key: string): AttributeOptions[] {
  if (type === 'Union')
    return Object.values(members ?? {}).flatMap((each: AttributeOptions) => declarationsAt(each, key));
  const declared = members ? Object.hasOwn(members, key) && (members as Attributes)[key] : memberType;
  return typeof declared === 'object' ? [declared] : [];
}

/** A copy of the plain objects in a value without their hidden members. An instance has methods of its own for that. */
function withoutHidden(declared: AttributeOptions[], value: unknown, open: unknown[]): unknown {
  if (typeof value !== 'object' || !value || 'toJSON' in value || open.includes(value)) return value;
  const [kind, inside] = [tagOf(value), [...open, value]];
  if (!/^(Object|Array|Map)$/.test(kind) || !declared.some(({ members, memberType }) => members ?? memberType))
    return value;
  const given = kind === 'Map' ? [...(value as Map<string, unknown>)] : Object.entries(value);
  const shown = given.flatMap(([key, member]) => {
    const own = declared.flatMap((each) => declarationsAt(each, key));
    return own.some(({ hidden }) => hidden) ? [] : [[key, withoutHidden(own, member, inside)] as const];
  });
  const count = kind === 'Object' ? Object.getOwnPropertyNames(value).length : given.length;
  if (shown.length === count && shown.every(([, member], at) => Object.is(member, given[at]?.[1]))) return value;
  return kind === 'Array'
    ? shown.map(([, member]) => member)
    : kind === 'Map'
      ? new Map(shown)
      : Object.fromEntries(shown);
}

/** The own properties of an instance that are not hidden, with each mapped value as `formOf` gives it. */
function shownForm(
  instance: object,
  formOf: (value: unknown, options: AttributeOptions) => unknown,
): object | undefined {
  const schema = schemaOf(instance);
  const given = Object.entries(instance);
  const shown = given.flatMap(([name, value]) => {
    const options = schema.get(name);
    return options?.hidden
      ? []
      : [[name, options ? formOf(withoutHidden([options], value, []), options) : value] as const];
  });
  const count = Object.getOwnPropertyNames(instance).length;
  const isSame = shown.length === count && shown.every(([, value], at) => Object.is(value, given[at]?.[1]));
  return isSame ? undefined : Object.fromEntries(shown);
}

/** A member of a set or a map, where JSON has no form for it or another than `toPlain`. */
function memberJson(value: unknown, open: unknown[]): unknown {
  if (ArrayBuffer.isView(value) && tagOf(value) !== 'Float32Array')
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  return 'toAttributeValue' in Object(value) ? String(value) : jsonOf(value, open);
}

/** A value with its sets, maps, vectors and bigints as `toPlain` gives them. One that has none is given back. */
function jsonOf(value: unknown, open: unknown[]): unknown {
  if (typeof value === 'bigint') return 'toJSON' in BigInt.prototype ? value : String(value);
  // `JSON.stringify` reports a cycle.
  if (typeof value !== 'object' || !value || 'toJSON' in value || open.includes(value)) return value;
  const [kind, inside] = [tagOf(value), [...open, value]];
  if (kind === 'Float32Array') return [...(value as Float32Array)];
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

/** Test libraries print what this gives, so an instance keeps its class wherever it can. */
function toJSON(this: object): object {
  return shownForm(this, (value) => jsonOf(value, [this])) ?? this;
}

const ENCRYPTED = { [INSPECT]: () => '<encrypted>' };

function inspect(this: object): object {
  const shown = shownForm(this, (value, { encrypted }) => (encrypted && value !== undefined ? ENCRYPTED : value));
  const properties = shown && { ...Object.getOwnPropertyDescriptors(shown), [INSPECT]: { value: undefined } };
  return properties ? (Object.create(Object.getPrototypeOf(this), properties) as object) : this;
}

/** A class that has a method of its own keeps it. */
export function addOutwardForms(prototype: object): void {
  for (const [name, value] of [
    ['toJSON', toJSON],
    [INSPECT, inspect],
  ] as const)
    if (!(name in prototype)) Reflect.defineProperty(prototype, name, { value, writable: true, configurable: true });
}
