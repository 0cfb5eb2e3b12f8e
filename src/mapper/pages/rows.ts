import { InvalidItemError } from '../../errors';
import { run } from './steps';
import { pick, type Item, type Properties } from '../../marshaller/item';
import type { Context } from '../context';
import type { ScanState } from '../options';
import { encodeCursor, type Cursor, type Position } from './cursor';
import { Fetcher, type Chunk, type ChunkSource, type Totals } from './fetcher';
import { Merger } from './merger';
import { isMerged, planMerged } from './partitions';
import { HookedPage } from './page-hook';
import { planRead, type ReadPlan } from './plan';
import type { Read } from './read';
import { keyProperties, planForStart, startOf } from './start-key';

const NO_ROWS: Item[] = [];

/** Hands out the rows of a read one by one, and knows at all times how far it has got. */
export class Rows implements Totals {
  count = 0;
  scannedCount = 0;
  consumedCapacity: Totals['consumedCapacity'];
  /** How many more rows may be handed out. */
  remaining = 0;
  /** Set by `open`. */
  start!: Cursor;
  chunk: Chunk | undefined;
  private fetcher: ChunkSource | undefined;
  /** A row stands for its own key here, so that handing it out costs nothing more. */
  private marks: Position[] = [];
  /** For each segment, the last row that was handed out, or its start. */
  private handed: Position[] = [];
  private rows = NO_ROWS;
  private index = 0;
  private hooked: HookedPage | undefined;

  constructor(
    private readonly context: Context,
    readonly read: Read,
  ) {}

  async open(): Promise<void> {
    if (this.fetcher) return;
    const { context, read } = this;
    const merged = isMerged(read) ? await planMerged(context, read) : undefined;
    let plan = merged?.plan ?? (await run(planRead(context, read)));
    if (!merged && plan.layout.mayLackKeys) plan = await planForStart(context, read, plan);
    this.start = startOf(context, plan, read);
    this.marks = [...this.start.positions];
    this.handed = [...this.marks];
    this.fetcher = merged
      ? new Merger(context, read, merged, this.start, this)
      : new Fetcher(context, read, plan, this.start, this);
    this.renew();
  }

  /** Only after `open`. */
  get plan(): ReadPlan {
    return this.fetcher!.plan;
  }

  /** The plan with the key condition of a row's own partition. */
  planOf(row: Item): ReadPlan {
    return this.fetcher!.planOf?.(row) ?? this.plan;
  }

  private get keyNames(): string[] | undefined {
    return this.plan.layout.positionKeys;
  }

  /** Grants `limit` and `maxPages` anew. */
  renew(): void {
    const { limit = Infinity, maxPages = Infinity } = this.read.options;
    this.remaining = limit;
    this.fetcher!.budget = maxPages;
  }

  get buffered(): boolean {
    return this.index < this.rows.length && this.remaining > 0;
  }

  /** Moves to the next page, which may have no rows. `ahead` asks for more rows than may be handed out. */
  async fetch(ahead = 0): Promise<boolean> {
    this.read.options.abortSignal?.throwIfAborted();
    if (this.remaining <= 0) return false;
    this.passPage();
    const chunk = await this.fetcher!.take(this.remaining + ahead);
    if (!chunk) return false;
    [this.chunk, this.rows, this.index] = [chunk, chunk.rows, 0];
    return true;
  }

  /** Once a page is used up, the rows that it left out are behind us too. */
  passPage(): void {
    if (this.chunk && this.index >= this.rows.length) this.marks[this.chunk.segment] = this.chunk.end;
  }

  /** The next buffered row as an instance, or nothing if `onInvalidItem` took it. */
  take(): Properties | undefined | Promise<Properties | undefined> {
    if (this.read.onPage) return this.takeHooked();
    const { views, items } = this.chunk!;
    try {
      const instance = views[this.index]!.load(items[this.index]!, this.plan.table);
      if (!(instance instanceof Promise)) return this.hand(instance);
      return instance.then(
        (loaded) => this.hand(loaded),
        (error: unknown) => this.skip(error),
      );
    } catch (error) {
      return this.skip(error);
    }
  }

  private async takeHooked(): Promise<Properties | undefined> {
    if (this.hooked?.chunk !== this.chunk)
      this.hooked = new HookedPage(this.chunk!, this.plan.table, this.read.onPage!);
    const outcome = await this.hooked!.outcomeAt(this.index, this.remaining);
    return 'error' in outcome ? this.skip(outcome.error) : this.hand(outcome.instance);
  }

  /** The next buffered row, as it is stored. */
  get next() {
    return { row: this.rows[this.index]!, model: this.chunk!.views[this.index]!.model };
  }

  takeRow() {
    return this.hand(this.next);
  }

  private hand<T>(value: T): T {
    this.count++;
    this.remaining--;
    this.advance();
    return value;
  }

  private advance(): void {
    const { segment, end } = this.chunk!;
    const row = this.rows[this.index++]!;
    if (end === 'end' && this.index === this.rows.length) this.marks[segment] = end;
    // With the keys of the index unknown, the place stays at the start of the page: a repeat is better than a gap.
    else if (this.keyNames) this.handed[segment] = this.marks[segment] = row;
  }

  private async skip(error: unknown): Promise<undefined> {
    const { onInvalidItem } = this.read.options;
    if (!onInvalidItem || !(error instanceof InvalidItemError)) throw error;
    await onInvalidItem(error);
    this.advance();
  }

  async stop(): Promise<void> {
    await this.fetcher?.stop();
  }

  /** Runs work whose rows reach the caller all together or not at all. */
  async atomically<T>(work: () => Promise<T>): Promise<T> {
    await this.open();
    const { count, remaining, positions } = this;
    const handed = [...this.handed];
    try {
      return await work();
    } catch (error) {
      await this.stop();
      Object.assign(this, { count, remaining, marks: positions, handed, chunk: undefined, rows: NO_ROWS });
      this.fetcher!.seek(positions);
      throw error;
    }
  }

  positionOf(mark: Position): Position {
    return typeof mark === 'string' || !this.keyNames ? mark : pick(mark, this.keyNames);
  }

  get positions(): Position[] {
    return this.marks.map((mark) => this.positionOf(mark));
  }

  /** Positions that show no row but those that were handed out. */
  get handedPositions(): Position[] {
    return this.marks.map((mark, segment) => (mark === 'end' ? mark : this.positionOf(this.handed[segment]!)));
  }

  /** Positions that show no row which the caller is not to know of. */
  private get openPositions(): Position[] {
    return this.plan.passesSecrets ? this.handedPositions : this.positions;
  }

  get sealsCursors(): boolean {
    return !!this.context.config.cursorSecret;
  }

  cursorAt(positions: Position[], backward: boolean): string | undefined {
    if (positions.every((position) => position === 'end')) return undefined;
    return encodeCursor({ backward, positions }, this.plan.identity(), this.context.config.cursorSecret);
  }

  get cursor(): string | undefined {
    if (!this.fetcher) return this.read.options.cursor ?? undefined;
    return this.cursorAt(this.sealsCursors ? this.positions : this.openPositions, this.start.backward);
  }

  get scanState(): ScanState[] {
    const {
      segments = 1,
      options: { scanState, startKey },
    } = this.read;
    if (!this.fetcher)
      return (
        scanState ??
        Array.from({ length: segments }, () =>
          startKey ? { initialized: true, lastEvaluatedKey: startKey } : { initialized: false },
        )
      );
    return this.openPositions.map((position) =>
      typeof position === 'string'
        ? { initialized: position === 'end' }
        : { initialized: true, lastEvaluatedKey: keyProperties(this.plan.models[0]!, position) },
    );
  }
}
