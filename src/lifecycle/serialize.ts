import { unmappedIn } from '../marshaller/codec';
import { sameValue } from '../marshaller/compare';
import { converterFor, objectToStore, writeTagged } from '../marshaller/compile-type';
import { writeList, writeMap, writeSet } from '../marshaller/containers';
import { UNIT_BYTES, type Writer } from '../marshaller/converter';
import { descend, Fault, MAX_DEPTH, within, type Meter } from '../marshaller/fault';
import { getEntry, setEntry, type Item, type Path, type Properties, type Step, type Value } from '../marshaller/item';
import { valueSize } from '../marshaller/item-size';
import { layoutOf, memberTypeAt, peek, shapeOfValue, typedMembers, type Member } from '../marshaller/members';
import { redacted } from '../marshaller/redact';
import { foreignSpellings, normalizesText, normalText } from '../marshaller/spelling';
import { hasInitialValue } from '../schema/attribute-options';
import { roundingOf } from '../schema/dates';
import { anywhere, hasTransform, isFreeForm, isOneWay, type Field, type Shape, type ValueType } from '../schema/shape';
import { storesAlike } from '../schema/stores-alike';
import { initialValue, isUnset, suppliedValue, type Clock } from './defaults';
import { noteEdit } from './diff';
import { hasRules, type Checks } from './rules';
import { isUnchanged, matchMembers, seenOf, type Seen } from './seen';

// The one way from a user's value to a stored one: its default, `set`, its members, its conversion. A value that is as it
// was seen gives the stored form that it came from, so nothing comes this way twice.

/** What all the values of one write share. */
export interface Saving extends Clock {
  meter: Meter;
  /** Unset where rules do not apply. */
  checks?: Checks | undefined;
  skipsHooks?: boolean;
  /** Is set if `beforeSave` has added, removed or moved members of a list or a set. */
  hookMovedMembers?: boolean;
  /** Inside a list: what its members that are gone showed behind a one-way transform or `afterLoad`. */
  lost?: Seen[];
}

/** Whether storing a new value of a type takes more than converting it. */
export const needsSteps = anywhere(
  (options) =>
    hasInitialValue(options) ||
    normalizesText(options) ||
    hasRules(options) ||
    [options.ttl, options.encrypted, options.hidden, options.computed, options.set].some(Boolean),
  (shape) => shape.schema,
);

/** What an object that was read says of its stored form, if that means the same under this declaration. */
function ownForm(type: ValueType, value: unknown): Seen | undefined {
  const own = seenOf(value);
  if (own?.isPartial) throw new Fault('only a part of it was read, so storing it would erase the rest. Read it whole.');
  if (!own || own.type === type || storesAlike(own.type, type)) return own;
  // Under other names, each member still has its own.
  const isSameClass = own.shape?.type && own.shape.type === shapeOfValue(type, value)?.type;
  return isSameClass && !hasTransform(type) && !hasTransform(own.type) ? { ...own, shown: undefined } : undefined;
}

export const partOfOneWay = ({ options }: ValueType): string =>
  `it has a ${options.set ? 'set and no get' : 'get and no set'}, so a part of it cannot be changed. Put the transform on its members, or give all of it anew with patch.`;

const REARRANGED = {
  afterLoad:
    'afterLoad has changed its members, and that is never saved. Show them by an unmapped getter, or change it with patch.',
  beforeSave:
    'beforeSave added or moved members when this instance was last saved, so it does not show what is stored. Go on with the instance that a save resolves to.',
};

/** Refuses to build on members that are not shown as they are stored. */
function checkEditable(type: ValueType, value: unknown, seen: Seen): void {
  if (seen.rearrangedBy) throw new Fault(REARRANGED[seen.rearrangedBy]);
  if (!isOneWay(type) || !seen.stored || !seen.members?.size) return;
  const members = typedMembers(type, value);
  const keeps = ([as, member, step]: (typeof members)[number]) => {
    const former = seen.members?.get(step);
    return member !== undefined && former && isUnchanged(as, member, former);
  };
  const asStored = {
    ...seen,
    members: new Map([...seen.members].map(([step, each]) => [step, { ...each, stored: seen.stored }])),
  };
  if (
    seenOf(value) === seen ||
    members.some(keeps) ||
    ((Array.isArray(value) || layoutOf(type, value) === 'set') && matchMembers(members, asStored).some(Boolean))
  )
    throw new Fault(partOfOneWay(type));
}

const usesOneWay = anywhere(
  ({ get, set }) => !get !== !set,
  (shape) => shape.hooks.afterLoad.length,
);
const COPIED_MEMBER =
  'it is in a copy of a list member that was read, and its one-way get, set or afterLoad does not tell what was stored. Change the objects that were read in place, or use patch with their indexes.';

const oneWayValuesIn = (seen: Seen): Seen[] =>
  isOneWay(seen.type) || seen.isRewritten ? [seen] : [...(seen.members?.values() ?? [])].flatMap(oneWayValuesIn);

/** What the members that have left a list showed behind a one-way transform. Refuses to guess which of two that look alike has. */
function lostFrom(seen: Seen, members: Member[], matched: (Seen | undefined)[]): Seen[] {
  const kept = new Set(matched);
  const gone = [...(seen.members?.values() ?? [])].filter((each) => !kept.has(each));
  const isAmbiguous = ([type, value]: Member, at: number) =>
    matched[at] &&
    !seenOf(value) &&
    gone.some((each) => isUnchanged(type, value, each) && !sameValue(each.stored, matched[at]?.stored));
  if (members.some(isAmbiguous))
    throw new Fault(
      'a get shows some of its members alike, so it is not clear which are left. Change the objects that were read in place, or use patch with their indexes.',
    );
  return gone.flatMap(oneWayValuesIn).filter(({ stored }) => stored);
}

/** `place` is what stood where the value stands, when the instance was read. */
export function serialize(
  type: ValueType,
  value: unknown,
  place: Seen | undefined,
  path: Path,
  saving: Saving,
): Value | undefined {
  const keep = ({ stored }: Seen) => ((saving.meter.bytes += stored ? valueSize(stored) : 0), stored);
  if (place && isUnchanged(type, value, place)) return keep(place);
  const own = ownForm(type, value);
  if (own && own !== place && isUnchanged(type, value, own)) return keep(own);

  const seen = own ?? place;
  if (seen && value != null) checkEditable(type, value, seen);
  if (!seen && !needsSteps(type) && !saving.lost?.length) {
    const before = foreignSpellings.count;
    const stored = value === undefined ? undefined : converterFor(type).write(value, path.length, saving.meter);
    if (foreignSpellings.count === before) return stored;
  }

  const transformed = value == null ? value : transform(type, value);
  // Behind a one-way transform, all of the value is new.
  const former = isOneWay(type) ? undefined : (seen?.decoded ?? seen);
  if (transformed === undefined) return undefined;
  let stored: Value | undefined;
  try {
    const container =
      transformed === null
        ? undefined
        : serializeContainer(
            type,
            transformed,
            former?.stored && !former.stored.NULL ? former : undefined,
            path,
            saving,
          );
    stored = container ?? converterFor(type).write(transformed, path.length, saving.meter);
  } catch (error) {
    if (!breaksRule(type, transformed, path, saving)) throw error;
  }
  if (
    !seen &&
    saving.lost?.some((each) => each.type === type && isUnchanged(type, value, each) && !sameValue(each.stored, stored))
  )
    throw new Fault(COPIED_MEMBER);
  return stored;
}

function transform(type: ValueType, given: unknown): unknown {
  const { options } = type;
  const normal = typeof given === 'string' ? normalText(options, given) : given;
  const value: unknown = options.set ? options.set(normal) : normal;
  const round = options.ttl && roundingOf(type);
  return round && typeof value === 'number' ? round(value) : value;
}

/** A value that cannot be converted may break a rule as well, and the rule is the better report. */
function breaksRule(type: ValueType, value: unknown, path: Path, { checks }: Saving): boolean {
  if (!checks) return false;
  const before = checks.count;
  const shape = shapeOfValue(type, value);
  if (shape) checks.instance(shape, (field) => peek(value as Properties, field), path);
  checks.value(type, value, undefined, path);
  return checks.count > before;
}

/** Gives nothing for a value that is no container of this type. */
function serializeContainer(
  type: ValueType,
  value: unknown,
  seen: Seen | undefined,
  path: Path,
  saving: Saving,
): Value | undefined {
  const shape = shapeOfValue(type, value);
  if (shape) {
    const isSameKind =
      seen?.shape && (seen.shape === shape || (seen.shape.type ?? seen.type.kind) === (shape.type ?? 'Document'));
    const write = () => serializeObject(shape, value as Properties, isSameKind ? seen : undefined, path, saving);
    return type.kind === 'Union' ? writeTagged(type, value as Properties, saving.meter, write) : { M: write() };
  }

  const layout = layoutOf(type, value);
  const writerAt = (step: Step, former: Seen | undefined, within = saving): Writer => ({
    write(member) {
      const as = memberTypeAt(type, step);
      // A gap gets the default of the members, if they have one.
      const supplied =
        saving.now !== undefined && !former && isUnset(as, member) ? initialValue(as, saving.now) : undefined;
      const stored = serialize(as, supplied ?? member, former, [...path, step], within);
      return typeof step === 'number' ? noteEdit(former?.stored, stored) : stored;
    },
  });

  if (layout === 'map') {
    const stored = writeMap(value, (key) => writerAt(key, seen?.members?.get(key)), path.length, saving.meter);
    // An entry that was never shown, such as a NULL, has not been removed.
    const unshown = Object.entries(seen?.stored?.M ?? {}).filter(([key]) => !seen?.members?.has(key));
    return { M: { ...Object.fromEntries(unshown), ...stored.M } };
  }

  // An array for a declared set stays a list only where it was read from one.
  const isMeantAsSet = type.kind === 'Inferred' && typeof type.options.memberType === 'string';
  if (!layout || (layout === 'list' && isMeantAsSet && !seen?.stored?.L)) return undefined;

  const members = typedMembers(type, value);
  while (type.kind === 'Tuple' && members.length && members.at(-1)?.[1] === undefined) members.pop();
  const matched = matchMembers(members, seen);
  const inList = seen && usesOneWay(type) ? { ...saving, lost: lostFrom(seen, members, matched) } : saving;
  const writer = (at: number) =>
    writerAt(at, matched[at] ?? (type.kind === 'Tuple' ? seen?.members?.get(at) : undefined), inList);
  const values = members.map(([as, member]) => (hasInitialValue(as.options) ? (member ?? null) : member));
  if (layout === 'set') return writeSet(values, writer, path.length, saving.meter) ?? { NULL: true };
  const { onEmpty, onInvalid } = type.options;
  return writeList(
    values,
    writer,
    path.length,
    saving.meter,
    isFreeForm(type) && (onEmpty === 'omit' || onInvalid === 'omit'),
  );
}

/** The attributes of an object, with those that its class does not map. Computed ones are derived afterwards. */
export function serializeObject(
  shape: Shape,
  given: Properties,
  seen: Seen | undefined,
  path: Path,
  saving: Saving,
): Item {
  if (path.length < MAX_DEPTH || shape.fields.some((field) => peek(given, field) !== undefined))
    descend(path.length, saving.meter);
  const isRoot = !path.length;
  const instance = isRoot ? given : objectToStore(shape, given);
  const attributes = seen?.stored?.M ? unmappedIn(seen.shape ?? shape, seen.stored.M) : {};
  // An object that has taken the place of another is new, though it is compared with that.
  const isNew = !seen || (isRoot ? !!saving.isNewItem : !seenOf(given));
  saving.meter.bytes += seen ? valueSize({ M: attributes }) : 3;

  for (const field of shape.fields) {
    try {
      const stored = serializeField(field, instance, seen?.members?.get(field.property), isNew, path, saving);
      if (!stored) continue;
      if (seen && getEntry(attributes, field.name))
        throw new Fault('it was not read, so saving it would erase the stored value.');
      saving.meter.bytes += field.name.length * UNIT_BYTES + 1;
      setEntry(attributes, field.name, stored);
    } catch (error) {
      throw within(redacted(field.type, error), field.property, given);
    }
  }
  return attributes;
}

function serializeField(
  field: Field,
  instance: Properties,
  before: Seen | undefined,
  isNew: boolean,
  path: Path,
  saving: Saving,
): Value | undefined {
  const { type, property } = field;
  const { computed, timestamp, versionAttribute } = type.options;
  if (computed || (versionAttribute && before && !path.length)) return before?.stored;
  // A getter that fails as it did when the instance was read has not changed.
  if (field.isAccessor && before && isUnchanged(type, peek(instance, field), before)) return before.stored;

  const value = getEntry(instance, property);
  const supplied = suppliedValue(field, value, isNew, before, saving);
  // A default that takes the place of an object is compared with it by member, as any new object is.
  const replaced = before?.stored?.M && before.shape && !hasTransform(type) ? before : undefined;
  if (supplied !== undefined) return serialize(type, supplied, replaced, [...path, property], saving);
  if (timestamp && before && isUnset(type, value)) return before.stored;
  return serialize(type, value, before, [...path, property], saving);
}
