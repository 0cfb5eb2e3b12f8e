import { describe, messageOf } from '../../errors';
import { sameValue } from '../../marshaller/compare';
import { asFault, Fault, MAX_DEPTH, within } from '../../marshaller/fault';
import { freeForm } from '../../marshaller/free-form';
import {
  getEntry,
  putEntry,
  setEntry,
  withOwnBytes,
  type Item,
  type Properties,
  type Value,
} from '../../marshaller/item';
import { isDate, isMap, isPlain, isRecord, NumberValue } from '../../marshaller/value-classes';
import type { Upgrade } from '../../schema/table-options';
import { isThenable } from '../../lifecycle/waiting';

// One upgrade, from stored form to stored form. So several in a row give the same as each in a release of its own.

const plain = freeForm();

/** No stored map can hold it by chance. */
const LONG = `long number ${Math.random()}`;

/** A number that a double cannot hold. Its `kind` tells a copy from a map, once `structuredClone` has dropped its class. */
class LongNumber extends NumberValue {
  readonly kind = LONG;

  override valueOf(): never {
    throw new RangeError('arithmetic would round a number of many digits. Work on its text, which toString() gives.');
  }
}

/** Plain data with each of its long numbers, or the copy of one, as a `LongNumber`. */
function withLongNumbers(data: unknown, depth = 0): unknown {
  if (typeof data !== 'object' || !data || depth > MAX_DEPTH) return data;
  const { kind, value } = data as Partial<LongNumber>;
  if (NumberValue.isNumberValue(data) || (kind === LONG && isPlain(data))) return new LongNumber(value!);
  const inner = (member: unknown) => withLongNumbers(member, depth + 1);
  if (Array.isArray(data)) return data.map(inner);
  return isPlain(data) ? Object.fromEntries(Object.entries(data).map(([key, member]) => [key, inner(member)])) : data;
}

/** An item as plain data, which notes what is looked for in it in vain. It inherits `parts`, so a copy lacks them. */
function plainItem(item: Item, parts: Item, missed: Set<string>): Properties {
  const note = (name: string | symbol) => typeof name === 'string' && !(name in Object.prototype) && missed.add(name);
  // The item itself is an ordinary object, which `structuredClone` takes.
  const watcher = new Proxy(withLongNumbers(plain.read({ M: parts })) as object, {
    get: (target, name, receiver) => (note(name), Reflect.get(target, name, receiver) as unknown),
    has: (target, name) => (note(name), Reflect.has(target, name)),
  });
  const data: Properties = {};
  for (const [name, value] of Object.entries(item))
    setEntry(data, name, withLongNumbers(plain.read(withOwnBytes(value))));
  return Object.setPrototypeOf(data, watcher) as Properties;
}

function storedForm(name: string, value: unknown): Value | undefined {
  try {
    return value === undefined ? undefined : plain.write(withLongNumbers(value), 1, { bytes: 0 });
  } catch (error) {
    const fault = asFault(error);
    if (isDate(fault.value))
      fault.message = 'it is a Date. Give its stored form: epoch seconds, milliseconds or ISO text.';
    throw within(fault, name);
  }
}

/** Throws a `Fault`, whose cause is the upgrade's own error if it threw one. */
export function runUpgrade(upgrade: Upgrade, item: Item, parts: Item, missed: Set<string>): Item {
  const looks = new Set<string>();
  const given = plainItem(item, parts, looks);
  let result: unknown;
  try {
    result = upgrade(given);
  } catch (cause) {
    throw Object.assign(new Fault(`it threw: ${messageOf(cause)}`), { cause });
  }
  for (const name of looks) if (name) missed.add(name);
  if (isThenable(result)) {
    Promise.resolve(result).catch(() => undefined);
    throw new Fault('it gave a promise. An upgrade is synchronous.');
  }
  if (!isRecord(result) || isMap(result)) throw new Fault(`it gave ${describe(result)}. Return the item.`);
  const next: Item = {};
  for (const [name, value] of Object.entries(result)) {
    const [before, after] = [getEntry(item, name), storedForm(name, value)];
    putEntry(next, name, sameValue(before, after) ? before : after);
  }
  return next;
}
