// The changes of a patch, on the oracle's instance.

import { isArray, isObject, isOpaque, TAG } from './description';
import { sorted } from './draw-value';
import { addDecimals, applyGet, decode, hasValue } from './oracle-attributes';
import { assign, childOf, give, moveTo, newCell } from './oracle-instance';
import { leniently } from './oracle-outcomes';
import { giveDefaults, runBeforeSave } from './oracle-prepare';
import { storeItem } from './oracle-store';
import { isOneWay } from './user-functions';

const rawOf = (cell) => cell.from?.raw;

export function applyChange(root, change, trial) {
  const { path, node, op, member } = change;
  if (!['increment', 'ref', 'removeFromSet'].includes(op) && !change.source && !member) mayRefuseValue(change, trial);
  if (op === 'ref' && root.value[change.value].node.encrypted && !root.value[path[0]].node.encrypted)
    trial.refuse(9, 'a copy of an encrypted value in the clear');
  if (isOpaque(node) && isOneWay(node)) {
    if (member || op === 'append' || op === 'prepend') trial.refuse(8, 'a part of a one-way container');
    if (op === 'ifNotExists') trial.mayRefuse('invalid');
  }

  let [parent, cell] = [undefined, root];
  for (const step of path) {
    parent = cell;
    const isMissing = parent !== root && !parent.named && !hasValue(rawOf(parent));
    if (parent.node.type === 'Union' && (isMissing || !parent.value[step])) {
      // Removing what is not there, or restating the tag, changes nothing.
      const isIdle = step === TAG ? op === 'set' && change.value === parent.tag : op === 'remove';
      trial.mayRefuse('invalid', 'condition');
      return isIdle || trial.refuse(6, 'a path that the stored member of a union lacks');
    }
    if (isArray(parent.node) && (isMissing || !parent.value[step])) trial.giveUp('no such list index');
    if (isMissing) {
      if (parent.value === null) trial.giveUp('a path through null');
      if (op.startsWith('remove')) return;
      give(parent, {});
    }
    if (parent !== root && !parent.from && isObject(parent.node)) startMembers(parent, change, trial);
    cell = childOf(parent, step);
  }

  if (op === 'remove' && parent.node.type === 'List') parent.value.splice(path.at(-1), 1);
  else OPERATORS[op](cell, change, trial, root);
}

/** A value that is wrong in itself may be refused even where it would not have been written. */
function mayRefuseValue({ node, value }, trial) {
  const holder = newCell({ type: 'Document', fields: { value: node } }, { value });
  const lenient = leniently(trial);
  giveDefaults(holder, lenient);
  runBeforeSave(holder);
  storeItem(holder, undefined, lenient);
}

function startMembers(parent, { path }, trial) {
  if (!trial.either(`an operator at ${path} sees the starting values of a new parent`)) return;
  for (const cell of Object.values<ReturnType<typeof childOf>>(parent.value)) {
    if (cell.value === undefined && cell.node.default) assign(cell, cell.node.default);
    if (cell.value !== undefined) cell.named = true;
  }
}

/** What an operator starts from: what an upsert has just filled in, the stored value through `get`, or the initial one. */
function present(cell) {
  if (cell.named) return cell.value;
  const stored = decode(cell.node, rawOf(cell));
  return stored === undefined && cell.node.initial ? cell.value : applyGet(cell.node, stored);
}

function extend(cell, values, atEnd) {
  const joined = (old, added) => (atEnd ? [...old, ...added] : [...added, ...old]);
  if (isOpaque(cell.node)) return give(cell, joined(present(cell) ?? [], values));
  if (!present(cell)) give(cell, []);
  cell.value = joined(
    cell.value,
    values.map((value) => ({ ...newCell(cell.node.member, value), named: true })),
  );
}

const OPERATORS = {
  remove: (cell) => give(cell, undefined),
  append: (cell, { value }) => extend(cell, value, true),
  prepend: (cell, { value }) => extend(cell, value, false),
  addToSet: (cell, { value }) => give(cell, sorted([...(present(cell) ?? []), ...value])),

  set(cell, { value, member, handed }, trial) {
    if (handed) moveTo(cell, handed);
    else if (!member) give(Object.assign(cell, { isWhole: true }), value);
    else if (rawOf(cell)?.M) cell.value = { ...cell.value, [member]: value };
    else trial.giveUp('a path into a free-form value that is no object');
  },

  ifNotExists(cell, { value }, trial) {
    if (present(cell) === undefined) give(cell, value);
    else if (!cell.named && decode(cell.node, rawOf(cell)) === undefined)
      cell.named = trial.either('ifNotExists stores the initial value');
  },

  removeFromSet(cell, { value }, trial) {
    const members = present(cell) ?? [];
    const rest = members.filter((member) => !value.includes(member));
    if (!members.length && (!rawOf(cell) || trial.either('removeFromSet leaves a NULL'))) return;
    if (rest.length === members.length && rest.length) return;
    give(cell, rest.length || cell.node.maxSize ? rest : undefined);
  },

  increment(cell, { value }, trial) {
    const [node, raw] = [cell.node, rawOf(cell)];
    if (node.role === 'ttl' && cell.named) trial.giveUp('an increment of a lifetime that the write begins');
    const sum = addDecimals(present(cell) ?? 0, value);
    give(cell, decode(node, { N: sum }));
    if (node.transform || node.role === 'ttl') return;
    const unrounded = raw?.N ? addDecimals(raw.N, value) : sum;
    cell.exactly = {
      N: unrounded === sum || trial.either('increment starts from the rounded number') ? sum : unrounded,
    };
    cell.value = decode(node, cell.exactly);
  },

  ref(cell, { value: name }, trial, root) {
    const [node, raw] = [root.value[name].node, rawOf(root.value[name])];
    if (!hasValue(raw)) trial.giveUp('a ref to no value');
    give(cell, decode(node, raw));
    if (node.format !== cell.node.format || node.isCut !== cell.node.isCut) trial.mayRefuse('invalid');
    else if (trial.either('a ref copies the spelling')) cell.exactly = raw;
  },
};
