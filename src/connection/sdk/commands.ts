import * as sdk from '@aws-sdk/client-dynamodb';
import type { Operation } from '../operations';

// Each is named here, so that a bundler can drop the SDK's other commands. Its older releases lack SearchVectors, so a
// named import would keep the package from loading.
export const COMMANDS: Record<Operation, unknown> = {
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
  SearchVectors: sdk.SearchVectorsCommand,
  CreateTable: sdk.CreateTableCommand,
  DescribeTable: sdk.DescribeTableCommand,
  UpdateTable: sdk.UpdateTableCommand,
  DeleteTable: sdk.DeleteTableCommand,
  DescribeTimeToLive: sdk.DescribeTimeToLiveCommand,
  UpdateTimeToLive: sdk.UpdateTimeToLiveCommand,
  DescribeContinuousBackups: sdk.DescribeContinuousBackupsCommand,
  UpdateContinuousBackups: sdk.UpdateContinuousBackupsCommand,
  ListTagsOfResource: sdk.ListTagsOfResourceCommand,
  TagResource: sdk.TagResourceCommand,
  UntagResource: sdk.UntagResourceCommand,
};
