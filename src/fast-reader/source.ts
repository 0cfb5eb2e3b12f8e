import { converterFor } from '../marshaller/compile-type';
import { instantiate } from '../marshaller/construct';
import type { Item } from '../marshaller/item';
import { normalizesText } from '../marshaller/spelling';
import type { Field, Shape, ValueType } from '../schema/shape';
import { MAX_DEPTH, UNEXPECTED, type Scanner } from './scanner';

// Generates the code that reads the items of one class. In that code `s` is the scanner, `b` its bytes, `w` a view of
// them, and `p` the position. Each piece starts at `p`, and leaves `p` just after what it has read.
//
// Users' names reach the code only as byte values and as JSON string literals.

/** Where a slim row holds its instance. */
export const INSTANCE = Symbol('instance');
/** Where it holds a copy of its item's JSON, with one character for each byte. */
export const TEXT = Symbol('text');
/** Where it lists the fields whose properties have kept the initial values of the constructor. */
export const INITIAL = Symbol('initial');

/** Reads the item at a position into a slim row, and leaves the scanner after it. It throws to give up. */
export type ItemReader = (scanner: Scanner, from: number) => Item;

const literal = (name: string) => JSON.stringify(name);
const GIVE_UP = 'throw UNEXPECTED;';

/** A condition for some text being next, which compares four bytes at a time. */
function sees(text: string): string {
  const bytes = Buffer.from(text);
  if (bytes.length < 4) return Array.from(bytes, (byte, at) => `b[p+${at}]===${byte}`).join('&&');
  const starts = Array.from({ length: Math.ceil(bytes.length / 4) }, (_, word) => Math.min(word * 4, bytes.length - 4));
  return starts.map((at) => `w.getInt32(p+${at},true)===${bytes.readInt32LE(at)}`).join('&&');
}

const pass = (text: string) => `p+=${Buffer.byteLength(text)};`;
const expect = (text: string) => `if(!(${sees(text)}))${GIVE_UP}${pass(text)}`;
const readString = (target: string) => `${target}=s.string(p);p=s.at;`;

/** Members up to a closing bracket or brace, with commas between them. */
const each = (member: string, closing: string) =>
  `if(!(${sees(closing)}))for(;;){${member}if(!(${sees(',')}))break;p++}${expect(closing)}`;

/** A way to read a value that starts with some text. Where `only` does not hold, the converter gets the value. */
interface Shortcut {
  start: string;
  only?: string;
  /** Starts after `start`, and ends before the value's closing brace. */
  code: string;
}

class Source {
  /** What the code refers to as `c0`, `c1` and so on. */
  readonly constants: unknown[] = [];
  readonly functions: string[] = [];
  private readonly readers = new Map<Shape, string>();
  private variables = 0;

  private constant(value: unknown): string {
    return `c${this.constants.push(value) - 1}`;
  }

  private variable(): string {
    return `x${this.variables++}`;
  }

  /** Only values that the converter would give back as they are, with no rule to apply. */
  private shortcuts(type: ValueType, target: string, depth: number): Shortcut[] {
    const { kind, options } = type;
    const isUntyped = kind === 'Any' || (kind === 'Inferred' && !type.member);
    const scanned = (start: string, method: string, value: string) => ({
      start,
      only: `(n=s.${method}(p+${start.length}))===n`,
      code: `${target}=${value};p=s.at;`,
    });
    const found: Shortcut[] = [];
    if ((kind === 'String' || isUntyped) && !normalizesText(options))
      found.push({ start: '{"S":"', code: readString(target) });
    if ((kind === 'Number' || isUntyped) && options.unwrapNumbers !== false)
      found.push(scanned('{"N":"', 'number', 'n'));
    if (kind === 'Boolean' || isUntyped)
      for (const value of [true, false]) found.push({ start: `{"BOOL":${value}`, code: `${target}=${value};` });
    if (kind === 'Date' && options.format === 'iso') found.push(scanned('{"S":"', 'isoTime', 'new Date(n)'));
    if (kind === 'Document' && isReadable(type.shape))
      found.push({ start: '{"M":', code: `${target}=${this.document(type.shape)}(s,p,depth+1);p=s.at;` });
    // A collection may contain itself.
    const member = 'member' in type && depth < 4 ? type.member : undefined;
    return member ? [...found, ...this.collections(type, member, target, depth)] : found;
  }

  private collections({ kind, options }: ValueType, type: ValueType, target: string, depth: number): Shortcut[] {
    const [key, member] = [this.variable(), this.variable()];
    const read = () => `let ${member};${this.value(type, member, depth + 1)}`;
    const found: Shortcut[] = [];
    if (kind === 'List' || (kind === 'Inferred' && typeof options.memberType !== 'string')) {
      const members = each(`${read()}${target}.push(${member}??null);`, ']');
      found.push({ start: '{"L":[', code: `${target}=[];${members}${target}=${target}.slice();` });
    }
    if (kind === 'Map' || kind === 'Record') {
      // A Map takes its order from an object, in which whole numbers come first.
      const store = `if(${member}===undefined||${key}==="__proto__")${GIVE_UP}${target}[${key}]=${member};`;
      const entries = each(`${expect('"')}let ${readString(key)}${expect(':')}${read()}${store}`, '}');
      const toMap = kind === 'Map' ? `${target}=new Map(Object.entries(${target}));` : '';
      found.push({ start: '{"M":{', code: `${target}={};${entries}${toMap}` });
    }
    if ((kind === 'Set' || kind === 'Inferred') && type.kind === 'String' && !normalizesText(type.options)) {
      const add = `${expect('"')}${target}.add(s.string(p));p=s.at;`;
      found.push({ start: '{"SS":[', code: `${target}=new Set();${each(add, ']')}` });
    }
    return found;
  }

  /** Reads a value, with its braces, into a variable. */
  private value(type: ValueType, target: string, depth = 0): string {
    const quick = this.shortcuts(type, target, depth).map(
      ({ start, only, code }) =>
        `if(${sees(start)}${only ? `&&${only}` : ''}){${pass(start)}${code}${expect('}')}}else `,
    );
    return `${quick.join('')}{${target}=${this.constant(converterFor(type))}.read(s.value(p));p=s.at}`;
  }

  /** Reads a map, with its braces. `otherwise` is for a member with none of the names. */
  private members(cases: [name: string, code: string][], otherwise: string): string {
    const byFirstByte = new Map<number, string>();
    for (const [name, code] of cases) {
      const text = `${literal(name)}:`;
      const first = Buffer.from(text)[1]!;
      byFirstByte.set(first, `${byFirstByte.get(first) ?? ''}if(${sees(text)}){${pass(text)}${code}break member}`);
    }
    const branches = [...byFirstByte].map(([byte, code]) => `case ${byte}:${code}break;`);
    return `${expect('{')}${each(`member:{switch(b[p+1]){${branches.join('\n')}}${otherwise}}`, '}')}`;
  }

  /**
   * Properties are assigned in their declared order, and those of the attributes in `left` only get their places in it.
   * `ifInitial` is for one that keeps its initial value.
   */
  private build({ fields }: Shape, ifInitial: (field: Field) => string, left: string[] = []): string {
    return fields
      .map((field, at) => {
        const own = `o[${literal(field.property)}]`;
        const assign = left.includes(field.name)
          ? `{if(!(${literal(field.property)} in o))${own}=undefined}`
          : `${own}=v${at};`;
        return `if(v${at}!==undefined)${assign}else if(${own}!==undefined)${ifInitial(field)}`;
      })
      .join('');
  }

  /** As on the ordinary path, the instance `o` is constructed before those that it embeds. */
  private declare(name: string, shape: Shape, body: string): void {
    const { type, fields, hidden } = shape;
    const made = hidden.length
      ? `${this.constant(() => instantiate(shape))}()`
      : type
        ? `new ${this.constant(type)}()`
        : '{}';
    const variables = [`o=${made}`, 'n', ...fields.map((_, at) => `v${at}`)];
    this.functions.push(`function ${name}(s,p,depth){const b=s.bytes,w=s.view;let ${variables.join()};${body}}`);
  }

  /** The name of the function for an embedded shape. With an unmapped member or an initial value, the item is handed over. */
  private document(shape: Shape): string {
    let name = this.readers.get(shape);
    if (name) return name;
    this.readers.set(shape, (name = `read${this.readers.size}`));
    const cases = shape.fields.map(({ name: attribute, type }, at): [string, string] => [
      attribute,
      this.value(type, `v${at}`),
    ]);
    const body = `if(depth>${MAX_DEPTH})${GIVE_UP}${this.members(cases, GIVE_UP)}s.at=p;${this.build(shape, () => GIVE_UP)}return o`;
    this.declare(name, shape, body);
    return name;
  }

  /** Declares `readItem`. The slim row holds the attributes in `kept`, of which those in `left` are not converted. */
  item(shape: Shape, kept: string[], left: string[]): void {
    const keep = (name: string) => `k${kept.indexOf(name)}=s.value(p);p=s.at;`;
    const read = ({ name, type }: Field, at: number) => {
      if (!kept.includes(name)) return this.value(type, `v${at}`);
      if (left.includes(name)) return `${keep(name)}v${at}=null;`;
      return `${keep(name)}v${at}=${this.constant(converterFor(type))}.read(k${kept.indexOf(name)});`;
    };
    const cases = new Map(kept.map((name) => [name, keep(name)]));
    shape.fields.forEach((field, at) => cases.set(field.name, read(field, at)));
    const values = kept.map((_, at) => `k${at}`).join();
    const row = kept.map((name, at) => `this[${literal(name)}]=k${at};`).join('');
    this.functions.push(
      `function Row(${values},o,initial,text){${row}this[INSTANCE]=o;this[INITIAL]=initial;this[TEXT]=text}`,
    );
    const members = this.members([...cases], 'p=s.skipAttribute(p)');
    const build = this.build(shape, (field) => `(initial??=[]).push(${this.constant(field)});`, left);
    const body = `const from=p;let initial,${values};${members}s.at=p;${build}return new Row(${values},o,initial,s.text(from,p))`;
    this.declare('readItem', shape, body);
  }
}

/** Names that objects inherit need more care than an assignment. */
const isOrdinary = (name: string) => !(name in Object.prototype);

const isReadable = ({ fields }: Shape) =>
  fields.every(({ name, property }) => isOrdinary(name) && isOrdinary(property));

/**
 * For a shape whose instances are made by conversion alone. `kept` names at least one attribute. Gives nothing where
 * code generation from strings is banned.
 */
export function compileReader(shape: Shape, kept: string[], left: string[]): ItemReader | undefined {
  if (!isReadable(shape) || !kept.every(isOrdinary)) return undefined;
  const source = new Source();
  source.item(shape, kept, left);
  const constants = source.constants.map((_, at) => `c${at}`);
  const code = `"use strict";const [${constants.join()}]=constants;\n${source.functions.join('\n')}\nreturn (s,p)=>readItem(s,p,0)`;
  try {
    return new Function('constants', 'INSTANCE', 'INITIAL', 'TEXT', 'UNEXPECTED', code)(
      source.constants,
      INSTANCE,
      INITIAL,
      TEXT,
      UNEXPECTED,
    ) as ItemReader;
  } catch (error) {
    if ((error as Error).name === 'SyntaxError') throw error;
    return undefined;
  }
}
