import { absent, allOf, anyOf, isType, negation, type Test } from '../../expressions/nodes';
import type { Change } from '../../expressions/parse-changes';

import { refuseAt, type Place } from '../../expressions/places';
import { copyValue, withValues } from '../../lifecycle/copy';
import { initialValue, suppliedValue, withSupplied } from '../../lifecycle/defaults';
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

  /** An embedded object is written by member, where the item has one of its kind. A first try takes a document to be there. */
  function addValue(place: Place, value: unknown): void {
    const { type, path } = place;
    const shape = hasTransform(type) || seenOf(value) ? undefined : shapeOfValue(type, value);
    const stored = valueAt(item, path)?.M;
    const isSameKind =
      type.kind === 'Union'
        ? shape && stored && tagOfStored(type, stored) === tagOfVariant(type, value as Properties)
        : !item || stored;
    if (shape && isSameKind) {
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

/** What is written whole is new, and its hooks see its defaults. An object that is written by member gets none. */
function withNewMembers(type: ValueType, value: unknown, now: number): unknown {
  const shape = shapeOfValue(type, value);
  if (!shape) return withSupplied(type, value, undefined, { now });
  const values = shape.fields
    .filter((field) => field.writable && hasHook.beforeSave(field.type))
    .map((field) => [field.property, withNewMembers(field.type, peek(value as Properties, field), now)] as const);
  return withValues(shape, value as Properties, new Map(values.filter(([, member]) => member)));
}

/** A copy with its generated key and the time of the write. */
function copyWithKey(model: Model, instance: Properties, now: number): Properties {
  const copy = copyValue(model.label, [], model.root, instance);
  const values = model.shape.fields.flatMap((field): [string, unknown][] => {
    const value = suppliedValue(field, peek(copy, field), model.keyFields.includes(field), undefined, { now });
    return value === undefined ? [] : [[field.property, value]];
  });
  try {
    return withNewMembers(model.root, withValues(model.shape, copy, new Map(values)), now) as Properties;
  } catch (error) {
    throw located(error, model.label);
  }
}

export function updateOfBuilt(call: Call, instance: Properties, onMissing: OnMissingStrategy | undefined): Write {
  const { model } = call;
  const copy = copyWithKey(model, instance, call.now);
  const expectation = call.expectation() ?? (call.checksVersion && model.version ? { expected: undefined } : undefined);
  // Hooks expect a whole instance. With 'skip' they run later, on the item that the update will leave.
  const hooksHaveRun = onMissing !== 'skip';
  const prepared = started(
    andThen(hooksHaveRun ? runHooks('beforeSave', model.root, copy) : undefined, () => ({
      address: keyOf(model, copy),
      protection: protectionOf(model, copy, { ofHidden: onMissing !== 'remove' }),
    })),
  );

  return call.write((attempt) =>
    andThen(prepared, ({ address, protection }) =>
      planPatch(attempt, {
        ...call.terms(attempt, address),
        expectation,
        upsert: 'bare',
        // An instance that expects no version is most likely new.
        editsFor: (item) =>
          editsOf(model, copy, onMissing, item ?? (expectation && !expectation.expected ? {} : undefined), attempt.now),
        hooksHaveRun,
        saved: { copy: hooksHaveRun ? undefined : copy, first: () => instantiate(model.shape) },
        protection,
      }),
    ),
  );
}
