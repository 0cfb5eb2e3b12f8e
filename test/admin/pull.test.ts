import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DynamoDBDocumentClient } from '@aws-sdk/lib-dynamodb';
import { marshall } from '@aws-sdk/util-dynamodb';
import * as toolbox from 'dynamodb-toolbox';
import { Entity } from 'electrodb';
import ts from 'typescript';
import * as dynamapper from 'dynamapper';
import { planTables } from 'dynamapper/admin';
import { archived, clientFor } from '../support/archived';
import { binary, cli } from '../support/cli';
import { node, root, scratch, tsc } from '../support/compile';
import { gather, harness, make, needs, newClient, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';

const { defineModel, embed, NumberValue } = dynamapper;
const { mapper, raw, prefix } = harness();
const proxy = faultProxy();
const printed: string[] = [];

const keySchema = (names) => names.map((AttributeName, at) => ({ AttributeName, KeyType: at ? 'RANGE' : 'HASH' }));

async function createTable(name, keys, indexes: Record<string, string[]> = {}, types = {}) {
  const TableName = prefix + name;
  const attributes = [...new Set([...keys, ...Object.values(indexes).flat()])];
  const globals = Object.entries(indexes).map(([IndexName, each]) => ({
    IndexName,
    KeySchema: keySchema(each),
    Projection: { ProjectionType: 'ALL' },
  }));
  await raw.createTable({
    TableName,
    BillingMode: 'PAY_PER_REQUEST',
    KeySchema: keySchema(keys),
    AttributeDefinitions: attributes.map((AttributeName) => ({
      AttributeName,
      AttributeType: Object.hasOwn(types, AttributeName) ? types[AttributeName] : 'S',
    })),
    GlobalSecondaryIndexes: globals.length ? globals : undefined,
  });
  while ((await raw.describeTable({ TableName })).Table.TableStatus !== 'ACTIVE');
  return TableName;
}

const fill = (TableName, items) => Promise.all(items.map((item) => raw.putItem({ TableName, Item: marshall(item) })));
const itemsOf = async (name) => (await raw.scan({ TableName: prefix + name, ConsistentRead: true })).Items;

function classesIn(source, experimentalDecorators) {
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022, experimentalDecorators };
  const exported = {};
  new Function('exports', 'require', ts.transpileModule(source, { compilerOptions }).outputText)(
    exported,
    () => dynamapper,
  );
  const types = Object.entries<dynamapper.MappedClass<object>>(exported);
  return Object.fromEntries(types.filter(([, type]) => dynamapper.DynamoDbTable in type.prototype));
}

/** Pulls a table, and has the classes, under both kinds of decorator, read all its items and save them unchanged. A put may add the attributes in `gained`. */
async function pulled(name, gained: string[] = []) {
  const { code, stdout: source, stderr } = await cli(root, prefix, 'pull', '--table', name);
  expect({ code, stderr }).toMatchObject({ code: 0 });
  printed.push(source);
  const without = (item) => Object.fromEntries(Object.entries(item).filter(([each]) => !gained.includes(each)));
  const stored = async () => (await itemsOf(name)).map(without);
  const before = await stored();
  const counts = {};
  let classes;
  for (const isExperimental of [true, false]) {
    classes = classesIn(source, isExperimental);
    const read = new Set();
    for (const [label, type] of Object.entries<dynamapper.MappedClass<object>>(classes)) {
      const instances = await gather(mapper.scan(type));
      counts[label] = instances.length;
      for (const instance of instances) read.add(JSON.stringify(mapper.requests.get(instance).Key));
      for (const instance of instances) expect(await mapper.get(type, { ...instance })).toEqual(instance);
      for (const call of ['update', 'put']) {
        await Promise.all(instances.map((instance) => mapper[call](instance)));
        expect(await stored()).toEqual(before);
      }
    }
    expect(read.size).toBe(before.length);
  }
  return { source, stderr, classes, counts, plan: () => planTables(mapper, Object.values(classes)) };
}

describe('a table that a library wrote', () => {
  it('ElectroDB: finds its entities and templates, and makes items that ElectroDB reads', async () => {
    const table = await createTable('electro', ['pk', 'sk'], { 'gsi1pk-gsi1sk-index': ['gsi1pk', 'gsi1sk'] });
    const text = { type: 'string' } as const;
    const tasks = new Entity(
      {
        model: { service: 'app', entity: 'task', version: '1' },
        attributes: {
          project: text,
          number: { type: 'number' },
          owner: text,
          status: text,
          tags: { type: 'set', items: 'string' },
          notes: { type: 'list', items: { type: 'map', properties: { text, done: { type: 'boolean' } } } },
        },
        indexes: {
          primary: { pk: { field: 'pk', composite: ['project'] }, sk: { field: 'sk', composite: ['number'] } },
          byOwner: {
            index: 'gsi1pk-gsi1sk-index',
            collection: 'work',
            pk: { field: 'gsi1pk', composite: ['owner'] },
            sk: { field: 'gsi1sk', composite: ['status', 'number'] },
          },
        },
      },
      { client: raw, table },
    );
    const projects = new Entity(
      {
        model: { service: 'app', entity: 'project', version: '1' },
        attributes: { project: text, size: { type: 'number' } },
        indexes: { primary: { pk: { field: 'pk', composite: ['project'] }, sk: { field: 'sk', composite: [] } } },
      },
      { client: raw, table },
    );
    await projects.put({ project: 'Apollo', size: 1 }).go();
    await tasks.put({ project: 'Apollo', number: 1, owner: 'U1', status: 'Open', tags: ['a'] }).go();
    await tasks.put({ project: 'Zeus', number: 12, owner: 'U2', status: 'Done', notes: [{ text: 'x' }] }).go();

    const { source, classes, counts, plan } = await pulled('electro');
    expect(counts).toEqual({ Project: 1, Task: 2 });
    expect(source).toContain("'$task_1#number_{number}', casing: 'lower', escape: false, encodeNumbers: false");
    expect(source).toContain("template: '$project_1' }");
    expect(source).toContain('tags?: Set<string>');
    expect(source).toContain('notes?: TaskNote[]');
    expect(await plan()).toEqual([]);

    const values = { project: 'Hera', number: 7, owner: 'U3', status: 'Open' };
    await mapper.create(classes.Task, values);
    expect((await tasks.query.byOwner({ owner: 'U3' }).go()).data).toEqual([values]);
    expect((await tasks.get(values).go()).data).toEqual(values);
  });

  it('DynamoDB-Toolbox: finds its entities, and a part that only a key holds', async () => {
    const { Table, Entity, item, string, number, map, set, prefix: prefixed, PutItemCommand, GetItemCommand } = toolbox;
    const table = new Table({
      name: await createTable('toolbox', ['PK', 'SK']),
      partitionKey: { name: 'PK', type: 'string' },
      sortKey: { name: 'SK', type: 'string' },
      documentClient: DynamoDBDocumentClient.from(newClient()),
    });
    const orders = new Entity({
      name: 'Order',
      table,
      schema: item({
        customerId: string().key(),
        orderId: number().key(),
        address: map({ city: string(), zip: string().optional() }),
        sizes: set(number()).optional(),
      }),
      computeKey: ({ customerId, orderId }) => ({ PK: `CUSTOMER#${customerId}`, SK: `ORDER#${orderId}` }),
    });
    const customers = new Entity({
      name: 'Customer',
      table,
      schema: item({
        id: string().key().savedAs('PK').transform(prefixed('CUSTOMER')),
        part: string().key().savedAs('SK').default('PROFILE'),
      }),
    });
    for (const n of [1, 2]) {
      const address = n === 1 ? { city: 'Oslo' } : { city: 'Rome', zip: '00100' };
      const order = { customerId: `c${n}`, orderId: n, address, sizes: new Set([n]) };
      await orders.build(PutItemCommand).item(order).send();
      await customers
        .build(PutItemCommand)
        .item({ id: `c${n}` })
        .send();
    }

    const { source, classes, counts } = await pulled('toolbox');
    expect(counts).toEqual({ Customer: 2, Order: 2 });
    expect(source).toContain("template: 'ORDER#{orderId}', escape: false, encodeNumbers: false");
    expect(await mapper.get(classes.Customer, { customerId: 'c1' })).toMatchObject({ customerId: 'c1' });
    expect(source).toMatch(/class OrderAddress {[^]*zip\?: string/);

    const key = { customerId: 'c3', orderId: 30 };
    await mapper.create(classes.Order, {
      ...key,
      address: { city: 'Bern' },
      sizes: new Set([1]),
      _ct: new Date(),
      _md: new Date(),
    });
    expect((await orders.build(GetItemCommand).key(key).send()).Item).toMatchObject(key);
  });

  it('the archived mapper: keeps its NULL for empty values, its dates and its version', async () => {
    class Post {}
    const schema = {
      id: { type: 'String', keyType: 'HASH' },
      createdAt: { type: 'Date', keyType: 'RANGE' },
      version: { type: 'Number', versionAttribute: true },
      title: { type: 'String' },
      tags: { type: 'Set', memberType: 'String' },
      body: { type: 'Binary' },
      author: { type: 'Document', members: { name: { type: 'String' } } },
      pair: { type: 'Tuple', members: [{ type: 'String' }, { type: 'Number' }] },
    };
    Object.assign(Post.prototype, { [archived.DynamoDbTable]: 'posts', [archived.DynamoDbSchema]: schema });
    await createTable('posts', ['id', 'createdAt'], {}, { createdAt: 'N' });
    const old = new archived.DataMapper({ client: clientFor(archived), tableNamePrefix: prefix });
    const createdAt = new Date('2020-01-02T03:04:05Z');
    const full = { title: 'A', tags: new Set(['x']), body: Buffer.from('b'), author: { name: 'n' }, pair: ['a', 1] };
    await old.put(make(Post, { id: '1', createdAt, ...full }));
    await old.put(make(Post, { id: '2', createdAt, title: '', tags: new Set(), author: { name: '' } }));

    const { source, classes } = await pulled('posts');
    expect(source).toContain('title!: string | null');
    expect(source).toContain('use @versionAttribute()');
    expect(await mapper.get(classes.Post, { id: '1', createdAt })).toEqual({ id: '1', createdAt, version: 0, ...full });
  });

  needs('TTL')(
    'dynamapper: finds encoded keys, the TTL and narrow indexes, and keeps a sparse index sparse',
    async () => {
      const hashKey = { name: 'pk', template: 'building#{buildingId}' };
      const Wall = defineModel(class {} as dynamapper.MappedClass<{ width }>, { attributes: { width: {} } });
      const Room = defineModel(class {} as dynamapper.MappedClass<Record<string, unknown>>, {
        table: 'buildings',
        entity: 'Room',
        hashKey,
        rangeKey: { name: 'sk', template: 'room#{floor}#{id}' },
        upgrades: [(item) => item],
        indexes: {
          free: { hashKey: { name: 'gsi1pk', template: 'free#{use}' }, when: (room) => !room.booked },
          byUse: { hashKey: 'use', rangeKey: { name: 'gsi2sk', template: '{builtAt}#{id}' }, projection: ['booked'] },
          byArea: { type: 'local', rangeKey: 'area', projection: 'keys' },
          inverted: { hashKey: 'sk', rangeKey: 'pk' },
          byEntity: { hashKey: '_entity' },
        },
        attributes: {
          buildingId: {},
          floor: { type: 'Number' },
          id: {},
          use: {},
          booked: {},
          area: { type: 'Decimal' },
          serial: { type: 'BigInt' },
          builtAt: { type: 'Date', format: 'millis' },
          expires: { ttl: {} },
          walls: { type: 'List', memberType: embed(Wall) },
        },
      });
      await mapper.ensureTableExists(Room);
      for (const n of [-1, 2, 30]) {
        await mapper.create(Room, {
          buildingId: `B#${n}`,
          floor: n,
          id: `r%${n}`,
          use: n > 0 ? 'lab' : 'store',
          booked: n === 2,
          area: new NumberValue(`${n}.12345678901234567890123`),
          serial: 2n ** 70n,
          builtAt: new Date(1.6e12 + n),
          expires: new Date('2099-01-01'),
          walls: [{ width: n }],
        });
      }

      const { source, plan } = await pulled('buildings');
      expect(source).toContain("{ name: 'sk', template: 'room#{floor}#{id}' }");
      expect(source).toContain("{ name: 'gsi2sk', template: '{builtAt}#{id}' }");
      expect(source).toContain('gsi1pk is a plain property. It fits free#{use}');
      expect(source).toContain('@ttl() expires!: Date');
      expect(source).toContain('serial!: bigint');
      expect(source).toContain('area!: NumberValue');
      expect(source).toContain('_schema!: number');
      expect(await plan()).toEqual([]);
    },
  );

  needs('transactions')('dynamapper: warns of unique values', async () => {
    const User = defineModel(class {} as dynamapper.MappedClass<{ id; email }>, {
      table: 'members',
      attributes: { id: { keyType: 'HASH' }, email: { unique: true } },
    });
    await mapper.ensureTableExists(User);
    await mapper.create(User, { id: '1', email: 'one@example.com' });
    expect((await pulled('members')).stderr).toContain('Declare those as unique before you write');
  });
});

describe('telling entities apart', () => {
  const users = range(3).map((n) => ({ PK: `USER#u${n}`, SK: 'PROFILE', userId: `u${n}`, total: 'none' }));
  const orders = range(4).map((n) => ({ PK: `USER#u${n}`, SK: `ORDER#${n}`, userId: `u${n}`, no: n, total: n + 9 }));

  it('goes by an attribute such as type', async () => {
    const items = [
      ...users.map((each) => ({ ...each, type: 'user' })),
      ...orders.map((each) => ({ ...each, type: 'order' })),
    ];
    await fill(await createTable('typed', ['PK', 'SK']), items);
    const { source, counts } = await pulled('typed');
    expect(counts).toEqual({ User: 3, Order: 4 });
    expect(source).toContain('Guess: type names the entity');
  });

  it('leaves type a property where it sets nothing apart', async () => {
    const items = range(6).map((n) => ({ id: `${n}`, ownerId: `${n}`, type: n % 2 ? 'cat' : 'dog' }));
    await fill(await createTable('pets', ['id']), items);
    const { source, counts } = await pulled('pets');
    expect(counts).toEqual({ Pet: 6 });
    expect(source).toContain("hashKey: 'id'");
  });

  it('goes by the patterns of keys', async () => {
    await fill(await createTable('patterns', ['PK', 'SK']), [...users, ...orders]);
    const { source, counts } = await pulled('patterns');
    expect(counts).toEqual({ Profile: 3, Order: 4 });
    expect(source).toContain("template: 'USER#{userId}'");
  });

  it('prints one class for all items where no template sets some apart', async () => {
    const logs = range(2).map((n) => ({ PK: `${n}`, SK: `${n}0` }));
    await fill(await createTable('things', ['PK', 'SK']), [...users, ...orders, ...logs]);
    const { source, counts } = await pulled('things');
    expect(counts).toEqual({ Profile: 3, Order: 4, AnyThing: 9 });
    expect(source).toContain('nor a template sets 2 sampled items apart');
  });

  it('takes no value that the sampled keys share for the text of a template', async () => {
    const items = range(3).map((n) => ({ pk: 'ORG#acme', sk: `DAY#2026-01-02#${n}`, gsi1pk: `ORG#acme#${n}`, n }));
    await fill(await createTable('days', ['pk', 'sk'], { gsi1: ['gsi1pk'] }), items);
    const { source } = await pulled('days');
    expect(source).toContain("template: 'ORG#{orgId}'");
    expect(source).toContain("template: 'DAY#{date}#{n}', dateFormat: 'YYYY-MM-DD'");
    expect(source).toContain("template: 'ORG#{orgId}#{n}'");
  });
});

describe('a table whose ids are only in its keys', () => {
  const KEYS = ['PK', 'SK', 'GSI1-PK', 'GSI1-SK', 'GSI2-PK', 'GSI2-SK'];
  const INDEXES = { GSI1: KEYS.slice(2, 4), GSI2: KEYS.slice(4) };
  const row = (EntityType, keys, rest = {}) => ({
    EntityType,
    ...Object.fromEntries(keys.map((key, at) => [KEYS[at], key]).filter(([, key]) => key)),
    ...rest,
  });
  const [monday, tuesday] = ['2025-03-03T09:15:00', '2025-03-04T17:40:30'];
  // A member, a book, a depot and a loan all have the id 17. There is one loan, and one holding is in no index.
  const library = [
    row('member', ['m#17', 'm#17'], { Name: 'Ada' }),
    row('member', ['m#18', 'm#18'], { Name: 'Bo' }),
    row('book', ['b#17', 'b#17'], { Title: 'Tides' }),
    row('depot', ['d#17', 'd#17']),
    row('depotBook', ['b#17', 'd#17', '', '', 'd#17', 'b#17'], { Copies: '3' }),
    row('depotBook', ['b#40', 'd#17', '', '', 'd#17', 'b#40'], { Copies: '5' }),
    row('depotBook', ['b#40', "d#o'k"], { Copies: '5' }),
    row('loan', ['l#17', 'm#17'], { Date: monday }),
    row('loanLine', ['l#17', 'b#17', 'b#17', monday, 'm#17', `b#${monday}`]),
    row('loanLine', ['l#17', 'b#40', 'b#40', tuesday, 'm#17', `b#${tuesday}`]),
    row('fine', ['l#17', 'f#90', 'f#90', 'f#90', 'm#17', tuesday], { Date: tuesday }),
    row('parcel', ['l#17', 'pa#61', 'pa#61', 'pa#61', 'd#17', 'pa#61']),
    row('parcelLine', ['l#17', 'pal#5', 'pa#61', 'b#40']),
  ];
  const gained = ['memberId', 'date', 'depotId', 'parcelId', 'bookId'];
  let found;
  beforeAll(async () => {
    await fill(await createTable('library', KEYS.slice(0, 2), INDEXES), library);
    found = await pulled('library', gained);
  });

  it('gives each entity a class with templates for all its keys', async () => {
    const counts = { Book: 1, Depot: 1, DepotBook: 3, Fine: 1, Loan: 1, LoanLine: 2, Member: 2, Parcel: 1 };
    expect(found.counts).toEqual({ ...counts, ParcelLine: 1 });
    expect(found.source).not.toContain('plain property');
    expect(await found.plan()).toEqual([]);
  });

  it('queries by properties', async () => {
    const { Loan, LoanLine, Fine, DepotBook, Parcel, ParcelLine } = found.classes;
    const query = (type, key, indexName?) => gather(mapper.query(type, key, { indexName }));
    const date = dynamapper.between(new Date('2025-03-04'), new Date('2025-03-05'));
    expect(await query([Loan, LoanLine, Fine], { loanId: '17' })).toHaveLength(4);
    expect(await query(LoanLine, { memberId: '17', date }, 'GSI2')).toEqual([
      { loanId: '17', bookId: '40', memberId: '17', date: new Date(`${tuesday}Z`) },
    ]);
    expect(await query(LoanLine, { bookId: '17', date }, 'GSI1')).toEqual([]);
    expect(await query(Fine, { memberId: '17', Date: tuesday }, 'GSI2')).toHaveLength(1);
    expect(await query(DepotBook, { depotId: '17' }, 'GSI2')).toHaveLength(2);
    expect(await query([Parcel, ParcelLine], { parcelId: '61' }, 'GSI1')).toHaveLength(2);
  });

  it('describes no collision', async () => {
    const file = join(scratch(), 'library.ts');
    writeFileSync(file, found.source);
    const { stdout } = await cli(root, prefix, 'tables', 'describe', '--models', file);
    expect(stdout).toContain('partition key only');
    expect(stdout).not.toContain('**whole key**');
  });

  it('gives a new item the keys of its siblings, and names its ids the same in the next pull', async () => {
    const { LoanLine, DepotBook } = found.classes;
    await mapper.create(LoanLine, { loanId: '1', bookId: '2', memberId: '3', date: new Date(`${monday}Z`) });
    await mapper.create(DepotBook, { bookId: '2', depotId: '4', Copies: '1' });
    const items = await itemsOf('library');
    for (const item of [
      row('loanLine', ['l#1', 'b#2', 'b#2', monday, 'm#3', `b#${monday}`]),
      row('depotBook', ['b#2', 'd#4', '', '', 'd#4', 'b#2']),
    ])
      expect(items).toContainEqual(expect.objectContaining(marshall(item)));
    const templatesIn = ({ source }) => source.match(/template: '.*?'/g);
    expect(templatesIn(await pulled('library', gained))).toEqual(templatesIn(found));
  });

  it('tells classes by their labels where no attribute names the entity', async () => {
    const items = range(6).flatMap((n) => [
      { PK: `USER#${n}`, SK: `#PROFILE#${n}` },
      { PK: `USER#${n}`, SK: `USER#${n + 1}` },
      { PK: `USER#${n}`, SK: `ORDER#${n + 10}` },
      { PK: `USER#${n}`, SK: `ORDER#${n + 10}#LINE#a-${n + 20}` },
    ]);
    await fill(await createTable('labels', ['PK', 'SK']), items);
    const { source, counts } = await pulled('labels');
    expect(counts).toEqual({ Profile: 6, User: 6, Order: 6, Line: 6 });
    for (const template of ['#PROFILE#{userId}', 'USER#{userId2}', 'ORDER#{orderId}#LINE#{lineId}'])
      expect(source).toContain(`template: '${template}'`);
  });
});

describe('odd tables', () => {
  it('keeps names and values as data', async () => {
    const odd = ["*/ throw 1; /*", "a'\n\r\u2028throw 2//\\", '${x}`', '\x1b[2J\u202e', '@ts-expect-error', '{id}', '1st', 'a.b', 'a-b', 'a b', 'aB', '名前', '😀']; // prettier-ignore
    const words = 'constructor toString toJSON hasOwnProperty prototype then class static get set declare readonly accessor async new this table version'; // prettier-ignore
    const values = Object.fromEntries([...odd, ...words.split(' ')].map((name) => [name, { S: name }]));
    const TableName = await createTable('9.odd-table', ['constructor', odd[1]], { constructor: ['a.b'] });
    const entities = [...odd, '__proto__', 'Date', 'date', 'Strict', 'table', 'Object', 'class', `${'x '.repeat(70)}@ts-ignore`]; // prettier-ignore
    for (const [at, S] of entities.entries()) {
      const rest = at ? {} : { ...values, nested: { M: values } };
      const Item = {
        ...rest,
        constructor: { S: `${at}` },
        [odd[1]]: { S: `${S}#${at}` },
        _et: { S },
        __edb_v__: { S },
      };
      await raw.putItem({ TableName, Item });
    }
    const { source, counts } = await pulled('9.odd-table');
    expect(Object.values(counts)).toEqual(entities.map(() => 1));
    expect(source).not.toMatch(/(?!\n)[\p{C}\u2028]/u);
  });

  it('gives every stored form a type that keeps it', async () => {
    const TableName = await createTable('forms', ['id'], { unused: ['rank'] }, { id: 'B', rank: 'N' });
    const long = '12345678901234567890123';
    for (const n of range(6)) {
      const Item = {
        id: { B: Buffer.from([n]) },
        mixed: n % 2 ? { S: 'a' } : { N: long },
        nothing: { NULL: true },
        at: { S: `2026-01-0${n + 1}T00:00:00.000Z` },
        notAt: { S: n ? '2026-01-01T00:00:00.000Z' : '2026-02-30T00:00:00.000Z' },
        bigs: { NS: [long] },
        decimals: { NS: [`0.${long}`] },
        blobs: { BS: [Buffer.from('a')] },
        empty: { M: { list: { L: [] }, map: { M: {} } } },
        scores: { M: { [`user${n}`]: { M: { points: { N: `${n}` } } } } },
        grid: { L: [{ L: [{ N: '1' }, { NULL: true }] }] },
        maybe: n ? { M: { dates: { L: [{ S: '2026-01-01T00:00:00.000Z' }] } } } : { NULL: true },
        'odd name': { L: [{ M: { a: { BOOL: true } } }, { NULL: true }] },
        ...(n < 3 && { _schema: { N: `${n}` } }),
      };
      await raw.putItem({ TableName, Item });
    }
    const { source, plan } = await pulled('forms');
    const declarations = [
      'mixed!: unknown',
      ' at!: Date',
      'notAt!: string',
      'bigs!: Set<bigint>',
      'decimals!: NumberValueSet',
      'blobs!: BinarySet',
      'scores!: Record<string, FormScore>',
      'grid!: (number | null)[][]',
      'maybe!: FormMaybe | null',
      '_schema?: number',
      'rank?: number',
    ];
    for (const declaration of declarations) expect(source).toContain(declaration);
    expect(await plan()).toEqual([]);
  });

  it('prints the keys and indexes of an empty table', async () => {
    await createTable('empty', ['pk', 'n'], { byTag: ['tag', 'n'] }, { n: 'N' });
    const { source, stderr, plan } = await pulled('empty');
    expect(stderr).toBe('The table is empty, so only the keys are known.\n');
    expect(source).toContain('n!: number');
    expect(await plan()).toEqual([]);
  });
});

describe('what it sends', () => {
  const through = (...args) =>
    node([binary, 'pull', '--table', 'rows', '--prefix', prefix, '--endpoint', proxy.url(), ...args]);
  const deny = (denied) => void (proxy.fault = (operation) => (operation === denied ? 'deny' : undefined));
  beforeAll(async () =>
    fill(
      await createTable('rows', ['id']),
      range(200).map((n) => ({ id: `${n}`, n })),
    ),
  );
  beforeEach(() => {
    deny('nothing');
    proxy.log.length = 0;
  });

  it('only reads, and no more than --sample items, from several segments', async () => {
    const { stdout } = await through('--sample', '40');
    expect(stdout).toContain('from 40 sampled items, and other items may differ');
    const operations = new Set(proxy.log.map(({ operation }) => operation));
    expect(operations).toEqual(new Set(['DescribeTable', 'DescribeTimeToLive', 'DescribeContinuousBackups', 'Scan']));
    const scans = proxy.log.filter(({ operation }) => operation === 'Scan');
    expect(new Set(scans.map(({ input }) => input.Segment)).size).toBe(16);
  });

  it.each(['Scan', 'DescribeTimeToLive'])('prints what it can without the permission for %s', async (operation) => {
    deny(operation);
    const { code, stdout, stderr } = await through();
    expect(code).toBe(0);
    expect(stderr).toContain(`dynamodb:${operation} is denied`);
    expect(stdout).toContain(`// Warning: dynamodb:${operation} is denied`);
    expect(stdout).toContain('export class Row');
  });

  it('prints nothing if the table cannot be described, is missing, or the sample is no count', async () => {
    const failed = (code, text) => ({ code, stdout: '', stderr: expect.stringContaining(text) });
    expect(await through('--table', 'missing')).toEqual(failed(1, 'There is no table'));
    expect(await through('--sample', '0')).toEqual(failed(2, 'at least 1'));
    expect(await through('--sample', '100001')).toEqual(failed(2, 'at most 100000'));
    deny('DescribeTable');
    expect(await through()).toEqual(failed(1, 'AccessDenied'));
  });
});

it.each([
  { experimentalDecorators: true, emitDecoratorMetadata: true, isolatedModules: true },
  { experimentalDecorators: false, exactOptionalPropertyTypes: true, noUnusedLocals: true },
])('all that was printed above compiles under tsc --strict with %j', async (options) => {
  expect(printed).not.toEqual([]);
  const folder = scratch();
  const files = printed.map((_, at) => join(folder, `pulled-${at}.ts`));
  files.forEach((file, at) => writeFileSync(file, printed[at]));
  expect(await tsc(files, options)).toBe('');
});
