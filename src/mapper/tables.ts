import type { GlobalSecondaryIndex } from '@aws-sdk/client-dynamodb';
import { InvalidValueError, quote } from '../errors';
import { findIndex, modelOfClass, stored, type Model } from '../schema/model';
import { badSchema } from '../schema/resolve-shape';
import type { CreateTableOptions } from '../schema/table-options';
import { tableDefinition, type TableDefinition } from '../tables/definition';
import { hasIndex, Table, type TableCallOptions } from '../tables/table';
import type { Context } from './context';

export type TableOptions = CreateTableOptions & TableCallOptions;

/** The classes of each table that the given classes use. */
export async function modelsByTable(context: Context, types: unknown): Promise<Map<string, Model[]>> {
  const tables = new Map<string, Model[]>();
  for (const model of [types].flat().map(modelOfClass)) {
    const name = await context.tableOf(model.source);
    tables.set(name, [...(tables.get(name) ?? []), stored(model)]);
  }
  if (!tables.size) throw new InvalidValueError(types, 'Expected at least one class.');
  return tables;
}

export async function createTables(
  context: Context,
  types: unknown,
  options: TableOptions,
  how: 'create' | 'ensure',
): Promise<void> {
  const definitions = [...(await modelsByTable(context, types))].map(([name, models]) =>
    tableDefinition(name, models, options),
  );
  for (const definition of definitions) {
    context.descriptions.delete(definition.input.TableName);
    await new Table(context.connection, definition.input.TableName, options)[how](definition);
  }
}

export async function deleteTable(
  context: Context,
  type: unknown,
  options: TableCallOptions,
  how: 'delete' | 'ensureGone',
): Promise<void> {
  await new Table(context.connection, await context.tableOf(modelOfClass(type).source), options)[how]();
}

export async function addIndex(
  context: Context,
  type: unknown,
  indexName: string,
  options: TableOptions,
  ensure: boolean,
): Promise<void> {
  const model = stored(modelOfClass(type));
  const table = new Table(context.connection, await context.tableOf(model.source), options);
  const { indexOptions } = options;
  const own = indexOptions?.[indexName];
  // The index's own capacity is enough, whatever is said of the table.
  const definition: TableDefinition = tableDefinition(table.name, [model], {
    readCapacityUnits: own?.readCapacityUnits,
    writeCapacityUnits: own?.writeCapacityUnits,
    ...options,
  });
  const index: GlobalSecondaryIndex | undefined = definition.input.GlobalSecondaryIndexes?.find(
    ({ IndexName }) => IndexName === findIndex(model, indexName)?.name,
  );
  if (!index) badSchema(model.label, `it declares no global index ${quote(indexName)}.`);
  context.descriptions.delete(table.name);
  if (!ensure || !hasIndex(await table.active(), index.IndexName!)) await table.addIndex(definition, index);
}
