// Laws 1 to 4: the writes of an instance that was read.

import { defined, entriesOf, isContainer, isFreeForm, isOpaque, same } from './description';
import { attributeAt, encode, hasValue, withAttribute } from './oracle-attributes';
import { checkLosses } from './oracle-built';
import { edit } from './oracle-edits';
import {
  checkCutKey,
  checkKeyVersion,
  checkOwner,
  checkVersion,
  hasParents,
  isPartial,
  restOnAll,
  restOnChanges,
} from './oracle-guards';
import { checkHiddenLoss } from './oracle-hidden';
import {
  advance,
  cellAt,
  cellsOf,
  copyOf,
  getterOf,
  holdsCells,
  isChanged,
  isMoved,
  load,
  open,
  valueOf,
} from './oracle-instance';
import { finish, nextVersion, versionOf } from './oracle-managed';
import { leniently } from './oracle-outcomes';
import { checkSetters, giveDefaults, runBeforeSave } from './oracle-prepare';
import { breaksAnyRule, breaksRule, changesReadOnly, storedParts } from './oracle-rules';
import { NOW, storeItem } from './oracle-store';

function edited(was, edits) {
  const root = open(was);
  for (const each of edits) edit(root, each);
  return copyOf(root);
}

/** The mapper's `onMissing` is for built instances. */
const skipsUnset = ({ onMissing, onMapper }) => onMissing === 'skip' && !onMapper;

/** With `onMissing: 'skip'`, a property that was unset is left as it is stored. */
function leaveUnset({ model, trial }, root, was) {
  for (const [name, cell] of entriesOf(root.value)) {
    if (cell.value !== undefined || !isChanged(cell, was.value[name])) continue;
    if (model.fields.getter?.from.includes(name)) trial.giveUp('a getter of a property that is unset and skipped');
    root.value[name] = open(was.value[name]);
  }
}

/** The snapshot of the action's instance, which an earlier save may have advanced. */
function snapshotOf({ model, action: { origin, saved }, trial }) {
  const was = load(model, { M: origin });
  if (!saved) return was;
  const argument = edited(was, saved.edits);
  const cells = argument.value;
  if (cells.getter) cells.getter.value = getterOf(cells);

  const isEdited = (name) => isChanged(cells[name], was.value[name]);
  const isUnset = (name) => isEdited(name) && cells[name].value === undefined;
  if (skipsUnset(saved.options) && Object.keys(cells).some(isUnset))
    trial.giveUp('a second save of what was unset and skipped');
  return advance(argument, { M: saved.row });
}

function checkFixedValues({ action, trial }, root, was) {
  const isEdited = (name) => root.value[name] && isChanged(root.value[name], was.value[name]);
  if (isEdited('part')) trial.refuse(4, 'a changed key');
  if (isEdited('created') && was.value.created.raw && action.verb !== 'put') trial.refuse(9, 'a changed createdAt');
}

/** Law 2: a new object that looks like the one that afterLoad supplied does not differ from it. */
function leaveAlike({ trial }, root, was) {
  for (const [name, cell] of entriesOf(root.value)) {
    const shown = was.value[name];
    if (cell.from || !cell.node.filled || hasValue(shown.raw) || !same(valueOf(cell), valueOf(open(shown)))) continue;
    if (trial.either('a new object that looks like a supplied one is no change')) root.value[name] = open(shown);
  }
}

/** Law 2: nor does a new object that looks like the stored one in its place, so it need get no defaults. */
function leaveRebuilt(trial, cell, was) {
  if (!holdsCells(cell) || !holdsCells(was) || cell.tag !== was.tag) return;
  const lacksDefault = ({ node, value }) => node.default && value === undefined;
  for (const [step, each] of entriesOf(cell.value)) {
    const shown = isMoved(each, was.value[step]) ? each.from : was.value[step];
    if (!shown || !hasValue(shown.raw)) continue;
    if (each.from || isChanged(each, shown) || !holdsCells(each)) leaveRebuilt(trial, each, shown);
    else if (
      cellsOf(each).some(lacksDefault) &&
      trial.either('a new object that looks like the stored one is no change')
    )
      cell.value[step] = open(shown);
  }
}

function differencesOf(write, root, was) {
  checkFixedValues(write, root, was);
  if (!isPartial(write.action)) checkSetters(root, write.trial);
  leaveAlike(write, root, was);
  leaveRebuilt(write.trial, root, was);
  giveDefaults(root, write.trial);
  runBeforeSave(root);
  if (skipsUnset(write.action.options)) leaveUnset(write, root, was);
  checkHiddenLoss(root, was, write.trial);
  return storeItem(root, was, write.trial);
}

/** The timestamp that the instance has, where the call keeps it. */
function keptTimestamp({ model, action }, root, was) {
  const { updated } = root.value;
  if (!updated || !action.options.keepTimestamps || !isChanged(updated, was.value.updated)) return {};
  return { [model.fields.updated.stored]: encode(updated.node, updated.value) };
}

const hasEdits = (root, was) =>
  entriesOf(root.value).some(([name, cell]) => !cell.node.role && isChanged(cell, was.value[name]));

/** `update`, and `put` under the same key. */
export function saveChanges(write) {
  const { model, action, stored, trial } = write;
  if (isPartial(action) && action.verb === 'put') trial.refuse(2, 'a put of a partial instance');
  const was = isPartial(action) ? load(model, { M: withUnreadParts(write) }) : snapshotOf(write);
  const root = edited(was, action.edits);
  if (isPartial(action)) markUnread(write, root, was);
  const { item, written } = differencesOf(write, root, was);

  const [read, version] = [was.raw.M, versionOf(model, action.origin)];
  if (changesReadOnly(model, was.raw, { M: item }) || breaksRule(model, { M: item })) trial.mayRefuse('invalid');
  if (!stored) trial.refuse(3, 'a missing item', 'missing');
  else if (checkVersion(write, version)) {
    if (action.verb === 'put') restOnAll(write, read);
    // An edit that leaves nothing to write may count as a change, with no path to rest on.
    else
      restOnChanges(
        !written.length && hasEdits(root, was) ? { ...write, trial: leniently(trial) } : write,
        read,
        written,
      );
    // The upgrade of an item rests on all of it.
    if (action.isOutdated && !same(stored, read)) trial.mayRefuse('changed');
  }

  const fits = stored && written.every(({ path }) => hasParents(stored, read, path));
  const merged = fits ? written.reduce((row, { path, raw }) => withAttribute(row, path, raw), stored) : item;
  return finish(
    write,
    { ...merged, ...keptTimestamp(write, root, was) },
    {
      version: action.verb === 'put' && action.options.skipVersionCheck ? version : nextVersion(write),
      written,
    },
  );
}

const storedPathOf = (model, [name, member]) => {
  const field = model.fields[name];
  return member ? [field.stored, field.fields[member].stored] : [field.stored];
};

/** What a partial instance has read, and the rest as it is now: a write cannot rest on that. */
function withUnreadParts({ model, action: { origin, projection = [] }, stored = origin }) {
  const paths = projection.map((path) => storedPathOf(model, path));
  return paths.reduce((row, path) => {
    const part = hasParents(row, origin, path) ? path : [path[0]];
    return withAttribute(row, part, attributeAt(origin, part));
  }, stored);
}

function markUnread({ action: { projection, edits, options }, trial }, root, was) {
  const paths = projection ?? [];
  const isHidden = !trial.either('a hook of a partial instance sees the whole item');
  const hide = (cells, isRead) =>
    entriesOf(cells).forEach(([name, cell]) => (cell.unseen = isHidden && !isRead(name) && !cell.named));

  for (const { path, node, value } of edits) {
    const read = paths.find(([name]) => name === path[0]);
    const isSkipped = skipsUnset(options) && value === undefined && path.length === 1;
    if (read?.length > path.length && !isSkipped) trial.refuse(2, 'the removal of a partly read value');
    if (read) continue;
    cellAt(root, path).named = true;
    const hasParts =
      isContainer(node) || isOpaque(node) || node.type === 'Set' || (isFreeForm(node) && typeof value === 'object');
    const { raw } = cellAt(was, path);
    // An index that lacks what tells whose item it is gives whole items.
    if (hasParts && hasValue(raw) && projection) trial.refuse(2, 'a container in place of an unread value');
    if ((hasParts || raw?.M || raw?.L || ['Csv', 'Box'].includes(node.type)) && raw)
      trial.mayRefuse('invalid', 'changed');
    if (!projection && !trial.either('a narrow index gives a partial instance')) cellAt(root, path).named = false;
  }
  const isEdited = (name) => edits.some(({ path }) => path[0] === name);
  hide(root.value, (name) => isEdited(name) || paths.some(([first]) => first === name));
  for (const [name, member] of paths)
    if (member && root.value[name].value) hide(root.value[name].value, (each) => each === member);
}

export function mutate(write) {
  const { model, action, row, stored, trial } = write;
  checkKeyVersion(write);
  if (!stored) {
    trial.refuse(3, 'a missing item', 'missing');
    return row;
  }
  if (action.returns === 'edited spread') trial.refuse(2, 'an edited copy from the function of mutate');
  const was = load(model, { M: stored });
  const root = edited(was, action.edits);
  // A unit of work only checks an instance that has not changed, so no hook runs.
  if (action.kind === 'unit' && !isChanged(root, was)) return row;
  const { item, written } = differencesOf(write, root, was);
  if (written.length) return finish(write, item, { version: nextVersion(write), written });
  return row;
}

/** A copy gives a createdAt to each object that lacks one, as a built instance does. */
function withCreationTimes(node, raw) {
  if (node.role === 'created') return raw ?? encode(node, NOW);
  const parts = storedParts(node, raw).map((part) => [part.step, withCreationTimes(part.node, part.raw)]);
  if (!parts.length) return raw;
  return raw.L ? { L: parts.map(([, each]) => each) } : { M: defined({ ...raw.M, ...Object.fromEntries(parts) }) };
}

/** `create`, a put under another key, a put of an instance that no table gave, and an overwrite. */
export function saveCopy(write) {
  const { model, action, stored, trial } = write;
  const { origin, options } = action;
  if (action.projection) trial.refuse(2, 'a put of a partial instance');
  const was = load(model, { M: origin });
  const root = edited(was, action.edits);
  checkOwner(write);
  if (action.verb === 'create' && stored) trial.refuse(3, 'a key that is taken', 'exists');
  // Under its own key, an instance that no table gave carries its version.
  const carried = action.verb === 'put' && action.sk === origin.sk.S ? versionOf(model, origin) : undefined;
  if (action.verb === 'put') checkVersion(write, carried);
  if (action.sk !== origin.sk.S) checkCutKey(write);
  checkHiddenLoss(root, was, leniently(trial));

  giveDefaults(root, trial, { isCopy: true });
  runBeforeSave(root);
  if (action.verb === 'put') checkLosses(write, valueOf(root), { isCopy: true });
  const item = withCreationTimes(model, { M: storeItem(root, was, trial).item }).M;
  if (breaksAnyRule(model, { M: item })) trial.refuse(4, 'a rule, in a copy');
  return finish(
    write,
    { ...item, ...keptTimestamp(write, root, was) },
    {
      version: options.overwrite ? versionOf(model, origin) : (carried ?? -1) + 1,
      key: action.sk === origin.sk.S ? origin : null,
    },
  );
}
