// The right values for calls on which the generated test once found a law broken.

import { beforeSave, defineModel, embed, equals, fromItem, ifNotExists, UpdateExpression } from 'dynamapper';
import { failure, newId } from '../support/engine';
import { h, L, M, N, NULL, oneTable, S } from '../support/one-table';

const { mapper, define, seed, row, store } = oneTable();
const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;
const Card = defineModel(class Card {}, { attributes: { name: text, pin: { ...number, hidden: true } } });

describe('a copy that is put over another item', () => {
  it('keeps a stored value whose mask looks like that of the one it replaces', async () => {
    const Row = define({ code: { ...text, get: (code) => `*${code.slice(-1)}` } });
    const [from, to] = [await seed({ code: S('a1') }), await seed({ code: S('b1') })];
    await mapper.put(Object.assign(await mapper.get(Row, from), to));
    expect(await row(to)).toEqual({ code: S('a1') });
  });

  it.each([NULL, M({ pin: NULL })])('does not erase a hidden value with the stored %j', async (card) => {
    const Row = define({ card: embed(Card) });
    const [from, to] = [await seed({ card }), await seed({ card: M({ pin: N(1) }) })];
    await expect(mapper.put(Object.assign(await mapper.get(Row, from), to))).rejects.toThrow(/hidden value/);
    expect(await row(to)).toEqual({ card: M({ pin: N(1) }) });
  });

  it('compares a default by member with the object whose place it takes', async () => {
    const Row = define({ card: { ...embed(Card), defaultProvider: () => ({}) } });
    const key = { id: newId() };
    const copy = fromItem(Row, { id: S(key.id), card: M({ name: S('a'), stray: N(1) }) });
    await mapper.put(Object.assign(copy, { card: undefined }));
    expect(await row(key)).toEqual({ card: M({ stray: N(1) }) });
  });
});

describe('a hidden value in an embedded object', () => {
  const Row = define({ cards: { type: 'Record', memberType: embed(Card) } });
  const stored = { cards: M({ a: M({ pin: N(1) }), b: M({}) }) };

  it.each([
    ['update', async (key, cards) => mapper.update(Object.assign(await mapper.get(Row, key), { cards }))],
    ['patch', (key, cards) => mapper.patch(Row, key, { cards })],
    ['put', (key, cards) => mapper.put(Row, { ...key, cards })],
  ])('is removed by null in %s, beside an object that never had one', async (_, write) => {
    const key = await seed(stored);
    await expect(write(key, { a: {}, b: { pin: null } })).rejects.toThrow(/hidden value/);
    await write(key, { a: { pin: null }, b: { name: 'b' } });
    expect(await row(key)).toEqual({ cards: M({ a: M({}), b: M({ name: S('b') }) }) });
  });

  it('is removed by unsetting it in an object that was read, which is handed to a patch', async () => {
    const key = await seed(stored);
    const { cards } = await mapper.get(Row, key);
    cards.a.pin = undefined;
    await mapper.patch(Row, key, { 'cards.a': cards.a });
    expect(await row(key)).toEqual({ cards: M({ a: M({}), b: M({}) }) });
  });
});

describe('an operator starts from the initial value', () => {
  class Account {
    credit = 7;
    token = 'start';
  }
  const Row = define({ credit: number, token: { ...text, set: h } }, {}, Account);

  it.each([{}, { credit: NULL }])('in an update expression, on %j', async (item) => {
    const [key, expression] = [await seed(item), new UpdateExpression()];
    expression.add('credit', -1);
    await mapper.executeUpdateExpression(expression, key, Row);
    expect(await row(key)).toEqual({ credit: N(6) });
  });

  it('where ifNotExists meets a one-way set', async () => {
    const key = await seed();
    await mapper.patch(Row, key, { token: ifNotExists('other') });
    expect(await row(key)).toEqual({ token: S('h(start)') });
  });
});

it('does not take a refusal of patchAll for an item that no longer matches, where the filter sees an initial value', async () => {
  class Ticket {
    state = 'open';
  }
  const Row = define({ state: text, owner: { ...text, readOnly: true } }, {}, Ticket);
  const key = await seed({ owner: S('ann') });
  const matching = mapper.query(Row, key, { filter: { state: equals('open') } });
  await expect(matching.patchAll({ owner: 'bob' })).rejects.toThrow(/read-only/);
});

describe('the hook of an embedded object sees the default that an update stores', () => {
  class Label {
    text?: string;
    @beforeSave() wrap() {
      this.text &&= `<${this.text}>`;
    }
  }
  defineModel(Label, { attributes: { text: { ...text, defaultProvider: () => 'start' } } });
  const Row = define({ label: embed(Label) });
  const [wrapped, empty] = [{ label: M({ text: S('<start>') }) }, { label: M({}) }];

  it.each([
    [{}, undefined, wrapped],
    [{ label: L() }, undefined, wrapped],
    [{ label: M({ text: S('old') }) }, 'remove', wrapped],
    [empty, undefined, empty],
  ] as const)('on %j, with onMissing %s', async (item, onMissing, expected) => {
    const key = await seed(item);
    await mapper.update(Object.assign(new Row(), key, { label: new Label() }), { onMissing });
    expect(await row(key)).toEqual(expected);
  });
});

it('rests the save of a partial instance on the inputs of an index key that it has read', async () => {
  const indexes = { both: { hashKey: { name: 'both', template: '{a}#{b}' } } };
  const Row = define({ a: text, b: text, c: text }, { indexes });
  const key = await seed({ a: S('a'), b: S('b'), both: S('a#b') });
  const partial = await mapper.get(Row, key, { projection: ['id', 'a', 'b'] });
  await store(Row, { id: S(key.id), a: S('a'), b: S('new'), both: S('a#new') });
  expect(await failure(mapper.update(Object.assign(partial, { a: 'mine' })))).toMatchObject({ reason: 'changed' });
});
