// Law 2: an instance is stored as its differences from a snapshot.
//
// A place has the `path` of its attribute, unless it is inside a value that is written whole. It also has the `nodes`
// down to it, and is `named` if a call named it or a container of it.

import {
  defined,
  isArray,
  isFreeForm,
  isLoadedByHook,
  isObject,
  isOpaque,
  isRecord,
  nodesOf,
  same,
  TAG,
} from './description';
import { applySet, encode, encodeFreely, hasValue } from './oracle-attributes';
import { cellsOf, holdsCells, isChanged, isMoved, valueOf } from './oracle-instance';
import { leniently, UNJUDGED } from './oracle-outcomes';
import { breaksAnyRule, breaksRule, changesReadOnly } from './oracle-rules';
import { isOneWay } from './user-functions';

/** Stands for the time of the write. */
export const NOW = Date.UTC(2200, 0, 1);

/** The attributes of an instance, and what is `written` to make them. With no snapshot, all of it is new. */
export function storeItem(root, was, trial) {
  const written = [];
  if (cellsOf(root).some(({ node, value }) => node.accessor === 'hashing' && value)) trial.mayRefuse('invalid');
  const { M } = storeMembers(root, was, { path: was && [], nodes: [], written, trial });
  const isWritten = ({ named, raw, old }) =>
    named || !same(raw, old) || !trial.either('a change that is stored alike is none');
  return { item: M, written: written.filter(isWritten) };
}

const inside = (place, step) => ({ ...place, path: place.path && [...place.path, step] });
const asWhole = (place) => ({ ...place, path: undefined });

function record({ path, nodes, named, within, written }, old, raw) {
  if (path) written.push({ path, nodes, named, within, old, raw });
  return raw;
}

/** An object that is moved brings its stored form, and is written as the members in which that differs. */
function recordByMember(place, old, raw) {
  if (same(old, raw)) return;
  if (!old?.M || !raw?.M || !same(old.M[TAG], raw.M[TAG])) return void record(place, old, raw);
  for (const step of Object.keys({ ...old.M, ...raw.M })) recordByMember(inside(place, step), old.M[step], raw.M[step]);
}

function store(cell, was, outer) {
  // What is given whole and is stored already need not be written, or checked.
  if (
    cell.isWhole &&
    was?.raw &&
    outer.trial !== UNJUDGED &&
    same(store(cell, was, { ...asWhole(outer), trial: UNJUDGED }), was.raw)
  )
    outer = { ...outer, trial: leniently(outer.trial) };
  const place = { ...outer, named: outer.named || cell.named, nodes: [...outer.nodes, cell.node] };
  const { named, trial } = place;
  if (was && !named && !isChanged(cell, was)) return was.raw;
  if (was?.locked && !named && cell.value) trial.refuse(7, 'a list that afterLoad changed');

  const raw = holdsCells(cell) ? storeContainer(cell, was, place) : storeValue(cell, was, place);
  if (!breaksRule(cell.node, raw)) return raw;
  if (!was || !same(raw, was.raw)) trial.refuse(9, 'a rule');
  else trial.mayRefuse('invalid');
  return raw;
}

function storeValue(cell, was, place) {
  const { node, value } = cell;
  const { named, trial } = place;
  if (node.type === 'Untyped' && value === null)
    (was?.raw?.NULL ? leniently(trial) : trial).refuse(9, 'a null of unknown type');
  if (isOpaque(node) && isOneWay(node) && value && !named && hasValue(was?.raw)) {
    const isShown = (member) => Object.values(was.value).includes(member);
    const isEdit = (cell.inPlace && Object.keys(was.value).length > 0) || Object.values(value).some(isShown);
    if (isEdit) trial.refuse(8, 'a part of a one-way container');
  }
  if (isFreeForm(node) && !node.transform && !named) return storeFreely(value, was?.value, was?.raw, place);
  return record(place, was?.raw, cell.exactly ?? encode(node, applySet(node, value)));
}

function storeFreely(value, shown, raw, place) {
  if (same(value, shown)) return raw;
  if (isRecord(value) && raw?.M) {
    const keys = Object.keys({ ...shown, ...value });
    const members = keys.map((key) => [key, storeFreely(value[key], shown[key], raw.M[key], inside(place, key))]);
    return { M: defined(Object.fromEntries(members)) };
  }
  if (Array.isArray(value) && raw?.L) {
    const formOf = (member) => raw.L[shown.findIndex((each) => same(each, member))] ?? encodeFreely(member);
    return record(place, raw, { L: value.map(formOf) });
  }
  return record(place, raw, value === undefined ? undefined : encodeFreely(value));
}

function storeContainer(cell, was, place) {
  if (isMoved(cell, was)) {
    const raw = storeMembers(cell, cell.from, { ...asWhole(place), named: false });
    if (breaksAnyRule(cell.node, raw) || changesReadOnly(cell.node, cell.from.raw, raw))
      place.trial.mayRefuse('invalid');
    recordByMember({ ...place, within: place.path }, was?.raw, raw);
    return raw;
  }
  const base = hasValue(was?.raw) && was.tag === cell.tag && !cell.isWhole ? was : undefined;
  if (isArray(cell.node)) return record(place, was?.raw, { L: storeList(cell, base, asWhole(place)) });
  return base
    ? storeMembers(cell, base, place)
    : record(place, was?.raw, storeMembers(cell, undefined, asWhole(place)));
}

function storeMembers({ node, tag, value: cells }, base, place) {
  const attributes = { ...base?.raw.M, ...(tag && { [TAG]: { S: tag } }) };
  for (const name of Object.keys({ ...base?.value, ...cells })) {
    const cell = cells[name] ?? { node: node.member };
    const { role, stored = name } = cell.node;
    if (role === 'unmapped' || (base && ['version', 'updated', 'computed'].includes(role))) continue;
    const was = base && (base.value[name] ?? { node: node.member });
    if (role !== 'created' || cell.value !== undefined) attributes[stored] = store(cell, was, inside(place, stored));
    else if (
      !base ||
      (place.nodes.length && !cell.from && !was.raw && place.trial.either('an object gains a createdAt'))
    )
      attributes[stored] = record(inside(place, stored), undefined, encode(cell.node, NOW));
  }
  return { M: defined(attributes) };
}

/** Whether a new member holds what a member that is gone showed, and would store that otherwise. */
function transformsAgain(cell, was) {
  if (holdsCells(cell) && holdsCells(was))
    return Object.keys(cell.value).some(
      (step) => was.value[step] && transformsAgain(cell.value[step], was.value[step]),
    );
  const { node, value } = cell;
  return (
    isOneWay(node) && hasValue(was.raw) && same(value, was.value) && !same(encode(node, applySet(node, value)), was.raw)
  );
}

/** Members keep their stored form by identity, or else by equality. */
function storeList({ node, value: cells }, base, place) {
  if (node.type === 'Tuple') return cells.map((cell, at) => store(cell, base?.value[at], place));
  const { trial, named } = place;
  const shown = (!named && base?.value) || [];
  const isKept = (cell) => shown.includes(cell.from) && (isObject(cell.node) || !isChanged(cell, cell.from));
  const spare = shown.filter((was) => !cells.some((cell) => cell.from === was && isKept(cell)));
  const isAlike = (one, other) => same(valueOf(one), valueOf(other));

  const hasLookalikes = shown.some((one) => shown.some((other) => isAlike(one, other) && !same(one.raw, other.raw)));
  if (hasLookalikes && !isObject(node.member) && shown.some((was, at) => cells[at]?.from !== was))
    trial.giveUp('values that are shown alike and stored differently change places');

  return cells.map((cell) => {
    if (isKept(cell)) {
      const raw = store(cell, cell.from, place);
      if (changesReadOnly(cell.node, cell.from.raw, raw)) trial.refuse(9, 'a readOnly value');
      return raw;
    }
    if (cell.named || isMoved(cell, undefined)) return store(cell, undefined, place);
    const at = spare.findIndex((was) => isAlike(cell, was));
    if (at >= 0) return spare.splice(at, 1)[0].raw;
    if (spare.some((was) => transformsAgain(cell, was)))
      trial.refuse(8, 'an edited copy of a member with a one-way value');
    if (spare.length && nodesOf(node).slice(1).some(isLoadedByHook)) trial.mayRefuse('invalid');
    const twin = shown.find((was) => isAlike(cell, was));
    return twin && trial.either('a second equal member has the stored form too')
      ? twin.raw
      : store(cell, undefined, place);
  });
}
