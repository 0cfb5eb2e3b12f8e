import type { SecondaryIndexOptions } from '../schema/table-options';
import type { ItemIterator, Paginator } from './pages/iterator-types';

// Names under which programs for the archived mapper know these types.

/** What `query` returns. */
export type QueryIterator<T> = ItemIterator<T>;
/** What `scan` returns. */
export type ScanIterator<T> = ItemIterator<T>;
/** What `parallelScan` returns. */
export type ParallelScanIterator<T> = ItemIterator<T>;
/** The pages of a query. */
export type QueryPaginator<T> = Paginator<T>;
/** The pages of a scan. */
export type ScanPaginator<T> = Paginator<T>;
/** The pages of a parallel scan. */
export type ParallelScanPaginator<T> = Paginator<T>;
/** How a global index is created. */
export type GlobalSecondaryIndexOptions = SecondaryIndexOptions & { type: 'global' };
/** How a local index is created. */
export type LocalSecondaryIndexOptions = SecondaryIndexOptions & { type: 'local' };
/** The `indexOptions` of `createTable`. */
export type PerIndexOptions = Record<string, SecondaryIndexOptions>;
