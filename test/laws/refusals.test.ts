import { join } from 'node:path';
import {
  append,
  attribute,
  DataMapper,
  defineModel,
  embed,
  fromItem,
  fromStreamRecord,
  hashKey,
  not,
  remove,
  table,
  toItem,
  toPlain,
  ttl,
  UpdateExpression,
} from 'dynamapper';
import { applyTables, cdkProps, exportTable, importTable, planTables } from 'dynamapper/admin';
import { embedded } from '../support/changed';
import { scratch } from '../support/compile';
import { failure, gather, harness, make, newId } from '../support/engine';
import { h, L, M, N, S } from '../support/one-table';
import { causeOf } from './paths';

// What is refused, and not guessed at. Each row has what a program does, the error's name, and what its message says.

type Row = [does: string, program: () => unknown, error: string, message: RegExp];

const VALUE = 'InvalidValueError';
const SCHEMA = 'InvalidSchemaError';

const Task = defineModel(class Task {}, { table: 'tasks', attributes: { id: { keyType: 'HASH' }, state: {} } });
const { mapper, client, prefix, store, stored } = harness(Task);
const key = { id: 'a' };
const done = { state: 'done' };
const task = () => make(Task, { ...key, state: 'new' });

const CALLS: Record<string, (options) => unknown> = {
  DataMapper: (options) => new DataMapper(options),
  get: (options) => mapper.get(Task, key, options),
  find: (options) => mapper.find(Task, key, options),
  findUnique: (options) => mapper.findUnique(Task, done, options),
  exists: (options) => mapper.exists(Task, key, options),
  getMany: (options) => mapper.getMany(Task, [key], options),
  batchGet: (options) => mapper.batchGet([task()], options).toArray(),
  transactGet: (options) => mapper.transactGet([], options),
  populate: (options) => mapper.populate([], 'none', options),
  query: (options) => mapper.query(Task, key, options).toArray(),
  collection: (options) => mapper.collection({ tasks: Task }, key, options),
  scan: (options) => mapper.scan(Task, options).toArray(),
  parallelScan: (options) => mapper.parallelScan(Task, 2, options).toArray(),
  count: (options) => mapper.count(Task, key, options),
  create: (options) => mapper.create(Task, key, options),
  put: (options) => mapper.put(task(), options),
  update: (options) => mapper.update(task(), options),
  patch: (options) => mapper.patch(Task, key, done, options),
  mutate: (options) => mapper.mutate(Task, key, () => undefined, options),
  executeUpdateExpression: (options) => mapper.executeUpdateExpression(new UpdateExpression(), key, Task, options),
  delete: (options) => mapper.delete(Task, key, options),
  batchPut: (options) => mapper.batchPut([task()], options),
  batchDelete: (options) => mapper.batchDelete([task()], options),
  batchWrite: (options) => mapper.batchWrite([['delete', task()]], options).toArray(),
  transaction: (options) => mapper.transaction((tx) => tx.delete(Task, key), options),
  deleteAll: (options) => mapper.scan(Task).deleteAll(options),
  patchAll: (options) => mapper.scan(Task).patchAll(done, options),
  createTable: (options) => mapper.createTable(Task, options),
  ensureTableExists: (options) => mapper.ensureTableExists(Task, options),
  deleteTable: (options) => mapper.deleteTable(Task, options),
  planTables: (options) => planTables(mapper, [Task], options),
  applyTables: (options) => applyTables(mapper, [Task], options),
  exportTable: (options) => exportTable(mapper, 'tasks', join(scratch(), 'out.json'), options),
  importTable: (options) => importTable(mapper, Task, 'none.json', options),
};

const OTHER_CALLS: typeof CALLS = {
  'put with one object': (options) => mapper.put({ item: task(), ...options }),
  'tx.put': (options) => mapper.transaction((tx) => tx.put(task(), options)),
  'requests.scan': (options) => mapper.requests.scan(Task, options),
  'requests.query': (options) => mapper.requests.query(Task, key, options),
  perTableOptions: (tasks) => mapper.batchGet([task()], { perTableOptions: { tasks } }),
  sseSpecification: (sseSpecification) => mapper.createTable(Task, { sseSpecification }),
  createGlobalSecondaryIndex: (options) => mapper.createGlobalSecondaryIndex(Task, 'byState', options),
  cdkProps: (options) => cdkProps([Task], options),
  toItem: (options) => toItem(task(), options),
  fromItem: (options) => fromItem(Task, toItem(task()), options),
  toPlain: (options) => toPlain(task(), options),
};

function given(call: string, options: unknown, message: RegExp): Row {
  const shown = typeof options === 'function' ? 'a function' : JSON.stringify(options);
  return [`gives ${call} ${shown}`, () => (CALLS[call] ?? OTHER_CALLS[call])(options), VALUE, message];
}

function declares(definition, message: RegExp): Row {
  const attributes = { id: { keyType: 'HASH' }, ...definition.attributes };
  const program = () => toItem(make(defineModel(class Thing {}, { table: 'things', ...definition, attributes }), key));
  return [`declares ${JSON.stringify(definition)}`, program, SCHEMA, message];
}
const typed = (declaration) => ({ attributes: { x: declaration } });

function decorated() {
  @table('notes')
  class Note {
    @hashKey() id: string;
    @attribute() count: number;
    @ttl({ afterSecond: 5 } as never) until: Date;
  }
  return toItem(make(Note, key));
}

function overrides(method: string, call: string, argument: unknown): Row {
  class Logging extends DataMapper {}
  Logging.prototype[method] = () => undefined;
  const program = () => new (class Child extends Logging {})({ client, tableNamePrefix: prefix })[call](argument);
  return [`overrides ${method} and calls ${call}`, program, VALUE, RegExp(`overrides ${method}.*Override ${call} too`)];
}

async function iterateAfterAwait() {
  const batch = mapper.batchPut([task()]);
  await batch;
  return batch.toArray();
}

function streams(name: string, options?: object): Row {
  const record = {
    eventName: 'REMOVE',
    eventSourceARN: `arn:aws:dynamodb:us-east-1:000000000000:table/${name}/stream/2026`,
    dynamodb: { Keys: { id: { S: 'a' } } },
  };
  const program = () => fromStreamRecord(record, [Task], options);
  return [`reads a record of ${name}`, program, VALUE, RegExp(`table "${name}".*tableName or tableNamePrefix`)];
}

const text = { type: 'String' } as const;
const listOf = (memberType, more = {}) => ({ type: 'List', memberType, ...more });
const holding = (x, options = {}, type: new () => object = class Thing {}) =>
  defineModel(type, { table: 'tasks', attributes: { id: { keyType: 'HASH' }, x }, ...options });

/** A write to an item that has `value` as `x`, and must still have it afterwards. */
function writes(does: string, type, value, write: (type, key) => unknown, message: RegExp, error = VALUE): Row {
  async function program() {
    const id = newId();
    const item = { id: S(id), x: value };
    await store(Task, item);
    const cause = await causeOf((async () => write(type, { id }))());
    expect(await stored(Task, { id })).toEqual(item);
    throw cause;
  }
  return [does, program, error, message];
}

function edits(does: string, type, value, edit: (instance) => unknown, message: RegExp): Row[] {
  return ['update', 'put', 'mutate'].map((how) => {
    async function write(_, key) {
      if (how === 'mutate') return mapper.mutate(type, key, (instance) => void edit(instance));
      const instance = await mapper.get(type, key);
      edit(instance);
      return mapper[how](instance);
    }
    return writes(`${does}, by ${how}`, type, value, write, message);
  });
}

const patches = (does: string, type, value, changes, message: RegExp) =>
  writes(does, type, value, (_, key) => mapper.patch(type, key, changes), message);

const Sorted = holding(
  listOf(text),
  { hooks: { afterLoad: 'sort' } },
  class Thing {
    x;
    sort() {
      this.x.sort();
    }
  },
);
const HashingSetter = holding(
  text,
  {},
  class Thing {
    #x;
    get x() {
      return this.#x;
    }
    set x(value) {
      this.#x = h(value);
    }
  },
);
const Getter = holding(
  text,
  {},
  class Thing {
    get x() {
      return 'a';
    }
  },
);
const Hashed = holding(listOf(text, { set: (list) => list.map(h) }));
const Masked = holding(listOf(text, { get: (list) => list.map(() => '***') }));
const Login = holding({ ...embedded({ name: text, pw: text }), set: (login) => ({ ...login, pw: h(login.pw) }) });
const Pins = holding(listOf({ ...text, get: () => '***' }));
const Cards = holding(listOf(embedded({ no: { ...text, get: (no) => `*${no.at(-1)}` }, uses: { type: 'Number' } })));
const Untyped = holding({ memberType: 'String' });
const [letters, login] = [L(S('b'), S('a')), M({ name: S('a'), pw: S('h(p)') })];
const cards = L(M({ no: S('11'), uses: N(1) }), M({ no: S('22'), uses: N(5) }));
const ONLY_SET = /Thing\.x: it has a set and no get.*Put the transform on its members/;
const ARRAY_FOR_SET = /holds an array, but a memberType/;

const REFUSALS: Row[] = [
  // Options that a call does not take
  ...Object.keys({ ...CALLS, ...OTHER_CALLS }).map((call) =>
    given(call, { colour: 'red' }, /no option "colour"\. Remove it, or use one of \w+/),
  ),
  given('DataMapper', { tablenamePrefx: 'x' }, /^DataMapper: .*Did you mean tableNamePrefix\?/),
  given('delete', { conditions: done }, /^delete: .*Did you mean condition\?/),
  given('delete', done, /no option "state".* condition/),
  given('put', { dryRun: false }, /no option "dryRun"/),
  given('create', { overwrite: true }, /no option "overwrite"/),
  given('update', { keepTimestamps: true }, /no option "keepTimestamps"/),
  given('patch', { version: 1 }, /no option "version".* expectedVersion/),
  given('scan', { limt: 1 }, /Did you mean limit\?/),
  given('scan', { where: done }, /no option "where".* filter/),
  given('scan', { scanIndexForward: false }, /no option "scanIndexForward"/),
  given('deleteAll', { limit: 1 }, /no option "limit"/),
  given('batchPut', { condition: done }, /no option "condition"/),
  given('importTable', { dryrun: true }, /Did you mean dryRun\?/),
  given('ensureTableExists', { indexOptions: { byState: {} } }, /"byState", which is not a declared index/),
  given('createGlobalSecondaryIndex', { deletionProtection: true }, /setting of the table.*applyTables/),

  // Something else in place of the options
  ...Object.keys(CALLS).map((call) => given(call, null, RegExp(`^${call} takes an object of options.*not null`))),
  given('delete', not(done), /not a condition\. A condition goes in \{ condition \}/),
  given('put', { type: 'Equals', subject: 'state', object: 'new' }, /not a condition/),
  given('tx.put', not(done), /not a condition\. A condition goes in \{ condition \}/),
  given('scan', not(done), /not a condition\. A condition goes in \{ filter \}/),
  given('deleteAll', () => true, /not a function\. A filter goes in the options of the query or scan/),
  given('get', () => undefined, /not a function/),
  given('get', 'strong', /not a string/),

  // Options as text, NaN or null
  given('scan', { limit: '2' }, /limit must be a whole number.*not a string/),
  given('query', { pageSize: '2' }, /pageSize must be a whole number.*not a string/),
  given('scan', { segment: '0', totalSegments: 2 }, /segment must be a whole number.*not a string/),
  given('createTable', { readCapacityUnits: '5', writeCapacityUnits: 5 }, /readCapacityUnits must .*not a string/),
  given('query', { scanIndexForward: 'false' }, /scanIndexForward must be true or false, not a string/),
  given('put', { overwrite: 'false' }, /overwrite must be true or false/),
  given('scan', { filter: '' }, /filter must be an object, not a string/),
  given('scan', { projection: false }, /projection must be an object/),
  ['gives scan a limit of NaN', () => CALLS.scan({ limit: NaN }), VALUE, /limit is NaN\. .*leave it undefined/],
  ...['filter', 'projection', 'limit', 'pageSize', 'indexName', 'startKey'].map((name) =>
    given('query', { [name]: null }, RegExp(`${name} is null\\. .*leave it undefined`)),
  ),
  given('put', { condition: null }, /condition is null/),
  given('get', { readConsistency: null }, /readConsistency is null/),

  // Declarations that would have no effect
  declares(typed({ requird: true }), /^Thing\.x: there is no option "requird"\. Did you mean required\?/),
  declares(typed({ default: 1 }), /defaultProvider\?/),
  declares(typed({ type: 'List', memberType: { members: { y: { maxlength: 1 } } } }), /Thing\.x\[\]\.y: .*maxLength\?/),
  declares(typed(embed(defineModel(class Inner {}, typed({ hiden: true })))), /Inner\.x: .* hidden\?/),
  declares(typed({ ttl: { hideExpird: true } }), /Thing\.x, ttl: .* hideExpired\?/),
  declares(typed({ computed: { from: ['id'], value: () => 1, lazy: true } }), /Thing\.x, computed: .*"lazy"/),
  declares({ entitiy: 'Thing' }, /Thing: .* entity\?/),
  declares({ unknownAttributes: 'keep' }, /no option "unknownAttributes"\. Remove it/),
  declares({ indexes: { byId: { hashKey: 'id', projections: 'keys' } } }, /index byId: .* projection\?/),
  declares({ rangeKey: { name: 'sk', template: 'a', case: 'lower' } }, /key sk: .*"case"/),
  declares({ indexes: { one: { hashKey: { name: 'k', template: 'a', escaped: false } } } }, /one, key k: .* escape\?/),
  declares({ settings: { backups: true } }, /settings: .*"backups"/),
  declares({ settings: { sseSpecification: { kmsKey: 'k' } } }, /sseSpecification: .*"kmsKey"/),
  declares({ settings: { indexOptions: { one: { readCapacity: 1 } } } }, /indexOptions\.one: .* readCapacityUnits\?/),
  declares(typed({ type: 'String', min: 1 }), /min does not apply to the type String.*use minLength/),
  declares(typed({ type: 'Number', trim: true }), /trim does not apply to the type Number/),
  declares(typed({ type: 'Number', maxLength: 3 }), /For its value, use max\./),
  declares(typed({ type: 'List', memberType: 'String', lowercase: true }), /put it in memberType/),
  declares(typed({ marshall: () => ({ S: '' }) }), /type: 'Custom'/),
  ['misspells the option of a decorator', decorated, SCHEMA, /Note\.until: there is no option "afterSecond"/],

  // Keys and attributes that are missing or contested
  declares({ attributes: { id: {} } }, /no hash key\. Add @hashKey/),
  declares(typed({ keyType: 'HASH' }), /2 hash keys \(id, x\).*Keep one/),
  declares({ attributes: { x: { keyType: 'RANGE' }, y: { keyType: 'RANGE' } } }, /2 range keys \(x, y\).*Keep one/),
  declares(typed({ attributeName: 'id' }), /another property is stored as "id"\. Map one of them/),

  // Changes that cannot be told from the work of the class's own code
  ...edits('edits a list that afterLoad changed', Sorted, letters, ({ x }) => x.push('c'), /afterLoad has changed its/),
  ...edits('edits a list with only a set', Hashed, letters, ({ x }) => x.pop(), ONLY_SET),
  ...edits('extends a copy of a list with only a set', Hashed, letters, (it) => (it.x = [...it.x, 'c']), ONLY_SET),
  ...edits('edits an object with only a set', Login, login, ({ x }) => (x.name = 'b'), ONLY_SET),
  ...edits('edits a list with only a get', Masked, letters, ({ x }) => x.push('c'), /it has a get and no set/),
  patches('appends to a list with only a set', Hashed, letters, { x: append('c') }, ONLY_SET),
  patches('removes a member of a list with only a set', Hashed, letters, { 'x[0]': remove() }, ONLY_SET),
  patches('patches a member of an object with only a set', Login, login, { 'x.name': 'b' }, ONLY_SET),
  ...edits(
    'removes one of two members that look alike',
    Pins,
    letters,
    ({ x }) => x.shift(),
    /not clear which are left/,
  ),
  ...edits(
    'edits copies of members that have a mask',
    Cards,
    cards,
    (it) => (it.x = it.x.map((card) => ({ ...card, uses: 0 }))),
    /Thing\.x\[0\]\.no: it is in a copy of a list member.*in place/,
  ),
  ...edits('gives a value to a setter that hashes', HashingSetter, S('a'), (it) => (it.x = 'b'), /its setter changes/),
  writes(
    'puts a built instance whose setter hashes',
    HashingSetter,
    S('a'),
    (type, key) => mapper.put(make(type, { ...key, x: 'b' })),
    /its setter changes a value.*Transform it with the option set/,
  ),
  patches('patches a setter that hashes', HashingSetter, S('a'), { x: 'b' }, /its setter changes/),
  patches('patches a getter with no setter', Getter, S('a'), { x: 'b' }, /^Thing\.x: .*getter/),

  // Writes that would not be what they seem
  ...edits('gives an array for an untyped set', Untyped, { SS: ['a'] }, (it) => (it.x = ['b']), ARRAY_FOR_SET),
  patches('patches an untyped set with an array', Untyped, { SS: ['a'] }, { x: ['b'] }, ARRAY_FOR_SET),
  writes(
    'gives a read instance as the changes of a patch',
    holding({ ...text, set: h }),
    S('h(a)'),
    async (type, key) => mapper.patch(type, key, await mapper.get(type, key)),
    /changes of a patch are a plain object.*Use update/,
  ),
  writes(
    'updates a read instance under another key',
    holding(text),
    S('a'),
    async (type, key) => mapper.update(Object.assign(await mapper.get(type, key), { id: 'other' })),
    /part of the table key/,
  ),
  writes(
    'asks for the PutItem of a read instance',
    holding(text),
    S('a'),
    async (type, key) => mapper.requests.put(await mapper.get(type, key)),
    /Use requests\.update, or pass overwrite/,
  ),
  ...Object.entries({ 'a version': { versionAttribute: true }, 'a readOnly value': { readOnly: true } }).map(
    ([name, declared]) =>
      writes(
        `gives request to a batch that must guard ${name}`,
        holding({ type: 'Number', ...declared }),
        N(0),
        (type, key) => mapper.batchPut([make(type, { ...key, x: 0 })], { request: (input) => input }),
        /option request cannot apply/,
      ),
  ),

  // Overrides that a call would bypass
  overrides('batchWrite', 'batchPut', [task()]),
  overrides('batchWrite', 'batchDelete', [task()]),
  overrides('createTable', 'ensureTableExists', Task),
  overrides('deleteTable', 'ensureTableNotExists', Task),

  // The results of an awaited batch
  ['iterates a batch that it has awaited', iterateAfterAwait, VALUE, /was awaited.*without awaiting it first/],
  ['iterates what a batch resolved to', async () => gather(await mapper.batchPut([task()])), VALUE, /was awaited/],

  // Stream records of a table with another name
  streams('dev_tasks'),
  streams('tasks-prod'),
  streams('dev_users', { tableNamePrefix: 'dev_' }),
];

it.each(REFUSALS)('refuses a program that %s', async (_, program, name, message) => {
  const error = await failure((async () => program())());
  expect({ name: error.name, message: error.message }).toEqual({ name, message: expect.stringMatching(message) });
});
