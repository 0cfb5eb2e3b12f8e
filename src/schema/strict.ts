import type { Untyped } from './attribute-options';
import type { DynamoDbKeys } from './protocols';

// What the compiler knows of a class. Nothing here exists at run time.

/**
 * `Known` for a known class, and `Loose` inside generic code, where nothing could be assigned to `Known`.
 * While `T` is open the compiler indexes by the branch that is not `any`; once it is known, by `any`.
 */
export type Checked<T, Known, Loose = object> = ({ open: Loose } & Record<string, Known>)[[T] extends [never]
  ? 'open'
  : Untyped];

export type IsAny<T> = 0 extends 1 & T ? true : false;

/** The type of a property of `Holder`, or `never` if it has none. */
export type Get<Holder, Name extends string> = Name extends keyof Holder ? Exclude<Holder[Name], undefined> : never;

export type IndexesIn<Layout> = [Get<Layout, 'indexes'>] extends [never] ? object : Get<Layout, 'indexes'>;

type PartsOfTemplate<Text> = Text extends `${string}{${infer Part}}${infer Rest}`
  ? Part | PartsOfTemplate<Rest>
  : never;

type KeysIn<Holder> = Holder extends unknown ? Get<Holder, 'hashKey'> | Get<Holder, 'rangeKey'> : never;

/** Every key declaration of a layout. */
export type KeysOfLayout<Layout> = KeysIn<Layout> | KeysIn<IndexesIn<Layout>[keyof IndexesIn<Layout>]>;

type EntityAttribute<Layout> = '_entity' | Extract<Get<Layout, 'entityAttribute'>, string>;

type PartsOfName<Name, Layout, Template = Extract<KeysOfLayout<Layout>, { name: Name }>> = [Template] extends [never]
  ? Exclude<Name, EntityAttribute<Layout>>
  : PartsOfTemplate<Get<Template, 'template'>>;

/** The properties that make up a key. A name may stand for a template that is declared elsewhere in the layout. */
export type PartsOf<Key, Layout> = Key extends { template: infer Text }
  ? PartsOfTemplate<Text>
  : Key extends readonly (infer Name)[]
    ? PartsOf<Name, Layout>
    : PartsOfName<Key, Layout>;

/** What a strict class says of itself besides its layout. Each is a union of property names. */
export interface Traits {
  /** What `create` may leave out, besides the optional properties. */
  generated?: string;
  /** What `toPlain` leaves out. */
  hidden?: string;
  /** The `@versionAttribute()`, if it is not called `version`. */
  version?: string;
  /** What `mapper.scope` gives, so that keys and values may leave it out. */
  scope?: string;
}

/**
 * Lets the compiler check a class, and every call on it. `Layout` holds the keys and indexes, as `@table` takes them.
 *
 * @example
 * ```ts
 * declare [DynamoDbKeys]: Strict<typeof layout, { generated: 'id'; hidden: 'token' }>;
 * ```
 */
export interface Strict<Layout, Said extends Traits = Record<never, never>> {
  readonly layout: Layout;
  readonly traits: Said;
  readonly hashKey: PartsOf<Get<Layout, 'hashKey'>, Layout>;
  readonly rangeKey: PartsOf<Get<Layout, 'rangeKey'>, Layout>;
  readonly indexes: {
    [Name in keyof IndexesIn<Layout>]: {
      hashKey: PartsOf<
        Get<'hashKey' extends keyof IndexesIn<Layout>[Name] ? IndexesIn<Layout>[Name] : Layout, 'hashKey'>,
        Layout
      >;
      rangeKey: PartsOf<Get<IndexesIn<Layout>[Name], 'rangeKey'>, Layout>;
    };
  };
}

/** What a class declares as its `[DynamoDbKeys]`. */
export type Declared<T> = T extends { [DynamoDbKeys]?: infer Keys }
  ? typeof DynamoDbKeys extends keyof T
    ? NonNullable<Keys>
    : undefined
  : undefined;

export type IfStrict<T, Then, Else> =
  IsAny<T> extends true ? Else : [Declared<T>] extends [{ layout: unknown; traits: unknown }] ? Then : Else;

export type LayoutOf<T> = Get<Declared<T>, 'layout'>;
export type TraitOf<T, Name extends keyof Traits> = Get<Get<Declared<T>, 'traits'>, Name>;
export type KeyPartOf<T> = Get<Declared<T>, 'hashKey'> | Get<Declared<T>, 'rangeKey'>;

export type VersionOf<T> = 'version' extends keyof Get<Declared<T>, 'traits'>
  ? TraitOf<T, 'version'>
  : [Get<T, 'version'>] extends [number]
    ? 'version' & keyof T
    : never;
