import { checkChoice, describe, LimitExceededError } from '../errors';
import { compare } from '../marshaller/compare';
import { refuse } from '../marshaller/fault';
import { isRecord } from '../marshaller/value-classes';
import { ANY, type ValueType } from '../schema/shape';
import { argumentType, bindCall, bindOperand, type Binding } from './bind-operand';
import { COMPARATORS, isCall, isGroup, isOperator, isPredicateLiteral, type Form } from './forms';
import { absent, allOf, anyOf, at, call, comparison, isType, negation, type Operand, type Test } from './nodes';
import { placeOf, refuseAt, type Place, type Scope } from './places';

export const MAX_NESTING = 200;
const MAX_IN_LIST = 99;
const STORED_TYPES = ['S', 'SS', 'N', 'NS', 'B', 'BS', 'BOOL', 'NULL', 'L', 'M'];

export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING)
    throw new LimitExceededError(
      undefined,
      `The condition is nested more than ${MAX_NESTING} levels deep. Flatten it.`,
    );
}

export const asPredicate = (value: unknown): Form => (isOperator(value) ? value : { type: 'Equals', object: value });

export const hasSubject = (value: unknown): value is Form => isPredicateLiteral(value) && 'subject' in value;

/** Turns a condition in any form, object or literal, into nodes. */
export function bindCondition(scope: Scope, given: unknown, depth = 0): Test {
  checkNesting(depth);
  if (isCall(given)) return bindCall({ scope, strict: false }, given);
  if (isGroup(given)) {
    if (given.type === 'Not') return negation(bindCondition(scope, given.condition, depth + 1));
    return (given.type === 'And' ? allOf : anyOf)(
      given.conditions!.map((each) => bindCondition(scope, each, depth + 1)),
    );
  }
  if (hasSubject(given)) return bindPredicate({ scope, strict: false }, placeOf(scope, given.subject, false), given);
  if (!isRecord(given) || isOperator(given)) {
    refuse(
      scope.label,
      [],
      `a condition is an object of paths, such as { total: greaterThan(5) }, not ${isOperator(given) ? 'a lone operator' : describe(given)}.`,
      given,
    );
  }
  return allOf(
    Object.entries(given).map(([path, value]) =>
      bindPredicate({ scope, strict: true }, placeOf(scope, path, true), asPredicate(value)),
    ),
  );
}

export const optionalCondition = (scope: Scope, given: unknown): Test | undefined =>
  given === undefined ? undefined : bindCondition(scope, given);

export function bindPredicate(
  binding: Binding,
  place: Place,
  form: Form,
  subject: Operand = at(place.path),
  type: ValueType = place.type,
): Test {
  const operand = (value: unknown, as = type) => bindOperand(binding, place, as, value);
  // Unless the attribute is nullable, null stands for no value.
  const isNothing = (value: unknown) => value === null && binding.strict && !type.options.nullable;
  const nothing = () => anyOf([absent(place.path), isType(place.path, 'NULL')]);
  switch (form.type) {
    case 'Between': {
      const [lower, upper] = [operand(form.lowerBound), operand(form.upperBound)];
      if (lower.kind === 'value' && upper.kind === 'value' && !(compare(lower.value, upper.value) <= 0)) {
        refuseAt(place, 'between needs two strings, numbers or byte arrays, the lower bound first.');
      }
      return comparison('BETWEEN', subject, lower, upper);
    }
    case 'Membership': {
      const operands = form.values!.filter((value) => !isNothing(value)).map((value) => operand(value));
      const tests = operands.length < form.values!.length ? [nothing()] : [];
      for (let from = 0; from < operands.length; from += MAX_IN_LIST)
        tests.push(comparison('IN', subject, ...operands.slice(from, from + MAX_IN_LIST)));
      return anyOf(tests);
    }
    case 'Size':
      if (subject.kind === 'path')
        return bindPredicate(binding, place, asPredicate(form.object), call('size', subject), ANY);
      break;
    case 'Function': {
      const { name, expected } = form;
      if (subject.kind !== 'path') break;
      if (name === 'attribute_exists' || name === 'attribute_not_exists') return call(name, subject);
      if (name !== 'attribute_type' && name !== 'begins_with' && name !== 'contains') break;
      if (name === 'attribute_type') checkChoice('The attribute type', expected, STORED_TYPES);
      const argument = operand(expected, argumentType(name, type));
      if (name === 'begins_with' && argument.kind === 'value' && (argument.value.S ?? argument.value.B) === undefined) {
        refuseAt(place, `beginsWith takes a string or bytes, not ${describe(expected)}.`);
      }
      return call(name, subject, argument);
    }
    default: {
      if (!Object.hasOwn(COMPARATORS, form.type)) break;
      const operator = COMPARATORS[form.type as keyof typeof COMPARATORS];
      if (isNothing(form.object) && (operator === '=' || operator === '<>'))
        return operator === '=' ? nothing() : negation(nothing());
      return comparison(operator, subject, operand(form.object));
    }
  }
  return refuseAt(
    place,
    `${form.type} does not fit here. Give a value or a predicate, and join whole conditions with and, or and not.`,
  );
}
