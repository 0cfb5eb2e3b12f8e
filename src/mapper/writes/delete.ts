import { checkChoice } from '../../errors';
import { anyOf, type Test } from '../../expressions/nodes';
import { storedKey } from '../../keys/table-key';
import { sameValue } from '../../marshaller/compare';
import { copyValue } from '../../lifecycle/copy';

import { hasHook, runHooks } from '../../lifecycle/hooks';
import { hydrate, snapshotOf } from '../../lifecycle/hydrate';
import { keyOf } from '../../lifecycle/key-parts';
import { andThen, type Eventually } from '../../lifecycle/waiting';

import type { Context } from '../context';
import type { DeleteOptions } from '../options';
import type { Subject } from '../target';
import { Call, started } from './call';
import { allUnchanged, mustExist, noItem, stillMissing, versionGuards } from './guards';
import { guarded, type Attempt, type Plan, type Write } from './plan';
import { asRead, storedIn } from './read-instance';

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
  const call = new Call(
    context,
    subject,
    options.hard ? { ...options, withDeleted: true } : options,
    now,
    needsInstance,
  );
  const { model } = call;
  const { source, isInstance } = subject;
  const { overwrite: overwrites } = options;
  const [address, snapshot] = [keyOf(model, source), snapshotOf(model, source)];
  const guards = [
    ...(options.mustExist ? [mustExist(model)] : []),
    ...(overwrites ? [] : versionGuards(model, call.expectation())),
  ];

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
    const plan: Plan = {
      kind: 'Delete',
      ...call.terms(attempt, address, 'old'),
      actions: [],
      guards,
      overwrites,
      isHard: options.hard,
      snapshot: own && storedIn(own),
    };
    return isInstance ? andThen(hooked, () => plan) : withDeleteHook(plan, attempt);
  });
}
