import { quote } from '../../errors';
import { hasHook } from '../../lifecycle/hooks';
import { writeItem } from '../../plain/raw-items';
import { sameValue } from '../../marshaller/compare';
import { getEntry, type Item, type Properties } from '../../marshaller/item';
import { instanceOfPlain, toPlain } from '../../plain/json';
import type { Model } from '../../schema/model';
import type { Field } from '../../schema/shape';
import type { Notice } from '../notices';
import { firstRederivedKey } from '../stored-values';
import { ADVICE, isKnownLoss, STORED_TWICE } from './losses';

// Setters, casing, initial values, Custom types and afterLoad can all make a file differ from its table. Trying the way
// back finds them all.

/** What importing an instance's plain form would store, but for hooks and rules. Gives nothing if it would be refused. */
function importedItem(model: Model, instance: Properties): Item | undefined {
  try {
    return writeItem(model, instanceOfPlain(model, toPlain(instance as object)));
  } catch {
    return undefined;
  }
}

/** `isExplained` is for an item whose losses another notice has told of. */
export function announceRoundTrip(
  model: Model,
  item: Item,
  instance: Properties,
  isExplained: boolean,
  notice: Notice,
): void {
  // Such a hook may undo what afterLoad did, and only a write may run it.
  if (hasHook.beforeSave(model.root)) return;
  const { fields } = model.shape;
  const imported = importedItem(model, instance);
  if (!imported) {
    if (!isExplained && !fields.some(isKnownLoss))
      notice(`Some items hold values that the class cannot write, so an import would stop at them. ${ADVICE}`);
    return;
  }
  const differs = (name: string) => !sameValue(getEntry(item, name), getEntry(imported, name));
  if (model.keyNames.some(differs)) notice(STORED_TWICE);
  const key = firstRederivedKey(model, item, imported);
  if (key)
    notice(
      `Some index keys, such as ${quote(key)}, are not what the class derives, so importing this file would replace or remove them. ${ADVICE}`,
      'index key',
    );
  const isChanged = (field: Field) => field !== model.version && !isKnownLoss(field) && differs(field.name);
  const changed = isExplained ? undefined : fields.find(isChanged);
  if (changed)
    notice(
      `The class shows or writes some values otherwise than they are stored, as in ${model.label}.${changed.property}, so importing this file would change them. ${ADVICE}`,
      'round trip',
    );
}
