import { errorName } from '../../connection/fate';
import { warnOnce } from '../../errors';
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

/** An index that could not be described is known to hold an attribute once any row of the page has it. */
function attributesSeenIn(rows: Item[]): (attribute: string) => boolean {
  const seen = new Map<string, boolean>();
  return (attribute) => {
    if (!seen.has(attribute))
      seen.set(
        attribute,
        rows.some((row) => getEntry(row, attribute)),
      );
    return seen.get(attribute)!;
  };
}

function judgeRows(plan: ReadPlan, rows: Item[]): { found: RowViews; doubts: Doubt[] } {
  const { views, selection, layout, widens, hydrated, hydratesOutdated } = plan;
  const wasRead = layout.unverified && !widens ? attributesSeenIn(rows) : (name: string) => views[0]!.holds(name);
  const doubts: Doubt[] = [];
  const found = rows.map((row, at) => {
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
  const projected = new View(model, { projection: [] }, { keys: [...tableKeys, ...deciding] });
  const lookups = doubts.map(({ row, candidates }) => ({
    target: { model, table, key: pick(row, tableKeys) },
    view: candidates.some(({ visibility }) => visibility.isAmbiguous(row)) ? undefined : projected,
  }));
  try {
    const items = await fetchItems(context, lookups, options);
    return doubts.map(({ candidates }, at) => candidates.find((view) => items[at] && view.shows(items[at])));
  } catch (error) {
    if (errorName(error) !== 'AccessDeniedException') throw error;
    warnOnce(
      `${plan.label}: these rows of table ${table} lack what tells whether they are expired or another class's, and BatchGetItem is denied, so their keys alone decide. Allow dynamodb:BatchGetItem on the table.`,
    );
    return doubts.map(({ row, candidates }) => candidates.find(({ visibility }) => visibility.seemsOurs(row)));
  }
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
