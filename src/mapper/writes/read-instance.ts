import { applyActions, holds } from '../../expressions/evaluate';
import type { Action } from '../../expressions/nodes';
import type { Change } from '../../expressions/parse-changes';
import { placesOfSteps, type Place } from '../../expressions/places';
import { carryUnmapped, copyValue } from '../../lifecycle/copy';
import { initialValue, isUnset } from '../../lifecycle/defaults';
import { hasHook } from '../../lifecycle/hooks';
import { afterLoad, attributesOf, decodeItem, type OpenSnapshot } from '../../lifecycle/hydrate';
import { saveInstance, saveOwn } from '../../lifecycle/save';
import { isSequence, isUnchanged, pictureSince, savedAs, see, seenOf, type Seen } from '../../lifecycle/seen';
import type { Saving } from '../../lifecycle/serialize';
import { remember } from '../../lifecycle/snapshot';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import { asFault } from '../../marshaller/fault';
import { getEntry, putEntry, type Item, type Path, type Properties } from '../../marshaller/item';
import { shapeOfValue, typedMembers } from '../../marshaller/members';
import type { Model } from '../../schema/model';
import { hasTransform, type ValueType } from '../../schema/shape';
import { edit } from './edit';
import type { Stored } from './plan';
import { extentOf } from '../../lifecycle/coverage';

// A read instance beside its snapshot: what has changed in it, and how a save moves the snapshot on.

/** What has changed in an instance since it was read or saved, as the changes of a patch. */
export function changesSince(model: Model, instance: Properties, { seen, item, coverage }: OpenSnapshot): Change[] {
  function placeAt(properties: Path): Place {
    const places = placesOfSteps(model.shape, properties, false);
    return places.find(({ within }) => holds(within, item)) ?? places[0]!;
  }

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

/** An instance as it is now, where a hook will want its unmapped properties. */
export const copyForHooks = ({ label, root }: Model, instance: Properties): Properties | undefined =>
  hasHook.beforeSave(root) ? copyValue(label, [], root, instance) : undefined;

/** The attributes for a whole instance that was read. */
export function attributesOfRead(
  model: Model,
  instance: Properties,
  snapshot: OpenSnapshot,
  saving: Saving,
): Eventually<Item> {
  if (!snapshot.wasSaved) return saveInstance(model, instance, snapshot.seen, saving);

  // The instance does not show what its hooks added to the last save, so its changes are made to one that does.
  const [changes, copy] = [changesSince(model, instance, snapshot), copyForHooks(model, instance)];
  const [fresh, decoded] = decodeItem(model, snapshot.item, snapshot);
  return andThen(afterLoad(model, fresh, decoded), (seen) => {
    carryUnmapped(model.root, copy, undefined, fresh);
    return saveOwn(model, edit(model, fresh, seen, snapshot.item, changes, saving), seen, saving);
  });
}

export const storedIn = ({ row, item }: OpenSnapshot): Stored | undefined => row && { row, item };

const isConstant = ({ operand }: Action) => !operand || operand.kind === 'value';

/** Notes how an instance looks now, and gives the function that advances its snapshot to that, by what a save wrote. */
export function advancing(
  model: Model,
  instance: Properties,
  snapshot: OpenSnapshot,
): (written: Action[] | Item) => void {
  const shown = pictureSince(model.root, instance, snapshot.seen);
  return (written) => {
    const actions = Array.isArray(written) ? written.filter(isConstant) : [];
    const item = { ...(Array.isArray(written) ? applyActions(snapshot.item, actions, asFault) : written) };
    // The instance still has its version, and goes on expecting that.
    if (model.version) putEntry(item, model.version.name, getEntry(snapshot.item, model.version.name));
    const { coverage } = snapshot;
    remember(instance, {
      ...snapshot,
      item,
      row: undefined,
      coverage: coverage && { ...coverage, paths: [...(coverage.paths ?? []), ...actions.map(({ path }) => path)] },
      seen: savedAs(shown, { M: attributesOf(model, item) }, !hasHook.beforeSave(model.root)),
      wasSaved: true,
    });
  };
}
