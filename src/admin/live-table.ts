import { errorName } from '../connection/fate';
import { conceal, InvalidValueError } from '../errors';
import type { Context } from '../mapper/context';
import { DynamoDbSchema, DynamoDbTable } from '../schema/protocols';
import { Table } from '../tables/table';

const TYPES = { S: 'String', N: 'Decimal', B: 'Binary' };

export const noSuchTable = (name: string) => `There is no table ${name}. Check its name, the prefix and the Region.`;

/** Puts the table's name in the service's error for a missing one. Such an error may also be about a table of claims. */
export async function namingTable(
  context: Context,
  table: string,
  error: unknown,
  abortSignal: AbortSignal | undefined,
) {
  if (errorName(error) !== 'ResourceNotFoundException') return error;
  const isThere = await new Table(context.connection, table, { abortSignal }).describe().catch(() => true);
  return isThere ? error : Object.assign(error as Error, { message: noSuchTable(table) });
}

/** A class that maps only the keys of a live table and its indexes, so that raw items can take the mapper's paths. */
export async function liveTable(context: Context, declaredName: string, abortSignal: AbortSignal | undefined) {
  const type = conceal(class {}, 'name', 'Item');
  Object.assign(type.prototype, { [DynamoDbTable]: declaredName });
  const name = await context.tableOf(type.prototype);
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
