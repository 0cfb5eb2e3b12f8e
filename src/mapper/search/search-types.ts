import type { Checked, IsAny, PropertyOf } from '../../expressions/path-types';
import type { Get, IfStrict, LayoutOf } from '../../schema/strict';

/** The vector indexes that a strict class has in its layout, or `never`. */
type IndexesOf<T> = IfStrict<T, Get<LayoutOf<T>, 'vectorIndexes'>, never>;

export type VectorIndexName<T> = Checked<T, [IndexesOf<T>] extends [never] ? string : keyof IndexesOf<T>, string> &
  string;

type NamesIn<Index> = Index extends unknown
  ? Get<Index, 'hashKey'> | (Index extends { filters: readonly (infer Name)[] } ? Name : never)
  : never;

type Searchable<T, I> = [IndexesOf<T>] extends [never] ? string : NamesIn<IndexesOf<T>[I & keyof IndexesOf<T>]>;

export type SearchFilter<T, I> = Checked<T, { [Name in PropertyOf<T> & Searchable<T, I>]?: NonNullable<T[Name]> }>;

type RequiredVectors<T> = {
  [Name in keyof T]-?: IsAny<T[Name]> extends true ? never : T[Name] extends Float32Array ? Name : never;
}[keyof T];

/** The instance of a hit, which may lack its vectors unless they were asked for. */
export type HitOf<T, Hydrates> = [Hydrates] extends [true]
  ? T
  : [RequiredVectors<T>] extends [never]
    ? T
    : Omit<T, RequiredVectors<T>> & Partial<Pick<T, RequiredVectors<T>>>;
