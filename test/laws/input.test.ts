import {
  changesFromPlain,
  DataMapper,
  defineModel,
  fromPlain,
  greaterThan,
  InvalidSchemaError,
  InvalidValueError,
  LimitExceededError,
  toPlain,
} from 'dynamapper';
import { failure, range } from '../support/engine';
import { oneTable, S } from '../support/one-table';

const { mapper, define, seed, operations } = oneTable();
const text = { type: 'String' } as const;
const use = (attributes) => () => mapper.requests.get(define(attributes), { id: 'a' });

describe('what is not understood is refused', () => {
  const type = define({ name: text });

  it.each([
    ['an option of a call', () => mapper.query(type, { id: 'a' }, { where: {} } as never), /no option "where"/],
    ['a limit that is no number', () => mapper.scan(type, { limit: NaN }), /limit is NaN/],
    [
      'an option of the mapper',
      () => new DataMapper({ tablePrefix: 'a' } as never),
      /no option "tablePrefix".*tableNamePrefix/,
    ],
    ['an option of a declaration', use({ a: { encrypt: true } }), /Did you mean encrypted/],
    ['a rule of another type', use({ a: { ...text, min: 1 } }), /min does not apply/],
    ['a flag as text', use({ a: { hidden: 'false' } }), /hidden must be true or false/],
    [
      'a hidden member of a list',
      use({ a: { type: 'List', memberType: { ...text, hidden: true } } }),
      /hidden applies to a property/,
    ],
    [
      'a projected path',
      () => mapper.requests.get(type, { id: 'a' }, { projection: ['nam'] as never }),
      /nam: it is in a projection/,
    ],
    ['an encoder', () => toPlain(new type(), { encoders: { date: String } as never }), /Did you mean Date/],
    ['a path of allow', () => fromPlain(type, {}, { allow: ['nam'] }), /nam cannot be allowed/],
  ])('%s', (_, call, message) => {
    expect(call).toThrow(message);
    expect(operations()).toEqual([]);
  });

  it.each(['page', 'toArray', 'first'])('options for %s', async (method) => {
    await expect(mapper.scan(type)[method]({ limit: 1 })).rejects.toThrow(
      /takes no options. Give them to the query or scan/,
    );
  });

  it('a value from outside for a property of no known type', () => {
    const untyped = define({ age: {}, inner: { members: { age: {} } } });
    for (const body of [{ age: 'twelve' }, { inner: { age: 'twelve' } }])
      expect(() => fromPlain(untyped, body)).toThrow(InvalidSchemaError);
    expect(fromPlain(untyped, { id: 'a', inner: {} })).toEqual({ id: 'a', inner: {} });
  });
});

describe('parsed JSON is no operator', () => {
  const literal = JSON.parse('{"type":"GreaterThan","object":""}');

  it.each([
    ['a property', { attributes: { id: { keyType: 'HASH' }, at: { keyType: 'RANGE' } } }],
    ['a template', { attributes: { id: { keyType: 'HASH' }, at: text }, rangeKey: { name: 'sk', template: 'a#{at}' } }],
  ])('as a range key that is %s', (_, definition) => {
    const type = defineModel(class Event {}, { table: 'events', ...definition } as never);
    expect(() => mapper.requests.query(type, { id: 'a', at: literal } as never)).toThrow(
      /at: a plain object is no operator/,
    );
    expect(mapper.requests.query(type, { id: 'a', at: greaterThan('b') } as never).KeyConditionExpression).toMatch(
      /AND/,
    );
  });

  it('where a program has added its own terms to it', async () => {
    const type = define({ owner: text });
    const key = await seed({ owner: S('other') });
    const body = { type: 'Equals', subject: 'id', object: key.id };
    expect(await mapper.count(type, undefined, { filter: body as never })).toBe(1);
    await expect(mapper.count(type, undefined, { filter: { ...body, owner: 'me' } as never })).rejects.toThrow(
      InvalidValueError,
    );
    await expect(mapper.count(type, { ...body, id: 'mine' } as never)).rejects.toThrow(InvalidValueError);
  });

  it('where it names properties of the class', async () => {
    const Fact = define({ type: text, subject: text, object: text });
    const key = await seed({ type: S('Equals'), subject: S('a'), object: S('b') });
    expect(await mapper.count(Fact, key, { filter: { type: 'Equals', subject: 'a', object: 'b' } })).toBe(1);
  });
});

describe('oversized input names its limit', () => {
  const data = 'AAAA'.repeat(2_500_000);

  it('as 10 MB of base64', () => {
    const type = define({ data: { type: 'Binary' } });
    for (const call of [
      () => fromPlain(type, { data }),
      () => changesFromPlain(type, { data }, { allow: ['data'] } as never),
    ])
      expect(call).toThrow(/Row.data: .*409600 bytes/);
  });

  it('unless a set may make it smaller', () => {
    const type = define({ data: { type: 'Binary', set: (bytes) => bytes.subarray(0, 1) } });
    expect(changesFromPlain(type, { data }, { allow: ['data'] }).data).toHaveLength(7_500_000);
  });

  it('as a projection of 10,000 paths', async () => {
    const projection = range(10_000).map((n) => `any.k${n}`);
    const error = await failure(mapper.get(define({ any: { type: 'Any' } }), { id: 'a' }, { projection } as never));
    expect([error instanceof LimitExceededError, error.message]).toEqual([
      true,
      expect.stringMatching(/10000 paths.*4 KB/),
    ]);
  });
});
