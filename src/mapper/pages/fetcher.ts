import type { ConsumedCapacity, QueryOutput } from '@aws-sdk/client-dynamodb';
import { childController } from '../../connection/abort';
import { takeFastRows, type FastRequest } from '../../connection/fast-reply';
import { errorName } from '../../connection/fate';
import { ALWAYS, NEVER, pathsIn } from '../../expressions/nodes';
import { pick, type Item } from '../../marshaller/item';
import { fetchItems } from '../batches/fetch-items';
import type { Context } from '../context';
import type { View } from '../reads/view';
import type { Cursor, Position } from './cursor';
import { passingRows } from './passing-rows';
import { planRead, type ReadPlan } from './plan';
import type { Read, ReadInput } from './read';
import { viewsOfRows, type LookupOptions } from './row-views';
import { run } from './steps';
import { endOfPartition, firstKey, learnFromKey, repeatsKey } from './unmarked-keys';

// A segment ends only when DynamoDB gives no LastEvaluatedKey. Each has at most one page in flight or ready, and its
// position moves only when that page has arrived whole, so a request that fails or is stopped is simply made again.

/** The rows that one request gave. */
export interface Chunk {
  segment: number;
  /** As the table or index holds them, so they carry their positions. */
  rows: Item[];
  items: Item[];
  views: View[];
  /** For a read that only counts. */
  count: number;
  end: Item | 'end';
}

/** The sums over all requests of a read. */
export interface Totals {
  scannedCount: number;
  consumedCapacity?: ConsumedCapacity;
}

/** Where `Rows` gets its pages from. */
export interface ChunkSource extends Pick<Fetcher, 'budget' | 'seek' | 'take' | 'stop'> {
  readonly plan: ReadPlan;
  /** The plan that a row was read by, where there are several. */
  planOf?(row: Item): ReadPlan;
}

function added<T extends object>(total: T | undefined, more: T): T {
  const sum = { ...total } as Record<string, unknown>;
  for (const [name, value] of Object.entries(more) as [string, unknown][]) {
    if (typeof value === 'number') sum[name] = value + Number(sum[name] ?? 0);
    else sum[name] = typeof value === 'object' && value ? added(sum[name] as object, value) : value;
  }
  return sum as T;
}

/** A chunk with only some of its rows. */
function only(chunk: Chunk, isKept: unknown[]): Chunk {
  const kept = <T>(list: T[]) => list.filter((_, at) => isKept[at]);
  return { ...chunk, rows: kept(chunk.rows), items: kept(chunk.items), views: kept(chunk.views) };
}

const MIN_FILTERED_LIMIT = 25;

/** A partition of a table with no range key holds one item, and DynamoDB refuses a start key for it. */
const readsOneItem = ({ selection, layout }: ReadPlan) => !!selection && !layout.name && layout.tableKeys.length === 1;

/** Makes the requests of a read, for one segment or many, and keeps no more pages than it may have in flight. */
export class Fetcher {
  /** How many more requests may be made. */
  budget = Infinity;
  private next!: Position[];
  private idle!: number[];
  private readonly ready: Chunk[] = [];
  private readonly flying = new Set<Promise<void>>();
  private failure: { error: unknown } | undefined;
  private aborter: ReturnType<typeof childController> | undefined;
  private growth = 0;
  /** The plan that a reply's key has borne out. */
  private provenPlan: ReadPlan | undefined;
  private readonly turn: number | undefined;

  constructor(
    private readonly context: Context,
    private readonly read: Read,
    /** It is replaced if a reply shows a key that the class does not mark. */
    public plan: ReadPlan,
    private readonly start: Cursor,
    private readonly totals: Totals,
  ) {
    this.turn = plan.input.ConsistentRead ? undefined : context.connection.clients.nextTurn();
    this.seek(start.positions);
  }

  /** Call it only while nothing is in flight. */
  seek(positions: Position[]): void {
    this.ready.length = 0;
    this.next = [...positions];
    this.idle = [...positions.keys()].filter((segment) => positions[segment] !== 'end').reverse();
  }

  /** The next page of any segment, or nothing at the end of the results or of the budget. */
  async take(wanted: number): Promise<Chunk | undefined> {
    if (!this.failure) this.launch(wanted);
    while (!this.ready.length && !this.failure && this.flying.size) await Promise.race(this.flying);
    const chunk = this.ready.shift();
    if (chunk) {
      if (chunk.end !== 'end') this.idle.push(chunk.segment);
      if (this.read.options.prefetch && chunk.rows.length < wanted && !this.failure)
        this.launch(wanted - chunk.rows.length);
      return chunk;
    }
    const { failure } = this;
    await this.stop();
    if (failure) throw failure.error;
    return undefined;
  }

  /** The next page of the first segment, for a caller that does its own pacing in place of `take`. */
  async pull(wanted: number, signal: AbortSignal): Promise<Chunk> {
    const fetch = () => this.fetch(0, wanted, signal);
    const chunk = await (this.read.tempo?.run(fetch, signal) ?? fetch());
    this.next[0] = chunk.end;
    return chunk;
  }

  /** Ends what is in flight. Those requests are made again if the read goes on. */
  async stop(): Promise<void> {
    if (this.flying.size) this.aborter?.abort();
    await Promise.all(this.flying);
    this.aborter?.release();
    this.aborter = this.failure = undefined;
  }

  private launch(wanted: number): void {
    const { segments, options, tempo } = this.read;
    const { concurrency = 32, prefetch, abortSignal } = options;
    while (this.idle.length && this.budget > 0 && this.flying.size + this.ready.length < concurrency) {
      // A signal costs the client its cached middleware, so there is one only where a request may outlive a loop.
      if (segments || prefetch) this.aborter ??= childController(abortSignal);
      const segment = this.idle.pop()!;
      this.budget--;
      const signal = this.aborter?.signal ?? abortSignal;
      const fetch = () => this.fetch(segment, wanted, signal);
      const flight: Promise<void> = (tempo ? tempo.run(fetch, signal) : fetch()).then(
        (chunk) => {
          this.flying.delete(flight);
          this.next[segment] = chunk.end;
          this.ready.push(chunk);
        },
        (error: unknown) => {
          this.flying.delete(flight);
          this.failure ??= { error };
          this.idle.push(segment);
          this.budget++;
        },
      );
      this.flying.add(flight);
    }
  }

  /** DynamoDB's Limit counts rows before the filter, so a filtered read asks for more each time it falls short. */
  private limit(wanted: number): number | undefined {
    const { layout, filter } = this.plan;
    const filtered = this.growth > 0 || filter !== ALWAYS;
    const limit = Math.min(
      this.read.options.pageSize ?? Infinity,
      this.read.tempo?.pageSize ?? Infinity,
      filtered && layout.positionKeys ? Math.max(2 * wanted, MIN_FILTERED_LIMIT) * 4 ** this.growth : wanted,
    );
    return limit < 2 ** 31 ? limit : undefined;
  }

  request(segment: number, wanted: number): ReadInput {
    const input = { ...this.plan.input };
    const from = this.next[segment];
    const limit = this.limit(wanted);
    if (limit) input.Limit = limit;
    if (typeof from === 'object') input.ExclusiveStartKey = from;
    if (this.read.segments) input.Segment = segment;
    if (this.start.backward) input.ScanIndexForward = input.ScanIndexForward === false;
    return this.context.connection.finish(input, this.read.options.request);
  }

  private async fetch(segment: number, wanted: number, signal: AbortSignal | undefined): Promise<Chunk> {
    const { context, read, totals, turn, plan: asked } = this;
    const chunk: Chunk = { segment, rows: [], items: [], views: [], count: 0, end: 'end' };
    if (asked.filter === NEVER || (readsOneItem(asked) && this.next[segment] !== 'start')) return chunk;

    const input = this.request(segment, wanted);
    const fast = this.fastRequest(asked);
    let output: QueryOutput;
    try {
      output = await context.connection.send(read.operation, input, {
        table: asked.table,
        label: asked.label,
        signal,
        turn,
        fast,
      });
    } catch (error) {
      // The index may have been dropped, to be built again with another projection.
      if (asked.layout.name && /^(Validation|ResourceNotFound)Exception$/.test(errorName(error)))
        context.descriptions.delete(asked.table);
      if (!(await this.completePosition(segment, error, signal))) throw error;
      return this.fetch(segment, wanted, signal);
    }
    if (
      asked.clockOffset !== context.connection.clock.offset &&
      asked.views.some(({ visibility }) => visibility.gone)
    ) {
      // The reply has shown that the filter went by a wrong time.
      const { mayLackKeys, positionKeys } = this.plan.layout;
      this.plan = await run(planRead(context, mayLackKeys ? read : { ...read, positionKeys }));
      return this.fetch(segment, wanted, signal);
    }
    totals.scannedCount += output.ScannedCount ?? 0;
    if (output.ConsumedCapacity) totals.consumedCapacity = added(totals.consumedCapacity, output.ConsumedCapacity);
    const lastKey = output.LastEvaluatedKey;
    let rows = takeFastRows(output, fast) ?? output.Items ?? [];
    if (this.plan.layout.mayLackKeys && this.plan !== this.provenPlan && (lastKey || repeatsKey(asked, rows)))
      await this.learnKeys(lastKey ?? (await firstKey(context, read, asked, signal)));
    const { plan } = this;
    // Rows that were projected without a key cannot serve as positions.
    if (plan !== asked && input.ProjectionExpression) return this.fetch(segment, wanted, signal);
    if (plan !== asked) rows = output.Items ?? [];
    if (lastKey && !readsOneItem(plan)) chunk.end = lastKey;

    const lookup = {
      table: input.TableName ?? plan.table,
      abortSignal: signal,
      readConsistency: read.options.readConsistency ?? (read.prefersStrong ? ('strong' as const) : undefined),
    };
    const found = viewsOfRows(context, plan, rows, lookup);
    const views = found instanceof Promise ? await found : found;
    chunk.items = chunk.rows = rows.filter((_, at) => views[at]);
    chunk.views = views.filter((view) => !!view);
    const whole = plan.hydrated ? await this.hydrate(plan, chunk, plan.judging ? Infinity : wanted, lookup) : chunk;
    const passing =
      plan.judging && (await passingRows(context, plan, plan.judging, whole, lookup, read.options.onInvalidItem));
    const result = passing ? only(whole, passing) : whole;
    const count = input.Select === 'COUNT' ? (output.Count ?? 0) : (passing ? result : chunk).rows.length;
    if (count < Math.min(wanted, output.ScannedCount ?? 0)) this.growth++;
    return { ...result, count };
  }

  private fastRequest(plan: ReadPlan): FastRequest | undefined {
    const { views, layout, hydrated, judging } = plan;
    // Another segment may yet show a key that slim rows would lack.
    if (this.read.segments && layout.mayLackKeys && plan !== this.provenPlan) return undefined;
    const kept = [...(layout.positionKeys ?? []), ...pathsIn(judging?.test).map(([name]) => name as string)];
    const reader = this.read.loads && views.length === 1 && !hydrated && views[0]!.fastReader(kept);
    return reader ? { reader } : undefined;
  }

  private async learnKeys(key: Item | undefined): Promise<void> {
    if (key) this.provenPlan = this.plan = await learnFromKey(this.context, this.read, this.plan, key);
  }

  /** Adds the range key to a position of a scan, if the lack of it is why DynamoDB refused the request. */
  private async completePosition(segment: number, error: unknown, signal: AbortSignal | undefined): Promise<boolean> {
    const { selection, layout } = this.plan;
    const position = this.next[segment];
    if (selection || layout.name || typeof position !== 'object' || Object.keys(position).length > 1) return false;
    if (errorName(error) !== 'ValidationException') return false;
    const key = await endOfPartition(this.context, this.plan, position, signal).catch(() => undefined);
    if (!key) return false;
    this.next[segment] = key;
    await this.learnKeys(key);
    return true;
  }

  private async hydrate(
    { hydrated, hydratesOutdated, layout }: ReadPlan,
    chunk: Chunk,
    wanted: number,
    { table, ...options }: LookupOptions,
  ): Promise<Chunk> {
    const { positionKeys, tableKeys } = layout;
    const rows = chunk.rows.slice(0, positionKeys ? wanted : undefined);
    const end = rows.length < chunk.rows.length ? pick(rows.at(-1)!, positionKeys!) : chunk.end;
    const lookups = rows.flatMap((row, at) => {
      const [{ model }, key] = [chunk.views[at]!, pick(row, tableKeys)];
      const isCurrent = () =>
        this.context.featuresOf(model).every(({ shapes }) => shapes?.isCurrent(model, row) ?? true);
      if (hydratesOutdated && isCurrent()) return [];
      return { at, target: { model, table, key }, view: hydrated!.get(model)! };
    });
    const fetched = await fetchItems(this.context, lookups, options);
    const items: (Item | undefined)[] = [...rows];
    const views = chunk.views.slice(0, rows.length);
    lookups.forEach(({ at, view }, position) => {
      // An item may be gone since the index was read.
      const item = fetched[position];
      [items[at], views[at]] = [item && view.shows(item) ? item : undefined, view];
    });
    return only({ ...chunk, end, rows, items: items as Item[], views }, items);
  }
}
