import type { CreateTableInput, TableDescription } from '@aws-sdk/client-dynamodb';
import { errorName } from '../connection/fate';
import { warnOnce } from '../errors';
import type { ProductionSettings } from './production-settings';

// The same classes must work on a local engine, which lacks some settings. It describes a table without them, as AWS
// does without those at their default.

export const isLocal = ({ TableArn = '' }: TableDescription): boolean => TableArn.split(':')[4] === '000000000000';

/** A local engine other than DynamoDB Local, such as dynalite, which has neither TTL nor deletion protection. */
export const isLesserEngine = (table: TableDescription): boolean =>
  isLocal(table) && table.TableArn?.split(':')[3] !== 'ddblocal';

export const lacksDeletionProtection = (table: TableDescription): boolean =>
  table.DeletionProtectionEnabled === undefined && isLesserEngine(table);

export const isUnknownOperation = (error: unknown): boolean => errorName(error) === 'UnknownOperationException';

/**
 * The same table, as a local engine takes it, if that differs. Such an engine ignores vector indexes, and then refuses
 * the definitions of the attributes that only they have. It also wants -1 for the missing half of a cap. No index and no
 * cap is left out, so DynamoDB itself can only refuse this too, or make what was asked for.
 */
export function forLocalEngine(input: CreateTableInput): CreateTableInput | undefined {
  const { AttributeDefinitions = [], GlobalSecondaryIndexes: global, LocalSecondaryIndexes = [] } = input;
  const keys = [input, ...(global ?? []), ...LocalSecondaryIndexes].flatMap(({ KeySchema = [] }) => KeySchema);
  const withWholeCap = <Part extends Pick<CreateTableInput, 'OnDemandThroughput'>>(part: Part): Part => ({
    ...part,
    OnDemandThroughput: part.OnDemandThroughput && {
      MaxReadRequestUnits: -1,
      MaxWriteRequestUnits: -1,
      ...part.OnDemandThroughput,
    },
  });
  const local = {
    ...withWholeCap(input),
    GlobalSecondaryIndexes: global?.map(withWholeCap),
    AttributeDefinitions: AttributeDefinitions.filter(({ AttributeName }) =>
      keys.some((key) => key.AttributeName === AttributeName),
    ),
  };
  return JSON.stringify(local) === JSON.stringify(input) ? undefined : local;
}

/** An SDK leaves out, of requests and replies, the fields that are newer than itself. */
export const OLD_SDK = 'Update @aws-sdk/client-dynamodb: older releases leave this out.';

/** It names no table, so that a test suite with many is warned once. */
export function warnOfEngine(setting: keyof ProductionSettings | 'vectorIndexes'): void {
  warnOnce(`This engine does not support ${setting}, so that setting has no effect here.`);
}
