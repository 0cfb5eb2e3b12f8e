// What each write means for one row. Each gives the item that it leaves, and tells the trial why it must or may be
// refused. It goes on after a refusal, because a call that is wrong in two ways may be refused for either.

import { same } from './description';
import { backfill } from './oracle-backfill';
import { replace, update } from './oracle-built';
import { holds } from './oracle-conditions';
import { checkKeyVersion, checkOwner, restOnAll } from './oracle-guards';
import { cellsOf, load, open } from './oracle-instance';
import { standingOf } from './oracle-keys';
import { leniently, outcomesOf } from './oracle-outcomes';
import { patch } from './oracle-patch';
import { mutate, saveChanges, saveCopy } from './oracle-read';
import { mark, restore } from './oracle-soft-delete';
import { isVetoed } from './user-functions';

export const isCopy = ({ kind, origin, options }) =>
  /copy/.test(kind) || (!!origin && kind === 'put read' && !!options.overwrite);

export function lawfulOutcomes(model, way, action, row) {
  return outcomesOf((trial) => {
    const standing = standingOf(model, row);
    const seesDeleted =
      ['restore', 'backfill'].includes(action.verb) || (action.verb === 'delete' && action.options.hard);
    const stored = standing === 'visible' || (standing === 'deleted' && seesDeleted) ? row : undefined;
    // Where no guard keeps a write off it, the item of a newer release is an item like any other.
    const current = standing === 'newer' ? row : stored;
    const write = { model, way, action, row, standing, stored: current, trial };
    if (standing === 'newer' && !['put', 'delete'].includes(action.verb)) checkOwner(write);
    if (standing === 'another entity' && action.options.overwrite && action.condition)
      trial.giveUp("a condition on an overwrite of another entity's item");
    const item = WRITES[action.verb](write);
    if (action.condition && !holds(model, action.condition, current, trial)) {
      const isIdle = action.verb === 'mutate' && item === row;
      trial.mayRefuse('condition', ...(stored ? [] : ['missing']));
      if (!isIdle) trial.refuse(3, "the caller's condition", 'condition');
    }
    if (standing === 'another entity' && action.condition) trial.mayRefuse('condition');
    return item;
  });
}

function remove(write) {
  const { model, way, action, row, standing, stored, trial } = write;
  checkOwner(write);
  if (action.options.mustExist && !stored) trial.refuse(3, 'a delete of nothing', 'missing');
  const passes = checkKeyVersion(stored ? write : { ...write, trial: leniently(trial) });

  // Of a built instance the hook sees no more than the program gave it.
  const isBuilt = !action.origin && (way === 'batch' || action.values || action.version !== undefined);
  const seen = model.vetoedBy && !isBuilt && (action.origin ?? stored);
  if (seen && isVetoed(load(model, { M: seen }).value[model.vetoedBy].value))
    trial.refuse(7, 'a beforeDelete hook', 'Veto');
  // Law 8: the hook is given a copy, which a hashing setter cannot make.
  if (seen && cellsOf(open(load(model, { M: seen }))).some(({ node, value }) => node.accessor === 'hashing' && value))
    trial.mayRefuse('invalid');
  if (seen && action.origin && !action.options.overwrite) {
    if (!stored) trial.mayRefuse('missing');
    else if (passes) restOnRead(write);
  }
  if (standing === 'another tenant') return row;
  if (model.fields.deleted && !action.options.hard) return mark(write);
  return standing === 'expired' && trial.either('a hidden row stays') ? row : undefined;
}

function restOnRead(write) {
  const { action, stored, trial } = write;
  restOnAll(write, action.origin);
  if (action.isOutdated && !same(stored, action.origin)) trial.mayRefuse('changed');
}

function check(write) {
  const { action, row, stored, trial } = write;
  if (!stored && action.origin) trial.refuse(3, 'a missing item', 'missing');
  else if (!stored) trial.mayRefuse('missing', 'exists', 'condition', 'version');
  if ((stored || !action.origin) && checkKeyVersion(write) && action.origin) restOnRead(write);
  return row;
}

const WRITES = {
  create: (write) => (write.action.origin ? saveCopy(write) : replace(write)),
  put: (write) => (isCopy(write.action) ? saveCopy : write.action.origin ? saveChanges : replace)(write),
  update: (write) => (write.action.origin ? saveChanges(write) : update(write)),
  expression: patch,
  delete: remove,
  patch,
  mutate,
  check,
  backfill,
  restore,
};
