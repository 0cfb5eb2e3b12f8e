// Law 5: the writes of an instance that a program built.

import { entriesOf, isObject, same, TAG } from './description';
import { applyGet, applySet, decode, encode, hasValue } from './oracle-attributes';
import { checkCutKey, checkOwner, checkVersion, runsCode } from './oracle-guards';
import { cellsOf, give, load, newCell, open, valueOf } from './oracle-instance';
import { GROUP } from './oracle-keys';
import { finish, giveLifetime, nextVersion } from './oracle-managed';
import { checkSetters, giveDefaults, runBeforeSave } from './oracle-prepare';
import { breaksAnyRule, breaksRule, holdsAny, storedParts } from './oracle-rules';
import { storeItem } from './oracle-store';
import { isOneWay, TRANSFORMS } from './user-functions';

const builtBy = ({ model, action }) => newCell(model, { group: GROUP, part: action.part, ...action.values });

const isSameObject = (node, raw, value) => isObject(node) && (!value || value[TAG] === raw?.M?.[TAG]?.S);

/** Whether a hidden value is left undefined, in the item or in its embedded objects. */
function dropsHidden(node, raw, value) {
  if (value === null) return false;
  if (node.hidden) return value === undefined && hasValue(raw);
  return (
    isSameObject(node, raw, value) &&
    storedParts(node, raw).some((part) => dropsHidden(part.node, part.raw, value?.[part.name]))
  );
}

/** Whether a list, a map or a member of a union that holds a hidden value is replaced. */
function replacesHidden(node, raw, value, keepsUnset) {
  if (value === null || node.hidden || (value === undefined && keepsUnset)) return false;
  if (!isSameObject(node, raw, value)) return holdsAny(node, raw, (each, stored) => each.hidden && hasValue(stored));
  return storedParts(node, raw).some((part) => replacesHidden(part.node, part.raw, value?.[part.name], keepsUnset));
}

/** Tests each stored part with the value that is given for it. In a list that can be any member. */
function anyPart(node, raw, value, test) {
  const valuesFor = ({ name }) => (node.type === 'List' ? value : [value[name]]);
  return storedParts(node, raw).some((part) => valuesFor(part).some((each) => test(part.node, part.raw, each)));
}

function setsAgain(node, raw, value) {
  if (value === undefined || value === null) return false;
  if (isOneWay(node) && TRANSFORMS[node.transform].set)
    return same(encode(node, value), raw) && !same(applySet(node, value), value);
  return anyPart(node, raw, value, setsAgain);
}

/** Whether what a `get` with no `set` shows would take the place of the value behind it. */
function storesMask(node, raw, value) {
  if (value === undefined || value === null) return false;
  if (isOneWay(node) && TRANSFORMS[node.transform].get)
    return hasValue(raw) && same(applyGet(node, decode(node, raw)), value) && !same(encode(node, value), raw);
  return anyPart(node, raw, value, storesMask);
}

/** What replacing the stored item with these values would lose. */
export function checkLosses({ model, action, stored, trial }, values, { isCopy = false } = {}) {
  if (!stored || action.options.overwrite) return;
  const raw = { M: stored };
  if (!isCopy && setsAgain(model, raw, values)) trial.refuse(5, 'a stored value through a one-way set');
  if (!isCopy && storesMask(model, raw, values)) trial.refuse(5, 'a mask in place of a stored value');
  if (action.verb === 'put' && dropsHidden(model, raw, values)) trial.refuse(5, 'a hidden value that is left out');
  const mayDrop = action.verb === 'create' || action.options.onMissing === 'remove';
  if (!mayDrop && replacesHidden(model, raw, values, action.verb === 'update')) trial.mayRefuse('invalid');
}

/** `create` and `put`. */
export function replace(write) {
  const { action, stored, trial } = write;
  const { overwrite, skipVersionCheck } = action.options;
  const root = builtBy(write);
  checkOwner(write);
  checkCutKey(write);
  if (action.verb === 'put') checkVersion(write, action.version);
  else if (stored) trial.refuse(3, 'a key that is taken', 'exists');
  checkLosses(write, valueOf(root));
  checkSetters(root, trial);

  giveLifetime(root);
  giveDefaults(root, trial, { fillsItem: true });
  runBeforeSave(root);
  const version = overwrite || skipVersionCheck ? (action.version ?? action.firstVersion) : nextVersion(write);
  return finish(write, storeItem(root, undefined, trial).item, { version });
}

export function update(write) {
  const { model, action, stored, trial } = write;
  const { onMissing } = action.options;
  const built = builtBy(write);
  checkOwner(write);
  checkVersion(write, action.version);
  checkLosses(write, valueOf(built));
  checkSetters(built, trial);
  if (!stored) {
    giveLifetime(built);
    giveDefaults(built, trial);
    runBeforeSave(built);
    return finish(write, storeItem(built, undefined, trial).item, { version: nextVersion(write) });
  }

  const was = load(model, { M: stored }, onMissing === 'skip' && runsCode(model));
  const root = open(was);
  overlay(root, built, { onMissing, trial, isItem: true });
  giveDefaults(root, trial);
  runBeforeSave(root);
  if (root.value.getter && (onMissing !== 'skip' || trial.either('a stale getter is refreshed')))
    root.value.getter.named = true;
  const { getter } = root.value;
  if (getter && !onMissing && getter.value === undefined && getter.from.raw)
    Object.assign(getter, { unseen: true, isNeeded: true });
  if (cellsOf(root).some((cell) => cell.unseen && cell.isNeeded)) trial.refuse(5, 'a stored value that is left unset');

  const { item, written } = storeItem(root, was, trial);
  if (breaksRule(model.fields.part, encode(model.fields.part, action.part))) trial.mayRefuse('invalid');
  if (holdsAny(model, { M: item }, (node, raw) => node.required && breaksAnyRule(node, raw)))
    trial.mayRefuse('invalid');
  return finish(write, item, { version: nextVersion(write), fills: true, written });
}

const isNeverUnset = ({ role, readOnly, lifetime }) =>
  readOnly || lifetime || ['created', 'generated', 'deleted'].includes(role);

/** Puts the values of a built object on the stored one, member by member. */
function overlay(target, built, { onMissing, trial, isItem }) {
  for (const [name, given] of entriesOf(built.value)) {
    const cell = target.value[name];
    const { node, from } = cell;
    if (['key', 'scope', 'version', 'updated', 'computed', 'getter'].includes(node.role)) continue;
    if (node.role === 'created' && from.raw) continue;

    if (isObject(node) && given.value && from.raw?.M && given.tag === cell.tag)
      overlay(cell, given, { onMissing, trial, isItem: false });
    else if (given.value !== undefined) target.value[name] = { ...given, named: true, isWhole: true };
    else if (onMissing === 'skip') continue;
    else if (onMissing === 'remove' && !isNeverUnset(node)) give(cell, isItem ? undefined : node.default);
    else Object.assign(cell, { unseen: true, isNeeded: hasValue(from.raw) && !isNeverUnset(node) });
  }
}
