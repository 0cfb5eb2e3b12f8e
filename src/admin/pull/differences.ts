import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../errors';
import { tableDefinition } from '../../tables/definition';
import { keySpacesOf, type KeySpace } from '../tables/table-layout';
import { modelOfDraft, type Draft } from './draft';
import { liveVectorIndex } from './live-vector-index';
import { keyNamesOf, type SampledTable } from './read-table';

const BEWARE = 'Until the classes match, do not run tables apply with --allow-drop.';

/** Where the table that the classes describe is not the live one, so that applying them would change it. */
export function differencesFrom(table: SampledTable, drafts: Draft[]): string[] {
  let definition;
  try {
    definition = tableDefinition('sample', drafts.map(modelOfDraft));
  } catch (error) {
    return [`The classes do not describe one table, so they cannot create or change it. ${messageOf(error)}`];
  }
  const declared = keySpacesOf(definition.input);
  function heldBy(index: KeySpace): string {
    if (index.projection?.ProjectionType === 'ALL') return 'all attributes';
    const own = [table, index].flatMap(keyNamesOf);
    const others = (index.projection?.NonKeyAttributes ?? []).filter((name) => !own.includes(name));
    return ['its keys', ...others.sort()].join(', ');
  }
  const problems = table.indexes.flatMap((live) => {
    const index = declared.find(({ indexName }) => indexName === live.indexName);
    if (!index) return `No class declares index ${live.indexName}.`;
    if (heldBy(index) === heldBy(live)) return [];
    return `Index ${live.indexName} holds ${heldBy(live)}, and the classes describe it as holding ${heldBy(index)}.`;
  });
  const vectorIndexes = (definition.input.VectorIndexes ?? []).map(liveVectorIndex);
  for (const live of table.vectorIndexes) {
    const index = vectorIndexes.find(({ name }) => name === live.name);
    if (!index) problems.push(`No class declares vector index ${live.name}.`);
    else if (!isDeepStrictEqual(index, live))
      problems.push(
        `Vector index ${live.name} lacks a filter or an attribute that the classes need, such as the entity.`,
      );
  }
  if (table.ttl && table.ttl !== definition.ttlAttribute) problems.push(`No class declares the TTL on ${table.ttl}.`);
  return problems.map((problem) => `${problem} ${BEWARE}`);
}
