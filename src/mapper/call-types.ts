import type { AttributePath } from '../expressions/attribute-path';
import type { ConditionGroup, MembershipExpressionPredicate, Predicate } from '../expressions/condition-types';
import type { AttributeValue, ConditionExpression } from '../expressions/literals';
import type { Checked, Data, IsAny, Leaf, PathOf, PropertyOf } from '../expressions/path-types';
import type { Untyped } from '../schema/attribute-options';
import type { DynamoDbKeys } from '../schema/protocols';
import type { Declared, IfStrict, KeyPartOf, TraitOf, VersionOf } from '../schema/strict';
import type { Paths } from './options';

/** The properties that make up the keys of a table or an index, as unions of their names. */
interface KeyNames {
  hashKey: string;
  rangeKey?: string;
}

type HashOf<Keys> = Keys extends { hashKey: infer Names } ? Names : never;
type RangeOf<Keys> = Keys extends { rangeKey: infer Names } ? Names : never;
type IndexesOf<T> = Declared<T> extends { indexes: infer Indexes } ? Indexes : object;

type Optional<T> = { [P in PropertyOf<T>]?: Data<T[P]> | undefined };

type RequiredOf<T> = { [P in PropertyOf<T>]: undefined extends T[P] ? never : P }[PropertyOf<T>];
type NeededOf<T> = Exclude<
  RequiredOf<T> | (KeyPartOf<T> & PropertyOf<T>),
  TraitOf<T, 'generated' | 'scope'> | VersionOf<T>
> &
  keyof T;

/** One object type, so that an error names it and the property, and not each half. */
type Having<T, Needed extends keyof T> = {
  [P in keyof ({ [Name in Needed]: 0 } & { [Name in PropertyOf<T>]?: 0 })]: P extends keyof T
    ? P extends Needed
      ? Data<Exclude<T[P], undefined>>
      : Data<T[P]> | undefined
    : never;
};

/** The values of a new instance. Any may be left to its default, except on a strict class. */
export type Values<T> = Checked<T, IfStrict<T, Having<T, NeededOf<T>>, Optional<T>>>;

/** Values for any of the properties of a class. */
export type SomeValues<T> = Checked<T, Optional<T>>;

/** The key properties of a class. All are required if it declares `[DynamoDbKeys]`. */
export type Key<T> = Checked<
  T,
  IsAny<T> extends true
    ? Optional<T>
    : Declared<T> extends KeyNames
      ? Having<T, Exclude<HashOf<Declared<T>> | RangeOf<Declared<T>>, TraitOf<T, 'scope'>> & keyof T>
      : Optional<T>
>;

/** An instance of any class of an array. */
export type InstanceOfAny<Types> = Types extends readonly (infer Each)[]
  ? Each extends new (...args: never[]) => infer T
    ? T
    : never
  : never;

/** A projection for an array of classes. */
export type PathsOfAny<Types, Given> = PathsFor<InstanceOfAny<Types>> | (Given & never);

/** The key of any one of several classes. */
export type KeyOfAny<T> = T extends unknown ? Key<T> : never;

/** The indexes of a class: any name, unless it declares `[DynamoDbKeys]`. */
export type IndexName<T> = Checked<
  T,
  IsAny<T> extends true ? string : Declared<T> extends KeyNames ? keyof IndexesOf<T> & string : string,
  string
> &
  string;

/** What a query's index name is taken to be when none is given. */
export type DefaultIndex<T> = Declared<T> extends KeyNames ? never : IndexName<T>;

type KeyMatch<V> = unknown extends V ? unknown : Data<V> | AttributeValue | Predicate<V>;

// Programs for the archived mapper give any string for a literal union, and dates and custom values in stored form.
type Lenient<V> = V extends string
  ? string
  : V extends number
    ? number
    : V extends object
      ? V | string | number | Uint8Array
      : V;
type AnyKeys<T> = { [P in PropertyOf<T>]?: unknown extends T[P] ? unknown : KeyMatch<Lenient<NonNullable<T[P]>>> };
type OneOrListed<V> = V | MembershipExpressionPredicate<V>;
type ExactKeys<T, Hash, Range> = {
  [P in Exclude<Hash, TraitOf<T, 'scope'>> & keyof T]: OneOrListed<Data<NonNullable<T[P]>>>;
} & { [P in (Exclude<Range, Hash> | (Hash & TraitOf<T, 'scope'>)) & keyof T]?: KeyMatch<NonNullable<T[P]>> };

/** An unknown index is taken for any of them, so the error is about its name and not about the keys. */
type KeysOfEach<T, Keys> = Keys extends unknown ? ExactKeys<T, HashOf<Keys>, RangeOf<Keys>> : never;

type KeysFor<T, I> = T extends unknown
  ? Declared<T> extends KeyNames
    ? [I] extends [never]
      ? KeysOfEach<T, Declared<T>>
      : [I] extends [keyof IndexesOf<T>]
        ? KeysOfEach<T, IndexesOf<T>[I]>
        : AnyKeys<T>
    : AnyKeys<T>
  : never;

/** A value or an `inList` for each hash key property, and values or a last predicate for the leading range key properties. */
export type KeyCondition<T, I = never> = Checked<T, KeysFor<T, I> | ConditionExpression | ConditionGroup<T>>;

/** What a `collection` with a `limit` or `maxPages` has besides its groups. */
export interface CollectionCursor {
  /** For the `cursor` option of the same call. Unset at the end of the results. It is not enumerable. */
  readonly cursor: string | undefined;
}

type Groups<C> = { [Name in keyof C]: C[Name] extends new (...args: never[]) => infer T ? T[] : never };

/** What `collection` resolves to. `Limit` is the type of its `limit` or `maxPages`, if it has one. */
export type Collection<C, Limit = never> = [Limit] extends [never]
  ? Groups<C>
  : 'cursor' extends keyof C
    ? Groups<C>
    : Groups<C> & CollectionCursor;

type Head<Path> = Path extends `${infer First}.${string}`
  ? Head<First>
  : Path extends `${infer First}[${string}`
    ? First
    : Path;

/** `T` with the properties that a literal projection names. */
export type Projected<T, P extends Paths> = string extends P[number]
  ? T
  : [Extract<P[number], AttributePath>] extends [never]
    ? Picked<T, Head<P[number]>>
    : T;
// A part of a strict class is still strict, so `toPlain` hides what it must.
type Picked<T, Names> = T extends unknown
  ? Pick<T, (Names | IfStrict<T, typeof DynamoDbKeys, never>) & keyof T>
  : never;

/** The calls of the archived mapper gave a whole `T` for a literal projection, so there only `as const` narrows. */
export type ProjectedIfConst<T, P extends Paths> = P extends Untyped[] ? T : Projected<T, P>;

/** Checks the paths of a literal projection. */
export type KnownPaths<T, P extends Paths> = string extends P[number]
  ? P
  : P & readonly (Checked<T, PathOf<T>, string> | AttributePath)[];

/** What a projection may hold: on a strict class, only its paths. */
export type PathsFor<T> = Checked<T, IfStrict<T, readonly (PathOf<T> | AttributePath)[], Paths>, Paths>;

type Reached<V> = V extends readonly (infer Member)[] ? NonNullable<Member> : V;

type Links<T, Depth extends unknown[] = []> = T extends Leaf
  ? never
  : {
      [P in PropertyOf<T>]: Reached<NonNullable<T[P]>> extends Leaf
        ? never
        : P | `${P}.${Depth['length'] extends 3 ? string : Links<Reached<NonNullable<T[P]>>, [...Depth, 0]>}`;
    }[PropertyOf<T>];

/** The paths of `populate`, for an instance or an array of them. */
export type LinkPath<Items, T = NonNullable<Reached<Items>>> = Checked<
  Items,
  Checked<T, IfStrict<T, Links<T>, string>, string>,
  string
>;

// Where two overloads take as many arguments, a mistake is reported against both, at length. So each such overload ends
// in a rest parameter that wants nothing if the first argument is of its kind, and otherwise more than any call gives.
// The compiler then passes it over.

type Unless<S, IsOther> = Checked<S, IsAny<S> extends true ? [] : [IsOther] extends [true] ? [never, never] : [], []>;
type IsClass<S> = [S] extends [abstract new (...args: never) => unknown] ? true : false;

export type IfClass<S> = Unless<S, unknown extends S ? false : IsClass<S> extends true ? false : true>;
/** `put(any, options)` is a put of an instance. */
export type IfKnownClass<S> = Checked<S, IsAny<S> extends true ? [never, never] : IfClass<S>, []>;
export type IfNoPrototype<Prototype> = Unless<Prototype, unknown extends Prototype ? false : true>;
export type IfArray<S> =
  IsAny<S> extends true ? [never, never] : [S] extends [readonly unknown[]] ? [] : [never, never];
export type IfNoClass<S> = Unless<S, IsClass<S>>;

/** `undefined` where a write resolves to the item that it replaced, which there may not be, or to nothing. */
export type OrNothing<R> =
  IsAny<R> extends true ? never : [R] extends ['ALL_OLD'] ? undefined : [R] extends ['NONE'] ? undefined : never;

/** The indexes of several classes: any name, unless they are strict. */
export type IndexOfAny<T> = Checked<T, IfStrict<T, IndexOfEach<T>, string>, string> & string;
type IndexOfEach<T> = T extends unknown ? IndexName<T> : never;

/** What an entry of `transactGet` must be besides, if it names an item of a strict class. */
export type KeyedPair<Entry> = Checked<
  Entry,
  Entry extends readonly [new (...args: never[]) => infer T, unknown]
    ? Checked<T, IfStrict<T, readonly [unknown, Key<T>], unknown>, unknown>
    : unknown,
  unknown
>;
