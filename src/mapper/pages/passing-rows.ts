import { InvalidItemError } from '../../errors';
import { holds } from '../../expressions/evaluate';
import { holdsAsShown } from '../../expressions/shown-values';
import { instanceIn, textIn } from '../../fast-reader/page';
import { parseItem, pick, type Item } from '../../marshaller/item';
import { fetchItems } from '../batches/fetch-items';
import { Context } from '../context';
import { View } from '../reads/view';
import type { Judging } from './judging';
import type { ReadPlan } from './plan';
import type { AnyReadOptions } from './read';
import type { LookupOptions } from './row-views';

/** The rows of a page whose instances pass the filter. One that holds too little to tell is looked up in the table. */
export async function passingRows(
  context: Context,
  { filter, layout }: ReadPlan,
  judging: Judging,
  { rows, items, views }: { rows: Item[]; items: Item[]; views: View[] },
  { table, ...options }: LookupOptions,
  onInvalidItem: AnyReadOptions['onInvalidItem'],
): Promise<boolean[]> {
  const doubtful = [...rows.keys()].filter((at) => !judging.isSent || holds(judging.test, rows[at]));
  const lacking = doubtful.filter((at) => !views[at]!.readsForJudging);
  const lookups = lacking.map((at) => ({
    target: { model: views[at]!.model, table, key: pick(rows[at]!, layout.tableKeys) },
  }));
  const fetched = lookups.length ? await fetchItems(context, lookups, options) : [];
  const whole = new Map(lacking.map((at, position) => [at, fetched[position]]));
  const passes = rows.map(() => true);
  for (const at of doubtful) {
    const view = views[at]!;
    const row = whole.has(at) ? whole.get(at) : instanceIn(items[at]!) ? parseItem(textIn(items[at]!)) : items[at];
    try {
      passes[at] =
        !!row &&
        view.shows(row) &&
        holdsAsShown(view.model, filter, context.itemOf(view.model, row, table, judging.needs === 'all'));
    } catch (error) {
      if (!onInvalidItem || !(error instanceof InvalidItemError)) throw error;
      await onInvalidItem(error);
      passes[at] = false;
    }
  }
  return passes;
}
