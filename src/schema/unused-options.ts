import { describe, InvalidSchemaError, strayOption, type OptionNames } from '../errors';
import type { AttributeOptions } from './attribute-options';
import type { ValueType } from './shape';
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

// A declaration that has no effect is refused. A program can keep data of its own in a schema under a symbol.

const ATTRIBUTE: OptionNames<AttributeOptions> = {
  type: true,
  memberType: true,
  members: true,
  valueConstructor: true,
  tag: true,
  dimensions: true,
  attributeType: true,
  marshall: true,
  unmarshall: true,
  attributeName: true,
  defaultProvider: true,
  keyType: true,
  indexKeyConfigurations: true,
  versionAttribute: true,
  generate: true,
  timestamp: true,
  purgeAfterSeconds: true,
  scope: true,
  versioned: true,
  ttl: true,
  computed: true,
  format: true,
  exact: true,
  required: true,
  readOnly: true,
  nullable: true,
  enum: true,
  min: true,
  max: true,
  minLength: true,
  maxLength: true,
  match: true,
  validate: true,
  schema: true,
  message: true,
  trim: true,
  lowercase: true,
  uppercase: true,
  set: true,
  get: true,
  hidden: true,
  unique: true,
  encrypted: true,
  onEmpty: true,
  onInvalid: true,
  unwrapNumbers: true,
};
const TTL: OptionNames<Required<AttributeOptions>['ttl']> = { afterSeconds: true, hideExpired: true };
const DERIVED: OptionNames<Required<AttributeOptions>['computed']> = { from: true, value: true };

const TABLE: OptionNames<TableOptions> = {
  entity: true,
  entityAliases: true,
  entityAttribute: true,
  upgrades: true,
  construct: true,
  hashKey: true,
  rangeKey: true,
  indexes: true,
  vectorIndexes: true,
  unique: true,
  naming: true,
  schema: true,
  settings: true,
};
const INDEX: OptionNames<IndexOptions> = {
  name: true,
  type: true,
  hashKey: true,
  rangeKey: true,
  projection: true,
  when: true,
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

type Kind = ValueType['kind'];

const OPEN: Kind[] = ['Any', 'Inferred', 'Custom'];
const ORDERED: Kind[] = [...OPEN, 'Number', 'BigInt', 'Decimal', 'Date'];
const TEXT: Kind[] = [...OPEN, 'String', 'Decimal'];
const WITH_MEMBER: Kind[] = ['List', 'Set', 'Map', 'Record'];
const SIZED: Kind[] = [...TEXT, ...WITH_MEMBER, 'Binary', 'Tuple', 'Collection', 'Hash', 'Document', 'Union'];

/** The types on which an option can have an effect, for the options that do not fit every type. */
const APPLIES_TO: { [Option in keyof AttributeOptions]?: Kind[] } = {
  min: ORDERED,
  max: ORDERED,
  minLength: SIZED,
  maxLength: SIZED,
  match: TEXT,
  trim: TEXT,
  lowercase: TEXT,
  uppercase: TEXT,
  format: ['Date'],
  exact: ['Number'],
  tag: ['Union'],
  dimensions: ['Vector'],
  marshall: ['Custom'],
  unmarshall: ['Custom'],
};

/** The options that are tested for truth, where `'false'` would pass for yes. */
const FLAGS = [
  'versionAttribute',
  'exact',
  'required',
  'readOnly',
  'nullable',
  'trim',
  'lowercase',
  'uppercase',
  'hidden',
  'unique',
  'scope',
  'versioned',
] as const;

function remedy(option: string, kind: Kind): string {
  if (option.endsWith('marshall')) return "Add { type: 'Custom' }.";
  if (option === 'dimensions') return "Add { type: 'Vector' }.";
  const isBound = option === 'min' || option === 'max';
  if (WITH_MEMBER.includes(kind))
    return `For its members, put it in memberType.${isBound ? ` For its size, use ${option}Length.` : ''}`;
  if (isBound && SIZED.includes(kind)) return `For its length, use ${option}Length.`;
  if (option.endsWith('Length') && ORDERED.includes(kind)) return `For its value, use ${option.slice(0, 3)}.`;
  return 'Remove it, or change the type.';
}

function checkDeclared(where: string, options: unknown, known: Record<string, true>): void {
  const problem = strayOption(options, known);
  if (problem) throw new InvalidSchemaError(options, `${where}: ${problem}`);
}

export function checkAttributeOptions({ kind, options }: ValueType, where: string): void {
  checkDeclared(where, options, ATTRIBUTE);
  checkDeclared(`${where}, ttl`, options.ttl, TTL);
  checkDeclared(`${where}, computed`, options.computed, DERIVED);
  checkDeclared(`${where}, encrypted`, options.encrypted, { acceptPlaintext: true });
  const { encrypted, ttl } = options;
  if (options.purgeAfterSeconds !== undefined && options.timestamp !== 'deleted')
    throw new InvalidSchemaError(options, `${where}: purgeAfterSeconds applies only to @deletedAt().`);
  const flags = {
    ...Object.fromEntries(FLAGS.map((name) => [name, options[name]])),
    encrypted: typeof encrypted === 'object' && encrypted ? encrypted.acceptPlaintext : encrypted,
    hideExpired: ttl?.hideExpired,
  };
  for (const [name, value] of Object.entries(flags))
    if (value !== undefined && typeof value !== 'boolean')
      throw new InvalidSchemaError(options, `${where}: ${name} must be true or false, not ${describe(value)}.`);
  for (const [option, kinds] of Object.entries(APPLIES_TO)) {
    const value: unknown = options[option as keyof AttributeOptions];
    if (value === undefined || value === false || kinds.includes(kind)) continue;
    // A timestamp or a TTL has a format whatever its type.
    if (option === 'format' && (options.timestamp || options.ttl)) continue;
    const type = kind === 'Inferred' ? 'a property with no type' : `the type ${kind}`;
    throw new InvalidSchemaError(options, `${where}: ${option} does not apply to ${type}. ${remedy(option, kind)}`);
  }
}

/** Looks inside the options that `createTable` and a class's `settings` share. */
export function checkSettings(settings: CreateTableOptions, where: string, check: typeof checkDeclared): void {
  check(`${where}, sseSpecification`, settings.sseSpecification, ENCRYPTION);
  check(`${where}, pointInTimeRecovery`, settings.pointInTimeRecovery, { days: true });
  const checkThroughput = (place: string, own: ThroughputSettings | undefined) => {
    check(`${place}, warmThroughput`, own?.warmThroughput, THROUGHPUT);
    check(`${place}, maxThroughput`, own?.maxThroughput, THROUGHPUT);
  };
  checkThroughput(where, settings);
  for (const [name, index] of Object.entries(settings.indexOptions ?? {})) {
    check(`${where}, indexOptions.${name}`, index, INDEX_SETTINGS);
    checkThroughput(`${where}, indexOptions.${name}`, index);
  }
}

function checkTemplateOptions({ hashKey, rangeKey }: IndexOptions, where: string): void {
  for (const key of [hashKey, rangeKey].flat())
    if (typeof key === 'object' && key) checkDeclared(`${where}, key ${key.name}`, key, TEMPLATE);
}

export function checkTableOptions(options: TableOptions, label: string): void {
  checkDeclared(label, options, TABLE);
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
    checkTemplateOptions(index, where);
  }
}
