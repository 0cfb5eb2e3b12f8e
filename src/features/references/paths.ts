import { checkArgument, checkCount, nearestName, quote } from '../../errors';
import { snapshot } from '../../expressions/snapshot';
import { checkOptions } from '../../mapper/check-options';
import type { RelationOptions } from '../../mapper/populate-types';
import { refuse } from '../../marshaller/fault';
import { isPlain } from '../../marshaller/value-classes';
import { modelOfClass } from '../../schema/model';
import { shapesOf, type Shape, type ValueType } from '../../schema/shape';
import { relationsOf } from './children';
import { targetsOf } from './keys';

/** What to load, by property. Paths that start alike share their first steps. */
export type Wanted = Map<string, Step>;

export interface Step {
  options?: RelationOptions;
  below: Wanted;
}

function entriesOf(given: unknown): [unknown, unknown][] {
  if (isPlain(given)) return Object.entries(given).filter(([, options]) => options !== undefined);
  return [given].flat().map((path) => [path, true]);
}

function checkedOptions(path: string, options: unknown): RelationOptions {
  checkArgument(isPlain(options), options, `populate takes true or an object of options for ${quote(path)}`);
  checkOptions('populate of children', options);
  const { limit, ...others } = snapshot(options as RelationOptions);
  if (limit === Infinity) return others;
  checkCount('limit', limit, 0);
  return { ...others, limit };
}

/** Reads any form of `populate`. */
export function wantedBy(given: unknown): Wanted {
  const wanted: Wanted = new Map();
  for (const [path, options] of entriesOf(given)) {
    checkArgument(typeof path === 'string', path, 'populate takes a path, a list of paths, or an object of paths');
    let step: Step = { below: wanted };
    for (const name of (path as string).split('.')) {
      if (!step.below.has(name)) step.below.set(name, { below: new Map() });
      step = step.below.get(name)!;
    }
    if (options !== true) step.options = checkedOptions(path as string, options);
  }
  return wanted;
}

/** The classes of the objects that a value is, or holds as its members. */
export function embeddedIn(type: ValueType): Shape[] {
  if (type.kind === 'Tuple') return type.members.flatMap(embeddedIn);
  return 'member' in type && type.member ? embeddedIn(type.member) : shapesOf(type);
}

function shapesBehind(shape: Shape, name: string, { below }: Step): Shape[] {
  const [children, reference] = [relationsOf(shape).get(name), shape.references.get(name)];
  if (reference) return targetsOf(reference).map((type) => modelOfClass(type).shape);
  if (children) return [children.model.shape];
  const field = shape.byProperty.get(name);
  return field && below.size ? embeddedIn(field.type) : [];
}

/** Refuses a path by the declarations, so that it does not matter which items there are. One of the classes must have it. */
export function checkWanted(shapes: Shape[], wanted: Wanted): void {
  const label = shapes.map((shape) => shape.label).join();
  for (const [name, step] of shapes.length ? wanted : []) {
    const behind = new Set(shapes.flatMap((shape) => shapesBehind(shape, name, step)));
    if (!behind.size) {
      const nearest = nearestName(
        name,
        shapes.flatMap(({ references, children }) => [...references.keys(), ...children.keys()]),
      );
      const advice = nearest
        ? `Did you mean ${nearest}?`
        : 'Declare it with @reference(() => Class, key) or @children.';
      refuse(label, [name], `it is not a reference, and holds no children. ${advice}`);
    }
    const hasOptions = Object.values(step.options ?? {}).some((value) => value !== undefined);
    if (hasOptions && shapes.some((shape) => shape.references.has(name) || shape.byProperty.has(name)))
      refuse(label, [name], 'only @children take options in populate. Give it true.');
    checkWanted([...behind], step.below);
  }
}
