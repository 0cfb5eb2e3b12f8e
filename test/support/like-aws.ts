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
    if (isPending(TableName) && operation !== 'DescribeTable')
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
 */
export function productionSettings({ unready = 0 } = {}) {
  const tables = new Map();
  const ok = (output = {}) => [200, JSON.stringify(output)];
  const tag = (table, Tags = []) => Tags.forEach(({ Key, Value }) => table.tags.set(Key, Value));
  const calls = {
    DescribeContinuousBackups({ recovery }) {
      const PointInTimeRecoveryDescription = { PointInTimeRecoveryStatus: recovery ? 'ENABLED' : 'DISABLED' };
      return ok({
        ContinuousBackupsDescription: { ContinuousBackupsStatus: 'ENABLED', PointInTimeRecoveryDescription },
      });
    },
    UpdateContinuousBackups(table, input) {
      if (unready-- > 0) return refusal('ContinuousBackupsUnavailableException');
      table.recovery = input.PointInTimeRecoverySpecification.PointInTimeRecoveryEnabled;
      return ok({ ContinuousBackupsDescription: { ContinuousBackupsStatus: 'ENABLED' } });
    },
    ListTagsOfResource({ tags }, { NextToken = '0' }) {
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
