import type { GlobalSecondaryIndex, TableDescription, TimeToLiveDescription } from '@aws-sdk/client-dynamodb';
import { backoff, pause } from '../connection/backoff';
import type { Connection } from '../connection/connection';
import { errorName, isThrottle } from '../connection/fate';
import type { InputOf, Operation, OutputOf } from '../connection/operations';
import { messageOf } from '../errors';
import type { Untyped } from '../schema/attribute-options';
import type { TableDefinition } from './definition';
import { isLesserEngine, isUnknownOperation } from './engines';
import type { ProductionSettings } from './production-settings';
import { checkProjections } from './projection-limits';
import { completeProtections, protect, refuseUnset } from './protections';

export interface TableCallOptions {
  abortSignal?: AbortSignal;
  /** Adjusts the SDK input of the call that changes the table. */
  request?: (input: Untyped) => Untyped;
}

// A new table may be reported missing for a moment.
const MISSING_POLLS = 10;
const LAGGING_POLLS = 3;

// DynamoDB throttles DescribeTimeToLive after a few calls, as when many processes start together.
const TTL_ATTEMPTS = 8;

type Update = Omit<InputOf<'UpdateTable'>, 'TableName'>;

const statusOf = (table: TableDescription, name: string): string | undefined => {
  const index = table.GlobalSecondaryIndexes?.find(({ IndexName }) => IndexName === name);
  return index && (index.IndexStatus ?? 'ACTIVE');
};

/** No change is under way, so DynamoDB takes another. */
const isIdle = ({ TableStatus, GlobalSecondaryIndexes = [] }: TableDescription) =>
  ![TableStatus, ...GlobalSecondaryIndexes.map(({ IndexStatus }) => IndexStatus)].some((status) =>
    /^(CREAT|UPDAT|DELET)ING$/.test(status ?? ''),
  );

/** A table serves requests while it is updated, and while other indexes are filled. */
const serves = (table: TableDescription, indexes: string[]) =>
  /^(ACTIVE|UPDATING)$/.test(table.TableStatus ?? '') && indexes.every((name) => statusOf(table, name) !== 'CREATING');

const isBusyError = (error: unknown) => /^(ResourceInUse|LimitExceeded|Validation)Exception$/.test(errorName(error));

/** The calls on one live table. Each waits until what it has made can be used. */
export class Table {
  constructor(
    private readonly connection: Connection,
    readonly name: string,
    private readonly options: TableCallOptions = {},
  ) {}

  get abortSignal(): AbortSignal | undefined {
    return this.options.abortSignal;
  }

  send<O extends Operation>(operation: O, input: Omit<InputOf<O>, 'TableName'>): Promise<OutputOf<O>> {
    const whole = { ...input, TableName: this.name } as InputOf<O>;
    const adjusted = /^(Create|Update|Delete)Table$/.test(operation) ? (this.options.request?.(whole) ?? whole) : whole;
    return this.sendAsIs(operation, adjusted);
  }

  sendAsIs<O extends Operation>(operation: O, input: InputOf<O>): Promise<OutputOf<O>> {
    return this.connection.send(operation, input, { table: this.name, signal: this.abortSignal });
  }

  async describe(): Promise<TableDescription | undefined> {
    return (await tolerate('ResourceNotFoundException', this.send('DescribeTable', {})))?.Table;
  }

  /** There is no deadline, since filling an index can take hours. `abortSignal` sets one. */
  private async until(
    done: (table: TableDescription | undefined, polls: number) => boolean,
  ): Promise<TableDescription | undefined> {
    for (let polls = 0; ; polls++) {
      const table = await this.describe();
      if (done(table, polls)) return table;
      await pause(Math.min(5000, 25 * 2 ** polls), this.options.abortSignal);
    }
  }

  private async untilFound(done: (table: TableDescription) => boolean): Promise<TableDescription> {
    const table = await this.until((found, polls) => {
      if (found && /^(ARCHIV|INACCESSIBLE|REPLICATION_NOT)/.test(found.TableStatus ?? ''))
        throw new Error(`Table ${this.name} is ${found.TableStatus}, and will not become active.`);
      return found ? done(found) : polls >= MISSING_POLLS;
    });
    return table ?? (await this.send('DescribeTable', {})).Table!;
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

  async create(definition: TableDefinition): Promise<TableDescription> {
    await this.send('CreateTable', definition.input);
    return this.after('was created', async () => {
      const table = await this.untilFound(isIdle);
      await protect(this, table, definition.options);
      if (definition.ttlAttribute) await this.turnOnTtl(definition.ttlAttribute);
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
    for (let attempt = 1; ; attempt++) {
      try {
        return (await this.send('DescribeTimeToLive', {})).TimeToLiveDescription ?? {};
      } catch (error) {
        if (!isThrottle(error) || attempt === TTL_ATTEMPTS) throw error;
        await backoff(attempt, 100, 4000, this.abortSignal);
      }
    }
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
    for (;;) {
      try {
        await this.send('DeleteTable', {});
        break;
      } catch (error) {
        const now = errorName(error) === 'ResourceInUseException' ? await this.describe() : null;
        if (now === null || (now && isIdle(now))) throw error;
        if (!(await this.untilIdleOrGone())) return;
      }
    }
    await this.after('is being deleted', () => this.until((found) => !found));
  }

  private untilIdleOrGone(): Promise<TableDescription | undefined> {
    return this.until((found) => !found || isIdle(found));
  }

  async ensureGone(): Promise<void> {
    if (await this.untilIdleOrGone()) await tolerate('ResourceNotFoundException', this.delete());
  }

  /** DynamoDB takes one change at a time, so this waits its turn. `inputFor` gives nothing if no change is needed. */
  private async change(inputFor: (table: TableDescription) => Update | undefined): Promise<void> {
    const indexCount = (table: TableDescription) => table.GlobalSecondaryIndexes?.length ?? 0;
    for (let unexplained = 0; ;) {
      const before = await this.untilFound((table) => isIdle(table) || !inputFor(table));
      const input = inputFor(before);
      try {
        return void (input && (await this.send('UpdateTable', input)));
      } catch (error) {
        const now = isBusyError(error) ? await this.describe() : undefined;
        if (!now) throw error;
        if (!isIdle(now) || indexCount(now) !== indexCount(before)) continue;
        // A description may lag behind another caller's change.
        if (++unexplained > LAGGING_POLLS) throw error;
        await pause(50 * 2 ** unexplained, this.options.abortSignal);
      }
    }
  }

  /** A function is given the table as it is just before the change. */
  async update(input: Update | ((table: TableDescription) => Update | undefined)): Promise<TableDescription> {
    await this.change(typeof input === 'function' ? input : () => input);
    return this.after('is being changed', () => this.untilFound(isIdle));
  }

  async addIndex(
    definition: TableDefinition,
    index: GlobalSecondaryIndex,
    how: 'create' | 'ensure' = 'create',
  ): Promise<void> {
    const name = index.IndexName!;
    await this.change((table) =>
      how === 'ensure' && (statusOf(table, name) ?? 'DELETING') !== 'DELETING'
        ? undefined
        : indexCreation(checkProjections(definition, [index]), index, table),
    );
    const table = await this.after(`has accepted index ${name}`, () =>
      this.untilFound((found) => (statusOf(found, name) ? serves(found, [name]) : isIdle(found))),
    );
    if (!statusOf(table, name)) throw new Error(`Table ${this.name} accepted index ${name}, but does not have it.`);
  }
}

function indexCreation({ input }: TableDefinition, index: GlobalSecondaryIndex, table: TableDescription): Update {
  const { BillingModeSummary, ProvisionedThroughput: live } = table;
  const { ProvisionedThroughput: wanted, ...rest } = index;
  const onDemand = BillingModeSummary?.BillingMode === 'PAY_PER_REQUEST' || !live?.ReadCapacityUnits;
  const capacity = wanted ?? {
    ReadCapacityUnits: live?.ReadCapacityUnits,
    WriteCapacityUnits: live?.WriteCapacityUnits,
  };
  return {
    AttributeDefinitions: input.AttributeDefinitions!.filter(({ AttributeName }) =>
      index.KeySchema!.some((key) => key.AttributeName === AttributeName),
    ),
    GlobalSecondaryIndexUpdates: [{ Create: onDemand ? rest : { ...rest, ProvisionedThroughput: capacity } }],
  };
}

async function tolerate<T>(name: string, request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (errorName(error) !== name) throw error;
    return undefined;
  }
}
