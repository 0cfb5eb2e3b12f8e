import { childController } from '../../connection/abort';
import { InvalidCursorError } from '../../errors';
import { holds } from '../../expressions/evaluate';
import type { Item } from '../../marshaller/item';
import type { Context } from '../context';
import type { Cursor, Position } from './cursor';
import type { Chunk, ChunkSource, Totals } from './fetcher';
import { Lane, type Mark } from './lane';
import { MergeOrder } from './merge-order';
import type { MergedPlan } from './partitions';
import type { ReadPlan } from './plan';
import type { Read } from './read';

// The read goes in rounds. Each lane that has no rows left reads a page. Then all rows are given up to the point that the
// slowest lane has reached, which empties that lane. So no lane ever holds more than a page.

const CONCURRENCY = 16;

interface Round {
  aborter: ReturnType<typeof childController>;
  /** Never rejects. */
  outcome: Promise<{ error: unknown } | undefined>;
}

/** Makes the requests of a query of several partitions, and gives their rows in order, as those of one segment. */
export class Merger implements ChunkSource {
  readonly plan: ReadPlan;
  private readonly order: MergeOrder;
  private lanes: Lane[] = [];
  /** How many more pages each partition may read. */
  private budgets: number[];
  /** Where the last chunk ended. */
  private given: Mark | 'start' | 'end' = 'start';
  private round: Round | undefined;

  constructor(
    private readonly context: Context,
    private readonly read: Read,
    private readonly merged: MergedPlan,
    private readonly start: Cursor,
    private readonly totals: Totals,
  ) {
    this.plan = merged.plan;
    this.order = new MergeOrder(merged.sortKeys, (read.options.scanIndexForward !== false) !== start.backward);
    this.budgets = merged.partitions.map(() => Infinity);
    this.seek(start.positions);
  }

  set budget(pages: number) {
    this.budgets.fill(pages);
  }

  planOf(row: Item): ReadPlan {
    return this.merged.partitions[this.partitionOf(row)]!.plan;
  }

  seek([position = 'start']: Position[]): void {
    const { context, order, totals, start } = this;
    const from =
      typeof position === 'string'
        ? undefined
        : { key: position, rank: order.rankOf(position, this.partitionOf(position)) };
    const course = { context, order, totals, backward: start.backward, from };
    this.lanes = this.merged.partitions.map((partition, at) => new Lane(course, partition, at));
    this.given = position === 'end' ? position : 'start';
  }

  async take(wanted: number): Promise<Chunk | undefined> {
    if (this.given === 'end') return undefined;
    // A round that was fetched ahead may have stopped at a budget that has since been renewed.
    if (this.round) await this.finish(this.round);
    if (this.isWaiting) await this.finish(this.launch(wanted));
    const reached = this.reached();
    if (reached === 'start') return undefined;
    const count = this.lanes.reduce((sum, lane) => sum + lane.count, 0);
    if (reached === this.given && !count) return undefined;

    const limit = reached === 'end' ? undefined : reached.rank;
    const rows = this.lanes.flatMap((lane) => lane.takeUpTo(limit)).sort((a, b) => this.order.compare(a.rank, b.rank));
    for (const lane of this.lanes) lane.count = 0;
    this.given = reached;
    const left = wanted - rows.length - count;
    if (this.read.options.prefetch && left > 0 && this.isWaiting) this.launch(left);
    return {
      segment: 0,
      rows: rows.map(({ key }) => key),
      items: rows.map(({ item }) => item),
      views: rows.map(({ view }) => view),
      count: count + rows.length,
      end: reached === 'end' ? reached : reached.key,
    };
  }

  async stop(): Promise<void> {
    const { round } = this;
    this.round = undefined;
    round?.aborter.abort();
    await round?.outcome;
  }

  private partitionOf(key: Item): number {
    const at = this.merged.partitions.findIndex(({ plan }) => holds(plan.selection!.test, key));
    if (at < 0) throw new InvalidCursorError(this.read.options.cursor, 'The position is in no partition of the query.');
    return at;
  }

  /** The point up to which every lane has read. */
  private reached(): Mark | 'start' | 'end' {
    let slowest: Mark | 'end' = 'end';
    for (const { reached } of this.lanes) {
      if (reached === 'start') return reached;
      if (reached !== 'end' && (slowest === 'end' || this.order.compare(reached.rank, slowest.rank) < 0))
        slowest = reached;
    }
    return slowest;
  }

  /** No further row can be given before a lane reads on, and that lane may. */
  private get isWaiting(): boolean {
    return this.lanes.some(
      ({ reached }, at) =>
        reached !== 'end' && (reached === 'start' || reached === this.given) && this.budgets[at]! > 0,
    );
  }

  private launch(wanted: number): Round {
    const { lanes, budgets } = this;
    const aborter = childController(this.read.options.abortSignal);
    const queue = [...lanes.keys()].filter((at) => {
      const { reached, rows } = lanes[at]!;
      return reached !== 'end' && !rows.length && budgets[at]! > 0;
    });
    let failure: { error: unknown } | undefined;
    const work = async () => {
      try {
        for (let at; (at = queue.shift()) !== undefined; budgets[at]!--) {
          aborter.signal.throwIfAborted();
          await lanes[at]!.fill(wanted, aborter.signal);
        }
      } catch (error) {
        failure ??= { error };
        aborter.abort();
      }
    };
    const outcome = Promise.all(Array.from({ length: Math.min(CONCURRENCY, queue.length) }, work)).then(() => {
      aborter.release();
      return failure;
    });
    return (this.round = { aborter, outcome });
  }

  private async finish({ outcome }: Round): Promise<void> {
    const failure = await outcome;
    this.round = undefined;
    if (failure) throw failure.error;
  }
}
