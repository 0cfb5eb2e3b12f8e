import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import type { InvalidValueError } from '../../errors';
import type { SegmentOptions, TransferOptions } from '../pace';

/** An item whose unique value another item has claimed. A hidden attribute of a key is not enumerable. */
export interface Duplicate {
  table: string;
  key: Record<string, AttributeValue>;
  /** The properties that hold the value. */
  unique: string[];
  /** The key of the other item. */
  owner: Record<string, AttributeValue>;
}

/** An item that a dry run would change. Attributes that hold a hidden or encrypted value are left out. */
export interface BackfillSample {
  table: string;
  before: Record<string, AttributeValue>;
  after: Record<string, AttributeValue>;
}

/** What a backfill has found, in the runs that it resumes too, and its place. */
export interface BackfillProgress {
  scanned: number;
  /** In a dry run, the items that would be. */
  updated: number;
  /** The items that were left. */
  invalid: number;
  /** The items that got no claim for a value. Set if a class has unique values, but not in a dry run. */
  duplicates?: Duplicate[];
  /** How many duplicates there are. A checkpoint names only the first 1,000. */
  duplicateCount: number;
  /** In a dry run, the first few items that this call would change. */
  samples?: BackfillSample[];
  /** JSON data that the `checkpoint` option resumes from, with the same classes, tables and `rewrite`. */
  checkpoint: Record<string, string | null>;
}

/** The options of `backfill`. */
export interface BackfillOptions extends TransferOptions, SegmentOptions {
  checkpoint?: BackfillProgress['checkpoint'] | undefined;
  /** Counts the items that need a write, and writes nothing. */
  dryRun?: boolean | undefined;
  /** The index keys, computed values and getters whose stored values may change or go, such as `['gsi1pk', 'slug']`. */
  rewrite?: readonly string[] | undefined;
  /** Called when all the items of a page are done. It is awaited, so it can save the checkpoint. */
  onProgress?: ((progress: BackfillProgress) => unknown) | undefined;
  /** Is told of each item that is left, and first of those that the checkpoint names. Without it, the backfill stops there. */
  onInvalidItem?: ((error: InvalidValueError) => unknown) | undefined;
}
