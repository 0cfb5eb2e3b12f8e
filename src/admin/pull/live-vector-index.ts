import type { VectorIndexDescription } from '@aws-sdk/client-dynamodb';
import { DISTANCES } from '../../schema/resolve-vectors';
import type { VectorIndexOptions } from '../../schema/table-options';

/** A live vector index, by the names of its attributes. */
export interface LiveVectorIndex {
  name: string;
  vector: string;
  dimensions: number;
  distance: VectorIndexOptions['distance'];
  hash: string | undefined;
  filters: string[];
  projection: 'all' | string[];
}

export function liveVectorIndex(index: VectorIndexDescription): LiveVectorIndex {
  const { SearchSchema = [], Projection } = index;
  const withRole = (role: string) =>
    SearchSchema.filter((key) => key.SearchSchemaElementType === role).map((key) => key.AttributeName!);
  const distances = Object.keys(DISTANCES) as LiveVectorIndex['distance'][];
  return {
    name: index.IndexName!,
    vector: index.VectorAttribute!.AttributeName!,
    dimensions: index.Dimensions!,
    distance: distances.find((each) => DISTANCES[each] === index.DistanceFunction)!,
    hash: withRole('HASH')[0],
    filters: withRole('INLINE_FILTER').sort(),
    projection: Projection?.ProjectionType === 'ALL' ? 'all' : (Projection?.NonKeyAttributes ?? []).toSorted(),
  };
}

export const searchNamesOf = ({ hash, filters }: LiveVectorIndex): string[] => (hash ? [hash, ...filters] : filters);
