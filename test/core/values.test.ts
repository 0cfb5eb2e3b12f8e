import {
  addToSet,
  attribute,
  BinarySet,
  embed,
  greaterThan,
  hashKey,
  increment,
  InvalidValueError,
  LimitExceededError,
  NumberValue,
  NumberValueSet,
  rangeKey,
  removeFromSet,
  table,
  toItem,
} from 'dynamapper';
import { failure, harness, itTransacts, make, needs, newId, range } from '../support/engine';

@table('boxes')
class Box {
  @hashKey() id: string;
  @attribute() any;
  @attribute() text: string;
  @attribute() number: number;
  @attribute({ exact: true }) exact: number;
  @attribute() big: bigint;
  @attribute() decimal: NumberValue;
  @attribute({ memberType: 'String' }) tags: Set<string>;
  @attribute({ memberType: 'BigInt' }) bigs: Set<bigint>;
  @attribute() decimals: NumberValueSet;
  @attribute() blobs: BinarySet;
  @attribute({ memberType: { type: 'Number' } }) list: number[];
  @attribute({ format: 'iso' }) iso: Date;
  @attribute({ format: 'millis' }) millis: Date;
  @attribute() seconds: Date;
}

@table('ledgers')
class Ledger {
  @hashKey() id: bigint;
  @rangeKey() line: NumberValue;
  @attribute() total: bigint;
}

const { mapper, stored, sent } = harness(Box, Ledger);
const box = (values) => make(Box, { id: newId(), ...values });
const roundTrip = async (values) => mapper.get(await mapper.put(box(values)));

it.each([[''], [' '], [0], [false], [[]], [{}], [[{}]], [null]])(
  'reads back %j after put and after update',
  async (any) => {
    expect((await roundTrip({ any })).any).toEqual(any);
    expect((await mapper.get(await mapper.update(box({ any })))).any).toEqual(any);
  },
);

it('omits undefined in a free-form object, and stores bare objects, Maps and Buffers', async () => {
  const any = {
    a: { b: undefined },
    bare: Object.assign(Object.create(null), { x: 1 }),
    map: new Map([['k', 1]]),
    bytes: Buffer.from('hi'),
  };
  expect((await roundTrip({ any })).any).toStrictEqual({
    a: {},
    bare: { x: 1 },
    map: { k: 1 },
    bytes: Buffer.from('hi'),
  });
});

needs('a map key named __proto__')('keeps map keys that Object.prototype also has', async () => {
  const any = JSON.parse('{"__proto__":{"polluted":1},"constructor":2,"toString":3}');
  const read = (await roundTrip({ any })).any;
  expect(Object.entries(read).sort()).toEqual(Object.entries(any).sort());
  expect(read.polluted).toBeUndefined();
});

it('stores a map with 10,000 keys', async () => {
  const any = Object.fromEntries(range(10_000).map((n) => [`k${n}`, n]));
  expect((await roundTrip({ any })).any).toEqual(any);
});

it('stores dates in each format', async () => {
  const at = new Date('2026-01-02T03:04:05.678Z');
  const read = await roundTrip({ iso: at, millis: at, seconds: at });
  expect(await stored(Box, read)).toMatchObject({
    iso: { S: at.toISOString() },
    millis: { N: '1767323045678' },
    seconds: { N: '1767323045.678' },
  });
  expect([read.iso, read.millis, read.seconds]).toEqual([at, at, at]);
});

it('keeps every digit of a bigint and a decimal: as a value, a key, an increment and an operand', async () => {
  const key = { id: 9223372036854775807n, line: new NumberValue('123456789012.345678901234') };
  await mapper.create(Ledger, { ...key, total: 9223372036854775806n });
  const patched = await mapper.patch(
    Ledger,
    key,
    { total: increment(1000000000000000001n) },
    { condition: { total: greaterThan(9223372036854775805n) } },
  );
  expect([patched.id, patched.total, patched.line].map(String)).toEqual([
    '9223372036854775807',
    '10223372036854775807',
    '123456789012.345678901234',
  ]);
  expect(await mapper.exists(Ledger, { ...key, id: 9223372036854775806n })).toBe(false);
});

it('stores sets of exact numbers and of bytes', async () => {
  const read = await roundTrip({
    bigs: new Set([2n ** 70n]),
    decimals: new NumberValueSet(['1.10', '1.1']),
    blobs: new BinarySet([Buffer.from('a'), Buffer.from('a')]),
  });
  expect([
    [...read.bigs].map(String),
    [...read.decimals].map(String),
    read.blobs.has(Buffer.from('a')),
    read.blobs.size,
  ]).toEqual([[String(2n ** 70n)], ['1.1'], true, 1]);
});

describe('a set that was saved empty', () => {
  it('takes a member', async () => {
    const { id } = await mapper.put(box({ tags: new Set() }));
    expect((await mapper.patch(Box, { id }, { tags: addToSet('a') })).tags).toEqual(new Set(['a']));
  });

  it('stays empty when a member is removed', async () => {
    const { id } = await mapper.put(box({ tags: new Set() }));
    expect((await mapper.patch(Box, { id }, { tags: removeFromSet('a') })).tags?.size ?? 0).toBe(0);
  });

  itTransacts('takes a member in a transaction', async () => {
    const { id } = await mapper.put(box({ tags: new Set() }));
    await mapper.transaction((tx) => tx.patch(Box, { id }, { tags: addToSet('a') }));
    expect((await mapper.get(Box, { id })).tags).toEqual(new Set(['a']));
  });
});

it('changes nothing for addToSet with no members', async () => {
  const { id } = await mapper.put(box({ tags: new Set(['a']) }));
  expect((await mapper.patch(Box, { id }, { tags: addToSet() })).tags).toEqual(new Set(['a']));
});

const nested = (depth) => range(depth).reduce((inner) => ({ a: inner }), 1 as unknown);
const cycle = { name: 'a', self: undefined };
cycle.self = cycle;

it('stores a scalar inside 31 maps', async () =>
  expect((await roundTrip({ any: nested(31) })).any).toEqual(nested(31)));

it.each([
  ['NaN', { number: NaN }, /^Box\.number: it is not a finite number/],
  ['Infinity in a list', { list: [1, Infinity] }, /^Box\.list\[1\]: it is not a finite number/],
  ['1e200 in a free-form value', { any: { a: [1e200] } }, /^Box\.any\.a\[0\]: the number is outside the range/],
  ['39 digits', { big: 10n ** 38n + 1n }, /^Box\.big: .*more than 38 digits/],
  ['an unsafe exact number', { exact: 2 ** 53 + 2 }, /^Box\.exact: .*BigInt/],
  ['a wrong type', { text: 5 }, /^Box\.text: expected a string, got a number\./],
  ['a wrong member', { tags: new Set(['a', 1]) }, /^Box\.tags\[1\]: expected a string/],
  ['an invalid date', { iso: new Date(NaN) }, /^Box\.iso: it is not a valid date/],
  ['a gap in a list', { list: [1, undefined, 2] }, /^Box\.list\[1\]: a list cannot hold undefined/],
  ['a missing key', { id: undefined }, /^Box\.id: this part of the key is missing/],
  ['an empty key', { id: '' }, /^Box\.id: a key cannot be empty/],
  ['a cycle', { any: cycle }, /^Box\.any\.self: it contains itself/],
  ['33 levels', { any: nested(32) }, /^Box\.any\.a\.a.*more than 32 levels/],
  ['100,000 levels', { any: nested(100_000) }, /more than 32 levels/],
])('refuses %s on every path, before any request', async (_, values, message) => {
  const instance = box(values);
  const { id, ...changes } = instance;
  for (const write of [
    () => mapper.put(instance),
    () => mapper.update(instance),
    () => mapper.create(instance),
    () => mapper.batchPut([instance]),
    () => mapper.patch(Box, { id }, changes),
    () => mapper.transaction((tx) => tx.put(instance)),
  ]) {
    const error = await failure(write());
    expect(error).toBeInstanceOf(InvalidValueError);
    expect(error.message).toMatch(message);
  }
  expect(sent).toEqual([]);
});

it('refuses to look up a key with a part unset or empty', async () => {
  await expect(mapper.get(new Box())).rejects.toThrow(/^Box\.id: this part/);
  await expect(mapper.batchGet([make(Box, { id: '' })]).toArray()).rejects.toThrow(/^Box\.id: a key cannot be empty/);
  await expect(mapper.delete(Ledger, { id: 1n })).rejects.toThrow(/^Ledger\.line: this part/);
});

it('refuses a list of a class with no mapped properties', () => {
  class Bare {
    value = 1;
  }
  class Holder {
    @hashKey() id = 'a';
    @attribute({ memberType: embed(Bare) }) list = [new Bare()];
  }
  expect(() => toItem(new Holder())).toThrow(/Holder\.list\[\]: Bare has no mapped properties/);
});

describe('limits', () => {
  it('takes an item of exactly 400 KB, and names the largest attribute of one a byte larger', async () => {
    const fill = 409_600 - 'id'.length - 'big'.length - 'text'.length;
    await mapper.put(make(Box, { id: 'big', text: 'x'.repeat(fill) }));
    const error = await failure(mapper.put(make(Box, { id: 'big', text: 'x'.repeat(fill + 1) })));
    expect(error).toBeInstanceOf(LimitExceededError);
    expect(error.message).toMatch(/409601 bytes.*largest attribute is Box\.text/);
  });

  it('refuses a 100 MB string and a long key', async () => {
    const text = 'x'.repeat(100_000_000);
    await expect(mapper.put(box({ text }))).rejects.toThrow(LimitExceededError);
    await expect(mapper.patch(Box, { id: 'a' }, { text })).rejects.toThrow(LimitExceededError);
    await expect(mapper.scan(Box, { filter: { text } }).first()).rejects.toThrow(LimitExceededError);
    await expect(mapper.get(Box, { id: 'é'.repeat(1025) })).rejects.toThrow(/2050 bytes, and a key may take 2048/);
    expect(sent).toEqual([]);
  });
});
