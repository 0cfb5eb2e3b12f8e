import { Fault } from '../../marshaller/fault';
import { isPlain } from '../../marshaller/value-classes';
import { shapesOf, typesIn, type ValueType } from '../../schema/shape';
import { exactNumber, parseJson } from './json-values';
import { isWire } from './wire-items';

// Other programs wrap values in tags that name their types. Each function here gives nothing for a value without them.

const bytesOf = (text: unknown) => Buffer.from(String(text), 'base64');

function untagged(tagged: unknown): unknown {
  const [tag, inner] = Object.entries(tagged as object)[0] as [string, unknown];
  switch (tag) {
    case 'N':
      return exactNumber(String(inner));
    case 'B':
      return bytesOf(inner);
    case 'NULL':
      return null;
    case 'SS':
    case 'NS':
    case 'BS':
      return new Set((inner as unknown[]).map((member) => untagged({ [tag[0]!]: member })));
    case 'L':
      return (inner as unknown[]).map(untagged);
    case 'M':
      return Object.fromEntries(Object.entries(inner as object).map(([name, member]) => [name, untagged(member)]));
    default:
      if (typeof inner !== (tag === 'S' ? 'string' : 'boolean'))
        throw new Fault(`its ${tag} holds a value of another type.`);
      return inner;
  }
}

const declaresTag = (type: ValueType) =>
  typesIn(type)
    .filter((inner) => inner !== type)
    .flatMap(shapesOf)
    .some(({ fields }) => fields.some(({ property }) => /^([SNB]S?|BOOL|NULL|L|M)$/.test(property)));

/** The DynamoDB console writes a map or a list without its own tag, but with those of its members. */
export function withoutConsoleTags(type: ValueType, text: string): unknown {
  // It writes a set between braces, as {"a","b"}.
  if (type.kind === 'Set' && /^\{(?!\s*"[SNB]S"\s*:).*\}$/s.test(text)) return parseJson(`[${text.slice(1, -1)}]`);
  if (!/\{\s*"([SNB]S?|BOOL|NULL|L|M)"\s*:/.test(text) || declaresTag(type)) return undefined;
  const value = parseJson(text) as object;
  let tagged: object = Array.isArray(value) ? { L: value } : { M: value };
  if (isPlain(value) && (type.kind === 'Set' || type.kind === 'List')) tagged = value;
  try {
    return isWire([tagged]) ? untagged(tagged) : undefined;
  } catch {
    // What is inside does not fit the tags, so they are names like any other.
    return undefined;
  }
}

const OBJECTS = ['Document', 'Union', 'Map', 'Record', 'Hash'];

/** MongoDB's Extended JSON, as mongoexport writes it. */
export function withoutMongoTag(type: ValueType, value: unknown): unknown {
  if (!isPlain(value) || OBJECTS.includes(type.kind)) return undefined;
  const tag = Object.keys(value).join();
  const inner = value[tag];
  switch (tag) {
    case '$oid':
    case '$uuid':
      return typeof inner === 'string' ? inner : undefined;
    case '$numberInt':
    case '$numberLong':
    case '$numberDouble':
    case '$numberDecimal':
      return typeof inner === 'string' ? exactNumber(inner) : undefined;
    case '$binary':
      return isPlain(inner) && typeof inner.base64 === 'string' ? bytesOf(inner.base64) : undefined;
    case '$date': {
      const time = isPlain(inner) ? Number(inner.$numberLong) : inner;
      if (typeof time === 'string') return time;
      const iso = typeof time === 'number' && (new Date(time).toJSON() as string | null);
      if (!iso) throw new Fault('its $date is not a date.');
      return iso;
    }
    default:
      return undefined;
  }
}
