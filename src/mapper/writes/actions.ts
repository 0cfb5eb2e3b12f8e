import { checkArgument, InvalidValueError } from '../../errors';
import { andThen, isThenable, type Eventually } from '../../lifecycle/waiting';
import type { Context } from '../context';
import type { Call } from '../option-names';
import type { Write, WriteInput } from './plan';
import { actionPlanners } from './planners';
import type { UnitOfWork } from './unit-of-work';

export interface Recorded {
  write: Write;
  request?: ((input: WriteInput) => WriteInput) | undefined;
}

export type Build = (tx: never) => unknown;

/** Runs a function with a `tx`, and gives the actions that it has added. Only a unit of work can read. */
export function record(context: Context, build: Build, now: number, by?: UnitOfWork | 'hook'): Eventually<Recorded[]> {
  checkArgument(typeof build === 'function', build, 'transaction takes a function, such as (tx) => tx.put(item)');
  const [unit, isOfHook] = by === 'hook' ? [undefined, true] : [by, false];
  const actions: (() => Recorded)[] = [];
  let isOpen = true;

  const tx: Record<string, (...args: unknown[]) => unknown> = {};
  const define = (name: string, method: (args: unknown[]) => unknown) =>
    (tx[name] = (...args) => {
      if (isOpen) return method(args);
      throw new InvalidValueError(
        args,
        `tx.${name} was called after the transaction's function ended. Await all that it starts.`,
      );
    });

  for (const [name, plannerOf] of Object.entries(actionPlanners)) {
    define(name, (args) => {
      const recorded = (): Recorded => {
        const [write, { request }] = plannerOf(
          { context, name: `tx.${name}` as Call, now, isOfHook },
          args[0],
          args[1],
          args[2],
          args[3],
        );
        // A request that the caller adjusts stays one of its own.
        return { write: request ? { ...write, address: undefined } : write, request: request as Recorded['request'] };
      };
      // An instance of the unit is written as it is when the function ends.
      const atOnce = name !== 'check' && unit?.handOver(args[0]) ? undefined : recorded();
      actions.push(atOnce ? () => atOnce : recorded);
      return tx;
    });
  }
  for (const name of ['get', 'find'] as const) {
    define(name, (args) => {
      if (unit) return unit.read(name, args[0], args[1], args[2]);
      throw new InvalidValueError(
        args,
        `tx.${name} is only for the function of mapper.transaction, not for a hook or a dry run.`,
      );
    });
  }

  const close = () => void (isOpen = false);
  let built: unknown;
  try {
    built = build(tx as never);
  } finally {
    if (isThenable(built)) built = Promise.resolve(built).finally(close);
    else close();
  }
  return andThen(built, () => actions.map((action) => action()));
}
