import { BatchIncompleteError, InvalidSchemaError, messageOf, ValidationError } from '../../errors';
import { BatchRun, Unprocessed, type Job } from '../../mapper/batches/engine';
import { Stalled, Tempo } from '../../mapper/batches/tempo';
import { writeJob, type WriteEntry } from '../../mapper/batches/write-job';
import { checkOptions } from '../../mapper/check-options';
import type { DataMapper } from '../../mapper/data-mapper';
import type { Listed } from '../../mapper/option-names';
import type { MappedClass } from '../../schema/attribute-options';
import { modelOfClass, stored } from '../../schema/model';
import { pacedContext, pacer, type TransferOptions } from '../pace';
import { flattened } from './flattened';
import { ImportError, LineError } from './import-error';
import { filesOf, nameOfInput, withRegularFile, type InputFile } from './inputs';
import type { SourceRecord } from './json-records';
import { modelSource, type ModelOptions } from './model-writes';
import { checkTable } from '../live-table';
import { noticesTo, type Notice } from '../notices';
import { rawSource, type Source } from './raw-writes';
import { RepeatedKeys } from './repeated-keys';
import { TextFile } from './text';

/** The options of `importTable`. Those for dates, numbers, unknown names and keys apply only with a class. */
export interface ImportOptions extends TransferOptions, ModelOptions {
  /** Checks the file and writes nothing. */
  dryRun?: boolean | undefined;
  /** For a file with no byte-order mark that is neither UTF-8, UTF-16 nor Windows-1252. */
  encoding?: string | undefined;
  /** `fraction` is how much of the file has been read. */
  onProgress?: ((progress: { items: number; fraction: number }) => void) | undefined;
  /** Is told, once each, what the import inferred, dropped or merged. */
  onNotice?: ((message: string) => void) | undefined;
  /** Is told of each path that was given, once all of it is imported. */
  onFile?: ((file: string, result: ImportResult) => void) | undefined;
}

/** What an import did, or with `dryRun` would do. */
export interface ImportResult {
  items: number;
  /** How many of the items were deletions, which an incremental export or a batch may hold. */
  deleted: number;
}

type WriteJob = Omit<Job<WriteEntry>, 'prepare'>;

/** The same job, at the speed that the table takes. */
function adapting(job: WriteJob): WriteJob {
  const tempo = new Tempo();
  return {
    ...job,
    send(entries, signal, stopped) {
      const send = async () => {
        const left = await job.send(entries, signal, stopped);
        if (left.length === entries.length) throw new Unprocessed('it left all entries unprocessed');
        return left;
      };
      return tempo.run(send, stopped, (left) => left.length > 0);
    },
  };
}

/** The same job, whose errors name the line of a write that was sent alone and broke a rule. */
const naming = (job: WriteJob, lines: WeakMap<WriteEntry, number>): WriteJob => ({
  ...job,
  send: (entries, signal, stopped) =>
    job.send(entries, signal, stopped).catch((error: unknown) => {
      const line = error instanceof ValidationError && lines.get(entries[0]!);
      throw line ? new LineError(line, error.message, error) : error;
    }),
});

/** The write for a record. Its faults name its line. */
function writeAt(source: Source, record: SourceRecord): WriteEntry | Promise<WriteEntry> {
  const fail = (error: unknown) => {
    throw error instanceof InvalidSchemaError ? error : new LineError(record.line, messageOf(error), error);
  };
  try {
    const write = source.writeOf(record);
    return write instanceof Promise ? write.catch(fail) : write;
  } catch (error) {
    return fail(error);
  }
}

/** What an error says of the items that were written before it, `earlier` of them from other files. */
function sequelOf(written: number, earlier: number, failure: unknown, { generateKeys }: ImportOptions): string {
  const again = generateKeys
    ? 'Their keys were generated, so remove those rows before running it again.'
    : 'Running the import again is safe.';
  if (!written) return `No items were written.${failure instanceof Stalled ? ` ${again}` : ''}`;
  const share = earlier ? `, ${earlier} of them from earlier files` : '';
  return `${written} ${written === 1 ? 'item was' : 'items were'} written${share}. ${again}`;
}

/**
 * Puts the items of a file into a table. Given a table's name it reads DynamoDB JSON, exactly. Given a class it reads
 * JSON, JSON Lines or CSV through the class's types and rules. At a bad line it writes all the lines before it, and
 * rejects with `ImportError`. A path may also be the folder of an export to S3, or `-` for standard input.
 *
 * @example
 * ```ts
 * await importTable(mapper, Customer, 'customers.csv', { dateOrder: 'dmy' });
 * ```
 */
export async function importTable(
  mapper: DataMapper,
  target: string | MappedClass<object>,
  paths: string | readonly string[],
  options: ImportOptions = {},
): Promise<ImportResult> {
  checkOptions('importTable', options satisfies Listed<'importTable', typeof options>);
  const context = pacedContext(mapper, options);
  const { abortSignal, dryRun, onProgress } = options;
  const model = typeof target === 'string' ? undefined : stored(modelOfClass(target));
  const pace = pacer(options);
  const size = Math.min(25, options.rate ?? 25);
  const notice = noticesTo((message) => options.onNotice?.(message));
  const keys = new RepeatedKeys(notice);
  const checkedTables = new Set<string>();
  const result = { items: 0, deleted: 0 };
  /** The file that is being read, and the count of the items before it. */
  let [name, earlier] = ['', 0];

  async function importFile(path: string, noticeOfFile: Notice): Promise<void> {
    const file = await TextFile.open(path, options.encoding, abortSignal, noticeOfFile);
    const source = await (model
      ? modelSource(context, model, file, options, noticeOfFile)
      : rawSource(context, target as string, file, abortSignal, noticeOfFile));
    const report = (items: number) => {
      result.items = earlier + items;
      onProgress?.({ items: result.items, fraction: file.position / (file.size || 1) });
    };
    const lines = new WeakMap<WriteEntry, number>();
    let failure: unknown;

    // Gives a request's worth at a time. A fault ends it quietly, so that the batch still sends what came before.
    async function* writes(): AsyncGenerator<WriteEntry[], void> {
      const ready: WriteEntry[] = [];
      let verified: Promise<unknown> | undefined;
      try {
        for await (const records of source.records) {
          for (const record of records) {
            if (!verified) await (verified = file.verify());
            const planned = writeAt(source, record);
            const write = planned instanceof Promise ? await planned : planned;
            const { model: owner, table } = write.target;
            if (model && !checkedTables.has(table)) {
              checkedTables.add(table);
              await checkTable(context, table, [owner], abortSignal, notice);
            }
            keys.add(write.id, record.line);
            if (write.write) lines.set(write, record.line);
            if (write.plan?.kind === 'Delete') result.deleted++;
            const turn = !dryRun && pace(1);
            if (turn) {
              yield ready.splice(0);
              await turn;
            }
            if (ready.push(write) >= size) yield ready.splice(0);
          }
        }
      } catch (error) {
        failure = error;
      }
      yield ready;
    }

    if (dryRun) {
      let items = 0;
      for await (const checked of writes()) report((items += checked.length));
    } else {
      const job = {
        ...naming(adapting(writeJob(context, {})), lines),
        size,
        prepare: (write: unknown) => write as WriteEntry,
      };
      const batch = new BatchRun(flattened(writes()), job, {
        abortSignal,
        onProgress: ({ processed }) => report(processed),
      });
      await batch.finish();
    }
    if (failure) throw failure;
  }

  try {
    // A misspelt name is refused before anything is written.
    const inputs: { given: string; files: InputFile[] }[] = [];
    for (const path of [paths].flat()) {
      name = nameOfInput(path);
      inputs.push({ given: name, files: await filesOf(path, notice) });
    }
    const hasSeveral = inputs.flatMap(({ files }) => files).length > 1;
    for (const { given, files } of inputs) {
      const before = { ...result };
      for (const { path, count } of files) {
        [name, earlier] = [nameOfInput(path), result.items];
        keys.startFile(name);
        const noticeOfFile = noticesTo((message) => options.onNotice?.(hasSeveral ? `${name}: ${message}` : message));
        await withRegularFile(path, abortSignal, (regular) => importFile(regular, noticeOfFile));
        if (count !== undefined && count !== result.items - earlier)
          throw new Error(
            `its manifest lists ${count} items, and it holds ${result.items - earlier}. Download it again.`,
          );
      }
      if (result.items === before.items) notice(`${given} holds no items.`);
      options.onFile?.(given, { items: result.items - before.items, deleted: result.deleted - before.deleted });
    }
    return result;
  } catch (error) {
    const failure = error instanceof BatchIncompleteError ? error.cause : error;
    const written = dryRun ? 0 : result.items;
    throw new ImportError(name, written, failure, sequelOf(written, earlier, failure, options));
  } finally {
    keys.finish();
  }
}
