import { actionOf } from '../../expressions/bind-change';
import { applyActions, holds } from '../../expressions/evaluate';
import { allOf, ALWAYS, assignment, pathsIn, type Action } from '../../expressions/nodes';
import type { Change } from '../../expressions/parse-changes';
import { placesOfSteps, refuseAt, shownPath, type Place } from '../../expressions/places';
import { withShownStarts } from '../../expressions/shown-values';
import { carryUnmapped, copyValue } from '../../lifecycle/copy';
import { noteEdit } from '../../lifecycle/diff';
import { hasHook } from '../../lifecycle/hooks';
import { afterLoad, attributesOf, decodeItem } from '../../lifecycle/hydrate';
import { completeItem, saveOwn, storedAttributes } from '../../lifecycle/save';
import { storedValue } from '../../lifecycle/stored-view';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import { located } from '../../marshaller/fault';
import { getEntry, pick, valueAt, type Item } from '../../marshaller/item';
import { peek } from '../../marshaller/members';
import { redacted } from '../../marshaller/redact';
import type { Model } from '../../schema/model';
import { hasTransform, mapsAccessors, type Field } from '../../schema/shape';
import { savingAt } from './call';
import { changesBetween, checkIsUpdate, judgesWholeItem, settle, type Checked } from './changes';
import { edit, named } from './edit';
import { assuming, DOOMED, itemExists, mustExist, nextVersion, noItem, unchanged, versionGuards } from './guards';
import { canGoBlind, planBlindly } from './patch-blind';
import { fillsOf, permittedChanges, replacesProperty, type Patch } from './patch-terms';
import { guarded, type Attempt, type Plan } from './plan';
import { isShortEnough } from './request';
import { assumptionOf, worksOnStoredForm } from './blind-rules';

// A patch is a `mutate` with named changes. It goes with no read where the class shows that nothing needs the item.

/** The properties of an instance that is being saved whose hooks may find a change that no mapped property shows. */
const hookedIn = ({ target, saved }: Patch): Field[] =>
  target.model.shape.fields.filter((field) => saved?.copy && hasHook.beforeSave(field.type) && peek(saved.copy, field));

/** Whether a hook or an accessor of the class itself has yet to see the changes. */
const isSeenByCode = ({ target: { model }, hooksHaveRun }: Patch): boolean =>
  !hooksHaveRun && (model.shape.hooks.beforeSave.length > 0 || mapsAccessors(model.shape));

export function planPatch(attempt: Attempt, patch: Patch): Eventually<Plan> {
  const { target, visibility, condition, returns, upsert, expectation, hooksHaveRun } = patch;
  const { model } = target;
  const guards = [...(upsert ? [] : [mustExist(model)]), ...versionGuards(model, expectation), ...(patch.guards ?? [])];
  const base: Plan = { kind: 'Update', target, visibility, actions: [], guards, condition, returns };

  const [given, assumptions] = patch.editsFor(undefined);
  const changes = permittedChanges(patch, given);
  // An instance with no change is saved all the same, as a whole one is.
  if (!given.length && !upsert && !patch.saved) return base;
  const needsItem = hooksHaveRun ? model.shape.schema : judgesWholeItem(model) || hookedIn(patch).length;
  if (attempt.mayGuess && !needsItem && changes.every((change) => canGoBlind(change, hooksHaveRun)))
    // Very many assumptions take more of a condition than the values that a read would rest on.
    return andThen(planBlindly(attempt, patch, base, changes, assumptions), (plan) =>
      isShortEnough(plan) ? plan : readFirst(attempt, patch, base),
    );
  return readFirst(attempt, patch, base);
}

function readFirst(attempt: Attempt, patch: Patch, base: Plan): Eventually<Plan> {
  const { row, item } = attempt.read(base);
  const isRuledOut = (row && base.visibility.isForeign(row)) || !base.guards.every(({ test }) => holds(test, item));
  return isRuledOut ? guarded(base, DOOMED) : planOnItem(patch, base, row, item, attempt.now);
}

/** What a change means now that the item tells which member of a union is stored. */
function inStoredMember(model: Model, item: Item, change: Change): Change[] {
  const { kind, source, isLiteral, value } = change;
  const problem = 'the stored member of the union has no such property. Set the whole value.';
  const resolved = (place: Place) =>
    place.within === ALWAYS
      ? place
      : placesOfSteps(model.shape, place.properties, !isLiteral).find(({ within }) => holds(within, item));

  const place = resolved(change.place);
  if (!place) return kind === 'remove' ? [] : refuseAt(change.place, problem);
  if (place.isTag && kind === 'assign' && value === valueAt(item, place.path)?.S) return [];
  if (place.isTag) refuseAt(place, 'it is the tag of a union, which follows from its member. Set the whole value.');
  if (change.isStored && !place.isRaw && place.types.slice(0, -1).some(hasTransform))
    refuseAt(place, 'it is inside a value with a transform, so it cannot be given in stored form.');
  return [
    place === change.place && !source
      ? change
      : { ...change, place, source: source && (resolved(source) ?? refuseAt(source, problem)) },
  ];
}

function fits({ type, name }: Field, item: Item): boolean {
  try {
    storedValue(type, getEntry(item, name));
    return true;
  } catch {
    return false;
  }
}

/** The attributes that an item has once its instance has had some changes, and its hooks. */
async function byInstance(
  patch: Patch,
  item: Item,
  changes: Change[],
  filled: Field[],
  isNew: boolean,
  saving: Checked,
): Promise<Item> {
  const { target, hooksHaveRun, saved } = patch;
  const { model, table } = target;
  const { shape, root, label } = model;
  const replaced = changes
    .filter((change) => replacesProperty(change) && !change.edits)
    .map(({ place }) => place.field);
  const involved = [
    ...filled,
    ...hookedIn(patch),
    ...changes.flatMap(({ place, source }) => [place.field, source?.field]),
  ];
  const hooked = hooksHaveRun
    ? []
    : shape.fields.filter((field) => involved.includes(field) && hasHook.beforeSave(field.type));
  // Without code of the class to see them, only the attributes that are named need an instance.
  const needsInstance = isSeenByCode(patch);
  const only = needsInstance
    ? undefined
    : shape.fields.filter((field) => involved.includes(field) && !replaced.includes(field));

  // A value that does not fit its class can be replaced.
  const unfit = shape.fields.filter((field) => needsInstance && replaced.includes(field) && !fits(field, item));
  const readable = pick(
    item,
    Object.keys(item).filter((name) => !unfit.some((field) => field.name === name)),
  );
  const [fresh, decoded] = decodeItem(model, readable, { table }, only);
  const seen = isNew || !(needsInstance || hooked.length) ? decoded : await afterLoad(model, fresh, decoded, only);
  // A getter has changed, unseen, if what it is derived from has been filled in.
  for (const { property, type } of shape.fields.filter(
    ({ writable }) => needsInstance && !writable && (isNew || filled.length),
  ))
    seen.members?.set(property, named(type));

  if (saved?.copy && hasHook.beforeSave(root)) carryUnmapped(root, saved.copy, await saved.first(), fresh);
  const instance = edit(model, fresh, seen, item, changes, saving);
  // A copy shows whether each setter gives again what it gave.
  if (needsInstance && changes.some(({ place }) => place.field?.isAccessor)) copyValue(label, [], root, instance);
  return hooksHaveRun ? storedAttributes(model, instance, seen, saving) : saveOwn(model, instance, seen, saving, only);
}

/** The attributes that an item has after a patch, and those that this rests on. */
async function attributesAfter(
  patch: Patch,
  item: Item,
  given: Change[],
  isNew: boolean,
  saving: Checked & { now: number },
): Promise<[Item, string[]]> {
  const { model } = patch.target;
  const { shape, version } = model;
  const fills = fillsOf(patch, given, saving, attributesOf(model, item)).filter(
    ({ isForNewItem }) => isNew || !isForNewItem,
  );
  const whole = {
    ...item,
    ...attributesOf(model, item),
    ...Object.fromEntries(fills.map(({ field, value }) => [field.name, value])),
  };
  const start = isNew ? whole : withShownStarts(model, whole, given);
  const changes = given.flatMap((change) => inStoredMember(model, start, change));

  // A change is made as DynamoDB would make it wherever that means the same, so both ways store the same item.

  const actions = new Map<Action, Change>();
  const others = changes.filter((change) => {
    const isUnseen = change.place.isRaw || !!change.source?.isRaw || change.place.field === version;
    if (!isUnseen && (isSeenByCode(patch) || !worksOnStoredForm(change, patch.hooksHaveRun))) return true;
    const action = actionOf(shape, change, { ...saving, checks: undefined });
    if (action && !isUnseen && !holds(assumptionOf(change, action), start)) return true;
    if (action) actions.set(action, change);
    return false;
  });

  const attributes = await byInstance(
    patch,
    start,
    others,
    fills.map(({ field }) => field),
    isNew,
    saving,
  );
  const blame = (error: unknown, action: Action) => located(error, model.label, shownPath(actions.get(action)!.place));
  const unmapped = pick(
    item,
    changes.flatMap(({ place }) => (place.field ? [] : [place.path[0] as string])),
  );
  const after = applyActions({ ...unmapped, ...attributes }, [...actions.keys()], blame, start);
  for (const { place } of actions.values()) {
    const { field, path } = place;
    for (let depth = 2; depth < path.length; depth++)
      noteEdit(valueAt(start, path.slice(0, depth)), valueAt(after, path.slice(0, depth)));
    try {
      if (field) storedValue(field.type, getEntry(after, field.name));
    } catch (error) {
      throw located(redacted(field!.type, error), model.label, [field!.property]);
    }
  }

  const inputs = [...actions.keys()].flatMap(({ operand }) => pathsIn(operand));
  const paths = [...changes.flatMap(({ place, source }) => [place.path, ...(source ? [source.path] : [])]), ...inputs];
  return [
    after,
    [
      ...new Set([
        ...paths.map(([name]) => name as string),
        ...[...fills.map(({ field }) => field), ...hookedIn(patch)].map(({ name }) => name),
      ]),
    ],
  ];
}

async function planOnItem(
  patch: Patch,
  base: Plan,
  row: Item | undefined,
  stored: Item | undefined,
  now: number,
): Promise<Plan> {
  const { target, visibility, upsert, protection, hooksHaveRun } = patch;
  const { model, key, parts } = target;
  const { version } = model;
  const saving = { ...savingAt(model, now), now };
  const item = stored ?? { ...parts, ...key };

  const [given, assumptions] = patch.editsFor(stored ?? {});
  const [attributes, inputs] = await attributesAfter(patch, item, permittedChanges(patch, given), !stored, saving);
  if (version && !inputs.includes(version.name)) attributes[version.name] = nextVersion(getEntry(item, version.name));
  const changes = changesBetween(model, item, attributes, saving, inputs);
  checkIsUpdate(changes);

  if (!stored) {
    const after = await completeItem(model, changes.draft.item, { ...saving, meter: { bytes: Infinity } }, key);
    // Nothing of a row that is gone may show through the new item.
    const names = Object.keys({ ...row, ...after }).filter((name) => !getEntry(key, name));
    const plan = { ...guarded(base, assuming(row ? visibility.gone : noItem(model))), after, creates: true };
    // An update that sets nothing does not create its item.
    if (!names.some((name) => getEntry(after, name))) return { ...plan, kind: 'Put', item: after };
    return { ...plan, actions: names.map((name) => assignment([name], getEntry(after, name))) };
  }

  protection?.check(stored, changes.draft.item);
  const restsOnAll = hooksHaveRun ? !!model.shape.schema : judgesWholeItem(model);
  const { actions, guard, after } = await settle(changes, {
    reason: 'assumed',
    restsOn: restsOnAll ? 'all' : inputs,
    derivesAll: !!upsert,
    assigned: given
      .filter(({ kind, edits, place }) => kind === 'assign' && !edits && valueAt(changes.before, place.path)?.M)
      .map(({ place }) => place.path)
      .filter((path) => path.every((step) => typeof step === 'string')),
  });
  const pins = unchanged(model, stored, [...(version ? [version.name] : []), ...(restsOnAll ? inputs : [])]);
  const constants = Object.entries(upsert ? model.constants : {})
    .filter(([name]) => !getEntry(key, name))
    .map(([name, value]) => assignment([name], value));
  return {
    ...guarded(base, { reason: 'premise', test: itemExists(model) }, guard, pins, {
      ...assuming(allOf(assumptions)),
      brief: guard.brief,
    }),
    actions: [...actions, ...constants],
    after: restsOnAll || hooksHaveRun ? after : undefined,
  };
}
