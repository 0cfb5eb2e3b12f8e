import { quote } from '../../errors';
import { shapeOfValue } from '../../marshaller/members';
import { canonical } from '../../marshaller/decimal';
import { Fault } from '../../marshaller/fault';
import { getEntry, setEntry, type Properties } from '../../marshaller/item';
import { isPlain, NumberValue } from '../../marshaller/value-classes';
import { fitsCustom } from '../../plain/json';
import { ANY, type Shape, type ValueType } from '../../schema/shape';
import { looksTyped } from '../cells';
import { Cell } from './csv-records';
import { jsonOrText, parseExactly } from './exact-json';
import { fieldNamed } from './names';
import type { Notice } from '../notices';
import { NumbersAndDates, type SpellingOptions } from './numbers-and-dates';
import { repeatsMember, sayRepeatedMember, withDoubtsSaid } from './json-doubts';
import { Ambiguous } from './spelled-number';
import { SuppliedValues } from './supplied-values';
import { withoutConsoleTags, withoutMongoTag } from './type-tags';

/** How databases and spreadsheets write that there is no value. */
const NO_VALUE = /^(NULL|null|\\N|#?N\/A)$/;
const NUMERIC = ['Number', 'Decimal', 'BigInt'];
const BOOLEAN = /^(true|false|yes|no|[tfyn10])$/i;
const HEX = /^((0x|\\x)([\da-f]{2}-?)+|([\da-f]{2}-?){4,})$/i;

/** Whether a cell of a list or a set holds nothing that could separate members. */
function isOneMember(type: ValueType, text: string): boolean {
  if (type.kind !== 'List' && type.kind !== 'Set') return false;
  const holdsNumbers = NUMERIC.includes(type.member?.kind ?? '');
  return !(holdsNumbers ? /[,;|\s]/ : /[,;|\t\r\n]/).test(text);
}

function wholeNumber(text: string): string {
  if (text.includes('.')) throw new Fault("a BigInt cannot hold a fraction. Declare it with { type: 'Decimal' }.");
  return text;
}

/** The console's CSV has an encrypted value as base64, which starts with the mark of the format. */
function isCiphertext(given: unknown): boolean {
  const text = given instanceof Cell ? given.text : given;
  return typeof text === 'string' && /^2k1FA[Q-Za-f][\w+/-]{30}/.test(text);
}

const TAKES_TEXT = ['String', 'Custom', 'Any', 'Inferred'];

/** Blank text is no value, unless the type takes text. Empty text is also bytes. */
function isNoValue({ kind, implied }: ValueType, given: unknown): boolean {
  const text = given instanceof Cell ? (given.holdsJson ? jsonOrText(given.text) : given.text) : given;
  if (typeof text !== 'string') return text === undefined;
  return !text.trim() && !implied && !TAKES_TEXT.includes(kind) && (kind !== 'Binary' || !!text);
}

/** Turns the values of a file into the types of their properties. */
export class Spelling {
  /** The line whose values are being read. */
  line = 1;
  readonly supplied: SuppliedValues;
  private readonly scalars: NumbersAndDates;
  private stage: 'before survey' | 'survey' | 'after survey' = 'before survey';
  private metAmbiguity = false;
  private readonly notice: Notice;

  /** `delimiter` is unset for JSON. */
  constructor(
    private readonly options: SpellingOptions & { keepTimestamps?: boolean | undefined },
    private readonly delimiter: string | undefined,
    notice: Notice,
  ) {
    this.notice = (message, topic) => this.stage === 'survey' || notice(message, topic);
    this.scalars = new NumbersAndDates(options, delimiter, () => this.line, this.notice);
    this.supplied = new SuppliedValues(options.keepTimestamps, (start, end) =>
      this.notice(`${start}, as on line ${this.line}, ${end}.`, start),
    );
  }

  /** A value was unclear, and the rest of the file has not been asked. */
  get wantsSurvey(): boolean {
    return this.metAmbiguity && this.stage === 'before survey';
  }

  /** Like `coerce`, but passes over a value that it cannot read. */
  readonly survey = (type: ValueType, given: unknown): unknown => {
    try {
      return this.coerce(type, given);
    } catch {
      return undefined;
    }
  };

  startSurvey(): void {
    this.stage = 'survey';
  }

  endSurvey(): void {
    this.stage = 'after survey';
    this.scalars.inference.isComplete = true;
  }

  readonly coerce = (type: ValueType, given: unknown): unknown => {
    try {
      return this.convert(type, given);
    } catch (error) {
      this.metAmbiguity ||= error instanceof Ambiguous;
      throw error;
    }
  };

  private convert(type: ValueType, given: unknown): unknown {
    if (type.options.encrypted && isCiphertext(given))
      throw new Fault(
        'it is encrypted already. Import DynamoDB JSON, as export --table writes it, or give the value itself.',
      );
    const value = this.decoded(type, given);
    if (type.kind === 'Custom') return this.custom(type, value, given instanceof Cell && !given.holdsJson);
    if (typeof value === 'number' || NumberValue.isNumberValue(value)) return this.fromNumber(type, value);
    if (type.kind === 'Set' && Array.isArray(value) && repeatsMember(value, NUMERIC.includes(type.member?.kind ?? '')))
      sayRepeatedMember(this.line, this.notice);
    const shape = isPlain(value) && shapeOfValue(type, value);
    return shape ? this.byProperty(type, shape, value) : value;
  }

  private decoded(type: ValueType, given: unknown): unknown {
    // A cell has no type of its own. A value inside the JSON of a cell has.
    if (given instanceof Cell) {
      const { text, holdsJson } = given;
      const value = holdsJson ? this.fromJsonCell(type, text) : this.fromText(type, text, type !== ANY);
      if (NO_VALUE.test(text.trim()) && typeof value === 'string')
        this.notice(
          `Cells such as NULL, as on line ${this.line}, are read as values. For none, leave them empty.`,
          'null',
        );
      return value;
    }
    const untagged = this.delimiter ? undefined : withoutMongoTag(type, given);
    if (untagged !== undefined) this.notice(`MongoDB's type tags, as on line ${this.line}, are unwrapped.`, 'mongo');
    const value = untagged ?? given;
    return typeof value === 'string' ? this.fromText(type, value, false) : value;
  }

  /** A Custom type does not say what it takes, so the reading that it gives back is the right one. */
  private custom(type: ValueType, value: unknown, isCell: boolean): unknown {
    if (value == null) return value;
    const fitting = (isCell ? [value, jsonOrText(value as string)] : [value]).find((each) => fitsCustom(type, each));
    if (fitting !== undefined) return fitting;
    this.notice(
      `A value of a Custom type, as on line ${this.line}, does not read back as it is written. Check what is stored.`,
      'custom',
    );
    return value;
  }

  private fromNumber(type: ValueType, value: number | NumberValue): unknown {
    if (type.kind === 'Date') return this.scalars.date(type, String(value));
    if (type.kind === 'BigInt') return wholeNumber(canonical(String(value)));
    if (type.options.ttl && !Number.isInteger(Number(String(value)))) this.scalars.sayFiner('second');
    if (type.kind === 'Number' && typeof value !== 'number') return this.scalars.nearestNumber(type, value);
    if (type.kind !== 'String') return value;
    const text = canonical(String(value));
    // 1.10 and 1.1 are one number, and two texts.
    if (text.includes('.')) throw new Fault('expected a string, got a number with a fraction. Put quotes around it.');
    this.notice(`Whole numbers for a String, as on line ${this.line}, are stored as their digits.`, 'digits');
    return text;
  }

  private byProperty(type: ValueType, shape: Shape, value: Properties): Properties {
    const data: Properties = {};
    for (const [name, member] of Object.entries(value)) {
      const field = fieldNamed(shape, name);
      const property = field?.property ?? (type.kind === 'Union' && name === type.tag ? name : undefined);
      if (property === undefined) {
        if (!this.options.ignoreUnknown && !shape.references.has(name))
          throw new Fault(`${quote(name)} is not a property. To leave it out, pass --ignore-unknown.`);
        this.notice(
          `What ${shape.label} does not store, as on line ${this.line}, is left out.`,
          `unknown ${shape.label}`,
        );
        continue;
      }
      if (Object.hasOwn(data, property)) throw new Fault(`two names stand for ${property}.`);
      if (name !== property)
        this.notice(`${quote(name)}, as on line ${this.line}, is read as ${property}.`, `name ${property}`);
      if (field?.writable === false)
        this.notice(`${shape.label}.${property} has no setter, so its values are left out.`);
      setEntry(data, property, member);
    }
    this.supplied.checkData(shape, (field) => isNoValue(field.type, getEntry(data, field.property)));
    return data;
  }

  private container(type: ValueType, text: string, isCell: boolean): unknown {
    const untagged = isCell ? withoutConsoleTags(type, text) : undefined;
    if (untagged === undefined) return withDoubtsSaid(parseExactly(text), text, this.line, this.notice);
    this.notice(
      `The DynamoDB console's type tags, as on line ${this.line}, are unwrapped. To keep them as data, end the column's heading with " (json)".`,
      'console',
    );
    return untagged;
  }

  /** A spreadsheet saves the bare numbers and booleans of such a column in its own way. */
  private fromJsonCell(type: ValueType, text: string): unknown {
    const value = withDoubtsSaid(jsonOrText(text), text, this.line, this.notice);
    const isFree = type.kind === 'Any' || type.kind === 'Inferred';
    if (typeof value === 'number' || NumberValue.isNumberValue(value)) {
      this.scalars.checkRounded(text.trim());
      const mayGroup = this.delimiter !== ',' || this.options.decimal === 'comma';
      return mayGroup && (isFree || NUMERIC.includes(type.kind))
        ? parseExactly(this.scalars.number(text, true))
        : value;
    }
    if (typeof value !== 'string') return value;
    if (value === text && isFree && looksTyped(text))
      this.notice(
        `A cell on line ${this.line} looks like a number or a boolean, but is not JSON, so it is read as text. If a spreadsheet has changed it, write it as true, false or 1.5, or declare the property's type.`,
        'not json',
      );
    return this.fromText(type, value, value === text && NUMERIC.includes(type.kind));
  }

  private untyped(type: ValueType, text: string): unknown {
    const trimmed = text.trim();
    const advice = "Declare it, as { type: 'Number' } or { type: 'String' }.";
    if (/^(-?(0|[1-9]\d*)([.,]\d+)*|true|false)$/i.test(trimmed))
      throw new Fault(`${quote(text)} may or may not be text, and the property has no type. ${advice}`);
    if (/^(\[.*\]|\{.*\})$/s.test(trimmed)) return this.container(type, trimmed, true);
    if (/\d/.test(text) || BOOLEAN.test(trimmed))
      this.notice(
        `The cells of a property with no type, as on line ${this.line}, are read as text. ${advice}`,
        'untyped',
      );
    return text;
  }

  private fromText(type: ValueType, text: string, isCell: boolean): unknown {
    const { kind, implied } = type;
    const trimmed = text.trim();
    this.scalars.checkRounded(trimmed);
    if (kind === 'String' || kind === 'Custom' || implied) return text;
    if (kind === 'Any' || kind === 'Inferred') return isCell ? this.untyped(type, text) : text;
    if (!trimmed) return isNoValue(type, text) ? undefined : text;
    switch (kind) {
      case 'Number':
      case 'Decimal':
        return new NumberValue(this.scalars.number(text, isCell));
      case 'BigInt':
        if (/e/i.test(text))
          throw new Fault(`${quote(text)} has lost its last digits. Format the column as text, and enter it again.`);
        return wholeNumber(this.scalars.number(text, isCell));
      case 'Date':
        return this.scalars.date(type, text);
      case 'Boolean':
        if (BOOLEAN.test(trimmed)) return /^[ty1]/i.test(trimmed);
        throw new Fault(`${quote(text)} is neither true nor false.`);
      case 'Binary':
        if (HEX.test(trimmed))
          this.notice(`Bytes that look like hexadecimal, as on line ${this.line}, are read as base64.`, 'hex');
        return trimmed;
      default:
        if (/^[[{]/.test(trimmed)) return this.container(type, trimmed, isCell);
        if (isCell && isOneMember(type, trimmed)) {
          this.notice(
            `A cell that is not JSON, as on line ${this.line}, is read as a ${kind} of one member.`,
            'member',
          );
          return [new Cell(text)];
        }
        throw new Fault(
          `write a ${kind} as JSON, such as ${['List', 'Set', 'Tuple', 'Collection'].includes(kind) ? '["a","b"]' : '{"a":1}'}.`,
        );
    }
  }
}
