import { isDeepStrictEqual } from 'node:util';
import { InvalidValueError } from '../errors';
import { Context } from '../mapper/context';
import type { Feature } from '../mapper/feature';
import { encryption } from './encryption/encryption';
import type { KeysLoader } from './encryption/keys-loader';
import { entities } from './entities/entities';
import { expiry } from './expiry/expiry';
import { cascades } from './references/cascade';
import { softDelete } from './soft-delete/soft-delete';
import { tenants, type Tenancy } from './tenants/tenants';
import { unique } from './unique/unique';
import { unversioned } from './unversioned/unversioned';
import { upgrades } from './upgrades/upgrades';
import { writeHooks } from './write-hooks/write-hooks';

/** The features of a mapper, in the order in which a write passes them. A row passes them in the other order. */
export const featuresWith = (keys: KeysLoader): Feature<Context>[] => [
  tenants(undefined),
  entities,
  expiry,
  writeHooks,
  softDelete,
  cascades,
  mustExist,
  unversioned,
  upgrades(keys),
  unique(keys),
  encryption(keys),
];

/** The keyring of a mapper. */
export const keysOf = ({ features }: Context): KeysLoader =>
  (features.find((feature) => 'keys' in feature) as { keys: KeysLoader }).keys;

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

/** The features for work on a whole table or file, which runs no `@onWrite`. They are of this build, whichever made `context`. */
export const featuresForBulk = (context: Context): Feature<Context>[] => [
  tenants(tenancyOf(context)),
  ...featuresWith(keysOf(context))
    .slice(1)
    .filter((feature) => feature !== writeHooks),
];
