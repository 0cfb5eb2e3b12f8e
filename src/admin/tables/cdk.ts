import type {
  GlobalSecondaryIndex,
  KeySchemaElement,
  KeyType,
  OnDemandThroughput,
  ProvisionedThroughput,
  WarmThroughput,
} from '@aws-sdk/client-dynamodb';
import { checkArgument, checkChoice, checkOptionNames, quote, type OptionNames } from '../../errors';
import { claimModelFor, claimsTableName } from '../../features/unique/claims-table';
import type { Untyped } from '../../schema/attribute-options';
import { badSchema } from '../../schema/resolve-shape';
import { tableDefinition, type TableDefinition } from '../../tables/definition';
import { recoveryDays } from '../../tables/production-settings';
import type { Classes } from './apply';
import { checkDeclarable } from './declarable';
import { declaredTables } from './declared-tables';

// Where CDK has an enum, the props hold its value. No string type is assignable to an enum, so those are `Untyped`.

/** The options of `cdkProps`. */
export interface CdkOptions {
  /** As the mapper's option of the same name. */
  tableNamePrefix?: string | undefined;
  /** The Region of the stack. A class with `replicas` needs it, since `TableV2` takes only the other Regions. */
  region?: string | undefined;
  /** What the classes declare and you pass to `TableV2` yourself, since it takes these only as objects of CDK's own. */
  omit?: readonly ('billing' | 'encryption')[] | undefined;
}

/** Props for `TableV2` of `aws-cdk-lib/aws-dynamodb`. */
export interface CdkTableProps {
  tableName: string;
  partitionKey: { name: string; type: Untyped };
  sortKey?: CdkTableProps['partitionKey'];
  globalSecondaryIndexes?: {
    indexName: string;
    partitionKey?: CdkTableProps['partitionKey'];
    sortKey?: CdkTableProps['partitionKey'];
    partitionKeys?: CdkTableProps['partitionKey'][];
    sortKeys?: CdkTableProps['partitionKey'][];
    projectionType: Untyped;
    nonKeyAttributes?: string[];
    warmThroughput?: { readUnitsPerSecond?: number; writeUnitsPerSecond?: number };
    maxReadRequestUnits?: number;
    maxWriteRequestUnits?: number;
  }[];
  localSecondaryIndexes?: {
    indexName: string;
    sortKey: CdkTableProps['partitionKey'];
    projectionType: Untyped;
    nonKeyAttributes?: string[];
  }[];
  timeToLiveAttribute?: string;
  dynamoStream?: Untyped;
  deletionProtection?: boolean;
  pointInTimeRecoverySpecification?: { pointInTimeRecoveryEnabled: boolean; recoveryPeriodInDays?: number };
  warmThroughput?: { readUnitsPerSecond?: number; writeUnitsPerSecond?: number };
  tableClass?: Untyped;
  tags?: { key: string; value: string }[];
  replicas?: { region: string; tags?: { key: string; value: string }[] }[];
}

const OPTIONS: OptionNames<CdkOptions> = { tableNamePrefix: true, region: true, omit: true };

const capacityCode = ({ ReadCapacityUnits: reads, WriteCapacityUnits: writes }: ProvisionedThroughput) =>
  `{ readCapacity: Capacity.fixed(${reads}), writeCapacity: Capacity.autoscaled({ minCapacity: ${writes}, maxCapacity: ${writes} }) }`;

const warmProps = (warm: WarmThroughput | undefined) =>
  warm && { readUnitsPerSecond: warm.ReadUnitsPerSecond, writeUnitsPerSecond: warm.WriteUnitsPerSecond };

const capProps = (caps: OnDemandThroughput = {}) => ({
  maxReadRequestUnits: caps.MaxReadRequestUnits,
  maxWriteRequestUnits: caps.MaxWriteRequestUnits,
});

function capsCode(caps: OnDemandThroughput): string {
  const stated = Object.entries(capProps(caps)).filter(([, units]) => units);
  return `{ ${stated.map((each) => each.join(': ')).join(', ')} }`;
}

/** Left out, these would give a table that is billed on demand with no cap, under a key that AWS owns. */
function checkExpressible({ input }: TableDefinition, omit: readonly string[]): void {
  const { ProvisionedThroughput: capacity, SSESpecification: encryption, GlobalSecondaryIndexes = [] } = input;
  if (input.VectorIndexes)
    badSchema(
      `Table ${input.TableName}`,
      `TableV2 has no props for a vector index, such as ${input.VectorIndexes[0]!.IndexName}. Include the template of cloudFormation with CfnInclude instead.`,
    );
  const needs = new Map<string, string>();
  if (capacity) {
    const ofIndexes = GlobalSecondaryIndexes.map(
      ({ IndexName, ProvisionedThroughput }) => [IndexName, capacityCode(ProvisionedThroughput!)] as const,
    )
      .filter(([, code]) => code !== capacityCode(capacity))
      .map(([name, code]) => `, with ${code} on index ${name}`);
    needs.set('billing', `Billing.provisioned(${capacityCode(capacity)})${ofIndexes.join('')}`);
  }
  if (input.OnDemandThroughput) {
    const inherited = GlobalSecondaryIndexes.length ? ', which also caps each index that has no cap of its own' : '';
    needs.set('billing', `Billing.onDemand(${capsCode(input.OnDemandThroughput)})${inherited}`);
  }
  if (encryption) {
    const key = encryption.KMSMasterKeyId;
    needs.set('encryption', `TableEncryptionV2.${key ? `customerManagedKey(key), for ${key}` : 'awsManagedKey()'}`);
  }
  const missing = [...needs].filter(([name]) => !omit.includes(name));
  if (!missing.length) return;
  const names = [...needs.keys()];
  badSchema(
    `Table ${input.TableName}`,
    `plain props cannot express its ${missing.map(([name]) => name).join(' and ')}. ` +
      `Give cdkProps { omit: ['${names.join("', '")}'] }, and give TableV2 ${missing.map((each) => each.join(': ')).join('; ')}.`,
  );
}

function otherRegions({ input, replicas }: TableDefinition, region: string | undefined): string[] {
  if (replicas.length && !replicas.includes(region ?? ''))
    badSchema(
      `Table ${input.TableName}`,
      `its replicas are in ${replicas.join(', ')}. Give cdkProps the one that the stack is in, as { region }${region ? `, not ${quote(region)}` : ''}.`,
    );
  return replicas.filter((each) => each !== region);
}

function propsOf(definition: TableDefinition, { region, omit = [] }: CdkOptions): CdkTableProps {
  checkExpressible(checkDeclarable(definition), omit);
  const { input, options, replicas } = definition;
  const keys = (schema: KeySchemaElement[] = [], role: KeyType) =>
    schema
      .filter((key) => key.KeyType === role)
      .map(({ AttributeName: name }) => ({
        name,
        type: input.AttributeDefinitions!.find(({ AttributeName }) => AttributeName === name)!.AttributeType,
      }));
  // Only recent releases of CDK know the plural, so it is kept for keys of several attributes.
  const keyProp = (name: string, attributes: object[]) =>
    attributes.length > 1 ? { [`${name}s`]: attributes } : { [name]: attributes[0] };
  const indexProps = ({ IndexName, KeySchema, Projection }: GlobalSecondaryIndex) => ({
    indexName: IndexName,
    ...keyProp('sortKey', keys(KeySchema, 'RANGE')),
    projectionType: Projection!.ProjectionType,
    nonKeyAttributes: Projection!.NonKeyAttributes,
  });
  const tags = input.Tags?.map(({ Key, Value }) => ({ key: Key, value: Value }));
  const regions = otherRegions(definition, region);
  const { pointInTimeRecovery } = options;
  const props = {
    tableName: input.TableName,
    partitionKey: keys(input.KeySchema, 'HASH')[0],
    sortKey: keys(input.KeySchema, 'RANGE')[0],
    globalSecondaryIndexes: input.GlobalSecondaryIndexes?.map((index) => ({
      ...indexProps(index),
      ...keyProp('partitionKey', keys(index.KeySchema, 'HASH')),
      ...capProps(index.OnDemandThroughput),
      warmThroughput: warmProps(index.WarmThroughput),
    })),
    localSecondaryIndexes: input.LocalSecondaryIndexes?.map(indexProps),
    timeToLiveAttribute: definition.ttlAttribute,
    dynamoStream: input.StreamSpecification?.StreamViewType ?? (replicas.length ? 'NEW_AND_OLD_IMAGES' : undefined),
    deletionProtection: options.deletionProtection,
    pointInTimeRecoverySpecification:
      pointInTimeRecovery === undefined
        ? undefined
        : { pointInTimeRecoveryEnabled: !!pointInTimeRecovery, recoveryPeriodInDays: recoveryDays(options) },
    warmThroughput: warmProps(input.WarmThroughput),
    tableClass: options.tableClass,
    tags,
    // A replica inherits the other settings from the table, but not its tags.
    replicas: regions.length ? regions.map((each) => ({ region: each, tags })) : undefined,
  };
  // An undefined prop would undo a default that is spread before it.
  return JSON.parse(JSON.stringify(props)) as CdkTableProps;
}

/**
 * The tables of the classes as props for CDK's `TableV2`, by table name, claims tables included. It sends no request.
 *
 * @example
 * ```ts
 * for (const [name, props] of Object.entries(cdkProps([Order, Customer]))) new TableV2(stack, name, props);
 * ```
 */
export function cdkProps(types: Classes, options: CdkOptions = {}): Record<string, CdkTableProps> {
  checkOptionNames('cdkProps', options, OPTIONS);
  const { omit = [] } = options;
  checkArgument(Array.isArray(omit), omit, "omit must be a list, such as ['billing']");
  for (const name of omit) checkChoice('omit', name, ['billing', 'encryption']);
  const definitions = [...declaredTables(types, options.tableNamePrefix)].flatMap(([name, models]) => {
    const claim = claimModelFor(models);
    return [tableDefinition(name, models), ...(claim ? [tableDefinition(claimsTableName(name), [claim])] : [])];
  });
  return Object.fromEntries(definitions.map((each) => [each.input.TableName, propsOf(each, options)]));
}
