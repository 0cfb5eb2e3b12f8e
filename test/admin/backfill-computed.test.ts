import { defineModel, embed } from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { harness, newId } from '../support/engine';
import { N, S } from '../support/one-table';

const { mapper, raw, store, tableOf } = harness();
const [text, number] = [{ type: 'String' }, { type: 'Number' }];
const computed = (type, from, value) => ({ ...type, computed: { from, value } });

async function backfilled(item, options = {}) {
  class Order {
    lines = [];
    open = true;
    get weight() {
      return (this.price ?? 0) + this.lines.length;
    }
    get name() {
      return this.first && `${this.first} ${this.last}`;
    }
    get login() {
      return this.email?.toLowerCase();
    }
    get count() {
      return this.lines.length;
    }
  }
  defineModel(Order, {
    table: newId(),
    indexes: {
      byId: { hashKey: { name: 'gpk', template: 'open#{id}' }, when: { from: ['open'], value: ({ open }) => open } },
    },
    attributes: {
      id: { keyType: 'HASH' },
      ...{ first: text, last: text, name: text, email: text, login: text, count: number, price: number },
      weight: number,
      open: { type: 'Boolean' },
      to: { type: 'Document', members: { zip: text, town: text } },
      town: computed(text, ['to'], ({ to }) => to.town),
      nick: { ...text, nullable: true },
      called: computed(text, ['email', 'nick'], ({ email, nick }) => `${email} ${nick}`),
      lines: { type: 'List', memberType: 'String' },
      qty: { ...number, required: true, defaultProvider: () => 1 },
      total: computed(number, ['price', 'qty'], ({ price = 0, qty }) => price * qty),
      title: computed(text, ['first', 'last'], ({ first, last }) => `${last}, ${first}`),
      initial: computed(text, ['first', 'last'], ({ first, last }) => (last ?? first)[0]),
    },
  } as never);
  await mapper.createTable(Order);
  await store(Order, { id: S('a'), ...item });
  const messages = [];
  await backfill(mapper, [Order], { ...options, onInvalidItem: ({ message }) => messages.push(message) });
  const [{ id, ...stored }] = (await raw.scan({ TableName: tableOf(Order) })).Items;
  return { stored, messages };
}

it.each([
  ['name', { name: S('Ann Lee') }],
  ['name', { name: S('Ann Lee'), first: S('Ann') }],
  ['login', { login: S('ann@example.com') }],
  ['login', { login: S('old'), email: S('Ann') }],
  ['count', { count: N(3) }],
  ['count', { count: N(3), lines: { L: [S('x')] } }],
  ['weight', { weight: N(70), price: N(5) }],
  ['town', { town: S('Paris'), to: { M: { zip: S('1') } } }],
  ['called', { called: S('a Annie'), email: S('a'), nick: { NULL: true } }],
  ['total', { total: N(120) }],
  ['total', { total: N(120), price: N(40) }],
  ['title', { title: S('Lee, Ann'), first: S('Ann') }],
  ['initial', { initial: S('L'), first: S('Ann'), surname: S('Lee') }],
  ['title', { title: S('Lee, Ann'), first: { NULL: true } }],
])('leaves and lists the %s of %j', async (property, item) => {
  expect(await backfilled(item)).toEqual({
    stored: item,
    messages: [expect.stringMatching(`Order.${property}: .* would be lost`)],
  });
});

it('replaces or removes the stored value of a getter with allowDrop', async () => {
  const item = { name: S('Ann Lee'), login: S('old'), email: S('Ann') };
  const { stored, messages } = await backfilled(item, { allowDrop: true });
  expect([stored.name, stored.login, messages]).toEqual([undefined, S('ann'), []]);
});

it('leaves in its index an item that an initial value keeps there', async () => {
  const item = { gpk: S('open#a') };
  expect(await backfilled(item)).toEqual({
    stored: item,
    messages: [expect.stringMatching(/no initial value for .*open/)],
  });
  expect((await backfilled({ ...item, open: { BOOL: false } })).stored).not.toHaveProperty('gpk');
});

it.each([
  [{ email: S('Ann') }, { login: S('ann') }],
  [{ lines: { L: [S('x')] } }, { count: N(1) }],
  [{ total: N(1), price: N(40), qty: N(2) }, { total: N(80) }],
  [{ price: N(40) }, { qty: N(1), total: N(40) }],
  [{ initial: S('X'), first: S('Ann') }, { initial: S('A') }],
])('derives the values of %j again', async (item, changed) => {
  expect(await backfilled(item)).toMatchObject({ stored: changed, messages: [] });
});

it('gives an item with a fixed key to its own class, whichever is named first', async () => {
  const [table, hashKey] = [newId(), { name: 'pk', template: 'org#{org}' }];
  const define = (type, template, attributes) =>
    defineModel(type, { table, hashKey, rangeKey: { name: 'sk', template }, attributes: { org: text, ...attributes } });
  const role = { ...text, required: true, defaultProvider: () => 'guest' };
  const Member = define(class Member {}, 'user#{id}', { id: text, role });
  const Settings = define(class Settings {}, 'user#settings', { theme: text });
  await mapper.createTable([Member, Settings]);
  await mapper.put(Settings, { org: 'a', theme: 'dark' });
  await mapper.put(Member, { org: 'b', id: 'settings' });

  for (const types of [
    [Member, Settings],
    [Settings, Member],
  ]) {
    expect(await backfill(mapper, types)).toMatchObject({ scanned: 2, updated: 0 });
    for (const [org, type] of Object.entries({ a: Settings, b: Member })) {
      expect(await mapper.query(types, { org }).toArray()).toEqual([expect.any(type)]);
      expect(await mapper.get(types, { org, id: 'settings' })).toBeInstanceOf(type);
    }
  }
});

/** Backfills one item of a class of its own, and gives the attributes that it then has. */
async function through(type, attributes, item, more = {}) {
  defineModel(type, { table: newId(), attributes: { id: { keyType: 'HASH' }, ...attributes }, ...more });
  await mapper.createTable(type);
  await store(type, { id: S('a'), ...item });
  await backfill(mapper, [type]);
  return (await raw.scan({ TableName: tableOf(type) })).Items[0];
}

it("adds the value of an item's getter, and leaves that of an embedded object's", async () => {
  class Line {
    get twice() {
      return this.net * 2;
    }
  }
  class Bill {
    get half() {
      return this.net / 2;
    }
  }
  const line = embed(defineModel(Line, { attributes: { net: number, twice: number } }));
  const item = { net: N(4), line: { M: { net: N(4), twice: N(1) } } };
  expect(await through(Bill, { net: number, half: number, line }, item)).toEqual({ id: S('a'), ...item, half: N(2) });
});

it('leaves a value that would follow an initial value inside an object', async () => {
  class Price {
    tax = 0;
  }
  class Bill {
    get gross() {
      return this.price.net + this.price.tax;
    }
  }
  const price = embed(defineModel(Price, { attributes: { net: number, tax: number } }));
  const item = { price: { M: { net: N(100) } }, gross: N(125) };
  await expect(through(Bill, { price, gross: number }, item)).rejects.toThrow(/Bill.gross: .* would be lost/);
});

it('leaves in its index an item whose initial value a plain `when` misses', async () => {
  class Desk {
    active = true;
  }
  const indexes = { byId: { hashKey: { name: 'gpk', template: 'on#{id}' }, when: ({ active }) => active } };
  await expect(through(Desk, { active: { type: 'Boolean' } }, { gpk: S('on#a') }, { indexes })).rejects.toThrow(
    /no initial value for active/,
  );
});

it('names a table that is missing', async () => {
  const Lost = defineModel(class Lost {}, { table: 'lost', attributes: { id: { keyType: 'HASH' } } });
  await expect(backfill(mapper, [Lost])).rejects.toThrow(/There is no table .*lost/);
});

it('names a table of claims that is missing', async () => {
  const table = newId();
  const define = (unique) =>
    defineModel(class User {}, { table, attributes: { id: { keyType: 'HASH' }, email: { ...text, unique } } });
  await mapper.createTable(define(false));
  await mapper.put(define(false), { id: 'a', email: 'x' });
  await expect(backfill(mapper, [define(true)], { dryRun: true })).rejects.toThrow(`${table}_unique`);
});

it("leaves an item that may be another class's, where neither an entity nor a key tells", async () => {
  const attributes = {
    total: { ...number, required: true },
    status: { ...text, required: true, defaultProvider: () => 'new' },
  };
  await expect(through(class Order {}, attributes, { name: S('Ann') })).rejects.toThrow(/may be another class's/);
  expect((await through(class Order {}, attributes, { total: N(3), name: S('Ann') })).status).toEqual(S('new'));
});

it('takes none of its own attributes for a renamed input', async () => {
  const attributes = { a: text, b: text, both: computed(text, ['a', 'b'], ({ a, b = '' }) => a + b) };
  const item = { a: S('x'), both: S('old'), gpk: S('a#x'), _entity: S('Pair'), _schema: N(1) };
  const more = {
    entity: 'Pair',
    upgrades: [(each) => each],
    indexes: { byA: { hashKey: { name: 'gpk', template: 'a#{a}' } } },
  };
  expect((await through(class Pair {}, attributes, item, more)).both).toEqual(S('x'));
});

it('leaves a value whose input is only in a key that folds its case', async () => {
  const User = defineModel(class User {}, {
    table: newId(),
    hashKey: { name: 'pk', template: 'user#{name}', casing: 'lower' },
    attributes: { name: text, label: computed(text, ['name'], ({ name }) => `Hi ${name}`) },
  } as never);
  await mapper.createTable(User);
  await store(User, { pk: S('user#mcdonald'), label: S('Hi McDonald') });
  await expect(backfill(mapper, [User])).rejects.toThrow(/User.label: .* would be lost/);
});

it('leaves a value that an object would replace with empty text', async () => {
  const to = { type: 'Document', members: { zip: text, town: text } };
  const town = computed(text, ['to'], (each) => each.to.town ?? '');
  const item = { to: { M: { zip: S('1') } }, town: S('Oslo') };
  await expect(through(class Parcel {}, { to, town }, item)).rejects.toThrow(/Parcel.town: .* would be lost/);
});
