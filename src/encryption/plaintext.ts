import { fromWire, toBuffer, toWire, type Value } from '../marshaller/item';

// A stored value as the bytes to encrypt: one letter for its form, and then the value.

// UTF-8 has no form for half of a surrogate pair. JSON has.
const LONE_SURROGATE = /\p{Surrogate}/u;

export function bytesOf(value: Value): Buffer {
  if (value.S !== undefined && !LONE_SURROGATE.test(value.S)) return Buffer.from(`S${value.S}`);
  if (value.B !== undefined) return Buffer.concat([Buffer.from('B'), toBuffer(value.B)]);
  return Buffer.from(`J${JSON.stringify(toWire({ value }).value)}`);
}

export function valueOf(bytes: Buffer): Value {
  const form = String.fromCharCode(bytes[0]!);
  if (form === 'S') return { S: bytes.toString('utf8', 1) };
  if (form === 'B') return { B: bytes.subarray(1) };
  return fromWire({ value: JSON.parse(bytes.toString('utf8', 1)) as Value }).value!;
}
