import { DynamoDB } from '@aws-sdk/client-dynamodb';
import { startLocalDynamo } from 'dynamapper/testing';
import { connection, newClient, newPrefix } from '../support/engine';

// Each case runs on dynalite and on the suite's engine, which is DynamoDB Local where that is installed.

const [S, N, L, M] = [(S) => ({ S }), (N) => ({ N }), (...L) => ({ L }), (M) => ({ M })];
const bytes = (...values) => values.map((value) => Uint8Array.of(value));
const TableName = `${newPrefix()}values`;
const Key = { id: S('a') };
const clients = [newClient()];
let local;

beforeAll(async () => {
  local = await startLocalDynamo({ engine: 'dynalite' });
  clients.push(new DynamoDB({ ...connection, endpoint: local.endpoint }));
  for (const client of clients) {
    await client.createTable({
      TableName,
      BillingMode: 'PAY_PER_REQUEST',
      KeySchema: [{ AttributeName: 'id', KeyType: 'HASH' }],
      AttributeDefinitions: [{ AttributeName: 'id', AttributeType: 'S' }],
    });
    while ((await client.describeTable({ TableName })).Table.TableStatus !== 'ACTIVE');
  }
});
afterAll(() => {
  clients[1].destroy();
  return local.stop();
});

/** What a condition, a filtered scan and a filtered count each make of an expression. */
async function verdicts(client, Item, expression, value) {
  const input = { TableName, ExpressionAttributeValues: expression.includes(':v') ? { ':v': value } : undefined };
  const written = await client.putItem({ ...input, Item, ConditionExpression: expression }).then(
    () => true,
    (error) => (error.name === 'ConditionalCheckFailedException' ? false : error),
  );
  const { Items } = await client.scan({ ...input, FilterExpression: expression, ProjectionExpression: 'id' });
  const counted = await client.scan({ ...input, FilterExpression: expression, Select: 'COUNT' });
  return [written, Items, counted.Count, counted.ScannedCount, counted.Items];
}

it.each([
  ['equal lists', L(S('a'), N('1')), L(S('a'), N('1')), true],
  ['lists in another order', L(S('a'), S('b')), L(S('b'), S('a')), false],
  ['a list and a longer one', L(S('a')), L(S('a'), S('a')), false],
  ['empty lists', L(), L(), true],
  ['an empty list and an empty map', L(), M({}), false],
  ['maps in another order', M({ a: N('1'), b: L(M({})) }), M({ b: L(M({})), a: N('1') }), true],
  ['maps that differ deep down', M({ a: L({ BOOL: true }) }), M({ a: L({ BOOL: false }) }), false],
  ['numbers in another spelling', L(N('1.50'), { NS: ['1e2', '2'] }), L(N('15e-1'), { NS: ['2.0', '100'] }), true],
  ['a number and its text', L(N('1')), L(S('1')), false],
  ['sets in another order', M({ a: { SS: ['x', 'y'] } }), M({ a: { SS: ['y', 'x'] } }), true],
  ['sets of bytes', { BS: bytes(1, 2) }, { BS: bytes(2, 1) }, true],
  ['sets of two types', { SS: ['1'] }, { NS: ['1'] }, false],
])('judges %s as DynamoDB does', async (_, one, other, areEqual) => {
  const Item = { ...Key, one, two: other, nest: M({ one }) };
  const expressions = {
    'one = :v': areEqual,
    'one <> :v': !areEqual,
    'one = two': areEqual,
    'nest.one IN (absent, :v)': areEqual,
    'NOT one = :v OR size(nest) = size(absent)': !areEqual,
    'attribute_exists(one) AND :v = one': areEqual,
    'absent = :v': false,
    'absent <> :v': true,
  };
  for (const client of clients) {
    await client.putItem({ TableName, Item });
    for (const [expression, isMet] of Object.entries(expressions)) {
      const expected = [isMet, isMet ? [Key] : [], Number(isMet), 1, undefined];
      expect([expression, await verdicts(client, Item, expression, other)]).toEqual([expression, expected]);
    }
  }
});
