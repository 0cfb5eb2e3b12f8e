import type {
  GlobalSecondaryIndex,
  KeySchemaElement,
  Projection,
  ProvisionedThroughputDescription,
  TableDescription,
  UpdateTableInput,
} from '@aws-sdk/client-dynamodb';
import { findIndex, type Model } from '../../schema/model';
import type { TableDefinition } from '../../tables/definition';
import type { Table } from '../../tables/table';

/** One way in which a live table differs from its classes, and how to mend it. */
export interface Difference {
  description: string;
  /** It drops an index, a stream or a TTL setting. */
  drops?: boolean;
  /** Unset where DynamoDB cannot make the change in place. */
  mend?: () => Promise<unknown>;
}

export interface Comparison {
  table: Table;
  models: Model[];
  definition: TableDefinition;
  live: TableDescription;
}

type Definitions = Pick<TableDescription, 'AttributeDefinitions'>;
type Update = Omit<UpdateTableInput, 'TableName'>;

const MOVE = 'Export the items, and import them into a new table.';

function keysText(keys: KeySchemaElement[] = [], { AttributeDefinitions = [] }: Definitions): string {
  const typeOf = (name?: string) =>
    AttributeDefinitions.find(({ AttributeName }) => AttributeName === name)?.AttributeType;
  return keys
    .map(({ AttributeName, KeyType }) => `${KeyType?.toLowerCase()} ${AttributeName} (${typeOf(AttributeName)})`)
    .join(', ');
}

const projectionText = ({ ProjectionType, NonKeyAttributes = [] }: Projection = {}) =>
  [ProjectionType, ...NonKeyAttributes.toSorted()].join(' ');
const capacityText = (capacity: ProvisionedThroughputDescription | undefined) =>
  `${capacity?.ReadCapacityUnits} read and ${capacity?.WriteCapacityUnits} write units`;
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
  const [wanted, present] = [all(input), all(live as typeof input)];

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
    const stated = options.indexOptions?.[name] ?? models.some((model) => findIndex(model, name)?.type);
    const text = (each: typeof index, kind: string, source: Definitions) =>
      keysText(each.KeySchema, source) + (stated ? `; ${kind}; projection ${projectionText(each.Projection)}` : '');
    const [to, from] = [text(index, type, input), found && text(found.index, found.type, live)];
    const add = () => table.addIndex(definition, index as GlobalSecondaryIndex);
    if (from === to) continue;
    if (type === 'local' || found?.type === 'local') {
      yield {
        description: `index ${name} should be [${to}] and is ${from ? `[${from}]` : 'missing'}. DynamoDB sets local indexes only when it creates a table. ${MOVE}`,
      };
    } else if (from) {
      yield {
        description: `drop index ${name} [${from}] and add it again as [${to}], since DynamoDB cannot edit an index`,
        drops: true,
        mend: () => table.update(dropIndex(name)).then(add),
      };
    } else {
      yield { description: `add index ${name} [${to}]`, mend: add };
    }
  }
}

/** Billing that the classes do not state is left as it is. */
function* billing({ table, definition: { input, options }, live }: Comparison): Generator<Difference> {
  if ((options.billingMode ?? options.readCapacityUnits ?? options.writeCapacityUnits) === undefined) return;
  const { BillingMode, ProvisionedThroughput } = input;
  const switches =
    (live.BillingModeSummary?.BillingMode ??
      (live.ProvisionedThroughput?.ReadCapacityUnits ? 'PROVISIONED' : 'PAY_PER_REQUEST')) !== BillingMode;
  if (!ProvisionedThroughput) {
    if (switches) yield { description: 'switch to on-demand billing', mend: () => table.update({ BillingMode }) };
    return;
  }
  const updates = (live.GlobalSecondaryIndexes ?? []).flatMap(({ IndexName, ProvisionedThroughput: present }) => {
    const wanted = input.GlobalSecondaryIndexes?.find((index) => index.IndexName === IndexName)?.ProvisionedThroughput;
    const differs = switches || (wanted && capacityText(wanted) !== capacityText(present));
    return differs ? [{ Update: { IndexName, ProvisionedThroughput: wanted ?? ProvisionedThroughput } }] : [];
  });
  if (switches) {
    const update = {
      BillingMode,
      ProvisionedThroughput,
      GlobalSecondaryIndexUpdates: updates.length ? updates : undefined,
    };
    yield {
      description: `switch to provisioned billing, with ${capacityText(ProvisionedThroughput)}`,
      mend: () => table.update(update),
    };
    return;
  }
  if (capacityText(ProvisionedThroughput) !== capacityText(live.ProvisionedThroughput)) {
    yield {
      description: `set capacity to ${capacityText(ProvisionedThroughput)}`,
      mend: () => table.update({ ProvisionedThroughput }),
    };
  }
  for (const each of updates) {
    const { IndexName, ProvisionedThroughput: capacity } = each.Update;
    yield {
      description: `set the capacity of index ${IndexName} to ${capacityText(capacity)}`,
      mend: () => table.update({ GlobalSecondaryIndexUpdates: [each] }),
    };
  }
}

function* stream({ table, definition: { input, options }, live }: Comparison): Generator<Difference> {
  const present = live.StreamSpecification?.StreamEnabled ? live.StreamSpecification.StreamViewType : 'NONE';
  const wanted = options.streamViewType ?? present;
  if (wanted === present) return;
  yield {
    description:
      present === 'NONE'
        ? `start a stream of ${wanted}`
        : `end the stream of ${present}${wanted === 'NONE' ? '' : `, and start a new one of ${wanted}`}`,
    drops: present !== 'NONE',
    async mend() {
      if (present !== 'NONE') await table.update({ StreamSpecification: { StreamEnabled: false } });
      if (wanted !== 'NONE') await table.update({ StreamSpecification: input.StreamSpecification });
    },
  };
}

function* timeToLive(
  { table, definition: { ttlAttribute: wanted } }: Comparison,
  present: string | undefined,
): Generator<Difference> {
  if (wanted === present) return;
  const set = (AttributeName: string | undefined, Enabled: boolean) => () =>
    table.send('UpdateTimeToLive', { TimeToLiveSpecification: { AttributeName, Enabled } });
  if (present) yield { description: `turn off TTL on ${present}`, drops: true, mend: set(present, false) };
  if (wanted && present)
    yield {
      description: `TTL should be on ${wanted}. DynamoDB takes one TTL change an hour, so apply again an hour after it is turned off.`,
    };
  else if (wanted) yield { description: `turn on TTL on ${wanted}`, mend: set(wanted, true) };
}

function* replicas({ definition, live }: Comparison): Generator<Difference> {
  // A table does not list the Region that it was asked in.
  const present = [live.TableArn?.split(':')[3], ...(live.Replicas ?? []).map(({ RegionName }) => RegionName)];
  const missing = definition.replicas.filter((region) => !present.includes(region));
  if (missing.length)
    yield {
      description: `it has no replica in ${missing.join(', ')}. Replicas are made by deploying the CloudFormation template.`,
    };
}

export async function differencesOf(comparison: Comparison): Promise<Difference[]> {
  const {
    table,
    definition: { input },
    live,
  } = comparison;
  const [to, from] = [keysText(input.KeySchema, input), keysText(live.KeySchema, live)];
  if (to !== from)
    return [{ description: `its keys should be [${to}] and are [${from}]. DynamoDB cannot change them. ${MOVE}` }];
  return [
    ...billing(comparison),
    ...indexes(comparison),
    ...stream(comparison),
    ...timeToLive(comparison, await table.ttlAttribute()),
    ...replicas(comparison),
  ];
}
