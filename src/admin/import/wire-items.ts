import { Fault, located, within, type Meter } from '../../marshaller/fault';
import { fromWire, type Item } from '../../marshaller/item';
import { checkMarshalled } from '../../marshaller/marshalled';
import { isPlain } from '../../marshaller/value-classes';

// From parsed DynamoDB JSON to items that DynamoDB will take.

export const NEEDS_MODEL = 'For plain JSON or CSV, pass --model.';
const isBase64 = (text: unknown) => typeof text === 'string' && Buffer.from(text, 'base64').toString('base64') === text;

const LIST_TAGS = new Set(['L', 'SS', 'NS', 'BS']);
const TAGS = new Set([...LIST_TAGS, 'S', 'N', 'B', 'BOOL', 'NULL', 'M']);

function onlyName(value: object): string {
  const names = Object.keys(value);
  return names.length === 1 ? names[0]! : '';
}

/** Checks what decoding would pass over in silence, and tells whether there are bytes to decode. */
function checkWire(members: object, depth: number): boolean {
  let hasBytes = false;
  for (const step of Object.keys(members)) {
    const value = (members as Record<string, Record<string, unknown>>)[step]!;
    try {
      const tag = isPlain(value) ? onlyName(value) : '';
      if (!TAGS.has(tag)) throw new Fault(`expected DynamoDB JSON, such as {"S":"text"}. ${NEEDS_MODEL}`);
      const inner = value[tag];
      if (tag === 'M' ? !isPlain(inner) : LIST_TAGS.has(tag) !== Array.isArray(inner))
        throw new Fault(`its ${tag} holds a value of another type.`);
      const isBytes = tag === 'B' || tag === 'BS';
      if (isBytes && ![inner].flat().every(isBase64)) throw new Fault('its bytes are not valid base64.');
      if (depth > 40) throw new Fault('it is nested deeper than DynamoDB allows.');
      if (tag === 'L' || tag === 'M' ? checkWire(inner as object, depth + 1) : isBytes) hasBytes = true;
    } catch (error) {
      throw within(error, Array.isArray(members) ? Number(step) : step);
    }
  }
  return hasBytes;
}

export function itemOfWire(label: string, given: unknown, meter: Meter): Item {
  try {
    const hasBytes = checkWire(Object(given), 1);
    return checkMarshalled({ M: hasBytes || !isPlain(given) ? fromWire(given as Item) : given }, 0, meter).M!;
  } catch (error) {
    throw located(error, label);
  }
}

/** Whether the members of an object or array all have DynamoDB's type tags. */
export function isWire(members: object): boolean {
  try {
    checkWire(members, 1);
    return true;
  } catch {
    return false;
  }
}

/** The item or key inside a line of an export, or a request of a batch. */
export function changeIn(
  data: Record<string, unknown>,
): { wire: unknown; deletes?: boolean; isStep?: boolean } | undefined {
  if (isPlain(data.Metadata) && 'WriteTimestampMicros' in data.Metadata)
    return { wire: data.NewImage ?? data.Keys, deletes: !data.NewImage, isStep: true };
  const only = onlyName(data);
  const inner = data[only];
  if (only === 'Item') return { wire: inner };
  if (only === 'PutRequest' && isPlain(inner) && inner.Item) return { wire: inner.Item };
  if (only === 'DeleteRequest' && isPlain(inner) && inner.Key) return { wire: inner.Key, deletes: true, isStep: true };
  return undefined;
}
