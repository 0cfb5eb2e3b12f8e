import { belongsTo } from '../../keys/ownership';
import type { Cipher } from '../../features/encryption/cipher';
import { hydrate } from '../../lifecycle/hydrate';
import { NO_TABLE } from '../../lifecycle/snapshot';
import type { Eventually } from '../../lifecycle/waiting';
import { itemOfRow, upgradeItem } from '../../features/upgrades/upgrade';
import { located, refuse } from '../../marshaller/fault';
import { freeForm } from '../../marshaller/free-form';
import { getEntry, pick, type Item, type Properties } from '../../marshaller/item';
import { isPlain } from '../../marshaller/value-classes';
import type { Model } from '../../schema/model';
import { SCHEMA } from '../../schema/resolve-upgrades';
import { changeIn, isWire, itemOfWire } from './wire-items';

// A file for a class mostly holds instances as plain data. Two kinds of record hold an item as it was stored, which may
// be in an earlier shape: DynamoDB JSON, and plain data that says how many upgrades it has had.

/** A key is never an object, so one with a type tag shows that the record is DynamoDB JSON. */
const isBareItem = ({ table: { keys } }: Model, data: Properties) =>
  keys.length > 0 && keys.every(({ name }) => isPlain(getEntry(data, name))) && isWire(data);

function whyForeign({ keyNames, entity }: Model, row: Item): string {
  const lacking = keyNames.find((name) => !getEntry(row, name));
  if (lacking) return `the item has no ${lacking}. To give items new keys, export them through their former class.`;
  if (entity && !getEntry(row, entity.attribute))
    return `the item has no ${entity.attribute}. If it is this class's, declare entityAliases: [null].`;
  return "the item is another class's. To restore a whole table, import it without a class.";
}

/** The current item for such a record, and nothing for any other. */
export function itemOfRecord(model: Model, cipher: Cipher | undefined, data: Properties): Item | undefined {
  const { label, shape, upgrades } = model;
  const isMapped = Object.keys(data).some((name) => shape.byProperty.has(name) || shape.names.has(name));
  const change = isMapped ? undefined : changeIn(data);
  if (change?.deletes) refuse(label, [], 'it is a deletion. To apply those, import the file without a class.');
  if (change || isBareItem(model, data)) {
    const row = itemOfWire(label, change ? change.wire : data, { bytes: 0 });
    if (!belongsTo(model, row)) refuse(label, [], whyForeign(model, row));
    return itemOfRow(model, cipher, row, undefined);
  }
  if (!upgrades.length || !Object.hasOwn(data, SCHEMA)) return undefined;
  let item: Item;
  try {
    item = freeForm().write(data, 0, { bytes: 0 })!.M!;
  } catch (error) {
    throw located(error, label);
  }
  return upgradeItem(model, undefined, item, undefined);
}

/** The instance to put for an item. No transform meets its values again, and what the class does not map stays unless it is to be left out. */
export const instanceOfItem = (model: Model, item: Item, dropsUnmapped: boolean | undefined): Eventually<Properties> =>
  hydrate(model, dropsUnmapped ? pick(item, model.shape.names) : item, { table: NO_TABLE });
