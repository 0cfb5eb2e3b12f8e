import { derivedKeysOf } from '../keys/index-keys';
import { withRecoveredParts } from '../keys/table-key';
import { passesWhen } from '../lifecycle/derive';
import { attributesIn } from '../lifecycle/stored-view';
import { sameValue } from '../marshaller/compare';
import { converterFor } from '../marshaller/compile-type';
import { located, refuse } from '../marshaller/fault';
import { getEntry, type Item, type Step } from '../marshaller/item';
import type { Model } from '../schema/model';
import type { Index } from '../schema/resolve-keys';
import { erasedIn, holdsUnmapped } from './backfill-computed';
import { isRedundant, misreadDateIn, staleKeysOf } from './backfill-keys';
import { initialValuesFor } from './stored-values';

// The changes that a backfill refuses.

/** Refuses to build an index key of a value that cannot be read. */
export function checkKeyParts(model: Model, row: Item, after: Item): void {
  for (const { name, parts } of derivedKeysOf(model)) {
    if (!getEntry(after, name) || sameValue(getEntry(row, name), getEntry(after, name))) continue;
    for (const part of parts) {
      const value = getEntry(after, part.name);
      try {
        if (value) converterFor(part.type).read(value);
      } catch (error) {
        throw located(error, model.label, [part.property]);
      }
    }
  }
}

function passes(model: Model, index: Index, item: Item): boolean {
  try {
    return passesWhen(model, index, attributesIn(item));
  } catch {
    // `when` need not cope with an item that lacks a part.
    return false;
  }
}

const stop = (model: Model, path: Step[], problem: string) =>
  refuse(model.label, path, `${problem}, or pass --allow-drop.`);

function checkIndexKeyText(model: Model, row: Item, item: Item, after: Item): void {
  for (const { key, part, sign } of staleKeysOf(model, item))
    stop(
      model,
      [key.name],
      `the item lacks ${part.name}, and this key ${sign}, as a key of an earlier template would. Store ${part.name}`,
    );
  for (const key of derivedKeysOf(model)) {
    const text = getEntry(row, key.name)?.S;
    if (text === undefined || text === getEntry(after, key.name)?.S || isRedundant(model, key, row, item, after))
      continue;
    const lacking = key.parts.filter(({ name }) => !getEntry(row, name)).map(({ name }) => name);
    stop(
      model,
      [key.name],
      `the item lacks ${lacking.join(' and ')}, and this key may hold the only copy of a value. Store the value in its attribute`,
    );
  }
}

function checkOwner(model: Model, row: Item, item: Item, after: Item): void {
  const takesAnyItem = !model.entity && !model.table.keys.some(({ template }) => template);
  const unmet =
    takesAnyItem && model.shape.fields.find(({ name, type }) => type.options.required && !getEntry(after, name));
  if (unmet && holdsUnmapped(model.shape, item) && !sameValue({ M: row }, { M: after }))
    stop(
      model,
      [unmet.property],
      "the item lacks it and has attributes that are not mapped, so it may be another class's. Give each class an entity",
    );
}

function checkDateUnits(model: Model, item: Item): void {
  const misread = misreadDateIn(model, item);
  if (misread)
    stop(
      model,
      [misread.property],
      'an index key shows that it is stored in seconds, and the class reads milliseconds. Add an upgrade that multiplies it',
    );
}

function checkStaysIndexed(model: Model, item: Item, after: Item): void {
  for (const index of model.indexes.values()) {
    const dropped = index.when && index.keys.find(({ name }) => getEntry(item, name) && !getEntry(after, name));
    if (!dropped) continue;
    const whole = withRecoveredParts(model, after);
    const initial = initialValuesFor(model.shape, whole);
    if (passes(model, index, { ...initial, ...whole }) && !passes(model, index, whole))
      stop(
        model,
        [dropped.name],
        `the item would leave its index, since \`when\` sees no initial value for ${Object.keys(initial).join(' or ')}. Make what it reads required`,
      );
  }
}

function checkDerivedValues(model: Model, item: Item, after: Item): void {
  // A key that folds its case does not hold its parts exactly.
  const exact = { ...model, templates: model.templates.filter(({ template }) => !template!.casing) };
  const erased = erasedIn(model.root, { M: withRecoveredParts(exact, item) }, { M: after });
  if (erased)
    stop(
      model,
      erased,
      'the item may lack what it is derived from, so its value would be lost. Add an upgrade that stores that',
    );
}

/** Refuses a change that may lose a value, or invent one. `item` is the row after its upgrades. */
export function checkNothingLost(model: Model, row: Item, item: Item, after: Item): void {
  checkIndexKeyText(model, row, item, after);
  checkOwner(model, row, item, after);
  checkDateUnits(model, item);
  checkStaysIndexed(model, item, after);
  checkDerivedValues(model, item, after);
}
