import { isDeepStrictEqual } from 'node:util';
import { formatPath } from '../../errors';
import { absent, allOf, anyOf, isOutright, negation, NEVER } from '../../expressions/nodes';
import { attributesOf, decodeItem } from '../../lifecycle/hydrate';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import type { Context } from '../../mapper/context';
import type { Companion, Feature } from '../../mapper/feature';
import { describeTarget, idOfTarget, locate, ofKey } from '../../mapper/target';
import { AddedChecks, type AddedCheck } from '../../mapper/writes/added-checks';
import { assuming, isRuledOut, itemExists, needsItem, noItem, unchanged } from '../../mapper/writes/guards';
import { itemAfter } from '../../mapper/writes/item-after';
import { guarded, Attempt, type Guard, type Plan } from '../../mapper/writes/plan';
import { refuse } from '../../marshaller/fault';
import type { Item } from '../../marshaller/item';
import type { Reference } from '../../schema/declarations';
import type { Model } from '../../schema/model';
import { fieldOf, badSchema } from '../../schema/resolve-shape';
import { anywhere, type Field } from '../../schema/shape';
import { isDeleted } from '../soft-delete/mark';
import { CLOSED, hasCascade } from './cascade';
import { keysOf, linksOf, targetsOf } from './keys';

/** An item that a write refers to, as the guard that it exists. */
interface Need extends Omit<AddedCheck, 'owner'> {
  property: string;
  /** The classes that it may be. */
  models: Model[];
}

const NEEDS = Symbol.for('dynamapper.needs');
const needsOf = (plan: Plan): Need[] => (plan as { [NEEDS]?: Need[] })[NEEDS] ?? [];

const allAtHand = <T>(list: Eventually<T>[]): Eventually<T[]> =>
  list.some((each) => each instanceof Promise) ? Promise.all(list) : (list as T[]);

/** What is left to check of a target, given the action of the same call on its item. */
function guardBeside({ guard, models }: Need, other: Plan | undefined): Guard | undefined {
  if (!other) return guard;
  const { kind, target, after, creates, restores, removes } = other;
  if (kind === 'Delete' || removes || isDeleted(target.model, after)) return assuming(NEVER);
  if (kind === 'ConditionCheck' || !models.includes(target.model)) return guard;
  if (kind === 'Put' || creates) return undefined;
  if (restores) return assuming(absent([CLOSED]));
  return needsItem(other) ? guard : assuming(anyOf([noItem(target.model), guard.test]));
}

const checksReferences = anywhere(
  () => false,
  ({ references }) => [...references.values()].some(({ mustExist }) => mustExist),
);

function fieldsOf({ shape, label }: Model, property: string, reference: Reference): Field[] {
  const where = `${formatPath(label, [property])}, mustExist`;
  return linksOf(reference).map((each) => fieldOf(shape, each, where));
}

function needOf(
  context: Context,
  { label }: Model,
  property: string,
  types: unknown[],
  key: unknown,
  now: number,
): Eventually<Need> {
  const located = types.map((type) => locate(context, ofKey(context, type, key), undefined));
  return andThen(allAtHand(located), (targets) => {
    if (new Set(targets.map(idOfTarget)).size > 1)
      refuse(label, [property], 'mustExist checks one item, and its classes have different keys for this value.');
    const tests = targets.map(({ model }) => {
      const { ours, gone } = context.visibilityOf(model, {}, now);
      return allOf([itemExists(model), ours, gone && negation(gone), hasCascade(model) ? absent([CLOSED]) : undefined]);
    });
    return { property, models: targets.map(({ model }) => model), target: targets[0]!, guard: assuming(anyOf(tests)) };
  });
}

/** The plan, with a need for each item that it comes to refer to. */
function withNeeds(plan: Plan, attempt: Attempt, context: Context): Eventually<Plan> {
  const { target, kind, actions, creates, restores } = plan;
  const { model, table } = target;
  if (kind === 'Delete' || kind === 'ConditionCheck' || plan.removes) return plan;
  const needs: Eventually<Need>[] = [];
  let checked = plan;

  for (const [property, reference] of model.shape.references) {
    if (!reference.mustExist) continue;
    const fields = fieldsOf(model, property, reference);
    const names = fields.map(({ name }) => name);
    const own = actions.filter(({ path }) => names.includes(path[0] as string));
    const isInKey = (field: Field) => model.keyFields.includes(field);
    const isWhole = kind === 'Put' || creates;
    if (!isWhole && !restores && !own.length && (needsItem(plan) || !fields.every(isInKey))) continue;

    const isGiven = (field: Field) =>
      isInKey(field) ||
      own.some((action) => action.path[0] === field.name && action.path.length === 1 && isOutright(action));
    const before = isWhole ? undefined : fields.every(isGiven) ? attempt.guess(plan) : attempt.basis(plan);
    if (before && isRuledOut(plan, before.item)) continue;
    if (before) checked = guarded(checked, unchanged(model, before.item, names));
    const after = itemAfter({ ...plan, actions: own }, before?.item)!;
    if (isWhole && isDeleted(model, after)) continue;
    const keysIn = (item: Item) => {
      const attributes = attributesOf(model, { ...target.parts, ...item });
      const [instance] = decodeItem(model, attributes, { table }, [...fields, ...model.scope]);
      return [
        keysOf({ shape: model.shape, instance, link: (_, name) => instance[name] }, property, reference) ?? [],
      ].flat();
    };
    const kept = before?.item && !restores ? keysIn(before.item) : [];
    for (const key of keysIn(after).filter((each) => !kept.some((other) => isDeepStrictEqual(other, each))))
      needs.push(needOf(context, model, property, targetsOf(reference), key, attempt.now));
  }
  if (!needs.length) return checked;
  return andThen(allAtHand(needs), (found) => Object.assign({ [NEEDS]: found }, checked, { isAccompanied: true }));
}

function companion(context: Context): Companion {
  const added = new AddedChecks<AddedCheck & { message: string }>(context);
  return {
    prepare: (plan) => plan,
    join(plans) {
      const checks = plans.flatMap((plan, owner) =>
        needsOf(plan).flatMap((need) => {
          const { target, property } = need;
          const guard = guardBeside(
            need,
            plans.find((each) => idOfTarget(each.target) === idOfTarget(target)),
          );
          const message = `${describeTarget(plan.target)} refers by ${property} to ${describeTarget(target)}, which does not exist.`;
          return guard ? { target, guard, owner, message } : [];
        }),
      );
      return added.join(plans, checks);
    },
    async explain(_, reasons, inputs, signal) {
      const failed = await added.failed(reasons, inputs, signal);
      return {
        failures: failed.map(({ owner, message }) => ({ index: owner, reason: 'reference', message })),
        wasGuess: false,
      };
    },
  };
}

/** A write that sets a reference with `mustExist` checks its target, in the same transaction. */
export const mustExist: Feature<Context> = {
  isUsedBy: ({ root }) => checksReferences(root),
  prepare({ shape, label }) {
    const embedding = shape.fields.find(({ type }) => checksReferences(type));
    if (embedding)
      badSchema(
        formatPath(label, [embedding.property]),
        'mustExist applies to a reference of the class itself, and to none inside it.',
      );
  },
  write: withNeeds,
  awaits(plan, now, context) {
    try {
      const planned = withNeeds(plan, new Attempt(plan.target.table, now), context);
      const ids = andThen(planned, (each) => needsOf(each).map(({ target }) => idOfTarget(target)));
      return ids instanceof Promise ? ids.catch(() => []) : ids;
    } catch {
      // Sending it will read what it needs, or report the fault.
      return [];
    }
  },
  companion,
};
