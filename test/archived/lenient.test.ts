import * as ours from 'dynamapper';
import { archived, data } from '../support/archived';
import { gather, make, newClient, range } from '../support/engine';
import { hash, sort, text, world } from '../support/lenient-world';

// What the archived mapper let programs do without ever saying so. Each runs on both libraries.

const programs = {
  'queries by a range key that it does not mark': async ({ mapper, define, seed, lib }) => {
    await seed(5);
    return gather(mapper.query(define({ pk: hash, sk: { type: 'Number' } }), { pk: 'a', sk: lib.greaterThan(2) }));
  },
  'gives each instance its own schema': async ({ mapper, lib }) => {
    class Event {
      kind;
      get [lib.DynamoDbTable]() {
        return 'rows';
      }
      get [lib.DynamoDbSchema]() {
        return { pk: hash, sk: sort, kind: text, ...(this.kind && { [this.kind]: text }) };
      }
    }
    const event = (sk, kind, more = {}) => make(Event, { pk: 'a', sk, kind, ...more });
    await gather(mapper.batchPut([event(1, 'click', { click: 'c', view: 'no' })]));
    return [
      await mapper.put(event(2, 'view', { view: 'v' })),
      await mapper.update(event(3, 'click', { click: 'd' })),
      await mapper.get(event(1, 'click')),
      await gather(mapper.scan(Event)),
    ];
  },
  'edits its schema in decorators of its own': async ({ mapper, lib }) => {
    const { table, hashKey, rangeKey, attribute, DynamoDbSchema, getSchema } = lib;
    const added = (target, name) => void (target[DynamoDbSchema][name] = { type: 'Number' });
    const renamed = (target, name) => void (getSchema(target)[name].attributeName = name.toUpperCase());
    const dropped = (target, name) => void delete target[DynamoDbSchema][name];
    const first = (target, name) => {
      Object.defineProperty(target, DynamoDbSchema, { value: { ...target[DynamoDbSchema], [name]: text } });
    };
    @table('rows')
    class Base {
      @hashKey() pk: string;
      @added count;
      @rangeKey() sk: number;
      @renamed @attribute() note: string;
      @dropped @attribute() draft: string;
    }
    class Child extends Base {
      @first own;
      @renamed @attribute() more: string;
    }
    const values = { pk: 'a', count: 1, note: 'n', draft: 'd', own: 'o', more: 'm' };
    return [await mapper.put(make(Base, { ...values, sk: 1 })), await mapper.put(make(Child, { ...values, sk: 2 }))];
  },
  'reads and spreads the schema of an embedded class': async ({ mapper, define, lib }) => {
    class Address {
      @lib.attribute() city: string;
    }
    class Person {
      @lib.attribute() home: Address;
    }
    const { home } = lib.getSchema(Person.prototype);
    const spread = { ...lib.embed(Address) };
    const type = define({
      pk: hash,
      sk: sort,
      home: spread,
      work: { ...spread, members: { ...spread.members, floor: text } },
    });
    const place = { city: 'c', floor: 'f' };
    const saved = await mapper.put(make(type, { pk: 'a', sk: 1, home: place, work: place }));
    return [
      home.type,
      home.members,
      spread.members,
      home.valueConstructor === Address,
      saved,
      saved.work instanceof Address,
    ];
  },
  'gives an iterator for a list or a set': async ({ mapper, define }) => {
    const member = { type: 'Document', members: { n: { type: 'Number', defaultProvider: () => 1 } } };
    const type = define({
      pk: hash,
      sk: sort,
      list: { type: 'List', memberType: text },
      parts: { type: 'List', memberType: member },
      tags: { type: 'Set', memberType: 'String' },
      things: { type: 'Collection' },
    });
    const row = (sk) => {
      const [list, tags, things] = range(3).map(() => ['x', 'y', 'x'].values());
      return make(type, { pk: 'a', sk, list, tags, things, parts: new Map([['k', {}]]).values() });
    };
    return [await mapper.put(row(1)), await mapper.update(row(2)), await gather(mapper.batchPut([row(3)]))];
  },
};

it.each(Object.keys(programs))('a program that %s has the same results and stored items', async (name) => {
  const [theirs, mine] = await Promise.all([world(archived), world(ours)]);
  const expected = data(await programs[name](theirs));
  expect(data(await programs[name](mine))).toEqual(expected);
  expect(data(await mine.stored())).toEqual(data(await theirs.stored()));
});

it.each([
  ['two range keys', { pk: hash, sk: sort, at: sort }],
  ['two hash keys', { owner: hash, pk: hash, sk: sort }],
  ['no key', { pk: text, sk: { type: 'Number' } }],
  ['two properties on one attribute', { pk: hash, sk: sort, id: { ...text, attributeName: 'pk' } }],
])('opens what the archived mapper wrote for a class with %s, once the class is mended', async (_, schema) => {
  const theirs = await world(archived);
  const values = { pk: 'a', id: 'a', sk: 1, at: 7, owner: 'o' };
  await theirs.mapper.put(make(theirs.define(schema), values));
  const [before] = await theirs.stored();

  const { define } = await world(ours);
  const mapper = new ours.DataMapper({ client: newClient(), tableNamePrefix: theirs.tableNamePrefix });
  await expect(mapper.get(make(define(schema), values))).rejects.toThrow(ours.InvalidSchemaError);
  const row = await mapper.get(make(define({ pk: hash, sk: sort, note: text }), values));
  await mapper.put(Object.assign(row, { note: 'n' }));
  expect(await theirs.stored()).toEqual([{ ...before, note: { S: 'n' } }]);
});

it('refuses a start key that lacks a range key, although that has a default', async () => {
  for (const { mapper, define, seed } of await Promise.all([world(archived), world(ours)])) {
    await seed(2);
    const type = define({ pk: hash, sk: { ...sort, defaultProvider: () => 99 } });
    await expect(gather(mapper.query(type, { pk: 'a' }, { startKey: { pk: 'a' } }))).rejects.toThrow(/start/i);
  }
});

it('differs as the guide says on null, and on a literal for the hash key', async () => {
  const outcomes = async ({ lib, mapper, define, stored }) => {
    const custom = { type: 'Custom', marshall: (value) => ({ S: String(value) }), unmarshall: ({ S }) => S };
    const type = define({ pk: hash, sk: sort, custom, note: text });
    await mapper.put(make(type, { pk: 'a', sk: 1, custom: null, note: 'n' }));
    const update = new lib.UpdateExpression();
    update.set('note', null);
    await mapper.executeUpdateExpression(update, { pk: 'a', sk: 1 }, type);
    const [{ pk, sk, ...item }] = await stored();
    const found = gather(mapper.query(type, { pk: { type: 'Equals', object: 'a' } }));
    return [
      item,
      await found.then(
        ({ length }) => length,
        ({ name }) => name,
      ),
    ];
  };
  expect(await outcomes(await world(archived))).toEqual([{ custom: { S: 'null' }, note: { NULL: true } }, 1]);
  expect(await outcomes(await world(ours))).toEqual([{}, 'InvalidValueError']);
});
