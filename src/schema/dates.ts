import { inputsOf, type Field, type Shape, type ValueType } from './shape';

/** What a date is stored as. With no format it is in seconds. */
export const formatOf = ({ options }: ValueType): string => options.format ?? 'seconds';

/** How a time in seconds loses its fraction, if it does. An expiry must not come early. */
export function roundingOf({ options, cutFor }: ValueType): ((seconds: number) => number) | undefined {
  if (cutFor) return Math.floor;
  return options.ttl ? Math.ceil : options.format === 'seconds' ? Math.floor : undefined;
}

/** Keeps whole the dates with no format among some fields, and among all that those are computed from. */
export function cutDates(shape: Shape, fields: Field[], cutFor: 'key' | 'claim'): void {
  for (const field of fields) {
    const { kind, options } = field.type;
    if (kind === 'Date' && !options.format) field.type = { cutFor, ...field.type };
    cutDates(shape, inputsOf(shape, field), cutFor);
  }
}
