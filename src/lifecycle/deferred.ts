import { getEntry, type Properties } from '../marshaller/item';
import { mark } from '../marshaller/marks';
import { shapeOfValue, typedMembers } from '../marshaller/members';
import { hasInitialValue } from '../schema/attribute-options';
import { variesByInstance, type Model } from '../schema/model';
import { anywhere, mapsAccessors, type Field, type ValueType } from '../schema/shape';
import { picture, seenOf, type Seen } from './seen';

// Most instances are never saved. Where decoding an item again would show the same, its `Seen` is put off until a save.

const runsCodeOnValues = anywhere(
  (options) => options.get || options.set || options.type === 'Custom' || options.unwrapNumbers || options.onEmpty,
  (shape) => shape.hooks.afterLoad.length || shape.hooks.beforeSave.length || shape.construct || mapsAccessors(shape),
);

/** An embedded object must be known for one that was read wherever it goes, as into a patch. */
const needsMarks = anywhere(
  () => false,
  ({ fields }) =>
    fields.some(({ type: { options } }) => options.timestamp === 'updated' || options.readOnly || options.computed),
);

const embedsDefaults = anywhere(
  () => false,
  ({ fields }) => fields.some(({ type }) => hasInitialValue(type.options)),
);

/** So must one with a hidden value, to be told from a spread of it. That can wait until it is asked. */
const embedsHidden = anywhere(
  () => false,
  ({ hidden }) => hidden.length,
);

const isFollowed = (type: ValueType) => embedsDefaults(type) || embedsHidden(type);

/** Whether the instances of a class follow from their items by conversion alone. */
export const convertsPlainly = (model: Model): boolean =>
  !runsCodeOnValues(model.root) && !variesByInstance(model) && !model.shape.fields.some(({ type }) => needsMarks(type));

/** What decoding an item again would not tell. */
export interface Deferred {
  /** The constructor's initial values that stayed. Another call of it may give others. */
  initial: Map<string, Seen> | undefined;
  /** The embedded objects that would get defaults, or could lack a hidden value, if they were new, in order. */
  objects: object[];
}

/** Adds those in a value to `objects`. It is false if one lacks a value, which it must not be given when it is moved. */
function collect(type: ValueType, value: unknown, objects: object[]): boolean {
  if (typeof value !== 'object' || !value || !isFollowed(type)) return true;
  const shape = shapeOfValue(type, value);
  if (!shape) return typedMembers(type, value).every(([as, member]) => collect(as, member, objects));
  objects.push(value);
  return shape.fields.every(({ type: as, property }) => {
    const member = getEntry(value as Properties, property);
    return member == null ? !hasInitialValue(as.options) : collect(as, member, objects);
  });
}

function objectsIn({ shape }: Model, instance: Properties, initial: Deferred['initial']): object[] | undefined {
  const objects: object[] = [];
  const isFull = ({ type, property }: Field) =>
    initial?.has(property) || collect(type, getEntry(instance, property), objects);
  return shape.fields.every(isFull) ? objects : undefined;
}

const NOTHING: Deferred = { initial: undefined, objects: [] };
let latest: [Model, followsObjects: boolean] | undefined;

/** For an instance that has just been converted, whose `unset` fields kept their initial values. Gives nothing if its `Seen` cannot wait. */
export function defer(model: Model, instance: Properties, unset: Field[] | undefined): Deferred | undefined {
  if (latest?.[0] !== model) latest = [model, model.shape.fields.some(({ type }) => isFollowed(type))];
  if (!latest[1] && !unset?.length) return NOTHING;
  const initial = unset?.length
    ? new Map(unset.map(({ property, type }) => [property, picture(type, getEntry(instance, property))]))
    : undefined;
  const objects = latest[1] ? objectsIn(model, instance, initial) : NOTHING.objects;
  return objects && { initial, objects };
}

/** Has `open` called when one of the objects with hidden values is first asked whether it was read. */
export function markLater({ shape }: Model, { objects }: Deferred, open: () => unknown): void {
  if (shape.fields.some(({ type }) => embedsHidden(type))) for (const object of objects) mark(object, open);
}

/** How an instance was seen when it was read, from another that has been decoded from the same item. */
export function catchUp(model: Model, [twin, seen]: [Properties, Seen], { initial, objects } = NOTHING): Seen {
  for (const [property, shown] of initial ?? [])
    seen.members?.set(property, { ...shown, stored: seen.members.get(property)?.stored });
  const twins = objects.length ? objectsIn(model, twin, initial) : [];
  twins?.forEach((each, at) => mark(objects[at]!, Object.assign(seenOf(each)!, { container: objects[at] })));
  return seen;
}
