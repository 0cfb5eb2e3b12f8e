import { quote } from '../errors';
import { converterFor } from '../marshaller/compile-type';
import { canonical, sum } from '../marshaller/decimal';
import { Fault, within } from '../marshaller/fault';
import { getEntry, type Item, type Value } from '../marshaller/item';
import { parseStoredDate } from '../marshaller/spelling';
import { foldCase, type KeyAttribute, type Template } from '../schema/resolve-keys';
import type { Field } from '../schema/shape';

// A number is padded to this many digits before its point. A negative one is written as "-" and its sum with OFFSET.
const WIDTH = 20;
const OFFSET = `1e${WIDTH}`;

export const separatorAfter = (template: Template, at: number) => template.literals[at + 1]!.charAt(0);

function orderedNumber(text: string, separator: string): string {
  const plain = canonical(text);
  const negative = plain.startsWith('-');
  const shifted = negative ? sum(OFFSET, plain) : plain;
  const [whole = '', fraction] = shifted.split('.');
  if (whole.length > WIDTH || shifted.startsWith('-'))
    throw new Fault(
      `a key template orders numbers of up to ${WIDTH} digits. Use a string, or { encodeNumbers: false }.`,
      text,
    );
  // After 1 comes the separator and after 1.5 a point or a digit, so the separator must sort before both.
  if (fraction && separator > '$')
    throw new Fault(`a key template cannot order a fraction before ${quote(separator)}. Use # as the separator.`, text);
  return `${negative ? '-' : ''}${whole.padStart(WIDTH, '0')}${fraction ? `.${fraction}` : ''}`;
}

/** Text that `toISOString` would give again. The last days of a month are left to `Date`, which knows the calendar. */
const isOwnIsoDate = (text = '') =>
  /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])T([01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z$/.test(text);

/** Each character of a format stands for the one at its place in ISO text, but for the space and the zone. */
const inDateFormat = (iso: string, format: string) => format.replace(/[^ Z]/g, (_, at: number) => iso.charAt(at));

function partText(template: Template, { type }: Field, value: Value, at: number): string {
  const encodes = template.encodeNumbers !== false;
  const { dateFormat } = template;
  if (type.kind === 'Date' && (encodes || dateFormat)) {
    const text = isOwnIsoDate(value.S) ? value.S! : (converterFor(type).read(value) as Date).toISOString();
    if (!/^\d/.test(text)) throw new Fault('a key template orders dates in the years 0 to 9999.');
    return dateFormat ? inDateFormat(text, dateFormat) : text;
  }
  if (value.N !== undefined) return encodes ? orderedNumber(value.N, separatorAfter(template, at)) : canonical(value.N);
  if (value.S === undefined && value.BOOL === undefined)
    throw new Fault('a key template holds strings, numbers, dates and booleans.');
  return value.S ?? String(value.BOOL);
}

export function escapePart(template: Template, at: number, given: string): string {
  const text = foldCase(given, template.casing);
  if (template.escape === false) {
    const separator = separatorAfter(template, at);
    if (separator && text.includes(separator))
      throw new Fault(`it holds ${quote(separator)}, which would make the key ambiguous with { escape: false }.`, text);
    return text;
  }
  const { reserved } = template;
  const escaped = (character: string) =>
    reserved.includes(character) ? `%${character.charCodeAt(0).toString(16).toUpperCase()}` : character;
  for (let at = 0; at < reserved.length; at++)
    if (text.includes(reserved[at]!)) return text.replace(/[^a-z\d]/gi, escaped);
  return text;
}

/** One part of a key, from its stored value. Working from stored values gives every write path the same keys. */
export function encodePart({ template, parts }: KeyAttribute, at: number, value: Value): string {
  try {
    return escapePart(template!, at, partText(template!, parts[at]!, value, at));
  } catch (error) {
    throw within(error, parts[at]!.property);
  }
}

/** The key up to, and with, the text after the last of the given parts. */
export function encodePrefix(key: KeyAttribute, values: Value[]): string {
  const { literals } = key.template!;
  let text = literals[0]!;
  for (let at = 0; at < values.length; at++) text += encodePart(key, at, values[at]!) + literals[at + 1];
  return text;
}

/** Gives nothing where the item lacks a part. */
export function encodeKey(key: KeyAttribute, item: Item): Value | undefined {
  const values: Value[] = [];
  for (const { name } of key.parts) {
    const value = getEntry(item, name);
    if (!value || value.NULL) return undefined;
    values.push(value);
  }
  return { S: encodePrefix(key, values) };
}

/** Whether an item's key attribute is the very text that its parts give. Another program may spell it otherwise. */
export function spellsKey(key: KeyAttribute, item: Item): boolean {
  try {
    return encodeKey(key, item)?.S === getEntry(item, key.name)?.S;
  } catch {
    return false;
  }
}

function decodePart(template: Template, { type }: Field, text: string): Value | undefined {
  const { kind, options } = type;
  const encodes = template.encodeNumbers !== false || (kind === 'Date' && !!template.dateFormat);
  if (kind === 'Boolean') return /^(true|false)$/i.test(text) ? { BOOL: /^t/i.test(text) } : undefined;
  if (kind === 'Date' && (encodes || options.format === 'iso')) {
    const date = parseStoredDate(text.toUpperCase());
    if (Number.isNaN(date.getTime())) return undefined;
    return encodes ? converterFor(type).write(date, 1, { bytes: 0 }) : { S: text.toUpperCase() };
  }
  if (kind === 'String' || (kind === 'Custom' && options.attributeType !== 'N')) return { S: text };
  if (!/^-?\d{1,126}(\.\d{1,170})?$/.test(text)) return undefined;
  return { N: encodes && text.startsWith('-') ? sum(text.slice(1), OFFSET, '-') : sum(text, '0') };
}

/** A value as it comes back from a key, which a `dateFormat` may cut. */
export function asKeyHoldsIt({ template, parts }: KeyAttribute, at: number, value: Value): Value {
  const part = parts[at]!;
  return (
    (template?.dateFormat &&
      part.type.kind === 'Date' &&
      decodePart(template, part, partText(template, part, value, at))) ||
    value
  );
}

/** The stored values of a key's parts, or nothing where the text is not a key of this template. */
export function decodeKey({ template, parts }: KeyAttribute, text: string | undefined): Value[] | undefined {
  const { literals, escape } = template!;
  if (!text?.startsWith(literals[0]!)) return undefined;
  const values: Value[] = [];
  let from = literals[0]!.length;
  for (const [at, part] of parts.entries()) {
    const after = literals[at + 1]!;
    const end = after ? text.indexOf(after.charAt(0), from) : text.length;
    if (end < 0 || !text.startsWith(after, end)) return undefined;
    let piece = text.slice(from, end);
    if (escape !== false) {
      if (piece.includes('#')) return undefined;
      piece = piece.replace(/%([\dA-F]{2})/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
    }
    const value = decodePart(template!, part, piece);
    if (!value) return undefined;
    values.push(value);
    from = end + after.length;
  }
  return from === text.length ? values : undefined;
}
