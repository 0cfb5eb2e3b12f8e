import type { GlobalSecondaryIndex, TableDescription, UpdateTableInput } from '@aws-sdk/client-dynamodb';
import type { TableDefinition } from './definition';
import { warmthBeyondInitial } from './throughput';

export type Update = Omit<UpdateTableInput, 'TableName'>;

export const isOnDemand = ({ BillingModeSummary, ProvisionedThroughput }: TableDescription): boolean =>
  BillingModeSummary?.BillingMode
    ? BillingModeSummary.BillingMode === 'PAY_PER_REQUEST'
    : !ProvisionedThroughput?.ReadCapacityUnits;

/** The request that adds an index, with those of its settings that fit the billing that the table has by then. */
export function indexCreation(
  { input }: TableDefinition,
  index: GlobalSecondaryIndex,
  table: TableDescription,
): Update {
  const { ProvisionedThroughput, OnDemandThroughput, WarmThroughput, ...shape } = index;
  const { ReadCapacityUnits, WriteCapacityUnits } = ProvisionedThroughput ?? table.ProvisionedThroughput ?? {};
  const billing = isOnDemand(table)
    ? { OnDemandThroughput }
    : { ProvisionedThroughput: { ReadCapacityUnits, WriteCapacityUnits } };
  const warmth = warmthBeyondInitial(billing, ({ warm }) => WarmThroughput?.[warm]);
  return {
    AttributeDefinitions: input.AttributeDefinitions!.filter(({ AttributeName }) =>
      index.KeySchema!.some((key) => key.AttributeName === AttributeName),
    ),
    GlobalSecondaryIndexUpdates: [{ Create: { ...shape, ...billing, WarmThroughput: warmth } }],
  };
}
