import type { Model } from '../../schema/model';
import type { Column } from './csv-header';
import type { Row } from './csv-rows';
import { MARKS, NUMERIC, numberAs } from './numbers';

/** How the lines start that reports and database shells put beside their data. */
const LABEL =
  /^(((grand|sub) ?)?(totals?|sum):?$|\(?\d+ (rows?|row\(s\)|records?)( affected| selected| in set|\)|$)|(#|\/\/|--) )/i;
/** Beside a gap, a word is enough, as in Excel's "East Total". */
const WORD = /\b((sub)?total|sum|average)\b/i;
const ID = /^([a-z]|(?=.*\d)[\w.@#:/-]+)$/i;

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

  /** Whether a row is labelled as no item, or sums a column, or comes last and lacks what the others have. */
  isDoubtful({ cells, isApart }: Row, isLast: boolean): boolean {
    const { isOurs, filled, count } = this;
    const labels = cells.filter((cell, at) => cell && !this.sums[at]);
    if (!isOurs && labels.length <= 1 && LABEL.test(cells.find(Boolean)!)) return true;
    if (!count || ID.test(labels[0] ?? '')) return false;
    const gaps = filled.filter((rows, at) => !cells[at] && rows > count / 2).length;
    if (gaps && !isOurs && labels.length === 1 && WORD.test(labels[0]!)) return true;
    // With no gap, only the last row is likely to be a sum by design.
    const maySum = gaps ? isLast || !isOurs : isLast && !isOurs && labels.length <= 1;
    if (maySum && cells.some((cell, at) => (filled[at]! > 1 || (isLast && gaps)) && this.isSum(cell, at))) return true;
    const isAlone = !isOurs && cells.filter(Boolean).length === 1 && (gaps > 1 || /\s/.test(labels[0] ?? ''));
    return isLast && gaps > 0 && (isApart || isAlone);
  }
}
