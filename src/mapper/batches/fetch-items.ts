import type { KeysAndAttributes } from '@aws-sdk/client-dynamodb';
import { takeFastRows, type FastRequest } from '../../connection/fast-reply';
import { BatchIncompleteError } from '../../errors';
import { projectionInput } from '../../expressions/projection';
import { identity } from '../../marshaller/compare';
import { getEntry, setEntry, type Item } from '../../marshaller/item';
import type { Context } from '../context';
import type { BatchGetOptions, GetManyOptions } from '../options';
import type { View } from '../reads/view';
import { sendingFor, type Target } from '../target';
import { partFor } from './by-table';
import { BatchRun, Unprocessed, type Entry, type Job } from './engine';

export interface Lookup {
  target: Pick<Target, 'model' | 'table' | 'key'>;
  view?: View;
  strong?: boolean;
  /** What the caller knows it by. */
  given?: unknown;
}

export interface GetEntry extends Entry, Lookup {
  item?: Item;
  /** Where the caller wants its item. */
  position: number;
  /** Where else. */
  repeats: number[] | undefined;
}

/** Goes by the key that was sent, which may hold an attribute that the class does not mark. */
function idOf(table: string, keyNames: string[], item: Item): string {
  let id = `${table} `;
  for (const name of keyNames) id += identity(getEntry(item, name));
  return id;
}

export function entryOf(context: Context, lookup: Lookup, options: GetManyOptions, position = 0): GetEntry {
  const { table, key } = lookup.target;
  const strong = lookup.strong ?? context.isStrong(options.readConsistency);
  // A request holds one projection for each table, and goes to one client.
  const group = lookup.view?.paths ? lookup.view : context.connection.clients.main(table);
  const { target, view, given } = lookup;
  const id = idOf(table, Object.keys(key), key);
  return { target, view, given, strong, group, id, item: undefined, position, repeats: undefined };
}

/** The fast reader takes the items of one view and table, where each is loaded once. */
function fastRequest(entries: GetEntry[]): FastRequest | undefined {
  const { view, target } = entries[0]!;
  const isUniform = entries.every((each) => each.view === view && each.target.table === target.table && !each.repeats);
  const reader = isUniform && view?.fastReader(Object.keys(target.key));
  return reader ? { reader, table: target.table } : undefined;
}

export function getJob(
  { connection }: Context,
  options: BatchGetOptions,
  prepare: Job<GetEntry>['prepare'],
): Job<GetEntry> {
  return {
    size: 100,
    exclusive: false,
    ordered: !!options.ordered,
    prepare,
    async send(entries, signal) {
      const RequestItems: Record<string, KeysAndAttributes> = {};
      const keyNames = new Map<string, string[]>();
      const firsts = new Map<string, GetEntry>();
      for (const entry of entries) {
        if (firsts.has(entry.id)) continue;
        firsts.set(entry.id, entry);
        const { target, view, strong } = entry;
        const { model, table, key } = target;
        if (!keyNames.has(table)) {
          keyNames.set(table, Object.keys(key));
          setEntry(RequestItems, table, {
            Keys: [],
            ...(strong && { ConsistentRead: true }),
            ...projectionInput(model.label, view?.paths),
          });
        }
        RequestItems[table]!.Keys!.push(key);
      }
      const turn = entries.some(({ strong }) => strong) ? undefined : connection.clients.nextTurn();
      const fast = firsts.size === entries.length ? fastRequest(entries) : undefined;
      const sending = { ...sendingFor(entries.map(({ target }) => target)), signal, turn, fast };
      const output = await connection.send(
        'BatchGetItem',
        connection.finish({ RequestItems }, options.request as never),
        sending,
      );
      const left = new Set<string>();
      for (const [table, names] of keyNames) {
        for (const item of takeFastRows(output, fast) ?? partFor(output.Responses, table, keyNames) ?? []) {
          const entry = firsts.get(idOf(table, names, item));
          if (entry) entry.item = item;
        }
        for (const key of partFor(output.UnprocessedKeys, table, keyNames)?.Keys ?? [])
          left.add(idOf(table, names, key));
      }
      for (const entry of firsts.size < entries.length ? entries : []) {
        const first = firsts.get(entry.id)!;
        entry.item = ownCopy(first.item, first !== entry);
      }
      return left.size ? entries.filter(({ id }) => left.has(id)) : [];
    },
  };
}

/** Instances share bytes with their item, so a repeated key gets an item of its own. */
const ownCopy = (item: Item | undefined, repeated: boolean) => (item && repeated ? structuredClone(item) : item);

/** The items for some keys, in their order. Each key is fetched once. `convert` takes each item as it arrives. */
export async function fetchItems<T = Item>(
  context: Context,
  lookups: Lookup[],
  options: GetManyOptions,
  convert: (item: Item, lookup: Lookup) => T | Promise<T> | undefined = (item) => item as T,
): Promise<(T | undefined)[]> {
  const results = new Array<T | undefined>(lookups.length).fill(undefined);
  const distinct = new Map<string, GetEntry>();
  lookups.forEach((lookup, position) => {
    const entry = entryOf(context, lookup, options, position);
    const first = distinct.get(entry.id);
    if (first) (first.repeats ??= []).push(position);
    else distinct.set(entry.id, entry);
  });
  const reading = {
    ...getJob(context, options, (entry) => entry as GetEntry),
    report: (entry: unknown) => (entry as GetEntry).given,
  };
  try {
    for await (const entries of new BatchRun(distinct.values(), reading, options).results()) {
      for (const entry of entries) {
        const { item, position: first, repeats } = entry;
        if (!item) continue;
        entry.item = undefined;
        for (const position of repeats ? [first, ...repeats] : [first]) {
          const result = convert(ownCopy(item, position !== first)!, lookups[position]!);
          results[position] = result instanceof Promise ? await result : result;
        }
      }
    }
  } catch (error) {
    // These callers get all or nothing, so only throttling is worth an account.
    throw error instanceof BatchIncompleteError && !(error.cause instanceof Unprocessed) ? error.cause : error;
  }
  return results;
}
