import { quote } from '../errors';
import type { Entity } from './resolve-entity';
import { projectedNames, type Index, type KeyAttribute, type KeyResolver } from './resolve-keys';
import { badSchema, fieldOf } from './resolve-shape';
import type { Field, Shape } from './shape';
import type { TableOptions, VectorIndexOptions } from './table-options';

export interface VectorIndex {
  /** The name in DynamoDB. */
  name: string;
  vector: Field;
  dimensions: number;
  distance: VectorIndexOptions['distance'];
  hash: KeyAttribute | undefined;
  /** With the entity attribute, so that other classes of the table take no places among the hits. */
  filters: KeyAttribute[];
  /** The hash key and the filters. */
  keys: KeyAttribute[];
  projection: 'all' | string[];
}

interface Resolved {
  shape: Shape;
  entity: Entity | undefined;
  table: Index;
  indexes: Map<string, Index>;
  keys: KeyResolver;
}

/** DynamoDB's names for the distances. */
export const DISTANCES = { cosine: 'COSINE', euclidean: 'EUCLIDEAN', dotProduct: 'DOT_PRODUCT' } as const;

const MAX_DIMENSIONS = 4096;
const MAX_FILTERS = 18;

function resolve(name: string, declared: VectorIndexOptions, where: string, resolved: Resolved): VectorIndex {
  const { shape, entity, table, keys } = resolved;
  const { distance, hashKey, filters: listed = [], projection = 'all' } = declared;
  const readable = (property: string) => {
    const field = fieldOf(shape, property, where);
    return field.type.options.encrypted ? badSchema(where, `it depends on ${property}, which is encrypted.`) : field;
  };
  if (typeof declared.vector !== 'string') badSchema(where, 'it needs vector, the name of a property.');
  const vector = readable(declared.vector);
  const { dimensions = 0, nullable } = vector.type.options;
  if (vector.type.kind !== 'Vector') badSchema(where, `${vector.property} needs { type: 'Vector', dimensions }.`);
  if (nullable) badSchema(where, `${vector.property} cannot be nullable, since DynamoDB refuses NULL in its place.`);
  if (dimensions > MAX_DIMENSIONS) badSchema(where, `DynamoDB indexes at most ${MAX_DIMENSIONS} dimensions.`);
  if (!Object.hasOwn(DISTANCES, distance))
    badSchema(where, `distance must be one of ${Object.keys(DISTANCES).join(', ')}.`);
  if (hashKey !== undefined && typeof hashKey !== 'string') badSchema(where, 'hashKey is the name of a property.');
  if (!Array.isArray(listed)) badSchema(where, 'filters is a list of properties.');

  const hash = hashKey === undefined ? undefined : keys.plain(readable(hashKey));
  const filters = listed.map((property: string) => keys.plain(readable(property)));
  if (entity) filters.push({ name: entity.attribute, scalar: 'S', parts: [] });
  const searchKeys = hash ? [hash, ...filters] : filters;
  const names = searchKeys.map((key) => key.name);
  if (filters.length > MAX_FILTERS || new Set(names).size < names.length)
    badSchema(where, `it takes up to ${MAX_FILTERS} filters, with the entity, and no property twice.`);
  const scope = shape.fields.find((field) => field.type.options.scope && !names.includes(field.name));
  if (scope) badSchema(where, `the scope ${scope.property} must be its hashKey, or one of its filters.`);
  const listedNames = projectedNames(shape, entity, table, projection, true);
  // A hit that tells its own expiry needs no look at the table.
  const expiry = shape.fields.filter(({ type }) => type.options.ttl).map((field) => field.name);
  const held = listedNames === 'all' ? 'all' : [...new Set([...listedNames, ...expiry])];
  return { name, vector, dimensions, distance, hash, filters, keys: searchKeys, projection: held };
}

/** By the name that calls use. */
export function vectorIndexes(resolved: Resolved, options: TableOptions): Map<string, VectorIndex> {
  const taken = [...resolved.indexes.values()].map(({ name }) => name);
  const indexes = new Map<string, VectorIndex>();
  for (const [alias, declared] of Object.entries(options.vectorIndexes ?? {})) {
    const where = `${resolved.shape.label}, vector index ${alias}`;
    if (typeof declared !== 'object' || !declared) badSchema(where, 'it needs { vector, distance }.');
    const name = 'name' in declared ? declared.name : alias;
    if (name === undefined) badSchema(where, 'the index name is undefined. Is it set before the class is loaded?');
    if (taken.includes(name)) badSchema(where, `another index is called ${quote(name)}.`);
    taken.push(name);
    indexes.set(alias, resolve(name, declared, where, resolved));
  }
  return indexes;
}
