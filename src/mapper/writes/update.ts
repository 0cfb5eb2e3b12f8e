import { checkChoice } from '../../errors';
import { storedKey } from '../../keys/table-key';
import { hasHook } from '../../lifecycle/hooks';
import { snapshotOf, type OpenSnapshot } from '../../lifecycle/hydrate';
import { partsIn } from '../../lifecycle/key-parts';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import { getEntry, putEntry, type Item, type Properties } from '../../marshaller/item';
import { peek } from '../../marshaller/members';
import type { Context } from '../context';
import type { UpdateOptions } from '../options';
import type { Subject } from '../target';
import { Call, savingAt, started } from './call';
import { changesBetween, checkIsUpdate, judgesWholeItem, raising, settle, type Changes } from './changes';
import { mustExist, nextVersion, versionGuards, type Expectation } from './guards';
import type { Plan, Write } from './plan';
import { advancing, attributesOfRead, storedIn } from './read-instance';
import { updateOfBuilt } from './update-built';
import { updateOfPartial } from './update-partial';

/** `update(instance)`. */
export function updateWrite(context: Context, subject: Subject, options: UpdateOptions, now: number): Write {
  const { onMissing = context.config.onMissing } = options;
  checkChoice('onMissing', onMissing, ['remove', 'skip']);
  const call = new Call(context, subject, options, now);
  const instance = subject.source as Properties;
  const snapshot = snapshotOf(call.model, instance);

  if (!snapshot) return updateOfBuilt(call, instance, onMissing);
  if (snapshot.coverage) return updateOfPartial(call, instance, snapshot, options.onMissing === 'skip');
  return updateOfRead(call, instance, snapshot, options.onMissing === 'skip');
}

function updateOfRead(call: Call, instance: Properties, snapshot: OpenSnapshot, skipsUnset: boolean): Write {
  const { model } = call;
  const saving = savingAt(model, call.now);
  const expectation = call.expectation();
  const skipped = skipsUnset ? model.shape.fields.filter((field) => peek(instance, field) === undefined) : [];

  const planned = andThen(attributesOfRead(model, instance, snapshot, saving), (attributes) => {
    for (const { name } of skipped)
      putEntry(attributes, name, getEntry(attributes, name) ?? getEntry(snapshot.seen.stored?.M ?? {}, name));
    if (model.version && expectation) attributes[model.version.name] = nextVersion(expectation.expected);

    const changes = changesBetween(model, snapshot.item, attributes, saving);
    checkIsUpdate(changes);
    return planChanges(call, changes, snapshot, { expectation, raisesVersion: !expectation, restsOnAll: false });
  });
  void started(planned);
  const advance = advancing(model, instance, snapshot);
  return call.write(({ table }) => andThen(planned, (plan) => plan(table, advance)));
}

interface Saved {
  expectation: Expectation;
  /** The stored version is not known, so DynamoDB raises it. */
  raisesVersion: boolean;
  restsOnAll: boolean;
}

type Planned = (table: string, advance: (written: Plan['actions'] | Item) => void) => Plan;

/** The plan that saves a read instance: its changes, on the condition that what they rest on is as it was read. */
export function planChanges(call: Call, changes: Changes, snapshot: OpenSnapshot, saved: Saved): Eventually<Planned> {
  const { model, condition, returns = 'new' } = call;
  const { item } = snapshot;
  const restsOnAll =
    saved.restsOnAll || !changes.edited.length || judgesWholeItem(model) || hasHook.beforeSave(model.root);
  const raised = saved.raisesVersion && model.version ? [raising(model.version)] : [];

  return andThen(
    settle(changes, { reason: 'changed', restsOn: restsOnAll ? 'all' : [] }),
    ({ actions, guard, after }) =>
      (table, advance) => ({
        kind: 'Update',
        target: { model, table, key: storedKey(model, item), parts: partsIn(model, item) },
        visibility: call.visibility(),
        actions: [...actions, ...raised],
        guards: [mustExist(model), ...versionGuards(model, saved.expectation), guard],
        condition,
        returns,
        after: raised.length ? undefined : after,
        snapshot: storedIn(snapshot),
        onApplied: () => advance(actions),
      }),
  );
}
