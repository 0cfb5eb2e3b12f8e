// Laws 3, 10 and 11: the conditions on which a write is made.

import { isAccessor, isLoadedByHook, isSavedByHook, nodesOf, same, TAG, uniqueInputs } from './description';
import { attributeAt } from './oracle-attributes';
import { cutsKey } from './oracle-keys';
import { isAmong, versionOf } from './oracle-managed';
import { leniently } from './oracle-outcomes';

/** A batch leaves out the guard of an entity whose key can be no other class's. */
export const omitsEntityGuard = (model) => !model.entityAttribute || (model.templated && !model.sibling);

/** The row in the way must be of this class, and of this release. */
export function checkOwner({ model, action, way, standing, trial }) {
  if (standing === 'another tenant' && action.verb !== 'delete') trial.refuse(11, "another tenant's item", 'exists');
  if (
    action.options.overwrite &&
    standing === 'newer' &&
    (action.condition || nodesOf(model).some(({ readOnly }) => readOnly))
  )
    trial.mayRefuse('InvalidItemError');
  if (action.options.overwrite) return;
  if (standing === 'deleted' && action.verb !== 'delete') trial.refuse(10, 'the key of a deleted item', 'exists');
  const check = (isOmitted, ground, reason) =>
    way === 'batch' && isOmitted ? trial.mayRefuse(reason, 'version', 'invalid') : trial.refuse(10, ground, reason);
  if (standing === 'another entity') check(omitsEntityGuard(model), "another entity's item", 'exists');
  if (standing === 'newer') check(!model.history, 'an item of a newer release', 'InvalidItemError');
}

/** Law 13: two times in one second would share a key. */
export function checkCutKey({ model, action, stored, trial }) {
  if (stored && action.verb === 'put' && !action.options.overwrite && cutsKey(model, action.part))
    trial.refuse(13, 'a key that loses its fraction', 'exists');
}

/** Whether the version passes. */
export function checkVersion({ model, action, stored, trial }, expected) {
  if (action.options.overwrite || action.options.skipVersionCheck || expected === versionOf(model, stored)) return true;
  trial.refuse(3, 'another version', 'version');
  if (!stored) trial.mayRefuse('missing');
  return false;
}

/** The version of a key argument, if it has one or is a read instance. */
export function checkKeyVersion(write) {
  const { model, action } = write;
  if (action.origin) return checkVersion(write, versionOf(model, action.origin));
  return action.version === undefined || checkVersion(write, action.version);
}

export const isPartial = ({ projection, source }) => !!projection || source === 'narrow index';

const fieldsOf = (shape) => Object.values<object>(shape.fields ?? {});

export const runsCode = (model) => nodesOf(model).some(isSavedByHook) || fieldsOf(model).some(isAccessor);

const mappedPaths = (model) =>
  nodesOf(model)
    .filter((node) => fieldsOf(model).includes(node) && node.stored && node.role !== 'version')
    .map(({ stored }) => [stored]);

const isChangedAt =
  ({ stored }, read) =>
  (path) =>
    !same(attributeAt(stored, path), attributeAt(read, path));

/** The write rests on every mapped attribute of the row that was read. */
export function restOnAll(write, read) {
  if (mappedPaths(write.model).some(isChangedAt(write, read))) write.trial.refuse(3, 'a changed item', 'changed');
}

/** Whether the row still has the objects that a path leads through, each with the tag that it had. */
export function hasParents(row, read, path) {
  const parents = path.slice(0, -1).map((_, at) => path.slice(0, at + 1));
  return parents.every(
    (each) => attributeAt(row, each)?.M && same(attributeAt(row, [...each, TAG]), attributeAt(read, [...each, TAG])),
  );
}

const shapesOf = (node) => (node.type === 'Union' ? Object.values(node.members) : [node]);
const runsOwnCode = (shape) => shape.neverFive || fieldsOf(shape).some(isAccessor);
const isJudgedWhole = (node) => node.maxSize || node.accessor || shapesOf(node).some(runsOwnCode);
const mayBeJudgedWhole = (node) =>
  node.encrypted || node.readOnly || shapesOf(node).some((shape) => fieldsOf(shape).some(isLoadedByHook));

/** The write rests on the paths that it changes, and on the inputs of what it derives. */
export function restOnChanges(write, read, written) {
  const { model, stored, trial } = write;
  const needsItem = runsCode(model) || model.neverFive;
  // The code of a partial instance's class is given a fresh read.
  if (written.length && needsItem && isPartial(write.action)) restOnAll({ ...write, trial: leniently(trial) }, read);
  else if (!written.length || needsItem) return restOnAll(write, read);
  const differs = isChangedAt(write, read);
  for (const { path, nodes, within = path } of written) {
    // A path is guarded down to the outermost container that is judged as a whole.
    const downTo = (test) => path.slice(0, nodes.findIndex(test) + 1 || path.length);
    if (differs(downTo(isJudgedWhole)) || !hasParents(stored, read, path)) trial.refuse(3, 'a changed path', 'changed');
    if (differs(downTo(mayBeJudgedWhole)) || differs(within)) trial.mayRefuse('changed');
  }

  const isWritten = isAmong(model, written);
  const inputDiffers = (name) => differs([model.fields[name].stored]);
  const ofComputed = model.fields.computed?.from ?? [];
  const ofIndex = model.index ? [...model.index.parts, ...(model.index.when ? [model.index.when] : [])] : [];
  // A computed value that the write refreshes is no longer the one that was read.
  const isRead = (name) => name !== 'computed' || !ofComputed.some(isWritten);
  // An item that loses a part of its index key leaves the index, whatever the other parts are.
  const leavesIndex = model.index?.parts.some(
    isAmong(
      model,
      written.filter(({ raw }) => !raw),
    ),
  );
  for (const [inputs, judge] of [
    [ofComputed, trial],
    [ofIndex.filter(isRead), leavesIndex ? leniently(trial) : trial],
  ]) {
    if (inputs.some(isWritten) && inputs.some(inputDiffers)) judge.refuse(3, 'a changed input', 'changed');
  }
  const chained = ofIndex.includes('computed') ? [...ofComputed, ...ofIndex] : [];
  for (const inputs of [chained, uniqueInputs(model)]) {
    if (inputs.some(isWritten) && inputs.some(inputDiffers)) trial.mayRefuse('changed');
  }
  if (mayRestOnAll(write, isWritten) && mappedPaths(model).some(differs)) trial.mayRefuse('changed');
}

function mayRestOnAll({ model, action, way }, isWritten) {
  const movesClaims = model.unique && [...uniqueInputs(model), ...(model.fields.ttl ? ['ttl'] : [])].some(isWritten);
  const givesResult = way !== 'transaction' && action.options.returnValues !== 'NONE';
  const hasUnnamedInputs = model.index?.when && !model.index.namesInputs;
  return hasUnnamedInputs || (givesResult && (way === 'exactlyOnce' || movesClaims));
}
