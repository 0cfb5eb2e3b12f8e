import { conceal, InvalidValueError } from '../errors';
import type { Context } from '../mapper/context';
import { DynamoDbSchema, DynamoDbTable } from '../schema/protocols';
import { Table } from '../tables/table';

const TYPES = { S: 'String', N: 'Decimal', B: 'Binary' };

/** A class that maps only the keys of a live table and its indexes, so that raw items can take the mapper's paths. */
export async function liveTable(context: Context, declaredName: string, abortSignal: AbortSignal | undefined) {
  const type = conceal(class {}, 'name', 'Item');
  Object.assign(type.prototype, { [DynamoDbTable]: declaredName });
  const name = await context.tableOf(type.prototype);
  const description = await new Table(context.connection, name, { abortSignal }).describe();
  if (!description)
    throw new InvalidValueError(name, `There is no table ${name}. Check its name, the prefix and the Region.`);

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
