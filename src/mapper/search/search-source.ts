import type { TableDescription } from '@aws-sdk/client-dynamodb';
import { refuse } from '../../marshaller/fault';
import type { Model } from '../../schema/model';
import { DISTANCES, type VectorIndex } from '../../schema/resolve-vectors';
import { Context } from '../context';

/** What a vector index really holds. */
export interface SearchSource {
  /** The attributes of its hits, unless a projection names the vector. */
  held: Set<string>;
  /** The table could not be described, so the index may hold less. */
  unverified: boolean;
  /** The attributes that a search may name. */
  searchable: string[];
}

type LiveIndex = NonNullable<TableDescription['VectorIndexes']>[number];

const liveIn = (description: TableDescription | undefined, { name }: VectorIndex) =>
  description?.VectorIndexes?.find(({ IndexName }) => IndexName === name);

const ranksAlike = (live: LiveIndex | undefined, { vector, distance }: VectorIndex) =>
  live?.VectorAttribute?.AttributeName === vector.name && live.DistanceFunction === DISTANCES[distance];

export async function sourceOf(
  { descriptions }: Context,
  model: Model,
  index: VectorIndex,
  table: string,
  signal: AbortSignal | undefined,
): Promise<SearchSource> {
  const wasKnown = descriptions.has(table);
  let description = await descriptions.get(table, signal);
  // The index may be newer than the description.
  if (description && wasKnown && !ranksAlike(liveIn(description, index), index)) {
    descriptions.delete(table);
    description = await descriptions.get(table, signal);
  }
  const live = liveIn(description, index);
  if (live && !ranksAlike(live, index))
    refuse(
      model.label,
      [],
      `index ${index.name} of table ${table} has another vector or distance than the class declares. Run tables plan.`,
    );

  const searchable = live
    ? (live.SearchSchema ?? []).flatMap(({ AttributeName }) => AttributeName ?? [])
    : index.keys.map(({ name }) => name);
  const { ProjectionType, NonKeyAttributes = [] } = live?.Projection ?? {};
  const projection = !live ? index.projection : ProjectionType === 'ALL' ? 'all' : NonKeyAttributes;
  const held = new Set(projection === 'all' ? model.shape.names : [...model.keyNames, ...searchable, ...projection]);
  // A hit has no indexed vector unless it is asked for.
  for (const { vector } of model.vectorIndexes.values()) held.delete(vector.name);
  for (const { VectorAttribute } of description?.VectorIndexes ?? []) held.delete(VectorAttribute?.AttributeName ?? '');
  return { held, unverified: !live, searchable };
}
