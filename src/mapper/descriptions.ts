import type { TableDescription } from '@aws-sdk/client-dynamodb';
import { unlessAborted } from '../connection/abort';
import type { Connection } from '../connection/connection';
import { errorName, isThrottle, isTransient } from '../connection/fate';

// A failure that may pass is not asked about again at once, so that reads from replicas stay quick in an outage.
const RETRY_MILLIS = 10_000;

interface Entry {
  answer: TableDescription | undefined | Promise<TableDescription | undefined>;
  expiresAt: number;
}

/** What a mapper has learnt of its live tables. */
export class Descriptions {
  private readonly tables = new Map<string, Entry>();
  private readonly keyNames = new Map<string, Map<string | undefined, string[]>>();

  constructor(private readonly connection: Connection) {}

  has(table: string): boolean {
    return this.tables.has(table);
  }

  /** Fails only by `signal`: a role that may not describe the table, or a DAX client, must still be able to read it. */
  get(table: string, signal?: AbortSignal): Entry['answer'] {
    const known = this.tables.get(table);
    const { answer } = known && known.expiresAt > Date.now() ? known : this.ask(table);
    return answer instanceof Promise ? unlessAborted(answer, signal) : answer;
  }

  private ask(table: string): Entry {
    // A request that hangs must not hold up later calls for ever.
    const entry: Entry = { answer: undefined, expiresAt: Date.now() + RETRY_MILLIS };
    this.tables.set(table, entry);
    entry.answer = this.connection.send('DescribeTable', { TableName: table }, { table }).then(
      ({ Table }) => {
        entry.expiresAt = Infinity;
        return (entry.answer = Table);
      },
      (error: unknown) => {
        entry.expiresAt = isThrottle(error) || isTransient(error) ? Date.now() + RETRY_MILLIS : Infinity;
        if (errorName(error) === 'ResourceNotFoundException') entry.expiresAt = 0;
        return (entry.answer = undefined);
      },
    );
    return entry;
  }

  /** Keeps a description that another call has fetched. */
  set(table: string, description: TableDescription): void {
    this.tables.set(table, { answer: description, expiresAt: Infinity });
  }

  /** The attributes of a position in a table or index, if a reply has shown them. */
  positionKeys(table: string, index: string | undefined): string[] | undefined {
    return this.keyNames.get(table)?.get(index);
  }

  setPositionKeys(table: string, index: string | undefined, names: string[]): void {
    this.keyNames.set(table, (this.keyNames.get(table) ?? new Map<string | undefined, string[]>()).set(index, names));
  }

  /** Forgets a table that was changed. */
  delete(table: string): void {
    this.tables.delete(table);
    this.keyNames.delete(table);
  }
}
