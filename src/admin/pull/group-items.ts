import { getEntry, type Item } from '../../marshaller/item';
import type { Entities } from './names';
import { keyNamesOf, type SampledTable } from './read-table';

/** The attributes in which dynamapper, ElectroDB and DynamoDB-Toolbox store an entity. */
const ENTITY_ATTRIBUTES = ['_entity', '__edb_e__', '_et'];
const TYPE_LIKE = /^_*((entity|item|record|object)_?)?(type|kind|entity)(_?name)?$/i;
const MAX_GUESSED_ENTITIES = 50;

/** The sampled items that are taken for one entity. */
export interface Group {
  title: string;
  items: Item[];
  entity?: { attribute: string; value: string; isGuess: boolean };
  /** The labels in its keys, where nothing else tells it. */
  pattern?: string;
  /** All those of its table, which give ids their names. */
  entities?: Entities;
}

/** Whether a key attribute is named for its role, as `pk` and `GSI1SK` are, and not for what it holds. */
export const isGenericKey = (name: string): boolean =>
  /^([gl]si?\d*|index\d*)?[-_]?([phsr]k|(partition|sort|hash|range)[-_]?key)[-_]?\d*$/i.test(name);

function groupBy(items: Item[], keyOf: (item: Item) => string | undefined): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key === undefined) continue;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return new Map([...groups].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Gives the pattern of an item's keys, such as `USER#* / ORDER#*`: their labels, with a star for each value. */
function patternReader(table: SampledTable): (item: Item) => string {
  const byRangeKey = groupBy(table.items, (item) => table.range.map((name) => getEntry(item, name)?.S)[0]);
  const keyNames = keyNamesOf(table);

  function patternOf(item: Item, name: string): string {
    const text = getEntry(item, name)?.S ?? '';
    const pieces = text.split(isGenericKey(name) ? /([#|:]+)/ : /(#+)/);
    if (pieces.length === 1 && !isGenericKey(name)) return '*';
    const values = Object.entries(item).flatMap(([other, { S }]) =>
      S === undefined || table.keyTypes.has(other) || TYPE_LIKE.test(other) ? [] : [S.toLowerCase()],
    );
    const isShared = table.range.includes(name) && pieces.length === 1 && byRangeKey.get(text)!.length > 1;
    let followsLabel = false;
    const marked = pieces.map((piece, at) => {
      if (at % 2 || (!piece && pieces.length > 1)) return piece;
      const isWord = /^[A-Za-z][A-Za-z_]*$/.test(piece) && !values.includes(piece.toLowerCase());
      followsLabel = isWord && !followsLabel && (at < pieces.length - 1 || isShared || /^[A-Z_]{3,}$/.test(piece));
      return followsLabel ? piece : '*';
    });
    // A value may hold the separator.
    return marked.join('').replace(/\*([#|:]+\*)+/g, '*');
  }
  return (item) => keyNames.map((name) => patternOf(item, name)).join(' / ');
}

/** Whether groups differ in more than one value: in their keys, or in an attribute that one always has and one never. */
function differ(groups: Item[][], patternOf: (item: Item) => string): boolean {
  const patterns = groups.map((items) => new Set(items.map(patternOf)));
  if (patterns.some((own) => patterns.some((other) => [...own].every((pattern) => !other.has(pattern))))) return true;
  const repeated = groups.filter((items) => items.length > 1);
  const seen = repeated.map((items) => new Set(items.flatMap((item) => Object.keys(item))));
  return repeated.some((items) =>
    Object.keys(items[0]!).some(
      (name) => seen.some((names) => !names.has(name)) && items.every((item) => getEntry(item, name)),
    ),
  );
}

const byValueOf = (items: Item[], name: string) => groupBy(items, (item) => getEntry(item, name)?.S || undefined);

function typeLikeAttribute(items: Item[], keyNames: string[], patternOf: (item: Item) => string): string | undefined {
  const names = [...new Set(items.flatMap((item) => Object.keys(item)))].sort();
  return names.find((name) => {
    if (!TYPE_LIKE.test(name) || keyNames.includes(name)) return false;
    const groups = [...byValueOf(items, name).values()];
    if (groups.length > MAX_GUESSED_ENTITIES || groups.flat().length < items.length * 0.9) return false;
    // A bare `type` is as often a plain property.
    return !/^(type|kind)$/i.test(name) || differ(groups, patternOf);
  });
}

/** Tells entities apart: by a known attribute, else by one such as `type`, else by the labels in their keys. */
export function groupItems(table: SampledTable): Group[] {
  const keyNames = keyNamesOf(table);
  const patternOf = patternReader(table);
  const groups: Group[] = [];
  let rest = table.items;

  function takeMarkedBy(attribute: string, isGuess: boolean): void {
    for (const [value, items] of byValueOf(table.items, attribute))
      groups.push({ title: value, items, entity: { attribute, value, isGuess } });
    rest = rest.filter((item) => !getEntry(item, attribute)?.S);
  }

  for (const attribute of ENTITY_ATTRIBUTES) {
    if (!keyNames.includes(attribute) && byValueOf(rest, attribute).size) takeMarkedBy(attribute, false);
  }
  const typeLike = groups.length ? undefined : typeLikeAttribute(rest, keyNames, patternOf);
  if (typeLike) takeMarkedBy(typeLike, true);

  const patterns = groupBy(rest, patternOf);
  if (patterns.size > MAX_GUESSED_ENTITIES) groups.push({ title: '', items: rest });
  else
    for (const [pattern, items] of patterns)
      groups.push({ title: pattern.match(/\w+/g)?.at(-1) ?? '', items, pattern });
  const wordsIn = ([item = {}]: Item[]) => keyNames.flatMap((name) => getEntry(item, name)?.S?.split(/\W/) ?? []);
  const entities: Entities = groups.map(({ title, items }) => [title, wordsIn(items)]);
  return groups.map((group) => ({ ...group, entities }));
}
