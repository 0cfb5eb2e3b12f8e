import { describe, quote } from '../../errors';
import { copyValue, unmappedOf } from '../../lifecycle/copy';
import { suppliedValue, withSupplied } from '../../lifecycle/defaults';
import { reporting } from '../../lifecycle/save';
import { asInstance, checkConstructible, instantiate } from '../../marshaller/construct';
import { located, refuse } from '../../marshaller/fault';
import type { Properties } from '../../marshaller/item';
import { checkValuesKeptSecret } from '../../marshaller/kept-secret';
import { redacted } from '../../marshaller/redact';
import { isRecord } from '../../marshaller/value-classes';
import { isRelation } from '../../schema/shape';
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
    (name) => values[name] !== undefined && !shape.byProperty.has(name) && !isRelation(shape, name),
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

/** The same, with what saving it as a new item would supply. */
export function build(subject: Subject, now: number): Properties {
  const { model, source } = instanceFrom(subject, now);
  const { label, root } = model;
  const own = copyValue(label, [], root, source);
  return reporting(model, { meter: { bytes: 0 } }, () =>
    withSupplied(root, own, undefined, { now }, true),
  ) as Properties;
}
