import { DynamoDBStreams } from '@aws-sdk/client-dynamodb-streams';
import { attribute, defineModel, fromItem, fromStreamRecord, table } from 'dynamapper';
import { connection, harness, make, needs } from '../support/engine';
import { warningLog } from '../support/warnings';

warningLog();

const layout = (entity) => ({ entity, hashKey: { name: 'pk', template: `${entity}#{id}` } });

@table('files', layout('File'))
class File {
  @attribute() id: string;
  @attribute() bytes: Buffer;
}
@table('files', layout('Folder'))
class Folder {
  @attribute() id: string;
}

const { mapper, raw, tableOf } = harness();

needs('streams')('reads the records of a real stream, and the same records as Lambda delivers them', async () => {
  await mapper.createTable([File, Folder], { streamViewType: 'NEW_AND_OLD_IMAGES' });
  const before = await mapper.create(File, { id: 'a', bytes: Buffer.from([0, 255]) });
  const after = await mapper.patch(File, before, { bytes: Buffer.from('new') });
  await mapper.delete(after);
  await mapper.create(Folder, { id: 'f' });

  const streams = new DynamoDBStreams(connection);
  const StreamArn = (await raw.describeTable({ TableName: tableOf(File) })).Table.LatestStreamArn;
  const [{ ShardId }] = (await streams.describeStream({ StreamArn })).StreamDescription.Shards;
  const { Records } = await streams.getRecords(
    await streams.getShardIterator({ StreamArn, ShardId, ShardIteratorType: 'TRIM_HORIZON' }),
  );
  streams.destroy();

  const asLambda = JSON.parse(
    JSON.stringify(Records, (_, value) =>
      ArrayBuffer.isView(value) ? Buffer.from(value as Uint8Array).toString('base64') : value,
    ),
  );
  for (const records of [Records, asLambda]) {
    const changes = records.map((record) => fromStreamRecord(record, [Folder, File]));
    expect(changes.map(({ eventName, oldImage, newImage }) => [eventName, oldImage, newImage])).toStrictEqual([
      ['INSERT', undefined, before],
      ['MODIFY', before, after],
      ['REMOVE', after, undefined],
      ['INSERT', undefined, make(Folder, { id: 'f' })],
    ]);
    expect(fromStreamRecord(records[3], [File])).toBeUndefined();
  }
  expect(fromItem(File, asLambda[0].dynamodb.NewImage)).toEqual(before);
});

it('tells classes apart by table, and reads a record that has only keys', () => {
  const [A, B] = ['users', 'power_users'].map((name) =>
    defineModel(class {}, { table: name, attributes: { id: { keyType: 'HASH' } } }),
  );
  const record = (name) => ({
    eventName: 'REMOVE',
    eventSourceARN: `arn:aws:dynamodb:us-east-1:1:table/${name}/stream/2026`,
    dynamodb: { Keys: { id: { S: 'a' } } },
  });
  expect(['users', 'power_users'].map((name) => fromStreamRecord(record(name), [A, B]).key)).toStrictEqual([
    make(A, { id: 'a' }),
    make(B, { id: 'a' }),
  ]);
  expect(() => fromStreamRecord({ Records: [] } as never, [A])).toThrow(/pass each of event\.Records/);
});
