import { isDerived } from '../keys/index-keys';
import { decodeKey, encodePart } from '../keys/key-template';
import { withRecoveredParts } from '../keys/table-key';
import { sameValue } from '../marshaller/compare';
import { converterFor } from '../marshaller/compile-type';
import { located, refuse } from '../marshaller/fault';
import { getEntry, type Item, type Step } from '../marshaller/item';
import type { Model } from '../schema/model';
import type { KeyAttribute } from '../schema/resolve-keys';
import { SCHEMA } from '../schema/resolve-upgrades';
import type { Field } from '../schema/shape';
import { erasedIn } from './backfill-computed';

// A value may be stored only inside an index key. Deriving the key again must not lose it.

const FINER_THAN_MILLIS = /:\d\d\.\d{3}0*[1-9]/;

/** The runs of letters and the numbers, without the case, escapes and padding that a template gives them. */
const wordsOf = (text: string) =>
  text
    .replace(/%[2-7][\dA-F]/g, ' ')
    .toLowerCase()
    .match(/\p{L}+|(?:(?<![\p{L}\d])-)?\d+/gu)
    ?.map((word) => word.replace(/(?<!\d)0+(?=\d)/, '')) ?? [];

const derivedKeysOf = (model: Model) => model.templates.filter((key) => isDerived(model, key));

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
  // A counter of the mapper's that matches is no copy.
  const others = [...derivedKeysOf(model).map(({ name }) => name), model.version?.name, SCHEMA];
  const kept = [...Object.entries(row), ...Object.entries(after)].filter(([name]) => !others.includes(name));
  const known = new Set(
    [
      ...key.template!.literals,
      ...key.parts.map((_, at) => textOfPart(key, at, after)),
      ...kept.map(([, value]) => String(value.S ?? value.N ?? value.BOOL ?? '')),
    ].flatMap(wordsOf),
  );
  return wordsOf(text).every((word) => known.has(word));
}

/** Refuses to build an index key of a value that cannot be read. */
export function checkKeyParts(model: Model, row: Item, after: Item): void {
  for (const { name, parts } of derivedKeysOf(model)) {
    if (!getEntry(after, name) || sameValue(getEntry(row, name), getEntry(after, name))) continue;
    for (const part of parts) {
      const value = getEntry(after, part.name);
      try {
        if (value) converterFor(part.type).read(value);
      } catch (error) {
        throw located(error, model.label, [part.property]);
      }
    }
  }
}

/** An index key that would give a lacking part the value of another property, as one of an earlier template does. */
export interface StaleKey {
  key: KeyAttribute;
  part: Field;
  source: Field;
}

export function staleKeysOf(model: Model, item: Item): StaleKey[] {
  // The mapper stores every part as an attribute. An item that lacks those of the table's key is another program's.
  if (!model.keyFields.every(({ name }) => getEntry(item, name))) return [];
  return derivedKeysOf(model).flatMap((key) => {
    if (key.parts.every(({ name }) => getEntry(item, name))) return [];
    const decoded = decodeKey(key, getEntry(item, key.name)?.S) ?? [];
    return decoded.flatMap((value, at) => {
      const part = key.parts[at]!;
      function spellsPart(other: Field): boolean {
        try {
          return textOfPart({ ...key, parts: key.parts.with(at, other) }, at, item) === encodePart(key, at, value);
        } catch {
          // No key can hold such a value.
          return false;
        }
      }
      const isOther = (field: Field) => getEntry(item, field.name) && !key.parts.includes(field);
      const source = !getEntry(item, part.name) && model.shape.fields.filter(isOther).find(spellsPart);
      return source ? { key, part, source } : [];
    });
  });
}

/** Refuses a change that may lose a value, or invent one. `item` is the row after its upgrades. */
export function checkNothingLost(model: Model, row: Item, item: Item, after: Item): void {
  const stop = (path: Step[], problem: string) => refuse(model.label, path, `${problem}, or pass --allow-drop.`);
  for (const { key, part, source } of staleKeysOf(model, item))
    stop(
      [key.name],
      `the item lacks ${part.name}, and this key holds its ${source.name} in that place, as a key of an earlier template would. Store ${part.name}`,
    );
  for (const key of derivedKeysOf(model)) {
    const text = getEntry(row, key.name)?.S;
    if (text === undefined || text === getEntry(after, key.name)?.S || isRedundant(model, key, text, row, after))
      continue;
    const lacking = key.parts.filter(({ name }) => !getEntry(row, name)).map(({ name }) => name);
    stop(
      [key.name],
      `the item lacks ${lacking.join(' and ')}, and this key may hold the only copy of a value. Store the value in its attribute`,
    );
  }
  const erased = erasedIn(model.root, { M: withRecoveredParts(model, item) }, { M: after });
  if (erased)
    stop(
      erased,
      'the item lacks what it is computed from, so its value would be lost. Add an upgrade that stores that',
    );
}
