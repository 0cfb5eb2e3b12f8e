/** Why DynamoDB throttled a request. */
export interface ThrottlingReason {
  /** DynamoDB's name for it, such as `'IndexWriteKeyRangeThroughputExceeded'`. */
  reason: string;
  /** The ARN of the table or index that ran out. */
  resource: string;
  table: string;
  index: string | undefined;
}

const LIMITS = {
  ProvisionedThroughputExceeded: 'its provisioned capacity',
  MaxOnDemandThroughputExceeded: 'its maxThroughput',
  AccountLimitExceeded: "the account's quota",
  KeyRangeThroughputExceeded: 'the limit of one partition, so a key is hot or the table is not warm enough',
};

type Listed = Partial<ThrottlingReason>[] | undefined;

/** The SDK's errors spell the property in two ways. */
export function throttlingReasonsOf(error: unknown): ThrottlingReason[] {
  const { ThrottlingReasons, throttlingReasons } = Object(error) as Record<string, Listed>;
  return (ThrottlingReasons ?? throttlingReasons ?? []).map(({ reason = '', resource = '' }) => {
    const [, table = resource, index] = /:table\/([^/]+)(?:\/index\/(.+))?/.exec(resource) ?? [];
    return { reason, resource, table, index };
  });
}

function sentenceOf({ reason, table, index }: ThrottlingReason): string {
  const limit = Object.entries(LIMITS).find(([name]) => reason.endsWith(name))?.[1] ?? reason;
  const requests = reason.includes('Read') ? 'Reads of' : 'Writes to';
  return `${requests} ${index ? `index ${index} of ` : ''}table ${table} are over ${limit}.`;
}

/** Has a throttling error start by saying what ran out, and list that under one name. */
export function explainThrottling(error: unknown): void {
  const throttlingReasons = throttlingReasonsOf(error);
  if (!throttlingReasons.length) return;
  const message = `${throttlingReasons.map(sentenceOf).join(' ')} ${(error as Error).message}`;
  Object.assign(error as Error, { message, throttlingReasons });
}
