import { describe, formatPath, InvalidValueError, LimitExceededError, messageOf } from '../errors';
import type { Path, Step } from './item';

export const MAX_DEPTH = 32;
export const MAX_ITEM_BYTES = 409_600;

/** Counts, while a value is marshalled, an upper bound of its size. Only items that may be too big get measured. */
export interface Meter {
  bytes: number;
  /** A date in the table's key has lost its fraction, which no format asked for. */
  hasCutKey?: boolean;
}

// The meter overcounts by less than this factor, so a value that gets here is too big and the walk can stop.
const METER_CEILING = 16 * MAX_ITEM_BYTES;

/** A problem with one value. It gathers its path on the way out, so good values pay nothing for paths. */
export class Fault extends Error {
  readonly path: Step[] = [];
  readonly containers: unknown[] = [];

  constructor(
    problem: string,
    readonly value?: unknown,
    readonly limit?: 'depth' | 'size',
  ) {
    super(problem);
  }
}

export const mismatch = (expected: string, value: unknown): Fault =>
  new Fault(`expected ${expected}, got ${describe(value)}.`, value);

/** Wraps what a user's function threw. */
export function asFault(error: unknown): Fault {
  return error instanceof Fault ? error : Object.assign(new Fault(messageOf(error)), { cause: error });
}

export function within(error: unknown, step: Step, container?: unknown): Fault {
  const fault = asFault(error);
  fault.path.unshift(step);
  fault.containers.unshift(container);
  return fault;
}

export const tooLarge = (): Fault =>
  new Fault(
    `it takes the item over DynamoDB's limit of ${MAX_ITEM_BYTES} bytes (400 KB). Store this value elsewhere.`,
    undefined,
    'size',
  );

/** Called before the members of a container that is `depth` levels down are converted. */
export function descend(depth: number, meter: Meter): void {
  if (depth >= MAX_DEPTH)
    throw new Fault(
      `it is nested more than ${MAX_DEPTH} levels deep, DynamoDB's limit. Flatten it.`,
      undefined,
      'depth',
    );
  if (meter.bytes > METER_CEILING) throw tooLarge();
}

/** Turns a fault into the error that users see. */
export function located(error: unknown, label: string, base: Path = []): Error {
  const { message, value, limit, path, containers, cause } = asFault(error);
  const at = (steps: Path) => formatPath(label, [...base, ...steps]);
  const repeat = containers.findIndex(
    (container, index) => container !== undefined && containers.indexOf(container) < index,
  );
  if (limit === 'depth' && repeat >= 0) {
    return new InvalidValueError(
      containers[repeat],
      `${at(path.slice(0, repeat))}: it contains itself, and a cycle cannot be stored. Store a key instead.`,
    );
  }
  if (limit) return new LimitExceededError(value, `${at(limit === 'size' ? path.slice(0, 1) : path)}: ${message}`);
  return new InvalidValueError(value, `${at(path)}: ${message}`, cause === undefined ? undefined : { cause });
}

export function refuse(label: string, path: Path, problem: string, value?: unknown): never {
  throw new InvalidValueError(value, `${formatPath(label, path)}: ${problem}`);
}
