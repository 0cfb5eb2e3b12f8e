import { randomBytes, randomUUID } from 'node:crypto';
import { v7 } from 'uuid';
import type { Properties } from '../marshaller/item';
import { layoutOf, mapMembers, peek, shapeOfValue } from '../marshaller/members';
import { hasInitialValue, type AttributeOptions } from '../schema/attribute-options';
import { roundingOf } from '../schema/dates';
import { anywhere, type Field, type ValueType } from '../schema/shape';
import { withValues } from './copy';
import { isUnchanged, seenOf, withMarkOf, type Seen } from './seen';

// The values that the mapper supplies on saving: defaults, generated ids, timestamps and an expiry.

let lastUlid = 0n;

function ulid(): string {
  const fresh = (BigInt(Date.now()) << 80n) | BigInt(`0x${randomBytes(10).toString('hex')}`);
  // Within one millisecond, or when the clock steps back, counting up keeps the ids ascending.
  lastUlid = fresh >> 80n > lastUlid >> 80n ? fresh : lastUlid + 1n;
  return lastUlid
    .toString(32)
    .padStart(26, '0')
    .replace(/[a-v]/g, (digit) => 'ABCDEFGHJKMNPQRSTVWXYZ'[parseInt(digit, 32) - 10]!);
}

const GENERATORS = { uuid: () => randomUUID(), uuidv7: () => v7(), ulid };

export function timeValue(type: ValueType, millis: number): unknown {
  const { kind, options } = type;
  if (kind === 'Number') return options.format === 'millis' ? millis : (roundingOf(type) ?? Math.floor)(millis / 1000);
  return kind === 'String' ? new Date(millis).toISOString() : new Date(millis);
}

/** Only a new item gets this expiry. One that has been taken off an item stays off. */
export const expiresByDefault = ({ defaultProvider, ttl }: AttributeOptions): boolean =>
  !defaultProvider && ttl?.afterSeconds !== undefined;

export const isUnset = ({ kind, options }: ValueType, value: unknown): boolean =>
  value === undefined || (value === null && !options.nullable && kind !== 'Any');

/** The value of a property that is unset, if its declaration gives one. */
export function initialValue(type: ValueType, now: number): unknown {
  const { defaultProvider, generate, timestamp, ttl } = type.options;
  if (defaultProvider) return defaultProvider();
  if (generate) return GENERATORS[generate]();
  if (timestamp) return timeValue(type, now);
  return ttl?.afterSeconds === undefined ? undefined : timeValue(type, now + ttl.afterSeconds * 1000);
}

export interface Clock {
  /** The time of the write. Unset for an operand or a key to look up, which are given nothing. */
  now?: number | undefined;
  /** `updatedAt` is only filled in where it is unset. */
  keepsTimestamps?: boolean | undefined;
  /** The instance was read, and is stored as a new item. */
  isNewItem?: boolean;
}

/** The value that the mapper gives a property of an object that is being written, if it gives one. */
export function suppliedValue(
  { type, writable }: Field,
  value: unknown,
  isNew: boolean,
  before: Seen | undefined,
  clock: Clock,
): unknown {
  const { now, keepsTimestamps } = clock;
  const { timestamp, computed } = type.options;
  if (now === undefined || !writable || computed) return undefined;
  if (timestamp === 'updated' && (!keepsTimestamps || isUnset(type, value))) return timeValue(type, now);
  if (!isNew || !isUnset(type, value)) return undefined;
  if (before && (expiresByDefault(type.options) || (timestamp && before.stored))) return undefined;
  return initialValue(type, now);
}

export const suppliesValues = anywhere(hasInitialValue);

/** Gives one of the mapper's own values what saving it will, so that its hooks and getters see that. */
export function withSupplied(
  type: ValueType,
  value: unknown,
  place: Seen | undefined,
  clock: Clock,
  isRoot = false,
): unknown {
  const before = seenOf(value) ?? place;
  if (!suppliesValues(type) || (!isRoot && before && isUnchanged(type, value, before))) return value;
  const shape = shapeOfValue(type, value);
  if (!shape) {
    if (!layoutOf(type, value)) return value;
    return withMarkOf(
      value,
      mapMembers(type, value, 0, (as, member, step) =>
        withSupplied(as, member, before?.stored?.M && before.members?.get(step), clock),
      ) as object,
    );
  }

  const isNew = isRoot ? !before || !!clock.isNewItem : !seenOf(value);
  const values = new Map<string, unknown>();
  for (const field of shape.fields.filter(({ writable }) => writable)) {
    const [member, former] = [peek(value as Properties, field), before?.members?.get(field.property)];
    const supplied = suppliedValue(field, member, isNew, former, clock) ?? member;
    const filled = withSupplied(field.type, supplied, former, clock);
    if (filled !== member) values.set(field.property, filled);
  }
  return withValues(shape, value as Properties, values);
}
