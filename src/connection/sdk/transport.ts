import {
  ConditionalCheckFailedException,
  DynamoDBClient,
  TransactionCanceledException,
} from '@aws-sdk/client-dynamodb';
import { ConditionFailedError, InvalidValueError, TransactionFailedError } from '../../errors';
import type { Attempts } from '../attempts';
import type { DynamoClient } from '../client-options';
import type { Operation } from '../operations';
import { LIMITS, type Transport } from '../transport';
import { COMMANDS } from './commands';
import { withDeadline } from './deadline';
import { buildCommand, type ClientTraits } from './middleware';

interface SdkClient extends ClientTraits {
  send(command: object, options?: object): Promise<object>;
}

/** Those that have built their cached middleware with ours in it. */
const watchedClients = new WeakSet<object>();

function send(given: DynamoClient, operation: Operation, input: object, attempts: Attempts): Promise<object> {
  const client = given as SdkClient;
  const command = buildCommand(operation, input, attempts, client);
  const { signal } = attempts;
  // Passing any options makes the client drop its cached middleware.
  const sent = signal ? client.send(command, { abortSignal: signal }) : client.send(command);
  if (client.config?.cacheMiddleware === true) {
    if (attempts.isWatched) watchedClients.add(client);
    else attempts.isWatched = watchedClients.has(client);
  }
  return sent;
}

const newClient = () =>
  withDeadline(
    new DynamoDBClient({
      cacheMiddleware: true,
      // Connections are kept alive by default. Releases of the SDK differ in which of the timeouts they heed.
      requestHandler: {
        httpAgent: { maxSockets: LIMITS.sockets },
        httpsAgent: { maxSockets: LIMITS.sockets },
        connectionTimeout: LIMITS.connectMillis,
        socketTimeout: LIMITS.silenceMillis,
        requestTimeout: LIMITS.requestMillis,
        throwOnRequestTimeout: true,
      },
    }),
  );

function checkHasVectors(): void {
  if (COMMANDS.SearchVectors) return;
  throw new InvalidValueError(
    undefined,
    'This release of @aws-sdk/client-dynamodb has no vector search. Install a newer one, such as 3.1189.0.',
  );
}

export function sdkTransport(): Transport {
  // These become the SDK's exceptions only now, so that a program which never uses the SDK does not load it.
  Object.setPrototypeOf(ConditionFailedError.prototype, ConditionalCheckFailedException.prototype);
  Object.setPrototypeOf(TransactionFailedError.prototype, TransactionCanceledException.prototype);
  return { newClient, send, checkHasVectors };
}
