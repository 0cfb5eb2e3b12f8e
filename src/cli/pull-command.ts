import { InvalidArgumentError, type Command } from 'commander';
import { pull } from '../admin/pull/pull';
import { counted } from '../admin/counted';
import { action, EXIT, lastOnly, wholeNumber } from './run';
import { say, showProgress, warn } from './terminal';

const DEFAULT_SAMPLE = 1000;
const MAX_SAMPLE = 100_000;

function sampleSize(text: string): number {
  const size = wholeNumber(text);
  if (size > MAX_SAMPLE) throw new InvalidArgumentError(`It must be at most ${MAX_SAMPLE}.`);
  return size;
}

export function addPullCommand(program: Command): void {
  program
    .command('pull')
    .description('print strict classes for a live table, from its keys, its indexes and a sample of its items')
    .requiredOption('--table <name>', 'the table to read', lastOnly)
    .option('--sample <items>', 'the most items to read', sampleSize, DEFAULT_SAMPLE)
    .action(
      action<{ table: string; sample: number }>(async ({ options: { table, sample }, mapper, abortSignal }) => {
        const { source, warnings, isSound } = await pull(mapper(), table, {
          sample,
          abortSignal,
          onProgress: (items) => showProgress(counted(items, 'item'), items / sample),
        });
        say(source);
        for (const warning of warnings) warn(warning);
        return isSound ? 0 : EXIT.failed;
      }),
    );
}
