import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { backfill, type BackfillOptions, type BackfillProgress, type BackfillSample, type Duplicate } from '../admin';
import { counted } from '../admin/counted';
import { NO_ALLOW_DROP } from '../admin/backfill/backfill';
import { isOfEarlierRelease } from '../admin/backfill/checkpoint';
import { formatKey } from '../errors';
import { loadEncryption, loadModels } from './models';
import {
  action,
  EXIT,
  modelsOption,
  rateOption,
  segmentOption,
  unitsOption,
  type Invocation,
  type Segment,
} from './run';
import { say, showProgress, warn } from './terminal';

function withBase64(this: Record<string, unknown>, name: string, value: unknown): unknown {
  const given = this[name];
  return given instanceof Uint8Array ? Buffer.from(given).toString('base64') : value;
}

const sampleLines = ({ table, before, after }: BackfillSample) =>
  `${table}\n- ${JSON.stringify(before, withBase64)}\n+ ${JSON.stringify(after, withBase64)}`;

const duplicateLine = ({ table, key, unique, owner }: Duplicate) =>
  `Item ${formatKey(key)} of table ${table} has the same ${unique.join(' and ')} as ${formatKey(owner)}.`;

type Checkpoint = BackfillProgress['checkpoint'];

function readCheckpoint(file: string): Checkpoint | undefined {
  if (!existsSync(file)) return undefined;
  try {
    const { checkpoint } = JSON.parse(readFileSync(file, 'utf8')) as { checkpoint?: Checkpoint };
    if (checkpoint) return checkpoint;
  } catch {
    // It is reported below, like any other file that is not ours.
  }
  throw new Error(`${file} is not the checkpoint of a backfill. Name another file.`);
}

function saveCheckpoint(file: string, checkpoint: Checkpoint): void {
  writeFileSync(`${file}.part`, JSON.stringify({ checkpoint }), { mode: 0o600 });
  renameSync(`${file}.part`, file);
}

function summary({ scanned, updated, invalid, duplicateCount }: BackfillProgress, dryRun: boolean | undefined): string {
  const left = invalid ? ` Left ${invalid} that could not be updated.` : '';
  const duplicates = duplicateCount ? ` Found ${counted(duplicateCount, 'duplicate')}.` : '';
  return `Read ${counted(scanned, 'item')} and ${dryRun ? 'would update' : 'updated'} ${updated}.${left}${duplicates}`;
}

type Flags = Pick<BackfillOptions, 'rate' | 'readUnits' | 'writeUnits' | 'dryRun' | 'rewrite'> & {
  models: string;
  checkpoint?: string;
  segment?: Segment;
};

/** Resolves to the exit code. */
async function run({ options, mapper, abortSignal }: Invocation<Flags>): Promise<number> {
  const { rate, readUnits, writeUnits, dryRun, rewrite, segment } = options;
  const part = segment ? `.${segment.segment}-of-${segment.totalSegments}` : '';
  const file = options.checkpoint ?? `dynamapper-backfill${part}.json`;
  const checkpoint = dryRun ? undefined : readCheckpoint(file);
  if (checkpoint && !isOfEarlierRelease(checkpoint)) warn(`Resuming from ${file}. Remove it to start again.`);
  const types = await loadModels(options.models);
  const encryption = await loadEncryption(options.models, types);

  let listed = 0;
  function listDuplicates({ duplicates = [] }: BackfillProgress): void {
    for (const duplicate of duplicates.slice(listed)) warn(duplicateLine(duplicate));
    listed = duplicates.length;
  }
  const result = await backfill(mapper({ encryption }), types, {
    ...{ checkpoint, abortSignal, rate, readUnits, writeUnits, dryRun, rewrite, ...segment },
    onInvalidItem: ({ message }) => warn(message),
    onProgress(progress) {
      listDuplicates(progress);
      if (!dryRun) saveCheckpoint(file, progress.checkpoint);
      showProgress(`${progress.scanned} read, ${progress.updated} ${dryRun ? 'to update' : 'updated'}`);
    },
  });
  listDuplicates(result);
  for (const sample of result.samples ?? []) say(sampleLines(sample));
  say(summary(result, dryRun));
  if (!dryRun) rmSync(file, { force: true });
  return result.invalid || result.duplicateCount ? EXIT.failed : 0;
}

export function addBackfillCommand(program: Command): void {
  const command = program
    .command('backfill')
    .description('add index keys, computed values and claims to stored items, and upgrade and re-encrypt them')
    .addOption(modelsOption())
    .option(
      '--checkpoint <file>',
      'where to keep its place, so that the same command resumes (default: dynamapper-backfill.json)',
    )
    .option('--dry-run', 'count the items that would change, show a few before and after, and write nothing')
    .option(
      '--rewrite <name>',
      'an index key, computed value or getter whose stored values may change or go (repeatable)',
      (name, earlier: string[] = []) => [...earlier, name],
    )
    .addOption(new Option('--allow-drop').hideHelp())
    .addOption(segmentOption())
    .addOption(rateOption())
    .addOption(unitsOption('read'))
    .addOption(unitsOption('write'))
    .action(action<Flags>(run));
  command.on('option:allow-drop', () => command.error(`dynamapper: backfill has no --allow-drop. ${NO_ALLOW_DROP}`));
}
