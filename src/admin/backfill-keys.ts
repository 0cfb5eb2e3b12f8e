import { derivedKeysOf } from '../keys/index-keys';
import { decodeKey, encodePart, encodePrefix } from '../keys/key-template';
import { withRecoveredParts } from '../keys/table-key';
import { upgradeOf } from '../features/upgrades/upgrade';
import { getEntry, type Item, type Value } from '../marshaller/item';
import type { Model } from '../schema/model';
import type { KeyAttribute } from '../schema/resolve-keys';
import { SCHEMA } from '../schema/resolve-upgrades';
import { ANY, type Field } from '../schema/shape';

// What the stored text of an index key holds, where its item lacks a part. It may be the only copy of a value, which must
// not be lost, or be of an earlier template, so that no value may be taken from it.

/** The runs of letters and the numbers, without the case, escapes and padding that a template gives them. */
const wordsOf = (text: string) =>
  text
    .replace(/%[2-7][\dA-F]/g, ' ')
    .toLowerCase()
    .match(/\p{L}+|(?:(?<![\p{L}\d])-)?\d+/gu)
    ?.map((word) => word.replace(/(?<!\d)0+(?=\d)/, '')) ?? [];

function holdsWordsOf(text: string, texts: string[]): boolean {
  const known = new Set(texts.flatMap(wordsOf));
  return wordsOf(text).every((word) => known.has(word));
}

/** How a key would spell a value of some property in one of its places, if it can. */
function spelled(key: KeyAttribute, at: number, field: Field, value: Value | undefined): string | undefined {
  try {
    return value && encodePart({ ...key, parts: key.parts.with(at, field) }, at, value);
  } catch {
    return undefined;
  }
}

/** The user's attributes of an item, mapped or not. A counter of the mapper's that matches some text is no copy of it. */
function valuesIn(model: Model, item: Item): [Field, Value][] {
  const others = [...derivedKeysOf(model).map(({ name }) => name), model.version?.name, SCHEMA];
  const fieldOf = (name: string) =>
    model.shape.fields.find((field) => field.name === name) ?? ({ name, property: name, type: ANY } as Field);
  return Object.entries(item).flatMap(([name, value]) => (others.includes(name) ? [] : [[fieldOf(name), value]]));
}

/** Whether the stored text of a key holds no more than its template and the item's attributes give. `item` is the row after its upgrades. */
export function isRedundant(model: Model, key: KeyAttribute, row: Item, item: Item, after: Item): boolean {
  const text = getEntry(row, key.name)!.S!;
  if (key.parts.every(({ name }) => getEntry(row, name))) return true;
  const decoded = decodeKey(key, text);
  if (decoded) {
    const recovered = withRecoveredParts(model, row);
    const stored = valuesIn(model, row);
    const isKept = (part: Field, at: number) => {
      if (getEntry(row, part.name)) return true;
      const copies = [...stored, [part, getEntry(after, part.name) ?? getEntry(recovered, part.name)] as const];
      const piece = encodePart(key, at, decoded[at]!);
      return copies.some(([field, value]) => spelled(key, at, field, value) === piece);
    };
    // Reading a key may cut a date, or take another program's percent sign for an escape.
    const again = encodePrefix(key, decoded);
    const keepsSigns = (text.match(/%[\dA-F]{2}/g) ?? []).every((code) => again.includes(code));
    return key.parts.every(isKept) && keepsSigns && holdsWordsOf(text, [again]);
  }
  // The key is of another template, and the class says where all the parts of this one come from.
  const { returned = row } = upgradeOf(item) ?? {};
  const isGiven = ({ name, type }: Field) => getEntry(type.options.computed ? after : returned, name);
  if (key.parts.every(isGiven)) return true;
  const texts = [...valuesIn(model, row), ...valuesIn(model, after)].flatMap(([field, value]) => [
    String(value.S ?? value.N ?? value.BOOL ?? ''),
    spelled(key, 0, field, value) ?? '',
  ]);
  return holdsWordsOf(text, [...key.template!.literals, ...texts]);
}

/** An index key that would give a lacking part a value that may be another's, as one of an earlier template does. */
export interface StaleKey {
  key: KeyAttribute;
  part: Field;
  /** What shows it, as the end of a sentence about the key. */
  sign: string;
}

/** `item` has had its upgrades. */
export function staleKeysOf(model: Model, item: Item): StaleKey[] {
  const { before = item, returned = item } = upgradeOf(item) ?? {};
  const states = [before, returned];
  const isHeld = ({ name }: Field) => states.some((state) => getEntry(state, name));
  // The mapper stores every part as an attribute. An item that lacks those of the table's key is another program's, which
  // may well keep a value in a key alone.
  const mayBeOurs = model.keyFields.every(isHeld);
  return derivedKeysOf(model).flatMap((key) => {
    const decoded = !key.parts.every(isHeld) && decodeKey(key, getEntry(before, key.name)?.S);
    if (!decoded) return [];
    const isAt = (at: number, field: Field, value: Value | undefined) =>
      spelled(key, at, field, value) === encodePart(key, at, decoded[at]!);
    const differing = key.parts.find(
      (part, at) => isHeld(part) && !states.some((state) => isAt(at, part, getEntry(state, part.name))),
    );
    const values = mayBeOurs ? states.flatMap((state) => valuesIn(model, state)) : [];
    return key.parts.flatMap((part, at) => {
      if (isHeld(part)) return [];
      const [source] = values.find(([field, value]) => isAt(at, field, value)) ?? [];
      if (source) return { key, part, sign: `holds its ${source.name} in that place` };
      return differing ? { key, part, sign: `differs from its ${differing.name}` } : [];
    });
  });
}

/** A date that, as an index key shows, was stored in seconds and is now read as milliseconds. */
export function misreadDateIn(model: Model, item: Item): Field | undefined {
  for (const key of derivedKeysOf(model)) {
    const decoded = decodeKey(key, getEntry(item, key.name)?.S) ?? [];
    const misread = key.parts.find(({ name, type: { kind, options } }, at) => {
      const [stored, inKey] = [Number(getEntry(item, name)?.N), Number(decoded[at]?.N)];
      return kind === 'Date' && options.format === 'millis' && stored !== 0 && stored * 1000 === inKey;
    });
    if (misread) return misread;
  }
  return undefined;
}
