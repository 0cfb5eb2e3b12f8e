import type { GlobalSecondaryIndex } from '@aws-sdk/client-dynamodb';
import { checkOptionNames, InvalidValueError, quote } from '../errors';
import { findIndex, modelOfClass, stored, type Model } from '../schema/model';
import { badSchema } from '../schema/resolve-shape';
import type { CreateTableOptions } from '../schema/table-options';
import { checkSettings } from '../schema/layout-options';
import { checkProjections } from '../tables/projection-limits';
import { tableDefinition, type TableDefinition } from '../tables/definition';
import { PRODUCTION_SETTINGS, productionSettings } from '../tables/production-settings';
import { Table, type TableCallOptions } from '../tables/table';
import type { Context } from './context';
import type { SideTable } from './feature';

export type TableOptions = CreateTableOptions & TableCallOptions;

/** The further tables that the features of some classes of one table need. */
const sideTablesOf = (context: Context, name: string, models: Model[]): SideTable[] =>
  context.features.flatMap((feature) => feature.table?.(context, name, models) ?? []);

/** The classes of each table that the given classes use. */
export async function modelsByTable(
  context: Context,
  types: unknown,
  signal: AbortSignal | undefined,
): Promise<Map<string, Model[]>> {
  const tables = new Map<string, Model[]>();
  for (const model of [types].flat().map(modelOfClass)) {
    const name = await context.tableOf(model.source, signal);
    tables.set(name, [...(tables.get(name) ?? []), stored(model)]);
  }
  if (!tables.size) throw new InvalidValueError(types, 'Expected at least one class.');
  for (const [name, models] of tables) {
    const [other] = sideTablesOf(context, name, models).flatMap((side) => tables.get(side.name) ?? []);
    if (other)
      badSchema(
        other.label,
        `its table has the name of one that the mapper keeps beside ${name}, as for its unique values. Rename it.`,
      );
  }
  return tables;
}

/** The tables that the given classes need: their own, and after each its side tables. */
export async function tablesOf(
  context: Context,
  types: unknown,
  signal: AbortSignal | undefined,
): Promise<Map<string, Model[]>> {
  const tables = new Map<string, Model[]>();
  for (const [name, models] of await modelsByTable(context, types, signal)) {
    tables.set(name, models);
    for (const side of sideTablesOf(context, name, models)) tables.set(side.name, [side.model]);
  }
  return tables;
}

/** One that is left from an earlier table does no harm. `owner` is for a table that was found, and so may have items. */
async function ensureSideTable(context: Context, side: SideTable, options: TableOptions, owner?: Table): Promise<void> {
  const { name, model, settings, refusal } = side;
  const table = new Table(context.connection, name, { abortSignal: options.abortSignal });
  await table.ensure({ indexes: [], ...productionSettings([model], options) }, async () => {
    // Another process may have made it, and written the first items, since it was looked for.
    if (owner && !(await owner.isEmpty()))
      return (await table.describe()) ? undefined : badSchema(model.label, refusal);
    return table.create(tableDefinition(name, [model], settings(options)));
  });
}

function checkInnerOptions(models: Model[], options: CreateTableOptions): void {
  const label = models.map((model) => model.label).join();
  checkSettings(options, label, checkOptionNames);
  for (const [name, own] of Object.entries(options.indexOptions ?? {})) {
    if (own === undefined || models.some((model) => findIndex(model, name))) continue;
    throw new InvalidValueError(
      options,
      `${label}: indexOptions names ${quote(name)}, which is not a declared index. Declare it, or remove it.`,
    );
  }
}

export async function createTables(context: Context, types: unknown, options: TableOptions): Promise<void> {
  const tables = await modelsByTable(context, types, options.abortSignal);
  checkInnerOptions([...tables.values()].flat(), options);
  const definitions = [...tables].map(([name, models]) => checkProjections(tableDefinition(name, models, options)));
  for (const definition of definitions) {
    const name = definition.input.TableName;
    context.descriptions.delete(name);
    context.descriptions.set(name, await new Table(context.connection, name, options).create(definition));
    for (const side of sideTablesOf(context, name, tables.get(name)!)) await ensureSideTable(context, side, options);
  }
}

export async function ensureTables(context: Context, types: unknown, options: TableOptions): Promise<void> {
  const tables = await modelsByTable(context, types, options.abortSignal);
  checkInnerOptions([...tables.values()].flat(), options);
  // A class need not say enough to create a table that exists, but the classes of one table must agree.
  for (const [name, models] of tables) if (models.length > 1) tableDefinition(name, models, options);
  for (const [name, models] of tables) {
    const table = new Table(context.connection, name, options);
    const vectorIndexes = models.flatMap((model) => [...model.vectorIndexes.values()]);
    if (vectorIndexes.length) context.connection.transport.checkHasVectors?.();
    const needs = {
      indexes: [...models.flatMap(({ indexes }) => [...indexes.values()]), ...vectorIndexes].map(({ name }) => name!),
      ttlAttribute: models.find(({ ttl }) => ttl)?.ttl!.name,
      ...productionSettings(models, options),
    };
    context.descriptions.delete(name);
    let isNew = false;
    const createMissing = async () => {
      const created = await table.create(checkProjections(tableDefinition(name, models, options)));
      isNew = true;
      return created;
    };
    context.descriptions.set(name, await table.ensure(needs, createMissing));
    for (const side of sideTablesOf(context, name, models))
      await ensureSideTable(context, side, options, isNew ? undefined : table);
  }
}

async function tableOfClass(context: Context, type: unknown, options: TableCallOptions): Promise<Table> {
  return new Table(context.connection, await context.tableOf(modelOfClass(type).source, options.abortSignal), options);
}

async function ensureNoSideTables(context: Context, type: unknown, { name }: Table, { abortSignal }: TableCallOptions) {
  for (const side of sideTablesOf(context, name, [modelOfClass(type)]))
    await new Table(context.connection, side.name, { abortSignal }).ensureGone();
}

export async function deleteTable(context: Context, type: unknown, options: TableCallOptions): Promise<void> {
  const table = await tableOfClass(context, type, options);
  await table.delete();
  context.descriptions.delete(table.name);
  await ensureNoSideTables(context, type, table, options);
}

export async function ensureNoTable(context: Context, type: unknown, options: TableCallOptions): Promise<void> {
  const table = await tableOfClass(context, type, options);
  await table.ensureGone();
  context.descriptions.delete(table.name);
  await ensureNoSideTables(context, type, table, options);
}

export async function addIndex(
  context: Context,
  type: unknown,
  indexName: string,
  options: TableOptions,
  how: 'create' | 'ensure',
): Promise<void> {
  const model = stored(modelOfClass(type));
  const table = new Table(context.connection, await context.tableOf(model.source, options.abortSignal), options);
  checkInnerOptions([model], options);
  const setting = PRODUCTION_SETTINGS.find((name) => options[name] !== undefined);
  if (setting) {
    throw new InvalidValueError(
      options,
      `${model.label}: ${setting} is a setting of the table, not of an index. Declare it in settings, and use applyTables.${setting.endsWith('Throughput') ? ' For the index, put it in indexOptions.' : ''}`,
    );
  }
  const own = options.indexOptions?.[indexName];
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
  await table.addIndex(definition, index, how);
}
