import { quote } from '../errors';
import { findSchema, labelOf } from '../schema/protocols';
import { ANY, type Shape, type ValueType } from '../schema/shape';
import { buildCodec } from './codec';
import { setMembers } from './compare';
import { asInstance } from './construct';
import { membersOf, readList, readMap, writeList, writeMap, writeSet } from './containers';
import { storedAs, UNIT_BYTES, type Codec, type Converter } from './converter';
import { descend, Fault, MAX_DEPTH, mismatch, type Meter } from './fault';
import { freeForm, inferred } from './free-form';
import { getEntry, setEntry, type Item, type Properties, type Value } from './item';
import { checkKeptSecret } from './kept-secret';
import { noteIfMarked } from './marks';
import { SCALARS } from './scalars';
import { foreignSpellings, normalizesText, normalText, respells } from './spelling';
import { isMap, isRecord, isSet, setOfKind } from './value-classes';

type Union = Extract<ValueType, { kind: 'Union' }>;

const converters = new WeakMap<ValueType, Converter>();
const codecs = new WeakMap<Shape, Codec>();

export function codecFor(shape: Shape): Codec {
  let codec = codecs.get(shape);
  if (!codec) codecs.set(shape, (codec = buildCodec(shape, converterFor)));
  return codec;
}

export function converterFor(type: ValueType): Converter {
  let converter = converters.get(type);
  if (!converter) converters.set(type, (converter = withNulls(type, watchingSpelling(type, build(type)))));
  return converter;
}

/** Put off until first use, since types may contain themselves. */
function later(type: ValueType): () => Converter {
  let converter: Converter | undefined;
  return () => (converter ??= converterFor(type));
}

/** Text that the type would trim or fold is a foreign spelling, and so is an expiry that it would round. */
function watchingSpelling({ options }: ValueType, converter: Converter): Converter {
  if (!respells(options)) return converter;
  return {
    write: converter.write,
    read(value) {
      if (value.S !== undefined && normalText(options, value.S) !== value.S) foreignSpellings.count++;
      if (options.ttl && value.N !== undefined && !Number.isInteger(Number(value.N))) foreignSpellings.count++;
      return converter.read(value);
    },
  };
}

const READS_NULL = ['String', 'Binary', 'Set', 'Custom', 'Hash', 'Collection', 'Inferred'];

/** `null` is no value unless the type is nullable. A stored NULL is no value unless the type reads it as empty. */
function withNulls(type: ValueType, { write, read }: Converter): Converter {
  const { kind } = type;
  const { nullable } = type.options;
  if (kind === 'Any' || kind === 'Null' || (kind === 'Inferred' && !type.member)) return { write, read };
  function readNull(value: Value): unknown {
    if (nullable) return null;
    const empty = READS_NULL.includes(kind) ? read(value) : undefined;
    if (!isSet(empty)) foreignSpellings.count++;
    return empty;
  }
  return {
    write(value, depth, meter) {
      if (value === null) return nullable ? SCALARS.Null(ANY).write(value, depth, meter) : undefined;
      if (type.implied && typeof value !== 'string') {
        throw new Fault(
          `${mismatch('a string', value).message} A key is a string unless declared: add its type, such as { type: 'Number' }.`,
          value,
        );
      }
      return write(value, depth, meter);
    },
    readPresent: read,
    read: (value) => (value.NULL ? readNull(value) : read(value)),
  };
}

function build(type: ValueType): Converter {
  switch (type.kind) {
    case 'Any':
      return freeForm(type.options);
    case 'Hash':
    case 'Collection': {
      const any = freeForm(type.options);
      const checked = (value: unknown) => {
        if (type.kind === 'Collection') return membersOf(value, 'an array');
        if (isRecord(value) || isMap(value)) return value;
        throw mismatch('an object', value);
      };
      return {
        write: (value, depth, meter) => any.write(checked(value), depth, meter),
        read(value) {
          if (!(type.kind === 'Hash' ? value.M : value.L)) foreignSpellings.count++;
          return any.read(value);
        },
      };
    }
    case 'List':
      return list(later(type.member));
    case 'Map':
    case 'Record':
      return map(later(type.member), type.kind);
    case 'Set':
      return set(type.member);
    case 'Tuple':
      return tuple(type.members.map(later));
    case 'Document':
      return document(type.shape);
    case 'Union':
      return union(type);
    case 'Inferred':
      return type.member
        ? collection(type.member, typeof type.options.memberType === 'string')
        : inferred(type.options);
    default:
      return SCALARS[type.kind](type);
  }
}

const list = (member: () => Converter): Converter => ({
  write: (value, depth, meter) => writeList(membersOf(value, 'an array'), member, depth, meter),
  read: (value) => readList(value.L ?? storedAs('a list', value), member),
});

const map = (member: () => Converter, kind: 'Map' | 'Record'): Converter => ({
  write: (value, depth, meter) => writeMap(value, member, depth, meter),
  read: (value) => readMap(value.M ?? storedAs('a map', value), member(), kind === 'Map' ? new Map() : {}),
});

function set(type: ValueType | undefined): Converter {
  const member = type ? converterFor(type) : freeForm();
  const isPlainText = type?.kind === 'String' && !normalizesText(type.options);
  return {
    write(value, depth, meter) {
      const members = membersOf(value, 'a Set');
      // The strings of a Set are distinct already.
      if (
        isSet(value) &&
        members.length &&
        (!type || type.kind === 'String') &&
        members.every((each) => typeof each === 'string')
      ) {
        for (const each of members) meter.bytes += each.length * UNIT_BYTES;
        return { SS: members };
      }
      return writeSet(members, () => member, depth, meter) ?? SCALARS.Null(ANY).write(null, depth, meter);
    },
    read(value) {
      if (value.SS && isPlainText) return new Set(value.SS);
      const members = value.NULL ? [] : (setMembers(value) ?? storedAs('a set', value));
      return type || value.NULL ? setOfKind(type?.kind, members.map(member.read)) : member.read(value);
    },
  };
}

function tuple(members: (() => Converter)[]): Converter {
  const at = (index: number) => {
    if (index >= members.length) throw new Fault(`the tuple is declared with only ${members.length} members.`);
    return members[index]!();
  };
  return {
    write(value, depth, meter) {
      const given = membersOf(value, 'an array');
      return writeList(given.slice(0, given.findLastIndex((member) => member !== undefined) + 1), at, depth, meter);
    },
    read: (value) => readList(value.L ?? storedAs('a list', value), at),
  };
}

/** Only the member type is declared: a plain object is a record, and an array a list, unless a set is meant. */
function collection(member: ValueType, maybeSet: boolean): Converter {
  const [asList, asSet, asRecord] = [list(later(member)), set(member), map(later(member), 'Record')];
  return {
    write(value, depth, meter) {
      if (isMap(value))
        throw new Fault("it holds a Map, but its type is unknown. Add { type: 'Map' } to its declaration.", value);
      if (isSet(value) && !maybeSet)
        throw new Fault("it holds a Set, but its type is unknown. Add { type: 'Set' } to its declaration.", value);
      if (Array.isArray(value) && maybeSet)
        throw new Fault(
          "it holds an array, but a memberType such as 'String' declares a set. Add { type: 'List' } or { type: 'Set' } to its declaration.",
          value,
        );
      if (isSet(value) || Array.isArray(value)) return (maybeSet ? asSet : asList).write(value, depth, meter);
      return asRecord.write(value, depth, meter);
    },
    read(value) {
      if (value.L && maybeSet) foreignSpellings.count++;
      return value.NULL && !maybeSet ? undefined : (value.L ? asList : value.M ? asRecord : asSet).read(value);
    },
  };
}

/** The values of an instance of a subclass that the declared class does not map. */
export function ownOfSubclass({ type, byProperty }: Shape, value: Properties): string[] {
  if (!type || value.constructor === type || !(value instanceof type)) return [];
  return Object.keys(findSchema(value) ?? {}).filter(
    (property) => !byProperty.has(property) && getEntry(value as Properties, property) !== undefined,
  );
}

/** An instance of a subclass is stored as the class that is declared, which must drop none of its values. */
function checkSubclass(shape: Shape, value: Properties): void {
  checkKeptSecret(value, shape);
  const dropped = ownOfSubclass(shape, value);
  if (!dropped.length) return;
  throw new Fault(
    `an instance of ${labelOf(value)} would be stored as ${shape.label}, without its ${dropped.join(', ')}. Declare the attribute as a Union of both classes.`,
  );
}

/** What is stored for an object of a shape. Plain values are stored as an instance of them would be. */
export function objectToStore(shape: Shape, value: Properties): Properties {
  if (value.constructor === shape.type) return value;
  checkSubclass(shape, value);
  return asInstance(shape, value);
}

/** `extras` is how many members the stored map has besides the shape's own. */
function document(shape: Shape, extras = 0): Converter {
  let codec: Codec | undefined;
  return {
    write(value, depth, meter) {
      if (!isRecord(value)) throw mismatch('an object', value);
      if (depth < MAX_DEPTH || shape.fields.some(({ property }) => value[property] !== undefined))
        descend(depth, meter);
      noteIfMarked(value);
      meter.bytes += 3;
      return { M: (codec ??= codecFor(shape)).write(objectToStore(shape, value), depth + 1, meter) };
    },
    read: (value) => (codec ??= codecFor(shape)).read(value.M ?? storedAs('a map', value), extras),
  };
}

/** The tag of the member that a value belongs to: by its class, or else by the tag that it carries. */
export function tagOfVariant({ variants, tag }: Union, value: Properties): string | undefined {
  const given = value[tag];
  const fitting = [...variants].filter(([, { type }]) => type && value instanceof type);
  if (!fitting.length) return variants.has(given as string) ? (given as string) : undefined;
  const exact = fitting.filter(([, { type }]) => value.constructor === type);
  const candidates = exact.length ? exact : fitting;
  return (candidates.find(([name]) => name === given) ?? candidates[0])![0];
}

/** The attribute that holds the tag of one member of a union. */
export const tagAttribute = ({ tag }: Union, shape: Shape): string => shape.byProperty.get(tag)?.name ?? tag;

export function tagOfStored(type: Union, stored: Item): string | undefined {
  for (const [tag, shape] of type.variants) if (getEntry(stored, tagAttribute(type, shape))?.S === tag) return tag;
  return undefined;
}

const notAMember = ({ tag, variants }: Union, value?: unknown) =>
  new Fault(
    `it is none of the union's members. Its ${quote(tag)} must be one of ${[...variants.keys()].join(', ')}.`,
    value,
  );

/** Adds the tag to the attributes that `writeMember` gives for a value of a union. */
export function writeTagged(type: Union, value: Properties, meter: Meter, writeMember: (tag: string) => Item): Value {
  const tag = tagOfVariant(type, value);
  if (tag === undefined) throw notAMember(type, value);
  if ((value[type.tag] ?? tag) !== tag)
    throw new Fault(`its ${quote(type.tag)} must be ${quote(tag)}, the tag of its class.`, value);
  const M = writeMember(tag);
  const name = tagAttribute(type, type.variants.get(tag)!);
  meter.bytes += (name.length + tag.length) * UNIT_BYTES + 1;
  setEntry(M, name, { S: tag });
  return { M };
}

function union(type: Union): Converter {
  const members = new Map(
    [...type.variants].map(([tag, shape]) => [tag, document(shape, shape.byProperty.has(type.tag) ? 0 : 1)]),
  );
  return {
    write(value, depth, meter) {
      if (!isRecord(value)) throw mismatch('an object', value);
      return writeTagged(type, value, meter, (tag) => members.get(tag)!.write(value, depth, meter)!.M!);
    },
    read(value) {
      const tag = tagOfStored(type, value.M ?? storedAs('a map', value));
      if (tag === undefined) throw notAMember(type);
      return members.get(tag)!.read(value);
    },
  };
}
