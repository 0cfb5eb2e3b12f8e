import { formatPath, InvalidItemError } from '../errors';
import { sameValue } from '../marshaller/compare';
import { converterFor } from '../marshaller/compile-type';
import { getEntry, type Item, type Value } from '../marshaller/item';
import type { Model } from '../schema/model';
import type { KeyAttribute } from '../schema/resolve-keys';
import type { Field } from '../schema/shape';
import { decodeKey, encodePrefix } from './key-template';
import { keyForErrors } from './table-key';

// Another program may spell a date or a number in a key otherwise than the class would. The value that is read from such
// a key does not lead back to its item: a get would miss it, and an upsert would make a second one.

const isSpelt = ({ type: { kind } }: Field) =>
  kind === 'Date' || kind === 'Number' || kind === 'BigInt' || kind === 'Decimal';

/** The keys of the table whose values have more than one spelling. */
export const speltKeysOf = ({ table }: Model): KeyAttribute[] =>
  table.keys.filter(({ template, parts }) =>
    parts.some((part) => (template ? isSpelt(part) : part.type.kind === 'Date')),
  );

function ownSpelling({ type }: Field, value: Value): Value {
  const { read, write } = converterFor(type);
  return type.kind === 'Date' ? (write(read(value), 1, { bytes: 0 }) ?? value) : value;
}

/** A key that is none of the class's, or whose value cannot be read, is reported elsewhere. */
function isMisspelt(key: KeyAttribute, stored: Value): boolean {
  try {
    const values = (key.template ? decodeKey(key, stored.S) : [stored])?.map((value, at) =>
      ownSpelling(key.parts[at]!, value),
    );
    return !!values && !sameValue(stored, key.template ? { S: encodePrefix(key, values) } : values[0]);
  } catch {
    return false;
  }
}

function remedy({ template, parts }: KeyAttribute): string {
  const hasDate = parts.some(({ type }) => type.kind === 'Date');
  const hasNumber = parts.some((part) => isSpelt(part) && part.type.kind !== 'Date');
  const ways = [
    template && hasDate && "give the template a dateFormat such as 'YYYY-MM-DDTHH:mm:ss'",
    template && hasDate && "give a date that has milliseconds format: 'iso'",
    template && hasNumber && 'give the template encodeNumbers: false',
    'map the value as the String or the Number that is stored',
  ];
  return `To read it, ${ways.filter(Boolean).join(', or ')}.`;
}

export function checkKeySpelling(model: Model, keys: KeyAttribute[], row: Item, table: string): void {
  for (const key of keys) {
    const stored = getEntry(row, key.name);
    if (!stored || !isMisspelt(key, stored)) continue;
    const { property } = key.parts.find(isSpelt)!;
    const problem = `the key ${key.name} is not spelt as the class would write it, so its value would not find the item again. ${remedy(key)}`;
    const shown = keyForErrors(model, row);
    throw new InvalidItemError(`${formatPath(model.label, [property])}: ${problem}`, shown, shown, property, table);
  }
}
