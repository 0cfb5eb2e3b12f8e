import { holds } from '../../expressions/evaluate';
import { absent, allOf, type Test } from '../../expressions/nodes';
import type { Change } from '../../expressions/parse-changes';
import { refuseAt } from '../../expressions/places';
import { isDerived } from '../../keys/index-keys';
import { copyValue } from '../../lifecycle/copy';
import { extentOf, type Coverage } from '../../lifecycle/coverage';
import { initialValue, isUnset } from '../../lifecycle/defaults';
import { hasHook } from '../../lifecycle/hooks';
import { hydrate, type OpenSnapshot } from '../../lifecycle/hydrate';

import { isSequence, isUnchanged, picture, see, seenOf, type Seen } from '../../lifecycle/seen';
import { andThen } from '../../lifecycle/waiting';
import { valueAt, type Item, type Path, type Properties } from '../../marshaller/item';
import { memberOf, shapeOfValue, typedMembers } from '../../marshaller/members';
import type { Model } from '../../schema/model';
import { hasTransform, inputsOf, type Field, type ValueType } from '../../schema/shape';
import type { Call } from './call';
import { CREATED_ONCE, isManaged } from './changes';
import { unchanged } from './guards';
import { planPatch } from './patch';
import { placeIn } from './patch-terms';
import type { Write } from './plan';
import { protectionOfRead } from './protection';
import { addressOf, asRead, snapshotAdvancer } from './read-instance';

// `update` of an instance that was read with a projection, or from a narrow index. Its changes are a patch, which reads
// what else they need, on the condition that they replace what the instance was shown.

/** What has changed in an instance since it was read or saved, as the changes of a patch. */
function changesSince(model: Model, instance: Properties, { seen, item, coverage }: OpenSnapshot): Change[] {
  const placeAt = (properties: Path) => placeIn(model, item, properties);

  /** Whether a value is an object that stands for the stored one, or for the part of it that a projection found absent. */
  function goesByMember(type: ValueType, value: unknown, former: Seen | undefined, properties: Path): boolean {
    if (hasTransform(type) || type.kind === 'Custom' || (seenOf(value) ?? former) !== former) return false;
    const now = see(type, value, () => seen);
    if (former?.stored?.M) return now.shown === former.shown;
    return !!coverage && !!now.members && !isSequence(now) && extentOf(coverage, placeAt(properties).path) === 'part';
  }

  function compare(type: ValueType, value: unknown, former: Seen | undefined, properties: Path): Change[] {
    if (properties.length && (former ? isUnchanged(type, value, former) : value === undefined)) return [];
    if (!properties.length || goesByMember(type, value, former, properties)) {
      const members = new Map(typedMembers(type, value).map(([as, member, step]) => [step, [as, member] as const]));
      for (const [step, { type: as }] of former?.members ?? [])
        if (!members.has(step) && !former?.shape) members.set(step, [as, undefined]);
      return [...members].flatMap(([step, [as, member]]) => {
        const field = shapeOfValue(type, value)?.byProperty.get(step as string);
        if (field?.writable === false || as.options.computed || (as.options.timestamp && member == null)) return [];
        // A copy shows whether a setter gives again what it gave.
        if (field?.isAccessor) copyValue(model.label, properties, type, value);
        // An object that has taken the place of another is new, though it is compared with that.
        const isNew = field && properties.length && !seenOf(value) && former?.stored && !former.isPartial;
        const given = isNew && isUnset(as, member) ? (initialValue(as, Date.now()) ?? member) : member;
        return compare(as, given, former?.members?.get(step), [...properties, step]);
      });
    }
    const copy = copyValue(model.label, properties, type, value);
    return [
      {
        place: placeAt(properties),
        kind: value === undefined ? 'remove' : 'assign',
        value: copy,
        edits: { seen: former },
      },
    ];
  }
  return compare(model.root, instance, seen, []);
}

/** Whether a change would replace more than a single value that the caller has named. */
function isBulky(instance: Properties, { place, value }: Change): boolean {
  const holder = place.properties.slice(0, -1).reduce<unknown>(memberOf, instance);
  // A new object brings its constructor's initial values, which say nothing of what was not read.
  return (
    !!picture(place.type, value).members || place.type.kind === 'Custom' || (holder !== instance && !seenOf(holder))
  );
}

/** The inputs of the computed values and index keys that some changes affect, but for those that the write itself renews. */
function inputsOfDerived(model: Model, changes: Change[]): Field[] {
  const { shape, indexes } = model;
  const renewed = shape.fields.filter((field) => isManaged(field) && !field.type.options.computed);
  const isAffected = (inputs: Field[]) =>
    inputs.some((input) => renewed.includes(input) || changes.some(({ place }) => place.field === input));
  for (const field of shape.computed) if (isAffected(inputsOf(shape, field))) renewed.push(field);
  const ofIndexes = [...indexes.values()]
    .filter(({ keys }) => keys.some((key) => isDerived(model, key)))
    .map(({ keys, when }) => [...keys.flatMap(({ parts }) => parts), ...(when?.inputs ?? [])]);
  return [...shape.computed.map((field) => inputsOf(shape, field)), ...ofIndexes]
    .filter(isAffected)
    .flat()
    .filter((input) => !renewed.includes(input) && !model.keyFields.includes(input));
}

export function updateOfPartial(call: Call, instance: Properties, snapshot: OpenSnapshot, skipsUnset: boolean): Write {
  const { model } = call;
  const { item } = snapshot;
  const coverage = snapshot.coverage as Coverage;
  const changes = changesSince(model, instance, snapshot).filter(
    ({ place: { field, path }, kind }) =>
      !(field && isManaged(field)) && !(skipsUnset && kind === 'remove' && path.length === 1),
  );

  for (const { place } of changes) {
    const { path, type } = place;

    if (type.options.timestamp === 'created' && path.length === 1) refuseAt(place, CREATED_ONCE);
    if (extentOf(coverage, path) === 'part' && valueAt(item, path))
      refuseAt(place, 'only a part of it was read, so saving it would erase the rest. Read it whole, or use patch.');
  }
  const read = changes.map(({ place }) => place.path).filter((path) => extentOf(coverage, path) === 'all');
  const unread = changes.filter((change) => !read.includes(change.place.path) && isBulky(instance, change));
  const inputs = inputsOfDerived(model, changes)
    .map(({ name }) => name)
    .filter((name) => extentOf(coverage, [name]) === 'all');
  const guard = changes.length ? unchanged(model, item, [...read, ...inputs], 'changed') : asRead(model, snapshot);
  // A change inside a union rests on its tag too.
  const tags = changes.map(({ place }) => place.within).filter((within) => holds(within, item));

  function editsFor(stored: Item | undefined): [Change[], Test[]] {
    const erased = unread.find(({ place }) => !(valueAt(stored, place.path) ?? { NULL: true }).NULL);
    if (erased)
      refuseAt(erased.place, 'it was not read, so saving it would erase the stored value. Read it too, or use patch.');
    return [changes, stored ? [] : unread.map(({ place }) => absent(place.path))];
  }

  const copy = hasHook.beforeSave(model.root) ? copyValue(model.label, [], model.root, instance) : undefined;
  const patch = {
    expectation: call.expectation(),
    editsFor,
    protection: protectionOfRead(model, instance),
    saved: { copy, first: () => hydrate(model, item, snapshot) },
    guards: [{ reason: guard.reason, test: allOf([guard.test, ...tags]) }],
  };
  const advance = snapshotAdvancer(model, instance, snapshot, { hookMovedMembers: !!copy });
  return call.write((attempt) =>
    andThen(
      planPatch(attempt, { ...call.terms(attempt, addressOf(model, item)), ...patch, upsert: false }),
      (plan) => ({
        ...plan,
        onApplied: () => advance(plan.actions),
      }),
    ),
  );
}
