import type { Condition } from '../expressions/condition-types';
import type { Untyped } from '../schema/attribute-options';
import type { Checked, IfStrict } from '../schema/strict';
import type { InstanceOfAny, LinkPath } from './call-types';

/** What `populate` takes for the query of one `@children` property. It holds for each parent by itself. */
export interface RelationOptions<T = Untyped> {
  /** The most children to load for each parent, counted after the filter. */
  limit?: number | undefined;
  filter?: Condition<T> | undefined;
  /** `false` reads from the highest range key down. */
  scanIndexForward?: boolean | undefined;
  /** Fetches the whole items behind a narrow index. */
  hydrate?: boolean | undefined;
}

/** A path, a list of paths, or an object with `true` or options for each path. */
export type Relations<T> = LinkPath<T> | readonly LinkPath<T>[] | { readonly [path: string]: unknown };

/** The same for a class, or for an array of classes. */
export type RelationsOfAny<T> = Checked<
  T,
  Relations<[T] extends [readonly unknown[]] ? InstanceOfAny<T> : T>,
  Relations<Untyped>
>;

type Member<V> = V extends readonly (infer Each)[] ? NonNullable<Each> : NonNullable<V>;
type Step<T, Name> = T extends unknown ? Member<T[Name & keyof T]> : never;
type At<T, Path> = Path extends `${infer First}.${infer Rest}` ? At<Step<T, First>, Rest> : Step<T, Path>;

type OptionsAt<T, Path> = Checked<
  T,
  IfStrict<T, Path extends LinkPath<T> ? true | RelationOptions<At<T, Path>> : never, true | RelationOptions>,
  true | RelationOptions
>;

/** `L` as it was given, with the keys and options of an object checked. Only outside a conditional type is a list inferred as a tuple. */
export type KnownRelations<T, L> =
  | (L & (L extends string | readonly string[] ? unknown : never))
  | (L extends string | readonly string[] ? never : { [Path in keyof L]: NoInfer<OptionsAt<Member<T>, Path>> });

/** The option of the reads that can load relations. */
export interface Populating<T = Untyped, L = Relations<Untyped>> {
  /** The `@reference` and `@children` properties to load. */
  populate?: KnownRelations<T, L> | undefined;
}

/** The paths that are sure to be loaded. An array that is no tuple may be empty. */
type PathsIn<L> = L extends string
  ? L
  : L extends readonly string[]
    ? number extends L['length']
      ? never
      : L[number]
    : keyof L;
type First<Path> = Path extends `${infer Name}.${string}` ? Name : Path;
type Below<Path, Name> = Path extends `${Name & string}.${infer Rest}` ? Rest : never;

type With<V, Paths> = [Paths] extends [never] ? V : V extends object ? Loaded<V, Paths> & V : V;

/** An array is always there. A single target may be missing, so it stays `undefined` if it was declared so. */
type LoadedValue<V, Paths> = [NonNullable<V>] extends [readonly (infer Each)[]] ? With<Each, Paths>[] : With<V, Paths>;

type Loaded<T, Paths> = { [Name in First<Paths> & keyof T]: LoadedValue<T[Name], Below<Paths, Name>> };

type LoadedBy<T, L> = Checked<T, IfStrict<T, L extends unknown ? Loaded<T, PathsIn<L>> : never, unknown>, unknown>;

/** `Shown`, which is `T` or a projection of it, with the relations `L` loaded. Only a strict class changes its type. */
export type Populated<T, L, Shown = T> = [L] extends [never] ? Shown : LoadedBy<T, L> & Shown;

/** The same for each of several classes. */
export type PopulatedEach<T, L> = [L] extends [never] ? T : T extends object ? Populated<T, L> : T;

/** The result of `mapper.populate`, for an instance or an array of them. */
export type PopulatedItems<Items, L> = Checked<
  Items,
  IfStrict<
    Member<Items>,
    Items extends readonly unknown[] ? { [I in keyof Items]: PopulatedEach<Items[I], L> } : PopulatedEach<Items, L>,
    unknown
  >,
  unknown
> &
  Items;
