import { conceal, InvalidItemError, InvalidValueError } from '../errors';
import type { PropertyOf } from '../expressions/path-types';
import { belongsTo } from '../keys/ownership';
import { hydrateKey } from '../lifecycle/hydrate';
import { fromWire, type Item } from '../marshaller/item';
import type { MappedClass } from '../schema/attribute-options';
import { modelOfClass, type Model } from '../schema/model';
import type { Declared, KeyPartOf } from '../schema/strict';
import type { OwnedRecord } from './stream-owners';

type KeyOf<T> =
  Declared<T> extends { hashKey: string } ? Pick<T, KeyPartOf<T> & keyof T> : Partial<Pick<T, PropertyOf<T> & keyof T>>;

// `in out` keeps `is` from taking one class for another whose properties it also has.
interface ChangeOf<in out T, Name, Old, New> {
  eventName: Name;
  /** The id of the record, which is the same each time that it is delivered. */
  eventID: string | undefined;
  /** The key properties. Unless the class declares `[DynamoDbKeys]`, the compiler cannot tell which they are. */
  key: KeyOf<T>;
  /** Reading it throws if the stream's view type leaves it out, or if the old item does not fit the class. */
  oldImage: Old;
  /** Reading it throws if the stream's view type leaves it out. */
  newImage: New;
  /** Whether DynamoDB removed the item for its TTL. */
  expired: boolean;
  /**
   * Whether the item is of exactly this class, which must be one of those that were listed.
   *
   * @example
   * ```ts
   * if (change.is(Order) && change.eventName === 'INSERT') notify(change.newImage.total);
   * ```
   */
  is<U>(type: MappedClass<U>): this is StreamChange<U>;
}

/** One change to an item. `is` narrows its class, and `eventName` its images. */
export type StreamChange<T> = T extends unknown
  ? ChangeOf<T, 'INSERT', undefined, T> | ChangeOf<T, 'MODIFY', T, T> | ChangeOf<T, 'REMOVE', T, undefined>
  : never;

/** An old image may be from before the class changed. If it does not fit, this gives the error in its place. */
export function readOldImage({ model, oldItem }: OwnedRecord, read: (item: Item) => unknown): unknown {
  try {
    return oldItem && belongsTo(model, oldItem) ? read(oldItem) : undefined;
  } catch (error) {
    if (error instanceof InvalidItemError) return error;
    throw error;
  }
}

function leftOut({ model, eventName }: OwnedRecord, name: string): InvalidValueError {
  return new InvalidValueError(
    undefined,
    `${model.label}: this ${eventName} record has no ${name}. Give the stream the view type NEW_AND_OLD_IMAGES, or use change.key.`,
  );
}

/** Not enumerable, so that a log or a spread of the change does not fail. */
function throwOnRead(change: object, name: string, error: () => Error): void {
  Object.defineProperty(change, name, {
    enumerable: false,
    get() {
      throw error();
    },
  });
}

/** Puts a change together, from images that were read as instances. */
export function changeOf<T>(
  record: OwnedRecord,
  listed: Model[],
  oldImage: unknown,
  newImage: unknown,
): StreamChange<T> {
  const { model, eventName, eventID, expired, table } = record;
  const key = hydrateKey(model, fromWire(record.keys), table);
  const change = { eventName, eventID, key, oldImage, newImage, expired };

  if (oldImage instanceof InvalidItemError) throwOnRead(change, 'oldImage', () => oldImage);
  if (!oldImage && eventName !== 'INSERT') throwOnRead(change, 'oldImage', () => leftOut(record, 'oldImage'));
  if (!newImage && eventName !== 'REMOVE') throwOnRead(change, 'newImage', () => leftOut(record, 'newImage'));

  function is(type: unknown): boolean {
    const { source, label } = modelOfClass(type);
    if (listed.some((each) => each.source === source)) return source === model.source;
    throw new InvalidValueError(type, `change.is: ${label} is not among the classes that are read. Add it to them.`);
  }
  return conceal(change, 'is', is) as unknown as StreamChange<T>;
}
