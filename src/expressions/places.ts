import { formatPath, quote } from '../errors';
import { refuse } from '../marshaller/fault';
import type { Path, Step } from '../marshaller/item';
import { ANY, shapesOf, type Field, type Shape, type ValueType } from '../schema/shape';
import { stepsOf } from './attribute-path';

/** What paths are resolved against. */
export type Scope = Pick<Shape, 'label' | 'byProperty'>;

export const NO_SCOPE: Scope = { label: 'expression', byProperty: new Map() };

/** A path, both as the user names it and as it is stored, with the type at each step. */
export interface Place {
  label: string;
  properties: Path;
  path: Path;
  /** The mapped property that the path starts at. */
  field: Field | undefined;
  types: ValueType[];
  type: ValueType;
}

export function refuseAt({ label, properties }: Place, problem: string, value?: unknown): never {
  return refuse(label, properties, problem, value);
}

export function memberType(type: ValueType): ValueType {
  return ('member' in type && type.member) || ANY;
}

function stepInto(type: ValueType, step: Step): [Step, ValueType] | undefined {
  const isIndex = typeof step === 'number';
  switch (type.kind) {
    case 'Document':
    case 'Union': {
      const field = shapesOf(type)
        .map(({ byProperty }) => byProperty.get(step as string))
        .find(Boolean);
      return field ? [field.name, field.type] : type.kind === 'Union' && step === type.tag ? [step, ANY] : undefined;
    }
    case 'Tuple':
      return isIndex && type.members[step] ? [step, type.members[step]] : undefined;
    case 'List':
    case 'Collection':
      return isIndex ? [step, memberType(type)] : undefined;
    case 'Map':
    case 'Record':
    case 'Hash':
      return isIndex ? undefined : [step, memberType(type)];
    default:
      return ['Any', 'Inferred', 'Custom'].includes(type.kind) ? [step, memberType(type)] : undefined;
  }
}

/** `strict` refuses a step that the class does not map. The old literal forms pass it on as an attribute name. */
export function placeOfSteps({ label, byProperty }: Scope, properties: Path, strict: boolean): Place {
  const field = byProperty.get(properties[0] as string);
  const path: Step[] = [];
  const types: ValueType[] = [];
  properties.forEach((step, depth) => {
    const found: [Step, ValueType] | undefined = depth
      ? stepInto(types[depth - 1]!, step)
      : field && [field.name, field.type];
    if (!found && strict) {
      const known = depth
        ? shapesOf(types[depth - 1]!).flatMap((shape) => [...shape.byProperty.keys()])
        : [...byProperty.keys()];
      refuse(
        label,
        properties.slice(0, depth + 1),
        `${formatPath(label, properties.slice(0, depth))} has no mapped ${typeof step === 'number' ? 'list member' : 'property'} ${quote(step)}.${known.length ? ` It has ${known.join(', ')}.` : ''}`,
      );
    }
    path.push(found?.[0] ?? step);
    types.push(found?.[1] ?? ANY);
  });
  return { label, properties, path, field, types, type: types.at(-1)! };
}

export function placeOf(scope: Scope, path: unknown, strict: boolean): Place {
  return placeOfSteps(scope, scope.byProperty.has(path as string) ? [path as string] : stepsOf(path), strict);
}
