import { isDerived } from '../../keys/index-keys';
import { attributesOf } from '../../lifecycle/hydrate';
import { getEntry, type Item } from '../../marshaller/item';
import { modelOfDraft, type Draft } from './draft';
import { stringLiteral } from './source-text';

/**
 * An index that only reorders the table's key, and lacks one item of several, is taken to be meant for all. Its `when`
 * names that item, so new items join the index and no save changes the stray one.
 */
export function sparingStrays(draft: Draft, items: Item[]): Draft {
  const model = modelOfDraft(draft);
  const { keyFields } = model;
  if (items.length < 3 || keyFields.some(({ type }) => type.kind !== 'String')) return draft;
  const [indexes, notes] = [{ ...draft.layout.indexes }, [...draft.notes]];
  for (const [alias, { keys }] of model.indexes) {
    const reorders = keys.every(({ parts }) => parts.length && parts.every((part) => keyFields.includes(part)));
    const [stray, another] = items.filter((item) => !keys.every(({ name }) => getEntry(item, name)));
    if (!reorders || !keys.some((key) => isDerived(model, key)) || !stray || another) continue;
    const key = keyFields.map(({ property, name }) => [property, attributesOf(model, stray)[name]?.S ?? ''] as const);
    const tests = key.map(([property, text]) => `item.${property} !== ${stringLiteral(text)}`);
    const value = Object.assign((item: Record<string, unknown>) => key.some(([name, text]) => item[name] !== text), {
      source: `(item: { ${key.map(([property]) => `${property}: string`).join('; ')} }) => ${tests.join(' || ')}`,
    });
    indexes[alias] = { ...indexes[alias], when: { from: key.map(([property]) => property), value } };
    notes.push(`Guess: index ${alias} lacks one item by mistake. To add it, remove the when and run a backfill.`);
  }
  return model.indexes.size ? { ...draft, layout: { ...draft.layout, indexes }, notes } : draft;
}
