import type { NumberValue } from '../marshaller/value-classes';
import type { Untyped } from '../schema/attribute-options';

/**
 * `Strict` for a known class, and `Loose` inside generic code, where nothing could be assigned to `Strict`.
 * While `T` is open the compiler indexes by the branch that is not `any`; once it is known, by `any`.
 */
export type Checked<T, Strict, Loose = object> = ({ open: Loose } & Record<string, Strict>)[[T] extends [never]
  ? 'open'
  : Untyped];

export type IsAny<T> = 0 extends 1 & T ? true : false;

// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
type Method = Function;
type Leaf =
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

// Past four levels any path is accepted, which is what lets classes be recursive.
type Inside<Prefix extends string, V, Depth extends unknown[]> = V extends Leaf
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

/** The data of a value: a plain object will do for an instance of an embedded class. */
export type Data<V> = V extends Leaf | ReadonlyMap<unknown, unknown> | null | undefined
  ? V
  : V extends object
    ? V extends readonly unknown[]
      ? { readonly [I in keyof V]: Data<V[I]> }
      : { [P in keyof V as NonNullable<V[P]> extends Method ? (IsAny<V[P]> extends true ? P : never) : P]: Data<V[P]> }
    : V;
