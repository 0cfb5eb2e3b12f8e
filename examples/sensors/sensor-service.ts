import type { DataMapper } from 'dynamapper';
import { Building, Floor, Measurement, Room, Sensor } from './model';

export class SensorService {
  constructor(private readonly mapper: DataMapper) {}

  building(buildingId: string): Promise<Building> {
    return this.mapper.get(Building, { buildingId });
  }

  floors(buildingId: string): Promise<Floor[]> {
    return this.mapper.query(Floor, { buildingId }).toArray();
  }

  rooms(buildingId: string, floor: number): Promise<Room[]> {
    return this.mapper.query(Room, { buildingId, floor }).toArray();
  }

  /** The sensors of a building, of a floor or of a room. */
  sensors(place: { buildingId: string; floor?: number; roomId?: string }): Promise<Sensor[]> {
    return this.mapper.query(Sensor, place).toArray();
  }

  floorPlan(buildingId: string, floor: number): Promise<{ rooms: Room[]; sensors: Sensor[] }> {
    return this.mapper.collection({ rooms: Room, sensors: Sensor }, { buildingId, floor });
  }

  all<T extends object>(entity: new () => T): AsyncIterable<T> {
    return this.mapper.query(entity, {}, { indexName: 'byEntity' });
  }

  latest(sensorId: string): Promise<Measurement | undefined> {
    return this.mapper.query(Measurement, { sensorId }, { scanIndexForward: false }).first();
  }
}
