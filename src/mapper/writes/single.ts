import { errorName } from '../../connection/fate';
import {
  concealValue,
  ConditionFailedError,
  TransactionFailedError,
  UnknownOutcomeError,
  type TransactionFailure,
} from '../../errors';
import { applyActions } from '../../expressions/evaluate';
import { asFault } from '../../marshaller/fault';
import type { Item } from '../../marshaller/item';
import type { Context } from '../context';
import type { WriteOptions } from '../options';
import { describeTarget } from '../target';
import { commit, type Commit, type Sending } from './commit';
import type { Attempt, Plan, Write, WriteInput } from './plan';
import { needsReply } from './finish-plan';
import { isSelfExcluding } from './repeats';
import { requestOf } from './request';
import { resultOf, type Applied } from './results';
import { sendTransaction, transactItem } from './send-transaction';

// One write: a plain request, or a transaction where it has companions or must be applied exactly once.

const OPERATIONS = { Put: 'PutItem', Update: 'UpdateItem', Delete: 'DeleteItem' } as const;

/** `isRepeatable` is for a write that does no harm if it is applied twice. */
export type SingleOptions = Omit<WriteOptions, 'condition'> & { isRepeatable?: boolean };

/** The version that a write sets, where that is known without a reply. */
function versionLeftBy({ target, actions }: Plan): Item {
  const name = target.model.version?.name;
  const operand = actions.find(({ path, verb }) => verb === 'SET' && path[0] === name)?.operand;
  return name !== undefined && operand?.kind === 'value' ? { [name]: operand.value } : {};
}

async function sendPlain(context: Context, plan: Plan, input: WriteInput, options: SingleOptions): Promise<Applied> {
  const { target, kind, returns, after } = plan;
  const advice = () =>
    `To find out, read ${describeTarget(target)} with readConsistency: 'strong'. With exactlyOnce: true the mapper finds out by itself.`;
  const once = !!options.request || !(options.isRepeatable || isSelfExcluding(plan));
  const sending = {
    table: target.table,
    label: target.model.label,
    signal: options.abortSignal,
    write: { repeatsUntil: once ? 0 : Infinity, advice },
  };
  const { Attributes } = await context.connection.send(OPERATIONS[kind as 'Put'], input, sending);

  if (returns === 'old') return { plan, row: Attributes };
  if (!needsReply(plan)) return { plan };
  if (input.ReturnValues === 'ALL_NEW') return { plan, row: Attributes ?? target.key };
  // `request` has asked for less, as a policy may demand.
  if (after && !Attributes) return { plan };
  if (input.ReturnValues === 'ALL_OLD' && Attributes) return { plan, row: Attributes };
  const isOld = !!input.ReturnValues?.endsWith('OLD');
  // A part of an old row may be of a former shape.
  const isUsable = !isOld || !context.featuresOf(target.model).some(({ shapes }) => shapes?.vary(target.model));
  const known = { ...(isUsable && Attributes), ...(!isOld && versionLeftBy(plan)) };
  return { plan, row: { ...known, ...target.parts, ...target.key }, isPartial: true };
}

/** The result of a write that had no reply, from the row that its guards held it to. */
function knownResult(plan: Plan, attempt: Attempt): Applied {
  if (!needsReply(plan)) return { plan };
  const { row } = attempt.basis(plan);
  return { plan, row: plan.returns === 'old' ? row : applyActions(row ?? plan.target.key, plan.actions, asFault) };
}

function prepare(context: Context, all: Plan[], options: SingleOptions, isTransaction: boolean): Sending {
  const requests = all.map(requestOf);
  const plans = requests.map(([plan]) => plan);
  const inputs = requests.map(([, input], at) => (at ? input : context.connection.finish(input, options.request)));
  const [plan, input] = [plans[0]!, inputs[0]!];

  async function send([attempt]: Attempt[]): Promise<Applied[]> {
    if (!plan.isNeedless) {
      if (!isTransaction && plans.length === 1 && plan.kind !== 'ConditionCheck')
        return [await sendPlain(context, plan, input, options)];
      const TransactItems = plans.map((each, at) => transactItem(each, inputs[at]!));
      await sendTransaction(
        context,
        plans,
        context.connection.finish({ TransactItems }, undefined),
        options.abortSignal,
      );
    }
    return [knownResult(plan, attempt!)];
  }
  return { plans, inputs, send };
}

const isOfCondition = (reason: TransactionFailure['reason']) =>
  reason !== 'conflict' && reason !== 'throttled' && reason !== 'invalid';

/** Where the error of a single write keeps all that is known of its failure. */
export const FAILURE = Symbol.for('dynamapper.failure');

const refuse: Commit['refuse'] = (failures, reasons, cause, isOfFollower) => {
  const [failure] = failures;
  if (failure && !isOfFollower && isOfCondition(failure.reason)) {
    const { message, reason, current, unique } = failure;
    const error = new ConditionFailedError(message, reason as ConditionFailedError['reason'], current, cause);
    concealValue(error, FAILURE, failure);
    return Object.assign(error, unique && { unique });
  }
  return errorName(cause) === 'TransactionCanceledException'
    ? new TransactionFailedError(failures, reasons, cause)
    : (cause as Error);
};

export async function applyWrite(context: Context, write: Write, options: SingleOptions): Promise<Applied> {
  const { abortSignal: signal, maxAttempts = 20, exactlyOnce = context.config.exactlyOnce, request } = options;
  const [applied] = await commit(context, {
    writes: [write],
    prepare: (plans) => prepare(context, plans, options, !!exactlyOnce),
    refuse,
    givesResult: exactlyOnce ? 'always' : 'if accompanied',
    maxAttempts,
    signal,
    isAdjusted: !!request,
  });
  return applied!;
}

/** Applies a write, and resolves to its instance. */
export async function execute<T>(context: Context, write: Write, options: WriteOptions): Promise<T> {
  return (await resultOf(context, await applyWrite(context, write, options))) as T;
}

const ATTEMPTS_IN_DOUBT = 5;

/** Applies a write that may be sent again after a lost reply. If its condition then fails, its outcome stays unknown. */
export async function applyRepeatable(
  context: Context,
  write: Write,
  abortSignal: AbortSignal | undefined,
): Promise<Applied> {
  let doubt: UnknownOutcomeError | undefined;
  for (let attempt = 1; ; attempt++) {
    try {
      return await applyWrite(context, write, { abortSignal, isRepeatable: true });
    } catch (error) {
      if (doubt && error instanceof ConditionFailedError) throw doubt;
      if (!(error instanceof UnknownOutcomeError) || attempt >= ATTEMPTS_IN_DOUBT || abortSignal?.aborted) throw error;
      doubt = error;
    }
  }
}
