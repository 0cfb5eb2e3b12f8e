import type { PointInTimeRecoveryDescription, TableDescription } from '@aws-sdk/client-dynamodb';
import type { InputOf, Operation, OutputOf } from '../connection/operations';
import { badSchema } from '../schema/resolve-shape';
import { isUnknownOperation, lacksDeletionProtection, OLD_SDK, warnOfEngine } from './engines';
import { recoveryDays, type ProductionSettings } from './production-settings';

// Deletion protection and point-in-time recovery. One that is declared ends up on, or an error says that it is not.
// Deletion protection is part of CreateTable. Recovery is a later call, which an interruption can lose.

interface LiveTable {
  name: string;
  isEmpty(): Promise<boolean>;
  send<O extends Operation>(operation: O, input: Omit<InputOf<O>, 'TableName'>): Promise<OutputOf<O>>;
}

/** Nothing where recovery is off. */
export async function recoveryOf(table: LiveTable): Promise<PointInTimeRecoveryDescription | undefined> {
  const { ContinuousBackupsDescription: backups } = await table.send('DescribeContinuousBackups', {});
  const recovery = backups?.PointInTimeRecoveryDescription;
  return recovery?.PointInTimeRecoveryStatus === 'ENABLED' ? recovery : undefined;
}

export async function setRecovery(table: LiveTable, wanted: ProductionSettings): Promise<void> {
  const days = recoveryDays(wanted);
  const { ContinuousBackupsDescription: backups } = await table.send('UpdateContinuousBackups', {
    PointInTimeRecoverySpecification: {
      PointInTimeRecoveryEnabled: !!wanted.pointInTimeRecovery,
      RecoveryPeriodInDays: days,
    },
  });
  if (days && !backups?.PointInTimeRecoveryDescription?.RecoveryPeriodInDays)
    badSchema(`Table ${table.name}`, `point-in-time recovery is on, but its period was not set. ${OLD_SDK}`);
}

/** On a table that is in use, a setting may be off for a reason, so it is for someone to turn on. */
export function refuseUnset({ name }: LiveTable, setting: string, risk = ''): never {
  return badSchema(
    `Table ${name}`,
    `${setting} is declared, and is off. ${risk}To turn it on, run dynamapper tables apply. To use the table as it is, leave out ensureTableExists.`,
  );
}

/** For a table that was just created. */
export async function protect(table: LiveTable, live: TableDescription, wanted: ProductionSettings): Promise<void> {
  if (wanted.deletionProtection && !live.DeletionProtectionEnabled) warnOfEngine('deletionProtection');
  if (wanted.pointInTimeRecovery) await unlessLacking(setRecovery(table, wanted));
}

async function unlessLacking(recovery: Promise<void>): Promise<void> {
  try {
    await recovery;
  } catch (error) {
    if (!isUnknownOperation(error)) throw error;
    warnOfEngine('pointInTimeRecovery');
  }
}

async function completeRecovery(table: LiveTable, wanted: ProductionSettings): Promise<void> {
  if (await recoveryOf(table)) return;
  if (await table.isEmpty()) return setRecovery(table, wanted);
  // Its creator may have finished, and written the first items, meanwhile.
  if (!(await recoveryOf(table))) refuseUnset(table, 'point-in-time recovery');
}

/** For a table that was found. */
export async function completeProtections(
  table: LiveTable,
  live: TableDescription,
  wanted: ProductionSettings,
): Promise<void> {
  if (wanted.deletionProtection && !live.DeletionProtectionEnabled) {
    if (!lacksDeletionProtection(live)) refuseUnset(table, 'deletion protection');
    warnOfEngine('deletionProtection');
  }
  if (wanted.pointInTimeRecovery) await unlessLacking(completeRecovery(table, wanted));
}
