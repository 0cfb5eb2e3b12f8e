import type { QueryInput, ScanInput } from '@aws-sdk/client-dynamodb';
import { checkCount, InvalidValueError } from '../../errors';
import { snapshot } from '../../expressions/snapshot';
import { setEntry, type Properties } from '../../marshaller/item';
import { isPlain } from '../../marshaller/value-classes';
import type { Tempo } from '../batches/tempo';
import type { CallOptions, ParallelScanOptions, QueryOptions, ScanOptions } from '../options';
import type { Selection } from './selection';

export type ReadInput = QueryInput & ScanInput;
export type AnyReadOptions = Omit<QueryOptions & ScanOptions & ParallelScanOptions, 'request'> & CallOptions;

/** The arguments of a query, scan or parallel scan. */
export interface Read {
  operation: 'Query' | 'Scan';
  /** A class, or several. */
  types: unknown;
  keyCondition?: unknown;
  /** Set for a parallel scan. */
  segments?: number;
  options: AnyReadOptions;
  /** Set for long work, which waits out throttling. */
  tempo?: Tempo;
  /** The rows are only loaded, so they need not hold more than their instances and positions. */
  loads?: boolean;
  /** Writes follow from the rows, so they are read strongly unless the caller or the index rules that out. */
  prefersStrong?: boolean;
  /** Is given the instances of each page, and gives those to hand out in their place. */
  onPage?: (instances: Properties[]) => Promise<unknown[]>;
  /** The rows are only counted. */
  counts?: boolean;
  /** The attributes of a position, where the table has shown more than the class declares. */
  positionKeys?: string[];
  /** Takes the place of the key condition, for what is left of one partition of a merged query. */
  selection?: Selection;
}

/** A read starts later than its call, and is not affected by what happens to the arguments meanwhile. */
export function asCalled(read: Read): Read {
  const given = read.options as Properties;
  const options = (isPlain(given) ? {} : Object.create(given)) as Properties;
  for (const name in given) setEntry(options, name, optionAsCalled(name, given[name]));
  return { ...read, keyCondition: snapshot(read.keyCondition), options };
}

function optionAsCalled(name: string, value: unknown): unknown {
  if (name === 'abortSignal') return value;
  if (name === 'cursor' && (value === null || value === '')) return undefined;
  if ((name === 'limit' || name === 'pageSize') && value === Infinity) return undefined;
  return snapshot(value);
}

const MAX_SEGMENTS = 1_000_000;

export function checkRead({ operation, segments, options }: Read): void {
  const { segment, totalSegments = segments, limit, cursor, startKey, scanState } = options;
  checkCount('limit', limit, 0);
  for (const name of ['pageSize', 'maxPages', 'concurrency'] as const) checkCount(name, options[name]);
  checkCount('The number of segments', totalSegments);
  checkCount('segment', segment, 0);
  const bad = (problem: string) => new InvalidValueError(options, problem);
  if (totalSegments! > MAX_SEGMENTS) throw bad(`A scan takes at most ${MAX_SEGMENTS} segments.`);
  if (operation === 'Scan' && !segments && (segment ?? totalSegments) !== undefined && !(segment! < totalSegments!)) {
    throw bad('segment and totalSegments go together, and segment counts from 0 to one less than totalSegments.');
  }
  if ([cursor, startKey, scanState].filter((start) => start != null).length > 1)
    throw bad('Give only one of cursor, startKey and scanState.');
  if (segments ? startKey : scanState)
    throw bad('A parallel scan resumes from scanState, and other reads from startKey.');
}
