import type { Transport } from '../connection/transport';
import { conceal, InvalidValueError } from '../errors';
import type { Changes } from '../expressions/condition-types';
import type { UpdateExpression } from '../expressions/literals';
import { KeysLoader } from '../features/encryption/keys-loader';
import { featuresWith } from '../features/features';
import { populate } from '../features/references/populate';
import { restoreWrite } from '../features/soft-delete/restore';
import { populating, populatingPages } from '../features/references/populate-option';
import { checkedScope, checkHasNoScope, withTenancy } from '../features/tenants/scoping';
import { findUnique } from '../features/unique/find-unique';
import type { MappedClass as Class, Untyped } from '../schema/attribute-options';
import { lineage } from '../schema/declarations';
import type { Checked } from '../schema/strict';
import type { CreateTableOptions } from '../schema/table-options';
import { batchGet, getMany } from './batches/batch-get';
import type { BatchIterator, BatchWriteIterator } from './batches/batch-iterator';
import { batchWrite } from './batches/batch-write';
import type {
  Collection,
  DefaultIndex,
  IfArray,
  IfClass,
  IfKnownClass,
  IfNoClass,
  IfNoPrototype,
  IndexName,
  IndexOfAny,
  InstanceOfAny,
  Key,
  KeyCondition,
  KeyedPair,
  KeyOfAny,
  KnownPaths,
  OrNothing,
  PathsFor,
  PathsOfAny,
  Projected,
  ProjectedIfConst,
  SomeValues,
  Values,
} from './call-types';
import { checkedSource, checkOptions } from './check-options';
import { Context, CONTEXT, contextOf } from './context';
import {
  positional,
  type DeleteParameters,
  type GetParameters,
  type ParallelScanParameters,
  type PutParameters,
  type QueryParameters,
  type ScanParameters,
  type UpdateParameters,
} from './facade/single-object-form';
import type { Transaction } from './facade/transaction-type';
import type {
  BatchDeleteOptions,
  BatchGetOptions,
  BatchPutOptions,
  CallOptions,
  CreateOptions,
  DataMapperConfiguration,
  DeleteOptions,
  ExecuteUpdateExpressionOptions,
  FindUniqueOptions,
  GetManyOptions,
  GetOptions,
  MutateOptions,
  StringToAnyObjectMap as Instance,
  ParallelScanOptions,
  PatchOptions,
  Paths,
  PutOptions,
  QueryOptions,
  ReadOptions,
  ReturnValues,
  ScanOptions,
  SyncOrAsyncIterable,
  TransactionOptions,
  UpdateOptions,
  WriteType,
  BatchWriteOptions,
  RestoreOptions,
  SearchHit,
  SearchOptions,
} from './options';
import { collection, count } from './pages/gather';
import { Items } from './pages/iterator';
import type { ItemIterator } from './pages/iterator-types';
import type {
  KnownRelations,
  Populated,
  PopulatedEach,
  PopulatedItems,
  Populating,
  Relations,
  RelationsOfAny,
} from './populate-types';
import { getItem } from './reads/get';
import { getManyOf, getOneOf } from './reads/one-of';
import { transactGet } from './reads/transact-get';
import { requestsOf, type Requests } from './requests';
import { search } from './search/search';
import type { HitOf, VectorIndexName } from './search/search-types';
import { addIndex, createTables, deleteTable, ensureNoTable, ensureTables } from './tables';
import { ofKey, subjectAndOptions } from './target';
import { build } from './writes/instance-from';
import { mutateWrite } from './writes/mutate';
import { execute } from './writes/single';
import { expressionWrite, planners } from './writes/planners';
import { transaction } from './writes/transaction';

type Results<T, P extends Paths, L = never> = ItemIterator<
  T,
  Populated<T, L, Projected<T, P>>,
  Populated<T, L, ProjectedIfConst<T, P>>
>;
type Found<Wanted> = (Wanted extends readonly [Class<infer T>, unknown] ? T : Wanted) | undefined;
type Classes = readonly Class<Instance>[];
/** Makes an array literal a tuple, in which a class does not vanish into another that has a part of its properties. */
type Listed<List> = List | readonly [];

/** The calls of a `DataMapper`, however it sends its requests. */
export abstract class Mapper {
  /** @internal */
  constructor(configuration: DataMapperConfiguration, transport: Transport) {
    const features = featuresWith(new KeysLoader(configuration.encryption));
    conceal(this, CONTEXT, new Context({ ...configuration }, features, transport));
  }

  /** Releases the client that the mapper built for itself. One that was passed in is left open. */
  close(): void {
    contextOf(this).connection.clients.close();
  }

  /** Builds the SDK input of a call without sending it. */
  get requests(): Requests {
    return requestsOf(contextOf(this));
  }

  /**
   * The same mapper for one tenant. It fills in the properties that have `scope: true`, and sees no other tenant's items.
   *
   * @example
   * ```ts
   * await mapper.scope({ tenantId }).get(Project, { id });
   * ```
   */
  scope(values: Readonly<Record<string, string | number | bigint>>): this {
    return conceal(Object.create(this) as this, CONTEXT, withTenancy(contextOf(this), checkedScope(values)));
  }

  /** The same mapper for the items of all tenants, as administration needs it. */
  unscoped(): this {
    return conceal(Object.create(this) as this, CONTEXT, withTenancy(contextOf(this), 'all'));
  }

  /** An instance that is not saved yet, with its defaults and generated ids. */
  build<T extends Instance>(type: Class<T>, values: Values<T>): T {
    return build(ofKey(contextOf(this), type, values), Date.now()) as T;
  }

  // Reads

  /**
   * Reads one item. Rejects with `ItemNotFoundException` if there is none.
   *
   * @example
   * ```ts
   * const order = await mapper.get(Order, { customerId: 'c1', orderId: '2026-001' });
   * ```
   */
  get<T extends Instance, const P extends PathsFor<T> = Paths, S = unknown, const L extends Relations<T> = never>(
    type: Class<T> & S,
    key: Key<T>,
    options?: GetOptions<KnownPaths<T, P>> & Populating<T, L>,
    ...none: IfClass<S>
  ): Promise<Populated<T, L, Projected<T, P>>>;
  /** Reads the item with a key, as whichever of several classes it is. */
  get<C extends Class<Instance>, S = unknown, const L extends Relations<InstanceType<C>> = never>(
    types: Listed<readonly C[]> & S,
    key: KeyOfAny<InstanceType<C>>,
    options?: GetOptions<PathsFor<InstanceType<C>>> & Populating<InstanceType<C>, L>,
    ...none: IfArray<S>
  ): Promise<PopulatedEach<InstanceType<C>, L>>;
  /** Reads the item with the key of an instance. */
  get<T extends Instance = Instance, P extends PathsFor<T> = Paths, const L extends Relations<T> = never>(
    item: T,
    options?: GetOptions<P> & Populating<T, L>,
    ...none: IfNoClass<T>
  ): Promise<Populated<T, L, ProjectedIfConst<T, P>>>;
  /** @deprecated Call `get(item, options)`. */
  get<T extends Instance = Instance>(parameters: GetParameters<T>): Promise<T>;
  async get(...args: unknown[]): Promise<unknown> {
    const context = contextOf(this);
    if (Array.isArray(args[0])) {
      const [types, key, options = {}] = args as [unknown, unknown, GetOptions?];
      checkOptions('get', options);
      return populating(context, types, options, (own) => getOneOf(context, types, key, own, 'get'));
    }
    const given = positional(args, 'item');
    const [subject, options] = subjectAndOptions<GetOptions>(context, ...given);
    checkOptions('get', optionsAmong(given));
    return populating(context, given[0], options, (own) => getItem(context, subject, own, 'get'));
  }

  // Both overloads of `find`, and of `getMany`, have the same type parameters. Only then does a function that stands in
  // for one get types for its parameters.

  /** Like `get` of several classes, but resolves to `undefined` if there is no item. */
  find<T extends Instance, const P extends PathsFor<T> = Paths, const L extends RelationsOfAny<T> = never>(
    types: T & Listed<Classes>,
    key: KeyOfAny<InstanceOfAny<T>>,
    options?: GetOptions<PathsOfAny<T, P>> & Populating<InstanceOfAny<T>, L>,
    ...none: IfArray<T>
  ): Promise<PopulatedEach<InstanceOfAny<T>, L> | undefined>;
  /** Like `get`, but resolves to `undefined` if there is no item. */
  find<T extends Instance, const P extends PathsFor<T> = Paths, const L extends RelationsOfAny<T> = never>(
    type: Class<T>,
    key: Key<T>,
    options?: GetOptions<KnownPaths<T, P>> & Populating<T, L>,
  ): Promise<Populated<T, L, Projected<T, P>> | undefined>;
  async find(type: unknown, key: unknown, options: GetOptions = {}): Promise<unknown> {
    checkOptions('find', options);
    const context = contextOf(this);
    return populating(context, type, options, (own) =>
      Array.isArray(type)
        ? getOneOf(context, type, key, own, 'find')
        : getItem(context, ofKey(context, type, key), own, 'find'),
    );
  }

  /**
   * Reads the item that holds a unique value, or the values of a unique list, as it is now.
   *
   * @example
   * ```ts
   * const user = await mapper.findUnique(User, { email: 'ann@example.com' });
   * ```
   */
  async findUnique<T extends Instance, const P extends PathsFor<T> = Paths>(
    type: Class<T>,
    values: SomeValues<T>,
    options: FindUniqueOptions<KnownPaths<T, P>> = {},
  ): Promise<Projected<T, P> | undefined> {
    checkOptions('findUnique', options);
    return findUnique(contextOf(this), type, values, options) as Promise<Projected<T, P> | undefined>;
  }

  /**
   * Finds the items whose vectors are nearest to one, the best first.
   *
   * @example
   * ```ts
   * const hits = await mapper.search(Doc, vector, { limit: 5, filter: { kind: 'faq' } });
   * ```
   */
  async search<
    T extends Instance,
    const P extends PathsFor<T> = Paths,
    I extends VectorIndexName<T> = VectorIndexName<T>,
    H extends boolean = false,
  >(
    type: Class<T>,
    vector: Float32Array | readonly number[],
    options: SearchOptions<NoInfer<T>, KnownPaths<T, P>, I, H> = {},
  ): Promise<SearchHit<PathsFor<T> extends P ? HitOf<T, H> : Projected<T, P>>[]> {
    checkOptions('search', options);
    return search(contextOf(this), type, vector, options as SearchOptions) as Promise<never>;
  }

  /** Whether there is an item with the key. */
  async exists<T extends Instance>(type: Class<T>, key: Key<T>, options: ReadOptions = {}): Promise<boolean> {
    checkOptions('exists', options);
    return getItem(contextOf(this), ofKey(contextOf(this), type, key), options, 'exists') as Promise<boolean>;
  }

  /** Reads any number of items in batches, each as whichever of several classes it is. */
  getMany<T extends Instance, const P extends PathsFor<T> = Paths, const L extends RelationsOfAny<T> = never>(
    types: T & Listed<Classes>,
    keys: Iterable<KeyOfAny<InstanceOfAny<T>>>,
    options?: GetManyOptions<PathsOfAny<T, P>> & Populating<InstanceOfAny<T>, L>,
    ...none: IfArray<T>
  ): Promise<(PopulatedEach<InstanceOfAny<T>, L> | undefined)[]>;
  /** Reads any number of items in batches. The result is in the order of the keys, with `undefined` for a miss. */
  getMany<T extends Instance, const P extends PathsFor<T> = Paths, const L extends RelationsOfAny<T> = never>(
    type: Class<T>,
    keys: readonly Key<T>[] | Iterable<Key<T>>,
    options?: GetManyOptions<KnownPaths<T, P>> & Populating<T, L>,
  ): Promise<(Populated<T, L, Projected<T, P>> | undefined)[]>;
  async getMany(type: unknown, keys: Iterable<unknown>, options: GetManyOptions = {}): Promise<unknown> {
    checkOptions('getMany', options);
    const [context, read] = [contextOf(this), Array.isArray(type) ? getManyOf : getMany];
    return populating(context, type, options, (own) => read(context, type, keys, own));
  }

  /** Reads the items with the keys of some instances, across tables. Missing items are left out. */
  batchGet<T extends Instance>(
    items: SyncOrAsyncIterable<T>,
    options: BatchGetOptions<PathsFor<NoInfer<T>>> = {},
  ): BatchIterator<T> {
    checkOptions('batchGet', options);
    return batchGet(contextOf(this), items, options as BatchGetOptions);
  }

  /** Reads up to 100 items as of one moment. Each entry is an instance, or a `[Class, key]` pair. */
  async transactGet<const Wanted extends readonly (Instance | readonly [Class<Instance>, object])[]>(
    items: Wanted & NoInfer<Checked<Wanted, { [I in keyof Wanted]: KeyedPair<Wanted[I]> }, unknown>>,
    options: ReadOptions = {},
  ): Promise<{ -readonly [I in keyof Wanted]: Found<Wanted[I]> }> {
    checkOptions('transactGet', options);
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
  query<
    T extends Instance = Instance,
    P extends PathsFor<T> = Paths,
    I extends IndexName<T> = DefaultIndex<T>,
    S = unknown,
    const L extends Relations<T> = never,
  >(
    type: Class<T> & S,
    keyCondition: KeyCondition<T, NoInfer<I>>,
    options?: QueryOptions<NoInfer<T>, P, I> & Populating<T, L>,
    ...none: IfClass<S>
  ): Results<T, P, L>;
  /** Reads several classes of one partition, each item as its own class. */
  query<
    const C extends Classes,
    I extends IndexOfAny<InstanceType<C[number]>> = never,
    S = unknown,
    const L extends Relations<InstanceType<C[number]>> = never,
  >(
    types: C & { prototype?: S },
    keyCondition: KeyCondition<InstanceType<C[number]>, NoInfer<I>>,
    options?: QueryOptions<InstanceType<C[number]>, PathsFor<InstanceType<C[number]>>, I> &
      Populating<InstanceType<C[number]>, L>,
    ...none: IfNoPrototype<S>
  ): ItemIterator<InstanceType<C[number]>, PopulatedEach<InstanceType<C[number]>, L>>;
  /** @deprecated Call `query(Class, keyCondition, options)`. */
  query<T extends Instance = Instance>(parameters: QueryParameters<T>): ItemIterator<T>;
  query(...args: unknown[]): ItemIterator<Untyped> {
    const [types, keyCondition, options = {}] = positional(args, 'valueConstructor', 'keyCondition');
    checkOptions('query', options);
    const context = contextOf(this);
    return new Items(context, populatingPages(context, { operation: 'Query', types, keyCondition, options }));
  }

  /** Reads all of a partition, and groups its items by class. */
  async collection<
    C extends Record<string, Class<Instance>>,
    I extends IndexOfAny<InstanceType<C[keyof C]>> = never,
    L extends number | undefined = never,
  >(
    types: C,
    keyCondition: KeyCondition<InstanceType<C[keyof C]>, NoInfer<I>>,
    options: QueryOptions<InstanceType<C[keyof C]>, PathsFor<InstanceType<C[keyof C]>>, I> & {
      limit?: L;
      maxPages?: L;
    } = {},
  ): Promise<Collection<C, L>> {
    checkOptions('collection', options);
    return collection(contextOf(this), types, keyCondition, options as QueryOptions) as Promise<never>;
  }

  /** Reads all the items of the table or of an index. */
  scan<T extends Instance, P extends PathsFor<T> = Paths, S = unknown>(
    type: Class<T> & S,
    options?: ScanOptions<NoInfer<T>, P, IndexName<T>>,
    ...none: IfClass<S>
  ): Results<T, P>;
  /** Reads several classes of one table, each item as its own class. */
  scan<const C extends Classes, S = unknown>(
    types: C & { prototype?: S },
    options?: ScanOptions<
      InstanceType<C[number]>,
      PathsFor<InstanceType<C[number]>>,
      IndexOfAny<InstanceType<C[number]>>
    >,
    ...none: IfNoPrototype<S>
  ): ItemIterator<InstanceType<C[number]>>;
  /** @deprecated Call `scan(Class, options)`. */
  scan<T extends Instance>(parameters: ScanParameters<T>): ItemIterator<T>;
  scan(...args: unknown[]): ItemIterator<Untyped> {
    const [types, options = {}, third] = positional(args, 'valueConstructor');
    if (third !== undefined)
      throw new InvalidValueError(third, 'scan takes a class and options, and no third argument.');
    checkOptions('scan', options);
    return new Items(contextOf(this), { operation: 'Scan', types, options });
  }

  /** Scans several segments at once, and hands out their items as they come. */
  parallelScan<T extends Instance, P extends PathsFor<T> = Paths>(
    type: Class<T>,
    segments: number,
    options?: ParallelScanOptions<NoInfer<T>, P, IndexName<T>>,
  ): Results<T, P>;
  /** @deprecated Call `parallelScan(Class, segments, options)`. */
  parallelScan<T extends Instance>(parameters: ParallelScanParameters<T>): ItemIterator<T>;
  parallelScan(...args: unknown[]): ItemIterator<Untyped> {
    const [types, segments = NaN, options = {}] = positional(args, 'valueConstructor', 'segments');
    checkOptions('parallelScan', options);
    return new Items(contextOf(this), { operation: 'Scan', types, segments, options });
  }

  /** Counts the items of a query over all its pages, or with no key condition those of a scan. It costs what reading them does. */
  async count<T extends Instance, I extends IndexName<T> = DefaultIndex<T>>(
    type: Class<T>,
    keyCondition?: KeyCondition<T, NoInfer<I>>,
    options: Omit<QueryOptions<NoInfer<T>, Paths, I>, 'projection' | 'hydrate'> = {},
  ): Promise<number> {
    checkOptions('count', options);
    return count(contextOf(this), {
      operation: keyCondition === undefined ? 'Scan' : 'Query',
      types: type,
      keyCondition,
      options: options as QueryOptions,
    });
  }

  /**
   * Resolves to copies of the instances with their `@reference` and `@children` properties loaded.
   *
   * @example
   * ```ts
   * const withAuthors = await mapper.populate(posts, ['author.company', 'comments.author']);
   * ```
   */
  async populate<T extends Instance | readonly (Instance | undefined)[], const L extends Relations<T> = Relations<T>>(
    items: T,
    paths: KnownRelations<T, L>,
    options: Omit<GetManyOptions, 'projection'> = {},
  ): Promise<PopulatedItems<T, L>> {
    checkOptions('populate', options);
    return populate(contextOf(this), items, paths, options) as Promise<never>;
  }

  // Writes

  /**
   * Stores a new item. Rejects with `ConditionFailedError` if its key is taken.
   *
   * @example
   * ```ts
   * const order = await mapper.create(Order, { customerId: 'c1', orderId: '2026-001', total: 40 });
   * ```
   */
  create<T extends Instance, S = unknown>(
    type: Class<T> & S,
    values: Values<T>,
    options?: CreateOptions<NoInfer<T>>,
    ...none: IfClass<S>
  ): Promise<T>;
  /** Stores an instance as a new item. */
  create<T extends Instance>(item: T, options?: CreateOptions<NoInfer<T>>, ...none: IfNoClass<T>): Promise<T>;
  async create(...args: unknown[]): Promise<unknown> {
    return writeBy(this, 'create', args);
  }

  /** Stores a built instance in place of any item with its key. One that was read is saved only if all of its item is as it was read. */
  put<T extends Instance = Instance, R extends ReturnValues = ReturnValues>(
    item: T,
    options?: PutOptions<NoInfer<T>, R>,
    ...none: IfNoClass<T>
  ): Promise<T | OrNothing<R>>;
  /** Stores an instance that is made of some values, as `create` makes it, in place of any item with its key. */
  put<T extends Instance, R extends ReturnValues = ReturnValues, S = unknown>(
    type: Class<T> & S,
    values: Values<T>,
    options?: PutOptions<NoInfer<T>, R>,
    ...none: IfKnownClass<S>
  ): Promise<T | OrNothing<R>>;
  /** @deprecated Call `put(item, options)`. */
  put<T extends Instance = Instance>(parameters: PutParameters<T>): Promise<T>;
  async put(...args: unknown[]): Promise<unknown> {
    return writeBy(this, 'put', positional(args, 'item'));
  }

  /** Saves what has changed in an instance that was read, unless another write has changed that too. Of a built instance, it writes what is set. */
  update<T extends Instance = Instance, R extends ReturnValues = ReturnValues>(
    item: T,
    options?: UpdateOptions<NoInfer<T>, R>,
  ): Promise<T | OrNothing<R>>;
  /** @deprecated Call `update(item, options)`. */
  update<T extends Instance = Instance>(parameters: UpdateParameters<T>): Promise<T>;
  async update(...args: unknown[]): Promise<unknown> {
    return writeBy(this, 'update', positional(args, 'item'));
  }

  /**
   * Changes only what is named, raises the version, and resolves to the new instance.
   *
   * @example
   * ```ts
   * await mapper.patch(Order, key, { status: 'paid', total: increment(5) }, { condition: { status: 'new' } });
   * ```
   */
  async patch<T extends Instance, R extends ReturnValues = ReturnValues>(
    type: Class<T>,
    key: Key<T>,
    changes: Changes<T>,
    options?: PatchOptions<NoInfer<T>, R>,
  ): Promise<T | OrNothing<R>> {
    return writeBy(this, 'patch', [type, key, changes, options]);
  }

  /**
   * Reads an item, lets a function change it, and writes it if nobody else has. On a conflict it starts again.
   *
   * @example
   * ```ts
   * await mapper.mutate(Order, key, (order) => order.applyDiscount());
   * ```
   */
  async mutate<T extends Instance>(
    type: Class<T>,
    key: Key<T>,
    change: (item: T) => unknown,
    options: MutateOptions<NoInfer<T>> = {},
  ): Promise<T> {
    checkOptions('mutate', options);
    const context = contextOf(this);
    return execute(context, mutateWrite(context, ofKey(context, type, key), change, options), options);
  }

  /** Applies an `UpdateExpression`, creating the item if need be. It raises the version unless it names it, and checks none. */
  async executeUpdateExpression<T extends Instance = Instance>(
    expression: UpdateExpression,
    key: Instance,
    type: Class<T>,
    options: ExecuteUpdateExpressionOptions<NoInfer<T>> = {},
  ): Promise<T> {
    checkOptions('executeUpdateExpression', options);
    const context = contextOf(this);
    return execute(context, expressionWrite(context, expression, type, key, options), options);
  }

  /** Deletes an item, and resolves to it, or to `undefined` if there was none. */
  delete<T extends Instance, S = unknown>(
    type: Class<T> & S,
    key: Key<T>,
    options?: DeleteOptions<NoInfer<T>>,
    ...none: IfClass<S>
  ): Promise<T | undefined>;
  /** Deletes the item of an instance, checking its version. */
  delete<T extends Instance = Instance>(
    item: T,
    options?: DeleteOptions<NoInfer<T>>,
    ...none: IfNoClass<T>
  ): Promise<T | undefined>;
  /** @deprecated Call `delete(item, options)`. */
  delete<T extends Instance = Instance>(parameters: DeleteParameters<T>): Promise<T | undefined>;
  async delete(...args: unknown[]): Promise<unknown> {
    return writeBy(this, 'delete', positional(args, 'item'));
  }

  /** Brings back an item that `@deletedAt` has marked, if its unique values are free. */
  async restore<T extends Instance>(type: Class<T>, key: Key<T>, options: RestoreOptions<NoInfer<T>> = {}): Promise<T> {
    checkOptions('restore', options);
    const context = contextOf(this);
    return execute(context, restoreWrite(context, ofKey(context, type, key), options), options);
  }

  /**
   * Stores any number of instances, across tables, each as `put` would. Await it, or iterate what it stored.
   *
   * @example
   * ```ts
   * await mapper.batchPut(orders, { onProgress: ({ processed }) => console.log(processed) });
   * ```
   */
  batchPut<T extends Instance>(items: SyncOrAsyncIterable<T>, options?: BatchPutOptions): BatchWriteIterator<T>;
  /** Stores an instance for each of some values, as `put` makes it. */
  batchPut<T extends Instance, S = unknown>(
    type: Class<T> & S,
    values: SyncOrAsyncIterable<Values<T>>,
    options?: BatchPutOptions,
    ...none: IfKnownClass<S>
  ): BatchWriteIterator<T>;
  batchPut(...args: unknown[]): BatchWriteIterator<Untyped> {
    checkNotBypassed(this, 'batchPut', 'batchWrite');
    const [type, items, options] = typeof args[0] === 'function' ? args : [undefined, ...args];
    return batchWrite(contextOf(this), checkedSource('batchPut', options, items), 'put', options ?? {}, type);
  }

  /** Deletes the items of any number of instances, each as `delete` would. */
  batchDelete<T extends Instance>(
    items: SyncOrAsyncIterable<T>,
    options: BatchDeleteOptions = {},
  ): BatchWriteIterator<T> {
    checkNotBypassed(this, 'batchDelete', 'batchWrite');
    return batchWrite(contextOf(this), checkedSource('batchDelete', options, items), 'delete', options ?? {});
  }

  /** Puts and deletes in one batch. Writes to one key keep their order. */
  batchWrite<T extends Instance>(
    items: SyncOrAsyncIterable<readonly [WriteType, T]>,
    options: BatchWriteOptions = {},
  ): BatchWriteIterator<[WriteType, T]> {
    return batchWrite(contextOf(this), checkedSource('batchWrite', options, items), undefined, options ?? {});
  }

  /**
   * Applies up to 100 writes, all or none. Resolves to one result for each, which are typed if the function returns
   * the actions as one chain.
   *
   * @example
   * ```ts
   * await mapper.transaction((tx) => {
   *   tx.patch(Account, from, { balance: increment(-5) }, { condition: { balance: greaterThan(5) } });
   *   tx.patch(Account, to, { balance: increment(5) });
   * });
   * ```
   */
  async transaction<Results extends unknown[] = unknown[]>(
    build: (tx: Transaction) => Transaction<Results> | void | PromiseLike<Transaction<Results> | void>,
    options: TransactionOptions = {},
  ): Promise<Results> {
    checkOptions('transaction', options);
    return transaction(contextOf(this), build as Untyped, options) as Promise<Results>;
  }

  // Tables

  /** Creates the table of a class, or the tables of several, and waits until they and their indexes are active. */
  async createTable(
    types: Class<Untyped> | readonly Class<Untyped>[],
    options: CreateTableOptions & CallOptions = {},
  ): Promise<void> {
    checkOptions('createTable', options);
    return createTables(contextOf(this), types, options);
  }

  /**
   * Like `createTable`, but leaves a table that exists as it is. It only turns on a TTL that a new table still lacks.
   *
   * @example
   * ```ts
   * await mapper.ensureTableExists([Building, Floor, Room]);
   * ```
   */
  async ensureTableExists(
    types: Class<Untyped> | readonly Class<Untyped>[],
    options: CreateTableOptions & CallOptions = {},
  ): Promise<void> {
    checkOptions('ensureTableExists', options);
    checkNotBypassed(this, 'ensureTableExists', 'createTable');
    return ensureTables(contextOf(this), types, options);
  }

  /** Deletes the table of a class, and waits until it is gone. */
  async deleteTable(type: Class<Untyped>, options: CallOptions = {}): Promise<void> {
    checkOptions('deleteTable', options);
    checkHasNoScope(contextOf(this), 'deleteTable');
    return deleteTable(contextOf(this), type, options);
  }

  /** Like `deleteTable`, but does nothing if there is no table. */
  async ensureTableNotExists(type: Class<Untyped>, options: CallOptions = {}): Promise<void> {
    checkOptions('ensureTableNotExists', options);
    checkHasNoScope(contextOf(this), 'ensureTableNotExists');
    checkNotBypassed(this, 'ensureTableNotExists', 'deleteTable');
    return ensureNoTable(contextOf(this), type, options);
  }

  /** Adds one of the class's global indexes to its table, and waits until it is active. */
  async createGlobalSecondaryIndex(
    type: Class<Untyped>,
    indexName: string,
    options: CreateTableOptions & CallOptions = {},
  ): Promise<void> {
    checkOptions('createGlobalSecondaryIndex', options);
    return addIndex(contextOf(this), type, indexName, options, 'create');
  }

  /** Like `createGlobalSecondaryIndex`, but leaves an index that exists as it is. */
  async ensureGlobalSecondaryIndexExists(
    type: Class<Untyped>,
    indexName: string,
    options: CreateTableOptions & CallOptions = {},
  ): Promise<void> {
    checkOptions('ensureGlobalSecondaryIndexExists', options);
    return addIndex(contextOf(this), type, indexName, options, 'ensure');
  }
}

/** The options as they were given, to a call that takes a class and a key or values, or else an instance. */
const optionsAmong = (args: unknown[]): unknown => args[typeof args[0] === 'function' ? 2 : 1];

/** A subclass that overrides `other` may expect `call` to go through it. Spies on an instance or on our prototype pass. */
function checkNotBypassed(mapper: Mapper, call: keyof Mapper, other: keyof Mapper): void {
  const prototype = Object.getPrototypeOf(mapper) as Mapper;
  // After those of Object and Mapper comes that of the exported class.
  const ours = lineage(prototype)[2] as Mapper;
  const overrides = (name: keyof Mapper) => prototype[name] !== ours[name];
  if (!overrides(other) || overrides(call)) return;
  throw new InvalidValueError(
    mapper,
    `${prototype.constructor.name} overrides ${other}, which ${call} does not go through. Override ${call} too, if only to call super.${call}.`,
  );
}

function writeBy<T>(
  mapper: Mapper,
  name: keyof typeof planners,
  [first, second, third, fourth]: unknown[],
): Promise<T> {
  const context = contextOf(mapper);
  const [write, options] = planners[name]({ context, name, now: Date.now() }, first, second, third, fourth);
  return execute(context, write, options);
}
