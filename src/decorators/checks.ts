import type {
  Checked,
  Declared,
  Get,
  IfStrict,
  IndexesIn,
  IsAny,
  KeysOfLayout,
  LayoutOf,
  PartsOf,
  TraitOf,
  VersionOf,
} from '../schema/strict';

// A decorator must return nothing. On a strict class with a mistake, its return type is a sentence instead, so the
// compiler reports that. The parameters stay as loose as they are for any other class.

/** A bare sentence would be reported as `string`. */
interface Mistake<Sentence> {
  mistake: Sentence;
}

type Verdict<T, Problem> = Checked<T, IfStrict<T, [Problem] extends [never] ? void : Mistake<Problem>, void>, void>;

type Bytes = ArrayBuffer | ArrayBufferView;
type Decimal = { toBigInt(): bigint };
type Sequence = readonly unknown[] | ReadonlySet<unknown>;
type Special = Date | Bytes | Decimal | Sequence | ReadonlyMap<unknown, unknown>;

/** The values of `type` that fit a value. */
type TypesOf<V> = V extends string
  ? 'String'
  : V extends number
    ? 'Number'
    : V extends boolean
      ? 'Boolean'
      : V extends bigint
        ? 'BigInt'
        : V extends Special
          ? TypesOfSpecial<V>
          : 'Document' | 'Union' | 'Record' | 'Hash';

type TypesOfSpecial<V> = V extends Date
  ? 'Date'
  : V extends Bytes
    ? 'Binary' | (V extends Float32Array ? 'Vector' : never)
    : V extends Decimal
      ? 'Decimal'
      : V extends readonly unknown[]
        ? 'List' | 'Tuple' | 'Collection'
        : V extends ReadonlyMap<unknown, unknown>
          ? 'Map'
          : 'Set';

// A map can pass for a set, so it is asked about first.
type MemberOf<V> =
  V extends ReadonlyMap<unknown, infer Member>
    ? Member
    : V extends Sequence & Iterable<infer Member>
      ? Member
      : V extends Record<string, unknown>
        ? V[keyof V]
        : string extends keyof V
          ? V[keyof V]
          : never;

/**
 * Whether a value means something else, or nothing, to a mapper that is not told its type. The compiler cannot tell a
 * class from an interface, but only an object literal type fits an index signature.
 */
type NeedsType<V, Depth extends unknown[] = []> = unknown extends V
  ? false
  : Depth['length'] extends 4
    ? false
    : V extends Date | bigint | Float32Array | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>
      ? true
      : V extends string | number | boolean | null | undefined | Bytes | Decimal
        ? false
        : V extends readonly (infer Member)[]
          ? NeedsType<Member, [...Depth, 0]>
          : V extends Record<string, unknown>
            ? NeedsType<V[keyof V], [...Depth, 0]>
            : true;

/** `Type` is a union of all types where the options are not literal, and then one of them fits. */
type TypeProblem<Name extends string, V, Type, Member> = unknown extends V
  ? never
  : [NonNullable<V>] extends [never]
    ? never
    : 'Custom' extends Type
      ? never
      : [Type] extends [never]
        ? [Member] extends [never]
          ? Untold<Name, V>
          : [Extract<V, ReadonlyMap<unknown, unknown>>] extends [never]
            ? MemberProblem<Name, V, Member>
            : Untold<Name, V>
        : [Type] extends ['Any' | 'Hash' | 'Collection']
          ? [Type & ('Any' | TypesOf<NonNullable<V>>)] extends [never]
            ? Contradiction<Name, V, Type>
            : never
          : [Misfits<NonNullable<V>, Type>] extends [never]
            ? MemberProblem<Name, V, Member>
            : Contradiction<Name, V, Type>;

type Misfits<V, Type> = V extends unknown ? ([Type & TypesOf<V>] extends [never] ? V : never) : never;

type Untold<Name extends string, V> =
  true extends NeedsType<V>
    ? `${Name} needs a type, a memberType or embed(Class), to mean the same under every compiler`
    : never;

type Contradiction<
  Name extends string,
  V,
  Type,
> = `${Name} is declared as ${Type & string}, but its property is a ${Exclude<
  TypesOf<NonNullable<V>>,
  'Union' | 'Record' | 'Hash' | 'Tuple' | 'Collection'
>}`;

type MemberProblem<Name extends string, V, Member> = [Member] extends [never]
  ? never
  : [MemberOf<NonNullable<V>>] extends [never]
    ? `${Name} has a memberType, but no members`
    : TypeProblem<`a member of ${Name}`, MemberOf<NonNullable<V>>, Member, never>;

export type DateBy<Format> = [Format] extends [never] ? never : 'Date';

/** What the options of a property decorator say, where they are literal. Each is `never` where it is not given. */
export interface Facts<Type = never, Member = never, Format = never, Key = never, Hidden = never, Version = never> {
  type: Type;
  memberType: Member;
  format: Format;
  keyType: Key;
  hidden: Hidden;
  versionAttribute: Version;
}

type AnyFacts = Facts<unknown, unknown, unknown, unknown, unknown, unknown>;

/** Options that imply a type, such as a format, imply any that they can go with. */
type TypeIn<F extends AnyFacts> = [F['type']] extends [never]
  ? [F['format']] extends [never]
    ? [F['versionAttribute']] extends [never]
      ? never
      : 'Number'
    : 'Date'
  : F['type'];

type IsWritable<T, Name extends keyof T> =
  (<X>() => X extends Pick<T, Name> ? 1 : 2) extends <X>() => X extends Readonly<Pick<T, Name>> ? 1 : 2 ? false : true;

/** A layout that is written out as a type is not given to `@table`, so only the decorators can mark its keys. */
type UnmarkedKey<T, Name extends string, Option extends string> = Option extends keyof LayoutOf<T>
  ? [Name, true] extends [LayoutOf<T>[Option], IsWritable<LayoutOf<T>, Option>]
    ? `${Name} is the ${Option} of Strict, so it needs @${Option}()`
    : never
  : never;

type KeyProblem<T, Name extends string, Key> = [Key] extends [never]
  ? UnmarkedKey<T, Name, 'hashKey' | 'rangeKey'>
  : 'HASH' | 'RANGE' extends Key
    ? never
    : Name extends Get<LayoutOf<T>, Key extends 'HASH' ? 'hashKey' : 'rangeKey'>
      ? never
      : `${Name} is not the ${Key extends 'HASH' ? 'hashKey' : 'rangeKey'} that Strict declares`;

/** `Flag` is `boolean` where the options are not literal. */
type TraitProblem<Name extends string, Flag, Named, Trait extends string> = boolean extends Flag
  ? never
  : true extends Flag
    ? Name extends Named
      ? never
      : `add ${Trait}: '${Name}' to the second argument of Strict`
    : Name extends Named
      ? `Strict has ${Name} as its ${Trait}, but its decorator does not`
      : never;

type KeyTypeProblem<T, Name extends string, V, Type> = [Type] extends [never]
  ? Name extends PartsOf<KeysOfLayout<LayoutOf<T>>, LayoutOf<T>>
    ? NonNullable<V> extends string
      ? never
      : `${Name} is part of a key, and no string, so it needs a type`
    : never
  : never;

type PropertyProblem<T, Name, F> = F extends AnyFacts
  ? string extends Name
    ? never
    : Name extends keyof T & string
      ? | TypeProblem<Name, T[Name], TypeIn<F>, F['memberType']>
        | (true extends NeedsType<T[Name]> ? never : KeyTypeProblem<T, Name, T[Name], TypeIn<F>>)
        | KeyProblem<T, Name, F['keyType']>
        | TraitProblem<Name, F['hidden'], TraitOf<T, 'hidden'>, 'hidden'>
        | TraitProblem<Name, F['versionAttribute'], VersionOf<T>, 'version'>
      : never
  : never;

export type PropertyVerdict<T, Name, F> = Verdict<T, PropertyProblem<T, Name, F>>;

type Unknown<T, Name> = Name extends keyof T ? never : `${Name & string} is not a property of the class`;

type Projected<Index> = Index extends { projection: readonly (infer Name)[] } ? Exclude<Name, '_schema'> : never;

type LayoutProblem<T, Layout, Key = KeysOfLayout<Layout>> = string extends
  Extract<Key, string> | Get<Extract<Key, { template: string }>, 'template'>
  ? 'the layout needs as const'
  : Unknown<T, PartsOf<Key, Layout> | Projected<IndexesIn<Layout>[keyof IndexesIn<Layout>]>>;

/** `Given` is what `@table` was given for a key, or `unknown` if nothing. */
type Disagreement<Given, Parts, Layout, What extends string> = unknown extends Given
  ? never
  : string extends Given
    ? never
    : [PartsOf<Given, Layout>, Parts] extends [Parts, PartsOf<Given, Layout>]
      ? never
      : `@table and Strict disagree about ${What}`;

type IndexDisagreement<T, Given, Option extends 'hashKey' | 'rangeKey'> = string extends keyof Given
  ? never
  : {
      [Name in keyof Given & string]: Name extends keyof Get<Declared<T>, 'indexes'>
        ? Disagreement<Given[Name], Get<Get<Declared<T>, 'indexes'>[Name], Option>, LayoutOf<T>, `index ${Name}`>
        : `Strict lacks index ${Name}`;
    }[keyof Given & string];

/** The keys that `@table` was given. Those of the indexes are by index name. */
export interface GivenKeys<Hash = unknown, Range = unknown, IndexHashes = unknown, IndexRanges = unknown> {
  hashKey: Hash;
  rangeKey: Range;
  indexHashKeys: IndexHashes;
  indexRangeKeys: IndexRanges;
}

type ClassProblem<T, Given extends GivenKeys> =
  | LayoutProblem<T, LayoutOf<T>>
  | Unknown<T, TraitOf<T, 'generated'> | TraitOf<T, 'hidden'> | TraitOf<T, 'version'> | TraitOf<T, 'scope'>>
  | Disagreement<Given['hashKey'], Get<Declared<T>, 'hashKey'>, LayoutOf<T>, 'the hashKey'>
  | Disagreement<Given['rangeKey'], Get<Declared<T>, 'rangeKey'>, LayoutOf<T>, 'the rangeKey'>
  | IndexDisagreement<T, Given['indexHashKeys'], 'hashKey'>
  | IndexDisagreement<T, Given['indexRangeKeys'], 'rangeKey'>;

export type ClassVerdict<T, Given extends GivenKeys> =
  IsAny<Given> extends true ? void : Verdict<T, ClassProblem<T, Given>>;
