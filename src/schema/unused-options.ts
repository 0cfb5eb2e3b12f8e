import { describe, InvalidSchemaError, strayOption, type OptionNames } from '../errors';
import type { AttributeOptions } from './attribute-options';
import type { ValueType } from './shape';
import type { TableOptions } from './table-options';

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
export const DERIVED: OptionNames<Required<AttributeOptions>['computed']> = { from: true, value: true };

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

export function checkDeclared(where: string, options: unknown, known: Record<string, true>): void {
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

export const checkClassOptions = (options: TableOptions, label: string): void => checkDeclared(label, options, TABLE);
