import { keyFromParts, withRecoveredParts } from '../../keys/table-key';
import { deriveComputed, deriveIndexKeys, draftOf } from '../../lifecycle/derive';
import { changedNames } from '../../lifecycle/diff';
import { deriveEmbedded } from '../../lifecycle/save';
import { sameValue } from '../../marshaller/compare';
import { Fault, within } from '../../marshaller/fault';
import { getEntry, pick, putEntry, type Item } from '../../marshaller/item';
import type { Model } from '../../schema/model';

// What the mapper looks after in an upgraded item, so that an upgrade need not. Each function changes `after` in place.

/** What the mapper gives an item may be left out by an upgrade, but what names the item cannot change. */
export function keepManaged(model: Model, before: Item, after: Item): void {
  const { table, entity, keyFields, keyNames, templates } = model;
  const managed = model.shape.fields.filter(
    ({ type: { options } }) => options.versionAttribute || options.timestamp || options.computed,
  );
  const derived = [...[...templates, ...managed].map(({ name }) => name), ...(entity ? [entity.attribute] : [])];
  for (const name of derived) if (!getEntry(after, name)) putEntry(after, name, getEntry(before, name));
  const changes = (name: string) => !sameValue(getEntry(before, name), getEntry(after, name));
  if (entity && changes(entity.attribute))
    throw within(new Fault('it changed the entity. Use entityAliases.'), entity.attribute);
  const part = keyFields.find(({ name }) => changes(name) && getEntry(after, name));
  const rebuilt =
    part &&
    table.keys.some(({ template, name }) => template && getEntry(before, name)) &&
    keyFromParts(model, withRecoveredParts(model, after));
  const moved = rebuilt && keyNames.some((name) => !sameValue(getEntry(rebuilt, name), getEntry(before, name)));
  const name = keyNames.find(changes) ?? (moved ? part.name : undefined);
  if (name !== undefined) throw within(new Fault('it changed the key, which names the item.'), name);
}

/** Computed attributes and index keys follow the inputs that an upgrade has changed. */
export function deriveAgain(model: Model, before: Item, after: Item): void {
  const { keyFields } = model;
  const saving = { meter: { bytes: 0 } };
  const changed = changedNames(before, after);
  const kept = Object.keys(before).filter((name) => !changed.includes(name));
  deriveEmbedded(model, pick(before, kept), after, saving);

  const whole = { ...withRecoveredParts(model, after) };
  // An index key must not bring back what was removed.
  for (const name of changed)
    if (!getEntry(after, name) && !keyFields.some((field) => field.name === name)) delete whole[name];
  const draft = draftOf(whole, new Set(changed));
  deriveComputed(model, draft, saving, keyFields);
  const keys = deriveIndexKeys(model, draft);
  const parts = keys.flatMap((key) => key.parts).filter((part) => !keyFields.includes(part));
  for (const name of [...draft.derived, ...[...keys, ...parts].map((each) => each.name)])
    putEntry(after, name, getEntry(whole, name));
}
