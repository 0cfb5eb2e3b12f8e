import { setMaxListeners } from 'node:events';

/** A controller that many requests can listen to, and that follows `parent` until `release` is called. */
export function childController(parent?: AbortSignal): AbortController & { release: () => void } {
  const controller = new AbortController();
  const follow = () => controller.abort(parent!.reason);
  try {
    setMaxListeners(0, controller.signal);
  } catch {
    // A test environment's own AbortSignal has no listener limit to lift.
  }
  if (parent?.aborted) follow();
  parent?.addEventListener('abort', follow);
  return Object.assign(controller, { release: () => parent?.removeEventListener('abort', follow) });
}

/** Stops waiting when the signal is aborted, and leaves the work itself to its other users. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    void Promise.resolve(work)
      .then(resolve, reject)
      .finally(() => signal.removeEventListener('abort', abort));
  });
}
