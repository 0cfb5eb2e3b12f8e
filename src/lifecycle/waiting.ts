import { InvalidValueError } from '../errors';

/**
 * A value, or a promise of it if a user's function has made the work wait. So calls, batches and dry runs share one
 * implementation, and a class with nothing asynchronous pays for no promise.
 */
export type Eventually<T> = T | Promise<T>;

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';

export function andThen<T, U>(value: T | PromiseLike<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return isThenable(value) ? Promise.resolve(value as PromiseLike<T>).then(next) : next(value);
}

/** The value, for a call that cannot wait. */
export function atOnce<T>(value: Eventually<T>, call: string): T {
  if (!isThenable(value)) return value;
  value.then(undefined, () => undefined);
  throw new InvalidValueError(
    undefined,
    `${call} is synchronous, and cannot wait for an asynchronous hook, validator, table name or keyring.`,
  );
}

/** Like `Promise.all`, but leaves nothing in flight when one of them fails. */
export async function settleAll<T>(promises: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
