import { parse, type CsvError } from 'csv-parse';
import { Fault } from '../../marshaller/fault';
import { setEntry, type Properties } from '../../marshaller/item';
import { isGuarded } from '../cells';
import type { CsvLayout } from './csv-layout';
import { LineError } from './import-error';
import type { Records, SourceRecord } from './json-records';
import type { Notice } from '../notices';
import { countLines, MAX_RECORD_LENGTH, type TextFile } from './text';

/** The text of a cell. Unlike a string in JSON, it may stand for a value of any type. */
export class Cell {
  constructor(
    readonly text: string,
    /** Its heading says that it is JSON, if it can be. */
    readonly holdsJson = false,
  ) {}
}

interface Row {
  line: number;
  cells: string[];
  raw: string;
}

const TOO_LONG = `it is longer than ${MAX_RECORD_LENGTH} characters, the most that one item may take.`;
const PROBLEMS: Record<string, string> = {
  CSV_QUOTE_NOT_CLOSED: 'a quote is not closed. Is it cut short?',
  CSV_MAX_RECORD_SIZE: TOO_LONG,
};
/** Beyond so many spare cells, the rest of a line is one cell, so that a line of delimiters cannot fill the memory. */
const MAX_SPARE_CELLS = 20_000;

/** How lines start that a report has beside its data. */
const NO_ITEMS = [
  [/^((grand|sub) ?)?(totals?|sum):?$/i, 'a row of totals'],
  [/^\(?\d+ (rows?|row\(s\)|records?)( affected| selected| in set|\)|$)/i, 'a count of rows'],
  [/^(#|\/\/|--) /, 'a comment'],
] as const;

class LongLine extends Error {}

/** The text after the title, in pieces that end where a line does. */
async function* wholeLines(file: TextFile, title: string): AsyncGenerator<string> {
  let [skip, rest] = [title.length, ''];
  for await (const chunk of file.chunks()) {
    const text = chunk.slice(skip);
    skip = Math.max(0, skip - chunk.length);
    // A CR at the very end may be half of a CRLF.
    const end = 1 + Math.max(text.lastIndexOf('\n'), text.slice(0, -1).lastIndexOf('\r'));
    if (end) yield rest + text.slice(0, end);
    rest = end ? text.slice(end) : rest + text;
    if (rest.length > MAX_RECORD_LENGTH) throw new LongLine();
  }
  yield rest;
}

async function* rowsOf(file: TextFile, { delimiter, trim, title, maxCells }: CsvLayout): AsyncGenerator<Row[]> {
  // Rows are taken as they are parsed, since a stream drops what it has buffered when it meets an error.
  const rows: Row[] = [];
  /** The next line, not counting the empty ones that the parser has skipped. */
  let line = 1 + countLines(title);
  const parser = parse({
    delimiter,
    trim,
    raw: true,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    skip_empty_lines: true,
    ignore_last_delimiters: maxCells + MAX_SPARE_CELLS,
    max_record_size: MAX_RECORD_LENGTH,
    on_record(given, { empty_lines }) {
      const { record: cells, raw } = given as unknown as { record: string[]; raw: string };
      rows.push({ line: line + empty_lines, cells, raw });
      line += 1 + cells.reduce((breaks, cell) => breaks + countLines(cell), 0);
      return undefined;
    },
  }).on('error', () => undefined);
  const nextLine = () => line + parser.info.empty_lines;
  const hasContent = new RegExp(`[^\\s${delimiter}]`);
  let [amongBlankLines, unread] = [false, line];
  let error: unknown;

  try {
    for await (const text of wholeLines(file, title)) {
      const isEmpty = !hasContent.test(text);
      const lines = countLines(text);
      unread += lines;
      if (isEmpty && amongBlankLines) {
        line += lines;
        continue;
      }
      const before = nextLine();
      error = await new Promise((resolve) => parser.write(text, resolve));
      // Blank lines that end many rows are not inside quotes, so more of them need not be parsed.
      amongBlankLines = isEmpty && nextLine() > before + 10;
      yield rows.splice(0);
      if (error) break;
    }
  } catch (fault) {
    // The parser holds back its last row until it sees what follows.
    const isInQuotes = await new Promise((resolve) => parser.end(resolve));
    yield rows.splice(0);
    throw fault instanceof LongLine ? new LineError(isInQuotes ? nextLine() : unread, TOO_LONG) : fault;
  }
  error ??= await new Promise((resolve) => parser.end(resolve));
  yield rows.splice(0);
  // The parser's error holds the text of the row, which may be private, so it is not kept as the cause.
  if (error)
    throw new LineError(nextLine(), PROBLEMS[(error as CsvError).code] ?? 'it is not valid CSV. Check its quotes.');
}

/** A stray quote, as in `5" pipe` or `"Big" Joe`, is text. One that takes in other cells or lines was left open. */
function checkQuotes({ delimiter, minCells }: CsvLayout, { line, cells, raw }: Row, notice: Notice): void {
  for (const cell of cells) {
    const breaks = countLines(cell);
    const isStray = /^\s*"/.test(cell) && !raw.includes(`"${cell.replaceAll('"', '""')}"`);
    if (isStray && (breaks || cell.includes(delimiter)))
      throw new Fault('a quote is not closed where its cell ends. Close it, and double any quote inside the cell.');
    if (isStray && /^".*"$/.test(cell.trim()))
      notice(
        `A cell on line ${line} keeps its quotes as text. To lose them, put nothing between them and the delimiter, and double any quote inside.`,
        'quotes',
      );
    const joins = breaks && cell.split(/[\r\n]+/).length - 1;
    const delimiters = joins && cell.split(delimiter).length - 1;
    if (delimiters && minCells > 1 && delimiters >= joins * (minCells - 1) && delimiters <= joins * (cells.length - 1))
      notice(
        `Lines ${line} to ${line + breaks} are one item, with a cell that looks like rows. Check its quotes.`,
        'rows',
      );
  }
}

function valueOf(cell: string, holdsJson: boolean, line: number, notice: Notice): unknown {
  let text: string;
  if (isGuarded(cell)) {
    notice(
      `A first apostrophe that guards a formula or marks empty text, as on line ${line}, is left out.`,
      'apostrophe',
    );
    text = cell.slice(1);
  } else {
    // A spreadsheet keeps leading zeros when a cell is written as ="007".
    text = cell.replace(/^="([^"]*)"$/, '$1');
    if (text !== cell) notice(`Cells written as ="text", as on line ${line}, are read as that text.`, 'formula');
  }
  return new Cell(text, holdsJson);
}

function dataOf(layout: CsvLayout, row: Row, ignoreUnknown: boolean | undefined, notice: Notice): Properties {
  const { headings, paths, holdsJson, hasIndex, minCells, maxCells } = layout;
  const { line, cells } = row;
  const advice = 'Put quotes around a value that holds the delimiter.';
  checkQuotes(layout, row, notice);
  if (cells.length < minCells)
    throw new Fault(`it has ${cells.length} cells, and the header has ${minCells}. Is it cut short?`);
  const data: Properties = {};
  cells.forEach((cell, at) => {
    const path = paths[at];
    if (hasIndex && !at && /^\d+$/.test(cell)) {
      notice('The first column has no name and holds whole numbers, as an index does. It is left out.');
    } else if (cell.trim() && (!headings[at] || (hasIndex && !at))) {
      if (!ignoreUnknown || at >= headings.length) throw new Fault(`cell ${at + 1} has no heading. ${advice}`);
      notice(`Cells with no heading, as on line ${line}, are left out.`, 'no heading');
    }
    if (!cell || !path) return;
    let holder = data;
    for (const step of path.slice(0, -1)) {
      if (!Object.hasOwn(holder, step)) setEntry(holder, step, {});
      holder = holder[step] as Properties;
    }
    setEntry(holder, path.at(-1)!, valueOf(cell, holdsJson[at]!, line, notice));
  });
  if (cells.length > maxCells)
    throw new Fault(`it has ${cells.length} cells, and the header has ${headings.length}. ${advice}`);
  return data;
}

/** Spaces in quotes are a value. */
const isBlank = ({ cells, raw }: Row) =>
  cells.every((cell) => !cell || cell === '\x1a' || (!cell.trim() && !raw.includes(`"${cell}"`)));

/** A line of dashes, such as sqlcmd and Markdown put under a header. */
const isRule = ({ headings }: CsvLayout, cells: string[]) =>
  cells.some((cell) => cell.includes('--')) &&
  cells.every((cell, at) => /^\s*:?-+:?\s*$/.test(cell) || (!cell.trim() && !headings[at]));

/** Drops a byte-order mark that came with an appended file, and the Ctrl-Z with which DOS ends one. */
function dropMarks({ line, cells, raw }: Row, notice: Notice): void {
  if (!raw.includes('\ufeff') && !raw.includes('\x1a')) return;
  const text = raw.replace(/^[\r\n]+|\r?\n?$/g, '');
  const hasStart = ['\ufeff', '\x1a'].some((mark) => text.startsWith(mark) && cells[0]!.startsWith(mark));
  const hasEnd = text.endsWith('\x1a');
  if (hasStart) cells[0] = cells[0]!.slice(1);
  if (hasEnd) cells.push(cells.pop()!.slice(0, -1));
  if (hasStart || hasEnd) notice(`The mark of a file's start or end, as on line ${line}, is left out.`, 'mark of file');
}

export async function* csvRecords(
  file: TextFile,
  layout: CsvLayout,
  ignoreUnknown: boolean | undefined,
  notice: Notice,
): Records {
  let headers = 0;
  /** The first row after a header. */
  let first: Row | undefined;
  /** The line of the row before, if that was an item. */
  let above: number | undefined;
  const hasTitle = !!layout.title.trim();

  function* recordsOf(rows: Row[]): Generator<SourceRecord> {
    for (const row of rows) {
      const { line, cells } = row;
      if (isBlank(row)) continue;
      if (hasTitle && /^\ufeff?sep=.$/.test(cells.join(layout.delimiter))) {
        notice(`Lines that name the delimiter, as line ${line} does, are left out.`, 'sep');
        above = undefined;
        continue;
      }
      const header = headers ? layout.headerIn(cells) : 'same';
      if (header === 'maybe')
        notice(`Line ${line} looks like the header of another file. It is read as an item.`, 'maybe a header');
      if (header === 'other')
        throw new LineError(line, 'it is a header with other columns than the first. Import each file by itself.');
      if (header === 'same') {
        if (headers++) notice(`Lines that repeat the header, as line ${line} does, are left out.`, 'header');
        if (hasTitle && above)
          notice(`Line ${above} stands above a header, so it may be a title. It is read as an item.`, 'title');
        first = above = undefined;
        continue;
      }
      if (!first && isRule(layout, cells)) {
        notice(`Dashes under the header, as on line ${line}, are left out.`, 'dashes');
        continue;
      }
      dropMarks(row, notice);
      first ??= row;
      above = line;
      if (cells.length !== first.cells.length && Math.min(cells.length, first.cells.length) >= layout.minCells)
        notice(
          `Line ${line} has ${cells.length} cells, and line ${first.line} has ${first.cells.length}. Check that no value in the longer holds the delimiter.`,
          'widths',
        );
      const start = cells.find(Boolean)?.trim() ?? '';
      for (const [pattern, what] of NO_ITEMS)
        if (pattern.test(start)) notice(`Line ${line} looks like ${what}. It is read as an item.`, what);
      yield { line, read: () => dataOf(layout, row, ignoreUnknown, notice) };
    }
  }

  for await (const rows of rowsOf(file, layout)) yield recordsOf(rows);
}
