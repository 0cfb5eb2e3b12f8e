import { errorBody } from './fault-proxy';

// Layers for the fault proxy, which make a local engine as slow, as small or as strict as AWS.
// A layer is `(operation, input, next) => [status, body]`.

const refusal = (name, message = name) => [400, errorBody(name, { message })];

/** Edits the successful replies of one operation. */
export const editing = (wanted, edit) => async (operation, input, next) => {
  const [status, body] = await next(operation, input);
  if (operation !== wanted || status !== 200) return [status, body];
  const output = JSON.parse(body);
  edit(output, input);
  return [status, JSON.stringify(output)];
};

/** New tables and indexes stay CREATING for `millis`, or until `finish` is called. Meanwhile no other change is taken. */
export function slowTables(millis = Infinity) {
  const started = new Map();
  const isPending = (id) => started.has(id) && Date.now() - started.get(id) < millis;
  const isBuilding = (table) => [...started.keys()].some((id) => id.startsWith(`${table}/`) && isPending(id));
  const describe = editing('DescribeTable', ({ Table }, { TableName }) => {
    if (isPending(TableName)) Table.TableStatus = 'CREATING';
    for (const index of Table.GlobalSecondaryIndexes ?? [])
      if (isPending(`${TableName}/${index.IndexName}`))
        Object.assign(index, { IndexStatus: 'CREATING', Backfilling: true });
  });

  async function layer(operation, input, next) {
    const { TableName, GlobalSecondaryIndexUpdates: [{ Create = undefined } = {}] = [] } = input;
    if (isPending(TableName ?? input.ResourceArn?.split('/')[1]) && operation !== 'DescribeTable')
      return refusal(/Table$/.test(operation) ? 'ResourceInUseException' : 'ResourceNotFoundException');
    if (isBuilding(TableName) && operation === 'DeleteTable') return refusal('ResourceInUseException');
    if (isBuilding(TableName) && input.GlobalSecondaryIndexUpdates) return refusal('LimitExceededException');
    if (Create) started.set(`${TableName}/${Create.IndexName}`, Date.now());
    const reply = await describe(operation, input, next);
    if (operation === 'CreateTable' && reply[0] === 200) started.set(TableName, Date.now());
    return reply;
  }
  return Object.assign(layer, { finish: () => started.clear() });
}

/**
 * A token bucket for reads and one for writes, in items a second, each holding one second's worth. As on AWS, a read is
 * served while any capacity is left, and a batch is served in part. `units` can be changed at any time.
 */
export function capacity(units: { read?: number; write?: number }) {
  const buckets = { read: { tokens: Infinity, at: Date.now() }, write: { tokens: Infinity, at: Date.now() } };
  const refilled = (kind) => {
    const [bucket, rate = 1e9, now] = [buckets[kind], units[kind], Date.now()];
    return Object.assign(bucket, {
      tokens: Math.min(rate, bucket.tokens + (rate * Math.max(0, now - bucket.at)) / 1000),
      at: now,
    });
  };

  async function layer(operation, input, next) {
    if (/Table|TimeToLive|Backups|Resource/.test(operation)) return next(operation, input);
    const bucket = refilled(/Put|Update|Delete|Write/.test(operation) ? 'write' : 'read');
    if (bucket.tokens < 1) {
      layer.throttled++;
      if (operation !== 'TransactWriteItems') return refusal('ProvisionedThroughputExceededException');
      const CancellationReasons = input.TransactItems.map(() => ({ Code: 'ThrottlingError' }));
      return [400, errorBody('TransactionCanceledException', { CancellationReasons })];
    }
    if (operation !== 'BatchWriteItem') {
      bucket.tokens--;
      return editing(operation, ({ ScannedCount = 1 }) => (bucket.tokens -= Math.max(0, ScannedCount - 1)))(
        operation,
        input,
        next,
      );
    }
    const [[table, entries]] = Object.entries<unknown[]>(input.RequestItems);
    const left = entries.splice(Math.floor(bucket.tokens));
    bucket.tokens -= entries.length;
    const holdBack = (output) => (output.UnprocessedItems = left.length ? { [table]: left } : {});
    return editing(operation, holdBack)(operation, input, next);
  }
  layer.throttled = 0;
  return layer;
}

/**
 * Keeps the production settings of the tables that are created through it, in `tables`. As on AWS, a table of the
 * standard class has no summary of it, tags come in pages, and backups are not ready at the first `unready` tries.
 * After a change of tags, the next `tagLag` listings are stale, and the next `tagLock` changes and deletions are refused.
 */
export function productionSettings({ unready = 0, tagLag = 0, tagLock = 0 } = {}) {
  const tables = new Map();
  const ok = (output = {}) => [200, JSON.stringify(output)];
  const tag = (table, Tags = []) => Tags.forEach(({ Key, Value }) => table.tags.set(Key, Value));
  const tagChanges = new Map();
  const calls = {
    DescribeContinuousBackups({ recovery, days = 35 }) {
      const PointInTimeRecoveryDescription = recovery
        ? { PointInTimeRecoveryStatus: 'ENABLED', RecoveryPeriodInDays: days }
        : { PointInTimeRecoveryStatus: 'DISABLED' };
      return ok({
        ContinuousBackupsDescription: { ContinuousBackupsStatus: 'ENABLED', PointInTimeRecoveryDescription },
      });
    },
    UpdateContinuousBackups(table, { PointInTimeRecoverySpecification: wanted }) {
      if (unready-- > 0) return refusal('ContinuousBackupsUnavailableException');
      table.recovery = wanted.PointInTimeRecoveryEnabled;
      table.days = wanted.RecoveryPeriodInDays;
      return calls.DescribeContinuousBackups(table);
    },
    ListTagsOfResource(table, { NextToken = '0' }) {
      const change = tagChanges.get(table);
      const tags = change?.stale > 0 && change.stale-- ? change.before : table.tags;
      const [from, to] = [Number(NextToken), Number(NextToken) + 2];
      const Tags = [...tags].slice(from, to).map(([Key, Value]) => ({ Key, Value }));
      return ok({ Tags, NextToken: to < tags.size ? String(to) : undefined });
    },
    TagResource(table, { Tags }) {
      tag(table, Tags);
      return ok();
    },
    UntagResource({ tags }, { TagKeys }) {
      if (TagKeys.some((key) => key.startsWith('aws:'))) return refusal('ValidationException');
      TagKeys.forEach((key) => tags.delete(key));
      return ok();
    },
  };
  const describe = editing('DescribeTable', ({ Table }, { TableName }) => {
    const { protection = false, tableClass = 'STANDARD' } = tables.get(TableName) ?? {};
    Table.TableArn = `arn:aws:dynamodb:us-east-1:111122223333:table/${TableName}`;
    Table.DeletionProtectionEnabled = protection;
    if (tableClass !== 'STANDARD') Table.TableClassSummary = { TableClass: tableClass };
  });

  async function layer(operation, input, next) {
    const { DeletionProtectionEnabled: protection, TableClass: tableClass, Tags, ...rest } = input;
    const name = input.TableName ?? input.ResourceArn?.split('/')[1];
    const table = tables.get(name);
    if (/^(TagResource|UntagResource|DeleteTable)$/.test(operation) && table) {
      const error = operation === 'DeleteTable' ? 'ResourceInUseException' : 'LimitExceededException';
      const change = tagChanges.get(table);
      if (change?.locked > 0 && change.locked--) return refusal(error, `Table tags are being updated: ${name}`);
      tagChanges.set(table, { before: new Map(table.tags), stale: tagLag, locked: tagLock });
    }
    if (calls[operation]) return table ? calls[operation](table, input) : refusal('ResourceNotFoundException');
    if (operation === 'DeleteTable' && table?.protection) return refusal('ValidationException', 'It is protected.');
    if (operation === 'UpdateTable' && (protection ?? tableClass) !== undefined) {
      Object.assign(table, { protection: protection ?? table.protection, tableClass: tableClass ?? table.tableClass });
      return ok({ TableDescription: {} });
    }
    const reply = await describe(operation, rest, next);
    if (operation === 'CreateTable' && reply[0] === 200) {
      tables.set(name, {
        protection: !!protection,
        recovery: false,
        tableClass: tableClass ?? 'STANDARD',
        tags: new Map(),
      });
      tag(tables.get(name), Tags);
    }
    return reply;
  }
  return Object.assign(layer, { tables });
}

/** Refuses the first `times` requests that `applies` picks. */
export function refusing(applies, name, message = name, times = Infinity) {
  return async (operation, input, next) =>
    applies(operation, input) && times-- > 0 ? refusal(name, message) : next(operation, input);
}

/** As on one connection to AWS: four reads of TTL are served, and then one for each `refusals` that are throttled. */
export function ttlReadLimit(refusals: number) {
  let calls = 0;
  const isOver = (operation) => operation === 'DescribeTimeToLive' && ++calls > 4 && (calls - 4) % (refusals + 1) > 0;
  return refusing(isOver, 'ThrottlingException', 'Rate exceeded');
}

/** The ways in which a table is busy while it is ACTIVE, as its description shows them. */
export const BUSY_WITH = {
  encryption: { SSEDescription: { Status: 'UPDATING' } },
  'warm throughput': { WarmThroughput: { Status: 'UPDATING' } },
  'a replica': { Replicas: [{ RegionName: 'eu-west-1', ReplicaStatus: 'CREATING' }] },
};

/** After `start`, and after each change, the next `looks` descriptions have `fields`. Meanwhile no change is taken. */
export function busyTables(fields, looks: number) {
  let left = 0;
  const describe = editing('DescribeTable', ({ Table }) => left > 0 && left-- && Object.assign(Table, fields));
  async function layer(operation, input, next) {
    if (!/^(Update|Delete)Table$/.test(operation)) return describe(operation, input, next);
    if (left) return refusal('ResourceInUseException');
    if (operation === 'UpdateTable') left = looks;
    return next(operation, input);
  }
  return Object.assign(layer, { start: () => void (left = looks), isBusy: () => left > 0 });
}

const invalid = (message) => refusal('ValidationException', message);
const accepted = [200, '{"TableDescription":{}}'];

/**
 * Keeps the warm throughput and the caps of the tables that are created through it, and of their global indexes. As on
 * AWS, warm throughput is always described, never falls and goes alone, and caps need on-demand billing.
 */
export function throughputSettings() {
  const tables = new Map();
  function sized({ WarmThroughput, OnDemandThroughput, ProvisionedThroughput: units }) {
    const initial = {
      ReadUnitsPerSecond: units?.ReadCapacityUnits ?? 12_000,
      WriteUnitsPerSecond: units?.WriteCapacityUnits ?? 4_000,
    };
    return resized({ WarmThroughput: initial }, { WarmThroughput, OnDemandThroughput }, !!units);
  }
  function resized(part, { WarmThroughput = undefined, OnDemandThroughput = undefined }, provisioned) {
    if ([WarmThroughput, OnDemandThroughput].some((each) => each && !Object.keys(each).length))
      throw new RangeError('An empty setting');
    if (OnDemandThroughput && provisioned) throw new RangeError('A cap on a provisioned table');
    if (Object.entries(WarmThroughput ?? {}).some(([name, units]) => units < part.WarmThroughput[name]))
      throw new RangeError('Decreasing WarmThroughput is not supported');
    return {
      WarmThroughput: { ...part.WarmThroughput, ...WarmThroughput },
      OnDemandThroughput: OnDemandThroughput
        ? { ...part.OnDemandThroughput, ...OnDemandThroughput }
        : part.OnDemandThroughput,
    };
  }
  const plain = ({ WarmThroughput, OnDemandThroughput, ...rest }) => rest;
  const describe = editing('DescribeTable', ({ Table }, { TableName }) => {
    for (const part of [Table, ...(Table.GlobalSecondaryIndexes ?? [])])
      Object.assign(part, tables.get(TableName)?.parts.get(part.IndexName));
  });

  function create(input, next) {
    const parts = new Map(
      [input, ...(input.GlobalSecondaryIndexes ?? [])].map((part) => [part.IndexName, sized(part)]),
    );
    tables.set(input.TableName, { parts, provisioned: !!input.ProvisionedThroughput });
    return next('CreateTable', { ...plain(input), GlobalSecondaryIndexes: input.GlobalSecondaryIndexes?.map(plain) });
  }
  function update(input, next) {
    const table = tables.get(input.TableName);
    const [{ Create = undefined, Update = undefined } = {}] = input.GlobalSecondaryIndexUpdates ?? [];
    if (input.WarmThroughput && Object.keys(input).length > 2) return invalid('WarmThroughput must be alone');
    if (Create) {
      table.parts.set(Create.IndexName, sized(Create));
      return next('UpdateTable', { ...input, GlobalSecondaryIndexUpdates: [{ Create: plain(Create) }] });
    }
    if (input.BillingMode) {
      table.provisioned = input.BillingMode === 'PROVISIONED';
      for (const part of table.parts.values()) delete part.OnDemandThroughput;
    }
    const change = Update ?? input;
    if (!change.WarmThroughput && !change.OnDemandThroughput) return next('UpdateTable', input);
    table.parts.set(change.IndexName, resized(table.parts.get(change.IndexName), change, table.provisioned));
    return accepted;
  }

  async function layer(operation, input, next) {
    try {
      if (operation === 'CreateTable') return create(input, next);
      return operation === 'UpdateTable' ? update(input, next) : describe(operation, input, next);
    } catch (error) {
      return invalid(error.message);
    }
  }
  /** The figures of a table, or of one index, as [read, write]. */
  function figuresOf(table, index = undefined) {
    const { WarmThroughput: warm, OnDemandThroughput: caps } = tables.get(table).parts.get(index);
    return {
      warm: [warm.ReadUnitsPerSecond, warm.WriteUnitsPerSecond],
      caps: [caps?.MaxReadRequestUnits ?? -1, caps?.MaxWriteRequestUnits ?? -1],
    };
  }
  return Object.assign(layer, { figuresOf });
}

/**
 * Keeps the vector indexes of tables in `tables`, by table and then by name. One that is added is ACTIVE, and still
 * being filled, for the next `looks` descriptions.
 */
export function vectorIndexes({ looks = 0 } = {}) {
  const tables = new Map();
  const types = new Map();
  let filling = { name: undefined, left: 0 };
  const namesIn = (indexes) => indexes.flatMap(({ SearchSchema = [] }) => SearchSchema.map((key) => key.AttributeName));
  const isIn = (list, name) => list.some(({ AttributeName }) => AttributeName === name);
  const describe = editing('DescribeTable', ({ Table }, { TableName }) => {
    const indexes = [...(tables.get(TableName)?.values() ?? [])];
    if (!indexes.length) return;
    const isFilling = filling.left > 0 && filling.left-- > 0;
    Table.VectorIndexes = indexes.map((index) => ({
      ...index,
      IndexStatus: 'ACTIVE',
      Backfilling: isFilling && index.IndexName === filling.name,
    }));
    for (const AttributeName of namesIn(indexes))
      if (!isIn(Table.AttributeDefinitions, AttributeName))
        Table.AttributeDefinitions.push({ AttributeName, AttributeType: types.get(`${TableName}/${AttributeName}`) });
  });

  async function layer(operation, input, next) {
    const { TableName, VectorIndexes = [], VectorIndexUpdates = [], AttributeDefinitions = [], ...rest } = input;
    if (operation !== 'CreateTable' && operation !== 'UpdateTable') return describe(operation, input, next);
    if (!tables.has(TableName)) tables.set(TableName, new Map());
    const indexes = tables.get(TableName);
    const [{ Create = undefined, Delete = undefined } = {}, second] = VectorIndexUpdates;
    const added = Create ? [Create] : VectorIndexes;
    if (second || (filling.left && VectorIndexUpdates.length)) return refusal('LimitExceededException');
    if (namesIn(added).some((name) => !isIn(AttributeDefinitions, name))) return invalid('An undefined attribute');
    if (input.BillingMode === 'PROVISIONED' && indexes.size + added.length) return invalid('On-demand tables only');
    if (Create && indexes.has(Create.IndexName)) return invalid('The index exists');
    for (const each of AttributeDefinitions) types.set(`${TableName}/${each.AttributeName}`, each.AttributeType);
    for (const index of added) indexes.set(index.IndexName, index);
    if (Create) filling = { name: Create.IndexName, left: looks };
    if (Delete) indexes.delete(Delete.IndexName);
    if (operation === 'UpdateTable') return Create || Delete ? accepted : next(operation, input);
    const keys = [rest, ...(rest.GlobalSecondaryIndexes ?? []), ...(rest.LocalSecondaryIndexes ?? [])].flatMap(
      ({ KeySchema }) => KeySchema,
    );
    const used = AttributeDefinitions.filter(({ AttributeName }) => isIn(keys, AttributeName));
    return next(operation, { ...rest, TableName, AttributeDefinitions: used });
  }
  return Object.assign(layer, { tables, isFilling: () => filling.left > 0 });
}

const ACTION_OF = {
  Put: 'PutItem',
  Update: 'UpdateItem',
  Delete: 'DeleteItem',
  Get: 'GetItem',
  ConditionCheck: 'ConditionCheckItem',
};

/** An IAM policy. `actions` lists what it allows, and `forbids` the return values that it does not. */
export function policy({ actions = undefined, forbids = [] }) {
  async function layer(operation, input, next) {
    const parts = input.TransactItems?.map((each) => Object.entries(each)[0]).map(([kind, part]) => [
      ACTION_OF[kind],
      part,
    ]);
    const tagging = operation === 'CreateTable' && input.Tags ? [['TagResource', input]] : [];
    for (const [action, part] of parts ?? [[operation, input], ...tagging]) {
      layer.used.add(action);
      const returned = [part.ReturnValues, part.ReturnValuesOnConditionCheckFailure];
      if ((actions && !actions.includes(action)) || returned.some((each) => forbids.includes(each)))
        return refusal('AccessDeniedException', `not authorized to perform: dynamodb:${action}`);
    }
    return next(operation, input);
  }
  layer.used = new Set();
  return layer;
}
