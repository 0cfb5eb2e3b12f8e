import type { TableDescription } from '@aws-sdk/client-dynamodb';
import type { Model } from '../../schema/model';
import type { TableDefinition } from '../../tables/definition';
import type { Table } from '../../tables/table';

/** One way in which a live table differs from its classes, and how to mend it. */
export interface Difference {
  description: string;
  /** It takes something away: an index, a stream, a TTL setting, capacity, an encryption key, a protection, history or a tag. */
  drops?: boolean;
  /** Unset where DynamoDB cannot make the change in place. */
  mend?: () => Promise<unknown>;
  /** An earlier change without which this one cannot be made. */
  needs?: Difference | undefined;
}

export interface Comparison {
  table: Table;
  models: Model[];
  definition: TableDefinition;
  live: TableDescription;
  /** The switch to on-demand billing, where one is planned. */
  toOnDemand?: Difference | undefined;
}
