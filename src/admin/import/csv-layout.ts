import { quote } from '../../errors';
import type { Shape } from '../../schema/shape';
import {
  findHeader,
  headerTest,
  JSON_SUFFIX,
  MAX_TITLE_LINES,
  rowsIn,
  type Header,
  type HeaderTest,
} from './csv-header';
import { LineError } from './import-error';
import type { Notice } from '../notices';
import { countLines } from './text';

/** What pandas calls its index, once it has read back a file in which that column has no name. */
const INDEX_HEADING = /^(Unnamed: 0)?$/;

/** Where the header is, and how the file is written. */
export interface CsvLayout extends Header {
  /** The first column has no name, and may hold the numbers of the rows. */
  hasIndex: boolean;
  /** The fewest and the most cells that a row may have. */
  minCells: number;
  maxCells: number;
  headerIn: HeaderTest;
}

function announceTitle({ title, delimiter, headings }: Header, line: number, notice: Notice): void {
  if (!/[\p{L}\p{N}]/u.test(title)) return;
  const isData = (cells: string[]) => cells.length === headings.length && cells.filter(Boolean).length > 1;
  const warning = rowsIn(title, delimiter, { to: MAX_TITLE_LINES }).some(isData)
    ? ' Some of that looks like data: to import it, move the header to the top.'
    : '';
  notice(`The header is on line ${line}, and what is above it is left out.${warning}`);
}

/**
 * Some programs end every row with a delimiter. A row that alone has more cells than the header is another matter: a
 * value in it holds the delimiter, and has pushed the others aside.
 */
function maxCellsOf({ title, delimiter, headings }: Header, head: string, notice: Notice): number {
  const rows = rowsIn(head.slice(title.length), delimiter, { to: 200 }).filter((cells) =>
    cells.some((cell) => cell && cell !== '\x1a'),
  );
  // The last row may be cut where the head ends.
  const whole = rows
    .slice(1, rows.length > 2 && head.length > 60_000 ? -1 : undefined)
    .filter((cells) => cells.join() !== headings.join());
  const shortest = Math.min(...whole.map((cells) => cells.length));
  if (!whole.length || shortest <= headings.length || whole.some((cells) => cells.at(-1))) return headings.length;
  notice('The rows end with empty cells that the header lacks. Those are left out.');
  return shortest;
}

export function csvLayout(shape: Shape, head: string, ignoreUnknown: boolean | undefined, notice: Notice): CsvLayout {
  const header = findHeader(shape, head);
  const properties = `${shape.label} has ${[...shape.byProperty.keys()].join(', ')}.`;
  if (!header)
    throw new LineError(
      1,
      `it does not start as JSON, and none of its first ${MAX_TITLE_LINES} lines is a CSV header. ${properties}`,
    );
  const { headings, paths, delimiter } = header;
  const line = 1 + countLines(header.title);
  const hasIndex = !paths[0] && INDEX_HEADING.test(headings[0]!);
  const unknown = headings.filter((heading, at) => heading && !paths[at] && !(hasIndex && !at));
  if (unknown.length && !ignoreUnknown)
    throw new LineError(
      line,
      `column ${quote(unknown[0])} is not a property. ${properties} To leave it out, pass --ignore-unknown.`,
    );
  const ids = paths.map((path) => path && `${path.join('.')}.`);
  const repeated = ids.findIndex((id, at) => id && ids.some((other, index) => index !== at && other?.startsWith(id)));
  if (repeated >= 0) throw new LineError(line, `two columns stand for ${paths[repeated]!.join('.')}.`);

  announceTitle(header, line, notice);
  if (unknown.length)
    notice(
      `These columns are left out: ${unknown.slice(0, 20).map(quote).join(', ')}${unknown.length > 20 ? ' and more' : ''}.`,
    );
  if (header.trim)
    notice(
      `Line ${line} has a space beside ${quote(delimiter)}, so spaces around cells are left out. Quotes keep them.`,
    );
  const renamed = headings.flatMap((heading, at) => {
    const path = paths[at]?.join('.');
    return path && path !== heading.replace(JSON_SUFFIX, '') ? [`${quote(heading)} as ${path}`] : [];
  });
  if (renamed.length) notice(`Columns are read by similar names: ${renamed.join(', ')}.`);
  return {
    ...header,
    hasIndex,
    headerIn: headerTest(shape, header),
    minCells: headings.findLastIndex(Boolean) + 1,
    maxCells: maxCellsOf(header, head, notice),
  };
}
