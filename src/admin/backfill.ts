import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { conceal, ConditionFailedError, InvalidValueError, messageOf } from '../errors';
import { checkConstructible } from '../marshaller/construct';
import { withoutSecrets } from '../marshaller/redact';
import { settleAll } from '../lifecycle/waiting';
import { Stalled, Tempo } from '../mapper/batches/tempo';
import { checkOptions } from '../mapper/check-options';
import type { DataMapper } from '../mapper/data-mapper';
import type { Listed } from '../mapper/option-names';
import { Rows } from '../mapper/pages/rows';
import { modelsByTable } from '../mapper/tables';
import { describeTarget, targetOfRow, type Target } from '../mapper/target';
import { ownerBehind } from '../features/unique/claims';
import { getEntry, type Item } from '../marshaller/item';
import { advanced, invalidBefore, openCheckpoint } from './backfill-checkpoint';
import { checkKeyTypes, isKeyTypeError, NEW_INDEX } from './backfill-key-types';
import { RowBackfill } from './backfill-row';
import { checkTable } from './live-table';
import { pacedContext, pacer, pageSizeFor, scanOf, type SegmentOptions, type TransferOptions } from './pace';
import { type Classes } from './tables/apply';
import { keysOf } from '../features/features';

/** An item whose unique value another item has claimed. */
export interface Duplicate {
  table: string;
  key: Record<string, AttributeValue>;
  /** The properties that hold the value. */
  unique: string[];
  /** The key of the other item. */
  owner: Record<string, AttributeValue>;
}

/** An item that a dry run would change. Encrypted attributes are left out. */
export interface BackfillSample {
  table: string;
  before: Record<string, AttributeValue>;
  after: Record<string, AttributeValue>;
}

/** The counts of a backfill, and its place. */
export interface BackfillProgress {
  scanned: number;
  /** In a dry run, the items that would be. */
  updated: number;
  /** Items that `onInvalidItem` was told of, in the runs that this one resumes too. */
  invalid: number;
  /** The items that got no claim for a value. Set if a class has unique values, but not in a dry run. */
  duplicates?: Duplicate[];
  /** In a dry run, the first few items that would change. */
  samples?: BackfillSample[];
  /** JSON data that the `checkpoint` option resumes from, with the same classes and endpoint. */
  checkpoint: Record<string, string | null>;
}

/** The options of `backfill`. */
export interface BackfillOptions extends TransferOptions, SegmentOptions {
  checkpoint?: BackfillProgress['checkpoint'] | undefined;
  /** Counts the items that need a write, and writes nothing. */
  dryRun?: boolean | undefined;
  /** Also changes the items that are otherwise left, since an index key or a computed attribute may alone hold a value. */
  allowDrop?: boolean | undefined;
  /** Called when all the items of a page are done. It is awaited, so it can save the checkpoint. */
  onProgress?: ((progress: BackfillProgress) => unknown) | undefined;
  /** Is told of each item that cannot be upgraded, or whose keys cannot be derived, which is then left. Without it, the backfill stops there. */
  onInvalidItem?: ((error: InvalidValueError) => unknown) | undefined;
}

const SEGMENTS = 4;
const WRITERS = 8;
const PAGE_SIZE = 500;
const SAMPLES = 3;

/**
 * Brings every stored item in line with its class: its upgrades, entity, required defaults, computed attributes, index
 * keys, claims of unique values, and encryption key. It raises no version, runs no hook and never overwrites a
 * concurrent write.
 */
export async function backfill(
  mapper: DataMapper,
  types: Classes,
  options: BackfillOptions = {},
): Promise<BackfillProgress> {
  checkOptions('backfill', options satisfies Listed<'backfill', typeof options>);
  const context = pacedContext(mapper, options);
  const { abortSignal, onInvalidItem, dryRun = false } = options;
  const pace = pacer(options);
  const tables = await modelsByTable(context, types, abortSignal);
  const all = [...tables.values()].flat();
  for (const model of all) {
    checkConstructible(model);
    await keysOf(context).require(model, abortSignal);
  }
  const checkpoint = await openCheckpoint(context, tables, options);
  const progress: BackfillProgress = { scanned: 0, updated: 0, invalid: invalidBefore(checkpoint), checkpoint };
  if (dryRun) progress.samples = [];
  else if (all.some(({ unique }) => unique.length)) progress.duplicates = [];

  /** Lists an item that a write was refused for, and passes any other error on. */
  const listDuplicate =
    ({ table, key }: Target) =>
    (error: unknown) => {
      if (!(error instanceof ConditionFailedError) || !error.unique) throw error;
      progress.duplicates!.push({ table, key, unique: error.unique, owner: ownerBehind(error)! });
      return undefined;
    };

  async function previewRow(target: Target, row: Item, tempo: Tempo): Promise<void> {
    const { model, table } = target;
    const work = new RowBackfill(context, target, row, tempo, options);
    const cleared = await work.dropStaleKeys();
    const after = (await work.preview()) ?? cleared;
    if (after) checkKeyTypes(await context.descriptions.get(table, abortSignal), row, after);
    if (after || (await Promise.all(model.unique.map((each) => work.lacksClaim(each)))).includes(true))
      progress.updated++;
    if (after && progress.samples!.length < SAMPLES)
      progress.samples!.push({ table, before: withoutSecrets(model, row), after: withoutSecrets(model, after) });
  }

  async function backfillRow(target: Target, row: Item, tempo: Tempo): Promise<void> {
    const work = new RowBackfill(context, target, row, tempo, options);
    const isCleared = !!(await work.dropStaleKeys());
    const isRefreshed = await work.refresh().catch(listDuplicate(target));
    if (isRefreshed === undefined) return;
    let isClaimed = false;
    for (const constraint of target.model.unique)
      isClaimed = !!(await work.claim(constraint, isRefreshed).catch(listDuplicate(target))) || isClaimed;
    if (isCleared || isRefreshed || isClaimed) progress.updated++;
  }

  for (const [table, models] of tables) {
    const cursor = getEntry(progress.checkpoint, table);
    if (cursor === null) continue;
    // Its own writes fail on such a table, so a backfill that may not describe it loses nothing.
    await checkTable(context, table, models, abortSignal, () => undefined);
    const scan = scanOf(options, SEGMENTS);
    const pageSize = Math.min(PAGE_SIZE, pageSizeFor(options, scan.segments ?? 1) ?? PAGE_SIZE);
    const rows = new Rows(context, {
      operation: 'Scan',
      types: models.map(({ shape }) => shape.type),
      segments: scan.segments,
      tempo: new Tempo(),
      options: { ...scan.options, cursor, pageSize, abortSignal, readConsistency: 'strong' },
    });

    const tempo = new Tempo();
    const work = async () => {
      while (rows.buffered) {
        const { row, model } = rows.takeRow();
        const target = targetOfRow(model, table, row);
        await pace(1);
        try {
          await (dryRun ? previewRow : backfillRow)(target, row, tempo);
        } catch (error) {
          const isOfIndex = isKeyTypeError(error);
          if (!(error instanceof InvalidValueError || isOfIndex)) throw error;
          const located = new InvalidValueError(
            withoutSecrets(model, row),
            `${describeTarget(target)} cannot be backfilled. ${messageOf(error)}${isOfIndex ? `. ${NEW_INDEX}` : ''}`,
            { cause: error },
          );
          if (!onInvalidItem) throw located;
          await onInvalidItem(located);
          progress.invalid++;
        }
        progress.scanned++;
      }
    };

    try {
      await rows.open();
      while (await rows.fetch()) {
        await settleAll(Array.from({ length: WRITERS }, work));
        rows.passPage();
        progress.checkpoint = advanced(progress.checkpoint, table, rows.cursor, progress.invalid);
        await options.onProgress?.({ ...progress });
      }
    } catch (error) {
      if (!(error instanceof Stalled)) throw error;
      error.message += " To resume, run the same command again, or pass this error's checkpoint to backfill.";
      throw conceal(error, 'checkpoint', progress.checkpoint);
    } finally {
      await rows.stop();
    }
  }
  return progress;
}
