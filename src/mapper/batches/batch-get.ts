import type { KeysAndAttributes } from '@aws-sdk/client-dynamodb';
import { BatchIncompleteError } from '../../errors';
import { getEntry, setEntry, type Item } from '../../marshaller/item';
import { itemId } from '../../marshaller/keys';
import { run, type Steps } from '../../marshaller/steps';
import { modelOfClass, modelOfSchema, stored, type Model } from '../../schema/model';
import { getTableName } from '../../schema/protocols';
import type { Context } from '../context';
import type { BatchGetOptions, GetManyOptions } from '../options';
import { projectionInput } from '../../expressions/projection';
import { View } from '../reads/view';
import { locate, ofInstance, ofKey, sendingFor, type Target } from '../target';
import { batchIterator, type BatchIterator } from './batch-iterator';
import { BatchRun, Unprocessed, type Entry, type Job } from './engine';

export interface Lookup {
  target: Pick<Target, 'model' | 'table' | 'key'>;
  view?: View;
  strong?: boolean;
  /** What the caller knows it by. */
  given?: unknown;
}

interface GetEntry extends Entry, Lookup {
  item?: Item;
}

function entryOf(context: Context, lookup: Lookup, options: GetManyOptions): GetEntry {
  const { model, table, key } = lookup.target;
  const strong = lookup.strong ?? context.isStrong(options.readConsistency);
  // A request holds one projection for each table, and goes to one client.
  const group = lookup.view?.paths ? lookup.view : context.connection.clients.main(table);
  return { ...lookup, strong, group, id: itemId(table, model, key) };
}

function job({ connection }: Context, options: BatchGetOptions, prepare: Job<GetEntry>['prepare']): Job<GetEntry> {
  return {
    size: 100,
    exclusive: false,
    ordered: !!options.ordered,
    prepare,
    async send(entries, signal) {
      const RequestItems: Record<string, KeysAndAttributes> = {};
      const models = new Map<string, Model>();
      for (const {
        target: { model, table, key },
        view,
        strong,
      } of new Map(entries.map((entry) => [entry.id, entry])).values()) {
        if (!models.has(table))
          setEntry(RequestItems, table, {
            Keys: [],
            ...(strong && { ConsistentRead: true }),
            ...projectionInput(model.label, view?.paths),
          });
        models.set(table, model);
        RequestItems[table]!.Keys!.push(key);
      }
      const turn = entries.some(({ strong }) => strong) ? undefined : connection.clients.nextTurn();
      const sending = { ...sendingFor(entries.map(({ target }) => target)), signal, turn };
      const output = await connection.send(
        'BatchGetItem',
        connection.finish({ RequestItems }, options.request as never),
        sending,
      );
      const found = new Map<string, Item>();
      const left = new Set<string>();
      for (const [table, model] of models) {
        for (const item of getEntry(output.Responses ?? {}, table) ?? []) found.set(itemId(table, model, item), item);
        for (const key of getEntry(output.UnprocessedKeys ?? {}, table)?.Keys ?? [])
          left.add(itemId(table, model, key));
      }
      const handed = new Set<string>();
      for (const entry of entries) {
        entry.item = ownCopy(found.get(entry.id), handed.has(entry.id));
        handed.add(entry.id);
      }
      return entries.filter(({ id }) => left.has(id));
    },
  };
}

/** Instances share bytes with their item, so a repeated key gets an item of its own. */
const ownCopy = (item: Item | undefined, repeated: boolean) => (item && repeated ? structuredClone(item) : item);

/** The items for some keys, in their order. Each key is fetched once. */
export async function fetchItems(
  context: Context,
  lookups: Lookup[],
  options: GetManyOptions,
): Promise<(Item | undefined)[]> {
  const entries = lookups.map((lookup) => entryOf(context, lookup, options));
  const distinct = new Map(entries.map((entry) => [entry.id, entry]));
  const reading = {
    ...job(context, options, (entry) => entry as GetEntry),
    report: (entry: unknown) => (entry as GetEntry).given,
  };
  try {
    const chunks = new BatchRun(distinct.values(), reading, options).results();
    while (!(await chunks.next()).done);
  } catch (error) {
    // These callers get all or nothing, so only throttling is worth an account.
    throw error instanceof BatchIncompleteError && !(error.cause instanceof Unprocessed) ? error.cause : error;
  }
  return entries.map((entry) => ownCopy(distinct.get(entry.id)!.item, distinct.get(entry.id) !== entry));
}

export async function getMany(
  context: Context,
  type: unknown,
  keys: Iterable<unknown>,
  options: GetManyOptions,
): Promise<unknown[]> {
  const model = stored(modelOfClass(type));
  const view = new View(model, options);
  const lookups: Lookup[] = [];
  for (const given of keys) {
    const target = run(locate(context, ofKey(type, given)));
    lookups.push({ target: target instanceof Promise ? await target : target, view, given });
  }
  const items = await fetchItems(context, lookups, options);
  const instances: unknown[] = [];
  for (const [index, item] of items.entries()) {
    const instance = view.found(item, lookups[index]!.target.table);
    instances.push(instance instanceof Promise ? await instance : instance);
  }
  return instances;
}

export function batchGet<T>(context: Context, source: unknown, options: BatchGetOptions): BatchIterator<T> {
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
      { target, view: byTable.get(table), strong: context.isStrong(own.readConsistency ?? options.readConsistency) },
      options,
    );
  }
  const batch = new BatchRun(
    source,
    job(context, options, (instance) => run(prepare(instance))),
    options as never,
  );
  return batchIterator<GetEntry, T>(batch, ({ view, item, target }) => view!.found(item, target.table), false);
}
