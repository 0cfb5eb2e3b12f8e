import { encodePart, spellsKey } from '../../keys/key-template';
import { withRecoveredParts } from '../../keys/table-key';
import { getEntry, type Item } from '../../marshaller/item';
import { parseStoredDate } from '../../marshaller/spelling';
import { foldCase } from '../../schema/resolve-keys';
import { SCHEMA } from '../../schema/resolve-upgrades';
import type { KeyTemplate } from '../../schema/table-options';
import { modelOfDraft, type DraftProperty, type DraftType } from './draft';
import type { Group } from './group-items';
import { idName } from './names';
import { keyNamesOf, type SampledTable } from './read-table';
import { DATE, splitKeys, type Dialect, type Piece, type StoredPart } from './split-keys';

const PART_KINDS = ['String', 'Number', 'BigInt', 'Decimal', 'Boolean', 'Date'];
const ISO_FORMAT = 'YYYY-MM-DDTHH:mm:ss.SSSZ';
/** Ids under two labels are taken for one only if they agree in this many values. */
const MIN_AGREEING_IDS = 5;
export const ELECTRODB_VERSION = '__edb_v__';

/** One key attribute of a group. Its items have the parts of the templates that were found before. */
export interface KeySample {
  name: string;
  table: SampledTable;
  group: Group;
  properties: DraftProperty[];
  /** The attributes that cannot be parts. */
  composite: string[];
}

export interface Inferred {
  template: KeyTemplate;
  /** The properties for the parts that only keys hold. */
  added: DraftProperty[];
}

function dialectOf({ name, table, group: { entity, title, items } }: KeySample, key: string): Dialect {
  if (entity?.attribute === '__edb_e__' && key.startsWith('$')) {
    // ElectroDB puts the entity and its version in a key, and then each part after its name: $task_1#number_7.
    const versioned = `${entity.value}_${items[0]![ELECTRODB_VERSION]?.S}`.toLowerCase();
    const isVersion = (before: string, rest: string) =>
      !before.includes(versioned) && `${before.split(/[$#]/).at(-1)}${rest.split('#')[0]}`.toLowerCase() === versioned;
    const mayBeValue = (before: string, rest: string) => before.endsWith('_') && !isVersion(before, rest);
    return { isLabel: () => true, mayBeValue, storesEveryPart: true };
  }
  const isTableKey = keyNamesOf(table).includes(name);
  const bare = (word: string) => word.toLowerCase().replace(/[^a-z]|s$/g, '');
  function isLabel(word: string, before: string): boolean {
    if (entity?.attribute === '_entity' || [title, before].map(bare).includes(bare(word))) return true;
    const isLast = !/[#|:]$/.test(word);
    // OPEN may be a state, alone or in STATUS#OPEN#{id}. A save would overwrite another one, but never in a table's key.
    if (/[a-z]/i.test(before)) return isTableKey && !isLast && word === word.toUpperCase();
    return !isLast || (isTableKey && (items.length > 1 || word === word.toUpperCase()));
  }
  return { isLabel, mayBeValue: () => true, storesEveryPart: false };
}

function storedParts({ properties, composite }: KeySample, items: Item[], base: KeyTemplate): StoredPart[] {
  const usable = properties.filter(
    ({ attribute, type, initial, isInKeys }) =>
      PART_KINDS.includes(type.kind) &&
      initial === undefined &&
      ![SCHEMA, ...composite].includes(attribute) &&
      items.every((item) => getEntry(item, attribute)) &&
      (!isInKeys || new Set(items.map((item) => getEntry(item, attribute)?.S)).size >= MIN_AGREEING_IDS),
  );
  return modelOfDraft({ layout: {}, properties: usable }).shape.fields.map((field, at) => ({
    property: usable[at]!,
    spellings: items.map((item) =>
      [true, false].flatMap((encodeNumbers) => {
        const template = { ...base, literals: ['', ''], reserved: '', encodeNumbers };
        try {
          return encodePart({ name: '', scalar: 'S', parts: [field], template }, 0, getEntry(item, field.name)!);
        } catch {
          return [];
        }
      }),
    ),
  }));
}

/** A property is named after its label, so one id has one name in every key and class. */
function keyOnlyPart(sample: KeySample, items: Item[], piece: Piece & { label: string }, used: DraftProperty[]) {
  const { name: keyName, table, group, properties } = sample;
  const isDate = piece.kind === 'date';
  const type: DraftType = isDate ? { kind: 'Date', format: 'iso' } : { kind: 'String' };
  const values = piece.texts.map((text) => (isDate ? parseStoredDate(text).toJSON() : text));
  const wanted = isDate ? 'date' : idName(piece.label, group.entities ?? []);
  // A put stores the value, which must not bring the item into an index.
  const isFree = (name: string) =>
    !table.keyTypes.has(name) &&
    used.every(({ property }) => property !== name) &&
    properties.every((each) => each.property !== name || (each.attribute === name && each.type.kind === type.kind)) &&
    items.every((item, at) => !getEntry(item, name) || getEntry(item, name)?.S === values[at]);
  let name = wanted;
  for (let count = 2; !isFree(name); count++) name = `${wanted}${count}`;
  const known = properties.find(({ property }) => property === name);
  if (known?.isInKeys) return known;
  const notes = [`Guess: a value that is read from ${keyName}. A put stores it as an attribute too.`];
  return {
    property: name,
    attribute: name,
    type,
    isOptional: items.length < group.items.length,
    isInKeys: true,
    notes,
  };
}

/** The mapper's own encoder settles the options. */
function templateOf(sample: KeySample, items: Item[], pieces: Piece[], base: KeyTemplate): Inferred | undefined {
  const parts: DraftProperty[] = [];
  let template = '';
  for (const piece of pieces) {
    if (piece.kind === 'stored') parts.push(piece.property);
    else if (piece.kind !== 'fixed') parts.push(keyOnlyPart(sample, items, piece, parts));
    template += piece.kind === 'fixed' ? piece.text : `{${parts.at(-1)!.property}}`;
  }
  const added = parts.filter((part) => !sample.properties.includes(part));
  if (!parts.length) return { template: { name: base.name, template }, added };
  const dateFormat = parts.some(({ type }) => type.kind === 'Date') ? base.dateFormat : undefined;
  // Other programs are taken not to escape. But where only its key tells an item, an id that may hold # is ambiguous.
  const { entity } = sample.group;
  const escapes = entity ? entity.attribute === '_entity' : parts.some(({ isInKeys }) => isInKeys);
  for (const escape of escapes ? [undefined, false] : [false, undefined]) {
    for (const encodeNumbers of [undefined, false]) {
      const hashKey = { ...base, template, dateFormat, escape, encodeNumbers };
      const model = modelOfDraft({ layout: { hashKey }, properties: parts });
      if (items.every((item) => spellsKey(model.templates[0]!, withRecoveredParts(model, item))))
        return { template: hashKey, added };
    }
  }
  return undefined;
}

const unescaped = (key: string) => key.replace(/%([2-7][\dA-F])/g, (escape) => decodeURIComponent(escape));

/** The template that gives a key attribute in every item that has it, if there is one. */
export function inferTemplate(sample: KeySample): Inferred | undefined {
  const { name, group } = sample;
  const items = group.items.filter((item) => getEntry(item, name));
  const keys = items.flatMap((item) => getEntry(item, name)?.S ?? []).map(unescaped);
  if (!keys[0] || keys.length < items.length) return undefined;
  const dialect = dialectOf(sample, keys[0]);
  const format = DATE.exec(keys[0])?.[0].replace(/[^ Z]/g, (_, at: number) => ISO_FORMAT.charAt(at));
  const dateFormat = format === ISO_FORMAT ? undefined : (format as KeyTemplate['dateFormat']);
  const casings = dialect.storesEveryPart ? (['lower', undefined] as const) : ([undefined, 'lower'] as const);
  const found = [...casings, 'upper' as const].flatMap((casing) => {
    if (keys.some((key) => foldCase(key, casing) !== key)) return [];
    const base = { name, template: '', casing, dateFormat };
    const pieces = splitKeys(keys, storedParts(sample, items, base), dialect);
    const inferred = pieces && templateOf(sample, items, pieces, base);
    return inferred ? { inferred, stored: pieces.filter(({ kind }) => kind === 'stored').length } : [];
  });
  return found.sort((a, b) => b.stored - a.stored)[0]?.inferred;
}
