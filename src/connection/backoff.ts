import { setTimeout } from 'node:timers/promises';

/** Waits a random time, up to a bound that doubles with each retry. Rejects with the signal's reason. */
export async function backoff(retry: number, base: number, cap: number, signal?: AbortSignal): Promise<void> {
  await pause(Math.random() * Math.min(cap, base * 2 ** (retry - 1)), signal);
}

export async function pause(millis: number, signal?: AbortSignal): Promise<void> {
  await setTimeout(millis, undefined, { signal }).catch(() => signal?.throwIfAborted());
}
