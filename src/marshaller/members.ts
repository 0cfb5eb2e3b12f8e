import { setMembers } from './compare';
import { tagOfStored, tagOfVariant } from './compile-type';
import { entriesOf, isSequence, membersOf } from './containers';
import { descend, within } from './fault';
import { getEntry, type Properties, type Step, type Value } from './item';
import { isMap, isPlain, isRecord, isSet, setOfKind } from './value-classes';
import { ANY, isFreeForm, type Field, type Shape, type ValueType } from '../schema/shape';

// What a value of a container type holds, seen from either side: as a user's value, or as a stored one.

type Layout = 'list' | 'set' | 'map';

const freeMembers = new WeakMap<ValueType, ValueType>();

/** The members of a free-form value follow its marshalling options, but not its rules or transforms. */
function freeMember(type: ValueType): ValueType {
  const { onEmpty, onInvalid, unwrapNumbers } = type.options;
  if ((onEmpty ?? onInvalid ?? unwrapNumbers) === undefined) return ANY;
  if (!freeMembers.has(type)) freeMembers.set(type, { kind: 'Any', options: { onEmpty, onInvalid, unwrapNumbers } });
  return freeMembers.get(type)!;
}

export function memberTypeAt(type: ValueType, step: Step): ValueType {
  if (type.kind === 'Tuple') return type.members[step as number] ?? ANY;
  return ('member' in type && type.member) || freeMember(type);
}

export function shapeOfValue(type: ValueType, value: unknown): Shape | undefined {
  if (type.kind === 'Document') return isRecord(value) ? type.shape : undefined;
  return type.kind === 'Union' && isRecord(value) ? type.variants.get(tagOfVariant(type, value)!) : undefined;
}

export function shapeOfStored(type: ValueType, { M }: Value): Shape | undefined {
  if (!M) return undefined;
  if (type.kind === 'Union') return type.variants.get(tagOfStored(type, M)!);
  return type.kind === 'Document' ? type.shape : undefined;
}

/** Gives nothing for a value that is no collection of this type. Its converter then takes it, or reports it. */
export function layoutOf(type: ValueType, value: unknown): Layout | undefined {
  if (typeof value !== 'object' || !value) return undefined;
  switch (type.kind) {
    case 'List':
    case 'Collection':
      return isSequence(value) ? 'list' : undefined;
    case 'Tuple':
      return Array.isArray(value) && value.length <= type.members.length ? 'list' : undefined;
    case 'Set':
      return isSequence(value) && type.member ? 'set' : undefined;
    case 'Map':
    case 'Record':
    case 'Hash':
      return isMap(value) || isRecord(value) ? 'map' : undefined;
    case 'Any':
    case 'Inferred':
      if (Array.isArray(value)) return 'list';
      if (isFreeForm(type)) return isPlain(value) ? 'map' : undefined;
      if (isSet(value)) return typeof type.options.memberType === 'string' ? 'set' : undefined;
      return isRecord(value) ? 'map' : undefined;
    default:
      return undefined;
  }
}

function entriesIn(layout: Layout, value: unknown): [Step, unknown][] {
  if (layout === 'map') return [...entriesOf(value)] as [Step, unknown][];
  return Array.from(membersOf(value), (member, index) => [index, member]);
}

/** Reads a stored collection by reading each member. Gives nothing for a value that is no collection of this type. */
export function readMembers(
  type: ValueType,
  stored: Value,
  read: (type: ValueType, member: Value, step: Step) => unknown,
): object | undefined {
  const each = (member: Value, step: Step) => {
    try {
      return read(memberTypeAt(type, step), member, step);
    } catch (error) {
      throw within(error, step);
    }
  };
  // A stored NULL keeps its place in a list.
  if (stored.L)
    return layoutOf(type, stored.L) === 'list' ? stored.L.map((member, at) => each(member, at) ?? null) : undefined;
  if (stored.M) {
    if (layoutOf(type, {}) !== 'map') return undefined;
    const entries = Object.entries(stored.M).map(([key, member]) => [key, each(member, key)] as const);
    const present = entries.filter(([, member]) => member !== undefined);
    return type.kind === 'Map' ? new Map(present) : Object.fromEntries(present);
  }
  const members = setMembers(stored);
  if (!members || layoutOf(type, new Set()) !== 'set') return undefined;
  return setOfKind(memberTypeAt(type, 0).kind, members.map(each));
}

/** A collection of the same kind, with each member passed through `change`. Any other value is given back as it is. */
export function mapMembers(
  type: ValueType,
  value: unknown,
  depth: number,
  change: (type: ValueType, member: unknown, step: Step) => unknown,
): unknown {
  const each = (member: unknown, step: Step) => {
    try {
      if (typeof member === 'object' && member) descend(depth, { bytes: 0 });
      return change(memberTypeAt(type, step), member, step);
    } catch (error) {
      throw within(error, step, value);
    }
  };
  if (Array.isArray(value)) return value.map(each);
  if (isSet(value)) return new (value.constructor as SetConstructor)([...value].map(each));
  if (isMap(value)) return new Map([...value].map(([key, member]) => [key, each(member, String(key))]));
  if (/list|set/.test(layoutOf(type, value) ?? '')) return membersOf(value).map(each);
  if (!isPlain(value) && layoutOf(type, value) !== 'map') return value;
  return Object.fromEntries(entriesIn('map', value).map(([key, member]) => [key, each(member, key)]));
}

/** A getter may throw on an instance that holds only some of its values. */
export function peek(instance: Properties, { property }: Pick<Field, 'property'>): unknown {
  try {
    return getEntry(instance, property);
  } catch {
    return undefined;
  }
}

/** The members of a document or a collection, each with its type. */
export function typedMembers(type: ValueType, value: unknown): Member[] {
  const shape = shapeOfValue(type, value);
  if (shape) return shape.fields.map((field) => [field.type, peek(value as Properties, field), field.property]);
  const layout = layoutOf(type, value);
  return layout ? entriesIn(layout, value).map(([step, member]) => [memberTypeAt(type, step), member, step]) : [];
}

/** A member of a document or a collection, with its type and its property, key or position. */
export type Member = [ValueType, unknown, Step];

export const memberOf = (holder: unknown, step: Step): unknown =>
  isMap(holder) ? holder.get(step) : peek(Object(holder) as Properties, { property: step as string });
