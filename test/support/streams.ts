import { DynamoDBStreams } from '@aws-sdk/client-dynamodb-streams';
import { connection } from './engine';

/** All the records of a table's stream: as the Streams API gives them, and as Lambda would deliver them. */
export async function streamOf(raw, TableName: string) {
  const streams = new DynamoDBStreams(connection);
  const StreamArn = (await raw.describeTable({ TableName })).Table.LatestStreamArn;
  const [{ ShardId }] = (await streams.describeStream({ StreamArn })).StreamDescription.Shards;
  const { Records } = await streams.getRecords(
    await streams.getShardIterator({ StreamArn, ShardId, ShardIteratorType: 'TRIM_HORIZON' }),
  );
  streams.destroy();

  const delivered = Records.map((record) => ({ ...record, eventSourceARN: StreamArn }));
  const inBase64 = (_, value) =>
    ArrayBuffer.isView(value) ? Buffer.from(value as Uint8Array).toString('base64') : value;
  return { Records, asLambda: JSON.parse(JSON.stringify(delivered, inBase64)) };
}
