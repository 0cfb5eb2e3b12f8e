import { quote } from '../../errors';
import { claimsTableOf } from '../../features/unique/claims-table';
import { checkIndexKeys } from '../../keys/index-keys';
import { keyFromParts } from '../../keys/table-key';
import { groupedEntry } from '../../mapper/batches/write-job';
import type { Context } from '../../mapper/context';
import type { Plan } from '../../mapper/writes/plan';
import { Fault, refuse } from '../../marshaller/fault';
import { getEntry, typeOf, type Properties } from '../../marshaller/item';
import { checkItemSize } from '../../marshaller/item-size';
import { modelOfClass } from '../../schema/model';
import { liveTable } from '../live-table';
import type { Notice } from '../notices';
import { LineError } from './import-error';
import { jsonRecords } from './json-records';
import type { Change, Reading, Source } from './reading';
import type { TextFile } from './text';
import { changeIn, itemOfWire, NEEDS_MODEL } from './wire-items';

/** Reads DynamoDB JSON: full and incremental exports, scans, batches, Workbench models and bare items. */
export async function rawSources(context: Context, table: string, signal: AbortSignal | undefined, notice: Notice) {
  const { type, name } = await liveTable(context, table, signal);
  const model = modelOfClass(type);
  if (await context.descriptions.get(claimsTableOf(context, name), signal))
    notice(`Table ${name} has unique values, and raw items bring no claims for them. Run backfill afterwards.`);
  const keys = [model.table, ...model.indexes.values()].flatMap((index) => index.keys);
  const isKey = (attribute: string) => model.keyNames.includes(attribute);
  const [visibility, locate] = [context.visibilityOf(model), () => name];

  function changeOf(data: Properties): Change {
    if (typeof (data.dataFileS3Key ?? data.exportArn) === 'string')
      throw new Fault("it is an export's manifest. Import the folder that it is in.");
    const { wire, deletes, isStep = false } = changeIn(data) ?? { wire: data };
    const meter = { bytes: 0 };
    const item = itemOfWire(model.label, wire, meter);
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
    checkItemSize(model.shape, item, meter);
    const plan: Plan = {
      visibility,
      kind: deletes ? 'Delete' : 'Put',
      target: { model, table: name, key: keyFromParts(model, item), parts: item },
      item: deletes ? undefined : item,
      after: deletes ? undefined : item,
      bytes: deletes ? undefined : meter.bytes,
      guards: [],
      actions: [],
      returns: 'nothing',
    };
    return { entry: groupedEntry(context, plan), put: { model, locate, plan: () => plan }, isStep };
  }

  return async (file: TextFile, reading: Reading): Promise<Source> => {
    if (/^\s*[^\s{[]/.test(await file.head())) throw new LineError(1, `it is not JSON. ${NEEDS_MODEL}`);
    return { records: await jsonRecords(file, { tables: [table, name], isKey, isProperty: isKey }, reading), changeOf };
  };
}
