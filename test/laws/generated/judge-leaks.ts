// Law 16: what a result or an error shows to a program that spreads, serializes or logs it.

import { inspect } from 'node:util';
import { entriesOf, isObject, memberOf, nodesOf } from './description';
import { classOf } from './user-values';

const logOf = (value) => inspect(value, { depth: null, maxStringLength: null });
const jsonOf = (value) => JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? String(each) : each));

/** The hidden properties of a value, at any depth, that a spread would copy. */
function spreadable(node, value) {
  if (!value || typeof value !== 'object') return [];
  if (node.member || node.positions) {
    const members = value instanceof Map ? [...value] : entriesOf(value);
    return members.flatMap(([step, each]) => spreadable(memberOf(node, step), each));
  }
  if (!isObject(node)) return [];
  const shape = Object.values<{ fields }>(node.members ?? { node }).find((each) => value instanceof classOf(each));
  const copy = { ...value };
  return entriesOf(shape?.fields ?? {}).flatMap(([name, field]) =>
    field.hidden && copy[name] !== undefined ? [name] : spreadable(field, value[name]),
  );
}

function instancesIn(model, value) {
  if (value instanceof classOf(model)) return [value];
  const list = value?.items ?? value;
  return Array.isArray(list) ? list.flatMap((each) => instancesIn(model, each)) : [];
}

export function judgeLeaks(model, { result = undefined, error = undefined }) {
  const secrets = nodesOf(model).filter(({ mark }) => mark);
  const hidden = secrets.filter((node) => node.hidden);
  const leak = (where, nodes, show) => {
    const text = nodes.length ? show() : '';
    const node = nodes.find(({ mark }) => text.toLowerCase().includes(mark));
    return node && { law: 16, problem: `a secret in ${where}`, expected: `no ${node.mark}`, actual: text };
  };
  if (error) {
    const texts = () => [error.message, logOf(error), logOf({ ...error }), jsonOf(error)];
    return leak('an error', secrets, () => texts().join('\n'));
  }

  const instances = instancesIn(model, result);
  const names = instances.flatMap((instance) => spreadable(model, instance));
  if (names.length) return { law: 16, problem: 'a secret in a spread', expected: [], actual: names };
  return leak('JSON', hidden, () => jsonOf(instances)) ?? leak('a log', secrets, () => logOf(instances));
}
