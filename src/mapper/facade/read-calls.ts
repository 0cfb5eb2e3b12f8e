import type { Untyped, ZeroArgumentsConstructor as Class } from '../../schema/attribute-options';
import { batchGet, getMany } from '../batches/batch-get';
import type { BatchIterator } from '../batches/batch-iterator';
import type {
  DefaultIndex,
  IndexName,
  Key,
  KeyCondition,
  KnownPaths,
  Projected,
  ProjectedIfConst,
} from '../call-types';
import { contextOf } from '../context';
import type {
  BatchGetOptions,
  GetManyOptions,
  GetOptions,
  ParallelScanOptions,
  Paths,
  QueryOptions,
  ReadOptions,
  ScanOptions,
  StringToAnyObjectMap as Instance,
  SyncOrAsyncIterable,
} from '../options';
import { collection, count } from '../pages/gather';
import { Items } from '../pages/iterator';
import type { ItemIterator } from '../pages/iterator-types';
import { populate } from '../populate';
import { getItem } from '../reads/get';
import { transactGet } from '../reads/transact-get';
import { ofKey, subjectAndOptions } from '../target';
import {
  positional,
  type GetParameters,
  type ParallelScanParameters,
  type QueryParameters,
  type ScanParameters,
} from './single-object-form';
import { TableCalls } from './table-calls';

type Results<T, P extends Paths> = ItemIterator<T, Projected<T, P>, ProjectedIfConst<T, P>>;
type Found<Wanted> = (Wanted extends readonly [Class<infer T>, unknown] ? T : Wanted) | undefined;
type Classes = readonly Class<Instance>[];

/** The part of `DataMapper` that reads. */
export abstract class ReadCalls extends TableCalls {
  /**
   * Reads one item. Rejects with `ItemNotFoundException` if there is none.
   *
   * @example
   * ```ts
   * const order = await mapper.get(Order, { customerId: 'c1', orderId: '2026-001' });
   * ```
   */
  get<T extends Instance, const P extends Paths = Paths>(
    type: Class<T>,
    key: Key<T>,
    options?: GetOptions<KnownPaths<T, P>>,
  ): Promise<Projected<T, P>>;
  /** Reads the item with the key of an instance. */
  get<T extends Instance = Instance, P extends Paths = Paths>(
    item: T,
    options?: GetOptions<P>,
  ): Promise<ProjectedIfConst<T, P>>;
  /** @deprecated Call `get(item, options)`. */
  get<T extends Instance = Instance>(parameters: GetParameters<T>): Promise<T>;
  async get(...args: unknown[]): Promise<unknown> {
    return getItem(contextOf(this), ...subjectAndOptions<GetOptions>(...positional(args, 'item')), 'get');
  }

  /** Like `get`, but resolves to `undefined` if there is no item. */
  async find<T extends Instance, const P extends Paths = Paths>(
    type: Class<T>,
    key: Key<T>,
    options: GetOptions<KnownPaths<T, P>> = {},
  ): Promise<Projected<T, P> | undefined> {
    return getItem(contextOf(this), ofKey(type, key), options, 'find') as Promise<Projected<T, P> | undefined>;
  }

  /** Whether there is an item with the key. */
  async exists<T extends Instance>(type: Class<T>, key: Key<T>, options: ReadOptions = {}): Promise<boolean> {
    return getItem(contextOf(this), ofKey(type, key), options, 'exists') as Promise<boolean>;
  }

  /** Reads any number of items in batches. The result is in the order of the keys, with `undefined` for a miss. */
  getMany<T extends Instance, const P extends Paths = Paths>(
    type: Class<T>,
    keys: Iterable<Key<T>>,
    options: GetManyOptions<KnownPaths<T, P>> = {},
  ): Promise<(Projected<T, P> | undefined)[]> {
    return getMany(contextOf(this), type, keys, options) as Promise<Projected<T, P>[]>;
  }

  /** Reads the items with the keys of some instances, across tables. Missing items are left out. */
  batchGet<T extends Instance>(items: SyncOrAsyncIterable<T>, options: BatchGetOptions = {}): BatchIterator<T> {
    return batchGet(contextOf(this), items, options);
  }

  /** Reads up to 100 items as of one moment. Each entry is an instance, or a `[Class, key]` pair. */
  transactGet<const Wanted extends readonly (Instance | readonly [Class<Instance>, object])[]>(
    items: Wanted,
    options: ReadOptions = {},
  ): Promise<{ -readonly [I in keyof Wanted]: Found<Wanted[I]> }> {
    return transactGet(contextOf(this), items, options) as Promise<never>;
  }

  /**
   * Reads the items of one partition of the table or of an index, in key order.
   *
   * @example
   * ```ts
   * for await (const order of mapper.query(Order, { customerId: 'c1', orderId: beginsWith('2026') })) ship(order);
   * ```
   */
  query<T extends Instance = Instance, P extends Paths = Paths, I extends IndexName<T> = DefaultIndex<T>>(
    type: Class<T>,
    keyCondition: KeyCondition<T, NoInfer<I>>,
    options?: QueryOptions<NoInfer<T>, P, I>,
  ): Results<T, P>;
  /** Reads several classes of one partition, each item as its own class. */
  query<const C extends Classes, I extends string = never>(
    types: C,
    keyCondition: KeyCondition<InstanceType<C[number]>, NoInfer<I>>,
    options?: QueryOptions<InstanceType<C[number]>, Paths, I>,
  ): ItemIterator<InstanceType<C[number]>>;
  /** @deprecated Call `query(Class, keyCondition, options)`. */
  query<T extends Instance = Instance>(parameters: QueryParameters<T>): ItemIterator<T>;
  query(...args: unknown[]): ItemIterator<Untyped> {
    const [types, keyCondition, options = {}] = positional(args, 'valueConstructor', 'keyCondition');
    return new Items(contextOf(this), { operation: 'Query', types, keyCondition, options });
  }

  /** Reads all of a partition, and groups its items by class. */
  collection<C extends Record<string, Class<Instance>>, I extends string = never>(
    types: C,
    keyCondition: KeyCondition<InstanceType<C[keyof C]>, NoInfer<I>>,
    options: QueryOptions<InstanceType<C[keyof C]>, Paths, I> = {},
  ): Promise<{ [Name in keyof C]: InstanceType<C[Name]>[] }> {
    return collection(contextOf(this), types, keyCondition, options as QueryOptions) as Promise<never>;
  }

  /** Reads all the items of the table or of an index. */
  scan<T extends Instance, P extends Paths = Paths>(
    type: Class<T>,
    options?: ScanOptions<NoInfer<T>, P, IndexName<T>>,
  ): Results<T, P>;
  /** Reads several classes of one table, each item as its own class. */
  scan<const C extends Classes>(
    types: C,
    options?: ScanOptions<InstanceType<C[number]>>,
  ): ItemIterator<InstanceType<C[number]>>;
  /** @deprecated Call `scan(Class, options)`. */
  scan<T extends Instance>(parameters: ScanParameters<T>): ItemIterator<T>;
  scan(...args: unknown[]): ItemIterator<Untyped> {
    const [types, options = {}] = positional(args, 'valueConstructor');
    return new Items(contextOf(this), { operation: 'Scan', types, options });
  }

  /** Scans several segments at once, and hands out their items as they come. */
  parallelScan<T extends Instance, P extends Paths = Paths>(
    type: Class<T>,
    segments: number,
    options?: ParallelScanOptions<NoInfer<T>, P, IndexName<T>>,
  ): Results<T, P>;
  /** @deprecated Call `parallelScan(Class, segments, options)`. */
  parallelScan<T extends Instance>(parameters: ParallelScanParameters<T>): ItemIterator<T>;
  parallelScan(...args: unknown[]): ItemIterator<Untyped> {
    const [types, segments = NaN, options = {}] = positional(args, 'valueConstructor', 'segments');
    return new Items(contextOf(this), { operation: 'Scan', types, segments, options });
  }

  /** Counts the items of a query over all its pages, or with no key condition those of a scan. It costs what reading them does. */
  count<T extends Instance, I extends IndexName<T> = DefaultIndex<T>>(
    type: Class<T>,
    keyCondition?: KeyCondition<T, NoInfer<I>>,
    options: Omit<QueryOptions<NoInfer<T>, Paths, I>, 'projection' | 'hydrate'> = {},
  ): Promise<number> {
    return count(contextOf(this), {
      operation: keyCondition === undefined ? 'Scan' : 'Query',
      types: type,
      keyCondition,
      options: options as QueryOptions,
    });
  }

  /**
   * Resolves to copies of the instances with their `@reference` properties loaded, in batches.
   *
   * @example
   * ```ts
   * const withAuthors = await mapper.populate(posts, ['author.company', 'comments.author']);
   * ```
   */
  populate<T extends Instance | readonly (Instance | undefined)[]>(
    items: T,
    paths: string | readonly string[],
    options: Omit<GetManyOptions, 'projection'> = {},
  ): Promise<T> {
    return populate(contextOf(this), items, paths, options) as Promise<T>;
  }
}
