import { embed } from 'dynamapper';
import { changer, embedded, PATHS } from '../support/changed';
import { make, newId } from '../support/engine';
import { h, L, M, N, oneTable, S } from '../support/one-table';

const { mapper, define, seed, row } = oneTable();
const changed = changer({ mapper, seed, row });
const text = { type: 'String' } as const;
const number = { type: 'Number' } as const;
const listOf = (memberType) => ({ type: 'List', memberType });

describe.each(PATHS)('an embedded object that is moved, by %s', (how) => {
  it('is stored as its new place declares', async () => {
    const type = define({
      draft: embedded({ at: { type: 'Date', format: 'millis' }, pin: { ...text, get: String } }),
      live: embedded({ at: { type: 'Date' }, pin: { ...text, set: h } }),
    });
    const draft = M({ at: N(1700000000000), pin: S('1') });
    const { live } = await changed(how, type, { draft }, (page) => (page.live = page.draft));
    expect(live).toEqual(M({ at: N(1700000000), pin: S('h(1)') }));
  });

  it('is not transformed again where its class is a member of a union', async () => {
    const card = embedded({ pin: { ...text, set: h } });
    const type = define({ saved: card, pay: { type: 'Union', members: { card } } });
    const { pay } = await changed(how, type, { saved: M({ pin: S('h(1)') }) }, (cart) => (cart.pay = cart.saved));
    expect(pay).toEqual(M({ type: S('card'), pin: S('h(1)') }));
  });

  it('keeps what a mask hides, when its list is edited and sorted', async () => {
    const type = define({ cards: listOf(embedded({ no: { ...text, get: () => '***' }, uses: number })) });
    const cards = L(M({ no: S('11'), uses: N(1) }), M({ no: S('22'), uses: N(5) }));
    const item = await changed(how, type, { cards }, (wallet) => wallet.cards.reverse().forEach((card) => card.uses++));
    expect(item.cards).toEqual(L(M({ no: S('22'), uses: N(6) }), M({ no: S('11'), uses: N(2) })));
  });
});

describe('a loaded instance', () => {
  it('is not transformed again when it was read inside another item', async () => {
    const Login = define({ pw: { ...text, set: h } });
    const login = await mapper.create(Login, { id: newId(), pw: 'a' });
    const { snapshot } = await mapper.create(define({ snapshot: embed(Login) }), { id: newId(), snapshot: login });
    await mapper.delete(login);
    await mapper.put(snapshot);
    expect(await row(login)).toEqual({ pw: S('h(a)') });
    await expect(mapper.update(snapshot)).rejects.toThrow(/its set would change a second time/);
    expect(await row(login)).toEqual({ pw: S('h(a)') });
  });

  it('that was projected writes a value that is changed back', async () => {
    const type = define({ state: text, other: text });
    const job = await mapper.get(type, await seed({ state: S('idle') }), { projection: ['id', 'state'] });
    await mapper.update(Object.assign(job, { state: 'busy' }));
    await mapper.update(Object.assign(job, { state: 'idle' }));
    expect(await row(job)).toEqual({ state: S('idle') });
  });

  it('cannot move an object of which only a part was read', async () => {
    const type = define({ parts: { type: 'Record', memberType: embedded({ a: number, b: number }) } });
    const key = await seed({ parts: M({ x: M({ a: N(1), b: N(2) }) }) });
    const partial = await mapper.get(type, key, { projection: ['parts.x.a'] });
    partial.parts = { y: partial.parts.x };
    await expect(mapper.update(partial)).rejects.toThrow(/parts\.x: only a part of it was read/);
    expect(await row(key)).toEqual({ parts: M({ x: M({ a: N(1), b: N(2) }) }) });
  });

  it.each(PATHS)('stores a new order of a Set that is kept as a list, by %s', async (how) => {
    const type = define({ queue: { ...listOf(text), get: (list) => new Set(list), set: (set) => [...set] } });
    const item = await changed(how, type, { queue: L(S('a'), S('b')) }, (job) => (job.queue = new Set(['b', 'a'])));
    expect(item.queue).toEqual(L(S('b'), S('a')));
  });
});

describe('what a setter does to other properties', () => {
  class Account {
    #email;
    history = [];
    verified;
    get email() {
      return this.#email;
    }
    set email(email) {
      this.#email = email;
      this.verified = false;
      this.history.push(email);
    }
  }
  const type = define({ email: text, verified: { type: 'Boolean' }, history: listOf(text) }, {}, Account);

  it.each(['create', 'put', 'update'])('is not done again by %s', async (how) => {
    const account = make(type, { id: newId(), email: 'a', verified: true });
    await mapper[how](account);
    expect(await row(account)).toEqual({ email: S('a'), verified: { BOOL: true }, history: L(S('a')) });
    expect(account.history).toEqual(['a']);
  });

  it('is done once for an embedded plain object', async () => {
    const id = newId();
    await mapper.create(define({ owner: embed(type) }), { id, owner: { email: 'a' } });
    expect((await row({ id })).owner).toEqual(M({ email: S('a'), verified: { BOOL: false }, history: L(S('a')) }));
  });
});

describe('the copy that hooks and getters work on', () => {
  it('has its own arrow functions and state, and the properties that are not enumerable', async () => {
    const SECRET = Symbol();
    class User {
      state: { name?: string } = {};
      digest;
      get name() {
        return this.state.name;
      }
      set name(name) {
        this.state.name = name;
      }
      shout = () => (this.name += '!');
      prepare() {
        this.shout();
        this.digest = h(this[SECRET]);
      }
    }
    const type = define({ name: text, digest: text }, { hooks: { beforeSave: 'prepare' } }, User);
    const user = make(type, { id: newId(), name: 'a', [SECRET]: 's' });
    await mapper.put(user);
    expect(await row(user)).toEqual({ name: S('a!'), digest: S('h(s)') });
    expect(user.name).toBe('a');
  });

  it('keeps a getter that saw its input before that was put in lower case', async () => {
    class User {
      email;
      get label() {
        return `to ${this.email}`;
      }
    }
    const type = define({ email: { ...text, lowercase: true }, label: text }, {}, User);
    const user = await mapper.create(type, { id: newId(), email: 'Ann' });
    const before = await row(user);
    await mapper.update(user);
    expect(await row(user)).toEqual(before);
  });
});

it('gives beforeSave an unmapped object that was changed in place, when unset values are skipped', async () => {
  class Profile {
    json;
    settings;
    parse() {
      this.settings = JSON.parse(this.json);
    }
    print() {
      this.json = JSON.stringify(this.settings);
    }
  }
  const type = define({ json: text }, { hooks: { afterLoad: 'parse', beforeSave: 'print' } }, Profile);
  const profile = await mapper.get(type, await seed({ json: S('{"a":1}') }));
  profile.settings.a = 2;
  await mapper.update(profile, { onMissing: 'skip' });
  expect(await row(profile)).toEqual({ json: S('{"a":2}') });
});

it.each(PATHS)('writes a getter only once it shows another value than it first did, by %s', async (how) => {
  class Price {
    amount;
    get label() {
      return `v2 ${this.amount}`;
    }
  }
  const amount = { ...number, get: (cents) => cents / 100, set: (whole) => whole * 100 };
  const type = define({ amount, label: text }, {}, Price);
  const item = { amount: N(100), label: S('v1 1') };
  expect(await changed(how, type, item, () => {})).toEqual(item);
  expect(await changed(how, type, item, (price) => price.amount++)).toEqual({ amount: N(200), label: S('v2 2') });
});

it('gives an embedded beforeSave the unmapped property that was set on a projected instance', async () => {
  class Login {
    password;
    digest;
    hash() {
      if (this.password) this.digest = h(this.password);
    }
  }
  const type = define({ login: embedded({ digest: text }, { hooks: { beforeSave: 'hash' } }, Login), name: text });
  const key = await seed({ login: M({ digest: S('h(old)') }) });
  const user = await mapper.get(type, key, { projection: ['id', 'login'] });
  user.login.password = 'new';
  await mapper.update(user);
  expect(await row(key)).toEqual({ login: M({ digest: S('h(new)') }) });
});
