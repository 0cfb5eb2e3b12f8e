import { formatPath, LimitExceededError } from '../errors';
import type { Shape } from '../schema/shape';
import { setMembers } from './compare';
import { canonical } from './decimal';
import { MAX_ITEM_BYTES, type Meter } from './fault';
import type { Item, Value } from './item';

function numberSize(text: string): number {
  // Digits are stored in pairs, counted outward from the decimal point.
  const [whole = '', fraction = ''] = canonical(text).replace('-', '').split('.');
  const pairs =
    whole.padStart(whole.length + (whole.length % 2), '0') +
    fraction.padEnd(fraction.length + (fraction.length % 2), '0');
  return 1 + pairs.replace(/^(?:00)+|(?:00)+$/g, '').length / 2 + (text.startsWith('-') ? 1 : 0);
}

const total = (sizes: number[]) => sizes.reduce((a, b) => a + b, 0);

export function valueSize(value: Value): number {
  if (value.S !== undefined) return Buffer.byteLength(value.S);
  if (value.N !== undefined) return numberSize(value.N);
  if (value.B !== undefined) return value.B.byteLength;
  if (value.L) return 3 + value.L.length + total(value.L.map(valueSize));
  if (value.M) return 3 + Object.keys(value.M).length + itemSize(value.M);
  const members = setMembers(value);
  return members ? total(members.map(valueSize)) : 1;
}

/** The size that DynamoDB counts against its limits. */
export function itemSize(item: Item): number {
  return total(Object.entries(item).map(([name, value]) => Buffer.byteLength(name) + valueSize(value)));
}

export function checkItemSize(shape: Pick<Shape, 'label' | 'fields'>, item: Item, meter: Meter): void {
  if (meter.bytes <= MAX_ITEM_BYTES) return;
  const sizes = Object.entries(item).map(([name, value]) => ({
    name,
    size: Buffer.byteLength(name) + valueSize(value),
  }));
  const size = total(sizes.map((each) => each.size));
  if (size <= MAX_ITEM_BYTES) return;
  const largest = sizes.reduce((a, b) => (b.size > a.size ? b : a));
  const property = shape.fields.find(({ name }) => name === largest.name)?.property ?? largest.name;
  throw new LimitExceededError(
    undefined,
    `${shape.label}: the item takes ${size} bytes, over DynamoDB's limit of ${MAX_ITEM_BYTES} (400 KB). ` +
      `Its largest attribute is ${formatPath(shape.label, [property])}, with ${largest.size} bytes. Store that elsewhere, or split the item.`,
  );
}
