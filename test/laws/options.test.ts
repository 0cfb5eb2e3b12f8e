import { DataMapper, defineModel, toItem } from 'dynamapper';
import { harness, make } from '../support/engine';

// What lies next to the refusals of refusals.test.ts, and is taken.

const Task = defineModel(class Task {}, { table: 'tasks', attributes: { id: { keyType: 'HASH' }, state: {} } });
const { mapper, client, prefix, sent } = harness(Task);

const key = { id: 'a' };
const task = () => make(Task, { ...key, state: 'new' });
const done = { state: 'done' };

describe('a call', () => {
  beforeEach(() => mapper.put(task()));

  it('takes an option whose value is undefined for none, whatever its name', async () => {
    expect(await mapper.get(Task, key, { where: undefined, projection: undefined } as never)).toEqual(task());
  });

  it.each([{ cursor: null }, { cursor: '' }, { limit: Infinity }])('reads from the start with %p', async (options) => {
    expect((await mapper.query(Task, key, options).page()).items).toEqual([task()]);
  });

  it('does not take the fields of the single-object forms for options', async () => {
    await mapper.get({ item: task(), readConsistency: 'strong' });
    await mapper.update({ item: task(), onMissing: 'skip' });
    await mapper.query({ valueConstructor: Task, keyCondition: key }).patchAll(done);
    await mapper.parallelScan({ valueConstructor: Task, segments: 2 }).patchAll(done);
    await expect(mapper.delete(Object.freeze({ item: task(), condition: { state: 'new' } }))).rejects.toMatchObject({
      reason: 'condition',
    });
    expect(await mapper.scan({ valueConstructor: Task }).deleteAll()).toMatchObject({ deleted: 1 });
  });

  it('that gives a promise refuses by rejecting it, and sends nothing', async () => {
    const options = { where: done } as never;
    sent.length = 0;
    const calls = [
      mapper.getMany(Task, [key], options),
      mapper.transactGet([], options),
      mapper.collection({ tasks: Task }, key, options),
      mapper.count(Task, key, options),
      mapper.populate([], 'none', options),
      mapper.delete(Task, key, options),
      mapper.batchDelete([task()], options),
      mapper.scan(Task).deleteAll(options),
    ];
    expect((await Promise.allSettled(calls)).map(({ status }) => status)).toEqual(calls.map(() => 'rejected'));
    expect(sent).toEqual([]);
  });
});

it('takes a declaration wherever it may apply, and data of its own under a symbol', () => {
  const attributes = {
    id: { keyType: 'HASH', [Symbol('label')]: 'Id' },
    a: { min: 1, trim: true, requird: undefined },
    b: { type: 'Date', min: new Date(0), format: 'iso' },
    c: { type: 'String', timestamp: 'created', format: 'iso' },
    d: { type: 'Set', memberType: 'String', maxLength: 2, trim: false },
    e: { type: 'Hash', onEmpty: 'nullify', unwrapNumbers: true },
  };
  const Thing = defineModel(class {}, { table: 'things', attributes } as never);
  expect(toItem(make(Thing, key))).toMatchObject({ id: { S: 'a' } });
});

describe('a subclass of the mapper', () => {
  const configuration = { client, tableNamePrefix: prefix };
  afterEach(() => jest.restoreAllMocks());

  it('may override batchWrite if it overrides batchPut too', async () => {
    class Logging extends DataMapper {
      batchWrite(entries, options) {
        return super.batchWrite(entries, options);
      }
      batchPut(items, options?) {
        return super.batchPut(items, options);
      }
    }
    expect(await new Logging(configuration).batchPut([task()])).toEqual({ processed: 1, pending: 0, retries: 0 });
  });

  it.each(['the instance', 'DataMapper.prototype'])('is not refused for a spy on %s', async (place) => {
    const own = new (class extends DataMapper {})(configuration);
    for (const method of ['batchWrite', 'createTable'] as const)
      jest.spyOn(place === 'the instance' ? own : DataMapper.prototype, method);
    await own.ensureTableExists(Task);
    expect(await own.batchPut([task()])).toMatchObject({ processed: 1 });
  });
});
