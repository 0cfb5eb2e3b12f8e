import { ISO_LENGTH, isoTime } from '../marshaller/iso-time';
import type { Value } from '../marshaller/item';
import {
  BACKSLASH,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  MINUS,
  OPEN_BRACE,
  OPEN_BRACKET,
  POINT,
  QUOTE,
  SPACE,
  ZERO,
} from './characters';

/** Thrown to give up. It is made once, since nobody sees it. */
export const UNEXPECTED = new Error('unexpected');

/** DynamoDB nests 32 levels. */
export const MAX_DEPTH = 40;

/** From this length V8 makes a slice point into its parent. Below it, a slice is a copy. */
const SLICED_FROM = 13;

/** Short strings are cut from a text of this many bytes. That of a whole page would be a large object, which V8 is slow to make. */
const WINDOW_BYTES = 16_384;

/** `toString('latin1')` calls this after checks that show in the time of a page. Where it is missing, the reader gives up. */
type Sliceable = Buffer & { latin1Slice(from: number, end: number): string };

/** A double holds this many digits, and these powers of ten, exactly. So one division rounds as `Number` does. */
const MAX_DIGITS = 15;
const POWERS = Array.from({ length: MAX_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** A place in the bytes of a reply. Each method starts at `from`, and leaves `at` just after what it has read. */
export class Scanner {
  at = 0;
  readonly view: DataView;
  /** One character for each byte from `windowStart` on. */
  private window = '';
  private windowStart = 0;
  /** Of the latest string: it has an escape, or a byte beyond ASCII. */
  private hasEscape = false;
  private isAscii = true;

  /** `parseValue` is the ordinary way to read one DynamoDB value. */
  constructor(
    readonly bytes: Buffer,
    private readonly parseValue: (json: string) => Value,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  /** Moves the window over a few bytes, and gives their place in it. */
  private placeInWindow(from: number, end: number): number {
    if (from < this.windowStart || end > this.windowStart + this.window.length) {
      this.windowStart = from;
      this.window = this.bytes.toString('latin1', from, from + WINDOW_BYTES);
    }
    return from - this.windowStart;
  }

  /** A copy of some bytes, with one character for each. */
  text(from: number, end: number): string {
    if (end - from >= SLICED_FROM) return (this.bytes as Sliceable).latin1Slice(from, end);
    const place = this.placeInWindow(from, end);
    return this.window.slice(place, place + end - from);
  }

  /** The position of the closing quote. `from` is after the opening one. */
  private endOfString(from: number): number {
    const { bytes } = this;
    let bits = 0;
    let hasEscape = false;
    let at = from;
    for (let byte = bytes[at]!; byte !== QUOTE; byte = bytes[++at]!) {
      if (!(byte >= SPACE)) throw UNEXPECTED;
      bits |= byte;
      if (byte === BACKSLASH) {
        hasEscape = true;
        at++;
      }
    }
    this.hasEscape = hasEscape;
    this.isAscii = bits < 0x80;
    this.at = at + 1;
    return at;
  }

  /** `from` is after the opening quote. */
  string(from: number): string {
    const end = this.endOfString(from);
    if (this.hasEscape) return JSON.parse(this.bytes.toString('utf8', from - 1, end + 1)) as string;
    return this.isAscii ? this.text(from, end) : this.bytes.toString('utf8', from, end);
  }

  /** A plain decimal of a few digits, up to its closing quote. Any other text gives `NaN`. */
  number(from: number): number {
    const { bytes } = this;
    const isNegative = bytes[from] === MINUS;
    const start = isNegative ? from + 1 : from;
    let at = start;
    let digits = 0;
    let point = -1;
    for (let byte = bytes[at]!; byte !== QUOTE; byte = bytes[++at]!) {
      if (byte >= ZERO && byte <= ZERO + 9) digits = digits * 10 + (byte - ZERO);
      else if (byte === POINT && point < 0 && at > start) point = at;
      else return NaN;
    }
    if (at === start || at - from > MAX_DIGITS) return NaN;
    this.at = at + 1;
    const size = point < 0 ? digits : digits / POWERS[at - point - 1]!;
    return isNegative ? -size : size;
  }

  /** A date as `toISOString` writes it, up to its closing quote. Any other text gives `NaN`. */
  isoTime(from: number): number {
    const end = from + ISO_LENGTH;
    if (this.bytes[end] !== QUOTE) return NaN;
    const place = this.placeInWindow(from, end);
    this.at = end + 1;
    return isoTime(this.window, place);
  }

  expect(at: number, byte: number): number {
    if (this.bytes[at] !== byte) throw UNEXPECTED;
    return at + 1;
  }

  private isAt(from: number, text: string): boolean {
    for (let at = 0; at < text.length; at++) if (this.bytes[from + at] !== text.charCodeAt(at)) return false;
    return true;
  }

  /** One DynamoDB value, with its braces. */
  value(from: number): Value {
    const isString = this.isAt(from, '{"S":"');
    if (!isString && !this.isAt(from, '{"N":"')) {
      this.at = this.skipValue(from, 0);
      return this.parseValue(this.bytes.toString('utf8', from, this.at));
    }
    const text = this.string(from + '{"S":"'.length);
    this.at = this.expect(this.at, CLOSE_BRACE);
    // Not a literal with members: see "Garbage" in the README.
    const value: { S?: string; N?: string } = {};
    if (isString) value.S = text;
    else value.N = text;
    return value as Value;
  }

  // These give the position after what they skip.

  private skipString(from: number): number {
    const end = this.endOfString(this.expect(from, QUOTE));
    if (this.hasEscape) JSON.parse(this.text(from, end + 1));
    return end + 1;
  }

  /** A name and its value. A name with an escape could be another spelling of a mapped one. */
  skipAttribute(from: number): number {
    const end = this.skipString(from);
    if (this.hasEscape) throw UNEXPECTED;
    return this.skipValue(this.expect(end, COLON), 0);
  }

  private skipValue(from: number, depth: number): number {
    if (depth > MAX_DEPTH) throw UNEXPECTED;
    const tag = this.expect(this.expect(from, OPEN_BRACE), QUOTE);
    const start = this.expect(this.endOfString(tag) + 1, COLON);
    return this.expect(this.skipContent(this.text(tag, start - 2), start, depth), CLOSE_BRACE);
  }

  private skipContent(tag: string, from: number, depth: number): number {
    if (tag === 'S' || tag === 'N' || tag === 'B') return this.skipString(from);
    if (tag === 'M') return this.skipMap(from, depth);
    if (tag === 'BOOL' || tag === 'NULL') {
      if (this.isAt(from, 'true')) return from + 'true'.length;
      if (this.isAt(from, 'false')) return from + 'false'.length;
    }
    if (tag !== 'L' && tag !== 'SS' && tag !== 'NS' && tag !== 'BS') throw UNEXPECTED;
    let at = this.expect(from, OPEN_BRACKET);
    for (let isFirst = true; this.bytes[at] !== CLOSE_BRACKET; isFirst = false) {
      if (!isFirst) at = this.expect(at, COMMA);
      at = tag === 'L' ? this.skipValue(at, depth + 1) : this.skipString(at);
    }
    return at + 1;
  }

  /** An item, or the members of a map. */
  skipMap(from: number, depth = 0): number {
    let at = this.expect(from, OPEN_BRACE);
    for (let isFirst = true; this.bytes[at] !== CLOSE_BRACE; isFirst = false) {
      if (!isFirst) at = this.expect(at, COMMA);
      at = this.skipValue(this.expect(this.skipString(at), COLON), depth + 1);
    }
    return at + 1;
  }
}
