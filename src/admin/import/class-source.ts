import { keysOf } from '../../features/features';
import { writeEntry } from '../../mapper/batches/write-job';
import type { Context } from '../../mapper/context';
import { withFixed } from '../../mapper/fixed-values';
import { Call } from '../../mapper/writes/call';
import { putWrite } from '../../mapper/writes/put';
import { located, refuse } from '../../marshaller/fault';
import { getEntry, type Properties } from '../../marshaller/item';
import { peek } from '../../marshaller/members';
import { instanceOfPlain } from '../../plain/json';
import { hasInitialValue } from '../../schema/attribute-options';
import type { Model } from '../../schema/model';
import { DynamoDbTable } from '../../schema/protocols';
import { findHeader } from './csv-header';
import { csvRecords } from './csv-records';
import { jsonRecords, type Destination } from './json-records';
import { fieldNamed } from './names';
import type { Change, Reading, Source } from './reading';
import { instanceOfItem, itemOfRecord } from './stored-records';
import type { TextFile } from './text';
import { Values } from './values';
import { changeIn } from './wire-items';

/** A comment above JSON is a fault of that JSON, and no title of a CSV file. */
const JSON_START = /^\s*((\/\/|#|```).*[\r\n]+){0,30}(\{|\[\s*[{[\]"])|^\s*$/;

async function destinationOf(context: Context, model: Model, signal: AbortSignal | undefined): Promise<Destination> {
  const { source, shape, keyFields, keyNames } = model;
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
    isKey: (name) => keyNames.includes(name) || keyFields.includes(fieldNamed(shape, name)!),
  };
}

/** Reads plain JSON, JSON Lines or CSV through the types and rules of a class. */
export async function classSource(context: Context, model: Model, file: TextFile, reading: Reading): Promise<Source> {
  const { abortSignal, ignoreUnknown, generateKeys, keepTimestamps } = reading.options;
  await keysOf(context).require(model, abortSignal);
  const head = await file.head();
  const header = JSON_START.test(head) ? undefined : findHeader(model.shape, head, reading);
  const values = new Values(reading, header?.dialect.delimiter);
  const suppliable = model.shape.fields.filter(({ type }) => hasInitialValue(type.options));

  function instanceOf(data: Properties): Properties {
    values.hasMongoTags = !header && '_id' in data;
    let byProperty;
    try {
      byProperty = values.coerce(model.root, data);
    } catch (error) {
      throw located(error, model.label);
    }
    if (model.version) (byProperty as Properties)[model.version.property] ??= 0;
    return instanceOfPlain(model, byProperty, values.coerce);
  }

  async function changeOf(data: Properties): Promise<Change> {
    const item = header ? undefined : itemOfRecord(model, keysOf(context).cipher, data);
    const instance = item ? await instanceOfItem(model, item, ignoreUnknown) : instanceOf(data);
    const supplied = suppliable.filter((field) => {
      if (peek(instance, field) == null) return true;
      if (field.type.options.timestamp !== 'updated' || keepTimestamps) return false;
      reading.notice(
        `${model.label}.${field.property} is set to the time of the import. To store the file's, pass --keep-timestamps.`,
      );
      return true;
    });
    const lacking =
      !generateKeys &&
      supplied.find((field) => model.keyFields.includes(field) && getEntry(instance, field.property) == null);
    if (lacking)
      refuse(
        model.label,
        [lacking.property],
        'it is missing, and a generated key would store the row again on a second run. Give it a value, or pass --generate-keys.',
      );
    const now = Date.now();
    const call = new Call(context, withFixed(context, { model, source: instance, isInstance: true }), {}, now);
    const put = putWrite(call, { keepTimestamps, overwrite: true }, false);
    const entry = await writeEntry(context, put, now, abortSignal);
    return { entry, put, isStep: !!item && !!changeIn(data)?.isStep, supplied: supplied.map(({ name }) => name) };
  }

  const records = header
    ? csvRecords(model, file, header, head, reading)
    : await jsonRecords(file, await destinationOf(context, model, abortSignal), reading);
  return { records, changeOf };
}
