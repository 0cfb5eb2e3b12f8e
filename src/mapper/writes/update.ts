import { checkChoice } from '../../errors';

import { hasHook } from '../../lifecycle/hooks';
import { snapshotOf, type OpenSnapshot } from '../../lifecycle/hydrate';

import { saveInstance } from '../../lifecycle/save';
import { andThen } from '../../lifecycle/waiting';
import { getEntry, putEntry, type Properties } from '../../marshaller/item';
import { peek } from '../../marshaller/members';
import type { Context } from '../context';
import type { UpdateOptions } from '../options';
import type { Subject } from '../target';
import { Call, savingAt, started } from './call';
import { changesBetween, checkIsUpdate, judgesWholeItem, raising, settle, type Changes, type Effect } from './changes';
import { mustExist, nextVersion, versionGuards, type Expectation } from './guards';
import type { Attempt, Plan, Write } from './plan';
import { protectionOfRead } from './protection';
import { addressOf, snapshotAdvancer, storedIn } from './read-instance';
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
  // The mapper's own onMissing is for built instances. To unset a value that was read asks for its removal.
  if (snapshot.coverage) return updateOfPartial(call, instance, snapshot, options.onMissing === 'skip');
  return updateOfRead(call, instance, snapshot, options.onMissing === 'skip');
}

function updateOfRead(call: Call, instance: Properties, snapshot: OpenSnapshot, skipsUnset: boolean): Write {
  const { model } = call;
  const saving = savingAt(model, call.now);
  const expectation = call.expectation();
  const skipped = skipsUnset ? model.shape.fields.filter((field) => peek(instance, field) === undefined) : [];

  const protection = protectionOfRead(model, instance);
  // The instance is compared at once, so what happens to it later does not count.
  const effect = started(
    andThen(saveInstance(model, instance, snapshot.seen, saving), (attributes) => {
      for (const { name } of skipped)
        putEntry(attributes, name, getEntry(attributes, name) ?? getEntry(snapshot.seen.stored?.M ?? {}, name));
      if (model.version && expectation) attributes[model.version.name] = nextVersion(expectation.expected);

      const changes = changesBetween(model, snapshot.item, attributes, saving);
      checkIsUpdate(changes);
      protection?.check(snapshot.item, changes.draft.item);
      return settle(changes, { reason: 'changed', restsOn: restsOnAll(changes) ? 'all' : [] });
    }),
  );
  const saved = { snapshot, expectation, advance: snapshotAdvancer(model, instance, snapshot, saving) };
  return call.write((attempt) =>
    andThen(effect, (settled) => {
      const plan = planOfRead(call, attempt, settled, saved);
      // Where the stored version is not known, DynamoDB raises it.
      return model.version && !expectation
        ? { ...plan, actions: [...plan.actions, raising(model.version)], after: undefined }
        : plan;
    }),
  );
}

const restsOnAll = ({ model, edited }: Changes) =>
  !edited.length || judgesWholeItem(model) || hasHook.beforeSave(model.root);

interface Saved {
  snapshot: OpenSnapshot;
  expectation: Expectation;
  advance(written: Plan['actions']): void;
}

/** The plan that saves a read instance: its changes, on the condition that what they rest on is as it was read. */
export function planOfRead(call: Call, attempt: Attempt, { actions, guard, after }: Effect, saved: Saved): Plan {
  const { model } = call;
  return {
    kind: 'Update',
    ...call.terms(attempt, addressOf(model, saved.snapshot.item)),
    actions,
    guards: [mustExist(model), ...versionGuards(model, saved.expectation), guard],
    after,
    snapshot: storedIn(saved.snapshot),
    onApplied: () => saved.advance(actions),
  };
}
