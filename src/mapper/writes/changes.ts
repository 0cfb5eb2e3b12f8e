import { LimitExceededError } from '../../errors';
import { ExpressionWriter } from '../../expressions/compiler';
import { applyActions } from '../../expressions/evaluate';
import { assignment, constant, orElse, type Action } from '../../expressions/nodes';
import { checkIndexKeys } from '../../keys/index-keys';
import { deriveComputed, deriveIndexKeys, draftOf, type Draft } from '../../lifecycle/derive';
import { changedNames, changedPaths } from '../../lifecycle/diff';
import { attributesOf } from '../../lifecycle/hydrate';
import { changedKeyField } from '../../lifecycle/key-parts';
import { hasWholeRules, type Checks } from '../../lifecycle/rules';
import { deriveEmbedded, reporting } from '../../lifecycle/save';
import type { Saving } from '../../lifecycle/serialize';
import { checkReadOnly, checkRules } from '../../lifecycle/validate';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import { tagAttribute } from '../../marshaller/compile-type';
import { asFault, refuse } from '../../marshaller/fault';
import { getEntry, pick, putEntry, valueAt, type Item, type Path, type Value } from '../../marshaller/item';
import { checkItemSize } from '../../marshaller/item-size';
import { memberTypeAt, shapeOfStored } from '../../marshaller/members';
import type { Model } from '../../schema/model';
import { ANY, mapsAccessors, shapesOf, type Field, type ValueType } from '../../schema/shape';
import { mappedNames, unchanged } from './guards';
import type { Guard } from './plan';

// The heart of every write to an item that is known: from its attributes before and after, to actions and guards.

export type Checked = Saving & { checks: Checks };

/** An item, and what a write makes of it. */
export interface Changes {
  model: Model;
  item: Item;
  /** The attributes of the item's properties. `draft.item` has them as they will be. */
  before: Item;
  draft: Draft;
  /** The attributes that the caller or a hook has changed, and those that something is derived from. */
  edited: string[];
  inputs: Set<string>;
  saving: Checked;
}

/** The fields that the mapper writes by itself, whatever an instance holds. */
export const isManaged = ({ type: { options } }: Field): boolean =>
  !!options.versionAttribute || !!options.computed || options.timestamp === 'updated';

/** Compares an item with the attributes that it is to have, and derives what is computed from them. */
export function changesBetween(
  model: Model,
  item: Item,
  attributes: Item,
  saving: Checked,
  named: string[] = [],
): Changes {
  // An update expression may name attributes that the class does not map.
  const before = { ...pick(item, named), ...attributesOf(model, item) };
  const [after, inputs] = [{ ...attributes }, new Set<string>()];
  return reporting(model, saving, () => {
    deriveEmbedded(model, before, after, saving);
    const changed = changedNames(before, after);
    // The time of this write is stored even if it is the time that was read, since another write may have come between.
    const stamped = model.shape.fields.filter(
      ({ type }) => type.options.timestamp === 'updated' && !saving.keepsTimestamps,
    );
    const draft = draftOf(after, new Set([...changed, ...stamped.map(({ name }) => name)]), inputs);
    deriveComputed(model, draft, saving);
    const managed = model.shape.fields.filter(isManaged).map(({ name }) => name);
    return { model, item, before, draft, inputs, saving, edited: changed.filter((name) => !managed.includes(name)) };
  });
}

export function refuseKeyChange({ label }: Model, { property }: Field): never {
  return refuse(
    label,
    [property],
    'it is part of the table key, which cannot change. Create a new item and delete this one, in a transaction.',
  );
}

export const CREATED_ONCE = 'it is set once, when the item is created.';

/** Refuses the changes that only a put can make. */
export function checkIsUpdate({ model, before, draft, edited, saving }: Changes): void {
  const moved = changedKeyField(model, before, draft.item);
  if (moved) throw saving.checks.count ? saving.checks.error() : refuseKeyChange(model, moved);
  for (const { name, property, type } of model.shape.fields)
    if (type.options.timestamp === 'created' && edited.includes(name) && getEntry(before, name))
      refuse(model.label, [property], CREATED_ONCE);
}

/** Whether the class's own code judges every write, so that each depends on the whole item. */
export const judgesWholeItem = ({ shape }: Model): boolean =>
  shape.hooks.beforeSave.length > 0 || !!shape.schema || mapsAccessors(shape);

/** Whether a container is checked, or derived, anew when one of its members changes. */
export const dependsOnMembers = (type: ValueType): boolean =>
  hasWholeRules(type.options) ||
  shapesOf(type).some(
    (shape) => shape.schema || shape.hooks.beforeSave.length || mapsAccessors(shape) || shape.fields.some(isManaged),
  );

/** What a change at a path rests on: the path or a container of it, and the tags of the unions on the way. */
function restsOn(root: ValueType, before: Item, path: Path): Path[] {
  const tags: Path[] = [];
  let type = root;
  for (const [depth, step] of path.entries()) {
    const above = path.slice(0, depth);
    if (depth && dependsOnMembers(type)) return [...tags, above];
    const shape = shapeOfStored(type, valueAt(before, above) ?? { NULL: true });
    if (shape && type.kind === 'Union') tags.push([...above, tagAttribute(type, shape)]);
    type = shape ? (shape.fields.find(({ name }) => name === step)?.type ?? ANY) : memberTypeAt(type, step);
  }
  return [...tags, path];
}

function fitsOneRequest({ label }: Model, actions: Action[], { test }: Guard): boolean {
  try {
    const writer = new ExpressionWriter(label);
    // The rest of the write needs room too.
    writer.update([...actions, ...actions.slice(0, 20)]);
    writer.condition({ kind: 'AND', tests: [test, ...('tests' in test ? test.tests.slice(0, 20) : [])] });
    return true;
  } catch (error) {
    if (error instanceof LimitExceededError) return false;
    throw error;
  }
}

/** The action that raises a version which is not known. */
export const raising = ({ name }: Field): Action => ({
  verb: 'SET',
  path: [name],
  operand: { kind: 'math', operator: '+', operands: [orElse([name], { N: '-1' }), constant({ N: '1' })] },
});

/** How a write rests on its item. */
export interface Terms {
  /** What it means if the item is not as it was. */
  reason: 'changed' | 'assumed';
  /** Further attributes that it rests on. */
  restsOn: string[] | 'all';
  /** All is derived anew, as for a new item. */
  derivesAll?: boolean;
  /** The paths of values that are given anew, so that the rules hold for all that is in them. */
  assigned?: Path[];
}

/** What a write does, on what condition, and the item that it leaves. */
export interface Effect {
  actions: Action[];
  guard: Guard;
  after: Item;
}

function effectOf({ model, item, before, draft, edited, inputs, saving }: Changes, terms: Terms): Effect {
  const { root, shape } = model;
  const keys = reporting(model, saving, () =>
    deriveIndexKeys(model, terms.derivesAll ? { ...draft, changed: undefined } : draft),
  );
  // A property that the item holds only inside an index key is written out before that key changes.
  const parts = keys.flatMap((key) => key.parts).filter((part) => !model.keyFields.includes(part));
  const recovered = parts.filter(({ name }) => !getEntry(item, name) && getEntry(before, name));
  const derived = [...(draft.changed ?? []), ...[...keys, ...recovered].map(({ name }) => name)];
  const written = new Set([...edited, ...derived]);

  const after = { ...item };
  for (const name of written) putEntry(after, name, getEntry(draft.item, name));
  checkIndexKeys(model, pick(after, written));
  checkItemSize(shape, after, { bytes: Infinity });

  // A computed value that comes out as it was read is not written, so it must still be that.
  const confirmed = [...draft.derived].filter((name) => !written.has(name));
  const others = [...inputs, ...confirmed, ...(terms.restsOn === 'all' ? mappedNames(model) : terms.restsOn)].filter(
    (name) => name !== model.version?.name,
  );
  const at = (paths: Path[]) => {
    const whole = [...written].filter((name) => !edited.includes(name)).map((name) => [name]);
    const inner = paths
      .filter(([name]) => !others.includes(name as string))
      .flatMap((path) => restsOn(root, before, path));
    const actions = [...paths, ...whole].map((path) => assignment(path, valueAt(after, path)));
    return { actions, guard: unchanged(model, item, [...inner, ...new Set(others)], terms.reason), after };
  };
  const typeOf = (name: string) => shape.fields.find((field) => field.name === name)?.type ?? ANY;
  const byMember = at(
    edited.flatMap((name) => changedPaths(typeOf(name), getEntry(before, name), getEntry(after, name), [name])),
  );
  const isShort = byMember.actions.length < 16 || fitsOneRequest(model, byMember.actions, byMember.guard);
  return isShort ? byMember : at(edited.map((name) => [name]));
}

function deriveAllComputed(model: Model, draft: Draft, saving: Saving): void {
  const earlier = { ...draft.item };
  deriveComputed(model, { ...draft, changed: undefined }, saving, model.keyFields);
  for (const name of changedNames(earlier, draft.item)) draft.changed?.add(name);
}

/** Checks the rules, and derives the index keys. */
export function settle(changes: Changes, terms: Terms): Eventually<Effect> {
  const { model, before, draft, saving } = changes;
  reporting(model, saving, () => {
    if (terms.derivesAll) deriveAllComputed(model, draft, saving);
    const [was, is]: Value[] = [{ M: before }, { M: draft.item }];
    const removals = (terms.assigned ?? []).map((path) => assignment(path, undefined));
    checkRules(
      saving.checks,
      model.root,
      removals.length ? { M: applyActions(before, removals, asFault) } : was,
      is,
      [],
    );
    checkReadOnly(saving.checks, model.root, was, is, []);
  });
  return andThen(saving.checks.finish(), () => effectOf(changes, terms));
}
