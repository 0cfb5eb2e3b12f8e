import { quote } from '../../errors';
import { Fault } from '../../marshaller/fault';
import { Ambiguous } from './spelled-number';

export type DateOrder = 'dmy' | 'mdy';

export interface DateSpelling {
  /** The order that the caller gave. */
  order: DateOrder | undefined;
  /** The order that the rest of the file shows, for a date that has two readings. */
  inferOrder: (isDotted: boolean) => DateOrder | undefined;
  onShortYear: () => void;
  /** Hears of a part of a millisecond, which no Date holds. */
  onFiner: () => void;
  /** Hears of a zone that may be the end of a range of times. */
  onRange: () => void;
  /** Minutes ahead of UTC, for a date or time that names no zone. */
  offset: () => number;
  onEvidence: (order: DateOrder, isDotted: boolean) => void;
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const TIME =
  /(?:t|,?\s+(?:at\s+)?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?\s*(z|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?|utc|gmt)?$/;

export function offsetMinutes(zone: string): number | undefined {
  const [, sign, hours = 0, minutes = 0] = /^(?:z|(?:utc|gmt)?(?:([+-])([01]\d)(?::?([0-5]\d))?)?)$/i.exec(zone) ?? [
    undefined,
    'none',
  ];
  return sign === 'none' ? undefined : (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

/** The year, month and day. */
function calendarDay(
  given: string,
  text: string,
  { order, inferOrder, onEvidence, onShortYear }: DateSpelling,
): (number | string | undefined)[] {
  const words = text
    .replace(/^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+/, '')
    .replace(/(?<=\d)(st|nd|rd|th)\b/, '')
    .split(/[\s,./-]+/);
  const named = words.findIndex((word) => /^[a-z]{3}/.test(word));
  if (words.length === 1) return /^(\d{4})(\d\d)(\d\d)$/.exec(text)?.slice(1) ?? [];
  if (words.length !== 3) return [];
  if (!words.some((word) => /^\d{4}$/.test(word))) {
    // With no order given, even the year could come first.
    if (!order || !/^\d\d$/.test(words[2]!))
      throw new Fault(
        `${quote(given)} has no four-digit year. Write the year in full or, if it comes last, pass --date-order.`,
      );
    words[2] = (Number(words[2]) < 69 ? '20' : '19') + words[2]!;
    onShortYear();
  }
  if (named >= 0) {
    const [name] = words.splice(named, 1);
    const [day, year] = words.sort((a, b) => a.length - b.length);
    return [year, MONTHS.findIndex((month) => month.startsWith(name!)) + 1, day];
  }
  if (words[0]!.length === 4) return words;
  const [a, b, year] = words.map(Number) as [number, number, number];
  const shown = a > 12 ? 'dmy' : b > 12 ? 'mdy' : undefined;
  const isDotted = /\d\./.test(text);
  if (shown) onEvidence(shown, isDotted);
  const known = order ?? shown ?? (a === b ? 'dmy' : inferOrder(isDotted));
  if (!known)
    throw new Ambiguous(
      `${quote(given)} could have its day or its month first. Pass --date-order dmy or --date-order mdy.`,
    );
  return known === 'dmy' ? [year, b, a] : [year, a, b];
}

/** A date as people write it. */
export function spelledDate(given: string, spelling: DateSpelling): Date {
  const text = given.length > 100 ? '' : given.trim().toLowerCase();
  if (/^([+-]\d\d)?\d{4}-\d\d-\d\dt[\d:]{8}\.\d{3}z$/.test(text)) {
    const iso = new Date(text.toUpperCase());
    if (iso.toJSON() === text.toUpperCase()) return iso;
  }
  const [time = '', hours = '0', minutes = '0', seconds = '0', fraction = '', half, zone] = TIME.exec(text) ?? [];
  const [year, month, day] = calendarDay(given, text.slice(0, text.length - time.length), spelling).map(Number);
  const hour = half ? (Number(hours) % 12) + (half === 'p' ? 12 : 0) : Number(hours);
  const date = new Date(
    Date.UTC(2000, 0, 1, hour, Number(minutes), Number(seconds), Number(fraction.padEnd(3, '0').slice(0, 3))),
  );
  date.setUTCFullYear(year!, month! - 1, day);
  const offset = zone ? offsetMinutes(zone) : spelling.offset();
  if (/\s\d+:\d\d-/.test(time) && -offset! > hour * 60 + Number(minutes)) spelling.onRange();
  const real =
    date.getUTCMonth() === month! - 1 &&
    date.getUTCDate() === day &&
    Number(hours) <= (half ? 12 : 23) &&
    Number(minutes) < 60 &&
    Number(seconds) < 60;
  if (!real || offset === undefined)
    throw new Fault(
      `${quote(given)} is not a date${spelling.order ? ` in ${spelling.order} order` : ''}. Write it as 2026-03-04 or 2026-03-04T10:30:00Z.`,
    );
  if (/[1-9]/.test(fraction.slice(3))) spelling.onFiner();
  return new Date(date.getTime() - offset * 60_000);
}
