import { checkOptionNames, formatPath, InvalidSchemaError, InvalidValueError } from '../errors';
import { path as pathText } from '../expressions/attribute-path';
import { remove } from '../expressions/changes';
import type { Changes } from '../expressions/condition-types';
import type { PathOf } from '../expressions/path-types';
import { memberTypeAt, shapeOfValue } from '../marshaller/members';
import { redacted } from '../marshaller/redact';
import { descend, Fault, located, mismatch, refuse, within } from '../marshaller/fault';
import { getEntry, setEntry, type Properties } from '../marshaller/item';
import { isPlain } from '../marshaller/value-classes';
import type { MappedClass } from '../schema/attribute-options';
import { modelOfClass } from '../schema/model';
import { ANY, shapesOf, type ValueType } from '../schema/shape';
import type { Checked } from '../schema/strict';
import { allowedIn, allowedPaths, allowList, checkHidden, isInput, NOT_ALLOWED, type Allowed } from './allow-list';
import { decode, fitsCustom, isRealDay } from './json';
import { jsonTypeOf, PATTERNS, takesNull } from './json-forms';

// A JSON Merge Patch (RFC 7396) as changes. An object is merged, which takes one change for each value in it. All else
// replaces what is stored, and so is decoded whole.

/** Refuses the allowed properties of which a wrong value could not be told from a right one. */
function checkKnown(type: ValueType, allowed: Allowed, where: string, seen: Set<ValueType>): void {
  const known = jsonTypeOf(type);
  if (!known) {
    const option = type.kind === 'Custom' ? "an attributeType such as 'S'" : "a type such as { type: 'String' }";
    throw new InvalidSchemaError(
      type.options,
      `${where} is allowed, but its values cannot be checked. Give it ${option}.`,
    );
  }
  if (allowed === true && seen.size === seen.add(type).size) return;
  for (const field of shapesOf(known).flatMap(({ fields }) => fields.filter(isInput))) {
    const inner = allowedIn(allowed, field.property);
    if (inner) checkKnown(field.type, inner, formatPath(where, [field.property]), seen);
  }
  const members = known.kind === 'Tuple' ? known.members : ['member' in known && known.member];
  for (const member of members) if (member) checkKnown(member, true, `${where}[]`, seen);
}

/** A zone can push a time out of the years of four digits. */
const isOnCalendar = (text: string) => isRealDay(text) && PATTERNS.Date.test(new Date(text).toJSON());

/** Holds a value to its one JSON form. `fromPlain` is more lenient, and passes over what it does not know. */
function exactly(declared: ValueType, value: unknown): unknown {
  const type = jsonTypeOf(declared) ?? ANY;
  const { kind } = type;
  if (value === null || kind === 'Any') return value;
  if (kind === 'Custom' && !fitsCustom(type, value)) throw mismatch('a value in the form that toPlain gives', value);
  const pattern = getEntry(PATTERNS as Record<string, RegExp>, kind);
  // The pattern of bytes takes stack in proportion to their length.
  const isText = (text: string) =>
    kind === 'Binary' ? text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text) : pattern?.test(text);
  const fits = typeof value === 'string' ? isText(value) : typeof value === 'number' && /BigInt|Decimal/.test(kind);
  if (kind === 'Date' && !(fits && isOnCalendar(value as string)))
    throw mismatch('a date and time with its zone, such as 2026-01-31T12:00:00Z', value);
  if (pattern && !fits) throw mismatch(kind === 'Binary' ? 'bytes in base64' : 'a number, or its digits', value);
  if (/List|Set|Tuple/.test(kind)) checkMembers(type, value);
  if (/Map|Record/.test(kind) && !isPlain(value)) throw mismatch('an object', value);
  const shape = shapeOfValue(type, value);
  for (const name of shape ? Object.keys(value as Properties) : []) {
    const field = shape!.byProperty.get(name);
    if (!(field ? isInput(field) : type.kind === 'Union' && name === type.tag))
      throw within(new Fault(NOT_ALLOWED), name);
  }
  return value;
}

function checkMembers(type: ValueType, value: unknown): void {
  if (!Array.isArray(value)) throw mismatch('an array', value);
  if (type.kind === 'Set' && new Set(value).size < value.length) throw new Fault('a set holds each member once.');
  if (type.kind === 'Tuple' && value.length > type.members.length)
    throw new Fault(`it takes at most ${type.members.length} members.`);
  const at = value.findIndex((member, index) => member === null && !takesNull(memberTypeAt(type, index)));
  if (at >= 0) throw within(new Fault('it cannot be null.'), at);
}

/** The types that a member of an object can have: several only in a union. Gives nothing for a value that is not merged. */
function membersOf(type: ValueType, value: unknown): ((name: string) => ValueType[]) | undefined {
  // A union's tag says that all of a member is given.
  if (!isPlain(value) || (type.kind === 'Union' && Object.hasOwn(value, type.tag))) return undefined;
  if (type.kind === 'Map' || type.kind === 'Record') return () => [type.member];
  if (type.kind === 'Any') return type.options.enum ? undefined : () => [ANY];
  const shapes = shapesOf(type);
  const fieldsFor = (name: string) => shapes.flatMap(({ byProperty }) => byProperty.get(name) ?? []);
  return shapes.length
    ? (name) =>
        fieldsFor(name)
          .filter(isInput)
          .map((field) => field.type)
    : undefined;
}

type Entry = [path: string[], change: unknown];

function entriesOf(declared: ValueType, value: unknown, allowed: Allowed, path: string[]): Entry[] {
  const typesOf = membersOf(jsonTypeOf(declared) ?? ANY, value);
  if (!typesOf) {
    if (allowed !== true) throw mismatch('an object', value);
    return [[path, value === null ? remove() : decode(declared, value, exactly, path.length)]];
  }
  return Object.entries(value as Properties).flatMap(([name, member]) => {
    const [inner, types] = [allowedIn(allowed, name), typesOf(name)];
    try {
      descend(path.length, { bytes: 0 });
      if (!name || !inner || !types.length) throw new Fault(NOT_ALLOWED);
      return member === undefined ? [] : firstFitting(types, (type) => entriesOf(type, member, inner, [...path, name]));
    } catch (error) {
      throw within(
        types.reduce((fault, type) => redacted(type, fault), error),
        name,
      );
    }
  });
}

function firstFitting([type, ...others]: ValueType[], convert: (type: ValueType) => Entry[]): Entry[] {
  try {
    return convert(type!);
  } catch (error) {
    if (!others.length || !(error instanceof Fault || error instanceof InvalidValueError)) throw error;
    return firstFitting(others, convert);
  }
}

/**
 * The changes for `patch` that a JSON Merge Patch stands for: only what the body names. Objects are merged, and `null`
 * removes. A property outside `allow`, or a value of the wrong type, is an `InvalidValueError`.
 *
 * @example
 * ```ts
 * await mapper.patch(Issue, key, changesFromPlain(Issue, body, { allow: ['title', 'status'] }));
 * ```
 */
export function changesFromPlain<T>(
  type: MappedClass<T>,
  body: unknown,
  options: { allow: readonly Checked<NoInfer<T>, PathOf<NoInfer<T>>, string>[] },
): Changes<T> {
  const model = modelOfClass(type);
  checkOptionNames('changesFromPlain', options, { allow: true });
  const allowed = allowList(model, options?.allow, { keys: false });
  checkKnown(model.root, allowed, model.label, new Set());
  if (!isPlain(body)) refuse(model.label, [], 'a merge patch must be a JSON object.', body);
  checkHidden(model, body, allowedPaths(model, options.allow));
  const changes: Properties = {};
  try {
    for (const [[name, ...steps], change] of entriesOf(model.root, body, allowed, []))
      setEntry(changes, pathText(name!, ...steps), change);
  } catch (error) {
    throw located(error, model.label);
  }
  return changes as Changes<T>;
}
