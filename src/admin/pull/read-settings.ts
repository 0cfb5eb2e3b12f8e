import type { TableDescription } from '@aws-sdk/client-dynamodb';
import type { ThroughputSettings } from '../../schema/table-options';
import { isUnknownOperation } from '../../tables/engines';
import { MAX_RECOVERY_DAYS, type ProductionSettings } from '../../tables/production-settings';
import { recoveryOf } from '../../tables/protections';
import type { Table } from '../../tables/table';
import { capOf, SIDES, type Sized } from '../../tables/throughput';

/** Warm throughput is left out: it rises by itself with traffic, and a copy of the table would pay for it. */
export function throughputOf(part: Sized): ThroughputSettings | undefined {
  const [read, write] = SIDES.map((side) => capOf(part, side)).map((units) =>
    Number.isFinite(units) ? units : undefined,
  );
  return (read ?? write) ? { maxThroughput: { read, write } } : undefined;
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
