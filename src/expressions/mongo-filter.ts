import { describe, InvalidValueError, quote } from '../errors';
import { isPlain } from '../marshaller/value-classes';
import type { Untyped } from '../schema/attribute-options';
import { checkNesting } from './bind-condition';
import type { ConditionGroup } from './condition-types';
import * as is from './predicates';

function refuse(name: string, expected: string, value: unknown): never {
  throw new InvalidValueError(value, `mongoFilter: ${name} takes ${expected}, not ${describe(value)}.`);
}

const list = (name: string, value: unknown): Untyped[] =>
  Array.isArray(value) ? value : refuse(name, 'an array', value);

// Built by hand, since spreading a list from outside could overflow the stack.
const within = (values: unknown[]) => Object.assign(is.inList(), { values });

const PREDICATES: Record<string, (operand: Untyped) => unknown> = {
  $eq: is.equals,
  $ne: is.notEquals,
  $gt: is.greaterThan,
  $gte: is.greaterThanOrEqualTo,
  $lt: is.lessThan,
  $lte: is.lessThanOrEqualTo,
  $between: (bounds) =>
    list('$between', bounds).length === 2 ? is.between(bounds[0], bounds[1]) : refuse('$between', 'two bounds', bounds),
  $in: (values) => within(list('$in', values)),
  $exists: (wanted) =>
    wanted === true
      ? is.attributeExists()
      : wanted === false
        ? is.attributeNotExists()
        : refuse('$exists', 'a boolean', wanted),
  $type: is.attributeType,
  $beginsWith: is.beginsWith,
  $contains: is.contains,
};

function unknownOperator(name: string): never {
  const known = [...Object.keys(PREDICATES), '$nin', '$size', '$not'].join(' ');
  throw new InvalidValueError(
    name,
    `mongoFilter: ${quote(name)} is not supported here. A path takes ${known}; a filter takes $and $or $nor $not.`,
  );
}

const hasOperators = (value: unknown): value is object =>
  isPlain(value) && Object.keys(value).some((name) => name.startsWith('$'));

function onPath(
  path: string,
  value: unknown,
  depth: number,
  wrap: (predicate: Untyped) => unknown = (predicate) => predicate,
): object {
  checkNesting(depth);
  const at = (predicate: unknown) => ({ [path]: wrap(predicate) });
  if (!hasOperators(value)) return at(is.equals(value));
  return is.and(
    ...Object.entries(value).map(([name, operand]) => {
      if (name === '$not') return is.not(onPath(path, operand, depth + 1, wrap));
      if (name === '$nin') return is.not(at(within(list(name, operand))));
      if (name === '$size') return onPath(path, operand, depth + 1, is.size);
      return at((Object.hasOwn(PREDICATES, name) ? PREDICATES[name]! : unknownOperator(name))(operand));
    }),
  );
}

function translate(filter: unknown, depth: number): object {
  checkNesting(depth);
  if (!isPlain(filter)) refuse('a filter', 'an object', filter);
  const conditions = Object.entries(filter).map(([name, value]) => {
    const each = () => ({ conditions: list(name, value).map((inner) => translate(inner, depth + 1)) });
    if (name === '$and') return Object.assign(is.and(), each());
    if (name === '$or') return Object.assign(is.or(), each());
    if (name === '$nor') return is.not(Object.assign(is.or(), each()));
    if (name === '$not') return is.not(translate(value, depth + 1));
    return name.startsWith('$') ? unknownOperator(name) : onPath(name, value, depth);
  });
  return Object.assign(is.and(), { conditions });
}

/**
 * Reads a MongoDB-style filter as a condition. Nowhere else is a key such as `$gt` an operator.
 *
 * @example
 * ```ts
 * mapper.scan(Order, { filter: mongoFilter({ total: { $gt: 5 }, status: { $in: ['new', 'paid'] } }) });
 * ```
 */
export function mongoFilter(filter: object): ConditionGroup<unknown> {
  return translate(filter, 0) as ConditionGroup<unknown>;
}
