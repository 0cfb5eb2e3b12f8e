import type { Context } from '../mapper/context';
import type { Feature } from '../mapper/feature';
import { encryption } from './encryption/encryption';
import type { KeysLoader } from './encryption/keys-loader';
import { entities } from './entities/entities';
import { expiry } from './expiry/expiry';
import { cascades } from './references/cascade';
import { softDelete } from './soft-delete/soft-delete';
import { tenancyOf } from './tenants/scoping';
import { tenants } from './tenants/tenants';
import { relations } from './references/relations';
import { mustExist } from './references/must-exist';
import { unique } from './unique/unique';
import { unversioned } from './unversioned/unversioned';
import { upgrades } from './upgrades/upgrades';
import { vectors } from './vectors/vectors';
import { writeHooks } from './write-hooks/write-hooks';

/** The features of a mapper, in the order in which a write passes them. A row passes them in the other order. */
export const featuresWith = (keys: KeysLoader): Feature<Context>[] => [
  tenants(undefined),
  relations,
  entities,
  expiry,
  unversioned,
  vectors,
  writeHooks,
  softDelete,
  cascades,
  mustExist,
  upgrades(keys),
  unique(keys),
  encryption(keys),
];

/** The keyring of a mapper. */
export const keysOf = ({ features }: Context): KeysLoader =>
  (features.find((feature) => 'keys' in feature) as { keys: KeysLoader }).keys;

/** The features for work on a whole table or file, which runs no `@onWrite`. They are of this build, whichever made `context`. */
export const featuresForBulk = (context: Context): Feature<Context>[] => [
  tenants(tenancyOf(context)),
  ...featuresWith(keysOf(context))
    .slice(1)
    .filter((feature) => feature !== writeHooks),
];
