// Ordinary programs pay nothing: the calls that must be one request.

import { isAccessor, isSavedByHook, nodesOf, same } from './description';
import { omitsEntityGuard } from './oracle-guards';
import { standingOf } from './oracle-keys';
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

function needsNoCondition(model, { kind, options }) {
  const has = (test) => nodesOf(model).some(test);
  if (has(({ readOnly }) => readOnly) || model.vetoedBy) return false;
  if (options.overwrite) return true;
  const isGuarded = model.fields.version || model.history || !omitsEntityGuard(model);
  return ['put', 'delete'].includes(kind) && !isGuarded && !has((node) => node.hidden || isOneWay(node));
}

function onlyRequest(model, { way, actions }, rows) {
  const [action] = actions;
  if (way === 'batch' && actions.every((each) => needsNoCondition(model, each))) return [10, 'BatchWriteItem'];
  if (way !== 'alone' || model.history || action.condition || standingOf(model, rows[action.sk]) !== 'visible')
    return [];
  // A snapshot that a save has advanced does not know the ciphertext that was written.
  if (action.saved && nodesOf(model).some(({ encrypted }) => encrypted)) return [];
  if (action.kind === 'update read') return [2, 'UpdateItem'];
  return action.kind === 'patch' && needsNoRead(model, action) ? [6, 'UpdateItem'] : [];
}

export function judgeRequests(model, call, { before, requests, error }) {
  if (error || call.rival || model.unique) return undefined;
  const [law, only] = onlyRequest(model, call, before);
  if (!only || same(requests, [only])) return undefined;
  return { law, problem: 'needless requests', expected: [only], actual: requests };
}
