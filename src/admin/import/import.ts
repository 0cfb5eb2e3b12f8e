import iconv from 'iconv-lite';
import { BatchIncompleteError, checkChoice, InvalidValueError, messageOf, quote } from '../../errors';
import { Stalled } from '../../mapper/batches/tempo';
import { checkOptions } from '../../mapper/check-options';
import type { Context } from '../../mapper/context';
import type { DataMapper } from '../../mapper/data-mapper';
import type { Listed } from '../../mapper/option-names';
import type { MappedClass } from '../../schema/attribute-options';
import { modelOfClass, stored } from '../../schema/model';
import { Table } from '../../tables/table';
import { counted } from '../counted';
import { checkTable } from '../live-table';
import { noticesTo, type Notice } from '../notices';
import { pacedContext, type TransferOptions } from '../pace';
import { Check, type Input } from './check';
import { classSource } from './class-source';
import { offsetMinutes, ORDERS } from './dates';
import { ImportError, LineError } from './import-error';
import { Copies, filesOf, nameOfInput } from './inputs';
import { MARKS } from './numbers';
import { rawSources } from './raw-source';
import { DOUBTS, Reading, type ReadingOptions } from './reading';
import { Store } from './store';
import type { TextFile } from './text';

/** The options of `importTable`. */
export interface ImportOptions extends TransferOptions, ReadingOptions {
  /** Replaces the items that are stored under the same keys, and applies deletions to them. */
  overwrite?: boolean | undefined;
  /** Checks the input and writes nothing. */
  dryRun?: boolean | undefined;
  /** `fraction` is how much of the file has been read. `items` stays 0 while the input is checked, but for a dry run. */
  onProgress?: ((progress: { items: number; fraction: number }) => void) | undefined;
  /** Is told, once each, what the import took for granted or left out. */
  onNotice?: ((message: string) => void) | undefined;
  /** Is told of each path that was given, once all of it is imported. */
  onFile?: ((file: string, result: ImportResult) => void) | undefined;
}

/** What an import did, or what a dry run has checked. */
export interface ImportResult {
  /** How many the input holds. */
  items: number;
  /** How many of the items were deletions, which an incremental export or a batch may hold. */
  deleted: number;
  /** How many were not written, since an item is stored under their key. Unset if there are none. */
  left?: number;
  /** How many of those are stored with other values than the input has. */
  differing?: number;
}

function checkReadingOptions({ dateOrder, decimal, epoch, escape, accept = [], ...options }: ReadingOptions): void {
  const { utcOffset = 'Z', encoding = 'utf-8', footer = 0 } = options;
  checkChoice('dateOrder', dateOrder, ORDERS);
  checkChoice('decimal', decimal, MARKS);
  checkChoice('epoch', epoch, ['seconds', 'millis']);
  checkChoice('escape', escape, ['backslash']);
  for (const doubt of accept) checkChoice('accept', doubt, DOUBTS);
  if (offsetMinutes(utcOffset) === undefined)
    throw new InvalidValueError(utcOffset, 'The UTC offset must look like +01:00.');
  if (!iconv.encodingExists(encoding))
    throw new InvalidValueError(encoding, `${quote(encoding)} is not a known encoding.`);
  if (!Number.isInteger(footer) || footer < 0) throw new InvalidValueError(footer, 'footer must be a count of rows.');
}

/** A table that cannot be looked into is taken to have items. */
async function isEmpty(context: Context, table: string, abortSignal: AbortSignal | undefined, notice: Notice) {
  try {
    return await new Table(context.connection, table, { abortSignal }).isEmpty();
  } catch (error) {
    abortSignal?.throwIfAborted();
    notice(`Whether table ${table} is empty could not be checked, so items are added one by one: ${messageOf(error)}`);
    return false;
  }
}

/** What an error says of the items that were written before it. */
function sequelOf(written: number, failure: unknown, { generateKeys }: ImportOptions): string {
  const again = generateKeys
    ? 'Their keys were generated, so remove those rows before running it again.'
    : 'Running the import again is safe.';
  if (written) return `${counted(written, 'item')} ${written === 1 ? 'was' : 'were'} written. ${again}`;
  return `No items were written.${failure instanceof Stalled ? ` ${again}` : ''}`;
}

const totalOf = (inputs: Input[], left = 0, differing = 0): ImportResult => ({
  items: inputs.reduce((sum, { items }) => sum + items, 0),
  deleted: inputs.reduce((sum, { deleted }) => sum + deleted, 0),
  ...(left > 0 && { left, differing }),
});

/**
 * Adds the items of a file to a table. Given a table's name it reads DynamoDB JSON, exactly. Given a class it reads
 * JSON, JSON Lines or CSV through the class's types and rules. It checks all its input first: at a bad line it writes
 * nothing, and rejects with `ImportError`. An item that is stored already stays, unless `overwrite` is set. A path may
 * also be the folder of an export to S3, or `-` for standard input.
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
  checkReadingOptions(options);
  const context = pacedContext(mapper, options);
  const { abortSignal, dryRun, overwrite, onProgress, onNotice = () => {} } = options;
  const model = typeof target === 'string' ? undefined : stored(modelOfClass(target));
  const [notice, copies, check, replaces] = [noticesTo(onNotice), new Copies(), new Check(context), new Set<string>()];
  const store = new Store(context, check, replaces, options);
  /** The file that is being read. */
  let name = nameOfInput([paths].flat()[0] ?? '');

  async function open(): Promise<{ given: string; inputs: Input[] }[]> {
    const sourceOf = model
      ? (file: TextFile, reading: Reading) => classSource(context, model, file, reading)
      : await rawSources(context, target as string, abortSignal, notice);
    const opened = [];
    for (const given of [paths].flat()) {
      name = nameOfInput(given);
      const inputs: Input[] = [];
      for (const { path, count } of await filesOf(given, notice)) {
        name = nameOfInput(path);
        const prefix = path === given && [paths].flat().length === 1 ? '' : `${name}: `;
        const [file, reading] = [
          await copies.open(path, options),
          new Reading(
            options,
            noticesTo((message) => onNotice(prefix + message)),
          ),
        ];
        inputs.push({ ...(await sourceOf(file, reading)), name, file, reading, expected: count, items: 0, deleted: 0 });
      }
      opened.push({ given: nameOfInput(given), inputs });
    }
    return opened;
  }

  async function checkAll(inputs: Input[]): Promise<void> {
    do {
      for (const input of inputs) {
        name = input.name;
        await check.read(input, () =>
          onProgress?.({ items: dryRun ? totalOf(inputs).items : 0, fraction: input.file.fraction }),
        );
      }
    } while (check.wantsPass(inputs));
    for (const [table, { model: owner, step }] of check.tables) {
      if (model) await checkTable(context, table, [owner], abortSignal, notice);
      if (overwrite || (await isEmpty(context, table, abortSignal, notice))) replaces.add(table);
      else if (step) {
        name = step.input.name;
        throw new LineError(
          step.line,
          `it changes or deletes an item, and table ${table} has items. Pass --overwrite.`,
        );
      }
    }
  }

  try {
    const opened = await open();
    const all = opened.flatMap(({ inputs }) => inputs);
    await checkAll(all);
    for (const { given, inputs } of opened) {
      const { left, differing } = store;
      for (const input of dryRun ? [] : inputs) {
        name = input.name;
        await store.write(input, () => onProgress?.({ items: store.done, fraction: input.file.fraction }));
      }
      const result = totalOf(inputs, store.left - left, store.differing - differing);
      if (!result.items) notice(`${given} holds no items.`);
      options.onFile?.(given, result);
    }
    return totalOf(all, store.left, store.differing);
  } catch (error) {
    const failure = error instanceof BatchIncompleteError ? error.cause : error;
    throw new ImportError(name, store.written, failure, sequelOf(store.written, failure, options));
  } finally {
    await copies.remove();
  }
}
