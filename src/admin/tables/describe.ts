import { isDerived } from '../../keys/index-keys';
import { claimsTableName } from '../../features/unique/claims-table';
import type { Model } from '../../schema/model';
import type { Index, KeyAttribute } from '../../schema/resolve-keys';
import type { Throughput } from '../../schema/table-options';
import { tableDefinition, type TableDefinition } from '../../tables/definition';
import { recoveryDays } from '../../tables/production-settings';
import { counted } from '../counted';
import type { Classes } from './apply';
import { declaredTables } from './declared-tables';
import { code, label, markdownTable } from './markup';
import { keyPattern, keySpacesOf, overlapsIn, type KeySpace, type Member } from './table-layout';

const codes = (names: string[]) => names.map(code).join(', ');
const placeOf = ({ indexName }: KeySpace) => (indexName ? `index ${code(indexName)}` : 'the table');
const propertiesOf = (keys: KeyAttribute[]) => [
  ...new Set(keys.flatMap(({ parts }) => parts.map(({ property }) => property))),
];

function entities(name: string, models: Model[]): string[] {
  const rows = models.map((model) => {
    const { entity, ttl, unique } = model;
    return [
      code(model.label),
      entity ? `${code(entity.attribute)} is ${entity.spellings.map(code).join(' or ')}` : 'its keys',
      ttl ? code(ttl.property) : '',
      unique.map((fields) => fields.map(({ property }) => code(property)).join(' with ')).join(', '),
    ];
  });
  const hasClaims = models.some(({ unique }) => unique.length);
  return [
    '## Entities',
    markdownTable(['Class', 'Known by', 'TTL', 'Unique'], rows),
    ...(hasClaims ? [`The claims of unique values are in the table ${code(claimsTableName(name))}.`] : []),
  ];
}

const sortsNumbersAsText = ({ template, parts }: KeyAttribute) =>
  template?.encodeNumbers === false && parts.some(({ type }) => ['Number', 'BigInt', 'Decimal'].includes(type.kind));

/** A key attribute stays while any index that has it holds the item. */
function sharesAllKeys(model: Model, index: Index): boolean {
  const others = [...model.indexes.values()].filter(({ when }) => !when || when.test !== index.when?.test);
  return index.keys.every((key) => !isDerived(model, key) || others.some(({ keys }) => keys.includes(key)));
}

function noteOn({ model, declared }: Member, { indexName }: KeySpace): string {
  if (!declared) return 'Does not declare the index, but stores its key attributes.';
  const [alias] = [...model.indexes].find(([, index]) => index === declared) ?? [];
  const notes = [];
  if (alias !== undefined && alias !== indexName) notes.push(`Calls the index ${code(alias)}.`);
  if (declared.when)
    notes.push(
      sharesAllKeys(model, declared)
        ? `The items that pass ${code('when')}, and those for which another index stores the same keys.`
        : `Only the items that pass ${code('when')}.`,
    );
  if (declared.range.some(sortsNumbersAsText)) notes.push('Numbers in its sort key are ordered as text.');
  return notes.join(' ');
}

/** A query gives all parts of the partition key, and then any number of the sort key's, from the first on. */
function queriesOf({ model, declared }: Member, { kind }: KeySpace): string[] {
  if (!declared) return [];
  const required = propertiesOf(declared.hash);
  const optional = propertiesOf(declared.range).filter((property) => !required.includes(property));
  return Array.from({ length: optional.length + 1 }, (_, count) => {
    const given = [...required, ...optional.slice(0, count)];
    const rest = optional.slice(count);
    const order = rest.length ? `, in the order of ${codes(rest)}` : '';
    const single = kind === 'table' && !rest.length ? ': one item' : '';
    return `- ${code(model.label)} ${given.length ? `by ${codes(given)}` : 'with no key values'}${order}${single}`;
  });
}

/** Classes that build their partition key in the same way can be read by one query. */
function collectionsOf({ members }: KeySpace): string[] {
  const groups = new Map<string, Member[]>();
  for (const member of members.filter(({ declared }) => declared)) {
    const recipe = JSON.stringify(
      member.declared!.hash.map(({ name, template, parts }) => [
        keyPattern(member.model, name),
        template && [template.casing, template.escape !== false, template.encodeNumbers !== false],
        parts.map(({ type }) => type.kind),
      ]),
    );
    groups.set(recipe, [...(groups.get(recipe) ?? []), member]);
  }
  return [...groups.values()]
    .filter((group) => group.length > 1)
    .map((group) => {
      const given = propertiesOf(group[0]!.declared!.hash);
      return `- ${codes(group.map(({ model }) => model.label))} together${given.length ? `, by ${codes(given)}` : ''}`;
    });
}

function contentsOf({ kind, projection }: { kind: string; projection: KeySpace['projection'] }): string {
  const { ProjectionType, NonKeyAttributes = [] } = projection ?? {};
  if (ProjectionType === 'ALL') return `A ${kind} index of whole items.`;
  return `A ${kind} index of ${NonKeyAttributes.length ? `the keys and ${codes(NonKeyAttributes)}` : 'the keys only'}.`;
}

function keysAndQueries(space: KeySpace): string[] {
  const { indexName, hash, range, members } = space;
  const head = [...hash.map((name) => `Partition key ${code(name)}`), ...range.map((name) => `Sort key ${code(name)}`)];
  const rows = members.map((member) => [
    code(member.model.label),
    ...[...hash, ...range].map((name) => code(keyPattern(member.model, name))),
    noteOn(member, space),
  ]);
  return [
    ...(indexName ? [`## Index ${code(indexName)}`, contentsOf(space)] : ['## Primary key']),
    markdownTable(['Class', ...head, 'Notes'], rows),
    'Queries:',
    [...members.flatMap((member) => queriesOf(member, space)), ...collectionsOf(space)].join('\n'),
  ];
}

function vectorIndexes({ input }: TableDefinition, models: Model[]): string[] {
  return (input.VectorIndexes ?? []).flatMap(({ IndexName = '', VectorAttribute, Dimensions, Projection }) => {
    const searches = models.flatMap((model) =>
      [...model.vectorIndexes.values()]
        .filter(({ name }) => name === IndexName)
        .map(({ vector, distance, hash, filters }) => {
          const within = hash ? `, within one ${codes(propertiesOf([hash]))}` : '';
          const narrowed = propertiesOf(filters).length ? `, filtered by any of ${codes(propertiesOf(filters))}` : '';
          return `- ${code(model.label)} by the nearest ${code(vector.property)} (${code(distance)})${within}${narrowed}`;
        }),
    );
    const vectors = `Its vectors are in ${code(VectorAttribute!.AttributeName!)}, and have ${Dimensions} dimensions.`;
    return [
      `## Vector index ${code(IndexName)}`,
      `${contentsOf({ kind: 'vector', projection: Projection })} ${vectors}`,
      'Searches:',
      searches.join('\n'),
    ];
  });
}

const unitsText = (throughput: Throughput = {}) =>
  Object.entries(throughput)
    .filter(([, units]) => Number.isFinite(units))
    .map(([side, units]) => `${String(units)} ${side}`)
    .join(', ');

function settings({ options, indexThroughput }: TableDefinition): string[] {
  const parts = [
    ['the table', options] as const,
    ...[...indexThroughput].map(([name, own]) => [`index ${code(name)}`, own] as const),
  ];
  const rows = parts
    .map(([place, { warmThroughput, maxThroughput }]) => [place, unitsText(warmThroughput), unitsText(maxThroughput)])
    .filter(([, warm, cap]) => warm || cap);
  const days = recoveryDays(options);
  const blocks = [
    ...(rows.length ? [markdownTable(['Units a second of', 'Warm for', 'Capped at'], rows)] : []),
    ...(options.pointInTimeRecovery
      ? [`Point-in-time recovery is on${days ? `, for ${counted(days, 'day')}` : ''}.`]
      : []),
  ];
  return blocks.length ? ['## Throughput and recovery', ...blocks] : [];
}

function collisions(spaces: KeySpace[]): string[] {
  const rows = spaces.flatMap((space) =>
    overlapsIn(space).map(({ first, second, isWholeKey }) => {
      const pair = [placeOf(space), codes([first.label, second.label])];
      if (!isWholeKey) return [...pair, 'partition key only', 'A query of the whole partition reads both.'];
      if (space.indexName) return [...pair, 'whole key', 'A query for one can read, and pay for, items of the other.'];
      return [...pair, '**whole key**', '**Only one of the two items can exist. A put can replace the other.**'];
    }),
  );
  if (!rows.length) return ['## Collisions', 'No two classes can have the same partition key.'];
  return ['## Collisions', markdownTable(['In', 'Classes', 'Can be equal', 'Effect'], rows)];
}

function diagram(name: string, models: Model[], spaces: KeySpace[]): string[] {
  const id = (model: Model) => `class${models.indexOf(model)}`;
  const lines = [
    ...models.map((model) => `${id(model)}[${label(model.label)}]`),
    ...spaces.flatMap(({ indexName, hash, range, members }, at) => [
      indexName ? `keys${at}[[${label(indexName)}]]` : `keys${at}[(${label(name)})]`,
      ...members.map(({ model, declared }) => {
        const keys = label(...[...hash, ...range].map((attribute) => keyPattern(model, attribute)));
        return `${id(model)} ${declared ? '-->' : '-.->'}|${keys}| keys${at}`;
      }),
    ]),
    ...overlapsIn(spaces[0]!)
      .filter(({ isWholeKey }) => isWholeKey)
      .map(({ first, second }) => `${id(first)} <==>|"can collide"| ${id(second)}`),
  ];
  return ['## Diagram', ['```mermaid', 'flowchart LR', ...lines.map((line) => `  ${line}`), '```'].join('\n')];
}

/** The tables of the classes as Markdown. It sends no request. */
export function describeTables(types: Classes, prefix?: string): string {
  const blocks = [...declaredTables(types, prefix)].flatMap(([name, models]) => {
    const definition = tableDefinition(name, models);
    const spaces = keySpacesOf(definition.input, models);
    return [
      `# Table ${code(name)}`,
      ...entities(name, models),
      ...spaces.flatMap(keysAndQueries),
      ...vectorIndexes(definition, models),
      ...settings(definition),
      ...(models.length > 1 ? collisions(spaces) : []),
      ...diagram(name, models, spaces),
    ];
  });
  return blocks.join('\n\n');
}
