import { formatPath, InvalidItemError } from '../errors';
import { keyForErrors, withRecoveredParts } from '../keys/table-key';
import { codecFor, converterFor } from '../marshaller/compile-type';
import { constructFrom, hideValues, instantiate } from '../marshaller/construct';
import type { Codec } from '../marshaller/converter';
import { asFault, MAX_DEPTH, within } from '../marshaller/fault';
import { getEntry, parseItem, pick, setEntry } from '../marshaller/item';
import type { Item, Path, Properties, Step, Value } from '../marshaller/item';
import { peek, readMembers, shapeOfStored } from '../marshaller/members';
import { redacted, withoutSecrets } from '../marshaller/redact';
import { foreignSpellings } from '../marshaller/spelling';

import { variesByInstance, type Model } from '../schema/model';
import { mapsAccessors, type Field, type Shape, type ValueType } from '../schema/shape';
import { extentOf, type Coverage } from './coverage';
import { catchUp, convertsPlainly, defer, markLater } from './deferred';
import { hasHook, runHooks } from './hooks';
import { marked, picture, see, seeAgain, showsAgain, type Seen } from './seen';
import { isRead, remember, snapshotIn, type Reading, type Snapshot } from './snapshot';
import { andThen, type Eventually } from './waiting';

// The one way from an item to an instance: convert, `get`, setters, `afterLoad`, and then the snapshot.

/** Where a value is in an item of which only some paths were read. */
type Reach = { coverage: Coverage; path: Path } | undefined;

function reachInto(reach: Reach, step: Step): Reach {
  const path = reach && [...reach.path, step];
  return path && extentOf(reach.coverage, path) !== 'all' ? { coverage: reach.coverage, path } : undefined;
}

/** Gives an object the values of some fields. Each setter is called once, and only for a value that is stored. */
function decodeFields(fields: Field[], item: Item, instance: Properties, reach: Reach): Map<Step, Seen> {
  const members = new Map<Step, Seen>();
  for (const { property, name, type, writable, isAccessor } of fields) {
    const [stored, inner] = [getEntry(item, name), reachInto(reach, name)];
    try {
      const [value, seen] = stored && writable ? decode(type, stored, inner) : [];
      if (value !== undefined) setEntry(instance, property, value);
      // A constructor's initial value would pass for the stored one that was not read.
      else if (inner && !isAccessor && getEntry(instance, property) !== undefined)
        setEntry(instance, property, undefined);
      const initial = () => ({ ...picture(type, isAccessor ? undefined : getEntry(instance, property)), stored });
      members.set(property, value !== undefined && seen ? seen : initial());
    } catch (error) {
      throw within(redacted(type, error), property);
    }
  }
  return members;
}

function decodeObject(type: ValueType, shape: Shape, stored: Item, reach: Reach): [Properties, Seen] {
  let instance = instantiate(shape);
  const members = decodeFields(shape.fields, stored, instance, reach);
  if (shape.construct) {
    const values = instance;
    instance = constructFrom(shape, values, showsAgain);
    for (const { property, name } of shape.fields)
      if (getEntry(values, property) === undefined && reachInto(reach, name))
        Reflect.set(instance, property, undefined);
  }
  const seen = see(type, instance, ([as, member, step]) => {
    const decoded = members.get(step);
    return decoded && !shape.construct && !mapsAccessors(shape) ? decoded : seeAgain(as, member, decoded, false);
  });
  return [instance, seen];
}

function decodeCollection(type: ValueType, stored: Value, reach: Reach): [unknown, Seen] {
  const members = new Map<Step, Seen>();
  const collection = readMembers(type, stored, (as, member, step) => {
    const [value, seen] = decode(as, member, reachInto(reach, step));
    // A stored NULL keeps its place in a list.
    members.set(step, value === undefined ? { ...seen, shown: null } : seen);
    return value;
  });
  const value = collection ?? converterFor(type).read(stored);
  if (!collection) return [value, picture(type, value)];
  // Members that are shown alike are one member of a set.
  const seen = see(type, value, ([as, member, step]) => members.get(step) ?? picture(as, member));
  return [value, stored.L || stored.M || seen.members?.size === members.size ? seen : { ...seen, members }];
}

/** A stored value as an instance shows it, before any hook. */
export function decode(type: ValueType, stored: Value, reach?: Reach): [unknown, Seen] {
  const { get, set } = type.options;
  // Copying the options of an embedded class looks up its schema, so that is done only where it is needed.
  const bare = get || set ? { ...type, options: { ...type.options, get: undefined, set: undefined } } : type;
  const shape = shapeOfStored(type, stored);
  const [value, seen] =
    shape && stored.M ? decodeObject(bare, shape, stored.M, reach) : decodeCollection(bare, stored, reach);
  // It is new, and a copy of it for each value would show in the time of a page.
  seen.type = type;
  seen.stored = stored;
  seen.isPartial = !!reach;
  marked(seen);
  if (!get || value == null) return [value, seen];
  const shown: unknown = get(value);
  return [shown, marked({ ...picture(type, shown), stored, decoded: seen, isPartial: !!reach })];
}

function invalidItem(error: unknown, model: Model, given: Item, table?: string): InvalidItemError {
  const item = withoutSecrets(model, given);
  const { message, path: steps, cause } = asFault(redacted(model.root, error));
  // Only a damaged reply nests deeper, and then as far as the stack lasts.
  const path = steps.slice(0, MAX_DEPTH);
  const problem = `${formatPath(model.label, path)}: ${message}`;
  const options = cause === undefined ? undefined : { cause };
  return new InvalidItemError(problem, item, keyForErrors(model, item), formatPath('', path), table, options);
}

/** The attributes of a class's properties, with those that the item holds only inside its keys. */
export const attributesOf = (model: Model, item: Item): Item =>
  pick(
    withRecoveredParts(model, item),
    model.shape.fields.map(({ name }) => name),
  );

/** An instance and how it was seen. With `only`, it is a plain object of those fields. */
export function decodeItem(model: Model, item: Item, { table, coverage }: Reading, only?: Field[]): [Properties, Seen] {
  const { root, shape } = model;
  const M = attributesOf(model, item);
  try {
    if (!only) {
      const known = coverage ? withRecoveredParts(model, item, (name) => coverage.whole.has(name)) : M;
      const [instance, seen] = decodeObject(
        root,
        shape,
        coverage?.shown ? pick(known, coverage.shown) : known,
        coverage && { coverage, path: [] },
      );
      return [instance, marked({ ...seen, stored: { M }, isPartial: !!coverage })];
    }
    const values: Properties = {};
    const members = decodeFields(
      only.map((field) => ({ ...field, writable: true, isAccessor: false })),
      M,
      values,
      undefined,
    );
    const unread = (type: ValueType, step: Step) => ({
      type,
      stored: getEntry(M, shape.byProperty.get(step as string)?.name ?? ''),
      shown: undefined,
    });
    const seen = see(root, values, ([type, , step]) => members.get(step) ?? unread(type, step));
    return [values, marked({ ...seen, stored: { M } })];
  } catch (error) {
    throw invalidItem(error, model, item, table);
  }
}

/** Runs `afterLoad`, and gives how the instance is seen after that. */
export function afterLoad({ root }: Model, instance: Properties, seen: Seen, only?: Field[]): Eventually<Seen> {
  if (!hasHook.afterLoad(root)) return seen;
  return andThen(runHooks('afterLoad', root, instance, !only), () => seeAgain(root, instance, seen, true));
}

// Rows come in runs of one class, and a look-up for each would show in the time of a page.
let latest: [Model, Codec['read'] | undefined] | undefined;

/**
 * Gives nothing unless decoding the item again would show the same, but for the fields that it adds to `initial`, and saving
 * that would store the same.
 */
function convert(model: Model, item: Item, initial: Field[]): Properties | undefined {
  if (latest?.[0] !== model) latest = [model, convertsPlainly(model) ? codecFor(model.shape).read : undefined];
  const before = foreignSpellings.count;
  try {
    const instance = latest[1]?.(model.templates.length ? withRecoveredParts(model, item) : item, undefined, initial);
    return foreignSpellings.count === before ? instance : undefined;
  } catch {
    // Decoding reports the fault.
    return undefined;
  }
}

/** Gives an instance a snapshot whose `Seen` is put off. */
export function rememberDeferred(model: Model, instance: Properties, snapshot: Snapshot): Properties {
  if (snapshot.deferred?.objects.length) markLater(model, snapshot.deferred, opener(model, instance));
  return remember(instance, snapshot);
}

const opener = (model: Model, instance: Properties) => () => snapshotOf(model, instance);

/** The instance that a user sees for an item. */
export function hydrate(model: Model, item: Item, reading: Reading): Eventually<Properties> {
  const { table, row, coverage, shownBy } = reading;
  const fields: Field[] = [];
  const converted = coverage ? undefined : convert(model, item, fields);
  const deferred = converted && defer(model, converted, fields);
  const snapshot: Snapshot = { source: model.source, item, table, row, coverage, shownBy, seen: undefined, deferred };
  if (deferred) return rememberDeferred(model, converted, snapshot);

  const [instance, decoded] = decodeItem(model, item, reading);
  return andThen(afterLoad(model, instance, decoded), (seen) => remember(instance, { ...snapshot, seen }));
}

/** `hydrate`, for an item that is not all there or not yet stored. It runs no hook, since those expect more. */
export function hydrateWithoutHooks(model: Model, item: Item, reading: Reading): Properties {
  const [instance, seen] = decodeItem(model, item, reading);
  return remember(instance, { ...reading, source: model.source, item, seen });
}

/** An instance with only the properties of an item's key. */
export function hydrateKey(model: Model, given: Item, table?: string): Properties {
  const names = [...model.keyNames, ...model.keyFields.map(({ name }) => name)];
  const [item, reading] = [pick(given, names), { table, coverage: { whole: new Set(names) } }];
  try {
    return hydrateWithoutHooks(model, item, reading);
  } catch (error) {
    // A constructor may need more than a key.
    if (!model.shape.construct) throw error;
    return hideValues(
      model.shape,
      Object.assign(instantiate(model.shape), decodeItem(model, item, reading, model.keyFields)[0]),
    );
  }
}

/** A snapshot with all its parts at hand. */
export type OpenSnapshot = Snapshot & { item: Item; seen: Seen };

/** Gives nothing for an instance that was built, or read as another class. */
export function snapshotOf(model: Model, instance: unknown): OpenSnapshot | undefined {
  const snapshot = isRead(model, instance) ? snapshotIn(instance) : undefined;
  if (!snapshot) return undefined;
  if (typeof snapshot.item === 'string') {
    snapshot.row = parseItem(snapshot.item);
    snapshot.item = snapshot.replaced ? { ...snapshot.row, ...snapshot.replaced } : snapshot.row;
  }
  const seen = (snapshot.seen ??= catchUp(model, decodeItem(model, snapshot.item, snapshot), snapshot.deferred));
  return (
    variesByInstance(model) ? { ...snapshot, seen: underSchema(model, snapshot.item, seen) } : snapshot
  ) as OpenSnapshot;
}

/** A getter may give an instance another schema than the one that read it. What that one did not read stays as it is stored. */
function underSchema(model: Model, item: Item, seen: Seen): Seen {
  const { shape } = model;
  if (seen.shape === shape) return seen;
  const M = attributesOf(model, item);
  const members = shape.fields.map((field): [Step, Seen] => {
    const { property, name, type } = field;
    const member = seen.members?.get(property);
    if (member && seen.shape?.byProperty.get(property)?.name === name) return [property, member];
    return [property, { ...(member ?? picture(type, peek(instantiate(shape), field))), stored: getEntry(M, name) }];
  });
  return { ...seen, shape, stored: { M }, members: new Map(members) };
}
