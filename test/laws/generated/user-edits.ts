// Changes an instance as a program would.

import { isRecord, spreadOf } from './description';
import { echo } from './user-functions';
import { classOf, fromUser, toUser } from './user-values';

const childOf = (parent, step) => (parent instanceof Map ? parent.get(step) : parent?.[step]);

export const valueAt = (instance, path) => path.reduce(childOf, instance);

/** An edit whose place or source is not there does nothing. */
export function editInstance(instance, { path, node, owner, op, value, from, member, source }) {
  const [parent, step] = [valueAt(instance, path.slice(0, -1)), path.at(-1)];
  if (!parent || (owner.fields && !(parent instanceof classOf(owner)))) return;
  if (Array.isArray(parent) && step >= parent.length) return;
  const moved = source && valueAt(instance, source);
  if (source && !moved) return;

  const old = childOf(parent, step);
  const assign = (next) => {
    if (next !== undefined || owner.fields)
      return parent instanceof Map ? parent.set(step, next) : (parent[step] = next);
    return parent instanceof Map ? parent.delete(step) : delete parent[step];
  };
  if (op === 'assign') assign(moved ?? toUser(node, value));
  else if (op === 'add one') assign((old ?? 0) + 1);
  else if (op === 'echo') assign(echo(instance[from]));
  else if (old === undefined || old === null) return;
  else if (op === 'push') old.push(moved ?? toUser(node.member, value));
  else if (op === 'rebuild') assign(toUser(node, fromUser(node, old)));
  else if (op === 'spread') assign(toUser(node, spreadOf(node, fromUser(node, old))));
  else if (op === 'shift' || op === 'reverse') old[op]();
  else if (op === 'add member') old.add(toUser({ type: node.of }, value));
  else if (op === 'extend' && Array.isArray(old)) assign([...old, value]);
  else if (op === 'set member' && isRecord(old)) old[member] = value;
  else if (node.type === 'Date') old.setTime(value);
  else if (node.type === 'Box') old.write(value);
}
