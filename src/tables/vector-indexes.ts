import type { VectorIndex as VectorIndexInput } from '@aws-sdk/client-dynamodb';
import type { Model } from '../schema/model';
import { badSchema } from '../schema/resolve-shape';
import { DISTANCES, type VectorIndex } from '../schema/resolve-vectors';
import { agreement } from './agreement';

const MAX_VECTOR_INDEXES = 5;

function inputOf(index: VectorIndex, tableKeys: string[]): VectorIndexInput {
  const { name, vector, dimensions, distance, hash, projection } = index;
  const SearchSchema = index.keys.map((key) => ({
    AttributeName: key.name,
    SearchSchemaElementType: key === hash ? ('HASH' as const) : ('INLINE_FILTER' as const),
  }));
  const included = projection === 'all' ? [] : projection.filter((each) => !tableKeys.includes(each));
  return {
    IndexName: name,
    VectorAttribute: { AttributeName: vector.name },
    Dimensions: dimensions,
    DistanceFunction: DISTANCES[distance],
    ...(SearchSchema.length > 0 && { SearchSchema }),
    Projection: included.length
      ? { ProjectionType: 'INCLUDE', NonKeyAttributes: included }
      : { ProjectionType: projection === 'all' ? 'ALL' : 'KEYS_ONLY' },
  };
}

/** The vector indexes of the classes of one table. As with other indexes, the projections of one name add up. */
export function mergeVectorIndexes(models: Model[], provisioned: boolean): VectorIndexInput[] {
  const agree = agreement();
  const merged = new Map<string, VectorIndex>();
  for (const model of models) {
    for (const { name } of model.indexes.values()) agree(model, `the kind of index ${name}`, 'secondary');
    for (const index of model.vectorIndexes.values()) {
      const { name, vector, dimensions, distance, hash, filters, projection: own } = index;
      const filterNames = filters.map((key) => key.name).sort();
      agree(model, `the kind of index ${name}`, 'vector');
      agree(model, `the vector of index ${name}`, vector.name);
      agree(model, `the dimensions of ${vector.name}`, String(dimensions));
      agree(model, `the distance of index ${name}`, distance);
      agree(model, `the hashKey of index ${name}`, hash?.name ?? 'none');
      agree(model, `the filters of index ${name}`, `[${filterNames.join(', ')}]`);
      if (provisioned)
        badSchema(model.label, `vector index ${name} needs on-demand billing. Remove the provisioned capacity.`);
      const earlier = merged.get(name)?.projection ?? [];
      const projection = own === 'all' || earlier === 'all' ? 'all' : [...new Set([...earlier, ...own])];
      merged.set(name, { ...index, projection });
      if (merged.size > MAX_VECTOR_INDEXES)
        badSchema(model.label, `a table takes up to ${MAX_VECTOR_INDEXES} vector indexes, and ${name} is one more.`);
    }
  }
  const tableKeys = models.flatMap(({ table }) => table.keys.map(({ name }) => name));
  return [...merged.values()].map((index) => inputOf(index, tableKeys));
}
