// Unique values, and the ids of their claims, from docs/formats.md. Claims are given as the owner's range key, by id.

import { createHash, createHmac, hkdfSync } from 'node:crypto';
import { entriesOf } from './description';
import { decode, encode, foldCase } from './oracle-attributes';
import { KEYS } from './oracle-cipher';
import { hasExpired, isDeleted, standingOf } from './oracle-keys';
import { TRANSFORMS } from './user-functions';

const HASH_KEYS = Object.values(KEYS).map((key) => Buffer.from(hkdfSync('sha256', key, '', 'dynamapper unique', 32)));

function formOf(field, raw) {
  if (!raw || raw.NULL) return undefined;
  if (field.type === 'Date') return Object.entries(encode(field, decode(field, raw)))[0];
  if (raw.B !== undefined) return ['B', Buffer.from(raw.B, 'hex').toString('base64')];
  if (raw.S === undefined || TRANSFORMS[field.transform]?.set) return Object.entries(raw)[0].map(String);
  return ['S', foldCase(field, field.trim ? raw.S.trim() : raw.S)];
}

/** The claims for the values of an item, expired or not. */
export function idsOf(model, item) {
  if (!model.unique || ['missing', 'another entity'].includes(standingOf(model, item))) return [];
  const fields = model.unique.map((name) => model.fields[name]).sort((a, b) => (a.stored < b.stored ? -1 : 1));
  const forms = fields.map((field) => formOf(field, item[field.stored]));
  if (forms.includes(undefined)) return [];
  const templates = model.templated ? `Group#{}${model.prefix}#{}` : '';
  const scopes = [model.entityAttribute === undefined ? null : 'Ours', ...(model.aliases ?? [])];
  const isSecret = fields.some(({ encrypted }) => encrypted);
  return scopes.flatMap((scope) => {
    const text = JSON.stringify([scope ?? templates, ...forms.map((form, at) => [fields[at].stored, ...form])]);
    const hashes = isSecret ? HASH_KEYS.map((key) => createHmac('sha256', key)) : [createHash('sha256')];
    return hashes.map((hash) => hash.update(text).digest('base64url'));
  });
}

/** The claims that an item has a right to. */
export const heldBy = (model, item) => (hasExpired(model, item) || isDeleted(model, item) ? [] : idsOf(model, item));

/** The claims once each value of the rows has one. Void ones stay, for a call to take over. */
export function completeClaims(model, rows, claims) {
  const next = { ...claims };
  for (const [sk, row] of entriesOf(rows)) {
    for (const id of idsOf(model, row)) if (!heldBy(model, rows[next[id]]).includes(id)) next[id] = sk;
  }
  return next;
}

/** An item that has expired holds no value, but may be refused one that another holds. */
const gained = (model, before, after) => idsOf(model, after).filter((id) => !heldBy(model, before).includes(id));

/** Whether some action may give its row a value that another row has, or gets. */
export function mayRepeatValue(model, plans, rows, way) {
  const outcomesFor = (sk) => plans.filter(({ action }) => action.sk === sk).flatMap(({ items }) => items);
  // Of an action that must be refused, the oracle does not know the values. They may be those of the other action.
  if (model.unique && plans.length > 1 && plans.some(({ items }) => !items.length)) return true;
  // A transaction is judged by where it ends.
  const statesOf = (sk) => (way === 'transaction' && outcomesFor(sk).length ? [] : [rows[sk]]).concat(outcomesFor(sk));
  const keys = [...Object.keys(rows), ...plans.map(({ action }) => action.sk)];
  return plans.some(({ action, items }) => {
    const taken = keys
      .filter((sk) => sk !== action.sk)
      .flatMap((sk) => statesOf(sk).flatMap((row) => heldBy(model, row)));
    return items.some((item) => gained(model, rows[action.sk], item).some((id) => taken.includes(id)));
  });
}

/**
 * Drawn rows may share a value. No call may make them do so, or leave a value that an item holds without its claim. Only
 * a backfill that fails may, since it starts with no claims.
 */
export function judgeClaims(model, { before, after, claims }, mayLackClaims) {
  for (const [sk, row] of entriesOf(after)) {
    const fault = (problem, id, expected) => ({ law: 9, problem, sk, expected, actual: claims[id] ?? 'no claim' });
    for (const id of heldBy(model, row)) {
      const holders = (rows) => Object.keys(rows).filter((other) => heldBy(model, rows[other]).includes(id));
      const wasShared = holders(before).length > 1 && holders(before).includes(sk);
      if (holders(after).length > 1 && !wasShared) return fault('a repeated value', id, 'a refusal');
      if (mayLackClaims && !claims[id]) continue;
      if (claims[id] !== sk && !wasShared) return fault('a wrong claim', id, sk);
    }
  }
  return undefined;
}
