import { describe, quote } from '../../errors';
import { unmappedOf } from '../../lifecycle/copy';
import { suppliedValue } from '../../lifecycle/defaults';
import { asInstance, checkConstructible, instantiate } from '../../marshaller/construct';
import { located, refuse } from '../../marshaller/fault';
import { checkValuesKeptSecret } from '../../marshaller/kept-secret';
import { redacted } from '../../marshaller/redact';
import { isRecord } from '../../marshaller/value-classes';
import type { Subject } from '../target';

/** The instance for the values of `create(Class, values)`. */
export function instanceFrom({ model, source }: Pick<Subject, 'model' | 'source'>, now: number): Subject {
  const { shape, label } = model;
  checkConstructible(model);
  if (!isRecord(source)) refuse(label, [], `expected an object of values, got ${describe(source)}.`, source);
  checkValuesKeptSecret(source, shape);
  if (Object.getPrototypeOf(source) === model.source) return { model, source, isInstance: true };

  const values = { ...source };
  // A hidden value is not enumerable.
  for (const { property } of shape.hidden) if (Object.hasOwn(source, property)) values[property] = source[property];
  const unknown = Object.keys(values).filter(
    (name) => values[name] !== undefined && !shape.byProperty.has(name) && !shape.references.has(name),
  );
  const own = unknown.length ? unmappedOf(shape, instantiate(shape)) : {};
  for (const name of unknown.filter((each) => !Object.hasOwn(own, each)))
    refuse(label, [], `${quote(name)} is not a mapped property, so it would not be stored.`);
  // A constructor sees the generated values too.
  for (const field of shape.construct ? shape.fields : [])
    values[field.property] =
      suppliedValue(field, values[field.property], true, undefined, { now, keepsTimestamps: true }) ??
      values[field.property];
  try {
    return { model, source: asInstance(shape, values), isInstance: true };
  } catch (error) {
    throw located(redacted(model.root, error), label);
  }
}
