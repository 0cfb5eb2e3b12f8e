import { quote } from '../../errors';
import { canonical } from '../../marshaller/decimal';
import { Fault } from '../../marshaller/fault';
import type { ValueType } from '../../schema/shape';
import { dateAs, epochAs, offsetMinutes, ORDERS, UNITS } from './dates';
import { MARKS, numberAs } from './numbers';
import type { Reading } from './reading';

// A file has one spelling of numbers and one of dates: the one that reads every value. If none does, or two differ, it stops.

const NAMES = {
  point: 'with a decimal point',
  comma: 'with a decimal comma',
  dmy: 'with the day first',
  mdy: 'with the month first',
  calendar: 'as a year, month, day and time',
  seconds: 'as seconds from 1970',
  millis: 'as milliseconds from 1970',
};

/** The spellings that have read every value so far. */
class Choice<Spelt extends keyof typeof NAMES> {
  private left: readonly Spelt[];
  private reason = '';

  constructor(
    private readonly reading: Reading,
    private readonly what: string,
    private readonly flags: string,
    private readonly all: readonly Spelt[],
    given?: Spelt,
  ) {
    this.left = given ? [given] : all;
  }

  /** `usual` are the spellings to take, where the file leaves them open. */
  read<T>(text: string, as: (spelling: Spelt) => T | undefined, usual: Spelt[]): T {
    const { reading, what, flags, left } = this;
    const values = left.map(as);
    const fitting = left.filter((_, at) => values[at] !== undefined);
    if (!fitting.length) {
      const how = this.all.some((each) => as(each) !== undefined) ? ` ${NAMES[left[0]!]}${this.reason}` : '';
      throw new Fault(`${quote(text)} is not a ${what}${how}.${how && ' Write all in one way.'}`);
    }
    if (fitting.length < left.length) [this.left, this.reason] = [fitting, `, as line ${reading.line} has`];
    const [value, ...others] = values.filter((each) => each !== undefined);
    if (others.every((other) => other === value)) return value!;
    if (!reading.isSettled) reading.isUnsure = true;
    const taken = reading.isSettled ? usual.find((each) => fitting.includes(each)) : fitting[0];
    if (!taken)
      throw new Fault(`${quote(text)} may be read ${fitting.map((each) => NAMES[each]).join(' or ')}. Pass ${flags}.`);
    if (reading.isSettled)
      reading.notice(
        `A ${what} with two readings, as on line ${reading.line}, is read ${NAMES[taken]}. To choose, pass ${flags}.`,
        taken,
      );
    return values[left.indexOf(taken)]!;
  }
}

const COUNT = /^-?\d{1,30}([.,]\d{1,30})?$/;
const CALENDAR = /^(1[89]|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?$/;

export class Spelling {
  private readonly marks;
  private readonly orders;
  /** Each property has its own, since a TTL in seconds often stands beside times in milliseconds. */
  private readonly units = new Map<ValueType['options'], Choice<(typeof UNITS)[number]>>();
  private readonly currencies = new Map<ValueType['options'], string>();

  /** `pointIsUsual` is for JSON, and for a file whose columns are apart by commas. */
  constructor(
    private readonly reading: Reading,
    private readonly pointIsUsual: boolean,
  ) {
    const { decimal, dateOrder } = reading.options;
    this.marks = new Choice(reading, 'number', '--decimal point or --decimal comma', MARKS, decimal);
    this.orders = new Choice(reading, 'date', '--date-order dmy or --date-order mdy', ORDERS, dateOrder);
  }

  number({ options }: ValueType, text: string): string {
    const usual = this.pointIsUsual && !text.includes(',') ? ['point' as const] : [];
    const number = this.marks.read(text, (mark) => numberAs(text, mark), usual);
    const sign = /\p{Sc}/u.exec(text)?.[0];
    if (sign && !this.currencies.has(options)) this.currencies.set(options, sign);
    if (sign && sign !== this.currencies.get(options))
      this.reading.doubt('currencies', `it is in ${sign}, and other amounts are in ${this.currencies.get(options)}.`);
    return canonical(number);
  }

  private readonly offset = (): number => {
    const { options, notice } = this.reading;
    if (!options.utcOffset) notice('Dates that name no zone are read as UTC. For another zone, pass --utc-offset.');
    return offsetMinutes(options.utcOffset ?? 'Z')!;
  };

  date(type: ValueType, text: string): Date {
    if (COUNT.test(text)) return new Date(this.count(type, text));
    if (!this.reading.options.dateOrder && /^\d\d-\d\d-\d\d(?!\d)/.test(text))
      throw new Fault(
        `${quote(text)} may have its year first. Write the year in full or, if it comes last, pass --date-order.`,
      );
    return new Date(
      this.orders.read(text, (order) => dateAs(text, order, this.offset), /^\d+\./.test(text) ? ['dmy'] : []),
    );
  }

  private count({ options }: ValueType, text: string): number {
    const [{ epoch }, count] = [this.reading.options, Number(text.replace(',', '.'))];
    if (!epoch && /^(\d{5}([.,]\d+)?|0{6,})$/.test(text))
      throw new Fault(
        `${quote(text)} is not a date. If it is a spreadsheet's day number, format the column as a date.`,
      );
    if (!this.units.has(options))
      this.units.set(options, new Choice(this.reading, 'date', '--epoch seconds or --epoch millis', UNITS));
    const isCalendar = !epoch && CALENDAR.test(text);
    const as = (unit: (typeof UNITS)[number]) => {
      if (unit !== 'calendar') return epochAs(count, unit, unit === epoch);
      // One with a slip in its time says nothing about the rest of its column.
      return isCalendar ? (dateAs(text, 'dmy', this.offset) ?? NaN) : undefined;
    };
    const usual = epoch ?? (isCalendar ? 'calendar' : Math.abs(count) >= 1e8 ? 'seconds' : undefined);
    const millis = this.units.get(options)!.read(text, as, usual ? [usual] : []);
    if (Number.isNaN(millis)) throw new Fault(`${quote(text)} has a day or a time that does not exist.`);
    return millis;
  }
}
