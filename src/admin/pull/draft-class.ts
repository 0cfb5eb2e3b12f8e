import { withRecoveredParts } from '../../keys/table-key';
import { getEntry, typeOf, type Item } from '../../marshaller/item';
import type { IndexOptions, KeyDeclaration, KeyTemplate, TableOptions } from '../../schema/table-options';
import type { KeySpace } from '../tables/table-layout';
import { modelOfDraft, type Draft, type DraftProperty } from './draft';
import { draftProperties, MAX_PROPERTIES } from './draft-properties';
import { vectorIndexesFor, vectorOptions } from './draft-vectors';
import { isGenericKey, type Group } from './group-items';
import { inferTemplate } from './infer-template';
import { searchNamesOf } from './live-vector-index';
import { claim, isSpecial } from './names';
import { keyNamesOf, type SampledTable } from './read-table';
import { roundTrips } from './round-trip';
import { sparingStrays } from './stray-items';

export interface CheckedDraft extends Draft {
  /** It reads all the items of its group, and saves them unchanged. */
  isSound: boolean;
}

/** A class in the making. Its table has only the indexes that the class declares. */
interface Sketch {
  table: SampledTable;
  group: Group;
  properties: DraftProperty[];
  templates: KeyTemplate[];
  notes: string[];
}

/** The indexes that hold items of a group. One that holds no sampled item at all goes to every class. */
function indexesFor(table: SampledTable, { items }: Group, notes: string[]): KeySpace[] {
  return table.indexes.filter((index) => {
    const holds = (item: Item) => keyNamesOf(index).every((name) => getEntry(item, name));
    if (!items.some(holds) && table.items.some(holds)) return false;
    // An item from before the index was made may hold anything.
    const misfit = keyNamesOf(index).find((name) =>
      items.some((item) => getEntry(item, name) && typeOf(getEntry(item, name)!) !== table.keyTypes.get(name)),
    );
    if (misfit) notes.push(`Index ${index.indexName} is left out, since some items hold another type in ${misfit}.`);
    else if (items.length && !items.some(holds))
      notes.push(`Guess: index ${index.indexName}, which no sampled item is in.`);
    return !misfit;
  });
}

type Entry = [alias: string, IndexOptions];

function settingsOf({ settings, indexThroughput }: SampledTable, indexes: Entry[]): TableOptions['settings'] {
  const own = indexes.flatMap(([alias, { name = alias }]) => {
    const throughput = indexThroughput.get(name);
    return throughput ? [[alias, throughput] as const] : [];
  });
  const stated = { ...settings, indexOptions: own.length ? Object.fromEntries(own) : undefined };
  return Object.values(stated).some(Boolean) ? stated : undefined;
}

function layoutOf({ table, group: { entity }, properties, templates }: Sketch): TableOptions {
  const propertyOf = (name: string) => properties.find(({ attribute }) => attribute === name)?.property;
  function keyOf(names: string[]): KeyDeclaration | undefined {
    // The entity attribute has no property, and is named as it is.
    const plain = names.map((name) => propertyOf(name) ?? name);
    return names.length > 1 ? plain : (templates.find(({ name }) => name === names[0]) ?? plain[0]);
  }
  const mapped = (name: string) => propertyOf(name) ?? [];
  const aliases = new Set([
    ...table.indexes.map(({ indexName = '' }) => indexName),
    ...table.vectorIndexes.map(({ name }) => name),
  ]);
  const indexes = table.indexes.map(({ indexName: name = '', kind, hash, range, projection }): Entry => [
    isSpecial(name) ? claim(`${name}Index`, aliases) : name,
    {
      ...(isSpecial(name) && { name }),
      ...(kind === 'local' ? { type: 'local' } : { hashKey: keyOf(hash) }),
      rangeKey: keyOf(range),
      projection: projection?.ProjectionType === 'KEYS_ONLY' ? 'keys' : projection?.NonKeyAttributes?.flatMap(mapped),
    },
  ]);
  const vectorIndexes = table.vectorIndexes.map((index) => {
    const { name } = index;
    const options = vectorOptions(index, propertyOf);
    return isSpecial(name)
      ? ([claim(`${name}Index`, aliases), { name, ...options }] as const)
      : ([name, options] as const);
  });
  return {
    entity: entity?.value,
    entityAttribute: entity?.attribute === '_entity' ? undefined : entity?.attribute,
    hashKey: keyOf(table.hash),
    rangeKey: keyOf(table.range),
    indexes: indexes.length ? Object.fromEntries(indexes) : undefined,
    vectorIndexes: vectorIndexes.length ? Object.fromEntries(vectorIndexes) : undefined,
    settings: settingsOf(table, indexes),
  };
}

/** The class as it stands, with the properties of its keys first. */
function draftOf(sketch: Sketch): Draft {
  const { table, group, properties, notes } = sketch;
  const layout = layoutOf(sketch);
  const leading = modelOfDraft({ layout, properties }).keyFields.map(({ property }) => property);
  const rank = ({ property }: DraftProperty) => (leading.includes(property) ? leading.indexOf(property) : 1000);
  const draft = { title: group.title, layout, properties: properties.toSorted((a, b) => rank(a) - rank(b)), notes };
  return table.isWhole ? sparingStrays(draft, group.items) : draft;
}

async function withTemplates(plain: Sketch, holds: (sketch: Sketch) => Promise<boolean> | boolean): Promise<Sketch> {
  const { table, group } = plain;
  const keys = [table, ...table.indexes].flatMap(({ hash, range }) => [hash, range]);
  const composite = [...new Set(keys.flat())].filter(
    (name) =>
      group.items.some((item) => getEntry(item, name)) &&
      (isGenericKey(name) || group.items.some((item) => /[#|]/.test(getEntry(item, name)?.S ?? ''))),
  );
  let sketch = plain;
  for (const name of composite) {
    if (name === group.entity?.attribute || keys.some((key) => key.length > 1 && key.includes(name))) continue;
    // A vector index takes only properties.
    if (table.vectorIndexes.some((index) => searchNamesOf(index).includes(name))) continue;
    const { properties, templates, notes } = sketch;
    const model = modelOfDraft(draftOf(sketch));
    const items = group.items.map((item) => withRecoveredParts(model, item));
    const found = inferTemplate({ name, table, group: { ...group, items }, properties, composite });
    const replaced = [name, ...(found?.added ?? []).map(({ attribute }) => attribute)];
    const next = found && {
      ...sketch,
      properties: [...found.added, ...properties.filter(({ attribute }) => !replaced.includes(attribute))],
      templates: [...templates, found.template],
      notes: [...notes, `Guess: the template of ${name}, which gives every sampled key.`],
    };
    const reason = found
      ? `It fits ${found.template.template}, but that would change a sampled item. If the index leaves items out, add the template with a when.`
      : 'No template gives every sampled key.';
    sketch =
      next && (await holds(next)) ? next : { ...sketch, notes: [...notes, `${name} is a plain property. ${reason}`] };
  }
  return sketch;
}

/** All templates are tried together first. Only if that fails on the sample are they checked one at a time. */
export async function draftClass(whole: SampledTable, group: Group, signal?: AbortSignal): Promise<CheckedDraft> {
  const notes: string[] = [];
  const table = {
    ...whole,
    indexes: indexesFor(whole, group, notes),
    vectorIndexes: vectorIndexesFor(whole, group, notes),
  };
  if (new Set(group.items.flatMap((item) => Object.keys(item))).size > MAX_PROPERTIES)
    notes.push(`Only the ${MAX_PROPERTIES} most common attributes are mapped. The others are kept.`);
  const plain = { table, group, properties: draftProperties(table, group), templates: [], notes };
  const holds = (sketch: Sketch) => roundTrips(draftOf(sketch), group.items, signal);
  const hopeful = await withTemplates(plain, () => true);
  if (await holds(hopeful)) return { ...draftOf(hopeful), isSound: true };
  const careful = await withTemplates(plain, holds);
  return { ...draftOf(careful), isSound: await holds(careful) };
}
