import { describe } from '../errors';
import { setOf } from './compare';
import { UNIT_BYTES, type Converter, type Writer } from './converter';
import { descend, Fault, mismatch, within, type Meter } from './fault';
import { setEntry, typeOf, type Item, type Properties, type Value } from './item';
import { checkKeptSecret } from './kept-secret';
import { noteIfMarked } from './marks';
import { isBytes, isMap, isRecord } from './value-classes';

// An iterator gives its members once, and a write may look at a value several times.
const drained = new WeakMap<object, unknown[]>();

/** Whether a value is an array, a set, or another iterable that is neither a map nor bytes. */
export const isSequence = (value: unknown): value is Iterable<unknown> =>
  Array.isArray(value) ||
  (typeof value === 'object' && !!value && Symbol.iterator in value && !isMap(value) && !isBytes(value));

export function membersOf(value: unknown, expected = 'an array'): unknown[] {
  if (Array.isArray(value)) return value;
  if (isSequence(value)) {
    if (!('next' in value)) return [...value];
    if (!drained.has(value)) drained.set(value, [...value]);
    return drained.get(value)!;
  }
  throw mismatch(expected, value);
}

export function entriesOf(value: unknown): Iterable<[unknown, unknown]> {
  if (isRecord(value)) checkKeptSecret(value);
  if (isMap(value)) return value;
  if (isRecord(value)) return Object.entries(value);
  throw mismatch('an object or a Map', value);
}

/** A member with no value is an error unless `omits`, because leaving it out would move those after it. */
export function writeList(
  members: unknown[],
  writerAt: (index: number) => Writer,
  depth: number,
  meter: Meter,
  omits = false,
): Value {
  const L: Value[] = [];
  meter.bytes += 3 + members.length;
  for (let index = 0; index < members.length; index++) {
    try {
      descend(depth, meter);
      const member = members[index];
      const written = member === undefined ? undefined : writerAt(index).write(member, depth + 1, meter);
      if (written) L.push(written);
      else if (!omits)
        throw new Fault(
          `a list cannot hold ${member == null ? member : 'a gap'}. Filter it out, or use null with { nullable: true }.`,
          member,
        );
    } catch (error) {
      throw within(error, index, members);
    }
  }
  return { L };
}

export function readList(members: Value[], converterAt: (index: number) => Converter): unknown[] {
  const list = new Array<unknown>(members.length);
  for (let index = 0; index < members.length; index++) {
    try {
      // A stored NULL keeps its place.
      list[index] = converterAt(index).read(members[index]!) ?? null;
    } catch (error) {
      throw within(error, index);
    }
  }
  return list;
}

export function writeMap(value: unknown, writerAt: (key: string) => Writer, depth: number, meter: Meter): Value {
  const M: Item = {};
  noteIfMarked(value);
  meter.bytes += 3;
  for (const [key, member] of entriesOf(value)) {
    if (typeof key !== 'string') throw new Fault(`the keys of a map must be strings, not ${describe(key)}.`, value);
    if (member === undefined) continue;
    try {
      if (!key) throw new Fault('DynamoDB refuses an empty map key.');
      descend(depth, meter);
      meter.bytes += key.length * UNIT_BYTES + 1;
      const written = writerAt(key).write(member, depth + 1, meter);
      if (written) setEntry(M, key, written);
    } catch (error) {
      throw within(error, key, value);
    }
  }
  return { M };
}

export function readMap<T extends Properties | Map<string, unknown>>(members: Item, converter: Converter, into: T): T {
  for (const key of Object.keys(members)) {
    try {
      const member = converter.read(members[key]!);
      if (member === undefined) continue;
      if (into instanceof Map) into.set(key, member);
      else setEntry(into, key, member);
    } catch (error) {
      throw within(error, key);
    }
  }
  return into;
}

/** Gives nothing for an empty set, which DynamoDB cannot store. */
export function writeSet(
  members: unknown[],
  writerAt: (index: number) => Writer,
  depth: number,
  meter: Meter,
): Value | undefined {
  const written = members.map((member, index) => {
    try {
      descend(0, meter);
      const value = member == null ? undefined : writerAt(index).write(member, depth, meter);
      if (value && /^[SNB]$/.test(typeOf(value))) return value;
      throw mismatch('a string, a number or bytes', member);
    } catch (error) {
      throw within(error, index);
    }
  });
  if (written.some((member) => typeOf(member) !== typeOf(written[0]!)))
    throw new Fault('a set holds one kind of member. Use an array for a mix.', members);
  return setOf(written);
}
