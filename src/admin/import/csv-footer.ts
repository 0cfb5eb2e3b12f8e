import type { Model } from '../../schema/model';
import type { Column } from './csv-header';
import type { Row } from './csv-rows';
import { MARKS, NUMERIC, numberAs } from './numbers';

/** How the lines start that reports and database shells put beside their data. */
const LABEL =
  /^(((grand|sub) ?)?(totals?|sum):?$|\(?\d+ (rows?|row\(s\)|records?)( affected| selected| in set|\)|$)|(#|\/\/|--) )/i;
const ID = /^([a-z]|\S*\d\S*)$/i;

/** Tells a row of sums, or a note under a table, from the items above it. */
export class Footer {
  /** For each column of amounts, its sum so far under each decimal mark. */
  private readonly sums: (number[] | undefined)[];
  /** For each column, how many rows have filled it. */
  private readonly filled: number[];
  private count = 0;

  constructor(
    { shape, keyFields }: Model,
    columns: Column[],
    private readonly isOurs: boolean,
  ) {
    const amounts = shape.fields.filter((field) => NUMERIC.includes(field.type.kind) && !keyFields.includes(field));
    this.sums = columns.map(({ path }) =>
      amounts.some(({ property }) => property === path?.[0]) ? [0, 0] : undefined,
    );
    this.filled = columns.map(() => 0);
  }

  private labelsOf(cells: string[]): string[] {
    return cells.filter((cell, at) => cell && !this.sums[at]);
  }

  /** Whether a row says that it is no item. */
  isLabelled({ cells }: Row): boolean {
    return !this.isOurs && LABEL.test(cells.find(Boolean)!) && this.labelsOf(cells).length <= 1;
  }

  add({ cells }: Row): void {
    this.count++;
    cells.forEach((cell, at) => {
      if (!cell) return;
      this.filled[at]!++;
      const sums = this.sums[at];
      if (sums) MARKS.forEach((mark, index) => (sums[index]! += Number(numberAs(cell, mark) ?? 0)));
    });
  }

  private isSum(cell: string, at: number): boolean {
    const isNear = (sum: number, index: number) => sum && Math.abs(Number(numberAs(cell, MARKS[index]!)) - sum) < 0.011;
    return !!cell && !!this.sums[at]?.some(isNear);
  }

  /** Whether the last row sums a column, or lacks what all the others have and stands alone or apart. */
  isLast({ cells, isApart }: Row): boolean {
    const labels = this.labelsOf(cells);
    if (!this.count || ID.test(labels[0] ?? '')) return false;
    const hasGap = this.filled.some((count, at) => !cells[at] && count > this.count / 2);
    const sums = cells.some((cell, at) => this.isSum(cell, at) && (hasGap || this.filled[at]! > 1));
    if (sums && (labels.length <= 1 || hasGap) && (hasGap || !this.isOurs)) return true;
    return hasGap && (isApart || (!this.isOurs && cells.filter(Boolean).length === 1));
  }
}
