import { pageReader, type PageReader } from '../../fast-reader/page';
import { withRecoveredParts } from '../../keys/table-key';
import { convertsPlainly } from '../../lifecycle/deferred';
import type { Item } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import type { Feature } from '../feature';

// Says which items the fast reader may read for a class: those that `hydrate` would only convert. Its slim rows hold all
// that the mapper looks at in a row.

type Features = Pick<Feature, 'read' | 'shapes'>[];

function compile(model: Model, features: Features, keys: string[]): PageReader | undefined {
  if (!convertsPlainly(model) || features.some(({ read, shapes }) => read && !shapes)) return undefined;
  const { shape, keyNames, templates } = model;
  const shapes = features.flatMap((feature) => feature.shapes ?? []);
  const ofTemplates = templates.flatMap((key) => [key, ...key.parts].map(({ name }) => name));
  const kept = [...new Set([...keyNames, ...keys, ...ofTemplates, ...shapes.map(({ attribute }) => attribute)])];
  const accepts = (row: Item) =>
    shapes.every(({ isCurrent }) => isCurrent(model, row)) && withRecoveredParts(model, row) === row;
  return pageReader({ shape, kept, accepts });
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
