import type { GlobalSecondaryIndex } from '@aws-sdk/client-dynamodb';
import { badSchema } from '../schema/resolve-shape';
import type { TableDefinition } from './definition';

const MAX_OF_INDEX = 20;
const MAX_OF_TABLE = 100;

type Projecting = Pick<Partial<GlobalSecondaryIndex>, 'IndexName' | 'Projection'>;

const countOf = ({ Projection }: Projecting) => Projection?.NonKeyAttributes?.length ?? 0;

const indexesOf = ({ input }: TableDefinition): Projecting[] => [
  ...(input.GlobalSecondaryIndexes ?? []),
  ...(input.LocalSecondaryIndexes ?? []),
];

/** Why DynamoDB would refuse to make these indexes of a table, if it would. */
export function projectionProblem(definition: TableDefinition, indexes = indexesOf(definition)): string | undefined {
  const advice =
    "That counts the entity attribute and a hidden expiry, which the mapper adds. List fewer, or project 'all'.";
  const wide = indexes.find((index) => countOf(index) > MAX_OF_INDEX);
  if (wide)
    return `index ${wide.IndexName} projects ${countOf(wide)} attributes, over DynamoDB's limit of ${MAX_OF_INDEX}. ${advice}`;
  const total = indexesOf(definition).reduce((sum, index) => sum + countOf(index), 0);
  return total > MAX_OF_TABLE && indexes.some(countOf)
    ? `its indexes project ${total} attributes, over DynamoDB's limit of ${MAX_OF_TABLE}. ${advice}`
    : undefined;
}

export function checkProjections(definition: TableDefinition, indexes?: Projecting[]): TableDefinition {
  const problem = projectionProblem(definition, indexes);
  return problem ? badSchema(`Table ${definition.input.TableName}`, problem) : definition;
}
