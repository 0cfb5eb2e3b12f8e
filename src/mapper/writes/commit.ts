import type { CancellationReason } from '@aws-sdk/client-dynamodb';
import { errorName } from '../../connection/fate';
import { checkCount, messageOf, UnknownOutcomeError, type TransactionFailure } from '../../errors';
import { settleAll } from '../../lifecycle/waiting';
import type { Item } from '../../marshaller/item';
import type { Context } from '../context';
import type { Companion } from '../feature';
import { describeTarget } from '../target';
import { Agenda, type Entry } from './agenda';
import { cancellationReasons, diagnose } from './failure';
import { isRuledOut } from './guards';
import { Attempt, type Plan, type Stored, type Write, type WriteInput } from './plan';
import { companionsOf, storedOf, type Planning } from './finish-plan';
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
  /** One that the call brings, beside those of the features. */
  companion?: Companion;
  /** `plans` are those of the entries, and after them their companions'. */
  prepare(plans: Plan[], entries: Entry[]): Sending;
  /** The error for failures that trying again cannot mend. There is one reason for each write. */
  refuse(failures: TransactionFailure[], reasons: CancellationReason[], cause: unknown, isOfFollower: boolean): Error;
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
  /** The plans that have met no row. */
  missing: Plan[];
}

async function outcomeOf(
  context: Context,
  commit: Commit,
  { plans, inputs }: Sending,
  error: unknown,
  reasons: CancellationReason[],
): Promise<Outcome> {
  const outcome: Outcome = { firm: [], passing: [], stale: new Map(), missing: [] };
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
      if (!row) outcome.missing.push(plan);
      if (isStale) outcome.stale.set(index, row);
    }
  }
  return outcome;
}

/** Another writer may have made the item what a first plan took it to be, as by adding the parent of a counter. */
const wouldHold = (plan: Plan | undefined, row: Found): boolean =>
  !!plan && !(row instanceof Unreadable) && !isRuledOut(plan, row);

/** The rows that DynamoDB has returned, without those that the caller is not to know of. The SDK's error has them all. */
function withoutSecrets(
  { plans }: Sending,
  reasons: CancellationReason[],
  cause: unknown,
): [CancellationReason[], unknown] {
  const isSecret = ({ Item }: CancellationReason, at: number) =>
    !!Item &&
    !!plans[at] &&
    (plans[at].onBehalfOf !== undefined
      ? plans[at].target.model.scope.length > 0 || plans.some(hasSecrets)
      : plans[at].visibility.isSecret(Item));
  if (!reasons.some(isSecret)) return [reasons, cause];
  const { name, message, $metadata } = cause as Error & { $metadata: unknown };
  return [
    reasons.map((each, at) => (isSecret(each, at) ? { ...each, Item: undefined } : each)),
    Object.assign(new Error(message), { name, $metadata }),
  ];
}

const hasSecrets = ({ visibility }: Plan) => visibility.scopes.some(({ isSecret }) => isSecret);

/** Once a write is applied, no failure may look as if it had not been. */
async function runSequels(plans: Plan[], signal: AbortSignal | undefined): Promise<void> {
  for (const { sequel, target } of plans) {
    await sequel?.(signal).catch((cause: unknown) => {
      const message = `${describeTarget(target)} is deleted, but not all that goes with it. Delete it again to finish: ${messageOf(cause)}`;
      throw new UnknownOutcomeError(message, { cause, applied: true });
    });
  }
}

export async function commit(context: Context, call: Commit): Promise<Applied[]> {
  const { writes, maxAttempts, signal, givesResult } = call;
  checkCount('maxAttempts', maxAttempts);
  const companions = [...(call.companion ? [call.companion] : []), ...companionsOf(context, writes)];
  const agenda = new Agenda({ context, companions, givesResult }, writes, call.now, signal);
  const { clock } = context.connection;
  let { offset } = clock;

  function redo(entry: Entry, readsFirst: boolean, stored?: Stored): void {
    agenda.undo(entry);
    [entry.readsFirst, entry.stored] = [readsFirst, stored];
  }

  for (let tries = 1; ;) {
    await agenda.settle();
    const { entries } = agenda;
    const plans = entries.map(({ plan }) => plan!);
    const sending = call.prepare(
      companions.reduce((all, companion) => companion.join(all), plans),
      entries,
    );
    let [applied, error] = [undefined as Applied[] | undefined, undefined as unknown];
    try {
      applied = await sending.send(entries.map(({ attempt }) => attempt));
    } catch (caught) {
      error = caught;
    }
    if (applied) {
      for (const { onApplied } of plans) onApplied?.();
      if (plans.some(({ sequel }) => sequel)) await runSequels(plans, signal);
      return writes.map((_, owner) => applied[agenda.positionOf(owner)]!);
    }

    const reasons = reasonsIn(error);
    explainRefusal(error, reasons ?? [], sending.plans);
    if (reasons && clock.offset !== offset && plans.some(({ target }) => target.model.ttl)) {
      // The plans went by a wrong time, so their failure shows nothing.
      ({ offset } = clock);
      for (const entry of entries) redo(entry, false);
      continue;
    }
    const lessons = await settleAll(
      companions.map((each) => each.explain(error, reasons ?? [], sending.inputs, signal)),
    );
    if (!reasons) throw error;
    const { passing, stale, missing, ...outcome } = await outcomeOf(context, call, sending, error, reasons);
    // What was set off by a write that has failed may be otherwise the next time.
    const hasFailed = (entry: Entry) => (reasons[entries.indexOf(entry)]?.Code ?? 'None') !== 'None';
    const firm = [...outcome.firm, ...lessons.flatMap(({ failures }) => failures)].filter(
      ({ index }) => !entries[index]?.causes.some(hasFailed),
    );
    // A guess that proved wrong is no conflict, and costs neither a try nor a wait.
    const wasGuess =
      lessons.some((lesson) => lesson.wasGuess) ||
      (stale.size > 0 && [...stale.keys()].every((index) => entries[index]?.attempt.mayGuess));

    if (firm.length || !passing.length || (!wasGuess && tries >= maxAttempts)) {
      // A single delete that is repeated finishes what an earlier one has left undone.
      if (givesResult) await runSequels(missing, signal);
      // An action that would only have been tried again is not at fault beside one that is.
      const own = firm.length
        ? [...firm, ...passing.filter(({ reason, index }) => reason !== 'changed' && reasons[index]?.Code !== 'None')]
        : passing;
      const isFollower = ({ index }: TransactionFailure) =>
        !!entries[index]?.steps[plans[index]!.failingStep ?? 0]!.cause;
      const isOfFollower = own.every(isFollower);
      const all = own
        .toSorted((a, b) => Number(isFollower(a)) - Number(isFollower(b)))
        .map((failure) =>
          Object.assign(failure, {
            index: entries[failure.index]?.steps[plans[failure.index]!.failingStep ?? 0]!.owner ?? 0,
          }),
        )
        .sort((a, b) => a.index - b.index);
      const [shown, cause] = withoutSecrets(sending, reasons, error);
      throw call.refuse(
        all.filter(({ index }, at) => index !== all[at - 1]?.index),
        reasons.length ? writes.map((_, owner) => shown[agenda.positionOf(owner)] ?? { Code: 'None' }) : [],
        cause,
        isOfFollower,
      );
    }

    if (!wasGuess) await contentionBackoff(tries++, signal);
    for (const [index, row] of stale) {
      const entry = entries[index]!;
      // With no wait, the row that the guess failed on is as good as a new read.
      if (wasGuess && !(row instanceof Unreadable)) redo(entry, true, storedOf(context, plans[index]!, row));
      else redo(entry, wasGuess || !wouldHold(entry.guess, row));
    }
  }
}
