// Law 9: what the mapper adds to the attributes of every write, and the rules that need the whole item.

import { namesWhere, same, timeFor } from './description';
import { encode } from './oracle-attributes';
import { give } from './oracle-instance';
import { derive, entityOf, keyOf, tenantOf } from './oracle-keys';
import { breaksRule, changesReadOnly } from './oracle-rules';
import { NOW } from './oracle-store';

/** These stand for an id that the write generates, and for the end of a lifetime that begins with it. */
export const NEW_ID = 'a new id';
export const EXPIRY = Date.UTC(2201, 0, 1);

export const versionOf = ({ fields }, item) =>
  item?.[fields.version?.stored] ? Number(item[fields.version.stored].N) : undefined;
export const nextVersion = ({ model, stored }) => (versionOf(model, stored) ?? -1) + 1;

export function giveLifetime(root) {
  const { ttl } = root.value;
  if (ttl?.node.lifetime && ttl.value === undefined) give(ttl, timeFor(ttl.node, EXPIRY));
}

/** Whether a property is an input that the write has changed. */
export const isAmong = (model, written) => (name) => written.some(({ path }) => path[0] === model.fields[name].stored);

/** Whether the write would raise the version for nothing but properties with `versioned: false`. */
function keepsVersion(write, { version, written, fills }) {
  const { model, action, stored, trial } = write;
  if (!stored || !written || version !== nextVersion(write)) return false;
  const fieldAt = ({ path }) => model.fields[namesWhere(model, (field) => field.stored === path[0])[0]];
  const isFree = (change) => fieldAt(change).unversioned;
  const named = [...(action.changes ?? []), ...(action.edits ?? [])].map(({ path }) => model.fields[path[0]]);
  const changes = written.filter(({ raw, old }) => !same(raw, old));
  if (!changes.every(isFree) || !(written.some(isFree) || named.some(({ unversioned }) => unversioned))) return false;
  // A write with no read cannot know that a value which it names stays, or that one which it fills in was absent.
  const isAbsent = (field) => fills && field && !stored[field.stored];
  const namesOnlyFree = written.every(isFree) && (action.changes ? named : []).every(({ unversioned }) => unversioned);
  const isSure = changes.length && namesOnlyFree && ![model.fields.created, model.fields.generated].some(isAbsent);
  return isSure || trial.either('a value that stays, or is filled in, raises no version');
}

/**
 * `written` is the changes to a stored item, and there is none for a write that makes a whole one. That, or one that
 * `fills` as an upsert does, gives absent generated values, and may refresh any derived value.
 */
export function finish(write, attributes, { version, written = undefined, fills = !written, key = write.stored }) {
  const { model, action, stored, trial } = write;
  const { fields } = model;
  const { pk, sk } = key ?? keyOf(model, action.part);
  const item = { ...attributes, ...entityOf(model), pk, sk };
  const set = (field, value) =>
    value === undefined ? delete item[field.stored] : (item[field.stored] = encode(field, value));

  if (fields.tenant) set(fields.tenant, tenantOf(model));
  if (fields.version)
    set(fields.version, keepsVersion(write, { version, written, fills }) ? versionOf(model, stored) : version);
  if (fields.updated && !(action.options.keepTimestamps && item[fields.updated.stored])) set(fields.updated, NOW);
  for (const field of [fields.created, fields.generated]) {
    if (fills && field && !item[field.stored]) set(field, field.role === 'created' ? NOW : NEW_ID);
  }
  if (stored && changesReadOnly(model, { M: stored }, { M: item })) trial.refuse(9, 'a readOnly value');
  if (breaksRule(model, { M: item })) trial.refuse(9, "the class's schema");
  if (!written) return derive(model, item, () => true, trial);
  const changed = written.filter(({ raw, old }) => !same(raw, old));
  return derive(model, item, isAmong(model, changed), trial, fills ? () => true : isAmong(model, written));
}
