import type { ValueType } from '../../schema/shape';
import type { Notice } from '../notices';
import type { DateOrder } from './spelled-date';
import type { EpochColumn, EpochUnit } from './spelled-epoch';
import type { DecimalMark } from './spelled-number';

// A value with two readings is settled by the clear values of its file, once all of them have been seen, and only if
// they agree. Each such reading is announced, with the line that decided it and the flag that overrides it.

/** The first line that showed each reading. */
type Evidence<Reading> = Map<Reading, number>;

const ORDERS = { dmy: 'day first', mdy: 'month first' };
const UNITS = { seconds: 'seconds', millis: 'milliseconds' };

const agreed = <Reading>(evidence: Evidence<Reading>) => (evidence.size === 1 ? [...evidence][0] : undefined);

export class Inference {
  /** The whole file has been seen. */
  isComplete = false;
  private readonly marks: Evidence<DecimalMark> = new Map();
  private readonly orders: Evidence<DateOrder> = new Map();
  private readonly dottedOrders: Evidence<DateOrder> = new Map();
  private readonly columns = new Map<ValueType['options'], EpochColumn>();

  constructor(
    private readonly line: () => number,
    private readonly notice: Notice,
  ) {}

  private record<Reading>(evidence: Evidence<Reading>, reading: Reading): void {
    if (!evidence.has(reading)) evidence.set(reading, this.line());
  }

  sawMark(mark: DecimalMark, given: DecimalMark | undefined): void {
    this.record(this.marks, mark);
    if (given && given !== mark)
      this.notice(
        `A number on line ${this.line()} can only have a decimal ${mark}, so it is read with one, despite --decimal ${given}.`,
        'marks',
      );
    else if (this.marks.size > 1)
      this.notice(
        `Line ${this.marks.get('point')} has a decimal point, and line ${this.marks.get('comma')} a decimal comma. Each is read as it is written.`,
        'marks',
      );
  }

  sawOrder(order: DateOrder, isDotted: boolean): void {
    this.record(this.orders, order);
    if (isDotted) this.record(this.dottedOrders, order);
    if (this.orders.size > 1)
      this.notice(
        `Line ${this.orders.get('dmy')} has a date with the day first, and line ${this.orders.get('mdy')} one with the month first. To hold all to one order, pass --date-order.`,
        'orders',
      );
  }

  mark(pointIsUsual: boolean): DecimalMark | undefined {
    if (!this.isComplete) return undefined;
    const [shown, line] = agreed(this.marks) ?? [];
    const mark = shown ?? (pointIsUsual && !this.marks.size ? 'point' : undefined);
    if (!mark) return undefined;
    const reason = shown ? `as line ${line} shows` : 'since no line shows a decimal comma';
    this.notice(
      `Numbers with two readings, as on line ${this.line()}, are read with a decimal ${mark}, ${reason}. To override that, pass --decimal ${mark === 'point' ? 'comma' : 'point'}.`,
      'mark',
    );
    return mark;
  }

  order(isDotted: boolean): DateOrder | undefined {
    if (!this.isComplete) return undefined;
    const evidence = isDotted ? this.dottedOrders : this.orders;
    const [shown, line] = agreed(evidence) ?? [];
    const order = shown ?? (isDotted && !evidence.size ? 'dmy' : undefined);
    if (!order) return undefined;
    const reason = shown ? `as line ${line} shows` : 'as is usual with dots';
    this.notice(
      `Dates with two readings, as on line ${this.line()}, are read ${ORDERS[order]}, ${reason}. To override that, pass --date-order ${order === 'dmy' ? 'mdy' : 'dmy'}.`,
      `order ${order}`,
    );
    return order;
  }

  /** Units are inferred for each property, since a TTL in seconds often stands beside times in milliseconds. */
  epochOf({ options }: ValueType): EpochColumn {
    const known = this.columns.get(options);
    if (known) return known;
    const units: Evidence<EpochUnit> = new Map();
    const topic = `epoch ${this.columns.size}`;
    const column: EpochColumn = {
      saw: (unit) => this.record(units, unit),
      has: (unit) => (this.isComplete ? units.has(unit) : undefined),
      announce: (reading) => {
        const how =
          reading === 'calendar'
            ? 'a year, month, day, hour and minute'
            : `${UNITS[reading]} from 1970, by the size of that on line ${units.get(reading)}`;
        this.notice(
          `Dates in digits, as on line ${this.line()}, are read as ${how}. To override that, pass --epoch ${reading === 'millis' ? 'seconds' : 'millis'}.`,
          topic,
        );
      },
      doubt: (given, reading, look) =>
        this.notice(
          `A date on line ${this.line()} looks like ${look}. It is read as ${UNITS[reading]} from 1970, ${reading === given ? 'because of' : 'despite'} --epoch ${given}.`,
          `${topic} ${look} ${reading}`,
        ),
    };
    this.columns.set(options, column);
    return column;
  }
}
