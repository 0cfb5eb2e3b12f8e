import { isDeepStrictEqual } from 'node:util';
import { describe, InvalidValueError } from '../../errors';
import { Context } from '../../mapper/context';
import { getEntry, type Properties } from '../../marshaller/item';
import { isPlain } from '../../marshaller/value-classes';
import type { Model } from '../../schema/model';
import { tenants, type Tenancy } from './tenants';

// The scope of a mapper is that of its first feature.

export function checkedScope(given: unknown): Properties {
  const values = isPlain(given) ? Object.values(given) : [];
  const isId = (value: unknown) =>
    typeof value === 'string' ? value : typeof value === 'bigint' || Number.isFinite(value);
  if (values.length && values.every(isId)) return { ...(given as Properties) };
  const got = isPlain(given)
    ? values.map((value) => (value === '' ? 'an empty string' : describe(value))).join(', ') || 'none'
    : describe(given);
  throw new InvalidValueError(
    given,
    `scope takes properties with a string or a number each, such as { tenantId }, and got ${got}.`,
  );
}

export const tenancyOf = ({ features: [first] }: Context): Tenancy => (first as { tenancy?: Tenancy }).tenancy;

/** The same mapper with a scope, or with none on purpose. One that has a scope keeps it. */
export function withTenancy(context: Context, tenancy: Tenancy): Context {
  const own = tenancyOf(context);
  if (typeof own === 'object' && !isDeepStrictEqual(own, tenancy))
    throw new InvalidValueError(
      tenancy,
      'A scoped mapper can neither widen nor change its scope. Start from the mapper that has none.',
    );
  return Context.like(context, { features: [tenants(tenancy), ...context.features.slice(1)] });
}

/** Refuses a scoped mapper for work on a whole table. */
export function checkHasNoScope(context: Context, call: string): void {
  if (typeof tenancyOf(context) === 'object')
    throw new InvalidValueError(
      undefined,
      `${call} reaches the items of every scope, so a scoped mapper cannot call it. Use mapper.unscoped().`,
    );
}

/** A mapper with no scope acts for an instance within that instance's own. */
export function scopedTo(context: Context, { scope }: Model, instance: Properties): Context {
  const entries = scope.map(({ property }) => [property, getEntry(instance, property)] as const);
  const isKnown = tenancyOf(context) === 'all' && entries.length > 0 && entries.every(([, value]) => value != null);
  return isKnown ? withTenancy(context, Object.fromEntries(entries)) : context;
}
