import { checkArgument, InvalidItemError, InvalidValueError, quote } from '../errors';
import { belongsTo, fitsKeys } from '../keys/ownership';
import { refuse } from '../marshaller/fault';
import { getEntry, type Item } from '../marshaller/item';
import { modelOfClass, stored, type Model } from '../schema/model';
import { bareName } from '../schema/table-name';
import type { CheckedRecord } from './stream-input';

/** A record as one class sees it. */
export interface OwnedRecord extends CheckedRecord {
  model: Model;
}

export function listedModels(where: string, types: unknown): Model[] {
  const models = [...new Set([types].flat())].map((type) => stored(modelOfClass(type)));
  if (!models.length) throw new InvalidValueError(types, `${where}: the list of classes is empty. Give at least one.`);
  return models;
}

/** The name that a record's ARN has for a table. */
export function realName(name: unknown, prefix = ''): string {
  checkArgument(typeof name === 'string', name, 'tableName must give a name');
  return bareName(prefix + String(name));
}

const hasKeyOf = ({ keyNames }: Model, keys: Item) =>
  keyNames.length === Object.keys(keys).length && keyNames.every((name) => getEntry(keys, name));

/** To pass over the records of a table that no class fits would lose them all. */
function modelsOfTable({ table, keys }: CheckedRecord, models: Model[], tables: string[]): Model[] {
  const actual = Object.keys(keys).join(' and ');
  if (!table) {
    const fitting = models.filter((model) => hasKeyOf(model, keys));
    if (fitting.length) return fitting;
    throw new InvalidValueError(
      undefined,
      `The stream record's key is ${actual}, and no listed class has that key. Declare the table's key.`,
    );
  }
  const named = models.filter((_, at) => tables[at] === table);
  if (!named.length) {
    throw new InvalidValueError(
      table,
      `The stream record is of table ${quote(table)}, and the classes are of ${[...new Set(tables)].join(', ')}. Pass the mapper's tableName or tableNamePrefix in the third argument, or add a class of that table.`,
    );
  }
  const unfit = named.find((model) => !hasKeyOf(model, keys));
  if (unfit) {
    const own = unfit.keyNames.join(' and ');
    refuse(
      unfit.label,
      [],
      `its key is ${own}, and that of table ${quote(table)} is ${actual}. Declare the table's key.`,
    );
  }
  return named;
}

function ownerOf(models: Model[], { keys, table }: CheckedRecord, item: Item | undefined): Model | undefined {
  const owners = models.filter((model) => (item ? belongsTo(model, item) : fitsKeys(model, keys)));
  if (owners.length > 1) {
    const labels = owners.map(({ label }) => label).join(' and ');
    const orList = table ? '' : ' It names no table, so list only the classes of its stream.';
    refuse(
      labels,
      [],
      `the record could belong to either.${orList} Give each class an entity, and the stream both images.`,
    );
  }
  return owners[0];
}

/** An old item that does not tell its class fails only a look at the old image. */
function mayBelongTo(model: Model, item: Item): boolean {
  try {
    return belongsTo(model, item);
  } catch (error) {
    if (error instanceof InvalidItemError) return true;
    throw error;
  }
}

/**
 * What a record is to each class that it concerns. `tables` has the real name for each model. An item that another class
 * has replaced is removed from the one and inserted in the other, as their reads would tell.
 */
export function ownedRecords(record: CheckedRecord, listed: Model[], tables: string[]): OwnedRecord[] {
  const { oldItem, newItem } = record;
  const models = modelsOfTable(record, listed, tables);
  const model = ownerOf(models, record, newItem ?? oldItem);
  if (!oldItem || !newItem || (model && mayBelongTo(model, oldItem))) return model ? [{ ...record, model }] : [];

  const former = ownerOf(models, record, oldItem);
  const owned: OwnedRecord[] = [];
  // A function that skips ids which it has seen must get both changes.
  const eventID = record.eventID && `${record.eventID}:removed`;
  if (former) owned.push({ ...record, model: former, eventID, eventName: 'REMOVE', newItem: undefined });
  if (model) owned.push({ ...record, model, eventName: 'INSERT', oldItem: undefined });
  return owned;
}
