import type { VectorIndex, VectorIndexDescription } from '@aws-sdk/client-dynamodb';
import { isLocal, warnOfEngine } from '../../tables/engines';
import { isOnDemand } from '../../tables/index-creation';
import { hasIndex } from '../../tables/status';
import type { Comparison, Difference } from './comparison';
import { NEW_NAME, projectionText, typeIn, type Definitions } from './index-text';

const attributesOf = ({ SearchSchema = [] }: VectorIndexDescription) => SearchSchema.map((key) => key.AttributeName);

function textOf(index: VectorIndexDescription, source: Definitions): string {
  const { VectorAttribute, Dimensions, DistanceFunction, SearchSchema = [], Projection } = index;
  const keys = SearchSchema.map(
    ({ AttributeName: name, SearchSchemaElementType: role }) =>
      `${role === 'HASH' ? 'hash' : 'filter'} ${name} (${typeIn(source, name)})`,
  );
  const parts = [`${VectorAttribute?.AttributeName} (${Dimensions})`, DistanceFunction, ...keys.sort()];
  return `${parts.join(', ')}; projection ${projectionText(Projection)}`;
}

/** Why an index cannot be added beside the others that the table has, if it cannot. */
function obstacleTo(index: VectorIndex, { definition: { input }, live, toOnDemand }: Comparison): string | undefined {
  if (!isOnDemand(live) && !toOnDemand) return "It needs on-demand billing. Declare billingMode: 'PAY_PER_REQUEST'.";
  const secondary = [...(live.GlobalSecondaryIndexes ?? []), ...(live.LocalSecondaryIndexes ?? [])];
  if (secondary.some(({ IndexName }) => IndexName === index.IndexName))
    return 'A secondary index has its name. Drop that first, or choose another name.';

  const others = (live.VectorIndexes ?? []).filter(({ IndexName }) => IndexName !== index.IndexName);
  const held = [
    ...secondary.flatMap(({ KeySchema = [] }) => KeySchema.map((key) => key.AttributeName)),
    ...others.flatMap(attributesOf),
  ];
  const retyped = attributesOf(index).find((name) => held.includes(name) && typeIn(live, name) !== typeIn(input, name));
  if (retyped) return `Another index has ${retyped} with another type. ${NEW_NAME}`;
  const resized = others.find(
    ({ VectorAttribute, Dimensions }) =>
      VectorAttribute?.AttributeName === index.VectorAttribute?.AttributeName && Dimensions !== index.Dimensions,
  );
  return resized && `Index ${resized.IndexName} has its vector with ${resized.Dimensions} dimensions. ${NEW_NAME}`;
}

/** As with tags, those that no class declares are left alone until some class states `vectorIndexes`. */
export function* vectorIndexes(comparison: Comparison): Generator<Difference> {
  const { table, models, definition, live, toOnDemand } = comparison;
  const { input } = definition;
  if (!models.some(({ options }) => options.vectorIndexes)) return;
  const wanted = input.VectorIndexes ?? [];
  if (wanted.length && isLocal(live) && !live.VectorIndexes) return warnOfEngine('vectorIndexes');

  const drop = (IndexName: string | undefined) =>
    table.update((now) => (hasIndex(now, IndexName) ? { VectorIndexUpdates: [{ Delete: { IndexName } }] } : undefined));
  const present = (live.VectorIndexes ?? []).filter(({ IndexName }) => hasIndex(live, IndexName));
  for (const { IndexName } of present) {
    if (wanted.some((index) => index.IndexName === IndexName)) continue;
    const description = `drop vector index ${IndexName}, which no class declares`;
    yield { description, drops: true, mend: () => drop(IndexName) };
  }

  for (const index of wanted) {
    const name = index.IndexName;
    const found = present.find(({ IndexName }) => IndexName === name);
    const [to, from] = [textOf(index, input), found && textOf(found, live)];
    if (from === to) continue;
    const obstacle = obstacleTo(index, comparison);
    if (obstacle) {
      yield { description: `vector index ${name} should be [${to}]. ${obstacle}` };
      continue;
    }
    const AttributeDefinitions = input.AttributeDefinitions?.filter(({ AttributeName }) =>
      attributesOf(index).includes(AttributeName),
    );
    yield {
      description: from
        ? `drop vector index ${name} [${from}] and add it again as [${to}], since DynamoDB cannot edit an index`
        : `add vector index ${name} [${to}]`,
      drops: !!from,
      needs: toOnDemand,
      async mend() {
        if (from) await drop(name);
        await table.update({
          ...(AttributeDefinitions?.length && { AttributeDefinitions }),
          VectorIndexUpdates: [{ Create: index }],
        });
      },
    };
  }
}
