import type { TableDescription } from '@aws-sdk/client-dynamodb';

export const isUnderWay = (status = ''): boolean => /^(CREAT|UPDAT|DELET|ENABL|DISABL)ING$/.test(status);

/** Of a global or a vector index, if the table has it. A vector index can be ACTIVE while it is still being filled. */
export function statusOf(table: TableDescription, name: string | undefined): string | undefined {
  const vector = table.VectorIndexes?.find(({ IndexName }) => IndexName === name);
  if (vector?.Backfilling && vector.IndexStatus !== 'DELETING') return 'CREATING';
  const index = vector ?? table.GlobalSecondaryIndexes?.find(({ IndexName }) => IndexName === name);
  return index && (index.IndexStatus ?? 'ACTIVE');
}

export const hasIndex = (table: TableDescription, name: string | undefined): boolean =>
  (statusOf(table, name) ?? 'DELETING') !== 'DELETING';

/** No change is under way, so DynamoDB takes another. A table is ACTIVE during most of these. */
export function isIdle(table: TableDescription): boolean {
  const { GlobalSecondaryIndexes = [], VectorIndexes = [], Replicas = [], GlobalTableWitnesses = [] } = table;
  return ![
    table.TableStatus,
    table.SSEDescription?.Status,
    ...[table, ...GlobalSecondaryIndexes].map(({ WarmThroughput }) => WarmThroughput?.Status),
    ...[...GlobalSecondaryIndexes, ...VectorIndexes].map(({ IndexName }) => statusOf(table, IndexName)),
    ...Replicas.map(({ ReplicaStatus }) => ReplicaStatus),
    ...GlobalTableWitnesses.map(({ WitnessStatus }) => WitnessStatus),
  ].some(isUnderWay);
}

/** Its TTL, tags and backups can be read and changed. */
export const isEstablished = ({ TableStatus }: TableDescription): boolean =>
  TableStatus !== 'CREATING' && TableStatus !== 'DELETING';

/** A table serves requests while it is updated, and while other indexes are filled. */
export const serves = (table: TableDescription, indexes: string[]): boolean =>
  /^(ACTIVE|UPDATING)$/.test(table.TableStatus ?? '') && indexes.every((name) => statusOf(table, name) !== 'CREATING');
