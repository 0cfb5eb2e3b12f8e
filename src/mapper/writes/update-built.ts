import { absent, allOf, anyOf, isType, negation, type Test } from '../../expressions/nodes';
import type { Change } from '../../expressions/parse-changes';

import { refuseAt, type Place } from '../../expressions/places';
import { copyValue, withValues } from '../../lifecycle/copy';
import { initialValue, suppliedValue, suppliesValues, withSupplied } from '../../lifecycle/defaults';
import { hasHook, runHooks } from '../../lifecycle/hooks';
import { keyOf } from '../../lifecycle/key-parts';
import { seenOf } from '../../lifecycle/seen';
import { andThen } from '../../lifecycle/waiting';
import { tagOfStored, tagOfVariant } from '../../marshaller/compile-type';
import { instantiate } from '../../marshaller/construct';
import { located } from '../../marshaller/fault';
import { getEntry, valueAt, type Item, type Path, type Properties } from '../../marshaller/item';
import { peek, shapeOfValue } from '../../marshaller/members';
import type { Model } from '../../schema/model';
import { hasTransform, type Field, type Shape, type ValueType } from '../../schema/shape';
import type { OnMissingStrategy } from '../options';
import { started, type Call } from './call';
import { isManaged } from './changes';
import { planPatch } from './patch';
import { placeIn } from './patch-terms';
import type { Write } from './plan';
import { protectionOf } from './protection';

// `update` of an instance that was built by hand. It is an upsert of what the instance sets, and erases nothing unasked.

/** The mapper gives or keeps the value, so an instance that lacks it says nothing. */
function isLookedAfter({ type }: Field): boolean {
  const { timestamp, generate, ttl, readOnly } = type.options;
  return [timestamp, generate, readOnly].some(Boolean) || ttl?.afterSeconds !== undefined;
}

/** An embedded object is written by member, where the item has one of its kind. A first try takes a document to be there. */
function goesByMember(type: ValueType, value: unknown, path: Path, item: Item | undefined): boolean {
  if (hasTransform(type) || seenOf(value) || !shapeOfValue(type, value)) return false;
  const stored = valueAt(item, path)?.M;
  if (type.kind !== 'Union') return !item || !!stored;
  return !!stored && tagOfStored(type, stored) === tagOfVariant(type, value as Properties);
}

/** `item` is unset before a read. */
function editsOf(
  model: Model,
  instance: Properties,
  onMissing: OnMissingStrategy | undefined,
  item: Item | undefined,
  now: number,
): [Change[], Test[]] {
  const [changes, assumptions]: [Change[], Test[]] = [[], []];

  function addUnset(field: Field, place: Place): void {
    const stored = valueAt(item, place.path);
    if (onMissing === 'skip' || isLookedAfter(field)) return;
    if (onMissing === 'remove') {
      const value = place.path.length > 1 ? initialValue(field.type, now) : undefined;
      changes.push({ place, kind: value === undefined ? 'remove' : 'assign', value });
    } else if (stored && !stored.NULL) {
      refuseAt(
        place,
        "the item has a value that the instance leaves unset. To keep it, pass onMissing: 'skip'. To remove it, pass onMissing: 'remove', or set it to null.",
      );
    } else assumptions.push(stored ? isType(place.path, 'NULL') : absent(place.path));
  }

  function addValue(place: Place, value: unknown): void {
    const { type, path } = place;
    const shape = hasTransform(type) || seenOf(value) ? undefined : shapeOfValue(type, value);
    const stored = valueAt(item, path)?.M;
    if (shape && goesByMember(type, value, path, item)) {
      assumptions.push(allOf([isType(path, 'M'), place.within]));
      return addMembers(shape, value as Properties, place.properties);
    }
    if (shape && !stored) assumptions.push(item ? anyOf([absent(path), negation(isType(path, 'M'))]) : absent(path));
    changes.push({ place, kind: type.options.timestamp && value !== null ? 'ifNotExists' : 'assign', value });
  }

  function addMembers(shape: Shape, object: Properties, above: Path): void {
    for (const field of shape.fields) {
      // A getter is written as a whole instance shows it, and otherwise as the stored one does with the changes.
      const isDerived = !field.writable && (above.length > 0 || onMissing === 'skip');
      if (isManaged(field) || isDerived || (!above.length && model.keyFields.includes(field))) continue;
      const place = placeIn(model, item, [...above, field.property]);
      const value = field.writable ? getEntry(object, field.property) : peek(object, field);
      if (place.isTag) continue;
      if (value === undefined || (value === null && field.type.options.timestamp)) addUnset(field, place);
      else addValue(place, value);
    }
  }

  addMembers(model.shape, instance, []);
  return [changes, assumptions];
}

/** What an update takes the item to be. Before a read it is unset, unless the instance is most likely new. */
interface Outlook {
  item: Item | undefined;
  onMissing: OnMissingStrategy | undefined;
  now: number;
}

/** Gives the objects that have hooks the defaults that they will be stored with. One that is written whole gets all of its own. */
function withNewMembers(type: ValueType, value: unknown, path: Path, outlook: Outlook): unknown {
  const { item, onMissing, now } = outlook;
  const shape = shapeOfValue(type, value);
  const isWhole = path.length > 0 && onMissing !== 'skip' && !goesByMember(type, value, path, item);
  if (!shape || isWhole) return withSupplied(type, value, undefined, { now });
  const resets = path.length > 0 && onMissing === 'remove';
  const values = shape.fields
    .filter(({ writable }) => writable)
    .map((field) => {
      const given = peek(value as Properties, field);
      const isReset = given === undefined && resets && !isLookedAfter(field) && !isManaged(field);
      const member = isReset ? initialValue(field.type, now) : given;
      const isHooked = hasHook.beforeSave(field.type);
      const supplied = isHooked ? withNewMembers(field.type, member, [...path, field.name], outlook) : member;
      return [field.property, isReset || isHooked ? supplied : undefined] as const;
    });
  return withValues(shape, value as Properties, new Map(values.filter(([, member]) => member !== undefined)));
}

/** Tells which of the objects that have hooks and defaults are written whole. */
function wholeObjectsIn(type: ValueType, value: unknown, path: Path, item: Item | undefined): Path[] {
  const shape = hasHook.beforeSave(type) && suppliesValues(type) && shapeOfValue(type, value);
  if (!shape) return [];
  if (path.length && !goesByMember(type, value, path, item)) return [path];
  return shape.fields.flatMap((field) =>
    wholeObjectsIn(field.type, peek(value as Properties, field), [...path, field.name], item),
  );
}

/** A copy with its generated key and the time of the write. */
function copyWithKey(model: Model, instance: Properties, now: number): Properties {
  const copy = copyValue(model.label, [], model.root, instance);
  const values = model.shape.fields.flatMap((field): [string, unknown][] => {
    const value = suppliedValue(field, peek(copy, field), model.keyFields.includes(field), undefined, { now });
    return value === undefined ? [] : [[field.property, value]];
  });
  try {
    return withValues(model.shape, copy, new Map(values));
  } catch (error) {
    throw located(error, model.label);
  }
}

export function updateOfBuilt(call: Call, instance: Properties, onMissing: OnMissingStrategy | undefined): Write {
  const { model, now } = call;
  const { label, root } = model;
  const given = copyWithKey(model, instance, now);
  const expectation = call.expectation() ?? (call.checksVersion && model.version ? { expected: undefined } : undefined);
  // An instance that expects no version is most likely new.
  const likely = expectation && !expectation.expected ? {} : undefined;
  // Hooks expect a whole instance. With 'skip' they run later, on the item that the update will leave.
  const hooksHaveRun = onMissing !== 'skip';
  const dependsOnItem = hooksHaveRun && wholeObjectsIn(root, given, [], {}).length > 0;

  function prepare(item: Item | undefined) {
    let copy = dependsOnItem ? copyValue(label, [], root, given) : given;
    try {
      copy = withNewMembers(root, copy, [], { item, onMissing, now }) as Properties;
    } catch (error) {
      throw located(error, label);
    }
    return andThen(hooksHaveRun ? runHooks('beforeSave', root, copy) : undefined, () => ({
      copy,
      address: keyOf(model, copy),
      protection: protectionOf(model, copy, { ofHidden: onMissing !== 'remove' }),
    }));
  }

  // The hooks run again only if the item shows that they were to see other defaults.
  const idOf = (item: Item | undefined) => (dependsOnItem ? JSON.stringify(wholeObjectsIn(root, given, [], item)) : '');
  const prepared = new Map([[idOf(likely), started(prepare(likely))]]);

  return call.write((attempt) => {
    const known = attempt.stored ? (attempt.stored.item ?? {}) : likely;
    const id = idOf(known);
    const ready = prepared.get(id) ?? prepare(known);
    prepared.set(id, ready);
    return andThen(ready, ({ copy, address, protection }) =>
      planPatch(attempt, {
        ...call.terms(attempt, address),
        expectation,
        upsert: 'bare',
        editsFor: (item) => editsOf(model, copy, onMissing, item ?? likely, attempt.now),
        hooksHaveRun,
        saved: { copy: hooksHaveRun ? undefined : copy, first: () => instantiate(model.shape) },
        protection,
      }),
    );
  });
}
