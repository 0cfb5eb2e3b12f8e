import type { Context } from '../../mapper/context';
import type { GetManyOptions } from '../../mapper/options';
import { instantiate } from '../../marshaller/construct';
import { getEntry } from '../../marshaller/item';
import type { Reference } from '../../schema/declarations';
import { modelOf } from '../../schema/model';
import type { Shape } from '../../schema/shape';
import { relationOf } from './children';
import { Holder } from './holder';
import { keyOfChildren, keysOf, targetsOf } from './keys';
import { entryOf, Loader } from './loader';
import { checkWanted, embeddedIn, wantedBy, type Step, type Wanted } from './paths';

const holderOf = (instance: unknown) => new Holder(modelOf(instance).shape, instance);

const holdsSeveral = ({ byProperty }: Shape, { key }: Reference) =>
  typeof key === 'string' && ['List', 'Set', 'Collection'].includes(byProperty.get(key)?.type.kind ?? '');

// Each of the next two loads one property for some holders, and gives the holders of what it loaded.

async function loadTargets(loader: Loader, holders: Holder[], name: string, reference: Reference): Promise<Holder[]> {
  const users: { holder: Holder; keys: unknown }[] = [];
  for (const holder of holders) {
    const { shape, instance, values } = holder;
    const keys = keysOf(holder, name, reference) ?? (holdsSeveral(shape, reference) ? [] : undefined);
    if (keys) users.push({ holder, keys });
    // A reference with no key goes back to what a new instance has, whatever an earlier call loaded into it.
    else if (getEntry(instance, name) !== undefined) values.set(name, () => getEntry(instantiate(shape), name));
  }
  const loaded = await loader.targets(
    targetsOf(reference),
    users.flatMap(({ keys }) => keys),
  );
  const found = loaded.map((each) => (each ? holderOf(each) : undefined));
  let taken = 0;
  for (const { holder, keys } of users) {
    const own = found.slice(taken, (taken += Array.isArray(keys) ? keys.length : 1));
    holder.values.set(name, () =>
      Array.isArray(keys) ? own.flatMap((each) => (each ? [each.result()] : [])) : own[0]?.result(),
    );
  }
  return found.filter((each) => !!each);
}

async function loadChildren(loader: Loader, holders: Holder[], name: string, { options }: Step): Promise<Holder[]> {
  const keys = holders.map((holder) => keyOfChildren(holder, relationOf(holder.shape, name)));
  const found = new Map<unknown[], Holder[]>();
  await Promise.all(
    holders.map(async (holder, at) => {
      const key = keys[at];
      const items = key ? await loader.children(relationOf(holder.shape, name), key, options) : [];
      const own = entryOf(found, items, () => items.map(holderOf));
      holder.values.set(name, () => own.map((each) => each.result()));
    }),
  );
  return [...found.values()].flat();
}

async function follow(loader: Loader, holders: Holder[], name: string, step: Step): Promise<void> {
  const byReference = new Map<Reference, Holder[]>();
  const parents: Holder[] = [];
  const embedded: Holder[][] = [];
  for (const holder of holders) {
    const { references, children, byProperty } = holder.shape;
    const [reference, field] = [references.get(name), byProperty.get(name)];
    if (reference) entryOf(byReference, reference, () => []).push(holder);
    else if (children.has(name)) parents.push(holder);
    else if (field && step.below.size && embeddedIn(field.type).length) embedded.push(holder.embedded(field));
  }
  const loaded = await Promise.all([
    loadChildren(loader, parents, name, step),
    ...Array.from(byReference, ([reference, users]) => loadTargets(loader, users, name, reference)),
  ]);
  await fill(loader, [...embedded, ...loaded].flat(), step.below);
}

async function fill(loader: Loader, holders: Holder[], wanted: Wanted): Promise<void> {
  await Promise.all(Array.from(wanted, ([name, step]) => follow(loader, holders, name, step)));
}

/** Copies of the instances with relations loaded, in their order. The paths go side by side, a step at a time. */
export async function withRelations(
  context: Context,
  instances: unknown[],
  wanted: Wanted,
  options: GetManyOptions,
): Promise<unknown[]> {
  const holders = instances.map((instance) => (instance == null ? undefined : holderOf(instance)));
  const loader = new Loader(context, options);
  try {
    await fill(
      loader,
      holders.filter((holder) => !!holder),
      wanted,
    );
  } catch (error) {
    loader.fail(error);
    throw error;
  }
  return holders.map((holder) => holder?.copy());
}

export async function populate(
  context: Context,
  given: unknown,
  paths: unknown,
  options: GetManyOptions,
): Promise<unknown> {
  const instances: unknown[] = Array.isArray(given) ? given : [given];
  const wanted = wantedBy(paths);
  checkWanted([...new Set(instances.flatMap((each) => (each == null ? [] : modelOf(each).shape)))], wanted);
  const results = await withRelations(context, instances, wanted, options);
  return Array.isArray(given) ? results : results[0];
}
