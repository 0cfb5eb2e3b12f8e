import { pageReader, type PageReader } from '../../fast-reader/page';
import { withRecoveredParts } from '../../keys/table-key';
import { convertsPlainly } from '../../lifecycle/deferred';
import { converterFor } from '../../marshaller/compile-type';
import type { Item, Properties } from '../../marshaller/item';
import { foreignSpellings } from '../../marshaller/spelling';
import type { Model } from '../../schema/model';
import type { Field } from '../../schema/shape';
import type { Feature } from '../feature';

// Says which items the fast reader may read for a class: those that `hydrate` would only convert. Its slim rows hold all
// that the mapper looks at in a row.

type Features = Pick<Feature, 'read' | 'opaque' | 'shapes'>[];

/** The fields whose stored values a feature replaces. The fast reader leaves them for `fillReplaced`. */
export function replacedFields(model: Model, features: Features): Field[] {
  const names = features.flatMap((feature) => feature.opaque?.(model) ?? []);
  return names.length ? model.shape.fields.filter(({ name }) => names.includes(name)) : [];
}

/**
 * Gives the instance of a slim row the properties that were left, from the item that `itemOf` makes of that row. It returns
 * their attributes, or nothing where the row needs the ordinary path, which also reports any fault.
 */
export function fillReplaced(instance: Properties, fields: Field[], itemOf: () => Item): Item | undefined {
  const before = foreignSpellings.count;
  const replaced: Item = {};
  try {
    const item = itemOf();
    for (const { name, property, type } of fields) {
      const stored = item[name];
      if (!stored) continue;
      const value = converterFor(type).read(stored);
      if (value === undefined) return undefined;
      instance[property] = value;
      replaced[name] = stored;
    }
  } catch {
    return undefined;
  }
  return foreignSpellings.count === before ? replaced : undefined;
}

function compile(model: Model, features: Features, keys: string[]): PageReader | undefined {
  if (!convertsPlainly(model) || features.some(({ read, opaque, shapes }) => read && !opaque && !shapes))
    return undefined;
  const { shape, keyNames, templates } = model;
  const shapes = features.flatMap((feature) => feature.shapes ?? []);
  const ofTemplates = templates.flatMap((key) => [key, ...key.parts].map(({ name }) => name));
  const left = replacedFields(model, features).map(({ name }) => name);
  const kept = [
    ...new Set([...keyNames, ...keys, ...left, ...ofTemplates, ...shapes.map(({ attribute }) => attribute)]),
  ];
  const accepts = (row: Item) =>
    shapes.every(({ isCurrent }) => isCurrent(model, row)) && withRecoveredParts(model, row) === row;
  return pageReader({ shape, kept, left, accepts });
}

const readers = new WeakMap<Model, Map<string, PageReader | undefined>>();

/** `keys` are further attributes that the caller needs of each row. Nothing is compiled before a page needs it. */
export function fastPages(model: Model, features: Features, keys: string[]): () => PageReader | undefined {
  return () => {
    if (!readers.has(model)) readers.set(model, new Map());
    const [known, id] = [readers.get(model)!, JSON.stringify(keys)];
    if (!known.has(id)) known.set(id, compile(model, features, keys));
    return known.get(id);
  };
}
