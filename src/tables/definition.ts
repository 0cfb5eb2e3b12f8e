import type {
  AttributeDefinition,
  CreateTableInput,
  GlobalSecondaryIndex,
  KeySchemaElement,
} from '@aws-sdk/client-dynamodb';
import { checkArgument, checkChoice, checkCount, quote } from '../errors';
import { indexKeysOf, type Model } from '../schema/model';
import { projectedNames, type Index } from '../schema/resolve-keys';
import { badSchema } from '../schema/resolve-shape';
import { bareName } from '../schema/table-name';
import type { CreateTableOptions, ProvisionedThroughput, ThroughputSettings } from '../schema/table-options';
import { agreement, textOf } from './agreement';
import { checkClashes } from './clashes';
import { mergedSettings } from './merged-settings';
import { productionSettings } from './production-settings';
import { checkThroughput, THROUGHPUT_SETTINGS, throughputInput } from './throughput';
import { mergeVectorIndexes } from './vector-indexes';

/** A table as its classes declare it. */
export interface TableDefinition {
  input: CreateTableInput & { TableName: string };
  ttlAttribute: string | undefined;
  replicas: readonly string[];
  /** The options that were stated, by the call or by the classes. */
  options: CreateTableOptions;
  /** What is stated for each global index, by its name in DynamoDB. */
  indexThroughput: Map<string, ThroughputSettings>;
}

const keySchema = ({ hash, keys }: Index): KeySchemaElement[] =>
  keys.map((key) => ({ AttributeName: key.name, KeyType: hash.includes(key) ? 'HASH' : 'RANGE' }));

const keysText = ({ hash, range }: Index) =>
  `${hash.map(({ name }) => name).join('+')}${range.length ? `, ${range.map(({ name }) => name).join('+')}` : ''}`;

export function checkSameKeys(models: Model[], indexOf: (model: Model) => Index): void {
  const agree = agreement();
  for (const model of models) {
    const index = indexOf(model);
    agree(model, index.name ? `the keys of index ${index.name}` : "the table's keys", keysText(index));
    for (const { name, scalar } of index.keys) if (scalar) agree(model, `the type of key ${name}`, scalar);
  }
}

function throughput(where: string, { readCapacityUnits, writeCapacityUnits }: Partial<ProvisionedThroughput>) {
  if (readCapacityUnits === undefined || writeCapacityUnits === undefined)
    badSchema(where, 'provisioned billing needs readCapacityUnits and writeCapacityUnits.');
  checkCount('readCapacityUnits', readCapacityUnits);
  checkCount('writeCapacityUnits', writeCapacityUnits);
  return { ReadCapacityUnits: readCapacityUnits, WriteCapacityUnits: writeCapacityUnits };
}

interface MergedIndex extends Partial<ProvisionedThroughput>, ThroughputSettings {
  index: Index;
  type: 'global' | 'local';
  projection: 'all' | string[];
}

function mergeIndexes(models: Model[], { indexOptions = {} }: CreateTableOptions): MergedIndex[] {
  const agree = agreement();
  const merged = new Map<string, MergedIndex>();
  for (const model of models) {
    for (const [alias, index] of model.indexes) {
      const name = index.name!;
      const declared: ThroughputSettings = {};
      for (const setting of THROUGHPUT_SETTINGS) {
        const figures = model.options.indexes?.[alias]?.[setting];
        if (figures === undefined) continue;
        agree(model, `the ${setting} of index ${name}`, textOf(figures));
        declared[setting] = figures;
      }
      const given = { ...declared, ...(indexOptions[alias] ?? indexOptions[name]) };
      const type = given.type ?? index.type ?? 'global';
      const own = given.projection
        ? projectedNames(model.shape, model.entity, model.table, given.projection, false)
        : (index.projection ?? 'all');
      if (index.projection === 'all' && own !== 'all')
        badSchema(
          model.label,
          `declare the projection of ${alias} in @table, so that reads know that the index is narrow.`,
        );
      const earlier = merged.get(name)?.projection ?? [];
      agree(model, `the keys of index ${name}`, keysText(index));
      agree(model, `the type of index ${name}`, type);
      const fits =
        model.table.range.length &&
        index.range.length === 1 &&
        keysText({ ...index, range: [] }) === model.table.hash[0]!.name;
      if (type === 'local' && !fits)
        badSchema(
          model.label,
          `local index ${alias} needs the table's hash key, one range key, and a table with a range key.`,
        );
      checkThroughput(`${model.label}, index ${alias}: `, given);
      const misplaced = type === 'local' && THROUGHPUT_SETTINGS.find((setting) => given[setting]);
      if (misplaced)
        badSchema(model.label, `local index ${alias} shares the table's throughput. State ${misplaced} for the table.`);
      merged.set(name, {
        ...merged.get(name),
        ...given,
        index,
        type,
        projection: own === 'all' || earlier === 'all' ? 'all' : [...new Set([...earlier, ...own])],
      });
    }
  }
  return [...merged.values()];
}

export function tableDefinition(table: string, models: Model[], given: CreateTableOptions = {}): TableDefinition {
  const settings = mergedSettings(models);
  const options = {
    ...settings,
    ...given,
    ...productionSettings(models, given),
    indexOptions: { ...settings.indexOptions, ...given.indexOptions },
  };
  const { billingMode, streamViewType = 'NONE', sseSpecification: sse, deletionProtection, tableClass } = options;
  const tags = Object.entries(options.tags ?? {}).map(([Key, Value]) => ({ Key, Value }));
  checkChoice('billingMode', billingMode, ['PROVISIONED', 'PAY_PER_REQUEST']);
  checkChoice('streamViewType', streamViewType, ['NEW_IMAGE', 'OLD_IMAGE', 'NEW_AND_OLD_IMAGES', 'KEYS_ONLY', 'NONE']);
  const { replicas = [] } = settings;
  checkArgument(Array.isArray(replicas), replicas, 'replicas must be a list of Regions');
  checkSameKeys(models, (model) => model.table);
  const indexes = mergeIndexes(models, options);
  const provisioned = billingMode
    ? billingMode === 'PROVISIONED'
    : (options.readCapacityUnits ?? options.writeCapacityUnits) !== undefined;
  const vectorIndexes = mergeVectorIndexes(models, provisioned);
  const indexNames = [...indexes.map(({ index }) => index.name!), ...vectorIndexes.map((index) => index.IndexName!)];
  for (const name of [bareName(table), ...indexNames]) {
    if (!/^[\w.-]{3,255}$/.test(name))
      badSchema(
        models[0]!.label,
        `${quote(name)} is not a valid table or index name: 3 to 255 of A-Z, a-z, 0-9, _, . and -.`,
      );
  }

  const agree = agreement();
  const attributes = new Map<string, AttributeDefinition>();
  for (const model of models) {
    if (model.ttl) agree(model, 'the TTL attribute', model.ttl.name);
    for (const { name, scalar } of [...model.table.keys, ...indexKeysOf(model)]) {
      if (!scalar) badSchema(model.label, `the Custom key ${name} needs an attributeType: 'S', 'N' or 'B'.`);
      agree(model, `the type of key ${name}`, scalar);
      attributes.set(name, { AttributeName: name, AttributeType: scalar });
    }
  }

  checkClashes(models);

  const primary = models[0]!.table;
  const [global, local] = ['global', 'local'].map((wanted) =>
    indexes
      .filter(({ type }) => type === wanted)
      .map(({ index, projection, ...capacity }): GlobalSecondaryIndex => {
        const included =
          projection === 'all'
            ? []
            : projection.filter((name) => ![...index.keys, ...primary.keys].some((key) => key.name === name));
        return {
          IndexName: index.name,
          KeySchema: keySchema(index),
          Projection: included.length
            ? { ProjectionType: 'INCLUDE', NonKeyAttributes: included }
            : { ProjectionType: projection === 'all' ? 'ALL' : 'KEYS_ONLY' },
          ...throughputInput(
            `Index ${index.name} of table ${table}`,
            capacity,
            provisioned && wanted === 'global' ? throughput(table, { ...options, ...capacity }) : undefined,
          ),
        };
      }),
  );
  return {
    options,
    ttlAttribute: models.find(({ ttl }) => ttl)?.ttl!.name,
    replicas,
    indexThroughput: new Map(indexes.filter(({ type }) => type === 'global').map((each) => [each.index.name!, each])),
    input: {
      TableName: table,
      KeySchema: keySchema(primary),
      AttributeDefinitions: [...attributes.values()],
      BillingMode: provisioned ? 'PROVISIONED' : 'PAY_PER_REQUEST',
      ...throughputInput(`Table ${table}`, options, provisioned ? throughput(table, options) : undefined),
      ...(global!.length > 0 && { GlobalSecondaryIndexes: global }),
      ...(local!.length > 0 && { LocalSecondaryIndexes: local }),
      ...(vectorIndexes.length > 0 && { VectorIndexes: vectorIndexes }),
      ...(streamViewType !== 'NONE' && {
        StreamSpecification: { StreamEnabled: true, StreamViewType: streamViewType },
      }),
      // DynamoDB takes no SSEType but KMS: AES256 is its default, with a key that AWS owns.
      ...(sse &&
        sse.sseType !== 'AES256' && {
          SSESpecification: { Enabled: true, SSEType: 'KMS', KMSMasterKeyId: sse.kmsMasterKeyId },
        }),
      ...(deletionProtection !== undefined && { DeletionProtectionEnabled: deletionProtection }),
      ...(tableClass && { TableClass: tableClass }),
      ...(tags.length > 0 && { Tags: tags }),
    },
  };
}
