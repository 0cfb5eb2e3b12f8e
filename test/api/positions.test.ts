import { defineModel, NumberValue } from 'dynamapper';
import { failure, harness, make, newId, range } from '../support/engine';

const { mapper, mapperWith, raw } = harness();
const custom = { type: 'Custom', attributeType: 'S', marshall: ({ n }) => ({ S: `n${n}` }), unmarshall: ({ S }) => ({ n: Number(S.slice(1)) }) };

async function seeded(definition, valueOf) {
  const type = defineModel(class Row {}, { table: newId(), hashKey: 'group', ...definition, attributes: { group: {}, n: {}, ...definition.attributes } });
  await mapper.createTable(type);
  await mapper.batchPut(range(5).map((n) => make(type, { group: 'g', n, key: valueOf(n) })));
  return type;
}

it.each([
  ['a date', { rangeKey: 'key', attributes: { key: { type: 'Date' } } }, (n) => new Date(n * 1000)],
  ['bytes', { rangeKey: 'key', attributes: { key: { type: 'Binary' } } }, (n) => Buffer.of(250 + n)],
  ['a decimal', { rangeKey: 'key', attributes: { key: { type: 'Decimal' } } }, (n) => new NumberValue(`0.1000000000000000000000${n}1`)],
  ['a custom value', { rangeKey: 'key', attributes: { key: custom } }, (n) => ({ n })],
  ['a transformed, renamed value', { rangeKey: 'key', attributes: { key: { attributeName: 'k', set: (text) => `x${text}`, get: (text) => text.slice(1) } } }, String],
  ['a template that folds case', { rangeKey: { name: 'sk', template: 'K#{key}', casing: 'lower' }, attributes: { key: {} } }, (n) => `A#${n}`],
])('resumes by startKey and by cursor after a key that is %s', async (_, definition, valueOf) => {
  const type = await seeded(definition, valueOf);
  const iterator = mapper.query(type, { group: 'g' });
  await iterator.next();
  await iterator.next();
  for (const start of [{ startKey: iterator.lastEvaluatedKey }, { cursor: iterator.cursor }]) {
    expect((await mapper.query(type, { group: 'g' }, start).toArray()).map(({ n }) => n)).toEqual([2, 3, 4]);
  }
});

describe.each([['can', false], ['cannot', true]])('an index that the class does not declare, where the table %s be described', (_, denied) => {
  it('is paged, and its instances are not put', async () => {
    const indexes = { byKind: { hashKey: 'group', rangeKey: 'n', projection: 'keys' } };
    const Full = await seeded({ rangeKey: 'key', indexes, attributes: { key: {}, n: { type: 'Number' }, note: { defaultProvider: () => 'kept' } } }, String);
    const Bare = defineModel(class Bare {}, { table: mapper.requests.scan(Full).TableName, attributes: { group: { keyType: 'HASH' }, key: { keyType: 'RANGE' }, n: {}, note: {} } });
    const send = (command) => (denied && command.constructor.name === 'DescribeTableCommand' ? Promise.reject(Object.assign(new Error(), { name: 'AccessDeniedException' })) : raw.send(command));
    const using = mapperWith({ tableNamePrefix: '', client: { send } });
    const seen = [];
    let cursor;
    do {
      const page = await using.query(Bare, { group: 'g' }, { indexName: 'byKind', limit: 2, cursor }).page();
      seen.push(...page.items);
      cursor = page.cursor;
    } while (cursor);
    expect(seen.map(({ n }) => n)).toEqual(range(5));
    expect((await failure(using.put(seen[0]))).message).toMatch(/would erase/);
    expect((await using.update(seen[0])).note).toBe('kept');
  });
});

it('pages a parallel scan, and stops one that is aborted', async () => {
  const type = await seeded({ hashKey: 'key', attributes: { key: {} } }, String);
  const seen = [];
  let cursor;
  do {
    const page = await mapper.parallelScan(type, 3, { limit: 2, cursor }).page();
    seen.push(...page.items.map(({ n }) => n));
    cursor = page.cursor;
  } while (cursor);
  expect(seen.sort()).toEqual(range(5));

  const controller = new AbortController();
  const iterator = mapper.parallelScan(type, 3, { abortSignal: controller.signal });
  await iterator.next();
  controller.abort(new Error('enough'));
  await expect(iterator.next()).rejects.toThrow('enough');
});
