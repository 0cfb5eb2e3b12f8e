import { checkArgument, ItemNotFoundException } from '../../errors';
import { keyForErrors } from '../../keys/table-key';
import { copyValue, withValues } from '../../lifecycle/copy';
import { hasHook } from '../../lifecycle/hooks';
import { hydrate, snapshotOf, type OpenSnapshot } from '../../lifecycle/hydrate';
import { keyOf, versionOf } from '../../lifecycle/key-parts';
import { needsCopy, saveOwn } from '../../lifecycle/save';
import { isUnchanged, picture, seenOf, type Seen } from '../../lifecycle/seen';
import { isRead } from '../../lifecycle/snapshot';
import { refuse } from '../../marshaller/fault';
import { getEntry, type Properties } from '../../marshaller/item';
import { peek } from '../../marshaller/members';
import { isRecord } from '../../marshaller/value-classes';
import { modelOf, type Model } from '../../schema/model';
import type { ValueType } from '../../schema/shape';
import type { Context } from '../context';
import type { MutateOptions } from '../options';
import { describeAbsence } from '../reads/absence';
import type { Subject } from '../target';
import { Call, savingAt } from './call';
import { changesBetween, checkIsUpdate, settle } from './changes';
import { allUnchanged, DOOMED, isRuledOut, mustExist, nextVersion, versionGuards } from './guards';
import { guarded, type Plan, type Write } from './plan';
import { protectionOf, protectionOfRead } from './protection';

/** The instance to save: the one that the function was given, or a new one that it has returned, if the class has `construct`. */
function instanceToSave(model: Model, given: Properties, { seen }: OpenSnapshot, returned: unknown): Properties {
  const { shape, keyFields, label } = model;
  if (returned === given || !isRecord(returned) || shape.fields.some((field) => peek(given, field) === returned))
    return given;
  const isSame = (field: (typeof keyFields)[number]) =>
    isUnchanged(field.type, peek(returned, field), picture(field.type, peek(given, field)));
  const isUntouched = () => isUnchanged(model.root, given, seen);
  const isOfThisItem = keyFields.every(isSame) || isUntouched();
  if (shape.construct && Object.getPrototypeOf(returned) === model.source && isOfThisItem) {
    const [own, stored] = [returned, given].map((each) => Number(versionOf(model, each)?.expected?.N));
    if (isRead(model, returned) || own! < stored!)
      refuse(
        label,
        [],
        'the function of mutate has returned an instance from another read, which may be stale. Make it from the one that it is given.',
      );
    return copyValue(label, [], model.root, returned);
  }

  const differs = shape.fields.some(
    (field) =>
      (Object.hasOwn(returned, field.property) || Object.getPrototypeOf(returned) === model.source) && !isSame(field),
  );
  if (differs && isOfThisItem)
    refuse(
      label,
      [],
      'the function of mutate has returned a copy, which would not be saved. Change the instance that it is given. Only a class with construct can return a new instance of itself.',
    );
  return given;
}

const containersIn = (seen: Seen | undefined): object[] =>
  seen?.container ? [seen.container, ...[...(seen.members?.values() ?? [])].flatMap(containersIn)] : [];

/** What the function has put in may be the caller's own, and hooks work in place. */
function withOwnValues(model: Model, instance: Properties, { seen }: OpenSnapshot): Properties {
  const { shape, label, root } = model;
  if (!needsCopy(root)) return instance;
  const changed = shape.fields.filter((field) => {
    const former = seen.members?.get(field.property);
    return field.writable && !(former && isUnchanged(field.type, peek(instance, field), former));
  });
  // A copy shows whether each setter gives again what it gave.
  if (changed.some(({ isAccessor }) => isAccessor)) copyValue(label, [], root, instance);
  const objects = changed.filter(
    (field) => typeof peek(instance, field) === 'object' && (hasHook.beforeSave(root) || needsCopy(field.type)),
  );
  const read = new Set(changed.flatMap(({ property }) => containersIn(seen.members?.get(property))));
  const isOwn = (type: ValueType, value: object) => {
    const own = seenOf(value);
    // One that stands in two places is copied for the second, so that no hook has it twice.
    return !!own && isUnchanged(type, value, own) && read.delete(value);
  };
  return withValues(
    shape,
    instance,
    new Map(
      objects.map(({ property, type }) => [
        property,
        copyValue(label, [property], type, getEntry(instance, property), isOwn),
      ]),
    ),
  );
}

/** `mutate`: reads the item, lets a function change its instance, and saves that if the item is still as it was read. */
export function mutateWrite(
  context: Context,
  subject: Subject,
  change: (instance: never) => unknown,
  options: MutateOptions,
): Write {
  checkArgument(typeof change === 'function', change, 'mutate takes a function that changes the instance');
  const call = new Call(context, subject, options, Date.now());

  const [address, expectation] = [keyOf(call.model, subject.source), call.expectation()];

  return call.write(async (attempt) => {
    const guards = [mustExist(call.model), ...versionGuards(call.model, expectation)];
    const plan: Plan = { kind: 'Update', ...call.terms(attempt, address), actions: [], guards };
    const { target, visibility, condition } = plan;
    const { row, item } = attempt.read(plan);
    if (!item)
      throw new ItemNotFoundException(
        { TableName: target.table, Key: keyForErrors(target.model, target.key) },
        describeAbsence(target, row, visibility),
      );
    if (isRuledOut(plan, row)) return guarded(plan, DOOMED);

    const given = await hydrate(call.model, item, { table: target.table, row });
    const returned = await change(given as never);
    const model = modelOf(given);
    const snapshot = snapshotOf(model, given) as OpenSnapshot;
    const instance = instanceToSave(model, given, snapshot, returned);

    const protection =
      instance === given ? protectionOfRead(model, given) : protectionOf(model, returned as Properties);
    const saving = savingAt(model, attempt.now);
    const attributes = await saveOwn(model, withOwnValues(model, instance, snapshot), snapshot.seen, saving);
    if (model.version) attributes[model.version.name] = nextVersion(getEntry(item, model.version.name));
    const changes = changesBetween(model, item, attributes, saving);
    checkIsUpdate(changes);
    protection?.check(item, changes.draft.item);

    const unchanged = guarded(plan, allUnchanged(model, item));
    if (!changes.edited.length && !saving.checks.count) return { ...unchanged, after: item, isNeedless: !condition };
    const { actions, guard, after } = await settle(changes, { reason: 'assumed', restsOn: [] });
    return { ...guarded(unchanged, guard), actions, after };
  });
}
