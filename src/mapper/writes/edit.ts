import { InvalidValueError } from '../../errors';
import { actionOf } from '../../expressions/bind-change';
import { isNumeric } from '../../expressions/bind-operand';
import { applyActions, noSuchMember } from '../../expressions/evaluate';
import { collectionOf, type Change } from '../../expressions/parse-changes';
import { memberType, nullReadsAs, refuseAt, shownPath } from '../../expressions/places';
import { copyValue, withValues } from '../../lifecycle/copy';
import { isUnset } from '../../lifecycle/defaults';
import { attributesOf, decode } from '../../lifecycle/hydrate';
import { hasWholeRules } from '../../lifecycle/rules';
import { isUnchanged, picture, seenOf, withMarkOf, type Seen } from '../../lifecycle/seen';
import type { Saving } from '../../lifecycle/serialize';
import { asInstance } from '../../marshaller/construct';
import { membersOf } from '../../marshaller/containers';
import { canonical, fitsNumber, sum } from '../../marshaller/decimal';
import { asFault, located, mismatch } from '../../marshaller/fault';
import { setEntry, valueAt, type Item, type Properties, type Step } from '../../marshaller/item';
import { memberOf, shapeOfValue } from '../../marshaller/members';
import { normalText } from '../../marshaller/spelling';
import { isMap, isSet, NumberValue, setOfKind } from '../../marshaller/value-classes';
import type { Model } from '../../schema/model';
import { hasTransform, isFreeForm, type ValueType } from '../../schema/shape';

// Makes the changes of a patch to one of the mapper's own instances, as a user's function would.

/** The holder with a member put or removed. It is another object if it could not be assigned to. */
function withMember(type: ValueType, holder: object, step: Step, value: unknown): object {
  const shape = shapeOfValue(type, holder);
  if (shape) return withValues(shape, holder as Properties, new Map([[step as string, value]]));
  if (isMap(holder)) return holder.set(step, value);
  const open = Object.isFrozen(holder)
    ? withMarkOf(holder, Array.isArray(holder) ? [...(holder as unknown[])] : { ...holder })
    : holder;
  if (!Array.isArray(open)) setEntry(open as Properties, step as string, value);
  else if (value === undefined) open.splice(step as number, 1);
  // As in DynamoDB, a position past the end of a list means its end.
  else open[type.kind === 'Tuple' ? (step as number) : Math.min(step as number, open.length)] = value;
  return open;
}

function added(type: ValueType, current: unknown, amount: unknown): unknown {
  if (!isNumeric(current) || !isNumeric(amount))
    throw mismatch('a number to add to', isNumeric(current) ? amount : current);
  const total = sum(canonical(String(current)), canonical(String(amount)));
  if (type.kind === 'BigInt' || typeof current === 'bigint') return total.includes('.') ? Number(total) : BigInt(total);
  const isExact =
    type.kind === 'Decimal' || NumberValue.isNumberValue(current) || (isFreeForm(type) && !fitsNumber(total));
  return isExact ? new NumberValue(total) : Number(total);
}

/** What an operator makes of a value, as an instance shows it. */
function operate({ place: { type }, kind }: Change, current: unknown, given: unknown): unknown {
  if (kind === 'increment') return added(type, current ?? 0, given);
  const [members, others] = [current == null ? [] : membersOf(current, 'a list or a set'), membersOf(given, 'a list')];
  const member = memberType(type);
  if (kind === 'append') return [...members, ...others];
  if (kind === 'prepend') return [...others, ...members];
  if (kind === 'addToSet') return setOfKind(member.kind, [...members, ...others]);

  const lookOf = (value: unknown) =>
    picture(member, typeof value === 'string' ? normalText(member.options, value) : value).shown;
  const removed = new Set(others.map(lookOf));
  const left = members.filter((each) => !removed.has(lookOf(each)));
  if (left.length === members.length) return current;
  // DynamoDB drops a set with its last member, but a rule must see that it is empty.
  return left.length || hasWholeRules(type.options) ? setOfKind(member.kind, left) : undefined;
}

/** Stands for how a value was shown once a change has named it, so that it is saved whatever it looks like. */
const NAMED = Symbol('named');
export const named = (type: ValueType): Seen => ({ type, stored: undefined, shown: NAMED });

/** A change with its operand, as the instance showed that before any change. */
interface Edit {
  change: Change;
  given: unknown;
  /** Gives the result as DynamoDB would work it out, with its stored form. */
  onStoredForm(): [unknown, Seen];
}

/** The new value at the end of a path, and how it counts as seen. */
function resultOf(
  { change, given, onStoredForm }: Edit,
  shown: unknown,
  seen: Seen | undefined,
): [unknown, Seen | undefined] {
  const { kind, place, isStored, source, edits } = change;
  // A single value for a path that was not read is written, however the stored one looks.
  if (edits) return [given, edits.seen?.stored || typeof given === 'object' ? seen : named(place.type)];
  // What an operator starts from is in the item by now, so any other initial value is not its start.
  const isImplied = seen && seen.shown !== NAMED && (!seen.stored || (seen.stored.NULL && !isSet(shown)));
  const isThere = seen?.stored?.NULL ? nullReadsAs(place.type) : !isImplied && shown !== undefined;
  if (kind === 'ifNotExists' && isThere) return [shown, seen];
  if (isStored) return onStoredForm();
  if (kind === 'assign' || kind === 'remove' || kind === 'ifNotExists') return [given, named(place.type)];
  if (isImplied || shown == null)
    return kind === 'removeFromSet' ? [shown, seen] : [operate(change, undefined, given), named(place.type)];

  // A sum keeps the digits that a `number` cannot hold.
  const isExact =
    kind === 'increment' && !source && seen?.stored?.N && isNumeric(shown) && !place.types.some(hasTransform);
  if (
    isExact &&
    place.type.kind !== 'Custom' &&
    !place.type.options.ttl &&
    isUnchanged(place.type, shown, decode(place.type, seen.stored!)[1])
  )
    return onStoredForm();
  return [operate(change, shown, given), kind === 'increment' ? named(place.type) : seen];
}

function editAt(edit: Edit, type: ValueType, holder: object, seen: Seen | undefined, depth: number): object {
  const { place, kind, edits } = edit.change;
  const step = place.properties[depth]!;
  const clears = edit.given === null && isUnset(place.type, null) && !isFreeForm(place.type);
  // There is nothing to take from a parent that is missing.
  const needsParent = kind !== 'remove' && kind !== 'removeFromSet' && !clears;
  if (Array.isArray(holder) !== (typeof step === 'number')) {
    if (!needsParent) return holder;
    throw typeof step === 'number' ? noSuchMember(step) : mismatch('its parent to be a map', holder);
  }

  const current = memberOf(holder, step);
  const former = seenOf(current) ?? seen?.members?.get(step);
  let value: unknown;
  if (depth === place.properties.length - 1) {
    const [result, resultSeen] = resultOf(edit, current, former);
    if (result === current && resultSeen === former) return holder;
    if (resultSeen && !(Array.isArray(holder) && result === undefined)) seen?.members?.set(step, resultSeen);
    value = result;
  } else {
    if ((typeof current !== 'object' || !current) && !needsParent) return holder;
    const inner = place.types[depth]!;
    if (current == null && (typeof step === 'number' || typeof place.properties[depth + 1] === 'number'))
      throw noSuchMember(typeof step === 'number' ? step : (place.properties[depth + 1] as number));
    const parent =
      current ??
      (inner.kind === 'Map'
        ? new Map()
        : inner.kind === 'Document' && !inner.shape.construct
          ? asInstance(inner.shape, {})
          : {});
    if (typeof parent !== 'object') throw mismatch('its parent to be a map', parent);
    value = editAt(edit, inner, parent, current == null ? undefined : former, depth + 1);
    if (inner.kind === 'Document' && inner.shape.hooks.beforeSave.length && current == null)
      value = asInstance(inner.shape, value as Properties);
  }
  if (seen && !edits) seen.shown = NAMED;
  return withMember(type, holder, step, value);
}

/** Positions refer to a list as it was, so its members are set from the front, and removed last, from the back. */
function inOrder(changes: Change[]): Change[] {
  const position = ({ place }: Change) => place.path.at(-1) as number;
  const inList = changes.filter((change) => typeof position(change) === 'number');
  const removals = inList.filter(({ kind }) => kind === 'remove');
  // What a setter does to other properties must not overwrite their own changes.
  const bySetter = ({ place }: Change) => Number(!!place.field?.isAccessor);
  return [
    ...changes.filter((change) => !inList.includes(change)).sort((a, b) => bySetter(b) - bySetter(a)),
    ...inList.filter(({ kind }) => kind !== 'remove').sort((a, b) => position(a) - position(b)),
    ...removals.sort((a, b) => b.place.path.length - a.place.path.length || position(b) - position(a)),
  ];
}

/** The instance of `item` with some changes made. `seen` is told of them. */
export function edit(
  model: Model,
  instance: Properties,
  seen: Seen,
  item: Item,
  changes: Change[],
  saving: Saving,
): Properties {
  const edits = inOrder(changes).map((change): Edit => {
    const { place, kind, source, value } = change;
    const operand = source ? source.properties.reduce<unknown>(memberOf, instance) : value;
    if (source && operand === undefined) refuseAt(place, 'an attribute that the change reads is missing.');
    const type = kind === 'assign' || kind === 'ifNotExists' ? place.type : collectionOf('List', place);
    return {
      change,
      // Hooks work on a value in place, and a plan may be made again.
      given: change.isStored ? undefined : copyValue(place.label, shownPath(place), type, operand),
      onStoredForm() {
        const action = actionOf(model.shape, kind === 'ifNotExists' ? { ...change, kind: 'assign' } : change, {
          ...saving,
          checks: undefined,
        });
        const result = valueAt(
          applyActions(attributesOf(model, item), action ? [action] : [], asFault, {
            ...item,
            ...attributesOf(model, item),
          }),
          place.path,
        );
        return result ? decode(place.type, result) : [undefined, named(place.type)];
      },
    };
  });

  return edits.reduce((result, each) => {
    try {
      return editAt(each, model.root, result, seen, 0) as Properties;
    } catch (error) {
      throw error instanceof InvalidValueError ? error : located(error, model.label, shownPath(each.change.place));
    }
  }, instance);
}
