import { formatPath, InvalidValueError } from '../../errors';
import { actionOf } from '../../expressions/bind-change';
import {
  absent,
  ALWAYS,
  anyOf,
  assignment,
  exists,
  is,
  isOutright,
  negation,
  orElse,
  pathsIn,
} from '../../expressions/nodes';
import type { Action, Test } from '../../expressions/nodes';
import type { Change } from '../../expressions/parse-changes';
import { startsAsShown } from '../../expressions/shown-values';
import { checkIndexKeys } from '../../keys/index-keys';
import { timeValue } from '../../lifecycle/defaults';
import { deriveComputed, deriveIndexKeys, usesComputed, type Draft } from '../../lifecycle/derive';
import { hasHook } from '../../lifecycle/hooks';
import { changedKeyField } from '../../lifecycle/key-parts';
import { Checks, hasBounds, hasWholeRules } from '../../lifecycle/rules';
import { reporting, writeValue } from '../../lifecycle/save';
import { checkRules, usesReadOnly, usesRules } from '../../lifecycle/validate';
import { andThen, type Eventually } from '../../lifecycle/waiting';
import { getEntry, putEntry, setEntry, type Item, type Value } from '../../marshaller/item';
import { checkItemSize } from '../../marshaller/item-size';
import type { Model } from '../../schema/model';
import { hasTransform, inputsOf, type Field, type ValueType } from '../../schema/shape';
import { savingAt } from './call';
import { dependsOnMembers, raising, refuseKeyChange } from './changes';
import { assuming, itemExists, nextVersion, noItem, replacesNothing } from './guards';
import { fillsOf, type Fill, type Patch } from './patch-terms';
import { guarded, type Attempt, type Plan } from './plan';
import { assumptionOf, worksOnStoredForm } from './blind-rules';

// A patch with no read. DynamoDB carries out the changes, on the condition that the item is as items nearly always are.

/** Whether DynamoDB can carry out a change by itself, with no rule to check on a value that only it works out. */
export function canGoBlind(change: Change, hooksHaveRun?: boolean): boolean {
  const { place, kind, source, isStored, value } = change;
  const { field, types, type } = place;
  const isJudged = (each: ValueType) => usesRules(each) || usesComputed(each) || usesReadOnly(each);
  const isAssignment = kind === 'assign' || kind === 'ifNotExists';
  if (!field) return true;
  if (
    !worksOnStoredForm(change, hooksHaveRun) ||
    types.slice(0, -1).some((each) => dependsOnMembers(each) || each.options.readOnly)
  )
    return false;
  if (place.isRaw)
    return (
      !isJudged(field.type) &&
      !hasHook.beforeSave(field.type) &&
      (isAssignment || kind === 'remove' || !hasTransform(field.type))
    );
  if (isStored || source) return !isJudged(type) && !type.options.exact;
  if (isAssignment || kind === 'remove') return true;
  if (type.options.readOnly || hasWholeRules(type.options)) return false;
  if (kind === 'removeFromSet') return !type.options.required;
  // Bounds can be sent as a condition, but no limit on digits.
  return (
    kind !== 'increment' ||
    (!(hasBounds(type.options) && type.kind === 'Date') && (!type.options.exact || Number.isInteger(Number(value))))
  );
}

/** An item may hold a property only inside an index key, where DynamoDB would take it for absent. */
function writtenOut(model: Model, field: Field | undefined): Test[] {
  if (!field || model.keyFields.includes(field)) return [];
  return model.templates
    .filter(({ parts }) => parts.includes(field))
    .map(({ name }) => anyOf([exists([field.name]), absent([name])]));
}

/** The write in the making. Its draft knows the key, and the attributes that get a value outright. */
class BlindWrite implements Draft {
  readonly actions = new Map<string, Action[]>();
  readonly item: Item;
  readonly changed = new Set<string>();
  readonly derived = new Set<string>();
  private readonly known: Set<string>;

  constructor(
    private readonly attempt: Attempt,
    private readonly patch: Patch,
    readonly assumptions: Test[],
  ) {
    const { model, parts, key } = patch.target;
    this.item = { ...parts, ...key };
    this.known = new Set(model.keyFields.map(({ name }) => name));
  }

  add(action: Action): void {
    const name = action.path[0] as string;
    this.changed.add(name);
    this.actions.set(name, isOutright(action) ? [action] : [...(this.actions.get(name) ?? []), action]);
    if (!isOutright(action)) return;
    this.known.add(name);
    putEntry(this.item, name, action.operand?.kind === 'value' ? action.operand.value : undefined);
  }

  knows(name: string): boolean {
    return this.known.has(name) || this.derived.has(name);
  }

  rely(name: string): void {
    const { target, upsert } = this.patch;
    if (!this.knows(name)) this.attempt.read(this.patch);
    // A key that folds case does not tell how its parts are stored.
    if (
      target.model.table.keys.some(
        ({ template, parts }) => template?.casing && parts.some((part) => part.name === name),
      )
    )
      this.assumptions.push(
        anyOf([is([name], getEntry(target.parts, name)), upsert ? noItem(target.model) : undefined]),
      );
  }
}

/** Fills an attribute where it is absent. Gives the value that the changes to it are to start from. */
function addFill(
  write: BlindWrite,
  model: Model,
  { field, value, isForNewItem }: Fill,
  changes: Change[],
): Value | undefined {
  const path = [field.name];
  // A default that breaks a rule, or that a hook must see, matters only if it comes to be stored.
  const checks = new Checks(model.shape);
  checkRules(checks, field.type, undefined, value, [field.property]);
  const takesStart = ({ place, kind, isLiteral }: Change) =>
    place.path.length === 1 && !isLiteral && !kind.endsWith('Set');

  write.assumptions.push(...writtenOut(model, field));
  if (isForNewItem) write.assumptions.push(anyOf([noItem(model), exists(path)]));
  if (!checks.havePassed || hasHook.beforeSave(field.type)) write.assumptions.push(exists(path));
  else if (!changes.length) write.add({ verb: 'SET', path, operand: orElse(path, value) });
  else if (!value.NULL && changes.every(takesStart)) return value;
  else if (!value.NULL || !changes.every(({ kind }) => kind === 'addToSet')) write.assumptions.push(exists(path));
  return undefined;
}

/** What a new item needs besides its values. One that may lack what is required is taken to exist. */
function addItemParts(write: BlindWrite, { target, visibility }: Patch, checks: Checks): void {
  const { model, key, parts } = target;
  for (const { name, property, type } of model.keyFields) {
    const value = getEntry(parts, name) as Value;
    checkRules(checks, type, undefined, value, [property]);
    if (!getEntry(key, name)) write.actions.set(name, [{ verb: 'SET', path: [name], operand: orElse([name], value) }]);
  }
  for (const [name, value] of Object.entries(model.constants))
    if (!getEntry(key, name)) write.add(assignment([name], value));

  const isLacking = ({ name, type: { options } }: Field) =>
    options.required && !options.computed && !write.changed.has(name) && !write.knows(name);
  // An update that sets nothing does not create its item.
  const setsNothing = ![...write.actions.values()].flat().some(({ verb }) => verb === 'SET' || verb === 'ADD');
  if (setsNothing || model.shape.fields.some(isLacking)) write.assumptions.push(itemExists(model));
  if (visibility.gone) write.assumptions.push(negation(visibility.gone));
}

export function planBlindly(
  attempt: Attempt,
  patch: Patch,
  base: Plan,
  changes: Change[],
  assumptions: Test[],
): Eventually<Plan> {
  const { target, upsert, expectation, protection } = patch;
  const { model } = target;
  const { shape, version } = model;
  const saving = { ...savingAt(model, attempt.now), now: attempt.now };
  const write = new BlindWrite(attempt, patch, [...assumptions]);
  const isProtected = (type: ValueType) => usesReadOnly(type) || !!protection?.concerns(type);

  const own = (field: Field) => changes.filter(({ place }) => place.field === field);
  const starts = new Map(
    fillsOf(patch, changes, saving).map((fill) => [fill.field, addFill(write, model, fill, own(fill.field))]),
  );
  // The value may fit another member of a union, and only the item tells which is stored.
  const guessesMember = changes.some(({ place }) => place.within !== ALWAYS);
  const failing = (error: unknown): never => {
    if (guessesMember && error instanceof InvalidValueError) attempt.read(patch);
    throw error;
  };

  try {
    for (const change of changes) {
      const { field, type, path } = change.place;
      const start = field && starts.get(field);
      const action = actionOf(shape, change, saving, start);
      if (!action) continue;
      write.add(action);
      write.assumptions.push(
        start ? ALWAYS : anyOf([startsAsShown(model, change), upsert ? noItem(model) : undefined]),
        assumptionOf(change, action, start),
        ...(isOutright(action) ? [] : writtenOut(model, field)),
      );
      const value = action.operand?.kind === 'value' ? action.operand.value : undefined;
      if (change.kind === 'assign' || change.kind === 'remove')
        write.assumptions.push(...replacesNothing(type, path, value, isProtected));
    }
  } catch (error) {
    failing(error);
  }

  for (const { name, property, type } of shape.fields.filter((field) => field.type.options.timestamp === 'updated'))
    write.add(assignment([name], writeValue(model.label, [property], type, timeValue(type, attempt.now), saving)));
  if (version && !write.changed.has(version.name))
    write.add(expectation ? assignment([version.name], nextVersion(expectation.expected)) : raising(version));

  // A new item needs all that is derived, but its key stays as it is given.
  const idleKeys = model.keyFields.filter(
    (field) => !inputsOf(shape, field).some(({ name }) => write.changed.has(name)),
  );
  const draft: Draft = upsert ? Object.assign(Object.create(write) as Draft, { changed: undefined }) : write;
  reporting(model, saving, () => deriveComputed(model, draft, saving, idleKeys));
  const moved = changedKeyField(model, target.parts, write.item);
  if (moved) refuseKeyChange(model, moved);
  for (const { name, property, type } of shape.computed.filter(
    (field) => write.derived.has(field.name) && !model.keyFields.includes(field),
  )) {
    const value = getEntry(write.item, name);
    write.add(assignment([name], value));
    checkRules(saving.checks, type, undefined, value, [property]);
    write.assumptions.push(...replacesNothing(type, [name], value, usesReadOnly));
  }
  if (upsert) addItemParts(write, patch, saving.checks);

  let passed: Eventually<void> = undefined;
  try {
    passed = saving.checks.finish();
  } catch (error) {
    failing(error);
  }
  return andThen(passed instanceof Promise ? passed.catch(failing) : undefined, () => {
    for (const key of reporting(model, saving, () => deriveIndexKeys(model, draft))) {
      write.add(assignment([key.name], getEntry(write.item, key.name)));
      write.assumptions.push(...key.parts.flatMap((part) => (write.knows(part.name) ? [] : writtenOut(model, part))));
    }
    const actions = [...write.actions.values()].flat();
    checkSent(model, actions, saving.meter);
    return { ...guarded(base, assuming(...write.assumptions)), actions, after: wholeItem(model, write) };
  });
}

/** Before the item is read, only what is sent can be held to DynamoDB's limits. */
function checkSent(model: Model, actions: Action[], meter: { bytes: number }): void {
  const sent: Item = {};
  for (const { path, operand } of actions) {
    const operands = operand && 'operands' in operand ? operand.operands : [operand];
    const value = operands
      .flatMap((each) => (each?.kind === 'value' && each.value.L?.length !== 0 ? [each.value] : []))
      .at(-1);
    if (value) setEntry(sent, path.length > 1 ? formatPath('', path) : String(path[0]), value);
  }
  checkIndexKeys(model, sent);
  checkItemSize(model.shape, sent, meter);
}

/** The item that a write leaves, if it gives every mapped attribute a value or takes it to have none. */
function wholeItem({ shape }: Model, write: BlindWrite): Item | undefined {
  const lacks = (name: string) =>
    !write.changed.has(name) &&
    write.assumptions.some(
      (test) => test.kind === 'call' && test.name === 'attribute_not_exists' && String(pathsIn(test)) === name,
    );
  return shape.fields.every(({ name }) => write.knows(name) || lacks(name)) ? write.item : undefined;
}
