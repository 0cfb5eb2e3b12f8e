import type {
  ProvisionedThroughput,
  ProvisionedThroughputDescription,
  TableDescription,
  UpdateTableInput,
} from '@aws-sdk/client-dynamodb';
import { isOnDemand } from '../../tables/index-creation';
import { capOf, SIDES } from '../../tables/throughput';
import type { Comparison, Difference } from './comparison';

const capacityText = (capacity: ProvisionedThroughputDescription | undefined) =>
  `${capacity?.ReadCapacityUnits} read and ${capacity?.WriteCapacityUnits} write units`;

/** The capacity of the table, or of one index. */
interface Capacity {
  subject: string;
  wanted: ProvisionedThroughput;
  presentIn(table: TableDescription): ProvisionedThroughputDescription | undefined;
  inputFor(capacity: ProvisionedThroughput): Omit<UpdateTableInput, 'TableName'>;
}

/** Auto scaling changes the same figures, even while a change waits its turn, so more than is declared may be in use. */
function* capacityChanges(
  { table, live }: Comparison,
  { subject, wanted, presentIn, inputFor }: Capacity,
): Generator<Difference> {
  const raisedIn = (description: TableDescription) => ({
    ReadCapacityUnits: Math.max(wanted.ReadCapacityUnits!, presentIn(description)?.ReadCapacityUnits ?? 0),
    WriteCapacityUnits: Math.max(wanted.WriteCapacityUnits!, presentIn(description)?.WriteCapacityUnits ?? 0),
  });
  const setTo = (capacityIn: (now: TableDescription) => ProvisionedThroughput) => () =>
    table.update((now) =>
      capacityText(capacityIn(now)) === capacityText(presentIn(now)) ? undefined : inputFor(capacityIn(now)),
    );
  const raised = capacityText(raisedIn(live));
  if (raised !== capacityText(presentIn(live)))
    yield { description: `set ${subject} to ${raised}`, mend: setTo(raisedIn) };
  if (raised !== capacityText(wanted)) {
    yield {
      description: `lower ${subject} from ${raised} to ${capacityText(wanted)}, although auto scaling may have raised it`,
      drops: true,
      mend: setTo(() => wanted),
    };
  }
}

/** Billing that the classes do not state is left as it is. */
export function switchToOnDemand({ table, definition: { options }, live }: Comparison): Difference | undefined {
  if (options.billingMode !== 'PAY_PER_REQUEST' || isOnDemand(live)) return undefined;
  return {
    description: 'switch to on-demand billing',
    mend: () => table.update((now) => (isOnDemand(now) ? undefined : { BillingMode: 'PAY_PER_REQUEST' })),
  };
}

export function* provisioning(comparison: Comparison): Generator<Difference> {
  const { table, definition, live } = comparison;
  const { input } = definition;
  const { BillingMode, ProvisionedThroughput } = input;
  if (!ProvisionedThroughput) return;
  const indexes = live.GlobalSecondaryIndexes ?? [];
  const wantedFor = (name: string | undefined) =>
    input.GlobalSecondaryIndexes?.find(({ IndexName }) => IndexName === name)?.ProvisionedThroughput;
  if (isOnDemand(live)) {
    const vectors = live.VectorIndexes?.map(({ IndexName }) => IndexName).join(', ');
    if (vectors) {
      yield {
        description: `its billing should be provisioned, which DynamoDB refuses for a table with a vector index: ${vectors}. Keep on-demand billing, or drop that first.`,
      };
      return;
    }
    const isCapped = [live, ...indexes].some((part) => SIDES.some((side) => capOf(part, side) < Infinity));
    const updates = indexes.map(({ IndexName }) => ({
      Update: { IndexName, ProvisionedThroughput: wantedFor(IndexName) ?? ProvisionedThroughput },
    }));
    const update = {
      BillingMode,
      ProvisionedThroughput,
      GlobalSecondaryIndexUpdates: updates.length ? updates : undefined,
    };
    yield {
      description: `switch to provisioned billing, with ${capacityText(ProvisionedThroughput)}${isCapped ? ', which discards its on-demand caps' : ''}`,
      drops: isCapped,
      mend: () => table.update(update),
    };
    return;
  }
  yield* capacityChanges(comparison, {
    subject: 'capacity',
    wanted: ProvisionedThroughput,
    presentIn: (description) => description.ProvisionedThroughput,
    inputFor: (capacity) => ({ ProvisionedThroughput: capacity }),
  });
  for (const { IndexName } of indexes.filter(
    (index) => wantedFor(index.IndexName) && index.IndexStatus !== 'DELETING',
  )) {
    yield* capacityChanges(comparison, {
      subject: `the capacity of index ${IndexName}`,
      wanted: wantedFor(IndexName)!,
      presentIn: (description) =>
        description.GlobalSecondaryIndexes?.find((index) => index.IndexName === IndexName)?.ProvisionedThroughput,
      inputFor: (capacity) => ({
        GlobalSecondaryIndexUpdates: [{ Update: { IndexName, ProvisionedThroughput: capacity } }],
      }),
    });
  }
}
