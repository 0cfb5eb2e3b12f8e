import type { CreateTableInput, GlobalSecondaryIndex, Projection, TableDescription } from '@aws-sdk/client-dynamodb';
import type { Model } from '../../schema/model';
import type { Index } from '../../schema/resolve-keys';
import { mayShareValues } from './key-overlap';

/** A class whose items can be in a table or an index. */
export interface Member {
  model: Model;
  /** Unset where the class does not declare the index, and is in it only because it stores the key attributes. */
  declared: Index | undefined;
}

/** The table itself, or one of its indexes, with the classes in it. */
export interface KeySpace {
  /** Unset for the table. */
  indexName: string | undefined;
  kind: 'table' | 'global' | 'local';
  hash: string[];
  range: string[];
  projection: Projection | undefined;
  members: Member[];
}

export interface Overlap {
  first: Model;
  second: Model;
  /** Otherwise only their partition keys can be equal. */
  isWholeKey: boolean;
}

type IndexLike = Partial<Pick<GlobalSecondaryIndex, 'IndexName' | 'KeySchema' | 'Projection'>>;

function membersOf(models: Model[], indexName: string | undefined, attributes: string[]): Member[] {
  return models
    .map((model) => ({
      model,
      declared: indexName ? [...model.indexes.values()].find(({ name }) => name === indexName) : model.table,
    }))
    .filter(({ model, declared }) => declared || attributes.every((name) => model.shape.names.has(name)));
}

/** The table comes first. */
export function keySpacesOf(
  input: CreateTableInput | TableDescription,
  models: Model[] = [],
): [KeySpace, ...KeySpace[]] {
  const space = (kind: KeySpace['kind'], { IndexName, KeySchema = [], Projection }: IndexLike) => {
    const names = (role: string) => KeySchema.filter((key) => key.KeyType === role).map((key) => key.AttributeName!);
    const [hash, range] = [names('HASH'), names('RANGE')];
    const members = membersOf(models, IndexName, [...hash, ...range]);
    return { indexName: IndexName, kind, hash, range, projection: Projection, members };
  };
  return [
    space('table', { KeySchema: input.KeySchema }),
    ...(input.GlobalSecondaryIndexes ?? []).map((index) => space('global', index)),
    ...(input.LocalSecondaryIndexes ?? []).map((index) => space('local', index)),
  ];
}

/** Each pair of classes that can have items in one partition. */
export function overlapsIn({ members, hash, range }: KeySpace): Overlap[] {
  return members.flatMap(({ model: first }, at) =>
    members
      .slice(at + 1)
      .filter(({ model }) => mayShareValues(first, model, hash))
      .map(({ model: second }) => ({ first, second, isWholeKey: mayShareValues(first, second, range) })),
  );
}

/** What a class stores in a key attribute, written as a template. */
export function keyPattern({ entity, templates, shape }: Model, attribute: string): string {
  if (attribute === entity?.attribute) return entity.value;
  const key = templates.find(({ name }) => name === attribute);
  if (!key) return `{${shape.fields.find(({ name }) => name === attribute)?.property ?? attribute}}`;
  return key.template!.literals.map((text, at) => text + (key.parts[at] ? `{${key.parts[at].property}}` : '')).join('');
}
