import { quote } from '../../errors';
import { Fault } from '../../marshaller/fault';
import { Ambiguous } from './spelled-number';

export type EpochUnit = 'seconds' | 'millis';

/** What the other values of a column show. */
export interface EpochColumn {
  saw(unit: EpochUnit): void;
  /** Whether any looks like this unit. Unset until the whole file has been seen. */
  has(unit: EpochUnit): boolean | undefined;
  announce(reading: EpochUnit | 'calendar'): void;
  /** Hears of a value that does not look like the unit that was given. */
  doubt(given: EpochUnit, reading: EpochUnit, look: string): void;
}

export const DIGITS = /^-?\d{1,30}([.,]\d{1,30})?$/;

const CALENDAR = /^((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-3])([0-5]\d)([0-5]\d)?$/;
/** As seconds this is the year 2286, so anything larger is milliseconds. */
const MAX_SECONDS = 1e10;
const FLAGS = 'Pass --epoch seconds or --epoch millis.';

const YEAR_10000 = { seconds: 253_402_300_800, millis: 253_402_300_800_000 };
const CALENDAR_DAY = /^(1[89]|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$/;
const DAY_NUMBER = /^\d{5}([.,]\d+)?$/;

/** As seconds these are the years 2001 to 2038, too likely to be overruled in silence. */
const isRecent = (number: number) => number >= 1e9 && number < 2 ** 31;

/** What a value looks like, if not like the unit that was given for the whole file. */
function otherLook(text: string, number: number, given: EpochUnit): string | undefined {
  if (given === 'millis' && isRecent(number)) return 'seconds';
  if (CALENDAR.test(text) || CALENDAR_DAY.test(text)) return 'a year, month and day';
  if (given === 'seconds' && Math.abs(number) >= MAX_SECONDS) return 'milliseconds';
  return DAY_NUMBER.test(text) ? "a spreadsheet's day number" : undefined;
}

/** A date that is written in digits alone. Gives text for one that is a calendar's, such as 202603041030. */
export function spelledEpoch(text: string, given: EpochUnit | undefined, column: EpochColumn): Date | string {
  const number = Number(text.replace(',', '.'));
  const size = Math.abs(number);
  const as = (unit: EpochUnit) => new Date(Math.round(unit === 'seconds' ? number * 1000 : number));
  const inferred = (unit: EpochUnit) => (column.announce(unit), as(unit));
  if (!given && /^0{6,}$/.test(text))
    throw new Fault(`${quote(text)} is not a date. If it means that there is none, leave the cell empty.`);
  if (!number) return as('millis');
  // No flag makes a date lie past the year 9999.
  if (given && (size < YEAR_10000[given] || size < 1e13)) {
    const unit = size < YEAR_10000[given] ? given : 'millis';
    const look = unit === given ? otherLook(text, number, given) : 'milliseconds';
    if (look) column.doubt(given, unit, look);
    return as(unit);
  }

  const hasMillis = column.has('millis');
  const calendar = CALENDAR.exec(text);
  if (calendar) {
    const [, year, month, day, hours, minutes, seconds] = calendar;
    if (!seconds) {
      if (hasMillis === undefined) throw new Ambiguous(`${quote(text)} may or may not be milliseconds. ${FLAGS}`);
      if (hasMillis) return inferred('millis');
      column.announce('calendar');
    }
    return `${year}-${month}-${day} ${hours}:${minutes}:${seconds ?? '00'}`;
  }
  // A calendar's date with a slip in its time says nothing about the rest of its column.
  if (!hasMillis && /^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d{5}$/.test(text))
    throw new Ambiguous(`${quote(text)} is a date with a day or time that does not exist, or milliseconds. ${FLAGS}`);
  if (size >= 1e13)
    throw new Fault(`${quote(text)} is too large for a date. Is it in microseconds? Write it in milliseconds.`);
  if (size >= MAX_SECONDS) {
    column.saw('millis');
    return inferred('millis');
  }
  if (CALENDAR_DAY.test(text)) return text;
  if (DAY_NUMBER.test(text))
    throw new Fault(
      `${quote(text)} looks like a spreadsheet's day number. Format the column as a date, and save it again.`,
    );
  if (hasMillis && isRecent(number))
    throw new Fault(
      `${quote(text)} looks like seconds, and other dates of its column like milliseconds. Write all in one unit. ${FLAGS}`,
    );
  if (hasMillis) return inferred('millis');
  if (size >= 1e8) column.saw('seconds');
  if (hasMillis === false && size >= 1e8) return inferred('seconds');
  if (/^\d{4}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$/.test(text) && hasMillis === false) return text;
  throw new Ambiguous(`${quote(text)} is not a date, unless it counts seconds or milliseconds from 1970. ${FLAGS}`);
}
