export { startLocalDynamo, type LocalDynamo, type LocalDynamoOptions } from './local-dynamo';
