import type { TransactWriteItem, TransactWriteItemsInput } from '@aws-sdk/client-dynamodb';
import { randomUUID } from 'node:crypto';
import { backoff } from '../../connection/backoff';
import { Connection, type Sending } from '../../connection/connection';
import { attemptsOf, isThrottle, isTransient } from '../../connection/fate';
import { LimitExceededError, UnknownOutcomeError } from '../../errors';
import { itemSize } from '../../marshaller/item-size';
import type { Context } from '../context';
import { describeTarget, sendingFor } from '../target';
import { cancellationReasons } from './failure';
import { isOvertaken } from './repeats';
import { failureOf, mayPass } from './transaction-limits';
import type { Plan, WriteInput } from './plan';

const MAX_BYTES = 4 * 1024 * 1024;
const MAX_SENDS = 16;
// A caller is waiting. This is also well within the ten minutes after which a token no longer makes a repeat safe.
const REPLAY_MILLIS = 60_000;

export function transactItem({ kind }: Plan, input: WriteInput): TransactWriteItem {
  const action = { ...input };
  delete action.ReturnValues;
  delete action.ReturnConsumedCapacity;
  return { [kind === 'Update' && !input.UpdateExpression ? 'ConditionCheck' : kind]: action };
}

export function checkTransactionSize(inputs: WriteInput[]): void {
  const size = inputs.reduce(
    (total, { Item, Key, ExpressionAttributeValues = {}, UpdateExpression = '', ConditionExpression = '' }) =>
      total +
      itemSize((Item ?? Key)!) +
      itemSize(ExpressionAttributeValues) +
      UpdateExpression.length +
      ConditionExpression.length,
    0,
  );
  if (size > MAX_BYTES)
    throw new LimitExceededError(
      size,
      `The transaction takes ${size} bytes, over DynamoDB's limit of ${MAX_BYTES} (4 MB). Write less in it.`,
    );
}

/** One token, with what has become of the requests that carried it. */
class TokenSender {
  /** Set once an attempt may have been applied. */
  doubt: UnknownOutcomeError | undefined;
  private sends = 0;
  private readonly deadline = Date.now() + REPLAY_MILLIS;
  private readonly sending: Sending & Required<Pick<Sending, 'write'>>;

  constructor(
    private readonly connection: Connection,
    plans: Plan[],
    private readonly token: string,
    signal: AbortSignal | undefined,
  ) {
    const advice = () => `To find out, read ${describeTarget(plans[0]!.target)} with readConsistency: 'strong'.`;
    this.sending = {
      ...sendingFor(plans.map(({ target }) => target)),
      signal,
      write: { repeatsUntil: this.deadline, token, advice },
    };
  }

  get timedOut(): boolean {
    return !!this.sending.write.timedOut;
  }

  /** After an attempt in doubt, it sends again until there is an answer. Gives the error of a refusal. */
  async send(input: TransactWriteItemsInput): Promise<{ refusal: unknown } | undefined> {
    for (;;) {
      try {
        await this.connection.send('TransactWriteItems', { ...input, ClientRequestToken: this.token }, this.sending);
        return undefined;
      } catch (error) {
        const isDoubt = error instanceof UnknownOutcomeError;
        if (isDoubt) this.doubt = error;
        const last = isDoubt ? error.cause : error;
        const reasons = cancellationReasons(last);
        const mayPassLater = reasons
          ? reasons.flatMap(failureOf).every(mayPass)
          : isDoubt || isThrottle(last) || isTransient(last);
        if (!this.doubt || !mayPassLater) return { refusal: last };
        this.sends += attemptsOf(last);
        if (this.sends >= MAX_SENDS || Date.now() >= this.deadline) throw this.doubt;
        await backoff(this.sends, 10, 1000, this.sending.signal).catch(() => Promise.reject(this.doubt));
      }
    }
  }
}

/** A transaction that changes nothing and cannot fail. Once it has used a token, no other can. */
function fenceFor({ target }: Plan): TransactWriteItemsInput {
  const check = {
    TableName: target.table,
    Key: target.key,
    ConditionExpression: 'attribute_exists(#a) OR attribute_not_exists(#a)',
    ExpressionAttributeNames: { '#a': target.model.keyNames[0]! },
  };
  return { TransactItems: [{ ConditionCheck: check }] };
}

/**
 * Sends a transaction until its outcome is known. Its token makes every repeat safe.
 *
 * A repeat that is cancelled shows that no earlier attempt has been applied, but not that none will be: one may still be
 * on its way, and find its condition true again. So the cancellation stands only if that attempt needs a version that
 * is past, or if its token can be used up first. After a timeout there is no telling how late it may come.
 */
export async function sendTransaction(
  { connection }: Context,
  plans: Plan[],
  input: TransactWriteItemsInput,
  signal: AbortSignal | undefined,
): Promise<void> {
  const sender = new TokenSender(connection, plans, input.ClientRequestToken ?? randomUUID(), signal);
  const refused = await sender.send(input);
  if (!refused) return;
  const { doubt, timedOut } = sender;
  if (!doubt) throw refused.refusal;
  const reasons = cancellationReasons(refused.refusal);
  if (!reasons) throw doubt;
  if (reasons.some(({ Item }, index) => plans[index] && isOvertaken(plans[index], Item ?? undefined)))
    throw refused.refusal;
  // The caller may mean to use a token of its own again.
  if (timedOut || input.ClientRequestToken) throw doubt;
  const isFenced = await sender.send(fenceFor(plans[0]!)).then(
    (failed) => !failed,
    () => false,
  );
  throw isFenced ? refused.refusal : doubt;
}
