import { hasUnseenItems } from './fast-reply';
import type { Operation } from './operations';

// A proxy may answer 200 for a request that it never passed on. Taken at its word, that ends a scan, or confirms a batch.

interface Input {
  Select?: string;
  TransactItems?: unknown[];
  ReturnValues?: string;
  UpdateExpression?: string;
}
type Output = Record<string, unknown>;
type Check = (output: Output, input: Input) => boolean;

const has =
  (member: string): Check =>
  (output) =>
    output[member] != null;

const isPage: Check = (output, { Select }) =>
  hasUnseenItems(output) || Array.isArray(output.Items) || (Select === 'COUNT' && typeof output.Count === 'number');

/** The other operations may rightly answer `{}`. */
const CHECKS: Partial<Record<Operation, Check>> = {
  Query: isPage,
  Scan: isPage,
  SearchVectors: ({ SearchResults: hits }) =>
    Array.isArray(hits) && hits.every((hit: Output) => !!hit.Item && typeof hit.Score === 'number'),
  BatchGetItem: (output) =>
    hasUnseenItems(output) || !!output.Responses || Object.keys(output.UnprocessedKeys ?? {}).length > 0,
  BatchWriteItem: has('UnprocessedItems'),
  TransactGetItems: ({ Responses }, { TransactItems }) =>
    Array.isArray(Responses) && Responses.length === TransactItems?.length,
  // An update that only removes leaves a missing item missing.
  UpdateItem: ({ Attributes }, { ReturnValues, UpdateExpression = '' }) =>
    !!Attributes || ReturnValues !== 'ALL_NEW' || !/\b(SET|ADD) /.test(UpdateExpression),
  CreateTable: has('TableDescription'),
  UpdateTable: has('TableDescription'),
  DeleteTable: has('TableDescription'),
  DescribeTable: has('Table'),
  DescribeTimeToLive: has('TimeToLiveDescription'),
  UpdateTimeToLive: has('TimeToLiveSpecification'),
  DescribeContinuousBackups: has('ContinuousBackupsDescription'),
  UpdateContinuousBackups: has('ContinuousBackupsDescription'),
};

export const hasNoBody = (operation: Operation): boolean =>
  operation === 'TagResource' || operation === 'UntagResource';

/** It has the code of a broken connection, which every transport and release of the SDK retries. */
export const lostReply = (message: string): Error => Object.assign(new Error(message), { code: 'ECONNRESET' });

export const unexpectedReply = (operation: Operation): Error =>
  lostReply(`The reply to ${operation} is not what DynamoDB returns. Check the endpoint, and any proxy before it.`);

export function checkReply(operation: Operation, input: object, output: object): void {
  if (CHECKS[operation]?.(output as Output, input) === false) throw unexpectedReply(operation);
}
