import { inspect } from 'node:util';
import { z } from 'zod';
import { changesFromPlain, defineModel, embed, fromItem, fromPlain, jsonSchema, toItem, toPlain } from 'dynamapper';
import { keyring } from 'dynamapper/encryption';
import { failure, make, newId, range } from '../support/engine';
import { L, M, oneTable, S } from '../support/one-table';

const { mapperWith, define, seed, row } = oneTable();
const mapper = mapperWith({ encryption: keyring({ current: 'k', keys: { k: Buffer.alloc(32, 1) } }) });
const SECRET = 'hunter2-secret';
const text = { type: 'String' } as const;
const hidden = { ...text, hidden: true } as const;
const members = { label: text, token: hidden };
const Key = defineModel(class Key {}, { attributes: members });
const attributes = {
  name: text,
  hash: hidden,
  plain: { members },
  key: embed(Key),
  keys: { type: 'List', memberType: { members } },
  byName: { type: 'Record', memberType: embed(Key) },
};
const User = define(attributes);
const key = M({ label: S('l'), token: S(SECRET) });
const ITEM = { hash: S(SECRET), plain: key, key, keys: L(key), byName: M({ a: key }) };

/** All that a log or a response could show of a value. */
const shown = (value) =>
  [
    inspect(value, { depth: null }),
    JSON.stringify(value),
    JSON.stringify({ ...value }),
    inspect(structuredClone({ ...value }), { depth: null }),
    value.message,
  ].join();

describe('a hidden value', () => {
  it.each([
    ['get', (own) => mapper.get(User, own)],
    ['a page', (own) => mapper.query(User, own).first()],
    ['a projection', (own) => mapper.get(User, own, { projection: Object.keys(ITEM) })],
    ['a write', (own) => mapper.patch(User, own, { name: 'n' })],
    ['populate', async (own) => mapper.populate(await mapper.get(User, own), [])],
    ['a failed condition', async (own) => (await failure(mapper.create(User, own))).current],
    ['fromItem', async ({ id }) => fromItem(User, { id: S(id), ...ITEM })],
  ])('is in no spread, JSON or log of what %s gives', async (_, read) => {
    const user = await read(await seed(ITEM));
    expect([user.hash, user.plain.token, user.key.token, user.keys[0].token, user.byName.a.token]).toEqual(
      Array(5).fill(SECRET),
    );
    expect(shown(user)).not.toContain(SECRET);
    expect(shown(user)).toContain('label');
  });

  it('stays hidden when it is assigned later, and is saved', async () => {
    const user = Object.assign(await mapper.get(User, await seed()), { hash: SECRET });
    expect(shown(user)).not.toContain(SECRET);
    expect(await row(await mapper.update(user))).toEqual({ hash: S(SECRET) });
    expect(toItem(await mapper.create(user, {}).catch(({ current }) => current)).hash).toEqual(S(SECRET));
  });

  it('is in no JSON or log where it is in a plain object that was put into an instance', async () => {
    const own = { label: 'l', token: SECRET };
    const user = Object.assign(await mapper.get(User, await seed()), {
      plain: own,
      key: own,
      keys: [own],
      byName: { a: own },
    });
    for (const text of [JSON.stringify(user), inspect(user, { depth: null, showHidden: true })])
      expect([text.includes(SECRET), text.match(/\bl\b/g).length]).toEqual([false, 4]);
  });

  it('is in no log of an iterator', async () => {
    await Promise.all([seed(ITEM), seed(ITEM)]);
    const users = mapper.scan(User, { filter: { hash: SECRET }, projection: ['hash'] });
    await users.next();
    expect(inspect(users, { depth: null })).not.toContain(SECRET);
  });

  it('is hidden in a class with construct, which is refused if it freezes it in view', async () => {
    const read = async (finish) => {
      class Login {
        constructor(values) {
          finish(Object.assign(this, values));
        }
      }
      return mapper.get(
        define({ hash: hidden }, { construct: (values) => new Login(values) }, Login as never),
        await seed({ hash: S(SECRET) }),
      );
    };
    expect(shown(await read(() => undefined))).not.toContain(SECRET);
    await expect(read(Object.freeze)).rejects.toThrow(/hash: it is hidden, but the instance is frozen/);
  });

  describe.each([
    ['an object', (user) => ({ plain: { ...user.plain, label: 'new' } })],
    ['an instance', (user) => ({ key: make(Key, { ...user.key, label: 'new' }) })],
    ['a member of a list', (user) => ({ keys: user.keys.map((each) => ({ ...each, label: 'new' })) })],
    ['a member of a map', (user) => ({ byName: { b: { ...user.byName.a } } })],
  ])('is not erased by a spread of %s', (_, copied) => {
    const changed = async (own, options?) => {
      const user = await mapper.get(User, own, options);
      return Object.assign(user, copied(user));
    };

    it.each([
      ['update', async (own) => mapper.update(await changed(own))],
      ['update of a part', async (own) => mapper.update(await changed(own, { projection: Object.keys(ITEM) }))],
      ['put', async (own) => mapper.put(await changed(own))],
      ['mutate', (own) => mapper.mutate(User, own, (user) => void Object.assign(user, copied(user)))],
      ['patch', async (own) => mapper.patch(User, own, copied(await mapper.get(User, own)))],
      ['patchAll', async (own) => mapper.query(User, own).patchAll(copied(await mapper.get(User, own)))],
    ])('in %s', async (_, write) => {
      const own = await seed(ITEM);
      await expect(write(own)).rejects.toThrow(/hidden value here that the write lacks/);
      expect(await row(own)).toEqual(ITEM);
    });
  });

  it('is not erased where another member holds the same', async () => {
    const change = (user) => void (user.keys[0] = { ...user.keys[0] });
    await expect(mapper.mutate(User, await seed({ keys: L(key, key) }), change)).rejects.toThrow(/hidden value/);
  });

  it('can be replaced in a map that gains a member without one', async () => {
    const own = await seed(ITEM);
    await mapper.patch(User, own, { byName: { a: { token: 'new' }, b: {} } });
    expect((await row(own)).byName).toEqual(M({ a: M({ token: S('new') }), b: M({}) }));
  });

  it('can be edited around, copied by name and removed', async () => {
    const own = await seed(ITEM);
    await mapper.mutate(User, own, (user) => {
      user.keys[0].label = 'new';
      user.keys.push({ label: 'second' });
      user.plain = { label: 'l', token: user.plain.token };
      user.key = { label: 'l', token: null };
      user.byName.a.token = undefined;
    });
    const bare = M({ label: S('l') });
    expect(await row(own)).toEqual({
      ...ITEM,
      keys: L(M({ label: S('new'), token: S(SECRET) }), M({ label: S('second') })),
      key: bare,
      byName: M({ a: bare }),
    });
  });

  it('is not erased by a list that went out as JSON and came back', async () => {
    const own = await seed(ITEM);
    const { keys } = toPlain(await mapper.get(User, own));
    await expect(mapper.patch(User, own, changesFromPlain(User, { keys }, { allow: ['keys'] }))).rejects.toThrow(
      /hidden value/,
    );
    expect(await row(own)).toEqual(ITEM);
  });

  it.each([
    [{ hash: 'x' }, 'hash'],
    [{ key: { token: 'x' } }, 'key.token'],
    [{ keys: [{ token: 'x' }] }, 'keys.token'],
    [{ byName: { a: { token: 'x' } } }, 'byName.token'],
  ])('is taken from %j only if allow names it', (body, path) => {
    const [holder] = Object.keys(body);
    expect(() => fromPlain(User, body)).toThrow(`only if allow names "${path}"`);
    expect(toItem(fromPlain(User, { id: 'a', ...body }, { allow: [path] }))).toEqual(
      toItem(make(User, { id: 'a', ...body })),
    );
    expect(Object.keys(changesFromPlain(User, body, { allow: [holder, path] }))).toHaveLength(1);
    expect(JSON.stringify(jsonSchema(User, { for: 'patch', allow: [holder, path] }))).toContain('writeOnly');
    if (holder === path) return;
    expect(() => changesFromPlain(User, body, { allow: [holder] })).toThrow(/only if allow names/);
    expect(JSON.stringify(jsonSchema(User, { for: 'patch', allow: [holder] }))).not.toContain('token');
  });

  it('narrows fromPlain to what allow lists, once that names other properties too', () => {
    expect(fromPlain(User, { name: 'n', hash: 'x' }, { allow: ['name', 'hash'] }).hash).toBe('x');
    for (const allow of [['name', 'hash'], []])
      expect(() => fromPlain(User, { id: 'a' }, { allow })).toThrow(/id: it is not a property that may be set/);
  });

  it('is in no error as a key', async () => {
    const Session = define({ id: { ...hidden, keyType: 'HASH' }, n: { type: 'Number' } });
    const own = { id: SECRET };
    const errors = [
      await failure(mapper.get(Session, own)),
      await failure(mapper.mutate(Session, own, () => undefined)),
      await failure(mapper.patch(Session, own, { n: 1 })),
    ];
    await mapper.create(define({ n: text }), { ...own, n: 'text' });
    errors.push(await failure(mapper.create(Session, own)), await failure(mapper.get(Session, own)));
    for (const error of errors)
      expect([error.message, shown(error)]).toEqual([
        expect.stringContaining('id: <hidden>'),
        expect.not.stringContaining(SECRET),
      ]);
    expect(errors.at(-1).key.id).toEqual(S(SECRET));
  });

  it('lets rules say what is wrong with it, and a library what is wrong with others', async () => {
    const type = define({
      name: { ...text, schema: z.string().min(2) },
      a: { ...hidden, minLength: 20 },
      b: { ...hidden, validate: () => 'is weak.' },
    });
    await expect(mapper.create(type, { id: 'a', name: '', a: SECRET, b: SECRET })).rejects.toThrow(
      /name: Too small.*at least 20.*is weak/s,
    );
  });
});

describe.each([
  ['hidden', hidden],
  ['encrypted', { ...text, encrypted: true }],
])('a %s value', (kind, secret) => {
  const quote = (value) => {
    throw new Error(`bad ${JSON.stringify(value)}`);
  };
  const clear = kind === 'encrypted' ? { encrypted: false } : {};

  it('is in no log', async () => {
    const read = await mapper.create(define({ secret }), { id: newId(), secret: SECRET });
    expect([read.secret, inspect([read], { showHidden: true })]).toEqual([SECRET, expect.not.stringContaining(SECRET)]);
    expect(inspect(read)).toMatch(/^Row \{ id: /);
  });

  it.each([
    [
      'a getter',
      () =>
        define(
          { secret, last: { ...text, ...clear } },
          {},
          class Row {
            secret;
            get last() {
              return quote(this.secret);
            }
          },
        ),
    ],
    [
      'a hook',
      () =>
        define(
          { secret },
          { hooks: { beforeSave: 'check' } },
          class Row {
            secret;
            check() {
              quote(this.secret);
            }
          },
        ),
    ],
    [
      'a later hook',
      () =>
        define(
          { secret },
          { hooks: { afterLoad: 'check' } },
          class Row {
            secret;
            async check() {
              quote(this.secret);
            }
          },
        ),
    ],
    [
      'a computed value',
      () => define({ secret, last: { computed: { from: ['secret'], value: (own) => quote(own.secret) }, ...clear } }),
    ],
    ['a set', () => define({ secret: { ...secret, set: quote } })],
    ['a validator', () => define({ secret: { ...secret, validate: quote } })],
    [
      'a schema',
      () =>
        define(
          { secret },
          { schema: z.any().superRefine((own, context) => context.addIssue({ code: 'custom', message: own.secret })) },
        ),
    ],
  ])('is in no error of ours when %s quotes it', async (name, declare) => {
    const instance = make(declare(), { id: newId(), secret: SECRET });
    const error = await failure(
      name === 'a hook' ? mapper.batchPut([make(define({}), { id: newId() }), instance]) : mapper.put(instance),
    );
    expect([error.message, shown(error)]).toEqual([
      expect.stringContaining('withheld'),
      expect.not.stringContaining(SECRET),
    ]);
  });
});

describe('what is derived from an encrypted value', () => {
  const email = { ...text, encrypted: true };
  const lower = (from) => ({ computed: { from, value: (own) => own.email.toLowerCase() } });
  const create = (more, type?) =>
    mapper.create(define({ email, name: text, ...more }, {}, type), { id: newId(), email: 'A@b', name: 'n' });

  it('must say whether it is encrypted', async () => {
    await expect(create({ lower: lower(['email']) })).rejects.toThrow(/lower: .*Say \{ encrypted: true \}/);
    await expect(create({ lower: lower(['name']) })).rejects.toThrow(/lower: .*Say \{ encrypted: true \}/);
    await expect(
      create(
        { lower: text },
        class Row {
          email;
          get lower() {
            return this.email;
          }
        },
      ),
    ).rejects.toThrow(/lower: .*Say \{ encrypted: true \}/);
  });

  it('is stored as it says', async () => {
    const [open, closed] = await Promise.all(
      [false, true].map((encrypted) => create({ lower: { ...lower(['email']), encrypted } })),
    );
    expect([(await row(open)).lower, Object.keys((await row(closed)).lower)]).toEqual([S('a@b'), ['B']]);
  });
});

describe('the plain cursor of a page', () => {
  const sealing = mapperWith({ cursorSecret: 'a secret for tests' });
  const Doc = defineModel(class Doc {}, {
    table: 'docs',
    attributes: { id: { keyType: 'HASH' }, owner: text },
  } as never);
  const filter = { owner: 'me' };
  beforeAll(async () => {
    await mapper.createTable(Doc);
    await mapper.batchPut(
      range(60).map((n) => make(Doc, n % 10 ? { id: `private${n}`, owner: 'other' } : { id: `mine${n}`, ...filter })),
    );
  });

  it.each([
    ['a scan', (options) => mapper.scan(Doc, options)],
    ['a parallel scan', (options) => mapper.parallelScan(Doc, 3, options)],
  ])('shows no key that the filter of %s left out', async (_, read) => {
    for (const limit of [1, 2, undefined]) {
      const found = [];
      let cursor;
      do {
        const page = await read({ filter, pageSize: 4, limit, cursor }).page();
        found.push(...page.items.map(({ id }) => id));
        cursor = page.cursor;
        expect(Buffer.from(cursor ?? '', 'base64url').toString()).not.toContain('private');
      } while (cursor);
      expect(found.sort()).toEqual(range(6).map((n) => `mine${n * 10}`));
    }
  });

  it('needs a secret where maxPages may end it on such a key', async () => {
    const options = { filter, pageSize: 1, maxPages: 1 };
    await expect(mapper.scan(Doc, options).page()).rejects.toThrow(/filter left out.*cursorSecret/);
    expect((await sealing.scan(Doc, options).page()).cursor).toBeDefined();
    expect((await mapper.scan(Doc, { ...options, filter: undefined }).page()).cursor).toBeDefined();
  });

  it('needs a secret where a key is hidden', async () => {
    const Session = define({ id: { ...hidden, keyType: 'HASH' } });
    await seed();
    await expect(mapper.scan(Session, { limit: 1 }).page()).rejects.toThrow(/hidden value in id.*cursorSecret/);
    expect((await sealing.scan(Session, { limit: 1 }).page()).items).toHaveLength(1);
  });
});
