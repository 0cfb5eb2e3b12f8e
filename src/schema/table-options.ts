import type { StandardSchema, Untyped } from './attribute-options';

/** A key attribute built from properties, such as `{ name: 'sk', template: 'room#{floorId}#{id}' }`. */
export interface KeyTemplate {
  /** The stored attribute. */
  name: string;
  template: string;
  /** Folds the whole key to one case. */
  casing?: 'lower' | 'upper' | undefined;
  /** `false` writes values as they are, and refuses one that holds the separator after it. */
  escape?: boolean | undefined;
  /** `false` writes numbers and dates as they are stored, so they no longer sort by value. */
  encodeNumbers?: boolean | undefined;
  /** How a date is spelt, in UTC: the default, `'YYYY-MM-DDTHH:mm:ss.SSSZ'`, or a start of it, with or without the `Z`. */
  dateFormat?: 'YYYY-MM-DD' | `YYYY-MM-DD${'T' | ' '}HH:mm${'' | ':ss' | ':ss.SSS'}${'' | 'Z'}` | undefined;
}

/** A key: a property name, a list of them (global indexes only), or a template. */
export type KeyDeclaration = string | readonly string[] | KeyTemplate;

/** The attributes that an index holds besides its keys. */
export type SecondaryIndexProjection = 'all' | 'keys' | readonly string[];

/** A secondary index, as `@table` declares it. */
export interface IndexOptions<T = Untyped> extends ThroughputSettings {
  /** The index's name in DynamoDB. The default is its name in `indexes`. */
  name?: string | undefined;
  type?: 'global' | 'local' | undefined;
  /** A local index may leave this out: it has the table's. */
  hashKey?: KeyDeclaration | undefined;
  rangeKey?: KeyDeclaration | undefined;
  projection?: SecondaryIndexProjection | undefined;
  /** Leaves items out of the index. Naming the inputs in `from` spares other patches a read. */
  when?:
    | ((item: T) => unknown)
    | {
        /** The properties that it depends on. */
        from: readonly (keyof T & string)[];
        /** Whether an item belongs in the index. */
        value: (item: T) => unknown;
      }
    | undefined;
}

/** A vector index, as `@table` declares it. */
export interface VectorIndexOptions {
  /** The index's name in DynamoDB. The default is its name in `vectorIndexes`. */
  name?: string | undefined;
  /** A property of the type `Vector`. */
  vector: string;
  distance: 'cosine' | 'euclidean' | 'dotProduct';
  /** A property that partitions the index. Every search must give its value. */
  hashKey?: string | undefined;
  /** The properties that a search may filter on. */
  filters?: readonly string[] | undefined;
  projection?: SecondaryIndexProjection | undefined;
}

/** Read and write capacity of a provisioned table or index. */
export interface ProvisionedThroughput {
  readCapacityUnits: number;
  writeCapacityUnits: number;
}

/** Request units a second. A figure that is left out stays as the table has it. */
export interface Throughput {
  read?: number | undefined;
  write?: number | undefined;
}

/** What a table, and each of its global indexes, can state for itself. An index takes neither from its table. */
export interface ThroughputSettings {
  /** The least traffic that it must be ready for at once. AWS charges for raising this, and it never falls. */
  warmThroughput?: Throughput | undefined;
  /** With on-demand billing, requests beyond this are throttled. `Infinity` lifts a cap. */
  maxThroughput?: Throughput | undefined;
}

/** What a table's stream carries. */
export type StreamViewType = 'NEW_IMAGE' | 'OLD_IMAGE' | 'NEW_AND_OLD_IMAGES' | 'KEYS_ONLY' | 'NONE';

/** How an index is created, where that differs from its declaration. */
export interface SecondaryIndexOptions extends Partial<ProvisionedThroughput>, ThroughputSettings {
  type?: 'global' | 'local' | undefined;
  projection?: SecondaryIndexProjection | undefined;
}

/** How a table is created. With no capacity units it is billed on demand. */
export interface CreateTableOptions extends Partial<ProvisionedThroughput>, ThroughputSettings {
  billingMode?: 'PROVISIONED' | 'PAY_PER_REQUEST' | undefined;
  streamViewType?: StreamViewType | undefined;
  sseSpecification?: { sseType?: 'AES256' | 'KMS' | undefined; kmsMasterKeyId?: string | undefined } | undefined;
  indexOptions?: Record<string, SecondaryIndexOptions> | undefined;
  /** DynamoDB refuses to delete the table while this is on. */
  deletionProtection?: boolean | undefined;
  /** Keeps continuous backups, from which the table can be restored as it was up to `days` ago: 1 to 35, at first 35. */
  pointInTimeRecovery?: boolean | { days: number } | undefined;
  /** All the tags of the table, such as `{ team: 'shop' }`. */
  tags?: Readonly<Record<string, string>> | undefined;
  tableClass?: 'STANDARD' | 'STANDARD_INFREQUENT_ACCESS' | undefined;
}

/** Takes an item as plain data under its stored names, and gives it in the next shape. */
export type Upgrade = (item: Record<string, Untyped>) => object;

type DataOf<T> = unknown extends T
  ? Untyped
  : { [P in keyof T as T[P] extends (...args: never) => unknown ? never : P]: T[P] };

/** The options of `@table`. One object can be spread into every class of a table. */
export interface TableOptions<T = Untyped> {
  /** Tells this class's items from others in the same table. */
  entity?: string | undefined;
  /** Earlier spellings of `entity`. `null` takes the items that have no entity, and whose keys fit. */
  entityAliases?: readonly (string | null)[] | undefined;
  /** Where `entity` is stored. The default is `'_entity'`; `false` stores nothing. */
  entityAttribute?: string | false | undefined;
  hashKey?: KeyDeclaration | undefined;
  rangeKey?: KeyDeclaration | undefined;
  indexes?: Record<string, IndexOptions<T>> | undefined;
  /** The indexes that `search` reads. */
  vectorIndexes?: Record<string, VectorIndexOptions> | undefined;
  /** Lists of properties whose values, taken together, no two items of the class may share. */
  unique?: readonly (readonly string[])[] | undefined;
  /** Derives attribute names from property names, in embedded classes too. */
  naming?: 'snake_case' | 'PascalCase' | ((property: string) => string) | undefined;
  /** Bring older items to the class's shape, in order. Only ever add to the end: `_schema` counts those that an item has had. */
  upgrades?: readonly Upgrade[] | undefined;
  /** Makes an instance from its values, for a class whose constructor takes arguments, or that is frozen. */
  construct?: ((values: DataOf<T>) => object) | undefined;
  /** Validates the whole instance. */
  schema?: StandardSchema | undefined;
  /** Defaults for `createTable` and the `tables` commands. `replicas` lists the Regions of a global table. */
  settings?: (CreateTableOptions & { replicas?: readonly string[] | undefined }) | undefined;
}
