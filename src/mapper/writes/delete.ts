import { checkChoice } from '../../errors';
import { ALWAYS, anyOf, type Test } from '../../expressions/nodes';
import { storedKey } from '../../keys/table-key';
import { sameValue } from '../../marshaller/compare';
import { copyValue } from '../../lifecycle/copy';
import { extentOf } from '../../lifecycle/coverage';
import { hasHook, runHooks } from '../../lifecycle/hooks';
import { hydrate, snapshotOf, type OpenSnapshot } from '../../lifecycle/hydrate';
import { keyOf } from '../../lifecycle/key-parts';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import type { Model } from '../../schema/model';
import type { Context } from '../context';
import type { DeleteOptions } from '../options';
import type { Subject } from '../target';
import { Call, started } from './call';
import { allUnchanged, mappedNames, mustExist, noItem, stillMissing, unchanged, versionGuards } from './guards';
import { guarded, type Attempt, type Guard, type Plan, type Write } from './plan';
import { storedIn } from './read-instance';

/** All that an instance was read with is as it was. */
function asRead(model: Model, { item, coverage }: OpenSnapshot): Guard {
  const names = mappedNames(model).filter((name) => !coverage || extentOf(coverage, [name]) === 'all');
  // The members of a list that were read come back at other positions.
  const paths = coverage?.paths?.filter((path) => path.every((step) => typeof step === 'string')) ?? [];
  return unchanged(model, item, [...names, ...paths], 'changed');
}

/** With only a key to go by, `beforeDelete` sees the stored instance, and the delete holds only while that is unchanged. */
export function withDeleteHook(plan: Plan, attempt: Attempt): Eventually<Plan> {
  const { model, table } = plan.target;
  if (!hasHook.beforeDelete(model.root)) return plan;
  const { item } = attempt.read(plan);
  if (!item) return guarded(plan, stillMissing(plan.visibility));
  const hooked = andThen(hydrate(model, item, { table }), (instance) => runHooks('beforeDelete', model.root, instance));
  return andThen(hooked, () => guarded(plan, allUnchanged(model, item)));
}

export function deleteWrite(
  context: Context,
  subject: Subject,
  options: DeleteOptions & { overwrite?: boolean | undefined },
  now: number,
): Write {
  checkChoice('returnValues', options.returnValues, ['ALL_OLD', 'NONE']);
  const needsInstance = options.returnValues !== 'NONE' || hasHook.beforeDelete(subject.model.root);
  const call = new Call(context, subject, options, now, needsInstance);
  const { model, condition, returns = 'old' } = call;
  const { source, isInstance } = subject;
  const { overwrite: overwrites } = options;
  const [address, snapshot] = [keyOf(model, source), snapshotOf(model, source)];
  const guards = overwrites ? [] : versionGuards(model, call.expectation());

  const hooksInstance = isInstance && hasHook.beforeDelete(model.root);
  const hooked = hooksInstance
    ? started(runHooks('beforeDelete', model.root, copyValue(model.label, [], model.root, source)))
    : undefined;
  const own = snapshot && sameValue({ M: address.key }, { M: storedKey(model, snapshot.item) }) ? snapshot : undefined;
  if (hooksInstance && own && !overwrites) {
    const { test, brief } = asRead(model, own);
    const orGone = (each: Test | undefined) => anyOf([noItem(model), each]);
    guards.push({ reason: 'changed', test: orGone(test), brief: brief && orGone(brief) });
  }

  return call.write((attempt) => {
    const target = { model, table: attempt.table, ...address };
    const visibility = call.visibility(attempt.now);
    const plan: Plan = {
      kind: 'Delete',
      target,
      visibility,
      actions: [],
      guards,
      condition,
      returns,
      overwrites,
      snapshot: own && storedIn(own),
    };
    return isInstance ? andThen(hooked, () => plan) : withDeleteHook(plan, attempt);
  });
}

/** Checks a condition, and what an instance was read with. With no condition, it checks that the item exists. */
export function checkWrite(context: Context, subject: Subject, options: { condition?: unknown }, now: number): Write {
  const call = new Call(context, subject, { ...options, returnValues: 'NONE' }, now, false);
  const { model, condition = ALWAYS } = call;
  const address = keyOf(model, subject.source);
  const snapshot = subject.isInstance ? snapshotOf(model, subject.source) : undefined;
  const guards = [
    ...(condition === ALWAYS || snapshot ? [mustExist(model)] : []),
    ...versionGuards(model, call.expectation()),
    ...(snapshot ? [asRead(model, snapshot)] : []),
  ];
  return call.write(({ table, now: time }) => ({
    kind: 'ConditionCheck',
    target: { model, table, ...address },
    visibility: call.visibility(time),
    actions: [],
    guards,
    condition,
    returns: 'nothing',
    snapshot: snapshot && storedIn(snapshot),
  }));
}
