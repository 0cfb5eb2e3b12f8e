import type { TableDescription } from '@aws-sdk/client-dynamodb';
import type { Throughput, ThroughputSettings } from '../../schema/table-options';
import { isUnknownOperation } from '../../tables/engines';
import { MAX_RECOVERY_DAYS, type ProductionSettings } from '../../tables/production-settings';
import { recoveryOf } from '../../tables/protections';
import type { Table } from '../../tables/table';
import { capOf, initialWarmth, SIDES, type Side, type Sized } from '../../tables/throughput';

function figures(unitsOf: (side: Side) => number | undefined): Throughput | undefined {
  const [read, write] = SIDES.map(unitsOf).map((units) => (Number.isFinite(units) ? units : undefined));
  return (read ?? write) ? { read, write } : undefined;
}

/** Warm throughput that a new table would have anyway is no setting. The classes state no billing, so that is on demand. */
export function throughputOf(part: Sized): ThroughputSettings | undefined {
  const warmThroughput = figures((side) => {
    const units = part.WarmThroughput?.[side.warm] ?? 0;
    return units > Math.max(initialWarmth({}, side), initialWarmth(part, side)) ? units : undefined;
  });
  const maxThroughput = figures((side) => capOf(part, side));
  return (warmThroughput ?? maxThroughput) && { warmThroughput, maxThroughput };
}

export const indexThroughputOf = ({ GlobalSecondaryIndexes = [] }: TableDescription) =>
  new Map(GlobalSecondaryIndexes.map((index) => [index.IndexName, throughputOf(index)]));

export async function recoverySetting(table: Table): Promise<ProductionSettings['pointInTimeRecovery']> {
  try {
    const recovery = await recoveryOf(table);
    const days = recovery?.RecoveryPeriodInDays ?? MAX_RECOVERY_DAYS;
    return recovery && (days === MAX_RECOVERY_DAYS || { days });
  } catch (error) {
    if (!isUnknownOperation(error)) throw error;
    return undefined;
  }
}
