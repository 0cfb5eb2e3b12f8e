import { holds } from '../../expressions/evaluate';
import { assignment, NEVER } from '../../expressions/nodes';
import { changedNames } from '../../lifecycle/diff';
import { refuse } from '../../marshaller/fault';
import { sameValue } from '../../marshaller/compare';
import { getEntry, putEntry, type Item } from '../../marshaller/item';
import { describeTarget } from '../target';
import { stillMissing, unchanged } from './guards';
import { itemAfter } from './item-after';
import { Attempt, guarded, type Guard, type Plan, type Write } from './plan';
import { withShownCondition } from './shown-condition';

/** Why a plan could not be applied to an item, if it could not. */
function failingGuard({ guards, condition }: Plan, item: Item | undefined): Guard['reason'] | undefined {
  const failing = guards.find(({ test, reason }) => reason !== 'assumed' && !holds(test, item));
  return failing?.reason ?? (condition && !holds(condition, item) ? 'condition' : undefined);
}

/**
 * One write that does what some do in turn. The later ones are patches, each planned on the item that the one before it
 * leaves, so the whole holds only while the stored item is as it was read.
 */
export function merged([first, ...patches]: Write[]): Write {
  if (!patches.length) return first!;
  const { model, locate } = first!;

  async function plan(attempt: Attempt): Promise<Plan> {
    const own = await first!.plan(attempt);
    const { target, kind, creates, visibility } = own;
    if (kind === 'Delete' || kind === 'ConditionCheck' || patches.some((each) => each.model !== model))
      refuse(
        model.label,
        [],
        `two actions are on the same item, ${describeTarget(target)}. A patch can only follow a write of the same class that leaves the item.`,
      );
    const before = creates ? undefined : attempt.basis(own).item;
    const pin = (names: string[]) =>
      creates
        ? own
        : guarded(
            own,
            before
              ? unchanged(model, before, new Set([...model.shape.names, ...model.keyNames, ...names]))
              : stillMissing(visibility),
          );
    if (failingGuard(own, before)) return pin([]);

    let item = itemAfter(own, before)!;
    const { version } = model;
    for (const patch of patches) {
      const step = new Attempt(attempt.table, attempt.now);
      step.stored = { row: item, item };
      const next = withShownCondition(await patch.plan(step), step);
      const reason = failingGuard(next, item);
      if (reason) return guarded(pin([]), { reason, test: NEVER });
      const after = { ...itemAfter(next, item) };
      // One stored change has one version.
      if (version && !sameValue(before && getEntry(before, version.name), getEntry(item, version.name)))
        putEntry(after, version.name, getEntry(item, version.name));
      item = after;
    }

    const names = changedNames(before ?? target.key, item);
    if (kind === 'Put') return { ...pin(names), item, after: item, bytes: undefined };
    const written = new Set([...names, ...own.actions.map(({ path }) => path[0] as string)]);
    return {
      ...pin([...written]),
      actions: [...written].map((name) => assignment([name], getEntry(item, name))),
      after: item,
    };
  }

  return { model, locate, plan };
}
