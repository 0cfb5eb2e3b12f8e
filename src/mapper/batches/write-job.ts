import type { WriteRequest } from '@aws-sdk/client-dynamodb';
import { ALWAYS } from '../../expressions/nodes';
import { itemId } from '../../keys/table-key';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import { refuse } from '../../marshaller/fault';
import { setEntry, toWire, type Item } from '../../marshaller/item';
import { itemSize } from '../../marshaller/item-size';
import type { Model } from '../../schema/model';
import type { Context } from '../context';
import type { BatchOptions } from '../options';
import { idOfTarget, sendingFor } from '../target';
import { Attempt, type Plan, type Target, type Write } from '../writes/plan';
import { throughFeatures } from '../writes/finish-plan';
import type { Applied } from '../writes/results';
import { applyRepeatable } from '../writes/single';
import { partFor } from './by-table';
import type { Entry, Job } from './engine';
import { Turns } from './turns';

/** One write of a batch. It has a `group` if it needs no condition, and is otherwise sent singly. */
export interface WriteEntry extends Entry {
  target: Target;
  /** Its first plan, unless that needs a read. */
  plan: Plan | undefined;
  /** Set for one that is sent singly. */
  write?: Write;
  applied?: Applied;
}

// JSON takes at most this many times an item's size, so only large items need to be measured.
const WIRE_FACTOR = 16;
const MEASURE_FROM = 40_000;

/** The entry for a put or a delete that needs no condition. */
export function groupedEntry({ connection }: Context, plan: Plan): WriteEntry {
  const { target, item } = plan;
  const { model, table, key } = target;
  const bytes = plan.bytes ?? (item ? itemSize(item) : 3072);
  return {
    target,
    plan,
    id: itemId(table, model, key),
    group: connection.clients.main(table),
    bytes: 64 + (bytes < MEASURE_FROM ? bytes * WIRE_FACTOR : Buffer.byteLength(JSON.stringify(toWire(item ?? key)))),
  };
}

const needsNoCondition = ({ kind, guards }: Plan) =>
  kind !== 'Update' && guards.every(({ isOptional, test }) => isOptional || test === ALWAYS);

export function writeEntry(
  context: Context,
  write: Write,
  now: number,
  signal: AbortSignal | undefined,
): Eventually<WriteEntry> {
  const single = (target: Target, plan?: Plan): WriteEntry => ({
    target,
    plan,
    write,
    id: idOfTarget(target),
  });

  return andThen(write.locate(signal), (table) => {
    const attempt = new Attempt(table, now);
    let own: Plan | undefined;
    const unlessRead = (error: unknown) => {
      if (attempt.wanted) return single(attempt.wanted.target, own);
      throw error;
    };
    try {
      const entry = andThen(write.plan(attempt), (plan) => {
        own = plan;
        const features = context.featuresOf(write.model);
        if (features.some(({ companion, setsOffWrites }) => companion ?? setsOffWrites)) {
          const awaited = features.find(({ awaits }) => awaits)?.awaits?.(plan, now, context);
          return andThen(awaited, (awaits) => ({ ...single(plan.target, plan), awaits }));
        }
        return andThen(throughFeatures(context, plan, attempt), (sent) =>
          needsNoCondition(sent) ? groupedEntry(context, sent) : single(plan.target, plan),
        );
      });
      return entry instanceof Promise ? entry.catch(unlessRead) : entry;
    } catch (error) {
      return unlessRead(error);
    }
  });
}

const advice = () => 'Sending it again stores the same items, and replaces any write made since.';

/** Sends one BatchWriteItem request, and gives the entries that it left unprocessed. */
async function sendGroup(
  { connection }: Context,
  entries: WriteEntry[],
  { request }: BatchOptions,
  signal: AbortSignal | undefined,
) {
  const RequestItems: Record<string, WriteRequest[]> = {};
  const models = new Map<string, Model>();
  for (const { target, plan } of entries) {
    if (!models.has(target.table)) setEntry(RequestItems, target.table, []);
    models.set(target.table, target.model);
    RequestItems[target.table]?.push(
      plan?.item ? { PutRequest: { Item: plan.item } } : { DeleteRequest: { Key: target.key } },
    );
  }

  const sending = {
    ...sendingFor(entries.map(({ target }) => target)),
    signal,
    write: { repeatsUntil: Infinity, advice },
  };
  const { UnprocessedItems = {} } = await connection.send(
    'BatchWriteItem',
    connection.finish({ RequestItems }, request as never),
    sending,
  );

  const left = [...models].flatMap(([table, model]) =>
    (partFor(UnprocessedItems, table, models) ?? []).map(({ PutRequest, DeleteRequest }) =>
      itemId(table, model, (PutRequest?.Item ?? DeleteRequest?.Key) as Item),
    ),
  );
  const unprocessed = entries.filter(({ id }) => left.includes(id));
  // If `request` changed tables or keys, there is no telling which entries were meant.
  return unprocessed.length < Object.values(UnprocessedItems).flat().length ? entries : unprocessed;
}

export function writeJob(context: Context, options: BatchOptions): Omit<Job<WriteEntry>, 'prepare'> {
  const turns = new Turns();

  async function sendSingly(entry: WriteEntry, write: Write, signal: AbortSignal | undefined): Promise<void> {
    const { model } = write;
    if (options.request)
      refuse(
        model.label,
        [],
        'this write has a condition, so it is not sent by BatchWriteItem, and the option request cannot apply to it. Use single calls.',
      );
    const item = entry.plan?.after;
    const contested = item
      ? context.featuresOf(model).flatMap((feature) => feature.contested?.(model, item) ?? [])
      : [];
    await turns.take(contested, async () => (entry.applied = await applyRepeatable(context, write, signal)));
  }

  return {
    size: 25,
    exclusive: true,
    ordered: true,
    async send(entries, signal) {
      const [first] = entries;
      if (!first?.write) {
        const left = await sendGroup(context, entries, options, signal);
        for (const entry of entries) if (!left.includes(entry)) entry.plan?.onApplied?.();
        return left;
      }
      await sendSingly(first, first.write, signal);
      return [];
    },
  };
}
