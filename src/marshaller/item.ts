import type { AttributeValue } from '@aws-sdk/client-dynamodb';

export type Value = AttributeValue;
export type Item = Record<string, Value>;
export type Step = string | number;
export type Path = readonly Step[];
export type Properties = Record<string, unknown>;

/** Reads a name that users chose, so that `constructor` or `__proto__` is not answered by `Object.prototype`. */
export function getEntry<T>(holder: Record<string, T>, name: string): T | undefined {
  return name in Object.prototype && !Object.hasOwn(holder, name) ? undefined : holder[name];
}

/** Writes a name that users chose, so that `__proto__` is an entry like any other. */
export function setEntry<T>(holder: Record<string, T>, name: string, value: NoInfer<T>): void {
  if (name !== '__proto__') holder[name] = value;
  else Object.defineProperty(holder, name, { value, enumerable: true, writable: true, configurable: true });
}

/** Sets an attribute, or with no value removes it. */
export function putEntry(item: Item, name: string, value: Value | undefined): void {
  if (value) setEntry(item, name, value);
  else delete item[name];
}

export const startsWith = (path: Path, prefix: Path): boolean =>
  prefix.length <= path.length && prefix.every((step, index) => step === path[index]);

export function valueAt(item: Item | undefined, path: Path): Value | undefined {
  let value: Value | undefined = item && { M: item };
  for (const step of path) value = typeof step === 'number' ? value?.L?.[step] : value?.M && getEntry(value.M, step);
  return value;
}

export function pick(item: Item, names: Iterable<string>): Item {
  const picked: Item = {};
  for (const name of names) {
    const value = getEntry(item, name);
    if (value) setEntry(picked, name, value);
  }
  return picked;
}

export const typeOf = (value: Value): string =>
  Object.keys(value).find((tag) => value[tag as 'S'] !== undefined) ?? 'nothing';

/** Views bytes as a Buffer. Wire JSON and Lambda events carry them as base64 text. */
export function toBuffer(bytes: ArrayBufferView | ArrayBufferLike | string): Buffer {
  if (typeof bytes === 'string') return Buffer.from(bytes, 'base64');
  if (Buffer.isBuffer(bytes)) return bytes;
  return ArrayBuffer.isView(bytes) ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength) : Buffer.from(bytes);
}

function mapBytes(value: Value, convert: (bytes: Uint8Array) => unknown): Value {
  if (value.B !== undefined) return { B: convert(value.B) as Uint8Array };
  if (value.BS) return { BS: value.BS.map(convert) as Uint8Array[] };
  if (value.L) return { L: value.L.map((member) => mapBytes(member, convert)) };
  if (!value.M) return value;
  // A spread copies the layout in one step, and most members then stay as they are.
  const M = { ...value.M };
  for (const name in M) {
    const member = M[name]!;
    if (member.S === undefined && member.N === undefined && Object.hasOwn(M, name))
      setEntry(M, name, mapBytes(member, convert));
  }
  return { M };
}

/** A copy whose bytes are Buffers, whether they came as arrays or as base64. */
export const fromWire = (item: Item): Item => mapBytes({ M: item }, toBuffer).M!;

/** The item in JSON that has one character for each byte, with its bytes as a client gives them. */
export const parseItem = (json: string): Item =>
  mapBytes(
    { M: JSON.parse(Buffer.from(json, 'latin1').toString()) as Item },
    (bytes) => new Uint8Array(toBuffer(bytes)),
  ).M!;

/** A copy that shares no bytes with the value. */
export const withOwnBytes = (value: Value): Value => mapBytes(value, (bytes) => Buffer.from(toBuffer(bytes)));

/** A copy that `JSON.stringify` turns into DynamoDB JSON. */
export const toWire = (item: Item): Item => mapBytes({ M: item }, (bytes) => toBuffer(bytes).toString('base64')).M!;
