import { InvalidArgumentError, Option, type Command } from 'commander';
import { importTable, type ImportOptions } from '../admin';
import { counted } from '../admin/counted';
import { offsetMinutes } from '../admin/import/spelled-date';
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
] as const;

function utcOffset(text: string): string {
  if (offsetMinutes(text) === undefined) throw new InvalidArgumentError('It must look like +01:00.');
  return text;
}

export function addImportCommand(program: Command): void {
  program
    .command('import')
    .description('put the items of files into a table: DynamoDB JSON, or with --model JSON, JSON Lines or CSV')
    .argument('<files...>', 'files, gzipped or not, the folder of an export to S3, or - for standard input')
    .option('--table <name>', "the table to write to (with --model, the default is the class's)", lastOnly)
    .option('--model <file#Class>', 'read plain data through the types and rules of this class', lastOnly)
    .option('--dry-run', 'check the files and write nothing')
    .addOption(rateOption())
    .addOption(unitsOption('write'))
    .option('--encoding <name>', 'for a code page other than Windows-1252')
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
        const { dryRun, rate, writeUnits, encoding } = options;
        const ofClass = Object.fromEntries(FOR_A_CLASS.map((name) => [name, options[name]]));
        const idle = FOR_A_CLASS.filter((name) => !options.model && options[name] !== undefined);
        for (const name of idle)
          warn(`--${name.replace(/[A-Z]/g, '-$&').toLowerCase()} has no effect without --model.`);
        const encryption = options.model ? await loadEncryption(options.model, types) : undefined;
        const own = mapper({ table: options.table, encryption });
        await importTable(own, target, args, {
          ...ofClass,
          dryRun,
          rate,
          writeUnits,
          encoding,
          abortSignal,
          onNotice: warn,
          onProgress: ({ items, fraction }) => showProgress(counted(items, 'item'), fraction),
          onFile: (file, { items, deleted }) =>
            say(
              `${dryRun ? 'Checked' : 'Imported'} ${counted(items, 'item')} from ${file}${deleted ? `, of which ${deleted} were deletions` : ''}.`,
            ),
        });
        return 0;
      }),
    );
}
