import { ALWAYS } from '../../expressions/nodes';
import { snapshotOf } from '../../lifecycle/hydrate';
import { keyOf } from '../../lifecycle/key-parts';
import type { Context } from '../context';
import type { Subject } from '../target';
import { Call } from './call';
import { mustExist, versionGuards } from './guards';
import type { Write } from './plan';
import { asRead, storedIn } from './read-instance';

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
  return call.write((attempt) => ({
    kind: 'ConditionCheck',
    ...call.terms(attempt, address),
    actions: [],
    guards,
    snapshot: snapshot && storedIn(snapshot),
  }));
}
