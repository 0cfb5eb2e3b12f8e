import { ConditionFailedError, defineModel } from 'dynamapper';
import { Building, ENTITIES, Floor, Measurement, Room, Sensor } from '../../examples/sensors/model';
import { SensorService } from '../../examples/sensors/sensor-service';
import { failure, gather, harness, make } from '../support/engine';

const { mapper, operations, stored } = harness(...ENTITIES);
const service = new SensorService(mapper);
const buildingId = 'b1';

beforeAll(() =>
  mapper.batchPut([
    ...['b1', 'b10'].map((id) => make(Building, { buildingId: id, name: id })),
    ...[10, -1, 1, 2].map((floor) => make(Floor, { buildingId, floor })),
    ...[
      [1, 'a'],
      [1, 'ab'],
      [10, 'a'],
    ].flatMap(([floor, roomId], n) => [
      make(Room, { buildingId, floor, roomId }),
      make(Sensor, { buildingId, floor, roomId, sensorId: `s${n}` }),
    ]),
    ...[9, 1000, 20].map((time) => make(Measurement, { sensorId: 's0', at: new Date(time), value: time })),
  ]),
);

it('serves every access pattern by one get or one query', async () => {
  const sensors = async (place) => (await service.sensors({ buildingId, ...place })).map(({ sensorId }) => sensorId);
  expect((await service.building(buildingId)).name).toBe('b1');
  expect((await service.floors(buildingId)).map(({ floor }) => floor)).toEqual([-1, 1, 2, 10]);
  expect((await service.rooms(buildingId, 1)).map(({ roomId }) => roomId)).toEqual(['a', 'ab']);
  expect([await sensors({}), await sensors({ floor: 1 }), await sensors({ floor: 1, roomId: 'a' })]).toEqual([
    ['s0', 's1', 's2'],
    ['s0', 's1'],
    ['s0'],
  ]);
  expect((await gather(service.all(Building))).map(({ name }) => name).sort()).toEqual(['b1', 'b10']);
  expect((await service.latest('s0')).value).toBe(1000);
  expect(await service.floorPlan(buildingId, 10)).toMatchObject({
    rooms: [{ roomId: 'a' }],
    sensors: [{ sensorId: 's2' }],
  });
  expect(operations()).toEqual(['GetItem', ...Array(8).fill('Query')]);
});

it('reads several classes in one request for each page, each row as its own class', async () => {
  const query = (options?) => mapper.query([Building, Floor, Room], { buildingId }, options);
  const rows = await query().toArray();
  expect(rows.map((row) => row.constructor)).toEqual([Building, Floor, Floor, Floor, Floor, Room, Room, Room]);
  expect(operations()).toEqual(['Query']);
  const { items, cursor } = await query({ limit: 3 }).page();
  expect([...items, ...(await query({ cursor }).toArray())]).toEqual(rows);
  expect(await query({ filter: { roomId: 'ab' } }).toArray()).toHaveLength(1);
  await expect(mapper.query([Room, Floor], { buildingId }, { cursor }).first()).rejects.toThrow(/another query/);
  await expect(mapper.query([Building, Measurement], { buildingId }).first()).rejects.toThrow(
    /Building and Measurement: they are in different partitions/,
  );
});

it('keeps the rows of other classes out of scans and counts', async () => {
  expect([
    await mapper.count(Room),
    await mapper.count(Room, { buildingId }),
    (await mapper.parallelScan(Floor, 2).toArray()).length,
  ]).toEqual([3, 3, 4]);
});

it('neither reads nor overwrites another entity with the same key', async () => {
  const keys = {
    hashKey: { name: 'pk', template: 'building#{buildingId}' },
    rangeKey: { name: 'sk', template: 'building' },
  };
  const Impostor = defineModel(class {}, {
    table: 'sensors',
    entity: 'Impostor',
    ...keys,
    attributes: { buildingId: {}, name: {} },
  });
  const [before, impostor] = [await stored(Building, { buildingId }), make(Impostor, { buildingId })];
  expect([
    await mapper.find(Impostor, impostor),
    await mapper.getMany(Impostor, [impostor]),
    await mapper.count(Impostor, { buildingId }),
  ]).toEqual([undefined, [undefined], 0]);
  for (const write of [
    () => mapper.put(impostor),
    () => mapper.update(impostor),
    () => mapper.delete(impostor),
    () => mapper.patch(Impostor, impostor, { name: 'x' }, { upsert: true }),
  ]) {
    expect(await failure(write())).toBeInstanceOf(ConditionFailedError);
  }
  expect((await failure(mapper.patch(Impostor, impostor, { name: 'x' }))).reason).toBe('missing');
  expect(await stored(Building, { buildingId })).toEqual(before);
});

it('names the classes that disagree about the keys of their table', async () => {
  const Other = defineModel(class Other {}, { table: 'sensors', attributes: { id: { keyType: 'HASH' } } });
  await expect(mapper.ensureTableExists([Room, Other])).rejects.toThrow(
    "Room and Other: they disagree about the table's keys: pk, sk against id.",
  );
});

it('explains a missing or skipped key part', async () => {
  await expect(mapper.get(Room, { buildingId, floor: 1 })).rejects.toThrow(
    /Room\.roomId: this part of the key is missing/,
  );
  await expect(service.sensors({ buildingId, roomId: 'a' })).rejects.toThrow(
    /Sensor\.roomId: every key part before it needs a plain value/,
  );
});
