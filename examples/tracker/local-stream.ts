import { setTimeout as sleep } from 'node:timers/promises';
import { DynamoDBStreams, type GetRecordsOutput } from '@aws-sdk/client-dynamodb-streams';

/** Stands in for Lambda's event source, on the one shard of a new table in DynamoDB Local. */
export async function followStream(
  endpoint: string,
  TableName: string,
  handler: (event: GetRecordsOutput) => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  const credentials = { accessKeyId: 'local', secretAccessKey: 'local' };
  const streams = new DynamoDBStreams({ endpoint, region: 'us-east-1', credentials });
  try {
    const StreamArn = (await streams.listStreams({ TableName })).Streams?.[0]?.StreamArn;
    const ShardId = (await streams.describeStream({ StreamArn })).StreamDescription?.Shards?.[0]?.ShardId;
    let { ShardIterator } = await streams.getShardIterator({ StreamArn, ShardId, ShardIteratorType: 'TRIM_HORIZON' });
    while (!signal.aborted) {
      const batch = await streams.getRecords({ ShardIterator });
      try {
        await handler(batch);
        ShardIterator = batch.NextShardIterator;
      } catch (error) {
        // The iterator stays, so the batch comes again.
        console.error(error);
      }
      await sleep(250);
    }
  } finally {
    streams.destroy();
  }
}
