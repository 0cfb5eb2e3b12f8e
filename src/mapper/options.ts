import type {
  GetItemInput,
  PutItemInput,
  DeleteItemInput,
  UpdateItemInput,
  QueryInput,
  ScanInput,
  BatchGetItemInput,
  BatchWriteItemInput,
  TransactWriteItemsInput,
} from '@aws-sdk/client-dynamodb';
import type { ConnectionOptions } from '../connection/client-options';
import type { InvalidItemError } from '../errors';
import type { AttributePath } from '../expressions/attribute-path';
import type { Condition } from '../expressions/condition-types';
import type { Keyring } from '../schema/keyring';
import type { Schema, Untyped } from '../schema/attribute-options';
import type { SearchFilter } from './search/search-types';

/** Whether a read may be a moment behind, at half the cost. */
export type ReadConsistency = 'eventual' | 'strong';
/** What `update` does with a stored value that a built instance leaves unset. Without it, that is refused. */
export type OnMissingStrategy = 'remove' | 'skip';
/** What one entry of `batchWrite` does. */
export type WriteType = 'put' | 'delete';
/** What a batch takes its entries from. */
export type SyncOrAsyncIterable<T> = Iterable<T> | AsyncIterable<T>;
/** The paths to read. */
export type ProjectionExpression = (AttributePath | string)[];
// With a literal among its members, the compiler keeps the literals of an array that is given.
export type Paths = readonly (AttributePath | '' | (string & {}))[];

/** Any instance. */
export interface StringToAnyObjectMap {
  [key: string]: Untyped;
}

/** The options of `new DataMapper`. */
export interface DataMapperConfiguration extends ConnectionOptions {
  /** Put before every table name. */
  tableNamePrefix?: string | undefined;
  /** Turns the name that a class declares into the table's name. It is called once for each name. */
  tableName?: ((declaredName: string) => string | PromiseLike<string>) | undefined;
  /** The default for reads. Global indexes are always read eventually. */
  readConsistency?: ReadConsistency | undefined;
  skipVersionCheck?: boolean | undefined;
  /** The default for `update`: what it does with a stored value that a built instance leaves unset. */
  onMissing?: OnMissingStrategy | undefined;
  /** The default for single writes. */
  exactlyOnce?: boolean | undefined;
  /** Encrypts cursors and makes them tamper-proof. */
  cursorSecret?: string | Uint8Array | undefined;
  /** Turns the gets of one tick into batch requests. */
  coalesceGets?: boolean | undefined;
  /** The keys for encrypted properties, or a function that loads them once. */
  encryption?: Keyring | (() => Keyring | PromiseLike<Keyring>) | undefined;
}

/** What every call takes. */
export interface CallOptions<Input = Untyped> {
  abortSignal?: AbortSignal | undefined;
  /** Adjusts the SDK input of each request of the call. */
  request?: ((input: Input) => Input) | undefined;
}

export interface ReadOptions<Input = Untyped> extends CallOptions<Input> {
  readConsistency?: ReadConsistency | undefined;
  /** Overrides `hideExpired` of the class's `@ttl`. */
  hideExpired?: boolean | undefined;
  /** Gives the items that `@deletedAt` has marked, too. */
  withDeleted?: boolean | undefined;
}

/** The options of `get` and `find`. */
export interface GetOptions<P = Paths> extends ReadOptions<GetItemInput> {
  projection?: P | undefined;
}

/** The options of `findUnique`. */
export type FindUniqueOptions<P = Paths> = Omit<GetOptions<P>, 'readConsistency' | 'withDeleted'>;

/** The options of `search`. */
export interface SearchOptions<T = Untyped, P = Paths, I = string, H = boolean> extends Omit<
  ReadOptions,
  'readConsistency'
> {
  /** A name in `vectorIndexes`. A class that has only one may leave it out. */
  indexName?: I | undefined;
  /** How many hits to give at most, up to 100. The default is 10. */
  limit?: number | undefined;
  /** The value of the index's `hashKey`, and of any of its `filters`. */
  filter?: SearchFilter<T, I> | undefined;
  projection?: P | undefined;
  /** Reads each hit whole from the table. It is the default for a class with `afterLoad`, `construct` or a mapped accessor. */
  hydrate?: H | undefined;
}

/** One result of `search`. */
export interface SearchHit<T> {
  item: T;
  /** Lower is nearer, except for `dotProduct`. */
  score: number;
}

export interface WriteOptions<T = Untyped, Input = Untyped> extends CallOptions<Input> {
  condition?: Condition<T> | undefined;
  /** Sends the write as a transaction with a token, so that it resolves through lost replies. It costs twice as much. */
  exactlyOnce?: boolean | undefined;
  /** How often to try when other writes get in between. The default is 20. */
  maxAttempts?: number | undefined;
}

export type ReturnValues = 'ALL_OLD' | 'NONE';

export interface Returning<R> {
  /** `'ALL_OLD'` resolves to the instance as it was before the write, and `'NONE'` to nothing. */
  returnValues?: R | undefined;
}

/** The options of `put`. */
export interface PutOptions<T = Untyped, R extends ReturnValues = ReturnValues> extends CreateOptions<T> {
  skipVersionCheck?: boolean | undefined;
  /** Stores the instance as it is, whatever has happened to the item. Unique values are still checked. */
  overwrite?: boolean | undefined;
  /** `'ALL_OLD'` resolves to the overwritten instance, and `'NONE'` to nothing. */
  returnValues?: R | undefined;
}

/** The options of `create`. */
export interface CreateOptions<T = Untyped> extends WriteOptions<T, PutItemInput> {
  /** Stores the timestamps that the instance has, as they are. One that is unset gets the time of the write. */
  keepTimestamps?: boolean | undefined;
}

/** The options of `update`. */
export interface UpdateOptions<T = Untyped, R extends ReturnValues = ReturnValues>
  extends WriteOptions<T, UpdateItemInput>, Returning<R> {
  onMissing?: OnMissingStrategy | undefined;
  skipVersionCheck?: boolean | undefined;
}

/** The options of `patch`. */
export interface PatchOptions<T = Untyped, R extends ReturnValues = ReturnValues>
  extends WriteOptions<T, UpdateItemInput>, Returning<R> {
  /** The write fails with the reason `'version'` unless the item has this version. */
  expectedVersion?: number | undefined;
  /** Creates the item, with its defaults, if it is missing. */
  upsert?: boolean | undefined;
}

/** The options of `mutate`. */
export interface MutateOptions<T = Untyped> extends WriteOptions<T, UpdateItemInput>, Returning<ReturnValues> {
  /** The write fails with the reason `'version'` unless the item has this version. */
  expectedVersion?: number | undefined;
}

/** The options of `executeUpdateExpression`. */
export type ExecuteUpdateExpressionOptions<T = Untyped> = WriteOptions<T, UpdateItemInput>;

/** The options of `restore`. */
export type RestoreOptions<T = Untyped> = Omit<MutateOptions<T>, 'returnValues'>;

export interface Removing {
  /** Removes the item of a class with `@deletedAt`, whether or not it is marked. */
  hard?: boolean | undefined;
}

/** The options of `delete`. */
export interface DeleteOptions<T = Untyped> extends WriteOptions<T, DeleteItemInput>, Removing {
  /** The delete fails with the reason `'missing'` if there is no item. */
  mustExist?: boolean | undefined;
  /** The default, `'ALL_OLD'`, resolves to the deleted instance. */
  returnValues?: 'ALL_OLD' | 'NONE' | undefined;
  /** The delete fails with the reason `'version'` unless the item has this version. */
  expectedVersion?: number | undefined;
  skipVersionCheck?: boolean | undefined;
}

/** The options of a write, as an action of a transaction takes them. */
export type ActionOptions<Options> = Omit<Options, 'abortSignal' | 'exactlyOnce' | 'maxAttempts' | 'returnValues'>;

/** The options of `transaction`. */
export interface TransactionOptions extends CallOptions<TransactWriteItemsInput> {
  /** 1 to 36 characters. The same transaction with the same token is applied once, for ten minutes. */
  token?: string | undefined;
  /** How often to try when the transaction meets a conflict or throttling, by default 10, and to run a unit of work, by default 20. */
  maxAttempts?: number | undefined;
}

/** The options that all queries and scans take. */
export interface BaseScanOptions<T = Untyped, P = Paths, I = string, Input = Untyped> extends ReadOptions<Input> {
  filter?: Condition<T> | undefined;
  indexName?: I | undefined;
  projection?: P | undefined;
  /** The most items to hand out, counted after the filter. */
  limit?: number | undefined;
  /** The most items that one request reads. */
  pageSize?: number | undefined;
  /** The most requests to make. */
  maxPages?: number | undefined;
  /** Fetches the whole items behind a narrow index. */
  hydrate?: boolean | undefined;
  /** Fetches the next page while this one is handled. It may read a page that is never used. */
  prefetch?: boolean | undefined;
  /** Is told of each item that does not fit the class, which is then skipped. Without it, the read throws. */
  onInvalidItem?: ((error: InvalidItemError) => unknown) | undefined;
}

export interface Resuming {
  /** Resumes after the item with this key, such as an earlier `lastEvaluatedKey`. */
  startKey?: StringToAnyObjectMap | undefined;
  /** Resumes from an earlier page. */
  cursor?: string | null | undefined;
}

/** The options of `query`. */
export interface QueryOptions<T = Untyped, P = Paths, I = string>
  extends BaseScanOptions<T, P, I, QueryInput>, Resuming {
  /** `false` reads from the highest range key down. */
  scanIndexForward?: boolean | undefined;
}

/** The options of `scan`. */
export interface ScanOptions<T = Untyped, P = Paths, I = string> extends BaseScanOptions<T, P, I, ScanInput>, Resuming {
  segment?: number | undefined;
  totalSegments?: number | undefined;
}

/** The options of a `scan` that reads one segment. */
export interface ParallelScanWorkerOptions extends ScanOptions {
  segment: number;
  totalSegments: number;
}

/** How far one segment has been read. An initialized segment with no key is finished. */
export interface ScanState {
  initialized: boolean;
  lastEvaluatedKey?: StringToAnyObjectMap | undefined;
}

/** How far each segment of a parallel scan has been read. */
export type ParallelScanState = ScanState[];

/** The options of `parallelScan`. */
export interface ParallelScanOptions<T = Untyped, P = Paths, I = string> extends BaseScanOptions<T, P, I, ScanInput> {
  scanState?: ParallelScanState | undefined;
  /** Resumes from an earlier page. */
  cursor?: string | null | undefined;
  /** How many segments are read at once. The default is 32. */
  concurrency?: number | undefined;
}

/** The counts of a batch. */
export interface BatchProgress {
  /** Entries confirmed. */
  processed: number;
  /** Entries taken from the input and not yet confirmed. */
  pending: number;
  /** Requests repeated. */
  retries: number;
}

/** The options of batch writes. */
export interface BatchOptions<Input = BatchWriteItemInput> extends CallOptions<Input> {
  /** How many requests are in flight at once. The default is 8. */
  concurrency?: number | undefined;
  /** How many attempts in a row may get nothing done. The default is 10. */
  maxAttempts?: number | undefined;
  /** Is told the counts so far, as the work goes on. */
  onProgress?: ((progress: BatchProgress) => void) | undefined;
}

/** The options of `batchDelete`. */
export interface BatchDeleteOptions extends BatchOptions, Removing {
  /** Writes each entry as it is, whatever has happened to its item. Unique values are still checked. */
  overwrite?: boolean | undefined;
}

/** The options of `batchPut`. */
export interface BatchPutOptions extends Omit<BatchDeleteOptions, 'hard'>, Pick<CreateOptions, 'keepTimestamps'> {}

/** The options of `batchWrite`. */
export interface BatchWriteOptions extends BatchPutOptions, Removing {}

/** The options of `deleteAll` and `patchAll`. */
export interface BulkOptions extends BatchOptions<Untyped> {
  exactlyOnce?: boolean | undefined;
}

/** The options of `getMany`. */
export interface GetManyOptions<P = Paths> extends BatchOptions<BatchGetItemInput>, ReadOptions<BatchGetItemInput> {
  projection?: P | undefined;
}

/** What `batchGet` takes for one table. */
export interface BatchGetTableOptions {
  readConsistency?: ReadConsistency | undefined;
  projection?: Paths | undefined;
  /** The schema that `projection` is read against. The default is each instance's own. */
  projectionSchema?: Schema | undefined;
}

/** The options of `batchGet`. */
export interface BatchGetOptions<P = Paths> extends GetManyOptions<P> {
  perTableOptions?: Record<string, BatchGetTableOptions> | undefined;
  /** Yields in the order of the input. */
  ordered?: boolean | undefined;
}
