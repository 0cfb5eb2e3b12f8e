import { actionOf } from '../../expressions/bind-change';
import { holds } from '../../expressions/evaluate';
import type { Test } from '../../expressions/nodes';

import { checkOverlaps, type Change } from '../../expressions/parse-changes';
import { placesOfSteps, refuseAt, type Place } from '../../expressions/places';
import { expiresByDefault, initialValue } from '../../lifecycle/defaults';
import { writeValue } from '../../lifecycle/save';
import { partOfOneWay, type Saving } from '../../lifecycle/serialize';
import { sameValue } from '../../marshaller/compare';
import { instantiate } from '../../marshaller/construct';
import { getEntry, type Item, type Path, type Properties, type Value } from '../../marshaller/item';
import { peek } from '../../marshaller/members';
import type { Model } from '../../schema/model';
import { isOneWay, type Field, type ValueType } from '../../schema/shape';
import { CREATED_ONCE, isManaged, refuseKeyChange } from './changes';
import type { Expectation } from './guards';
import type { CallTerms, Guard } from './plan';
import type { Protection } from './protection';
import type { Eventually } from '../../lifecycle/waiting';

/** What `patch`, `patchAll`, `executeUpdateExpression` and some updates ask of the one planner of named changes. */
export interface Patch extends CallTerms {
  /** The changes, and what they assume of the item. `item` is unset before a read, and empty where there is none. */
  editsFor(item: Item | undefined): [Change[], Test[]];
  /** Whether a missing item is created, and whether absent attributes then get their defaults. */
  upsert: false | 'bare' | 'defaults';
  expectation?: Expectation;
  guards?: Guard[];
  /** The changes are those of a whole instance, which its hooks and accessors have had. */
  hooksHaveRun?: boolean;
  /** Set where an instance is being saved. `beforeSave` sees the unmapped properties in which it differs from how it was first. */
  saved?: { copy: Properties | undefined; first(): Eventually<Properties> };
  protection?: Protection | undefined;
}

/** The place of some properties, in the member of each union that an item has. */
export function placeIn({ shape }: Model, item: Item | undefined, properties: Path): Place {
  const places = placesOfSteps(shape, properties, false);
  return places.find(({ within }) => holds(within, item)) ?? places[0]!;
}

/** Whether a change gives a property a new value that owes nothing to the old one. */
export const replacesProperty = ({ place, kind, source, isStored }: Change): boolean =>
  place.path.length === 1 && !place.isRaw && (kind === 'remove' || (kind === 'assign' && !source && !isStored));

/** The containers of which a change edits a part. */
const editedBy = ({ place: { types }, kind }: Change): ValueType[] =>
  ['assign', 'remove', 'ifNotExists', 'increment'].includes(kind) ? types.slice(0, -1) : types;

/** The changes that say something. Refuses those that no stored item could allow. */
export function permittedChanges({ target, upsert, hooksHaveRun }: Patch, given: Change[]): Change[] {
  const { model, parts } = target;
  const operandOf = (change: Change) => actionOf(model.shape, change, { meter: { bytes: 0 } })?.operand;

  const changes = given.flatMap((change): Change[] => {
    const { place, kind, isStored, isLiteral, value } = change;
    const { field } = place;
    if (!field) return [change];

    if (model.keyFields.includes(field)) {
      const operand = kind === 'assign' && place.path.length === 1 ? operandOf(change) : undefined;
      return operand?.kind === 'value' && sameValue(operand.value, getEntry(parts, field.name))
        ? []
        : refuseKeyChange(model, field);
    }
    if ([field.type, ...place.types].some(({ options }) => options.computed))
      refuseAt(place, 'it is computed. Change its inputs.');
    if (
      !hooksHaveRun &&
      place.owners.some((owner, depth) => owner?.byProperty.get(place.properties[depth] as string)?.writable === false)
    )
      refuseAt(place, 'it is a getter with no setter. Change what it is derived from.');
    const oneWay = isStored || place.isRaw ? -1 : editedBy(change).findIndex(isOneWay);
    if (oneWay >= 0)
      refuseAt({ ...place, properties: place.properties.slice(0, oneWay + 1) }, partOfOneWay(place.types[oneWay]!));
    if (field === model.version && !isLiteral)
      refuseAt(place, 'the mapper raises the version. Use expectedVersion to check it.');

    const { timestamp } = field.type.options;
    if (timestamp === 'updated') return [];
    if (timestamp !== 'created' || !replacesProperty(change)) return [change];
    if (value == null || !upsert) refuseAt(place, CREATED_ONCE);
    return [{ ...change, kind: 'ifNotExists' }];
  });
  checkOverlaps(changes);
  return changes;
}

/** Whether a change gives an absent property its first value, as the values of a create do. */
const takesPlaceOfInitial = ({ place, kind }: Change): boolean =>
  place.path.length === 1 &&
  (kind === 'assign' || kind === 'remove' || kind === 'ifNotExists' || !!place.type.options.timestamp);

/** What an upsert gives an attribute that is absent. */
export interface Fill {
  field: Field;
  value: Value;
  /** Only a new item gets it. An expiry that has been taken off an item stays off. */
  isForNewItem: boolean;
}

export function fillsOf(
  { target: { model }, upsert }: Patch,
  changes: Change[],
  saving: Saving & { now: number },
  item: Item = {},
): Fill[] {
  if (!upsert) return [];
  const fresh = upsert === 'defaults' ? instantiate(model.shape) : {};
  return model.shape.fields.flatMap((field) => {
    const { property, name, type, writable } = field;
    const { timestamp, generate, ttl } = type.options;
    if (isManaged(field) || !writable || model.keyFields.includes(field) || getEntry(item, name)) return [];
    if (upsert === 'bare' && ![timestamp, generate, ttl].some(Boolean)) return [];
    if (changes.some((change) => change.place.field === field && takesPlaceOfInitial(change))) return [];

    const constructed = peek(fresh, field);
    const initial = constructed ?? initialValue(type, saving.now);
    const value =
      initial == null
        ? undefined
        : writeValue(model.label, [property], type, initial, { ...saving, checks: undefined });
    return value ? [{ field, value, isForNewItem: constructed == null && expiresByDefault(type.options) }] : [];
  });
}
