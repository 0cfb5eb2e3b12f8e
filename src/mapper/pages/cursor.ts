import { createCipheriv, createDecipheriv, createHash, hkdfSync, randomBytes } from 'node:crypto';
import { describe, InvalidCursorError } from '../../errors';
import { fromWire, toWire, type Item } from '../../marshaller/item';
import { isPlain } from '../../marshaller/value-classes';

// docs/formats.md describes these bytes. Cursors that were handed out must stay readable.
const PLAIN = 1;
const SEALED = 2;
const CHECK_BYTES = 4;
const IDENTITY_BYTES = 8;
const IV_BYTES = 12;
const TAG_BYTES = 16;
const MAX_LENGTH = 65_536;

/** Where a segment stands: before its first row, after the row with a key, or after its last. */
export type Position = 'start' | Item | 'end';

export interface Cursor {
  backward: boolean;
  positions: Position[];
}

type Secret = string | Uint8Array | undefined;

const digest = (data: string | Uint8Array, bytes: number) =>
  createHash('sha256').update(data).digest().subarray(0, bytes);
const keyOf = (secret: string | Uint8Array) => Buffer.from(hkdfSync('sha256', secret, '', 'dynamapper cursor', 32));

export function encodeCursor({ backward, positions }: Cursor, identity: string, secret: Secret): string {
  const json = JSON.stringify([
    Number(backward),
    ...positions.map((position) => (typeof position === 'string' ? position : toWire(position))),
  ]);
  const body = Buffer.concat([digest(identity, IDENTITY_BYTES), Buffer.from(json)]);
  if (!secret) return Buffer.concat([Buffer.of(PLAIN), digest(body, CHECK_BYTES), body]).toString('base64url');
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv('aes-256-gcm', keyOf(secret), iv);
  return Buffer.concat([Buffer.of(SEALED), iv, cipher.update(body), cipher.final(), cipher.getAuthTag()]).toString(
    'base64url',
  );
}

function open(bytes: Buffer, secret: Secret): Buffer | undefined {
  if (bytes[0] !== (secret ? SEALED : PLAIN)) return undefined;
  if (!secret) {
    const body = bytes.subarray(1 + CHECK_BYTES);
    return digest(body, CHECK_BYTES).equals(bytes.subarray(1, 1 + CHECK_BYTES)) ? body : undefined;
  }
  const decipher = createDecipheriv('aes-256-gcm', keyOf(secret), bytes.subarray(1, 1 + IV_BYTES), {
    authTagLength: TAG_BYTES,
  });
  decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
  return Buffer.concat([decipher.update(bytes.subarray(1 + IV_BYTES, -TAG_BYTES)), decipher.final()]);
}

const isKeyValue = (value: unknown) =>
  isPlain(value) && /^[SNB]$/.test(Object.keys(value).join()) && typeof Object.values(value)[0] === 'string';
const isPosition = (position: unknown) =>
  position === 'start' || position === 'end' || (isPlain(position) && Object.values(position).every(isKeyValue));

/** A read that format 1 could not make has no identity in it. */
function orNothing(identity: () => string): string {
  try {
    return identity();
  } catch {
    return '';
  }
}

export function decodeCursor(
  text: unknown,
  plan: { identity(): string; formerIdentity(): string },
  segments: number,
  secret: Secret,
  fits: (key: Item) => boolean,
): Cursor {
  const refuse = (problem: string) => new InvalidCursorError(text, `The cursor ${problem}. Start again without it.`);
  if (typeof text !== 'string') throw refuse(`is malformed: it is ${describe(text)}, not a string`);
  if (text.length > MAX_LENGTH * segments) throw refuse(`is too long, at ${text.length} characters`);
  const malformed = () =>
    refuse(secret ? 'is malformed, was altered, or was made with another cursorSecret' : 'is malformed or was altered');
  try {
    const bytes = Buffer.from(text, 'base64url');
    const body = bytes.toString('base64url') === text && open(bytes, secret);
    if (!body) throw malformed();
    const isOf = (identity: string) => digest(identity, IDENTITY_BYTES).equals(body.subarray(0, IDENTITY_BYTES));
    if (!isOf(plan.identity()) && !isOf(orNothing(plan.formerIdentity))) {
      throw refuse('belongs to another query: its table, index, key condition, filter or direction differs');
    }
    const [backward, ...given] = JSON.parse(body.subarray(IDENTITY_BYTES).toString()) as [unknown, ...Position[]];
    if (given.length !== segments || !given.every(isPosition)) throw malformed();
    const positions = given.map((position) => (typeof position === 'string' ? position : fromWire(position)));
    if (!positions.every((position) => typeof position === 'string' || fits(position))) throw malformed();
    return { backward: backward === 1, positions };
  } catch (error) {
    throw error instanceof InvalidCursorError ? error : malformed();
  }
}
