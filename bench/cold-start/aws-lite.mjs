import awsLite from '@aws-lite/client';
import { invoke } from './host.mjs';

const client = awsLite({ plugins: [import('@aws-lite/dynamodb')] });

invoke(async (Key) => (await (await client).DynamoDB.GetItem({ TableName: 'orders', Key })).Item);
