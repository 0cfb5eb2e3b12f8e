import { InvalidValueError } from '../../errors';
import { checkClaimsTableNames } from '../../features/unique/claims-table';
import { modelOfClass, stored, type Model } from '../../schema/model';
import { getTableName } from '../../schema/protocols';
import type { Classes } from './apply';

/** The classes of each table, under the names that they declare. It needs no mapper, and so has nothing to wait for. */
export function declaredTables(types: Classes, prefix = ''): Map<string, Model[]> {
  const tables = new Map<string, Model[]>();
  for (const model of new Set([types].flat().map(modelOfClass))) {
    const name = getTableName(model.source, prefix);
    tables.set(name, [...(tables.get(name) ?? []), stored(model)]);
  }
  if (!tables.size) throw new InvalidValueError(types, 'Expected at least one class.');
  checkClaimsTableNames(tables);
  return tables;
}
