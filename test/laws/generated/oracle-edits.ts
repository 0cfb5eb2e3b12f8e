// What user-edits.ts does to an instance, done to the oracle's.

import { isOpaque, isRecord, shapeOf, spreadOf } from './description';
import { sorted } from './draw-value';
import { assign, cellAt, childOf, moveTo, newCell, valueOf } from './oracle-instance';
import { echo } from './user-functions';

export function edit(root, { path, owner, op, value, from, member, source }) {
  const parent = cellAt(root, path.slice(0, -1));
  const cell = childOf(parent, path.at(-1));
  if (!cell || (owner.fields && shapeOf(parent.node, parent.tag).fields !== owner.fields)) return;
  const moved = source && cellAt(root, source);
  if (source && !moved?.value) return;

  const { node, value: old } = cell;
  const alter = (next) => Object.assign(cell, { value: next, inPlace: true });
  if (op === 'assign' && moved) moveTo(cell, moved);
  else if (op === 'assign' && old === undefined && value === undefined) return;
  else if (op === 'assign') assign(cell, value);
  else if (op === 'add one') assign(cell, (old ?? 0) + 1);
  else if (op === 'echo') assign(cell, echo(root.value[from].value));
  else if (old === undefined || old === null) return;
  else if (op === 'push' && isOpaque(node)) alter([...old, value]);
  else if (op === 'push') old.push(moved ? moveTo({ node: node.member }, moved) : newCell(node.member, value));
  else if (op === 'rebuild') assign(cell, valueOf(cell));
  else if (op === 'spread') assign(cell, spreadOf(node, valueOf(cell)));
  else if (op === 'shift' || op === 'reverse') old[op]();
  else if (op === 'add member') alter(sorted([...old, value]));
  else if (op === 'extend' && Array.isArray(old)) assign(cell, [...old, value]);
  else if (op === 'set member' && isRecord(old)) alter({ ...old, [member]: value });
  else if (op === 'alter in place') alter(value);
}
