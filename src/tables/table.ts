import type { GlobalSecondaryIndex, TableDescription, TimeToLiveDescription } from '@aws-sdk/client-dynamodb';
import type { Connection } from '../connection/connection';
import { errorName } from '../connection/fate';
import { isDataOperation, type InputOf, type Operation, type OutputOf } from '../connection/operations';
import { messageOf } from '../errors';
import type { Untyped } from '../schema/attribute-options';
import { checkCreated } from './created';
import type { TableDefinition } from './definition';
import { forLocalEngine, isLesserEngine, isUnknownOperation } from './engines';
import { indexCreation, type Update } from './index-creation';
import { patiently, poll, type Turn } from './patience';
import type { ProductionSettings } from './production-settings';
import { checkProjections } from './projection-limits';
import { completeProtections, protect, refuseUnset } from './protections';
import { hasIndex, isEstablished, isIdle, serves, statusOf } from './status';

export interface TableCallOptions {
  abortSignal?: AbortSignal;
  /** Adjusts the SDK input of the call that changes the table. */
  request?: (input: Untyped) => Untyped;
}

// A new table may be reported missing for a moment.
const MISSING_POLLS = 10;

/** The calls on one live table. Each waits until what it has made can be used. */
export class Table {
  /** How many changes by `UpdateTable` DynamoDB has taken. */
  updates = 0;

  constructor(
    private readonly connection: Connection,
    readonly name: string,
    private readonly options: TableCallOptions = {},
  ) {}

  get abortSignal(): AbortSignal | undefined {
    return this.options.abortSignal;
  }

  private sendOnce<O extends Operation>(operation: O, input: InputOf<O>): Promise<OutputOf<O>> {
    return this.connection.send(operation, input, { table: this.name, signal: this.abortSignal });
  }

  /** The requests that `request` adjusts. */
  private sendChange<O extends `${'Create' | 'Update' | 'Delete'}Table`>(
    operation: O,
    input: Omit<InputOf<O>, 'TableName'>,
  ): Promise<OutputOf<O>> {
    const whole = { ...input, TableName: this.name };
    return this.sendOnce(operation, (this.options.request?.(whole) ?? whole) as InputOf<O>);
  }

  /** For TTL, backups and items. */
  send<O extends Operation>(operation: O, input: Omit<InputOf<O>, 'TableName'>): Promise<OutputOf<O>> {
    return this.sendAsIs(operation, { ...input, TableName: this.name } as InputOf<O>);
  }

  /** Those who read items set their own pace. */
  sendAsIs<O extends Operation>(operation: O, input: InputOf<O>): Promise<OutputOf<O>> {
    const attempt = () => this.sendOnce(operation, input);
    return isDataOperation(operation) ? attempt() : patiently(this, attempt, () => this.waitTurn(isEstablished));
  }

  private async describeExisting(): Promise<TableDescription | undefined> {
    return (await patiently(this, () => this.sendOnce('DescribeTable', { TableName: this.name }))).Table;
  }

  describe(): Promise<TableDescription | undefined> {
    return tolerate('ResourceNotFoundException', this.describeExisting());
  }

  /** The table once it is neither being created nor deleted. */
  established(): Promise<TableDescription | undefined> {
    return this.until((table) => !table || isEstablished(table));
  }

  private until(
    done: (table: TableDescription | undefined, polls: number) => boolean,
  ): Promise<TableDescription | undefined> {
    return poll(() => this.describe(), done, this.abortSignal);
  }

  private async waitTurn(isFree: (table: TableDescription) => boolean): Promise<Turn> {
    const table = await this.describe();
    if (!table) return 'missing';
    if (isFree(table)) return 'free';
    await this.until((found) => !found || isFree(found));
    return 'waited';
  }

  private async untilFound(done: (table: TableDescription) => boolean): Promise<TableDescription> {
    const table = await this.until((found, polls) => {
      if (found && /^(ARCHIV|INACCESSIBLE|REPLICATION_NOT)/.test(found.TableStatus ?? ''))
        throw new Error(`Table ${this.name} is ${found.TableStatus}, and will not become active.`);
      return found ? done(found) : polls >= MISSING_POLLS;
    });
    return table ?? (await this.describeExisting())!;
  }

  /** Once a change is accepted, no denial may look as if it had not been. */
  private async after<T>(change: string, rest: () => Promise<T>): Promise<T> {
    try {
      return await rest();
    } catch (error) {
      if (errorName(error) === 'AccessDeniedException' && error instanceof Object)
        Object.assign(error, {
          message: `Table ${this.name} ${change}, but a later step was denied: ${messageOf(error)}`,
        });
      throw error;
    }
  }

  private async sendCreation({ input }: TableDefinition): Promise<void> {
    if (input.VectorIndexes) this.connection.transport.checkHasVectors?.();
    const send = (each: InputOf<'CreateTable'>) => patiently(this, () => this.sendChange('CreateTable', each));
    try {
      await send(input);
    } catch (error) {
      const lesser = errorName(error) === 'ValidationException' && forLocalEngine(input);
      if (!lesser) throw error;
      if (!(await tolerate('ValidationException', send(lesser)))) throw error;
    }
  }

  async create(definition: TableDefinition): Promise<TableDescription> {
    await this.sendCreation(definition);
    return this.after('was created', async () => {
      const table = await this.untilFound(isIdle);
      await protect(this, table, definition.options);
      if (definition.ttlAttribute) await this.turnOnTtl(definition.ttlAttribute);
      checkCreated(definition, table);
      return table;
    });
  }

  /** Waits only for the table and for the indexes that the caller needs. */
  async ensure(
    { indexes, ttlAttribute, ...settings }: { indexes: string[]; ttlAttribute?: string } & ProductionSettings,
    create: () => Promise<unknown>,
  ): Promise<TableDescription> {
    const found = await this.until((table) => table?.TableStatus !== 'DELETING');
    // Another process may create it first.
    const created = found ? undefined : ((await tolerate('ResourceInUseException', create())) as TableDescription);
    if (created?.TableStatus) return created;
    const table = found && serves(found, indexes) ? found : await this.untilFound((each) => serves(each, indexes));
    await completeProtections(this, table, settings);
    if (ttlAttribute) await this.completeTtl(table, ttlAttribute);
    return table;
  }

  async ttl(): Promise<TimeToLiveDescription> {
    return (await this.send('DescribeTimeToLive', {})).TimeToLiveDescription ?? {};
  }

  /** By a read, since a description's count is hours old, and a restored table looks new. */
  async isEmpty(): Promise<boolean> {
    const page = await this.send('Scan', { Select: 'COUNT', Limit: 1, ConsistentRead: true });
    return !page.Count && !page.LastEvaluatedKey;
  }

  private async turnOnTtl(AttributeName: string): Promise<void> {
    try {
      await this.send('UpdateTimeToLive', { TimeToLiveSpecification: { Enabled: true, AttributeName } });
    } catch (error) {
      // dynalite has no TTL, and turning it on twice is an error.
      if (isUnknownOperation(error)) return;
      const ttl = await this.ttl().catch(() => undefined);
      if (!ttl?.TimeToLiveStatus?.startsWith('ENABL') || ttl.AttributeName !== AttributeName) throw error;
    }
  }

  /** Whoever created a table may have been stopped before it turned TTL on. Where there are items, that could delete them. */
  private async completeTtl(table: TableDescription, attribute: string): Promise<void> {
    const isOn = ({ TimeToLiveStatus, AttributeName }: TimeToLiveDescription) =>
      !!TimeToLiveStatus?.startsWith('ENABL') && AttributeName === attribute;
    const ttl = await tolerate('UnknownOperationException', this.ttl());
    if (!ttl?.TimeToLiveStatus || isOn(ttl)) return;
    if (ttl.TimeToLiveStatus === 'DISABLED' && (await this.isEmpty())) return this.turnOnTtl(attribute);
    // Its creator may have finished, and written the first items, meanwhile.
    if (isLesserEngine(table) || isOn(await this.ttl())) return;
    refuseUnset(this, `TTL on ${attribute}`, 'Turning it on deletes the items that have expired, restored ones too. ');
  }

  async delete(): Promise<void> {
    let tries = 0;
    const attempt = () => {
      const sent = this.sendChange('DeleteTable', {});
      // The change that it waited for may have been another caller's deletion.
      return tries++ ? tolerate('ResourceNotFoundException', sent) : sent;
    };
    await patiently(this, attempt, () => this.waitTurn(isIdle));
    await this.after('is being deleted', () => this.until((found) => !found));
  }

  async ensureGone(): Promise<void> {
    if (await this.until((found) => !found || isIdle(found)))
      await tolerate('ResourceNotFoundException', this.delete());
  }

  /** DynamoDB takes one change at a time, so this waits its turn. `inputFor` gives nothing if no change is needed. */
  private async change(inputFor: (table: TableDescription) => Update | undefined): Promise<void> {
    const attempt = async () => {
      const input = inputFor(await this.untilFound((table) => isIdle(table) || !inputFor(table)));
      if (!input) return;
      await this.sendChange('UpdateTable', input);
      this.updates++;
    };
    await patiently(this, attempt, () => this.waitTurn(isIdle));
  }

  /** A function is given the table as it is just before the change. */
  async update(input: Update | ((table: TableDescription) => Update | undefined)): Promise<TableDescription> {
    await this.change(typeof input === 'function' ? input : () => input);
    return this.after('is being changed', () => this.untilIdle());
  }

  untilIdle(): Promise<TableDescription> {
    return this.untilFound(isIdle);
  }

  async addIndex(
    definition: TableDefinition,
    index: GlobalSecondaryIndex,
    how: 'create' | 'ensure' = 'create',
  ): Promise<void> {
    const name = index.IndexName!;
    await this.change((table) =>
      how === 'ensure' && hasIndex(table, name)
        ? undefined
        : indexCreation(checkProjections(definition, [index]), index, table),
    );
    const table = await this.after(`has accepted index ${name}`, () =>
      this.untilFound((found) => (statusOf(found, name) ? serves(found, [name]) : isIdle(found))),
    );
    if (!statusOf(table, name)) throw new Error(`Table ${this.name} accepted index ${name}, but does not have it.`);
  }
}

async function tolerate<T>(name: string, request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (errorName(error) !== name) throw error;
    return undefined;
  }
}
