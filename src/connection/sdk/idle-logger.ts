import { DynamoDBClient } from '@aws-sdk/client-dynamodb';

// Older releases of the SDK copy each output for the client's logger, even for the default one, which drops it.

export const LOGGER = 'loggerMiddleware';

/** The parts of a client that decide what it logs. */
export interface Logging {
  config?: { logger?: { info?: unknown } };
  middlewareStack?: { applyToStack?(stack: never): unknown };
}

let defaults: Logging['config'];

/** Whether a client logs through the SDK's default logger. */
export function logsNothing({ config }: Logging): boolean {
  // The client's package does not export that logger, so it is taken from a client that never sends.
  defaults ??= new DynamoDBClient({
    endpoint: 'http://127.0.0.1',
    region: 'us-east-1',
    defaultsMode: 'legacy',
    credentials: { accessKeyId: 'unused', secretAccessKey: 'unused' },
  }).config;
  return config?.logger?.info === defaults.logger?.info;
}

/** Whether a client has, just now, a middleware with the name and the tag of the SDK's logging. */
export function hasLoggerMiddleware({ middlewareStack }: Logging): boolean {
  let isFound = false;
  const add = (_: unknown, { name, tags }: { name?: string; tags?: string[] }) => {
    if (name === LOGGER && tags?.includes('LOGGER')) isFound = true;
  };
  middlewareStack?.applyToStack?.({ add, addRelativeTo() {} } as never);
  return isFound;
}
