import { checkArgument, checkOptionNames } from '../../errors';
import { run, type Steps } from '../../lifecycle/steps';
import { getEntry } from '../../marshaller/item';
import { modelOfClass, modelOfSchema, type Model } from '../../schema/model';
import { getTableName } from '../../schema/protocols';
import type { Context } from '../context';
import { BATCH_GET_TABLE } from '../option-names';
import type { BatchGetOptions, GetManyOptions } from '../options';
import { View } from '../reads/view';
import { addressOf, locate, ofInstance, ofKey, resolveTable, type Address } from '../target';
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
  const views = new Map([[model, new View(model, options)]]);
  const viewOf = (own: Model) => views.get(own) ?? views.set(own, new View(own, options)).get(own)!;
  const lookups: Lookup[] = [];
  const given = [...keys];
  const addresses = given.map((each) => addressOf(ofKey(type, each)));
  let [previous, table] = [undefined as Address | undefined, ''];
  for (const address of addresses) {
    const { model: own, key, tableSource } = address;
    if (own !== previous?.model || tableSource !== previous.tableSource) {
      const located = run(resolveTable(context, address));
      ({ table } = located instanceof Promise ? await located : located);
    }
    previous = address;
    lookups.push({ target: { model: own, table, key }, view: viewOf(own).forKey(key), given: given[lookups.length] });
  }
  return fetchItems<unknown>(context, lookups, options, (item, lookup) =>
    lookup.view!.found(item, lookup.target.table, context.keys.cipher),
  );
}

export function batchGet<T>(context: Context, source: unknown, options: BatchGetOptions): BatchIterator<T> {
  for (const [table, own] of Object.entries(options.perTableOptions ?? {}))
    checkOptionNames(`batchGet, perTableOptions.${table}`, own, BATCH_GET_TABLE);
  const views = new Map<Model, Map<string, View>>();
  function* prepare(instance: unknown): Steps<GetEntry> {
    const target = yield* locate(context, ofInstance(instance));
    const { model, table } = target;
    const { perTableOptions = {} } = options;
    const own = getEntry(perTableOptions, getTableName(instance)) ?? getEntry(perTableOptions, table) ?? {};
    if (!views.has(model)) views.set(model, new Map());
    const byTable = views.get(model)!;
    if (!byTable.has(table))
      byTable.set(
        table,
        new View(
          model,
          { ...options, ...own },
          { scope: own.projectionSchema && modelOfSchema(own.projectionSchema).shape },
        ),
      );
    return entryOf(
      context,
      {
        target,
        view: byTable.get(table)!.forKey(target.key),
        strong: context.isStrong(own.readConsistency ?? options.readConsistency),
      },
      options,
    );
  }
  const batch = new BatchRun(
    source,
    getJob(context, options, (instance) => run(prepare(instance))),
    options,
  );
  return batchIterator<GetEntry, T>(batch, ({ view, item, target }) =>
    view!.found(item, target.table, context.keys.cipher),
  );
}
