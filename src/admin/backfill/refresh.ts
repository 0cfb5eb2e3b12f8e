import { InvalidSchemaError, InvalidValueError, messageOf } from '../../errors';
import { upgradeOf } from '../../features/upgrades/upgrade';
import { checkIndexKeys, derivedKeysOf } from '../../keys/index-keys';
import { changedNames } from '../../lifecycle/diff';
import { Checks } from '../../lifecycle/rules';
import { reporting } from '../../lifecycle/save';
import { attributesIn, storedProperty } from '../../lifecycle/stored-view';
import { checkReadOnly, checkRules } from '../../lifecycle/validate';
import { getEntry, pick, type Item } from '../../marshaller/item';
import { checkItemSize } from '../../marshaller/item-size';
import type { Model } from '../../schema/model';
import { withDerived } from './derive';
import { checkOnlyAdds } from './rewrites';

/** What an item's own attributes gave before its upgrades. A value that matches it holds nothing else, so it may follow them. */
function derivedBefore(model: Model, before: Item): Item {
  // A getter that cannot be derived keeps its stored value, which would then match itself.
  const inputs = { ...before };
  for (const { name, writable } of model.shape.fields) if (!writable) delete inputs[name];
  try {
    return withDerived(model, inputs);
  } catch {
    // The functions of a class need not cope with its earlier shapes.
    return {};
  }
}

async function checkDerived(model: Model, stored: Item, after: Item): Promise<void> {
  const changed = changedNames(stored, after);
  const checks = new Checks(model.shape);
  reporting(model, { meter: { bytes: 0 }, checks }, () => {
    for (const { name, property, type } of model.shape.fields.filter((field) => changed.includes(field.name))) {
      checkRules(checks, type, getEntry(stored, name), getEntry(after, name), [property]);
      checkReadOnly(checks, type, getEntry(stored, name), getEntry(after, name), [property]);
    }
    // A template would spell a part of any type.
    for (const { parts } of derivedKeysOf(model).filter(({ name }) => changed.includes(name) && getEntry(after, name)))
      for (const part of parts) storedProperty(part, attributesIn(after));
  });
  await checks.finish();
  checkIndexKeys(model, pick(after, changed));
  checkItemSize(model.shape, after, { bytes: Infinity });
}

/** What a backfill makes of an item, and the attributes that this rests on. Rejects if the item is to be left. */
export async function refresh(model: Model, item: Item, rewrite: readonly string[]): Promise<[Item, Set<string>]> {
  const upgraded = upgradeOf(item);
  // Upgrading has derived some values again already, as a read does, and that may have replaced stored ones.
  const stored = upgraded?.returned ?? item;
  const inputs = new Set<string>();
  try {
    const after = { ...withDerived(model, stored, inputs), ...model.constants };
    checkOnlyAdds(model, stored, after, upgraded ? derivedBefore(model, upgraded.before) : {}, rewrite);
    await checkDerived(model, stored, after);
    return [after, inputs];
  } catch (cause) {
    if (cause instanceof InvalidValueError || cause instanceof InvalidSchemaError) throw cause;
    throw new InvalidValueError(undefined, `A function of its class threw: ${messageOf(cause)}`, { cause });
  }
}
