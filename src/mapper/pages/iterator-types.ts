import type { ConsumedCapacity } from '@aws-sdk/client-dynamodb';
import type { Changes } from '../../expressions/condition-types';
import type { BulkOptions, ParallelScanState, StringToAnyObjectMap, Removing } from '../options';

/** What `page()` resolves to. Pass either cursor back as the `cursor` option of the same query. */
export interface Page<T> {
  items: T[];
  /** Unset at the end of the results. */
  cursor: string | undefined;
  /** Unset on the first page, and for a scan. */
  previousCursor: string | undefined;
}

/** How far a read has got. Its position is just after the last item that was handed out. */
export interface ReadProgress {
  /** The items handed out. */
  readonly count: number;
  /** The items that DynamoDB read, before the filter. */
  readonly scannedCount: number;
  readonly consumedCapacity: ConsumedCapacity | undefined;
  /** The position, for the `cursor` option. Unset at the end of the results. */
  readonly cursor: string | undefined;
  /** The position, for the `startKey` option. Unset at the start and at the end. */
  readonly lastEvaluatedKey: StringToAnyObjectMap | undefined;
  /** The position, for the `scanState` option of a parallel scan. */
  readonly scanState: ParallelScanState;
}

/** The items of a read, as one array for each request. */
export interface Paginator<T> extends ReadProgress, AsyncIterableIterator<T[]> {
  /** Ends the requests that are under way, as `break` does. A later loop goes on from there. */
  return(): Promise<IteratorResult<T[]>>;
}

/**
 * The items of a query or scan. Nothing is sent until they are asked for, and after an error or a `break` the same
 * iterator goes on where it stopped. `Read` is `T` narrowed by a projection.
 */
export interface ItemIterator<T, Read = T, Yielded = Read> extends ReadProgress, AsyncIterableIterator<Yielded> {
  /** Ends the requests that are under way, as `break` does. A later loop goes on from there. */
  return(): Promise<IteratorResult<Yielded>>;
  /** Gives the rest of the result a page at a time. */
  pages(): Paginator<Yielded>;
  /** Gathers all the items. */
  toArray(): Promise<Read[]>;
  /** The first item that passes the filter. */
  first(): Promise<Read | undefined>;
  /** The next `limit` items, with cursors. Without `limit`, the items of the next request that has any. */
  page(): Promise<Page<Read>>;
  /** Deletes every item of the read. One that no longer matches when its turn comes is skipped. */
  deleteAll(options?: BulkOptions & Removing): Promise<{ deleted: number; skipped: number }>;
  /** Patches every item of the read, once. One that no longer matches when its turn comes is skipped. */
  patchAll(changes: Changes<T>, options?: BulkOptions): Promise<{ patched: number; skipped: number }>;
}
