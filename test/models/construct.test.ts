import { join } from 'node:path';
import {
  append,
  changesFromPlain,
  fromItem,
  fromPlain,
  fromStreamRecord,
  increment,
  remove,
  toItem,
  toPlain,
  UpdateExpression,
} from 'dynamapper';
import { backfill, importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { failure, gather, harness, itTransacts, newId, range } from '../support/engine';
import { classIn, shown, styles } from './constructed-classes';

const [text, number] = [{ type: 'String' }, { type: 'Number' }];
const id = { ...text, keyType: 'HASH' };

describe.each(styles)('a class with %s', (style) => {
  const Account = classIn(style, 'Account', {
    table: 'accounts',
    attributes: {
      id,
      owner: { ...text, trim: true, maxLength: 8 },
      balance: { ...number, min: 0 },
      tags: { type: 'List', memberType: text },
      double: { ...number, computed: { from: ['balance'], value: ({ balance }) => balance * 2 } },
      version: { versionAttribute: true },
    },
    indexes: { byOwner: { hashKey: 'owner', projection: 'keys' } },
  });
  const Note = classIn(style, 'Note', {
    table: 'notes',
    attributes: {
      id: { ...id, generate: 'ulid' },
      body: text,
      secret: { ...text, hidden: true, set: (value) => `#${value}` },
      kind: { ...text, required: true, defaultProvider: () => 'memo' },
      created: { type: 'Date', format: 'iso', timestamp: 'created' },
      updated: { type: 'Date', format: 'iso', timestamp: 'updated' },
      accountId: text,
      parentId: text,
    },
    references: {
      account: { target: () => Account, key: 'accountId' },
      parent: { target: () => Note, key: 'parentId' },
    },
  });
  const { mapper, stored, store, operations } = harness(Account, Note);
  const fresh = () => ({ id: newId(), owner: newId(), balance: 5, tags: ['a'] });
  const account = (values) => ({ is: 'Account', version: 0, ...values, double: values.balance * 2 });
  async function existing() {
    const values = fresh();
    const instance = await mapper.create(Account, values);
    operations();
    return { values, instance, key: { id: values.id } };
  }

  it.each(
    Object.entries({
      'create of values': (values) => mapper.create(Account, values),
      'create of an instance': (values) => mapper.create(new Account(values)),
      'put of values': (values) => mapper.put(Account, values),
      'put of an instance': (values) => mapper.put(new Account(values)),
      update: (values) => mapper.update(new Account(values)),
      upsert: ({ id, ...rest }) => mapper.patch(Account, { id }, rest, { upsert: true }),
      batchPut: async (values) => (await gather(mapper.batchPut([new Account(values)])))[0],
    }),
  )('is stored by %s, with its transforms, computed values and rules', async (_, write) => {
    const values = fresh();
    expect(shown(await write({ ...values, owner: ` ${values.owner} ` }))).toEqual(account(values));
    expect(shown(await mapper.get(Account, values))).toEqual(account(values));
    const broken = { ...fresh(), balance: -1 };
    const error = await failure(write(broken));
    expect((error.issues ?? error.cause.issues).map(({ path }) => path)).toEqual(['balance']);
    expect(await stored(Account, broken)).toBeUndefined();
  });

  it('is given by every read', async () => {
    const { values, instance, key } = await existing();
    const results = [
      await mapper.get(instance),
      await mapper.find(Account, key),
      ...(await mapper.getMany(Account, [key])),
      ...(await mapper.batchGet([instance]).toArray()),
      ...(await mapper.query(Account, key).toArray()),
      ...(await mapper.query(Account, { owner: values.owner }, { indexName: 'byOwner', hydrate: true }).toArray()),
      ...(await mapper.scan(Account, { filter: key }).toArray()),
      ...(await mapper.parallelScan(Account, 2, { filter: key }).toArray()),
      ...(await mapper.collection({ all: Account }, key)).all,
    ];
    expect(shown(results)).toEqual(range(9).map(() => account(values)));
  });

  it.each(
    Object.entries({
      put: ({ instance }) => mapper.put(instance.with({ balance: 6, tags: ['a', 'b'] })),
      update: ({ instance }) => mapper.update(instance.with({ balance: 6, tags: ['a', 'b'] })),
      patch: ({ key }) => mapper.patch(Account, key, { balance: increment(1), tags: append('b') }),
      mutate: ({ key }) => mapper.mutate(Account, key, (old) => old.with({ balance: 6, tags: [...old.tags, 'b'] })),
      'an async mutate': ({ key }) =>
        mapper.mutate(Account, key, async (old) => old.with({ balance: 6, tags: ['a', 'b'] })),
      changesFromPlain: ({ key }) =>
        mapper.patch(
          Account,
          key,
          changesFromPlain(Account, { balance: 6, tags: ['a', 'b'] }, { allow: ['balance', 'tags'] }),
        ),
      async patchAll({ key }) {
        await mapper.query(Account, key).patchAll({ balance: 6, tags: append('b') });
        return mapper.get(Account, key);
      },
    }),
  )('is changed by %s', async (_, change) => {
    const given = await existing();
    const expected = account({ ...given.values, balance: 6, tags: ['a', 'b'], version: 1 });
    expect(shown([await change(given), await mapper.get(Account, given.key)])).toEqual([expected, expected]);
    expect(shown(given.instance)).toEqual(account(given.values));
  });

  it('is patched in one request, and by an expression', async () => {
    const { values, key } = await existing();
    await mapper.patch(Account, key, { tags: remove() });
    expect(operations()).toEqual(['UpdateItem']);
    const expression = new UpdateExpression();
    expression.set('tags', ['new']);
    const result = await mapper.executeUpdateExpression(expression, key, Account);
    expect(shown(result)).toEqual(account({ ...values, tags: ['new'], version: 2 }));
  });

  it('is given as it was by a delete, by ALL_OLD and by a failed condition', async () => {
    const { values, instance, key } = await existing();
    const { current } = await failure(mapper.patch(Account, key, { balance: 1 }, { condition: { balance: 0 } }));
    const replaced = await mapper.put(instance, { returnValues: 'ALL_OLD' });
    expect(shown([current, replaced])).toEqual([account(values), account(values)]);
    expect(shown(await mapper.delete(Account, key))).toEqual(account({ ...values, version: 1 }));
  });

  it('is deleted in a batch and by a query', async () => {
    const [first, second] = [await existing(), await existing()];
    const [deleted] = await gather(mapper.batchDelete([first.instance]));
    await mapper.query(Account, second.key).deleteAll();
    expect(shown(deleted)).toMatchObject({ is: 'Account', ...first.key });
    expect(await mapper.getMany(Account, [first.key, second.key])).toEqual([undefined, undefined]);
  });

  itTransacts('is written and read in transactions', async () => {
    const [a, b, c, d, added] = [await existing(), await existing(), await existing(), await existing(), fresh()];
    const results = await mapper.transaction((tx) =>
      tx
        .create(Account, added)
        .put(a.instance.with({ balance: 1 }))
        .update(b.instance.with({ balance: 2 }))
        .patch(Account, c.key, { balance: increment(-2) })
        .delete(d.instance),
    );
    const changed = [a, b, c].map(({ values }, at) => account({ ...values, balance: at + 1, version: 1 }));
    expect(shown(results.slice(0, 2))).toEqual([account(added), changed[0]]);
    const read = await mapper.transactGet([a.instance, b.instance, [Account, c.key], d.instance]);
    expect(shown(read)).toEqual([...changed, undefined]);
  });

  it('loses no change among concurrent mutations', async () => {
    const { values, key } = await existing();
    await Promise.all(range(5).map(() => mapper.mutate(Account, key, (old) => old.with({ balance: old.balance + 1 }))));
    expect(shown(await mapper.get(Account, key))).toEqual(account({ ...values, balance: 10, version: 5 }));
  });

  it('has a value removed by mutate, but neither its key changed nor a rule broken', async () => {
    const { values, key } = await existing();
    await mapper.mutate(Account, key, (old) => old.with({ tags: undefined }));
    for (const change of [{ id: 'other' }, { balance: -1 }])
      await expect(mapper.mutate(Account, key, (old) => old.with(change))).rejects.toThrow(/Account.*(id|balance)/);
    expect(shown(await mapper.get(Account, key))).toEqual(account({ ...values, tags: undefined, version: 1 }));
  });

  it('is read in part, and then cannot erase what was not read', async () => {
    const { values, key } = await existing();
    const projected = await mapper.get(Account, key, { projection: ['id', 'owner'] });
    const narrow = await mapper.query(Account, { owner: values.owner }, { indexName: 'byOwner' }).first();
    expect(shown(narrow)).toEqual({ is: 'Account', ...key, owner: values.owner });
    expect(shown(projected)).toMatchObject(shown(narrow));
    for (const part of [projected, narrow]) await expect(mapper.put(part)).rejects.toThrow(/projection|index/);
    await mapper.update(projected);
    expect(shown(await mapper.get(Account, key))).toMatchObject({ ...values, double: 10 });
  });

  it('gets its generated values, and has a one-way transform applied once', async () => {
    const note = await mapper.create(Note, { secret: 's' });
    const { id, created } = note;
    expect(shown(note)).toEqual({ is: 'Note', id, secret: '#s', kind: 'memo', created, updated: expect.any(Date) });
    await mapper.put(note);
    await mapper.update(await mapper.get(Note, { id }));
    const last = await mapper.mutate(Note, { id }, (old) => old.with({ body: 'b' }));
    expect(shown(last)).toMatchObject({ secret: '#s', body: 'b', created });
  });

  it('keeps unknown attributes through a put, an update and a mutate', async () => {
    const key = { id: newId() };
    await store(Note, { id: { S: key.id }, kind: { S: 'k' }, extra: { N: '1' } });
    await mapper.put(await mapper.put(await mapper.get(Note, key)));
    await mapper.update(await mapper.get(Note, key));
    await mapper.batchPut([await mapper.mutate(Note, key, (old) => old.with({ body: 'b' }))]);
    expect(await stored(Note, key)).toMatchObject({ body: { S: 'b' }, extra: { N: '1' } });
  });

  it('is populated, through another of its kind, and can then be saved', async () => {
    const { values } = await existing();
    const parent = await mapper.create(Note, { accountId: values.id });
    const child = await mapper.create(Note, { parentId: parent.id, secret: 's' });
    const full = await mapper.populate(child, 'parent.account');
    expect(shown(full)).toEqual({ ...shown(child), parent: { ...shown(parent), account: account(values) } });
    expect([child.parent, (await mapper.put(full)).secret]).toEqual([undefined, '#s']);
  });

  it('goes to JSON and to a raw item, and back', async () => {
    const { values, instance } = await existing();
    const plain = { ...values, double: 10, version: 0 };
    expect(toPlain(instance)).toEqual(plain);
    expect(toItem(instance)).toEqual(await stored(Account, values));
    expect(shown([fromPlain(Account, plain), fromItem(Account, toItem(instance))])).toEqual([
      account(values),
      account(values),
    ]);
    const note = new Note({ id: 'n', secret: 's' });
    expect([toPlain(note), JSON.stringify(note)]).toEqual([{ id: 'n' }, expect.not.stringContaining('secret')]);
  });

  it('is read from a stream record', async () => {
    const { values, key } = await existing();
    const image = await stored(Account, key);
    const dynamodb = { Keys: { id: image.id }, OldImage: image, NewImage: image };
    const change = fromStreamRecord({ eventName: 'MODIFY', dynamodb }, [Account]);
    expect(shown([change.key, change.oldImage, change.newImage])).toEqual([
      { is: 'Account', ...key },
      account(values),
      account(values),
    ]);
  });

  it.each([
    ['JSON', (id) => JSON.stringify({ id, balance: 4 })],
    ['CSV', (id) => `id,balance\n${id},4\n`],
    ['an export', (id) => JSON.stringify({ Item: { id: { S: id }, balance: { N: '4' }, double: { N: '8' } } })],
  ])('is imported from %s', async (_, contentFor) => {
    const id = newId();
    await importTable(mapper, Account, join(scratch({ data: contentFor(id) }), 'data'));
    expect(shown(await mapper.get(Account, { id }))).toMatchObject({ is: 'Account', balance: 4, double: 8 });
  });

  it('gets its computed values from a backfill, and no defaults', async () => {
    const key = { id: newId() };
    await store(Account, { id: { S: key.id }, balance: { N: '2' } });
    await store(Note, { id: { S: key.id }, secret: { S: '#s' } });
    expect((await backfill(mapper, [Account, Note])).updated).toBe(1);
    expect([await stored(Account, key), await stored(Note, key)]).toEqual([
      { id: { S: key.id }, balance: { N: '2' }, double: { N: '4' } },
      { id: { S: key.id }, secret: { S: '#s' } },
    ]);
  });
});
