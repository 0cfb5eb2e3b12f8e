import { InvalidCursorError } from '../../errors';
import { ALWAYS } from '../../expressions/nodes';
import { isHiddenKey } from '../../keys/table-key';
import { atOnce } from '../../lifecycle/waiting';
import { refuse } from '../../marshaller/fault';
import { run } from './steps';
import { modelOfClass, type Model } from '../../schema/model';
import type { Context } from '../context';
import type { Position } from './cursor';
import { Fetcher } from './fetcher';
import type { Page } from './iterator-types';
import { isMerged, refuseMerged } from './partitions';
import { planRead } from './plan';
import { asCalled, type AnyReadOptions, type Read, type ReadInput } from './read';
import { Rows } from './rows';
import { startOf } from './start-key';

// The ways to use up rows, other than one by one.

export async function openForward(rows: Rows): Promise<void> {
  await rows.open();
  if (rows.start.backward)
    throw new InvalidCursorError(rows.read.options.cursor, 'A previousCursor gives one page. Use it with page().');
}

/** Adds the buffered rows to `items`. */
export async function drain(
  rows: Rows,
  items: unknown[],
  onTaken?: (model: Model, instance: unknown) => void,
): Promise<void> {
  while (rows.buffered) {
    const model = onTaken && rows.next.model;
    const taken = rows.take();
    const instance = taken instanceof Promise ? await taken : taken;
    if (!instance) continue;
    items.push(instance);
    onTaken?.(model!, instance);
  }
}

export function all(rows: Rows, onTaken?: Parameters<typeof drain>[2]): Promise<unknown[]> {
  return rows.atomically(async () => {
    await openForward(rows);
    const items: unknown[] = [];
    do await drain(rows, items, onTaken);
    while (await rows.fetch());
    await rows.stop();
    return items;
  });
}

/** Anyone can read a plain cursor, and a page's cursor is meant to be handed out. */
function checkMayShowCursor({ plan, read, sealsCursors }: Rows): void {
  if (sealsCursors) return;
  const { models, label, layout, filter } = plan;
  const needsSecret = (shown: string) =>
    refuse(
      label,
      [],
      `the cursor of this page could show ${shown}. Give the mapper a cursorSecret, which encrypts cursors.`,
    );
  // Where the keys of an index are not known, any attribute may be one.
  const keys = layout.positionKeys ?? models.flatMap(({ shape }) => [...shape.names]);
  const hidden = keys.find((name) => models.some((model) => isHiddenKey(model, name)));
  if (hidden) needsSecret(`the hidden value in ${hidden}`);
  if (filter === ALWAYS && !plan.passesSecrets) return;
  if (read.options.maxPages !== undefined)
    needsSecret('the key of an item that the filter left out, since maxPages can end a page on one');
  if (!layout.positionKeys)
    needsSecret('the key of an item that the filter left out, since the keys of the index are not known');
}

/** Where a page ends, for a cursor that is handed out. */
function positionsToShow(rows: Rows): Position[] {
  if (!rows.plan.layout.positionKeys) rows.passPage();
  // A segment of a parallel scan may have gone on past rows that the filter left out. It reads those again.
  const { filter, passesSecrets } = rows.plan;
  return rows.sealsCursors || (filter === ALWAYS && !passesSecrets) ? rows.positions : rows.handedPositions;
}

export function page(rows: Rows): Promise<Page<unknown>> {
  return rows.atomically(async () => {
    const {
      start: { backward },
      read: { operation, options },
    } = rows;
    checkMayShowCursor(rows);
    const hasPositions = () => !!rows.plan.layout.positionKeys;
    const [from] = rows.positions;
    const items: unknown[] = [];
    let edge: Position | undefined;
    rows.renew();
    // One row more than the page needs tells whether there is another page.
    do {
      if (rows.buffered) edge ??= rows.positionOf(rows.next.row);
      await drain(rows, items);
    } while ((options.limit !== undefined || !items.length) && (await rows.fetch(hasPositions() ? 1 : 0)));
    await rows.stop();

    const positions = positionsToShow(rows);
    const onward = rows.cursorAt(positions, backward);
    // With no row to go by, the other direction starts from where this one ended.
    const turned = edge ?? (positions[0] === 'end' ? 'start' : positions[0]!);
    const back =
      operation === 'Query' && from !== 'start' && hasPositions() ? rows.cursorAt([turned], !backward) : undefined;
    return backward
      ? { items: items.reverse(), cursor: back, previousCursor: onward }
      : { items, cursor: onward, previousCursor: back };
  });
}

export async function count(context: Context, read: Read): Promise<number> {
  const rows = new Rows(context, { ...asCalled(read), counts: true });
  await openForward(rows);
  const { limit = Infinity } = read.options;
  let total = 0;
  while (await rows.fetch()) rows.remaining = limit - (total += rows.chunk!.count);
  await rows.stop();
  return Math.min(total, limit);
}

export async function collection(
  context: Context,
  types: Record<string, unknown>,
  keyCondition: unknown,
  options: AnyReadOptions,
): Promise<Record<string, unknown[]>> {
  const groups = Object.entries(types).map(([name, type]) => ({
    name,
    model: modelOfClass(type),
    items: [] as unknown[],
  }));
  const read = asCalled({ operation: 'Query', types: Object.values(types), keyCondition, options, loads: true });
  const rows = new Rows(context, read);
  await all(rows, (model, instance) => {
    for (const group of groups) if (group.model === model) group.items.push(instance);
  });
  const result = Object.fromEntries(groups.map(({ name, items }) => [name, items]));
  const mayStopEarly = (read.options.limit ?? read.options.maxPages) !== undefined;
  if (!mayStopEarly || Object.hasOwn(result, 'cursor')) return result;

  // It is no entry, so a loop over the result meets only groups. And only those who ask for it can be refused it.
  let cursor: string | undefined;
  return Object.defineProperty(result, 'cursor', {
    get() {
      checkMayShowCursor(rows);
      return (cursor ??= rows.cursorAt(positionsToShow(rows), false));
    },
  });
}

export function firstRequest(context: Context, given: Read): ReadInput {
  const read = asCalled(given);
  if (isMerged(read))
    refuseMerged(
      read,
      'a query of several partitions has a request for each. Give mapper.requests one value at a time.',
    );
  const plan = atOnce(run(planRead(context, read, { dry: true })), 'mapper.requests');
  return new Fetcher(context, read, plan, startOf(context, plan, read), { scannedCount: 0 }).request(
    0,
    read.options.limit ?? Infinity,
  );
}
