import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import type { ZeroArgumentsConstructor } from './attribute-options';
import { cutDates } from './dates';
import { tableOptionsOf } from './declarations';
import { checkLayoutOptions } from './layout-options';
import { resolveOutline, type Outline } from './outline';
import { requireSchema, type Attributes } from './protocols';
import { Registry } from './registry';
import { encryptedFields } from './resolve-encrypted';
import { resolveEntity, type Entity } from './resolve-entity';
import { KeyResolver, type Index, type KeyAttribute, type Template } from './resolve-keys';
import { deletionField, scopeFields, unversionedFields } from './resolve-roles';
import { badSchema } from './resolve-shape';
import { uniqueConstraints, type Constraint } from './resolve-unique';
import { resolveUpgrades, SCHEMA } from './resolve-upgrades';
import { vectorIndexes, type VectorIndex } from './resolve-vectors';
import type { Field } from './shape';
import type { TableOptions, Upgrade } from './table-options';

type Class = ZeroArgumentsConstructor<object>;

/** All that is known of a mapped class, resolved and checked once. */
export interface Model extends Outline {
  /** The prototype, or the lone object that carries its own schema. */
  source: object;
  options: TableOptions;
  table: Index;
  /** By the name that calls use. */
  indexes: Map<string, Index>;
  vectorIndexes: Map<string, VectorIndex>;
  /** The attributes of the table key. */
  keyNames: string[];
  /** The fields that make up the table key. */
  keyFields: Field[];
  /** Every key attribute that a template builds, the table's first. */
  templates: KeyAttribute[];
  entity: Entity | undefined;
  version: Field | undefined;
  ttl: Field | undefined;
  deleted: Field | undefined;
  scope: Field[];
  unversioned: Field[];
  encrypted: Field[];
  unique: Constraint[];
  upgrades: readonly Upgrade[];
  /** The attributes that have the same value in every item that the class writes. */
  constants: Record<string, AttributeValue>;
}

function resolve(schema: Attributes, type: Class | undefined, source: object, cutsDates = false): Model {
  const { label, shape, root } = resolveOutline(schema, type, source, cutsDates);
  const options = tableOptionsOf(source);
  checkLayoutOptions(options, label);
  const entity = resolveEntity(shape, options);
  const keys = new KeyResolver(shape, entity);
  const table = keys.table(options);
  const keyFields = [...new Set(table.keys.flatMap(({ parts }) => parts))];
  const indexes = keys.indexes(options, table);
  const single = (option: 'versionAttribute' | 'ttl') => {
    const fields = shape.fields.filter(({ type }) => type.options[option]);
    if (fields.length > 1)
      badSchema(label, `only one of ${fields.map(({ property }) => property).join(', ')} can be @${option}.`);
    return fields[0];
  };
  const moving = keyFields.find(({ type }) => type.options.versionAttribute || type.options.timestamp === 'updated');
  if (moving) badSchema(label, `${moving.property} changes with every write, so it cannot be part of the table key.`);
  const upgrades = resolveUpgrades(shape, options);
  const unique = uniqueConstraints(shape, options);
  cutDates(shape, keyFields, 'key');
  cutDates(shape, unique.flat(), 'claim');
  return {
    label,
    shape,
    source,
    options,
    table,
    keyFields,
    keyNames: table.keys.map(({ name }) => name),
    indexes,
    vectorIndexes: vectorIndexes({ shape, entity, table, indexes, keys }, options),
    entity,
    root,
    templates: [...keys.templates.values()],
    version: single('versionAttribute'),
    ttl: single('ttl'),
    deleted: deletionField(shape, keyFields),
    scope: scopeFields(shape),
    unversioned: unversionedFields(shape),
    encrypted: encryptedFields(shape, [table, ...indexes.values()]),
    unique,
    upgrades,
    constants: {
      ...(entity && { [entity.attribute]: { S: entity.value } }),
      ...(upgrades.length > 0 && { [SCHEMA]: { N: String(upgrades.length) } }),
    },
  };
}

const models = /* @__PURE__ */ new Registry(resolve);

export const modelOfSchema = (schema: Attributes, type?: Class, source?: object): Model =>
  models.ofSchema(schema, type, source);
export const modelOfClass = (type: unknown): Model => models.ofClass(type);
export const modelOf = (instance: unknown): Model => models.of(instance);

/** The same class with every time cut to whole seconds, as cursors of format 1 identify their operands. */
export const inWholeSeconds = ({ source, shape }: Model): Model =>
  resolve(requireSchema(source), shape.type, source, true);

export const variesByInstance = ({ source }: Model): boolean => models.variesByInstance(source);

/** What tells the items of a class from others in its table: its entity and its aliases, or else its key templates. */
export function marksOf(
  { options: { entity, entityAliases = [] }, table }: Model,
  textOf = ({ template }: Template) => template,
): string[] {
  const templates = table.keys.map(({ template }) => (template ? textOf(template) : '')).join('');
  return [...new Set([entity, ...entityAliases].map((spelling) => spelling ?? templates))];
}

/** Refuses a class with no key, which can only be embedded. */
export function stored(model: Model): Model {
  return model.table.hash.length ? model : badSchema(model.label, 'it has no hash key. Add @hashKey() to a property.');
}

/** Finds an index by the name that the class gives it, or by its name in DynamoDB. */
export function findIndex(model: Model, name: string): Index | undefined {
  return model.indexes.get(name) ?? [...model.indexes.values()].find((index) => index.name === name);
}

/** The attributes that DynamoDB holds to one type, because an index of the class has them. */
export const indexKeysOf = ({ indexes, vectorIndexes }: Model): KeyAttribute[] =>
  [...indexes.values(), ...vectorIndexes.values()].flatMap(({ keys }) => keys);
