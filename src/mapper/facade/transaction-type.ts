import type { Changes, Condition } from '../../expressions/condition-types';
import type { MappedClass as Class } from '../../schema/attribute-options';
import type { IfClass, IfKnownClass, IfNoClass, Key, Values } from '../call-types';
import type {
  ActionOptions as Action,
  CreateOptions,
  DeleteOptions,
  PatchOptions,
  PutOptions,
  StringToAnyObjectMap as Instance,
  UpdateOptions,
  ReadOptions,
} from '../options';

type Check<T> = Condition<T> | { condition: Condition<T> };

/** What a write does to an item. `before` is unset for a new or restored item, and `after` for a deleted one. */
export interface Change<T> {
  before: T | undefined;
  after: T | undefined;
}

type Showing = Pick<ReadOptions, 'hideExpired' | 'withDeleted'>;

/**
 * Gathers the actions of a transaction, with the arguments of the mapper's own calls. DynamoDB returns no values from
 * a transaction, so the result of an update or a patch is `undefined` unless the mapper knows all of the item.
 */
export interface Transaction<Results extends unknown[] = []> {
  /** Reads an item strongly. Its changes are saved when the function ends, which runs again if the item has changed by then. */
  get<T extends Instance>(type: Class<T>, key: Key<T>, options?: Showing): Promise<T>;

  /** Like `get`, but resolves to `undefined` if there is no item. That too must still be so at the end. */
  find<T extends Instance>(type: Class<T>, key: Key<T>, options?: Showing): Promise<T | undefined>;

  /** Stores a new item from values. It fails if the key is taken. */
  create<T extends Instance, S = unknown>(
    type: Class<T> & S,
    values: Values<T>,
    options?: Action<CreateOptions<NoInfer<T>>>,
    ...none: IfClass<S>
  ): Transaction<[...Results, T]>;
  /** Stores an instance as a new item. It fails if the key is taken. */
  create<T extends Instance>(
    item: T,
    options?: Action<CreateOptions<NoInfer<T>>>,
    ...none: IfNoClass<T>
  ): Transaction<[...Results, T]>;
  /** Stores an instance, in place of any item with its key. */
  put<T extends Instance>(
    item: T,
    options?: Action<PutOptions<NoInfer<T>>>,
    ...none: IfNoClass<T>
  ): Transaction<[...Results, T]>;
  /** Stores values, in place of any item with their key. */
  put<T extends Instance, S = unknown>(
    type: Class<T> & S,
    values: Values<T>,
    options?: Action<PutOptions<NoInfer<T>>>,
    ...none: IfKnownClass<S>
  ): Transaction<[...Results, T]>;
  /** Saves the properties of an instance. */
  update<T extends Instance>(
    item: T,
    options?: Action<UpdateOptions<NoInfer<T>>>,
  ): Transaction<[...Results, T | undefined]>;
  /** Changes the item with a key. */
  patch<T extends Instance>(
    type: Class<T>,
    key: Key<T>,
    changes: Changes<T>,
    options?: Action<PatchOptions<NoInfer<T>>>,
  ): Transaction<[...Results, T | undefined]>;
  /** Deletes the item with a key. */
  delete<T extends Instance, S = unknown>(
    type: Class<T> & S,
    key: Key<T>,
    options?: Action<DeleteOptions<NoInfer<T>>>,
    ...none: IfClass<S>
  ): Transaction<[...Results, undefined]>;
  /** Deletes the item of an instance. */
  delete<T extends Instance>(
    item: T,
    options?: Action<DeleteOptions<NoInfer<T>>>,
    ...none: IfNoClass<T>
  ): Transaction<[...Results, undefined]>;
  /** Requires a condition of an item that is not written. With none, it requires that the item exists. */
  check<T extends Instance, S = unknown>(
    type: Class<T> & S,
    key: Key<T>,
    condition?: Check<NoInfer<T>>,
    ...none: IfClass<S>
  ): Transaction<[...Results, undefined]>;
  /** Also requires that the item still has the instance's version. */
  check<T extends Instance>(
    item: T,
    condition?: Check<NoInfer<T>>,
    ...none: IfNoClass<T>
  ): Transaction<[...Results, undefined]>;
}
