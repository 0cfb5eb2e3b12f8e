import { shapeOfValue, typedMembers } from '../marshaller/members';
import { thrownFor } from '../marshaller/redact';
import type { HookName } from '../schema/declarations';
import { anywhere, type ValueType } from '../schema/shape';
import { andThen, isThenable, type Eventually } from './waiting';

const usesHook = (hook: HookName) =>
  anywhere(
    () => false,
    (shape) => shape.hooks[hook].length,
  );

export const hasHook = {
  beforeSave: usesHook('beforeSave'),
  afterLoad: usesHook('afterLoad'),
  beforeDelete: usesHook('beforeDelete'),
};

function inTurn<T>(list: T[], step: (each: T) => unknown, from = 0): Eventually<void> {
  for (let at = from; at < list.length; at++) {
    const result = step(list[at] as T);
    if (isThenable(result)) return andThen(result, () => inTurn(list, step, at + 1));
  }
}

/** Runs a hook on all that a value embeds, innermost first, and then on the value itself. */
export function runHooks(
  hook: keyof typeof hasHook,
  type: ValueType,
  value: unknown,
  onItself = true,
): Eventually<void> {
  if (!hasHook[hook](type)) return;
  const methods = (onItself && shapeOfValue(type, value)?.hooks[hook]) || [];
  const fail = (error: unknown): never => {
    throw thrownFor(type, error);
  };
  try {
    return andThen(
      inTurn(typedMembers(type, value), ([as, member]) => runHooks(hook, as, member)),
      () => inTurn(methods, (method) => (value as Record<PropertyKey, () => unknown>)[method]!()),
    )?.catch(fail);
  } catch (error) {
    return fail(error);
  }
}
