import { isUnderWay, statusOf } from '../../tables/status';
import type { Comparison, Difference } from './comparison';

/** What the classes declare and DynamoDB is still making, as after an apply that was interrupted. */
export function underWay({ table, definition, live }: Comparison): Difference[] {
  const { input, options, replicas, indexThroughput } = definition;
  const indexes = [...(input.GlobalSecondaryIndexes ?? []), ...(input.VectorIndexes ?? [])];
  const warmed = [
    ...(options.warmThroughput ? [live] : []),
    ...(live.GlobalSecondaryIndexes ?? []).filter(
      ({ IndexName = '' }) => indexThroughput.get(IndexName)?.warmThroughput,
    ),
  ];
  const awaited = [
    ...indexes
      .filter(({ IndexName }) => statusOf(live, IndexName) === 'CREATING')
      .map(({ IndexName }) => `index ${IndexName} to be filled`),
    ...(options.sseSpecification && isUnderWay(live.SSEDescription?.Status) ? ['the change of encryption'] : []),
    ...(warmed.some(({ WarmThroughput }) => isUnderWay(WarmThroughput?.Status)) ? ['warm throughput to rise'] : []),
    ...(live.Replicas ?? [])
      .filter(({ RegionName = '', ReplicaStatus }) => replicas.includes(RegionName) && isUnderWay(ReplicaStatus))
      .map(({ RegionName }) => `the replica in ${RegionName}`),
  ];
  return awaited.map((what) => ({ description: `wait for ${what}`, mend: () => table.untilIdle() }));
}
