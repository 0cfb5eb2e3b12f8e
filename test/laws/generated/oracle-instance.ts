// The oracle's instance is a tree of cells. A cell has its `node` and its `value`, which for a container is its cells.
//
// A snapshot (law 1) is such a tree that never changes, in which each cell also has the `raw` attribute that it shows.
// An instance that was read is a copy of it, in which each cell knows the snapshot's cell that it is `from`.
//
// Marks on a cell:
//   named     a patch or a built update gave its value, so it is written even if it is the one that was shown
//   isWhole   it replaces the stored container, and keeps nothing of it
//   inPlace   its value, which has no cells, was edited and not replaced
//   unseen    the caller's instance does not hold its value, so a hook does not see it
//   locked    in a snapshot: afterLoad changed the members of this list

import { entriesOf, isContainer, isObject, mapMembers, mapValues, memberOf, same, shapeOf, TAG } from './description';
import { applyGet, decode } from './oracle-attributes';
import { hash, REARRANGEMENTS, summary, unwrap } from './user-functions';

export const NOTHING = { node: {}, value: undefined };

export const holdsCells = (cell) => isContainer(cell.node) && !!cell.value;
export const cellsOf = (cell) => [cell, ...(holdsCells(cell) ? Object.values(cell.value).flatMap(cellsOf) : [])];
export const seen = (cell) => (cell.unseen ? undefined : cell.value);
export const getterOf = (cells) => summary(cells.getter.node.from.map((name) => seen(cells[name])));
const throughSetter = (node, value) => (node.accessor === 'hashing' ? hash(value) : value);

export function valueOf(cell) {
  if (!holdsCells(cell)) return cell.node.role === 'unmapped' ? undefined : cell.value;
  const values = mapMembers(cell.value, valueOf);
  return cell.tag ? { ...values, [TAG]: cell.tag } : values;
}

/** A value that a program built, with what its constructors give. */
export function newCell(node, value) {
  if (!isContainer(node) || !value) return { node, value: throughSetter(node, value) };
  if (!isObject(node)) return { node, value: mapMembers(value, (each, step) => newCell(memberOf(node, step), each)) };
  const tag = value[TAG];
  const cellOf = (field, name) => newCell(field, value[name] === undefined ? field.initial : value[name]);
  return { node, tag, value: mapValues(shapeOf(node, tag).fields, cellOf) };
}

/** The snapshot of a stored value. */
export function load(node, raw, runsHooks = true) {
  if (!raw) return newCell(node, node.initial);
  if (node.initial && decode(node, raw) === undefined) return { ...newCell(node, node.initial), raw };
  if (!isContainer(node) || raw.NULL)
    return { node, raw, value: throughSetter(node, applyGet(node, decode(node, raw))) };
  if (!isObject(node))
    return {
      node,
      raw,
      value: mapMembers(raw.L ?? raw.M, (each, step) => load(memberOf(node, step), each, runsHooks)),
    };
  const tag = raw.M[TAG]?.S;
  const cells = mapValues(shapeOf(node, tag).fields, (field) => load(field, raw.M[field.stored], runsHooks));
  if (runsHooks) for (const [, cell] of entriesOf(cells)) runAfterLoad(cell);
  if (cells.getter) cells.getter.value = getterOf(cells);
  return { node, raw, tag, value: cells };
}

function runAfterLoad(cell) {
  const { node, value } = cell;
  if (node.wrapped) cell.value = unwrap(value);
  if (node.filled) cell.value ??= newCell(node, node.filled).value;
  if (node.rearranged && value) cell.value = REARRANGEMENTS[node.rearranged](value);
  if (node.type !== 'List' || cell.value === value) return;
  const isAsStored = (each, at) => each === value[at] || (!isObject(each.node) && same(each.value, value[at].value));
  cell.locked = value ? cell.value.length !== value.length || !cell.value.every(isAsStored) : cell.value.length > 0;
}

/** The instance that a read gives. */
export function open(was) {
  return { node: was.node, tag: was.tag, from: was, value: holdsCells(was) ? mapMembers(was.value, open) : was.value };
}

export const copyOf = (cell) => ({ ...cell, value: holdsCells(cell) ? mapMembers(cell.value, copyOf) : cell.value });

/** The snapshot after a save (law 3): what is stored now, as the argument shows it. */
export function advance(cell, raw) {
  if (cell.from?.locked && !isChanged(cell, cell.from)) return cell.from;
  const members = raw?.M ?? raw?.L;
  const advanced = (each, step) => advance(each, members?.[isObject(cell.node) ? each.node.stored : step]);
  return {
    node: cell.node,
    tag: cell.tag,
    raw,
    value: holdsCells(cell) ? mapMembers(cell.value, advanced) : cell.value,
  };
}

/** Whether this is an object that was read in another place than `was`. */
export const isMoved = (cell, was) => isObject(cell.node) && !!cell.from?.raw?.M && cell.from !== was;

export function isChanged(cell, was) {
  if (cell.named) return true;
  if (!holdsCells(cell) || !holdsCells(was)) return !same(valueOf(cell), valueOf(was));
  if (cell.tag !== was.tag || isMoved(cell, was)) return true;
  const steps = Object.keys({ ...cell.value, ...was.value });
  return steps.some((step) => isChanged(cell.value[step] ?? NOTHING, was.value[step] ?? NOTHING));
}

export function assign(cell, value) {
  const unmarked = { tag: undefined, from: undefined, unseen: false, inPlace: false };
  Object.assign(cell, unmarked, newCell(cell.node, value));
}

/** Gives a cell the value that a call names. */
export function give(cell, value) {
  assign(cell, value);
  cell.named = true;
}

/** Puts the very object of another cell in a cell. */
export const moveTo = (cell, { value, from }) => Object.assign(cell, { value, from });

export function childOf(cell, step) {
  if (!cell || !holdsCells(cell)) return undefined;
  if (['Record', 'Map'].includes(cell.node.type)) cell.value[step] ??= { node: cell.node.member };
  return cell.value[step];
}

export const cellAt = (root, path) => path.reduce(childOf, root);
