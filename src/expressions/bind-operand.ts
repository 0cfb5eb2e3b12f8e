import { InvalidValueError, LimitExceededError, quote } from '../errors';
import { saveValue } from '../lifecycle/save';
import type { Seen } from '../lifecycle/seen';
import type { Saving } from '../lifecycle/serialize';
import { located, MAX_DEPTH, MAX_ITEM_BYTES, within, type Meter } from '../marshaller/fault';
import type { Value } from '../marshaller/item';
import { checkItemSize } from '../marshaller/item-size';
import { redacted } from '../marshaller/redact';
import { checkMarshalled } from '../marshaller/marshalled';
import { NumberValue } from '../marshaller/value-classes';
import { ANY, type ValueType } from '../schema/shape';
import { AttributePath } from './attribute-path';
import { isCall, isMarshalled, isMath, isOperator } from './forms';
import { at, call, constant, FUNCTIONS, type Call, type Operand } from './nodes';
import { memberType, placeOf, placeOfSteps, refuseAt, type Place, type Scope } from './places';

export const isNumeric = (value: unknown): boolean =>
  typeof value === 'number' || typeof value === 'bigint' || NumberValue.isNumberValue(value);

export function marshalledValue(place: Place, { marshalled }: { marshalled: Value }, meter: Meter): Value {
  try {
    return checkMarshalled(marshalled, place.path.length, meter);
  } catch (error) {
    throw located(error, place.label, place.properties);
  }
}

function convertOperand(place: Place, type: ValueType, value: unknown, meter: Meter): Value | undefined {
  if (value === null) return writeAt(place, ANY, value, { meter });
  // An untyped property refuses to store what it could not read back, but may be compared with it.
  const isUntyped = type.kind === 'Inferred' && !type.member && typeof value !== 'string';
  return writeAt(place, isUntyped ? { kind: 'Any', options: { set: type.options.set } } : type, value, {
    meter,
  });
}

/** The stored form of a value to compare with, by the type of the attribute. */
export function operandValue(place: Place, type: ValueType, value: unknown): Value {
  if (value === undefined)
    refuseAt(
      place,
      'the value is undefined, and dropping it would change the meaning. Leave the path out, or use attributeNotExists().',
    );
  if (isOperator(value)) refuseAt(place, `${value.type} cannot be used as a value here.`);
  const meter = { bytes: 0 };
  const written = isMarshalled(value)
    ? marshalledValue(place, value, meter)
    : convertOperand(place, type, value, meter);
  if (!written) refuseAt(place, 'the value is stored as nothing, so it cannot be an operand.');
  if (meter.bytes > MAX_ITEM_BYTES)
    checkItemSize({ label: place.label, fields: [] }, { [place.properties[0]!]: written }, meter);
  return written;
}

/** The type of the value that a function takes beside an attribute of the given type. */
export function argumentType(name: string, type: ValueType): ValueType {
  const { lowercase, uppercase } = type.options;
  // A part of a text is folded as the text is, but it is not trimmed, and a `set` or a `Custom` type cannot take it.
  const isText = (lowercase || uppercase) && (name === 'begins_with' || name === 'contains');
  if (isText) return { kind: 'Any', options: { lowercase, uppercase } };
  if (name === 'contains') return type.kind === 'Map' || type.kind === 'Record' ? ANY : memberType(type);
  return name === 'if_not_exists' || name === 'list_append' ? type : ANY;
}

export interface Binding {
  scope: Scope;
  strict: boolean;
  /** Leaves out what makes a condition see NULLs and unions as an instance shows them. */
  asWritten?: boolean;
  /** Converts a value that will be stored. Without it, values are only compared. */
  store?: (place: Place, type: ValueType, value: unknown) => Value;
}

export function bindOperand(binding: Binding, place: Place, type: ValueType, given: unknown, depth = 0): Operand {
  if (depth > MAX_DEPTH)
    throw new LimitExceededError(undefined, `${place.label}: functions are nested more than ${MAX_DEPTH} levels deep.`);
  if (AttributePath.isAttributePath(given)) return at(placeOf(binding.scope, given, binding.strict).path);
  if (isCall(given)) return bindCall(binding, given, place, depth);
  if (!isMath(given)) return constant((binding.store ?? operandValue)(place, type, given));
  const { lhs, operator, rhs } = given;
  if (operator !== '+' && operator !== '-') refuseAt(place, `the operator must be + or -, not ${quote(operator)}.`);
  const operands = [lhs, rhs].map((side) =>
    bindOperand(
      { ...binding, store: undefined },
      place,
      ANY,
      typeof side === 'string' ? new AttributePath(side) : side,
      depth + 1,
    ),
  );
  return { kind: 'math', operator, operands };
}

export function bindCall(binding: Binding, given: { name: string; args: unknown[] }, target?: Place, depth = 0): Call {
  const name = FUNCTIONS.find((known) => known === given.name);
  if (!name)
    throw new InvalidValueError(
      given,
      `${quote(given.name)} is not a DynamoDB function. Use one of ${FUNCTIONS.join(', ')}.`,
    );
  const subject = given.args.find(AttributePath.isAttributePath);
  const updates = name === 'if_not_exists' || name === 'list_append';
  const place =
    (updates && target) ||
    (subject ? placeOf(binding.scope, subject, binding.strict) : placeOfSteps(binding.scope, [name], false));
  return call(
    name,
    ...given.args.map((argument) => bindOperand(binding, place, argumentType(name, place.type), argument, depth + 1)),
  );
}

/** The stored form of a value for a place. An error names the place, but no key inside an encrypted value. */
export function writeAt(
  { label, properties, field }: Place,
  type: ValueType,
  value: unknown,
  saving: Saving = { meter: { bytes: 0 } },
  seen?: Seen,
): Value | undefined {
  try {
    return saveValue(properties, type, value, saving, seen);
  } catch (error) {
    const fault = properties.slice(1).reduceRight((inner, step) => within(inner, step), error);
    throw located(redacted(field?.type ?? type, fault), label, properties.slice(0, 1));
  }
}
