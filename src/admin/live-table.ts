import { conceal, InvalidValueError, messageOf } from '../errors';
import { checkHasNoScope } from '../features/tenants/scoping';
import type { Context } from '../mapper/context';
import type { Model } from '../schema/model';
import { DynamoDbSchema, DynamoDbTable } from '../schema/protocols';
import { Table } from '../tables/table';
import type { Notice } from './notices';

const TYPES = { S: 'String', N: 'Decimal', B: 'Binary' };

const noSuchTable = (name: string) => `There is no table ${name}. Check its name, the prefix and the Region.`;

/** A table takes items that have more keys than it has, and then keeps only the last of each key of its own. */
export async function checkTable(
  context: Context,
  table: string,
  models: Model[],
  abortSignal: AbortSignal | undefined,
  notice: Notice,
): Promise<void> {
  let description;
  try {
    description = await new Table(context.connection, table, { abortSignal }).describe();
  } catch (error) {
    abortSignal?.throwIfAborted();
    return notice(
      `Whether table ${table} exists, and has the keys of its class, could not be checked: ${messageOf(error) || (error as Error).name}`,
    );
  }
  if (!description) throw new Error(noSuchTable(table));
  const live = description.KeySchema!.map(({ AttributeName }) => AttributeName!);
  for (const { label, keyNames } of models)
    if (keyNames.length && (keyNames.length !== live.length || !keyNames.every((name) => live.includes(name))))
      throw new Error(
        `The key of ${label} is ${keyNames.join(' and ')}, and that of table ${table} is ${live.join(' and ')}. Check the table's name and the prefix.`,
      );
}

/** A class that maps only the keys of a live table and its indexes, so that raw items can take the mapper's paths. */
export async function liveTable(context: Context, declaredName: string, abortSignal: AbortSignal | undefined) {
  checkHasNoScope(context, 'Work on a table by its name');
  const type = conceal(class {}, 'name', 'Item');
  Object.assign(type.prototype, { [DynamoDbTable]: declaredName });
  const name = await context.tableOf(type.prototype, abortSignal);
  const description = await new Table(context.connection, name, { abortSignal }).describe();
  if (!description) throw new InvalidValueError(name, noSuchTable(name));

  const { AttributeDefinitions = [], GlobalSecondaryIndexes = [], LocalSecondaryIndexes = [] } = description;
  const roleIn = ({ KeySchema }: Pick<typeof description, 'KeySchema'>, attribute?: string) =>
    KeySchema?.find(({ AttributeName }) => AttributeName === attribute)?.KeyType;
  const schema = AttributeDefinitions.map(({ AttributeName, AttributeType }) => {
    const roles = [...GlobalSecondaryIndexes, ...LocalSecondaryIndexes].map((index) => [
      index.IndexName,
      roleIn(index, AttributeName),
    ]);
    const indexKeyConfigurations: unknown = Object.fromEntries(roles.filter(([, role]) => role));
    return [
      AttributeName,
      { type: TYPES[AttributeType!], keyType: roleIn(description, AttributeName), indexKeyConfigurations },
    ];
  });
  Object.assign(type.prototype, { [DynamoDbSchema]: Object.fromEntries(schema) });
  return { type, name, description };
}
