import { run } from './steps';
import { identity } from '../../marshaller/compare';
import { getEntry, type Item } from '../../marshaller/item';
import type { Context } from '../context';
import { planRead, type ReadPlan } from './plan';
import type { Read } from './read';

// A class may leave the range key of its table or index unmarked, and a position must hold it all the same. Its name is
// learnt from any LastEvaluatedKey, which takes no permission to describe the table, and is kept for later reads.

/** The plan for a read whose positions have these attributes. It is the same plan if it has them already. */
export async function withKeyNames(
  context: Context,
  read: Read,
  plan: ReadPlan,
  positionKeys: string[],
): Promise<ReadPlan> {
  const isNew = positionKeys.some((name) => !plan.layout.positionKeys?.includes(name));
  return isNew ? run(planRead(context, { ...read, positionKeys })) : plan;
}

/** Like `withKeyNames`, for a key that DynamoDB gave. */
export function learnFromKey(context: Context, read: Read, plan: ReadPlan, key: Item): Promise<ReadPlan> {
  const names = Object.keys(key);
  // `request` may have sent the read somewhere else.
  if (!read.options.request) context.descriptions.setPositionKeys(plan.table, plan.layout.name, names);
  return withKeyNames(context, read, plan, names);
}

/** Rows of a table that are alike in the keys of the class differ in one that it does not know. They are neighbours. */
export function repeatsKey({ layout }: ReadPlan, rows: Item[]): boolean {
  if (layout.name || rows.length < 2) return false;
  const hashOf = (row: Item) => getEntry(row, layout.tableKeys[0]!);
  return rows.some((row, at) => {
    if (at === 0) return false;
    const [hash, before] = [hashOf(row), hashOf(rows[at - 1]!)];
    return hash?.S === undefined ? !!hash && identity(hash) === identity(before) : hash.S === before?.S;
  });
}

/** The key of the read's first row, as DynamoDB gives it. */
export async function firstKey(
  { connection }: Context,
  read: Read,
  plan: ReadPlan,
  signal: AbortSignal | undefined,
): Promise<Item | undefined> {
  const { Segment, TotalSegments, ...whole } = plan.input;
  const input = connection.finish({ ...whole, Limit: 1 }, read.options.request);
  return (await connection.send(read.operation, input, { table: plan.table, label: plan.label, signal }))
    .LastEvaluatedKey;
}

/**
 * A scan that fitted one reply shows no key, so a position in it may hold the hash key alone. No other row of that
 * partition was in the reply, or the range key would have been learnt, so the scan goes on after the partition.
 */
export async function endOfPartition(
  { connection }: Context,
  { table, label, layout }: ReadPlan,
  position: Item,
  signal: AbortSignal | undefined,
): Promise<Item | undefined> {
  const hashKey = layout.tableKeys[0]!;
  const input = {
    TableName: table,
    KeyConditionExpression: '#0 = :0',
    ExpressionAttributeNames: { '#0': hashKey },
    ExpressionAttributeValues: { ':0': getEntry(position, hashKey)! },
    ScanIndexForward: false,
    Limit: 1,
  };
  const { LastEvaluatedKey: key } = await connection.send('Query', input, { table, label, signal });
  return key && Object.keys(key).length > 1 ? key : undefined;
}
