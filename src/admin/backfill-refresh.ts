import { InvalidSchemaError, InvalidValueError, messageOf } from '../errors';
import { assignment } from '../expressions/nodes';
import { checkIndexKeys } from '../keys/index-keys';
import { expiresByDefault, initialValue } from '../lifecycle/defaults';
import { deriveComputed, deriveIndexKeys, draftOf } from '../lifecycle/derive';
import { changedNames } from '../lifecycle/diff';
import { attributesOf, decodeItem } from '../lifecycle/hydrate';
import { deriveEmbedded, reporting, writeValue } from '../lifecycle/save';
import { checkReadOnly, checkRules } from '../lifecycle/validate';
import { savingAt } from '../mapper/writes/call';
import { isManaged, type Checked } from '../mapper/writes/changes';
import { DOOMED, mappedNames, mustExist, unchanged } from '../mapper/writes/guards';
import { guarded, type Attempt, type Plan } from '../mapper/writes/plan';
import { instantiate } from '../marshaller/construct';
import { getEntry, pick, putEntry, type Item } from '../marshaller/item';
import { checkItemSize } from '../marshaller/item-size';
import { peek } from '../marshaller/members';
import type { Model } from '../schema/model';

/** Gives the required properties that an item lacks their initial values, and its getters what they show. */
function fill(model: Model, item: Item, attributes: Item, saving: Checked, now: number): void {
  const { shape, label, keyFields } = model;
  const fields = shape.fields.filter((field) => !isManaged(field) && !keyFields.includes(field));
  const store = ({ name, property, type }: (typeof fields)[number], value: unknown) =>
    putEntry(attributes, name, writeValue(label, [property], type, value, { ...saving, checks: undefined }));

  for (const field of fields.filter(
    ({ name, writable, type }) => writable && type.options.required && !getEntry(attributes, name),
  ))
    store(
      field,
      peek(instantiate(shape), field) ??
        (expiresByDefault(field.type.options) ? undefined : initialValue(field.type, now)) ??
        undefined,
    );

  const getters = fields.filter(({ writable }) => !writable);
  const [instance] = getters.length ? decodeItem(model, { ...item, ...attributes }, {}) : [];
  for (const field of getters) {
    const value = instance && peek(instance, field);
    if (value !== undefined || !getEntry(attributes, field.name)?.NULL) store(field, value);
  }
}

/** The item with all that its class derives, and the attributes that this rests on. */
async function refreshed(model: Model, item: Item, now: number): Promise<[Item, string[]]> {
  const { shape, keyFields, constants } = model;
  const saving = savingAt(model, now);
  const before = attributesOf(model, item);
  const inputs = new Set(shape.fields.some(({ writable }) => !writable) ? mappedNames(model) : []);
  const draft = draftOf({ ...before }, undefined, inputs);
  const after = { ...item, ...constants };

  reporting(model, saving, () => {
    fill(model, item, draft.item, saving, now);
    deriveEmbedded(model, undefined, draft.item, saving);
    deriveComputed(model, draft, saving, keyFields);
    for (const { name, property, type } of shape.fields.filter((field) =>
      changedNames(before, draft.item).includes(field.name),
    )) {
      const [was, is] = [getEntry(before, name), getEntry(draft.item, name)];
      checkRules(saving.checks, type, was, is, [property]);
      checkReadOnly(saving.checks, type, was, is, [property]);
      putEntry(after, name, is);
    }
    for (const key of saving.checks.count ? [] : deriveIndexKeys(model, draft)) {
      putEntry(after, key.name, getEntry(draft.item, key.name));
      // A property that the item holds only inside an index key is written out before that key changes.
      const parts = changedNames(pick(item, [key.name]), pick(after, [key.name])).length ? key.parts : [];
      for (const { name } of parts.filter((part) => !keyFields.includes(part)))
        putEntry(after, name, getEntry(draft.item, name));
    }
  });
  await saving.checks.finish();
  return [after, [...inputs]];
}

/** The plan that brings an item in line with its class. `rewritten` are attributes to write although they stay the same. */
export async function planRefresh(
  place: Pick<Plan, 'target' | 'visibility'>,
  attempt: Attempt,
  rewritten: (row: Item) => string[],
): Promise<Plan> {
  const { model } = place.target;
  const plan: Plan = { ...place, kind: 'Update', actions: [], guards: [mustExist(model)], returns: 'nothing' };
  const { row, item } = attempt.read(place);
  if (!row || !item) return guarded(plan, DOOMED);

  const [after, inputs] = await refreshed(model, item, attempt.now).catch((cause: unknown) => {
    if (cause instanceof InvalidValueError || cause instanceof InvalidSchemaError) throw cause;
    throw new InvalidValueError(undefined, `A function of its class threw: ${messageOf(cause)}`, { cause });
  });
  const names = [...new Set([...changedNames(item, after), ...rewritten(row)])];
  checkIndexKeys(model, pick(after, names));
  checkItemSize(model.shape, after, { bytes: Infinity });
  const actions = names.map((name) => assignment([name], getEntry(after, name)));
  return { ...guarded(plan, unchanged(model, item, new Set([...inputs, ...names]))), actions, after };
}
