import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { DynamoDBDocumentClient } from '@aws-sdk/lib-dynamodb';
import { boolean, Entity, GetItemCommand, item, list, map, number, set, string, Table } from 'dynamodb-toolbox';
import { toolboxOrdersOf } from '../peer-attributes.js';
import { invoke } from './host.mjs';

const toolbox = { boolean, Entity, item, list, map, number, set, string, Table };
const orders = toolboxOrdersOf(toolbox, DynamoDBDocumentClient.from(new DynamoDBClient()));

invoke(async (key) => (await orders.build(GetItemCommand).key(key).send()).Item);
