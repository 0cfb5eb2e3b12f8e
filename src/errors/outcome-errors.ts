import type { AttributeValue, CancellationReason, ConditionalCheckFailedException } from '@aws-sdk/client-dynamodb';
import { brand, concealValue } from './brand';
import { isWithheld, messageOf } from './wording';

/** Why a write was refused: a stale version, a value that has changed since it was read, an item in the way, no item, the caller's own condition, or a reference to an item that does not exist. */
export type ConditionFailureReason = 'version' | 'changed' | 'exists' | 'missing' | 'condition' | 'reference';

type Metadata = ConditionalCheckFailedException['$metadata'];

const metadataOf = (cause: unknown): Metadata => (cause as { $metadata?: Metadata } | undefined)?.$metadata ?? {};

/** A write was not applied because its condition failed. It is also the SDK's exception, with that `name`. */
export class ConditionFailedError<T = unknown> extends Error {
  static {
    brand(this, 'ConditionFailedError');
  }
  override readonly name = 'ConditionalCheckFailedException';
  readonly code = 'ConditionalCheckFailedException';
  readonly $fault = 'client';
  $metadata: Metadata;
  declare Item?: Record<string, AttributeValue> | undefined;
  /** The stored instance, if there is one that the class can read. */
  declare readonly current: T | undefined;
  /** The unique properties whose values another item holds, if that is why. */
  declare readonly unique?: string[];

  constructor(
    message: string,
    readonly reason: ConditionFailureReason,
    current?: T,
    cause?: unknown,
  ) {
    super(message);
    this.$metadata = metadataOf(cause);
    concealValue(this, 'current', current);
    concealValue(this, 'Item', (cause as ConditionalCheckFailedException | undefined)?.Item);
  }
}

/** One action at fault in a cancelled transaction. */
export interface TransactionFailure {
  /** The position of the action, from 0. */
  index: number;
  reason: ConditionFailureReason | 'conflict' | 'throttled' | 'invalid';
  message: string;
  /** The stored instance, if a condition failed on one. */
  current?: unknown;
  /** The unique properties whose values another item holds, if that is why. */
  unique?: string[];
}

/** A transaction was cancelled, and none of it was applied. It is also the SDK's exception, with that `name`. */
export class TransactionFailedError extends Error {
  static {
    brand(this, 'TransactionFailedError');
  }
  override readonly name = 'TransactionCanceledException';
  readonly code = 'TransactionCanceledException';
  readonly $fault = 'client';
  $metadata: Metadata;
  declare CancellationReasons?: CancellationReason[] | undefined;
  declare readonly failures: TransactionFailure[];

  constructor(failures: TransactionFailure[], reasons?: CancellationReason[], cause?: unknown) {
    const details = failures.map(({ index, message }) => ` Action ${index}: ${message}`).join('');
    super(`The transaction was cancelled.${details || ` ${messageOf(cause)}`}`);
    this.$metadata = metadataOf(cause);
    concealValue(this, 'failures', failures);
    concealValue(this, 'CancellationReasons', reasons);
  }
}

/** A write was applied once or not at all. The message says how to find out which. */
export class UnknownOutcomeError extends Error {
  static {
    brand(this, 'UnknownOutcomeError');
  }
  override name = 'UnknownOutcomeError';
  /** True if the write is known to be applied, but its result could not be read, or its cascade is unfinished. */
  readonly applied: true | undefined;
  /** The token of a transaction. The same request with the same token is applied at most once, for ten minutes. */
  readonly token: string | undefined;

  constructor(message: string, details: { cause?: unknown; applied?: true; token?: string } = {}) {
    super(message, { cause: details.cause });
    if (isWithheld(details.cause)) concealValue(this, 'cause', details.cause);
    this.applied = details.applied;
    this.token = details.token;
  }
}

/** A batch stopped early. `cause` says why. */
export class BatchIncompleteError<T = unknown> extends Error {
  static {
    brand(this, 'BatchIncompleteError');
  }
  override name = 'BatchIncompleteError';
  /** The entries taken from the input and not confirmed, in input order. */
  declare readonly unprocessed: T[];
  /** For `patchAll` and `deleteAll`: where the read goes on after those entries. Unset if it had come to its end. */
  declare readonly cursor?: string;

  constructor(
    unprocessed: T[],
    readonly processed: number,
    cause: unknown,
  ) {
    super(
      `The batch stopped with ${processed} entries done and ${unprocessed.length} unprocessed: ${messageOf(cause)}`,
      { cause },
    );
    if (isWithheld(cause)) concealValue(this, 'cause', cause);
    concealValue(this, 'unprocessed', unprocessed);
  }
}
