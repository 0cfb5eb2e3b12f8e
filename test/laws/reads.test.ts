import { inspect } from 'node:util';
import { BatchIncompleteError, DataMapper, defineModel, embed, greaterThan, not, or } from 'dynamapper';
import { daxStandIn } from '../support/dax-stand-in';
import { failure, gather, harness, itTransacts, make, newId, range } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';

const { mapper, mapperWith, raw, operations, sent, stored, store } = harness();
const proxy = faultProxy();

const model = (table, definition) => defineModel(class Row {}, { table, ...definition });
const numbers = (items) => items.map(({ n }) => n);
const sorted = (items, property) => items.map((item) => item[property]).sort();

/** A mapper whose role may not make some calls. */
function denying(...denied) {
  proxy.fault = (operation) => (denied.includes(operation) ? 'deny' : undefined);
  return mapperWith({ client: proxy.client() });
}
const PERMISSIONS = [
  ['can', () => mapperWith()],
  ['cannot', () => denying('DescribeTable')],
] as const;

async function pageThrough(pageAt) {
  const items = [];
  let cursor;
  do {
    const page = await pageAt(cursor).page();
    items.push(...page.items);
    cursor = page.cursor;
  } while (cursor);
  return items;
}

describe('a class that leaves the sort key of its table unmarked', () => {
  const attributes = { g: { keyType: 'HASH' }, n: { type: 'Number' }, tag: {}, text: {} };
  const indexes = { byTag: { hashKey: 'tag', projection: 'keys' } };
  const Full = model('unmarked', { rangeKey: 'n', indexes, attributes });
  const Half = model('unmarked', { indexes, attributes });
  beforeAll(async () => {
    await mapper.createTable(Full);
    await mapper.batchPut(range(5).map((n) => make(Full, { g: 'g', n, tag: 't', text: `t${n}` })));
  });
  const texts = range(5).map((n) => `t${n}`);

  it('gets every page of a query, and counts them', async () => {
    expect(numbers(await mapperWith().query(Half, { g: 'g' }, { pageSize: 2 }).toArray())).toEqual(range(5));
    expect(await mapperWith().count(Half, { g: 'g' }, { pageSize: 2 })).toBe(5);
  });

  it.each([
    [{}],
    [{ projection: ['text'] }],
    [{ filter: { text: greaterThan('a') } }],
    [{ filter: { text: greaterThan('a') }, projection: ['text'] }],
  ])('is paged by cursor, from one mapper to another, with %j', async (options) => {
    const paging = (cursor) => ({ ...options, limit: 2, cursor });
    for (const read of [
      (cursor) => denying('DescribeTable').query(Half, { g: 'g' }, paging(cursor)),
      (cursor) => mapperWith().scan(Half, paging(cursor)),
      (cursor) => mapperWith().parallelScan(Half, 3, paging(cursor)),
    ])
      expect((await pageThrough(read)).map(({ text }) => text)).toEqual(texts);
  });

  it('resumes in the middle of its only page, and goes back', async () => {
    const iterator = mapperWith().query(Half, { g: 'g' });
    await iterator.next();
    await iterator.next();
    expect(iterator.lastEvaluatedKey).toEqual({ g: 'g', n: 1 });
    for (const start of [{ startKey: iterator.lastEvaluatedKey }, { cursor: iterator.cursor }])
      expect(numbers(await mapperWith().query(Half, { g: 'g' }, start).toArray())).toEqual([2, 3, 4]);
    const { previousCursor } = await mapperWith().query(Half, { g: 'g' }, { cursor: iterator.cursor }).page();
    expect(numbers((await mapperWith().query(Half, { g: 'g' }, { cursor: previousCursor }).page()).items)).toEqual([
      0, 1,
    ]);
  });

  it('refuses a start key of a query that lacks the sort key', async () => {
    await expect(
      mapperWith()
        .query(Half, { g: 'g' }, { startKey: { g: 'g' } })
        .toArray(),
    ).rejects.toThrow(/Row\.n: it is missing from the start key/);
  });

  it('resumes a scan whose only page did not show the sort key', async () => {
    const table = newId();
    const [Sparse, Unmarked] = [model(table, { rangeKey: 'n', attributes }), model(table, { attributes })];
    await mapper.createTable(Sparse);
    await mapper.batchPut(range(4).map((n) => make(Sparse, { g: `g${n}`, n })));
    const iterator = mapperWith().scan(Unmarked);
    const { value } = await iterator.next();
    const rest = await mapperWith().scan(Unmarked, { cursor: iterator.cursor }).toArray();
    expect(sorted([value, ...rest], 'n')).toEqual(range(4));
  });

  it.each(PERMISSIONS)(
    'pages and hydrates no item twice on an index, where the table %s be described',
    async (can, using) => {
      const options = { indexName: 'byTag', limit: 2, hydrate: can === 'can' };
      const items = await pageThrough((cursor) => using().query(Half, { tag: 't' }, { ...options, cursor }));
      expect(sorted(items, 'n')).toEqual(range(5));
      if (options.hydrate) expect(sorted(items, 'text')).toEqual(texts);
    },
  );

  it('still reads a table that has no sort key with one request', async () => {
    const Single = model(newId(), { attributes });
    await mapper.createTable(Single);
    await mapper.create(Single, { g: 'g' });
    operations();
    expect(await mapperWith().query(Single, { g: 'g' }, { pageSize: 1 }).toArray()).toHaveLength(1);
    expect(operations()).toEqual(['Query']);
  });
});

describe.each(PERMISSIONS)(
  'an index that is narrower than its class says, where the table %s be described',
  (can, using) => {
    const attributes = { id: { keyType: 'HASH' }, tag: {}, note: {}, n: { type: 'Number' } };
    async function narrow(declared, more = {}) {
      const table = newId();
      const indexed = (index) => ({ indexes: { byTag: { hashKey: 'tag', ...index } }, attributes });
      await mapper.createTable(model(table, indexed({ projection: 'keys' })));
      const type = model(table, { ...indexed(declared), ...more });
      await mapper.create(type, { id: 'a', tag: 't', note: 'kept' });
      return type;
    }
    const byTag = { indexName: 'byTag' };

    it.each([[{}], [{ projection: 'all' }], [{ projection: ['note', 'n'] }]])(
      'gives hits that erase nothing, declared as %j',
      async (declared) => {
        const [type, reader] = [await narrow(declared), using()];
        const hit = await reader.query(type, { tag: 't' }, byTag).first();
        await expect(reader.put(hit)).rejects.toThrow(/would erase/);
        expect(await reader.update(Object.assign(hit, { n: 1 }))).toMatchObject({ note: 'kept', n: 1 });
        expect(await reader.query(type, { tag: 't' }, { ...byTag, hydrate: true }).first()).toMatchObject({
          note: 'kept',
        });
      },
    );

    it("gives an entity's rows, and only those, though the index lacks the entity", async () => {
      const [type, reader] = [await narrow({ projection: 'keys' }, { entity: 'Ours' }), using()];
      await store(type, { id: { S: 'b' }, tag: { S: 't' }, _entity: { S: 'Theirs' } });
      for (const options of [byTag, { ...byTag, projection: ['id'] }, { ...byTag, hydrate: true }])
        expect(sorted(await reader.query(type, { tag: 't' }, options).toArray(), 'id')).toEqual(['a']);
      expect(await reader.count(type, { tag: 't' }, byTag)).toBe(1);
      expect(await reader.scan(type, byTag).deleteAll()).toEqual({ deleted: 1, skipped: 0 });
    });

    it('hides expired items, though the index lacks the TTL', async () => {
      const until = { type: 'Number', ttl: { hideExpired: true } };
      const [type, reader] = [await narrow({}, { attributes: { ...attributes, until } }), using()];
      await mapper.create(type, { id: 'old', tag: 't', until: Math.floor(Date.now() / 1000) - 60 });
      expect(sorted(await reader.query(type, { tag: 't' }, byTag).toArray(), 'id')).toEqual(['a']);
      expect(await reader.count(type, { tag: 't' }, byTag)).toBe(1);
      expect(await reader.count(type, { tag: 't' }, { ...byTag, hideExpired: false })).toBe(2);
    });

    it('asks for the description once', async () => {
      const [type, reader] = [await narrow({}), using()];
      operations();
      await Promise.all(range(3).map(() => reader.query(type, { tag: 't' }, byTag).toArray()));
      await reader.scan(type, byTag).toArray();
      expect((can === 'can' ? sent : proxy.log).filter(({ operation }) => operation === 'DescribeTable')).toHaveLength(
        1,
      );
    });
  },
);

it('projects, versions and puts the hits of a whole index where the table cannot be described', async () => {
  const type = model(newId(), {
    entity: 'Whole',
    indexes: { byTag: { hashKey: 'tag' } },
    attributes: { id: { keyType: 'HASH' }, tag: {}, doc: {}, v: { versionAttribute: true } },
  });
  await mapper.createTable(type);
  await mapper.create(type, { id: 'a', tag: 't', doc: { list: [1, 2, 3], other: 1 } });
  const reader = denying('DescribeTable');
  const first = (using, projection?) => using.query(type, { tag: 't' }, { indexName: 'byTag', projection }).first();
  const projection = ['doc.list[2]', 'doc.list[0]', 'doc.none'];
  const part = await first(reader, projection);
  expect([part, await first(mapper, projection)]).toEqual(range(2).map(() => ({ doc: { list: [1, 3] } })));
  expect(await reader.put(await first(reader))).toMatchObject({ v: 1 });
  await expect(reader.update(Object.assign(part, { tag: 'u' }))).rejects.toMatchObject({ reason: 'version' });
  expect(proxy.log.map(({ operation }) => operation)).not.toContain('BatchGetItem');
});

it('describes a table again after a read of its index was refused', async () => {
  const table = newId();
  const attributes = { id: { keyType: 'HASH' }, tag: {}, note: {} };
  const [Wide, Narrow] = ['all', 'keys'].map((projection) =>
    model(table, { attributes, indexes: { byTag: { hashKey: 'tag', projection } } }),
  );
  const reader = mapperWith();
  const first = () => reader.scan(Wide, { indexName: 'byTag' }).first();
  await reader.createTable(Wide);
  await mapper.deleteTable(Wide);
  await failure(first());
  await mapper.createTable(Narrow);
  await mapper.create(Narrow, { id: 'a', tag: 't', note: 'kept' });
  expect((await reader.update(await first())).note).toBe('kept');
});

it('stops waiting for a description when its read is aborted', async () => {
  const type = model('unanswered', {
    indexes: { byTag: { hashKey: 'tag' } },
    attributes: { id: { keyType: 'HASH' }, tag: {} },
  });
  const controller = new AbortController();
  const send = () => new Promise(() => setImmediate(() => controller.abort(new Error('enough'))));
  const read = new DataMapper({ client: { send } }).scan(type, { indexName: 'byTag', abortSignal: controller.signal });
  await expect(read.toArray()).rejects.toThrow('enough');
});

describe('two entities that share a key template, on a keys-only index', () => {
  const pets = async () => {
    const table = newId();
    const layout = {
      hashKey: { name: 'pk', template: 'pet#{id}' },
      indexes: { byOwner: { hashKey: 'owner', projection: 'keys' } },
      attributes: { id: {}, owner: {}, name: {} },
    };
    const [Cat, Dog] = ['Cat', 'Dog'].map((entity) => model(table, { ...layout, entity }));
    await mapper.createTable([Cat, Dog]);
    await mapper.batchPut(range(6).map((n) => make(n % 2 ? Dog : Cat, { id: `${n}`, owner: 'ann', name: `n${n}` })));
    return [Cat, Dog];
  };
  const [ann, byOwner] = [{ owner: 'ann' }, { indexName: 'byOwner' }];

  it('are told apart by reads, counts and writes', async () => {
    const [Cat, Dog] = await pets();
    expect(
      sorted(await pageThrough((cursor) => mapper.query(Dog, ann, { ...byOwner, limit: 2, cursor })), 'id'),
    ).toEqual(['1', '3', '5']);
    expect(await mapper.count(Cat, ann, byOwner)).toBe(3);
    for (const hydrate of [false, true]) {
      const { cats, dogs } = await mapper.collection({ cats: Cat, dogs: Dog }, ann, { ...byOwner, hydrate });
      expect([sorted(cats, 'id').join(), sorted(dogs, 'id').join()]).toEqual(['0,2,4', '1,3,5']);
    }
    expect(await mapper.query(Cat, ann, byOwner).patchAll({ name: 'x' })).toEqual({ patched: 3, skipped: 0 });
    expect(await mapper.query(Dog, ann, byOwner).deleteAll()).toEqual({ deleted: 3, skipped: 0 });
  });

  it('cost one batch get for a page, hydrated or not', async () => {
    const [Cat] = await pets();
    await mapper.count(Cat, ann, byOwner);
    for (const hydrate of [false, true]) {
      operations();
      await mapper.query(Cat, ann, { ...byOwner, hydrate }).toArray();
      expect(operations()).toEqual(['Query', 'BatchGetItem']);
    }
  });

  it('are neither read nor deleted where batch gets are denied', async () => {
    const [Cat, Dog] = await pets();
    const reader = denying('BatchGetItem');
    await expect(reader.query(Cat, ann, byOwner).toArray()).rejects.toThrow(/AccessDenied/);
    await expect(reader.query(Cat, ann, byOwner).deleteAll()).rejects.toThrow(/AccessDenied/);
    expect([await mapper.count(Cat), await mapper.count(Dog)]).toEqual([3, 3]);
  });

  it('say what a key holds when get misses', async () => {
    const [Cat] = await pets();
    for (const options of [{}, { projection: ['name'] }])
      await expect(mapper.get(Cat, { id: '1' }, options)).rejects.toThrow(
        /has the entity "Dog", where the class has "Cat"/,
      );
    await store(Cat, { pk: { S: 'pet#bare' } });
    await expect(mapper.get(Cat, { id: 'bare' })).rejects.toThrow(/has no entity in "_entity"/);
    await expect(mapper.get(Cat, { id: 'none' })).rejects.toThrow(/^There is no Row .*Use find/);
  });
});

it('says that an item has expired when get misses for that', async () => {
  const table = newId();
  await mapper.createTable(model(table, { attributes: { id: { keyType: 'HASH' } } }));
  const type = model(table, { attributes: { id: { keyType: 'HASH' }, until: { ttl: { hideExpired: true } } } });
  await mapper.create(type, { id: 'a', until: new Date(Date.now() - 60_000) });
  await expect(mapper.get(type, { id: 'a' })).rejects.toMatchObject({
    name: 'ItemNotFoundException',
    message: expect.stringMatching(/has expired/),
  });
});

describe.each([':', '-'])('classes with no entity attribute, whose keys start alike, joined by "%s"', (separator) => {
  const ids = ['1', ['a', 'b', 'c'].join(separator), ['x', '9'].join(separator)];

  /** Three users, and an order that stores its user's id as `part`. */
  async function usersAndOrder(part) {
    const table = newId();
    const define = (pieces, attributes) =>
      model(table, {
        entityAttribute: false,
        hashKey: { name: 'pk', template: pieces.join(separator) },
        indexes: { byTag: { hashKey: 'tag', projection: 'keys' } },
        attributes: { tag: {}, name: {}, ...attributes },
      });
    const User = define(['user', '{id}'], { id: {} });
    const Order = define(['user', `{${part}}`, 'order', '{no}'], { [part]: {}, no: {} });
    await mapper.createTable([User, Order]);
    await mapper.batchPut(ids.map((id) => make(User, { id, tag: 't', name: id })));
    await mapper.create(Order, { [part]: '1', no: '7', tag: 't', name: 'order' });
    return [User, Order];
  }

  it('are not guessed at where an item does not store the part', async () => {
    const [User, Order] = await usersAndOrder('userId');
    const doubt = /lacks "id", so it may be another class's/;
    await expect(mapper.scan(User, { projection: ['name'] }).toArray()).rejects.toThrow(doubt);
    await expect(mapper.count(User)).rejects.toThrow(doubt);
    await expect(mapper.scan(User).deleteAll()).rejects.toThrow(doubt);
    expect(await mapper.count(Order)).toBe(1);
  });

  it('are told apart under a projection, by exists and count, on an index and by deleteAll', async () => {
    const [User, Order] = await usersAndOrder('id');
    const projection = ['name'];
    const keys = [...ids, ['1', 'order', '7'].join(separator)].map((id) => ({ id }));
    const expected = [...ids.map((name) => ({ name })), undefined];
    expect(sorted(await mapper.scan(User, { projection }).toArray(), 'name')).toEqual(ids);
    expect(sorted(await mapper.scan(User, { indexName: 'byTag' }).toArray(), 'id')).toEqual(ids);
    expect(
      sorted(await mapper.scan(User, { indexName: 'byTag', hydrate: true, projection }).toArray(), 'name'),
    ).toEqual(ids);
    expect(await Promise.all(keys.map((key) => mapper.find(User, key, { projection })))).toEqual(expected);
    expect(await mapper.getMany(User, keys, { projection })).toEqual(expected);
    expect(
      sorted(
        await mapper
          .batchGet(
            keys.map((key) => make(User, key)),
            { projection },
          )
          .toArray(),
        'name',
      ),
    ).toEqual(ids);
    expect(await Promise.all(keys.map((key) => mapper.exists(User, key)))).toEqual([true, true, true, false]);
    expect(await mapper.count(User)).toBe(3);
    expect(await mapper.scan(User).deleteAll()).toEqual({ deleted: 3, skipped: 0 });
    expect(await mapper.count(Order)).toBe(1);
  });
});

describe('several classes that store a property differently', () => {
  const [early, late, between] = [1, 3, 2].map((year) => new Date(Date.UTC(2020 + year)));
  const nested = (at) => embed(defineModel(class Meta {}, { attributes: { at, other: {} } }));

  async function classes(declarations, values, more = {}) {
    const table = newId();
    const types = declarations.map((attributes, at) =>
      model(table, {
        entity: `E${at}`,
        hashKey: 'g',
        rangeKey: { name: 'sk', template: `e${at}#{n}` },
        attributes: { g: {}, n: { type: 'Number' }, ...attributes },
        ...more,
      }),
    );
    await mapper.createTable(types);
    await mapper.batchPut(
      types.flatMap((type, at) => values.map((each, n) => make(type, { g: 'g', n: 10 * at + n, ...each }))),
    );
    return types;
  }
  const matches = async (types, filter) => numbers(await mapper.query(types, { g: 'g' }, { filter }).toArray());
  const dates = [{ at: early }, { at: late }];
  const formats = ['seconds', 'iso'].map((format) => ({ at: { type: 'Date', format } }));

  it.each([
    ['its format', formats, dates, { at: greaterThan(between) }],
    [
      'its attribute name',
      [{ at: { type: 'Date' } }, { at: { type: 'Date', attributeName: 't' } }],
      dates,
      { at: late },
    ],
    [
      'its name, in a literal filter',
      [{ at: { type: 'Date' } }, { at: { type: 'Date', attributeName: 't' } }],
      dates,
      { type: 'Equals', subject: 'at', object: late },
    ],
    [
      'a transform',
      [{ word: {} }, { word: { type: 'String', uppercase: true } }],
      [{ word: 'a' }, { word: 'b' }],
      not(or({ word: 'a' }, { word: 'c' })),
    ],
    [
      'a member',
      [{ meta: nested({ type: 'Date' }) }, { meta: nested({ format: 'millis', attributeName: 't' }) }],
      dates.map((meta) => ({ meta })),
      { 'meta.at': late },
    ],
  ])('are each filtered in their own way, where they differ in %s', async (_, declarations, values, filter) => {
    const types = await classes(declarations, values);
    expect(await matches(types, filter)).toEqual([1, 11]);
    expect(numbers(await pageThrough((cursor) => mapper.scan(types, { filter, limit: 1, cursor })))).toEqual([1, 11]);
    expect(await mapper.scan(types, { filter }).deleteAll()).toEqual({ deleted: 2, skipped: 0 });
    expect(await matches(types, undefined)).toEqual([0, 10]);
  });

  it('do not match by another property that is stored under the same name', async () => {
    const types = await classes(
      [{ name: { attributeName: 'data' } }, { title: { attributeName: 'data' } }],
      [{ name: 'x', title: 'x' }],
    );
    expect([await matches(types, { name: 'x' }), await matches(types, not({ name: 'x' }))]).toEqual([[0], [10]]);
  });

  it('are each projected by their own names', async () => {
    const declarations = [
      { meta: nested({ type: 'Date' }) },
      { meta: { ...nested({ format: 'iso', attributeName: 't' }), attributeName: 'm' } },
    ];
    const types = await classes(declarations, [{ meta: { at: late, other: 1 } }]);
    expect(await mapper.scan(types, { projection: ['meta.at'] }).toArray()).toEqual(
      range(2).map(() => ({ meta: { at: late } })),
    );
  });

  it('are refused where no entity tells them apart, unless the filter is the same for all', async () => {
    const types = await classes([{ ...formats[0], only: {} }, formats[1]], [{ at: late, only: 'x' }], {
      entityAttribute: false,
    });
    await expect(matches(types, { at: late })).rejects.toThrow(/stores no entity to tell them apart/);
    expect(await matches(types, { only: 'x' })).toEqual([0]);
    await expect(matches(types, { nowhere: 1 })).rejects.toThrow(/no mapped property "nowhere"/);
  });
});

describe('a batch that was left early', () => {
  const Tag = model('tags', { attributes: { id: { keyType: 'HASH' } } });
  beforeAll(() => mapper.createTable(Tag));
  const tags = (count) => range(count).map(() => make(Tag, { id: newId() }));
  async function left<T extends AsyncIterable<unknown>>(batch: T) {
    for await (const each of batch) if (each) break;
    return { batch };
  }

  it('is never reported as whole', async () => {
    const items = tags(300);
    const { batch } = await left(mapper.batchPut(items, { concurrency: 1 }));
    const count = (await mapper.getMany(Tag, items)).filter(Boolean).length;
    for (const use of [batch, batch.toArray(), gather(batch)].map(failure)) {
      expect(await use).toBeInstanceOf(BatchIncompleteError);
      expect(await use).toMatchObject({ processed: count, message: expect.stringMatching(/left early/) });
    }
    const { batch: reading } = await left(mapper.batchGet([...items, ...tags(300)], { concurrency: 1 }));
    await expect(reading.toArray()).rejects.toThrow(/left early/);
  });

  it('resolves if all of it was written, and does not pass its other results off as none', async () => {
    const { batch } = await left(mapper.batchPut(tags(3)));
    await expect(batch.toArray()).rejects.toThrow(/other results are gone/);
    expect(await batch).toMatchObject({ processed: 3 });
  });

  it('is not whole if it was closed before it began, or had failed', async () => {
    const closed = mapper.batchPut(tags(3));
    await closed.return();
    expect(await failure(closed)).toMatchObject({ processed: 0 });
    const failed = mapper.batchPut([...tags(30), make(Tag, {})]);
    const error = await failure(gather(failed));
    expect([await failure(failed), await failure(failed.toArray())]).toEqual([error, error]);
  });
});

it('unsets a reference that is populated again after its key was cleared', async () => {
  const Node = defineModel(
    class {
      [property: string]: unknown;
      others = [];
    },
    {
      table: newId(),
      attributes: { id: { keyType: 'HASH' }, nextId: {}, otherIds: {} },
      references: { next: { target: () => Node, key: 'nextId' }, others: { target: () => Node, key: 'otherIds' } },
    },
  );
  await mapper.createTable(Node);
  const paths = ['next', 'others'];
  const node = await mapper.populate(await mapper.create(Node, { id: 'a', nextId: 'a', otherIds: ['a'] }), paths);
  expect(node).toMatchObject({ next: { id: 'a' }, others: [{ id: 'a' }] });
  Object.assign(node, { nextId: undefined, otherIds: undefined });
  expect(await mapper.populate(node, paths)).toEqual({ id: 'a', others: [] });
});

describe('a failed write', () => {
  const Vault = model('vaults', {
    attributes: { id: { keyType: 'HASH' }, secret: { hidden: true }, v: { versionAttribute: true } },
  });
  const secret = ['hunter', 2].join('');
  const key = { id: 'a' };
  beforeAll(async () => {
    await mapper.createTable(Vault);
    await mapper.create(Vault, { ...key, secret });
  });
  const logged = (value) => inspect(value, { depth: null }) + JSON.stringify(value);

  describe.each([
    ['the SDK', () => raw],
    ['DAX', () => daxStandIn(raw)],
  ])('through %s', (kind, client) => {
    itTransacts('shows no stored value to a logger, and keeps it readable', async () => {
      const events = [];
      const observed = mapperWith({ client: client(), onRequest: (event) => events.push(event) });
      const errors = [
        await failure(observed.create(Vault, key)),
        await failure(observed.create(Vault, key, { exactlyOnce: true })),
        await failure(observed.transaction((tx) => tx.create(Vault, key))),
      ];
      expect(logged([events, errors])).not.toContain(secret);
      expect(errors[0].current.secret).toBe(secret);
      const { CancellationReasons, cancellationReasons } = events.at(-1).error;
      expect((CancellationReasons ?? cancellationReasons)[0].Item.secret).toEqual({ S: secret });
      if (kind !== 'DAX') expect(events[0].error.Item.secret).toEqual({ S: secret });
    });
  });

  it('shows none in the cause of an unknown outcome', async () => {
    proxy.script('dropReply');
    const error = await failure(mapperWith({ client: proxy.client() }).create(Vault, { id: 'b', secret }));
    expect(error).toMatchObject({ name: 'UnknownOutcomeError', cause: { name: 'ConditionalCheckFailedException' } });
    expect(logged([error, error.cause])).not.toContain(secret);
    expect(await stored(Vault, { id: 'b' })).toBeDefined();
  });
});
