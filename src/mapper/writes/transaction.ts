import type { CancellationReason, TransactWriteItemsInput } from '@aws-sdk/client-dynamodb';
import { unlessAborted } from '../../connection/abort';
import { checkArgument, InvalidValueError, TransactionFailedError, type TransactionFailure } from '../../errors';
import { andThen, atOnce, isThenable, type Eventually } from '../../lifecycle/waiting';
import type { Context } from '../context';
import type { Call } from '../option-names';
import type { TransactionOptions } from '../options';
import { commit } from './commit';
import { planDry } from './dry-run';
import type { Plan, Write, WriteInput } from './plan';
import { actionPlanners } from './planners';
import { companionsOf } from './finish-plan';
import { requestOf } from './request';
import { resultOf } from './results';
import { checkTransactionSize, sendTransaction, transactItem } from './send-transaction';
import { checkActionCount, checkTransaction, TRANSACTION_ATTEMPTS } from './transaction-limits';

interface Recorded {
  write: Write;
  request?: ((input: WriteInput) => WriteInput) | undefined;
}

type Build = (tx: never) => unknown;

/** Runs the caller's function, and gives the actions that it has added. */
function record(context: Context, build: Build, { token }: TransactionOptions, now: number): Eventually<Recorded[]> {
  if (token !== undefined && (typeof token !== 'string' || !token || token.length > 36))
    throw new InvalidValueError(token, 'token must be a string of 1 to 36 characters.');
  checkArgument(typeof build === 'function', build, 'transaction takes a function, such as (tx) => tx.put(item)');

  const actions: Recorded[] = [];
  let isOpen = true;
  const tx: Record<string, (...args: unknown[]) => unknown> = {};
  for (const [name, plannerOf] of Object.entries(actionPlanners)) {
    tx[name] = (...args) => {
      if (!isOpen)
        throw new InvalidValueError(
          args,
          `tx.${name} was called after the transaction's function ended. Await all that it starts.`,
        );
      const [write, { request }] = plannerOf(
        { context, name: `tx.${name}` as Call, now },
        args[0],
        args[1],
        args[2],
        args[3],
      );
      actions.push({ write, request: request as Recorded['request'] });
      return tx;
    };
  }

  const close = () => void (isOpen = false);
  let built: unknown;
  try {
    built = build(tx as never);
  } finally {
    if (isThenable(built)) built = Promise.resolve(built).finally(close);
    else close();
  }
  return andThen(built, () => (checkActionCount(actions.length), actions));
}

/** `all` holds the plans of the actions, and after them their companions'. */
function requestFor(context: Context, actions: Recorded[], all: Plan[], { token, request }: TransactionOptions) {
  checkTransaction(
    context,
    all.slice(0, actions.length).map(({ target }) => target),
  );
  checkActionCount(all.length, all.length - actions.length);
  const requests = all.map(requestOf);
  const plans = requests.map(([plan]) => plan);
  const own = requests.map(([, input], at) => actions[at]?.request?.(input) ?? input);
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
  const now = Date.now();
  const actions = atOnce(record(context, build, options, now), 'mapper.requests');
  const companions = companionsOf(
    context,
    actions.map(({ write }) => write),
  );
  const plans = actions.map(({ write }) => planDry({ context, companions }, write, now));
  return requestFor(
    context,
    actions,
    companions.reduce((all, each) => each.join(all), plans),
    options,
  ).input;
}

/** One reason for each of the caller's actions, as if what goes with an action were part of it. */
function reasonsByAction(
  count: number,
  reasons: CancellationReason[],
  failures: TransactionFailure[],
): CancellationReason[] {
  if (reasons.length <= count) return reasons;
  return reasons.slice(0, count).map((reason, index) => {
    const failure = failures.find((each) => each.index === index && each.reason === 'exists');
    return failure && reason.Code === 'None' ? { Code: 'ConditionalCheckFailed', Message: failure.message } : reason;
  });
}

export async function transaction(context: Context, build: Build, options: TransactionOptions): Promise<unknown[]> {
  const { abortSignal: signal, maxAttempts = TRANSACTION_ATTEMPTS } = options;
  const now = Date.now();
  const actions = await unlessAborted(Promise.resolve(record(context, build, options, now)), signal);
  if (!actions.length) return [];

  const applied = await commit(context, {
    writes: actions.map(({ write }) => write),
    prepare(all) {
      const { plans, input, inputs } = requestFor(context, actions, all, options);
      const send = async () => {
        await sendTransaction(context, plans, input, signal);
        return plans.slice(0, actions.length).map((plan) => ({ plan }));
      };
      return { plans, inputs, send };
    },
    refuse: (failures, reasons, cause) =>
      new TransactionFailedError(failures, reasonsByAction(actions.length, reasons, failures), cause),
    maxAttempts,
    signal,
    now,
    isAdjusted: !!options.request || actions.some(({ request }) => request),
  });
  return Promise.all(applied.map((each) => resultOf(context, each)));
}
