import { checkArgument, formatKey, InvalidValueError, ItemNotFoundException } from '../../errors';
import { likeliestFirst } from '../../keys/ownership';
import { keyForErrors } from '../../keys/table-key';
import { refuse } from '../../marshaller/fault';
import { getEntry, type Item, type Properties } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import { fetchItems } from '../batches/fetch-items';
import type { Context } from '../context';
import { withFixed } from '../fixed-values';
import type { GetManyOptions, GetOptions } from '../options';
import { modelsOf, scopeOf } from '../pages/classes';
import { addressOf, idOfTarget, resolveTable, type Address, type Target } from '../target';
import { fetchOne, getRequest } from './get';
import { View } from './view';

// Looks a key up as any of several classes. Mostly they agree on the row, and its entity decides. Where their templates
// differ, each one's row is read.

interface Candidate {
  target: Target;
  view: View;
}

function viewsOf(context: Context, types: unknown, options: Omit<GetOptions, 'request'>): View[] {
  const models = modelsOf(types);
  const classes = { models, label: models.map(({ label }) => label).join() };
  return models.map(
    (model) => new View(context, model, options, { scope: scopeOf(classes, model), projectedBy: 'mapper' }),
  );
}

/** The classes whose key properties are all given. If there is none, the first one reports what it lacks. */
function addressesOf(context: Context, views: View[], key: unknown): [View, Address][] {
  const subjectOf = (model: Model) => withFixed(context, { model, source: key as object, isInstance: false });
  const isGiven = (model: Model) =>
    model.keyFields.every(
      ({ property, type: { options } }) =>
        getEntry(Object(subjectOf(model).source) as Properties, property) != null ||
        options.computed ||
        options.defaultProvider,
    );
  const named = views.filter(({ model }) => isGiven(model));
  return (named.length ? named : views).map((view) => [view, addressOf(subjectOf(view.model))]);
}

async function candidatesOf(
  context: Context,
  addresses: [View, Address][],
  signal: AbortSignal | undefined,
): Promise<Candidate[]> {
  const candidates: Candidate[] = [];
  for (const [view, address] of addresses)
    candidates.push({ view, target: await resolveTable(context, address, signal) });
  return candidates;
}

const shownKey = ({ model, key }: Target) => keyForErrors(model, key);

const idOf = ({ target }: Candidate) => idOfTarget(target);

/** `rows` has one entry for each candidate. */
function instanceAmong(candidates: Candidate[], rows: (Item | undefined)[]) {
  const [found, ...others] = candidates.filter(({ view }, at) => rows[at] && view.shows(rows[at]));
  if (!found) return undefined;
  const other = others.find((each) => idOf(each) !== idOf(found));
  if (other)
    refuse(
      `${found.view.model.label} and ${other.view.model.label}`,
      [],
      `each has an item for this key: ${formatKey(shownKey(found.target))} and ${formatKey(shownKey(other.target))}. Read each class by itself.`,
    );
  const row = rows[candidates.indexOf(found)]!;
  const [view] = likeliestFirst(
    [found, ...others].map((each) => each.view),
    row,
  );
  return view!.load(row, found.target.table);
}

export async function getOneOf(
  context: Context,
  types: unknown,
  key: unknown,
  options: GetOptions,
  mode: 'get' | 'find',
): Promise<unknown> {
  const candidates = await candidatesOf(
    context,
    addressesOf(context, viewsOf(context, types, options), key),
    options.abortSignal,
  );
  const { target } = candidates[0]!;
  let rows: (Item | undefined)[];
  if (new Set(candidates.map(idOf)).size === 1) {
    const row = await fetchOne(context, target, getRequest(context, target, options), options);
    rows = candidates.map(() => row);
  } else {
    if (options.request)
      throw new InvalidValueError(
        options.request,
        'request is for one GetItem, and these classes have different keys.',
      );
    rows = await fetchItems(
      context,
      candidates.map((each) => ({ target: each.target, given: key })),
      options as GetManyOptions,
    );
  }
  const instance = await instanceAmong(candidates, rows);
  if (instance || mode === 'find') return instance;
  const labels = candidates.map(({ view }) => view.model.label).join(' or ');
  throw new ItemNotFoundException(
    { TableName: target.table, Key: shownKey(target) },
    `There is no ${labels} ${formatKey(shownKey(target))} in table ${target.table}. Use find where it may be missing.`,
  );
}

export async function getManyOf(
  context: Context,
  types: unknown,
  keys: Iterable<unknown>,
  options: GetManyOptions,
): Promise<unknown[]> {
  const views = viewsOf(context, types, options);
  checkArgument(Symbol.iterator in Object(keys), keys, 'getMany takes an array of keys');
  const asked = Array.from(keys, (given) => ({ given, addresses: addressesOf(context, views, given) }));
  const groups: Candidate[][] = [];
  for (const { addresses } of asked) groups.push(await candidatesOf(context, addresses, options.abortSignal));
  const lookups = groups.flatMap((group, at) => group.map(({ target }) => ({ target, given: asked[at]!.given })));
  const rows = await fetchItems(context, lookups, options);
  const instances: unknown[] = [];
  let taken = 0;
  for (const group of groups) instances.push(await instanceAmong(group, rows.slice(taken, (taken += group.length))));
  return instances;
}
