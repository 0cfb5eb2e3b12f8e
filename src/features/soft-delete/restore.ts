import { assignment } from '../../expressions/nodes';
import { changesOf } from '../../expressions/parse-changes';
import { decode } from '../../lifecycle/hydrate';
import { keyOf } from '../../lifecycle/key-parts';
import { andThen } from '../../lifecycle/waiting';
import type { Context } from '../../mapper/context';
import type { RestoreOptions } from '../../mapper/options';
import type { Subject } from '../../mapper/target';
import { Call } from '../../mapper/writes/call';
import { allUnchanged, mustExist, unchanged, versionGuards } from '../../mapper/writes/guards';
import { planPatch } from '../../mapper/writes/patch';
import { guarded, type Plan, type Write } from '../../mapper/writes/plan';
import { refuse } from '../../marshaller/fault';
import { getEntry, type Properties } from '../../marshaller/item';
import { FORMER_EXPIRY } from '../../schema/resolve-roles';
import { isDeleted } from './mark';

/** Takes the mark off an item, and gives it back its expiry. One that has no mark is left as it is. */
export function restoreWrite(context: Context, subject: Subject, options: RestoreOptions): Write {
  const { model } = subject;
  const { deleted, ttl, shape, label } = model;
  if (!deleted) refuse(label, [], 'restore needs a @deletedAt() property.');
  const call = new Call(context, subject, { ...options, withDeleted: true }, Date.now());
  const [address, expectation] = [keyOf(model, subject.source), call.expectation()];

  return call.write((attempt) => {
    const terms = call.terms(attempt, address);
    const { item } = attempt.read(terms);
    if (item && !isDeleted(model, item)) {
      const guards = [mustExist(model), ...versionGuards(model, expectation), allUnchanged(model, item)];
      return {
        ...terms,
        kind: 'Update',
        actions: [],
        guards,
        after: item,
        isNeedless: !terms.condition && !expectation,
      };
    }
    const former = item && ttl && getEntry(item, FORMER_EXPIRY);
    const values: Properties = { [deleted.property]: null };
    if (former) values[ttl.property] = former.NULL ? null : decode(ttl.type, former)[0];
    const changes = changesOf(shape, values, attempt.now);
    return andThen(
      planPatch(attempt, { ...terms, upsert: false, expectation, editsFor: () => [changes, []] }),
      (plan): Plan => ({
        ...guarded(plan, unchanged(model, item, [FORMER_EXPIRY])),
        actions: former ? [...plan.actions, assignment([FORMER_EXPIRY], undefined)] : plan.actions,
        after: undefined,
        restores: true,
      }),
    );
  });
}
