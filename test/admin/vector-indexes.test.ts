import { join } from 'node:path';
import { defineModel } from 'dynamapper';
import { applyTables, cdkProps, cloudFormation, planTables } from 'dynamapper/admin';
import { pull } from '../../src/admin/pull/pull';
import { describeTables } from '../../src/admin/tables/describe';
import { scratch, tsc } from '../support/compile';
import { harness, needs, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { productionSettings, vectorIndexes } from '../support/like-aws';
import { classesIn } from '../support/pulled';
import { warningLog } from '../support/warnings';

const { mapper: direct, mapperWith, prefix, tableOf } = harness();
const proxy = faultProxy();
const warnings = warningLog();
const live = () => mapperWith({ client: proxy.client() });

const text = { type: 'String' };
const attributes = {
  id: { ...text, keyType: 'HASH' },
  tenantId: text,
  kind: text,
  title: text,
  embedding: { type: 'Vector', dimensions: 3 },
};
const near = { vector: 'embedding', distance: 'cosine', hashKey: 'tenantId', filters: ['kind'] };
const NEAR = {
  IndexName: 'near',
  VectorAttribute: { AttributeName: 'embedding' },
  Dimensions: 3,
  DistanceFunction: 'COSINE',
  SearchSchema: [
    { AttributeName: 'tenantId', SearchSchemaElementType: 'HASH' },
    { AttributeName: 'kind', SearchSchemaElementType: 'INLINE_FILTER' },
  ],
  Projection: { ProjectionType: 'ALL' },
};
const PROVISIONED = { readCapacityUnits: 5, writeCapacityUnits: 5 };

function newTable() {
  const table = `vectors${newId()}`;
  return (indexes = undefined, more = {}) =>
    defineModel(class Doc {}, { table, attributes, vectorIndexes: indexes, ...more } as never);
}

/** A table on the stand-in, and the vector indexes that it has there. */
async function existing(indexes = undefined, more = {}) {
  const [define, layer] = [newTable(), vectorIndexes({ looks: 3 })];
  proxy.layers.push(layer, productionSettings());
  await live().ensureTableExists(define(indexes, more));
  return { define, layer, held: () => [...layer.tables.get(tableOf(define())).values()] };
}
const linesOf = (changes) => changes.map(({ kind, description }) => `${kind}: ${description}`);
const planOf = async (...types) => linesOf(await planTables(live(), types));
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

it('creates a table with its vector index', async () => {
  const { define, held } = await existing({ near });
  expect([held(), await planOf(define({ near })), warnings]).toEqual([[NEAR], [], []]);
});

it('adds indexes one at a time, and ends when the last is filled', async () => {
  const { define, held, layer } = await existing();
  const type = define({ near, far: { vector: 'embedding', distance: 'dotProduct', projection: ['title'] } });
  expect(linesOf((await applyTables(live(), [type])).applied)).toEqual([
    'safe: add vector index near [embedding (3), COSINE, filter kind (S), hash tenantId (S); projection ALL]',
    'safe: add vector index far [embedding (3), DOT_PRODUCT; projection INCLUDE title]',
  ]);
  expect([held()[0], layer.isFilling(), await planOf(type)]).toEqual([NEAR, false, []]);
});

it('has ensureTableExists wait for an index that is being filled', async () => {
  const { define, layer } = await existing();
  const VectorIndexUpdates = [{ Create: { ...NEAR, SearchSchema: undefined } }];
  await proxy.client().updateTable({ TableName: tableOf(define()), VectorIndexUpdates });
  await live().ensureTableExists(define({ near }));
  expect(layer.isFilling()).toBe(false);
});

it('builds an index again only with allowDrop', async () => {
  const { define, held } = await existing({ near });
  const type = define({ near: { ...near, distance: 'euclidean' } });
  const { remaining } = await applyTables(live(), [type]);
  expect([linesOf(remaining), held()]).toEqual([matching(/^drop: drop vector index near .* add it again/), [NEAR]]);
  await applyTables(live(), [type], { allowDrop: true });
  expect(held()).toEqual([{ ...NEAR, DistanceFunction: 'EUCLIDEAN' }]);
});

it('keeps an undeclared index until a class states vectorIndexes', async () => {
  const { define, held } = await existing({ near });
  await applyTables(live(), [define()], { allowDrop: true });
  await applyTables(live(), [define({})]);
  expect(held()).toEqual([NEAR]);
  await applyTables(live(), [define({})], { allowDrop: true });
  expect(held()).toEqual([]);
});

it('does not call provisioned billing safe for a table with a vector index', async () => {
  const { define } = await existing({ near });
  const { applied, remaining } = await applyTables(live(), [define(undefined, { settings: PROVISIONED })]);
  expect([applied, linesOf(remaining)]).toEqual([[], matching(/^manual: .*refuses .* vector index: near/)]);
});

needs('changing tables')('adds an index to a provisioned table only after a declared switch', async () => {
  const { define, held } = await existing(undefined, { settings: PROVISIONED });
  expect(await planOf(define({ near }))).toEqual(matching(/^manual: .*needs on-demand billing/));
  const { applied } = await applyTables(live(), [define({ near }, { settings: { billingMode: 'PAY_PER_REQUEST' } })]);
  expect([linesOf(applied), held()]).toEqual([matching(/switch to on-demand/, /add vector index/), [NEAR]]);
});

it('drops nothing for an index that another stands in the way of', async () => {
  const { define } = await existing({ near, twin: near });
  const retyped = { attributes: { ...attributes, kind: { type: 'Number' } } };
  const longer = { attributes: { ...attributes, embedding: { type: 'Vector', dimensions: 4 } } };
  const both = (pattern) => matching(pattern, pattern);
  expect(await planOf(define({ near, twin: near }, retyped))).toEqual(both(/^manual: .*kind with another type/));
  expect(await planOf(define({ near, twin: near }, longer))).toEqual(both(/^manual: .*with 3 dimensions/));
  const indexes = { byKind: { hashKey: 'kind' }, twin: { hashKey: 'title' } };
  expect(await planOf(define(undefined, { ...retyped, indexes }))).toEqual(both(/^manual: .*and vector index/));
});

it.each([
  [{ near: { ...near, distance: 'euclidean' } }, {}, /disagree about the distance of index near/],
  [{ near: { ...near, filters: [] } }, {}, /disagree about the filters of index near/],
  [{ near: { ...near, hashKey: 'title' } }, {}, /disagree about the hashKey of index near/],
  [undefined, { indexes: { near: { hashKey: 'title' } } }, /disagree about the kind of index near/],
  [undefined, { attributes: { ...attributes, embedding: text } }, /takes only a vector of 3 dimensions/],
  [undefined, { attributes: { ...attributes, kind: { type: 'Number' } } }, /refuse writes of Doc.kind/],
  [undefined, { settings: PROVISIONED }, /near needs on-demand billing/],
  [Object.fromEntries(range(5).map((at) => [`near${at}`, near])), {}, /up to 5 vector indexes/],
  [{ no: near }, {}, /"no" is not a valid table or index name/],
])('refuses a second class that does not fit, before it sends anything: %#', async (indexes, more, message) => {
  const define = newTable();
  await expect(live().createTable([define({ near }), define(indexes, more)])).rejects.toThrow(message);
  expect(proxy.log).toEqual([]);
});

it('fails where the service drops the index', async () => {
  proxy.layers.push(productionSettings());
  const type = newTable()({ near: { vector: 'embedding', distance: 'cosine' } });
  await expect(live().createTable(type)).rejects.toThrow(/without its vector indexes/);
});

it('refuses an SDK that has no vectors, before it sends anything', async () => {
  const sdk = jest.requireActual('@aws-sdk/client-dynamodb');
  let old, admin;
  jest.isolateModules(() => {
    jest.doMock('@aws-sdk/client-dynamodb', () => ({ ...sdk, SearchVectorsCommand: undefined }));
    [old, admin] = [require('dynamapper'), require('dynamapper/admin')];
  });
  jest.dontMock('@aws-sdk/client-dynamodb');
  const mapper = new old.DataMapper({ client: proxy.client() });
  const type = old.defineModel(class Doc {}, { table: 'docs', attributes, vectorIndexes: { near } });
  for (const call of [
    () => mapper.createTable(type),
    () => mapper.ensureTableExists(type),
    () => admin.applyTables(mapper, [type]),
  ])
    await expect(call()).rejects.toThrow(/has no vector search/);
  expect(proxy.log).toEqual([]);
});

it('is warned of on a local engine, where the table works without it', async () => {
  const type = newTable()({ near });
  await direct.createTable(type);
  expect(warnings).toEqual(matching(/does not support vectorIndexes/));
  await direct.ensureTableExists(type);
  expect(await planTables(direct, [type])).toEqual([]);
});

it('is in CloudFormation and the description, and refused for CDK', async () => {
  const define = newTable();
  for (const settings of [{}, { replicas: ['us-east-1', 'eu-west-1'] }]) {
    const [{ Properties }] = Object.values((await cloudFormation(direct, [define({ near }, { settings })])).Resources);
    expect(Properties.VectorIndexes).toEqual([NEAR]);
    expect(Properties.AttributeDefinitions.map((each) => each.AttributeName)).toEqual(['id', 'tenantId', 'kind']);
  }
  expect(describeTables([define({ near })])).toContain(
    '- `Doc` by the nearest `embedding` (`cosine`), within one `tenantId`, filtered by any of `kind`',
  );
  expect(() => cdkProps([define({ near })])).toThrow(/TableV2 has no props for a vector index, such as near/);
});

describe('pull', () => {
  const pulled = (type) => pull(live(), tableOf(type).slice(prefix.length), { sample: 10 });
  const doc = { id: 'a', tenantId: 't', kind: 'k', title: 'x', embedding: [0.1, 2, 3] };

  it.each([
    ['no item', {}, []],
    ['items', {}, [doc]],
    ['an entity', { entity: 'doc' }, [doc]],
  ])('prints classes that match a table with %s', async (_, more, docs) => {
    const indexes = { near: { ...near, projection: ['title'] } };
    const { define } = await existing(indexes, more);
    for (const each of docs) await direct.create(define(indexes, more), each as never);
    const { source, isSound, warnings: said } = await pulled(define());
    expect(source).toMatch(/type: 'Vector', dimensions: 3 }\) embedding[?!]: Float32Array/);
    expect(source).toContain("near: { vector: 'embedding', distance: 'cosine', hashKey: 'tenantId', filters: ['kind']");
    expect([isSound, said.join(), await planOf(...classesIn(source))]).toEqual([
      true,
      expect.not.stringMatching(/index/),
      [],
    ]);
  });

  it('prints a file that compiles', async () => {
    const { define } = await existing({ near }, { settings: { pointInTimeRecovery: { days: 3 } } });
    const folder = scratch({ 'models.ts': (await pulled(define())).source });
    expect(await tsc([join(folder, 'models.ts')])).toBe('');
  });

  it('warns where the classes would build the index again', async () => {
    const { define } = await existing({ near });
    await direct.create(define(undefined, { entity: 'doc' }), doc as never);
    expect((await pulled(define())).warnings).toEqual(matching(/Vector index near lacks a filter .* --allow-drop/));
  });
});
