// What happens to a copy of an instance before it is compared with its snapshot: defaults, and then beforeSave (law 7).

import { entriesOf, isObject } from './description';
import { hasValue } from './oracle-attributes';
import { assign, cellsOf, getterOf, give, holdsCells, isChanged, seen } from './oracle-instance';
import { echo, hash, wrap } from './user-functions';

/** An object that a program built, or that stood only as an initial value and has been edited. */
const isNew = (cell) => !cell.from || (!hasValue(cell.from.raw) && isChanged(cell, cell.from));

/** New objects get their defaults. The item gets its own with `fillsItem`, and with `isCopy` so does every object. */
export function giveDefaults(root, trial, { fillsItem = false, isCopy = false } = {}) {
  const visit = (cell, fills, isInNew) => {
    if (!holdsCells(cell) || cell.unseen) return;
    for (const [, each] of entriesOf(cell.value)) {
      if (isCopy && isObject(cell.node)) completeCopy(each, trial);
      if (fills && isObject(cell.node)) giveDefault(each, trial);
      const isFresh = holdsCells(each) && (isNew(each) || (isInNew && !each.from.raw));
      visit(each, isFresh || (isCopy && hasValue(each.from?.raw)), isFresh);
    }
  };
  visit(root, fillsItem || isCopy, false);
}

function giveDefault(cell, trial) {
  if (!cell.node.default || cell.value !== undefined) return;
  if (cell.from?.raw?.NULL && trial.either('a stored NULL keeps a default out')) return;
  if (cell.named && trial.either('a removal keeps a default out of a new object')) return;
  assign(cell, cell.node.default);
}

/** A copy stores nothing that afterLoad supplied, so a default may take its place. */
function completeCopy(cell, trial) {
  const { node, from } = cell;
  if (!from || hasValue(from.raw) || isChanged(cell, from) || !node.filled || !node.default) return;
  if (trial.either('a default replaces what afterLoad supplied')) give(cell, node.default);
}

/** Law 8: a setter that changes what it has shown cannot take a new value. */
export function checkSetters(root, trial) {
  const isHashed = ({ node, value, from }) => node.accessor === 'hashing' && value && !from;
  if (cellsOf(root).some(isHashed)) trial.refuse(8, 'a setter that shows another value');
}

/** The hooks of embedded objects run first. A mapped getter is asked last. */
export function runBeforeSave(cell) {
  if (!holdsCells(cell) || cell.unseen) return;
  const cells = cell.value;
  Object.values(cells).forEach(runBeforeSave);
  if (!isObject(cell.node)) return;
  for (const [, each] of entriesOf(cells)) if (each.node.wrapped && seen(each)) assign(each, wrap(each.value));
  if (cells.password?.value) assign(cells.digest, hash(cells.password.value));
  const input = cells.echo && seen(cells[cells.echo.node.from[0]]);
  if (input !== undefined) assign(cells.echo, echo(input));
  if (cells.getter && !cells.getter.unseen) cells.getter.value = getterOf(cells);
}
