import { errorName } from '../../connection/fate';
import { InvalidValueError } from '../../errors';
import { Tempo } from '../../mapper/batches/tempo';
import type { Context } from '../../mapper/context';
import { fromWire, type Item } from '../../marshaller/item';
import { valueSize } from '../../marshaller/item-size';
import type { ThroughputSettings } from '../../schema/table-options';
import type { ProductionSettings } from '../../tables/production-settings';
import { Table } from '../../tables/table';
import { keySpacesOf, type KeySpace } from '../tables/table-layout';
import { liveVectorIndex, type LiveVectorIndex } from './live-vector-index';
import { indexThroughputOf, recoverySetting, throughputOf } from './read-settings';

const SEGMENTS = 16;
const MAX_MEGABYTES = 32;

/** What a table says of itself, and a sample of its items. */
export interface SampledTable extends KeySpace {
  indexes: KeySpace[];
  vectorIndexes: LiveVectorIndex[];
  settings: ProductionSettings;
  indexThroughput: Map<string | undefined, ThroughputSettings | undefined>;
  /** The stored type of every key attribute. */
  keyTypes: Map<string, 'S' | 'N' | 'B'>;
  ttl: string | undefined;
  items: Item[];
  /** The sample is the whole table. */
  isWhole: boolean;
  /** What could not be learnt. */
  warnings: string[];
}

export interface SampleOptions {
  /** The most items to read. */
  sample: number;
  abortSignal?: AbortSignal | undefined;
  onProgress?: ((items: number) => void) | undefined;
}

export const keyNamesOf = ({ hash, range }: KeySpace): string[] => [...hash, ...range];

const isDenied = (error: unknown) => errorName(error) === 'AccessDeniedException';

/** Reads from the start of each segment. The share of one that ends early goes to the others. */
async function scanSample(table: Table, sampled: SampledTable, options: SampleOptions): Promise<void> {
  const { sample, abortSignal, onProgress } = options;
  const { items } = sampled;
  const tempo = new Tempo();
  const TotalSegments = Math.min(SEGMENTS, sample);
  const open = Array.from({ length: TotalSegments }, (_, Segment) => ({
    Segment,
    start: undefined as Item | undefined,
  }));
  let bytes = 0;
  for (let left = 0; open.length && items.length < sample; left--) {
    if (!left) left = open.length;
    if (bytes > MAX_MEGABYTES * 2 ** 20) {
      sampled.warnings.push(`The sample ends at ${items.length} items, which take more than ${MAX_MEGABYTES} MB.`);
      return;
    }
    const { Segment, start } = open.shift()!;
    const Limit = Math.ceil((sample - items.length) / left);
    const { Items = [], LastEvaluatedKey } = await tempo.run(
      () => table.send('Scan', { Segment, TotalSegments, Limit, ExclusiveStartKey: start }),
      abortSignal,
    );
    for (const item of Items) {
      items.push(fromWire(item));
      bytes += valueSize({ M: item });
    }
    if (LastEvaluatedKey) open.push({ Segment, start: LastEvaluatedKey });
    onProgress?.(items.length);
  }
  sampled.isWhole = !open.length;
}

/** Only the description is essential. What else is denied becomes a warning. */
export async function readTable(context: Context, name: string, options: SampleOptions): Promise<SampledTable> {
  const tableNamed = (each: string) => new Table(context.connection, each, { abortSignal: options.abortSignal });
  const table = tableNamed(name);
  const description = await table.established();
  if (!description)
    throw new InvalidValueError(name, `There is no table ${name}. Check its name, the prefix and the Region.`);
  const { AttributeDefinitions = [] } = description;
  const [keys, ...indexes] = keySpacesOf(description);
  const sampled: SampledTable = {
    ...keys,
    indexes: indexes.sort((a, b) => (a.indexName! < b.indexName! ? -1 : 1)),
    vectorIndexes: (description.VectorIndexes ?? []).map(liveVectorIndex).sort((a, b) => (a.name < b.name ? -1 : 1)),
    settings: { ...throughputOf(description) },
    indexThroughput: indexThroughputOf(description),
    keyTypes: new Map(AttributeDefinitions.map((each) => [each.AttributeName!, each.AttributeType!])),
    ttl: undefined,
    items: [],
    isWhole: false,
    warnings: [],
  };
  const { items, warnings } = sampled;
  const ifDenied = (warning?: string) => (error: unknown) => {
    if (!isDenied(error)) throw error;
    if (warning) warnings.push(warning);
    return undefined;
  };

  const ttl = await table.ttl().catch(ifDenied('dynamodb:DescribeTimeToLive is denied, so no TTL is declared.'));
  if (ttl?.TimeToLiveStatus?.startsWith('ENABL')) sampled.ttl = ttl.AttributeName;

  sampled.settings.pointInTimeRecovery = await recoverySetting(table).catch(
    ifDenied('dynamodb:DescribeContinuousBackups is denied, so no recovery is declared.'),
  );

  await scanSample(table, sampled, options).catch(ifDenied('dynamodb:Scan is denied, so only the keys are known.'));
  if (sampled.isWhole && !items.length) warnings.push('The table is empty, so only the keys are known.');

  // A policy for one table denies this, and a table's name has at most 255 characters.
  const claims = `${name}_unique`;
  if (claims.length <= 255 && (await tableNamed(claims).describe().catch(ifDenied())))
    warnings.push(
      `${claims} holds claims of unique values, which do not tell their properties. Declare those as unique before you write.`,
    );
  return sampled;
}
