import { getEntry, type Item } from '../marshaller/item';
import { indexKeysOf, type Model } from '../schema/model';
import type { KeyAttribute } from '../schema/resolve-keys';
import type { Field } from '../schema/shape';
import { checkKeyValue } from './table-key';

export function checkIndexKeys(model: Model, item: Item): void {
  for (const index of model.indexes.values()) {
    for (const key of index.keys) {
      const value = getEntry(item, key.name);
      if (value) checkKeyValue(model, index, key, value);
    }
  }
}

/** The key attributes of indexes that hold NULL, which DynamoDB refuses in a write. */
export function nullIndexKeys(model: Model, item: Item): string[] {
  const names = [...model.indexes.values()].flatMap(({ keys }) => keys.map(({ name }) => name));
  return names.filter((name) => getEntry(item, name)?.NULL);
}

/** A key attribute that exists only for the sake of indexes. */
export const isDerived = (model: Model, key: KeyAttribute): boolean =>
  model.templates.includes(key) && !model.table.keys.includes(key);

export const derivedKeysOf = (model: Model): KeyAttribute[] => model.templates.filter((key) => isDerived(model, key));

/** The parts of the table key's templates that an index takes as attributes. An older item may hold them only in its key. */
export const indexedParts = (model: Model): Field[] =>
  model.keyFields.filter(
    ({ name }) => !model.keyNames.includes(name) && indexKeysOf(model).some((key) => key.name === name),
  );
