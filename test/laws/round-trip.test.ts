import { defineModel, embed, remove } from 'dynamapper';
import { node } from '../support/compile';
import { make, newId } from '../support/engine';
import { h, L, M, N, NULL, oneTable, S } from '../support/one-table';

const { mapper, define, seed, row, store, raw, tableOf } = oneTable();
const text = { type: 'String' } as const;

async function resave(type, key, change, options?, how = 'update') {
  const instance = await mapper.get(type, key, options);
  change(instance);
  return mapper[how](instance);
}

describe('a transform is applied once', () => {
  it('when a pair of hooks wraps a value, and another is patched', async () => {
    class Vault {
      secret;
      wrap() {
        this.secret = `<${this.secret}>`;
      }
      unwrap() {
        this.secret = this.secret.slice(1, -1);
      }
    }
    const type = define({ secret: text, name: text }, { hooks: { beforeSave: 'wrap', afterLoad: 'unwrap' } }, Vault);
    const key = await mapper.create(type, { id: newId(), secret: 's' });
    await mapper.patch(type, key, { name: 'n' });
    expect(await row(key)).toEqual({ secret: S('<s>'), name: S('n') });
    await mapper.patch(type, key, { secret: 't' });
    expect((await row(key)).secret).toEqual(S('<t>'));
  });

  it.each(['update', 'put'])('when an instance with a one-way set is read and saved by %s', async (how) => {
    const type = define({ pw: { ...text, set: h }, name: text });
    const key = await mapper.create(type, { id: newId(), pw: 'pw' });
    await resave(type, key, (user) => (user.name = 'n'), {}, how);
    expect(await row(key)).toEqual({ pw: S('h(pw)'), name: S('n') });
    await resave(type, key, (user) => (user.pw = 'new'), {}, how);
    expect((await row(key)).pw).toEqual(S('h(new)'));
  });

  it('when the members of a list move', async () => {
    const Login = defineModel(class Login {}, { attributes: { pw: { ...text, set: h }, name: text } });
    const type = define({ logins: { type: 'List', memberType: embed(Login) } });
    const key = await mapper.create(type, { id: newId(), logins: [{ pw: 'a' }, { pw: 'b' }] });
    await mapper.mutate(type, key, ({ logins }) => {
      logins.reverse().unshift({ pw: 'c' });
      logins[1].name = 'n';
    });
    expect((await row(key)).logins).toEqual(
      L(M({ pw: S('h(c)') }), M({ pw: S('h(b)'), name: S('n') }), M({ pw: S('h(a)') })),
    );
  });

  it('and a setter is not called for a value that was not read', async () => {
    class Post {
      _tags = [];
      get tags() {
        return this._tags;
      }
      set tags(value) {
        this._tags = [...value];
      }
    }
    const type = define({ tags: { type: 'List', memberType: text }, name: text }, {}, Post);
    const key = await seed({ tags: L(S('a')), name: S('n') });
    await resave(type, key, (post) => (post.name = 'm'), { projection: ['name'] });
    expect(await row(key)).toEqual({ tags: L(S('a')), name: S('m') });
  });

  it('and beforeSave sees an unmapped property that mutate, or part of an instance, gives', async () => {
    class User {
      password;
      hash;
      digest() {
        if (this.password) this.hash = h(this.password);
      }
    }
    const type = define({ hash: text, name: text }, { hooks: { beforeSave: 'digest' } }, User);
    const key = await seed({ hash: S('old'), name: S('n') });
    await mapper.mutate(type, key, (user) => (user.password = 'a'));
    expect(await row(key)).toEqual({ hash: S('h(a)'), name: S('n') });
    await mapper.update(make(type, { ...key, password: 'b' }), { onMissing: 'skip' });
    expect(await row(key)).toEqual({ hash: S('h(b)'), name: S('n') });
    await resave(type, key, (user) => (user.password = 'c'), { projection: ['name'] });
    expect(await row(key)).toEqual({ hash: S('h(c)'), name: S('n') });
  });
});

describe('an update changes only what was changed', () => {
  it('and not what afterLoad filled in for an attribute that was not read', async () => {
    class User {
      role;
      fill() {
        this.role ??= 'guest';
      }
    }
    const type = define({ role: text, name: text }, { hooks: { afterLoad: 'fill' } }, User);
    const key = await seed({ role: S('admin'), name: S('a') });
    await resave(type, key, (user) => (user.name = 'b'), { projection: ['name'] });
    expect(await row(key)).toEqual({ role: S('admin'), name: S('b') });
  });

  it('and not what afterLoad moved, which is the work of an upgrade', async () => {
    class User {
      legacy;
      name;
      upgrade() {
        if (this.legacy) [this.name, this.legacy] = [this.legacy, undefined];
      }
    }
    const type = define({ legacy: text, name: text }, { hooks: { afterLoad: 'upgrade' } }, User);
    const key = await seed({ legacy: S('old') });
    await resave(type, key, (user) => (user.name = 'new'));
    expect(await row(key)).toEqual({ legacy: S('old'), name: S('new') });
    const upgrades = [({ legacy, ...item }) => ({ ...item, name: legacy })];
    await resave(define({ name: text }, { upgrades }), key, (user) => (user.name = 'newer'));
    expect(await row(key)).toEqual({ name: S('newer'), _schema: N(1) });
  });

  const Prefs = defineModel(
    class Prefs {
      lang = 'en';
    },
    { attributes: { theme: text, lang: text } },
  );
  it.each([
    ['a free-form value', { type: 'Hash' }, () => ({ theme: 'dark' })],
    ['an embedded class', embed(Prefs), () => make(Prefs, { theme: 'dark', lang: undefined })],
  ])('in %s of which an absent path was projected', async (_, prefs, value) => {
    const type = define({ prefs });
    const key = await seed({ prefs: M({ lang: S('fr') }) });
    await resave(type, key, (user) => (user.prefs = value()), { projection: ['prefs.theme'] });
    expect(await row(key)).toEqual({ prefs: M({ lang: S('fr'), theme: S('dark') }) });
  });

  it('and is refused where an initial value would replace a member that was not projected', async () => {
    const key = await seed({ prefs: M({ lang: S('fr') }) });
    const change = (user) => (user.prefs = make(Prefs, { theme: 'dark' }));
    await expect(resave(define({ prefs: embed(Prefs) }), key, change, { projection: ['prefs.theme'] })).rejects.toThrow(
      /prefs\.lang: it was not read/,
    );
    expect(await row(key)).toEqual({ prefs: M({ lang: S('fr') }) });
  });

  it('inside an embedded object, beside a hashed, a masked and an unmapped member', async () => {
    const attributes = { name: text, pw: { ...text, set: h }, card: { ...text, get: (card) => `*${card.slice(-2)}` } };
    const type = define({ login: embed(defineModel(class Login {}, { attributes })) });
    const login = { pw: S('h(pw)'), card: S('1234'), other: N(1) };
    const key = await seed({ login: M({ ...login, name: S('a') }) });
    await mapper.mutate(type, key, (user) => (user.login.name = 'b'));
    expect(await row(key)).toEqual({ login: M({ ...login, name: S('b') }) });
    await resave(type, key, (user) => (user.login.name = 'c'));
    expect(await row(key)).toEqual({ login: M({ ...login, name: S('c') }) });
  });

  it('and sees a change to state in private fields', async () => {
    class Counter {
      #n = 0;
      get n() {
        return this.#n;
      }
      set n(value) {
        this.#n = value;
      }
      add() {
        this.#n++;
      }
    }
    defineModel(Counter, { attributes: { n: { type: 'Number' } } });
    const custom = {
      type: 'Custom',
      marshall: ({ n }) => N(n),
      unmarshall: ({ N }) => make(Counter, { n: Number(N) }),
    };
    const type = define({ custom, embedded: embed(Counter) });
    const key = await seed({ custom: N(1), embedded: M({ n: N(5) }) });
    await mapper.mutate(type, key, ({ custom }) => custom.add());
    await mapper.mutate(type, key, ({ embedded }) => embedded.add());
    expect(await row(key)).toEqual({ custom: N(2), embedded: M({ n: N(6) }) });
  });
});

describe('an instance that is read and saved', () => {
  it('addresses its row, however the key is spelt', async () => {
    const attributes = {
      id: { keyType: 'HASH' },
      at: { keyType: 'RANGE', ...text, lowercase: true },
      name: text,
    } as const;
    const Event = defineModel(class Event {}, { table: 'events', attributes });
    await mapper.createTable(Event);
    const key = { id: S('a'), at: S('Noon') };
    await store(Event, key);
    const items = async () => (await raw.scan({ TableName: tableOf(Event) })).Items;
    const event = await mapper.query(Event, { id: 'a' }).first();
    await mapper.update(Object.assign(event, { name: 'n' }));
    await mapper.put(event);
    expect(await items()).toEqual([{ ...key, name: S('n') }]);
    await mapper.delete(event);
    expect(await items()).toEqual([]);
  });

  it('reads a date with no zone as UTC on any host, and leaves it as it is stored', async () => {
    const program = `
      const { defineModel, fromItem, fromPlain, toItem } = require('dynamapper');
      const Row = defineModel(class {}, { attributes: { id: { keyType: 'HASH' }, at: { format: 'iso' } } });
      const read = fromItem(Row, { id: { S: 'a' }, at: { S: '2025-01-02T03:04:05' } });
      console.log([read.at.getTimezoneOffset(), read.at.toISOString(), toItem(read).at.S].join(' '));
      require('node:assert').deepStrictEqual(fromPlain(Row, { at: '2025-01-02T03:04:05' }).at, read.at);
      require('node:assert').throws(() => fromPlain(Row, { at: '2026-02-30T00:00:00Z' }), /a day that exists/);
      console.log('and from JSON');`;
    const { stdout } = await node(['-e', program], { env: { TZ: 'America/New_York' } });
    expect(stdout.trim()).toBe('300 2025-01-02T03:04:05.000Z 2025-01-02T03:04:05\nand from JSON');
  });

  it('does not get back an expiry that was removed', async () => {
    const type = define({ name: text, expires: { ttl: { afterSeconds: 60 } } });
    const key = await mapper.create(type, { id: newId() });
    await mapper.patch(type, key, { expires: remove() });
    for (const how of ['update', 'put']) await resave(type, key, (each) => (each.name = how), {}, how);
    await mapper.update(make(type, { id: key.id, name: 'built' }));
    await mapper.patch(type, key, { name: 'upsert' }, { upsert: true });
    expect(await row(key)).toEqual({ name: S('upsert') });
  });

  it.each([{ type: 'Number' }, { type: 'Date' }, {}])('keeps the fraction of an expiry of %j', async (declared) => {
    const type = define({ name: text, expires: { ...declared, ttl: {} } });
    const key = await seed({ expires: N('4000000000.5') });
    for (const how of ['update', 'put']) await resave(type, key, (each) => (each.name = how), {}, how);
    expect(await row(key)).toEqual({ name: S('put'), expires: N('4000000000.5') });
  });

  it('leaves a NULL in the key of an index alone', async () => {
    const type = define({ team: text, name: text }, { indexes: { byTeam: { hashKey: 'team' } } });
    const key = await seed({ team: NULL });
    await resave(type, key, (player) => (player.name = 'n'));
    expect(await row(key)).toEqual({ team: NULL, name: S('n') });
  });
});
