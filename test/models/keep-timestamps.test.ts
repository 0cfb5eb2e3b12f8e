import { join } from 'node:path';
import { defineModel, embed, fromItem } from 'dynamapper';
import { importTable } from 'dynamapper/admin';
import { cli, modelsFile } from '../support/cli';
import { scratch } from '../support/compile';
import { harness, make, needs, newId } from '../support/engine';

const stamps = {
  created: { type: 'Date', format: 'iso', timestamp: 'created' },
  updated: { type: 'Date', format: 'iso', timestamp: 'updated' },
} as const;
const definition = { table: 'posts', attributes: { id: { type: 'String', keyType: 'HASH' }, ...stamps } } as const;
const Post = defineModel(class Post {}, definition);
const Hooked = defineModel(
  class Hooked {
    saving() {}
  },
  { ...definition, hooks: { beforeSave: 'saving' } },
);
class Frozen {
  constructor(values) {
    Object.freeze(Object.assign(this, values));
  }
}
defineModel(Frozen, { ...definition, construct: (values) => new Frozen(values) });
const Comment = defineModel(class Comment {}, { attributes: stamps });
const Thread = defineModel(class Thread {}, {
  table: 'threads',
  attributes: { ...definition.attributes, comments: { type: 'List', memberType: embed(Comment) } },
  indexes: { byTime: { hashKey: { name: 'gsi', template: 'at#{updated}' } } },
});

const { mapper, prefix, stored } = harness(Post, Thread);
const past = { created: new Date('2020-01-02T03:04:05.678Z'), updated: new Date('2021-01-02T03:04:05.678Z') };
const keep = { keepTimestamps: true };
const fileWith = (data) => join(scratch({ data }), 'data');

/** The stored timestamps, with `'now'` for one of the last minute. */
async function timesOf(key) {
  const { created, updated } = await mapper.get(Post, key);
  const named = (time) => (Date.now() - time < 60_000 ? 'now' : time);
  return { created: named(created), updated: named(updated) };
}

describe.each([Post, Hooked, Frozen])('%p', (type) => {
  const instance = (values) => (type === Frozen ? new Frozen(values) : make(type, values));
  const paths = {
    put: (values, options) => mapper.put(instance(values), options),
    'put of values': (values, options) => mapper.put(type, values, options),
    create: (values, options) => mapper.create(instance(values), options),
    'create of values': (values, options) => mapper.create(type, values, options),
    'put in a transaction': (values, options) => mapper.transaction((tx) => tx.put(instance(values), options)),
    'create in a transaction': (values, options) => mapper.transaction((tx) => tx.create(type, values, options)),
    batchPut: (values, options) => mapper.batchPut([instance(values)], options),
    batchWrite: (values, options) => mapper.batchWrite([['put', instance(values)]], options),
    import: (values, options) => importTable(mapper, type, fileWith(JSON.stringify(values)), options),
  };
  for (const [name, write] of Object.entries(paths)) {
    const test = name.includes('transaction') ? needs('transactions') : it;
    test(`keeps the given timestamps on ${name} only if asked, and fills unset ones`, async () => {
      const [kept, stamped, unset] = [{ id: newId() }, { id: newId() }, { id: newId() }];
      await write({ ...kept, ...past }, keep);
      await write({ ...stamped, ...past }, {});
      await write(unset, keep);
      expect([await timesOf(kept), await timesOf(stamped), await timesOf(unset)]).toEqual([
        past,
        { ...past, updated: 'now' },
        { created: 'now', updated: 'now' },
      ]);
    });
  }
});

it('keeps those of embedded objects, and builds index keys from what it keeps', async () => {
  const values = { id: newId(), ...past, comments: [make(Comment, past)] };
  expect(await mapper.put(Thread, values, keep)).toEqual(values);
  expect((await stored(Thread, values)).gsi).toEqual({ S: `at#${past.updated.toISOString()}` });
});

it('keeps those of an instance that was read, and in a request that is not sent', async () => {
  const key = { id: newId() };
  await mapper.put(Post, { ...key, ...past }, keep);
  const post = await mapper.get(Post, key);
  await mapper.put(post, keep);
  const { Item } = mapper.requests.put(post, { ...keep, overwrite: true });
  expect([await timesOf(key), fromItem(Post, Item)]).toEqual([past, post]);
});

it('keeps them from a line of an export', async () => {
  const Item = {
    id: { S: newId() },
    created: { S: past.created.toISOString() },
    updated: { S: '2021-01-02T03:04:05Z' },
  };
  await importTable(mapper, Post, fileWith(JSON.stringify({ Item })), keep);
  expect(await stored(Post, { id: Item.id.S })).toEqual(Item);
});

it.each([
  [['--keep-timestamps'], past],
  [[], { ...past, updated: 'now' }],
])('imports a CSV file with the flags %j', async (flags, expected) => {
  const id = newId();
  const cwd = scratch({
    'models.js': modelsFile({ Post: definition }),
    'posts.csv': `id,created,updated\n${id},${past.created.toISOString()},${past.updated.toISOString()}\n`,
  });
  expect((await cli(cwd, prefix, 'import', '--model', 'models.js#Post', 'posts.csv', ...flags)).code).toBe(0);
  expect(await timesOf({ id })).toEqual(expected);
});
