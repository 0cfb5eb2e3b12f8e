import { operator } from '../../expressions/forms';
import { changesOf, changesOfLiteral, type Change, type UpdateLiteral } from '../../expressions/parse-changes';
import { keyOf } from '../../lifecycle/key-parts';
import { andThen } from '../../lifecycle/waiting';
import { checkOptions } from '../check-options';
import type { Context } from '../context';
import type { Call as CallName } from '../option-names';
import type { DeleteOptions, PatchOptions, PutOptions, UpdateOptions, WriteOptions } from '../options';
import { ofInstance, ofKey, subjectAndOptions } from '../target';
import { Call } from './call';
import { checkWrite } from './check';
import { deleteWrite } from './delete';
import { instanceFrom } from './instance-from';
import { planPatch } from './patch';
import type { Patch } from './patch-terms';
import type { Write } from './plan';
import { protectionOfChanges } from './protection';
import { putWrite } from './put';
import { updateWrite } from './update';

// Reads the arguments of each write, for the mapper, its transactions and its dry runs.

export interface Calling {
  context: Context;
  /** The name under which its options are listed. */
  name: CallName;
  now: number;
  /** Only its request is wanted, so it has no result. */
  isDry?: boolean;
  /** A patch reaches an item that is marked as deleted, so that a count on it is right when it is restored. */
  isOfHook?: boolean;
}

type FromArguments = (calling: Calling, ...args: unknown[]) => [Write, WriteOptions];

function patchWrite(call: Call, given: Change[], terms: Pick<Patch, 'upsert' | 'expectation'>): Write {
  const { model, context, now } = call;
  const address = keyOf(model, call.subject.source);
  // A new item needs the fixed values that its key does not give it.
  const fixed = (terms.upsert ? context.fixedOf(model) : []).filter(
    ({ field }) => !model.keyFields.includes(field) && !given.some(({ place }) => place.path[0] === field.name),
  );
  const changes = [
    ...given,
    ...fixed.flatMap(({ field, value }) => changesOf(model.shape, { [field.property]: value }, now)),
  ];
  context.admit(model, { changes });
  const protection = protectionOfChanges(model, changes);
  const { unversioned } = model;
  const isVersioned =
    unversioned.length > 0 && given.some(({ place: { field } }) => !field || !unversioned.includes(field));
  const write = call.write((attempt) => {
    const plan = planPatch(attempt, {
      ...call.terms(attempt, address),
      editsFor: () => [changes, []],
      protection,
      ...terms,
    });
    return isVersioned ? andThen(plan, (each) => ({ ...each, isVersioned })) : plan;
  });
  write.address = address;
  return write;
}

const whole =
  (creates: boolean): FromArguments =>
  ({ context, name, now, isDry }, first, second, third) => {
    const isClass = typeof first === 'function';
    checkOptions(name, isClass ? third : second);
    const options = ((isClass ? third : second) ?? {}) as PutOptions;
    const subject = isClass ? instanceFrom(ofKey(context, first, second), now) : ofInstance(context, first);
    return [putWrite(new Call(context, subject, options, now, !isDry), options, creates), options];
  };

export const planners = {
  create: whole(true),
  put: whole(false),
  update({ context, name, now }, instance, given = {}) {
    const options = given as UpdateOptions;
    checkOptions(name, options);
    return [updateWrite(context, ofInstance(context, instance), options, now), options];
  },
  patch({ context, name, now, isOfHook }, type, key, changes, given = {}) {
    const options = given as PatchOptions;
    checkOptions(name, options);
    const call = new Call(
      context,
      ofKey(context, type, key),
      isOfHook ? { ...options, withDeleted: true } : options,
      now,
    );
    const terms = { upsert: !!options.upsert && ('defaults' as const), expectation: call.expectation() };
    return [patchWrite(call, changesOf(call.model.shape, changes, now), terms), options];
  },
  delete({ context, name, now }, first, second, third) {
    const [subject, options] = subjectAndOptions<DeleteOptions>(context, first, second, third);
    checkOptions(name, subject.isInstance ? second : third);
    return [deleteWrite(context, subject, options, now), options];
  },
} satisfies Record<string, FromArguments>;

export function expressionWrite(
  context: Context,
  expression: UpdateLiteral,
  type: unknown,
  key: unknown,
  options: WriteOptions,
): Write {
  const call = new Call(context, ofKey(context, type, key), options, Date.now());
  return patchWrite(call, changesOfLiteral(call.model.shape, expression), { upsert: 'bare' });
}

/** The actions of a transaction. */
export const actionPlanners = {
  ...planners,
  check({ context, name, now }, first, second, third, fourth) {
    const [subject, given] = subjectAndOptions<{ condition?: unknown }>(context, first, second, third);
    // It takes options like the other actions, or the condition alone.
    const isOptions =
      Object.keys(given).join() === 'condition' &&
      typeof given.condition === 'object' &&
      !subject.model.shape.byProperty.has('condition');
    const options = ((subject.isInstance ? third : fourth) ?? {}) as WriteOptions;
    checkOptions(name, options);
    const conditions = [isOptions ? given.condition : given, options.condition ?? {}];
    return [checkWrite(context, subject, { condition: operator({ type: 'And', conditions }) }, now), options];
  },
} satisfies Record<string, FromArguments>;
