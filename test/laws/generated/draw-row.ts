import {
  defined,
  entriesOf,
  isFreeForm,
  isObject,
  isOpaque,
  mapMembers,
  mapValues,
  memberOf,
  shapeOf,
  TAG,
} from './description';
import { drawFields } from './draw-value';
import { encode, hasValue, NULL } from './oracle-attributes';
import { newCell } from './oracle-instance';
import { derive, entityOf, FORMER_EXPIRY, GROUP, keyOf, RIVAL, sharesKeys, tenantOf } from './oracle-keys';
import { UNJUDGED } from './oracle-outcomes';
import { giveDefaults, runBeforeSave } from './oracle-prepare';
import { NOW, storeItem } from './oracle-store';

const PAST = Date.UTC(2020, 5, 6);
// DynamoDB never expires a time that is more than five years past.
const LAST_WEEK = (Math.floor(Date.now() / 86_400_000) - 7) * 86_400_000;
const ENDS = { expired: LAST_WEEK, ancient: Date.UTC(2005, 0, 1) };

// No call gives these values, so none can be taken for a value that a call wrote.
const SPELLINGS = {
  iso: ['2023-05-06T07:08:09+02:00', '2023-06-07T08:09:10', '2023-07-08T09:10:11.123456Z'].map((S) => ({ S })),
  seconds: [{ N: '1690000000.5' }],
  Date: [{ N: '1690000000.1232' }],
  Number: [{ N: '3.1234567890123456789012345' }],
  String: [{ S: '  Odd Text ' }],
};

/** The rows that one key starts with: none, ours, ours as another program wrote it, expired, or another entity's. */
export function drawRows(random, model, part) {
  const kind = random.weighted({
    missing: 2,
    ours: 3,
    foreign: 8,
    expired: model.fields.ttl ? 3 : 0,
    ancient: model.fields.ttl ? 1 : 0,
    other: model.entityAttribute === undefined ? 0 : 2,
    deleted: model.fields.deleted ? 5 : 0,
    theirs: sharesKeys(model) ? 4 : 0,
  });
  if (kind === 'missing') return [];
  if (kind === 'theirs') return [theirRow(random, model, part)];
  const row = ownRow(random, model, part);
  if (kind === 'deleted') return [deletedRow(random, model, random.chance(0.5) ? row : foreignRow(random, model, row))];
  if (kind === 'foreign') return [foreignRow(random, model, row)];
  if (kind in ENDS) return [{ ...row, [model.fields.ttl.stored]: { N: String(ENDS[kind] / 1000) }, stray: NULL }];
  if (kind === 'ours') return [row];
  if (model.entityAttribute) return [{ ...row, [model.entityAttribute]: { S: 'Theirs' } }];
  return [row, { ...row, sk: { S: `${row.sk.S}#order#1` } }];
}

/** The row as a delete left it. Its purge may be due. */
export function deletedRow(random, { fields: { deleted, ttl } }, row) {
  const marked = { ...row, [deleted.stored]: encode(deleted, PAST) };
  if (!deleted.purges) return marked;
  const purge = LAST_WEEK / 1000 + (random.chance(0.2) ? 0 : 30 * 86_400);
  return { ...marked, [ttl.stored]: { N: String(purge) }, [FORMER_EXPIRY]: row[ttl.stored] ?? NULL };
}

export const writtenLongAgo = (item) =>
  JSON.parse(JSON.stringify(item).replaceAll(new Date(NOW).toISOString(), new Date(PAST).toISOString()));

/** A row of the second tenant, under the key that ours would have. Two names can differ only in what a key folds. */
export function theirRow(random, model, part) {
  const owner = model.scope === 'group' ? { group: GROUP.toUpperCase() } : { tenant: RIVAL };
  const row = { ...ownRow(random, model, part, owner), note: { S: RIVAL } };
  return model.fields.deleted && random.chance(0.3) ? deletedRow(random, model, row) : row;
}

/** The second tenant's row under a key that no call names, for queries and scans to pass. */
export function drawRowsApart(random, model) {
  if (!model.scope) return [];
  const part = { String: `a${RIVAL}`, Number: 77, Date: Date.UTC(2002, 0, 1) }[model.fields.part.type];
  return [ownRow(random, model, part, { [model.scope]: RIVAL })];
}

export function ownRow(random, model, part, owner = {}) {
  const identity = { group: GROUP, tenant: tenantOf(model), part, ...owner };
  const managed = { version: random.below(3), created: PAST, updated: PAST, generated: 'first-id' };
  const root = newCell(model, { ...drawFields(random, model), ...managed, ...identity });
  giveDefaults(root, UNJUDGED, { fillsItem: true });
  runBeforeSave(root);
  const attributes = writtenLongAgo(storeItem(root, undefined, UNJUDGED).item);
  const item = { ...attributes, ...keyOf(model, part, identity.group), ...entityOf(model) };
  return derive(model, item, () => true, UNJUDGED);
}

function foreignRow(random, model, row) {
  const item = respell(random, model, { M: row }).M;
  const { part } = model.fields;
  if (!model.templated && part.trim && random.chance(0.25)) item.sk = { S: ` ${item.sk.S}` };
  if (random.chance(0.7)) return derive(model, item, () => true, UNJUDGED);

  // The derived values stay stale. A part that only a key holds is recovered from it, so such a key is left out.
  const keepsKeys = model.index?.parts.every((name) => hasValue(item[model.fields[name].stored])) && random.chance(0.7);
  return keepsKeys ? item : defined({ ...item, gsi1pk: undefined, gsi1sk: undefined });
}

function respell(random, node, raw) {
  if (node.role === 'key') return raw;
  if (node.role && node.role !== 'ttl') return random.chance(node.role === 'getter' ? 0.5 : 0.25) ? undefined : raw;
  if (node.stored && random.chance(0.1)) return undefined;
  if (mayBeNull(node) && random.chance(0.2)) return NULL;
  if (!raw || raw.NULL || node.role) return raw;
  if (isObject(node)) {
    const attributes = { ...raw.M, stray: random.chance(0.6) ? { S: 'unmapped' } : undefined };
    for (const [, field] of entriesOf(shapeOf(node, raw.M[TAG]?.S).fields)) {
      if (field.stored) attributes[field.stored] = respell(random, field, raw.M[field.stored]);
    }
    return { M: defined(attributes) };
  }
  if (isOpaque(node) || node.type === 'Untyped') return raw;
  if (isFreeForm(node)) return withLongFractions(raw);
  if (node.type === 'Vector') return random.chance(0.5) ? { L: [{ N: '0.100000001' }, { N: '2' }] } : raw;
  if (raw.L || raw.M)
    return mapValues(raw, (members) =>
      mapMembers(members, (each, step) => respell(random, memberOf(node, step), each)),
    );
  const spellings = SPELLINGS[node.format ?? node.type];
  const keepsSpelling = node.wrapped || (node.indexed && node.type === 'Number');
  return spellings && !keepsSpelling && random.chance(0.5) ? random.pick(spellings) : raw;
}

function withLongFractions(raw) {
  if (raw.L || raw.M) return mapValues(raw, (members) => mapMembers(members, withLongFractions));
  return raw.N ? SPELLINGS.Number[0] : raw;
}

function mayBeNull(node) {
  if (!node.stored || node.role || node.readOnly || node.stored === 'gsi2pk') return false;
  return !['Csv', 'Box', 'Any', 'Hash', 'Collection'].includes(node.type);
}
