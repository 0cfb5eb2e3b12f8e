import type { TableDescription } from '@aws-sdk/client-dynamodb';
import { pause } from '../connection/backoff';
import { errorName } from '../connection/fate';
import type { InputOf, Operation, OutputOf } from '../connection/operations';
import { badSchema } from '../schema/resolve-shape';
import { isUnknownOperation, lacksDeletionProtection, warnOfEngine } from './engines';
import type { ProductionSettings } from './production-settings';

// Deletion protection and point-in-time recovery. One that is declared ends up on, or an error says that it is not.
// Deletion protection is part of CreateTable. Recovery is a later call, which an interruption can lose.

interface LiveTable {
  name: string;
  abortSignal: AbortSignal | undefined;
  isEmpty(): Promise<boolean>;
  send<O extends Operation>(operation: O, input: Omit<InputOf<O>, 'TableName'>): Promise<OutputOf<O>>;
}

// About five minutes, with the pauses below.
const BACKUP_ATTEMPTS = 66;

export async function hasRecovery(table: LiveTable): Promise<boolean> {
  const { ContinuousBackupsDescription: backups } = await table.send('DescribeContinuousBackups', {});
  return backups?.PointInTimeRecoveryDescription?.PointInTimeRecoveryStatus === 'ENABLED';
}

export async function setRecovery(table: LiveTable, PointInTimeRecoveryEnabled: boolean): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      await table.send('UpdateContinuousBackups', { PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled } });
      return;
    } catch (error) {
      // A new table is active before its backups are ready.
      if (errorName(error) !== 'ContinuousBackupsUnavailableException' || attempt === BACKUP_ATTEMPTS) throw error;
      await pause(Math.min(5000, 50 * 2 ** attempt), table.abortSignal);
    }
  }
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
  if (wanted.pointInTimeRecovery) await unlessLacking(setRecovery(table, true));
}

async function unlessLacking(recovery: Promise<void>): Promise<void> {
  try {
    await recovery;
  } catch (error) {
    if (!isUnknownOperation(error)) throw error;
    warnOfEngine('pointInTimeRecovery');
  }
}

async function completeRecovery(table: LiveTable): Promise<void> {
  if (await hasRecovery(table)) return;
  if (await table.isEmpty()) return setRecovery(table, true);
  // Its creator may have finished, and written the first items, meanwhile.
  if (!(await hasRecovery(table))) refuseUnset(table, 'point-in-time recovery');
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
  if (wanted.pointInTimeRecovery) await unlessLacking(completeRecovery(table));
}
