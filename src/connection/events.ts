import type { ConsumedCapacity } from '@aws-sdk/client-dynamodb';
import { errorName } from './fate';
import type { ThrottlingReason } from './throttling';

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
  /** What ran out in those attempts, where DynamoDB says. */
  throttlingReasons: ThrottlingReason[];
  /** In capacity units, over all tables and indexes. */
  consumedCapacity: number | undefined;
  error: unknown;
}

export type Observer = (event: RequestEvent) => unknown;

export function unitsOf(consumed: ConsumedCapacity | ConsumedCapacity[] | undefined): number | undefined {
  // A vector search is measured in bytes.
  const units = [consumed].flat().flatMap((each) => each?.CapacityUnits ?? []);
  return units.length ? units.reduce((total, each) => total + each) : undefined;
}

// An error's message can quote values, so only its name is logged.
function log({ operation, error, durationMs, throttlingReasons, ...rest }: RequestEvent): void {
  const ranOut = throttlingReasons.at(-1)?.reason;
  const fields = Object.entries({ ...rest, ranOut, ms: Math.round(durationMs), error: error && errorName(error) });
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
