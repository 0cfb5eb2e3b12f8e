import { childController } from '../../connection/abort';
import { backoff, pause } from '../../connection/backoff';
import { attemptsOf, isThrottle, isTransient } from '../../connection/fate';
import { BatchIncompleteError, checkCount, describe, InvalidValueError, UnknownOutcomeError } from '../../errors';
import { isThenable } from '../../lifecycle/waiting';
import type { BatchOptions, BatchProgress } from '../options';

export interface Entry {
  /** Equal for entries about the same item. */
  id: string;
  /** The ids of further items, whose earlier entries it waits for. */
  awaits?: string[] | undefined;
  /** Entries of one group may share a request. One with no group goes alone, and is not retried here. */
  group?: unknown;
  /** An upper bound on its size on the wire. */
  bytes?: number;
}

export interface Job<E extends Entry> {
  /** The most entries in a request. */
  size: number;
  /** An entry waits for the one before it with the same id. */
  exclusive: boolean;
  ordered: boolean;
  prepare(input: unknown): E | Promise<E>;
  /** Resolves to the entries that were left unprocessed. `stopped` ends a wait, once the batch has failed elsewhere. */
  send(entries: E[], signal: AbortSignal | undefined, stopped: AbortSignal): Promise<E[]>;
  /** What to report for an input that was not confirmed. */
  report?(input: unknown, entry: E | undefined): unknown;
}

interface Slot<E> {
  input: unknown;
  entry?: E;
  confirmed?: boolean;
}

interface Chunk<E> {
  slots: Slot<E>[];
  bytes: number;
  done?: boolean;
}

const MAX_REQUEST_BYTES = 16_000_000;
// How long a failed batch waits for a source that is in the middle of giving an entry.
const SOURCE_GRACE_MILLIS = 250;

async function withinGrace(feeding: Promise<void>): Promise<void> {
  const grace = new AbortController();
  await Promise.race([feeding, pause(SOURCE_GRACE_MILLIS, grace.signal)]);
  grace.abort();
}

export class Unprocessed extends Error {}

/** One run of a batch: pulls entries, sends them in chunks, and accounts for each. */
export class BatchRun<E extends Entry> {
  private readonly unconfirmed = new Set<Slot<E>>();
  private readonly open = new Map<unknown, Chunk<E>>();
  private readonly sent: Chunk<E>[] = [];
  private readonly busy = new Set<string>();
  private readonly stopper = childController();
  private readonly concurrency: number;
  private waiters: (() => void)[] = [];
  private running = 0;
  private processed = 0;
  private retries = 0;
  private started = false;
  private stopped = false;
  private fed = false;
  private exhausted = false;
  private failure: { cause: unknown } | undefined;
  private reported: unknown[] | undefined;
  private signal: AbortSignal | undefined;

  constructor(
    private readonly source: unknown,
    private readonly job: Job<E>,
    private readonly options: Omit<BatchOptions, 'request'>,
  ) {
    this.concurrency = options.concurrency ?? 8;
  }

  get progress(): BatchProgress {
    return { processed: this.processed, pending: this.unconfirmed.size, retries: this.retries };
  }

  /** Whether every entry of the source is confirmed. */
  get isComplete(): boolean {
    return this.exhausted && !this.unconfirmed.size;
  }

  /** Yields confirmed entries. When it ends, in any way, nothing is in flight. */
  async *results(): AsyncGenerator<E[]> {
    checkCount('concurrency', this.concurrency);
    checkCount('maxAttempts', this.options.maxAttempts);
    const { abortSignal } = this.options;
    abortSignal?.throwIfAborted();
    const aborter = abortSignal && childController(abortSignal);
    aborter?.signal.addEventListener('abort', () => this.fail(aborter.signal.reason));
    this.signal = aborter?.signal;
    const feeding = this.feed().catch((error: unknown) => this.fail(error));
    const confirmed = ({ slots }: Chunk<E>) => slots.filter((slot) => slot.confirmed).map(({ entry }) => entry!);
    try {
      while (!this.failure && !(this.fed && !this.sent.length)) {
        const ready = this.sent.findIndex(({ done }) => done);
        if (ready < 0 || (this.job.ordered && ready > 0)) await this.change();
        else {
          yield confirmed(this.sent.splice(ready, 1)[0]!);
          this.changed();
        }
      }
    } finally {
      this.stop();
      while (this.running) await this.change();
      if (!this.fed) await withinGrace(feeding);
      aborter?.release();
    }
    if (!this.failure) return;
    yield this.sent.flatMap(confirmed);
    // With only the first entry taken there is nothing to account for.
    if (!this.started && this.unconfirmed.size <= 1) throw this.failure.cause;
    throw this.incomplete(this.failure.cause);
  }

  /** Runs the batch for a caller that needs only its counts. */
  async finish(): Promise<void> {
    const chunks = this.results();
    while (!(await chunks.next()).done);
  }

  incomplete(cause: unknown): BatchIncompleteError {
    this.reported = [...this.unconfirmed].map(({ input, entry }) =>
      this.job.report ? this.job.report(input, entry) : input,
    );
    return new BatchIncompleteError(this.reported, this.processed, cause);
  }

  private stop(): void {
    this.stopped = true;
    // To abort costs a stack trace, and only a request in flight has a wait to end.
    if (this.running) this.stopper.abort();
    this.changed();
  }

  private change(): Promise<void> {
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  private changed(): void {
    for (const wake of this.waiters.splice(0)) wake();
  }

  private fail(cause: unknown): void {
    this.failure ??= { cause };
    this.stop();
  }

  /** Finished chunks that wait behind a slow one may take as much room again. */
  private get full(): boolean {
    const { running, sent, concurrency } = this;
    return !this.stopped && (running >= concurrency || sent.length >= concurrency * (sent[0]?.done ? 1 : 2));
  }

  private async feed(): Promise<void> {
    const source = Object(this.source) as Partial<Iterable<unknown> & AsyncIterable<unknown>>;
    const iterator =
      typeof this.source === 'string' ? undefined : (source[Symbol.asyncIterator]?.() ?? source[Symbol.iterator]?.());
    if (!iterator)
      throw new InvalidValueError(
        this.source,
        `A batch takes an array or another iterable, not ${describe(this.source)}.`,
      );
    try {
      while (!this.stopped) {
        const pulled = iterator.next();
        const next = isThenable(pulled) ? await pulled : pulled;
        this.exhausted = !!next.done;
        if (this.exhausted) break;
        const slot: Slot<E> = { input: isThenable(next.value) ? await next.value : next.value };
        this.unconfirmed.add(slot);
        this.reported?.push(slot.input);
        if (this.stopped) break;
        const prepared = this.job.prepare(slot.input);
        const { id, group, awaits, bytes = 0 } = (slot.entry = isThenable(prepared) ? await prepared : prepared);

        if (this.mustWait(id, awaits)) {
          await this.flush();
          while (this.mustWait(id, awaits) && !this.stopped) await this.change();
        }
        if (this.job.exclusive) this.busy.add(id);
        if ((this.open.get(group)?.bytes ?? 0) + bytes > MAX_REQUEST_BYTES) await this.dispatch(group);
        let chunk = this.open.get(group);
        if (!chunk) this.open.set(group, (chunk = { slots: [], bytes: 0 }));
        chunk.bytes += bytes;
        if (chunk.slots.push(slot) >= this.job.size || group === undefined) await this.dispatch(group);
      }
      await this.flush();
    } catch (error) {
      this.fail(error);
    } finally {
      if (!this.exhausted) await iterator.return?.();
    }
    this.fed = true;
    this.changed();
  }

  private mustWait(id: string, awaits: string[] | undefined): boolean {
    return this.busy.has(id) || !!awaits?.some((other) => this.busy.has(other));
  }

  private async flush(): Promise<void> {
    for (const group of [...this.open.keys()]) await this.dispatch(group);
  }

  /** Sends an open chunk, then waits for room, so that the source is never pulled further than can be sent. */
  private async dispatch(group: unknown): Promise<void> {
    if (this.stopped) return;
    const chunk = this.open.get(group)!;
    this.open.delete(group);
    this.sent.push(chunk);
    this.started = true;
    this.running++;
    void this.sendAll(chunk.slots, group !== undefined)
      .catch((error: unknown) => this.fail(error))
      .finally(() => {
        chunk.done = true;
        this.running--;
        this.changed();
      });
    while (this.full) await this.change();
  }

  private async sendAll(slots: Slot<E>[], retriesErrors: boolean): Promise<void> {
    const { maxAttempts = 10, onProgress } = this.options;
    for (let fruitless = 0, round = 1; ; round++) {
      let problem: unknown;
      try {
        const left = new Set(
          await this.job.send(
            slots.map(({ entry }) => entry!),
            this.signal,
            this.stopper.signal,
          ),
        );
        for (const slot of slots) {
          if (left.has(slot.entry!)) continue;
          slot.confirmed = true;
          this.unconfirmed.delete(slot);
          this.busy.delete(slot.entry!.id);
          this.processed++;
        }
        fruitless = left.size < slots.length ? 0 : fruitless + 1;
        slots = slots.filter(({ confirmed }) => !confirmed);
      } catch (error) {
        const last = error instanceof UnknownOutcomeError ? error.cause : error;
        if (!retriesErrors || !(isThrottle(last) || isTransient(last))) throw error;
        problem = error;
        fruitless += attemptsOf(last);
      }
      onProgress?.(this.progress);
      if (!slots.length) return;
      if (fruitless >= maxAttempts)
        throw (
          problem ??
          new Unprocessed(`DynamoDB left entries unprocessed ${fruitless} times in a row. The table is throttled.`)
        );
      await backoff(Math.max(fruitless, Math.min(round, 4)), 25, 1000, this.stopper.signal);
      this.retries++;
    }
  }
}
