import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { InvalidValueError } from '../../errors';
import { Stalled, Tempo } from '../../mapper/batches/tempo';
import { checkOptions } from '../../mapper/check-options';
import type { Context } from '../../mapper/context';
import type { DataMapper } from '../../mapper/data-mapper';
import type { Listed } from '../../mapper/option-names';
import { drain } from '../../mapper/pages/gather';
import { Rows } from '../../mapper/pages/rows';
import { toWire, type Properties } from '../../marshaller/item';
import type { MappedClass } from '../../schema/attribute-options';
import { modelOfClass } from '../../schema/model';
import { anywhere } from '../../schema/shape';
import { liveTable } from '../live-table';
import { noticesTo } from '../notices';
import { pacedContext, pacer, pageSizeFor, scanOf, type SegmentOptions, type TransferOptions } from '../pace';
import { openDestination } from './destination';
import { csvLines, isLeftOut, jsonLines } from './plain-lines';

/** The options of `exportTable`. */
export interface ExportOptions extends TransferOptions, SegmentOptions {
  /** How many parts of the table are read at once. The default is 4, or with `segment` only that one. */
  segments?: number | undefined;
  /** `estimate` is DynamoDB's count of the table's items, which lags by hours. It is 0 for a class. */
  onProgress?: ((progress: { items: number; estimate: number }) => void) | undefined;
  /** Is told what the file of a class leaves out. */
  onNotice?: ((message: string) => void) | undefined;
}

/** What is exported, and in which form. */
interface Source {
  type: unknown;
  estimate: number;
  head: string;
  /** Takes the rows of the current page. */
  textOf(rows: Rows): string | Promise<string>;
}

const isCsv = (name: string) => /\.csv(\.gz)?$/i.test(name);

/** A file is not to be named for a format that it does not have. */
function checkName(name: string, hasClass: boolean): void {
  const ending = /\.(xls[xmb]?|ods|numbers|tsv|parquet|xml|ya?ml|sql|ion|zip|zst|bz2|xz)(\.gz)?$/i.exec(name)?.[1];
  if (ending)
    throw new InvalidValueError(
      name,
      `An export cannot write .${ending}. End the name in .jsonl or .csv, with or without .gz.`,
    );
  if (isCsv(name) && !hasClass)
    throw new InvalidValueError(name, 'CSV needs a class, as --model gives. For DynamoDB JSON, end the name in .json.');
}

/** Leaves both JSON and CSV open, so that no reader takes what came before for whole. */
const CUT_SHORT = '\n"The export failed here.\n';

async function tableSource(context: Context, table: string, options: ExportOptions): Promise<Source> {
  const { type, description } = await liveTable(context, table, options.abortSignal);
  function textOf(rows: Rows): string {
    let text = '';
    while (rows.buffered) text += `${JSON.stringify({ Item: toWire(rows.takeRow().row) })}\n`;
    return text;
  }
  return { type, estimate: description.ItemCount ?? 0, head: '', textOf };
}

function classSource(type: unknown, name: string, { onNotice = () => {} }: ExportOptions): Source {
  const model = modelOfClass(type);
  const notice = noticesTo(onNotice);
  const lines = isCsv(name) ? csvLines(model, notice) : jsonLines(model);
  const hidesMembers = anywhere((options) => options.hidden);
  const absent = model.shape.fields.filter((field) => isLeftOut(field) || hidesMembers(field.type));
  if (absent.length)
    notice(
      `Hidden and encrypted values are left out (${absent.map(({ property }) => property).join(', ')}). For a backup, export the table and not the class.`,
    );
  async function textOf(rows: Rows): Promise<string> {
    const instances: Properties[] = [];
    await drain(rows, instances);
    return lines.of(instances);
  }
  return { type, estimate: 0, head: lines.head, textOf };
}

async function openRows(context: Context, table: unknown, name: string, options: ExportOptions) {
  const { abortSignal } = options;
  const source =
    typeof table === 'string' ? await tableSource(context, table, options) : classSource(table, name, options);
  const scan = scanOf(options, options.segments ?? 4);
  const pageSize = pageSizeFor(options, scan.segments ?? 1);
  const rows = new Rows(context, {
    operation: 'Scan',
    types: source.type,
    segments: scan.segments,
    tempo: new Tempo(),
    options: { ...scan.options, abortSignal, pageSize, readConsistency: 'strong' },
  });
  await rows.open();
  return { source, rows };
}

/**
 * Writes every item of a table to a file, as lines of DynamoDB JSON. Given a class, it writes the plain form of its
 * instances: as CSV if the name ends in `.csv`, and otherwise as JSON Lines. A name that ends in `.gz` is gzipped. A file
 * appears only when it is complete, and a stream that is cut short ends inside a line. Writes that are made meanwhile may or may not be in it.
 *
 * @example
 * ```ts
 * await exportTable(mapper, Customer, 'customers.csv');
 * ```
 */
export async function exportTable(
  mapper: DataMapper,
  table: string | MappedClass<object>,
  file: string | NodeJS.WritableStream,
  options: ExportOptions = {},
): Promise<{ items: number }> {
  checkOptions('exportTable', options satisfies Listed<'exportTable', typeof options>);
  const context = pacedContext(mapper, options);
  const { abortSignal } = options;
  const pace = pacer(options);
  const name = typeof file === 'string' ? file : '';
  checkName(name, typeof table !== 'string');
  const { source, rows } = await openRows(context, table, name, options).catch((error: unknown) => {
    if (typeof file !== 'string') file.write(CUT_SHORT);
    throw error;
  });

  async function* lines() {
    // The end of a page waits for the next, so that even a process that is killed leaves its last line open.
    let held = source.head;
    try {
      while (await rows.fetch()) {
        const text = held + (await source.textOf(rows));
        await pace(rows.chunk!.rows.length);
        held = text.slice(-2);
        if (text.length > 2) yield text.slice(0, -2);
        options.onProgress?.({ items: rows.count, estimate: source.estimate });
      }
    } catch (error) {
      yield CUT_SHORT;
      throw error;
    }
    yield held;
  }

  const destination = await openDestination(file as string | Writable, abortSignal);
  const texts = lines();
  try {
    await (/\.gz$/i.test(name)
      ? pipeline(texts, createGzip(), destination.stream)
      : pipeline(texts, destination.stream));
    await destination.commit();
    return { items: rows.count };
  } catch (error) {
    if (error instanceof Stalled)
      error.message += ` ${name || 'The export'} was not written. To resume, run the export again.`;
    throw error;
  } finally {
    await texts.return();
    await rows.stop();
    await destination.release();
  }
}
