import { errorName, isThrottle } from '../fate';

// The SDK's standard mode. A retry costs tokens and a success gives some back, so retries stop in an outage.

export type Failure = 'throttling' | 'transient';

const TOKENS = 500;
const COSTS = { throttling: 5, transient: 14 };
export const BASE_MILLIS = { throttling: 1000, transient: 25 };
export const MAX_MILLIS = 20_000;

/** Gives nothing for an error that another attempt would only repeat. */
export function kindOf(error: unknown): Failure | undefined {
  const name = errorName(error);
  if (isThrottle(error) || /^(LimitExceeded|TransactionInProgress)Exception$/.test(name)) return 'throttling';
  const { code, $metadata } = Object(error) as { code?: unknown; $metadata?: { httpStatusCode?: number } };
  const isTransient =
    /^(TimeoutError|RequestTimeout(Exception)?|ReplicatedWriteConflictException)$/.test(name) ||
    /^E(CONNRESET|CONNREFUSED|PIPE|TIMEDOUT|HOSTUNREACH|NETUNREACH|NOTFOUND|AI_AGAIN)$/.test(String(code)) ||
    [500, 502, 503, 504].includes($metadata?.httpStatusCode ?? 0);
  return isTransient ? 'transient' : undefined;
}

export class RetryBudget {
  private tokens = TOKENS;

  /** Gives whether there was enough for a retry. */
  spend(failure: Failure): boolean {
    if (this.tokens < COSTS[failure]) return false;
    this.tokens -= COSTS[failure];
    return true;
  }

  /** For a success, after a retry of some failure or at once. */
  refund(retried: Failure | undefined): void {
    this.tokens = Math.min(TOKENS, this.tokens + (retried ? COSTS[retried] : 1));
  }
}
