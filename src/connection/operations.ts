import {
  BatchGetItemCommand,
  BatchWriteItemCommand,
  CreateTableCommand,
  DeleteItemCommand,
  DeleteTableCommand,
  DescribeContinuousBackupsCommand,
  DescribeTableCommand,
  DescribeTimeToLiveCommand,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  ScanCommand,
  TransactGetItemsCommand,
  TransactWriteItemsCommand,
  UpdateContinuousBackupsCommand,
  UpdateItemCommand,
  UpdateTableCommand,
  UpdateTimeToLiveCommand,
  type ListTagsOfResourceCommand,
  type TagResourceCommand,
  type UntagResourceCommand,
} from '@aws-sdk/client-dynamodb';
import { SearchVectorsCommand } from './vectors';

/** Only plan and apply send these, so `dynamapper/admin` brings them, and an application's bundle leaves them out. */
interface AdminCommands {
  ListTagsOfResource: typeof ListTagsOfResourceCommand;
  TagResource: typeof TagResourceCommand;
  UntagResource: typeof UntagResourceCommand;
}

// The mapper may come from another loaded copy than the admin functions, so all copies share what is added.
const added = ((globalThis as Record<symbol, object | undefined>)[Symbol.for('dynamapper.commands')] ??= {});

export const addCommands = (commands: AdminCommands): void => void Object.assign(added, commands);

export const COMMANDS = Object.assign(Object.create(added) as AdminCommands, {
  GetItem: GetItemCommand,
  PutItem: PutItemCommand,
  UpdateItem: UpdateItemCommand,
  DeleteItem: DeleteItemCommand,
  Query: QueryCommand,
  Scan: ScanCommand,
  SearchVectors: SearchVectorsCommand,
  BatchGetItem: BatchGetItemCommand,
  BatchWriteItem: BatchWriteItemCommand,
  TransactGetItems: TransactGetItemsCommand,
  TransactWriteItems: TransactWriteItemsCommand,
  CreateTable: CreateTableCommand,
  DescribeTable: DescribeTableCommand,
  UpdateTable: UpdateTableCommand,
  DeleteTable: DeleteTableCommand,
  DescribeTimeToLive: DescribeTimeToLiveCommand,
  UpdateTimeToLive: UpdateTimeToLiveCommand,
  DescribeContinuousBackups: DescribeContinuousBackupsCommand,
  UpdateContinuousBackups: UpdateContinuousBackupsCommand,
});

export type Operation = keyof typeof COMMANDS;

type Command<O extends Operation> = InstanceType<(typeof COMMANDS)[O]>;

export type InputOf<O extends Operation> = Command<O>['input'];
export type OutputOf<O extends Operation> = Awaited<ReturnType<ReturnType<Command<O>['resolveMiddleware']>>>['output'];

export const isDataOperation = (operation: Operation): boolean => /Item|Query|Scan/.test(operation);

/** A `DynamoDBClient`, a `DynamoDB` or a DAX client. It is typed by shape, so that any copy of the SDK fits. */
export interface DynamoClient {
  send(command: never, ...rest: never[]): unknown;
}
