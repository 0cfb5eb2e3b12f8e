import { join } from 'node:path';
import fc from 'fast-check';
import { append, attribute, changesFromPlain, defineModel, embed, fromItem, fromPlain, hashKey, jsonSchema, table, toItem, toPlain } from 'dynamapper';
import { exportTable, importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { harness, make, newId } from '../support/engine';

class Chunk {
  @attribute({ type: 'Vector', dimensions: 2 }) at: Float32Array | number[];
}

@table('vectors')
class Doc {
  @hashKey() id: string;
  @attribute() title: string;
  @attribute({ type: 'Vector', dimensions: 3 }) embedding: Float32Array | number[];
  @attribute({ memberType: embed(Chunk) }) chunks: Chunk[];
}

const { mapper, stored, store, operations } = harness(Doc);
const listOf = (...texts) => ({ L: texts.map((N) => ({ N })) });

it.each([
  ['numbers', [0.1, -2, 1e-7]],
  ['a Float32Array', new Float32Array([0.1, -2, 1e-7])],
  ['a view of a larger one', new Float32Array([9, 0.1, -2, 1e-7, 9]).subarray(1, 4)],
  ['a Float64Array', new Float64Array([0.100000001, -2, 1e-7])],
])('stores %s as a list with the fewest digits, and reads a Float32Array', async (_, embedding) => {
  const id = newId();
  await mapper.put(make(Doc, { id, embedding }));
  expect((await stored(Doc, { id })).embedding.L.map(({ N }) => Number(N))).toEqual([0.1, -2, 1e-7]);
  const expected = new Float32Array([0.1, -2, 1e-7]);
  expect((await mapper.get(Doc, { id })).embedding).toEqual(expected);
  expect((await mapper.query(Doc, { id }).first()).embedding).toEqual(expected);
});

it('gives every float32 back, from no more digits than it needs', () => {
  fc.assert(
    fc.property(fc.float({ noNaN: true, noDefaultInfinity: true }), (float) => {
      const item = toItem(make(Doc, { id: 'a', embedding: [float, 0, 0] }));
      expect(fromItem(Doc, item).embedding[0]).toBe(float + 0);
      const digits = Number(item.embedding.L[0].N).toExponential().replace(/[-.]|e.*/g, '').length;
      if (digits > 1) expect(Math.fround(Number(float.toPrecision(digits - 1)))).not.toBe(float);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

it.each([
  [[1, 2], 'Doc.embedding: expected 3 dimensions, got 2.'],
  [[1, NaN, 3], 'Doc.embedding[1]: it is not a finite 32-bit number.'],
  [[1, 2, 1e39], 'Doc.embedding[2]: it is not a finite 32-bit number.'],
  [[1, '2', 3], 'Doc.embedding[1]: expected a number, got a string.'],
  [new Array(3), 'Doc.embedding[0]: expected a number'],
  [Buffer.from([1, 2, 3]), 'expected a Float32Array or an array of numbers'],
])('refuses %p on every path, and sends nothing', async (embedding, message) => {
  const values = { id: 'bad', embedding } as never;
  await expect(mapper.create(Doc, values)).rejects.toThrow(message);
  await expect(mapper.update(make(Doc, values))).rejects.toThrow(message);
  await expect(mapper.patch(Doc, { id: 'bad' }, { embedding } as never)).rejects.toThrow(message);
  expect(() => fromPlain(Doc, values)).toThrow(message);
  expect(operations()).toEqual([]);
});

it('changes a vector only as a whole', async () => {
  await expect(mapper.patch(Doc, { id: 'a' }, { embedding: append(1) })).rejects.toThrow('append does not apply to a Vector');
  await expect(mapper.patch(Doc, { id: 'a' }, { 'embedding[3]': 1 })).rejects.toThrow('has no mapped list member');
});

it('saves a vector that was edited in place, and keeps the digits of one that was not', async () => {
  const [id, long] = [newId(), listOf('0.123456789012', '1', '2')];
  const chunks = { L: [{ M: { at: listOf('0.123456789012', '1') } }] };
  await store(Doc, { id: { S: id }, embedding: long, chunks });
  const doc = await mapper.query(Doc, { id }).first();
  doc.chunks.unshift(make(Chunk, { at: [3, 4] }));
  await mapper.put(doc);
  expect(await stored(Doc, { id })).toMatchObject({ embedding: long, chunks: { L: [{ M: { at: listOf('3', '4') } }, chunks.L[0]] } });
  doc.embedding[0] = 5;
  await mapper.update(doc);
  expect((await stored(Doc, { id })).embedding).toEqual(listOf('5', '1', '2'));
});

it('reads a vector of an earlier length, so that it can be replaced', async () => {
  const id = newId();
  await store(Doc, { id: { S: id }, embedding: listOf('1', '2') });
  await mapper.mutate(Doc, { id }, (doc) => void (doc.title = `${doc.embedding.length}`));
  await mapper.mutate(Doc, { id }, (doc) => void (doc.embedding = [1, 2, 3]));
  expect(await stored(Doc, { id })).toMatchObject({ title: { S: '2' }, embedding: listOf('1', '2', '3') });
});

it('is an array of numbers in JSON', () => {
  const doc = fromPlain(Doc, { id: 'a', embedding: [0.1, 2, 3] });
  expect(doc.embedding).toEqual(new Float32Array([0.1, 2, 3]));
  expect(toPlain(doc)).toEqual({ id: 'a', embedding: [0.1, 2, 3] });
  expect(fromPlain(Doc, JSON.parse(JSON.stringify(doc)))).toEqual(doc);
  expect(changesFromPlain(Doc, { embedding: [0.1, 2, 3] }, { allow: ['embedding'] })).toEqual({ embedding: doc.embedding });
  expect(jsonSchema(Doc).properties['embedding']).toEqual({ type: 'array', items: { type: 'number' }, minItems: 3, maxItems: 3 });
});

it.each([['jsonl'], ['csv']])('comes back from an export to %s', async (ending) => {
  const [id, file] = [newId(), join(scratch(), `docs.${ending}`)];
  await mapper.scan(Doc).deleteAll();
  await mapper.create(Doc, { id, embedding: [0.1, -1e-7, 3.4e37] });
  const before = await stored(Doc, { id });
  await exportTable(mapper, Doc, file);
  await mapper.delete(Doc, { id });
  await importTable(mapper, Doc, file);
  expect(await stored(Doc, { id })).toEqual(before);
});

const vector = { type: 'Vector', dimensions: 2 };
const near = { vector: 'v', distance: 'cosine' };
it.each([
  [{ v: { type: 'Vector' } }, {}, 'a Vector needs dimensions'],
  [{ v: { dimensions: 2 } }, {}, "Add { type: 'Vector' }"],
  [{ v: { type: 'Binary' } }, near, "v needs { type: 'Vector', dimensions }"],
  [{ v: { ...vector, dimensions: 4097 } }, near, 'at most 4096 dimensions'],
  [{ v: { ...vector, encrypted: true } }, near, 'v, which is encrypted'],
  [{ v: { ...vector, nullable: true } }, near, 'cannot be nullable'],
  [{ v: vector }, { ...near, distance: 'COSINE' }, 'distance must be one of cosine, euclidean, dotProduct'],
  [{ v: vector }, { ...near, filter: ['id'] }, 'filters'],
  [{ v: vector }, { ...near, hashKey: 'id', filters: ['id'] }, 'no property twice'],
  [{ v: vector, on: { type: 'Boolean' } }, { ...near, filters: ['on'] }, 'a Boolean cannot be a key'],
  [{ v: vector, org: { scope: true } }, near, 'the scope org must be its hashKey, or one of its filters'],
])('refuses the declaration %j with the index %j', (attributes, index, message) => {
  const vectorIndexes = 'vector' in index ? { near: index } : {};
  const type = defineModel(class Bad {}, { table: 'bad', attributes: { id: { keyType: 'HASH' }, ...attributes }, vectorIndexes } as never);
  expect(() => toItem(make(type, { id: 'a' }))).toThrow(message);
});
