import { holds } from '../../expressions/evaluate';
import { assignment, NEVER } from '../../expressions/nodes';
import { changedNames } from '../../lifecycle/diff';
import { refuse } from '../../marshaller/fault';
import { sameValue } from '../../marshaller/compare';
import { getEntry, putEntry, type Item } from '../../marshaller/item';
import type { Field } from '../../schema/shape';
import { describeTarget } from '../target';
import { isManaged } from './changes';
import { needsItem, stillMissing, unchanged } from './guards';
import { itemAfter } from './item-after';
import { Attempt, guarded, type Guard, type Plan, type Write } from './plan';
import { withShownCondition } from './shown-condition';

/** Why a plan could not be applied to the item that an attempt has, if it could not. */
function whyNot(plan: Plan, attempt: Attempt, item: Item | undefined): Guard['reason'] | undefined {
  const { guards, condition, visibility } = withShownCondition(plan, attempt);
  if (item && visibility.isForeign(item)) return needsItem(plan) ? 'missing' : 'exists';
  const failing = guards.find(({ test, reason }) => reason !== 'assumed' && !holds(test, item));
  return failing?.reason ?? (condition && !holds(condition, item) ? 'condition' : undefined);
}

/** Nothing tells whether an instance was edited before a patch or after it. */
function checkApart({ target: { model }, actions }: Plan, patch: Plan): void {
  const writes = (list: Plan['actions'], { name }: Field) => list.some(({ path }) => path[0] === name);
  const field = model.shape.fields.find(
    (each) => !isManaged(each) && writes(actions, each) && writes(patch.actions, each),
  );
  if (field)
    refuse(
      model.label,
      [field.property],
      'both a patch and the instance from tx.get change it. Make both changes on the instance.',
    );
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
    if (kind === 'Delete' || patches.some((each) => each.model !== model))
      refuse(
        model.label,
        [],
        `two actions are on the same item, ${describeTarget(target)}. A patch can only follow an action of the same class that leaves the item.`,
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
    // A snapshot may be stale, so only a read can show that a step fails.
    const failing = (failingStep: number, reason: Guard['reason']): Plan => {
      if (!creates) attempt.read(own);
      return { ...guarded(pin([]), { reason, test: NEVER }), failingStep };
    };
    const refusal = whyNot(own, attempt, before);
    if (refusal) return failing(0, refusal);

    let item = itemAfter(own, before);
    const { version } = model;
    for (const [at, patch] of patches.entries()) {
      const step = new Attempt(attempt.table, attempt.now);
      // One stored change has one version, so each patch meets the version that is stored.
      const met = item && { ...item };
      if (version && before && met) putEntry(met, version.name, getEntry(before, version.name));
      step.stored = { row: met, item: met };
      const next = await patch.plan(step);
      const reason = whyNot(next, step, met);
      if (reason) return failing(at + 1, reason);
      if (first!.comesFirst) checkApart(own, next);
      const left = { ...itemAfter(next, met) };
      const raised = version && item && getEntry(item, version.name);
      if (raised && !sameValue(raised, before && getEntry(before, version.name))) putEntry(left, version.name, raised);
      item = left;
    }

    const after = item!;
    const names = changedNames(before ?? target.key, after);
    if (kind === 'Put') return { ...pin(names), item, after, bytes: undefined };
    if (kind === 'ConditionCheck' && !before) return { ...pin(names), kind: 'Put', item, after, creates: true };
    const written = new Set([...names, ...own.actions.map(({ path }) => path[0] as string)]);
    return {
      ...pin([...written]),
      kind: 'Update',
      actions: [...written].map((name) => assignment([name], getEntry(after, name))),
      after,
    };
  }

  return { model, locate, plan };
}
