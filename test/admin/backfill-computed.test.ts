import { defineModel } from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { harness, newId } from '../support/engine';
import { N, S } from '../support/one-table';

const { mapper, raw, store, tableOf } = harness();
const [text, number] = [{ type: 'String' }, { type: 'Number' }];
const computed = (type, from, value) => ({ ...type, computed: { from, value } });

async function backfilled(item) {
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
  await backfill(mapper, [Order], { onInvalidItem: ({ message }) => messages.push(message) });
  const [{ id, ...stored }] = (await raw.scan({ TableName: tableOf(Order) })).Items;
  return { stored, messages };
}

it.each([
  ['name', { name: S('Ann Lee') }],
  ['name', { name: S('Ann Lee'), first: S('Ann') }],
  ['login', { login: S('ann@example.com') }],
  ['count', { count: N(3) }],
  ['weight', { weight: N(70), price: N(5) }],
  ['town', { town: S('Paris'), to: { M: { zip: S('1') } } }],
  ['called', { called: S('a Annie'), email: S('a'), nick: { NULL: true } }],
  ['total', { total: N(120) }],
  ['total', { total: N(120), price: N(40) }],
  ['title', { title: S('Lee, Ann'), first: S('Ann') }],
  ['title', { title: S('Lee, Ann'), first: { NULL: true } }],
])('leaves and lists the %s of %j', async (property, item) => {
  expect(await backfilled(item)).toEqual({
    stored: item,
    messages: [expect.stringMatching(`Order.${property}: .* would be lost`)],
  });
});

it('leaves in its index an item that an initial value keeps there', async () => {
  const item = { gpk: S('open#a') };
  expect(await backfilled(item)).toEqual({ stored: item, messages: [expect.stringMatching(/Make open required/)] });
  expect((await backfilled({ ...item, open: { BOOL: false } })).stored).not.toHaveProperty('gpk');
});

it.each([
  [{ login: S('old'), email: S('Ann') }, { login: S('ann') }],
  [{ count: N(3), lines: { L: [S('x')] } }, { count: N(1) }],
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
