import { quote } from '../../errors';
import { spellsKey } from '../../keys/key-template';
import { withRecoveredParts } from '../../keys/table-key';
import { sameValue } from '../../marshaller/compare';
import { getEntry, type Item } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import type { Field } from '../../schema/shape';
import type { Notice } from '../notices';
import { firstRederivedKey } from '../stored-values';
import { fillsStoredItems } from './supplied-values';

const RAW = 'To store the items as they are, import without --model.';

/** Other notices tell of these, or they change with every write. */
const isManaged = ({ type: { options } }: Field) =>
  [options.computed, options.timestamp, options.versionAttribute].some(Boolean);

/** Says how the item that a class writes differs from the stored item of a file, which has had its upgrades. */
export function announceChanges(model: Model, item: Item, written: Item, line: number, notice: Notice): void {
  const key = firstRederivedKey(model, item, written);
  if (key)
    notice(
      `Index keys that are not what the class derives, such as ${quote(key)} on line ${line}, are replaced or removed. ${RAW}`,
      'index key',
    );
  const whole = withRecoveredParts(model, item);
  const foreign = model.table.keys.find(
    (each) => each.template && getEntry(item, each.name) && !spellsKey(each, whole),
  );
  if (foreign)
    notice(
      `Keys that are not what the class derives, such as ${quote(foreign.name)} on line ${line}, are kept, so a read by key will not find their items. For new keys, export the items through their former class.`,
      'table key',
    );
  for (const field of model.shape.fields) {
    const [name, was] = [`${model.label}.${field.property}`, getEntry(item, field.name)];
    if (!was && getEntry(whole, field.name))
      notice(`Where an item lacks ${name}, as on line ${line}, it is taken from a key.`, `recovered ${name}`);
    else if (isManaged(field) || sameValue(was, getEntry(written, field.name))) continue;
    else if (was) notice(`The class changes stored values of ${name}, as on line ${line}. ${RAW}`, `changed ${name}`);
    else if (!fillsStoredItems(field))
      notice(`Where an item lacks ${name}, as on line ${line}, a hook or a getter gives it a value.`, `added ${name}`);
  }
}
