import type { AttributeOptions, MappedClass } from './attribute-options';
import type { TableOptions } from './table-options';

export type HookName = 'beforeSave' | 'afterLoad' | 'beforeDelete' | 'onWrite';

/** The property that holds a target's key, or a map from each of its key properties to the property that holds it. */
export type ReferenceKey = string | Record<string, string>;

/** The options of `@reference`. */
export interface ReferenceOptions {
  /** A write that sets the key checks, in the same transaction, that the target exists. */
  mustExist?: boolean | undefined;
}

export interface Reference extends ReferenceOptions {
  /** A class, or the classes that the target may be. */
  target: () => MappedClass<object> | readonly MappedClass<object>[];
  key: ReferenceKey;
}

/** The options of `@children`. */
export interface ChildrenOptions {
  /** The index of the child's class to query, in place of its table. */
  indexName?: string | undefined;
  /** `'cascade'` deletes the children after their parent. */
  onDelete?: 'cascade' | undefined;
}

export interface Children extends ChildrenOptions {
  target: () => MappedClass<object>;
  /** From each of the child's key properties to the property of this class that holds its value. */
  key: Record<string, string>;
}

export interface Declared {
  options: AttributeOptions;
  designType: unknown;
  /** The property's own copy of its options, with its type. */
  entry?: AttributeOptions;
}

/** What the decorators of one class recorded, without anything inherited. */
export interface Declarations {
  attributes: Map<string, Declared>;
  hooks: [HookName, PropertyKey][];
  references: Map<string, Reference>;
  children: Map<string, Children>;
  table?: TableOptions;
  /** The object that programs get as the class's schema, and may edit, with the entries that it was given. */
  published?: { schema: Record<string, AttributeOptions>; given: Map<string, AttributeOptions> };
}

const DECLARATIONS = Symbol.for('dynamapper.declarations');

// Standard decorators reach their class only through this symbol, and tsc leaves it to be supplied.
const METADATA = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata'));

const own = <T>(holder: object | undefined, key: PropertyKey): T | undefined =>
  holder && Object.hasOwn(holder, key) ? (holder as Record<PropertyKey, T>)[key] : undefined;

/** The record of a prototype, or of the metadata object of standard decorators. It is made on first use. */
export function declarationsOn(holder: object): Declarations {
  let declarations = own<Declarations>(holder, DECLARATIONS);
  if (!declarations) {
    declarations = { attributes: new Map(), hooks: [], references: new Map(), children: new Map() };
    Object.defineProperty(holder, DECLARATIONS, { value: declarations });
  }
  return declarations;
}

export function ownDeclarations(prototype: object): Declarations[] {
  const metadata = own<object>(own<object>(prototype, 'constructor'), METADATA);
  return [metadata, prototype].flatMap((holder) => own<Declarations>(holder, DECLARATIONS) ?? []);
}

/** An object and its prototypes, the base first. */
export function lineage(source: object): object[] {
  const parent = Object.getPrototypeOf(source) as object | null;
  return parent ? [...lineage(parent), source] : [source];
}

export const inheritedDeclarations = (source: object): Declarations[] => lineage(source).flatMap(ownDeclarations);

export function tableOptionsOf(source: object): TableOptions {
  return inheritedDeclarations(source).reduce<TableOptions>(
    (merged, { table }) => ({
      ...merged,
      ...table,
      indexes: { ...merged.indexes, ...table?.indexes },
      ...(merged.vectorIndexes && { vectorIndexes: { ...merged.vectorIndexes, ...table?.vectorIndexes } }),
      ...(merged.unique && { unique: merged.unique.concat(table?.unique ?? []) }),
    }),
    {},
  );
}
