import { PassThrough, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { warnOnce } from '../../errors';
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
import { liveTable } from '../live-table';
import { noticesTo } from '../notices';
import { pacedContext, pacer, pageSizeFor, scanOf, type SegmentOptions, type TransferOptions } from '../pace';
import { openDestination } from './destination';
import { announceLossesOfItem, currentItem, losesTypes, lossesOf, LOST_TYPES } from './losses';
import { csvLines, jsonLines } from './plain-lines';
import { announceRoundTrip } from './round-trip';
import { keysOf } from '../../features/features';

/** The options of `exportTable`. */
export interface ExportOptions extends TransferOptions, SegmentOptions {
  /** How many parts of the table are read at once. The default is 4, or with `segment` only that one. */
  segments?: number | undefined;
  /** `estimate` is DynamoDB's count of the table's items, which lags by hours. It is 0 for a class. */
  onProgress?: ((progress: { items: number; estimate: number }) => void) | undefined;
  /** Is told what the file will lack. Without it, that is a warning of the process. */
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

async function tableSource(context: Context, table: string, name: string, options: ExportOptions): Promise<Source> {
  const { type, description } = await liveTable(context, table, options.abortSignal);
  if (isCsv(name))
    (options.onNotice ?? warnOnce)(`${name} will hold DynamoDB JSON. CSV needs a class, as --model gives.`);
  function textOf(rows: Rows): string {
    let text = '';
    while (rows.buffered) text += `${JSON.stringify({ Item: toWire(rows.takeRow().row) })}\n`;
    return text;
  }
  return { type, estimate: description.ItemCount ?? 0, head: '', textOf };
}

function classSource(context: Context, type: unknown, name: string, { onNotice = warnOnce }: ExportOptions): Source {
  const model = modelOfClass(type);
  const notice = noticesTo(onNotice);
  const lines = isCsv(name) ? csvLines(model, notice) : jsonLines(model, notice);
  for (const loss of lossesOf(model)) notice(loss);
  async function textOf(rows: Rows): Promise<string> {
    const instances: Properties[] = [];
    await drain(rows, instances);
    for (const [at, instance] of instances.entries()) {
      const item = currentItem(model, keysOf(context).cipher, rows.chunk!.items[at]!);
      const isUntyped = losesTypes(model.root, instance);
      if (isUntyped) notice(LOST_TYPES);
      announceRoundTrip(model, item, instance, announceLossesOfItem(model, item, notice) || isUntyped, notice);
    }
    return lines.of(instances);
  }
  return { type, estimate: 0, head: lines.head, textOf };
}

/**
 * Writes every item of a table to a file, as lines of DynamoDB JSON. Given a class, it writes the plain form of its
 * instances: as CSV if the name ends in `.csv`, and otherwise as JSON Lines. A name that ends in `.gz` is gzipped. A file
 * appears only when it is complete. Writes that are made meanwhile may or may not be in it.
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
  const source =
    typeof table === 'string'
      ? await tableSource(context, table, name, options)
      : classSource(context, table, name, options);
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

  async function* lines() {
    yield source.head;
    while (await rows.fetch()) {
      const text = await source.textOf(rows);
      await pace(rows.chunk!.rows.length);
      yield text;
      options.onProgress?.({ items: rows.count, estimate: source.estimate });
    }
  }

  const destination = await openDestination(file as string | Writable, abortSignal);
  const texts = lines();
  try {
    await pipeline(texts, /\.gz$/i.test(name) ? createGzip() : new PassThrough(), destination.stream);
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
