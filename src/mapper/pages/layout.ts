import type { TableDescription } from '@aws-sdk/client-dynamodb';
import { isThrottle, isTransient } from '../../connection/fate';
import { quote } from '../../errors';
import { refuse } from '../../marshaller/fault';
import { findIndex, type Model } from '../../schema/model';
import type { Index } from '../../schema/resolve-keys';
import { Table } from '../../tables/table';
import type { Context } from '../context';

/** What is known of the table or index that a read goes to. */
export interface Layout {
  /** Unset for an index that the class does not declare. */
  index: Index | undefined;
  name?: string;
  /** Its own key attributes. Unset if they could not be learnt. */
  keys: string[] | undefined;
  global: boolean;
  /** What a narrow index holds. */
  held?: Set<string> | 'unknown';
}

/** A role that may not describe the table, or a DAX client, must still be able to query. */
function describeOnce({ connection, descriptions }: Context, table: string): Promise<TableDescription | undefined> {
  if (!descriptions.has(table)) {
    descriptions.set(
      table,
      new Table(connection, table).describe().catch((error: unknown) => {
        if (isThrottle(error) || isTransient(error)) descriptions.delete(table);
        return undefined;
      }),
    );
  }
  return descriptions.get(table)!;
}

/** The layout as far as the class declares it. */
export function declaredLayout(model: Model, indexName: string | undefined): Layout {
  if (indexName === undefined) return { index: model.table, keys: model.keyNames, global: false };
  const index = findIndex(model, indexName);
  const keys = index?.keys.map(({ name }) => name);
  const projection = index?.projection;
  return {
    index,
    keys,
    name: index?.name ?? indexName,
    global: index?.type !== 'local',
    held:
      projection === 'all' ? undefined : projection ? new Set([...model.keyNames, ...keys!, ...projection]) : 'unknown',
  };
}

/** Asks the table for what the class leaves unsaid, as `indexKeyConfigurations` does of type and projection. */
export async function liveLayout(context: Context, model: Model, table: string, declared: Layout): Promise<Layout> {
  const find = ({ GlobalSecondaryIndexes = [], LocalSecondaryIndexes = [] }: TableDescription = {}) =>
    [...GlobalSecondaryIndexes, ...LocalSecondaryIndexes].find(({ IndexName }) => IndexName === declared.name);
  const wasCached = context.descriptions.has(table);
  let description = await describeOnce(context, table);
  if (description && wasCached && !find(description)) {
    context.descriptions.delete(table);
    description = await describeOnce(context, table);
  }
  if (!description)
    return { ...declared, global: !!declared.index && declared.index.hash[0]!.name !== model.table.hash[0]!.name };
  const live = find(description);
  if (!live) {
    const known = [...model.indexes.keys()].join(', ');
    refuse(
      model.label,
      [],
      `table ${table} has no index ${quote(declared.name)}.${known && ` The class declares ${known}.`}`,
    );
  }
  const keys = live.KeySchema!.map(({ AttributeName }) => AttributeName!);
  const { ProjectionType, NonKeyAttributes = [] } = live.Projection ?? {};
  return {
    ...declared,
    keys,
    global: !description.LocalSecondaryIndexes?.includes(live),
    held: ProjectionType === 'ALL' ? undefined : new Set([...model.keyNames, ...keys, ...NonKeyAttributes]),
  };
}
