import { conceal, describe, InvalidSchemaError, quote } from '../errors';
import type { AttributeOptions, DocumentType, Schema, Untyped, ZeroArgumentsConstructor } from './attribute-options';
import { lineage, ownDeclarations } from './declarations';

/** The key under which a class without decorators gives its schema, as a value or a getter. */
export const DynamoDbSchema: unique symbol = Symbol.for('dynamapper.schema');

/** The key under which a class without decorators gives its table's name, as a value or a getter. */
export const DynamoDbTable: unique symbol = Symbol.for('dynamapper.table');

/** The key of a type-only property by which a class declares its keys and indexes to the compiler. */
export const DynamoDbKeys: unique symbol = Symbol.for('dynamapper.keys');

export const EMBEDDED = Symbol.for('dynamapper.embedded');

export type Attributes = Record<string, AttributeOptions>;

export const labelOf = (source: object): string =>
  (source.constructor as { name?: string } | undefined)?.name || 'Object';

/** The schema of an instance or prototype, with all that it inherits. A type that is not known is left unset. */
export function findSchema(source: object): Attributes | undefined {
  let schema: Attributes | undefined;
  for (const level of lineage(source)) {
    const written = Object.getOwnPropertyDescriptor(level, DynamoDbSchema);
    if (written && !(written.get && EMBEDDED in written.get)) schema = Reflect.get(level, DynamoDbSchema, source);
    for (const { attributes } of ownDeclarations(level)) {
      for (const [property, { options, designType }] of attributes) {
        schema = { ...schema, [property]: options.type ? options : { ...options, ...inferType(options, designType) } };
      }
    }
  }
  return schema;
}

/** Lets programs read `item[DynamoDbSchema]` on a decorated class. */
export function publishSchema(prototype: object): void {
  if (Object.hasOwn(prototype, DynamoDbSchema)) return;
  const get = Object.assign(() => findSchema(prototype), { [EMBEDDED]: true });
  Object.defineProperty(prototype, DynamoDbSchema, {
    get,
    set(this: object, value: unknown) {
      conceal(this, DynamoDbSchema, value);
    },
    configurable: true,
  });
}

const isMapped = (prototype: object): boolean =>
  DynamoDbSchema in prototype || lineage(prototype).some((level) => ownDeclarations(level).length > 0);

/** Built-in classes are told apart by their tag, which holds across realms and minifiers. */
function inferType({ members, memberType }: AttributeOptions, designType: unknown): AttributeOptions {
  const prototype = (designType as { prototype?: object } | undefined)?.prototype;
  if (!prototype) return {};
  if (isMapped(prototype)) return embed(designType as ZeroArgumentsConstructor<object>);
  const has = (name: string) => name in prototype;
  if (has('getUTCDate')) return { type: 'Date' };
  if (has('byteLength')) return { type: 'Binary' };
  if (has('toBigInt') && has('toAttributeValue')) return { type: 'Decimal' };
  if (Symbol.for('dynamapper.BinarySet') in prototype) return { type: 'Set', memberType: 'Binary' };
  if (Symbol.for('dynamapper.NumberValueSet') in prototype) return { type: 'Set', memberType: 'Decimal' };
  if (has('copyWithin')) return { type: members ? 'Tuple' : memberType ? 'List' : 'Collection' };
  const tag = Object.prototype.toString.call(prototype).slice(8, -1);
  if (['String', 'Number', 'Boolean', 'BigInt', 'Set', 'Map'].includes(tag)) return { type: tag as 'String' };
  return memberType || members ? {} : { type: 'Any' };
}

export function requireSchema(source: unknown): Attributes {
  const isObject = typeof source === 'object' && source !== null;
  const schema = isObject ? findSchema(source) : undefined;
  if (schema && typeof schema === 'object') return schema;
  throw new InvalidSchemaError(
    source,
    isObject
      ? `${labelOf(source)} has no mapped properties. Use an instance of a class with @attribute(), defineModel or DynamoDbSchema.`
      : `Expected an instance of a mapped class, got ${describe(source)}.`,
  );
}

/** The schema of an instance or a prototype. */
export function getSchema(item: Untyped): Schema {
  return requireSchema(item) as Schema;
}

/** The name of the table that an instance or a prototype maps to. */
export function getTableName(item: Untyped, tableNamePrefix = ''): string {
  const name: unknown = item?.[DynamoDbTable];
  if (typeof name === 'string' && name) return tableNamePrefix + name;
  const source = Object(item) as object;
  throw new InvalidSchemaError(
    item,
    DynamoDbTable in source
      ? `${labelOf(source)}: the table name is ${name === '' ? quote(name) : describe(name)}. Is it set before the class is loaded?`
      : `${labelOf(source)} has no table. Add @table('name') to the class.`,
  );
}

/**
 * Declares a property, or a member of one, as an instance of another mapped class.
 * Pass `() => Class` for a class that refers to itself or is imported in a cycle.
 *
 * @example
 * ```ts
 * @attribute({ memberType: embed(Line) }) lines?: Line[];
 * ```
 */
export function embed<T>(
  documentConstructor: ZeroArgumentsConstructor<T> | (() => ZeroArgumentsConstructor<T>),
  options: { attributeName?: string; defaultProvider?: () => T } = {},
): DocumentType {
  const lazy = typeof documentConstructor === 'function' && !documentConstructor.prototype;
  const target = (lazy ? documentConstructor : () => documentConstructor) as () => ZeroArgumentsConstructor<T>;
  return Object.defineProperties(
    { ...options, type: 'Document', [EMBEDDED]: target },
    {
      members: { get: () => getSchema(target().prototype) },
      valueConstructor: { get: target, enumerable: !lazy },
    },
  ) as unknown as DocumentType;
}
