// Makes a drawn call through the public API.

import { writeFileSync } from 'node:fs';
import * as api from 'dynamapper';
import { backfill, importTable } from 'dynamapper/admin';
import { defined } from './description';
import { GROUP } from './oracle-keys';
import { editInstance, valueAt } from './user-edits';
import { classOf, toJson, toUser, toUserFields } from './user-values';

/** More than the rows of a class can fill, so that cursors that go in a circle show as wrong rows. */
const MOST_PAGES = 12;

const pathOf = ([name, ...steps]) => api.path(name, ...steps);

function conditionOf({ op, parts, path, node, value }) {
  if (parts) return api[op](...parts.map(conditionOf));
  return { [pathOf(path)]: predicateOf(op, node, value) };
}

function predicateOf(op, node, value) {
  if (op === 'isNull') return null;
  if (op === 'size' || op === 'attributeType' || (op === 'contains' && node.member)) return api[op](value);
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
      if (action.splitAt) {
        target.patch(type, key, changesOf(action.changes.slice(0, action.splitAt)), options);
        return target.patch(type, key, changesOf(action.changes.slice(action.splitAt)), options);
      }
      const changes = values ? instance : changesOf(action.changes, instance);
      return target.patch(type, key, changes, defined({ ...expecting, upsert: action.upsert }));
    }
    case 'expression':
      return target.executeUpdateExpression(expressionOf(action.changes), key, type, options);
    case 'mutate':
      if (action.kind === 'unit') return target.get(type, key, options).then(mutation(action));
      return target.mutate(type, key, mutation(action), expecting);
    case 'restore':
      return target.restore(type, key, expecting);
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

function sendBatch(mapper, actions, instances, extra) {
  const options = { ...actions[0].options, ...extra };
  if (actions.every(({ verb }) => verb === 'put')) return mapper.batchPut(instances, options);
  if (actions.every(({ verb }) => verb === 'delete')) return mapper.batchDelete(instances, options);
  return mapper.batchWrite(
    actions.map(({ verb }, at) => [verb, instances[at]]),
    options,
  );
}

function readIndex(mapper, model, { index: indexName, name, value, hydrate }, extra) {
  const [type, options] = [classOf(model), { indexName, hydrate, ...extra }];
  return (value === undefined ? mapper.scan(type, options) : mapper.query(type, { [name]: value }, options)).toArray();
}

/** Every page, by its cursors. */
async function pagesOf(search) {
  const pages = [await search().page()];
  while (pages.at(-1).cursor && pages.length < MOST_PAGES)
    pages.push(await search({ cursor: pages.at(-1).cursor }).page());
  return pages;
}

function sendSearch({ mapper: usual, mappers }, model, call, extra) {
  const { way, over, filter, changes, hasSecret } = call;
  const isBulk = way.endsWith('All');
  const mapper = hasSecret ? mappers.secretive : isBulk ? mappers.eventual : usual;
  const [ofRead, ofWrites] = isBulk && !call.misspelt ? [{}, extra] : [extra, {}];
  const [type, key] = [classOf(model), over === 'query' ? { group: GROUP } : undefined];
  const indexName = over === 'index' ? 'templated' : undefined;
  const options = defined({ ...call.options, ...ofRead, indexName, filter: filter && conditionOf(filter) });
  const search = (more = {}) =>
    key ? mapper.query(type, key, { ...options, ...more }) : mapper.scan(type, { ...options, ...more });
  if (way === 'count') return mapper.count(type, key, options);
  if (way === 'page') return pagesOf(search);
  if (way === 'patchAll') return search().patchAll(changesOf(changes), ofWrites);
  return way === 'deleteAll' ? search().deleteAll(defined({ ...ofWrites, hard: call.hard })) : search().toArray();
}

function spoilersOf({ isAborted, misspelt }) {
  if (misspelt) return { [misspelt.given]: {} };
  return isAborted ? { abortSignal: AbortSignal.abort() } : {};
}

export async function sendCall(lane, model, call, instances) {
  const { way, actions } = call;
  const spoilers = spoilersOf(call);
  if (call.over) return sendSearch(lane, model, call, spoilers);
  const { onMissing, onMapper } = actions[0]?.options ?? {};
  const [mapper, extra] =
    onMapper && onMissing ? [lane.mappers[onMissing], { onMissing: undefined }] : [lane.mapper, {}];
  switch (way) {
    case 'transaction': {
      const [ofActions, ofCall] = call.misspelt?.meant === 'condition' ? [spoilers, {}] : [{}, spoilers];
      const send = (tx, at) => sendAction(tx, model, actions[at], instances[at], { ...extra, ...ofActions });
      const work = async (tx) => {
        for (const at of actions.keys()) await send(tx, at);
      };
      const build = (tx) => actions.forEach((_, at) => send(tx, at));
      return mapper.transaction(actions.some(({ kind }) => kind === 'unit') ? work : build, ofCall);
    }
    case 'batch':
      return sendBatch(mapper, actions, instances, spoilers);
    case 'index':
      return readIndex(mapper, model, call, spoilers);
    case 'import':
      writeFileSync(lane.file, `${JSON.stringify(toJson(model, valuesOf(actions[0])))}\n`);
      return importTable(mapper, classOf(model), lane.file, { ...actions[0].options, ...spoilers });
    case 'backfill':
      return backfill(lane.unscoped, [classOf(model)], spoilers);
    default:
      return sendAction(mapper, model, actions[0], instances[0], {
        ...extra,
        ...spoilers,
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
