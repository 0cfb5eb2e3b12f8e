// Ordinary programs pay nothing: the calls that must be one request.

import { isAccessor, isSavedByHook, leavesOf, nodesOf, same } from './description';
import { hasValue } from './oracle-attributes';
import { formsAt } from './oracle-conditions';
import { omitsEntityGuard } from './oracle-guards';
import { cutsKey, sharesKeys, standingOf } from './oracle-keys';
import { isOneWay } from './user-functions';

function needsNoRead(model, { changes, values }) {
  const derives = model.index || model.fields.computed;
  const runsCode = model.neverFive || nodesOf(model).some((node) => isSavedByHook(node) || isAccessor(node));
  const isScalar = ({ op, path, node }) =>
    op === 'set' &&
    path.length === 1 &&
    ['String', 'Number', 'Date'].includes(node.type) &&
    !node.readOnly &&
    !node.role;
  return !derives && !runsCode && !values && changes.every(isScalar);
}

function needsNoCondition(model, { kind, verb, part, options }) {
  if (model.fields.deleted && (!options.overwrite || (verb === 'delete' && !options.hard))) return false;
  const has = (test) => nodesOf(model).some(test);
  if (has(({ readOnly }) => readOnly) || model.vetoedBy || sharesKeys(model)) return false;
  if (options.overwrite) return true;
  if (kind === 'put' && cutsKey(model, part)) return false;
  const isGuarded = model.fields.version || model.history || !omitsEntityGuard(model);
  return ['put', 'delete'].includes(kind) && !isGuarded && !has((node) => node.hidden || isOneWay(node));
}

function onlyRequest(model, { way, actions }, rows) {
  const [action] = actions;
  if (way === 'batch' && actions.every((each) => needsNoCondition(model, each))) return [10, 'BatchWriteItem'];
  if (way !== 'alone' || model.history || standingOf(model, rows[action.sk]) !== 'visible') return [];
  const isStored = ({ path }) => hasValue(formsAt(model, rows[action.sk], path).stored);
  if (action.condition && !leavesOf(action.condition).every(isStored)) return [];
  // A snapshot that a save has advanced does not know the ciphertext that was written.
  if (action.saved && nodesOf(model).some(({ encrypted }) => encrypted)) return [];
  if (action.kind === 'update read') return [2, 'UpdateItem'];
  return action.kind === 'patch' && needsNoRead(model, action) ? [6, 'UpdateItem'] : [];
}

/** Law 15: a count stays a count where the stored form decides, and bulk writes read strongly where they can. */
function judgeReads(model, { way, filter }, inputs) {
  const reads = inputs.filter(({ operation }) => ['Query', 'Scan'].includes(operation));
  const fault = (problem, expected, actual) => actual && { law: 15, problem, expected, actual };
  if (way.endsWith('All'))
    return fault(
      'a weak read',
      'ConsistentRead',
      reads.find((read) => !read.ConsistentRead && !read.IndexName)?.operation,
    );
  const isJudged = filter && (model.history || leavesOf(filter).some(({ mayBeSupplied }) => mayBeSupplied));
  // With no entity attribute, only its key tells whose an item is.
  if (way !== 'count' || isJudged || (model.templated && (!model.entityAttribute || model.aliases?.includes(null))))
    return undefined;
  return fault('a count that reads items', 'Select COUNT', reads.find(({ Select }) => Select !== 'COUNT')?.operation);
}

export function judgeRequests(model, call, { before, inputs, error }) {
  if (call.over) return judgeReads(model, call, inputs);
  if (error || call.rival || call.bare || model.unique || model.audited) return undefined;
  const requests = inputs.map(({ operation }) => operation);
  const [law, only] = onlyRequest(model, call, before);
  if (!only || same(requests, [only])) return undefined;
  return { law, problem: 'needless requests', expected: [only], actual: requests };
}
