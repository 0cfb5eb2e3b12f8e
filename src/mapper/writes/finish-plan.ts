import { andThen, type Eventually } from '../../lifecycle/waiting';
import type { Item } from '../../marshaller/item';
import type { Context } from '../context';
import type { Companion, Feature } from '../feature';
import { readCurrent } from '../reads/get';
import { allUnchanged, assuming, noItem } from './guards';
import { guarded, type Attempt, type Plan, type Stored, type Write } from './plan';
import { withShownCondition } from './shown-condition';

// From a write to the plan that is sent: its planner, then each feature, and the reads that any of them asks for.

/** The companions of some writes, for one call. */
export function companionsOf(context: Context, writes: Write[]): Companion[] {
  const features = new Set<Feature<Context>>();
  for (const { model } of writes) for (const feature of context.featuresOf(model)) features.add(feature);
  // What a write sets off may be of any class.
  const takesAll = [...features].some(({ setsOffWrites }) => setsOffWrites);
  return context.features
    .filter((feature) => takesAll || features.has(feature))
    .map((feature) => feature.companion?.(context))
    .filter((companion) => !!companion);
}

export function throughFeatures(context: Context, plan: Plan, attempt: Attempt): Eventually<Plan> {
  let result: Eventually<Plan> = withShownCondition(plan, attempt);
  for (const feature of context.featuresOf(plan.target.model))
    result = andThen(result, (each: Plan) =>
      each.isNeedless ? each : (feature.write?.(each, attempt, context) ?? each),
    );
  return result;
}

/** Whether a plan has a result that only DynamoDB's reply would tell. A transaction has none. */
export const needsReply = ({ kind, returns }: Plan): boolean =>
  returns === 'old' || (returns === 'new' && kind !== 'Put');

/** Makes a plan hold only while its row is as it was, which then tells its result. */
function withKnownResult(plan: Plan, attempt: Attempt): Plan {
  const { model } = plan.target;
  const { row } = attempt.basis(plan);
  return guarded(plan, row ? allUnchanged(model, row) : assuming(noItem(model)));
}

export interface Planning {
  context: Context;
  companions: Companion[];
  /** When a single write goes as a transaction. That has no reply, so its result must then be known beforehand. */
  givesResult?: 'if accompanied' | 'always';
}

/** Throws if a read is needed, and leaves what to read in `attempt.wanted`. */
export function planOnce(
  { context, companions, givesResult }: Planning,
  write: Write,
  attempt: Attempt,
): Eventually<Plan> {
  const finished = andThen(write.plan(attempt), (plan) => throughFeatures(context, plan, attempt));
  return andThen(finished, (own) => {
    // A user's function may have caught what ended the plan.
    if (attempt.wanted) attempt.read(attempt.wanted);
    if (own.isNeedless) return own;
    const plan = companions.reduce((each, companion) => companion.prepare(each, attempt), own);
    const isTransaction = givesResult === 'always' || (givesResult && plan.isAccompanied);
    return isTransaction && needsReply(plan) ? withKnownResult(plan, attempt) : plan;
  });
}

/** A row, whose item is made when it is first looked at. */
export function storedOf(
  context: Context,
  { target, visibility }: Pick<Plan, 'target' | 'visibility'>,
  row: Item | undefined,
): Stored {
  let item: Item | undefined;
  return {
    row,
    get item() {
      return (item ??= row && visibility.shows(row) ? context.itemOf(target.model, row, target.table) : undefined);
    },
  };
}

export async function planWithRead(
  planning: Planning,
  write: Write,
  attempt: Attempt,
  signal: AbortSignal | undefined,
): Promise<Plan> {
  try {
    return await planOnce(planning, write, attempt);
  } catch (error) {
    const { wanted } = attempt;
    if (!wanted) throw error;
    attempt.stored = storedOf(planning.context, wanted, await readCurrent(planning.context, wanted.target, signal));
    attempt.wanted = undefined;
    return planOnce(planning, write, attempt);
  }
}
