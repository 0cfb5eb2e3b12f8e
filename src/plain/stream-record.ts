import { checkOptionNames } from '../errors';
import { atOnce } from '../lifecycle/waiting';
import type { Item } from '../marshaller/item';
import type { MappedClass } from '../schema/attribute-options';
import { getTableName } from '../schema/protocols';
import { readItem, type ItemOptions } from './raw-items';
import { changeOf, readOldImage, type StreamChange } from './stream-change';
import { checkRecord, type StreamRecord } from './stream-input';
import { listedModels, ownedRecords, realName } from './stream-owners';

/** The real names of the tables, as a mapper is told them, and its keys. */
export interface StreamOptions extends ItemOptions {
  /** Gives the real name of a declared table. */
  tableName?: ((declared: string) => string) | undefined;
  tableNamePrefix?: string | undefined;
}

/**
 * Reads a stream record as instances of the class that it belongs to. Gives `undefined` if its item is none of theirs,
 * and refuses a record of another table. Where one of the classes replaces another, it gives the new one's `INSERT`.
 *
 * @example
 * ```ts
 * const change = fromStreamRecord(record, [Order, Customer]);
 * if (change?.is(Order) && change.eventName === 'INSERT') notify(change.newImage);
 * ```
 */
export function fromStreamRecord<const C extends readonly MappedClass<object>[]>(
  record: StreamRecord,
  types: C,
  options: StreamOptions = {},
): StreamChange<InstanceType<C[number]>> | undefined {
  checkOptionNames('fromStreamRecord', options, { tableName: true, tableNamePrefix: true, encryption: true });
  const { tableName = (declared) => declared, tableNamePrefix } = options;
  const models = listedModels('fromStreamRecord', types);
  const tables = models.map(({ source }) =>
    realName(atOnce(tableName(getTableName(source)), 'fromStreamRecord'), tableNamePrefix),
  );
  const owned = ownedRecords(checkRecord(record), models, tables).at(-1);
  if (!owned) return undefined;

  const read = (item: Item) => readItem(owned.model, item, options, owned.table);
  return changeOf<InstanceType<C[number]>>(
    owned,
    models,
    readOldImage(owned, read),
    owned.newItem && read(owned.newItem),
  );
}
