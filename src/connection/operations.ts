import {
  BatchGetItemCommand,
  BatchWriteItemCommand,
  CreateTableCommand,
  DeleteItemCommand,
  DeleteTableCommand,
  DescribeTableCommand,
  DescribeTimeToLiveCommand,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  ScanCommand,
  TransactGetItemsCommand,
  TransactWriteItemsCommand,
  UpdateItemCommand,
  UpdateTableCommand,
  UpdateTimeToLiveCommand,
} from '@aws-sdk/client-dynamodb';

export const COMMANDS = {
  GetItem: GetItemCommand,
  PutItem: PutItemCommand,
  UpdateItem: UpdateItemCommand,
  DeleteItem: DeleteItemCommand,
  Query: QueryCommand,
  Scan: ScanCommand,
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
};

export type Operation = keyof typeof COMMANDS;

type Command<O extends Operation> = InstanceType<(typeof COMMANDS)[O]>;

export type InputOf<O extends Operation> = Command<O>['input'];
export type OutputOf<O extends Operation> = Awaited<ReturnType<ReturnType<Command<O>['resolveMiddleware']>>>['output'];

export const isDataOperation = (operation: Operation): boolean => !/Table|TimeToLive/.test(operation);

/** A `DynamoDBClient`, a `DynamoDB` or a DAX client. It is typed by shape, so that any copy of the SDK fits. */
export interface DynamoClient {
  send(command: never, ...rest: never[]): unknown;
}
