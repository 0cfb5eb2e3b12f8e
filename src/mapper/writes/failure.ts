import type { CancellationReason } from '@aws-sdk/client-dynamodb';
import { messageOf, type ConditionFailureReason, type TransactionFailure } from '../../errors';
import { holds } from '../../expressions/evaluate';
import { ALWAYS } from '../../expressions/nodes';
import type { Item } from '../../marshaller/item';
import type { Context } from '../context';
import { describeTarget } from '../target';
import { guardHolds, needsItem } from './guards';
import type { Guard, Plan } from './plan';
import { instanceOfRow } from './results';
import { Unreadable, type Found } from './stored-at-failure';

// Why a condition has failed. The guards are evaluated against the row that DynamoDB returns with the failure.

export interface Diagnosis extends Omit<TransactionFailure, 'index'> {
  reason: ConditionFailureReason;
  /** Planning the write again may mend it. */
  isStale: boolean;
}

const EXPLANATIONS = {
  version:
    'was changed by another write. Read it again, then repeat the change. After a save, go on with the instance that it resolves to.',
  changed: 'has changed since it was read. Read it again and repeat the change, as mutate does.',
  exists: 'already exists.',
  missing: 'does not exist.',
  condition: 'does not meet the condition.',
  reference: 'refers to an item that does not exist.',
};

/** The DAX client spells this field in lower case. */
export function cancellationReasons(error: unknown): CancellationReason[] | undefined {
  const { CancellationReasons, cancellationReasons } = Object(error) as Record<
    string,
    CancellationReason[] | undefined
  >;
  return CancellationReasons ?? cancellationReasons;
}

type Reason = Guard['reason'];
const isStale = (reason: Reason): reason is 'assumed' | 'premise' => reason === 'assumed' || reason === 'premise';

/** The reasons for which a write can fail, but for optional assumptions, which nearly always hold. */
const reasonsOf = ({ guards }: Plan): Reason[] =>
  guards
    .filter(({ test, isOptional, reason }) => test !== ALWAYS && !(isOptional && isStale(reason)))
    .map(({ reason }) => reason);

/** `isAdjusted` is for a request that the caller may have added a condition to. */
function blame(context: Context, plan: Plan, row: Item | undefined, isAdjusted: boolean): Reason {
  const { target, guards, condition, visibility } = plan;
  if (plan.passesMissing && !(row && visibility.shows(row))) return 'assumed';
  // To a delete, such a row is missing.
  if (plan.kind === 'Delete' && !needsItem(plan) && visibility.isSecret(row)) return 'assumed';
  if (row && visibility.isForeign(row) && (!plan.overwrites || visibility.isSecret(row)))
    return needsItem(plan) ? 'missing' : 'exists';

  const failed = guards.filter((guard) => !guardHolds(guard, visibility, row)).map(({ reason }) => reason);
  if (row && failed.includes('premise') && visibility.shows(row)) {
    for (const feature of context.featuresOf(target.model)) feature.explain?.(target.model, row, target.table);
    return 'premise';
  }
  const guilty = failed.find((reason) => !isStale(reason)) ?? failed[0];
  if (guilty || condition || isAdjusted) return guilty ?? 'condition';
  // With no guard at fault and no condition, the item changed again before it was looked at.
  const reasons = reasonsOf(plan);
  return reasons.find(isStale) ?? reasons.at(-1) ?? 'condition';
}

/** With no row to go by, the reason is certain only if the write has one alone. */
function diagnoseBlindly(plan: Plan, cause: unknown, isAdjusted: boolean): Diagnosis {
  const reasons = new Set(reasonsOf(plan));
  if (plan.condition || (isAdjusted && !reasons.size)) reasons.add('condition');
  const [only] = reasons.size === 1 ? reasons : [];
  const reason = !only || isStale(only) ? 'condition' : only;
  const explanation =
    only === reason
      ? EXPLANATIONS[reason]
      : `does not meet the conditions of the write. It could not be read to tell which: ${messageOf(cause)}`;
  return {
    reason,
    isStale: [...reasons].some(isStale),
    current: undefined,
    message: `${describeTarget(plan.target)} ${explanation}`,
  };
}

function explanationOf(plan: Plan, row: Item | undefined, reason: keyof typeof EXPLANATIONS): string {
  const hiding = row && plan.visibility.hiding(row);
  if (hiding?.isSecret && reason === 'missing') return explanationOf(plan, undefined, reason);
  if (hiding?.isOwn && reason === 'missing') return hiding.whyHidden(row!)!;
  if (hiding?.whyTaken) return hiding.whyTaken;
  const { advice } = plan.guards.find((guard) => guard.reason === reason && guard.advice) ?? {};
  if (advice) return `${EXPLANATIONS[reason]} ${advice}`;
  if (reason === 'missing' && !row && plan.onApplied) return 'does not exist. To store the instance anew, use create.';
  const expectsNoVersion = plan.guards.some((guard) => guard.reason === 'version' && holds(guard.test, undefined));
  return reason === 'version' && expectsNoVersion && !plan.onApplied
    ? 'has a version, and the instance has none. Read the item and save that, or put the instance with overwrite: true.'
    : EXPLANATIONS[reason];
}

export async function diagnose(context: Context, plan: Plan, row: Found, isAdjusted: boolean): Promise<Diagnosis> {
  if (row instanceof Unreadable) return diagnoseBlindly(plan, row.cause, isAdjusted);
  const { target, visibility } = plan;
  const blamed = blame(context, plan, row, isAdjusted);
  const shown = row && visibility.shows(row) ? row : undefined;
  const reason = isStale(blamed)
    ? 'changed'
    : !shown && (blamed === 'version' || blamed === 'changed')
      ? 'missing'
      : blamed;
  let current: unknown;
  try {
    current = shown && (await instanceOfRow(context, plan, shown));
  } catch {
    // The failed condition is the news, and an unreadable item must not hide it.
  }
  return {
    reason,
    isStale: isStale(blamed),
    current,
    message: `${describeTarget(target)} ${explanationOf(plan, row, reason)}`,
  };
}
