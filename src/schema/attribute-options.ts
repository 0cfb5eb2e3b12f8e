import type { AttributeValue } from '@aws-sdk/client-dynamodb';

/** A value that cannot be typed: programs for the archived mapper rely on it, and a decorator cannot see its class. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Untyped = any;

/** A class that the mapper can instantiate. */
export type ZeroArgumentsConstructor<T> = new () => T;

/** A mapped class. If its constructor takes arguments, it has the option `construct`. */
export type MappedClass<T> = new (...args: never[]) => T;

/** The role of an attribute in a key. */
export type KeyType = 'HASH' | 'RANGE';

/** Any validator that implements Standard Schema, such as zod, valibot or Joi. */
export interface StandardSchema {
  readonly '~standard': { readonly validate: (value: unknown) => unknown };
}

/** The options that an attribute of any type takes. `V` is the property's type, `T` its class. */
export interface BaseType<V = Untyped, T = Untyped> {
  /** The stored name. The default is the property's name. */
  attributeName?: string | undefined;
  /** Gives the value of an unset property when an item is put, created or upserted. */
  defaultProvider?: (() => V) | undefined;
  keyType?: KeyType | undefined;
  /** The attribute's role in each index, by index name. */
  indexKeyConfigurations?: Record<string, KeyType> | undefined;
  versionAttribute?: boolean | undefined;
  /** Makes an id for an unset property. */
  generate?: 'uuid' | 'uuidv7' | 'ulid' | undefined;
  /** What `@createdAt()`, `@updatedAt()` and `@deletedAt()` set. */
  timestamp?: 'created' | 'updated' | 'deleted' | undefined;
  /** For `@deletedAt()`: how long after its deletion the class's TTL removes an item. */
  purgeAfterSeconds?: number | undefined;
  /** It tells whose the item is. Every call then needs `mapper.scope`, which gives its value. */
  scope?: boolean | undefined;
  /** With `false`, a write that changes nothing else raises no version. */
  versioned?: boolean | undefined;
  /** What `@ttl()` sets. */
  ttl?: { afterSeconds?: number | undefined; hideExpired?: boolean | undefined } | undefined;
  /** Derives the value from other properties, whenever one of them changes. */
  computed?:
    | {
        /** The properties that it depends on. */
        from: readonly (keyof T & string)[];
        /** Gives the value. */
        value: (item: T) => V | undefined;
      }
    | undefined;
  /** How a date is stored. The default is epoch seconds with a fraction, which `'seconds'` cuts off. */
  format?: 'seconds' | 'millis' | 'iso' | undefined;
  /** Refuses a number that would round. */
  exact?: boolean | undefined;
  required?: boolean | undefined;
  /** Once stored, the value cannot be changed or removed. */
  readOnly?: boolean | undefined;
  /** Stores `null`, which otherwise means no value. */
  nullable?: boolean | undefined;
  /** The allowed values, as a list or a TypeScript enum. */
  enum?: readonly unknown[] | Record<string, string | number> | undefined;
  min?: number | bigint | Date | undefined;
  max?: number | bigint | Date | undefined;
  minLength?: number | undefined;
  maxLength?: number | undefined;
  match?: RegExp | undefined;
  /** Returns `false` or a message, or throws, to refuse a value. */
  validate?: ((value: V) => boolean | string | void | PromiseLike<boolean | string | void>) | undefined;
  schema?: StandardSchema | undefined;
  /** Replaces the message of every rule of this attribute. */
  message?: string | undefined;
  trim?: boolean | undefined;
  lowercase?: boolean | undefined;
  uppercase?: boolean | undefined;
  /** Changes a value on its way to the table. */
  set?: ((value: V) => V) | undefined;
  /** Changes a value on its way from the table. */
  get?: ((value: V) => V) | undefined;
  /** Loaded and saved, but left out of spreads, JSON, logs and errors. */
  hidden?: boolean | undefined;
  /** No two items of the class may hold the same value. */
  unique?: boolean | undefined;
  /** Stored as ciphertext, under the mapper's `encryption`. `acceptPlaintext` also reads values from before that. */
  encrypted?: boolean | { acceptPlaintext?: boolean | undefined } | undefined;
}

/** How free-form values are stored. */
export interface MarshallingOptions {
  onEmpty?: 'omit' | 'nullify' | 'leave' | undefined;
  onInvalid?: 'omit' | 'throw' | undefined;
  /** `true` rounds long fractions to a `number`; `false` reads every number as a `NumberValue`. */
  unwrapNumbers?: boolean | undefined;
}

/** The kinds of member that a set can hold. */
export type SetMemberType = 'String' | 'Number' | 'Binary' | 'BigInt' | 'Decimal';

/** A value of any free-form type. */
export interface AnyType extends BaseType, MarshallingOptions {
  type: 'Any';
}
/** Bytes. */
export interface BinaryType extends BaseType {
  type: 'Binary';
}
/** `true` or `false`. */
export interface BooleanType extends BaseType {
  type: 'Boolean';
}
/** An array of free-form values. */
export interface CollectionType extends BaseType, MarshallingOptions {
  type: 'Collection';
}
/** A value with its own conversion. */
export interface CustomType<V> extends BaseType<V> {
  type: 'Custom';
  /** The stored type, which a key attribute must state. */
  attributeType?: 'S' | 'N' | 'B' | undefined;
  /** Turns a value into its stored form. */
  marshall: (input: V) => AttributeValue | Partial<Record<keyof AttributeValue, unknown>>;
  /** Turns the stored form back into a value. */
  unmarshall: (persistedValue: AttributeValue) => V;
}
/** A `Date`. */
export interface DateType extends BaseType {
  type: 'Date';
}
/** An object with a schema of its own. */
export interface DocumentType<V = Untyped> extends BaseType<V> {
  type: 'Document';
  members: Schema;
  valueConstructor?: ZeroArgumentsConstructor<V> | undefined;
}
/** An object of free-form values. */
export interface HashType extends BaseType, MarshallingOptions {
  type: 'Hash';
}
/** An array with members of one type. */
export interface ListType<E = Untyped> extends BaseType<E[]> {
  type: 'List';
  memberType: SchemaType;
}
/** A `Map` with members of one type. */
export interface MapType<E = Untyped> extends BaseType<Map<string, E>> {
  type: 'Map';
  memberType: SchemaType;
}
/** Always `null`. */
export interface NullType extends BaseType {
  type: 'Null';
}
/** A `number`. */
export interface NumberType extends BaseType {
  type: 'Number';
}
/** A `Set` of strings, numbers or bytes. */
export interface SetType extends BaseType {
  type: 'Set';
  memberType: SetMemberType;
}
/** A `string`. */
export interface StringType extends BaseType {
  type: 'String';
}
/** An array with a type for each position. */
export interface TupleType<V extends unknown[] = Untyped[]> extends BaseType<V> {
  type: 'Tuple';
  members: SchemaType[];
}

/** The full declaration of one attribute. */
export type SchemaType =
  | AnyType
  | BinaryType
  | BooleanType
  | CollectionType
  | CustomType<Untyped>
  | DateType
  | DocumentType
  | HashType
  | ListType
  | MapType
  | NullType
  | NumberType
  | SetType
  | StringType
  | TupleType
  | (BaseType & { type: 'BigInt' | 'Decimal' })
  | (BaseType & { type: 'Vector'; dimensions: number })
  | (BaseType & { type: 'Record'; memberType: SchemaType })
  | (BaseType & { type: 'Union'; tag?: string; members: Record<string, DocumentType> });

/** The attributes of a class, by property name. */
export interface Schema {
  [property: string]: SchemaType;
}

/** What a property decorator takes: a declaration whose type may be left to inference. */
export interface AttributeOptions<V = Untyped, T = Untyped> extends BaseType<V, T>, MarshallingOptions {
  type?: SchemaType['type'] | undefined;
  memberType?: AttributeOptions | SetMemberType | 'Boolean' | 'Date' | undefined;
  members?: Record<string, AttributeOptions> | AttributeOptions[] | undefined;
  valueConstructor?: ZeroArgumentsConstructor<unknown> | undefined;
  /** For a `Vector`: how many numbers it has. */
  dimensions?: number | undefined;
  /** The attribute that tells the members of a union apart. The default is `'type'`. */
  tag?: string | undefined;
  attributeType?: 'S' | 'N' | 'B' | undefined;
  /** For a `Custom` type: turns a value into its stored form. */
  marshall?: CustomType<V>['marshall'] | undefined;
  /** For a `Custom` type: turns the stored form back into a value. */
  unmarshall?: CustomType<V>['unmarshall'] | undefined;
}

export const hasInitialValue = ({ defaultProvider, generate, timestamp, ttl }: AttributeOptions): boolean =>
  !!(defaultProvider || generate || timestamp) || ttl?.afterSeconds !== undefined;
