import type { NumberValue } from '../marshaller/value-classes';
import type { Checked, IsAny } from '../schema/strict';

export type { Checked, IsAny };

// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
export type Method = Function;
export type Leaf =
  string | number | bigint | boolean | Date | ArrayBuffer | ArrayBufferView | NumberValue | ReadonlySet<unknown>;

/** The names of the properties that hold data. */
export type PropertyOf<T> = {
  [P in keyof T]-?: IsAny<T[P]> extends true ? P : NonNullable<T[P]> extends Method ? never : P;
}[keyof T] &
  string;

type Anything<Prefix extends string> = [`${Prefix}.${string}` | `${Prefix}[${number}]${string}`, unknown];

type Entry<Path extends string, V, Depth extends unknown[]> =
  [Path, V] | (unknown extends V ? Anything<Path> : Inside<Path, NonNullable<V>, Depth>);

// A pattern such as `scores.${string}` also matches the paths below it, so only leaves can be typed under open keys.
type OpenKeys<Prefix extends string, V> = [
  `${Prefix}.${string}`,
  unknown extends V ? unknown : [NonNullable<V>] extends [Leaf] ? V : unknown,
];

// A map can pass for a set.
type IsLeaf<V> = V extends ReadonlyMap<unknown, unknown> ? false : V extends Leaf ? true : false;

// Past four levels any path is accepted, which is what lets classes be recursive.
type Inside<Prefix extends string, V, Depth extends unknown[]> = V extends unknown
  ? InsideOne<Prefix, V, Depth>
  : never;

type InsideOne<Prefix extends string, V, Depth extends unknown[]> =
  IsLeaf<V> extends true
    ? never
    : Depth['length'] extends 4
      ? Anything<Prefix>
      : V extends readonly (infer Member)[]
        ? Entry<`${Prefix}[${number}]`, Member, [...Depth, 0]>
        : V extends ReadonlyMap<string, infer Member>
          ? OpenKeys<Prefix, Member>
          : string extends keyof V
            ? OpenKeys<Prefix, V[keyof V]>
            : [keyof V] extends [never]
              ? Anything<Prefix>
              : { [P in PropertyOf<V>]: Entry<`${Prefix}.${P}`, V[P], [...Depth, 0]> }[PropertyOf<V>];

/** Every `[path, type]` of a class. */
export type Entries<T> = T extends unknown ? { [P in PropertyOf<T>]: Entry<P, T[P], [0]> }[PropertyOf<T>] : never;

/** The paths of a class, such as `'total' | 'address.city' | 'lines[0].qty'`. */
export type PathOf<T> =
  Entries<T> extends infer Each ? (Each extends [infer Path extends string, unknown] ? Path : never) : never;

/** The data of a value: a plain object will do for an instance of an embedded class, and numbers for a vector. */
export type Data<V> = V extends Leaf | ReadonlyMap<unknown, unknown> | null | undefined
  ? V | (V extends Float32Array ? readonly number[] : never)
  : V extends object
    ? V extends readonly unknown[]
      ? V[number][] extends V
        ? readonly Data<V[number]>[]
        : { readonly [I in keyof V]: Data<V[I]> }
      : { [P in keyof V as NonNullable<V[P]> extends Method ? (IsAny<V[P]> extends true ? P : never) : P]: Data<V[P]> }
    : V;
