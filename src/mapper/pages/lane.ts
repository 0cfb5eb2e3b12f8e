import { holds } from '../../expressions/evaluate';
import type { Item } from '../../marshaller/item';
import type { Context } from '../context';
import type { View } from '../reads/view';
import type { Position } from './cursor';
import { Fetcher, type Totals } from './fetcher';
import type { MergeOrder, Rank } from './merge-order';
import type { Partition } from './partitions';
import { planRead } from './plan';
import { run } from './steps';

/** A key, and where it comes in the merged order. */
export interface Mark {
  key: Item;
  rank: Rank;
}

export interface RankedRow extends Mark {
  item: Item;
  view: View;
}

/** What the lanes of one read share. */
export interface Course {
  context: Context;
  order: MergeOrder;
  totals: Totals;
  backward: boolean;
  /** The position that the read goes on from. */
  from: Mark | undefined;
}

/** One partition of a merged query, and what is left of its last page. */
export class Lane {
  rows: RankedRow[] = [];
  /** For a read that only counts. */
  count = 0;
  /** It has read all its rows up to here. */
  reached: Mark | 'start' | 'end' = 'start';
  private fetcher: Fetcher | undefined;

  constructor(
    private readonly course: Course,
    private readonly partition: Partition,
    private readonly number: number,
  ) {}

  /** Reads the next page. If that fails, the lane stays as it was. */
  async fill(wanted: number, signal: AbortSignal): Promise<void> {
    const { order, from } = this.course;
    const fetcher = (this.fetcher ??= await this.open());
    if (!fetcher) return void (this.reached = 'end');
    for (;;) {
      const { rows, items, views, count, end } = await fetcher.pull(wanted, signal);
      // A resumed request may reach one value past the key condition.
      const reached = end !== 'end' && holds(this.partition.plan.selection!.test, end) ? this.markOf(end) : 'end';
      // It may also start with rows that tie with the position, and were given before it.
      if (from && reached !== 'end' && order.compare(reached.rank, from.rank) < 0) continue;
      this.reached = reached;
      if (this.partition.read.counts) this.count += count;
      else this.rows = rows.map((key, at) => ({ ...this.markOf(key), item: items[at]!, view: views[at]! }));
      return;
    }
  }

  /** Gives up its rows as far as a rank, or all. */
  takeUpTo(limit: Rank | undefined): RankedRow[] {
    const past = limit ? this.rows.findIndex(({ rank }) => this.course.order.compare(rank, limit) > 0) : -1;
    return this.rows.splice(0, past < 0 ? this.rows.length : past);
  }

  private markOf(key: Item): Mark {
    return { key, rank: this.course.order.rankOf(key, this.number) };
  }

  private async open(): Promise<Fetcher | undefined> {
    const { context, order, totals, backward, from } = this.course;
    let { read, plan } = this.partition;
    let position: Position = 'start';
    if (from?.rank.partition === this.number) position = from.key;
    else if (from) {
      const selection = order.after(from.key, from.rank, this.number, plan.selection!);
      if (!selection) return undefined;
      read = { ...read, selection };
      plan = await run(planRead(context, read));
    }
    return new Fetcher(context, read, plan, { backward, positions: [position] }, totals);
  }
}
