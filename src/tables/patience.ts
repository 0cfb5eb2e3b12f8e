import { backoff, pause } from '../connection/backoff';
import { errorName, isThrottle } from '../connection/fate';
import { messageOf } from '../errors';

// The one rule for a request about a table that is busy, throttled or cooling down: wait and try again, or say until
// when. DynamoDB gives passing and lasting refusals the same names, so only their words and the table's state tell.

const HOUR = 3_600_000;
const PATIENCE_MINUTES = 5;

// A description may lag behind another caller's change.
const LAGGING_TRIES = 3;

/** Limits on how often a setting may change, which no description shows, and the longest that each can last. */
const COOLDOWNS: [words: RegExp, hours: number][] = [
  [/Time to live has been modified multiple times/i, 1],
  [/throughput decreases are limited/i, 1],
  [/Encryption mode changes are limited/i, 6],
  [/PayPerRequest mode are limited/i, 24],
  [/TableClass are limited/i, 30 * 24],
];

/** These pass in seconds. So does the cooldown of deletion protection, which comes as throttling. */
const passes = (error: unknown) =>
  isThrottle(error) ||
  errorName(error) === 'ContinuousBackupsUnavailableException' ||
  /tags are being updated|simultaneously/.test(messageOf(error));

const mayMeanBusy = (error: unknown) =>
  /^(ResourceInUse|LimitExceeded|Validation|ResourceNotFound|TableNotFound)Exception$/.test(errorName(error));

function endOfCooldown(error: unknown): Date | undefined {
  const message = messageOf(error);
  const cooldown = COOLDOWNS.find(([words]) => words.test(message));
  if (!cooldown) return undefined;
  const stated = Date.parse(/can be made at (\d{4}-[\d:.T-]+Z)/.exec(message)?.[1] ?? '');
  return new Date(stated || Date.now() + cooldown[1] * HOUR);
}

/** A request that DynamoDB will take later, though not soon enough to wait for. */
export interface Postponement {
  reason: string;
  retryAt: Date | undefined;
}

const postponements = new WeakMap<object, Postponement>();

export const postponementOf = (error: unknown): Postponement | undefined => postponements.get(error as object);

/** The error stays DynamoDB's own, so that its name still tells a caller what happened. */
function postponed(error: unknown, table: string, retryAt?: Date): unknown {
  const advice = retryAt
    ? `This was changed too recently. Try again after ${retryAt.toISOString()}.`
    : `DynamoDB still refused this after ${PATIENCE_MINUTES} minutes. Try again later.`;
  const reason = `${advice} (${messageOf(error)})`;
  postponements.set(error as object, { reason, retryAt });
  return Object.assign(error as object, { message: `Table ${table}: ${reason}` });
}

/** What a look at the table found: a change in the way, which has now ended, or nothing in the way, or no table. */
export type Turn = 'waited' | 'free' | 'missing';

/** `waitTurn` is left out for a request that no change to the table can hold up. */
export async function patiently<T>(
  { name, abortSignal }: { name: string; abortSignal: AbortSignal | undefined },
  attempt: () => Promise<T>,
  waitTurn?: () => Promise<Turn>,
): Promise<T> {
  let refusedSince: number | undefined;
  for (let tries = 1, unexplained = 0; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      // An attempt may hold a request that has had its own wait.
      if (postponementOf(error)) throw error;
      const retryAt = endOfCooldown(error);
      if (retryAt) throw postponed(error, name, retryAt);
      if (passes(error)) {
        refusedSince ??= Date.now();
        if (Date.now() - refusedSince >= PATIENCE_MINUTES * 60_000) throw postponed(error, name);
        await backoff(tries, 100, 4000, abortSignal);
        continue;
      }
      if (!waitTurn || !mayMeanBusy(error)) throw error;
      const turn = await waitTurn();
      if (turn === 'missing') throw error;
      if (turn === 'waited') refusedSince = undefined;
      else if (++unexplained > LAGGING_TRIES) throw error;
      await pause(50 * 2 ** unexplained, abortSignal);
    }
  }
}

/** Looks until it sees what it waits for. It sets no deadline, since filling an index can take hours. */
export async function poll<T>(
  look: () => Promise<T>,
  done: (seen: T, polls: number) => boolean,
  abortSignal: AbortSignal | undefined,
): Promise<T> {
  for (let polls = 0; ; polls++) {
    const seen = await look();
    if (done(seen, polls)) return seen;
    await pause(Math.min(5000, 25 * 2 ** polls), abortSignal);
  }
}
