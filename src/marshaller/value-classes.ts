import { brand, tagOf } from '../errors';
import type { Untyped } from '../schema/attribute-options';
import { canonical, fitsNumber } from './decimal';
import { located } from './fault';
import { toBuffer } from './item';

/** A number kept as text, so that all of its 38 digits survive. The SDK's own `NumberValue` is accepted too. */
export class NumberValue {
  static {
    brand(this, 'NumberValue');
  }

  value: string;

  constructor(value: string | number | bigint | { N: string } | { toAttributeValue(): { N: string } }) {
    this.value = String(typeof value === 'object' && 'N' in value ? value.N : value);
  }

  /** The same as `new NumberValue`. */
  static from(value: string | number | bigint | { N: string }): NumberValue {
    return new NumberValue(value);
  }

  /** Like `instanceof`, but also true for one from another copy of this package. */
  static isNumberValue(candidate: unknown): candidate is NumberValue {
    const { value, toAttributeValue } = Object(candidate) as Partial<NumberValue>;
    return (
      typeof value === 'string' &&
      (typeof toAttributeValue === 'function' || tagOf(candidate) === 'DynamoDbNumberValue')
    );
  }

  /** Its stored form. */
  toAttributeValue(): { N: string } {
    return { N: this.value };
  }

  /** Throws if it has a fraction. */
  toBigInt(): bigint {
    return BigInt(this.value);
  }

  /** Its digits. */
  toString(): string {
    return this.value;
  }

  /** The nearest `number`, so that arithmetic works. */
  valueOf(): Untyped {
    return Number(this.value);
  }

  /** A `number` where that is exact, and otherwise the digits as a string. */
  toJSON(): Untyped {
    return fitsNumber(this.value) ? Number(this.value) : this.value;
  }
}

/** A set whose members are equal when their contents are. */
export abstract class ContentSet<T, Input = T> extends Set<T> {
  readonly #byContent = new Map<string, T>();

  constructor(members: Iterable<T | Input> = []) {
    super();
    for (const member of members) this.add(member);
  }

  /** Text that is the same for equal members. */
  protected abstract content(member: T | Input): string;

  /** The form in which the set keeps a member. */
  protected member(input: T | Input): T {
    return input as T;
  }

  override add(input: T | Input): this {
    const content = this.content(input);
    if (this.#byContent.has(content)) return this;
    const member = this.member(input);
    this.#byContent.set(content, member);
    return super.add(member);
  }

  override has(input: T | Input): boolean {
    return this.#byContent.has(this.content(input));
  }

  override delete(input: T | Input): boolean {
    const content = this.content(input);
    return super.delete(this.#byContent.get(content)!) && this.#byContent.delete(content);
  }

  override clear(): void {
    this.#byContent.clear();
    super.clear();
  }
}

/** Bytes in any of their forms. */
export type BinaryValue = ArrayBuffer | ArrayBufferView;

/** A set of byte arrays, compared by content. */
export class BinarySet extends ContentSet<BinaryValue> {
  static {
    brand(this, 'BinarySet');
  }

  protected content(member: BinaryValue): string {
    return toBuffer(member).toString('latin1');
  }
}

/** A set of exact numbers, compared by value. */
export class NumberValueSet extends ContentSet<NumberValue, number | string> {
  static {
    brand(this, 'NumberValueSet');
  }

  protected content(member: NumberValue | number | string): string {
    try {
      return canonical(String(member));
    } catch (error) {
      throw located(error, 'NumberValueSet');
    }
  }

  protected override member(input: NumberValue | number | string): NumberValue {
    return typeof input === 'object' ? input : new NumberValue(input);
  }
}

/** The set that holds members of a kind. Bytes and exact numbers need one that compares by content. */
export function setOfKind(kind: string | undefined, members: unknown[]): Set<unknown> {
  if (kind === 'Binary') return new BinarySet(members as BinaryValue[]);
  return kind === 'Decimal' ? new NumberValueSet(members as NumberValue[]) : new Set(members);
}

export const isBytes = (value: unknown): value is BinaryValue =>
  ArrayBuffer.isView(value) || tagOf(value) === 'ArrayBuffer';
export const isDate = (value: unknown): value is Date => value instanceof Date || tagOf(value) === 'Date';
export const isSet = (value: unknown): value is Set<unknown> => value instanceof Set || tagOf(value) === 'Set';
export const isMap = (value: unknown): value is Map<unknown, unknown> => value instanceof Map || tagOf(value) === 'Map';

/** An object whose data is its properties: a plain object, or an instance of a user's class. */
export const isRecord = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === '[object Object]' && !NumberValue.isNumberValue(value);

export function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || !value) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return !prototype || !Object.getPrototypeOf(prototype);
}
