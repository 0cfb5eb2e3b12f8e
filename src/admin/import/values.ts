import { quote } from '../../errors';
import { canonical, fitsNumber } from '../../marshaller/decimal';
import { Fault } from '../../marshaller/fault';
import { setEntry, type Properties } from '../../marshaller/item';
import { shapeOfValue } from '../../marshaller/members';
import { isPlain, NumberValue } from '../../marshaller/value-classes';
import { fitsCustom } from '../../plain/json';
import { isRelation, type Shape, type ValueType } from '../../schema/shape';
import { Cell } from './csv-records';
import { exactNumber, parseJson } from './json-values';
import { fieldNamed } from './names';
import { NUMERIC } from './numbers';
import type { Reading } from './reading';
import { Spelling } from './spelling';
import { withoutConsoleTags, withoutMongoTag } from './type-tags';

/** The console's CSV has an encrypted value as base64, which starts with the mark of the format. */
const CIPHERTEXT = /^2k1FA[Q-Za-f][\w+/-]{30}/;

const isNumber = (value: unknown): value is number | NumberValue =>
  typeof value === 'number' || NumberValue.isNumberValue(value);
const isFree = ({ kind }: ValueType) => kind === 'Any' || kind === 'Inferred';

/** Turns the values of a file into the types of their properties. */
export class Values {
  /** The record is one of `mongoexport`. */
  hasMongoTags = false;
  private readonly spelling: Spelling;

  /** `delimiter` is unset for JSON. */
  constructor(
    private readonly reading: Reading,
    private readonly delimiter: unknown,
  ) {
    this.spelling = new Spelling(reading, (delimiter ?? ',') === ',');
  }

  readonly coerce = (type: ValueType, tagged: unknown): unknown => {
    const given = (this.hasMongoTags ? withoutMongoTag(type, tagged) : undefined) ?? tagged;
    const text = given instanceof Cell ? given.text : given;
    if (type.options.encrypted && typeof text === 'string' && CIPHERTEXT.test(text))
      throw new Fault(
        'it is encrypted already. Import DynamoDB JSON, as export --table writes it, or give the value itself.',
      );
    const isJson = given instanceof Cell && given.holdsJson;
    const isCell = given instanceof Cell && !isJson;
    const value = isJson
      ? this.ofJson(type, given.text)
      : typeof text === 'string'
        ? this.ofText(type, text, isCell)
        : text;
    if (type.kind === 'Custom') return this.custom(type, value, isCell);
    if (isNumber(value)) return this.ofNumber(type, value);
    const shape = isPlain(value) && shapeOfValue(type, value);
    return shape ? this.byProperty(type, shape, value) : value;
  };

  /** A Custom type does not say what it takes, so the reading that it gives back is the right one. */
  private custom(type: ValueType, value: unknown, isCell: boolean): unknown {
    if (value == null) return value;
    const readings = isCell ? [value, parseJson(value as string)] : [value];
    const fitting = readings.find((each) => each !== undefined && fitsCustom(type, each));
    if (fitting === undefined) this.reading.doubt('custom', 'its Custom type would not give it back as it is written.');
    return fitting === undefined ? value : fitting;
  }

  private ofNumber(type: ValueType, value: number | NumberValue): unknown {
    const { kind, options } = type;
    if (kind === 'Date') return this.spelling.date(type, String(value));
    if (kind !== 'String' && kind !== 'BigInt' && (kind !== 'Number' || typeof value === 'number')) return value;
    const text = canonical(String(value));
    const isWhole = !text.includes('.');
    if (kind === 'Number') {
      if (fitsNumber(text)) return value;
      // Programs that print 17 digits write 19.99 as 19.989999999999998.
      if (!options.exact && !isWhole && canonical(Number(text).toPrecision(17)) === text) return Number(text);
      throw new Fault("a Number cannot hold it exactly. Declare it with { type: 'BigInt' } or { type: 'Decimal' }.");
    }
    if (isWhole) return text;
    // 1.10 and 1.1 are one number, and two texts.
    if (kind === 'String') throw new Fault('expected a string, got a number with a fraction. Put quotes around it.');
    throw new Fault("a BigInt cannot hold a fraction. Declare it with { type: 'Decimal' }.");
  }

  private byProperty(type: ValueType, shape: Shape, value: Properties): Properties {
    const data: Properties = {};
    for (const [name, member] of Object.entries(value)) {
      const property =
        fieldNamed(shape, name)?.property ?? (type.kind === 'Union' && name === type.tag ? name : undefined);
      if (property !== undefined) {
        if (Object.hasOwn(data, property)) throw new Fault(`two names stand for ${property}.`);
        setEntry(data, property, member);
      } else if (!this.reading.options.ignoreUnknown && !isRelation(shape, name))
        throw new Fault(`${quote(name)} is not a property. To leave it out, pass --ignore-unknown.`);
    }
    return data;
  }

  /** A spreadsheet saves the bare numbers of such a column in its own way. */
  private ofJson(type: ValueType, text: string): unknown {
    const value = parseJson(text);
    if (/^-?\d{1,3}\.\d{3}$/.test(text) && (isFree(type) || NUMERIC.includes(type.kind)))
      return exactNumber(this.spelling.number(type, text));
    if (value === undefined) return this.ofText(type, text, NUMERIC.includes(type.kind));
    return typeof value === 'string' ? this.ofText(type, value, false) : value;
  }

  private container(type: ValueType, text: string, isCell: boolean): unknown {
    const value = (isCell ? withoutConsoleTags(type, text) : undefined) ?? parseJson(text);
    if (value === undefined) throw new Fault('it is not valid JSON.');
    return value;
  }

  /** A cell has no type of its own. A string in JSON has. */
  private ofText(type: ValueType, given: string, isCell: boolean): unknown {
    const { kind, implied } = type;
    const text = given.trim();
    if (kind === 'String' || kind === 'Custom' || implied || (isFree(type) && !isCell)) return given;
    if (isFree(type)) {
      if (/^(-?(0|[1-9]\d*)([.,]\d+)*|true|false)$/i.test(text))
        throw new Fault(
          `${quote(text)} may or may not be text, and the property has no type. Declare it, as { type: 'Number' } or { type: 'String' }.`,
        );
      return /^(\[.*\]|\{.*\})$/s.test(text) ? this.container(type, text, true) : given;
    }
    if (!text) return kind === 'Binary' && !given ? given : undefined;
    if (NUMERIC.includes(kind)) {
      // The JSON inside a cell has points, whatever the cells around it have.
      const isInner = this.delimiter && !isCell && /^-?\d+\.\d+$/.test(text);
      return new NumberValue(isInner ? text : this.spelling.number(type, text));
    }
    if (kind === 'Date') return this.spelling.date(type, text);
    if (kind === 'Boolean') {
      if (/^(true|false|yes|no|[tfyn10])$/i.test(text)) return /^[ty1]/i.test(text);
      throw new Fault(`${quote(text)} is neither true nor false.`);
    }
    if (kind === 'Binary') {
      if (/^0x([\da-f]{2}){3,}$/i.test(text)) throw new Fault('it is hexadecimal. Write bytes in base64.');
      return text;
    }
    if (/^[[{]/.test(text)) return this.container(type, text, isCell);
    const isList = kind === 'List' || kind === 'Set';
    const separator = isList && NUMERIC.includes(type.member?.kind ?? '') ? /[,;|\s]/ : /[,;|\t\r\n]/;
    if (isCell && isList && !separator.test(text)) return [new Cell(given)];
    throw new Fault(`write a ${kind} as JSON, such as ${isList || kind === 'Tuple' ? '["a","b"]' : '{"a":1}'}.`);
  }
}
