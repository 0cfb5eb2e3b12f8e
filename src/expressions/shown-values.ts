import { isDerived } from '../keys/index-keys';
import { withRecoveredParts } from '../keys/table-key';
import { isUnset } from '../lifecycle/defaults';
import { decode, decodeItem } from '../lifecycle/hydrate';
import { writeValue } from '../lifecycle/save';
import { instantiate } from '../marshaller/construct';
import { asFault } from '../marshaller/fault';
import { valueAt, type Item, type Path, type Properties, type Value } from '../marshaller/item';
import { memberTypeAt, peek, shapeOfStored } from '../marshaller/members';
import type { Model } from '../schema/model';
import {
  ANY,
  hasTransform,
  isOneWay,
  mapsAccessors,
  shapesOf,
  type Field,
  type Shape,
  type ValueType,
} from '../schema/shape';
import { applyActions, holds } from './evaluate';
import {
  absent,
  allOf,
  ALWAYS,
  anyOf,
  assignment,
  exists,
  isType,
  mapTerms,
  negation,
  NEVER,
  pathsIn,
  type Test,
} from './nodes';
import type { Change } from './parse-changes';
import { nullReadsAs } from './places';

// An instance may show a value that its item lacks: a constructor's initial value, an accessor's, or a part of a key.
// DynamoDB cannot test those, so the mapper does.

/** Only an instance that is made of the whole object tells what these show. */
const isOpaque = (shape: Shape) => !!shape.construct || mapsAccessors(shape);

const initialsByShape = new WeakMap<Shape, Set<Field>>();

function mayShowUnstored(shape: Shape, field: Field): boolean {
  if (shape.construct || field.isAccessor) return true;
  let initials = initialsByShape.get(shape);
  if (!initials) {
    const fresh = instantiate(shape);
    initialsByShape.set(
      shape,
      (initials = new Set(shape.fields.filter((each) => !isUnset(each.type, peek(fresh, each))))),
    );
  }
  return initials.has(field);
}

/** A property on a stored path that may show a value where none is stored. */
interface Gap {
  shape: Shape;
  field: Field;
  path: Path;
}

/** From the outermost inward. */
function gapsOn(type: ValueType, path: Path, depth = 0): Gap[] {
  const step = path[depth];
  if (step === undefined || hasTransform(type)) return [];
  if (!shapesOf(type).length) return gapsOn(memberTypeAt(type, step), path, depth + 1);
  return shapesOf(type).flatMap((shape) => {
    const field = shape.fields.find(({ name }) => name === step);
    if (!field) return [];
    const inner = gapsOn(field.type, path, depth + 1);
    return mayShowUnstored(shape, field) ? [{ shape, field, path: path.slice(0, depth + 1) }, ...inner] : inner;
  });
}

const isOfStoredForm = (term: Test) => term.kind === 'call' && !!term.isOfStoredForm;

/** The paths at which a test asks for what is shown. */
function shownPathsIn(test: Test): Path[] {
  if (test.kind === 'NOT') return shownPathsIn(test.test);
  return 'tests' in test ? test.tests.flatMap(shownPathsIn) : isOfStoredForm(test) ? [] : pathsIn(test);
}

function gapsIn({ root, keyNames }: Model, test: Test): Gap[] {
  const paths = new Map(shownPathsIn(test).map((path) => [JSON.stringify(path), path]));
  return [...paths.values()].flatMap((path) => (keyNames.includes(path[0] as string) ? [] : gapsOn(root, path)));
}

const lacksValue = ({ field, path }: Gap): Test =>
  anyOf([absent(path), nullReadsAs(field.type) ? undefined : isType(path, 'NULL')]);

/** Where DynamoDB's answer to a test may not be the instance's. */
export interface Doubt {
  /** Holds for those items. */
  test: Test;
  /** The attributes that it takes to judge one. */
  needs: string[] | 'all';
}

/** Gives nothing where every item is stored as it is shown. The result tests no attribute that is not `isTestable`, if it can do without. */
export function doubtAbout(
  model: Model,
  test: Test,
  isTestable: (name: string) => boolean = () => true,
): Doubt | undefined {
  const names = [...new Set(pathsIn(test).map(([name]) => name as string))];
  const gaps = gapsIn(model, test);
  const tests = new Map(gaps.map((gap) => [JSON.stringify(gap.path), lacksValue(gap)]));
  const needs = new Set(names);
  for (const [name] of shownPathsIn(test) as [string][]) {
    const keys = model.templates.filter(({ parts }) => parts.some((part) => part.name === name));
    for (const key of keys) needs.add(key.name);
    const id = JSON.stringify([name]);
    if (!keys.length || tests.has(id) || model.keyNames.includes(name)) continue;
    const hasKey = keys.map((key) => (isDerived(model, key) && isTestable(key.name) ? exists([key.name]) : ALWAYS));
    tests.set(id, allOf([absent([name]), anyOf(hasKey)]));
  }
  if (!tests.size) return undefined;
  return {
    test: anyOf([...tests.values()]),
    needs: gaps.some(({ shape }) => shape === model.shape && isOpaque(shape)) ? 'all' : [...needs],
  };
}

/** The stored form of what a property shows in place of a value. One that has no stored form cannot be judged, and is refused. */
function shownFor(model: Model, item: Item, { shape, field, path }: Gap): Value | undefined {
  const isRoot = path.length === 1;
  const holder = isRoot ? { M: item } : valueAt(item, path.slice(0, -1));
  if (!holder?.M) return undefined;
  const type: ValueType = { kind: 'Document', shape, options: {} };
  const instance = !isOpaque(shape)
    ? instantiate(shape)
    : isRoot
      ? decodeItem(model, item, {})[0]
      : decode(type, holder)[0];
  const shown = peek(instance as Properties, field);
  return isUnset(field.type, shown) ? undefined : writeValue(shape.label, [field.property], field.type, shown);
}

/** An item with what its instance shows where some gaps have no value. */
function filled(model: Model, stored: Item, gaps: Gap[]): Item {
  return gaps.reduce((shown, gap) => {
    const value = holds(lacksValue(gap), shown) && isOfShape(model, stored, gap) && shownFor(model, stored, gap);
    return value ? applyActions(shown, [assignment(gap.path, value)], asFault) : shown;
  }, stored);
}

/** An operator works on the value that is shown. An `UpdateExpression`'s `if_not_exists` asks what is stored. */
function gapsUnder({ root }: Model, { place, kind, isLiteral }: Change): Gap[] {
  if (kind === 'assign' || kind === 'remove' || place.type.options.timestamp) return [];
  // What any other operator starts from would pass through a one-way transform twice.
  return (kind === 'ifNotExists' ? isLiteral : isOneWay(place.type)) ? [] : gapsOn(root, place.path);
}

/** Holds where a change starts from the same value in the item as in its instance. */
export const startsAsShown = (model: Model, change: Change): Test =>
  negation(anyOf(gapsUnder(model, change).map(lacksValue)));

/** An item with the values that some changes start from, where it only shows those. */
export const withShownStarts = (model: Model, item: Item, changes: Change[]): Item =>
  changes.reduce((start, change) => {
    const shown = filled(model, start, gapsUnder(model, change));
    // To take from a set that is not there changes nothing, so its parents stay unstored.
    return change.kind === 'removeFromSet' && !valueAt(shown, change.place.path) ? start : shown;
  }, item);

/** Whether a test holds for the instance of an item, before any hook. */
export function holdsAsShown(model: Model, test: Test, item: Item): boolean {
  const shown = filled(model, withRecoveredParts(model, item), gapsIn(model, test));
  const ofStoredForm = (term: Test) => (isOfStoredForm(term) ? (holds(term, item) ? ALWAYS : NEVER) : term);
  return holds(mapTerms(test, ofStoredForm), shown);
}

/** Inside a union, a gap is of one member. */
function isOfShape({ root }: Model, item: Item, { shape, path }: Gap): boolean {
  let [type, value]: [ValueType, Value | undefined] = [root, { M: item }];
  for (const step of path.slice(0, -1)) {
    const own: Shape | undefined = value && shapeOfStored(type, value);
    type = own ? (own.fields.find(({ name }) => name === step)?.type ?? ANY) : memberTypeAt(type, step);
    value = value && valueAt({ value }, ['value', step]);
  }
  return !!value && shapeOfStored(type, value) === shape;
}
