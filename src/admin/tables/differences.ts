import type { GlobalSecondaryIndex, TableDescription } from '@aws-sdk/client-dynamodb';
import { findIndex } from '../../schema/model';
import type { Update } from '../../tables/index-creation';
import { projectionProblem } from '../../tables/projection-limits';
import { statusOf } from '../../tables/status';
import { provisioning, switchToOnDemand } from './billing';
import type { Comparison, Difference } from './comparison';
import { keysText, NEW_NAME, projectionText, typeIn, type Definitions } from './index-text';
import { protections, tableClass, tags } from './production';
import { encryption, replicas, stream, timeToLive } from './settings';
import { caps, keptThroughput, warmth } from './throughput';
import { underWay } from './under-way';
import { vectorIndexes } from './vector-indexes';

const MOVE = 'Export the items, and import them into a new table.';

const has = ({ GlobalSecondaryIndexes = [] }: TableDescription, name: string) =>
  GlobalSecondaryIndexes.some(({ IndexName }) => IndexName === name);

/** A key attribute has one type in all indexes. These are the others that hold one of an index's keys to another. */
function inTheWayOf(
  { IndexName, KeySchema = [] }: Partial<GlobalSecondaryIndex>,
  wanted: Definitions,
  live: TableDescription,
) {
  const retyped = KeySchema.map((key) => key.AttributeName).filter(
    (name) => typeIn(live, name) !== typeIn(wanted, name),
  );
  return [...(live.GlobalSecondaryIndexes ?? []), ...(live.LocalSecondaryIndexes ?? [])]
    .filter(
      (other) => other.IndexName !== IndexName && other.KeySchema?.some((key) => retyped.includes(key.AttributeName)),
    )
    .map((other) => other.IndexName!);
}

/** A vector index is never dropped to make way for another index. */
const vectorInTheWayOf = (
  { IndexName, KeySchema = [] }: Partial<GlobalSecondaryIndex>,
  wanted: Definitions,
  live: TableDescription,
) =>
  live.VectorIndexes?.find(
    (other) =>
      other.IndexName === IndexName ||
      other.SearchSchema?.some(
        ({ AttributeName: name }) =>
          KeySchema.some((key) => key.AttributeName === name) && typeIn(live, name) !== typeIn(wanted, name),
      ),
  );

const shapeOf = ({ WarmThroughput: _warm, OnDemandThroughput: _caps, ...shape }: Partial<GlobalSecondaryIndex>) =>
  shape;
const dropIndex = (IndexName: string | undefined): Update => ({
  GlobalSecondaryIndexUpdates: [{ Delete: { IndexName } }],
});

function* indexes({ table, models, definition, live }: Comparison): Generator<Difference> {
  const { input, options } = definition;
  const all = (source: {
    GlobalSecondaryIndexes?: Partial<GlobalSecondaryIndex>[];
    LocalSecondaryIndexes?: Partial<GlobalSecondaryIndex>[];
  }) => [
    ...(source.GlobalSecondaryIndexes ?? []).map((index) => ({ index, type: 'global' })),
    ...(source.LocalSecondaryIndexes ?? []).map((index) => ({ index, type: 'local' })),
  ];
  const wanted = all(input);
  const present = all(live as typeof input).filter(({ index }) => statusOf(live, index.IndexName) !== 'DELETING');

  for (const {
    index: { IndexName },
    type,
  } of present) {
    if (wanted.some(({ index }) => index.IndexName === IndexName)) continue;
    yield type === 'global'
      ? {
          description: `drop index ${IndexName}, which no class declares`,
          drops: true,
          mend: () => table.update(dropIndex(IndexName)),
        }
      : {
          description: `no class declares local index ${IndexName}, and DynamoDB cannot drop one. Declare it. Or: ${MOVE}`,
        };
  }
  for (const { index, type } of wanted) {
    const name = index.IndexName!;
    const found = present.find((each) => each.index.IndexName === name);
    // `indexKeyConfigurations` states only keys, so the rest of such an index may be anything.
    const given = options.indexOptions?.[name];
    const stated = given?.type ?? given?.projection ?? models.some((model) => findIndex(model, name)?.type);
    const text = (each: typeof index, kind: string, source: Definitions) =>
      keysText(each.KeySchema, source) + (stated ? `; ${kind}; projection ${projectionText(each.Projection)}` : '');
    const [to, from] = [text(index, type, input), found && text(found.index, found.type, live)];
    const others = inTheWayOf(index, input, live);
    const isStuck = (other: string) =>
      present.some((each) => each.type === 'local' && each.index.IndexName === other) ||
      wanted.some((each) => each.index.IndexName === other && projectionProblem(definition, [each.index]));
    const after = others.length ? `, after dropping ${others.join(' and ')}, where a key has another type` : '';
    async function build(): Promise<void> {
      // An earlier change may have dropped any of these, or built it again.
      for (const other of others)
        await table.update((now) => (inTheWayOf(index, input, now).includes(other) ? dropIndex(other) : undefined));
      if (found) await table.update((now) => (has(now, name) ? dropIndex(name) : undefined));
      const kept = keptThroughput(found?.index ?? {}, definition.indexThroughput.get(name));
      await table.addIndex(definition, { ...kept, ...shapeOf(index) } as GlobalSecondaryIndex);
    }
    if (from === to) continue;
    const problem = projectionProblem(definition, [index]);
    const vector = vectorInTheWayOf(index, input, live);
    if (problem) {
      yield { description: problem };
    } else if (vector) {
      yield {
        description: `index ${name} should be [${to}], and vector index ${vector.IndexName} has its name, or a key of it with another type. Drop that first, or use another name.`,
      };
    } else if (type === 'local' || found?.type === 'local') {
      yield {
        description: `index ${name} should be [${to}] and is ${from ? `[${from}]` : 'missing'}. DynamoDB sets local indexes only when it creates a table. ${MOVE}`,
      };
    } else if (others.some(isStuck)) {
      yield {
        description: `index ${name} should be [${to}], and ${others.find(isStuck)} has a key of it with another type, and cannot be built again. ${NEW_NAME}`,
      };
    } else if (from) {
      yield {
        description: `drop index ${name} [${from}] and add it again as [${to}], since DynamoDB cannot edit an index${after}`,
        drops: true,
        mend: build,
      };
    } else {
      yield { description: `add index ${name} [${to}]${after}`, drops: !!after, mend: build };
    }
  }
}

export async function differencesOf(given: Comparison): Promise<Difference[]> {
  const toOnDemand = switchToOnDemand(given);
  const comparison = { ...given, toOnDemand };
  const {
    table,
    definition: { input },
    live,
  } = comparison;
  const [to, from] = [keysText(input.KeySchema, input), keysText(live.KeySchema, live)];
  if (to !== from)
    return [{ description: `its keys should be [${to}] and are [${from}]. DynamoDB cannot change them. ${MOVE}` }];
  // An index can take hours, so protections go on before all else, and off after it.
  const protecting = await protections(comparison);
  return [
    ...protecting.filter(({ drops }) => !drops),
    ...(await tags(comparison)),
    ...(toOnDemand ? [toOnDemand] : provisioning(comparison)),
    ...caps(comparison),
    ...indexes(comparison),
    ...vectorIndexes(comparison),
    ...warmth(comparison),
    ...stream(comparison),
    ...timeToLive(comparison, await table.ttl()),
    ...encryption(comparison),
    ...tableClass(comparison),
    ...replicas(comparison),
    ...underWay(comparison),
    ...protecting.filter(({ drops }) => drops),
  ];
}
