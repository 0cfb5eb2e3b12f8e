import { createSecretKey, type KeyObject } from 'node:crypto';
import { checkOptionNames, conceal, describe, InvalidValueError, quote } from '../errors';
import { CIPHER, type Keyring } from '../features/encryption/cipher';
import { toBuffer } from '../marshaller/item';
import { isBytes, isRecord } from '../marshaller/value-classes';
import { aesGcm } from './aes-gcm';

/** What `keyring` takes. */
export interface KeyringOptions {
  /** The id of the key that encrypts. All the keys decrypt. */
  current: string;
  /** Keys of 32 bytes, by id. An id is stored with each value: 1 to 32 letters, digits and `_.:/-`. */
  keys: Readonly<Record<string, Uint8Array>>;
}

const KEY_BYTES = 32;

// No error here carries a value, or quotes an id that is not valid, since either could be a key.
function refuse(problem: string): never {
  throw new InvalidValueError(undefined, `keyring: ${problem}`);
}

function keyOf(id: string, key: unknown): KeyObject {
  if (!/^[\w.:/-]{1,32}$/.test(id)) refuse('the id of a key is 1 to 32 letters, digits and _.:/-.');
  if (!isBytes(key))
    refuse(`key ${quote(id)} must be bytes, not ${describe(key)}. For base64 text, use Buffer.from(text, 'base64').`);
  if (key.byteLength !== KEY_BYTES) refuse(`key ${quote(id)} must have ${KEY_BYTES} bytes, not ${key.byteLength}.`);
  return createSecretKey(toBuffer(key));
}

function keyringOf(options: KeyringOptions): Keyring {
  if (!isRecord(options) || !isRecord(options.keys)) refuse('expected { current, keys }.');
  checkOptionNames('keyring', options, { current: true, keys: true });
  const { current } = options;
  const keys = new Map(Object.entries(options.keys).map(([id, key]) => [id, keyOf(id, key)]));
  if (!keys.has(current)) refuse(`current must be the id of one of its keys (${[...keys.keys()].join(', ')}).`);
  return Object.freeze(conceal({ current }, CIPHER, aesGcm(current, keys)));
}

/**
 * The keys for encrypted properties, to give to a mapper as `encryption`. It keeps its own copy of them.
 *
 * @example
 * ```ts
 * const mapper = new DataMapper({ encryption: keyring({ current: 'k2', keys: { k1, k2 } }) });
 * ```
 */
export function keyring(options: KeyringOptions): Keyring;
/** Keys that a mapper loads once, when it first needs them. */
export function keyring(load: () => PromiseLike<KeyringOptions>): () => Promise<Keyring>;
export function keyring(given: KeyringOptions | (() => PromiseLike<KeyringOptions>)): unknown {
  return typeof given === 'function' ? async () => keyringOf(await given()) : keyringOf(given);
}
