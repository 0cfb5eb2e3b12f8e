import { describe, InvalidValueError } from '../../errors';
import type { Value } from '../../marshaller/item';

// All that the mapper knows of cryptography. `dynamapper/encryption` has the implementation.

/** @internal */
export const CIPHER = Symbol.for('dynamapper.cipher');

export type { Keyring } from '../../schema/keyring';

export interface Cipher {
  readonly current: string;
  /** `place` names the item and the attribute. The result decrypts only with the same text. */
  encrypt(value: Value, place: string): Value;
  /** Throws an error that says why a value cannot be decrypted. */
  decrypt(stored: Value, place: string): Value;
  /** The id of the key that a stored value names, or nothing if it is not ciphertext. */
  keyIdOf(stored: Value): string | undefined;
  /** A keyed hash of a text under each key, the current one first. */
  digests(text: string): string[];
}

/** @internal */
export function cipherOf(keyring: unknown): Cipher {
  const cipher = (Object(keyring) as { [CIPHER]?: Cipher })[CIPHER];
  if (cipher) return cipher;
  // The value may hold keys, so the error does not carry it.
  throw new InvalidValueError(
    undefined,
    `encryption must be what keyring() from dynamapper/encryption gives, not ${describe(keyring)}.`,
  );
}
