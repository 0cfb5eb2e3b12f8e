import { formatPath } from '../../errors';
import { absent, allOf, anyOf, isOutright, negation, NEVER } from '../../expressions/nodes';
import { attributesOf, decodeItem } from '../../lifecycle/hydrate';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import type { Context } from '../../mapper/context';
import type { Companion, Feature } from '../../mapper/feature';
import { describeTarget, locate, ofKey } from '../../mapper/target';
import { AddedChecks, idOfTarget, type AddedCheck } from '../../mapper/writes/added-checks';
import { assuming, isRuledOut, itemExists, needsItem, unchanged } from '../../mapper/writes/guards';
import { itemAfter } from '../../mapper/writes/item-after';
import { guarded, type Attempt, type Plan } from '../../mapper/writes/plan';
import { refuse } from '../../marshaller/fault';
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
}

const NEEDS = Symbol.for('dynamapper.needs');
const needsOf = (plan: Plan): Need[] => (plan as { [NEEDS]?: Need[] })[NEEDS] ?? [];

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
  const all = located.some((each) => each instanceof Promise) ? Promise.all(located) : (located as Need['target'][]);
  return andThen(all, (targets) => {
    if (new Set(targets.map(idOfTarget)).size > 1)
      refuse(label, [property], 'mustExist checks one item, and its classes have different keys for this value.');
    const tests = targets.map(({ model }) => {
      const { ours, gone } = context.visibilityOf(model, {}, now);
      return allOf([itemExists(model), ours, gone && negation(gone), hasCascade(model) ? absent([CLOSED]) : undefined]);
    });
    return { property, target: targets[0]!, guard: assuming(anyOf(tests)) };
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
    const before = isWhole || fields.every(isGiven) ? undefined : attempt.basis(plan);
    if (before && isRuledOut(plan, before.item)) continue;
    if (before) checked = guarded(checked, unchanged(model, before.item, names));
    const after = itemAfter({ ...plan, actions: own }, before?.item)!;
    if (isWhole && isDeleted(model, after)) continue;
    const attributes = attributesOf(model, { ...target.parts, ...after });
    const [instance] = decodeItem(model, attributes, { table }, [...fields, ...model.scope]);
    const keys = keysOf({ shape: model.shape, instance, link: (_, name) => instance[name] }, property, reference);
    for (const key of [keys ?? []].flat())
      needs.push(needOf(context, model, property, targetsOf(reference), key, attempt.now));
  }
  if (!needs.length) return plan;
  const all = needs.some((each) => each instanceof Promise) ? Promise.all(needs) : (needs as Need[]);
  return andThen(all, (found) => Object.assign({ [NEEDS]: found }, checked, { isAccompanied: true }));
}

function companion(context: Context): Companion {
  const added = new AddedChecks<AddedCheck & { message: string }>(context);
  return {
    prepare: (plan) => plan,
    join(plans) {
      const checks = plans.flatMap((plan, owner) =>
        needsOf(plan).flatMap(({ target, guard, property }) => {
          const other = plans.find((each) => idOfTarget(each.target) === idOfTarget(target));
          const isRemoved = other?.kind === 'Delete' || other?.removes;
          // The same call stores the target, or fails. One that it only changes must still be open to new children.
          const isStored =
            other && !isRemoved && other.target.model === target.model && (other.kind === 'Put' || other.creates);
          if (isStored) return [];
          const isChanged = other?.kind === 'Update' && !isRemoved && other.target.model === target.model;
          const message = `${describeTarget(plan.target)} refers by ${property} to ${describeTarget(target)}, which does not exist.`;
          return {
            target,
            guard: isRemoved ? assuming(NEVER) : isChanged ? assuming(absent([CLOSED])) : guard,
            owner,
            message,
          };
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
  companion,
};
