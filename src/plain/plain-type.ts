import type { Checked, IfStrict, IsAny, TraitOf } from '../schema/strict';

type Text = Date | bigint | ArrayBuffer | ArrayBufferView | { toBigInt(): bigint };

type ShownName<T, Name extends keyof T> = Name extends IfStrict<T, TraitOf<T, 'hidden'>, never> | symbol
  ? never
  : IsAny<T[Name]> extends true
    ? Name
    : NonNullable<T[Name]> extends (...args: never) => unknown
      ? never
      : Name;

/** What `toPlain` gives for a value, with the default encoders. */
export type Plain<T> = unknown extends T
  ? T
  : T extends Float32Array
    ? number[]
    : T extends Text
      ? string
      : T extends ReadonlyMap<unknown, infer Member>
        ? Record<string, Plain<Member>>
        : T extends ReadonlySet<infer Member>
          ? Plain<Member>[]
          : T extends readonly unknown[]
            ? T[number][] extends T
              ? Plain<T[number]>[]
              : { -readonly [At in keyof T]: Plain<T[At]> }
            : T extends object
              ? { -readonly [Name in keyof T as ShownName<T, Name>]: Plain<T[Name]> }
              : T;

/** A rest parameter that no call can fill unless `T` is strict or an array. Other values go on to the next overload. */
export type IfTyped<T> = Checked<
  T,
  [T] extends [readonly unknown[]] ? (IsAny<T> extends true ? [never, never] : []) : IfStrict<T, [], [never, never]>,
  [never, never]
>;

type Unchecked = Record<string, unknown>;

type OfOne<T, E> = IfStrict<T, [E] extends [never] ? Plain<T> : { [Name in keyof Plain<T>]: unknown }, Unchecked>;

/** The result of `toPlain`. The encoders named by `E` give values of unknown types. */
export type PlainOf<T, E> = Checked<
  T,
  IsAny<T> extends true ? Unchecked : T extends readonly (infer Each)[] ? OfOne<Each, E>[] : OfOne<T, E>,
  Unchecked
>;
