// `new Date(text)` takes several times as long, since it tries every format.

/** The length of a date as `toISOString` writes it. */
export const ISO_LENGTH = 24;

const ZERO = 0x30;
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const leapDaysBefore = (year: number) => ((year - 1) >> 2) - (((year - 1) / 100) | 0) + (((year - 1) / 400) | 0);

/** Makes any number of four digits negative. Unlike `NaN`, it keeps the sums in whole numbers. */
const NO_DIGIT = -10_000;

function digit(text: string, at: number): number {
  const value = text.charCodeAt(at) - ZERO;
  return value >= 0 && value <= 9 ? value : NO_DIGIT;
}

const twoDigits = (text: string, at: number) => digit(text, at) * 10 + digit(text, at + 1);

const hasPunctuation = (text: string, from: number) =>
  text[from + 4] === '-' &&
  text[from + 7] === '-' &&
  text[from + 10] === 'T' &&
  text[from + 13] === ':' &&
  text[from + 16] === ':' &&
  text[from + 19] === '.' &&
  text[from + 23] === 'Z';

/** The time of the date at a place in some text, as `toISOString` writes it, from 1970 on. Any other text gives `NaN`. */
export function isoTime(text: string, from: number): number {
  if (!hasPunctuation(text, from)) return NaN;
  const year = twoDigits(text, from) * 100 + twoDigits(text, from + 2);
  const month = twoDigits(text, from + 5);
  const day = twoDigits(text, from + 8);
  const hour = twoDigits(text, from + 11);
  const minute = twoDigits(text, from + 14);
  const second = twoDigits(text, from + 17);
  const milli = twoDigits(text, from + 20) * 10 + digit(text, from + 22);
  if (year < 1970 || month < 1 || month > 12 || hour > 23 || minute > 59 || second > 59) return NaN;
  if (hour < 0 || minute < 0 || second < 0 || milli < 0) return NaN;
  // That leaves out 29 February.
  if (day < 1 || day > DAYS_BEFORE_MONTH[month]! - DAYS_BEFORE_MONTH[month - 1]!) return NaN;
  const leapDays = leapDaysBefore(month > 2 ? year + 1 : year) - leapDaysBefore(1970);
  const days = (year - 1970) * 365 + leapDays + DAYS_BEFORE_MONTH[month - 1]! + day - 1;
  return (((days * 24 + hour) * 60 + minute) * 60 + second) * 1000 + milli;
}
