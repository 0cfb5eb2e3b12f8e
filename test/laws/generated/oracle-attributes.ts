// How one value is stored, from docs/formats.md. In the oracle's items bytes are hex, and sets are sorted.

import { defined, isFreeForm, isOpaque, mapValues } from './description';
import { sorted } from './draw-value';
import { TRANSFORMS } from './user-functions';

export const NULL = { NULL: true };
export const hasValue = (raw) => !!raw && !raw.NULL;

const SET_TAGS = { String: 'SS', Number: 'NS', BigInt: 'NS', Binary: 'BS' };
const PLACES = 40;

function scaled(digits) {
  const [whole, fraction = ''] = String(digits).split('.');
  return BigInt(whole + fraction.padEnd(PLACES, '0'));
}

export function addDecimals(one, other) {
  const sum = scaled(one) + scaled(other);
  const digits = String(sum < 0 ? -sum : sum).padStart(PLACES + 1, '0');
  return `${sum < 0 ? '-' : ''}${digits.slice(0, -PLACES)}.${digits.slice(-PLACES)}`.replace(/\.?0*$/, '');
}

export const compareDecimals = (one, other) => Math.sign(Number(scaled(one) - scaled(other)));

export const secondsOf = (node, value) => (node.type === 'Date' ? value / 1000 : value);

export function encode(node, value) {
  if (value === undefined) return undefined;
  if (value === null) return node.nullable || isFreeForm(node) ? NULL : undefined;
  if (isFreeForm(node) || isOpaque(node)) return encodeFreely(value);
  if (node.role === 'ttl') return { N: String(Math.ceil(secondsOf(node, value))) };
  switch (node.type) {
    case 'String':
      return { S: value };
    case 'Boolean':
      return { BOOL: value };
    case 'Binary':
      return { B: value };
    case 'Vector':
      return { L: value.split(',').map((N) => ({ N })) };
    case 'Csv':
      return { S: value.join() };
    case 'Set':
      return value.length ? { [SET_TAGS[node.of]]: sorted(value.map(String)) } : NULL;
    case 'Date':
      if (node.format === 'iso') return { S: new Date(value).toISOString() };
      if (node.format === 'millis') return { N: String(value) };
      return { N: String(node.format || node.isCut ? Math.floor(value / 1000) : value / 1000) };
    default:
      return { N: String(value) };
  }
}

export function encodeFreely(value) {
  if (value === null) return NULL;
  if (Array.isArray(value)) return { L: value.map(encodeFreely) };
  if (typeof value === 'object') return { M: mapValues(value, encodeFreely) };
  return typeof value === 'boolean' ? { BOOL: value } : { [typeof value === 'string' ? 'S' : 'N']: String(value) };
}

/** The value as it is stored, before `get`. Of a list or a map it gives only the attributes inside. */
export function decode(node, raw) {
  if (!raw) return undefined;
  if (raw.NULL) return node.nullable ? null : { Untyped: null, String: '', Binary: '', Set: [] }[node.type];
  if (isFreeForm(node) || isOpaque(node)) return decodeFreely(raw);
  switch (node.type) {
    case 'Number':
    case 'Box':
      return Number(raw.N);
    case 'BigInt':
      return BigInt(raw.N);
    case 'Vector':
      return raw.L.map(({ N }) => Number(Number(N).toPrecision(6))).join();
    case 'Csv':
      return raw.S.split(',');
    case 'Set':
      return sorted(raw[SET_TAGS[node.of]].map((each) => decode({ type: node.of }, { N: each })));
    case 'Date':
      if (raw.S) return Date.parse(/(Z|[+-]\d\d:\d\d)$/.test(raw.S) ? raw.S : `${raw.S}Z`);
      return Math.round(Number(raw.N) * (node.format === 'millis' ? 1 : 1000));
    default:
      return Object.values(raw)[0];
  }
}

function decodeFreely(raw) {
  if (raw.NULL) return null;
  if (raw.L) return raw.L.map(decodeFreely);
  if (raw.M) return mapValues(raw.M, decodeFreely);
  return raw.N ? Number(raw.N) : Object.values(raw)[0];
}

export function foldCase({ casing }, text) {
  if (!casing) return text;
  return casing.startsWith('lower') ? text.toLowerCase() : text.toUpperCase();
}

export function applySet(node, value) {
  if (value === undefined || value === null) return value;
  const tidy = foldCase(node, node.trim ? value.trim() : value);
  return TRANSFORMS[node.transform]?.set?.(tidy) ?? tidy;
}

export const applyGet = (node, value) => TRANSFORMS[node.transform]?.get?.(value) ?? value;

export const attributeAt = (item, path) => path.reduce((raw, step) => raw?.M?.[step], item && { M: item });

/** A copy of an item, with another attribute at a path whose parents it has. */
export function withAttribute(item, [step, ...rest], raw) {
  return defined({ ...item, [step]: rest.length ? { M: withAttribute(item[step].M, rest, raw) } : raw });
}
