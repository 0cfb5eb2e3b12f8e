import {
  attributeExists,
  attributeNotExists,
  defineModel,
  embed,
  greaterThan,
  ifNotExists,
  increment,
  notEquals,
  ref,
} from 'dynamapper';
import { harness, make, newId } from '../support/engine';
import { N, NULL, oneTable, S } from '../support/one-table';

const { mapper, define, seed, row } = oneTable();
const text = { type: 'String' } as const;
const number = { type: 'Number' } as const;
const Counter = define({ n: number, bytes: { type: 'Binary' } });

describe('arguments that change after the call', () => {
  it('do not change what a read asks for', async () => {
    const keys = [await seed({ n: N(1) }), await seed({ n: N(2) })];
    const key = { id: '' };
    const options = { filter: { n: 0 } };
    const reads = keys.map(({ id }, at) => {
      [key.id, options.filter.n] = [id, at + 1];
      return { items: mapper.query(Counter, key, options), count: mapper.count(Counter, key, options) };
    });
    for (const [at, { items, count }] of reads.entries())
      expect([await items.toArray(), await count]).toEqual([[make(Counter, { ...keys[at], n: at + 1 })], 1]);
  });

  it('do not change the bytes that are stored', async () => {
    const bytes = Buffer.alloc(1);
    const ids = [newId(), newId()];
    await Promise.all(ids.map((id, at) => mapper.put(make(Counter, { id, bytes: bytes.fill(at) }))));
    for (const [at, id] of ids.entries()) expect([...(await row({ id })).bytes.B]).toEqual([at]);
  });
});

it('refuses deleteAll where request sends its read to another table', async () => {
  const request = (input) => ({ ...input, TableName: 'other' });
  await expect(mapper.scan(Counter, { request }).deleteAll()).rejects.toThrow(/another table/);
});

it.each([undefined, {}])('refuses the options of a scan that follow %j, which would be ignored', (second) => {
  expect(() => Reflect.apply(mapper.scan, mapper, [Counter, second, { filter: { id: 'a' } }])).toThrow(/no third/);
});

it('writes an expired item again through the result of a write that could see it', async () => {
  const type = define({ n: number, expires: { type: 'Date', ttl: { hideExpired: true } } });
  const key = await seed({ n: N(1), other: S('kept'), expires: N(Math.floor(Date.now() / 1000) - 60) });
  const result = await mapper.update(await mapper.get(type, key, { hideExpired: false }));
  await mapper.update(Object.assign(result, { n: 2 }));
  expect(await row(key)).toMatchObject({ n: N(2), other: S('kept') });
});

it('stores the operand of ifNotExists in an upsert, not the default', async () => {
  const type = define({ plan: { ...text, defaultProvider: () => 'free' } });
  for (const key of [{ id: newId() }, await seed()]) {
    await mapper.patch(type, key, { plan: ifNotExists('pro') }, { upsert: true });
    expect(await row(key)).toEqual({ plan: S('pro') });
  }
});

it('matches a stored NULL with null, although it reads as empty text', async () => {
  const [type, key] = [define({ deletedAt: text }), await seed({ deletedAt: NULL })];
  const count = (deletedAt) => mapper.count(type, key, { filter: { deletedAt } });
  expect([await count(null), await count(''), await count(notEquals(null))]).toEqual([1, 1, 0]);
});

describe('members of a union that share an attribute name', () => {
  const Card = defineModel(class Card {}, { attributes: { last4: { ...text, attributeName: 'v' } } });
  const Bank = defineModel(class Bank {}, { attributes: { iban: { ...text, attributeName: 'v' } } });
  const type = define({ name: text, pay: { type: 'Union', members: { card: embed(Card), bank: embed(Bank) } } });

  it('are told apart by a condition', async () => {
    const { id } = await mapper.create(type, { id: newId(), pay: make(Bank, { iban: 'x' }) });
    const count = (filter) => mapper.count(type, { id }, { filter });
    expect([await count({ 'pay.last4': attributeExists() }), await count({ 'pay.iban': 'x' })]).toEqual([0, 1]);
    await expect(count({ name: greaterThan(ref('pay.last4')) })).rejects.toThrow(/ref cannot stand for it/);
  });
});

describe('a property that an item holds only inside a key', () => {
  const Player = defineModel(class Player {}, {
    table: 'players',
    hashKey: { name: 'pk', template: 'player:{id}' },
    indexes: {
      byScore: { hashKey: { name: 'scoreKey', template: 's#{score}', encodeNumbers: false } },
      byState: { hashKey: { name: 'stateKey', template: 's#{state}' } },
    },
    attributes: { id: text, score: number, state: { ...text, defaultProvider: () => 'new' }, faults: number },
  });
  const players = harness(Player);
  async function stored(id = newId()) {
    await players.store(Player, { pk: S(`player:${id}`), scoreKey: S('s#100'), stateKey: S('s#paid') });
    return { id };
  }

  it('is what an operator starts from', async () => {
    expect(await players.mapper.patch(Player, await stored(), { score: increment(1) })).toMatchObject({ score: 101 });
  });

  it('gets no default from an upsert', async () => {
    const player = await players.mapper.patch(Player, await stored(), { faults: 1 }, { upsert: true });
    expect(player).toMatchObject({ state: 'paid', score: 100 });
  });

  it("exists for a write's condition", async () => {
    const put = players.mapper.put(make(Player, await stored()), { condition: { id: attributeNotExists() } });
    await expect(put).rejects.toMatchObject({ reason: 'condition' });
  });

  it("cannot show that the item is the class's own if it holds the separator, until it is stored", async () => {
    const key = await stored('00:1A:2B');
    await expect(players.mapper.find(Player, key)).rejects.toThrow(/holds the template's separator.*Store "id"/);
    await players.store(Player, { pk: S('player:00:1A:2B'), id: S(key.id) });
    await players.mapper.patch(Player, key, { faults: 0 });
    expect(await players.mapper.find(Player, key)).toMatchObject({ faults: 0 });
  });
});
