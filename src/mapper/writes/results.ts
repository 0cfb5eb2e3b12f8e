import { InvalidItemError, messageOf, UnknownOutcomeError } from '../../errors';
import { hydrate, hydrateKey } from '../../lifecycle/hydrate';
import type { Eventually } from '../../lifecycle/waiting';
import type { Item, Properties } from '../../marshaller/item';
import type { Context } from '../context';
import { describeTarget } from '../target';
import type { Plan } from './plan';

/** A write that has been applied. */
export interface Applied {
  plan: Plan;
  /** The row that it left or replaced, as it returns, where DynamoDB or its guards have told that. */
  row?: Item | undefined;
  /** The row may lack any attribute but the key. */
  isPartial?: boolean;
}

export function instanceOfRow(
  context: Context,
  { target, visibility }: Plan,
  row: Item,
  isPartial = false,
): Eventually<Properties> {
  const { model, table } = target;
  const item = context.itemOf(model, row, table, !isPartial);
  const shownBy = visibility.shownBy(row);
  if (!isPartial) return hydrate(model, item, { table, row, shownBy });
  // A version that is not known fails the next check, which is safer than skipping that.
  const whole = new Set(Object.keys(row).filter((name) => !row[name]?.M && !row[name]?.L));
  return hydrate(model, item, { table, shownBy, coverage: { whole, hasVersion: true } });
}

/** If a row that is gone does not fit its class, that cannot fail the write that removed it. */
async function formerInstance(context: Context, plan: Plan, row: Item): Promise<Properties | undefined> {
  const { model, table, key, parts } = plan.target;
  try {
    return plan.visibility.shows(row) ? await instanceOfRow(context, plan, row) : undefined;
  } catch (error) {
    if (!(error instanceof InvalidItemError)) throw error;
    return hydrateKey(model, { ...parts, ...key }, table);
  }
}

/** What a write resolves to: what it stored or removed, and never a later read. */
export function instanceOfResult(
  context: Context,
  { plan, row, isPartial }: Applied,
): Eventually<Properties | undefined> {
  const { target, visibility, returns, after, item } = plan;
  if (returns === 'nothing') return undefined;
  if (returns === 'old') return row && formerInstance(context, plan, row);
  if (row) return instanceOfRow(context, plan, row, isPartial);
  return after && hydrate(target.model, after, { table: target.table, row: item, shownBy: visibility.shownBy(after) });
}

/** Once a write is applied, no failure may look as if it had not been. */
export async function resultOf(context: Context, applied: Applied): Promise<unknown> {
  try {
    return await instanceOfResult(context, applied);
  } catch (cause) {
    const problem = `was applied, but its result could not be read: ${messageOf(cause)}`;
    throw new UnknownOutcomeError(`The write of ${describeTarget(applied.plan.target)} ${problem}`, {
      cause,
      applied: true,
    });
  }
}
