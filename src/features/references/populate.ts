import { quote } from '../../errors';
import { remake } from '../../lifecycle/copy';
import { withMarkOf } from '../../lifecycle/seen';
import { instantiate } from '../../marshaller/construct';
import { mapMembers, shapeOfValue } from '../../marshaller/members';
import { Fault, located, refuse } from '../../marshaller/fault';
import { getEntry, type Properties } from '../../marshaller/item';
import { isRecord, isSet } from '../../marshaller/value-classes';
import type { Reference } from '../../schema/declarations';
import { modelOf, modelOfClass } from '../../schema/model';
import { shapesOf, type Field, type Shape, type ValueType } from '../../schema/shape';
import { getMany } from '../../mapper/batches/batch-get';
import type { Context } from '../../mapper/context';
import type { GetManyOptions } from '../../mapper/options';

/** An instance that is to be copied with references loaded. */
interface Holder {
  shape: Shape;
  instance: Properties;
  /** The new value of each property. It is made at the end, since a frozen instance needs all that it holds. */
  values: Map<string, () => unknown>;
}

const holderOf = (shape: Shape, instance: unknown): Holder => ({
  shape,
  instance: instance as Properties,
  values: new Map(),
});

function finished({ shape, instance, values }: Holder): Properties {
  const references = [...values]
    .filter(([name]) => shape.references.has(name))
    .map(([name, get]) => [name, get()] as const);
  const valueOf = ({ property }: Field, value: unknown) => (values.has(property) ? values.get(property)?.() : value);
  let copy: Properties;
  try {
    copy = remake(shape, instance, valueOf, Object.fromEntries(references));
  } catch (error) {
    throw error instanceof Fault ? located(error, shape.label) : error;
  }
  for (const [name, value] of references)
    if (copy[name] !== value && !Reflect.set(copy, name, value) && copy[name] === undefined)
      refuse(shape.label, [name], 'the instance cannot be given it afterwards, so construct must take it.');
  return copy;
}

/** The keys that an instance refers to. An array stands for a property that holds several. */
function keysOf({ shape, instance }: Holder, name: string, { target, key }: Reference): unknown {
  const read = (property: string) => {
    if (!shape.byProperty.has(property) && !(property in instance))
      refuse(shape.label, [name], `its key ${quote(property)} is not a property.`);
    return getEntry(instance, property);
  };
  if (typeof key !== 'string') {
    const entries = Object.entries(key).map(([theirs, ours]) => [theirs, read(ours)]);
    return entries.some(([, value]) => value == null) ? undefined : Object.fromEntries(entries);
  }
  const { keyFields, label } = modelOfClass(target());
  const asKey = (value: unknown) => {
    if (keyFields.length === 1) return { [keyFields[0]!.property]: value };
    return isRecord(value)
      ? value
      : refuse(shape.label, [name], `the key of ${label} has several parts. Name the property that holds each.`);
  };
  const value = read(key);
  if (value == null) return undefined;
  return Array.isArray(value) || isSet(value) ? [...value].map(asKey) : asKey(value);
}

/** Adds the instances embedded in a value to `holders`, and gives the function that makes a copy with theirs. */
function gatherEmbedded(type: ValueType, value: unknown, holders: Holder[]): () => unknown {
  const shape = shapeOfValue(type, value);
  if (shape) {
    const holder = holderOf(shape, value);
    holders.push(holder);
    return () => finished(holder);
  }
  const makers: (() => unknown)[] = [];
  mapMembers(type, value, 0, (as, member) => (makers.push(gatherEmbedded(as, member, holders)), member));
  return () => {
    let at = 0;
    return withMarkOf(value, mapMembers(type, value, 0, () => makers[at++]?.()) as object);
  };
}

const embeds = (type: ValueType): boolean =>
  shapesOf(type).length > 0 || type.kind === 'Tuple' || ('member' in type && !!type.member && embeds(type.member));

async function fill(context: Context, holders: Holder[], paths: string[][], options: GetManyOptions): Promise<void> {
  for (const name of new Set(paths.map(([first]) => first!))) {
    const rest = paths.flatMap(([first, ...others]) => (first === name && others.length ? [others] : []));
    const inner: Holder[] = [];
    const byTarget = new Map<unknown, { holder: Holder; keys: unknown }[]>();
    let known = !holders.length;

    for (const holder of holders) {
      const { shape, instance, values } = holder;
      const reference = shape.references.get(name);
      const field = shape.byProperty.get(name);
      if (reference) {
        const [target, keys] = [reference.target(), keysOf(holder, name, reference)];
        const users = byTarget.get(target) ?? [];
        byTarget.set(target, users);
        if (keys) users.push({ holder, keys });
        // A reference with no key goes back to what a new instance has, whatever an earlier call loaded into it.
        else if (getEntry(instance, name) !== undefined) values.set(name, () => getEntry(instantiate(shape), name));
      } else if (field && rest.length && embeds(field.type)) {
        values.set(name, gatherEmbedded(field.type, getEntry(instance, name), inner));
      } else continue;
      known = true;
    }
    if (!known)
      refuse(holders[0]!.shape.label, [name], 'it is not a reference. Declare it with @reference(() => Class, key).');

    for (const [target, users] of byTarget) {
      const { shape } = modelOfClass(target);
      const loaded = await getMany(
        context,
        target,
        users.flatMap(({ keys }) => keys),
        options,
      );
      const found = loaded.map((each) => (each ? holderOf(shape, each) : undefined));
      for (const each of found) if (each) inner.push(each);
      const ready = (each: Holder | undefined) => each && (each.values.size ? finished(each) : each.instance);
      let taken = 0;
      for (const { holder, keys } of users) {
        const own = found.slice(taken, (taken += Array.isArray(keys) ? keys.length : 1));
        holder.values.set(name, () => (Array.isArray(keys) ? own.map(ready).filter(Boolean) : ready(own[0])));
      }
    }
    await fill(context, inner, rest, options);
  }
}

/** Copies of the instances with references loaded, by one batch for each step of a path. */
export async function populate(
  context: Context,
  given: unknown,
  paths: string | readonly string[],
  options: GetManyOptions,
): Promise<unknown> {
  const instances: unknown[] = Array.isArray(given) ? given : [given];
  const copies = instances.map((instance) =>
    instance == null ? undefined : holderOf(modelOf(instance).shape, instance),
  );
  await fill(
    context,
    copies.filter((copy) => !!copy),
    [paths].flat().map((path) => String(path).split('.')),
    options,
  );
  const results = copies.map((copy) => copy && finished(copy));
  return Array.isArray(given) ? results : results[0];
}
