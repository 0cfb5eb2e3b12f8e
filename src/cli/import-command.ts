import { InvalidArgumentError, Option, type Command } from 'commander';
import { importTable, type ImportOptions } from '../admin';
import { counted } from '../admin/counted';
import { offsetMinutes } from '../admin/import/dates';
import { DOUBTS } from '../admin/import/reading';
import { loadEncryption, loadModels } from './models';
import { action, EXIT, lastOnly, rateOption, unitsOption } from './run';
import { say, showProgress, warn } from './terminal';

const FOR_A_CLASS = [
  'dateOrder',
  'decimal',
  'epoch',
  'utcOffset',
  'ignoreUnknown',
  'keepTimestamps',
  'generateKeys',
  'null',
  'footer',
  'escape',
] as const;

function utcOffset(text: string): string {
  if (offsetMinutes(text) === undefined) throw new InvalidArgumentError('It must look like +01:00.');
  return text;
}

function rowCount(text: string): number {
  if (!/^\d{1,6}$/.test(text)) throw new InvalidArgumentError('It must be a count of rows.');
  return Number(text);
}

function doubts(text: string, earlier: string[] = []): string[] {
  const given = text.split(',');
  if (!given.every((each) => DOUBTS.includes(each as never)))
    throw new InvalidArgumentError(`It takes ${DOUBTS.join(', ')}.`);
  return [...earlier, ...given];
}

export function addImportCommand(program: Command): void {
  program
    .command('import')
    .description('add the items of files to a table: DynamoDB JSON, or with --model JSON, JSON Lines or CSV')
    .argument('<files...>', 'files, gzipped or not, the folder of an export to S3, or - for standard input')
    .option('--table <name>', "the table to write to (with --model, the default is the class's)", lastOnly)
    .option('--model <file#Class>', 'read plain data through the types and rules of this class', lastOnly)
    .option('--overwrite', 'replace the items that are stored under the same keys, and apply deletions')
    .option('--dry-run', 'check the files and write nothing')
    .addOption(rateOption())
    .addOption(unitsOption('write'))
    .option('--encoding <name>', 'for a file that is not UTF-8, such as windows-1252')
    .option('--accept <doubts>', `go on in spite of: ${DOUBTS.join(', ')}`, doubts)
    .option('--null <text>', 'the text of a cell that has no value, such as NULL')
    .option('--footer <rows>', 'leave out so many rows at the end of a CSV file', rowCount)
    .addOption(new Option('--escape <style>', 'for a CSV file that writes a quote as \\"').choices(['backslash']))
    .addOption(new Option('--date-order <order>', 'settles dates such as 03/04/2026').choices(['dmy', 'mdy']))
    .addOption(new Option('--decimal <mark>', 'settles numbers such as 1,234').choices(['point', 'comma']))
    .addOption(new Option('--epoch <unit>', 'settles dates such as 86400000').choices(['seconds', 'millis']))
    .option('--utc-offset <offset>', 'for dates that name no zone, such as +01:00 (default: UTC)', utcOffset)
    .option('--ignore-unknown', 'leave out columns and properties that the class does not map')
    .option('--keep-timestamps', 'store the timestamps that rows have, in place of the present time')
    .option('--generate-keys', 'let the class generate keys that rows lack (a second run stores them again)')
    .action(
      action<ImportOptions & { table?: string; model?: string }>(async ({ options, args, mapper, abortSignal }) => {
        const types = options.model ? await loadModels(options.model) : [];
        const target = types[0] ?? options.table;
        if (!target || types.length > 1) {
          warn(
            `dynamapper: ${target ? `name one class, as in --model ${options.model}#${types[0]!.name}` : 'import needs --table or --model'}.`,
          );
          return EXIT.usage;
        }
        const idle = FOR_A_CLASS.find((name) => !options.model && options[name] !== undefined);
        if (idle) {
          warn(`dynamapper: --${idle.replace(/[A-Z]/g, '-$&').toLowerCase()} needs --model.`);
          return EXIT.usage;
        }
        const { dryRun, overwrite, accept, rate, writeUnits, encoding } = options;
        const ofClass = Object.fromEntries(FOR_A_CLASS.map((name) => [name, options[name]]));
        const encryption = options.model ? await loadEncryption(options.model, types) : undefined;
        const own = mapper({ table: options.table, encryption });
        const { differing } = await importTable(own, target, args, {
          ...ofClass,
          ...{ dryRun, overwrite, accept, rate, writeUnits, encoding, abortSignal },
          onNotice: warn,
          onProgress: ({ items, fraction }) => showProgress(items ? counted(items, 'item') : 'Checking', fraction),
          onFile: (file, { items, deleted, left = 0 }) => {
            const deletions = deleted ? `, of which ${deleted} were deletions` : '';
            const stayed = left ? `, and left ${left} whose keys have items already` : '';
            say(
              `${dryRun ? 'Checked' : 'Imported'} ${counted(items - left, 'item')} from ${file}${deletions}${stayed}.`,
            );
          },
        });
        if (!differing) return 0;
        warn(
          `dynamapper: the input differs from ${counted(differing, 'stored item')}. To replace what is stored, pass --overwrite.`,
        );
        return EXIT.failed;
      }),
    );
}
