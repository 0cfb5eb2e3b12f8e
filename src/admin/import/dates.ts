import { DateTime, FixedOffsetZone, type TokenParser } from 'luxon';

// Dates as people write them, each as milliseconds from 1970, or nothing if it is no date in that spelling.

export const ORDERS = ['dmy', 'mdy'] as const;
export const UNITS = ['calendar', 'seconds', 'millis'] as const;

const DAYS = ['yyyy M d', 'yyyyMMdd', 'd MMM yyyy', 'MMM d yyyy', 'd MMMM yyyy', 'MMMM d yyyy', 'yyyy MMM d'];
const FORMATS = { dmy: ['d M yyyy', ...DAYS], mdy: ['M d yyyy', ...DAYS] };
const TIME = /(?:t|,?\s+(?:at\s+)?)(\d{1,2}:\d\d)(:\d\d)?(?:[.,](\d+))?\s*(?:([ap])\.?m\.?)?\s*([^(]*?)(?: \(.*\))?$/;
const LOCALE = { locale: 'en-US', numberingSystem: 'latn' };
const parsers = new Map<string, TokenParser>();

export function offsetMinutes(zone: string): number | undefined {
  const match = /^(?:z|(?:utc|gmt)?(?:([+-])([01]?\d)(?::?([0-5]\d))?)?)$/i.exec(zone);
  return match ? (match[1] === '-' ? -1 : 1) * (Number(match[2] ?? 0) * 60 + Number(match[3] ?? 0)) : undefined;
}

function parsed(text: string, format: string, offset: number): number | undefined {
  if (!parsers.has(format)) parsers.set(format, DateTime.buildFormatParser(format, LOCALE));
  try {
    const zone = FixedOffsetZone.instance(offset);
    const date = DateTime.fromFormatParser(text, parsers.get(format)!, { ...LOCALE, zone });
    return date.isValid ? date.toMillis() : undefined;
  } catch {
    // The program may have set luxon to throw.
    return undefined;
  }
}

/** `offset` is asked for the minutes ahead of UTC, if the date names no zone. */
export function dateAs(given: string, order: (typeof ORDERS)[number], offset: () => number): number | undefined {
  if (given.endsWith('Z') && new Date(given).toJSON() === given) return Date.parse(given);
  const text =
    given.length > 100
      ? ''
      : given
          .toLowerCase()
          .replace(/^(\d{8})(\d\d)(\d\d)(\d\d)?$/, '$1 $2:$3:$4')
          .replace(/:$/, '');
  const [time = '', clock = '0:00', seconds = ':00', fraction = '0', half, zone] = TIME.exec(text) ?? [];
  const day = text
    .slice(0, text.length - time.length)
    .replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+|(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b|\.$/g, '')
    .replace(/[\s,./-]+/g, ' ')
    // As in Excel, two digits are a year from 1930 to 2029.
    .replace(/(?<=^(?:\d\d?|[a-z]+) \w+ )\d\d$/, (year) => (Number(year) < 30 ? '20' : '19') + year);
  const minutes = zone ? offsetMinutes(zone) : offset();
  if (minutes === undefined || (half && parseInt(clock) > 12)) return undefined;
  const whole = `${day} ${clock}${seconds}.${fraction.slice(0, 3)}${half ? ` ${half}m` : ''}`;
  for (const format of FORMATS[order]) {
    const millis = parsed(whole, `${format} ${half ? 'h:mm:ss.u a' : 'H:mm:ss.u'}`, minutes);
    if (millis !== undefined) return millis;
  }
  return undefined;
}

const YEAR_10000 = 253_402_300_800_000;

/** A count from 1970. Unless the unit was given, it must be of a size that is likely for that unit. */
export function epochAs(count: number, unit: 'seconds' | 'millis', isGiven: boolean): number | undefined {
  const millis = Math.round(unit === 'seconds' ? count * 1000 : count);
  // As seconds these are the years 1973 to 2038.
  const looksLikeSeconds = unit === 'millis' && count >= 1e8 && count < 2 ** 31;
  return (isGiven ? Math.abs(millis) < YEAR_10000 : Math.abs(millis) < 1e13 && !looksLikeSeconds) ? millis : undefined;
}
