// Table keys, index keys and computed values, and which rows exist for a class.

import { defined, same } from './description';
import { applySet, decode, encode, foldCase, hasValue } from './oracle-attributes';
import { Unspecified } from './oracle-outcomes';
import { summary } from './user-functions';

export const GROUP = 'Gr';
/** The second tenant. Its name is in each of its rows, and in no other. */
export const RIVAL = 'Zq9rival';

/** The value of the scope's property for the tenant that makes the calls. */
export const tenantOf = ({ scope }) => (scope === 'group' ? GROUP : 'acme');
/** Whether the tenants have one set of keys. */
export const sharesKeys = ({ scope, keyCasing }) => scope === 'tenant' || (!!scope && !!keyCasing);

function encodePart(node, value) {
  if (node.type === 'Date') return new Date(value).toISOString();
  if (node.type !== 'Number') return String(value).replaceAll('%', '%25').replaceAll('#', '%23');
  if (value < 0 && !Number.isInteger(value)) throw new Unspecified('a negative fraction in a key');
  if (value < 0) return `-${10n ** 20n + BigInt(value)}`;
  return String(value).replace(/^\d+/, (whole) => whole.padStart(20, '0'));
}

export function keyOf(model, part, group = GROUP) {
  const node = model.fields.part;
  const value = applySet(node, part);
  if (!model.templated) return { pk: { S: group }, sk: encode(node, value) };
  const fold = (text) => ({ S: foldCase({ casing: model.keyCasing }, text) });
  const text = encodePart(node, decode(node, encode(node, value))).slice(0, model.dateFormat?.length);
  return { pk: fold(`Group#${group}`), sk: fold(`${model.prefix}#${text}`) };
}

export const entityOf = (model) => (model.entityAttribute ? { [model.entityAttribute]: { S: 'Ours' } } : {});

/** An item that lacks the property belongs to no tenant, unless its key tells whose it is. */
function isOfAnotherTenant(model, item) {
  const owner = item[model.fields[model.scope].stored]?.S;
  return owner === undefined ? sharesKeys(model) : owner !== tenantOf(model);
}

export function standingOf(model, item) {
  if (!item) return 'missing';
  if (model.entityAttribute && item[model.entityAttribute]?.S !== 'Ours') return 'another entity';
  if (model.templated && item.sk.S.split('#').length > 2) return 'another entity';
  if (model.scope && isOfAnotherTenant(model, item)) return 'another tenant';
  if (item._schema) return 'newer';
  if (model.fields.ttl?.hideExpired !== false && hasExpired(model, item)) return 'expired';
  return isDeleted(model, item) ? 'deleted' : 'visible';
}

export const isDeleted = ({ fields }, item) => hasValue(item?.[fields.deleted?.stored]);
/** Where a purge keeps the expiry that it has replaced, or a NULL if there was none. */
export const FORMER_EXPIRY = '_expiry';

/** DynamoDB ignores a TTL that is more than five years past. */
export function hasExpired({ fields: { ttl } }, item) {
  const age = Date.now() - Number(item?.[ttl?.stored]?.N) * 1000;
  return age > 0 && age < 5 * 365 * 86_400_000;
}

/** Law 13: whether the table's key drops a fraction that no format has given up. */
export const cutsKey = (model, part) => !!model.fields.part.isCut && part % 1000 !== 0;

/** Refreshes the computed value and the index keys with an input that they `mustFollow`, and perhaps one they `mayFollow`. */
export function derive(model, item, mustFollow, trial, mayFollow = mustFollow) {
  let next = item;
  const storedValue = (name) => decode(model.fields[name], next[model.fields[name].stored]);
  const refresh = (attributes, isDue, isAllowed) => {
    const refreshed = defined({ ...next, ...attributes });
    if (same(refreshed, next)) return;
    if (isDue || (isAllowed && trial.either(`a stale ${Object.keys(attributes)} is refreshed`))) next = refreshed;
  };

  const { computed } = model.fields;
  if (computed) {
    const value = encode(computed, summary(computed.from.map(storedValue)));
    refresh({ [computed.stored]: value }, computed.from.some(mustFollow), computed.from.some(mayFollow));
  }
  if (model.index) {
    const { parts, when, namesInputs } = model.index;
    const inputs = [...parts, ...(when ? [when] : [])];
    const mustMove = (name) => mustFollow(name) || (name === 'computed' && next !== item);
    const mayMove = (name) => mayFollow(name) || (name === 'computed' && computed.from.some(mayFollow));
    refresh(
      indexKeys(model, storedValue, trial),
      inputs.some(mustMove),
      inputs.some(mayMove) || (when && !namesInputs),
    );
  }
  return next;
}

export const indexKeyOf = (index, prefix, node, value) => ({ S: foldCase(index, prefix + encodePart(node, value)) });

function indexKeys({ fields, index }, storedValue, trial) {
  const [first, second = 'group'] = index.parts;
  const values = [first, second].map(storedValue);
  const isLeftOut =
    values.some((value) => value === undefined || value === null) ||
    (index.when && !storedValue(index.when)) ||
    (values.includes('') && trial.either('a NULL string is no key part'));
  if (isLeftOut) return { gsi1pk: undefined, gsi1sk: undefined };
  const key = (prefix, name) => indexKeyOf(index, prefix, fields[name], storedValue(name));
  return { gsi1pk: key('By#', first), gsi1sk: key('Then#', second) };
}
