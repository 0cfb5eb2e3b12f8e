import { addToSet, fromPlain, ifNotExists, increment, removeFromSet, toPlain, UpdateExpression } from 'dynamapper';
import { embedded } from '../support/changed';
import { itTransacts, make, newId, range } from '../support/engine';
import { h, L, M, N, oneTable, S } from '../support/one-table';
import { causeOf, expectRefusal, itBy, singly, writePaths } from './paths';

// Everyday programs that could lose data, with default settings. Each test judges the item as it is stored.

const { mapper, define, seed, row, store } = oneTable();
const { updates, puts, saves, creates, deletes, patches, edits } = writePaths(mapper);
const [text, number] = [{ type: 'String' }, { type: 'Number' }] as const;
const version = { ...number, versionAttribute: true };
const Product = define({ title: text, stock: number, note: text });
const Versioned = define({ title: text, stock: number, version });

/** Replaces an item, as another program would. */
const replace = ({ id }, item) => store(Product, { id: S(id), ...item });
const reasonOf = async (write) => (await causeOf(write)).reason;

const PREFS = [
  ['an embedded class', embedded({ theme: text, lang: text })],
  ['a record', { type: 'Record', memberType: text }],
  ['a free-form object', { type: 'Hash' }],
] as const;
const prefs = (theme) => ({ prefs: M({ theme: S(theme), lang: S('fr') }) });

describe('an instance with no version, whose item another writer has changed', () => {
  const theirs = { title: S('old'), stock: N(4), note: S('theirs') };
  async function overtaken() {
    const product = await mapper.get(Product, await seed({ title: S('old'), stock: N(5) }));
    await replace(product, theirs);
    return product;
  }

  itBy(updates, 'keeps their changes beside its own', async (update) => {
    const product = await overtaken();
    await update(Object.assign(product, { title: 'new' }));
    expect(await row(product)).toEqual({ ...theirs, title: S('new') });
  });

  itBy(puts, 'does not replace the item', async (put) => {
    const product = await overtaken();
    expect(await reasonOf(put(Object.assign(product, { title: 'new' })))).toBe('changed');
    expect(await row(product)).toEqual(theirs);
  });

  itBy(puts, 'replaces the item with overwrite', async (put) => {
    const product = await overtaken();
    await put(Object.assign(product, { title: 'new' }), { overwrite: true });
    expect(await row(product)).toEqual({ title: S('new'), stock: N(5) });
  });

  itBy(saves, 'cannot take from a balance that it has not seen', async (save) => {
    const key = await seed({ stock: N(50) });
    const [first, second] = [await mapper.get(Product, key), await mapper.get(Product, key)];
    first.stock -= 5;
    second.stock -= 15;
    await save(first);
    expect(await reasonOf(save(second))).toBe('changed');
    expect(await row(key)).toEqual({ stock: N(45) });
  });

  itTransacts('moves as much between two accounts as there are transactions that resolve', async () => {
    const keys = [await seed({ stock: N(100) }), await seed({ stock: N(0) })];
    const outcomes = await Promise.allSettled(
      range(20).map(async () => {
        const [from, to] = await mapper.transactGet(keys.map((key) => make(Product, key)));
        from.stock--;
        to.stock++;
        await mapper.transaction((tx) => tx.update(from).update(to));
      }),
    );
    const moved = outcomes.filter(({ status }) => status === 'fulfilled').length;
    expect(moved).toBeGreaterThan(0);
    expect(await Promise.all(keys.map(row))).toEqual([{ stock: N(100 - moved) }, { stock: N(moved) }]);
  });
});

describe('an instance that was read', () => {
  itBy(saves, 'does not bring back an item that was deleted', async (save) => {
    const product = await mapper.get(Product, await seed({ title: S('old') }));
    await mapper.delete(Product, { id: product.id });
    expect(await reasonOf(save(Object.assign(product, { title: 'new' })))).toBe('missing');
    expect(await row(product)).toBeUndefined();
  });

  itBy(edits, 'keeps an attribute that another program stored', async (edit) => {
    const key = await seed({ title: S('old'), legacyRef: S('x') });
    await edit(Product, key, (product) => (product.title = 'new'));
    expect(await row(key)).toEqual({ title: S('new'), legacyRef: S('x') });
  });

  itBy(edits, 'keeps the unmapped members of an object that is assigned to another property', async (edit) => {
    const address = embedded({ city: text });
    const shipping = M({ city: S('Oslo'), floor: N(3) });
    const key = await seed({ shipping });
    await edit(define({ shipping: address, billing: address }), key, (order) => (order.billing = order.shipping));
    expect(await row(key)).toEqual({ shipping, billing: shipping });
  });

  itBy(
    { mutate: edits.mutate, update: edits.update, 'tx.update': edits['tx.update'] },
    'cannot be given another key',
    async (edit) => {
      const [key, id] = [await seed({ title: S('old') }), newId()];
      await expectRefusal(
        edit(Product, key, (product) => (product.id = id)),
        /Row\.id: .*key/,
      );
      expect([await row(key), await row({ id })]).toEqual([{ title: S('old') }, undefined]);
    },
  );

  itBy({ ...puts, ...creates }, 'is copied whole to another key', async (write) => {
    const item = { pin: S('h(1)'), legacyRef: S('x') };
    const [key, id] = [await seed(item), newId()];
    await write(Object.assign(await mapper.get(define({ pin: { ...text, set: h } }), key), { id }));
    expect([await row(key), await row({ id })]).toEqual([item, item]);
  });

  itBy(edits, 'does not hash the members of a list again', async (edit) => {
    const type = define({ codes: { type: 'List', memberType: text, set: (codes) => codes.map(h) } });
    const key = await seed({ codes: L(S('h(1)')) });
    await expectRefusal(
      edit(type, key, ({ codes }) => codes.push('2')),
      /Row\.codes: it has a set and no get/,
    );
    expect(await row(key)).toEqual({ codes: L(S('h(1)')) });
  });
});

describe.each(PREFS)('%s that was not read whole', (_, declared) => {
  const type = define({ prefs: declared });

  itBy(patches, 'keeps its other members when it is handed to a patch', async (patch) => {
    const key = await seed(prefs('light'));
    const user = await mapper.get(type, key, { projection: ['prefs.theme'] });
    user.prefs.theme = 'dark';
    await patch(type, key, { prefs: user.prefs });
    expect(await row(key)).toEqual(prefs('dark'));
  });

  itBy(updates, 'is not replaced by one that the program makes in its absence', async (update) => {
    const key = await seed(prefs('light'));
    const user = await mapper.get(type, key, { projection: ['id'] });
    (user.prefs ??= {}).theme = 'dark';
    await expectRefusal(update(user), /Row\.prefs: .*read/);
    expect(await row(key)).toEqual(prefs('light'));
  });
});

describe('mutate', () => {
  it('starts again from an item that was restored with the same version', async () => {
    const key = await seed({ stock: N(10), version: N(3) });
    const restores = [{ stock: N(80), version: N(3) }];
    await mapper.mutate(Versioned, key, async (product) => {
      if (restores.length) await replace(key, restores.pop());
      product.stock -= 1;
    });
    expect(await row(key)).toEqual({ stock: N(79), version: N(4) });
  });

  it('does not resolve when its function returns a changed copy', async () => {
    const key = await seed({ stock: N(1) });
    await expectRefusal(
      mapper.mutate(Product, key, (product) => ({ ...product, stock: 2 })),
      /returned a copy/,
    );
    expect(await row(key)).toEqual({ stock: N(1) });
  });
});

describe('a built instance', () => {
  itBy(updates, 'erases what it leaves unset only when onMissing says so', async (update) => {
    const key = await seed({ title: S('old'), stock: N(5) });
    await expectRefusal(update(make(Product, { ...key, title: 'a' })), /Row\.stock: .*onMissing/);
    expect(await row(key)).toEqual({ title: S('old'), stock: N(5) });
    await update(make(Product, { ...key, title: 'b' }), { onMissing: 'skip' });
    expect(await row(key)).toEqual({ title: S('b'), stock: N(5) });
    await update(make(Product, { ...key, title: 'c' }), { onMissing: 'remove' });
    expect(await row(key)).toEqual({ title: S('c') });
  });

  itBy(updates, 'keeps the members that it leaves unset in an embedded object', async (update) => {
    const key = await seed(prefs('light'));
    const user = make(define({ prefs: PREFS[0][1] }), { ...key, prefs: { theme: 'dark' } });
    await expectRefusal(update(user), /Row\.prefs\.lang: .*onMissing/);
    await update(user, { onMissing: 'skip' });
    expect(await row(key)).toEqual(prefs('dark'));
  });

  itBy(updates, 'keeps the time at which an embedded object was created', async (update) => {
    const type = define({ address: embedded({ city: text, createdAt: { type: 'Date', timestamp: 'created' } }) });
    const key = await seed({ address: M({ city: S('Oslo'), createdAt: N(1000) }) });
    await update(make(type, { ...key, address: { city: 'Rome' } }));
    expect(await row(key)).toEqual({ address: M({ city: S('Rome'), createdAt: N(1000) }) });
  });

  itBy(puts, 'does not drop a hidden value that JSON has left out', async (put) => {
    const type = define({ name: text, passwordHash: { ...text, hidden: true } });
    const item = { name: S('old'), passwordHash: S('secret') };
    const key = await seed(item);
    const edited = fromPlain(type, { ...toPlain(await mapper.get(type, key)), name: 'new' });
    await expectRefusal(put(edited), /Row\.passwordHash: .*hidden/);
    expect(await row(key)).toEqual(item);
    await put(edited, { overwrite: true });
    expect(await row(key)).toEqual({ name: S('new') });
  });

  describe('that is a spread of a read one', () => {
    const type = define({ name: text, pin: { ...text, set: h } });
    const item = { name: S('old'), pin: S('h(1)') };
    const spread = async (key) => ({ ...(await mapper.get(type, key)), name: 'new' });

    itBy(saves, 'does not hash a hash', async (save) => {
      const key = await seed(item);
      await expectRefusal(save(make(type, await spread(key))), /Row\.pin: .*set/);
      expect(await row(key)).toEqual(item);
    });

    itBy(singly(puts), 'does not hash a hash as plain values', async (put) => {
      const key = await seed(item);
      await expectRefusal(put(type, await spread(key)), /Row\.pin: .*set/);
      expect(await row(key)).toEqual(item);
    });
  });

  itBy(patches, 'does not reset a value to its initial one as the changes of a patch', async (patch) => {
    class Post {
      state = 'draft';
    }
    define({ title: text, state: text }, {}, Post);
    const item = { title: S('old'), state: S('live') };
    const key = await seed(item);
    await expectRefusal(patch(Post, key, fromPlain(Post, { title: 'new' })), /changes of a patch are a plain object/);
    expect(await row(key)).toEqual(item);
  });

  describe.each([
    ['no upgrades', {}, singly(puts)],
    ['fewer upgrades', { upgrades: [(item) => item] }, puts],
  ])('of a class with %s', (_, options, paths) => {
    itBy(paths, 'does not replace an item that a newer release has upgraded', async (put) => {
      const item = { fullName: S('Ann'), _schema: N(2) };
      const key = await seed(item);
      const user = make(define({ name: text }, options), { ...key, name: 'Bo' });
      await expectRefusal(put(user), /upgrade/, 'InvalidItemError');
      expect(await row(key)).toEqual(item);
    });
  });
});

describe('a stale version', () => {
  const current = { title: S('theirs'), version: N(1) };
  const STALE = {
    read: (key) => mapper.get(Versioned, key),
    built: async (key) => make(Versioned, { ...key, title: 'old', version: 0 }),
  };

  describe.each(Object.keys(STALE))('of a %s instance', (kind) => {
    async function expectStopped(write) {
      const product = await STALE[kind](await seed({ title: S('old'), version: N(0) }));
      await replace(product, current);
      expect(await reasonOf(write(product))).toBe('version');
      expect(await row(product)).toEqual(current);
    }

    itBy(saves, 'stops a save', expectStopped);
    itBy(deletes, 'stops a delete', expectStopped);
    itBy(singly(deletes), 'stops a delete by class', (remove) =>
      expectStopped((product) => remove(Versioned, product)),
    );
    itBy(singly(patches), 'stops a patch', (patch) =>
      expectStopped((product) => patch(Versioned, product, { title: 'mine' })),
    );
  });

  itBy(singly(patches), 'follows from an update expression', async (patch) => {
    const key = await seed({ title: S('old'), version: N(0) });
    const expression = new UpdateExpression();
    expression.set('title', 'theirs');
    await mapper.executeUpdateExpression(expression, key, Versioned);
    expect(await reasonOf(patch(Versioned, key, { title: 'mine' }, { expectedVersion: 0 }))).toBe('version');
    expect(await row(key)).toEqual(current);
  });
});

describe('the rules of a container', () => {
  itBy(patches, 'keep ifNotExists from adding a key to a readOnly record', async (patch) => {
    const type = define({ terms: { type: 'Record', memberType: text, readOnly: true } });
    const key = await seed({ terms: M({ a: S('1') }) });
    await expectRefusal(patch(type, key, { 'terms.b': ifNotExists('2') }), /terms/, 'ValidationError');
    expect(await row(key)).toEqual({ terms: M({ a: S('1') }) });
  });

  itBy(patches, 'keep removeFromSet from taking the last member that minLength needs', async (patch) => {
    const type = define({ owners: { type: 'Set', memberType: 'String', minLength: 1 } });
    const key = await seed({ owners: { SS: ['ann'] } });
    await expectRefusal(patch(type, key, { owners: removeFromSet('ann') }), /owners/, 'ValidationError');
    await patch(type, key, { owners: addToSet('bo') });
    await patch(type, key, { owners: removeFromSet('ann') });
    expect(await row(key)).toEqual({ owners: { SS: ['bo'] } });
  });
});

describe('plain values for an embedded class', () => {
  class Line {
    qty = 1;
  }
  const line = embedded({ sku: text, qty: number }, {}, Line);
  const type = define({ first: line, lines: { type: 'List', memberType: line } });
  const stored = M({ sku: S('a'), qty: N(1) });
  const values = () => ({ first: { sku: 'a' }, lines: [{ sku: 'a' }] });

  itBy(creates, 'are stored with its initial values', async (create) => {
    const id = newId();
    await create(type, { id, ...values() });
    expect(await row({ id })).toEqual({ first: stored, lines: L(stored) });
  });

  itBy(puts, 'are stored with its initial values', async (put) => {
    const id = newId();
    await put(make(type, { id, ...values() }));
    expect(await row({ id })).toEqual({ first: stored, lines: L(stored) });
  });
});

itTransacts('gives each of 50 writers that increment exactly once a number of its own, or a failure', async () => {
  const key = await seed({ stock: N(0) });
  const outcomes = await Promise.allSettled(
    range(50).map(() => mapper.patch(Product, key, { stock: increment() }, { exactlyOnce: true })),
  );
  const numbers = outcomes.flatMap((each) => (each.status === 'fulfilled' ? each.value.stock : []));
  const reasons = outcomes.flatMap((each) => (each.status === 'rejected' ? each.reason.reason : []));
  expect(numbers.length).toBeGreaterThan(0);
  expect(numbers.sort((a, b) => a - b)).toEqual(range(numbers.length).map((n) => n + 1));
  expect(reasons).toEqual(reasons.map(() => 'changed'));
  expect(await row(key)).toEqual({ stock: N(numbers.length) });
});
