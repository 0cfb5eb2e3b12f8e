import { checkArgument, checkOptionNames, InvalidItemError, InvalidValueError, quote } from '../errors';
import { belongsTo, fitsKeys } from '../keys/ownership';
import { hydrateKey } from '../lifecycle/hydrate';

import { refuse } from '../marshaller/fault';
import { fromWire, getEntry, type Item } from '../marshaller/item';
import type { MappedClass } from '../schema/attribute-options';
import { modelOfClass, stored, type Model } from '../schema/model';
import { getTableName } from '../schema/protocols';
import { readItem, type ItemLike, type ItemOptions } from './raw-items';

/** A record as Lambda or the Streams API delivers it. */
export interface StreamRecord {
  eventName?: string | undefined;
  eventSourceARN?: string | undefined;
  dynamodb?:
    { Keys?: ItemLike | undefined; OldImage?: ItemLike | undefined; NewImage?: ItemLike | undefined } | undefined;
}

/** One change to an item. Which images it has depends on the event and on the stream's view type. */
export interface StreamChange<T> {
  eventName: 'INSERT' | 'MODIFY' | 'REMOVE';
  /** An instance with only its key properties. */
  key: T;
  /** If the old item does not fit the class, reading this throws `InvalidItemError`. */
  oldImage: T | undefined;
  newImage: T | undefined;
}

/** The real names of the tables, as a mapper is told them, and its keys. */
export interface StreamOptions extends ItemOptions {
  /** Gives the real name of a declared table. */
  tableName?: ((declared: string) => string) | undefined;
  tableNamePrefix?: string | undefined;
}

function realName(declared: string, { tableName, tableNamePrefix = '' }: StreamOptions): string {
  const name: unknown = tableName ? tableName(declared) : declared;
  checkArgument(typeof name === 'string', name, 'tableName must give a name at once');
  return (tableNamePrefix + String(name)).replace(/^arn:.*\//, '');
}

function ofTable(models: Model[], table: string | undefined, options: StreamOptions): Model[] {
  const names = models.map(({ source }) => realName(getTableName(source), options));
  if (!table) return models;
  if (!names.includes(table)) {
    throw new InvalidValueError(
      table,
      `fromStreamRecord: the record is of table ${quote(table)}, and the classes are of ${[...new Set(names)].join(', ')}. Pass the mapper's tableName or tableNamePrefix in the third argument, or add a class of that table.`,
    );
  }
  return models.filter((_, at) => names[at] === table);
}

/** An old image may be from before the class changed. If it does not fit, only a look at it fails. */
function withOldImage(change: object, read: () => unknown): object {
  try {
    return Object.assign(change, { oldImage: read() });
  } catch (error) {
    if (!(error instanceof InvalidItemError)) throw error;
    return Object.defineProperty(change, 'oldImage', {
      enumerable: false,
      get() {
        throw error;
      },
    });
  }
}

/**
 * Reads a stream record as instances of the class that it belongs to. Gives `undefined` if its item is none of theirs,
 * and refuses a record of another table.
 *
 * @example
 * ```ts
 * const change = fromStreamRecord(record, [Order, Customer]);
 * if (change?.newImage instanceof Order) notify(change.newImage);
 * ```
 */
export function fromStreamRecord<const C extends readonly MappedClass<object>[]>(
  record: StreamRecord,
  types: C,
  options: StreamOptions = {},
): StreamChange<InstanceType<C[number]>> | undefined {
  const { Keys, OldImage, NewImage } = (record?.dynamodb ?? {}) as Record<string, Item | undefined>;
  if (!Keys)
    throw new InvalidValueError(
      record,
      'Expected one stream record, with dynamodb.Keys. For a Lambda event, pass each of event.Records.',
    );
  checkOptionNames('fromStreamRecord', options, { tableName: true, tableNamePrefix: true, encryption: true });
  const table = /:table\/([^/]+)/.exec(record.eventSourceARN ?? '')?.[1];
  const image = NewImage ?? OldImage;
  const owners = ofTable(
    [...new Set([types].flat())].map((type) => stored(modelOfClass(type))),
    table,
    options,
  ).filter((model) => {
    const { keys } = model.table;
    return (
      keys.length === Object.keys(Keys).length &&
      keys.every(({ name }) => getEntry(Keys, name)) &&
      (image ? belongsTo(model, image) : fitsKeys(model, Keys))
    );
  });
  if (owners.length > 1)
    refuse(
      owners.map(({ label }) => label).join(' and '),
      [],
      'the record could belong to either. Give each class an entity, and the stream an image.',
    );
  const [model] = owners;
  if (!model) return undefined;
  const read = (item: Item | undefined) =>
    item && belongsTo(model, item) ? readItem(model, item, options, table) : undefined;
  const key = hydrateKey(model, fromWire(Keys), table);
  const change = { eventName: record.eventName, key, oldImage: undefined, newImage: read(NewImage) };
  return withOldImage(change, () => read(OldImage)) as StreamChange<InstanceType<C[number]>>;
}
