import { conceal, tagOf } from '../errors';
import type { Value } from '../marshaller/item';

// Operators are known by a symbol, which parsed JSON cannot carry. So plain data is always a value.
const OPERATOR = Symbol.for('dynamapper.operator');

export const operator = <T extends object>(form: T): T => conceal(form, OPERATOR, true);

export const isOperator = (value: unknown): value is Form =>
  typeof value === 'object' && value !== null && OPERATOR in value;

/** Any predicate, group or change, before it is checked. */
export interface Form {
  type: string;
  name?: string;
  subject?: unknown;
  object?: unknown;
  expected?: unknown;
  lowerBound?: unknown;
  upperBound?: unknown;
  values?: unknown[];
  conditions?: unknown[];
  condition?: unknown;
}

export const COMPARATORS = {
  Equals: '=',
  NotEquals: '<>',
  LessThan: '<',
  LessThanOrEqualTo: '<=',
  GreaterThan: '>',
  GreaterThanOrEqualTo: '>=',
} as const;

/** Whether a value has the shape of a predicate, whoever made it. */
export function isPredicateLiteral(value: unknown): value is Form {
  const form = Object(value) as Form;
  if (typeof form.type !== 'string') return false;
  if (Object.hasOwn(COMPARATORS, form.type) || form.type === 'Size') return 'object' in form;
  return form.type === 'Between'
    ? 'lowerBound' in form
    : form.type === 'Membership'
      ? Array.isArray(form.values)
      : form.type === 'Function' && 'name' in form;
}

export function isGroup(value: unknown): value is Form {
  const form = Object(value) as Form;
  return form.type === 'Not'
    ? typeof form.condition === 'object'
    : (form.type === 'And' || form.type === 'Or') && Array.isArray(form.conditions);
}

// These tags are the archived packages' own, so their instances are accepted too.
export const TAGS = {
  value: 'AmazonDynamoDbAttributeValue',
  call: 'AmazonDynamoDbFunctionExpression',
  math: 'AmazonDynamoDbMathematicalExpression',
};

export const isMarshalled = (value: unknown): value is { marshalled: Value } => tagOf(value) === TAGS.value;
export const isCall = (value: unknown): value is { name: string; args: unknown[] } => tagOf(value) === TAGS.call;
export const isMath = (value: unknown): value is { lhs: unknown; operator: string; rhs: unknown } =>
  tagOf(value) === TAGS.math;
