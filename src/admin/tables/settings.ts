import type { TableDescription, TimeToLiveDescription } from '@aws-sdk/client-dynamodb';
import type { Comparison, Difference } from './comparison';

/** Changing a resource's type in a template may delete its table. */
export const TO_GLOBAL_TABLE =
  'If a stack holds the table as an AWS::DynamoDB::Table, do not deploy the new template over it, which may delete the table. ' +
  'First deploy DeletionPolicy: Retain, then remove the table from the stack, add the replicas in the DynamoDB console, ' +
  'and import the table into the stack as an AWS::DynamoDB::GlobalTable.';

export function* stream({ table, definition: { input, options }, live }: Comparison): Generator<Difference> {
  const present = live.StreamSpecification?.StreamEnabled ? live.StreamSpecification.StreamViewType : 'NONE';
  const wanted = options.streamViewType ?? present;
  if (wanted === present) return;
  if (live.Replicas?.length && present !== 'NONE') {
    yield {
      description: `its stream should be ${wanted} and is ${present}. DynamoDB cannot end the stream of a table with replicas. Declare ${present}.`,
    };
    return;
  }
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

export function* timeToLive(
  { table, definition: { ttlAttribute: wanted } }: Comparison,
  { TimeToLiveStatus: status = 'DISABLED', AttributeName }: TimeToLiveDescription,
): Generator<Difference> {
  const present = status.startsWith('ENABL') ? AttributeName : undefined;
  if (wanted === present) return;
  const set = (name: string | undefined, Enabled: boolean) => () =>
    table.send('UpdateTimeToLive', { TimeToLiveSpecification: { AttributeName: name, Enabled } });
  if (present) yield { description: `turn off TTL on ${present}`, drops: true, mend: set(present, false) };
  if (wanted && present)
    yield {
      description: `TTL should be on ${wanted}. DynamoDB takes one TTL change an hour, so apply again an hour after it is turned off.`,
    };
  else if (wanted) yield { description: `turn on TTL on ${wanted}`, mend: set(wanted, true) };
}

/** Only KMS could tell which key an alias stands for, so any key passes for one, as it does where none is named. */
const mayBeKey = (wanted: string | undefined, arn: string) =>
  !wanted || /(^|:)alias\//.test(wanted) || arn === wanted || arn.endsWith(`/${wanted}`);

/** Nothing for a key that AWS owns. */
function keyOf({ SSEDescription: { Status = 'DISABLED', KMSMasterKeyArn = '' } = {} }: TableDescription) {
  return Status.startsWith('DISABL') ? undefined : KMSMasterKeyArn;
}

/** Encryption that the classes do not state is left as it is. */
export function* encryption({ table, definition: { input, options }, live }: Comparison): Generator<Difference> {
  if (!options.sseSpecification) return;
  const { SSESpecification: wanted } = input;
  const fits = (key: string | undefined) =>
    wanted ? key !== undefined && mayBeKey(wanted.KMSMasterKeyId, key) : key === undefined;
  const present = keyOf(live);
  if (fits(present)) return;
  const key = wanted ? `KMS key ${wanted.KMSMasterKeyId ?? 'alias/aws/dynamodb'}` : 'a key that AWS owns';
  const description = `encrypt with ${key}${present ? `, in place of ${present}` : ''}`;
  if (live.Replicas?.length) {
    yield {
      description: `it should ${description}. Each replica needs a key of its own Region, so change them together, outside this command.`,
    };
    return;
  }
  yield {
    description,
    drops: present !== undefined,
    // The change may be under way already, and DynamoDB refuses one that changes nothing.
    mend: () =>
      table.update((now) => (fits(keyOf(now)) ? undefined : { SSESpecification: wanted ?? { Enabled: false } })),
  };
}

export function* replicas({ definition, live }: Comparison): Generator<Difference> {
  // A table does not list the Region that it was asked in.
  const present = [live.TableArn?.split(':')[3], ...(live.Replicas ?? []).map(({ RegionName }) => RegionName)];
  const missing = definition.replicas.filter((region) => !present.includes(region));
  if (missing.length)
    yield {
      description: `it has no replica in ${missing.join(', ')}. Replicas are made by deploying the CloudFormation template. ${TO_GLOBAL_TABLE}`,
    };
}
