import type { OptionNames } from '../errors';

import type {
  CreateTableOptions,
  IndexOptions,
  KeyTemplate,
  SecondaryIndexOptions,
  TableOptions,
  Throughput,
  ThroughputSettings,
  VectorIndexOptions,
} from './table-options';
import { checkDeclared, DERIVED } from './unused-options';

// The options inside a class's keys, indexes and settings. One that has no effect is refused.

const INDEX: OptionNames<IndexOptions> = {
  name: true,
  type: true,
  hashKey: true,
  rangeKey: true,
  projection: true,
  when: true,
  warmThroughput: true,
  maxThroughput: true,
};
const VECTOR_INDEX: OptionNames<VectorIndexOptions> = {
  name: true,
  vector: true,
  distance: true,
  hashKey: true,
  filters: true,
  projection: true,
};
const TEMPLATE: OptionNames<KeyTemplate> = {
  name: true,
  template: true,
  casing: true,
  escape: true,
  encodeNumbers: true,
  dateFormat: true,
};

const CAPACITY = {
  readCapacityUnits: true,
  writeCapacityUnits: true,
  warmThroughput: true,
  maxThroughput: true,
} as const;
const THROUGHPUT: OptionNames<Throughput> = { read: true, write: true };
export const CREATE_TABLE: OptionNames<CreateTableOptions> = {
  ...CAPACITY,
  billingMode: true,
  streamViewType: true,
  sseSpecification: true,
  indexOptions: true,
  deletionProtection: true,
  pointInTimeRecovery: true,
  tags: true,
  tableClass: true,
};
const SETTINGS: OptionNames<Required<TableOptions>['settings']> = { ...CREATE_TABLE, replicas: true };
const ENCRYPTION: OptionNames<Required<CreateTableOptions>['sseSpecification']> = {
  sseType: true,
  kmsMasterKeyId: true,
};
const INDEX_SETTINGS: OptionNames<SecondaryIndexOptions> = { ...CAPACITY, type: true, projection: true };

function checkThroughput(where: string, own: ThroughputSettings | undefined, check: typeof checkDeclared): void {
  check(`${where}, warmThroughput`, own?.warmThroughput, THROUGHPUT);
  check(`${where}, maxThroughput`, own?.maxThroughput, THROUGHPUT);
}

/** Looks inside the options that `createTable` and a class's `settings` share. */
export function checkSettings(settings: CreateTableOptions, where: string, check: typeof checkDeclared): void {
  check(`${where}, sseSpecification`, settings.sseSpecification, ENCRYPTION);
  check(`${where}, pointInTimeRecovery`, settings.pointInTimeRecovery, { days: true });
  checkThroughput(where, settings, check);
  for (const [name, index] of Object.entries(settings.indexOptions ?? {})) {
    check(`${where}, indexOptions.${name}`, index, INDEX_SETTINGS);
    checkThroughput(`${where}, indexOptions.${name}`, index, check);
  }
}

function checkTemplateOptions({ hashKey, rangeKey }: IndexOptions, where: string): void {
  for (const key of [hashKey, rangeKey].flat())
    if (typeof key === 'object' && key) checkDeclared(`${where}, key ${key.name}`, key, TEMPLATE);
}

export function checkLayoutOptions(options: TableOptions, label: string): void {
  checkTemplateOptions(options, label);
  checkDeclared(`${label}, settings`, options.settings, SETTINGS);
  checkSettings(options.settings ?? {}, `${label}, settings`, checkDeclared);
  for (const [name, index] of Object.entries(options.vectorIndexes ?? {}))
    checkDeclared(`${label}, vector index ${name}`, index, VECTOR_INDEX);
  for (const [name, index] of Object.entries(options.indexes ?? {})) {
    if (!index) continue;
    const where = `${label}, index ${name}`;
    checkDeclared(where, index, INDEX);
    checkDeclared(`${where}, when`, index.when, DERIVED);
    checkThroughput(where, index, checkDeclared);
    checkTemplateOptions(index, where);
  }
}
