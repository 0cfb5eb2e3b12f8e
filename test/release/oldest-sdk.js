// Run by scripts/check-package.mjs, in a project that has the oldest supported SDK. It covers what rests on middleware.
const assert = require('node:assert/strict');
const { DataMapper, defineModel, increment, NumberValue, UnknownOutcomeError } = require('dynamapper');
const { startLocalDynamo } = require('dynamapper/testing');

const Row = defineModel(class Row {}, {
  table: 'rows',
  attributes: { id: { keyType: 'HASH' }, count: {}, bytes: {}, exact: { type: 'Decimal' } },
});

const Doc = defineModel(class Doc {}, {
  table: 'docs',
  attributes: { id: { keyType: 'HASH' }, embedding: { type: 'Vector', dimensions: 2 } },
  vectorIndexes: { near: { vector: 'embedding', distance: 'cosine' } },
});

async function main({ client }) {
  const mapper = new DataMapper({ client });
  await mapper.createTable(Row);
  const row = await mapper.create(Row, {
    id: 'å',
    count: 0,
    bytes: [Buffer.from([0, 255])],
    exact: new NumberValue('0.1234567890123456789012'),
  });
  assert.deepEqual(
    [await mapper.get(row), await mapper.scan(Row).first(), ...(await mapper.getMany(Row, [row]))],
    [row, row, row],
  );
  await assert.rejects(mapper.create(row), { name: 'ConditionalCheckFailedException', reason: 'exists' });

  await assert.rejects(mapper.createTable(Doc), /has no vector search/);
  await assert.rejects(mapper.search(Doc, [1, 0]), /has no vector search/);

  const handler = client.config.requestHandler;
  const handle = handler.handle.bind(handler);
  const loseNextReply = () => {
    handler.handle = async (...args) => {
      handler.handle = handle;
      (await handle(...args)).response.body.resume();
      throw Object.assign(new Error('socket hang up'), { code: 'ECONNRESET' });
    };
  };
  loseNextReply();
  await assert.rejects(mapper.patch(Row, row, { count: increment() }), UnknownOutcomeError);
  loseNextReply();
  assert.equal((await mapper.get(row)).count, 1);
}

startLocalDynamo().then((local) => main(local).finally(local.stop));
