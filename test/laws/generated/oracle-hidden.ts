// Law 16: a spread leaves hidden members out, so a new object that lacks one may not take the place of one that has it.

import { entriesOf, isObject, nodesOf, same } from './description';
import { hasValue } from './oracle-attributes';
import { cellsOf, holdsCells, isMoved, valueOf } from './oracle-instance';
import { leniently } from './oracle-outcomes';

const refuse = (trial) => trial.refuse(16, 'a new object that leaves out a hidden value');
const secretsOf = (was) => cellsOf(was).filter(({ node, raw }) => node.hidden && hasValue(raw));

export function checkHiddenLoss(cell, was, trial) {
  if (!holdsCells(cell)) return;
  if (isMoved(cell, was)) return checkHiddenLoss(cell, cell.from, trial);
  if (!was || !holdsCells(was) || !secretsOf(was).length) return;
  if (isObject(cell.node)) return checkObject(cell, was, trial);

  if (cell.node.type === 'List') {
    for (const each of cell.value.filter(({ from }) => from)) checkHiddenLoss(each, each.from, trial);
    const gone = was.value.filter((old) => !cell.value.some(({ from }) => from === old));
    return checkMembers(
      cell.value.filter(({ from }) => !from),
      gone,
      trial,
    );
  }
  for (const [key, each] of entriesOf(cell.value)) checkHiddenLoss(each, was.value[key], trial);
  // Whether an object under another key takes the place of one that is gone is left open.
  const added = Object.values(cell.value).filter((each: { from? }) => !each.from);
  const gone = Object.keys(was.value).filter((key) => !cell.value[key]?.value);
  checkMembers(
    added,
    gone.map((key) => was.value[key]),
    leniently(trial),
  );
}

function checkObject(cell, was, trial) {
  if (cell.tag !== was.tag) return refuse(leniently(trial));
  for (const [name, member] of entriesOf(cell.value)) {
    const old = was.value[name];
    if (cell.from || member.value !== undefined) checkHiddenLoss(member, old, trial);
    else if (secretsOf(old).length) refuse(member.node.hidden ? trial : leniently(trial));
  }
}

/** The members of a list have no places. A value is lost if no new member holds it. */
function checkMembers(added, gone, trial) {
  const cells = added.flatMap(cellsOf);
  const spare = cells.filter(({ node }) => node.hidden);
  const isLeftOut = (secret) => cells.some(({ node, value }) => node === secret.node && value === undefined);
  const lacksHolder = ({ node }) => cells.some((each) => each.value === undefined && nodesOf(each.node).includes(node));
  for (const secret of gone.flatMap(secretsOf)) {
    const at = spare.findIndex((each) => each.node === secret.node && same(valueOf(each), valueOf(secret)));
    if (at >= 0) spare.splice(at, 1);
    else if (isLeftOut(secret)) refuse(trial);
    else if (lacksHolder(secret)) refuse(leniently(trial));
  }
}
