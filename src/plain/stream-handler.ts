import { checkArgument, checkOptionNames, InvalidValueError, type OptionNames } from '../errors';
import type { Keyring } from '../features/encryption/cipher';
import { KeysLoader } from '../features/encryption/keys-loader';
import { refuseWithoutKeys } from '../features/encryption/rows';
import type { Item } from '../marshaller/item';
import type { MappedClass } from '../schema/attribute-options';
import { getTableName } from '../schema/protocols';
import { instanceOfRow } from './raw-items';
import { changeOf, readOldImage, type StreamChange } from './stream-change';
import { checkRecord, type StreamRecord } from './stream-input';
import { listedModels, ownedRecords, realName, type OwnedRecord } from './stream-owners';

/** The options of `streamHandler`. Those for tables and keys are as a mapper takes them. */
export interface StreamHandlerOptions {
  /** Gives the real name of a declared table. */
  tableName?: ((declared: string) => string | PromiseLike<string>) | undefined;
  tableNamePrefix?: string | undefined;
  /** The keys for encrypted properties, or a function that loads them when they are first needed. */
  encryption?: Keyring | (() => Keyring | PromiseLike<Keyring>) | undefined;
  /**
   * Answers with the record that failed, so that Lambda resumes there. Set it only if the event source has
   * `ReportBatchItemFailures`: any other takes that answer for success.
   */
  reportBatchItemFailures?: boolean | undefined;
  /** Is told of a failure that is reported and not thrown. The default is `console.error`. */
  onError?: ((error: unknown, sequenceNumber: string) => unknown) | undefined;
}

/** What Lambda calls with a batch of stream records. */
export type StreamHandler = (event: {
  Records?: readonly StreamRecord[] | undefined;
}) => Promise<{ batchItemFailures: { itemIdentifier: string }[] } | undefined>;

const OPTIONS: OptionNames<StreamHandlerOptions> = {
  tableName: true,
  tableNamePrefix: true,
  encryption: true,
  reportBatchItemFailures: true,
  onError: true,
};

function checkOptions(options: StreamHandlerOptions): void {
  checkOptionNames('streamHandler', options, OPTIONS);
  const { reportBatchItemFailures: reports = false, onError } = options;
  checkArgument(typeof reports === 'boolean', reports, 'streamHandler: reportBatchItemFailures must be a boolean');
  if (onError === undefined) return;
  checkArgument(typeof onError === 'function', onError, 'streamHandler: onError must be a function');
  if (!reports) {
    throw new InvalidValueError(
      onError,
      'streamHandler: onError is only for reportBatchItemFailures: true. Without that a failure is thrown, so remove it.',
    );
  }
}

/**
 * Makes a Lambda handler for a DynamoDB stream. It gives each change to `handle` in order, and stops at the first
 * failure, so that Lambda delivers that record again. Items of none of the classes are passed over.
 *
 * @example
 * ```ts
 * export const handler = streamHandler([Order, Customer], async (change) => {
 *   if (change.is(Order) && change.eventName === 'INSERT') await confirm(change.newImage);
 * });
 * ```
 */
export function streamHandler<const C extends readonly MappedClass<object>[]>(
  types: C,
  handle: (change: StreamChange<InstanceType<C[number]>>) => unknown,
  options: StreamHandlerOptions = {},
): StreamHandler {
  checkArgument(typeof handle === 'function', handle, 'streamHandler: the second argument must be a function');
  checkOptions(options);
  const { tableName = (declared) => declared, tableNamePrefix, encryption, reportBatchItemFailures } = options;
  const models = listedModels('streamHandler', types);
  const keys = new KeysLoader(encryption);
  let tables: string[] | undefined;

  async function deliver(record: OwnedRecord): Promise<void> {
    const { model, table, oldItem, newItem } = record;
    if (oldItem || newItem) {
      if (model.encrypted.length && !encryption) refuseWithoutKeys(model, 'Give streamHandler one as { encryption }.');
      await keys.require(model, undefined);
    }
    const read = (item: Item) => instanceOfRow(model, keys.cipher, item, table);
    const newImage = newItem && (await read(newItem));
    await handle(changeOf<InstanceType<C[number]>>(record, models, await readOldImage(record, read), newImage));
  }

  async function handleRecord(record: StreamRecord): Promise<void> {
    const checked = checkRecord(record);
    tables ??= await Promise.all(
      models.map(async ({ source }) => realName(await tableName(getTableName(source)), tableNamePrefix)),
    );
    for (const owned of ownedRecords(checked, models, tables)) await deliver(owned);
  }

  return async (event) => {
    const records: unknown = event?.Records;
    if (!Array.isArray(records))
      throw new InvalidValueError(
        undefined,
        'streamHandler: the event has no Records. Its source must be a DynamoDB stream.',
      );
    for (const record of records as StreamRecord[]) {
      try {
        await handleRecord(record);
      } catch (error) {
        // With no number to resume from, only a failure of the whole batch keeps the record.
        const itemIdentifier = record?.dynamodb?.SequenceNumber;
        if (!reportBatchItemFailures || typeof itemIdentifier !== 'string' || !itemIdentifier) throw error;
        await (options.onError ?? console.error)(error, itemIdentifier);
        return { batchItemFailures: [{ itemIdentifier }] };
      }
    }
    return reportBatchItemFailures ? { batchItemFailures: [] } : undefined;
  };
}
