import { InvalidItemError } from '../../errors';
import { holds } from '../../expressions/evaluate';
import { anyOf, pathsIn, type Test } from '../../expressions/nodes';
import { doubtAbout, holdsAsShown, type Doubt } from '../../expressions/shown-values';
import { instanceIn, textIn } from '../../fast-reader/page';
import { parseItem, pick } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import { fetchItems } from '../batches/fetch-items';
import { Context } from '../context';
import type { Chunk } from './fetcher';
import type { Layout } from './layout';
import type { ReadPlan } from './plan';
import type { AnyReadOptions } from './read';
import type { LookupOptions } from './row-views';
import { testText } from './selection';

// DynamoDB filters by the stored form. Where an instance may show something else, the request lets those rows through, and
// the filter is judged here.

/** How a read judges the rows that DynamoDB cannot. */
export interface Judging extends Doubt {
  /** DynamoDB can tell the rows that are in doubt. If not, it is sent no filter, and every row is judged. */
  isSent: boolean;
}

/** Gives nothing where DynamoDB's answer is right for every row. `keysTaken` are the attributes that a filter may not name. */
export function judgingOf(
  context: Context,
  models: Model[],
  filter: Test,
  { held, unverified }: Layout,
  keysTaken: string[],
): Judging | undefined {
  const names = pathsIn(filter).map(([name]) => name as string);
  const isTestable = (name: string) =>
    names.includes(name) || (!unverified && !keysTaken.includes(name) && held?.has(name) !== false);
  const doubts = models.flatMap((model): Doubt[] => {
    const own = doubtAbout(model, filter, isTestable);
    const restsOnShape = names.some((name) => !model.keyNames.includes(name));
    const outdated = context
      .featuresOf(model)
      .flatMap(({ shapes }): Doubt[] =>
        restsOnShape && shapes?.vary(model) ? [{ test: shapes.outdated(model), needs: 'all' }] : [],
      );
    return own ? [own, ...outdated] : outdated;
  });
  if (!doubts.length) return undefined;
  const test = anyOf([...new Map(doubts.map((doubt) => [testText(doubt.test), doubt.test])).values()]);
  return {
    test,
    needs: doubts.some(({ needs }) => needs === 'all') ? 'all' : [...new Set(doubts.flatMap(({ needs }) => needs))],
    isSent: pathsIn(test).every(([name]) => isTestable(name as string)),
  };
}

/** The rows of a page whose instances pass the filter. One that holds too little to tell is looked up in the table. */
export async function passingRows(
  context: Context,
  { filter, layout }: ReadPlan,
  judging: Judging,
  { rows, items, views }: Pick<Chunk, 'rows' | 'items' | 'views'>,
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
