import { ConditionalCheckFailedException } from '@aws-sdk/client-dynamodb';
import {
  attribute,
  AttributeValue,
  beginsWith,
  DataMapper,
  DynamoDbSchema,
  DynamoDbTable,
  embed,
  equals,
  getSchema,
  greaterThan,
  hashKey,
  InvalidItemError,
  NumberValue,
  rangeKey,
  table,
  UpdateExpression,
  versionAttribute,
} from 'dynamapper';
import { failure, gather, harness, make, newId } from '../support/engine';

class Code {
  constructor(public text = '') {}
}
const code = {
  type: 'Custom',
  attributeType: 'S',
  marshall: ({ text }) => ({ S: `code:${text}` }),
  unmarshall: ({ S }) => new Code(S.slice(5)),
} as const;

class Stop {
  @attribute({ attributeName: 'when' }) at: Date;
}

@table('trips')
class Trip {
  @hashKey() id: string;
  @rangeKey(code) code = new Code('a');
  @attribute() name: string;
  @attribute({ indexKeyConfigurations: { byCity: 'HASH' } }) city: string;
  @attribute() at: Date;
  @attribute() bytes: Buffer;
  @attribute() count: number;
  @attribute({ nullable: true }) note: string;
  @attribute({ memberType: embed(Stop) }) stops: Stop[];
  @attribute() anything;
  @versionAttribute() version: number;
}

const { mapper, stored, store, sent, raw, tableOf, client, prefix } = harness();
beforeAll(() => mapper.createTable(Trip, { indexOptions: { byCity: { projection: ['name'] } } }));
const trip = (values = {}) => make(Trip, { id: newId(), ...values });

it('converts dates and custom operands by the type of their attribute, at any depth', async () => {
  const at = new Date(2e12);
  const { id } = await mapper.put(trip({ at, stops: [make(Stop, { at })] }));
  const count = async (filter, key = {}) => (await gather(mapper.query(Trip, { id, ...key }, { filter }))).length;
  expect(await count({ ...equals(at), subject: 'stops[0].at' }, { code: new Code('a') })).toBe(1);
  expect(await count({ ...equals(2e9), subject: 'at' }, { code: new AttributeValue({ S: 'code:a' }) })).toBe(1);
  expect(await count({ ...greaterThan(at), subject: 'at' })).toBe(0);
  const update = new UpdateExpression();
  update.set('stops[0].at', new Date(5000));
  expect((await mapper.executeUpdateExpression(update, { id, code: new Code('a') }, Trip)).stops[0].at).toEqual(
    new Date(5000),
  );
});

it('does not pass the prefix of beginsWith through a custom converter', async () => {
  const { id } = await mapper.put(trip({ code: new Code('abc') }));
  expect(await gather(mapper.query(Trip, { id, code: beginsWith('code:ab') }))).toHaveLength(1);
});

it('stores an empty string and empty bytes as they are', async () => {
  const saved = await mapper.put(trip({ name: '', bytes: Buffer.alloc(0) }));
  expect(await stored(Trip, saved)).toMatchObject({ name: { S: '' }, bytes: { B: new Uint8Array(0) } });
});

it('takes null for no value, unless the attribute is nullable', async () => {
  const saved = await mapper.put(trip({ name: null, note: null, count: 1 }));
  const updated = await mapper.update(make(Trip, { ...saved, count: null }));
  expect([updated.name, updated.note, updated.count]).toEqual([undefined, null, undefined]);
});

it.each([
  [{ at: new Date() }, /Trip\.anything\.at: it holds a Date.*Add \{ type: 'Date' \}/],
  [[() => 1], /Trip\.anything\[0\]: a function cannot be stored/],
])('refuses a value that an untyped attribute cannot hold', (anything, message) =>
  expect(mapper.put(trip({ anything }))).rejects.toThrow(message),
);

it('reads an untyped number as a number where that is exact', async () => {
  const big = new NumberValue('12345678901234567890123');
  expect((await mapper.get(await mapper.put(trip({ anything: [1.5, big] })))).anything).toStrictEqual([1.5, big]);
});

it.each([
  [{ S: 'x' }, /expected a number in the table/],
  [{ N: '9007199254740993' }, /cannot hold the stored value/],
])('reports a stored value that does not fit', async (count, message) => {
  await store(Trip, { id: { S: 'bad' }, code: { S: 'code:a' }, count });
  const error = await failure(mapper.get(trip({ id: 'bad' })));
  expect(error).toBeInstanceOf(InvalidItemError);
  expect(error.message).toMatch(message);
  expect(error.message).toMatch(/^Trip\.count: .*id: "bad".*trips/);
});

it('rounds a long stored fraction to the nearest number', async () => {
  await store(Trip, { id: { S: 'long' }, code: { S: 'code:a' }, count: { N: '0.12345678901234567890123' } });
  expect((await mapper.get(trip({ id: 'long' }))).count).toBe(Number('0.12345678901234567890123'));
});

describe.each([
  ['with a projection', (saved) => mapper.get(saved, { projection: ['name'] })],
  ['from a narrow index', (saved) => mapper.query(Trip, { city: saved.city }, { indexName: 'byCity' }).first()],
])('an instance read %s', (_, read) => {
  it('leaves unread attributes alone when it is updated, and cannot be put', async () => {
    const saved = await mapper.put(trip({ name: 'a', city: newId(), count: 7 }));
    const part = await read(saved);
    part.name = 'b';
    await expect(mapper.put(part)).rejects.toThrow(/would erase/);
    await expect(mapper.batchPut([part])).rejects.toThrow(/would erase/);
    expect(await mapper.update(part)).toMatchObject({ name: 'b', count: 7, version: 1 });
  });
});

it('raises the stored version in an update that skips the check', async () => {
  const { id } = await mapper.update(await mapper.put(trip()));
  expect((await mapper.update(trip({ id }), { skipVersionCheck: true })).version).toBe(2);
});

it('runs a batch that is awaited with no loop', async () => {
  const one = trip();
  expect(await mapper.batchPut([one])).toEqual({ processed: 1, pending: 0, retries: 0 });
  expect(await stored(Trip, one)).toBeDefined();
  await mapper.batchDelete([one]);
  expect(await stored(Trip, one)).toBeUndefined();
});

it('checks and raises versions in a batch', async () => {
  const one = trip();
  const [first] = await gather(mapper.batchPut([one]));
  const [second] = await gather(mapper.batchPut([first]));
  expect([first.version, second.version]).toEqual([0, 1]);
  for (const stale of [one, first]) expect((await failure(mapper.batchPut([stale]))).cause.reason).toBe('version');
  expect((await stored(Trip, one)).version).toEqual({ N: '1' });
});

it('raises the version in an update expression that does not name it', async () => {
  const { id, code } = await mapper.put(trip());
  const update = new UpdateExpression();
  update.set('name', 'a');
  expect(await mapper.executeUpdateExpression(update, { id, code }, Trip)).toMatchObject({ name: 'a', version: 1 });
});

it('removes what an update leaves unset only if the call or the mapper says so', async () => {
  const { id } = await mapper.put(trip({ name: 'a', count: 1 }));
  const named = trip({ id, name: 'b', version: 0 });
  await expect(mapper.update(named)).rejects.toThrow(/Trip\.count: .*onMissing: 'remove'/);
  await new DataMapper({ client, tableNamePrefix: prefix, onMissing: 'remove' }).update(named);
  expect(await stored(Trip, named)).toEqual({
    id: { S: id },
    code: { S: 'code:a' },
    name: { S: 'b' },
    version: { N: '1' },
  });
});

it('resolves put with ALL_OLD to the overwritten instance', async () => {
  const first = trip({ name: 'a' });
  expect(await mapper.put(first, { returnValues: 'ALL_OLD' })).toBeUndefined();
  expect(await mapper.put(make(Trip, { ...first, name: 'b', version: 0 }), { returnValues: 'ALL_OLD' })).toMatchObject({
    name: 'a',
  });
});

it('creates an on-demand table with global indexes that project everything, given no options', async () => {
  @table('plain')
  class Plain extends Trip {}
  await mapper.createTable(Plain);
  expect(sent[0].BillingMode).toBe('PAY_PER_REQUEST');
  expect((await raw.describeTable({ TableName: tableOf(Plain) })).Table.GlobalSecondaryIndexes[0].Projection).toEqual({
    ProjectionType: 'ALL',
  });
});

it('fails a condition with an error that old handlers know', async () => {
  const error = await failure(mapper.put(trip({ version: 3 })));
  expect(error).toBeInstanceOf(ConditionalCheckFailedException);
  expect([error.name, error.code]).toEqual(['ConditionalCheckFailedException', 'ConditionalCheckFailedException']);
});

it('maps a class by its prototype, with a recursive schema and a table for each instance', async () => {
  const node = { type: 'Document', members: { label: { type: 'String' } } };
  Object.assign(node.members, { children: { type: 'List', memberType: node } });
  class Tree {
    shard = 'one';
    get [DynamoDbTable]() {
      return `trees_${this.shard ?? 'one'}`;
    }
    get [DynamoDbSchema]() {
      return { id: { type: 'String', keyType: 'HASH' }, root: node };
    }
  }
  await mapper.ensureTableExists(Tree);
  const root = { label: 'a', children: [{ label: 'b', children: [] }] };
  await mapper.put(make(Tree, { id: 'x', root }));
  expect(await mapper.get(make(Tree, { id: 'x' }))).toMatchObject({ root });
  expect(mapper.requests.put(make(Tree, { id: 'x', shard: 'two' })).TableName).toBe(`${prefix}trees_two`);
  expect(getSchema(new Trip()).at).toEqual({ type: 'Date' });
});

it('is open to subclassing', async () => {
  class Counting extends DataMapper {
    puts = 0;
    put(item, options?) {
      this.puts++;
      return super.put(item, options);
    }
  }
  const counting = new Counting({ client, tableNamePrefix: prefix });
  expect((await counting.put(trip())).version).toBe(0);
  expect(counting.puts).toBe(1);
});
