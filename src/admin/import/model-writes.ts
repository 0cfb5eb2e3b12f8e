import { InvalidValueError, quote } from '../../errors';
import type { Context } from '../../mapper/context';
import { writeEntry } from '../../mapper/batches/write-job';
import { Call } from '../../mapper/writes/call';
import { putWrite } from '../../mapper/writes/put';
import { located, refuse } from '../../marshaller/fault';
import { getEntry, type Properties } from '../../marshaller/item';
import { instanceOfPlain } from '../../plain/json';
import type { Model } from '../../schema/model';
import { DynamoDbTable } from '../../schema/protocols';
import { csvLayout } from './csv-layout';
import { csvRecords } from './csv-records';
import { jsonRecords, type SourceRecord } from './json-records';
import type { Destination } from './json-wrapper';
import { fieldNamed } from './names';
import type { Notice } from '../notices';
import type { SpellingOptions } from './numbers-and-dates';
import type { Source } from './raw-writes';
import { Spelling } from './spelling';
import { announceChanges } from './stored-changes';
import { instanceOfItem, itemOfRecord } from './stored-records';
import type { TextFile } from './text';
import { keysOf } from '../../features/features';
import { unmappedIn } from '../../marshaller/codec';

export interface ModelOptions extends SpellingOptions {
  /** Lets the class generate the keys that rows lack. A second run then stores those rows again. */
  generateKeys?: boolean | undefined;
  /** Stores the timestamps that rows have, as they are. */
  keepTimestamps?: boolean | undefined;
  abortSignal?: AbortSignal | undefined;
}

async function destinationOf(
  context: Context,
  { source, shape, keyFields, table }: Model,
  signal: AbortSignal | undefined,
): Promise<Destination> {
  const tables: string[] = [];
  try {
    tables.push(await context.tableOf(source, signal), String(Reflect.get(source, DynamoDbTable)));
  } catch {
    signal?.throwIfAborted();
    // The table differs from one instance to the next.
  }
  return {
    tables,
    isProperty: (name) => !!fieldNamed(shape, name),
    isKey: (name) => table.keys.some((key) => key.name === name) || keyFields.includes(fieldNamed(shape, name)!),
  };
}

/** Reads plain JSON, JSON Lines or CSV through the types and rules of a class. */
export async function modelSource(
  context: Context,
  model: Model,
  file: TextFile,
  options: ModelOptions,
  notice: Notice,
): Promise<Source> {
  await keysOf(context).require(model, options.abortSignal);
  const head = await file.head();
  const layout = /^\s*(\{|\[\s*[{[\]"]|$)/.test(head)
    ? undefined
    : csvLayout(model.shape, head, options.ignoreUnknown, notice);
  const records = layout
    ? () => csvRecords(file, layout, options.ignoreUnknown, notice)
    : await jsonRecords(file, await destinationOf(context, model, options.abortSignal), notice);
  const spelling = new Spelling(options, layout?.delimiter, notice);

  function instanceOf(given: Properties, coerce = spelling.coerce) {
    let data: unknown;
    try {
      data = coerce(model.root, given);
    } catch (error) {
      throw located(error, model.label);
    }
    return instanceOfPlain(model, data, coerce);
  }

  /** Goes through the whole file for values that show how it writes dates and numbers. */
  async function survey(): Promise<void> {
    spelling.startSurvey();
    try {
      for await (const some of records()) {
        for (const record of some) {
          spelling.line = record.line;
          try {
            instanceOf(record.read(), spelling.survey);
          } catch {
            // A row that lacks the values that were passed over may not make an instance.
          }
        }
      }
    } catch {
      // The import itself will come to this line, and report it.
    }
    spelling.endSurvey();
  }

  async function writeOf(record: SourceRecord) {
    const given = record.read();
    spelling.line = record.line;
    const item = layout ? undefined : itemOfRecord(model, keysOf(context).cipher, given);
    let instance;
    try {
      instance = item ? await instanceOfItem(model, item, options.ignoreUnknown) : instanceOf(given);
    } catch (error) {
      if (item || !(error instanceof InvalidValueError) || !spelling.wantsSurvey) throw error;
      await survey();
      spelling.line = record.line;
      instance = instanceOf(given);
    }
    for (const { property, type } of options.generateKeys ? [] : model.keyFields) {
      const { generate, timestamp, defaultProvider } = type.options;
      if ((generate || timestamp || defaultProvider) && getEntry(instance, property) == null) {
        refuse(
          model.label,
          [property],
          'it is missing, and a generated key would store the row again on a second run. Give it a value, or pass --generate-keys.',
        );
      }
    }
    spelling.supplied.checkValue(model.root, instance, !!item);
    const dropped = item && options.ignoreUnknown && Object.keys(unmappedIn(model.shape, item))[0];
    if (dropped)
      notice(
        `Attributes that are not mapped, such as ${quote(dropped)} in ${model.label} on line ${record.line}, are left out.`,
        'unmapped',
      );
    const [subject, now] = [{ model, source: instance, isInstance: true }, Date.now()];
    const terms = { keepTimestamps: options.keepTimestamps, overwrite: true };
    const put = putWrite(new Call(context, subject, {}, now), terms, false);
    const entry = await writeEntry(context, put, now, options.abortSignal);
    if (item && entry.plan?.after) announceChanges(model, item, entry.plan.after, record.line, notice);
    return entry;
  }

  return { records: records(), writeOf };
}
