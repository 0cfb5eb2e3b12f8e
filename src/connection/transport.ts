import type { Attempts } from './attempts';
import type { DynamoClient } from './client-options';
import type { Operation } from './operations';

/** What limits a client that the mapper builds for itself. */
export const LIMITS = { sockets: 50, connectMillis: 5000, silenceMillis: 10_000, requestMillis: 30_000 };

export interface OwnClient extends DynamoClient {
  destroy(): void;
}

/** How requests reach DynamoDB: through the SDK, or directly. */
export interface Transport {
  /** For a mapper that was given no client. */
  newClient(): OwnClient;
  /** Sends a request with its retries, and records each attempt. */
  send(client: DynamoClient, operation: Operation, input: object, attempts: Attempts): Promise<object>;
  /** Throws if a vector index would be left out of a request. */
  checkHasVectors?(): void;
}

export const timeoutError = (message: string): Error =>
  Object.assign(new Error(message), { name: 'TimeoutError', code: 'ETIMEDOUT' });

export const pastDeadline = (): Error =>
  timeoutError(`The request got no whole reply in ${LIMITS.requestMillis / 1000} seconds.`);
