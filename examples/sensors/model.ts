import { attribute, DynamoDbKeys, table } from 'dynamapper';

// A building and all that is in it share a partition. The sort key starts with the kind of item and goes on with its
// place, so "the sensors of a floor" is a prefix. One index lists the items of each kind.
const inBuilding = { name: 'pk', template: 'building#{buildingId}' };
const indexes = { byEntity: { hashKey: '_entity', rangeKey: 'sk' } };
const layout = (entity: string, template: string) => ({
  entity,
  hashKey: inBuilding,
  rangeKey: { name: 'sk', template },
  indexes,
});

@table('sensors', layout('Building', 'building'))
export class Building {
  @attribute() buildingId!: string;
  @attribute() name!: string;
}

@table('sensors', layout('Floor', 'floor#{floor}'))
export class Floor {
  @attribute() buildingId!: string;
  @attribute({ type: 'Number' }) floor!: number;
}

@table('sensors', layout('Room', 'room#{floor}#{roomId}'))
export class Room {
  @attribute() buildingId!: string;
  @attribute({ type: 'Number' }) floor!: number;
  @attribute() roomId!: string;
  @attribute() use?: string;
}

@table('sensors', layout('Sensor', 'sensor#{floor}#{roomId}#{sensorId}'))
export class Sensor {
  @attribute() buildingId!: string;
  @attribute({ type: 'Number' }) floor!: number;
  @attribute() roomId!: string;
  @attribute() sensorId!: string;
  @attribute() unit!: string;
}

// Measurements grow without bound, so each sensor's have a partition of their own.
@table('sensors', { ...layout('Measurement', 'at#{at}'), hashKey: { name: 'pk', template: 'sensor#{sensorId}' } })
export class Measurement {
  declare [DynamoDbKeys]: { hashKey: 'sensorId'; rangeKey: 'at'; indexes: { byEntity: { hashKey: never } } };

  @attribute() sensorId!: string;
  @attribute({ type: 'Date', format: 'millis' }) at!: Date;
  @attribute() value!: number;
}

export const ENTITIES = [Building, Floor, Room, Sensor, Measurement];
