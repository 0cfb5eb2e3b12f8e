import { canonical, fitsNumber } from '../../marshaller/decimal';
import { typeOf, type Item, type Value } from '../../marshaller/item';
import type { DraftProperty, DraftType } from './draft';
import { isIdentifier, propertyNames } from './names';

const MAX_DEPTH = 6;
/** A map with more names than this is taken for a dictionary. */
const MAX_MEMBERS = 50;

const ISO_DATE = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;
const TIME_WORD = /(^|_)(at|on|date|time|timestamp|ts|ttl|created|updated|modified|expires|expiry|expiration)(_|$)/;
/** From 2000 to 2100. */
const EPOCH_SECONDS = [946_684_800, 4_102_444_800] as const;
const ENCRYPTED_MARK = Buffer.from([0xda, 0x4d, 0x45, 0x01]);

/** The values of each attribute, in the order of the names. */
export function valuesByName(items: Item[]): Map<string, Value[]> {
  const found = new Map<string, Value[]>();
  for (const item of items) {
    for (const [name, value] of Object.entries(item)) {
      if (!found.has(name)) found.set(name, []);
      found.get(name)!.push(value);
    }
  }
  return new Map([...found].sort(([a], [b]) => (a < b ? -1 : 1)));
}

const isIsoDate = (text: string) => ISO_DATE.test(text) && new Date(text).toJSON() === text;

function numberType(texts: string[]): { kind: 'Number' | 'BigInt' | 'Decimal'; guess?: string } {
  if (texts.every((text) => fitsNumber(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER))
    return { kind: 'Number' };
  if (texts.some((text) => canonical(text).includes('.')))
    return { kind: 'Decimal', guess: 'a decimal, since some values have more digits than a number holds' };
  return { kind: 'BigInt', guess: 'a bigint, since all values are whole and some are too long for a number' };
}

function epochType(name: string, texts: string[]): DraftType | undefined {
  if (!TIME_WORD.test(name.replace(/(?<=[a-z\d])(?=[A-Z])|\W/g, '_').toLowerCase())) return undefined;
  const [first, last] = EPOCH_SECONDS;
  const fits = (unit: number) =>
    texts.every((text) => /^\d+$/.test(text) && Number(text) >= first * unit && Number(text) <= last * unit);
  if (fits(1)) return { kind: 'Date', format: 'seconds', guess: 'a date in seconds, by its name and its values' };
  if (fits(1000))
    return { kind: 'Date', format: 'millis', guess: 'a date in milliseconds, by its name and its values' };
  return undefined;
}

/** Whether the names in some maps are data, such as ids, and not the properties of a shape. */
function isDictionary(maps: Item[], members: Map<string, Value[]>): boolean {
  const names = [...members.keys()];
  if (names.length > MAX_MEMBERS || members.has('')) return true;
  if (names.every((name) => !isIdentifier(name.replace(/[- ]/g, '')) || /\d{3}/.test(name))) return true;
  const filled = maps.filter((map) => Object.keys(map).length).length;
  return filled >= 5 && [...members.values()].every((values) => values.length <= filled / 4);
}

function mapType(name: string, values: Value[], depth: number): DraftType {
  const maps = values.map(({ M = {} }) => M);
  const members = valuesByName(maps);
  if (!members.size) return { kind: 'Hash', guess: 'free-form, since every sampled map is empty' };
  if (depth >= MAX_DEPTH) return { kind: 'Hash' };
  if (!isDictionary(maps, members)) {
    const properties = inferProperties(members, maps.length, propertyNames([...members.keys()]), depth + 1);
    return { kind: 'Document', properties, guess: 'an embedded class, since the names in its maps look fixed' };
  }
  const guess = 'a dictionary, since the names in its maps look like data';
  const member = inferType(name, [...members.values()].flat(), depth + 1);
  return member.kind === 'Any' ? { kind: 'Hash', guess } : { kind: 'Record', member, guess };
}

function listType(name: string, values: Value[], depth: number): DraftType {
  const members = values.flatMap(({ L = [] }) => L);
  if (!members.length) return { kind: 'Collection', guess: 'free-form, since every sampled list is empty' };
  if (depth >= MAX_DEPTH) return { kind: 'Collection' };
  const member = inferType(name, members, depth + 1);
  if (member.kind === 'Any') return { kind: 'Collection', guess: 'free-form, since its members have no one type' };
  return { kind: 'List', member };
}

/** The type of values that are all stored in the same way. */
function uniformType(name: string, values: Value[], depth: number): DraftType {
  switch (typeOf(values[0]!)) {
    case 'S':
      if (!values.every(({ S }) => isIsoDate(S!))) return { kind: 'String' };
      return { kind: 'Date', format: 'iso', guess: 'a date, since every sampled value is one in ISO form' };
    case 'N': {
      const texts = values.map(({ N }) => N!);
      return epochType(name, texts) ?? numberType(texts);
    }
    case 'B':
      if (!values.some(({ B }) => ENCRYPTED_MARK.equals(B!.subarray(0, 4)))) return { kind: 'Binary' };
      return { kind: 'Binary', guess: 'an encrypted value. To read it, declare its real type and encrypted: true' };
    case 'BOOL':
      return { kind: 'Boolean' };
    case 'SS':
      return { kind: 'Set', of: 'String' };
    case 'BS':
      return { kind: 'Set', of: 'Binary' };
    case 'NS': {
      const { kind, guess } = numberType(values.flatMap(({ NS }) => NS!));
      return { kind: 'Set', of: kind, guess };
    }
    case 'L':
      return listType(name, values, depth);
    default:
      return mapType(name, values, depth);
  }
}

function inferType(name: string, values: Value[], depth: number): DraftType {
  const present = values.filter((value) => !value.NULL);
  const tags = [...new Set(present.map(typeOf))].sort();
  if (!tags.length) return { kind: 'Any', guess: 'free-form, since every sampled value is NULL' };
  if (tags.length > 1) return { kind: 'Any', guess: `free-form, since it is stored as ${tags.join(' and ')}` };
  return { ...uniformType(name, present, depth), nullable: present.length < values.length };
}

/** `total` is the number of items, or of maps, that the values come from. */
export function inferProperties(
  attributes: Map<string, Value[]>,
  total: number,
  names: Map<string, string>,
  depth = 0,
): DraftProperty[] {
  return [...attributes].map(([attribute, values]) => {
    const isOptional = values.length < total;
    return {
      attribute,
      property: names.get(attribute)!,
      type: inferType(attribute, values, depth),
      isOptional,
      notes: isOptional ? [`Optional: in ${values.length} of ${total} sampled.`] : [],
    };
  });
}
