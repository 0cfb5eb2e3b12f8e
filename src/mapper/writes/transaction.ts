import type { CancellationReason, TransactWriteItemsInput } from '@aws-sdk/client-dynamodb';
import { unlessAborted } from '../../connection/abort';
import { InvalidValueError, TransactionFailedError, UnknownOutcomeError, type TransactionFailure } from '../../errors';
import { atOnce } from '../../lifecycle/waiting';
import type { Context } from '../context';
import type { TransactionOptions } from '../options';
import { describeTarget } from '../target';
import { record, type Build, type Recorded } from './actions';
import { commit } from './commit';
import { planDry } from './dry-run';
import type { Plan, WriteInput, Target } from './plan';
import { companionsOf } from './finish-plan';
import { requestOf } from './request';
import { resultOf, type Applied } from './results';
import { checkTransactionSize, sendTransaction, transactItem } from './send-transaction';
import {
  checkActionCount,
  checkTransaction,
  contentionBackoff,
  mayPass,
  TRANSACTION_ATTEMPTS,
} from './transaction-limits';
import { Outdated, UnitOfWork } from './unit-of-work';

function checkToken({ token }: TransactionOptions): void {
  if (token !== undefined && (typeof token !== 'string' || !token || token.length > 36))
    throw new InvalidValueError(token, 'token must be a string of 1 to 36 characters.');
}

/** `all` holds the plans of the actions, and after them their companions'. `adjusters` has an entry for each action. */
function requestFor(
  context: Context,
  adjusters: Recorded['request'][],
  all: Plan[],
  { token, request }: TransactionOptions,
) {
  checkActionCount(all.length, all.length - adjusters.length);
  checkTransaction(
    context,
    all.map(({ target }) => target),
  );
  const requests = all.map(requestOf);
  const plans = requests.map(([plan]) => plan);
  const own = requests.map(([, input], at) => adjusters[at]?.(input) ?? input);
  checkTransactionSize(own);
  const TransactItems = plans.map((plan, at) => transactItem(plan, own[at]!));
  const input = context.connection.finish(
    { TransactItems, ...(token && { ClientRequestToken: token }) },
    request as never,
  );
  return { plans, input, inputs: input.TransactItems.map((action) => Object.values(action)[0] as WriteInput) };
}

/** The input that a transaction would send first, planned without a read. */
export function transactionRequest(
  context: Context,
  build: Build,
  options: TransactionOptions,
): TransactWriteItemsInput {
  checkToken(options);
  const now = Date.now();
  const actions = atOnce(record(context, build, now), 'mapper.requests');
  const writes = actions.map(({ write }) => write);
  const companions = companionsOf(context, writes);
  const plans: Plan[] = [];
  for (const write of writes) {
    checkActionCount(writes.length);
    plans.push(planDry({ context, companions }, write, now));
    writes.push(...(plans.at(-1)!.followers ?? []));
  }
  const all = companions.reduce((joined, each) => each.join(joined), plans);
  return requestFor(
    context,
    plans.map((_, at) => actions[at]?.request),
    all,
    options,
  ).input;
}

/** As if what goes with an action were part of it. */
const reasonsByAction = (reasons: CancellationReason[], failures: TransactionFailure[]): CancellationReason[] =>
  reasons.map((reason, index) => {
    const failure = failures.find((each) => each.index === index && !mayPass(each));
    return failure && reason.Code === 'None' ? { Code: 'ConditionalCheckFailed', Message: failure.message } : reason;
  });

/** Runs the function once, and applies what it has asked for. */
async function runOnce(
  context: Context,
  build: Build,
  options: TransactionOptions,
  unit: UnitOfWork,
): Promise<Applied[]> {
  const { abortSignal: signal, maxAttempts = TRANSACTION_ATTEMPTS } = options;
  const now = Date.now();
  const actions = await unlessAborted(Promise.resolve(record(context, build, now, unit)), signal);
  const writes = [...actions.map(({ write }) => write), ...unit.saves(now)];
  checkActionCount(writes.filter(({ address }) => !address).length);
  // One strong read agrees with itself.
  if (!writes.length && unit.size <= 1) return [];

  const applied = await commit(context, {
    writes,
    companion: unit.companion(),
    prepare(all, entries) {
      const adjusters = entries.map(({ steps: [step] }) => (step!.cause ? undefined : actions[step!.owner]?.request));
      const { plans, input, inputs } = requestFor(context, adjusters, all, options);
      const send = async () => {
        await sendTransaction(context, plans, input, signal);
        return plans.map((plan) => ({ plan }));
      };
      return { plans, inputs, send };
    },
    refuse: (failures, reasons, cause) =>
      new TransactionFailedError(failures, reasonsByAction(reasons, failures), cause),
    maxAttempts,
    signal,
    now,
    isAdjusted: !!options.request || actions.some(({ request }) => request),
  });
  return applied.slice(0, actions.length);
}

/** The item that makes a failed run worth repeating, if there is one. */
async function outdatedBy(
  error: unknown,
  unit: UnitOfWork,
  signal: AbortSignal | undefined,
): Promise<Target | undefined> {
  if (error instanceof Outdated) return error.target;
  // DynamoDB has checked all that was read, or may have applied the run.
  if (!unit.size || error instanceof TransactionFailedError || error instanceof UnknownOutcomeError || signal?.aborted)
    return undefined;
  return unit.firstChanged().catch(() => undefined);
}

const RUNS = 20;

export async function transaction(context: Context, build: Build, options: TransactionOptions): Promise<unknown[]> {
  checkToken(options);
  const { abortSignal: signal, maxAttempts = RUNS } = options;
  for (let run = 1; ; run++) {
    const unit = new UnitOfWork(context, signal);
    let applied: Applied[];
    try {
      applied = await runOnce(context, build, options, unit);
    } catch (error) {
      const changed = await outdatedBy(error, unit, signal);
      if (!changed) throw error;
      const message = `${describeTarget(changed)} changed after it was read, in each of ${run} runs.`;
      if (run >= maxAttempts) throw new TransactionFailedError([{ index: 0, reason: 'changed', message }]);
      await contentionBackoff(run, signal);
      continue;
    }
    return Promise.all(applied.map((each) => resultOf(context, each)));
  }
}
