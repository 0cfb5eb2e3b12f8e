import type { CancellationReason } from '@aws-sdk/client-dynamodb';
import { unlessAborted } from '../../connection/abort';
import { errorName } from '../../connection/fate';
import { checkCount, type TransactionFailure } from '../../errors';
import { settleAll } from '../../lifecycle/waiting';
import type { Item } from '../../marshaller/item';
import type { Context } from '../context';
import { cancellationReasons, diagnose } from './failure';
import { isRuledOut } from './guards';
import { Attempt, type Plan, type Stored, type Write, type WriteInput } from './plan';
import { companionsOf, planWithRead, storedOf, type Planning } from './finish-plan';
import { explainRefusal } from './refusals';
import type { Applied } from './results';
import { storedAtFailure, Unreadable, type Found } from './stored-at-failure';
import { contentionBackoff, failureOf, mayPass } from './transaction-limits';

// The one driver of single writes and transactions: plan, send, and plan again while other writes get in between.

/** The plans of one try as they are sent, the caller's first. */
export interface Sending {
  plans: Plan[];
  inputs: WriteInput[];
  send(attempts: Attempt[]): Promise<Applied[]>;
}

/** What differs between a single write and a transaction. */
export interface Commit extends Pick<Planning, 'givesResult'> {
  writes: Write[];
  /** `plans` are those of the writes, and after them their companions'. */
  prepare(plans: Plan[]): Sending;
  /** The error for failures that trying again cannot mend. */
  refuse(failures: TransactionFailure[], reasons: CancellationReason[], cause: unknown): Error;
  maxAttempts: number;
  signal: AbortSignal | undefined;
  /** The time of all its attempts, where that is fixed. */
  now?: number;
  /** The caller may have added to a request's condition. */
  isAdjusted: boolean;
}

/** The reason for each action of a request that was turned down. A plain write counts as a transaction of one. */
function reasonsIn(error: unknown): CancellationReason[] | undefined {
  const name = errorName(error);
  if (name === 'ConditionalCheckFailedException')
    return [{ Code: 'ConditionalCheckFailed', Item: (error as { Item?: Item }).Item }];
  if (name === 'TransactionConflictException') return [{ Code: 'TransactionConflict' }];
  return name === 'TransactionCanceledException' ? (cancellationReasons(error) ?? []) : undefined;
}

/** What a try that was turned down has shown. */
interface Outcome {
  /** Those that stand, and those that may pass on another try. */
  firm: TransactionFailure[];
  passing: TransactionFailure[];
  /** The writes that are to be planned again, with the row that each has met. */
  stale: Map<number, Found>;
}

async function outcomeOf(
  context: Context,
  commit: Commit,
  { plans, inputs }: Sending,
  error: unknown,
  reasons: CancellationReason[],
): Promise<Outcome> {
  const outcome: Outcome = { firm: [], passing: [], stale: new Map() };
  for (const [at, reason] of reasons.entries()) {
    const plan = plans[at];
    const index = plan?.onBehalfOf ?? at;
    if (!plan || reason.Code !== 'ConditionalCheckFailed') {
      for (const failure of failureOf(reason, index)) outcome[mayPass(failure) ? 'passing' : 'firm'].push(failure);
    } else if (plan.onBehalfOf !== undefined) {
      outcome.passing.push({
        index,
        reason: 'conflict',
        message: 'Other writes kept changing an item that goes with it.',
      });
    } else {
      const failed = {
        target: plan.target,
        sent: inputs[at],
        returned: reason.Item,
        inTransaction: errorName(error) === 'TransactionCanceledException',
      };
      const row = await storedAtFailure(context, failed, commit.signal);
      const { isStale, ...failure } = await diagnose(context, plan, row, commit.isAdjusted);
      outcome[isStale ? 'passing' : 'firm'].push({ index, ...failure });
      if (isStale) outcome.stale.set(index, row);
    }
  }
  return outcome;
}

/** Another writer may have made the item what a first plan took it to be, as by adding the parent of a counter. */
const wouldHold = (plan: Plan | undefined, row: Found): boolean =>
  !!plan && !(row instanceof Unreadable) && !isRuledOut(plan, row);

export async function commit(context: Context, call: Commit): Promise<Applied[]> {
  const { writes, maxAttempts, signal, givesResult } = call;
  checkCount('maxAttempts', maxAttempts);
  const companions = companionsOf(context, writes);
  const planning = { context, companions, givesResult };
  const attempts: Attempt[] = [];
  const plans: Plan[] = [];
  const guesses: Plan[] = [];
  const { clock } = context.connection;
  let { offset } = clock;

  async function plan(index: number, readsFirst: boolean, stored?: Stored): Promise<void> {
    const write = writes[index]!;
    const attempt = (attempts[index] = new Attempt(await write.locate(signal), call.now ?? Date.now(), readsFirst));
    attempt.stored = stored;
    attempt.doubtsClock = !clock.isChecked;
    plans[index] = await unlessAborted(planWithRead(planning, write, attempt, signal), signal);
    if (attempt.mayGuess) guesses[index] = plans[index];
  }

  await settleAll(writes.map((_, index) => plan(index, false)));
  for (let tries = 1; ;) {
    const sending = call.prepare(companions.reduce((all, companion) => companion.join(all), plans));
    let error: unknown;
    try {
      const applied = await sending.send(attempts);
      for (const { onApplied } of plans) onApplied?.();
      return applied;
    } catch (caught) {
      error = caught;
    }

    const reasons = reasonsIn(error);
    explainRefusal(error, reasons ?? [], sending.plans);
    if (reasons && clock.offset !== offset && writes.some(({ model }) => model.ttl)) {
      // The plans went by a wrong time, so their failure shows nothing.
      ({ offset } = clock);
      await settleAll(writes.map((_, index) => plan(index, false)));
      continue;
    }
    const lessons = await settleAll(
      companions.map((each) => each.explain(error, reasons ?? [], sending.inputs, signal)),
    );
    if (!reasons) throw error;
    const { firm, passing, stale } = await outcomeOf(context, call, sending, error, reasons);
    firm.push(...lessons.flatMap(({ failures }) => failures));

    // A guess that proved wrong is no conflict, and costs neither a try nor a wait.
    const wasGuess =
      lessons.some((lesson) => lesson.wasGuess) ||
      (stale.size > 0 && [...stale.keys()].every((index) => attempts[index]?.mayGuess));
    if (firm.length || !passing.length || (!wasGuess && tries >= maxAttempts)) {
      // An action that would only have been tried again is not at fault beside one that is.
      const all = (
        firm.length
          ? [...firm, ...passing.filter(({ reason, index }) => reason !== 'changed' && reasons[index]?.Code !== 'None')]
          : passing
      ).sort((a, b) => a.index - b.index);
      throw call.refuse(
        all.filter(({ index }, at) => index !== all[at - 1]?.index),
        reasons,
        error,
      );
    }
    if (!wasGuess) await contentionBackoff(tries++, signal);
    await settleAll(
      [...stale].map(([index, row]) =>
        // With no wait, the row that the guess failed on is as good as a new read.
        wasGuess && !(row instanceof Unreadable)
          ? plan(index, true, storedOf(context, plans[index]!, row))
          : plan(index, wasGuess || !wouldHold(guesses[index], row)),
      ),
    );
  }
}
