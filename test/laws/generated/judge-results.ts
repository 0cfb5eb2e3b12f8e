// Law 12, and what reads give: the instances that a call resolves to.

import { same } from './description';
import { matchingKeys, visibleKeys } from './judge';
import { encode } from './oracle-attributes';
import { isPartial } from './oracle-guards';
import { load, valueOf } from './oracle-instance';
import { indexKeyOf, standingOf } from './oracle-keys';
import { fromUser } from './user-values';

export function judgeInstance(model, item, instance) {
  const [expected, actual] = [item && valueOf(load(model, { M: item })), fromUser(model, instance)];
  if (!expected !== !actual) return { problem: 'a wrong instance', expected, actual };
  const name = expected && Object.keys(model.fields).find((each) => !same(expected[each], actual[each]));
  return name && { problem: 'a wrong instance', path: [name], expected: expected[name], actual: actual[name] };
}

/** Pairs each of these rows with its instance, in any order. */
function judgeRows(model, rows, instances) {
  const parts = rows.map((row) => load(model, { M: row }).value.part.value);
  const found = instances.map((instance) => fromUser(model.fields.part, instance.part));
  if (!same([...parts].sort(), [...found].sort()))
    return { law: 15, problem: 'wrong rows', expected: parts, actual: found };
  const fits = (row) => instances.some((instance) => !judgeInstance(model, row, instance));
  const at = rows.findIndex((row) => !fits(row));
  return at < 0 ? undefined : { law: 1, ...judgeInstance(model, rows[at], instances[found.indexOf(parts[at])]) };
}

function indexedRows(model, { index, name, value }, rows) {
  const field = model.fields[name];
  const attribute = index === 'plain' ? 'gsi2pk' : 'gsi1pk';
  const key = () => (index === 'plain' ? encode(field, value) : indexKeyOf(model.index, 'By#', field, value));
  const isFound = (row) => row[attribute] && (value === undefined || same(row[attribute], key()));
  return visibleKeys(model, rows)
    .map((sk) => rows[sk])
    .filter(isFound);
}

function judgeSearch(model, call, { before, result }) {
  const rows = matchingKeys(model, before, call).map((sk) => before[sk]);
  if (call.way === 'query') return judgeRows(model, rows, result);
  if (call.way === 'page')
    return judgeRows(
      model,
      rows,
      result.flatMap(({ items }) => items),
    );
  return result === rows.length
    ? undefined
    : { law: 15, problem: 'a wrong count', expected: rows.length, actual: result };
}

export function judgeResults(model, call, run) {
  const { way, actions } = call;
  const { before, result, error } = run;
  if (error) return undefined;
  if (['query', 'count', 'page'].includes(way)) return judgeSearch(model, call, run);
  if (way === 'index') return judgeRows(model, indexedRows(model, call, before), result);
  if (way === 'alone' || way === 'exactlyOnce') return asResult(judgeSingle(model, actions[0], run));
  if (way !== 'transaction') return undefined;
  // A read through `tx` is no action, and two patches are two.
  const resultsOf = (action) => ({ unit: [], patches: [undefined, action] })[action.kind] ?? [action];
  const judged = actions.flatMap(resultsOf).map((action, at) => action && judgeAction(model, action, result[at], run));
  return asResult(judged.find(Boolean));
}

const asResult = (fault) => fault && { ...fault, law: 12, problem: 'a wrong result' };

function judgeSingle(model, { verb, sk, options: { returnValues, hard } }, { first, before, after, result }) {
  if (returnValues === 'NONE') return judgeInstance(model, undefined, result);
  const isOld = verb === 'delete' || returnValues === 'ALL_OLD';
  const row = isOld ? before[sk] : after[sk];
  const standing = standingOf(model, row);
  // An item that does not fit the class gives an instance with only its key.
  if (isOld && standing === 'newer') return undefined;
  const fault = judgeInstance(
    model,
    !isOld || standing === 'visible' || (hard && standing === 'deleted') ? row : undefined,
    result,
  );
  const mayPrecedeRival = ['mutate', 'restore'].includes(verb) && same(before[sk], after[sk]);
  return fault && mayPrecedeRival ? judgeInstance(model, first[sk], result) : fault;
}

/** A transaction knows what it put. Of an update it knows the snapshot with the changes, and of a patch perhaps nothing. */
function judgeAction(model, action, result, { before, after }) {
  const { verb, sk, origin, options } = action;
  if (verb === 'delete' || verb === 'check') return undefined;
  const isKnown =
    verb === 'put' ||
    verb === 'create' ||
    (verb === 'update' && origin && !(options.skipVersionCheck && model.fields.version));
  if (verb === 'update' && origin && (isPartial(action) || !same(origin, before[sk]))) return undefined;
  return isKnown || result ? judgeInstance(model, after[sk], result) : undefined;
}
