import * as sdk from '@aws-sdk/client-dynamodb';

export const COMMANDS = {
  GetItem: sdk.GetItemCommand,
  PutItem: sdk.PutItemCommand,
  UpdateItem: sdk.UpdateItemCommand,
  DeleteItem: sdk.DeleteItemCommand,
  Query: sdk.QueryCommand,
  Scan: sdk.ScanCommand,
  BatchGetItem: sdk.BatchGetItemCommand,
  BatchWriteItem: sdk.BatchWriteItemCommand,
  TransactGetItems: sdk.TransactGetItemsCommand,
  TransactWriteItems: sdk.TransactWriteItemsCommand,
  CreateTable: sdk.CreateTableCommand,
  DescribeTable: sdk.DescribeTableCommand,
  UpdateTable: sdk.UpdateTableCommand,
  DeleteTable: sdk.DeleteTableCommand,
  DescribeTimeToLive: sdk.DescribeTimeToLiveCommand,
  UpdateTimeToLive: sdk.UpdateTimeToLiveCommand,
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
