import { BatchIncompleteError, conceal, ConditionFailedError, InvalidValueError } from '../../errors';
import { holds } from '../../expressions/evaluate';
import { allOf, exists, is, type Test } from '../../expressions/nodes';
import { changesOf } from '../../expressions/parse-changes';
import { holdsAsShown } from '../../expressions/shown-values';
import { itemId } from '../../keys/table-key';
import type { Eventually } from '../../lifecycle/waiting';
import { getEntry, type Item } from '../../marshaller/item';
import { modelOfClass, type Model } from '../../schema/model';
import { BatchRun, type Entry } from '../batches/engine';
import { Stalled, Tempo } from '../batches/tempo';
import type { Context } from '../context';
import type { BulkOptions, Removing } from '../options';
import { describeTarget, targetOfRow, type Target } from '../target';
import { withDeleteHook } from '../writes/delete';
import { mustExist } from '../writes/guards';
import { protectionOfChanges } from '../writes/protection';
import type { ReadInput, Read } from './read';

import { planPatch } from '../writes/patch';
import type { Attempt, Plan } from '../writes/plan';
import { applyWrite } from '../writes/single';
import { openForward } from './gather';
import type { ReadPlan } from './plan';
import { Rows } from './rows';
import { keyProperties } from './start-key';

interface BulkEntry extends Entry {
  target: Target;
  condition: Test;
}

type RowPlanner = (
  attempt: Attempt,
  row: Pick<Plan, 'target' | 'visibility' | 'returns'> & { condition: Test },
) => Eventually<Plan>;

/** The item is still one that the read would give. */
function stillMatches({ models, layout, selection, filter }: ReadPlan, model: Model, row: Item): Test {
  if (!layout.name) return filter;
  const tests = selection?.each[models.indexOf(model)];
  const keys = (layout.keys ?? []).map((name) => (tests?.accept ? is([name], getEntry(row, name)) : exists([name])));
  return allOf([filter, tests?.hash, tests?.range, ...keys]);
}

/** The writes go to the class's own table, so the rows must come from there. */
function inOwnTable({ request }: Read['options']): Read['options']['request'] {
  if (!request) return undefined;
  return (input) => {
    const { TableName } = input as ReadInput;
    const adjusted = request(input);
    if (((adjusted ?? input) as ReadInput).TableName === TableName) return adjusted;
    throw new InvalidValueError(
      adjusted,
      'request sends the read to another table than the writes would go to. Use tableName to choose the table.',
    );
  };
}

function resumable(error: BatchIncompleteError, { cursor, plan, read }: Rows): BatchIncompleteError {
  if (error.cause instanceof Stalled) {
    error.message += [
      ' To resume, repeat the call if an item that is done no longer matches, or can take the write twice.',
      ` If not, write to the keys in this error's unprocessed, with the filter as the condition${cursor ? ', and repeat the read from its cursor' : ''}.`,
      cursor && plan.layout.name ? ' An item that a patch has moved further along the index is met again there.' : '',
      read.options.limit === undefined ? '' : ' Take the items that are done off the limit.',
    ].join('');
  }
  return conceal(error, 'cursor', cursor);
}

/** Makes one conditional write for each row of a read. Resolves to how many were made, and how many were not needed. */
async function writeEach(
  context: Context,
  read: Read,
  options: BulkOptions,
  plan: RowPlanner,
): Promise<[number, number]> {
  if (read.onPage)
    throw new InvalidValueError(read.options, 'deleteAll and patchAll give no items, so their query cannot populate.');
  const abortSignal = options.abortSignal ?? read.options.abortSignal;
  const rows = new Rows(context, {
    ...read,
    tempo: new Tempo(),
    prefersStrong: true,
    options: {
      ...read.options,
      request: options.request ? read.options.request : inOwnTable(read.options),
      abortSignal,
      projection: [],
      hydrate: false,
    },
  });
  await openForward(rows);
  const { table, layout } = rows.plan;

  async function* entries(): AsyncGenerator<BulkEntry> {
    // A change of an index key can move an item to where the read has yet to come.
    const seen = layout.name ? new Set<string>() : undefined;
    try {
      while (await rows.fetch()) {
        while (rows.buffered) {
          const { row, model } = rows.takeRow();
          const id = itemId(table, model, row);
          if (seen?.has(id)) continue;
          seen?.add(id);
          yield { id, target: targetOfRow(model, table, row), condition: stillMatches(rows.planOf(row), model, row) };
        }
      }
    } finally {
      await rows.stop();
    }
  }

  let skipped = 0;
  const tempo = new Tempo();
  const batch = new BatchRun<BulkEntry>(
    entries(),
    {
      size: 1,
      exclusive: false,
      ordered: false,
      prepare: (entry) => entry as BulkEntry,
      report: (entry) => keyProperties((entry as BulkEntry).target.model, (entry as BulkEntry).target.key),
      async send([entry], signal, stopSignal) {
        try {
          const { target, condition } = entry!;
          const planOf = (attempt: Attempt) =>
            plan(attempt, {
              target,
              condition,
              visibility: context.visibilityOf(target.model, read.options, attempt.now),
              returns: 'nothing',
            });
          const write = { model: target.model, locate: () => table, plan: planOf };
          await tempo.run(() => applyWrite(context, write, { ...options, abortSignal: signal }), stopSignal);
        } catch (error) {
          if (
            !(error instanceof ConditionFailedError) ||
            ['changed', 'reference'].includes(error.reason) ||
            error.unique
          )
            throw error;
          skipped++;
        }
        return [];
      },
    },
    { ...options, abortSignal },
  );

  try {
    await batch.finish();
  } catch (error) {
    const incomplete = error instanceof Stalled ? batch.incomplete(error) : error;
    if (!(incomplete instanceof BatchIncompleteError)) throw error;
    if (!incomplete.processed && incomplete.cause instanceof InvalidValueError) throw incomplete.cause;
    throw resumable(incomplete, rows);
  }
  return [batch.progress.processed - skipped, skipped];
}

/** `prepare` is run for each item that `beforeDelete` has let go. */
export async function deleteAll(
  context: Context,
  read: Read,
  options: BulkOptions & Removing,
  prepare?: (target: Target) => Promise<void>,
) {
  const [deleted, skipped] = await writeEach(context, read, options, async (attempt, row) => {
    const plan = await withDeleteHook(
      { ...row, kind: 'Delete', isHard: options.hard, actions: [], guards: [mustExist(row.target.model)] },
      attempt,
    );
    await prepare?.(row.target);
    return plan;
  });
  return { deleted, skipped };
}

export async function patchAll(context: Context, read: Read, given: unknown, options: BulkOptions) {
  const models = [read.types].flat().map(modelOfClass);
  const changesByModel = new Map(models.map((model) => [model, changesOf(model.shape, given, Date.now())]));
  for (const [model, changes] of changesByModel) context.admit(model, { changes });
  const [patched, skipped] = await writeEach(context, read, options, async (attempt, row) => {
    const changes = changesByModel.get(row.target.model) ?? [];
    try {
      return await planPatch(attempt, {
        ...row,
        upsert: false,
        editsFor: () => [changes, []],
        protection: protectionOfChanges(row.target.model, changes),
      });
    } catch (error) {
      // The change need not suit an item that no longer matches.
      if (!(error instanceof InvalidValueError) || !attempt.stored) throw error;
      const { item } = attempt.stored;
      if (item ? holdsAsShown(row.target.model, row.condition, item) : holds(row.condition, item)) throw error;
      throw new ConditionFailedError(`${describeTarget(row.target)} no longer matches.`, 'condition', undefined, error);
    }
  });
  return { patched, skipped };
}
