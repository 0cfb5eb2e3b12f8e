import { checkChoice, InvalidValueError, quote } from '../../errors';
import { shapeOfValue } from '../../lifecycle/members';
import { canonical } from '../../marshaller/decimal';
import { Fault } from '../../marshaller/fault';
import { setEntry, type Properties } from '../../marshaller/item';
import { isPlain, NumberValue } from '../../marshaller/value-classes';
import { fitsCustom } from '../../plain/json';
import { ANY, type Shape, type ValueType } from '../../schema/shape';
import { Cell } from './csv-records';
import { jsonOrText, parseExactly } from './exact-json';
import { Inference } from './inference';
import { fieldNamed } from './names';
import type { Notice } from '../notices';
import { offsetMinutes, spelledDate, type DateOrder } from './spelled-date';
import { DIGITS, spelledEpoch, type EpochUnit } from './spelled-epoch';
import { Ambiguous, spelledNumber, type DecimalMark } from './spelled-number';
import { SuppliedValues } from './supplied-values';
import { withoutConsoleTags, withoutMongoTag } from './type-tags';

/** How to read values that have more than one reading. */
export interface SpellingOptions {
  /** For a date such as 03/04/2026. */
  dateOrder?: DateOrder | undefined;
  /** For a number such as 1,234. */
  decimal?: DecimalMark | undefined;
  /** For a date that is written as a number, such as 86400000. */
  epoch?: EpochUnit | undefined;
  /** For dates and times that name no zone, such as `'+01:00'`. The default is UTC. */
  utcOffset?: string | undefined;
  /** Leaves out columns and properties that the class does not map, which are otherwise an error. */
  ignoreUnknown?: boolean | undefined;
}

/** How a spreadsheet shows, and saves, a number of twelve digits or more. */
const ROUNDED = /^-?\d([.,]\d+)?E\+?0?(1[1-9]|[2-9]\d)$/i;
/** How databases and spreadsheets write that there is no value. */
const NO_VALUE = /^(NULL|\\N|#?N\/A)$/;
const BOOLEAN = /^(true|false|yes|no|[tfyn10])$/i;
const HEX = /^(0x|\\x)?([\da-f]{2}-?){4,}$/i;

/** Whether a cell of a list or a set holds nothing that could separate members. */
function isOneMember(type: ValueType, text: string): boolean {
  if (type.kind !== 'List' && type.kind !== 'Set') return false;
  const holdsNumbers = ['Number', 'Decimal', 'BigInt'].includes(type.member?.kind ?? '');
  return !(holdsNumbers ? /[,;|\s]/ : /[,;|\t\r\n]/).test(text);
}

/** Turns the values of a file into the types of their properties. */
export class Spelling {
  /** The line whose values are being read. */
  line = 1;
  readonly supplied: SuppliedValues;
  private readonly inference: Inference;
  private stage: 'before survey' | 'survey' | 'after survey' = 'before survey';
  private metAmbiguity = false;
  private readonly notice: Notice;

  /** `delimiter` is unset for JSON. */
  constructor(
    private readonly options: SpellingOptions & { keepTimestamps?: boolean | undefined },
    private readonly delimiter: string | undefined,
    notice: Notice,
  ) {
    checkChoice('dateOrder', options.dateOrder, ['dmy', 'mdy']);
    checkChoice('decimal', options.decimal, ['point', 'comma']);
    checkChoice('epoch', options.epoch, ['seconds', 'millis']);
    this.notice = (message, topic) => this.stage === 'survey' || notice(message, topic);
    this.inference = new Inference(() => this.line, this.notice);
    this.supplied = new SuppliedValues(options.keepTimestamps, (start, end) =>
      this.notice(`${start}, as on line ${this.line}, ${end}.`, start),
    );
    if (offsetMinutes(options.utcOffset ?? 'Z') === undefined)
      throw new InvalidValueError(options.utcOffset, 'The UTC offset must look like +01:00.');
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
    this.inference.isComplete = true;
  }

  private number(text: string, isCell: boolean): string {
    // The JSON inside a cell has points, whatever the cells around it have.
    if (this.delimiter && !isCell && /^-?\d+\.\d+$/.test(text)) return canonical(text);
    const { decimal } = this.options;
    const pointIsUsual = (this.delimiter ?? ',') === ',' && !text.includes(',');
    const plain = spelledNumber(text, {
      mark: () => decimal ?? this.inference.mark(pointIsUsual),
      onEvidence: (mark) => this.inference.sawMark(mark, decimal),
    });
    if (/\p{Sc}/u.test(text)) this.notice(`Currency signs, as on line ${this.line}, are left out.`, 'currency');
    return canonical(plain);
  }

  private date(type: ValueType, text: string): Date {
    const { inference, options } = this;
    const number = text.trim();
    const fromDigits = DIGITS.test(number) ? spelledEpoch(number, options.epoch, inference.epochOf(type)) : text;
    if (typeof fromDigits !== 'string') return fromDigits;
    return spelledDate(fromDigits, {
      order: options.dateOrder,
      inferOrder: (isDotted) => inference.order(isDotted),
      offset: () => this.offset(),
      onEvidence: (order, isDotted) => inference.sawOrder(order, isDotted),
      onRange: () =>
        this.notice(
          `What follows the dash in a time, as on line ${this.line}, is read as its zone, not as the end of a range.`,
          'range',
        ),
      onShortYear: () => this.notice(`Two-digit years, as on line ${this.line}, are read as 1969 to 2068.`, 'year'),
    });
  }

  private offset(): number {
    if (!this.options.utcOffset)
      this.notice('Dates that name no zone are read as UTC. For another zone, pass --utc-offset.');
    return offsetMinutes(this.options.utcOffset ?? 'Z')!;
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
    const value = this.decoded(type, given);
    if (type.kind === 'Custom') return this.custom(type, value, given instanceof Cell);
    if (typeof value === 'number' || NumberValue.isNumberValue(value)) return this.fromNumber(type, value);
    const shape = isPlain(value) && shapeOfValue(type, value);
    return shape ? this.byProperty(type, shape, value) : value;
  }

  private decoded(type: ValueType, given: unknown): unknown {
    // A cell has no type of its own. A value inside the JSON of a cell has.
    if (given instanceof Cell) return this.fromText(type, given.text, type !== ANY);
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
    if (type.kind === 'Date') return this.date(type, String(value));
    if (type.kind === 'BigInt' && typeof value !== 'number') return canonical(value.value);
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
    this.supplied.checkData(shape, data);
    return data;
  }

  private container(type: ValueType, text: string, isCell: boolean): unknown {
    const untagged = isCell ? withoutConsoleTags(type, text) : undefined;
    if (untagged === undefined) return parseExactly(text);
    this.notice(
      `The DynamoDB console's type tags, as on line ${this.line}, are unwrapped. To keep them as data, end the column's heading with " (json)".`,
      'console',
    );
    return untagged;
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
    if (ROUNDED.test(trimmed))
      this.notice(
        `Line ${this.line} has a number with an exponent, which a spreadsheet may have rounded. If so, format its column as text, and enter it again.`,
        'rounded',
      );
    if (isCell && NO_VALUE.test(trimmed) && (['String', 'Any', 'Inferred', 'Binary'].includes(kind) || implied))
      this.notice(
        `Cells such as NULL, as on line ${this.line}, are read as values. For none, leave them empty.`,
        'null',
      );
    if (kind === 'String' || kind === 'Custom' || implied) return text;
    if (kind === 'Any' || kind === 'Inferred') return isCell ? this.untyped(type, text) : text;
    if (!trimmed) return kind === 'Binary' && !text ? text : undefined;
    switch (kind) {
      case 'Number':
      case 'Decimal':
        return new NumberValue(this.number(text, isCell));
      case 'BigInt':
        if (/e/i.test(text))
          throw new Fault(`${quote(text)} has lost its last digits. Format the column as text, and enter it again.`);
        return this.number(text, isCell);
      case 'Date':
        return this.date(type, text);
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
