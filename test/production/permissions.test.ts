import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { append, DataMapper, defineModel, increment, inList, UpdateExpression, type MappedClass } from 'dynamapper';
import { applyTables, backfill, planTables } from 'dynamapper/admin';
import { keyring } from 'dynamapper/encryption';
import { binary, modelsFile } from '../support/cli';
import { node, root, scratch } from '../support/compile';
import { failure, harness, itTransacts, make, newId } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { policy, productionSettings, throughputSettings, vectorIndexes } from '../support/like-aws';
import { vectorStandIn } from '../support/vector-stand-in';

// Holds the tables of docs/permissions.md to what the calls send.

const page = readFileSync(join(root, 'docs/permissions.md'), 'utf8');
const namesIn = (cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, name]) => name);
const rowsIn = (part, first, second) =>
  Object.fromEntries(
    [...part.matchAll(/^\| (`.*)\|$/gm)].flatMap(([, row]) => {
      const [calls, ...cells] = row.split('|').map(namesIn);
      return calls.map((call) => [call, { [first]: cells[0], [second]: cells[1] }]);
    }),
  );
const section = (title: string) => page.split('\n## ').find((part) => part.startsWith(title));
const [ofSettings, ofUnique] = [section('Production settings'), section('Unique values')];
const listed = rowsIn(section('Actions by call') + section('Actions by command'), 'always', 'sometimes');
const listedForUnique = rowsIn(ofUnique, 'own', 'claims');

const text = { type: 'String' } as const;
const attributes = { id: { keyType: 'HASH' }, n: { type: 'Number' }, group: text, parentId: text } as const;
const Plain = defineModel(
  class Plain {
    parent;
  },
  {
    table: 'plain',
    attributes,
    references: { parent: { target: () => Plain, key: 'parentId' } },
  } as never,
);

/** A class whose calls take every detour. */
class Rich {
  saving() {}
  deleting() {}
}
defineModel(Rich, {
  table: 'rich',
  entity: 'rich',
  attributes: { ...attributes, owner: { ...text, readOnly: true } },
  indexes: { byGroup: { hashKey: 'group', projection: 'keys' } },
  hooks: { beforeSave: 'saving', beforeDelete: 'deleting' },
} as never);

const email = { ...text, unique: true };
const Unique = defineModel(class Unique {}, { table: 'members', attributes: { ...attributes, email } });

const Soft = defineModel(class Soft {}, {
  table: 'plain',
  attributes: { ...attributes, deleted: { timestamp: 'deleted' } },
});

const { mapper: direct, mapperWith, prefix, raw, tableOf } = harness(Plain, Rich, Unique);
const proxy = faultProxy();
const Embedded = defineModel(class Embedded {}, {
  table: 'embedded',
  attributes: { ...attributes, embedding: { type: 'Vector', dimensions: 1 } },
  vectorIndexes: { near: { vector: 'embedding', distance: 'cosine' } },
} as never);
const [standIn, indexedVectors] = [vectorStandIn(), vectorIndexes()];
beforeAll(async () => {
  proxy.layers.push(indexedVectors);
  await mapperWith({ client: proxy.client() }).createTable(Embedded);
  await direct.create(Embedded, { id: 'a', embedding: [1] });
});
const ofNewTable = (table, more = {}) => defineModel(class Row {}, { table, attributes: { ...attributes, ...more } });
const expression = new UpdateExpression();
expression.add('n', 1);

/** `via` holds the options that send a read to an index. */
const CALLS = {
  get: ({ mapper, type, key }) => mapper.get(type, key),
  find: ({ mapper, type, key }) => mapper.find(type, key),
  exists: ({ mapper, type, key }) => mapper.exists(type, key),
  findUnique: ({ mapper }) => mapper.findUnique(Unique, { email: 'none' }),
  async search({ mapper, via: { hydrate } }) {
    proxy.layers.splice(1, 2, standIn.layer, indexedVectors);
    await mapper.search(Embedded, [1], { hydrate });
  },
  getMany: ({ mapper, type, key }) => mapper.getMany(type, [key]),
  batchGet: ({ mapper, item }) => mapper.batchGet([item]).toArray(),
  populate: ({ mapper, key }) => mapper.populate(make(Plain, { parentId: key.id }), 'parent'),
  transactGet: ({ mapper, item }) => mapper.transactGet([item]),
  query: ({ mapper, type, where, via }) => mapper.query(type, where, via).toArray(),
  collection: ({ mapper, type, where, via }) => mapper.collection({ type }, where, via),
  scan: ({ mapper, type, via }) => mapper.scan(type, via).toArray(),
  parallelScan: ({ mapper, type, via }) => mapper.parallelScan(type, 2, via).toArray(),
  count: async ({ mapper, type, where, via: { indexName } }) => [
    await mapper.count(type, where, { indexName }),
    await mapper.count(type),
  ],
  create: ({ mapper, type }) => mapper.create(type, { id: newId() }),
  put: async ({ mapper, type, item, other }) => [
    await mapper.put(item, { returnValues: 'ALL_OLD' }),
    await mapper.put(make(type, other), { returnValues: 'ALL_OLD' }),
  ],
  update: ({ mapper, item }) => mapper.update(item),
  patch: ({ mapper, type, key }) => mapper.patch(type, key, { n: increment(1) }),
  executeUpdateExpression: ({ mapper, type, key }) => mapper.executeUpdateExpression(expression, key, type),
  mutate: ({ mapper, type, key }) => mapper.mutate(type, key, (row) => row.n++),
  delete: ({ mapper, type, key }) => mapper.delete(type, key),
  restore: async ({ mapper }) => {
    const key = { id: (await direct.create(Soft, { id: newId() })).id };
    await direct.delete(Soft, key);
    await mapper.restore(Soft, key);
  },
  batchPut: ({ mapper, type, item, other }) => mapper.batchPut([item, make(type, other)]),
  batchDelete: ({ mapper, item }) => mapper.batchDelete([item]),
  batchWrite: ({ mapper, type, item, other }) =>
    mapper.batchWrite([
      ['put', item],
      ['put', make(type, { id: newId() })],
      ['delete', make(type, other)],
    ]),
  transaction: ({ mapper, type, key, other }) =>
    mapper.transaction((tx) =>
      tx.patch(type, key, { n: 2 }).check(type, other, {}).create(type, { id: newId() }).delete(Plain, { id: 'none' }),
    ),
  patchAll: ({ mapper, type, via }) => mapper.scan(type, via).patchAll({ n: 2 }),
  deleteAll: ({ mapper, type, via }) => mapper.scan(type, via).deleteAll(),
  createTable: ({ mapper, more }) => mapper.createTable(ofNewTable(`new${newId()}`, more)),
  ensureTableExists: async ({ mapper, more }) => {
    const type = ofNewTable(`new${newId()}`, more);
    await mapper.ensureTableExists(type);
    await mapper.ensureTableExists(type);
  },
  deleteTable: async ({ mapper }) => mapper.deleteTable(await created()),
  ensureTableNotExists: async ({ mapper }) => mapper.ensureTableNotExists(await created()),
  createGlobalSecondaryIndex: async ({ mapper }) => mapper.createGlobalSecondaryIndex(await created(), 'byGroup'),
  ensureGlobalSecondaryIndexExists: async ({ mapper }) =>
    mapper.ensureGlobalSecondaryIndexExists(await created(), 'byGroup'),
};

/** A class with an index that its table lacks. */
async function created() {
  const table = `new${newId()}`;
  await direct.createTable(defineModel(class {}, { table, attributes }));
  return defineModel(class Row {}, { table, attributes, indexes: { byGroup: { hashKey: 'group' } } });
}

async function setting(type, options = {}) {
  const [key, other] = [{ id: newId() }, { id: newId() }];
  const [item] = await Promise.all([key, other].map((each) => direct.create(type, { ...each, n: 1, group: 'g' })));
  const detours = { where: { group: 'g' }, via: { indexName: 'byGroup', hydrate: true }, more: { at: { ttl: {} } } };
  const mapper = mapperWith({ client: proxy.client(), ...options });
  // The put of an instance that was read is an update, so the plain way is that of a built one.
  const plain = { item: make(type, { ...item }), where: key, via: {}, more: {} };
  return { mapper, type, key, other, item, ...(type === Rich ? detours : plain) };
}

function allow(actions) {
  const rules = policy({ actions });
  proxy.layers.splice(0, 1, rules);
  return rules.used;
}

it('lists every call of the mapper', () => {
  const methods = Object.getOwnPropertyNames(Object.getPrototypeOf(DataMapper.prototype)).filter(
    (name) => !/^(constructor|close|requests|build|scope|unscoped)$/.test(name),
  );
  expect([...methods, 'patchAll', 'deleteAll'].sort()).toEqual(Object.keys(CALLS).sort());
  expect(Object.keys(listed).sort()).toEqual([...Object.keys(CALLS), ...Object.keys(COMMANDS)].sort());
});

it('gives a policy with the actions of all calls on items, and no other', () => {
  const { Statement } = JSON.parse(/```json([^`]*)```/.exec(page)[1]);
  const calls = Object.keys(CALLS).filter((call) => !/Table|Index/.test(call));
  const needed = new Set(calls.flatMap((call) => [...listed[call].always, ...listed[call].sometimes]));
  expect(Statement[0].Action.sort()).toEqual([...needed].map((action) => `dynamodb:${action}`).sort());
});

for (const [name, call] of Object.entries(CALLS)) {
  itTransacts(`${name} uses exactly its listed actions, and no more than those that it sometimes needs`, async () => {
    const { always, sometimes } = listed[name];
    const used = allow(always);
    await call(await setting(Plain));
    expect([...used].sort()).toEqual(always.toSorted());

    const tried = allow([...always, ...sometimes]);
    await call(await setting(Rich, { exactlyOnce: true, coalesceGets: true }));
    expect([...tried].filter((action) => ![...always, ...sometimes].includes(action))).toEqual([]);
  });
}

const withEmail = (item, address) => Object.assign(item, { email: address });

/** Where it can, each call gives up the value of `item`, and takes over `free` from an owner that is gone. */
const UNIQUE_CALLS = {
  findUnique: ({ mapper, type }) => mapper.findUnique(type, { email: 'held@example.com' }),
  create: ({ mapper, type, free }) => mapper.create(type, { id: newId(), email: free }),
  put: async ({ mapper, type, key, item, free }) => [
    await mapper.put(withEmail(item, free)),
    await mapper.put(make(type, key)),
  ],
  update: ({ mapper, item, free }) => mapper.update(withEmail(item, free)),
  patch: ({ mapper, type, key, free }) => mapper.patch(type, key, { email: free }),
  executeUpdateExpression({ mapper, type, key, free }) {
    const change = new UpdateExpression();
    change.set('email', free);
    return mapper.executeUpdateExpression(change, key, type);
  },
  mutate: ({ mapper, type, key, free }) => mapper.mutate(type, key, (row) => withEmail(row, free)),
  delete: ({ mapper, type, key }) => mapper.delete(type, key),
  batchPut: ({ mapper, type, item, free }) =>
    mapper.batchPut([withEmail(item, free), make(type, { id: newId(), email: 'new' })]),
  batchDelete: ({ mapper, type, key }) => mapper.batchDelete([make(type, key)]),
  batchWrite: ({ mapper, type, key, item, free }) =>
    mapper.batchWrite([
      ['put', item],
      ['delete', make(type, key)],
      ['put', make(type, { id: newId(), email: free })],
    ]),
  transaction: ({ mapper, type, key, free }) =>
    mapper.transaction((tx) =>
      tx.patch(type, key, { email: free }).create(type, { id: newId() }).delete(type, { id: 'none' }),
    ),
  async restore({ mapper, type, declare, free }) {
    const Marked = declare({ deleted: { timestamp: 'deleted' } });
    await raw.putItem({
      TableName: tableOf(type),
      Item: { id: { S: 'marked' }, email: { S: free }, deleted: { N: '1' } },
    });
    await mapper.restore(Marked, { id: 'marked' });
  },
  patchAll: ({ mapper, type, free }) => mapper.scan(type).patchAll({ email: free }),
  deleteAll: ({ mapper, type }) => mapper.scan(type).deleteAll(),
  async backfill({ mapper, type, free }) {
    await raw.putItem({ TableName: tableOf(type), Item: { id: { S: newId() }, email: { S: free } } });
    await backfill(mapper, [type]);
  },
  createTable: ({ mapper }) => mapper.createTable(ofNewTable(`new${newId()}`, { email })),
  ensureTableExists: ({ mapper }) => mapper.ensureTableExists(ofNewTable(`new${newId()}`, { email })),
  deleteTable: ({ mapper, type }) => mapper.deleteTable(type),
  ensureTableNotExists: ({ mapper, type }) => mapper.ensureTableNotExists(type),
};

const encryption = keyring({ current: 'k', keys: { k: randomBytes(32) } });

/** What a class with a unique value has become since its items were stored. */
const UNIQUE_FORMS = {
  unchanged: {},
  encrypted: { email: { ...email, encrypted: { acceptPlaintext: true } } },
  upgraded: { upgrades: [(item) => ({ ...item, email: item.email?.toUpperCase() })] },
};

async function uniqueSetting(form) {
  const table = `new${newId()}`;
  const earlier = ofNewTable(table, { email });
  const copy = { computed: { from: ['email'], value: () => 1 }, encrypted: false };
  const declare = (more = {}) =>
    defineModel(class Row {}, {
      table,
      attributes: { ...attributes, email: form.email ?? email, copy, ...more },
      upgrades: form.upgrades,
    } as never);
  const type = declare();
  await direct.createTable(earlier);
  const [key, free] = [{ id: newId() }, 'free@example.com'];
  await direct.create(earlier, { ...key, email: 'held@example.com' } as never);
  await direct.create(earlier, { id: 'gone', email: free } as never);
  await raw.deleteItem({ TableName: tableOf(type), Key: { id: { S: 'gone' } } });
  const item = await mapperWith({ encryption }).get(type, key);
  return { mapper: mapperWith({ client: proxy.client(), encryption }), type, declare, key, item, free };
}

/** Notes the actions on a class's own table, and those on its claims or relations. A transaction may have both. */
function watchByTable() {
  const policies = [policy({}), policy({})];
  const layers = policies.map((rules, isForOthers) => (operation, input, next) => {
    const isCovered = ({ TableName, RequestItems }) =>
      /_(unique|related)$/.test(TableName ?? Object.keys(RequestItems ?? {})[0]) === !!isForOthers;
    const TransactItems = input.TransactItems?.filter((action) => isCovered(Object.values<never>(action)[0]));
    const send = () => next(operation, input);
    return TransactItems || isCovered(input) ? rules(operation, { ...input, TransactItems }, send) : send();
  });
  proxy.layers.splice(0, 2, ...layers);
  return () => policies.map(({ used }) => [...used].sort());
}

it('lists every write for unique values, and gives a statement with their actions on the claims table', () => {
  const writes = Object.keys(CALLS).filter((call) =>
    listed[call].always.some((action) => /Put|Write|Delete|UpdateItem|Create/.test(action)),
  );
  expect(Object.keys(listedForUnique).sort()).toEqual([...writes, 'findUnique', 'backfill'].sort());
  const { Action, Resource } = JSON.parse(/```json([^`]*)```/.exec(ofUnique)[1]);
  const calls = Object.keys(listedForUnique).filter((call) => !/Table/.test(call));
  const needed = new Set(calls.flatMap((call) => listedForUnique[call].claims));
  expect([Action.sort(), Resource]).toEqual([
    [...needed].map((action) => `dynamodb:${action}`).sort(),
    expect.stringMatching(/TABLE_unique$/),
  ]);
});

for (const [name, { own, claims }] of Object.entries<Record<string, string[]>>(listedForUnique)) {
  itTransacts(`${name} of a class with a unique value uses exactly its listed actions on each table`, async () => {
    const sent = [new Set(), new Set()];
    for (const form of Object.values(UNIQUE_FORMS)) {
      const given = await uniqueSetting(form);
      const used = watchByTable();
      await UNIQUE_CALLS[name](given);
      used().forEach((actions, at) => actions.forEach((action) => sent[at].add(action)));
    }
    expect(sent.map((actions) => [...actions].sort())).toEqual([own.toSorted(), claims.toSorted()]);
  });
}

const listedForFeatures = Object.fromEntries(
  [...section('Actions by feature').matchAll(/^\| (.*)\|$/gm)].slice(2).map(([, row]) => {
    const [feature, own, related] = row.split('|');
    return [feature.replace(/`|\[|\]\(.*?\)/g, '').trim(), [namesIn(own).sort(), namesIn(related).sort()]];
  }),
);

const ITEM_CALLS = Object.fromEntries(
  Object.entries(CALLS).filter(([name]) => !/Table|Index|findUnique|populate|restore|search/.test(name)),
);

/** The calls, on a mapper that adds an option to the methods that take it, each after as many arguments as is given. */
function callsWith(option: object, positions: Record<string, number>) {
  const adding =
    (mapper, name: string) =>
    (...args) =>
      mapper[name](...Object.assign(args, { [positions[name]]: { ...args[positions[name]], ...option } }));
  return Object.fromEntries(
    Object.keys(positions).map((name) => [
      name,
      (given) => CALLS[name]({ ...given, mapper: { [name]: adding(given.mapper, name) } }),
    ]),
  );
}

const populating = (populate: string) => ({
  ...callsWith({ populate }, { get: 2, find: 2, getMany: 2, query: 2 }),
  populate: ({ mapper, item }) => mapper.populate([item], populate),
});

const deleted = { timestamp: 'deleted' } as const;
const tenant = { ...text, scope: true };
const declared = (table: string, more = {}, options = {}) =>
  defineModel(class Row {}, { table, attributes: { ...attributes, ...more }, ...options });
const relatedTo = (table: string, more = {}, options = {}) => declared(`${table}_related`, more, options);

/** A class whose items each have a child. */
function family(table: string, child: object, { onDelete = undefined, ofChild = {} } = {}) {
  const related = relatedTo(table, { parentId: { keyType: 'HASH' }, id: { keyType: 'RANGE' }, ...child }, ofChild);
  const children = { rows: { target: () => related, key: { parentId: 'id' }, onDelete } };
  const prepare = ({ mapper, key }) => mapper.create(related, { parentId: key.id, id: 'child' });
  return { type: declared(table, {}, { children }), related, prepare };
}

function referring(table: string, mustExist: boolean, parentId: object = text) {
  const related = relatedTo(table);
  const references = { parent: { target: () => related, key: 'parentId', mustExist } };
  const type = declared(table, { parentId }, { references });
  return { type, related, values: { parentId: 'target' }, first: () => direct.create(related, { id: 'target' }) };
}

/** An index that was made before its class had some attributes. */
function behindNarrowIndex(table: string, more: object) {
  const indexes = { byGroup: { hashKey: 'group', projection: 'keys' } };
  const calls = { query: ({ mapper, type }) => mapper.query(type, { group: 'g' }, { indexName: 'byGroup' }).toArray() };
  return { earlier: declared(table, {}, { indexes }), type: declared(table, more, { indexes }), calls };
}

interface Use {
  type: MappedClass<object>;
  /** The class that the table is made for, if that is another. */
  earlier?: MappedClass<object>;
  related?: MappedClass<object>;
  /** What the items have that the calls meet. */
  values?: object;
  /** Runs once, and `prepare` before each call. */
  first?: () => unknown;
  prepare?: (given) => unknown;
  calls?: Record<string, (given) => unknown>;
}

/** For each row of the page, the classes that use its feature, and their calls, which by default are all. */
const FEATURES: Record<string, ((table: string) => Use)[]> = {
  'A scope': [
    (table) => ({ type: declared(table, { tenant: { ...tenant, keyType: 'HASH' }, id: { keyType: 'RANGE' } }) }),
    (table) => ({ type: declared(table, { tenant }) }),
  ],
  'A soft delete': [
    (table) => ({ type: declared(table, { deleted }) }),
    (table) => ({ type: declared(table, { deleted: { ...deleted, purgeAfterSeconds: 999 }, at: { ttl: {} } }) }),
  ],
  'hard, withDeleted': [
    (table) => ({
      type: declared(table, { deleted }),
      calls: {
        ...callsWith({ hard: true }, { delete: 2, batchDelete: 1, batchWrite: 1 }),
        ...callsWith({ withDeleted: true }, { get: 2, find: 2, exists: 2, getMany: 2, query: 2, scan: 1 }),
        deleteAll: ({ mapper, type }) => mapper.scan(type).deleteAll({ hard: true }),
        transaction: ({ mapper, type, key }) => mapper.transaction((tx) => tx.delete(type, key, { hard: true })),
      },
    }),
  ],
  'An index that lacks the scope or the mark': [
    (table) => behindNarrowIndex(table, { tenant }),
    (table) => behindNarrowIndex(table, { deleted }),
  ],
  '@onWrite, for what it adds': [
    (table) => {
      const related = relatedTo(table);
      class Row {
        async log(tx) {
          const checked = { id: newId() };
          await direct.create(related, checked);
          tx.create(related, { id: newId() }).patch(related, { id: newId() }, { n: 1 }, { upsert: true });
          tx.delete(related, { id: newId() }).check(related, checked, {});
        }
      }
      const type = defineModel(Row, { table, attributes, hooks: { onWrite: 'log' } } as never);
      return { type, related };
    },
  ],
  'populate of a @reference': [(table) => ({ ...referring(table, false), calls: populating('parent') })],
  'populate of @children': [(table) => ({ ...family(table, {}), calls: populating('rows') })],
  mustExist: [
    (table) => referring(table, true),
    (table) => ({
      ...referring(table, true, { type: 'List', memberType: text }),
      values: { parentId: [] },
      calls: { patch: ({ mapper, type, key }) => mapper.patch(type, key, { parentId: append('target') }) },
    }),
  ],
  'A cascade': [(table) => family(table, {}, { onDelete: 'cascade' })],
  'A cascade to a soft delete': [(table) => family(table, { deleted }, { onDelete: 'cascade' })],
  'A cascade to a cascade': [
    (table) => {
      const pk = { name: 'pk', template: '{parentId}#{childId}' };
      const leaf = relatedTo(`${table}_leaf`, { id: text, childId: text }, { hashKey: pk, rangeKey: 'id' });
      const leaves = { target: () => leaf, key: { parentId: 'parentId', childId: 'id' }, onDelete: 'cascade' };
      const parent = family(table, {}, { onDelete: 'cascade', ofChild: { children: { leaves } } });
      return { ...parent, first: () => direct.createTable(leaf) };
    },
  ],
  'tx.get, tx.find': [
    (table) => ({
      type: declared(table),
      calls: {
        async transaction({ mapper, type, key, other }) {
          await mapper.transaction(async (tx) => {
            (await tx.get(type, key)).n++;
            await tx.find(type, other);
          });
          await failure(mapper.transaction((tx) => tx.get(type, { id: 'none' })));
        },
      },
    }),
  ],
  'Several patches of one item': [
    (table) => ({
      type: declared(table),
      calls: {
        transaction: ({ mapper, type, key }) =>
          mapper.transaction((tx) => tx.patch(type, key, { n: 2 }).patch(type, key, { n: increment(1) })),
      },
    }),
  ],
  'A query of several partitions': [
    (table) => {
      const merged = (call) => (given) => call({ ...given, where: { id: inList(given.key.id, given.other.id) } });
      const calls = { query: merged(CALLS.query), collection: merged(CALLS.collection), count: merged(CALLS.count) };
      return { type: declared(table), calls };
    },
  ],
};

/** What a call needs with no feature. A batch may send its writes singly. */
function baseOf(name: string): string[] {
  const singles = { batchPut: ['put'], batchDelete: ['delete'], batchWrite: ['put', 'delete'] }[name] ?? [];
  return [name, ...singles].flatMap((call) => listed[call].always);
}

it('lists the features that are tried here', () => {
  expect(Object.keys(listedForFeatures)).toEqual(Object.keys(FEATURES));
});

for (const [feature, uses] of Object.entries(FEATURES)) {
  itTransacts(`${feature} adds exactly its listed actions to those of the calls`, async () => {
    const added = [new Set<string>(), new Set<string>()];
    for (const use of uses) {
      const { type, earlier = type, related, values, first, prepare, calls = ITEM_CALLS } = use(`new${newId()}`);
      await direct.createTable(related ? [type, related] : earlier);
      await first?.();
      for (const [name, call] of Object.entries(calls)) {
        const mapper = mapperWith({ client: proxy.client() }).scope({ tenant: 't' });
        const [key, other] = [{ id: newId() }, { id: newId() }];
        const [item] = await Promise.all(
          [key, other].map((each) => mapper.create(type, { ...each, ...values, n: 1, group: 'g' })),
        );
        const given = { mapper, type, key, other, item: make(type, { ...item }), where: key, via: {} };
        await prepare?.(given);
        const used = watchByTable();
        await call(given);
        const [own, others] = used();
        for (const action of own) if (!baseOf(name).includes(action)) added[0].add(action);
        for (const action of others) added[1].add(action);
      }
    }
    expect(added.map((actions) => [...actions].sort())).toEqual(listedForFeatures[feature]);
  });
}

/** For each setting: what a table is created with, and what it is then changed to. */
const SETTINGS = {
  deletionProtection: [true, false],
  pointInTimeRecovery: [{ days: 7 }, false],
  warmThroughput: [{ read: 13_000 }, { read: 14_000 }],
  maxThroughput: [{ read: 10 }, { write: 20 }],
  tags: [{ a: '1' }, { b: '2' }],
  tableClass: ['STANDARD_INFREQUENT_ACCESS', 'STANDARD'],
};

it.each(Object.keys(SETTINGS))(
  'the setting %s uses exactly its listed actions, besides those of the call',
  async (name) => {
    const row = ofSettings.split('\n').find((line) => line.startsWith(`| \`${name}\``));
    const [creating, ensuring, planning, applying] = row.split('|').slice(2).map(namesIn);
    const table = `new${newId()}`;
    const [first, second] = SETTINGS[name].map((value) =>
      defineModel(class Row {}, { table, attributes, settings: { [name]: value } }),
    );
    const mapper = mapperWith({ client: proxy.client() });
    proxy.layers.push(policy({}), productionSettings(), throughputSettings());
    const extraOf = async (call, run) => {
      const used = allow(undefined);
      await run();
      return [...used].filter((action) => !listed[call].always.includes(action)).sort();
    };
    expect(await extraOf('createTable', () => mapper.createTable(first))).toEqual(creating);
    if (name === 'pointInTimeRecovery') await applyTables(mapper, [second], { allowDrop: true });
    expect(await extraOf('ensureTableExists', () => mapper.ensureTableExists(first))).toEqual(ensuring);
    expect(await extraOf('tables plan', () => planTables(mapper, [second]))).toEqual(planning);
    expect(await extraOf('tables apply', () => applyTables(mapper, [second], { allowDrop: true }))).toEqual(applying);
  },
);

it('makes and drops a vector index with the actions that any index needs', async () => {
  const table = `new${newId()}`;
  const [first, second] = ['near', 'nearer'].map((name) =>
    defineModel(class Row {}, {
      table,
      attributes: { ...attributes, embedding: { type: 'Vector', dimensions: 1 } },
      vectorIndexes: { [name]: { vector: 'embedding', distance: 'cosine' } },
    } as never),
  );
  const used = allow(listed['tables apply'].always);
  proxy.layers.push(indexedVectors);
  for (const type of [first, second])
    await applyTables(mapperWith({ client: proxy.client() }), [type], { allowDrop: true });
  expect([...used].sort()).toEqual(listed['tables apply'].always.toSorted());
});

const COMMANDS = {
  'tables apply': ['--models', 'models.js'],
  'tables plan': ['--models', 'models.js'],
  'tables describe': ['--models', 'models.js'],
  'tables cloudformation': ['--models', 'models.js'],
  import: ['--table', 'commands', 'rows.jsonl'],
  backfill: ['--models', 'models.js'],
  export: ['--table', 'commands', '--out', 'out.jsonl'],
  pull: ['--table', 'commands'],
};

itTransacts('each command uses exactly its listed actions', async () => {
  const indexes = { byGroup: { hashKey: { name: 'gsi', template: 'g#{group}' } } };
  const models = { Row: { table: 'commands', attributes, indexes }, Other: { table: 'commands2', attributes } };
  const cwd = scratch({ 'models.js': modelsFile(models), 'rows.jsonl': '{"id":{"S":"a"},"group":{"S":"g"}}' });
  await direct.createTable(defineModel(class {}, { table: 'commands', attributes }));
  for (const [command, args] of Object.entries(COMMANDS)) {
    const used = allow(listed[command].always);
    const flags = ['--endpoint', proxy.url(), '--region', 'us-east-1', '--prefix', prefix];
    const { code } = await node([binary, ...command.split(' '), ...args, ...flags], { cwd });
    expect([command, code, [...used].sort()]).toEqual([command, 0, listed[command].always.toSorted()]);
  }
});

it('backfill describes its table if it may, and works without that', async () => {
  const { always } = listed.backfill;
  const arnsUnder = async (actions) => {
    allow(actions);
    const { checkpoint } = await backfill(mapperWith({ client: proxy.client() }), [Plain]);
    return JSON.parse(checkpoint['#for']).arns;
  };
  expect(await arnsUnder(always)).toContain(tableOf(Plain));
  expect(await arnsUnder(always.filter((action) => action !== 'DescribeTable'))).toBeUndefined();
});

itTransacts('with exactlyOnce, applies no write whose result it may not read, unless none is wanted', async () => {
  const { mapper, key } = await setting(Plain);
  const add = (options?) => mapper.patch(Plain, key, { n: increment(1) }, { exactlyOnce: true, ...options });
  allow(['UpdateItem']);
  expect(await failure(add())).toMatchObject({
    name: 'AccessDeniedException',
    message: expect.stringContaining('GetItem'),
  });
  expect(await direct.get(Plain, key)).toMatchObject({ n: 1 });
  expect(await add({ returnValues: 'NONE' })).toBeUndefined();
  expect(await direct.get(Plain, key)).toMatchObject({ n: 2 });
});
