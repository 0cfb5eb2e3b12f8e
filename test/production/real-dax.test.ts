import {
  addToSet,
  append,
  beginsWith,
  between,
  contains,
  defineModel,
  greaterThan,
  ifNotExists,
  increment,
  inList,
  not,
  or,
  remove,
  UnknownOutcomeError,
} from 'dynamapper';
import { failure, harness, itTransacts, make, newClient, newId, range } from '../support/engine';
import { daxError, realDax } from '../support/real-dax';

const Part = defineModel(class Part {}, {
  table: 'parts',
  attributes: {
    id: { keyType: 'HASH' },
    no: { type: 'Number', keyType: 'RANGE' },
    name: { type: 'String', indexKeyConfigurations: { byName: 'HASH' } },
    count: { type: 'Number' },
    bytes: { type: 'Binary' },
    hashes: { type: 'Set', memberType: 'Binary' },
    tags: { type: 'Set', memberType: 'String' },
    log: { type: 'List', memberType: { type: 'String' } },
    meta: {},
    version: { versionAttribute: true },
  },
});
const { mapper: direct, mapperWith } = harness(Part);
const through = (config?) => {
  const real = realDax(newClient(), config);
  return { ...real, mapper: mapperWith({ client: real.dax }) };
};
const values = () => ({
  name: 'bolt',
  count: 1e21,
  bytes: new Uint8Array([1]),
  hashes: new Set([new Uint8Array([2])]),
  tags: new Set(['a']),
  log: [],
  meta: { deep: [null, true, new Uint8Array([3])] },
});

it('encodes every kind of write', async () => {
  const { mapper, written } = through();
  const key = { id: newId(), no: 1 };
  const created = await mapper.create(Part, { ...key, ...values() });
  await mapper.update(await mapper.put(Object.assign(created, { count: 1 })));
  const changes = {
    count: increment(2),
    log: append('x'),
    tags: addToSet('b'),
    'meta.at': ifNotExists(1),
    bytes: remove(),
  };
  await mapper.patch(Part, key, changes, { condition: or({ count: between(0, 5) }, not({ tags: contains('z') })) });
  await mapper.mutate(Part, key, (part) => part['count']++);
  expect((await failure(mapper.put(created))).reason).toBe('version');
  expect(await direct.get(Part, key)).toMatchObject({ count: 4, log: ['x'], meta: { at: 1 }, version: 4 });
  expect(await mapper.delete(Part, key)).toMatchObject({ count: 4 });
  expect(Buffer.concat(written).includes('bolt')).toBe(true);
});

it('encodes every kind of read', async () => {
  const { mapper } = through();
  const id = newId();
  const parts = range(3).map((no) => make(Part, { id, no, ...values(), name: id }));
  await mapper.batchPut(parts, { overwrite: true });
  const filter = { name: beginsWith('id'), count: inList(1, 1e21) };
  const numbers = (found) => found.map(({ no }) => no).sort();
  expect(await mapper.get(Part, { id, no: 1 }, { projection: ['count', 'meta.deep[1]'] })).toEqual({
    count: 1e21,
    meta: { deep: [true] },
  });
  expect(numbers(await mapper.getMany(Part, parts, { projection: ['no'] }))).toEqual([0, 1, 2]);
  expect(numbers(await mapper.query(Part, { id, no: greaterThan(0) }, { filter, pageSize: 1 }).toArray())).toEqual([
    1, 2,
  ]);
  expect(numbers(await mapper.parallelScan(Part, 2, { filter: { id } }).toArray())).toEqual([0, 1, 2]);
  expect(await mapper.count(Part, { name: id }, { indexName: 'byName' })).toBe(3);
  await mapper.batchDelete(parts, { overwrite: true });
  expect(await mapper.exists(Part, { id, no: 0 })).toBe(false);
});

itTransacts('encodes transactions', async () => {
  const { mapper } = through();
  const [one, two, three] = range(3).map((no) => ({ id: 'tx', no }));
  await mapper.transaction((tx) =>
    tx
      .create(Part, { ...one, ...values() })
      .create(Part, two)
      .create(Part, three),
  );
  await mapper.transaction((tx) =>
    tx.patch(Part, one, { count: 1 }).check(Part, two, { version: 0 }).delete(Part, three),
  );
  await mapper.patch(Part, one, { count: increment(1) }, { exactlyOnce: true });
  expect(
    await mapper.transactGet([
      [Part, one],
      [Part, three],
    ]),
  ).toMatchObject([{ count: 2 }, undefined]);
});

it('repeats the requests of a batch after a ConnectionException', async () => {
  const { mapper, faults } = through({ maxRetries: 0 });
  const part = make(Part, { id: newId(), no: 0 });
  faults.push(daxError('ConnectionException'), daxError('NoRouteException'));
  expect(await mapper.batchPut([part], { overwrite: true })).toMatchObject({ processed: 1, retries: 2 });
  faults.push(daxError('ConnectionException'));
  expect(await mapper.getMany(Part, [part])).toEqual([part]);
});

it('reports a version-checked write of a batch as unknown after a ConnectionException', async () => {
  const { mapper, faults } = through({ maxRetries: 0 });
  const key = { id: newId(), no: 0 };
  faults.push(daxError('ConnectionException'));
  expect((await failure(mapper.batchPut([make(Part, key)]))).cause).toBeInstanceOf(UnknownOutcomeError);
  expect(await direct.get(Part, key)).toMatchObject({ version: 0 });
});

it('applies a write once if its connection breaks, although the client would repeat it', async () => {
  const { mapper, faults } = through();
  const key = { id: newId(), no: 0 };
  await mapper.create(Part, { ...key, count: 0 });
  faults.push(daxError('ConnectionException'));
  await expect(mapper.patch(Part, key, { count: increment(1) })).rejects.toThrow(UnknownOutcomeError);
  expect(await direct.get(Part, key)).toMatchObject({ count: 1 });
});
