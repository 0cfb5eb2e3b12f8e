import { formatPath, messageOf, ValidationError, WITHHELD, type ValidationIssue } from '../errors';
import { converterFor } from '../marshaller/compile-type';
import { compareNumbers } from '../marshaller/decimal';
import type { Path, Step, Value } from '../marshaller/item';
import { mayHoldSecret, pathForErrors } from '../marshaller/redact';
import { isDate, isPlain, NumberValue } from '../marshaller/value-classes';
import type { AttributeOptions, StandardSchema } from '../schema/attribute-options';
import type { Shape, Field, ValueType } from '../schema/shape';

import { isThenable, type Eventually } from './waiting';

interface SchemaResult {
  issues?: readonly { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] }[];
}

export const hasBounds = ({ min, max }: AttributeOptions): boolean => min !== undefined || max !== undefined;

/** The rules that look at a value as a whole, and so at anything inside it. */
export const hasWholeRules = (options: AttributeOptions): boolean =>
  !!(options.enum || options.match || options.validate || options.schema) ||
  options.minLength !== undefined ||
  options.maxLength !== undefined;

export const hasRules = (options: AttributeOptions): boolean =>
  !!options.required || hasBounds(options) || hasWholeRules(options);

const isUntyped = ({ kind }: ValueType) => kind === 'Any' || kind === 'Inferred';

/** What a bound is compared with: the stored number or time, in whichever form the value was given. */
function magnitudeOf(type: ValueType, value: unknown, stored: Value | undefined): string | number | undefined {
  if (stored && type.kind === 'Date') return (converterFor(type).read(stored) as Date).getTime();
  if (stored?.N !== undefined && type.kind !== 'Custom') return stored.N;
  if (NumberValue.isNumberValue(value)) return value.value;
  if (typeof value === 'number' || typeof value === 'bigint' || isDate(value)) return Number(value);
  if (!isUntyped(type)) return undefined;
  // Nothing else refuses an untyped value of another kind, so it must not pass for being out of the rule's reach.
  return typeof value === 'string' && value.trim() ? Number(value) : NaN;
}

function order(magnitude: string | number, bound: number | bigint | Date): number {
  const limit = isDate(bound) ? bound.getTime() : bound;
  const isExact = typeof magnitude === 'string' && Number.isFinite(Number(limit)) && Number.isFinite(Number(magnitude));
  if (isExact && Number(magnitude) === Number(limit)) return compareNumbers(magnitude, String(limit));
  return Number(magnitude) === Number(limit) ? 0 : Number(magnitude) - Number(limit);
}

function lengthOf(type: ValueType, value: unknown, stored: Value | undefined): number | undefined {
  // Members that are equal once stored count once.
  const members = stored && type.kind !== 'Custom' ? (stored.SS ?? stored.NS ?? stored.BS ?? stored.B) : undefined;
  if (members) return members.length;
  if (isPlain(value)) return Object.keys(value).length;
  const { length, size, byteLength } = Object(value) as Record<string, number | undefined>;
  return length ?? size ?? byteLength ?? (isUntyped(type) ? NaN : undefined);
}

export function allowedValues(list: NonNullable<AttributeOptions['enum']>): readonly unknown[] {
  if (Array.isArray(list)) return list;
  // A numeric TypeScript enum also maps each number back to its name.
  return Object.entries(list).flatMap(([name, value]) => (Number.isNaN(Number(name)) ? [value] : []));
}

const show = (bound: unknown) => (isDate(bound) ? bound.toISOString() : String(bound));

/** Gathers the broken rules of one write, to report them together. */
export class Checks {
  private readonly issues: ValidationIssue[] = [];
  private readonly pending: PromiseLike<unknown>[] = [];

  constructor(private readonly shape: Shape) {}

  private get root(): ValueType {
    return { kind: 'Document', shape: this.shape, options: {} };
  }

  get count(): number {
    return this.issues.length;
  }

  /** No rule is broken, and none has yet to answer. */
  get havePassed(): boolean {
    return !this.issues.length && !this.pending.length;
  }

  /** Whether a rule at a path, or of anything inside it, is broken. */
  concern(at: Path): boolean {
    if (!this.issues.length) return false;
    const start = formatPath('', at);
    return this.issues.some(
      ({ path }) => path.startsWith(start) && (!start || !/^[\w$]/.test(path.slice(start.length))),
    );
  }

  add(path: Path, rule: string, message: string): void {
    this.issues.push({ path: formatPath('', pathForErrors(this.root, path)), rule, message });
  }

  /** A library's message, or an error's, may quote the value that it is about. */
  private quoting(message: string, path: Path): string {
    return mayHoldSecret(this.root, path) ? `is not valid. ${WITHHELD}` : message;
  }

  /** `value` is past its transforms, and `stored` is its stored form, if it has one. */
  value(type: ValueType, value: unknown, stored: Value | undefined, path: Path): void {
    const { options } = type;
    const fail = (rule: string, message: string) => this.add(path, rule, options.message ?? message);
    if (value == null) {
      if (options.required && !(value === null && options.nullable)) fail('required', 'is required.');
      return;
    }
    const { min, max, minLength, maxLength, match, validate, schema } = options;
    if (options.enum && !allowedValues(options.enum).includes(value))
      fail('enum', `must be one of ${allowedValues(options.enum).join(', ')}.`);
    const magnitude = hasBounds(options) ? magnitudeOf(type, value, stored) : undefined;
    if (magnitude !== undefined) {
      if (min !== undefined && !(order(magnitude, min) >= 0)) fail('min', `must be at least ${show(min)}.`);
      if (max !== undefined && !(order(magnitude, max) <= 0)) fail('max', `must be at most ${show(max)}.`);
    }
    const length = (minLength ?? maxLength) === undefined ? undefined : lengthOf(type, value, stored);
    if (length !== undefined) {
      if (minLength !== undefined && !(length >= minLength))
        fail('minLength', `must have a length of at least ${minLength}.`);
      if (maxLength !== undefined && !(length <= maxLength))
        fail('maxLength', `must have a length of at most ${maxLength}.`);
    }
    if (match && (typeof value === 'string' || isUntyped(type))) {
      // `search` ignores the position that a global pattern remembers.
      if (typeof value === 'object' || String(value).search(match) < 0) fail('match', `must match ${match}.`);
    }
    if (validate) {
      this.ask(
        () => validate(value),
        (verdict) => {
          if (verdict === false || (typeof verdict === 'string' && verdict))
            fail('validate', verdict || 'is not valid.');
        },
        (error) => fail('validate', this.quoting(messageOf(error), path)),
      );
    }
    if (schema) this.schema(schema, value, path, options.message);
  }

  /** Checks the schema of a class. */
  instance({ schema, fields }: Shape, valueOf: (field: Field) => unknown, path: Path): void {
    if (!schema) return;
    const entries = fields.map((field) => [field.property, valueOf(field)]);
    this.schema(schema, Object.fromEntries(entries.filter(([, value]) => value !== undefined)), path);
  }

  /** Waits for the asynchronous rules, and throws if any rule is broken. */
  finish(): Eventually<void> {
    if (this.pending.length) return Promise.all(this.pending.splice(0)).then(() => this.finish());
    if (this.issues.length) throw this.error();
  }

  error(): ValidationError {
    return new ValidationError(this.shape.label, this.issues);
  }

  private schema(schema: StandardSchema, value: unknown, path: Path, message?: string): void {
    this.ask(
      () => schema['~standard'].validate(value),
      (result) => {
        for (const issue of (result as SchemaResult).issues ?? []) {
          const inner = (issue.path ?? []).map((step) => (typeof step === 'object' ? step.key : step) as Step);
          const at = [...path, ...inner];
          this.add(at, 'schema', message ?? this.quoting(issue.message, at));
        }
      },
      (error) => this.add(path, 'schema', message ?? this.quoting(messageOf(error), path)),
    );
  }

  private ask(question: () => unknown, onAnswer: (answer: unknown) => void, onError: (error: unknown) => void): void {
    try {
      const answer = question();
      if (isThenable(answer)) this.pending.push(Promise.resolve(answer).then(onAnswer).catch(onError));
      else onAnswer(answer);
    } catch (error) {
      onError(error);
    }
  }
}
