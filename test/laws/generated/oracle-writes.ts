// What each write means for one row. Each gives the item that it leaves, and tells the trial why it must or may be
// refused. It goes on after a refusal, because a call that is wrong in two ways may be refused for either.

import { defined, entriesOf, LIFETIME_SECONDS, same } from './description';
import { breaksRule, encode } from './oracle-attributes';
import { applyChange, give } from './oracle-changes';
import { holds } from './oracle-conditions';
import { edit, giveDefaults, isChanged, load, newCell, save, saveFields } from './oracle-instance';
import { derive, entityOf, GROUP, keyOf, standingOf } from './oracle-keys';
import { outcomesOf } from './oracle-outcomes';

export const NEW_ID = '00000000-0000-4000-8000-000000000000';
const ANY_REASON = ['missing', 'exists', 'condition', 'version'];
const ALL = () => true;

/** The lawful outcomes of an action on a row. A loaded instance was read from `action.origin`. */
export function lawfulOutcomes(model, action, row) {
  return outcomesOf((trial) => {
    const standing = standingOf(model, row);
    const stored = standing === 'visible' ? row : undefined;
    const write = { model, action, row, standing, stored, trial };
    const item = WRITES[action.verb](write);
    if (action.condition && !holds(model, action.condition, stored, trial)) {
      const isIdle = action.verb === 'mutate' && item === row;
      trial[isIdle ? 'mayRefuse' : 'refuse']('condition', ...(stored ? [] : ['missing']));
    }
    if (standing === 'another entity' && action.condition) trial.mayRefuse('condition');
    return item;
  });
}

const versionOf = ({ fields }, item) =>
  item?.[fields.version?.stored] ? Number(item[fields.version.stored].N) : undefined;
const expectedVersion = ({ model, action }) => (action.origin ? versionOf(model, action.origin) : action.version);

function checkVersion(write) {
  const { model, stored, trial } = write;
  if (expectedVersion(write) !== versionOf(model, stored)) trial.refuse('version', ...(stored ? [] : ['missing']));
}

function checkEntity({ action, standing, trial }) {
  if (standing === 'another entity') trial[action.inBatch ? 'mayRefuse' : 'refuse']('exists');
}

function instanceOf({ model, action, trial }) {
  if (!action.origin)
    return newCell(model, { group: GROUP, part: action.part, version: action.version, ...action.values });
  const root = load(model, { M: action.origin });
  for (const each of action.edits) edit(root, each, trial);
  return root;
}

function giveLifetime(root) {
  const { ttl } = root.value;
  if (ttl?.node.lifetime && ttl.value === undefined) give(ttl, Date.now() + LIFETIME_SECONDS * 1000);
}

/** Adds what the mapper manages: keys, entity, version, timestamps, generated and derived values. */
function finish({ model, action, stored, trial }, attributes, { mustFill, mustFollow }) {
  const { version, created, updated, generated, readOnly } = model.fields;
  const { pk, sk } = action.origin ?? stored ?? keyOf(model, action.part);
  const item = { ...attributes, ...entityOf(model), pk, sk };
  if (version && !action.inBatch) item[version.stored] = encode(version, (versionOf(model, stored) ?? -1) + 1);
  if (updated) item[updated.stored] = encode(updated, Date.now());
  for (const field of [created, generated]) {
    if (!field || item[field.stored]) continue;
    if (!mustFill && !trial.either(`an absent ${field.role} value is filled`)) continue;
    item[field.stored] = encode(field, field === created ? Date.now() : NEW_ID);
  }
  if (stored?.[readOnly?.stored] && !same(item[readOnly.stored], stored[readOnly.stored])) trial.refuse('invalid');
  return derive(model, item, mustFollow, trial);
}

function followsChanges({ model, stored }, root, attributes) {
  return (name) => {
    const attribute = model.fields[name].stored;
    return root.value[name].named || !same(attributes[attribute], stored?.[attribute]);
  };
}

function replace(write) {
  const root = instanceOf(write);
  giveDefaults(root.value, write.trial);
  if (!write.action.origin) giveLifetime(root);
  const attributes = saveFields(root, { whole: true, refills: true, dropsUnmapped: true }, write.trial);
  // DynamoDB refuses a put with a NULL in the key of an index.
  const indexKey = write.model.fields[write.model.plainIndex]?.stored;
  if (attributes[indexKey]?.NULL) delete attributes[indexKey];
  return finish(write, attributes, { mustFill: true, mustFollow: ALL });
}

function update(write) {
  const { model, action, stored, trial } = write;
  checkEntity(write);
  checkVersion(write);
  const root = instanceOf(write);
  if (!stored) giveLifetime(root);
  const cells = Object.values(root.value);
  const isSkipped = (cell) => action.skips && cell.value === undefined && cells.includes(cell);
  const unchecked = (cell) => isSkipped(cell) || (action.origin && cell.node.role === 'key');
  const written = saveFields(root, { whole: true, refills: true, unchecked }, trial);

  const attributes = { ...stored };
  for (const [, field] of entriesOf(model.fields)) {
    const stays = action.skips || field.lifetime || ['readOnly', 'generated', 'created'].includes(field.role);
    if (field.stored && (written[field.stored] || !stays)) attributes[field.stored] = written[field.stored];
    if (action.skips && breaksRule(field, attributes[field.stored])) trial.mayRefuse('invalid');
  }
  if (action.skips && stored) refreshUnseen(write, root, attributes);
  const { getter } = model.fields;
  const isAsStored = (name) => same(attributes[model.fields[name].stored], stored[model.fields[name].stored]);
  if (
    action.skips &&
    stored &&
    getter?.from.every(isAsStored) &&
    trial.either('a stale getter with the same inputs stays')
  )
    attributes[getter.stored] = stored[getter.stored];
  const isWritten = (name) => name !== 'computed' && !!written[model.fields[name].stored];
  return finish(write, defined(attributes), { mustFill: true, mustFollow: action.skips && stored ? isWritten : ALL });
}

/** An update that skips may or may not show the stored values to a hook or a getter. */
function refreshUnseen({ model, stored, trial }, root, attributes) {
  const unseen = [model.fields.echo, model.fields.getter].filter((field) => {
    return field?.from.every((name) => root.value[name].value === undefined);
  });
  if (!unseen.length) return;
  const refreshed = saveFields(load(model, { M: stored }), { partial: true, mayRefreshGetter: true }, trial);
  for (const field of unseen) attributes[field.stored] = refreshed[field.stored];
}

/** Writes what the edits changed in a loaded instance, and nothing else. */
function writeEdits(write, origin, mode) {
  const { model, action, row, trial } = write;
  const root = load(model, { M: origin });
  for (const each of action.edits) edit(root, each, trial);
  const isEdited = isChanged(root) || root['mayWrite'];
  const attributes = saveFields(root, mode, trial);
  const isSame = same(attributes, origin);
  if (isSame && !isEdited && !mode.partial) return row;
  if ((isSame || !isEdited) && trial.either('nothing is written')) return row;
  return finish(write, attributes, { mustFill: false, mustFollow: followsChanges(write, root, attributes) });
}

function patch(write) {
  const { model, action, stored, trial } = write;
  if (action.upsert) checkEntity(write);
  else if (!stored) trial.refuse('missing');
  if (action.version !== undefined) checkVersion(write);

  const key = { group: GROUP, part: action.part };
  const root = stored ? load(model, { M: stored }) : newCell(model, key);
  const given = action.changes
    .filter(({ op, path }) => op === 'ifNotExists' && path.length === 1)
    .map(({ path }) => path[0]);
  if (action.upsert) fillAbsent(root, given);
  if (action.upsert && !stored && !given.includes('ttl')) giveLifetime(root);
  for (const change of action.changes) applyChange(root, change, trial);
  if (action.upsert && breaksRule(model.fields.part, root.value.part.raw)) trial.refuse('invalid');

  const mode = { whole: action.upsert && !stored, mayCheckAll: action.upsert, mayRefreshGetter: action.upsert };
  const attributes = saveFields(root, mode, trial);
  const mustFollow = action.upsert ? ALL : followsChanges(write, root, attributes);
  return finish(write, attributes, { mustFill: !stored, mustFollow });
}

function fillAbsent(root, given) {
  for (const [name, cell] of entriesOf(root.value)) {
    const start = cell.node.initial ?? cell.node.default;
    if (start && !cell.raw && !given.includes(name)) give(cell, start);
  }
}

const WRITES = {
  update,
  patch,

  create(write) {
    if (write.stored) write.trial.refuse('exists');
    checkEntity(write);
    return replace(write);
  },

  put(write) {
    checkEntity(write);
    if (!write.action.inBatch) checkVersion(write);
    return replace(write);
  },

  'update projected'(write) {
    const item = writeEdits(write, write.action.origin, { partial: true, mayCheckAll: true, mayRefreshGetter: true });
    if (item !== write.row) checkVersion(write);
    return item;
  },

  mutate(write) {
    if (write.stored) return writeEdits(write, write.stored, {});
    write.trial.refuse('missing');
    return write.row;
  },

  delete(write) {
    const { action, row, standing, stored, trial } = write;
    checkEntity(write);
    if (!action.inBatch && (action.origin || action.version !== undefined)) {
      checkVersion(stored ? write : { ...write, trial: { refuse: trial.mayRefuse } });
    }
    return standing === 'expired' && trial.either('a hidden row stays') ? row : undefined;
  },

  check(write) {
    if (!write.stored) write.trial.mayRefuse(...ANY_REASON);
    if (write.action.origin) checkVersion(write);
    return write.row;
  },

  backfill({ model, row, stored: found, trial }) {
    if (!found) return row;
    const stored = { ...found };
    for (const [, field] of entriesOf(model.fields)) {
      const start = field.required && !found[field.stored] && (field.initial ?? field.default);
      if (start) stored[field.stored] = save(newCell(field, start), { whole: true }, trial);
    }
    const { getter } = model.fields;
    const value = getter && encode(getter, load(model, { M: stored }).value.getter.value);
    // A derived value that was stored with an input that the row has since lost holds the only copy of it.
    const holds = (field) => found[field.stored] && !found[field.stored].NULL;
    const fresh = derive(model, defined({ ...stored, ...(getter && { [getter.stored]: value }) }), ALL, trial);
    for (const field of [getter, model.fields.computed]) {
      const isStale = field && holds(field) && !same(fresh[field.stored], found[field.stored]);
      // The code of these getters does not show what they read.
      const inputs = field === getter ? Object.keys(model.fields) : field?.from;
      if (isStale && !inputs.every((name) => holds(model.fields[name]))) trial.mayRefuse('invalid');
    }
    const refreshes = getter && !same(value, stored[getter.stored]) && trial.either('a stale getter is refreshed');
    return derive(model, refreshes ? defined({ ...stored, [getter.stored]: value }) : stored, ALL, trial);
  },
};
