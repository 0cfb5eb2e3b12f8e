import { NUMBER_BYTES, UNIT_BYTES } from '../../marshaller/converter';
import { looksCanonical } from '../../marshaller/decimal';
import { MAX_DEPTH } from '../../marshaller/fault';
import type { Item, Value } from '../../marshaller/item';
import {
  BACKSLASH,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
  SPACE,
} from '../../fast-reader/characters';

// Reads an item as exports write it, with no spaces and on one line, in one pass where the ordinary way takes four: to
// find its end, to parse it, to check it and to copy it. It has no errors. Where it meets anything else, such as bytes or
// an item that DynamoDB would refuse, it gives nothing, and the ordinary way reads that text.

/** An item that needs no more checks than those of its keys and size. */
export interface CompactItem {
  item: Item;
  /** At least its size. */
  bytes: number;
  /** Just after its text. */
  end: number;
}

const NAME_SLOTS = 1024;

/** Reads the items of one file. */
export class CompactReader {
  private text = '';
  private at = 0;
  private bytes = 0;
  /** Names recur, and V8 sets a property far sooner by a string that it has met as a name than by a new one. */
  private readonly names = new Array<string>(NAME_SLOTS).fill('');

  /** Reads `{"Item":{...}}`, or a bare item, from its opening brace. */
  read(text: string, from: number): CompactItem | undefined {
    this.text = text;
    this.at = from + 1;
    this.bytes = 0;
    const isWrapped = this.passes('"Item":{');
    const item = this.map(0);
    const isWhole = isWrapped ? this.passesOne(CLOSE_BRACE) : !item?.Item;
    return item && isWhole ? { item, bytes: this.bytes, end: this.at } : undefined;
  }

  /** Past the end it gives 0. A `NaN` from there would slow every later call. */
  private codeAt(at: number): number {
    return at < this.text.length ? this.text.charCodeAt(at) : 0;
  }

  /** Moves past some text, if it is next. */
  private passes(expected: string): boolean {
    const { at } = this;
    for (let index = 0; index < expected.length; index++)
      if (this.codeAt(at + index) !== expected.charCodeAt(index)) return false;
    this.at += expected.length;
    return true;
  }

  private passesOne(code: number): boolean {
    if (this.codeAt(this.at) !== code) return false;
    this.at++;
    return true;
  }

  private string(): string | undefined {
    const { text, at: from } = this;
    if (this.codeAt(from) !== QUOTE) return undefined;
    let at = from + 1;
    let hasEscape = false;
    for (let code = this.codeAt(at); code !== QUOTE; code = this.codeAt(++at)) {
      if (code < SPACE) return undefined;
      if (code !== BACKSLASH) continue;
      hasEscape = true;
      at++;
    }
    this.at = at + 1;
    this.bytes += (at - from) * UNIT_BYTES;
    return hasEscape ? unescaped(text.slice(from, at + 1)) : text.slice(from + 1, at);
  }

  private name(): string | undefined {
    const { at } = this;
    const slot = (this.codeAt(at + 1) * 961 + this.codeAt(at + 2) * 31 + this.codeAt(at + 4)) & (NAME_SLOTS - 1);
    const known = this.names[slot]!;
    if (this.codeAt(at + known.length + 1) === QUOTE && this.passesOne(QUOTE) && this.passes(known)) {
      this.at++;
      this.bytes += known.length * UNIT_BYTES;
      return known;
    }
    this.at = at;
    const name = this.string();
    // One with an escape is not spelt as it is.
    if (name?.length === this.at - at - 2) this.names[slot] = Object.keys({ [name]: true })[0]!;
    return name;
  }

  private number(): string | undefined {
    const text = this.string();
    this.bytes += NUMBER_BYTES;
    return text !== undefined && looksCanonical(text) ? text : undefined;
  }

  // These start after their opening bracket or brace.

  private set(tag: 'SS' | 'NS'): string[] | undefined {
    const members: string[] = [];
    do {
      const member = tag === 'SS' ? this.string() : this.number();
      if (member === undefined) return undefined;
      members.push(member);
    } while (this.passesOne(COMMA));
    return this.passesOne(CLOSE_BRACKET) && new Set(members).size === members.length ? members : undefined;
  }

  private list(depth: number): Value[] | undefined {
    const members: Value[] = [];
    if (this.passesOne(CLOSE_BRACKET)) return members;
    do {
      const member = this.value(depth);
      if (!member) return undefined;
      members.push(member);
    } while (this.passesOne(COMMA));
    return this.passesOne(CLOSE_BRACKET) ? members : undefined;
  }

  private map(depth: number): Item | undefined {
    const members: Item = {};
    if (this.passesOne(CLOSE_BRACE)) return members;
    do {
      const name = this.name();
      const member = name && name !== '__proto__' && this.passesOne(COLON) && this.value(depth);
      if (!member || members[name]) return undefined;
      members[name] = member;
    } while (this.passesOne(COMMA));
    return this.passesOne(CLOSE_BRACE) ? members : undefined;
  }

  /** `depth` is that of its container. */
  private value(depth: number): Value | undefined {
    this.bytes += 4;
    const value =
      depth < MAX_DEPTH && this.passesOne(OPEN_BRACE) && this.passesOne(QUOTE) ? this.tagged(depth + 1) : undefined;
    return this.passesOne(CLOSE_BRACE) ? value : undefined;
  }

  /** Moves past a tag of one letter, and its colon. */
  private letterTag(): string | undefined {
    const { at } = this;
    if (this.codeAt(at + 1) !== QUOTE || this.codeAt(at + 2) !== COLON) return undefined;
    this.at += 3;
    return this.text[at];
  }

  private tagged(depth: number): Value | undefined {
    const letter = this.letterTag();
    if (letter === 'S') {
      const S = this.string();
      return S === undefined ? S : { S };
    }
    if (letter === 'N') {
      const N = this.number();
      return N === undefined ? N : { N };
    }
    if (letter === 'M' && this.passesOne(OPEN_BRACE)) {
      const M = this.map(depth);
      return M && { M };
    }
    if (letter === 'L' && this.passesOne(OPEN_BRACKET)) {
      const L = this.list(depth);
      return L && { L };
    }
    if (letter) return undefined;
    if (this.passes('SS":[')) {
      const SS = this.set('SS');
      return SS && { SS };
    }
    if (this.passes('NS":[')) {
      const NS = this.set('NS');
      return NS && { NS };
    }
    if (this.passes('BOOL":true')) return { BOOL: true };
    if (this.passes('BOOL":false')) return { BOOL: false };
    return this.passes('NULL":true') ? { NULL: true } : undefined;
  }
}

function unescaped(literal: string): string | undefined {
  try {
    return JSON.parse(literal) as string;
  } catch {
    return undefined;
  }
}
