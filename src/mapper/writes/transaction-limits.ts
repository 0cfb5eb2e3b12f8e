import type { CancellationReason } from '@aws-sdk/client-dynamodb';
import { backoff } from '../../connection/backoff';
import { InvalidValueError, LimitExceededError, TransactionFailedError, type TransactionFailure } from '../../errors';

import type { Context } from '../context';
import { describeTarget, idOfTarget, type Target } from '../target';
import { cancellationReasons } from './failure';

export const MAX_ACTIONS = 100;

export function checkActionCount(count: number, added = 0): void {
  if (count > MAX_ACTIONS) {
    const share = added
      ? ` The writes that go with yours, such as the claims of unique values, count too, and take ${added} of them.`
      : '';
    throw new LimitExceededError(
      count,
      `The transaction has ${count} actions, over DynamoDB's limit of ${MAX_ACTIONS}.${share} It is never split, since it would stop being atomic.`,
    );
  }
}

export function checkTransaction({ connection: { clients } }: Context, targets: Target[]): void {
  checkActionCount(targets.length);
  const ids = targets.map(idOfTarget);
  targets.forEach((target, index) => {
    const first = ids.indexOf(ids[index]!);
    if (first < index)
      throw new InvalidValueError(
        target.key,
        `Actions ${first} and ${index} are both on the same item, ${describeTarget(target)}. A transaction cannot take one item twice: merge them.`,
      );
    if (clients.main(target.table) !== clients.main(targets[0]!.table)) {
      throw new InvalidValueError(
        target.table,
        `Tables ${targets[0]!.table} and ${target.table} have different clients, so they cannot share a transaction.`,
      );
    }
  });
}

export function failureOf({ Code, Message }: CancellationReason, index: number): TransactionFailure[] {
  if (!Code || Code === 'None') return [];
  const reason =
    Code === 'TransactionConflict'
      ? 'conflict'
      : /^(Throttling|ProvisionedThroughput)/.test(Code)
        ? 'throttled'
        : 'invalid';
  return [{ index, reason, message: Message ?? Code }];
}

export const mayPass = ({ reason }: TransactionFailure): boolean => reason === 'conflict' || reason === 'throttled';

export const TRANSACTION_ATTEMPTS = 10;

export const contentionBackoff = (retry: number, signal: AbortSignal | undefined): Promise<void> =>
  backoff(retry, 8, 400, signal);

/** Repeats a read transaction that was cancelled only by conflicts or throttling. */
export async function retryCancelled<T>(send: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await send();
    } catch (error) {
      const reasons = cancellationReasons(error);
      if (!reasons) throw error;
      const failures = reasons.flatMap(failureOf);
      if (!failures.every(mayPass) || attempt >= TRANSACTION_ATTEMPTS)
        throw new TransactionFailedError(failures, reasons, error);
    }
    await contentionBackoff(attempt, signal);
  }
}
