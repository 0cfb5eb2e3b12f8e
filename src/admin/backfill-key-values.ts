import { isDerived } from '../keys/index-keys';
import { decodeKey, encodePart } from '../keys/key-template';
import { withRecoveredParts } from '../keys/table-key';
import { sameValue } from '../marshaller/compare';
import { converterFor } from '../marshaller/compile-type';
import { located, refuse } from '../marshaller/fault';
import { getEntry, type Item } from '../marshaller/item';
import type { Model } from '../schema/model';
import type { KeyAttribute } from '../schema/resolve-keys';

// Another program may have stored a value only inside an index key. Deriving that key again must not lose it.

const FINER_THAN_MILLIS = /:\d\d\.\d{3}0*[1-9]/;

/** The runs of letters and of digits, without the case, escapes and padding that a template gives them. */
const wordsOf = (text: string) =>
  text
    .replace(/%[2-7][\dA-F]/g, ' ')
    .toLowerCase()
    .match(/\p{L}+|[1-9]\d*/gu) ?? [];

function textOfPart(key: KeyAttribute, at: number, item: Item): string {
  const value = getEntry(item, key.parts[at]!.name);
  return value && !value.NULL ? encodePart(key, at, value) : '';
}

/** Whether the stored text of a key holds no more than its template and the item's attributes give. */
function isRedundant(model: Model, key: KeyAttribute, text: string, row: Item, after: Item): boolean {
  const isLacking = key.parts.map(({ name }) => !getEntry(row, name));
  if (!isLacking.includes(true)) return true;
  const decoded = decodeKey(key, text);
  if (decoded) {
    const recovered = withRecoveredParts(model, row);
    const isExact = (at: number) =>
      encodePart(key, at, decoded[at]!) === textOfPart(key, at, recovered) &&
      !(key.parts[at]!.type.kind === 'Date' && FINER_THAN_MILLIS.test(text));
    return isLacking.every((lacks, at) => !lacks || isExact(at));
  }
  const isIndexKey = (name: string) => model.templates.some((each) => each.name === name && isDerived(model, each));
  const kept = [...Object.entries(row), ...Object.entries(after)].filter(([name]) => !isIndexKey(name));
  const known = new Set(
    [
      ...key.template!.literals,
      ...key.parts.map((_, at) => textOfPart(key, at, after)),
      ...kept.map(([, value]) => String(value.S ?? value.N ?? value.BOOL ?? '')),
    ].flatMap(wordsOf),
  );
  return wordsOf(text).every((word) => known.has(word));
}

/** Refuses to change an index key that is made of an unreadable value, or that alone holds one. */
export function checkKeyValues(model: Model, row: Item, after: Item): void {
  for (const key of model.templates.filter((each) => isDerived(model, each))) {
    const [was, is] = [getEntry(row, key.name), getEntry(after, key.name)];
    if (sameValue(was, is)) continue;
    for (const { name, property, type } of is ? key.parts : []) {
      const value = getEntry(after, name);
      try {
        if (value) converterFor(type).read(value);
      } catch (error) {
        throw located(error, model.label, [property]);
      }
    }
    if (was?.S === undefined || isRedundant(model, key, was.S, row, after)) continue;
    const lacking = key.parts.filter(({ name }) => !getEntry(row, name)).map(({ name }) => name);
    refuse(
      model.label,
      [key.name],
      `the item lacks ${lacking.join(' and ')}, and this key may hold the only copy of a value. Store the value in its attribute, or remove the key.`,
    );
  }
}
