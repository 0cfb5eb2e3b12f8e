import { parse, type Options } from 'csv-parse/sync';
import type { Shape } from '../../schema/shape';
import { isGuarded } from '../cells';
import { normalized, pathOf } from './names';
import { countLines } from './text';

// Finds the header of a CSV file, and knows a later row for another.

const DELIMITERS = [',', ';', '\t', '|'];
export const MAX_TITLE_LINES = 30;
export const JSON_SUFFIX = / \(json\)$/i;

export interface Header {
  delimiter: string;
  /** The text above the header. */
  title: string;
  headings: string[];
  paths: (string[] | undefined)[];
  /** Which columns hold JSON. */
  holdsJson: boolean[];
  /** Cells are padded with spaces, as when the file was typed. */
  trim: boolean;
}

export function rowsIn(text: string, delimiter: string, options: Options): string[][] {
  return parse(text, {
    delimiter,
    trim: true,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_quotes: true,
    relax_column_count: true,
    skip_empty_lines: true,
    skip_records_with_error: true,
    ...options,
  });
}

/** The cells of the first row of a text. Trimming takes the stray quotes of `"Big" size` for a fault. */
function firstRow(text: string, delimiter: string): string[] {
  for (const trim of [true, false]) {
    try {
      const [cells = []] = rowsIn(text, delimiter, { to: 1, trim, skip_records_with_error: false });
      return trim ? cells : cells.map((cell) => cell.trim());
    } catch {
      // A title need not be CSV.
    }
  }
  return [];
}

const outsideQuotes = (text: string) => text.replace(/"[^"]*"/g, '""');

/** Whether a header has spaces after a delimiter or, like a row below it, before one, as columns of a fixed width do. */
function isPadded(header: string, below: string, delimiter: string): boolean {
  const pads = (text: string) => outsideQuotes(text).includes(` ${delimiter}`);
  return outsideQuotes(header).includes(`${delimiter} `) || (pads(header) && pads(below));
}

/** The header is the early row that names the most properties. A heading in quotes may take several lines. */
export function findHeader(shape: Shape, head: string): Header | undefined {
  const lines = head.split(/(?<=\n|\r(?!\n))/, 2 * MAX_TITLE_LINES);
  let best: Header | undefined;
  let [bestScore, bestEnd] = [0, 0];
  lines.slice(0, MAX_TITLE_LINES).forEach((line, start) => {
    if (!line.trim() || start < bestEnd) return;
    const [title, rest] = [lines.slice(0, start).join(''), lines.slice(start).join('')];
    for (const delimiter of DELIMITERS) {
      const headings = firstRow(rest, delimiter);
      const names = headings.map((heading) => (isGuarded(heading) ? heading.slice(1) : heading));
      const holdsJson = names.map((name) => JSON_SUFFIX.test(name) && !shape.byProperty.has(name));
      const paths = names.map((name, at) => pathOf(shape, holdsJson[at] ? name.replace(JSON_SUFFIX, '') : name));
      const score = paths.filter(Boolean).length;
      // With one name, only the count of cells tells the delimiter.
      const splitsBetter = best?.title === title && headings.length > best.headings.length;
      if (score < bestScore || (score === bestScore && !splitsBetter)) continue;
      [bestScore, bestEnd] = [score, start + 1 + countLines(headings.join(delimiter))];
      const text = lines.slice(start, bestEnd).join('');
      const trim = isPadded(text, head.slice(title.length + text.length), delimiter);
      best = { delimiter, title, headings, paths, holdsJson, trim };
    }
  });
  return best;
}

/** Whether a row is a header, as where files were joined, and if so whether it has the same columns. */
export type HeaderTest = (cells: string[]) => 'same' | 'other' | 'maybe' | undefined;

/** Files that were joined carry their byte-order marks along, which trimming removes. */
const asHeading = (cell = '') => cell.trim().replace(/^"(.*)"$/, '$1');

export function headerTest(shape: Shape, { headings, paths }: Header): HeaderTest {
  const own = new Set(headings.map(normalized));
  const names = new Set([...own, ...shape.fields.flatMap(({ property, name }) => [property, name]).map(normalized)]);
  const isName = (cell: string) => !!cell && cell.length < 300 && names.has(normalized(cell) || '-');
  /** The property that a cell names, or else the unmapped column. */
  const columnOf = (cell: string) =>
    pathOf(shape, asHeading(cell).replace(JSON_SUFFIX, ''))?.join('.') ??
    (own.has(normalized(cell)) && normalized(cell) ? ` ${normalized(cell)}` : undefined);
  const columns = headings.map(columnOf);
  const lead = paths.findIndex(Boolean);
  return (cells) => {
    if (headings.every((heading, at) => asHeading(heading) === asHeading(cells[at]) && at in cells)) return 'same';
    if (!cells.slice(0, lead + 4).some(isName)) return undefined;
    const found = cells.map(columnOf);
    const { size } = new Set(found.filter(Boolean));
    if (size < 2 || size * 2 <= cells.filter(Boolean).length)
      return found[lead] === columns[lead] ? 'maybe' : undefined;
    if ([...found, ...columns].every((_, at) => found[at] === columns[at])) return 'same';
    // Values may be the names of properties too.
    const isData = cells.some((cell, at) => (cell ? /^\d/.test(cell) : columns[at]));
    return isData || !found.includes(columns[lead]) ? 'maybe' : 'other';
  };
}
