import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { DynamoDBDocumentClient } from '@aws-sdk/lib-dynamodb';
import { Entity } from 'electrodb';
import { electroOrdersOf } from '../peer-attributes.js';
import { invoke } from './host.mjs';

const orders = electroOrdersOf({ Entity }, DynamoDBDocumentClient.from(new DynamoDBClient()));

invoke(async (key) => (await orders.get(key).go({ ignoreOwnership: true })).data);
