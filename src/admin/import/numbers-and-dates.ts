import { checkChoice, InvalidValueError } from '../../errors';
import { canonical, fitsNumber } from '../../marshaller/decimal';
import { Fault } from '../../marshaller/fault';
import type { NumberValue } from '../../marshaller/value-classes';
import type { ValueType } from '../../schema/shape';
import type { Notice } from '../notices';
import { Inference } from './inference';
import { offsetMinutes, spelledDate, type DateOrder } from './spelled-date';
import { DIGITS, spelledEpoch, type EpochUnit } from './spelled-epoch';
import { spelledNumber, type DecimalMark } from './spelled-number';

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
export const ROUNDED = String.raw`-?\d([.,]\d+)?E\+?0?(1[1-9]|[2-9]\d)`;
const IS_ROUNDED = new RegExp(`^${ROUNDED}$`, 'i');

export const sayRounded = (line: number, notice: Notice) =>
  notice(
    `Line ${line} has a number with an exponent, which a spreadsheet may have rounded. If so, format its column as text, and enter it again.`,
    'rounded',
  );

/** Reads the numbers and dates of one file, by its flags and by what its other values show. */
export class NumbersAndDates {
  readonly inference: Inference;

  constructor(
    private readonly options: SpellingOptions,
    private readonly delimiter: string | undefined,
    private readonly line: () => number,
    private readonly notice: Notice,
  ) {
    checkChoice('dateOrder', options.dateOrder, ['dmy', 'mdy']);
    checkChoice('decimal', options.decimal, ['point', 'comma']);
    checkChoice('epoch', options.epoch, ['seconds', 'millis']);
    if (offsetMinutes(options.utcOffset ?? 'Z') === undefined)
      throw new InvalidValueError(options.utcOffset, 'The UTC offset must look like +01:00.');
    this.inference = new Inference(line, notice);
  }

  number(text: string, isCell: boolean): string {
    // The JSON inside a cell has points, whatever the cells around it have.
    if (this.delimiter && !isCell && /^-?\d+\.\d+$/.test(text)) return canonical(text);
    const { decimal } = this.options;
    const pointIsUsual = (this.delimiter ?? ',') === ',' && !text.includes(',');
    const plain = spelledNumber(text, {
      mark: () => decimal ?? this.inference.mark(pointIsUsual),
      onEvidence: (mark) => this.inference.sawMark(mark, decimal),
    });
    if (/\p{Sc}/u.test(text)) this.notice(`Currency signs, as on line ${this.line()}, are left out.`, 'currency');
    return canonical(plain);
  }

  date(type: ValueType, text: string): Date {
    const date = this.spelledDate(type, text);
    if (date.getMilliseconds() && (type.options.format ?? 'seconds') === 'seconds') this.sayFiner('second');
    return date;
  }

  sayFiner(unit: string): void {
    this.notice(
      `Parts of a ${unit}, as in a date on line ${this.line()}, are more than the class stores, and are left out.`,
      unit,
    );
  }

  private spelledDate(type: ValueType, text: string): Date {
    const { inference, options } = this;
    const number = text.trim();
    const fromDigits = DIGITS.test(number) ? spelledEpoch(number, options.epoch, inference.epochOf(type)) : text;
    if (typeof fromDigits !== 'string') {
      const given = Number(number.replace(',', '.'));
      if (given !== fromDigits.getTime() && given !== fromDigits.getTime() / 1000) this.sayFiner('millisecond');
      return fromDigits;
    }
    return spelledDate(fromDigits, {
      order: options.dateOrder,
      inferOrder: (isDotted) => inference.order(isDotted),
      offset: () => this.offset(),
      onEvidence: (order, isDotted) => inference.sawOrder(order, isDotted),
      onRange: () =>
        this.notice(
          `What follows the dash in a time, as on line ${this.line()}, is read as its zone, not as the end of a range.`,
          'range',
        ),
      onFiner: () => this.sayFiner('millisecond'),
      onShortYear: () => this.notice(`Two-digit years, as on line ${this.line()}, are read as 1969 to 2068.`, 'year'),
    });
  }

  private offset(): number {
    if (!this.options.utcOffset)
      this.notice('Dates that name no zone are read as UTC. For another zone, pass --utc-offset.');
    return offsetMinutes(this.options.utcOffset ?? 'Z')!;
  }

  checkRounded(text: string): void {
    if (IS_ROUNDED.test(text)) sayRounded(this.line(), this.notice);
  }

  /** Programs that print 17 digits write 19.99 as 19.989999999999998. */
  nearestNumber({ options }: ValueType, value: NumberValue): unknown {
    const text = canonical(value.value);
    if (fitsNumber(text)) return value;
    if (options.exact || !text.includes('.') || canonical(Number(text).toPrecision(17)) !== text)
      throw new Fault("a Number cannot hold it exactly. Declare it with { type: 'BigInt' } or { type: 'Decimal' }.");
    this.notice(`Fractions of 17 digits, as on line ${this.line()}, are stored in their shortest form.`, 'fraction');
    return Number(text);
  }
}
