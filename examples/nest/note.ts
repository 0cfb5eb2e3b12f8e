import { attribute, hashKey, rangeKey, table, versionAttribute } from 'dynamapper';

@table('notes')
export class Note {
  @hashKey() owner!: string;
  @rangeKey({ generate: 'ulid' }) id!: string;
  @attribute({ type: 'String', required: true, maxLength: 1000 }) text!: string;
  @versionAttribute() version!: number;
}
