import { conceal, InvalidValueError } from '../../errors';
import { isThenable } from '../../lifecycle/waiting';
import type { BatchProgress } from '../options';
import type { BatchRun, Entry } from './engine';

// A batch runs once, whether it is iterated or awaited. If that run fails, or its loop is left early, every later use
// says so: it never resolves, or comes to an end, as if it had been whole.

/** The results of a batch, as they are confirmed. Nothing is sent until it is iterated. */
export interface BatchIterator<T> extends AsyncIterableIterator<T> {
  /** Runs the batch and gathers its results. */
  toArray(): Promise<T[]>;
}

/** A batch of writes. Either iterate it for its results, or await it for its counts. */
export interface BatchWriteIterator<T> extends BatchIterator<T>, Promise<BatchProgress> {}

const AWAITED =
  'The batch was awaited, so it is written, and has kept only its counts. To get its results, iterate it or call toArray() without awaiting it first.';
const LEFT_EARLY = 'A loop over the batch was left early, which ends it. Start a new batch for the rest.';

class BatchResults<E extends Entry, T> {
  private readonly live: AsyncGenerator<T, void>;
  private ending: 'whole' | 'left' | { error: unknown } | undefined;
  /** Set once the batch is awaited. */
  private counts: Promise<BatchProgress> | undefined;
  /** How many entries have had their turn to give a result. */
  private visited = 0;

  constructor(
    private readonly batch: BatchRun<E>,
    private readonly resultOf: (entry: E) => unknown,
    private readonly writes: boolean,
  ) {
    this.live = this.results();
  }

  next(): Promise<IteratorResult<T>> {
    if (this.counts) return this.counts.then(() => Promise.reject(new InvalidValueError(undefined, AWAITED)));
    return this.ending ? this.afterEnd() : this.live.next();
  }

  async return(): Promise<IteratorResult<T>> {
    const result = await this.live.return();
    this.ending ??= 'left';
    return result;
  }

  async toArray(): Promise<T[]> {
    const all: T[] = [];
    for (let step = await this.next(); !step.done; step = await this.next()) all.push(step.value);
    return all;
  }

  finished(): Promise<BatchProgress> {
    return (this.counts ??= this.finish());
  }

  private checkWhole(): void {
    if (typeof this.ending === 'object') throw this.ending.error;
    if (this.ending === 'left' && !this.batch.isComplete) throw this.batch.incomplete(new Error(LEFT_EARLY));
  }

  private async afterEnd(): Promise<IteratorResult<T>> {
    this.checkWhole();
    if (this.ending === 'left' && this.visited < this.batch.progress.processed)
      throw new InvalidValueError(
        undefined,
        'A loop over the batch was left early, so its other results are gone. All of its entries are done.',
      );
    return { done: true, value: undefined };
  }

  private async finish(): Promise<BatchProgress> {
    while (!(await this.live.next()).done);
    this.checkWhole();
    // Programs for the archived mapper may iterate what they awaited, and are told why they cannot.
    const counts = conceal(this.batch.progress, 'next', () => this.next());
    return conceal(counts, Symbol.asyncIterator, () => counts);
  }

  private async *results(): AsyncGenerator<T, void> {
    let unreadable: { cause: unknown } | undefined;
    try {
      for await (const entries of this.batch.results()) {
        if (this.counts) continue;
        try {
          for (const entry of entries) {
            const result = this.resultOf(entry);
            const value = isThenable(result) ? await result : result;
            this.visited++;
            if (value !== undefined) yield value as T;
          }
        } catch (cause) {
          unreadable = { cause };
          break;
        }
      }
      // A result that cannot be read does not undo the writes, so they are still accounted for.
      if (unreadable) throw this.writes ? this.batch.incomplete(unreadable.cause) : unreadable.cause;
      this.ending ??= 'whole';
    } catch (error) {
      this.ending ??= { error };
      throw error;
    } finally {
      this.ending ??= 'left';
    }
  }
}

/** `resultOf` gives `undefined` for an entry that yields nothing. Only a batch of writes is awaitable. */
export function batchIterator<E extends Entry, T>(
  batch: BatchRun<E>,
  resultOf: (entry: E) => unknown,
  isAwaitable = false,
): BatchWriteIterator<T> {
  const results = new BatchResults<E, T>(batch, resultOf, isAwaitable);
  const iterator: BatchIterator<T> = {
    [Symbol.asyncIterator]: () => iterator,
    next: () => results.next(),
    return: () => results.return(),
    throw: (error: unknown) => results.return().then(() => Promise.reject(error)),
    toArray: () => results.toArray(),
  };
  const promise: Omit<Promise<BatchProgress>, symbol> = {
    then: (onDone, onError) => results.finished().then(onDone, onError),
    catch: (onError) => results.finished().catch(onError),
    finally: (onEnd) => results.finished().finally(onEnd),
  };
  return Object.assign(iterator, isAwaitable ? promise : {}) as BatchWriteIterator<T>;
}
