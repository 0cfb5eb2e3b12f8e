// Law 6: a patch, and `executeUpdateExpression`, as a mutate with named changes.

import { entriesOf } from './description';
import { encode } from './oracle-attributes';
import { applyChange } from './oracle-changes';
import { edit } from './oracle-edits';
import { checkKeyVersion, checkOwner, runsCode } from './oracle-guards';
import { checkHiddenLoss } from './oracle-hidden';
import { assign, cellAt, give, holdsCells, isChanged, load, newCell, open } from './oracle-instance';
import { GROUP } from './oracle-keys';
import { finish, giveLifetime, nextVersion } from './oracle-managed';
import { giveDefaults, runBeforeSave } from './oracle-prepare';
import { breaksAnyRule, breaksRule } from './oracle-rules';
import { storeItem } from './oracle-store';

export function patch(write) {
  const { model, action, stored, trial } = write;
  const upserts = action.upsert || action.verb === 'expression';
  if (action.values) trial.refuse(5, 'an instance as the changes of a patch');
  if (upserts) checkOwner(write);
  else if (!stored) trial.refuse(6, 'a missing item', 'missing');
  if (!action.edits) checkKeyVersion(write);

  const was = stored && load(model, { M: stored }, runsCode(model));
  const root = was ? open(was) : newItem(write);
  const awaited = action.changes
    .filter(({ op, path }) => op === 'ifNotExists' && path.length === 1)
    .map(({ path }) => path[0]);
  if (action.upsert) fillAbsent(root, awaited);
  if (!stored && !awaited.includes('ttl')) giveLifetime(root);
  for (const change of action.changes)
    applyChange(root, { ...change, handed: change.source && handedBy(write, change) }, trial);

  checkHiddenLoss(root, was, trial);
  if (stored && trial.either('a patch runs no hook of an object that it does not name')) hideUnnamed(root, was);
  giveDefaults(root, trial);
  runBeforeSave(root);
  // Law 8: the inputs of a getter are the whole item, and so is a value that an expression has to fill in.
  const isFilled = ([, { role, stored: name }]) => ['created', 'generated'].includes(role) && !stored?.[name];
  const mayRefresh = action.upsert || (upserts && entriesOf(model.fields).some(isFilled));
  if (mayRefresh && root.value.getter && trial.either('a stale getter is refreshed')) root.value.getter.named = true;
  const { item, written } = storeItem(root, was, trial);
  if (upserts && breaksRule(model.fields.part, encode(model.fields.part, action.part))) trial.mayRefuse('invalid');
  if (action.upsert && breaksAnyRule(model, { M: item })) trial.mayRefuse('invalid');

  const version = action.changes.find(({ path }) => path[0] === 'version')?.value ?? nextVersion(write);
  return finish(write, item, { version, fills: upserts, written: stored && written });
}

function hideUnnamed(root, was) {
  for (const [name, cell] of entriesOf(root.value)) cell.unseen = holdsCells(cell) && !isChanged(cell, was.value[name]);
}

function newItem({ model, action }) {
  const root = newCell(model, { group: GROUP, part: action.part });
  for (const [, cell] of entriesOf(root.value)) if (cell.node.initial) assign(cell, undefined);
  return root;
}

/** An upsert gives absent attributes their starting values, unless an `ifNotExists` awaits its turn. */
function fillAbsent(root, awaited) {
  for (const [name, cell] of entriesOf(root.value)) {
    const start = cell.node.initial ?? cell.node.default;
    if (start && !cell.from?.raw && !awaited.includes(name)) give(cell, start);
  }
}

/** The object of a read instance that is the value of a change. */
function handedBy({ model, action }, { source }) {
  const instance = open(load(model, { M: action.origin }));
  for (const each of action.edits) edit(instance, each);
  return cellAt(instance, source);
}
