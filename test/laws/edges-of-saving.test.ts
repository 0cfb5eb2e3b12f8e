import { append, fromItem, ifNotExists, InvalidValueError, ref } from 'dynamapper';
import { embedded } from '../support/changed';
import { failure, newId } from '../support/engine';
import { h, L, M, N, NULL, oneTable, S } from '../support/one-table';

const { mapper, define, seed, row } = oneTable();
const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;
const make = (type, values) => Object.assign(new type(), values);
const saving = { hooks: { beforeSave: 'saving' } };

async function projected(type, key, projection) {
  const [instance] = await mapper.query(type, key, { projection: ['id', ...projection] }).toArray();
  return instance;
}

describe('the update of a built instance', () => {
  it("gives an embedded hook its object's unmapped properties, with 'skip' too", async () => {
    class Login {
      saving() {
        if (this.password) this.digest = h(this.password);
      }
    }
    const type = define({ login: embedded({ digest: text }, saving, Login) });
    const key = await seed({ login: M({ digest: S('h(old)') }) });
    await mapper.update(make(type, { ...key, login: make(Login, { password: 'new' }) }), { onMissing: 'skip' });
    expect(await row(key)).toEqual({ login: M({ digest: S('h(new)') }) });
  });

  it('gives the hook of a new list member its defaults', async () => {
    class Line {
      saving() {
        this.state = `<${this.state}>`;
      }
    }
    const memberType = embedded({ state: { ...text, defaultProvider: () => 'new' } }, saving, Line);
    const [type, key] = [define({ lines: { type: 'List', memberType } }), { id: newId() }];
    await mapper.update(make(type, { ...key, lines: [new Line()] }));
    expect(await row(key)).toEqual({ lines: L(M({ state: S('<new>') })) });
  });
});

describe('a partial instance', () => {
  it('hands a patch nothing that afterLoad has filled in for what was not read', async () => {
    class Home {
      loaded() {
        this.rooms ??= [];
      }
    }
    const rooms = { type: 'List', memberType: text };
    const type = define({ home: embedded({ city: text, rooms }, { hooks: { afterLoad: 'loaded' } }, Home) });
    const key = await seed({ home: M({ city: S('a'), rooms: L(S('hall')) }) });
    const { home } = await projected(type, key, ['home.city']);
    home.city = 'b';
    await mapper.patch(type, key, { home });
    home.rooms.push('attic');
    expect(await failure(mapper.patch(type, key, { home }))).toBeInstanceOf(InvalidValueError);
    expect(await row(key)).toEqual({ home: M({ city: S('b'), rooms: L(S('hall')) }) });
  });

  it('gives a new object its defaults, and the creation time of the one that it replaces', async () => {
    class Home {}
    const attributes = {
      city: text,
      kind: { ...text, defaultProvider: () => 'flat' },
      since: { type: 'Date', timestamp: 'created' },
    };
    const type = define({ home: embedded(attributes, {}, Home), other: text });
    const key = await seed({ home: M({ city: S('a'), kind: S('farm'), since: N(5) }) });
    const instance = await projected(type, key, ['home']);
    instance.home = make(Home, { city: 'b' });
    await mapper.update(instance);
    expect(await row(key)).toEqual({ home: M({ city: S('b'), kind: S('flat'), since: N(5) }) });
  });
});

describe('a patch', () => {
  it('checks no rule of what it leaves alone in a list member', async () => {
    const positive = { ...number, min: 0 };
    const type = define({ c: number, list: { type: 'List', memberType: embedded({ a: positive, b: positive }) } });
    const key = await seed({ c: N(1), list: L(M({ a: N(-1), b: N(-1) })) });
    await mapper.patch(type, key, { 'list[0].a': ref('c') });
    expect((await row(key)).list).toEqual(L(M({ a: N(1), b: N(-1) })));
  });

  it('takes a NULL that reads as a value for one, whether or not it reads first', async () => {
    class Hooked {
      saving() {}
    }
    for (const type of [define({ name: text }), define({ name: text }, saving, Hooked)]) {
      const key = await seed({ name: NULL });
      await mapper.patch(type, key, { name: ifNotExists('x') });
      expect(await row(key)).toEqual({ name: NULL });
    }
  });

  it('holds a value to its rules for every item of a patchAll', async () => {
    const type = define({ stock: { ...number, min: 0 }, batch: text });
    const batch = newId();
    const keys = await Promise.all([1, 2, 3, 4].map(() => seed({ batch: S(batch) })));
    await failure(mapper.scan(type, { filter: { batch } }).patchAll({ stock: -1 }));
    expect(await Promise.all(keys.map(row))).toEqual(keys.map(() => ({ batch: S(batch) })));
  });

  it('refuses an operator on a one-way container, even where nothing is stored', async () => {
    const type = define({ codes: { type: 'List', memberType: text, set: (codes) => codes.map(h) } });
    expect((await failure(mapper.patch(type, await seed(), { codes: append('a') }))).message).toMatch(/set and no get/);
  });
});

it('stores the time of a save, even if that is the time that was read', async () => {
  const type = define({ name: text, at: { type: 'Date', timestamp: 'updated', format: 'seconds' } });
  const now = Date.now();
  const clock = jest.spyOn(Date, 'now').mockReturnValue(now);
  try {
    const instance = await mapper.create(type, { id: newId() });
    await mapper.patch(define({ at: number }), { id: instance.id }, { at: 1 });
    await mapper.update(Object.assign(instance, { name: 'a' }));
    expect(await row(instance)).toEqual({ name: S('a'), at: N(Math.floor(now / 1000)) });
  } finally {
    clock.mockRestore();
  }
});

describe('a hidden value in a list member', () => {
  const memberType = embedded({ name: text, secret: { ...text, hidden: true } });
  const type = define({ keys: { type: 'List', memberType } });
  const item = { keys: L(M({ name: S('a'), secret: S('x') })) };

  it.each([
    ['update', [{ name: 'a' }], {}],
    ['update', [{ name: 'a' }], { onMissing: 'skip' }],
    ['put', [{ name: 'a' }, { name: 'b', secret: 'y' }], {}],
  ])('is not erased by the %s of a built instance with %j and %j', async (how, keys, options) => {
    const key = await seed(item);
    expect((await failure(mapper[how](make(type, { ...key, keys }), options))).message).toMatch(/hidden value/);
    expect(await row(key)).toEqual(item);
  });

  it("goes with onMissing: 'remove'", async () => {
    const key = await seed(item);
    await mapper.update(make(type, { ...key, keys: [{ name: 'a' }] }), { onMissing: 'remove' });
    expect(await row(key)).toEqual({ keys: L(M({ name: S('a') })) });
  });
});

it('refuses an edited copy of a list member whose value afterLoad has changed', async () => {
  class Line {
    loaded() {
      this.price /= 100;
    }
  }
  const memberType = embedded({ sku: text, price: number }, { hooks: { afterLoad: 'loaded' } }, Line);
  const type = define({ lines: { type: 'List', memberType } });
  const order = await mapper.get(type, await seed({ lines: L(M({ sku: S('a'), price: N(500) })) }));
  const [line] = order.lines;
  order.lines = [{ ...line, sku: 'b' }];
  expect((await failure(mapper.update(order))).message).toMatch(/copy of a list member/);
  order.lines = [Object.assign(line, { sku: 'b' })];
  await mapper.update(order);
  expect(await row(order)).toEqual({ lines: L(M({ sku: S('b'), price: N(500) })) });
});

describe('the second save of an instance', () => {
  it('gives beforeSave the values that the instance shows', async () => {
    class Account {
      saving() {
        Object.assign(this, { balance: this.balance - this.fee, fee: 0 });
      }
    }
    const type = define({ balance: number, fee: number }, saving, Account);
    const account = await mapper.get(type, await seed({ balance: N(100), fee: N(0) }));
    await mapper.update(Object.assign(account, { fee: 10 }));
    await mapper.update(Object.assign(account, { balance: account.balance + 5 }));
    expect(await row(account)).toEqual({ balance: N(95), fee: N(0) });
  });

  it.each([
    ['keeps', () => undefined],
    ['is refused, since the hook moves them, and keeps', (lines) => lines.reverse()],
  ])('%s the ids that the first gave to new list members', async (verdict, arrange) => {
    class Order {
      saving() {
        arrange(this.lines);
      }
    }
    const memberType = embedded({ id: { ...text, generate: 'uuid' }, qty: number });
    const type = define({ lines: { type: 'List', memberType } }, saving, Order);
    const order = await mapper.get(type, await seed());
    order.lines = [{ qty: 1 }, { qty: 2 }];
    const ids = (await mapper.update(order)).lines.map(({ id }) => id);
    order.lines[0].qty = 3;
    const outcome = await mapper.update(order).catch((error) => error);
    expect(outcome instanceof InvalidValueError).toBe(verdict !== 'keeps');
    expect((await row(order)).lines.L.map((line) => line.M.id.S)).toEqual(ids);
  });

  it('does not erase what beforeSave added to a list', async () => {
    class Logged {
      saving() {
        this.log.push(this.name);
      }
    }
    const type = define({ name: text, log: { type: 'List', memberType: text } }, saving, Logged);
    const instance = await mapper.get(type, await seed({ log: L() }));
    const saved = await mapper.update(Object.assign(instance, { name: 'a' }));
    expect((await failure(mapper.update(Object.assign(instance, { name: 'b' })))).message).toMatch(/beforeSave added/);
    await mapper.update(Object.assign(saved, { name: 'b' }));
    expect((await row(instance)).log).toEqual(L(S('a'), S('b')));
  });
});

describe('the function of mutate', () => {
  class Made {
    constructor(values) {
      Object.assign(this, values);
    }
  }
  const attributes = { name: text, secret: { ...text, hidden: true }, version: { ...number, versionAttribute: true } };
  const [plain, made] = [define(attributes), define(attributes, { construct: (values) => new Made(values) }, Made)];
  const item = { name: S('a'), secret: S('x'), version: N(1) };

  it.each([
    ['a partial instance', plain, async (key) => Object.assign(await projected(plain, key, ['name']), { name: 'b' })],
    ['an instance from another read', made, (key) => mapper.get(made, key)],
    ['an instance of an earlier version', made, (key) => new Made({ ...key, name: 'b', secret: 'x', version: 0 })],
    ['an instance that lacks a hidden value', made, (key) => new Made({ ...key, name: 'b' })],
  ])('cannot return %s', async (_, type, result) => {
    const key = await seed(item);
    expect(await failure(mapper.mutate(type, key, () => result(key)))).toBeInstanceOf(InvalidValueError);
    expect(await row(key)).toEqual(item);
  });
});

it('checks the version of an instance from fromItem on a put', async () => {
  const type = define({ version: { ...number, versionAttribute: true } });
  const key = await seed({ version: N(3) });
  const instance = () => fromItem(type, { id: S(key.id), version: N(3) });
  await mapper.put(instance());
  expect([(await failure(mapper.put(instance()))).reason, await row(key)]).toEqual(['version', { version: N(4) }]);
});

it('tells the embedded objects that were read from new ones, in a page too', async () => {
  const memberType = embedded({ sku: text, qty: { ...number, defaultProvider: () => 1 } });
  const type = define({ lines: { type: 'List', memberType }, pad: text });
  const [full, lacking] = [M({ sku: S('a'), qty: N(5) }), M({ sku: S('b') })];
  const pad = S('é'.repeat(20_000));
  const [one, other] = [await seed({ lines: L(full), pad }), await seed({ lines: L(lacking), pad })];
  const [[order], [source]] = [await mapper.query(type, one).toArray(), await mapper.query(type, other).toArray()];
  order.lines[0].qty = undefined;
  order.lines.unshift({ sku: 'c' }, source.lines[0]);
  await mapper.update(order);
  expect((await row(one)).lines).toEqual(L(M({ sku: S('c'), qty: N(1) }), lacking, M({ sku: S('a') })));
});

it("overwrites another entity's item, for a class with upgrades and a read-only value", async () => {
  const type = define({ code: { ...text, readOnly: true } }, { entity: 'ours', upgrades: [(item) => item] });
  const key = await seed({ _entity: S('theirs'), code: S('old') });
  await mapper.put(make(type, { ...key, code: 'new' }), { overwrite: true });
  expect(await row(key)).toEqual({ _entity: S('ours'), _schema: N(1), code: S('new') });
});
