import { checkCount } from '../../errors';
import { holds } from '../../expressions/evaluate';
import { absent, allOf, anyOf, exists, is, isType, negation, NEVER, pathsIn, type Test } from '../../expressions/nodes';
import { isDerived } from '../../keys/index-keys';
import { sum } from '../../marshaller/decimal';
import { refuse } from '../../marshaller/fault';
import { getEntry, valueAt, type Item, type Path, type Value } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import type { ValueType } from '../../schema/shape';
import type { Visibility } from '../visibility';
import type { Guard, Plan } from './plan';

export const itemExists = ({ keyNames }: Model): Test => exists(keyNames.slice(0, 1));
export const noItem = ({ keyNames }: Model): Test => absent(keyNames.slice(0, 1));

export const mustExist = (model: Model): Guard => ({ reason: 'missing', test: itemExists(model) });
export const needsItem = ({ guards }: Plan): boolean => guards.some(({ reason }) => reason === 'missing');

export const assuming = (...tests: (Test | undefined)[]): Guard => ({ reason: 'assumed', test: allOf(tests) });

/** For a write that the row which was read rules out. It is sent all the same, so that it fails like any other. */
export const DOOMED: Guard = assuming(NEVER);

/** There is still no item that the class shows. */
export const stillMissing = ({ model, gone, ours }: Visibility): Guard =>
  assuming(anyOf([noItem(model), gone, ours && negation(ours)]));

/** Only assumptions are about the row as it is. To all else, a row that is gone is missing. */
export const guardHolds = ({ test, reason }: Guard, visibility: Visibility, row: Item | undefined): boolean =>
  holds(test, reason !== 'assumed' && row && visibility.isGone(row) ? undefined : row);

export const isRuledOut = ({ guards, visibility }: Plan, row: Item | undefined): boolean =>
  !guards.every((guard) => guardHolds(guard, visibility, row));

/** What a call expects the version to be. No value is an item that has none. */
export type Expectation = { expected: Value | undefined } | undefined;

export const versionGuards = ({ version }: Model, expectation: Expectation): Guard[] =>
  version && expectation ? [{ reason: 'version', test: is([version.name], expectation.expected) }] : [];

/** The option `expectedVersion`. */
export function expectedVersionOf({ label, version }: Model, expected: number | undefined): Expectation {
  checkCount('expectedVersion', expected, 0);
  if (expected === undefined) return undefined;
  return version
    ? { expected: { N: String(expected) } }
    : refuse(label, [], 'expectedVersion needs a @versionAttribute().');
}

export const nextVersion = (current: Value | undefined): Value => ({ N: current?.N ? sum(current.N, '1') : '0' });

/** Some paths are as they are in an item. */
export function unchanged(
  model: Model,
  item: Item | undefined,
  paths: Iterable<string | Path>,
  reason: Guard['reason'] = 'assumed',
): Guard {
  const tests = [...paths].flatMap((each) => {
    const path = typeof each === 'string' ? [each] : each;
    const value = valueAt(item, path);
    if (value) return [is(path, value)];
    if (path.length > 1) return [absent(path), valueAt(item, path.slice(0, -1))?.M && isType(path.slice(0, -1), 'M')];
    // A property that the item holds only inside an index key is as unchanged as that key.
    const keys = model.templates.filter(
      (key) => isDerived(model, key) && key.parts.some(({ name }) => name === path[0]),
    );
    return [absent(path), ...keys.map(({ name }) => item && getEntry(item, name) && is([name], getEntry(item, name)))];
  });
  const { version, unversioned } = model;
  const briefly = version && [version, ...unversioned].map(({ name }) => is([name], item && getEntry(item, name)));
  const isNamed = (test: Test, at: number) =>
    !at || tests.some((each) => each && String(pathsIn(each)[0]?.[0]) === String(pathsIn(test)[0]));
  return { reason, test: allOf(tests), brief: briefly && allOf(briefly.filter(isNamed)) };
}

/** The attributes that a write rests on when it rests on all. The version has a guard of its own. */
export const mappedNames = ({ shape, version }: Model): string[] =>
  shape.fields.filter((field) => field !== version).map(({ name }) => name);

/** All that the class maps is as it is in an item. */
export const allUnchanged = (model: Model, item: Item | undefined): Guard =>
  unchanged(model, item, [...model.keyNames.slice(0, 1), ...model.shape.fields.map(({ name }) => name)]);

/** Holds where storing a value replaces none of those that matter. `matters` tells the types that have any inside. */
export function replacesNothing(
  type: ValueType,
  path: Path,
  value: Value | undefined,
  matters: (type: ValueType) => boolean,
): Test[] {
  if (!matters(type)) return [];
  const { readOnly, hidden, get, set } = type.options;
  const members = value?.M;
  if (type.kind !== 'Document' || !members || readOnly || hidden || get || set)
    return [anyOf([absent(path), value && is(path, value)])];
  return type.shape.fields.flatMap(({ name, type: inner }) =>
    replacesNothing(inner, [...path, name], getEntry(members, name), matters),
  );
}
