import { holds } from '../../expressions/evaluate';
import { boundsOf, within } from '../../expressions/key-bounds';
import { allOf, at, comparison, constant, testsIn } from '../../expressions/nodes';
import { compare } from '../../marshaller/compare';
import { getEntry, type Item, type Value } from '../../marshaller/item';
import { attributeOf } from './partitions';
import type { Selection } from './selection';

// Merged rows are ordered by their range keys, then by their partitions, and within one partition as DynamoDB gives them.
// So the key of one row is a position in all the partitions, and a merged query has the cursors of a plain one.

/** Where a row comes in the merged order. */
export interface Rank {
  values: Value[];
  partition: number;
}

function compareValues(a: Value, b: Value): number {
  // Rounding keeps the order of numbers that it keeps apart.
  return (a.N !== undefined && Number(a.N) - Number(b.N)) || compare(a, b);
}

export class MergeOrder {
  constructor(
    readonly sortKeys: string[],
    private readonly isAscending: boolean,
  ) {}

  rankOf(row: Item, partition: number): Rank {
    const values = this.sortKeys.map((name): Value => {
      const value = getEntry(row, name)!;
      return value.S === undefined ? value : { B: Buffer.from(value.S) };
    });
    return { values, partition };
  }

  /** Negative if `a` is read before `b`. */
  compare(a: Rank, b: Rank): number {
    let order = 0;
    for (let at = 0; !order && at < a.values.length; at++) order = compareValues(a.values[at]!, b.values[at]!);
    order ||= a.partition - b.partition;
    return this.isAscending ? order : -order;
  }

  /** What one partition has after a row of another. Nothing, if that is known to be no row. */
  after(key: Item, from: Rank, partition: number, selection: Selection): Selection | undefined {
    const takesTies = this.compare({ ...from, partition }, from) > 0;
    const [name, ...further] = this.sortKeys;
    if (name === undefined) return takesTies ? selection : undefined;

    const value = getEntry(key, name)!;
    const terms = testsIn(selection.test);
    const own = terms.find((term) => attributeOf(term) === name);
    const { lower, upper } = boundsOf(own);
    // A key takes one condition, and BETWEEN includes both its ends. What it gives too much is left out on arrival.
    const range =
      takesTies || further.length || (this.isAscending ? upper : lower)
        ? within(name, this.isAscending ? { lower: value, upper } : { lower, upper: value })
        : comparison(this.isAscending ? '>' : '<', at([name]), constant(value));
    const isAhead = (row: Item) => this.compare(this.rankOf(row, partition), from) > 0 && (!own || holds(own, row));
    return {
      test: allOf([...terms.filter((term) => term !== own), range]),
      each: selection.each,
      accepts: selection.accepts.map((accept) => (row) => isAhead(row) && (accept?.(row) ?? true)),
    };
  }
}
