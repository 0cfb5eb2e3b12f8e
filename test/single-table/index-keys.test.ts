import fc from 'fast-check';
import { attribute, ifNotExists, increment, remove, table, toItem, UpdateExpression } from 'dynamapper';
import { harness, make, newId } from '../support/engine';
import { creatingPaths } from '../support/write-paths';

@table('tasks', {
  entity: 'Task',
  hashKey: { name: 'pk', template: 'task#{id}' },
  indexes: {
    byStatus: {
      name: 'gsi1',
      hashKey: { name: 'gsi1pk', template: 'tasks' },
      rangeKey: { name: 'gsi1sk', template: '{status}#{date}' },
    },
    open: {
      name: 'gsi2',
      hashKey: { name: 'gsi2pk', template: 'owner#{owner}' },
      rangeKey: { name: 'gsi2sk', template: '{rank}#{id}' },
      when: (task) => task.open,
    },
  },
})
class Task {
  @attribute() id: string;
  @attribute() status: string;
  @attribute() date: Date;
  @attribute({ lowercase: true }) owner: string;
  @attribute() rank: number;
  @attribute() open: boolean;
  @attribute() note: string;
}

const { mapper, stored, operations } = harness(Task);
const values = { status: 'new', date: new Date(86_400_500), owner: 'Ann', rank: 1, open: true };
const keysOf = async (key) =>
  Object.fromEntries(
    Object.entries(await stored(Task, key)).flatMap(([name, { S }]) => (name.startsWith('gsi') ? [[name, S]] : [])),
  );

it.each(creatingPaths(mapper, Task))('%s writes the same keys', async (_, write) => {
  const id = newId();
  await write({ id, ...values });
  expect(await keysOf({ id })).toEqual({
    gsi1pk: 'tasks',
    gsi1sk: 'new#1970-01-02T00:00:00.500Z',
    gsi2pk: 'owner#ann',
    gsi2sk: `00000000000000000001#${id}`,
  });
});

it('recomputes a key from the parts that a patch does not give, or increments', async () => {
  const task = await mapper.create(Task, { id: newId(), ...values });
  await mapper.patch(Task, task, { status: 'done', rank: increment(41) });
  expect(await keysOf(task)).toMatchObject({
    gsi1sk: 'done#1970-01-02T00:00:00.500Z',
    gsi2sk: `00000000000000000042#${task.id}`,
  });
  expect(await mapper.query(Task, { status: 'done' }, { indexName: 'byStatus' }).toArray()).toMatchObject([
    { id: task.id },
  ]);
});

it('writes or removes both keys of a sparse index together', async () => {
  const task = await mapper.create(Task, { id: newId(), ...values });
  operations();
  await mapper.patch(Task, task, { open: false, date: remove() });
  expect([operations(), await keysOf(task)]).toEqual([['UpdateItem'], {}]);
  await mapper.patch(Task, task, { open: true });
  expect(Object.keys(await keysOf(task)).sort()).toEqual(['gsi2pk', 'gsi2sk']);
});

it('refuses to change a part of the table key', async () => {
  const task = await mapper.create(Task, { id: newId() });
  await expect(mapper.patch(Task, task, { id: 'other' })).rejects.toThrow(/Task\.id: it is part of the table key/);
  await expect(mapper.mutate(Task, task, (each) => (each.id = 'other'))).rejects.toThrow(
    /Task\.id: it is part of the table key/,
  );
});

it('leaves the keys of a fresh put after any sequence of writes, concurrent ones too', async () => {
  const fields = {
    status: fc.constantFrom('a', 'b#'),
    date: fc.nat(9000).map((n) => new Date(n)),
    owner: fc.constantFrom('X', 'y'),
    rank: fc.integer({ min: -3, max: 3 }),
    open: fc.boolean(),
    note: fc.constant('n'),
  };
  const some = (wrap) =>
    fc.record(Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, wrap(value, name)])), {
      requiredKeys: [],
    });
  const plain = some((value) => value);
  const changes = some((value, name) =>
    fc.oneof(value, fc.constant(remove()), value.map(name === 'rank' ? increment : ifNotExists)),
  );
  const write = fc.oneof(
    plain.map((given) => (id) => mapper.put(make(Task, { id, ...given }))),
    plain.map((given) => (id) => mapper.batchPut([make(Task, { id, ...given })])),
    fc.tuple(plain, fc.constantFrom('skip', 'remove')).map(
      ([given, onMissing]) =>
        (id) =>
          mapper.update(make(Task, { id, ...given }), { onMissing }),
    ),
    fc.tuple(changes, fc.boolean()).map(
      ([given, upsert]) =>
        (id) =>
          mapper.patch(Task, { id }, given, { upsert }),
    ),
    plain.map((given) => (id) => mapper.mutate(Task, { id }, (task) => Object.assign(task, given))),
    fc.nat(3).map((n) => (id) => {
      const update = new UpdateExpression();
      update.add('rank', n);
      return mapper.executeUpdateExpression(update, { id }, Task);
    }),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.array(write, { minLength: 1, maxLength: 3 }), { minLength: 3, maxLength: 6 }),
      async (rounds) => {
        const { id } = await mapper.create(Task, { id: newId() });
        for (const round of rounds) {
          await Promise.all(round.map((each) => each(id)));
          expect(await stored(Task, { id })).toEqual(toItem(await mapper.get(Task, { id })));
        }
      },
    ),
    { seed: 16, numRuns: 80 },
  );
});
