import { holds } from '../../expressions/evaluate';
import { nullIndexKeys } from '../../keys/index-keys';
import { storedKey, wholeKey } from '../../keys/table-key';
import { refusePartial } from '../../lifecycle/coverage';
import { attributesOf, snapshotOf, type OpenSnapshot } from '../../lifecycle/hydrate';
import { changedKeyField, versionOf } from '../../lifecycle/key-parts';
import { Checks } from '../../lifecycle/rules';
import { completeItem, reporting, saveInstance, withDefaults } from '../../lifecycle/save';
import { isUnchanged } from '../../lifecycle/seen';
import { NO_TABLE } from '../../lifecycle/snapshot';
import { checkReadOnly, usesReadOnly } from '../../lifecycle/validate';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import { unmappedIn } from '../../marshaller/codec';
import { getEntry, putEntry, type Item, type Properties } from '../../marshaller/item';
import { peek } from '../../marshaller/members';
import type { Model } from '../../schema/model';
import type { ValueType } from '../../schema/shape';

import { bareName } from '../../schema/table-name';
import type { PutOptions } from '../options';
import { savingAt, started, type Call } from './call';
import { changesBetween, settle, type Checked } from './changes';
import {
  assuming,
  nextVersion,
  noItem,
  replacesNothing,
  stillMissing,
  unchanged,
  versionGuards,
  type Expectation,
} from './guards';
import { guarded, type Attempt, type Guard, type Plan, type Write } from './plan';
import { protectionOf, protectionOfRead, type Protection } from './protection';
import { snapshotAdvancer } from './read-instance';
import { planOfRead } from './update';

/** A write of a whole item. */
interface Put {
  call: Call;
  creates: boolean;
  overwrites: boolean;
  saving: Checked;
  protection: Protection | undefined;
}

/** The guards that keep a put from replacing what it must not. Where the item has such a value, it is read and compared. */
function replacementGuard({ call: { model }, protection }: Put, plan: Plan, item: Item, attempt: Attempt): Guard {
  const matters = (type: ValueType) => usesReadOnly(type) || !!protection?.concerns(type);
  const fields = model.shape.fields.filter((field) => usesReadOnly(field.type) || protection?.fields.includes(field));
  if (attempt.mayGuess)
    return assuming(
      ...fields.flatMap(({ type, name }) => replacesNothing(type, [name], getEntry(item, name), matters)),
    );

  const stored = attempt.read(plan).item;
  if (!stored) return stillMissing(plan.visibility);
  // A stale version is the better report.
  if (plan.guards.every(({ test }) => holds(test, stored))) {
    const checks = new Checks(model.shape);
    checkReadOnly(checks, model.root, { M: attributesOf(model, stored) }, { M: item }, []);
    if (checks.count) throw checks.error();
    protection?.check(stored, item);
  }
  return unchanged(
    model,
    stored,
    fields.map(({ name }) => name),
  );
}

const CUT_KEY =
  "A Date in its key is kept to whole seconds, so this may be another item of the same second. To replace such items, give that property format: 'seconds'. To keep them apart, a new table needs format: 'millis' or 'iso'.";

/** A key that has lost a fraction may be the key of another item. */
function keyGuards({ call: { model }, creates, overwrites, saving }: Put): Guard[] {
  const isCut = saving.meter.hasCutKey && !overwrites;
  return creates || isCut ? [{ reason: 'exists', test: noItem(model), advice: isCut ? CUT_KEY : undefined }] : [];
}

/** The write that stores some attributes as a whole item. */
function planWhole(
  put: Put,
  attributes: Item,
  expectation: Expectation,
  key?: Item,
): Eventually<(attempt: Attempt) => Plan> {
  const { call, creates, overwrites, saving, protection } = put;
  const { model } = call;
  if (model.version && (creates || expectation)) attributes[model.version.name] = nextVersion(expectation?.expected);
  // The version is not counted yet.
  saving.meter.bytes += 64;

  return andThen(completeItem(model, attributes, saving, key), (item) => (attempt) => {
    const plan: Plan = {
      kind: 'Put',
      ...call.terms(attempt, { key: storedKey(model, item), parts: item }),
      item,
      bytes: saving.meter.bytes,
      actions: [],
      guards: [...keyGuards(put), ...(creates ? [] : versionGuards(model, expectation))],
      after: item,
      creates,
      overwrites,
    };
    return !creates && (protection || usesReadOnly(model.root))
      ? guarded(plan, replacementGuard(put, plan, item, attempt))
      : plan;
  });
}

/** The whole row of a read instance with its changes, and with the defaults of a new item. One that had no expiry gets none. */
function copyOf(model: Model, { item }: OpenSnapshot, attributes: Item, saving: Checked): Item {
  const copy = { ...unmappedIn(model.shape, item), ...attributes };
  // A NULL from before its index was made cannot be written again.
  for (const name of nullIndexKeys(model, copy)) delete copy[name];
  return reporting(
    model,
    saving,
    () => withDefaults(model.root, { M: copy }, [], { ...saving, checks: undefined }).M as Item,
  );
}

/** A put of a read instance saves its changes, as `update` does. Anywhere else it stores a copy. */
function putOfRead(put: Put, instance: Properties, snapshot: OpenSnapshot): Write {
  const { call, creates, overwrites, saving } = put;
  const { model } = call;
  if (snapshot.coverage) refusePartial(model);
  const checksVersion = call.checksVersion && !overwrites && !creates;
  const carried = versionOf(model, instance);
  const hasNewKey = model.keyFields.some((field) => {
    const former = snapshot.seen.members?.get(field.property);
    return !former?.stored || !isUnchanged(field.type, peek(instance, field), former);
  });
  saving.isNewItem = creates || overwrites || hasNewKey || snapshot.table === NO_TABLE;
  const saved = started(saveInstance(model, instance, snapshot.seen, saving));
  const protection = protectionOfRead(model, instance);
  const advance = snapshotAdvancer(model, instance, snapshot, saving);

  function planIn(table: string, attributes: Item): Eventually<(attempt: Attempt) => Plan> {
    if (model.version)
      putEntry(attributes, model.version.name, checksVersion ? nextVersion(carried?.expected) : carried?.expected);
    const changes = changesBetween(model, snapshot.item, attributes, saving);
    const hasMoved = !!changedKeyField(model, changes.before, changes.draft.item);
    const isInPlace = !hasMoved && bareName(snapshot.table ?? table) === bareName(table);
    if (isInPlace && !creates && !overwrites) {
      protection?.check(snapshot.item, changes.draft.item);
      if (model.version) changes.draft.changed?.add(model.version.name);
      const terms = { snapshot, expectation: checksVersion ? carried : undefined, advance };
      return andThen(
        settle(changes, { reason: 'changed', restsOn: 'all' }),
        (effect) => (attempt: Attempt) => planOfRead(call, attempt, effect, terms),
      );
    }

    const key = hasMoved ? undefined : wholeKey(model, snapshot.item);
    // An item that was handed to the mapper may be this very one, so its version counts. That of any other copy does not.
    const own = snapshot.table === NO_TABLE && !hasMoved ? carried : undefined;
    const whole = planWhole(
      put,
      copyOf(model, snapshot, changes.draft.item, saving),
      checksVersion && model.version ? (own ?? { expected: undefined }) : undefined,
      key,
    );
    return andThen(whole, (planOf) => (attempt: Attempt) => {
      const plan = planOf(attempt);
      return isInPlace ? { ...plan, onApplied: () => advance(plan.after as Item) } : plan;
    });
  }

  let planned: ReturnType<typeof planIn> | undefined;
  return call.write((attempt) => {
    planned ??= andThen(saved, (attributes) => planIn(attempt.table, attributes));
    return andThen(planned, (planOf) => planOf(attempt));
  });
}

/** `put` and `create`. */
export function putWrite(call: Call, options: PutOptions, creates: boolean): Write {
  const { model, subject, now } = call;
  const instance = subject.source as Properties;
  const overwrites = !!options.overwrite;
  const snapshot = snapshotOf(model, instance);
  const protection = creates || overwrites ? undefined : protectionOf(model, instance, { seen: snapshot?.seen });
  const put: Put = { call, creates, overwrites, protection, saving: savingAt(model, now, options.keepTimestamps) };

  if (snapshot) return putOfRead(put, instance, snapshot);

  const checksVersion = model.version && call.checksVersion && !overwrites && !creates;
  const expectation = checksVersion ? (call.expectation() ?? { expected: undefined }) : undefined;
  const planned = started(
    andThen(saveInstance(model, instance, undefined, put.saving), (attributes) =>
      planWhole(put, attributes, expectation),
    ),
  );
  return call.write((attempt) => andThen(planned, (planOf) => planOf(attempt)));
}
