import { badSchema } from '../schema/resolve-shape';
import type { TableDefinition } from './definition';
import { projectionProblem } from './projection-limits';
import { warmthProblem } from './throughput';

/** Why DynamoDB would refuse to create a table, if it would. Its classes can still use one that exists. */
export const creationProblem = (definition: TableDefinition): string | undefined =>
  projectionProblem(definition) ?? warmthProblem(definition.input);

export function checkCreatable(definition: TableDefinition): TableDefinition {
  const problem = creationProblem(definition);
  return problem ? badSchema(`Table ${definition.input.TableName}`, problem) : definition;
}
