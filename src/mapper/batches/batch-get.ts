import { checkArgument, checkOptionNames } from '../../errors';
import { andThen } from '../../lifecycle/waiting';
import { getEntry } from '../../marshaller/item';
import { modelOfClass, modelOfSchema, stored, type Model } from '../../schema/model';
import { getTableName } from '../../schema/protocols';
import type { Context } from '../context';
import { BATCH_GET_TABLE } from '../option-names';
import type { BatchGetOptions, GetManyOptions } from '../options';
import { View } from '../reads/view';
import { addressOf, locate, ofInstance, ofKey, resolveTable, type Address, type Target } from '../target';
import { batchIterator, type BatchIterator } from './batch-iterator';
import { BatchRun } from './engine';
import { entryOf, fetchItems, getJob, type GetEntry, type Lookup } from './fetch-items';

export async function getMany(
  context: Context,
  type: unknown,
  keys: Iterable<unknown>,
  options: GetManyOptions,
): Promise<unknown[]> {
  const model = modelOfClass(type);
  checkArgument(Symbol.iterator in Object(keys), keys, 'getMany takes an array of keys');
  const view = new View(context, stored(model), options);
  const lookups: Lookup[] = [];
  const given = [...keys];
  const addresses = given.map((each) => addressOf(ofKey(context, type, each)));
  let [previous, table] = [undefined as Address | undefined, ''];
  for (const address of addresses) {
    if (address.declaredTable !== previous?.declaredTable)
      ({ table } = await resolveTable(context, address, options.abortSignal));
    previous = address;
    lookups.push({ target: { model, table, key: address.key }, view, given: given[lookups.length] });
  }
  return fetchItems<unknown>(context, lookups, options, (item, lookup) =>
    lookup.view!.found(item, lookup.target.table),
  );
}

export function batchGet<T>(context: Context, source: unknown, options: BatchGetOptions): BatchIterator<T> {
  for (const [table, own] of Object.entries(options.perTableOptions ?? {}))
    checkOptionNames(`batchGet, perTableOptions.${table}`, own, BATCH_GET_TABLE);
  const views = new Map<Model, Map<string, View>>();
  function entryFor(instance: unknown, target: Target): GetEntry {
    const { model, table } = target;
    const { perTableOptions = {} } = options;
    const own = getEntry(perTableOptions, getTableName(instance)) ?? getEntry(perTableOptions, table) ?? {};
    if (!views.has(model)) views.set(model, new Map());
    const byTable = views.get(model)!;
    if (!byTable.has(table))
      byTable.set(
        table,
        new View(
          context,
          model,
          { ...options, ...own },
          { scope: own.projectionSchema && modelOfSchema(own.projectionSchema).shape },
        ),
      );
    return entryOf(
      context,
      {
        target,
        view: byTable.get(table)!,
        strong: context.isStrong(own.readConsistency ?? options.readConsistency),
      },
      options,
    );
  }
  const batch = new BatchRun(
    source,
    getJob(context, options, (instance) =>
      andThen(locate(context, ofInstance(context, instance), options.abortSignal), (target) =>
        entryFor(instance, target),
      ),
    ),
    options,
  );
  return batchIterator<GetEntry, T>(batch, ({ view, item, target }) => view!.found(item, target.table));
}
