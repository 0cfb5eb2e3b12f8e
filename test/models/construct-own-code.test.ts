import {
  afterLoad,
  append,
  attribute,
  beforeDelete,
  beforeSave,
  defineModel,
  embed,
  fromStreamRecord,
  hashKey,
  increment,
  InvalidItemError,
  InvalidSchemaError,
  InvalidValueError,
  reference,
  table,
} from 'dynamapper';
import { backfill } from 'dynamapper/admin';
import { failure, harness, make, newId } from '../support/engine';

const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;
const id = { ...text, keyType: 'HASH' } as const;
const calls = [];

@table('wallets', { construct: ({ id, cents, audit }) => new Wallet(id, cents, audit) })
class Wallet {
  readonly #id;
  #cents;
  #audit;
  constructor(id, cents = 100, audit = undefined) {
    if (cents < 0) throw new RangeError('A wallet cannot be in debt.');
    [this.#id, this.#cents, this.#audit] = [id, cents, audit];
  }
  @hashKey(text) get id() {
    return this.#id;
  }
  @attribute(number) get cents() {
    return this.#cents;
  }
  @attribute(text) get audit() {
    return this.#audit;
  }
  spend(cents) {
    this.#cents -= cents;
  }
  @beforeSave() async stamp() {
    await Promise.resolve();
    this.#audit = `saved with ${this.#cents}`;
  }
  @afterLoad() loaded() {
    calls.push(`loaded ${this.#cents}`);
  }
  @beforeDelete() deleting() {
    calls.push(`deleting ${this.#cents}`);
  }
}

@table('points', { construct: ({ id, x, label }) => new Point(id, x, label) })
class Point {
  @hashKey() readonly id: string;
  @attribute() readonly x: number;
  @attribute() readonly label: string;
  @reference(() => Point, 'label') readonly next: Point;
  constructor(id, x, label = 'none') {
    if (x === undefined) throw new TypeError('A point needs an x.');
    Object.freeze(Object.assign(this, { id, x, label }));
  }
}

@table('counters', { construct: ({ id, n }) => new Counter(id, n) })
class Counter {
  @hashKey() id: string;
  @attribute() n: number;
  @attribute() note: string;
  constructor(id, n) {
    Object.assign(this, { id, n });
  }
}

const { mapper, stored, store, sent } = harness(Wallet, Point, Counter);
beforeEach(() => void (calls.length = 0));

describe('hooks and methods', () => {
  it.each(
    Object.entries({
      put: (id) => mapper.put(new Wallet(id, 7)),
      'put of values': (id) => mapper.put(Wallet, { id, cents: 7 }),
      update: (id) => mapper.update(new Wallet(id, 7)),
      patch: (id) => mapper.patch(Wallet, { id }, { cents: increment(-3) }),
      mutate: (id) => mapper.mutate(Wallet, { id }, (wallet) => wallet.spend(3)),
      batchPut: (id) => mapper.batchPut([new Wallet(id, 7)]),
    }),
  )('read and change private fields on %s', async (_, write) => {
    const { id } = await mapper.create(new Wallet(newId(), 10));
    await write(id);
    expect(await stored(Wallet, { id })).toEqual({ id: { S: id }, cents: { N: '7' }, audit: { S: 'saved with 7' } });
  });

  it('leave the given instance alone, and run once on a read and before a delete', async () => {
    const wallet = new Wallet(newId(), 3);
    await mapper.put(wallet);
    calls.length = 0;
    await mapper.get(wallet);
    expect([wallet.audit, calls.splice(0)]).toEqual([undefined, ['loaded 3']]);
    await mapper.delete(Wallet, { id: wallet.id });
    expect(calls.filter((call) => call.startsWith('deleting'))).toEqual(['deleting 3']);
  });

  it('have their changes to an instance that was read saved', async () => {
    const wallet = await mapper.create(Wallet, { id: newId() });
    wallet.spend(1);
    expect((await mapper.update(wallet)).cents).toBe(99);
  });
});

describe('a constructor', () => {
  it('gives its defaults to a create and a read, and not to a mutate or an upsert', async () => {
    expect((await mapper.create(Point, { id: newId(), x: 1 })).label).toBe('none');
    const key = { id: newId() };
    await mapper.patch(Point, key, { x: 1 }, { upsert: true });
    const point = await mapper.mutate(Point, key, ({ id, x, label }) => new Point(id, x + 1, label));
    expect([point.label, await stored(Point, key)]).toEqual(['none', { id: { S: key.id }, x: { N: '2' } }]);
  });

  it('does not have its default written over a value that a projection left out', async () => {
    const key = { id: newId() };
    await mapper.create(Point, { ...key, x: 1, label: 'mine' });
    await mapper.update(await mapper.get(Point, key, { projection: ['x'] }));
    expect((await mapper.get(Point, key)).label).toBe('mine');
  });

  it('stops a create by throwing, and makes a stored item an InvalidItemError with its key', async () => {
    const key = { id: newId() };
    await expect(mapper.create(Point, key)).rejects.toThrow(/needs an x/);
    expect(sent).toEqual([]);
    await store(Point, { id: { S: key.id } });
    const error = await failure(mapper.get(Point, key));
    expect([error instanceof InvalidItemError, error.message]).toEqual([true, expect.stringMatching(/needs an x/)]);
  });

  it('that needs more than a key does not stop a delete, a count or a stream record', async () => {
    const key = { id: newId() };
    await store(Point, { id: { S: key.id } });
    expect([await mapper.exists(Point, key), await mapper.count(Point, key)]).toEqual([true, 1]);
    expect((await mapper.delete(Point, key)).id).toBe(key.id);
    await mapper.create(Point, { ...key, x: 1 });
    await mapper.query(Point, key).deleteAll();
    expect(await stored(Point, key)).toBeUndefined();
    const record = { eventName: 'REMOVE', dynamodb: { Keys: { id: { S: 'a' } } } };
    expect(fromStreamRecord(record, [Point]).key.id).toBe('a');
  });

  it('must take the references of a frozen class', async () => {
    const target = await mapper.create(Point, { id: newId(), x: 1 });
    await expect(mapper.populate(new Point('p', 1, target.id), 'next')).rejects.toThrow(
      /Point\.next.*construct must take it/,
    );
  });
});

describe('a mapped property that construct does not take', () => {
  it('is stored or refused by a create, and never dropped', async () => {
    const key = { id: newId() };
    const outcome = await mapper.create(Counter, { ...key, n: 1, note: 'mine' }).then(
      async () => (await stored(Counter, key)).note?.S,
      ({ message }) => message,
    );
    expect(outcome ?? 'dropped').toMatch(/^mine$|Counter\.note/);
  });

  it('is not erased by reading and saving the item', async () => {
    const key = { id: newId() };
    await store(Counter, { id: { S: key.id }, n: { N: '1' }, note: { S: 'mine' } });
    await mapper.mutate(Counter, key, (counter) => counter.n++);
    await mapper.put(await mapper.update(await mapper.get(Counter, key)));
    expect(await stored(Counter, key)).toMatchObject({ n: { N: '2' }, note: { S: 'mine' } });
  });
});

describe('construct', () => {
  it('must give an instance of its class', async () => {
    const Wrong = defineModel(class Wrong {}, { table: 'points', attributes: { id }, construct: (values) => values });
    await expect(mapper.create(Wrong, { id: 'a' })).rejects.toThrow(/must give an instance of Wrong/);
    await expect(mapper.put(make(Wrong, { id: 'a' }))).rejects.toThrow(/must give an instance of Wrong/);
    expect(sent).toEqual([]);
  });

  it("does not turn a subclass's items into instances of its parent", async () => {
    class Special extends Counter {}
    const error = await failure(mapper.put(new Special(newId(), 1)));
    expect([error.message, sent]).toEqual([expect.stringMatching(/Special.*construct|construct.*Special/), []]);
  });

  it('stores a mapped getter that follows from other properties', async () => {
    @table('points', { construct: () => new Derived() })
    class Derived {
      @hashKey() id: string;
      @attribute(text) get upper() {
        return this.id.toUpperCase();
      }
    }
    const { id } = await mapper.create(Derived, { id: newId() });
    expect(await stored(Derived, { id })).toEqual({ id: { S: id }, upper: { S: id.toUpperCase() } });
    expect((await mapper.get(Derived, { id })).upper).toBe(id.toUpperCase());
  });
});

describe('without construct', () => {
  class Needy {
    constructor({ id }) {
      Object.assign(this, { id });
    }
  }
  class Frozen {
    constructor(values) {
      Object.freeze(Object.assign(this, values));
    }
  }
  for (const type of [Needy, Frozen]) defineModel(type, { table: 'points', attributes: { id } } as never);
  const Holder = defineModel(class Holder {}, {
    table: 'points',
    attributes: { id, parts: { type: 'List', memberType: embed(Frozen) } },
  });

  it.each([
    ['needs arguments', Needy, new Needy({ id: 'a' })],
    ['is frozen', Frozen, new Frozen({ id: 'a' })],
  ])('a class that %s is refused before anything is sent', async (_, type, instance) => {
    const key = { id: 'a' };
    const attempts = {
      put: () => mapper.put(instance),
      create: () => mapper.create(type, key),
      update: () => mapper.update(instance),
      patch: () => mapper.patch(type, key, {}, { upsert: true }),
      mutate: () => mapper.mutate(type, key, () => undefined),
      delete: () => mapper.delete(type, key),
      get: () => mapper.get(type, key),
      getMany: () => mapper.getMany(type, [key]),
      scan: () => mapper.scan(type).toArray(),
      batchPut: () => mapper.batchPut([instance]),
      transaction: () => mapper.transaction((tx) => tx.put(instance)),
      backfill: () => backfill(mapper, [type]),
    };
    const isRefusal = (error) => error instanceof InvalidSchemaError && /option construct/.test(error.message);
    const missed = [];
    for (const [name, attempt] of Object.entries(attempts)) {
      const outcome = await (async () => attempt())().catch((error) => error);
      if (!isRefusal(outcome) && !isRefusal(outcome?.cause)) missed.push(`${name}: ${outcome?.message ?? 'resolved'}`);
    }
    expect([missed, sent.map(({ operation }) => operation)]).toEqual([[], []]);
  });

  it('an embedded class that is frozen is refused where a write has a value of it', async () => {
    const [key, parts] = [{ id: 'a' }, [new Frozen({ id: 'b' })]];
    const writes = [
      () => mapper.put(make(Holder, { ...key, parts })),
      () => mapper.update(make(Holder, { ...key, parts })),
      () => mapper.patch(Holder, key, { parts }),
      () => mapper.patch(Holder, key, { parts: append(...parts) }),
      () => mapper.batchPut([make(Holder, { ...key, parts })]),
    ];
    for (const write of writes) await expect(write()).rejects.toThrow(/Frozen: .* option construct/);
    expect(sent).toEqual([]);
  });

  it('a getter that a read cannot fill does not erase its stored value', async () => {
    @table('counters')
    class Tally {
      @hashKey() id: string;
      readonly #n;
      constructor(id, n) {
        [this.id, this.#n] = [id, n];
      }
      @attribute(number) get n() {
        return this.#n;
      }
    }
    const key = { id: newId() };
    await store(Tally, { id: { S: key.id }, n: { N: '5' } });
    await mapper.put(await mapper.update(await mapper.get(Tally, key)));
    expect((await stored(Tally, key)).n).toEqual({ N: '5' });
  });
});

describe('a constructor that takes an object', () => {
  const define = (type, attributes, options = {}) =>
    defineModel(type, {
      table: 'props',
      construct: (values) => new type({ ...values }),
      attributes: { id: { keyType: 'HASH' }, ...attributes },
      ...options,
    });

  it('does not hide stored values behind the initial values of properties that it passes over', async () => {
    class Login {
      count = 0;
      token = newId();
      constructor({ id, name }) {
        Object.assign(this, { id, name: name?.toLowerCase() });
      }
    }
    const [type, key] = [define(Login, { name: {}, count: {}, token: {} }), { id: newId() }];
    await mapper.ensureTableExists(type);
    await mapper.create(type, { ...key, name: 'FIRST' });
    await mapper.patch(type, key, { count: 7, token: 'kept' });
    await mapper.mutate(type, key, (login) => void login.count++);
    expect({ ...(await mapper.get(type, key)) }).toEqual({ ...key, name: 'first', count: 8, token: 'kept' });
  });

  it('may turn a value into its very default, and does not hide null behind one', async () => {
    class Price {
      limit = 10;
      constructor({ id, currency = 'EUR', count = 0 }) {
        Object.assign(this, { id, currency: currency.toUpperCase(), count: Math.max(0, count) });
      }
    }
    const [type, key] = [
      define(
        Price,
        { currency: {}, count: {}, limit: { ...number, nullable: true } },
        { construct: (values) => new Price(values) },
      ),
      { id: newId() },
    ];
    await mapper.ensureTableExists(type);
    await mapper.create(type, { ...key, currency: 'eur', count: -5, limit: null });
    expect(await stored(type, key)).toMatchObject({ currency: { S: 'EUR' }, count: { N: '0' }, limit: { NULL: true } });
  });

  it("gets only mapped values, and does not share the caller's state with a hook", async () => {
    class Login {
      constructor(private props) {
        expect(Object.keys(props)).not.toContain('props');
      }
      get id() {
        return this.props.id;
      }
      get secret() {
        return this.props.secret;
      }
      hash() {
        this.props.secret = `h(${this.props.secret})`;
      }
    }
    const type = define(Login, { secret: {} }, { hooks: { beforeSave: 'hash' } });
    const login = new Login({ id: newId(), secret: 'x' });
    await mapper.ensureTableExists(type);
    await mapper.put(login);
    expect([(await mapper.put(login)).secret, login.secret]).toEqual(['h(x)', 'x']);
  });

  it('does not take an encrypted value in the clear from the instance that mutate returns', async () => {
    class Open {
      constructor(values) {
        Object.assign(this, values);
      }
    }
    const [type, key] = [define(Open, { tax: {} }), { id: newId() }];
    const Sealed = define(class Sealed extends Open {}, { tax: { encrypted: true } });
    await mapper.ensureTableExists(type);
    await mapper.create(type, key);
    const error = await failure(mapper.mutate(type, key, () => new Sealed({ ...key, tax: 'x' })));
    expect([error instanceof InvalidValueError, await stored(type, key)]).toEqual([true, { id: { S: key.id } }]);
  });
});

it('still takes the calls that make no instance, of a class that would need construct', async () => {
  class Strict {
    id;
    constructor(id) {
      this.id = id.trim();
    }
  }
  defineModel(Strict, { table: 'unmade', attributes: { id: { keyType: 'HASH' } } });
  const Holder = defineModel(class Holder {}, {
    table: 'unmade',
    attributes: { id: { keyType: 'HASH' }, inner: embed(Strict) },
  });
  await mapper.ensureTableExists(Strict);
  expect((await failure(mapper.create(Holder, { id: 'a' }))).message).toMatch(/^Strict: .*construct/);
  await mapper.create(defineModel(class Bare {}, { table: 'unmade', attributes: { id: { keyType: 'HASH' } } }), {
    id: 'a',
  });
  expect(mapper.requests.put(new Strict('b')).Item).toEqual({ id: { S: 'b' } });
  expect([await mapper.exists(Strict, { id: 'a' }), await mapper.count(Strict)]).toEqual([true, 1]);
  await mapper.delete(Strict, { id: 'a' }, { returnValues: 'NONE' });
  expect(await mapper.count(Strict)).toBe(0);
});
