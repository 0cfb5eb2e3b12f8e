import { Fault } from '../../marshaller/fault';
import type { WriteEntry } from '../../mapper/batches/write-job';
import type { Write } from '../../mapper/writes/plan';
import type { Notice } from '../notices';

export const DOUBTS = ['totals', 'null', 'rounded', 'currencies', 'custom', 'repeats', 'partial'] as const;

/** Something that stops an import, since it is seldom meant. */
export type Doubt = (typeof DOUBTS)[number];

/** How to read a file. All but `encoding` and `accept` apply only with a class. */
export interface ReadingOptions {
  /** For a file that has no byte-order mark and is not UTF-8, such as `'windows-1252'`. */
  encoding?: string | undefined;
  /** The doubts that are not to stop the import. */
  accept?: readonly Doubt[] | undefined;
  /** For a date such as 03/04/2026. */
  dateOrder?: 'dmy' | 'mdy' | undefined;
  /** For a number such as 1,234. */
  decimal?: 'point' | 'comma' | undefined;
  /** For a date that is written as a number, such as 86400000. */
  epoch?: 'seconds' | 'millis' | undefined;
  /** For dates and times that name no zone, such as `'+01:00'`. The default is UTC. */
  utcOffset?: string | undefined;
  /** The text of a cell that has no value, such as `'NULL'`. */
  null?: string | undefined;
  /** How many rows at the end of a CSV file are no items. */
  footer?: number | undefined;
  /** For a CSV file that writes a quote as `\"`. */
  escape?: 'backslash' | undefined;
  /** Leaves out columns and properties that the class does not map, which are otherwise an error. */
  ignoreUnknown?: boolean | undefined;
  /** Lets the class generate the keys that rows lack. A second run then stores those rows again. */
  generateKeys?: boolean | undefined;
  /** Stores the timestamps that rows have, as they are. */
  keepTimestamps?: boolean | undefined;
  abortSignal?: AbortSignal | undefined;
}

/** Where the reading of one file is. */
export class Reading {
  line = 1;
  /** The record has a value that only the rest of the file can settle. */
  isUnsure = false;
  /** Some record of this pass had one. */
  wasUnsure = false;
  /** The whole file has been seen. */
  isSettled = false;

  constructor(
    readonly options: ReadingOptions,
    readonly notice: Notice,
  ) {}

  accepts(doubt: Doubt): boolean {
    return !!this.options.accept?.includes(doubt);
  }

  doubt(doubt: Doubt, cause: string): void {
    if (!this.accepts(doubt)) throw new Fault(`${cause} To import it all the same, pass --accept ${doubt}.`);
  }
}

/** One object or row of a file, with the line that it starts on. */
export interface SourceRecord {
  line: number;
  data: Record<string, unknown>;
}

/** The records of a file, in runs that need no waiting. */
export type Records = AsyncIterable<Iterable<SourceRecord>>;

/** What a record does to its table. */
export interface Change {
  /** The write, in place of whatever is stored. */
  entry: WriteEntry;
  put: Write;
  /** It is a deletion, or a step of an incremental export, and so is meant to replace what came before. */
  isStep: boolean;
  /** The attributes whose values the class chose, and not the file. */
  supplied?: string[];
}

export interface Source {
  records(): Records;
  changeOf(data: SourceRecord['data']): Change | Promise<Change>;
}
