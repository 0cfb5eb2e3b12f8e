import type { BatchWriteItemInput, ConsumedCapacity, TransactWriteItemsInput } from '@aws-sdk/client-dynamodb';
import { pause } from '../connection/backoff';
import type { Connection } from '../connection/connection';
import { unitsOf } from '../connection/events';
import { isDataOperation } from '../connection/operations';
import { checkCount } from '../errors';
import { Context, contextOf } from '../mapper/context';
import { featuresForBulk } from '../features/features';

/** What the calls that go through a whole table or file take. */
export interface TransferOptions {
  /** The most items to handle in a second. */
  rate?: number | undefined;
  /** The most read capacity units to consume in a second. */
  readUnits?: number | undefined;
  /** The most write capacity units to consume in a second, over the table and its indexes. */
  writeUnits?: number | undefined;
  abortSignal?: AbortSignal | undefined;
}

/** One part of a table, for work that several machines share. */
export interface SegmentOptions {
  /** Counts from 0. */
  segment?: number | undefined;
  totalSegments?: number | undefined;
}

/** Timers fire late, so a little unused time may be made up. A stall may not, or a burst would follow it. */
const SLACK_MILLIS = 20;

/** Hands out so much of something in a second. */
class Allowance {
  private free = 0;

  constructor(
    private readonly perSecond: number,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** Books an amount, and gives a promise if its turn has yet to come. */
  take(amount: number): Promise<void> | undefined {
    const now = performance.now();
    const turn = this.book(amount);
    return turn > now ? pause(turn - now, this.signal) : undefined;
  }

  book(amount: number): number {
    const turn = Math.max(this.free, performance.now() - SLACK_MILLIS);
    this.free = turn + (amount * 1000) / this.perSecond;
    return turn;
  }
}

/** Makes a function that waits for the turn of some items. */
export function pacer({ rate, abortSignal }: TransferOptions): (items: number) => Promise<void> | undefined {
  checkCount('rate', rate);
  const allowance = rate ? new Allowance(rate, abortSignal) : undefined;
  return (items) => allowance?.take(items);
}

/** The fewest units that a request can consume. */
function leastUnits(input: Partial<BatchWriteItemInput & TransactWriteItemsInput>, writes: boolean): number {
  if (!writes) return 0.5;
  return input.TransactItems
    ? 2 * input.TransactItems.length
    : Object.values(input.RequestItems ?? {}).flat().length || 1;
}

/** A mapper's context whose requests keep to the units of some options. Each pays for what DynamoDB says it consumed. */
export function pacedContext(mapper: object, { readUnits, writeUnits, abortSignal }: TransferOptions): Context {
  checkCount('readUnits', readUnits);
  checkCount('writeUnits', writeUnits);
  // The mapper is of another bundle, and plans must pass the features of this one.
  const context = Context.like(contextOf(mapper), { features: featuresForBulk(contextOf(mapper)) });
  if (!readUnits && !writeUnits) return context;
  const { connection } = context;
  const [reading, writing] = [readUnits, writeUnits].map((units) =>
    units ? new Allowance(units, abortSignal) : undefined,
  );
  const send: Connection['send'] = async (operation, input, sending) => {
    const allowance = sending.write ? writing : reading;
    if (!allowance || !isDataOperation(operation)) return connection.send(operation, input, sending);
    const least = leastUnits(input as object, !!sending.write);
    await allowance.take(least);
    const output = await connection.send(operation, { ReturnConsumedCapacity: 'TOTAL', ...input }, sending);
    const units = unitsOf((output as { ConsumedCapacity?: ConsumedCapacity }).ConsumedCapacity) ?? 0;
    if (units > least) allowance.book(units - least);
    return output;
  };
  const paced = Object.assign(Object.create(connection) as Connection, { send });
  return Context.like(context, { connection: paced });
}

/** A unit reads 4 KB, which is taken to be this many items. */
const ITEMS_PER_UNIT = 4;

/** A page size that keeps reads as even as the rate. */
export function pageSizeFor(
  { rate = Infinity, readUnits = Infinity }: TransferOptions,
  segments: number,
): number | undefined {
  const perSecond = Math.min(rate, readUnits * ITEMS_PER_UNIT);
  return perSecond === Infinity ? undefined : Math.ceil(perSecond / segments);
}

/** What makes a scan read one segment of a table, or else all of it in `segments` parts at once. */
export function scanOf({ segment, totalSegments }: SegmentOptions, segments: number) {
  const isWhole = segment === undefined && totalSegments === undefined;
  return isWhole ? { segments, options: {} } : { segments: undefined, options: { segment, totalSegments } };
}
