import { holds } from '../../expressions/evaluate';
import { absent, allOf, anyOf, assignment, is, negation, type Action, type Test } from '../../expressions/nodes';
import { changesOf } from '../../expressions/parse-changes';
import { timeValue } from '../../lifecycle/defaults';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import type { Context } from '../../mapper/context';
import type { Feature } from '../../mapper/feature';
import type { Scope } from '../../mapper/visibility';
import { assuming, DOOMED, needsItem } from '../../mapper/writes/guards';
import { deleteOfMissing } from '../../mapper/writes/missing';
import { planPatch } from '../../mapper/writes/patch';
import { guarded, type Attempt, type Plan } from '../../mapper/writes/plan';
import { refuse } from '../../marshaller/fault';
import { getEntry, type Item, type Value } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import { FORMER_EXPIRY } from '../../schema/resolve-roles';
import { expiredRange } from '../expiry/expired';
import { isDeleted, isNotDeleted } from './mark';

const SHOWN = { withDeleted: true };

function scopeOf(model: Model, withDeleted: boolean | undefined): Scope {
  const { name } = model.deleted!;
  const hiding: Scope = {
    attributes: [name],
    judge: (row, wasRead) => (isDeleted(model, row) ? 'hidden' : wasRead(name) ? 'shown' : 'unsure'),
    test: isNotDeleted(model),
    isExact: true,
    freesKey: false,
    isOwn: true,
    whyHidden: () => 'is deleted. A read with withDeleted: true still gives it.',
    whyTaken: 'is deleted, and keeps its key. Restore it, or delete it with hard: true.',
  };
  // What such a read gives can be written too.
  const shownBy: Scope['shownBy'] = (row) => (isDeleted(model, row) ? SHOWN : undefined);
  return withDeleted ? { ...hiding, judge: () => 'shown', test: undefined, shownBy } : hiding;
}

/** The patch that stands for a delete. It brings the item's expiry forward to its purge, and keeps the earlier one. */
function marking(plan: Plan, attempt: Attempt, { connection }: Context): Eventually<Plan> {
  const { target, visibility, returns } = plan;
  const { model } = target;
  const { deleted, ttl, shape } = model;
  const stored = attempt.mayGuess ? undefined : attempt.read(plan);
  const hiding = stored?.row && visibility.hiding(stored.row);
  // Another entity's item fails the delete, as it would fail any other.
  if (hiding && !hiding.freesKey && !hiding.isOwn && !plan.overwrites) return guarded(plan, DOOMED);
  if (stored && (!stored.item || isDeleted(model, stored.item)))
    return deleteOfMissing(plan, negation(isNotDeleted(model)));

  const seconds = deleted!.type.options.purgeAfterSeconds;
  const now = connection.clock.corrected(attempt.now);
  let former: Value | undefined;
  function editsFor(item: Item | undefined): [ReturnType<typeof changesOf>, Test[]] {
    const changes = { [deleted!.property]: timeValue(deleted!.type, attempt.now) };
    if (seconds === undefined) return [changesOf(shape, changes, now), []];
    const expiry = item && getEntry(item, ttl!.name);
    const comesFirst = Number(expiry?.N) >= expiredRange(now)[0] && Number(expiry?.N) <= now / 1000 + seconds;
    former = comesFirst ? undefined : (expiry ?? { NULL: true });
    if (former) changes[ttl!.property] = timeValue(ttl!.type, now + seconds * 1000);
    return [changesOf(shape, changes, now), [expiry ? is([ttl!.name], expiry) : absent([ttl!.name])]];
  }

  const patched = planPatch(attempt, { target, visibility, returns, condition: undefined, upsert: false, editsFor });
  return andThen(patched, ({ guards, actions }): Plan => ({
    // Not even `overwrite` puts the mark on another entity's item.
    ...guarded(plan, ...guards, assuming(allOf([isNotDeleted(model), plan.overwrites ? visibility.owned : undefined]))),
    kind: 'Update',
    actions: [...actions, ...(former ? [assignment([FORMER_EXPIRY], former)] : [])],
    removes: true,
    passesMissing: true,
  }));
}

/** A delete marks its item, which is then missing to every call. Its key stays taken. */
export const softDelete: Feature<Context> = {
  isUsedBy: ({ deleted }) => !!deleted,
  scope: (model, { withDeleted }: { withDeleted?: boolean }) => scopeOf(model, withDeleted),

  write(plan, attempt, context) {
    const { model } = plan.target;
    if (plan.kind === 'Delete') return plan.isHard ? plan : marking(plan, attempt, context);
    const { name, property } = model.deleted!;
    const live = plan.visibility.scopes.find(({ isOwn }) => isOwn)?.test;
    // To unset the mark of an item that has none changes nothing.
    const unsets = ({ operand }: Action) => {
      const value = operand?.kind === 'call' ? operand.operands.at(-1) : operand;
      return !value || (value.kind === 'value' && value.value.NULL);
    };
    const moves = plan.actions.some((action) => action.path[0] === name && !(live && unsets(action)));
    const isMarked = !plan.overwrites && isDeleted(model, plan.kind === 'Put' || plan.creates ? plan.after : undefined);
    if (isMarked || (moves && !plan.restores && !plan.creates))
      refuse(model.label, [property], 'only delete and restore change it.');
    const { condition } = plan;
    // What overwrites a deleted item finds none there.
    if (live && plan.overwrites && condition)
      return {
        ...plan,
        condition: holds(condition, undefined) ? anyOf([condition, negation(live)]) : allOf([condition, live]),
      };
    if (!live || plan.overwrites || plan.creates || plan.removes) return plan;
    return guarded(plan, { reason: needsItem(plan) ? 'missing' : 'exists', test: live });
  },
};
