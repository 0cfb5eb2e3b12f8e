import { hasSubject, isGroup, isOperator } from '../expressions/forms';
import { copyValue, withValues } from '../lifecycle/copy';
import { writeValue } from '../lifecycle/save';
import { isRead } from '../lifecycle/snapshot';
import { sameValue } from '../marshaller/compare';
import { refuse } from '../marshaller/fault';
import { getEntry, type Properties } from '../marshaller/item';
import { isPlain, isRecord } from '../marshaller/value-classes';
import { findIndex, type Model } from '../schema/model';
import { spellsApart } from '../schema/resolve-keys';
import type { Field } from '../schema/shape';
import type { Context } from './context';
import type { Fixed } from './feature';

// A feature may fix the value of a property for all calls. It is filled in where a call leaves it out, and another is refused.

/** One item, as a call names it. */
export interface Subject {
  model: Model;
  /** An instance, or an object of key properties. */
  source: object;
  isInstance: boolean;
}

export const refuseOtherThanFixed = ({ label }: Model, { property }: Field): never =>
  refuse(label, [property], "it can only have the value of this mapper's scope.");

/** The fixed values that an object lacks. */
function lackingIn(model: Model, source: Properties, fixed: Fixed[]): Map<string, unknown> {
  const lacking = new Map<string, unknown>();
  for (const { field, value, stored } of fixed) {
    const { property, type } = field;
    const own = getEntry(source, property);
    if (own == null) lacking.set(property, value);
    else if (isOperator(own) || !sameValue(writeValue(model.label, [property], type, own), stored))
      refuseOtherThanFixed(model, field);
  }
  return lacking;
}

/** An instance, a key or some values, with the fixed ones. What the caller gave is not changed. */
export function withFixed(context: Context, subject: Subject): Subject {
  const { model, source, isInstance } = subject;
  const fixed = context.fixedOf(model);
  if (!fixed.length || !isRecord(source)) return subject;
  const lacking = lackingIn(model, source, fixed);
  // An instance that was read goes by its item.
  if (!lacking.size || isRead(model, source)) return subject;
  const { shape, label, root } = model;
  if (isInstance || Object.getPrototypeOf(source) === model.source)
    return { ...subject, source: withValues(shape, copyValue(label, [], root, source), lacking) };
  const own = isPlain(source)
    ? source
    : {
        ...(source as object),
        ...Object.fromEntries(shape.fields.map(({ property }) => [property, getEntry(source, property)])),
      };
  const descriptors = [own, Object.fromEntries(lacking)].map((each) => Object.getOwnPropertyDescriptors(each));
  return { ...subject, source: Object.defineProperties({}, { ...descriptors[0], ...descriptors[1] }) };
}

/** A key condition with the fixed values that its table or index takes, as far as they come in turn. It is confined if no row outside them can meet it. */
export function withFixedKeys(context: Context, models: Model[], indexName: string | undefined, given: unknown) {
  let [condition, isConfined] = [given, true];
  for (const model of models) {
    const fixed = context.fixedOf(model);
    const index = indexName === undefined ? model.table : findIndex(model, indexName);
    if (!fixed.length) continue;
    if (
      !index ||
      !isRecord(condition) ||
      isOperator(condition) ||
      isGroup(condition, model.shape) ||
      hasSubject(condition, model.shape)
    ) {
      isConfined = false;
      continue;
    }
    isConfined &&= fixed.every(({ field }) => index.hash.some((key) => spellsApart(key, field)));
    const named = condition as Properties;
    const [hash, range] = [index.hash, index.range].map((keys) => keys.flatMap(({ parts }) => parts)) as [
      Field[],
      Field[],
    ];
    const isFixed = (field: Field) => fixed.some((each) => each.field === field);
    const open = range.findIndex((field) => {
      const value = getEntry(named, field.property);
      return !isFixed(field) && (value === undefined || isOperator(value));
    });
    const taken = [...hash, ...(open < 0 ? range : range.slice(0, open))];
    const lacking = lackingIn(
      model,
      named,
      fixed.filter(({ field }) => taken.includes(field)),
    );
    condition = { ...named, ...Object.fromEntries(lacking) };
  }
  return { keyCondition: condition, isConfined };
}
