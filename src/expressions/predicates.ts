import type { Untyped } from '../schema/attribute-options';
import { AttributePath } from './attribute-path';
import type * as Types from './condition-types';
import { operator } from './forms';

/** Matches a value that equals the operand. */
export const equals = <const V = Untyped>(object: V): Types.EqualityExpressionPredicate<V> =>
  operator({ type: 'Equals', object });

/** Matches a value that differs from the operand, and a missing one. */
export const notEquals = <const V = Untyped>(object: V): Types.InequalityExpressionPredicate<V> =>
  operator({ type: 'NotEquals', object });

/** Matches a value below the operand. */
export const lessThan = <const V = Untyped>(object: V): Types.LessThanExpressionPredicate<V> =>
  operator({ type: 'LessThan', object });

/** Matches a value at or below the operand. */
export const lessThanOrEqualTo = <const V = Untyped>(object: V): Types.LessThanOrEqualToExpressionPredicate<V> =>
  operator({ type: 'LessThanOrEqualTo', object });

/** Matches a value above the operand. */
export const greaterThan = <const V = Untyped>(object: V): Types.GreaterThanExpressionPredicate<V> =>
  operator({ type: 'GreaterThan', object });

/** Matches a value at or above the operand. */
export const greaterThanOrEqualTo = <const V = Untyped>(object: V): Types.GreaterThanOrEqualToExpressionPredicate<V> =>
  operator({ type: 'GreaterThanOrEqualTo', object });

/** Matches a value within two bounds, both included. */
export const between = <const L = Untyped, const U = L>(
  lowerBound: L,
  upperBound: U,
): Types.BetweenExpressionPredicate<L | U> => operator({ type: 'Between', lowerBound, upperBound });

/** Matches a value that equals one of the operands. With none, it matches nothing. */
export const inList = <const V extends unknown[]>(...values: V): Types.MembershipExpressionPredicate<V[number]> =>
  operator({ type: 'Membership', values });

/** Matches where the attribute is stored. */
export const attributeExists = (): Types.AttributeExistsPredicate =>
  operator({ type: 'Function', name: 'attribute_exists' });

/** Matches where the attribute is not stored. */
export const attributeNotExists = (): Types.AttributeNotExistsPredicate =>
  operator({ type: 'Function', name: 'attribute_not_exists' });

/** Matches a value that is stored as the given type. */
export const attributeType = (expected: Types.AttributeType): Types.AttributeTypePredicate =>
  operator({ type: 'Function', name: 'attribute_type', expected });

/** Matches a stored string or bytes with the prefix. The prefix is sent as it is. */
export const beginsWith = (expected: string | Uint8Array | AttributePath): Types.BeginsWithPredicate =>
  operator({ type: 'Function', name: 'begins_with', expected });

/** Matches a string with the substring, or a set or list with the member. */
export const contains = <const V = Untyped>(expected: V): Types.ContainsPredicate<V> =>
  operator({ type: 'Function', name: 'contains', expected });

/** Matches by the length of a string or bytes, or the number of members: `size(greaterThan(2))`. */
export const size = (object: Types.SizePredicate['object']): Types.SizePredicate => operator({ type: 'Size', object });

/** Stands for another attribute of the item, in a condition or a change: `{ paid: lessThan(ref('total')) }`. */
export const ref = (path: string): AttributePath => new AttributePath(path);

const group = <T>(form: object) => operator(form) as Types.ConditionGroup<T>;

/** Matches where all of the conditions do. */
export const and = <T = unknown>(...conditions: Types.Condition<NoInfer<T>>[]): Types.ConditionGroup<T> =>
  group({ type: 'And', conditions });

/**
 * Matches where one of the conditions does.
 *
 * @example
 * ```ts
 * mapper.scan(Order, { filter: or({ status: 'paid' }, { total: lessThan(1) }) });
 * ```
 */
export const or = <T = unknown>(...conditions: Types.Condition<NoInfer<T>>[]): Types.ConditionGroup<T> =>
  group({ type: 'Or', conditions });

/** Matches where the condition does not. */
export const not = <T = unknown>(condition: Types.Condition<NoInfer<T>>): Types.ConditionGroup<T> =>
  group({ type: 'Not', condition });
