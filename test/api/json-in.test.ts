import { attribute, changesFromPlain, embed, hashKey, increment, InvalidSchemaError, table, toPlain, versionAttribute } from 'dynamapper';
import { embedded } from '../support/changed';
import { failure, itTransacts, make, newClient, newId } from '../support/engine';
import { L, M, N, oneTable, S } from '../support/one-table';


class Prefs {
  @attribute() theme: string = 'light';
  @attribute() size: number = 10;
}

@table('rows')
class Member {
  @hashKey() id: string;
  @attribute() name: string;
  @attribute() role: string = 'guest';
  @attribute() visits: number;
  @attribute() prefs: Prefs;
  @attribute({ type: 'Record', memberType: { type: 'Number' } }) scores;
  @attribute({ memberType: embed(Prefs) }) history: Prefs[];
  @attribute({ type: 'Hash' }) meta;
  @attribute() anything;
  @versionAttribute() version: number;
}

const { mapper, mapperWith, define, seed, row, operations, sent } = oneTable();

const allow = ['name', 'prefs', 'scores', 'history', 'meta'] as const;

describe('changesFromPlain', () => {
  it('changes only what a body names, at any depth', async () => {
    const key = await seed({
      name: S('Ann'),
      role: S('admin'),
      prefs: M({ theme: S('dark'), size: N(1) }),
      scores: M({ a: N(1), b: N(2) }),
      history: L(M({ size: N(1) }), M({})),
      meta: M({ deep: M({ kept: N(1), gone: N(2) }) }),
    });
    const body = JSON.parse(`{
      "name": null, "prefs": { "size": 2 }, "scores": { "a": null, "x.y[0]": 3, "__proto__": 4 },
      "history": [{ "theme": "t", "size": 3 }], "meta": { "deep": { "gone": null, "new": { "list": [null] } } }
    }`);
    await mapper.patch(Member, key, changesFromPlain(Member, body, { allow }));
    const { scores, ...rest } = await row(key);
    expect(Object.keys((await mapper.get(Member, key)).scores).sort()).toEqual(['__proto__', 'b', 'x.y[0]']);
    expect(rest).toEqual({
      role: S('admin'),
      prefs: M({ theme: S('dark'), size: N(2) }),
      history: L(M({ theme: S('t'), size: N(3) })),
      meta: M({ deep: M({ kept: N(1), new: M({ list: L({ NULL: true }) }) }) }),
      version: N(0),
    });
  });

  it.each([
    [{ role: 'admin' }, /Member\.role: it is not a property that may be set/],
    [{ 'prefs.size': 1 }, /may be set/],
    [{ prefs: { colour: 'red' } }, /Member\.prefs\.colour/],
    [{ history: [{ colour: 'red' }] }, /Member\.history\[0\]\.colour/],
    [{ name: 1 }, /Member\.name: expected a string/],
    [{ scores: { a: '1' } }, /Member\.scores\.a: expected a number/],
    [[], /must be a JSON object/],
  ])('refuses %j', (body, message) => expect(() => changesFromPlain(Member, body, { allow })).toThrow(message));

  it('takes a Custom value in the form that toPlain gives', async () => {
    const custom = (marshall, unmarshall) => ({ type: 'Custom', attributeType: 'S', marshall, unmarshall });
    const type = define({
      day: custom((day) => S(day.toJSON().slice(0, 10)), (value) => new Date(value.S)),
      flag: custom((on) => S(on ? 'Y' : 'N'), (value) => value.S === 'Y'),
      data: custom((data) => S(JSON.stringify(data)), (value) => JSON.parse(value.S)),
    });
    const changesFor = (body) => changesFromPlain(type, body, { allow: ['flag', 'data', 'day'] });
    expect(changesFor({ day: '2026-02-28' })).toEqual({ day: new Date('2026-02-28') });
    expect(() => changesFor({ day: '2026-02-31' })).toThrow(/day: expected a value/);
    const key = await seed({ flag: S('Y') });
    await mapper.patch(type, key, changesFor({ flag: false, data: { a: 1 } }));
    expect(await row(key)).toEqual({ flag: S('N'), data: S('{"a":1}') });
    expect(() => changesFor({ flag: 'N' })).toThrow(/flag: expected a value in the form that toPlain gives/);
  });

  it.each(['9999-12-31T23:59:59-23:00', '0000-01-01T00:00:00+01:00'])('refuses %s, whose year in UTC has no four digits', (at) => {
    expect(() => changesFromPlain(define({ at: { type: 'Date' } }), { at }, { allow: ['at'] })).toThrow(/at: expected a date/);
  });

  it('allows a part of an object, and then not its removal', () => {
    const changesFor = (body) => changesFromPlain(Member, body, { allow: ['prefs.size'] });
    expect(changesFor({ prefs: { size: 1 } })).toEqual({ 'prefs.size': 1 });
    for (const prefs of [null, { theme: 'x' }]) expect(() => changesFor({ prefs })).toThrow(/Member\.prefs/);
  });

  it.each([
    ['anything', /cannot be checked/],
    ['id', /part of the table key/],
    ['version', /takes no value from outside/],
    ['nam', /not a mapped property/],
  ])('blames the program for allowing %s', (name, message) => {
    const call = () => changesFromPlain(Member, {}, { allow: [name] } as never);
    expect(call).toThrow(InvalidSchemaError);
    expect(call).toThrow(message);
  });

  it('merges into the member of a union, or with a tag replaces it', async () => {
    const [text, number] = [{ type: 'String' }, { type: 'Number' }];
    const type = define({ pay: { type: 'Union', members: { card: embedded({ no: text, sum: number }), cash: embedded({ sum: number }) } } });
    const key = await seed({ pay: M({ type: S('card'), no: S('1'), sum: N(1) }) });
    const patched = async (pay) => toPlain(await mapper.patch(type, key, changesFromPlain(type, { pay }, { allow: ['pay'] } as never))).pay;
    expect(await patched({ sum: 2 })).toEqual({ type: 'card', no: '1', sum: 2 });
    expect(await patched({ type: 'cash', sum: 3 })).toEqual({ type: 'cash', sum: 3 });
  });
});

it('gives the plain form of each instance in an array', () => {
  expect(toPlain([make(Member, { id: 'a' })])).toEqual([{ id: 'a', role: 'guest' }]);
});

it('puts a class with values', async () => {
  const key = { id: newId() };
  expect(await mapper.put(Member, { ...key, name: 'Ann' })).toMatchObject({ role: 'guest', version: 0 });
  expect(await mapper.put(Member, { ...key, version: 0 }, { returnValues: 'ALL_OLD' })).toMatchObject({ name: 'Ann' });
  expect((await failure(mapper.put(Member, key))).reason).toBe('version');
  await expect(mapper.put(Member, { ...key, nam: 'x' } as never)).rejects.toThrow(/"nam" is not a mapped property/);
});

itTransacts('builds the input that a transaction sends', async () => {
  const [one, two] = [{ id: newId() }, await seed({ version: N(3) })];
  const build = (tx) => tx.put(Member, one).delete(Member, two, { expectedVersion: 3 });
  const input = mapper.requests.transaction(build, { token: one.id });
  expect(operations()).toEqual([]);
  await mapper.transaction(build, { token: one.id });
  expect(sent).toEqual([{ operation: 'TransactWriteItems', ...input }]);
  expect(() => mapper.requests.transaction(async () => undefined)).toThrow(/mapper\.requests/);
});

it('checks expectedVersion on mutate and delete, whatever the mapper skips', async () => {
  const [key, skipping, change] = [await seed({ version: N(3) }), mapperWith({ skipVersionCheck: true }), jest.fn((member) => (member.name = 'n'))];
  const stale = [skipping.mutate(Member, key, change, { expectedVersion: 2 }), skipping.delete(Member, key, { expectedVersion: 2 })];
  for (const error of await Promise.all(stale.map(failure))) expect(error).toMatchObject({ reason: 'version', current: { version: 3 } });
  expect(change).not.toHaveBeenCalled();
  await mapper.mutate(Member, key, change, { expectedVersion: 3 });
  expect(await mapper.delete(Member, key, { expectedVersion: 4 })).toMatchObject({ name: 'n' });
  expect((await failure(mapper.delete(Member, key, { expectedVersion: 4 }))).reason).toBe('missing');
  await expect(mapper.delete(define({}), key, { expectedVersion: 1 })).rejects.toThrow(/needs a @versionAttribute/);
});

for (const [test, exactlyOnce] of [[it, false], [itTransacts, true]] as const) {
  test(`resolves to the old instance on request, with exactlyOnce: ${exactlyOnce}`, async () => {
    const [key, options] = [{ id: newId() }, { returnValues: 'ALL_OLD', exactlyOnce } as const];
    const results = [
      await mapper.patch(Member, key, { visits: 1 }, { ...options, upsert: true }),
      await mapper.patch(Member, key, { visits: increment(1) }, options),
      await mapper.mutate(Member, key, (member) => member.visits++, options),
      await mapper.mutate(Member, key, () => undefined, options),
      await mapper.update(make(Member, { ...key, version: 2, visits: 9 }), options),
    ];
    expect([results.map((old) => old?.visits), (await row(key)).visits]).toEqual([[undefined, 1, 2, 3, 3], N(9)]);
  });
}

itTransacts('gives each of many racing patches the item that it replaced, with exactlyOnce', async () => {
  const [key, racing] = [await seed({ visits: N(0) }), mapperWith({ client: newClient(), exactlyOnce: true })];
  const olds = await Promise.all([0, 1, 2, 3].map(() => racing.patch(Member, key, { visits: increment(1) }, { returnValues: 'ALL_OLD' })));
  expect(olds.map(({ visits }) => visits).sort()).toEqual([0, 1, 2, 3]);
});

it('stores an array for a declared set as a set, on every path', async () => {
  const type = define({ tags: { type: 'Set', memberType: 'String', trim: false }, n: { type: 'Number', defaultProvider: () => 1 } });
  const writes = [
    (key) => mapper.put(type, { ...key, tags: ['a'] }),
    (key) => mapper.update(make(type, { ...key, tags: ['a'] })),
    (key) => mapper.patch(type, key, { tags: ['a'] }),
    (key) => mapper.mutate(type, key, (each) => (each['tags'] = ['a'])),
  ];
  for (const write of writes) {
    const key = await seed({ tags: { SS: ['old'] } });
    await write(key);
    expect((await row(key)).tags).toEqual({ SS: ['a'] });
  }
});

it('leaves a list that is stored for a property with only a memberType a list', async () => {
  const [type, key] = [define({ tags: { memberType: 'String' } }), await seed({ tags: L(S('b'), S('b')) })];
  const loaded = await mapper.get(type, key);
  loaded['tags'].push('a');
  await mapper.put(loaded);
  expect(await row(key)).toEqual({ tags: L(S('b'), S('b'), S('a')) });
});

it('takes an empty cursor for the first page', async () => {
  const key = await seed({ name: S('Ann') });
  const { items } = await mapper.query(Member, key, { cursor: '', projection: ['name', 'meta.any'] }).page();
  expect(items).toEqual([{ name: 'Ann' }]);
});
