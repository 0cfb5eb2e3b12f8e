import { formatPath, InvalidItemError, quote } from '../errors';
import { getEntry, type Item, type Value } from '../marshaller/item';
import type { Model } from '../schema/model';
import { foldCase, type KeyAttribute } from '../schema/resolve-keys';
import type { Field } from '../schema/shape';
import { decodeKey } from './key-template';
import { keyForErrors } from './table-key';

// Which class an item belongs to. Its entity decides. Where the class stores none, or takes items that have none, its
// keys do.
//
// The last part of a key may hold the template's own separator, so `user:1:order:2` is a key of both `user:{id}` and
// `user:{id}:order:{no}`. Such a key is ambiguous, and the part's own attribute decides.

/** The last part of a templated key, where it holds a separator of the template. */
export interface AmbiguousPart {
  key: KeyAttribute;
  field: Field;
  text: string;
}

function ambiguityOf(key: KeyAttribute, values: Value[]): AmbiguousPart | undefined {
  const { literals } = key.template!;
  const [field, text] = [key.parts.at(-1), values.at(-1)?.S];
  if (!field || text === undefined || field.type.kind === 'Date' || literals.at(-1)) return undefined;
  const separator = literals.at(-2)!.slice(-1);
  const isEscaped = key.template!.escape !== false && key.template!.reserved.includes(separator);
  if (isEscaped || !/[^\p{L}\p{N}]/u.test(separator) || !text.includes(separator)) return undefined;
  return { key, field, text };
}

/** Whether some items of a class have only their keys to tell them by. */
export const hasUnmarkedItems = ({ entity }: Model): boolean => !entity || entity.takesUnmarked;

const isUnmarked = ({ entity }: Model, item: Item) =>
  !entity || (entity.takesUnmarked && !getEntry(item, entity.attribute));

/** The parts of an item's key that do not show by themselves whether the item is the class's. */
export function ambiguousParts(model: Model, item: Item): AmbiguousPart[] {
  if (!isUnmarked(model, item)) return [];
  return model.table.keys.flatMap((key) => {
    const values = key.template && decodeKey(key, getEntry(item, key.name)?.S);
    return (values && ambiguityOf(key, values)) ?? [];
  });
}

function isOwnPart(model: Model, { key, field, text }: AmbiguousPart, item: Item): boolean {
  const stored = getEntry(item, field.name);
  if (stored) return stored.S !== undefined && foldCase(stored.S, key.template?.casing) === text;
  const problem = `its key ${key.name} holds the template's separator and the item lacks ${quote(field.name)}, so it may be another class's. Store ${quote(field.name)} or an entity in it, or map ${key.name} as a plain property.`;
  throw new InvalidItemError(
    `${formatPath(model.label, [field.property])}: ${problem}`,
    keyForErrors(model, item),
    keyForErrors(model, item),
    field.property,
  );
}

/** Whether the keys of an item are ones that the class could have made. */
export const fitsKeys = ({ table }: Model, item: Item): boolean =>
  table.keys.every((key) => !key.template || decodeKey(key, getEntry(item, key.name)?.S));

/** Whether an item, read with its entity attribute, is one of this class's. */
export function belongsTo(model: Model, item: Item): boolean {
  if (isUnmarked(model, item)) {
    const decoded = model.table.keys.map((key) => (key.template ? decodeKey(key, getEntry(item, key.name)?.S) : []));
    return (
      decoded.every(Boolean) &&
      model.table.keys.every((key, at) => {
        const part = key.template && ambiguityOf(key, decoded[at] ?? []);
        return !part || isOwnPart(model, part, item);
      })
    );
  }
  const { attribute, spellings } = model.entity!;
  return spellings.includes(getEntry(item, attribute)?.S as string);
}

/**
 * Some classes in the order in which to offer them an item. `user#settings` is a key of `user#{id}` too, so where keys
 * alone decide, the class that misses the fewest key properties among the item's attributes comes first.
 */
export function likeliestFirst<T extends { model: Model }>(all: T[], item: Item): T[] {
  if (all.filter(({ model }) => isUnmarked(model, item)).length < 2) return all;
  const missed = ({ model }: T) => model.keyFields.filter(({ name }) => !getEntry(item, name)).length;
  return all.toSorted((a, b) => missed(a) - missed(b) || b.model.keyFields.length - a.model.keyFields.length);
}
