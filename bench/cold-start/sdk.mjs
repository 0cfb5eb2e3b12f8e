import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb';
import { readByHand } from '../order.js';
import { invoke } from './host.mjs';

const client = new DynamoDBClient();

invoke(async ({ customerId, orderId }) => {
  const Key = { customerId: { S: customerId }, orderId: { S: orderId } };
  return readByHand((await client.send(new GetItemCommand({ TableName: 'orders', Key }))).Item);
});
