import { InvalidValueError, messageOf } from '../../errors';
import { checkIndexKeys } from '../../keys/index-keys';
import { changedNames } from '../../lifecycle/diff';
import { attributesOf } from '../../lifecycle/hydrate';
import { Checks } from '../../lifecycle/rules';
import { storedValue } from '../../lifecycle/stored-view';
import { checkRules } from '../../lifecycle/validate';
import type { Eventually } from '../../lifecycle/waiting';
import { instantiate } from '../../marshaller/construct';
import { located } from '../../marshaller/fault';
import { getEntry, pick, type Item } from '../../marshaller/item';
import { checkItemSize } from '../../marshaller/item-size';
import { peek } from '../../marshaller/members';
import { redacted } from '../../marshaller/redact';
import { hasInitialValue } from '../../schema/attribute-options';
import type { Model } from '../../schema/model';
import type { Field, Shape } from '../../schema/shape';
import { unfitItem } from './upgrade';

// An item that is stored as current is never upgraded again, so it must fit its class first.

/** An absent value is no fault where the class has one to give. */
const getsValueLater = (shape: Shape, field: Field) =>
  hasInitialValue(field.type.options) ||
  !!field.type.options.computed ||
  !field.writable ||
  peek(instantiate(shape), field) !== undefined;

function check(model: Model, before: Item, after: Item): Eventually<void> {
  const { shape, label } = model;
  const checks = new Checks(shape);
  const [whole, changed] = [attributesOf(model, after), changedNames(before, after)];
  for (const field of shape.fields) {
    const { name, property, type, writable } = field;
    const value = getEntry(whole, name);
    try {
      if (writable) storedValue(type, value);
    } catch (error) {
      throw located(redacted(type, error), label, [property]);
    }
    if (value ? changed.includes(name) : !getsValueLater(shape, field))
      checkRules(checks, type, undefined, value, [property]);
  }
  checks.instance(shape, ({ type, name }) => storedValue(type, getEntry(whole, name)), []);
  checkIndexKeys(model, pick(after, changed));
  checkItemSize(shape, after, { bytes: Infinity });
  return checks.finish();
}

/** Every value must have its type. Those that have changed, or are missing, must obey their rules too. */
export function checkUpgraded(model: Model, before: Item, after: Item, table: string): Eventually<void> {
  const fail = (error: unknown): never => {
    if (!(error instanceof InvalidValueError)) throw error;
    throw unfitItem(
      model,
      before,
      table,
      `${model.label}: the upgraded item does not fit its class. ${messageOf(error)}`,
      error,
    );
  };
  try {
    return check(model, before, after)?.catch(fail);
  } catch (error) {
    return fail(error);
  }
}
