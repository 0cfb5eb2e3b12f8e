import type { DataMapper, DynamoDbKeys, Strict } from 'dynamapper';

declare const mapper: DataMapper;
declare class Doc {
  [DynamoDbKeys]: Strict<{ hashKey: 'id'; vectorIndexes: { near: { hashKey: 'team'; filters: ['kind'] } } }>;
  id: string;
  team: string;
  kind: 'faq' | 'news';
  embedding: Float32Array;
}
declare class Loose {
  id: string;
  embedding?: Float32Array;
}

export async function searches(vector: number[]) {
  await mapper.create(Doc, { id: 'a', team: 't', kind: 'faq', embedding: vector });
  const [hit] = await mapper.search(Doc, vector, { indexName: 'near', filter: { team: 't', kind: 'faq' } });
  await mapper.update(hit!.item);
  // @ts-expect-error A hit lacks its vector.
  void hit!.item.embedding.length;
  const whole: Doc = (await mapper.search(Doc, vector, { hydrate: true, filter: { team: 't' } }))[0]!.item;
  const named: Float32Array = (await mapper.search(Doc, vector, { projection: ['embedding'] }))[0]!.item.embedding;
  const loose: Loose = (await mapper.search(Loose, named, { indexName: 'any', filter: { id: whole.id } }))[0]!.item;
  // @ts-expect-error There is no such index.
  await mapper.search(Doc, vector, { indexName: 'far' });
  // @ts-expect-error The index has no such filter.
  await mapper.search(Doc, vector, { filter: { id: loose.id } });
  // @ts-expect-error The value is of another type.
  await mapper.search(Doc, vector, { filter: { kind: 'blog' } });
}
