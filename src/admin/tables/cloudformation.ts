import { createHash } from 'node:crypto';
import type { OnDemandThroughput, ProvisionedThroughput } from '@aws-sdk/client-dynamodb';
import { contextOf } from '../../mapper/context';
import type { DataMapper } from '../../mapper/data-mapper';
import { tablesOf } from '../../mapper/tables';
import { badSchema } from '../../schema/resolve-shape';
import { tableDefinition, type TableDefinition } from '../../tables/definition';
import { recoveryDays } from '../../tables/production-settings';
import type { Classes } from './apply';
import { checkDeclarable } from './declarable';
import { TO_GLOBAL_TABLE } from './settings';

function sharedProperties({ input: { SSESpecification, ...input }, ttlAttribute, options }: TableDefinition) {
  const { pointInTimeRecovery } = options;
  return {
    ...input,
    StreamSpecification: input.StreamSpecification && { StreamViewType: input.StreamSpecification.StreamViewType },
    SSESpecification: SSESpecification && {
      SSEEnabled: true,
      SSEType: 'KMS',
      KMSMasterKeyId: SSESpecification.KMSMasterKeyId,
    },
    TimeToLiveSpecification: ttlAttribute && { AttributeName: ttlAttribute, Enabled: true },
    PointInTimeRecoverySpecification:
      pointInTimeRecovery === undefined
        ? undefined
        : { PointInTimeRecoveryEnabled: !!pointInTimeRecovery, RecoveryPeriodInDays: recoveryDays(options) },
  };
}

// A global table has no fixed write capacity, only a range to scale in.
const writes = (capacity: ProvisionedThroughput | undefined) =>
  capacity && {
    WriteCapacityAutoScalingSettings: {
      MinCapacity: capacity.WriteCapacityUnits,
      MaxCapacity: capacity.WriteCapacityUnits,
      TargetTrackingScalingPolicyConfiguration: { TargetValue: 70 },
    },
  };
const reads = (capacity: ProvisionedThroughput | undefined) =>
  capacity && { ReadCapacityUnits: capacity.ReadCapacityUnits };

// Writes reach every replica, so their cap is the table's. That of reads is each replica's own.
const writeCap = ({ MaxWriteRequestUnits }: OnDemandThroughput = {}) =>
  MaxWriteRequestUnits && { MaxWriteRequestUnits };
const readCap = ({ MaxReadRequestUnits }: OnDemandThroughput = {}) => MaxReadRequestUnits && { MaxReadRequestUnits };

/** A KMS key belongs to one Region. An alias name, or the id of a multi-Region key, can stand for one in each. */
function checkKeyOfReplicas({ input, replicas }: TableDefinition): void {
  const key = input.SSESpecification?.KMSMasterKeyId;
  if (!key || /^(alias\/|mrk-)/.test(key)) return;
  const home = key.startsWith('arn:') ? key.split(':')[3] : replicas[0];
  if (replicas.some((region) => region !== home)) {
    badSchema(
      `Table ${input.TableName}`,
      `KMS key ${key} belongs to one Region, and its replicas are in ${replicas.join(', ')}. Name an alias that each Region has, such as alias/orders, or the id of a multi-Region key.`,
    );
  }
}

function globalProperties(definition: TableDefinition) {
  checkKeyOfReplicas(definition);
  const {
    ProvisionedThroughput: capacity,
    OnDemandThroughput: caps,
    GlobalSecondaryIndexes: indexes,
    SSESpecification: encryption,
    DeletionProtectionEnabled,
    PointInTimeRecoverySpecification,
    TableClass,
    Tags,
    ...shared
  } = sharedProperties(definition);
  const indexReads = indexes
    ?.filter(({ ProvisionedThroughput, OnDemandThroughput }) => ProvisionedThroughput ?? readCap(OnDemandThroughput))
    .map(({ IndexName, ProvisionedThroughput, OnDemandThroughput }) => ({
      IndexName,
      ReadProvisionedThroughputSettings: reads(ProvisionedThroughput),
      ReadOnDemandThroughputSettings: readCap(OnDemandThroughput),
    }));
  return {
    ...shared,
    // Replication reads a stream, so there has to be one.
    StreamSpecification: shared.StreamSpecification ?? { StreamViewType: 'NEW_AND_OLD_IMAGES' },
    SSESpecification: encryption && { ...encryption, KMSMasterKeyId: undefined },
    WriteProvisionedThroughputSettings: writes(capacity),
    WriteOnDemandThroughputSettings: writeCap(caps),
    GlobalSecondaryIndexes: indexes?.map(({ ProvisionedThroughput, OnDemandThroughput, ...index }) => ({
      ...index,
      WriteProvisionedThroughputSettings: writes(ProvisionedThroughput),
      WriteOnDemandThroughputSettings: writeCap(OnDemandThroughput),
    })),
    Replicas: definition.replicas.map((Region) => ({
      Region,
      DeletionProtectionEnabled,
      PointInTimeRecoverySpecification,
      TableClass,
      Tags,
      ReadProvisionedThroughputSettings: reads(capacity),
      ReadOnDemandThroughputSettings: readCap(caps),
      GlobalSecondaryIndexes: indexReads?.length ? indexReads : undefined,
      SSESpecification: encryption?.KMSMasterKeyId && { KMSMasterKeyId: encryption.KMSMasterKeyId },
    })),
  };
}

/** A logical id takes only letters and digits. It must not depend on the other tables, since a new id means a new table. */
function logicalId(name: string): string {
  const words = name.replace(/(?:^|[^a-z\d]+)([a-z\d]?)/gi, (_, first: string) => first.toUpperCase());
  return `${words.slice(0, 200)}Table${createHash('sha256').update(name).digest('hex').slice(0, 6).toUpperCase()}`;
}

/** The tables of the classes as a CloudFormation template. One with `replicas` is a global table. It sends no request. */
export async function cloudFormation(mapper: DataMapper, types: Classes): Promise<Record<string, unknown>> {
  const resources = [...(await tablesOf(contextOf(mapper), types, undefined))].map(([name, models]) => {
    const definition = checkDeclarable(tableDefinition(name, models));
    const isGlobal = definition.replicas.length > 0;
    return [
      logicalId(name),
      {
        Type: `AWS::DynamoDB::${isGlobal ? 'GlobalTable' : 'Table'}`,
        DeletionPolicy: 'Retain',
        UpdateReplacePolicy: 'Retain',
        Metadata: isGlobal ? { Warning: TO_GLOBAL_TABLE } : undefined,
        Properties: isGlobal ? globalProperties(definition) : sharedProperties(definition),
      },
    ];
  });
  return JSON.parse(
    JSON.stringify({ AWSTemplateFormatVersion: '2010-09-09', Resources: Object.fromEntries(resources) }),
  ) as Record<string, unknown>;
}
