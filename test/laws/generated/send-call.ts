// Makes a drawn call through the public API.

import { writeFileSync } from 'node:fs';
import * as api from 'dynamapper';
import { backfill, importTable } from 'dynamapper/admin';
import { defined } from './description';
import { GROUP } from './oracle-keys';
import { editInstance, valueAt } from './user-edits';
import { classOf, toJson, toUser, toUserFields } from './user-values';

const pathOf = ([name, ...steps]) => api.path(name, ...steps);

function conditionOf({ op, parts, path, node, value }) {
  if (parts) return api[op](...parts.map(conditionOf));
  return { [pathOf(path)]: predicateOf(op, node, value) };
}

function predicateOf(op, node, value) {
  if (op === 'isNull') return null;
  if (op === 'size') return api.size(value);
  if (op === 'contains' && node.of) return api.contains(toUser({ type: node.of }, value));
  if (op === 'inList' || op === 'between') return api[op](...value.map((each) => toUser(node, each)));
  return op === 'equals' ? toUser(node, value) : api[op](toUser(node, value));
}

const changedPath = ({ path, member }) => pathOf(member ? [...path, member] : path);
const changesOf = (changes, instance?) =>
  Object.fromEntries(changes.map((change) => [changedPath(change), operatorOf(change, instance)]));

function operatorOf({ op, node, value, member, source }, instance?) {
  if (source) return valueAt(instance, source);
  if (op === 'set') return member ? value : toUser(node, value);
  if (op === 'ref') return api.ref(value);
  if (op === 'increment' || op === 'ifNotExists') return api[op](toUser(node, value));
  return op === 'remove' ? api.remove() : api[op](...toUser(node, value));
}

function expressionOf(changes) {
  const expression = new api.UpdateExpression();
  for (const change of changes) {
    const [at, { op, node, value }] = [changedPath(change), change];
    if (op === 'set') expression.set(at, operatorOf(change));
    else if (op === 'remove') expression.remove(at);
    else expression[op === 'removeFromSet' ? 'delete' : 'add'](at, toUser(node, value));
  }
  return expression;
}

const valuesOf = ({ part, version, values }) => defined({ group: GROUP, part, version, ...values });

/** The instance that an action gives to the mapper: the one that it read, with its edits, or a new one. */
export function argumentOf(model, action, read) {
  if (!read) return toUser(model, valuesOf(action));
  if (action.verb !== 'mutate') for (const edit of action.edits ?? []) editInstance(read, edit);
  return read;
}

const mutation =
  ({ edits, returns, text }) =>
  (instance) => {
    for (const edit of edits) editInstance(instance, edit);
    return { instance, spread: { ...instance }, 'edited spread': { ...instance, [text]: 'Eve' } }[returns];
  };

/** `target` is the mapper or a transaction. */
function sendAction(target, model, action, instance, extra = {}) {
  const { part, version, inKey, origin, values, condition } = action;
  const { onMapper: _, ...given } = action.options;
  const options = defined({ ...given, ...extra, condition: condition && conditionOf(condition) });
  const type = classOf(model);
  const isKey = origin && action.kind !== 'patch handed';
  const key = isKey
    ? instance
    : toUserFields(model, defined({ group: GROUP, part, version: inKey ? version : undefined }));
  const expecting = defined({ ...options, expectedVersion: inKey ? undefined : version });
  switch (action.verb) {
    case 'create':
      if (!action.byValues || 'password' in values) return target.create(instance, options);
      return target.create(type, toUserFields(model, valuesOf(action)), options);
    case 'patch': {
      const changes = values ? instance : changesOf(action.changes, instance);
      return target.patch(type, key, changes, defined({ ...expecting, upsert: action.upsert }));
    }
    case 'expression':
      return target.executeUpdateExpression(expressionOf(action.changes), key, type, options);
    case 'mutate':
      return target.mutate(type, key, mutation(action), expecting);
    case 'delete':
      return origin || values || version !== undefined
        ? target.delete(instance, options)
        : target.delete(type, key, options);
    case 'check':
      return origin ? target.check(instance, options.condition) : target.check(type, key, options.condition);
    default:
      return target[action.verb](instance, options);
  }
}

function sendBatch(mapper, actions, instances) {
  const [{ options }] = actions;
  if (actions.every(({ verb }) => verb === 'put')) return mapper.batchPut(instances, options);
  if (actions.every(({ verb }) => verb === 'delete')) return mapper.batchDelete(instances, options);
  return mapper.batchWrite(
    actions.map(({ verb }, at) => [verb, instances[at]]),
    options,
  );
}

function readIndex(mapper, model, { index: indexName, name, value, hydrate }) {
  const [type, options] = [classOf(model), { indexName, hydrate }];
  return (value === undefined ? mapper.scan(type, options) : mapper.query(type, { [name]: value }, options)).toArray();
}

export async function sendCall(lane, model, call, instances) {
  const { way, actions, filter, changes } = call;
  const { onMissing, onMapper } = actions[0]?.options ?? {};
  const [mapper, extra] =
    onMapper && onMissing ? [lane.mappers[onMissing], { onMissing: undefined }] : [lane.mapper, {}];
  const matches = () =>
    mapper.query(classOf(model), { group: GROUP }, defined({ filter: filter && conditionOf(filter) }));
  switch (way) {
    case 'transaction':
      return mapper.transaction((tx) =>
        actions.forEach((action, at) => sendAction(tx, model, action, instances[at], extra)),
      );
    case 'batch':
      return sendBatch(mapper, actions, instances);
    case 'query':
      return matches().toArray();
    case 'index':
      return readIndex(mapper, model, call);
    case 'patchAll':
      return matches().patchAll(changesOf(changes));
    case 'deleteAll':
      return matches().deleteAll();
    case 'import':
      writeFileSync(lane.file, `${JSON.stringify(toJson(model, valuesOf(actions[0])))}\n`);
      return importTable(mapper, classOf(model), lane.file);
    case 'backfill':
      return backfill(mapper, [classOf(model)]);
    default:
      return sendAction(mapper, model, actions[0], instances[0], {
        ...extra,
        exactlyOnce: way === 'exactlyOnce' || undefined,
      });
  }
}

const reasonOf = ({ reason, unique = undefined }) => (unique && reason === 'exists' ? 'repeated' : reason);

/** Why the mapper refused a call. An error that is no refusal gives its name, which the oracle never expects. */
export function reasonsOf(error) {
  if (error instanceof api.BatchIncompleteError || error.name === 'ImportError') return reasonsOf(error.cause);
  if (error instanceof api.TransactionFailedError) return error.failures.map(reasonOf);
  if (error instanceof api.ConditionFailedError) return [reasonOf(error)];
  if (error instanceof api.ItemNotFoundException) return ['missing'];
  if (error instanceof api.InvalidItemError) return [error.name];
  return [error instanceof api.InvalidValueError ? 'invalid' : error.name];
}
