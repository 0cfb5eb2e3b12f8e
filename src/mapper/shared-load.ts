import { unlessAborted } from '../connection/abort';
import { isThenable, type Eventually } from '../lifecycle/waiting';

const PATIENCE_MILLIS = 10_000;

/**
 * A value that a user's function gives, once for all calls. A load may hang, so a call starts another if the last is old
 * or a caller has given up on it. The first answer serves all who wait, and a failure is not kept.
 */
export class SharedLoad<T extends object | string> {
  value: T | undefined;
  private readonly waiters = new Set<{ resolve: (value: T) => void; reject: (error: unknown) => void }>();
  private latest: { startedAt: number } | undefined;

  constructor(
    private readonly load: () => unknown,
    private readonly check: (answer: unknown) => T,
  ) {}

  /** A promise only while the function is at work. */
  get(signal: AbortSignal | undefined): Eventually<T> {
    if (this.value !== undefined) return this.value;
    signal?.throwIfAborted();
    if (!this.latest || Date.now() - this.latest.startedAt > PATIENCE_MILLIS) {
      const answer = this.load();
      if (!isThenable(answer)) return this.keep(answer);
      this.follow(answer);
    }
    return this.wait(signal);
  }

  private keep(answer: unknown): T {
    const value = (this.value ??= this.check(answer));
    for (const { resolve } of this.waiters) resolve(value);
    return value;
  }

  private follow(answer: PromiseLike<unknown>): void {
    const load = (this.latest = { startedAt: Date.now() });
    Promise.resolve(answer)
      .then((given) => this.keep(given))
      .catch((error: unknown) => {
        // A later load may yet succeed.
        if (this.latest && this.latest !== load) return;
        this.latest = undefined;
        for (const { reject } of this.waiters) reject(error);
      });
  }

  private async wait(signal: AbortSignal | undefined): Promise<T> {
    const { latest } = this;
    let leave = (): unknown => undefined;
    const answer = new Promise<T>((resolve, reject) => {
      const waiter = { resolve, reject };
      this.waiters.add(waiter);
      leave = () => this.waiters.delete(waiter);
    });
    try {
      return await unlessAborted(answer, signal);
    } finally {
      leave();
      if (signal?.aborted && this.latest === latest) this.latest = undefined;
    }
  }
}
