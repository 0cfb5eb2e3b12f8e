import { z } from 'zod';
import * as is from 'dynamapper';
import { append, defineModel, embed, ifNotExists, increment, ref, remove, ValidationError } from 'dynamapper';
import { failure, itTransacts, make, newId, range } from '../support/engine';
import { L, M, N, NULL, oneTable, S } from '../support/one-table';

const { mapper, define, seed, row, operations } = oneTable();

const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;
const byOwner = (more = {}) => ({ byOwner: { hashKey: { name: 'gsi', template: 'owner#{owner}' }, ...more } });
const matches = async (type, { id }, filter) => (await mapper.count(type, { id }, { filter })) === 1;

describe('what is derived agrees with what is stored', () => {
  it('when a part of an index key is removed', async () => {
    const seen = [];
    const look = (who) => (item) => (seen.push([who, item.owner]), true);
    class Task {
      check() {
        look('hook')(this);
      }
    }
    const indexes = { ...byOwner(), other: { hashKey: { name: 'all', template: 'tasks' }, when: look('when') } };
    const options = { indexes, hooks: { beforeSave: 'check' }, schema: z.any().refine(look('schema')) };
    const type = define({ owner: text }, options, Task);
    const key = await mapper.create(type, { id: newId(), owner: 'ann' });
    seen.length = 0;
    await mapper.patch(type, key, { owner: remove() });
    expect(seen).toEqual([
      ['hook', undefined],
      ['schema', undefined],
      ['when', undefined],
    ]);
    expect(await row(key)).toEqual({ all: S('tasks') });
  });

  it('when a part that only the index key holds would go with it', async () => {
    const indexes = { byBoth: { hashKey: { name: 'gsi', template: '{owner}#{status}' } } };
    const type = define({ owner: text, status: text }, { indexes });
    const key = await seed({ gsi: S('ann#new'), status: S('new') });
    await mapper.patch(type, key, { status: remove() });
    expect(await row(key)).toEqual({ owner: S('ann') });
  });

  it.each([
    ['ifNotExists', text, { owner: ifNotExists('bob') }, {}],
    ['a default', { ...text, defaultProvider: () => 'bob' }, { name: 'n' }, { upsert: true }],
  ])('when %s meets a NULL', async (_, owner, changes, options) => {
    const type = define({ owner, name: text }, { indexes: byOwner() });
    const key = await seed({ owner: NULL });
    await mapper.patch(type, key, changes, options);
    const stored = await row(key);
    expect([stored.owner, stored.gsi]).toEqual([NULL, undefined]);
  });

  it('when an input of a mapped getter is patched, which any property may be', async () => {
    class Shop {
      country;
      city;
      get place() {
        return `${this.country}#${this.city}`;
      }
    }
    const attributes = { country: text, city: text, name: text, place: text };
    const type = define(attributes, { indexes: { byPlace: { hashKey: 'place' } } }, Shop);
    const key = await mapper.create(type, { id: newId(), country: 'no', city: 'Oslo' });
    await mapper.patch(type, key, { city: 'Bergen' });
    expect((await row(key)).place).toEqual(S('no#Bergen'));
    operations();
    await mapper.patch(type, key, { name: 'n' });
    expect(operations()).toEqual(['GetItem', 'UpdateItem']);
    expect((await row(key)).place).toEqual(S('no#Bergen'));
  });
});

describe('a union', () => {
  const member = (at) => embed(defineModel(class Member {}, { attributes: { at, note: text } }));
  const members = {
    card: member({ type: 'Date' }),
    bank: member({ type: 'Date', format: 'millis', min: new Date(1e12) }),
  };
  const type = define({ pay: { type: 'Union', members } });
  const at = new Date('2024-01-01');
  const bank = () => seed({ pay: M({ type: S('bank'), at: N(1.5e12), note: S('n') }) });

  it('is patched by the type and the rules of the stored member', async () => {
    const key = await bank();
    expect((await mapper.patch(type, key, { 'pay.at': at })).pay.at).toEqual(at);
    await expect(mapper.patch(type, key, { 'pay.at': new Date(0) })).rejects.toThrow(ValidationError);
    expect([
      await matches(type, key, { 'pay.at': at }),
      await matches(type, key, { 'pay.at': is.lessThan(at) }),
    ]).toEqual([true, false]);
  });

  it('keeps its tag, and can be projected into', async () => {
    const key = await bank();
    await expect(mapper.patch(type, key, { 'pay.type': 'cash' })).rejects.toThrow(/tag of a union/);
    expect((await mapper.get(type, key, { projection: ['pay.at'] })).pay).toEqual({ at: new Date(1.5e12) });
  });
});

it('converts a date that ref copies to another format', async () => {
  const type = define({ millis: { format: 'millis' }, seconds: { format: 'seconds' } });
  const key = await seed({ millis: N(1_700_000_000_500) });
  await mapper.patch(type, key, { seconds: ref('millis') });
  expect((await row(key)).seconds).toEqual(N(1_700_000_000));
  await expect(matches(type, key, { seconds: is.lessThan(ref('millis')) })).rejects.toThrow(
    /not stored in the same way/,
  );
});

it.each([
  [{ type: 'Decimal', min: 0 }, '-5'],
  [{ type: 'Date', min: new Date('2020-01-01') }, '2019-01-01'],
  [{ max: 3 }, '999'],
])('holds a value to its bounds in whichever form it is given: %j', async (value, given) => {
  const type = define({ value });
  await expect(mapper.create(type, { id: newId(), value: given })).rejects.toThrow(ValidationError);
  await expect(mapper.patch(type, await seed(), { value: given })).rejects.toThrow(ValidationError);
});

it('refuses an increment whose result could not be read', async () => {
  const key = await seed({ n: N(Number.MAX_SAFE_INTEGER) });
  await expect(mapper.patch(define({ n: number }), key, { n: increment(2) })).rejects.toThrow(/cannot hold/);
  expect(await row(key)).toEqual({ n: N(Number.MAX_SAFE_INTEGER) });
});

it('takes a hundred increments in one patch', async () => {
  const names = range(100).map((n) => `n${n}`);
  const each = (value) => Object.fromEntries(names.map((name) => [name, value]));
  const key = await seed();
  await mapper.patch(define(each(number)), key, each(increment()));
  expect(await row(key)).toEqual(each(N(1)));
});

describe('an upsert of a missing item is a create and then the patch', () => {
  it('so its key obeys its rules', async () => {
    const type = define({ id: { keyType: 'HASH', match: /^id/ }, name: text });
    await expect(mapper.patch(type, { id: 'bad' }, { name: 'n' }, { upsert: true })).rejects.toThrow(ValidationError);
    await expect(mapper.update(make(type, { id: 'bad' }))).rejects.toThrow(ValidationError);
    expect(await row({ id: 'bad' })).toBeUndefined();
  });

  it('so an operator starts from the default, in one request', async () => {
    const type = define({ credits: { ...number, defaultProvider: () => 100 } });
    expect((await mapper.patch(type, { id: newId() }, { credits: increment(-1) }, { upsert: true })).credits).toBe(99);
    expect(operations()).toEqual(['UpdateItem']);
  });
});

describe('conditions and operators see what a read shows', () => {
  const cents = { set: (value) => value * 100, get: (value) => value / 100 };

  it.each([[number], [{}]])('through set and get, on %j', async (declared) => {
    const type = define({ price: { ...declared, ...cents } });
    const key = await mapper.create(type, { id: newId(), price: 10 });
    expect((await mapper.patch(type, key, { price: increment(5) })).price).toBe(15);
    const condition = { price: is.greaterThanOrEqualTo(500) };
    expect((await failure(mapper.patch(type, key, { price: 1 }, { condition }))).reason).toBe('condition');
  });

  const type = define({
    n: number,
    list: { type: 'List', memberType: text },
    at: { type: 'Date' },
    name: text,
    tags: { type: 'Set', memberType: 'String' },
  });
  const nulls = () => seed({ n: NULL, list: NULL, at: NULL, name: NULL, tags: NULL });

  it('where an operator meets a NULL', async () => {
    const key = await nulls();
    await mapper.patch(type, key, {
      n: increment(2),
      list: append('a'),
      at: ifNotExists(new Date(1000)),
      name: ifNotExists('x'),
    });
    expect(await row(key)).toEqual({ n: N(2), list: L(S('a')), at: N(1), name: NULL, tags: NULL });
  });

  it.each([
    [{ tags: is.size(0) }, true],
    [{ tags: new Set() }, true],
    [{ name: '' }, true],
    [{ name: is.notEquals('') }, false],
    [{ name: null }, true],
    [{ n: null }, true],
    [{ n: is.attributeExists() }, false],
    [{ n: is.attributeType('NULL') }, true],
  ])('where a filter meets a NULL: %j', async (filter, expected) => {
    expect(await matches(type, await nulls(), filter)).toBe(expected);
  });

  it('with a prefix that is folded like the text, but not set', async () => {
    const type = define({ name: { ...text, lowercase: true }, code: { ...text, set: (code) => `x:${code}` } });
    const key = await mapper.create(type, { id: newId(), name: 'Anna', code: 'abc' });
    expect(await matches(type, key, { name: is.beginsWith('Ann'), code: is.beginsWith('x:a') })).toBe(true);
  });
});

describe('nothing is ignored', () => {
  itTransacts('so each action of a transaction has its arguments as they were given', async () => {
    const type = define({ n: number, list: { type: 'List', memberType: number } });
    const keys = [await seed(), await seed(), await seed(), await seed()];
    const [key, changes, instance] = [{ id: '' }, { n: 0, list: [0] }, make(type, { list: [0] })];
    await mapper.transaction((tx) =>
      keys.forEach(({ id }, n) => {
        key.id = instance.id = id;
        changes.n = changes.list[0] = instance.n = instance.list[0] = n;
        if (n < 2) tx.patch(type, key, changes);
        else tx.put(instance);
      }),
    );
    expect(await Promise.all(keys.map(row))).toEqual(range(4).map((n) => ({ n: N(n), list: L(N(n)) })));
  });

  it('so a stray option of a request that is only built is refused too', () => {
    expect(() => mapper.requests.delete(define({}), { id: 'a' }, { conditions: {} })).toThrow(/Did you mean condition/);
  });
});

it('deletes an item that does not fit its class', async () => {
  const key = await seed({ n: S('text') });
  expect(await mapper.delete(define({ n: number }), key)).toEqual(key);
  expect(await row(key)).toBeUndefined();
});
