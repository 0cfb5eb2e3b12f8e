import { derivedKeysOf, indexedParts } from '../../keys/index-keys';
import { storedKey } from '../../keys/table-key';
import { deriveComputed, deriveIndexKeys, draftOf, type Draft } from '../../lifecycle/derive';
import { decodeItem } from '../../lifecycle/hydrate';
import { partsIn } from '../../lifecycle/key-parts';
import { deriveEmbedded, reporting, writeValue } from '../../lifecycle/save';
import type { Seen } from '../../lifecycle/seen';
import type { Saving } from '../../lifecycle/serialize';
import { mappedNames } from '../../mapper/writes/guards';
import { getEntry, putEntry, type Item } from '../../marshaller/item';
import { peek, shapeOfValue, typedMembers } from '../../marshaller/members';
import type { Model } from '../../schema/model';
import { hasTransform, inputsOf, type ValueType } from '../../schema/shape';

/** Calls `onRead` whenever code looks at a value that a constructor gave, and not the item. */
function watchInitialValues(type: ValueType, value: unknown, seen: Seen, onRead: () => void): void {
  if (hasTransform(type)) return;
  for (const [as, member, step] of typedMembers(type, value)) {
    const inner = seen.members?.get(step);
    if (inner?.stored && !inner.stored.NULL) watchInitialValues(as, member, inner, onRead);
    else if (member != null && shapeOfValue(type, value)?.byProperty.get(String(step))?.writable)
      Reflect.defineProperty(value as object, step, { get: () => (onRead(), member) });
  }
}

function deriveGetters(model: Model, draft: Draft, saving: Saving): void {
  const { item } = draft;
  const getters = model.shape.fields.filter((field) => !field.writable && !model.keyFields.includes(field));
  if (!getters.length) return;
  for (const name of mappedNames(model)) draft.rely(name);
  // A getter may show a computed value, so those that do not follow a getter come first.
  const later = [...getters];
  for (const field of model.shape.computed)
    if (inputsOf(model.shape, field).some((input) => later.includes(input))) later.push(field);
  deriveComputed(model, draft, saving, [...model.keyFields, ...later]);

  const [instance, seen] = decodeItem(model, item, {});
  let restsOnInitial: boolean;
  watchInitialValues(model.root, instance, seen, () => (restsOnInitial = true));
  for (const field of getters) {
    restsOnInitial = false;
    const value = writeValue(model.label, [field.property], field.type, peek(instance, field));
    if (!restsOnInitial) putEntry(item, field.name, value);
  }
}

/** An item with all that follows from its attributes and its table key. What that rests on is added to `inputs`. */
export function withDerived(model: Model, stored: Item, inputs = new Set<string>()): Item {
  const { shape, keyFields } = model;
  const indexKeys = derivedKeysOf(model).map(({ name }) => name);
  const item = { ...partsIn(model, storedKey(model, stored)), ...stored };
  // A read takes a lacking part from an index key, which may be another program's, or of an earlier template.
  for (const name of indexKeys) delete item[name];

  // With no time, nothing gets a default.
  const saving = { meter: { bytes: 0 } };
  reporting(model, saving, () => {
    const draft = draftOf(item, undefined, inputs);
    deriveEmbedded(model, undefined, item, saving);
    deriveGetters(model, draft, saving);
    deriveComputed(model, draft, saving, keyFields);
    deriveIndexKeys(model, draft);
  });

  const after = { ...stored };
  const names = [...shape.fields.filter((field) => !keyFields.includes(field)), ...indexedParts(model)].map(
    ({ name }) => name,
  );
  for (const name of [...names, ...indexKeys])
    if (getEntry(item, name) || !getEntry(stored, name)?.NULL) putEntry(after, name, getEntry(item, name));
  return after;
}
