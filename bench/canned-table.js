const { DynamoDBClient } = require('@aws-sdk/client-dynamodb');
const { DataMapper } = require('..');
const { canned } = require('./canned');
const { itemOf, numberOf } = require('./order');

const Table = {
  TableName: 'orders',
  TableStatus: 'ACTIVE',
  KeySchema: [
    { AttributeName: 'customerId', KeyType: 'HASH' },
    { AttributeName: 'orderId', KeyType: 'RANGE' },
  ],
  AttributeDefinitions: ['customerId', 'orderId'].map((AttributeName) => ({ AttributeName, AttributeType: 'S' })),
};

/**
 * A mapper whose table holds `size` orders, in pages of `pageSize`. Up to 10,000 are kept as text and then repeat, so
 * answering costs little. `onWrite` gets a function for the items of each batch write, and `onReply` each reply.
 */
function cannedTable({ size = 0, pageSize = 1000, latency = 0, onWrite, onReply }, mapperOptions = {}) {
  const texts = Array.from({ length: Math.min(size, 10_000) }, (_, n) => JSON.stringify(itemOf(n)));
  const text = (n) => texts[n % texts.length];
  const answers = {
    DescribeTable: () => ({ Table }),
    BatchWriteItem(input) {
      onWrite?.(() => input().RequestItems.orders.map(({ PutRequest }) => PutRequest.Item));
      return { UnprocessedItems: {} };
    },
    GetItem: (input) => Buffer.from(`{"Item":${text(numberOf(input().Key))}}`),
    BatchGetItem: (input) =>
      Buffer.from(`{"Responses":{"orders":[${input().RequestItems.orders.Keys.map((key) => text(numberOf(key)))}]}}`),
    Scan(input) {
      if (!size) return { Count: 0, ScannedCount: 0 };
      const { ExclusiveStartKey: start, Segment = 0, TotalSegments = 1 } = input();
      const [first, end] = [Segment, Segment + 1].map((at) => Math.floor((size * at) / TotalSegments));
      const from = start ? numberOf(start) + 1 : first;
      const length = Math.min(pageSize, end - from);
      const { customerId, orderId } = itemOf(from + length - 1);
      const last = from + length < end ? `,"LastEvaluatedKey":${JSON.stringify({ customerId, orderId })}` : '';
      return Buffer.from(`{"Items":[${Array.from({ length }, (_, n) => text(from + n))}]${last}}`);
    },
  };
  const options = canned((operation, input) => {
    const reply = answers[operation](input);
    onReply?.(reply);
    return reply;
  }, latency);
  return new DataMapper({ client: new DynamoDBClient(options), ...mapperOptions });
}

module.exports = { cannedTable };
