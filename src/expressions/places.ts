import { formatPath, quote } from '../errors';

import { pathForErrors } from '../marshaller/redact';
import { tagAttribute } from '../marshaller/compile-type';
import { refuse } from '../marshaller/fault';
import type { Path, Step, Properties, Value } from '../marshaller/item';
import { ANY, isFreeForm, shapesOf, type Field, type Shape, type ValueType } from '../schema/shape';
import { stepsOf } from './attribute-path';
import { allOf, ALWAYS, anyOf, is, type Test } from './nodes';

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
  /** The class that holds each step, where one does. */
  owners: (Scope | undefined)[];
  /** Some step names an attribute that the class does not map, or leads into a `Custom` value. */
  isRaw: boolean;
  /** It is the tag of a union. */
  isTag: boolean;
  /** Holds where the unions on the way are stored as the members that this place means. */
  within: Test;
  /** Another member of a union on the way stores a different property under the same name. */
  isShared?: boolean;
}

/** The path of a place, for an error. The keys inside a hidden or encrypted value are part of it. */
export function shownPath({ field, properties }: Place): Path {
  return field ? [field.property, ...pathForErrors(field.type, properties.slice(1))] : properties;
}

export function refuseAt(place: Place, problem: string, value?: unknown): never {
  return refuse(place.label, shownPath(place), problem, value);
}

export function memberType(type: ValueType): ValueType {
  return ('member' in type && type.member) || ANY;
}

/** One meaning of a step. */
interface Meaning {
  step: Step;
  type: ValueType;
  owner?: Shape;
  within?: Test;
  isTag?: boolean;
  isShared?: boolean;
}

/** Whether two declarations store and check a value in the same way. */
function isAlike(a: Field, b: Field): boolean {
  const [ours, theirs] = [a.type.options, b.type.options] as [Properties, Properties];
  const sameOptions = [...Object.keys(ours), ...Object.keys(theirs)].every((option) => ours[option] === theirs[option]);
  return a.name === b.name && a.type.kind === b.type.kind && sameOptions && shapesOf(a.type)[0] === shapesOf(b.type)[0];
}

/** The members of a union may each give a property another name, type or rule. */
function meaningsInUnion(type: Extract<ValueType, { kind: 'Union' }>, parent: Path, step: Step): Meaning[] {
  const groups: { field: Field; owner: Shape; tests: Test[] }[] = [];
  for (const [tag, shape] of type.variants) {
    const implicitTag =
      step === type.tag ? { property: step, name: step, type: ANY, writable: true, isAccessor: false } : undefined;
    const field = shape.byProperty.get(step as string) ?? implicitTag;
    if (!field) continue;
    const test = is([...parent, tagAttribute(type, shape)], { S: tag });
    const group = groups.find((each) => isAlike(each.field, field));
    if (group) group.tests.push(test);
    else groups.push({ field, owner: shape, tests: [test] });
  }
  return groups.map(({ field, owner, tests }) => ({
    step: field.name,
    type: field.type,
    owner,
    within: anyOf(tests),
    isTag: step === type.tag,
    isShared: shapesOf(type).some(({ fields }) =>
      fields.some(({ name, property }) => name === field.name && property !== step),
    ),
  }));
}

function meaningsOf({ type, path }: Place, step: Step): Meaning[] {
  const isIndex = typeof step === 'number';
  const member = [{ step, type: memberType(type) }];
  switch (type.kind) {
    case 'Document': {
      const field = type.shape.byProperty.get(step as string);
      return field ? [{ step: field.name, type: field.type, owner: type.shape }] : [];
    }
    case 'Union':
      return meaningsInUnion(type, path, step);
    case 'Tuple':
      return isIndex && type.members[step] ? [{ step, type: type.members[step] }] : [];
    case 'List':
    case 'Collection':
      return isIndex ? member : [];
    case 'Map':
    case 'Record':
    case 'Hash':
      return isIndex ? [] : member;
    default:
      return ['Any', 'Inferred', 'Custom'].includes(type.kind) ? member : [];
  }
}

function extend(place: Place, { step, type, owner, within, isTag = false, isShared }: Meaning, isRaw: boolean): Place {
  return {
    ...place,
    path: [...place.path, step],
    types: [...place.types, type],
    type,
    owners: [...place.owners, owner],
    isRaw: place.isRaw || isRaw,
    isTag,
    isShared: place.isShared || isShared,
    within: allOf([place.within, within]),
  };
}

function refuseStep(label: string, properties: Path, known: string[]): never {
  const step = properties.at(-1);
  const kind = typeof step === 'number' ? 'list member' : 'property';
  const hint = known.length ? ` It has ${[...new Set(known)].join(', ')}.` : '';
  return refuse(
    label,
    properties,
    `${formatPath(label, properties.slice(0, -1))} has no mapped ${kind} ${quote(step)}.${hint}`,
  );
}

/**
 * Every place that a path can mean: more than one only inside a union. `strict` refuses a step that the class does not
 * map. The old literal forms pass it on as an attribute name.
 */
export function placesOfSteps(scope: Scope, properties: Path, strict: boolean): Place[] {
  const { label, byProperty } = scope;
  const field = byProperty.get(properties[0] as string);
  if (!field && strict) refuseStep(label, properties.slice(0, 1), [...byProperty.keys()]);
  const type = field?.type ?? ANY;
  const path = [field?.name ?? properties[0]!];
  let places: Place[] = [
    {
      label,
      properties,
      path,
      field,
      types: [type],
      type,
      owners: [scope],
      isRaw: !field,
      isTag: false,
      within: ALWAYS,
    },
  ];
  for (let depth = 1; depth < properties.length; depth++) {
    const step = properties[depth]!;
    const deeper = places.flatMap((place) =>
      meaningsOf(place, step).map((meaning) => extend(place, meaning, place.type.kind === 'Custom')),
    );
    if (!deeper.length && strict) {
      const known = places.flatMap((place) => shapesOf(place.type)).flatMap((shape) => [...shape.byProperty.keys()]);
      refuseStep(label, properties.slice(0, depth + 1), known);
    }
    places = deeper.length ? deeper : [extend(places[0]!, { step, type: ANY }, true)];
  }
  return places;
}

export const placesOf = (scope: Scope, path: unknown, strict: boolean): Place[] =>
  placesOfSteps(scope, scope.byProperty.has(path as string) ? [path as string] : stepsOf(path), strict);

export const placeOfSteps = (scope: Scope, properties: Path, strict: boolean): Place =>
  placesOfSteps(scope, properties, strict)[0]!;

export const placeOf = (scope: Scope, path: unknown, strict: boolean): Place => placesOf(scope, path, strict)[0]!;

/** What a stored NULL reads as, in stored form: an empty value, `null`, or no value. */
export function nullReadsAs(type: ValueType): Value | undefined {
  if (type.options.nullable || isFreeForm(type) || type.kind === 'Null') return { NULL: true };
  if (type.kind === 'String') return { S: '' };
  if (type.kind === 'Binary') return { B: new Uint8Array(0) };
  if (type.kind === 'Set' || (type.kind === 'Inferred' && typeof type.options.memberType === 'string'))
    return { SS: [] };
  return type.kind === 'Custom' ? { NULL: true } : undefined;
}
