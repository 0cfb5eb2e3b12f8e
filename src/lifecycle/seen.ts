import { identity, setMembers } from '../marshaller/compare';
import { converterFor, ownOfSubclass, tagOfVariant } from '../marshaller/compile-type';
import { MAX_DEPTH } from '../marshaller/fault';
import { toBuffer, valueAt, type Properties, type Step, type Value } from '../marshaller/item';
import { mark, markOf } from '../marshaller/marks';
import { layoutOf, memberTypeAt, peek, shapeOfValue, typedMembers, type Member } from '../marshaller/members';
import { isBytes, isDate, isMap, isPlain, isRecord, isSet, NumberValue } from '../marshaller/value-classes';
import { hasInitialValue } from '../schema/attribute-options';
import { anywhere, hasTransform, type Field, type Shape, type ValueType } from '../schema/shape';

/** A value as it is stored, and as it was shown. While it looks the same, it is saved as that very stored form. */
export interface Seen {
  type: ValueType;
  /** Unset where the item lacked the value. */
  stored: Value | undefined;
  /** A primitive, the text of a value such as a date, or the kind of a container. */
  shown: unknown;
  /** The container itself, and its members by property, key or position. */
  container?: object;
  members?: Map<Step, Seen>;
  shape?: Shape;
  /** The value before its `get`. */
  decoded?: Seen;
  /** A projection has left some of it out. */
  isPartial?: boolean;
  /** It is a list or a set that is not shown as it is stored, since this hook has changed its members. */
  rearrangedBy?: 'afterLoad' | 'beforeSave' | undefined;
  /** It is a single value that `afterLoad` has changed. */
  isRewritten?: boolean;
}

/** What an object was when it was read, wherever it has been moved since. */
export const seenOf = (value: unknown): Seen | undefined => markOf(value) as Seen | undefined;

/** Ties a container to its stored form. */
export function marked(seen: Seen): Seen {
  if (seen.container && seen.stored) mark(seen.container, seen);
  return seen;
}

/** Gives a copy the mark of its original. */
export function withMarkOf<T extends object>(original: unknown, copy: T): T {
  if (markOf(original)) mark(copy, markOf(original));
  return copy;
}

export const isSequence = ({ shown }: Seen): boolean => shown === LIST || shown === SET;

const [LIST, SET, MAP] = ['\0list', '\0set', '\0map'];

function textOf(value: object): string | undefined {
  if (isDate(value)) return `\0date ${value.getTime()}`;
  if (isBytes(value)) return `\0bytes ${toBuffer(value).toString('base64')}`;
  return NumberValue.isNumberValue(value) ? `\0decimal ${value.value}` : undefined;
}

/** The kind and the members of a container. A `get` may show one of another kind than is declared. */
function opened(type: ValueType, value: object): [kind: string, members: Member[]] | undefined {
  const shape = shapeOfValue(type, value);
  if (shape && (!hasTransform(type) || isPlain(value) || (shape.type && value instanceof shape.type)))
    return [
      `\0object ${type.kind === 'Union' ? tagOfVariant(type, value as Properties) : ''} ${ownOfSubclass(shape, value as Properties)}`,
      typedMembers(type, value),
    ];

  const member = ([step, each]: [unknown, unknown]): Member => [memberTypeAt(type, step as Step), each, step as Step];
  if (Array.isArray(value) || isSet(value)) return [isSet(value) ? SET : LIST, [...[...value].entries()].map(member)];
  if (layoutOf(type, value) === 'list') return [LIST, typedMembers(type, value)];
  if (!isMap(value) && !isPlain(value) && (!isRecord(value) || hasTransform(type))) return undefined;
  const entries = isMap(value) ? [...value] : Object.entries(value);
  return [MAP, entries.filter(([, each]) => each !== undefined).map(member)];
}

/** Options under which a value is taken as it is shown, whatever kind is declared. Any `get` has that effect. */
export const AS_SHOWN = { get: String };

/** Whether all of a value can be seen from outside. An instance of a class may keep its state in private fields. */
function isData(type: ValueType, value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || !value || textOf(value)) return true;
  const [, members] = (depth < MAX_DEPTH && opened({ ...type, options: AS_SHOWN }, value)) || [];
  return !!members?.every(([as, member]) => isData(as, member, depth + 1));
}

/** How a value looks now. One that only its own conversion can look into is known by its stored form. */
function look(type: ValueType, value: unknown, depth: number): [shown: unknown, members?: Member[]] {
  if (typeof value !== 'object' || !value || depth > MAX_DEPTH) return [value];
  const text = textOf(value);
  if (text) return [text];

  const { get, set } = type.options;
  const isOpaque =
    get && set ? !isData(type, value, depth) : (type.kind === 'Custom' || type.kind === 'Vector') && !get;
  const container = isOpaque ? undefined : opened(type, value);
  if (container) return container;
  try {
    return [`\0stored ${identity(converterFor(type).write(get && set ? set(value) : value, 1, { bytes: 0 }))}`];
  } catch {
    return [value];
  }
}

export function isUnchanged(type: ValueType, value: unknown, seen: Seen, depth = 0): boolean {
  const [shown, members] = look(type, value, depth);
  if (!Object.is(shown, seen.shown)) return false;
  if (!members) return true;
  // Another object that was read has a stored form of its own, however alike it looks.
  if (seen.stored && (seenOf(value) ?? seen) !== seen) return false;

  let known = 0;
  const areUnchanged = members.every(([as, member, step]) => {
    const former = seen.members?.get(step);
    if (former) known++;
    return former ? isUnchanged(as, member, former, depth + 1) : member === undefined;
  });
  return areUnchanged && known === seen.members?.size;
}

/** What each member of a list or a set was: an object is known by its identity, and else any member by equality. */
export function matchMembers(members: Member[], former: Seen | undefined): (Seen | undefined)[] {
  const free = new Set([...(former?.members?.values() ?? [])].filter(({ stored }) => stored));
  const take = (seen: Seen | undefined) => (seen && free.delete(seen) ? seen : undefined);

  const byIdentity = members.map(([, value]) => take(seenOf(value)));
  const inPlace = members.map(([type, value, at], index) => {
    const seen = former?.members?.get(at);
    return byIdentity[index] ?? (seen && isUnchanged(type, value, seen) ? take(seen) : undefined);
  });
  if (!free.size || former?.type.kind === 'Tuple') return inPlace;

  const byLook = new Map<unknown, Seen[]>();
  for (const seen of free) if (!byLook.get(seen.shown)?.push(seen)) byLook.set(seen.shown, [seen]);
  return members.map(([type, value], index) => {
    if (inPlace[index]) return inPlace[index];
    const alike = byLook.get(look(type, value, 0)[0]) ?? [];
    const found = alike.findIndex((seen) => isUnchanged(type, value, seen));
    return found < 0 ? undefined : alike.splice(found, 1)[0];
  });
}

/** One value, with each of its members as `memberOf` gives it. */
export function see(
  type: ValueType,
  value: unknown,
  memberOf: (member: Member, at: number, all: Member[]) => Seen,
  depth = 0,
): Seen {
  const [shown, all] = look(type, value, depth);
  if (!all) return { type, stored: undefined, shown };
  const members = new Map(all.map((member, at) => [member[2], memberOf(member, at, all)]));
  return { type, stored: undefined, shown, container: value as object, members, shape: shapeOfValue(type, value) };
}

/** A value that has no stored form. */
export const picture = (type: ValueType, value: unknown, depth = 0): Seen =>
  see(type, value, ([as, member]) => picture(as, member, depth + 1), depth);

/** Whether an instance shows a value that it was given. */
export const showsAgain = (instance: Properties, field: Field, value: unknown): boolean =>
  peek(instance, field) === value || isUnchanged(field.type, peek(instance, field), picture(field.type, value));

/** A value that users' code has had since it was seen, with the stored forms that it had then. */
export function seeAgain(type: ValueType, value: unknown, former: Seen | undefined, byHook: boolean): Seen {
  if (former && isUnchanged(type, value, former)) return former;
  let matched: (Seen | undefined)[] | undefined;
  const isInOrder = !!former && isSequence(former);

  const now =
    former?.stored && !hasTransform(type)
      ? see(type, value, ([as, member, step], at, all) => {
          const was = isInOrder ? (matched ??= matchMembers(all, former))[at] : former.members?.get(step);
          return seeAgain(as, member, was, byHook);
        })
      : picture(type, value);

  const formerMembers = [...(former?.members?.values() ?? [])];
  const keepsMembers =
    now.members?.size === formerMembers.length && formerMembers.every((each, at) => each === matched?.[at]);

  return marked({
    ...now,
    stored: former?.stored,
    decoded: former?.decoded,
    isPartial: former?.isPartial,
    rearrangedBy: byHook && isSequence(now) && !keepsMembers ? 'afterLoad' : undefined,
    isRewritten: byHook && !now.members,
  });
}

const getsValues = anywhere(hasInitialValue);

/** Whether a list that a hook has changed is stored with members, or with values of its new members, that it does not show. */
function hidesMembers({ type, members = new Map<Step, Seen>() }: Seen, stored: Value | undefined): boolean {
  const kept = stored && !hasTransform(type) && type.kind !== 'Custom' ? (stored.L ?? setMembers(stored)) : undefined;
  const isNew = ({ container }: Seen) => container && !seenOf(container);
  return !!kept && (kept.length > members.size || (getsValues(type) && [...members.values()].some(isNew)));
}

/** A value as it looked when it was saved, with the stored form that the save gave it. */
export function savedAs(seen: Seen, stored: Value | undefined, hookMovedMembers: boolean): Seen {
  const isPaired =
    seen.members && !hasTransform(seen.type) && !seen.rearrangedBy && (stored?.M || (stored?.L && !hookMovedMembers));
  if (!isPaired) {
    const byHook = hookMovedMembers && hidesMembers(seen, stored) ? 'beforeSave' : undefined;
    return marked({ ...seen, stored, rearrangedBy: seen.rearrangedBy ?? byHook });
  }
  const members = [...(seen.members ?? [])].map(([step, member]): [Step, Seen] => {
    const name = seen.shape?.byProperty.get(step as string)?.name ?? step;
    return [step, savedAs(member, valueAt({ stored }, ['stored', name]), hookMovedMembers)];
  });
  return marked({ ...seen, stored, members: new Map(members) });
}

/** A value as it looks now. What is unchanged in it stays as it was seen. */
export function pictureSince(type: ValueType, value: unknown, former: Seen | undefined): Seen {
  if (former && isUnchanged(type, value, former)) return former;
  const now = see(type, value, ([as, member, step]) =>
    pictureSince(as, member, former && !isSequence(former) ? former.members?.get(step) : undefined),
  );
  return { ...now, isPartial: former?.isPartial };
}
