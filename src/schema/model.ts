import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { describe, InvalidSchemaError } from '../errors';
import type { ZeroArgumentsConstructor } from './attribute-options';
import { cutDates } from './dates';
import { tableOptionsOf } from './declarations';
import { isSameSchema, schemaUsesInstance } from './instance-schemas';
import { DynamoDbSchema, labelOf, requireSchema, type Attributes } from './protocols';
import { checkKeepsProtection, encryptedFields } from './resolve-encrypted';
import { resolveEntity, type Entity } from './resolve-entity';
import { KeyResolver, type Index, type KeyAttribute, type Template } from './resolve-keys';
import { badSchema, ShapeResolver } from './resolve-shape';
import { uniqueConstraints, type Constraint } from './resolve-unique';
import { resolveUpgrades, SCHEMA } from './resolve-upgrades';
import type { Field, Shape, ValueType } from './shape';
import type { TableOptions, Upgrade } from './table-options';

type Class = ZeroArgumentsConstructor<object>;

/** All that is known of a mapped class, resolved and checked once. */
export interface Model {
  label: string;
  shape: Shape;
  /** The class seen as a document, for walks that start at the top. */
  root: ValueType;
  /** The prototype, or the lone object that carries its own schema. */
  source: object;
  options: TableOptions;
  table: Index;
  /** By the name that calls use. */
  indexes: Map<string, Index>;
  /** The attributes of the table key. */
  keyNames: string[];
  /** The fields that make up the table key. */
  keyFields: Field[];
  /** Every key attribute that a template builds, the table's first. */
  templates: KeyAttribute[];
  entity: Entity | undefined;
  version: Field | undefined;
  ttl: Field | undefined;
  encrypted: Field[];
  unique: Constraint[];
  upgrades: readonly Upgrade[];
  /** The attributes that have the same value in every item that the class writes. */
  constants: Record<string, AttributeValue>;
}

const byPrototype = new WeakMap<object, Model>();
const byInstance = new WeakMap<object, [Attributes, Model][] | null>();

// A schema that holds a new function each time never equals an earlier one.
const MAX_SCHEMAS_OF_CLASS = 32;

const bySchema = new WeakMap<object, Map<Class | undefined, Model>>();

function resolve(schema: Attributes, type: Class | undefined, source: object, cutsDates = false): Model {
  const label = labelOf(source);
  const options = tableOptionsOf(source);
  const shape = new ShapeResolver(options, cutsDates).shape(schema, type, label);
  const entity = resolveEntity(shape, options);
  checkKeepsProtection(shape);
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
    entity,
    root: { kind: 'Document', shape, options: {} },
    templates: [...keys.templates.values()],
    version: single('versionAttribute'),
    ttl: single('ttl'),
    encrypted: encryptedFields(shape, [table, ...indexes.values()]),
    unique,
    upgrades,
    constants: {
      ...(entity && { [entity.attribute]: { S: entity.value } }),
      ...(upgrades.length > 0 && { [SCHEMA]: { N: String(upgrades.length) } }),
    },
  };
}

export function modelOfSchema(schema: Attributes, type?: Class, source: object = type?.prototype ?? {}): Model {
  if (typeof schema !== 'object' || !schema)
    throw new InvalidSchemaError(schema, `Expected a schema, got ${describe(schema)}.`);
  let models = bySchema.get(schema);
  if (!models) bySchema.set(schema, (models = new Map()));
  let model = models.get(type);
  if (!model) models.set(type, (model = resolve(schema, type, source)));
  return model;
}

function modelOfPrototype(prototype: object): Model {
  let model = byPrototype.get(prototype);
  if (!model) {
    model = modelByGetter(prototype, prototype, schemasOf(prototype) ?? []);
    byPrototype.set(prototype, model);
  }
  return model;
}

export function modelOfClass(type: unknown): Model {
  if (typeof type !== 'function' || !type.prototype)
    throw new InvalidSchemaError(type, `Expected a mapped class, got ${describe(type)}.`);
  return modelOfPrototype(type.prototype);
}

/** The schemas that the instances of a class have given, or `null` if all give the same. */
function schemasOf(prototype: object): [Attributes, Model][] | null {
  let known = byInstance.get(prototype);
  if (known === undefined) byInstance.set(prototype, (known = schemaUsesInstance(prototype) ? [] : null));
  return known;
}

/** A schema's getter may give each instance another schema. Equal ones share a model. */
function modelByGetter(instance: object, prototype: object, known: [Attributes, Model][]): Model {
  const schema = requireSchema(instance);
  const [, found] = known.find(([other]) => isSameSchema(other, schema)) ?? [];
  if (found) return found;
  const model = resolve(schema, prototype.constructor as Class, prototype);
  known.length = Math.min(known.unshift([schema, model]), MAX_SCHEMAS_OF_CLASS);
  return model;
}

export function modelOf(instance: unknown): Model {
  const prototype = typeof instance === 'object' && instance && (Object.getPrototypeOf(instance) as object | null);
  if (prototype && !Object.hasOwn(instance, DynamoDbSchema)) {
    const known = schemasOf(prototype);
    return known ? modelByGetter(instance, prototype, known) : modelOfPrototype(prototype);
  }
  return modelOfSchema(
    requireSchema(instance),
    (instance as object).constructor as Class | undefined,
    instance as object,
  );
}

/** The same class with every time cut to whole seconds, as cursors of format 1 identify their operands. */
export const inWholeSeconds = ({ source, shape }: Model): Model =>
  resolve(requireSchema(source), shape.type, source, true);

export const variesByInstance = ({ source }: Model): boolean => !!byInstance.get(source);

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
