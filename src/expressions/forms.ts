import { conceal, tagOf } from '../errors';
import { getEntry, type Value } from '../marshaller/item';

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

const COMPARED = ['object', 'subject'];

/** The fields of each form of literal, besides its type. The first must be there. */
const FIELDS: Record<string, string[]> = {
  Equals: COMPARED,
  NotEquals: COMPARED,
  LessThan: COMPARED,
  LessThanOrEqualTo: COMPARED,
  GreaterThan: COMPARED,
  GreaterThanOrEqualTo: COMPARED,
  Size: COMPARED,
  Between: ['lowerBound', 'upperBound', 'subject'],
  Membership: ['values', 'subject'],
  Function: ['name', 'expected', 'subject'],
  And: ['conditions'],
  Or: ['conditions'],
  Not: ['condition'],
};

/** The mapped properties, by name. */
type Mapped = { byProperty: ReadonlyMap<string, unknown> };

/** Parsed JSON can look like a literal. So one that has other fields too, or could be an object of paths, is none. */
export function isLiteral(value: unknown, scope?: Mapped): value is Form {
  const form = Object(value) as Form;
  const fields = typeof form.type === 'string' ? getEntry(FIELDS, form.type) : undefined;
  if (!fields || !(fields[0]! in form) || ('values' in form && !Array.isArray(form.values))) return false;
  if (isOperator(value)) return true;
  const names = Object.keys(form);
  return (
    names.every((name) => name === 'type' || fields.includes(name)) &&
    !names.every((name) => scope?.byProperty.has(name))
  );
}

export const hasSubject = (value: unknown, scope?: Mapped): value is Form =>
  isLiteral(value, scope) && 'subject' in value;

export const isGroup = (value: unknown, scope?: Mapped): value is Form =>
  isLiteral(value, scope) &&
  (value.type === 'Not' ? typeof value.condition === 'object' : Array.isArray(value.conditions));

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
