import { getEntry } from '../../marshaller/item';
import { bareName } from '../../schema/table-name';

/**
 * The part of a batch's reply that is about one of the tables that it asked for. DynamoDB Local answers an ARN under the
 * bare name, and `request` may have given a lone table another.
 */
export function partFor<T>(
  reply: Record<string, T> | undefined,
  table: string,
  asked: Map<string, unknown>,
): T | undefined {
  if (!reply) return undefined;
  const bare = bareName(table);
  const parts = Object.values(reply);
  const only = asked.size === 1 && parts.length === 1 ? parts[0] : undefined;
  return getEntry(reply, table) ?? (asked.has(bare) ? undefined : getEntry(reply, bare)) ?? only;
}
