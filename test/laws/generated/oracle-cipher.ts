// Encrypted attributes, from docs/formats.md. The oracle sees items in the clear, and the lane stores them encrypted.

import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { mapValues, namesWhere } from './description';
import { formerName } from './oracle-history';

export const KEYS = { old: Buffer.alloc(32, 1), new: Buffer.alloc(32, 2) };
export const CURRENT_KEY = 'new';

const headerOf = (id) => Buffer.concat([Buffer.from([0xda, 0x4d, 0x45, 1, id.length]), Buffer.from(id)]);
const placeOf = ({ pk, sk }, name) => Buffer.from(JSON.stringify([name, ['S', pk.S], ['S', sk.S]]));

export const encryptedNames = (model) =>
  namesWhere(model, (field) => field.encrypted).flatMap((name) => [
    model.fields[name].stored,
    formerName(model.fields[name].stored),
  ]);

export const keyIdOf = (raw) => Object.keys(KEYS).find((id) => raw.B?.startsWith(headerOf(id).toString('hex')));

function respell(raw, from, to) {
  const bytes = (text) => Buffer.from(text, from).toString(to);
  if (raw.M) return { M: mapValues(raw.M, (each) => respell(each, from, to)) };
  if (raw.L) return { L: raw.L.map((each) => respell(each, from, to)) };
  if (raw.BS) return { BS: raw.BS.map(bytes).sort() };
  if (raw.SS || raw.NS) return mapValues(raw, (members) => [...members].sort());
  return raw.B === undefined ? raw : { B: bytes(raw.B) };
}

function plaintextOf(raw) {
  if (raw.B !== undefined) return Buffer.from(`42${raw.B}`, 'hex');
  return Buffer.from(raw.S === undefined ? `J${JSON.stringify(respell(raw, 'hex', 'base64'))}` : `S${raw.S}`);
}

function encrypt(raw, place) {
  // Either key, by a choice that a replay repeats.
  const id = Object.keys(KEYS)[JSON.stringify(raw).length % 2];
  const [header, iv] = [headerOf(id), randomBytes(12)];
  const cipher = createCipheriv('aes-256-gcm', KEYS[id], iv).setAAD(Buffer.concat([header, place]));
  const parts = [header, iv, cipher.update(plaintextOf(raw)), cipher.final(), cipher.getAuthTag()];
  return { B: Buffer.concat(parts).toString('hex') };
}

function decrypt(raw, place) {
  const id = keyIdOf(raw);
  if (!id) return { 'not encrypted': raw };
  const header = headerOf(id);
  const bytes = Buffer.from(raw.B, 'hex').subarray(header.length);
  const decipher = createDecipheriv('aes-256-gcm', KEYS[id], bytes.subarray(0, 12));
  decipher.setAAD(Buffer.concat([header, place])).setAuthTag(bytes.subarray(-16));
  const plaintext = decipher.update(bytes.subarray(12, -16));
  try {
    decipher.final();
  } catch {
    return { 'encrypted for another place': raw };
  }
  const [form, body] = [plaintext.toString('latin1', 0, 1), plaintext.subarray(1)];
  if (form === 'J') return respell(JSON.parse(String(body)), 'base64', 'hex');
  return { [form]: body.toString(form === 'B' ? 'hex' : 'utf8') };
}

const withEach = (change) => (model, item) =>
  mapValues(item, (raw, name) => (encryptedNames(model).includes(name) ? change(raw, placeOf(item, name)) : raw));

export const encryptItem = withEach(encrypt);
export const decryptItem = withEach(decrypt);
