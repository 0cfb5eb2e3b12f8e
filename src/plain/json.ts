import { checkOptionNames } from '../errors';
import { layoutOf, shapeOfValue } from '../marshaller/members';
import { redacted } from '../marshaller/redact';
import { instantiate } from '../marshaller/construct';
import { sameValue } from '../marshaller/compare';
import { converterFor, tagOfVariant } from '../marshaller/compile-type';
import { constructFrom } from '../marshaller/construct';
import { entriesOf, membersOf } from '../marshaller/containers';
import { descend, Fault, located, MAX_ITEM_BYTES, mismatch, tooLarge, within } from '../marshaller/fault';
import { getEntry, setEntry, toBuffer, typeOf, type Properties, type Step } from '../marshaller/item';
import { checkKeptSecret } from '../marshaller/kept-secret';
import { mayBeRounded } from '../marshaller/scalars';
import { withZone } from '../marshaller/spelling';
import { isBytes, isDate, isMap, isPlain, isRecord, isSet, NumberValue, setOfKind } from '../marshaller/value-classes';
import { isFloats, shortest } from '../marshaller/vector';
import { outlines, type Outline } from '../schema/outline';
import { findSchema } from '../schema/protocols';
import { ANY, type Shape, type ValueType } from '../schema/shape';
import type { IfTyped, PlainOf } from './plain-type';

/** Replaces the JSON form of a type. Sets and maps come with their members already converted. */
export interface Encoders {
  /** The default is ISO text. */
  Date?: (value: Date) => unknown;
  /** The default is its digits, as text. */
  BigInt?: (value: bigint) => unknown;
  /** The default is its digits, as text. */
  Decimal?: (value: NumberValue) => unknown;
  /** The default is base64. */
  Binary?: (value: Uint8Array) => unknown;
  /** The default is an array. */
  Set?: (value: Set<unknown>) => unknown;
  /** The default is an object. */
  Map?: (value: Map<string, unknown>) => unknown;
}

const ENCODERS: Required<Encoders> = {
  Date: (value) => value.toISOString(),
  BigInt: String,
  Decimal: String,
  Binary: (value) => toBuffer(value).toString('base64'),
  Set: (value) => [...value],
  Map: Object.fromEntries,
};

const ENCODER_NAMES = Object.fromEntries(Object.keys(ENCODERS).map((name) => [name, true] as const));

const memberOf = (type: ValueType, step: Step) =>
  (type.kind === 'Tuple' ? type.members[step as number] : 'member' in type ? type.member : undefined) ?? ANY;
const stored = (type: ValueType, value: unknown) => converterFor(type).write(value, 1, { bytes: 0 });

/** Converts one member, and names it in any fault. */
function inside<T>(container: unknown, step: Step, depth: number, convert: () => T): T {
  try {
    descend(depth, { bytes: 0 });
    return convert();
  } catch (error) {
    throw within(error, step, container);
  }
}

function encode(type: ValueType, value: unknown, encoders: Required<Encoders>, depth: number): unknown {
  if (typeof value === 'bigint') return encoders.BigInt(value);
  if (typeof value !== 'object' || !value) return value;
  if (type.kind === 'Custom' && !isPlain(value) && !Array.isArray(value))
    return encode(ANY, converterFor(ANY).read(stored(type, value) ?? { NULL: true }), encoders, depth);
  if (type.kind === 'Vector' && isFloats(value)) return Array.from(value, shortest);
  if (isDate(value)) return encoders.Date(value);
  if (isBytes(value)) return encoders.Binary(toBuffer(value));
  if (NumberValue.isNumberValue(value)) return encoders.Decimal(value);
  const member = (step: Step, child: unknown, as = memberOf(type, step)) =>
    inside(value, step, depth, () => encode(as, child, encoders, depth + 1));
  const members = () => membersOf(value).map((child, index) => member(index, child));
  if (isSet(value)) return encoders.Set(new Set(members()));
  if (Array.isArray(value) || /list|set/.test(layoutOf(type, value) ?? '')) return members();
  const shape =
    shapeOfValue(type, value) ?? (!isPlain(value) && findSchema(value) ? outlines.of(value).shape : undefined);
  const properties = value as Properties;
  const entries = shape
    ? [
        ...(type.kind === 'Union' ? [[type.tag, tagOfVariant(type, properties)]] : []),
        ...shape.fields.flatMap(({ property, type: inner }) =>
          inner.options.hidden ? [] : [[property, member(property, getEntry(properties, property), inner)]],
        ),
        ...[...shape.references.keys(), ...shape.children.keys()].map((property) => [
          property,
          member(property, getEntry(properties, property), ANY),
        ]),
      ]
    : [...entriesOf(value)].map(([key, child]) => [String(key), member(String(key), child)]);
  const present = entries.filter(([, child]) => child !== undefined) as [string, unknown][];
  return isMap(value) ? encoders.Map(new Map(present)) : Object.fromEntries(present);
}

/**
 * JSON-safe data for an instance, or for each in an array: its mapped properties and loaded relations, without
 * those that are `hidden`.
 *
 * @example
 * ```ts
 * response.json(toPlain(order, { encoders: { Date: (date) => date.getTime() } }));
 * ```
 */
export function toPlain<T extends object, Replaced extends keyof Encoders = never>(
  instance: T,
  options?: { encoders?: (Encoders & { [Name in Replaced]?: unknown }) | undefined },
  ...none: IfTyped<T>
): PlainOf<T, Replaced>;
export function toPlain(instance: object, options?: { encoders?: Encoders | undefined }): Record<string, unknown>;
export function toPlain(instance: object, options: { encoders?: Encoders | undefined } = {}): unknown {
  checkOptionNames('toPlain', options, { encoders: true });
  checkOptionNames('toPlain, encoders', options.encoders, ENCODER_NAMES);
  if (Array.isArray(instance)) return instance.map((each: object) => toPlain(each, options));
  const { root, label } = outlines.of(instance);
  try {
    return encode(root, instance, { ...ENCODERS, ...options.encoders }, 0);
  } catch (error) {
    throw located(redacted(root, error), label);
  }
}

/** Reads a value in a spelling of its own, such as the text of a CSV cell. */
export type Coerce = (type: ValueType, value: unknown) => unknown;

/** Either alphabet, padded or not. One character more than a whole group gives no byte. */
const isBase64 = (text: string): boolean => /^[\w+/-]*={0,2}$/.test(text) && text.replace(/=+$/, '').length % 4 !== 1;

const ISO_DATE = /^([+-]\d\d)?\d{4}-\d\d-\d\d(T|$)/;

/** `Date` would take 31 February for a day in March. */
export function isRealDay(text: string): boolean {
  const day = text.split('T')[0]!;
  return new Date(day).getUTCDate() === Number(day.slice(-2));
}

function decodeProperty(type: ValueType, given: unknown, coerce: Coerce | undefined, depth: number): unknown {
  try {
    return decode(type, given, coerce, depth);
  } catch (error) {
    throw redacted(type, error);
  }
}

function decodeDocument(shape: Shape, data: Properties, coerce: Coerce | undefined, depth: number): Properties {
  const instance = instantiate(shape);
  checkKeptSecret(data, shape);
  for (const { property, type, writable } of shape.fields) {
    const given = writable ? getEntry(data, property) : undefined;
    // With no declared type, an initial value is all that tells a set from a list.
    const initial = type.kind === 'Inferred' && Array.isArray(given) ? getEntry(instance, property) : undefined;
    const as =
      isSet(initial) || Array.isArray(initial)
        ? ({ ...type, kind: isSet(initial) ? 'Set' : 'List' } as ValueType)
        : type;
    const value =
      given === undefined ? given : inside(data, property, depth, () => decodeProperty(as, given, coerce, depth + 1));
    if (value !== undefined) setEntry(instance, property, value);
  }
  return shape.construct ? constructFrom(shape, instance) : instance;
}

/** `toPlain` gives an instance of a `Custom` type in its stored form, with sets as arrays, and bytes and long numbers as text. */
function decodeCustom(type: ValueType, value: unknown): unknown {
  const text = value as string;
  const readings = Array.isArray(value)
    ? [() => value, () => new Set(value)]
    : typeof value !== 'string'
      ? [() => value]
      : type.options.attributeType === 'B'
        ? [() => toBuffer(text)]
        : [() => text, () => new NumberValue(text), () => isBase64(text) && toBuffer(text)];
  let first: unknown;
  for (const [at, reading] of readings.entries()) {
    try {
      const form = stored(ANY, reading())!;
      const read = converterFor(type).read(form);
      if (typeof read !== 'object' || !read || isPlain(read) || Array.isArray(read)) continue;
      if (!at) first = read;
      // Given a form that it never writes, `unmarshall` is apt to make an empty instance.
      if (typeOf(stored(type, read)!) === typeOf(form)) return read;
    } catch {
      // It is not the stored form.
    }
  }
  return first ?? value;
}

/** A `Custom` type has no declared JSON form, so a value is right if `toPlain` would give it back once it is stored. */
export function fitsCustom(type: ValueType, value: unknown): boolean {
  try {
    const read = converterFor(type).read(stored(type, decodeCustom(type, value))!);
    return sameValue(stored(ANY, encode(type, read, ENCODERS, 0)), stored(ANY, value));
  } catch {
    return false;
  }
}

function distinct(set: Set<unknown>, members: unknown[]): Set<unknown> {
  if (set.size === members.length) return set;
  throw new Fault(
    "it repeats a member, but a memberType such as 'String' declares a set. For a list, add { type: 'List' }.",
  );
}

export function decode(type: ValueType, given: unknown, coerce: Coerce | undefined, depth: number): unknown {
  const value = coerce ? coerce(type, given) : given;
  if (value == null) return value;
  const member = (step: Step, child: unknown) =>
    inside(value, step, depth, () => decode(memberOf(type, step), child, coerce, depth + 1));
  const list = () => membersOf(value, 'an array').map((child, index) => member(index, child));
  const entries = () => [...entriesOf(value)].map(([key, child]) => [String(key), member(String(key), child)] as const);
  const set = () => setOfKind(memberOf(type, 0).kind, list());
  switch (type.kind) {
    case 'Document':
    case 'Union': {
      if (!isRecord(value)) throw mismatch('an object', value);
      return decodeDocument(shapeOfValue(type, value) ?? (stored(type, value) as never), value, coerce, depth);
    }
    case 'List':
    case 'Tuple':
    case 'Collection':
      return list();
    case 'Set':
      return set();
    case 'Map':
      return new Map(entries());
    case 'Record':
    case 'Hash':
      return Object.fromEntries(entries());
    case 'Inferred':
    case 'Any':
      if (Array.isArray(value)) return typeof type.options.memberType === 'string' ? distinct(set(), value) : list();
      return isPlain(value) ? Object.fromEntries(entries()) : value;
    case 'Custom':
      return decodeCustom(type, value);
    case 'Date': {
      if (!isDate(value) && typeof value !== 'number' && !(typeof value === 'string' && ISO_DATE.test(value)))
        throw mismatch('an ISO date', value);
      if (typeof value === 'string' && !isRealDay(value)) throw mismatch('a day that exists', value);
      const date = new Date(typeof value === 'string' ? withZone(value) : value);
      stored(type, date);
      return date;
    }
    case 'Binary':
      // Only a `set` can make it smaller.
      if (typeof value === 'string' && !type.options.set && (value.length / 4) * 3 > MAX_ITEM_BYTES + 2)
        throw tooLarge();
      if (!isBytes(value) && !(typeof value === 'string' && isBase64(value))) throw mismatch('bytes in base64', value);
      return toBuffer(value);
    case 'Decimal':
      // A double is sure to hold only fifteen digits of the text that it was parsed from.
      if (
        typeof value === 'number' &&
        !Number.isInteger(value) &&
        Number(value.toPrecision(15)) !== value &&
        !Number.isNaN(value)
      )
        throw mayBeRounded(value);
      return converterFor(type).read(stored(type, value)!);
    case 'BigInt':
      return converterFor(type).read(
        stored(type, typeof value === 'string' && /^-?\d{1,200}$/.test(value) ? BigInt(value) : value)!,
      );
    default:
      return converterFor(type).read(stored(type, value)!);
  }
}

export function instanceOfPlain({ shape, label, root }: Outline, data: unknown, coerce?: Coerce): Properties {
  try {
    if (!isRecord(data)) throw mismatch('an object', data);
    return decodeDocument(shape, data, coerce, 0);
  } catch (error) {
    throw located(redacted(root, error), label);
  }
}
