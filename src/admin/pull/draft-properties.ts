import { getEntry, type Value } from '../../marshaller/item';
import { SCHEMA } from '../../schema/resolve-upgrades';
import type { DraftProperty } from './draft';
import type { Group } from './group-items';
import { ELECTRODB_VERSION } from './infer-template';
import { inferProperties, valuesByName } from './infer-types';
import { searchNamesOf } from './live-vector-index';
import { propertyNames } from './names';
import { keyNamesOf, type SampledTable } from './read-table';

/** Rarer attributes stay unmapped, and are kept like any unknown one. */
export const MAX_PROPERTIES = 200;
const KEY_KINDS = { S: 'String', N: 'Number', B: 'Binary' } as const;

const HINTS: [name: RegExp, kind: string, hint: string][] = [
  [/^_?version$/i, 'Number', 'If this is for optimistic locking, use @versionAttribute().'],
  [/^(_ct|created_?at)$/i, 'Date', 'To have it set for you, use @createdAt().'],
  [/^(_md|(updated|modified)_?at)$/i, 'Date', 'To have it set by every write, use @updatedAt().'],
];

const BOOKKEEPING = new Map([
  [ELECTRODB_VERSION, 'ElectroDB reads only the items that have its version of the entity.'],
  [SCHEMA, 'If this counts upgrades, declare those in its place. This class does not run them.'],
]);

/** A property for an attribute that the table names, and that no sampled item of the class has. */
function unseen(table: SampledTable, attribute: string, property: string): DraftProperty {
  const base = { attribute, property, isOptional: !keyNamesOf(table).includes(attribute), notes: [] };
  const scalar = table.keyTypes.get(attribute);
  if (scalar) return { ...base, type: { kind: KEY_KINDS[scalar] } };
  if (attribute === table.ttl) return { ...base, type: { kind: 'Date', format: 'seconds' } };
  return { ...base, type: { kind: 'Any', guess: 'free-form, since an index holds it and no sampled item has it' } };
}

function markTtl(property: DraftProperty, values: Value[]): void {
  const { kind, nullable } = property.type;
  if (values.every(({ N, NULL }) => NULL || /^\d{1,11}$/.test(N ?? ''))) {
    property.type = { kind: 'Date', format: 'seconds', nullable };
    property.isTtl = true;
  } else if (values.every(({ N, NULL }) => NULL || N) && (kind === 'Number' || kind === 'Date')) {
    property.type = { kind: 'Number', nullable };
    property.isTtl = true;
    property.notes.push('Some values are not whole epoch seconds.');
  } else property.notes.push("This is the table's TTL attribute, but not all of its values are epoch seconds.");
}

function annotate(property: DraftProperty, values: Value[]): void {
  const { attribute, type, notes, isOptional } = property;
  for (const [name, kind, hint] of HINTS) if (name.test(attribute) && type.kind === kind) notes.push(hint);
  const purpose = BOOKKEEPING.get(attribute);
  if (!purpose) return;
  notes.push(purpose);
  // An initial value would mark an older item, which has no count, as upgraded.
  if (attribute === SCHEMA) return;
  const [first, ...others] = values.map(({ S, N }) => S ?? Number(N));
  if (!isOptional && ['String', 'Number'].includes(type.kind) && others.every((other) => other === first))
    property.initial = first;
}

/** The properties of a group's class: for what its items hold, and for what the table names. */
export function draftProperties(table: SampledTable, { items, entity }: Group): DraftProperty[] {
  const found = valuesByName(items);
  const keyNames = [
    ...[table, ...table.indexes].flatMap(keyNamesOf),
    ...table.vectorIndexes.flatMap((index) => [index.vector, ...searchNamesOf(index)]),
  ];
  const projected = [
    ...table.indexes.flatMap(({ projection }) => projection?.NonKeyAttributes ?? []),
    ...table.vectorIndexes.flatMap(({ projection }) => (projection === 'all' ? [] : projection)),
  ];
  // Some class must declare each of these, or applying the classes would change the table.
  const named = [...projected, ...(table.ttl ? [table.ttl] : [])];
  const needed = [...keyNames, ...named.filter((name) => !table.items.some((item) => getEntry(item, name)))];
  const isEssential = (name: string) => [SCHEMA, ...keyNames, ...named].includes(name);
  const common = new Set(
    [...found.keys()].sort((a, b) => found.get(b)!.length - found.get(a)!.length).slice(0, MAX_PROPERTIES),
  );
  const mapped = new Map([...found].filter(([name]) => name && (common.has(name) || isEssential(name))));
  const missing = [...new Set(needed)].filter((name) => !found.has(name));
  const names = propertyNames([...found.keys(), ...missing]);
  const properties = [
    ...inferProperties(mapped, items.length, names),
    ...missing.map((name) => unseen(table, name, names.get(name)!)),
  ];
  for (const property of properties) {
    const values = found.get(property.attribute) ?? [];
    if (property.attribute === table.ttl) markTtl(property, values);
    const searched = table.vectorIndexes.find(({ vector }) => vector === property.attribute);
    if (searched) property.type = { kind: 'Vector', dimensions: searched.dimensions };
    annotate(property, values);
  }
  return properties.filter(({ attribute }) => attribute !== entity?.attribute);
}
