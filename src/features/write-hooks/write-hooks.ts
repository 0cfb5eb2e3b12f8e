import { holds } from '../../expressions/evaluate';
import { changedNames } from '../../lifecycle/diff';
import { attributesOf, hydrate } from '../../lifecycle/hydrate';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import type { Context } from '../../mapper/context';
import type { Feature } from '../../mapper/feature';
import type { Change } from '../../mapper/facade/transaction-type';
import { record } from '../../mapper/writes/actions';
import { allUnchanged, stillMissing } from '../../mapper/writes/guards';
import { itemAfter } from '../../mapper/writes/item-after';
import { guarded, type Write } from '../../mapper/writes/plan';
import type { Item, Properties } from '../../marshaller/item';
import { thrownFor } from '../../marshaller/redact';
import type { Model } from '../../schema/model';
import { isDeleted } from '../soft-delete/mark';
import { scopedTo } from '../tenants/scoping';

type Hook = (tx: unknown, change: Change<Properties>) => unknown;

/** A new version and a new time are no change by themselves. */
function differ(model: Model, before: Item | undefined, after: Item | undefined): boolean {
  if (!before || !after) return before !== after;
  const changed = changedNames(attributesOf(model, before), attributesOf(model, after));
  return model.shape.fields.some(
    ({ name, type: { options } }) =>
      changed.includes(name) && !options.versionAttribute && options.timestamp !== 'updated',
  );
}

/** The writes that the hooks of a class add for a change. */
function followersOf(outer: Context, model: Model, change: Change<Properties>, now: number): Eventually<Write[]> {
  const self = (change.after ?? change.before)!;
  const context = scopedTo(outer, model, self);
  const run = (tx: unknown) =>
    model.shape.hooks.onWrite.reduce<unknown>(
      (earlier, method) => andThen(earlier, () => (self as Record<PropertyKey, Hook>)[method]!(tx, change)),
      undefined,
    );
  const fail = (error: unknown): never => {
    throw thrownFor(model.root, error);
  };
  try {
    const writes = andThen(record(context, run, now, 'hook'), (actions) =>
      actions.map(({ write }) => ({ ...write, context })),
    );
    return writes instanceof Promise ? writes.catch(fail) : writes;
  } catch (error) {
    return fail(error);
  }
}

/** What `@onWrite` adds goes in the transaction of the write, which holds only while the item is what the hook saw. */
export const writeHooks: Feature<Context> = {
  isUsedBy: ({ shape }) => shape.hooks.onWrite.length > 0,
  setsOffWrites: true,

  write(plan, attempt, context) {
    const { target, kind, creates, visibility, guards, condition } = plan;
    const { model } = target;
    if (kind === 'ConditionCheck') return plan;
    const before = creates ? undefined : attempt.basis(plan).item;
    const pinned = creates ? plan : guarded(plan, before ? allUnchanged(model, before) : stillMissing(visibility));
    const required = [condition, ...guards.map(({ test, reason }) => (reason === 'assumed' ? undefined : test))];
    if (!required.every((test) => !test || holds(test, before))) return pinned;
    const both = [before, itemAfter(plan, before)];
    const staysDeleted = both.every((item) => isDeleted(model, item));
    const items = both.map((item) => (isDeleted(model, item) && !staysDeleted ? undefined : item));
    if (!differ(model, items[0], items[1])) return pinned;
    const instanceOf = (item: Item | undefined): Eventually<Properties | undefined> =>
      item && hydrate(model, item, { table: target.table });
    const added = andThen(instanceOf(items[0]), (was) =>
      andThen(instanceOf(items[1]), (is) => followersOf(context, model, { before: was, after: is }, attempt.now)),
    );
    return andThen(added, (followers) => (followers.length ? { ...pinned, followers, isAccompanied: true } : pinned));
  },
};
