import { likeliestFirst } from '../../keys/ownership';
import { getEntry, pick, type Item } from '../../marshaller/item';
import { fetchItems } from '../batches/fetch-items';
import type { Context } from '../context';
import type { ReadOptions } from '../options';
import { View } from '../reads/view';
import type { ReadPlan } from './plan';

// Finds the class of each row, or that it has none. A row is judged by what it holds wherever that is enough. Where it
// lacks what decides, its item is looked up in the table first, so that no caller sees, counts or writes a wrong one.

/** One entry for each row: the view of its class, or nothing for a row to leave out. */
type RowViews = (View | undefined)[];

/** A row that its own attributes leave open, with the views that it may belong to. */
interface Doubt {
  at: number;
  row: Item;
  candidates: View[];
}

/** The table that the rows came from, and how to read it. */
export type LookupOptions = Pick<ReadOptions, 'abortSignal' | 'readConsistency'> & { table: string };

function viewsByRowAlone({ views, selection }: ReadPlan, rows: Item[]): RowViews {
  const accepts = selection?.accepts ?? [];
  const only = views.length === 1 && !accepts[0] ? views[0] : undefined;
  if (only) return rows.map((row) => (only.shows(row) ? only : undefined));
  return rows.map((row) =>
    likeliestFirst(views, row).find((view) => view.shows(row) && (accepts[views.indexOf(view)]?.(row) ?? true)),
  );
}

function judgeRows(plan: ReadPlan, rows: Item[]): { found: RowViews; doubts: Doubt[] } {
  const { views, selection, layout, widens, hydrated, hydratesOutdated } = plan;

  const doubts: Doubt[] = [];
  const found = rows.map((row, at) => {
    // Of an index that could not be described, only what came is known to be read.
    const wasRead = (name: string) => (layout.unverified && !widens ? !!getEntry(row, name) : views[0]!.holds(name));
    const candidates: View[] = [];
    for (const view of likeliestFirst(views, row)) {
      const verdict = view.visibility.judge(row, wasRead);
      if (verdict === 'hidden' || selection?.accepts[views.indexOf(view)]?.(row) === false) continue;
      if (verdict === 'shown' && !candidates.length) return view;
      candidates.push(view);
    }
    // Hydration judges the whole item anyway, once it knows the class.
    if (candidates.length > (hydrated && !hydratesOutdated ? 1 : 0)) doubts.push({ at, row, candidates });
    return candidates[0];
  });
  return { found, doubts };
}

async function confirm(
  context: Context,
  plan: ReadPlan,
  doubts: Doubt[],
  { table, ...options }: LookupOptions,
): Promise<RowViews> {
  const { tableKeys } = plan.layout;
  const model = plan.models[0]!;
  const deciding = plan.views.flatMap(({ visibility }) => visibility.attributes);
  const projected = new View(context, model, { projection: [] }, { keys: [...tableKeys, ...deciding] });
  const lookups = doubts.map(({ row }) => ({ target: { model, table, key: pick(row, tableKeys) }, view: projected }));
  const items = await fetchItems(context, lookups, options);
  return doubts.map(({ candidates }, at) => candidates.find((view) => items[at] && view.shows(items[at])));
}

/** A promise only where the table has to be asked. */
export function viewsOfRows(
  context: Context,
  plan: ReadPlan,
  rows: Item[],
  options: LookupOptions,
): RowViews | Promise<RowViews> {
  if (!plan.views.some((view) => view.mayBeUnsure)) return viewsByRowAlone(plan, rows);
  const { found, doubts } = judgeRows(plan, rows);
  if (!doubts.length) return found;
  return confirm(context, plan, doubts, options).then((confirmed) => {
    doubts.forEach(({ at }, position) => (found[at] = confirmed[position]));
    return found;
  });
}
