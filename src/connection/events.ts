import type { ConsumedCapacity } from '@aws-sdk/client-dynamodb';
import { errorName } from './fate';

/** What `onRequest` is told when a request ends. */
export interface RequestEvent {
  /** DynamoDB's name for it, such as `'PutItem'`. */
  operation: string;
  /** For a request that spans several, these two hold the names joined by commas. */
  className: string | undefined;
  table: string;
  index: string | undefined;
  durationMs: number;
  attempts: number;
  /** How many of the attempts were throttled. */
  throttled: number;
  /** In capacity units, over all tables and indexes. */
  consumedCapacity: number | undefined;
  error: unknown;
}

export type Observer = (event: RequestEvent) => unknown;

export function unitsOf(consumed: ConsumedCapacity | ConsumedCapacity[] | undefined): number | undefined {
  return consumed && [consumed].flat().reduce((total, { CapacityUnits = 0 }) => total + CapacityUnits, 0);
}

// An error's message can quote values, so only its name is logged.
function log({ operation, error, durationMs, ...rest }: RequestEvent): void {
  const fields = Object.entries({ ...rest, ms: Math.round(durationMs), error: error && errorName(error) });
  console.error(
    `dynamapper ${operation}${fields.map(([name, value]) => (value === undefined ? '' : ` ${name}=${JSON.stringify(value)}`)).join('')}`,
  );
}

export function observersOf(onRequest: Observer | undefined): Observer[] {
  const wanted = (process.env.DEBUG ?? '').split(/[\s,]+/);
  const debug = wanted.some((name) => /^(\*|dynamapper(:?\*)?)$/.test(name)) && !wanted.includes('-dynamapper');
  return [...(onRequest ? [onRequest] : []), ...(debug ? [log] : [])];
}

/** An observer that fails must not change the outcome of the request. */
export function notify(observers: Observer[], event: RequestEvent): void {
  for (const observer of observers) {
    (async () => observer(event))().catch((error: unknown) =>
      process.emitWarning(`dynamapper: onRequest failed: ${String(error)}`),
    );
  }
}
