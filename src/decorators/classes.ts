import type { AttributeOptions, Untyped, MappedClass } from '../schema/attribute-options';
import { registerClass } from '../schema/loaded-classes';
import { declarationsOn, type Children, type HookName, type Reference } from '../schema/declarations';
import { DynamoDbTable, publishSchema } from '../schema/protocols';
import type { IndexOptions, TableOptions } from '../schema/table-options';
import type { ClassVerdict, GivenKeys } from './checks';
import { attribute } from './properties';

/** A class decorator, under `experimentalDecorators` or as a standard decorator. */
export type ClassAnnotation<Given extends GivenKeys = GivenKeys> = <T>(
  target: abstract new (...args: never[]) => T,
  context?: unknown,
) => ClassVerdict<T, Given>;

type OtherIndexOptions<T> = Omit<IndexOptions<T>, 'hashKey' | 'rangeKey'>;

/** The keys among the options keep their literal types, for the compiler to check on a strict class. */
interface LiteralKeys<T, Hash, Range, IndexHashes, IndexRanges> {
  hashKey?: Hash | undefined;
  rangeKey?: Range | undefined;
  indexes?:
    | ({ [Name in keyof IndexHashes]: { hashKey?: IndexHashes[Name] | undefined } & OtherIndexOptions<T> } & {
        [Name in keyof IndexRanges]: { rangeKey?: IndexRanges[Name] | undefined };
      })
    | undefined;
}

/**
 * Maps a class to a table.
 *
 * @example
 * ```ts
 * @table('orders', { indexes: { byStatus: { hashKey: 'status', rangeKey: 'placedAt' } } })
 * class Order {}
 * ```
 */
export function table<
  T = Untyped,
  const Hash = unknown,
  const Range = unknown,
  const IndexHashes = unknown,
  const IndexRanges = unknown,
>(
  name: string,
  options: TableOptions<T> & LiteralKeys<T, Hash, Range, IndexHashes, IndexRanges> = {},
): ClassAnnotation<NoInfer<GivenKeys<Hash, Range, IndexHashes, IndexRanges>>> {
  const decorate = ({ prototype }: { prototype: object }): void => {
    Object.defineProperty(prototype, DynamoDbTable, { value: name, writable: true, configurable: true });
    declarationsOn(prototype).table = options;
    registerClass(name, prototype);
    publishSchema(prototype);
  };
  return decorate as ClassAnnotation<Untyped>;
}

type MethodName<T> = { [P in keyof T]-?: T[P] extends (...args: never[]) => unknown ? P : never }[keyof T];

/** What `defineModel` takes: all that the decorators can say. */
export interface ModelDefinition<T> extends TableOptions<T> {
  /** Left out for a class that is only embedded. */
  table?: string | undefined;
  attributes: { [P in keyof T]?: AttributeOptions<NonNullable<T[P]>, T> };
  /** The method to run for each hook. */
  hooks?: Partial<Record<HookName, MethodName<T>>> | undefined;
  references?: { [P in keyof T]?: Reference } | undefined;
  children?: { [P in keyof T]?: Children } | undefined;
}

/**
 * Maps a class without decorators, and returns it.
 *
 * @example
 * ```ts
 * defineModel(User, { table: 'users', attributes: { id: { keyType: 'HASH' }, name: {} } });
 * ```
 */
export function defineModel<C extends MappedClass<object>>(type: C, definition: ModelDefinition<InstanceType<C>>): C {
  const {
    table: name,
    attributes,
    hooks = {},
    references = {},
    children = {},
    ...options
  } = definition as ModelDefinition<Untyped>;
  const declarations = declarationsOn(type.prototype);
  declarations.table = options;
  if ('table' in definition) table(name!, options)(type);
  for (const [property, each] of Object.entries(attributes ?? {})) attribute(each)(type.prototype, property);
  declarations.hooks.push(...(Object.entries(hooks) as [HookName, PropertyKey][]));
  for (const [property, each] of Object.entries(references)) declarations.references.set(property, each!);
  for (const [property, each] of Object.entries(children)) declarations.children.set(property, each!);
  return type;
}
