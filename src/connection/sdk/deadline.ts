import type { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import type { Readable } from 'node:stream';
import { LIMITS, pastDeadline } from '../transport';

const bodyOf = ({ response }: { response: unknown }) => (response as { body?: Partial<Readable> }).body;

function withinDeadline<T extends { response: unknown }>(sent: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      const error = pastDeadline();
      reject(error);
      sent.then(
        (result) => bodyOf(result)?.destroy?.(error),
        () => undefined,
      );
    }, LIMITS.requestMillis).unref();
    const stop = () => clearTimeout(timer);
    sent.then((result) => {
      const body = bodyOf(result);
      if (body?.once) body.once('close', stop);
      else stop();
    }, stop);
    sent.then(resolve, reject);
  });
}

/** The SDK's own timeout for a request ends with the reply's headers, so a body could drip for ever. */
export function withDeadline(client: DynamoDBClient): DynamoDBClient {
  client.middlewareStack.add((next) => (args) => withinDeadline(next(args)), {
    name: 'dynamapperDeadline',
    step: 'deserialize',
    priority: 'low',
  });
  return client;
}
