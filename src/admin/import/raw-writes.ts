import { quote } from '../../errors';
import { checkIndexKeys } from '../../keys/index-keys';
import { keyFromParts } from '../../keys/table-key';
import type { Context } from '../../mapper/context';
import { claimsTableOf } from '../../features/unique/claims-table';
import { groupedEntry, type WriteEntry } from '../../mapper/batches/write-job';
import { Fault, refuse, type Meter } from '../../marshaller/fault';
import { getEntry, typeOf, type Item } from '../../marshaller/item';
import { checkItemSize } from '../../marshaller/item-size';
import { modelOfClass } from '../../schema/model';
import { liveTable } from '../live-table';
import { LineError } from './import-error';
import { jsonRecords, type Records, type SourceRecord } from './json-records';
import type { Notice } from '../notices';
import type { TextFile } from './text';
import { changeIn, itemOfWire, NEEDS_MODEL } from './wire-items';

/** The records of a file, and the write that each stands for. */
export interface Source {
  records: Records;
  writeOf(record: SourceRecord): WriteEntry | Promise<WriteEntry>;
}

/** An item to put, or the key of one to delete. */
interface Change extends Meter {
  item: Item;
  deletes?: boolean;
}

function changeOf(label: string, data: Record<string, unknown>): Change {
  if (typeof (data.dataFileS3Key ?? data.exportArn) === 'string')
    throw new Fault("it is an export's manifest. Import the folder that it is in.");
  const { wire, deletes } = changeIn(data) ?? { wire: data, deletes: false };
  const meter = { bytes: 0 };
  const item = itemOfWire(label, wire, meter);
  return { item, bytes: meter.bytes, deletes };
}

/** Reads DynamoDB JSON: full and incremental exports, scans, batches, Workbench models and bare items. */
export async function rawSource(
  context: Context,
  table: string,
  file: TextFile,
  signal: AbortSignal | undefined,
  notice: Notice,
): Promise<Source> {
  const head = await file.head();
  if (/^\s*[^\s{[]/.test(head)) throw new LineError(1, `it is not JSON. ${NEEDS_MODEL}`);
  const { type, name } = await liveTable(context, table, signal);
  const model = modelOfClass(type);
  if (await context.descriptions.get(claimsTableOf(context, name), signal))
    notice(`Table ${name} has unique values, and raw items bring no claims for them. Run backfill afterwards.`);

  const keys = [model.table, ...model.indexes.values()].flatMap((index) => index.keys);
  const isKey = (attribute: string) => model.table.keys.some((key) => key.name === attribute);

  const visibility = context.visibilityOf(model);

  function writeOf(record: SourceRecord): WriteEntry {
    const change: Change = record.compact ?? changeOf(model.label, record.read());
    const { item, bytes, deletes } = change;
    for (const { name: attribute, scalar } of keys) {
      const value = getEntry(item, attribute);
      if (value && typeOf(value) !== scalar)
        refuse(
          model.label,
          [attribute],
          `it is of type ${typeOf(value)}, and table ${quote(name)} has it as a key of type ${scalar}.`,
        );
    }
    const other = deletes ? Object.keys(item).find((attribute) => !isKey(attribute)) : undefined;
    if (other !== undefined)
      throw new Fault(
        `it deletes by ${quote(other)}, which is no key of table ${quote(name)}. Is it for another table?`,
      );
    checkIndexKeys(model, item);
    checkItemSize(model.shape, item, change);
    const target = { model, table: name, key: keyFromParts(model, item), parts: item };
    return groupedEntry(context, {
      visibility,
      kind: deletes ? 'Delete' : 'Put',
      target,
      item: deletes ? undefined : item,
      bytes: deletes ? undefined : bytes,
      guards: [],
      actions: [],
      returns: 'nothing',
    });
  }

  const records = await jsonRecords(
    file,
    { tables: [table, name], isKey, isProperty: isKey, takesRawItems: true },
    notice,
  );
  return { records: records(), writeOf };
}
