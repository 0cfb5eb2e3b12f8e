import { applyActions, holds } from '../../expressions/evaluate';
import {
  absent,
  allOf,
  ALWAYS,
  anyOf,
  assignment,
  at,
  comparison,
  constant,
  is,
  negation,
  NEVER,
  pathsIn,
} from '../../expressions/nodes';
import type { Test } from '../../expressions/nodes';
import { changedNames } from '../../lifecycle/diff';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import type { Feature } from '../../mapper/feature';
import { itemExists, noItem, unchanged } from '../../mapper/writes/guards';
import { guarded, type Attempt, type Plan } from '../../mapper/writes/plan';
import { located } from '../../marshaller/fault';
import { getEntry, type Item } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import { SCHEMA } from '../../schema/resolve-upgrades';
import type { KeysLoader } from '../encryption/keys-loader';
import { checkUpgraded } from './check-upgraded';
import { checkNotNewer, countsUpgrades, isCurrent, upgradeItem, upgradeOf, type Upgraded } from './upgrade';

// A write is planned for a current item, and is sent on the condition that it meets one. Where the row is older, the plan
// becomes the difference from what is stored. That holds only while the row is unchanged, its count included, so an
// upgrade is stored once.

const attributesIn = ({ guards, condition, actions }: Plan): string[] =>
  [
    ...[condition, ...guards.map(({ test }) => test)].flatMap(pathsIn),
    ...actions.flatMap(({ path, operand }) => [path, ...pathsIn(operand)]),
  ].map(([name]) => name as string);

/** Whether a write looks at, or keeps, anything that an upgrade can change. */
function restsOnShape(plan: Plan): boolean {
  const { keyNames, entity } = plan.target.model;
  return (
    plan.kind === 'Update' || !attributesIn(plan).every((name) => keyNames.includes(name) || name === entity?.attribute)
  );
}

/** The same write, for the row as it is stored. Its guards and its condition are judged here, on the upgraded item. */
function onStoredShape(plan: Plan, item: Item, { before, missed }: Upgraded): Eventually<Plan> {
  const { target, condition, actions } = plan;
  const { model, table } = target;
  const verdict = (test: Test) => (holds(test, item) ? ALWAYS : NEVER);
  const guards = plan.guards.map((guard) => ({ ...guard, test: verdict(guard.test), brief: undefined }));
  // Absent attributes count too, since another writer may add them.
  const names = [
    ...attributesIn(plan),
    SCHEMA,
    ...missed,
    ...Object.keys({ ...before, ...item }),
    ...model.shape.names,
  ];
  const pins = unchanged(model, before, new Set(names));
  const brief = pins.brief && allOf([pins.brief, is([SCHEMA], getEntry(before, SCHEMA)), itemExists(model)]);
  const judged: Plan = { ...plan, guards: [...guards, { ...pins, brief }], condition: condition && verdict(condition) };

  if (plan.kind !== 'Update') return judged;
  if (judged.condition === NEVER || guards.some(({ test }) => test === NEVER)) return { ...judged, actions: [] };

  const after = applyActions(item, actions, (error, { path }) => located(error, model.label, path));
  const written = new Set([...changedNames(before, after), ...actions.map(({ path }) => path[0] as string)]);
  return andThen(checkUpgraded(model, before, after, table), () => ({
    ...judged,
    actions: [...written].map((name) => assignment([name], getEntry(after, name))),
  }));
}

function fitToRow(plan: Plan, attempt: Attempt): Eventually<Plan> {
  const { model } = plan.target;
  const count = { N: String(model.upgrades.length) };
  if (plan.creates) return plan;
  if (!model.upgrades.length || !restsOnShape(plan)) {
    const test = negation(comparison('>', at([SCHEMA]), constant(count)));
    return plan.overwrites ? plan : guarded(plan, { reason: 'premise', test, isOptional: !model.upgrades.length });
  }

  const { row, item } = attempt.guess(plan) ?? {};
  // The row is another class's, so its shape is of no concern.
  if (plan.overwrites && row && !item) return plan;
  const upgraded = item && upgradeOf(item);
  if (upgraded) return onStoredShape(plan, item, upgraded);
  return guarded(plan, { reason: 'premise', test: anyOf([is([SCHEMA], count), noItem(model)]) });
}

const outdated = ({ upgrades: list }: Model): Test =>
  anyOf([absent([SCHEMA]), comparison('<', at([SCHEMA]), constant({ N: String(list.length) }))]);

/** Any class may meet an item of an earlier or a later release of itself. */
export const upgrades = (keys: KeysLoader): Feature => ({
  isUsedBy: countsUpgrades,
  prepare: (model, signal) => keys.require(model, signal),
  // Part of an item cannot be upgraded. It is current, or holds nothing but keys.
  read: (model, row, table, isWhole) =>
    isWhole ? upgradeItem(model, keys.cipher, row, table) : (checkNotNewer(model, row, table), row),
  shapes: { attribute: SCHEMA, vary: ({ upgrades: list }) => list.length > 0, isCurrent, outdated },
  write: fitToRow,
  explain: checkNotNewer,
});
