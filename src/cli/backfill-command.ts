import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { backfill, type BackfillOptions, type BackfillProgress, type BackfillSample, type Duplicate } from '../admin';
import { counted } from '../admin/counted';
import { OutdatedCheckpoint } from '../admin/backfill-checkpoint';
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

/** What the checkpoint's file holds. */
interface Saved {
  checkpoint?: BackfillProgress['checkpoint'];
  /** What was said of the first items that were left, to say again. */
  problems: string[];
  duplicates: number;
}

const MOST_PROBLEMS = 1000;
const fromStart = (): Saved => ({ problems: [], duplicates: 0 });

function readSaved(file: string): Saved {
  if (!existsSync(file)) return fromStart();
  try {
    const saved = JSON.parse(readFileSync(file, 'utf8')) as Partial<Saved>;
    const { checkpoint, problems = [], duplicates } = saved;
    if (checkpoint)
      return {
        checkpoint,
        problems: problems.map(String),
        duplicates: typeof duplicates === 'number' ? duplicates : 0,
      };
  } catch {
    // It is reported below, like any other file that is not ours.
  }
  throw new Error(`${file} is not the checkpoint of a backfill. Name another file.`);
}

function save(file: string, saved: Saved): void {
  writeFileSync(`${file}.part`, JSON.stringify(saved), { mode: 0o600 });
  renameSync(`${file}.part`, file);
}

type Flags = Pick<BackfillOptions, 'rate' | 'readUnits' | 'writeUnits' | 'dryRun' | 'allowDrop'> & {
  models: string;
  checkpoint?: string;
  segment?: Segment;
};

/** Resolves to the exit code. */
async function sweep(
  { options, mapper, abortSignal }: Invocation<Flags>,
  file: string,
  before: Saved,
): Promise<number> {
  const { rate, readUnits, writeUnits, dryRun, allowDrop, segment } = options;
  const types = await loadModels(options.models);
  const encryption = await loadEncryption(options.models, types);
  const problems = [...before.problems];
  const report = (problem: string) => {
    warn(problem);
    if (problems.length < MOST_PROBLEMS) problems.push(problem);
  };
  let listed = 0;
  const {
    scanned,
    updated,
    invalid,
    samples = [],
  } = await backfill(mapper({ encryption }), types, {
    ...{ checkpoint: before.checkpoint, abortSignal, rate, readUnits, writeUnits, dryRun, allowDrop, ...segment },
    onInvalidItem: ({ message }) => report(message),
    onProgress({ checkpoint, duplicates = [], ...counts }) {
      for (const duplicate of duplicates.slice(listed)) report(duplicateLine(duplicate));
      listed = duplicates.length;
      if (!dryRun) save(file, { checkpoint, problems, duplicates: before.duplicates + listed });
      showProgress(`${counts.scanned} read, ${counts.updated} ${dryRun ? 'to update' : 'updated'}`);
    },
  });
  if (!dryRun) rmSync(file, { force: true });
  for (const problem of before.problems) warn(`Before the interruption: ${problem}`);
  for (const sample of samples) say(sampleLines(sample));
  const duplicates = before.duplicates + listed;
  say(
    `Read ${counted(scanned, 'item')} and ${dryRun ? 'would update' : 'updated'} ${updated}.${invalid ? ` Left ${invalid} that could not be updated.` : ''}${duplicates ? ` Found ${counted(duplicates, 'duplicate')}.` : ''}`,
  );
  return invalid || duplicates ? EXIT.failed : 0;
}

export function addBackfillCommand(program: Command): void {
  program
    .command('backfill')
    .description(
      'bring stored items in line with their classes: upgrades, defaults, derived keys, claims and encryption',
    )
    .addOption(modelsOption())
    .option(
      '--checkpoint <file>',
      'where to keep its place, so that the same command resumes (default: dynamapper-backfill.json)',
    )
    .option('--dry-run', 'count the items that would change, show a few before and after, and write nothing')
    .option('--allow-drop', 'replace or remove index keys and computed values that may be the only copy of a value')
    .addOption(segmentOption())
    .addOption(rateOption())
    .addOption(unitsOption('read'))
    .addOption(unitsOption('write'))
    .action(
      action<Flags>(async (invocation) => {
        const { segment, dryRun, checkpoint } = invocation.options;
        const file =
          checkpoint ?? `dynamapper-backfill${segment ? `.${segment.segment}-of-${segment.totalSegments}` : ''}.json`;
        const saved = dryRun ? fromStart() : readSaved(file);
        if (saved.checkpoint) warn(`Resuming from ${file}. Remove it to start again.`);
        try {
          return await sweep(invocation, file, saved);
        } catch (error) {
          if (!(error instanceof OutdatedCheckpoint)) throw error;
          warn(`The classes have changed since ${file} was made, so the backfill starts again.`);
          return sweep(invocation, file, fromStart());
        }
      }),
    );
}
