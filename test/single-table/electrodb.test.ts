import { Entity } from 'electrodb';
import { attribute, table } from 'dynamapper';
import { harness } from '../support/engine';

const adopted = { casing: 'lower', escape: false, encodeNumbers: false } as const;

@table('electro', {
  entity: 'task',
  entityAttribute: '__edb_e__',
  hashKey: { name: 'pk', template: '$app#project_{project}', ...adopted },
  rangeKey: { name: 'sk', template: '$task_1#number_{number}', ...adopted },
  indexes: {
    byOwner: {
      name: 'gsi1',
      hashKey: { name: 'gsi1pk', template: '$app#owner_{owner}', ...adopted },
      rangeKey: { name: 'gsi1sk', template: '$task_1#status_{status}#number_{number}', ...adopted },
    },
  },
})
class Task {
  @attribute() project: string;
  @attribute() number: number;
  @attribute() owner: string;
  @attribute() status: string;
  @attribute({ attributeName: '__edb_v__', hidden: true }) schemaVersion = '1';
}

const { mapper, raw, tableOf, stored } = harness(Task);

it('reads and updates a table that ElectroDB wrote, and ElectroDB reads the result', async () => {
  const tasks = new Entity(
    {
      model: { service: 'app', entity: 'task', version: '1' },
      attributes: {
        project: { type: 'string' },
        number: { type: 'number' },
        owner: { type: 'string' },
        status: { type: 'string' },
      },
      indexes: {
        primary: { pk: { field: 'pk', composite: ['project'] }, sk: { field: 'sk', composite: ['number'] } },
        byOwner: {
          index: 'gsi1',
          pk: { field: 'gsi1pk', composite: ['owner'] },
          sk: { field: 'gsi1sk', composite: ['status', 'number'] },
        },
      },
    },
    { client: raw, table: tableOf(Task) },
  );
  const values = { project: 'Apollo', number: 7, owner: 'Ann', status: 'Open' };
  await tasks.put(values).go();
  const theirs = await stored(Task, values);

  expect(await mapper.query(Task, { owner: 'Ann', status: 'Open' }, { indexName: 'byOwner' }).toArray()).toMatchObject([
    values,
  ]);
  await mapper.put(await mapper.get(Task, { project: 'Apollo', number: 7 }));
  expect(await stored(Task, values)).toEqual(theirs);

  await mapper.patch(Task, values, { status: 'Done' });
  await mapper.create(Task, { ...values, number: 8, status: 'Done' });
  expect((await tasks.query.byOwner({ owner: 'Ann', status: 'Done' }).go()).data).toEqual(
    [7, 8].map((number) => ({ ...values, number, status: 'Done' })),
  );
});
