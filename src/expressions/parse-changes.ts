import { describe, formatPath } from '../errors';
import { copyValue } from '../lifecycle/copy';
import { isUnset, withSupplied } from '../lifecycle/defaults';
import { needsCopy } from '../lifecycle/save';
import { isUnchanged, seenOf, type Seen } from '../lifecycle/seen';
import { refuse } from '../marshaller/fault';
import { typeOf } from '../marshaller/item';
import { typedMembers } from '../marshaller/members';
import { findSchema } from '../schema/protocols';
import { isPlain, isRecord, isSet } from '../marshaller/value-classes';
import { hasTransform, isFreeForm, type ValueType } from '../schema/shape';
import { AttributePath } from './attribute-path';
import { isNumeric, marshalledValue, writeAt } from './bind-operand';
import { isCall, isMarshalled, isMath, isOperator } from './forms';
import { memberType, placeOf, placesOf, placesOfSteps, refuseAt, shownPath, type Place, type Scope } from './places';

// Every form of change becomes a `Change`, which holds copies of the user's values, not yet transformed or converted.

export type ChangeKind =
  'assign' | 'remove' | 'ifNotExists' | 'increment' | 'append' | 'prepend' | 'addToSet' | 'removeFromSet';

/** What the user asks of one path. */
export interface Change {
  /** Inside a union this is the first meaning of the path, until the stored member is known. */
  place: Place;
  kind: ChangeKind;
  /** The new value, the amount, or the members. */
  value?: unknown;
  /** Another attribute that gives the value instead. */
  source?: Place;
  /** The value is in DynamoDB's own terms: a marshalled value, a function or a sum. No transform applies to it. */
  isStored?: boolean;
  /** It comes from an `UpdateExpression`, whose paths may be attribute names. */
  isLiteral?: boolean;
  /** It is an edit of an instance that was read, so the value is compared with what stood there. */
  edits?: { seen: Seen | undefined };
}

export interface UpdateLiteral {
  toSet: Map<AttributePath, unknown>;
  toRemove: Set<AttributePath>;
  toAdd: Map<AttributePath, unknown>;
  toDelete: Map<AttributePath, unknown>;
}

const NUMERIC = ['Number', 'BigInt', 'Decimal'];
const OPEN = ['Any', 'Inferred', 'Custom'];

/** The list or set that some new members make up. It has none of the rules of the whole collection. */
export const collectionOf = (kind: 'List' | 'Set', { type }: Place): ValueType => ({
  kind,
  member: memberType(type),
  options: {},
});

function withValue(scope: Scope, change: Change, value: unknown): Change {
  const { place, kind, isLiteral } = change;
  const { label, properties, type } = place;
  if (value === undefined || isOperator(value)) refuseAt(place, 'the value is undefined. Use remove to clear it.');
  if (AttributePath.isAttributePath(value)) return { ...change, source: placeOf(scope, value, !isLiteral) };
  if (isMarshalled(value) || isCall(value) || isMath(value)) return { ...change, value, isStored: true };
  if (
    value === null &&
    kind === 'assign' &&
    typeof place.path.at(-1) === 'number' &&
    isUnset(type, null) &&
    !isFreeForm(type)
  )
    refuseAt(place, 'a list cannot hold null. Use remove(), or { nullable: true }.');
  return { ...change, value: copyValue(label, properties, type, value) };
}

function withAmount(scope: Scope, change: Change, amount: unknown): Change {
  if (AttributePath.isAttributePath(amount)) return withValue(scope, change, amount);
  if (!isNumeric(amount)) refuseAt(change.place, `expected a number to add, got ${describe(amount)}.`, amount);
  if (change.place.type.kind === 'Decimal') writeAt(change.place, { kind: 'Decimal', options: {} }, amount);
  return { ...change, value: amount };
}

/** Gives nothing where there are no members, since that changes nothing. */
function withMembers(change: Change, kind: 'List' | 'Set', given: unknown): Change[] {
  const { place } = change;
  if (!Array.isArray(given) && !isSet(given))
    refuseAt(place, `expected a number or a Set, got ${describe(given)}.`, given);
  const value = copyValue(place.label, place.properties, collectionOf(kind, place), [...given]);
  return value.length ? [{ ...change, value }] : [];
}

/** An object of which only a part was read is written by member, so that the rest stays. */
function changesOfPart(scope: Scope, place: Place, value: unknown): Change[] {
  const seen = seenOf(value);
  if (!seen?.stored?.M || hasTransform(place.type) || place.type.kind === 'Custom')
    refuseAt(place, 'only a part of it was read, so storing it would erase the rest. Read it whole.');
  const members = new Map(typedMembers(place.type, value).map(([, member, step]) => [step, member]));
  return [...new Set([...members.keys(), ...(seen.members?.keys() ?? [])])].flatMap((step): Change[] => {
    const [member, former] = [members.get(step), seen.members?.get(step)];
    const places = placesOfSteps(scope, [...place.properties, step], true);
    const inner = places.find(({ owners }) => owners.at(-1) === seen.shape) ?? places[0]!;
    const isDerived = seen.shape?.byProperty.get(step as string)?.writable === false || inner.type.options.computed;
    if (isDerived || (member === undefined && (!former?.stored || former.shown === undefined))) return [];
    if (seenOf(member)?.isPartial) return changesOfPart(scope, inner, member);
    // What `afterLoad` has filled in may stand in place of a value that was not read.
    if (former && !former.stored && isUnchanged(inner.type, member, former)) return [];
    if (former?.members && !former.stored)
      refuseAt(inner, 'it was not read, so storing it could erase the stored value.');
    if (member === undefined) return [{ place: inner, kind: 'remove' }];
    return [{ ...withValue(scope, { place: inner, kind: 'assign' }, member), edits: { seen: former } }];
  });
}

function changeAt(scope: Scope, places: Place[], given: unknown, isLiteral?: boolean): Change[] {
  const of = (kind: ChangeKind, place = places[0]!): Change => ({ place, kind, isLiteral });
  if (seenOf(given)?.isPartial) return changesOfPart(scope, places[0]!, given);
  if (!isOperator(given)) return [withValue(scope, of('assign'), given)];
  const { type: name, object, values = [] } = given;
  const fitting = (kinds: string[]) =>
    places.find(({ type }) => [...kinds, ...OPEN].includes(type.kind)) ??
    refuseAt(places[0]!, `${name} does not apply to a ${places[0]!.type.kind}.`);
  switch (name) {
    case 'remove':
      return [of(name)];
    case 'ifNotExists':
      return object === null && isUnset(places[0]!.type, null) ? [] : [withValue(scope, of(name), object)];
    case 'increment':
      return [withAmount(scope, of(name, fitting(NUMERIC)), object)];
    case 'append':
    case 'prepend': {
      const change = of(name, fitting(['List', 'Collection']));
      const isReference = values.length === 1 && AttributePath.isAttributePath(values[0]);
      return isReference ? [withValue(scope, change, values[0])] : withMembers(change, 'List', values);
    }
    case 'addToSet':
    case 'removeFromSet':
      return withMembers(of(name, fitting(['Set'])), 'Set', values);
    default:
      return refuseAt(places[0]!, `${name} is a condition, not a change.`);
  }
}

/** A getter in a new value sees the defaults that the value is stored with. */
function withDefaults(change: Change, now: number): Change {
  const { place, kind, value, isStored } = change;
  const type = kind === 'assign' || kind === 'ifNotExists' ? place.type : collectionOf('List', place);
  return isStored || !needsCopy(type) ? change : { ...change, value: withSupplied(type, value, undefined, { now }) };
}

export function changesOf(scope: Scope, given: unknown, now: number): Change[] {
  if (isRecord(given) && !isPlain(given) && findSchema(given))
    refuse(
      scope.label,
      [],
      "the changes of a patch are a plain object. An instance holds its constructor's initial values too, which would replace the stored ones. Use update, or changesFromPlain.",
    );
  if (!isRecord(given) || isOperator(given))
    refuse(
      scope.label,
      [],
      `changes are an object of paths, such as { total: increment(5) }, not ${describe(given)}.`,
      given,
    );
  return Object.entries(given).flatMap(([path, value]) =>
    value === undefined
      ? []
      : changeAt(scope, placesOf(scope, path, true), value).map((change) => withDefaults(change, now)),
  );
}

/** The path of a literal may start at an attribute's name, and its value is then in stored form. */
function literalPlace(scope: Scope, path: AttributePath): Place {
  const place = placeOf(scope, path, false);
  const field = place.field ?? [...scope.byProperty.values()].find(({ name }) => name === place.path[0]);
  if (!field || place.field) return place;
  return { ...place, field, properties: [field.property, ...place.properties.slice(1)] };
}

function literalSet(scope: Scope, place: Place, value: unknown): Change[] {
  const [subject, fallback] = isCall(value) && value.name === 'if_not_exists' ? value.args : [];
  const isOwnPath =
    AttributePath.isAttributePath(subject) && String(placeOf(scope, subject, false).path) === String(place.path);
  if (!isOwnPath || fallback == null) return changeAt(scope, [place], value, true);
  return [withValue(scope, { place, kind: 'ifNotExists', isLiteral: true }, fallback)];
}

function literalAddition(scope: Scope, place: Place, verb: 'ADD' | 'DELETE', value: unknown): Change[] {
  const change: Change = { place, kind: verb === 'ADD' ? 'addToSet' : 'removeFromSet', isLiteral: true };
  const stored = isMarshalled(value) ? marshalledValue(place, value, { bytes: 0 }) : undefined;
  if (stored?.NULL) return [];
  if (stored && !/^(N|[SNB]S)$/.test(typeOf(stored))) refuseAt(place, `${verb} takes a number or a set.`);
  const isAmount = stored ? stored.N !== undefined : isNumeric(value);
  if (isAmount && verb === 'DELETE') refuseAt(place, 'DELETE takes a set.');
  if (stored) return [{ ...change, kind: isAmount ? 'increment' : change.kind, value, isStored: true }];
  return isAmount ? [withAmount(scope, { ...change, kind: 'increment' }, value)] : withMembers(change, 'Set', value);
}

export function changesOfLiteral(scope: Scope, expression: UpdateLiteral): Change[] {
  if (!expression?.toSet)
    refuse(scope.label, [], `expected an UpdateExpression, got ${describe(expression)}.`, expression);
  const at = (path: AttributePath) => literalPlace(scope, path);
  return [
    ...[...expression.toAdd].flatMap(([path, value]) => literalAddition(scope, at(path), 'ADD', value)),
    ...[...expression.toDelete].flatMap(([path, value]) => literalAddition(scope, at(path), 'DELETE', value)),
    ...[...expression.toSet].flatMap(([path, value]) => literalSet(scope, at(path), value)),
    ...[...expression.toRemove].map((path): Change => ({ place: at(path), kind: 'remove', isLiteral: true })),
  ];
}

/** DynamoDB refuses two changes of which one contains the other. */
export function checkOverlaps(changes: Change[]): void {
  const seen = new Map<string, Place>();
  for (const { place } of changes.toSorted((a, b) => a.place.path.length - b.place.path.length)) {
    let id = '';
    for (const step of place.path) {
      const other = seen.get((id += JSON.stringify([step])));
      if (other)
        refuseAt(
          place,
          `it overlaps the change of ${formatPath(other.label, shownPath(other))}. Make them one change.`,
        );
    }
    seen.set(id, place);
  }
}
