import { isThenable, type Eventually } from '../../lifecycle/waiting';

/** The planning of a read, which yields what it waits for. So a dry run of it can be synchronous. */
export type Steps<T> = Generator<PromiseLike<unknown>, T, unknown>;

export function* wait<T>(value: T | PromiseLike<T>): Steps<T> {
  return (isThenable(value) ? yield value : value) as T;
}

export function run<T>(steps: Steps<T>, step = steps.next()): Eventually<T> {
  if (step.done) return step.value;
  return Promise.resolve(step.value).then(
    (value) => run(steps, steps.next(value)),
    (error: unknown) => run(steps, steps.throw(error)),
  );
}
