import { fstatSync, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { paginateListTables } from '@aws-sdk/client-dynamodb';
import { Option, type Command } from 'commander';
import { exportTable, type ExportOptions } from '../admin';
import { counted } from '../admin/counted';
import type { DataMapper, MappedClass } from '../index';
import { loadEncryption, loadModels } from './models';
import {
  action,
  EXIT,
  lastOnly,
  rateOption,
  segmentCount,
  segmentOption,
  unitsOption,
  type Invocation,
  type Segment,
} from './run';
import { isClosedPipe, output, say, showProgress, warn } from './terminal';

type Flags = Pick<ExportOptions, 'segments' | 'rate' | 'readUnits'> & {
  table?: string;
  model?: string;
  all?: boolean;
  out: string;
  segment?: Segment;
  prefix?: string;
};

const isStandardOutput = (path: string) => /^(-|\/dev\/stdout|\/dev\/fd\/1)$/.test(path);

/** A link may lead there too. */
function reachesStandardOutput(path: string): boolean {
  const [file, own] = [statSync(path, { throwIfNoEntry: false }), fstatSync(1)];
  return file?.dev === own.dev && file.ino === own.ino;
}

async function exportOne(
  { options, abortSignal }: Invocation<Flags>,
  mapper: DataMapper,
  source: string | MappedClass<object>,
  out: string,
): Promise<void> {
  const { segments, rate, readUnits, segment } = options;
  const isPiped = isStandardOutput(out);
  try {
    const { items } = await exportTable(mapper, source, isPiped ? output() : out, {
      ...{ segments, rate, readUnits, abortSignal, ...segment },
      onNotice: warn,
      onProgress: ({ items: done, estimate }) =>
        showProgress(counted(done, 'item'), done <= estimate && !segment ? done / estimate : undefined),
    });
    (isPiped || reachesStandardOutput(out) ? warn : say)(
      `Exported ${counted(items, 'item')}${isPiped ? '' : ` to ${out}`}.`,
    );
  } catch (error) {
    // Whoever reads the output has seen enough.
    if (!isPiped || !isClosedPipe(error)) throw error;
  }
}

/** Each file is named for its table without the prefix, as `import --table` takes it. */
async function exportAll(invocation: Invocation<Flags>): Promise<void> {
  const { options, client, mapper, abortSignal } = invocation;
  const { prefix = '', out, segment } = options;
  const names: string[] = [];
  for await (const { TableNames = [] } of paginateListTables({ client: client() }, {}, { abortSignal }))
    names.push(...TableNames.filter((name) => name.startsWith(prefix) && name !== prefix));
  if (!names.length) throw new Error(`There is no table${prefix && ` with the prefix ${prefix}`}. Check the Region.`);
  mkdirSync(out, { recursive: true });
  const part = segment ? `.${segment.segment}-of-${segment.totalSegments}` : '';
  for (const name of names.map((each) => each.slice(prefix.length)))
    await exportOne(invocation, mapper(), name, join(out, `${name}${part}.json.gz`));
}

function usageProblem({ table, model, all, out }: Flags): string | undefined {
  if (!table && !model && !all) return 'export needs --table, --model or --all';
  return all && isStandardOutput(out) ? 'with --all, --out names a folder' : undefined;
}

export function addExportCommand(program: Command): void {
  program
    .command('export')
    .description('write a table to a file of DynamoDB JSON lines, or with --model its instances as CSV or JSON Lines')
    .option('--table <name>', "the table to read (with --model, the default is the class's)", lastOnly)
    .option(
      '--model <file#Class>',
      'write the plain form of this class: CSV if --out ends in .csv, else JSON Lines',
      lastOnly,
    )
    .addOption(
      new Option('--all', 'write every table, or every one with the prefix, into the folder --out').conflicts([
        'table',
        'model',
      ]),
    )
    .requiredOption('--out <file>', 'the file to write, gzipped if it ends in .gz, or - for standard output')
    .addOption(
      new Option('--segments <count>', 'how many parts of the table to read at once (default: 4)')
        .argParser(segmentCount)
        .conflicts('segment'),
    )
    .addOption(segmentOption())
    .addOption(rateOption())
    .addOption(unitsOption('read'))
    .action(
      action<Flags>(async (invocation) => {
        const { options, mapper } = invocation;
        const { table, model, out } = options;
        const types = model ? await loadModels(model) : [];
        const problem =
          types.length > 1 ? `name one class, as in --model ${model}#${types[0]!.name}` : usageProblem(options);
        if (problem) {
          warn(`dynamapper: ${problem}.`);
          return EXIT.usage;
        }
        if (options.all) await exportAll(invocation);
        else if (!model) await exportOne(invocation, mapper(), table!, out);
        else
          await exportOne(
            invocation,
            mapper({ table, encryption: await loadEncryption(model, types) }),
            types[0]!,
            out,
          );
        return 0;
      }),
    );
}
