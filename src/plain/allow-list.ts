import { formatPath, InvalidSchemaError, quote } from '../errors';
import { stepsOf } from '../expressions/attribute-path';
import { MAX_DEPTH, refuse } from '../marshaller/fault';
import { startsWith, type Path, type Properties } from '../marshaller/item';
import { peek, shapeOfValue, typedMembers } from '../marshaller/members';
import { holdsSecrets } from '../marshaller/redact';
import type { Model } from '../schema/model';
import type { Outline } from '../schema/outline';
import { shapesOf, type Field, type Shape, type ValueType } from '../schema/shape';

/** What a body may name: everything below a place, or only some of its members. */
export type Allowed = true | Map<string, Allowed>;

export const allowedIn = (allowed: Allowed, name: string): Allowed | undefined => allowed === true || allowed.get(name);

/** Whether a property takes its value from its user, and not from the mapper or a getter. */
export function isInput({ writable, type: { options } }: Field): boolean {
  return writable && !options.computed && !options.timestamp && !options.versionAttribute;
}

function add(
  allowed: Map<string, Allowed>,
  shape: Shape,
  [step, ...rest]: readonly unknown[],
  refuse: (why: string) => never,
) {
  const field =
    shape.byProperty.get(step as string) ?? refuse(`${quote(step)} is not a mapped property of ${shape.label}`);
  if (!isInput(field)) refuse('it takes no value from outside');
  const { property, type } = field;
  if (!rest.length) return void allowed.set(property, true);
  if (type.kind !== 'Document') refuse(`only an embedded object can be allowed in part, and ${property} is none`);
  const inner = allowed.get(property) ?? new Map<string, Allowed>();
  allowed.set(property, inner);
  if (inner !== true) add(inner, type.shape, rest, refuse);
}

/** A mistake in the list is the program's and not its user's, so it is an `InvalidSchemaError`. */
export function allowedPaths({ shape, label }: Outline, paths: unknown): Path[] {
  if (!Array.isArray(paths))
    throw new InvalidSchemaError(paths, `${label}: allow must list the properties that a body may set.`);
  return paths.map((path: string) => (shape.byProperty.has(path) ? [path] : stepsOf(path)));
}

/** The classes and documents that a value of a type is, or has as members. */
const shapesIn = (type: ValueType, depth = 0): Shape[] => [
  ...shapesOf(type),
  ...(depth > MAX_DEPTH
    ? []
    : type.kind === 'Tuple'
      ? type.members
      : ('member' in type && type.member && [type.member]) || []
  ).flatMap((member) => shapesIn(member, depth + 1)),
];

/** Whether a path ends at a hidden property. It names no position or key: `'keys.secret'` is that of every member of `keys`. */
export function namesHidden({ byProperty }: Shape, [step, ...rest]: Path): boolean {
  const type = byProperty.get(step as string)?.type;
  return !!type && (rest.length ? shapesIn(type).some((shape) => namesHidden(shape, rest)) : !!type.options.hidden);
}

/** The paths that go on inside a property, and an empty one if the property itself is named. */
export const namedIn = (paths: Path[], property: string): Path[] =>
  paths.flatMap(([step, ...rest]) => (step === property ? [rest] : []));

function hiddenIn(type: ValueType, data: unknown, named: Path[], depth: number): Path | undefined {
  if (typeof data !== 'object' || !data || depth > MAX_DEPTH || !holdsSecrets(type)) return undefined;
  // An object with no tag may be merged into any member of a union.
  const shape = shapeOfValue(type, data);
  for (const field of (shape ? [shape] : shapesOf(type)).flatMap(({ fields }) => fields)) {
    const [value, inside] = [peek(data as Properties, field), namedIn(named, field.property)];
    if (value === undefined || !field.writable) continue;
    const path = field.type.options.hidden && !inside.length ? [] : hiddenIn(field.type, value, inside, depth + 1);
    if (path) return [field.property, ...path];
  }
  for (const [as, member] of shapesOf(type).length ? [] : typedMembers(type, data)) {
    const path = hiddenIn(as, member, named, depth + 1);
    if (path) return path;
  }
  return undefined;
}

/** Refuses data that has a hidden value which no path names. */
export function checkHidden({ root, label }: Outline, data: unknown, named: Path[]): void {
  const path = hiddenIn(root, data, named, 0);
  if (path) refuse(label, path, `it is hidden, so it is taken only if allow names ${quote(formatPath('', path))}.`);
}

export const NOT_ALLOWED = 'it is not a property that may be set.';

export function allowList(model: Model, paths: unknown, { keys }: { keys: boolean }): Allowed {
  const { shape, label, keyFields } = model;
  const allowed = new Map<string, Allowed>();
  const all = allowedPaths(model, paths);
  for (const steps of all) {
    // What holds it is allowed whole, so this only lets a hidden value in.
    if (namesHidden(shape, steps) && all.some((other) => other.length < steps.length && startsWith(steps, other)))
      continue;
    const refuse = (why: string): never => {
      throw new InvalidSchemaError(steps, `${formatPath(label, steps)} cannot be allowed: ${why}.`);
    };
    if (!keys && keyFields.some(({ property }) => property === steps[0])) refuse('it is part of the table key');
    add(allowed, shape, steps, refuse);
  }
  return allowed;
}
