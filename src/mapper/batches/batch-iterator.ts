import { isThenable } from '../../marshaller/steps';
import type { BatchProgress } from '../options';
import type { BatchRun, Entry } from './engine';

/** The results of a batch, as they are confirmed. Nothing is sent until it is iterated. */
export interface BatchIterator<T> extends AsyncIterableIterator<T> {
  /** Runs the batch and gathers its results. */
  toArray(): Promise<T[]>;
}

/** A batch of writes. Awaiting it runs it without keeping results, and resolves to its counts. */
export interface BatchWriteIterator<T> extends BatchIterator<T>, Promise<BatchProgress> {}

/** `resultOf` gives `undefined` for an entry that yields nothing. */
export function batchIterator<E extends Entry, T>(
  batch: BatchRun<E>,
  resultOf: (entry: E) => unknown,
  awaitable: boolean,
): BatchWriteIterator<T> {
  let wanted = true;
  const results = (async function* () {
    let broken: { cause: unknown } | undefined;
    for await (const entries of batch.results()) {
      try {
        for (const entry of wanted ? entries : []) {
          const result = resultOf(entry);
          const value = isThenable(result) ? await result : result;
          if (value !== undefined) yield value as T;
        }
      } catch (cause) {
        broken = { cause };
        break;
      }
    }
    // A result that cannot be read does not undo the writes, so they are still accounted for.
    if (broken) throw awaitable ? batch.incomplete(broken.cause) : broken.cause;
  })();
  const toArray = async () => {
    const all: T[] = [];
    for await (const value of results) all.push(value);
    return all;
  };
  let finished: Promise<BatchProgress> | undefined;
  const finish = () => {
    wanted = false;
    return (finished ??= toArray().then(() => batch.progress));
  };
  const promise: Omit<Promise<BatchProgress>, symbol> = {
    then: (onDone, onError) => finish().then(onDone, onError),
    catch: (onError) => finish().catch(onError),
    finally: (onEnd) => finish().finally(onEnd),
  };
  return Object.assign(results, { toArray }, awaitable && promise) as unknown as BatchWriteIterator<T>;
}
