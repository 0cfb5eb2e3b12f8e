import type { Context } from '../mapper/context';
import type { Feature } from '../mapper/feature';
import { encryption } from './encryption/encryption';
import type { KeysLoader } from './encryption/keys-loader';
import { entities } from './entities/entities';
import { expiry } from './expiry/expiry';
import { unique } from './unique/unique';
import { upgrades } from './upgrades/upgrades';

/** The features of a mapper, in the order in which a write passes them. A row passes them in the other order. */
export const featuresWith = (keys: KeysLoader): Feature<Context>[] => [
  entities,
  expiry,
  upgrades(keys),
  unique(keys),
  encryption(keys),
];

/** The keyring of a mapper. */
export const keysOf = ({ features }: Context): KeysLoader =>
  (features.find((feature) => 'keys' in feature) as { keys: KeysLoader }).keys;
