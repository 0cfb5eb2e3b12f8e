import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes, type KeyObject } from 'node:crypto';
import { quote } from '../errors';
import type { Cipher } from '../features/encryption/cipher';
import { toBuffer, type Value } from '../marshaller/item';
import { bytesOf, valueOf } from './plaintext';

// docs/formats.md describes these bytes. What was stored must stay readable.
const MARK = Buffer.from([0xda, 0x4d, 0x45, 0x01]);
const IV_BYTES = 12;
const TAG_BYTES = 16;
const GCM = { authTagLength: TAG_BYTES };

const headerOf = (id: string) => Buffer.concat([MARK, Buffer.of(id.length), Buffer.from(id, 'latin1')]);

/** The header is authenticated with the place, so neither can be changed. */
const associatedData = (header: Buffer, place: string) => Buffer.concat([header, Buffer.from(place)]);

/** The bytes of a value that starts with the mark, and the key that they name. */
function parse({ B }: Value): { bytes: Buffer; id: string; headerEnd: number } | undefined {
  const bytes = B === undefined ? undefined : toBuffer(B);
  if (!bytes || bytes.length <= MARK.length || MARK.compare(bytes, 0, MARK.length) !== 0) return undefined;
  const headerEnd = MARK.length + 1 + bytes[MARK.length]!;
  return { bytes, id: bytes.toString('latin1', MARK.length + 1, headerEnd), headerEnd };
}

function decrypt(keys: Map<string, KeyObject>, stored: Value, place: string): Value {
  const parsed = parse(stored);
  if (!parsed)
    throw new Error(
      'it is stored without encryption. If it is from before the property was encrypted, declare { encrypted: { acceptPlaintext: true } } and run backfill.',
    );
  const { bytes, id, headerEnd } = parsed;
  const key = keys.get(id);
  if (!key) throw new Error(`it is encrypted with the key ${quote(id.slice(0, 32))}, which the keyring lacks.`);
  const [start, end] = [headerEnd + IV_BYTES, bytes.length - TAG_BYTES];
  try {
    const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(headerEnd, start), GCM);
    decipher.setAAD(associatedData(bytes.subarray(0, headerEnd), place));
    decipher.setAuthTag(bytes.subarray(Math.max(start, end)));
    const plaintext = decipher.update(bytes.subarray(start, end));
    decipher.final();
    return valueOf(plaintext);
  } catch {
    throw new Error(
      `it cannot be decrypted. It was altered, or moved from another item or attribute, or the key ${quote(id)} is not the one that encrypted it.`,
    );
  }
}

export function aesGcm(current: string, keys: Map<string, KeyObject>): Cipher {
  const header = headerOf(current);
  const hashKeys = [...new Set([current, ...keys.keys()])].map((id) =>
    Buffer.from(hkdfSync('sha256', keys.get(id)!, '', 'dynamapper unique', 32)),
  );
  return {
    current,
    encrypt(value, place) {
      const iv = randomBytes(IV_BYTES);
      const cipher = createCipheriv('aes-256-gcm', keys.get(current)!, iv, GCM).setAAD(associatedData(header, place));
      return { B: Buffer.concat([header, iv, cipher.update(bytesOf(value)), cipher.final(), cipher.getAuthTag()]) };
    },
    decrypt: (stored, place) => decrypt(keys, stored, place),
    keyIdOf: (stored) => parse(stored)?.id,
    digests: (text) => [...new Set(hashKeys.map((key) => createHmac('sha256', key).update(text).digest('base64url')))],
  };
}
