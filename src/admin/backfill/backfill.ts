import { checkArgument, conceal, ConditionFailedError, InvalidValueError, messageOf } from '../../errors';
import { keysOf } from '../../features/features';
import { checkHasNoScope } from '../../features/tenants/scoping';
import { ownerBehind } from '../../features/unique/claims';
import { isHiddenKey, keyForErrors } from '../../keys/table-key';
import { settleAll } from '../../lifecycle/waiting';
import { Stalled, Tempo } from '../../mapper/batches/tempo';
import { checkOptions } from '../../mapper/check-options';
import { contextOf, type Context } from '../../mapper/context';
import type { DataMapper } from '../../mapper/data-mapper';
import type { Listed } from '../../mapper/option-names';
import { Rows } from '../../mapper/pages/rows';
import { modelsByTable } from '../../mapper/tables';
import { describeTarget, targetOfRow } from '../../mapper/target';
import { checkConstructible } from '../../marshaller/construct';
import { getEntry, type Item } from '../../marshaller/item';
import { holdsSecrets } from '../../marshaller/redact';
import { isRecord } from '../../marshaller/value-classes';
import type { Model } from '../../schema/model';
import { checkTable } from '../live-table';
import { pacedContext, pacer, pageSizeFor, scanOf } from '../pace';
import type { Classes } from '../tables/apply';
import { MOST_NAMED, openCheckpoint, withFindings, type Findings } from './checkpoint';
import type { BackfillOptions, BackfillProgress, BackfillSample } from './options';
import { purposeOf } from './purpose';
import { checkRewrite } from './rewrites';
import { RowBackfill } from './row';

const SEGMENTS = 4;
const WRITERS = 8;
const PAGE_SIZE = 500;
const SAMPLES = 3;

export const NO_ALLOW_DROP =
  'Name each value that may change or go with --rewrite NAME, or the option rewrite. A dry run lists them.';

function shown(model: Model, item: Item): Item {
  const secrets = model.shape.fields.filter(({ type }) => holdsSecrets(type)).map(({ name }) => name);
  return Object.fromEntries(
    Object.entries(item).filter(([name]) => !secrets.includes(name) && !isHiddenKey(model, name)),
  );
}

/** Resolves to whether the item needs a write. */
async function previewRow(work: RowBackfill, samples: BackfillSample[]): Promise<boolean> {
  const { model, table } = work.target;
  const after = await work.preview();
  if (after && samples.length < SAMPLES)
    samples.push({ table, before: shown(model, work.row), after: shown(model, after) });
  return !!after || (await Promise.all(model.unique.map((each) => work.lacksClaim(each)))).includes(true);
}

/** Resolves to whether the item got a write. */
async function writeRow(work: RowBackfill, found: Findings): Promise<boolean> {
  const { model, table, key } = work.target;
  function listDuplicate(error: unknown): undefined {
    if (!(error instanceof ConditionFailedError) || !error.unique) throw error;
    const owner = keyForErrors(model, ownerBehind(error) ?? {});
    found.duplicates.push({ table, key: keyForErrors(model, key), unique: error.unique, owner });
    found.duplicateCount++;
  }
  const isUpdated = await work.update().catch(listDuplicate);
  if (isUpdated === undefined) return false;
  let isClaimed = false;
  for (const constraint of model.unique)
    if (await work.claim(constraint, isUpdated).catch(listDuplicate)) isClaimed = true;
  return isUpdated || isClaimed;
}

function rowsOf(context: Context, models: Model[], cursor: string | undefined, options: BackfillOptions): Rows {
  const scan = scanOf(options, SEGMENTS);
  const pageSize = Math.min(PAGE_SIZE, pageSizeFor(options, scan.segments ?? 1) ?? PAGE_SIZE);
  return new Rows(context, {
    operation: 'Scan',
    types: models.map(({ shape }) => shape.type),
    segments: scan.segments,
    tempo: new Tempo(),
    options: {
      ...scan.options,
      cursor,
      pageSize,
      abortSignal: options.abortSignal,
      readConsistency: 'strong',
      withDeleted: true,
    },
  });
}

/**
 * Adds to every stored item what its class derives from it: index keys, computed values, getters and claims of unique
 * values. It also stores upgrades, and moves encrypted values to the current key. An item whose derived value would change
 * or go is left, unless `rewrite` names that value. It raises no version, runs no hook and overwrites no concurrent write.
 */
export async function backfill(
  mapper: DataMapper,
  types: Classes,
  options: BackfillOptions = {},
): Promise<BackfillProgress> {
  if ((options as { allowDrop?: unknown } | null)?.allowDrop !== undefined)
    throw new InvalidValueError(options, `backfill: there is no option allowDrop. ${NO_ALLOW_DROP}`);
  checkOptions('backfill', options satisfies Listed<'backfill', typeof options>);
  checkHasNoScope(contextOf(mapper), 'backfill');
  const { abortSignal, dryRun, checkpoint: given, onInvalidItem = (error) => Promise.reject(error) } = options;
  checkArgument(given === undefined || isRecord(given), given, 'backfill: checkpoint must be an object');
  const context = pacedContext(mapper, options);
  const pace = pacer(options);
  const tables = await modelsByTable(context, types, abortSignal);
  const all = [...tables.values()].flat();
  checkRewrite(all, options.rewrite ?? []);
  for (const model of all) {
    checkConstructible(model);
    await keysOf(context).require(model, abortSignal);
  }
  // Its own writes fail on a wrong table, so a backfill that may not describe it loses nothing.
  for (const [table, models] of tables) await checkTable(context, table, models, abortSignal, () => undefined);

  const [start, found] = openCheckpoint(given, await purposeOf(context, tables, options));
  let checkpoint = start;
  const samples: BackfillSample[] = [];
  for (const problem of found.problems) await onInvalidItem(new InvalidValueError(undefined, problem));

  function progress(): BackfillProgress {
    const { problems: _, duplicates, ...counts } = found;
    if (dryRun) return { ...counts, samples, checkpoint };
    return { ...counts, ...(all.some(({ unique }) => unique.length) && { duplicates }), checkpoint };
  }

  async function work(table: string, rows: Rows, tempo: Tempo): Promise<void> {
    while (rows.buffered) {
      const { row, model } = rows.takeRow();
      const one = new RowBackfill(context, targetOfRow(model, table, row), row, tempo, options);
      await pace(1);
      try {
        if (await (dryRun ? previewRow(one, samples) : writeRow(one, found))) found.updated++;
      } catch (cause) {
        if (!(cause instanceof InvalidValueError)) throw cause;
        const problem = `${describeTarget(one.target)} cannot be backfilled. ${messageOf(cause)}`;
        await onInvalidItem(new InvalidValueError(shown(model, row), problem, { cause }));
        if (found.invalid++ < MOST_NAMED) found.problems.push(problem);
      }
      found.scanned++;
    }
  }

  for (const [table, models] of tables) {
    const cursor = getEntry(checkpoint, table);
    if (cursor === null) continue;
    const [rows, tempo] = [rowsOf(context, models, cursor, options), new Tempo()];
    try {
      await rows.open();
      while (await rows.fetch()) {
        await settleAll(Array.from({ length: WRITERS }, () => work(table, rows, tempo)));
        rows.passPage();
        checkpoint = withFindings({ ...checkpoint, [table]: rows.cursor ?? null }, found);
        await options.onProgress?.(progress());
      }
    } catch (error) {
      if (!(error instanceof Stalled)) throw error;
      error.message += " To resume, run the same command again, or pass this error's checkpoint to backfill.";
      throw conceal(error, 'checkpoint', checkpoint);
    } finally {
      await rows.stop();
    }
  }
  return progress();
}
