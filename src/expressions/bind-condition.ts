import { checkChoice, describe, formatPath, LimitExceededError } from '../errors';
import { formatOf, roundingOf } from '../schema/dates';
import { storesAlike } from '../schema/stores-alike';
import { compare } from '../marshaller/compare';
import { refuse } from '../marshaller/fault';
import { startsWith, type Item, type Path, type Value } from '../marshaller/item';
import { isRecord } from '../marshaller/value-classes';
import { ANY, type ValueType } from '../schema/shape';
import { AttributePath } from './attribute-path';
import { argumentType, bindCall, bindOperand, type Binding } from './bind-operand';
import { holds } from './evaluate';
import { COMPARATORS, hasSubject, isCall, isGroup, isOperator, type Form } from './forms';
import {
  absent,
  allOf,
  anyOf,
  at,
  call,
  comparison,
  isType,
  negation,
  pathsIn,
  type Operand,
  type Test,
} from './nodes';
import { nullReadsAs, placeOf, placesOf, refuseAt, type Place, type Scope } from './places';

export const MAX_NESTING = 200;
const NULL: Value = { NULL: true };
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

/** Turns a condition in any form, object or literal, into nodes. */
export const bindCondition = (scope: Scope, given: unknown): Test => bindForm(scope, given, false, 0);

/** The condition with nothing added for NULLs and unions. Cursors are tied to this form. */
export const bindAsWritten = (scope: Scope, given: unknown): Test => bindForm(scope, given, true, 0);

function bindForm(scope: Scope, given: unknown, asWritten: boolean, depth: number): Test {
  checkNesting(depth);
  if (isCall(given)) {
    const test = { ...bindCall({ scope, strict: false }, given), isOfStoredForm: given.name === 'attribute_type' };
    const [subject] = given.args;
    const isPlain = asWritten || !AttributePath.isAttributePath(subject);
    return isPlain ? test : seeingNull(placeOf(scope, subject, false), test);
  }
  if (isGroup(given, scope)) {
    if (given.type === 'Not') return negation(bindForm(scope, given.condition, asWritten, depth + 1));
    return (given.type === 'And' ? allOf : anyOf)(
      given.conditions!.map((each) => bindForm(scope, each, asWritten, depth + 1)),
    );
  }
  if (hasSubject(given, scope)) return bindPath({ scope, strict: false, asWritten }, given.subject, given);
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
      bindPath({ scope, strict: true, asWritten }, path, asPredicate(value)),
    ),
  );
}

export const optionalCondition = (scope: Scope, given: unknown): Test | undefined =>
  given === undefined ? undefined : bindCondition(scope, given);

function comparesWithNull(test: Test): boolean {
  if (test.kind === 'NOT') return comparesWithNull(test.test);
  if ('tests' in test) return test.tests.some(comparesWithNull);
  return test.operands.some((operand) => operand.kind === 'value' && operand.value.NULL);
}

/** Makes a test treat a stored NULL as the value that it reads as. */
function seeingNull({ path, type, types }: Place, test: Test): Test {
  const isElsewhere = (other: Path) => other.length !== path.length || !startsWith(other, path);
  if ((test.kind === 'call' && test.name === 'attribute_type') || pathsIn(test).some(isElsewhere)) return test;
  // A NULL keeps its place in a list, as null.
  const shown = nullReadsAs(type) ?? (types.length > 1 && typeof path.at(-1) === 'number' ? NULL : undefined);
  // An empty set is written as NULL, so as an operand it matches already.
  if (shown?.NULL || (shown?.SS && comparesWithNull(test))) return test;
  const itemWith = (value: Value | undefined): Item =>
    path.reduceRight<Value>(
      (inner, step) =>
        typeof step === 'number' ? { L: Object.assign([], { [step]: inner }) } : { M: { [step]: inner } },
      value!,
    ).M!;
  const wanted = holds(test, shown && itemWith(shown));
  if (wanted === holds(test, itemWith(NULL))) return test;
  return wanted ? anyOf([test, isType(path, 'NULL')]) : allOf([test, negation(isType(path, 'NULL'))]);
}

/** Inside a union, each member is tested by its own name and type for the property. */
function bindPath(binding: Binding, path: unknown, form: Form): Test {
  const places = placesOf(binding.scope, path, binding.strict);
  if (binding.asWritten) return bindPredicate(binding, places[0]!, form);
  // Whoever compares with null means the stored NULL too, even where that reads as an empty value.
  const namesNull = form.object === null || !!form.values?.includes(null);
  const bind = (place: Place) => {
    const test = bindPredicate(binding, place, form);
    return namesNull ? test : seeingNull(place, test);
  };
  if (places.length === 1 && !places[0]!.isShared) return bind(places[0]!);
  const bound = places.flatMap((place) => {
    try {
      return [{ within: place.within, test: bind(place) }];
    } catch {
      // The operand is not of this member's type, so the member is tested as if it lacked the property.
      return [];
    }
  });
  const elsewhere = holds(bound[0]?.test ?? bind(places[0]!), undefined);
  return anyOf([
    ...bound.map(({ within, test }) => allOf([within, test])),
    elsewhere ? negation(anyOf(bound.map(({ within }) => within))) : undefined,
  ]);
}

/** Two attributes can be compared only if they are stored in the same way. */
function checkComparable({ scope, strict }: Binding, place: Place, type: ValueType, operand: unknown): void {
  if (!strict || !AttributePath.isAttributePath(operand) || type !== place.type) return;
  const [other, ...meanings] = placesOf(scope, operand, true) as [Place, ...Place[]];
  const isElsewhere = (each: Place) => String(each.path) !== String(other.path) || !storesAlike(each.type, other.type);
  if (other.isShared || meanings.some(isElsewhere))
    refuseAt(
      other,
      'the members of its union store it differently, so ref cannot stand for it. Make it the subject of the comparison.',
    );
  const [ours, theirs] = [type, other.type];
  const bothDates = ours.kind === 'Date' && theirs.kind === 'Date';
  // Equal transforms may be written twice, so only the lack of one is known to differ.
  const differs = !ours.options.set !== !theirs.options.set || (bothDates && formatOf(ours) !== formatOf(theirs));
  if (!differs) return;
  refuseAt(
    place,
    `it is not stored in the same way as ${formatPath(other.label, other.properties)}, so DynamoDB cannot compare them. Give both the same format and transforms.`,
  );
}

const isOrdering = ({ type }: Form) => /^(Less|Greater|Between)/.test(type);

/** A bound is not rounded as a value is, or it would take in times that lie outside it. A key condition finds a date by its second. */
function asBound(type: ValueType, { asWritten }: Binding): ValueType {
  const isExact = roundingOf(type) && formatOf(type) === 'seconds' && (!asWritten || roundingOf(type) === Math.ceil);
  return isExact
    ? { ...type, cutFor: undefined, options: { ...type.options, ttl: undefined, format: undefined } }
    : type;
}

export function bindPredicate(
  binding: Binding,
  place: Place,
  form: Form,
  subject: Operand = at(place.path),
  type: ValueType = place.type,
): Test {
  const operand = (value: unknown, as = type) => {
    checkComparable(binding, place, as, value);
    return bindOperand(binding, place, isOrdering(form) ? asBound(as, binding) : as, value);
  };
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
      return { ...call(name, subject, argument), isOfStoredForm: name === 'attribute_type' };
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
