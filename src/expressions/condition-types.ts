import type { Untyped } from '../schema/attribute-options';
import type { AttributePath } from './attribute-path';
import type { AttributeValue, FunctionExpression, MathematicalExpression } from './literals';
import type { Checked, Data, Entries } from './path-types';

/** One of DynamoDB's ten stored types. */
export type AttributeType = 'S' | 'SS' | 'N' | 'NS' | 'B' | 'BS' | 'BOOL' | 'NULL' | 'L' | 'M';

/** What `equals` returns. */
export interface EqualityExpressionPredicate<V = Untyped> {
  type: 'Equals';
  object: V;
}
/** What `notEquals` returns. */
export interface InequalityExpressionPredicate<V = Untyped> {
  type: 'NotEquals';
  object: V;
}
/** What `lessThan` returns. */
export interface LessThanExpressionPredicate<V = Untyped> {
  type: 'LessThan';
  object: V;
}
/** What `lessThanOrEqualTo` returns. */
export interface LessThanOrEqualToExpressionPredicate<V = Untyped> {
  type: 'LessThanOrEqualTo';
  object: V;
}
/** What `greaterThan` returns. */
export interface GreaterThanExpressionPredicate<V = Untyped> {
  type: 'GreaterThan';
  object: V;
}
/** What `greaterThanOrEqualTo` returns. */
export interface GreaterThanOrEqualToExpressionPredicate<V = Untyped> {
  type: 'GreaterThanOrEqualTo';
  object: V;
}
/** What `between` returns. */
export interface BetweenExpressionPredicate<V = Untyped> {
  type: 'Between';
  lowerBound: V;
  upperBound: V;
}
/** What `inList` returns. */
export interface MembershipExpressionPredicate<V = Untyped> {
  type: 'Membership';
  values: V[];
}
/** What `attributeExists` returns. */
export interface AttributeExistsPredicate {
  type: 'Function';
  name: 'attribute_exists';
}
/** What `attributeNotExists` returns. */
export interface AttributeNotExistsPredicate {
  type: 'Function';
  name: 'attribute_not_exists';
}
/** What `attributeType` returns. */
export interface AttributeTypePredicate {
  type: 'Function';
  name: 'attribute_type';
  expected: AttributeType;
}
/** What `beginsWith` returns. */
export interface BeginsWithPredicate {
  type: 'Function';
  name: 'begins_with';
  expected: string | Uint8Array | AttributePath;
}
/** What `contains` returns. */
export interface ContainsPredicate<V = Untyped> {
  type: 'Function';
  name: 'contains';
  expected: V;
}
/** What `size` returns. */
export interface SizePredicate {
  type: 'Size';
  object: number | Comparison<number | AttributePath>;
}

type Comparison<V> =
  | EqualityExpressionPredicate<V>
  | InequalityExpressionPredicate<V>
  | LessThanExpressionPredicate<V>
  | LessThanOrEqualToExpressionPredicate<V>
  | GreaterThanExpressionPredicate<V>
  | GreaterThanOrEqualToExpressionPredicate<V>
  | BetweenExpressionPredicate<V>
  | MembershipExpressionPredicate<V>;

type Presence = AttributeExistsPredicate | AttributeNotExistsPredicate | AttributeTypePredicate;

/** Any predicate, with no check of its operands. */
export type ConditionExpressionPredicate = Comparison<Untyped> | Presence | BeginsWithPredicate | ContainsPredicate;

/** A predicate with the path that it is about. */
export type SimpleConditionExpression = ConditionExpressionPredicate & { subject: AttributePath | string };
/** Literal conditions that must all hold. */
export interface AndExpression {
  type: 'And';
  conditions: ConditionExpression[];
}
/** Literal conditions of which one must hold. */
export interface OrExpression {
  type: 'Or';
  conditions: ConditionExpression[];
}
/** A literal condition that must not hold. */
export interface NotExpression {
  type: 'Not';
  condition: ConditionExpression;
}

/** A condition in the literal form of the archived mapper. */
export type ConditionExpression =
  SimpleConditionExpression | AndExpression | OrExpression | NotExpression | FunctionExpression;

type MemberOf<V> = V extends ReadonlySet<infer Member> | readonly (infer Member)[]
  ? Data<Member>
  : V extends string
    ? string
    : never;

/** The predicates that fit a property of type `V`. */
export type Predicate<V> =
  | Comparison<Data<V> | null | AttributePath | AttributeValue | FunctionExpression>
  | Presence
  | (V extends number | bigint | boolean
      ? never
      : BeginsWithPredicate | SizePredicate | ContainsPredicate<MemberOf<V> | AttributePath>);

type Match<V> = unknown extends V ? unknown : Data<V> | null | AttributePath | Predicate<NonNullable<V>>;

/** Paths of a class, each with the value that it must equal or a predicate. */
export type Where<T> = { [Entry in Entries<T> as Entry[0] & string]?: Match<Entry[1]> };

declare const computed: unique symbol;

/** Admits an object whose keys the compiler does not know. Its paths are checked at run time. */
export interface ComputedPaths {
  readonly [computed]?: never;
}

declare const subject: unique symbol;

/** What `and`, `or`, `not` and `mongoFilter` return. */
export interface ConditionGroup<T> {
  readonly [subject]: (instance: T) => void;
}

/** A condition or filter on instances of `T`. */
export type Condition<T = Untyped> = Checked<T, Where<T> | ComputedPaths | ConditionGroup<T> | ConditionExpression>;

declare const effect: unique symbol;

/** What the change helpers return. `Kind` says which properties it fits. */
export interface ChangeOperator<Kind extends string, V = never> {
  readonly [effect]: [Kind, V];
}

type Operators<V> =
  | ChangeOperator<'ifNotExists', Data<V> | AttributePath>
  | (V extends number
      ? ChangeOperator<'increment', number | AttributePath>
      : V extends bigint | { toBigInt(): bigint }
        ? ChangeOperator<'increment', V | number | bigint | AttributePath>
        : V extends ReadonlySet<infer Member>
          ? ChangeOperator<'addToSet' | 'removeFromSet', Member>
          : V extends readonly (infer Member)[]
            ? ChangeOperator<'append' | 'prepend', Data<Member> | AttributePath>
            : never);

type NewValue<V> = unknown extends V
  ? unknown
  : | Data<V>
    | null
    | ChangeOperator<'remove'>
    | Operators<NonNullable<V>>
    | AttributePath
    | FunctionExpression
    | MathematicalExpression;

/** Paths of a class, each with its new value or a change operator. */
export type Changes<T> = Checked<T, ChangesOf<T> | ComputedPaths>;

type ChangesOf<T> = { [Entry in Entries<T> as Entry[0] & string]?: NewValue<Entry[1]> | undefined };
