/**
 * The members of some runs, as the source of a batch. It gives a promise only where a run has ended, since a batch takes
 * either, and waiting for each member would cost a tenth of an import's time.
 */
export function flattened<T>(runs: AsyncGenerator<T[], void>): object {
  let members: Iterator<T> = [].values();

  function next(): IteratorResult<T> | Promise<IteratorResult<T>> {
    const step = members.next();
    return step.done ? nextRun() : step;
  }

  async function nextRun(): Promise<IteratorResult<T>> {
    const run = await runs.next();
    if (run.done) return run;
    members = run.value.values();
    return next();
  }

  return { [Symbol.asyncIterator]: () => ({ next, return: () => runs.return() }) };
}
