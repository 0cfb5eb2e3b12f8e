import type { AttributeOptions } from '../schema/attribute-options';
import { ISO_LENGTH, isoTime } from './iso-time';

/**
 * Counts the values that conversion alone does not take there and back: a NULL string, a date with an offset, a member
 * that the class does not map, a constructor's initial value, an object that remembers its stored form. A caller
 * compares the count before and after an item, so ordinary data costs nothing.
 */
export const foreignSpellings = { count: 0 };

export const normalizesText = ({ trim, lowercase, uppercase }: AttributeOptions): boolean =>
  !!(trim || lowercase || uppercase);

/** Whether a save may write a plain string or number in another way than it was read. */
export const respells = (options: AttributeOptions): boolean => normalizesText(options) || !!options.ttl;

export function inCase({ lowercase, uppercase }: AttributeOptions, text: string): string {
  if (lowercase) return text.toLowerCase();
  return uppercase ? text.toUpperCase() : text;
}

export const normalText = (options: AttributeOptions, text: string): string =>
  inCase(options, options.trim ? text.trim() : text);

const WITHOUT_ZONE = /^\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+$/i;

/** Text with no zone is UTC. JavaScript would read it in the zone of the host. */
export const withZone = (text: string): string => (WITHOUT_ZONE.test(text) ? `${text}Z` : text);

export function parseStoredDate(text: string): Date {
  const time = text.length === ISO_LENGTH ? isoTime(text, 0) : NaN;
  if (!Number.isNaN(time)) return new Date(time);
  // The same spelling, on a day that `isoTime` leaves out.
  if (text.length === ISO_LENGTH && text[10] === 'T' && text[19] === '.' && text[23] === 'Z') return new Date(text);
  foreignSpellings.count++;
  return new Date(withZone(text));
}
