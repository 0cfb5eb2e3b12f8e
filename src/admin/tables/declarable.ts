import { badSchema } from '../../schema/resolve-shape';
import { bareName } from '../../schema/table-name';
import { checkProjections } from '../../tables/projection-limits';
import type { TableDefinition } from '../../tables/definition';

/** A stack creates its tables by name, in its own account and Region, which an ARN may contradict. */
export function checkDeclarable(definition: TableDefinition): TableDefinition {
  const { TableName } = definition.input;
  if (TableName.startsWith('arn:'))
    badSchema(
      `Table ${TableName}`,
      `a stack cannot create a table that is named by its ARN. Name it ${bareName(TableName)} here, or leave its classes out.`,
    );
  return checkProjections(definition);
}
