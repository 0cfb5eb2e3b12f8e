import type { NumberValue } from '../marshaller/value-classes';
import type { AttributePath } from './attribute-path';
import type { ChangeOperator } from './condition-types';
import { operator } from './forms';

const change = <Kind extends string, V>(type: Kind, operands: object) =>
  operator({ type, ...operands }) as unknown as ChangeOperator<Kind, V>;

/**
 * Adds to a number on the server. An absent attribute starts from 0.
 *
 * @example
 * ```ts
 * await mapper.patch(Order, key, { total: increment(5) });
 * ```
 */
export const increment = <V extends number | bigint | NumberValue | AttributePath = number>(
  amount: V = 1 as V,
): ChangeOperator<'increment', V> => change('increment', { object: amount });

/** Adds members to the end of a list. An absent attribute starts from `[]`. */
export const append = <const V extends unknown[]>(...values: V): ChangeOperator<'append', V[number]> =>
  change('append', { values });

/** Adds members to the front of a list. An absent attribute starts from `[]`. */
export const prepend = <const V extends unknown[]>(...values: V): ChangeOperator<'prepend', V[number]> =>
  change('prepend', { values });

/** Adds members to a set. */
export const addToSet = <const V extends unknown[]>(...values: V): ChangeOperator<'addToSet', V[number]> =>
  change('addToSet', { values });

/** Takes members out of a set. */
export const removeFromSet = <const V extends unknown[]>(...values: V): ChangeOperator<'removeFromSet', V[number]> =>
  change('removeFromSet', { values });

/** Sets a value only where none is stored. */
export const ifNotExists = <const V>(value: V): ChangeOperator<'ifNotExists', V> =>
  change('ifNotExists', { object: value });

/** Removes an attribute, a map entry or a list member. */
export const remove = (): ChangeOperator<'remove'> => change('remove', {});
