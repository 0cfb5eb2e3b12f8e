import { getEntry, typeOf, type Item, type Value } from '../../marshaller/item';
import type { VectorIndexOptions } from '../../schema/table-options';
import type { Group } from './group-items';
import { searchNamesOf, type LiveVectorIndex } from './live-vector-index';
import type { SampledTable } from './read-table';

const isVector = ({ L }: Value, dimensions: number) => L?.length === dimensions && L.every(({ N }) => N);

/** The vector indexes that hold items of a group. One that holds no sampled item at all goes to every class. */
export function vectorIndexesFor(table: SampledTable, { items, entity }: Group, notes: string[]): LiveVectorIndex[] {
  return table.vectorIndexes.filter((index) => {
    const holds = (item: Item) => getEntry(item, index.vector);
    if (!items.some(holds) && table.items.some(holds)) return false;
    const leftOut = (reason: string) => {
      notes.push(`Vector index ${index.name} is left out, since ${reason}.`);
      return false;
    };
    // An item from before the index was made may hold anything.
    const fits = (name: string, value: Value) =>
      name === index.vector ? isVector(value, index.dimensions) : typeOf(value) === table.keyTypes.get(name);
    const misfit = [index.vector, ...searchNamesOf(index)].find((name) =>
      items.some((item) => getEntry(item, name) && !fits(name, getEntry(item, name)!)),
    );
    if (misfit) return leftOut(`some items hold another type in ${misfit}`);
    if (entity && entity.attribute === index.hash) return leftOut(`its hash key is the entity, ${index.hash}`);
    return true;
  });
}

/** The mapper adds the entity attribute to the filters itself, and it has no property. */
export function vectorOptions(
  { vector, distance, hash, filters, projection }: LiveVectorIndex,
  propertyOf: (attribute: string) => string | undefined,
): VectorIndexOptions {
  const mapped = (names: string[]) => names.flatMap((name) => propertyOf(name) ?? []);
  const narrow = projection === 'all' ? undefined : mapped(projection);
  return {
    vector: propertyOf(vector) ?? vector,
    distance,
    hashKey: hash && propertyOf(hash),
    filters: mapped(filters).length ? mapped(filters) : undefined,
    projection: narrow?.length === 0 ? 'keys' : narrow,
  };
}
