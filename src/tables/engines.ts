import type { TableDescription } from '@aws-sdk/client-dynamodb';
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

/** An SDK leaves out, of requests and replies, the fields that are newer than itself. */
export const OLD_SDK = 'The installed @aws-sdk/client-dynamodb may be too old to know of that. Update it.';

/** It names no table, so that a test suite with many is warned once. */
export function warnOfEngine(setting: keyof ProductionSettings | 'vectorIndexes'): void {
  warnOnce(`This engine does not support ${setting}, so that setting has no effect here.`);
}
