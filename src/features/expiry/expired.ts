import { getEntry, type Item } from '../../marshaller/item';
import type { Model } from '../../schema/model';

const FIVE_YEARS = 5 * 365 * 86_400;

/** The stored times, in seconds, at which an item counts as expired. DynamoDB never expires one over five years old. */
export function expiredRange(now: number): [number, number] {
  const seconds = Math.floor(now / 1000);
  return [seconds - FIVE_YEARS, seconds];
}

export function isExpired({ ttl }: Model, item: Item, now: number): boolean {
  const time = Number(ttl && getEntry(item, ttl.name)?.N);
  const [oldest, newest] = expiredRange(now);
  return time >= oldest && time <= newest;
}
