import type { Observer } from './events';

/** A `DynamoDBClient`, a `DynamoDB` or a DAX client. It is typed by shape, so that any copy of the SDK fits. */
export interface DynamoClient {
  send(command: never, ...rest: never[]): unknown;
}

export interface ConnectionOptions {
  /**
   * The client, or a function that picks one by table name. Without it the mapper builds its own from the standard
   * AWS settings, which `close` releases.
   */
  client?: DynamoClient | ((tableName: string) => DynamoClient) | undefined;
  /** Clients for the replicas of global tables, which share the eventually consistent reads. */
  readClients?: readonly DynamoClient[] | ((tableName: string) => readonly DynamoClient[]) | undefined;
  /** Called when each request ends. */
  onRequest?: Observer | undefined;
}
