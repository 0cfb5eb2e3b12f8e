import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import * as current from 'dynamapper';
import {
  attribute,
  between,
  changesFromPlain,
  defineModel,
  embed,
  fromPlain,
  greaterThan,
  greaterThanOrEqualTo,
  InvalidItemError,
  lessThanOrEqualTo,
  NumberValue,
  toPlain,
} from 'dynamapper';
import { archived, clientFor } from '../support/archived';
import { failure, itTransacts, make, newClient, newId, range } from '../support/engine';
import { N, oneTable, S } from '../support/one-table';

const { mapper, define, seed, row, store, stored, prefix, operations } = oneTable();
const [text, date] = [{ type: 'String' }, { type: 'Date' }] as const;
const SECOND = 1_700_000_000;
const at = (millis) => new Date(SECOND * 1000 + millis);

async function tableOf(attributes, options = {}) {
  const type = defineModel(class Event {}, { table: newId(), attributes, ...options });
  await mapper.createTable(type);
  return type;
}
const events = (when = {}) =>
  tableOf({ id: { keyType: 'HASH' }, at: { keyType: 'RANGE', ...date, ...when }, name: text });

describe('a date with no format', () => {
  it.each([
    [at(250), '1700000000.25'],
    [at(1), '1700000000.001'],
    [at(0), '1700000000'],
    [new Date(-1), '-0.001'],
    [new Date(8_639_999_999_999_999), '8639999999999.999'],
  ])('keeps its milliseconds: %j', async (value, form) => {
    const type = define({ at: date, list: { type: 'List', memberType: date } });
    const key = await mapper.create(type, { id: newId(), at: value, list: [value] });
    expect(await row(key)).toEqual({ at: N(form), list: { L: [N(form)] } });
    expect(await mapper.get(type, key)).toMatchObject({ at: value, list: [value] });
    expect(await mapper.query(type, { id: key.id }, { filter: { at: value } }).toArray()).toHaveLength(1);
  });

  it('is cut where the format says so', async () => {
    const key = await mapper.create(define({ at: { format: 'seconds' } }), { id: newId(), at: at(999) });
    expect(await row(key)).toEqual({ at: N(SECOND) });
  });

  it('finds a stored key by any time in its second', async () => {
    const Event = await events();
    await store(Event, { id: S('a'), at: N(SECOND) });
    expect(await mapper.get(Event, { id: 'a', at: at(250) })).toEqual({ id: 'a', at: at(0) });
    expect(await mapper.count(Event, { id: 'a', at: between(at(250), at(300)) })).toBe(1);
  });

  it.each([{}, { format: 'seconds' }])('is held to the very bound of a filter, where it is cut: %j', async (format) => {
    const Event = await events(format);
    await store(Event, { id: S('a'), at: N(SECOND) });
    expect(await mapper.scan(Event, { filter: { at: greaterThanOrEqualTo(at(500)) } }).deleteAll()).toEqual({
      deleted: 0,
      skipped: 0,
    });
  });

  it('finds a stored key that is computed from it', async () => {
    const id = { keyType: 'HASH', computed: { from: ['at'], value: (event) => event.at.toISOString() } };
    const Event = await tableOf({ id, at: date });
    await store(Event, { id: S(at(0).toISOString()), at: N(SECOND) });
    expect(await mapper.exists(Event, { at: at(250) })).toBe(true);
  });

  itTransacts('claims its whole second as a unique value', async () => {
    const Slot = await tableOf({ id: { keyType: 'HASH' }, at: { ...date, unique: true } });
    await mapper.create(Slot, { id: 'a', at: at(250) });
    expect(await mapper.findUnique(Slot, { at: at(750) })).toEqual({ id: 'a', at: at(0) });
  });

  itTransacts('replaces no item when a put cuts it in a key', async () => {
    const Event = await events();
    await mapper.put(Event, { id: 'a', at: at(100), name: 'first' });
    const second = make(Event, { id: 'a', at: at(200), name: 'second' });
    for (const put of [
      () => mapper.put(second),
      () => mapper.batchPut([second]),
      () => mapper.transaction((tx) => tx.put(second)),
    ])
      expect((await failure(put())).message).toMatch(/already exists.*format: 'seconds'/);
    expect((await stored(Event, second)).name).toEqual(S('first'));
    expect((await mapper.put(second, { overwrite: true })).name).toBe('second');
    expect((await mapper.put(Event, { id: 'a', at: at(0), name: 'third' })).name).toBe('third');
  });

  it('replaces the item of its second where the format says so, in a grouped batch', async () => {
    const Event = await events({ format: 'seconds' });
    await mapper.put(Event, { id: 'a', at: at(100), name: 'first' });
    operations();
    await mapper.batchPut([make(Event, { id: 'a', at: at(200), name: 'second' })]);
    expect([operations(), (await stored(Event, { id: 'a', at: at(0) })).name]).toEqual([
      ['BatchWriteItem'],
      S('second'),
    ]);
  });
});

describe('earlier readers', () => {
  const times = range(1000).map(at);
  const schema = { id: { type: 'String', keyType: 'HASH' }, times: { type: 'List', memberType: date } };
  const folder = join(__dirname, '../../.tmp', `format-1-${process.pid}`);
  let format1;

  beforeAll(() => {
    mkdirSync(folder, { recursive: true });
    execFileSync('tar', ['-x', '-C', folder], {
      input: execFileSync('git', ['archive', '2c83a69', 'src'], { maxBuffer: 2 ** 26 }),
    });
    const outfile = join(folder, 'index.js');
    buildSync({
      entryPoints: [join(folder, 'src/index.ts')],
      outfile,
      bundle: true,
      platform: 'node',
      packages: 'external',
    });
    format1 = require(outfile);
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each(['0.2', 'the archived mapper'])('%s reads every fraction', async (name) => {
    const lib = name === '0.2' ? format1 : archived;
    const { id } = await mapper.create(define(schema), { id: newId(), times });
    class Row {}
    Object.defineProperties(Row.prototype, {
      [lib.DynamoDbTable]: { value: 'rows' },
      [lib.DynamoDbSchema]: { value: schema },
    });
    const reader = new lib.DataMapper({ client: clientFor(lib), tableNamePrefix: prefix });
    expect((await reader.get(make(Row, { id }))).times).toEqual(times);
  });

  it('a cursor of 0.2 goes on, where its key condition and filter held fractions', async () => {
    const table = newId();
    const [before, now] = [format1, current].map((lib) => {
      const attributes = { id: { keyType: 'HASH' }, kind: text, at: date, seen: date, sent: { format: 'millis' } };
      const type = lib.defineModel(class Event {}, {
        table,
        attributes,
        indexes: { byTime: { hashKey: 'kind', rangeKey: 'at' } },
      });
      const own = new lib.DataMapper({ client: newClient(), tableNamePrefix: prefix });
      const later = lib.greaterThan(at(250));
      const page = (cursor?) =>
        own
          .query(
            type,
            { kind: 'k', at: later },
            { indexName: 'byTime', filter: { seen: later, sent: later }, limit: 1, cursor },
          )
          .page();
      return { type, own, page };
    });
    await before.own.createTable(before.type);
    for (const n of [1, 2])
      await before.own.create(before.type, { id: `${n}`, kind: 'k', at: at(n * 1000), seen: at(1000), sent: at(1000) });
    const { items } = await now.page((await before.page()).cursor);
    expect(items.map(({ id }) => id)).toEqual(['2']);
  });
});

describe('an expiry', () => {
  it.each(['Date', 'Number'])('is rounded up as a %s, so a short lease is held', async (kind) => {
    const Lease = define({ until: { type: kind, ttl: { afterSeconds: 0.9 } } });
    const [given, start] = [new Date(Math.ceil(Date.now() / 1000) * 1000 + 60_001), Date.now()];
    const key = await mapper.create(Lease, { id: newId(), until: kind === 'Date' ? given : +given / 1000 });
    expect((await row(key)).until).toEqual(N((+given + 999) / 1000));
    expect(Number((await row(await mapper.create(Lease, { id: newId() }))).until.N) * 1000).toBeGreaterThanOrEqual(
      start + 900,
    );
  });

  it('is compared with the very time that is given', async () => {
    const Lease = define({ until: { ttl: { hideExpired: false } } });
    const key = await seed({ until: N(SECOND + 1) });
    const count = (until) => mapper.count(Lease, key, { filter: { until } });
    expect([await count(lessThanOrEqualTo(at(500))), await count(greaterThan(at(500))), await count(at(500))]).toEqual([
      0, 1, 1,
    ]);
  });
});

describe('a value is not narrowed or rounded', () => {
  it('as a subclass in place of its base, unless it has no value of its own', async () => {
    const Base = defineModel(class Base {}, { attributes: { name: text } });
    const Special = defineModel(class Special extends Base {}, { attributes: { extra: text } });
    const type = define({ pet: embed(Base) });
    const key = await mapper.create(type, { id: newId(), pet: make(Special, { name: 'n' }) });
    const pet = make(Special, { name: 'n', extra: 'e' });
    for (const write of [
      () => mapper.put(type, { id: key.id, pet }),
      () => mapper.patch(type, key, { pet }),
      () => mapper.update(make(type, { id: key.id, pet })),
      () => mapper.mutate(type, key, (own) => void Object.assign(own, { pet })),
      async () => mapper.update(Object.assign(await mapper.get(type, key, { projection: ['pet'] }), { pet })),
    ])
      await expect(write()).rejects.toThrow(/Special would be stored as Base, without its extra.*Union/);
  });

  it('as one of several tags of a class', () => {
    const Same = defineModel(class Same {}, { attributes: { name: text } });
    const type = define({ pet: { type: 'Union', members: { cat: embed(Same), dog: embed(Same) } } });
    expect(() => mapper.requests.get(type, { id: 'a' })).toThrow(/one class has several tags/);
  });

  it('as an array with repeats, for what declares a set', () => {
    const type = define({ tags: { memberType: 'String' } });
    expect(() => fromPlain(type, { tags: ['a', 'a'] })).toThrow(/repeats a member.*type: 'List'/);
    expect(() => mapper.requests.put(type, { id: 'a', tags: ['a', 'a'] })).toThrow(/declares a set/);
  });

  it.each(['9007199254740995', '0.12345678901234567891'])('as the number %s in a body, for a Decimal', (digits) => {
    const type = define({ amount: { type: 'Decimal' } });
    const body = JSON.parse(`{"amount":${digits}}`);
    expect(() => fromPlain(type, body)).toThrow(/amount: .*may already be rounded/);
    expect(() => changesFromPlain(type, body, { allow: ['amount'] } as never)).toThrow(/may already be rounded/);
    expect([digits, 19.99].map((amount) => String(fromPlain(type, { amount }).amount))).toEqual([digits, '19.99']);
  });

  it('as an amount to add to a Decimal', async () => {
    await expect(
      mapper.patch(define({ amount: { type: 'Decimal' } }), { id: 'a' }, { amount: current.increment(2 ** 53) }),
    ).rejects.toThrow(/may already be rounded/);
  });

  it('as what a one-way get shows, by a copy of an instance', async () => {
    const type = define({ card: { ...text, get: (card) => `**${card.slice(-2)}` }, name: text });
    const key = await seed({ card: S('4111') });
    const copy = make(type, { ...(await mapper.get(type, key)), name: 'n' });
    for (const write of [() => mapper.put(copy), () => mapper.update(copy)])
      await expect(write()).rejects.toThrow(/card: it holds what its get shows/);
    await mapper.put(type, { ...key, card: '4222' });
    expect(await row(key)).toEqual({ card: S('4222') });
  });

  it('by JSON.stringify, which gives sets, maps and bigints as toPlain does', async () => {
    const type = define({
      tags: { type: 'Set', memberType: 'String' },
      bytes: { type: 'Set', memberType: 'Binary' },
      inner: { members: { prices: { type: 'Map', memberType: { type: 'Decimal' } } } },
      list: { type: 'List', memberType: { type: 'BigInt' } },
    });
    const values = {
      tags: new Set(['a']),
      bytes: new Set([Buffer.from('a')]),
      inner: { prices: new Map([['a', new NumberValue('1.5')]]) },
      list: [1n],
    };
    const read = await mapper.create(type, { id: newId(), ...values });
    expect(JSON.parse(JSON.stringify(read))).toEqual({
      id: read.id,
      tags: ['a'],
      bytes: ['YQ=='],
      inner: { prices: { a: '1.5' } },
      list: ['1'],
    });
    expect(JSON.parse(JSON.stringify(read))).toEqual(toPlain(read));
  });

  it('by JSON.stringify of an ordinary instance, which keeps its unmapped properties', async () => {
    class Note {
      @attribute({ keyType: 'HASH' }) id = 'a';
      local = 1;
    }
    toPlain(new Note());
    expect(JSON.stringify(new Note())).toBe('{"id":"a","local":1}');
  });
});

describe('a key that another program spelt', () => {
  const orders = (spelling = {}) =>
    tableOf(
      { id: { keyType: 'HASH' }, at: { format: 'iso' }, n: { type: 'Number' } },
      { rangeKey: { name: 'sk', template: 'o#{at}#{n}', ...spelling } },
    );
  const item = { id: S('a'), sk: S('o#2020-06-21T19:18:00#7') };

  it.each([{}, { encodeNumbers: false }, { dateFormat: 'YYYY-MM-DDTHH:mm:ss' }])(
    'is refused by a read that could not rebuild it: %j',
    async (spelling) => {
      const Order = await orders(spelling);
      await store(Order, item);
      const error = await failure(mapper.query(Order, { id: 'a' }).toArray());
      expect([error instanceof InvalidItemError, error.message]).toEqual([
        true,
        expect.stringMatching(/not spelt.*dateFormat.*'iso'.*encodeNumbers/),
      ]);
      expect(await mapper.scan(Order).deleteAll()).toEqual({ deleted: 1, skipped: 0 });
    },
  );

  it('is found again, as a key and as a bound, once the template declares it', async () => {
    const Order = await orders({ dateFormat: 'YYYY-MM-DDTHH:mm:ss', encodeNumbers: false });
    await store(Order, item);
    const key = { ...(await mapper.query(Order, { id: 'a' }).first()) };
    await mapper.patch(Order, key, {}, { upsert: true });
    const count = (bound) => mapper.count(Order, { id: 'a', at: bound });
    const late = new Date(+key.at + 500);
    expect([
      await mapper.count(Order),
      await count(greaterThanOrEqualTo(key.at)),
      await count(between(late, late)),
      await count(greaterThan(key.at)),
    ]).toEqual([1, 1, 1, 0]);
  });

  it('shows no text whose case it has folded, where that is stored but was not read', async () => {
    const User = await tableOf(
      { id: text, team: text },
      {
        hashKey: { name: 'pk', template: 'user#{id}', casing: 'lower' },
        indexes: { byTeam: { hashKey: 'team', projection: 'keys' } },
      },
    );
    await mapper.create(User, { id: 'AbC', team: 't' });
    const read = (hydrate) => mapper.query(User, { team: 't' }, { indexName: 'byTeam', hydrate }).first();
    const [partial, whole] = [await read(false), await read(true)];
    expect([partial.id, whole.id]).toEqual([undefined, 'AbC']);
    expect(await mapper.update(Object.assign(partial, { team: 'u' }))).toEqual({ id: 'AbC', team: 'u' });
  });
});
