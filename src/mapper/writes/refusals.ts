import type { CancellationReason } from '@aws-sdk/client-dynamodb';
import { errorName } from '../../connection/fate';
import { InvalidValueError, LimitExceededError, messageOf } from '../../errors';
import { describeTarget } from '../target';
import type { Plan } from './plan';

// The mistakes in a write that only DynamoDB can see. Its own errors name neither the item nor a way out.

const TOO_LARGE = /item size .*exceeded/i;
const MAX_NAMED = 3;

function named(plans: Plan[], conjunction: string): string {
  const names = plans.slice(0, MAX_NAMED).map(({ target }) => describeTarget(target));
  if (plans.length > MAX_NAMED) names.push(`${plans.length - MAX_NAMED} more`);
  return names.join(` ${conjunction} `);
}

/** Where a transaction is refused as a whole, any of its updates may be at fault. */
function tooLarge(error: unknown, reasons: CancellationReason[], plans: Plan[]): Plan[] {
  if (errorName(error) === 'ValidationException' && TOO_LARGE.test(messageOf(error)))
    return plans.filter(({ kind }) => plans.length === 1 || kind === 'Update');
  return plans.filter((_, at) => reasons[at]?.Code === 'ValidationError' && TOO_LARGE.test(reasons[at].Message ?? ''));
}

/** Throws our own error, if there is one for what DynamoDB has said. */
export function explainRefusal(cause: unknown, reasons: CancellationReason[], plans: Plan[]): void {
  const large = tooLarge(cause, reasons, plans);
  if (large.length)
    throw new LimitExceededError(
      undefined,
      `${named(large, 'or')} would grow past DynamoDB's limit of 400 KB, so nothing was written. Remove something from it, or keep what grows in items of its own.`,
      { cause },
    );
  if (errorName(cause) !== 'IdempotentParameterMismatchException') return;
  const own = plans.filter(({ onBehalfOf }) => onBehalfOf === undefined);
  throw new InvalidValueError(
    undefined,
    `The token of the transaction on ${named(own, 'and')} was used for a different request in the last ten minutes. That one may have been applied, and this one was not. ` +
      'A repeat differs if it has a new timestamp, as @updatedAt gives it, a generated id, an expiry, or an encrypted or unique value. ' +
      'To make such a transaction safe to repeat, leave out token, and have it create an item whose key is that token.',
    { cause },
  );
}
