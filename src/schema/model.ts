import { describe, InvalidSchemaError, quote } from '../errors';
import type { ZeroArgumentsConstructor } from './attribute-options';
import { tableOptionsOf } from './declarations';
import { DynamoDbSchema, labelOf, requireSchema, type Attributes } from './protocols';
import { KeyResolver, type Entity, type Index, type KeyAttribute } from './resolve-keys';
import { badSchema, ShapeResolver } from './resolve-shape';
import type { Field, Shape, ValueType } from './shape';
import type { TableOptions } from './table-options';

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
}

const byPrototype = new WeakMap<object, Model>();
const bySchema = new WeakMap<object, Map<Class | undefined, Model>>();

function resolve(schema: Attributes, type: Class | undefined, source: object): Model {
  const label = labelOf(source);
  const options = tableOptionsOf(source);
  const shape = new ShapeResolver(options).shape(schema, type, label);
  const { entity: value, entityAttribute: attribute = '_entity' } = options;
  const entity = value !== undefined && attribute !== false ? { attribute, value } : undefined;
  if (entity) {
    if (typeof value !== 'string' || !value) badSchema(label, 'entity must be a non-empty string.');
    if (shape.names.has(entity.attribute))
      badSchema(label, `a property is stored as ${quote(attribute)}, the entity attribute. Rename one.`);
    shape.names.add(entity.attribute);
  }
  const keys = new KeyResolver(shape, entity);
  const table = keys.table(options);
  const indexes = keys.indexes(options, table);
  const single = (option: 'versionAttribute' | 'ttl') => {
    const fields = shape.fields.filter(({ type }) => type.options[option]);
    if (fields.length > 1)
      badSchema(label, `only one of ${fields.map(({ property }) => property).join(', ')} can be @${option}.`);
    return fields[0];
  };
  const keyFields = [...new Set(table.keys.flatMap(({ parts }) => parts))];
  const moving = keyFields.find(({ type }) => type.options.versionAttribute || type.options.timestamp === 'updated');
  if (moving) badSchema(label, `${moving.property} changes with every write, so it cannot be part of the table key.`);
  return {
    label,
    shape,
    source,
    options,
    table,
    indexes,
    keyFields,
    keyNames: table.keys.map(({ name }) => name),
    entity,
    root: { kind: 'Document', shape, options: {} },
    templates: [...keys.templates.values()],
    version: single('versionAttribute'),
    ttl: single('ttl'),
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
    model = resolve(requireSchema(prototype), prototype.constructor as Class, prototype);
    byPrototype.set(prototype, model);
  }
  return model;
}

export function modelOfClass(type: unknown): Model {
  if (typeof type !== 'function' || !type.prototype)
    throw new InvalidSchemaError(type, `Expected a mapped class, got ${describe(type)}.`);
  return modelOfPrototype(type.prototype);
}

export function modelOf(instance: unknown): Model {
  const prototype = typeof instance === 'object' && instance && (Object.getPrototypeOf(instance) as object | null);
  if (prototype && !Object.hasOwn(instance, DynamoDbSchema)) return modelOfPrototype(prototype);
  return modelOfSchema(
    requireSchema(instance),
    (instance as object).constructor as Class | undefined,
    instance as object,
  );
}

/** A class without keys can be embedded or marshalled, but not stored. */
export function stored(model: Model): Model {
  return model.table.hash.length ? model : badSchema(model.label, 'it has no hash key. Add @hashKey() to a property.');
}

/** Finds an index by the name that the class gives it, or by its name in DynamoDB. */
export function findIndex(model: Model, name: string): Index | undefined {
  return model.indexes.get(name) ?? [...model.indexes.values()].find((index) => index.name === name);
}
