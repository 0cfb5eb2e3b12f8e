import type { TableDescription } from '@aws-sdk/client-dynamodb';
import { badSchema } from '../schema/resolve-shape';
import type { TableDefinition } from './definition';
import { isLocal, OLD_SDK, warnOfEngine } from './engines';

/** An old SDK and a local engine both drop what they do not know, in silence. */
export function checkCreated({ input }: TableDefinition, live: TableDescription): void {
  const isWarmed = [input, ...(input.GlobalSecondaryIndexes ?? [])].some(({ WarmThroughput }) => WarmThroughput);
  if (isWarmed && !live.WarmThroughput && !isLocal(live))
    badSchema(`Table ${input.TableName}`, `it was created, but without its warm throughput. ${OLD_SDK}`);
  if (!input.VectorIndexes || live.VectorIndexes?.length) return;
  if (isLocal(live)) warnOfEngine('vectorIndexes');
  else badSchema(`Table ${input.TableName}`, `it was created, but without its vector indexes. ${OLD_SDK}`);
}
