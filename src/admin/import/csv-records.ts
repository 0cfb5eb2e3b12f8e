import { parse, type CsvError } from 'csv-parse';
import { parse as parseNow } from 'csv-parse/sync';
import { quote } from '../../errors';
import { Fault } from '../../marshaller/fault';
import { setEntry, type Properties } from '../../marshaller/item';
import type { Shape } from '../../schema/shape';
import { LineError } from './import-error';
import type { SourceRecord } from './json-records';
import { countLines, MAX_RECORD_LENGTH, type TextFile } from './text';

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLE_LINES = 30;

const normalized = (name: string) =>
  name
    .normalize()
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

/** The field that a name stands for: exactly, or else in any case and spacing, as a property or as an attribute. */
export function fieldNamed({ fields, byProperty }: Shape, name: string) {
  const exact = byProperty.get(name.trim());
  if (exact) return exact;
  const loose = fields.filter((field) =>
    [field.property, field.name].some((each) => normalized(each) === normalized(name)),
  );
  return loose.length === 1 ? loose[0] : undefined;
}

function pathOf(shape: Shape, heading: string): string[] | undefined {
  const whole = fieldNamed(shape, heading);
  if (whole) return [whole.property];
  const [first, ...rest] = heading.split('.');
  const field = rest.length ? fieldNamed(shape, first!) : undefined;
  const inner =
    field &&
    (field.type.kind === 'Document'
      ? pathOf(field.type.shape, rest.join('.'))
      : ['Record', 'Map'].includes(field.type.kind)
        ? [rest.join('.')]
        : undefined);
  return inner && [field.property, ...inner];
}

/** Where the header is, and how the file is written. */
export interface CsvLayout {
  delimiter: string;
  /** The text above the header. */
  title: string;
  headings: string[];
  paths: (string[] | undefined)[];
  /** Cells are padded with spaces, as when the file was typed. */
  trim: boolean;
}

/** The header is the early line that names the most properties. */
export function csvLayout(shape: Shape, head: string, ignoreUnknown: boolean | undefined): CsvLayout {
  let best: (CsvLayout & { score: number }) | undefined;
  let title = '';
  for (const [text] of [...head.matchAll(/[^\r\n]*(?:\r\n?|\n|$)/g)].slice(0, MAX_TITLE_LINES)) {
    for (const delimiter of DELIMITERS) {
      const headings =
        parseNow(text, { delimiter, trim: true, relax_quotes: true, skip_records_with_error: true })[0] ?? [];
      const paths = headings.map((heading) => pathOf(shape, heading));
      const score = paths.filter(Boolean).length;
      if (score > (best?.score ?? 0))
        best = { score, delimiter, title, headings, paths, trim: text.includes(`${delimiter} `) };
    }
    title += text;
  }
  const properties = `${shape.label} has ${[...shape.byProperty.keys()].join(', ')}.`;
  if (!best)
    throw new LineError(
      1,
      `it does not start as JSON, and none of its first ${MAX_TITLE_LINES} lines is a CSV header. ${properties}`,
    );
  const { headings, paths } = best;
  const line = 1 + countLines(best.title);
  const unknown = headings.find((heading, at) => heading && !paths[at]);
  if (unknown && !ignoreUnknown)
    throw new LineError(
      line,
      `column ${quote(unknown)} is not a property. ${properties} To leave it out, pass --ignore-unknown.`,
    );
  const ids = paths.map((path) => path && `${path.join('.')}.`);
  const repeated = ids.findIndex((id, at) => id && ids.some((other, index) => index !== at && other?.startsWith(id)));
  if (repeated >= 0) throw new LineError(line, `two columns stand for ${paths[repeated]!.join('.')}.`);
  return best;
}

function dataOf({ headings, paths }: CsvLayout, cells: string[], ignoreUnknown: boolean | undefined): Properties {
  const width = headings.findLastIndex(Boolean) + 1;
  if (cells.length < width)
    throw new Fault(`it has ${cells.length} cells, and the header has ${width}. Is it cut short?`);
  const data: Properties = {};
  cells.forEach((cell, at) => {
    const path = paths[at];
    if (cell.trim() && !headings[at] && !(ignoreUnknown && at < headings.length))
      throw new Fault(`cell ${at + 1} has no heading. Put quotes around a value that holds the delimiter.`);
    if (!cell || !path) return;
    let holder = data;
    for (const step of path.slice(0, -1)) {
      if (!Object.hasOwn(holder, step)) setEntry(holder, step, {});
      holder = holder[step] as Properties;
    }
    // A spreadsheet keeps leading zeros when a cell is written as ="007".
    setEntry(holder, path.at(-1)!, cell.replace(/^="([^"]*)"$/, '$1'));
  });
  return data;
}

const PROBLEMS: Record<string, string> = {
  CSV_QUOTE_NOT_CLOSED: 'a quote is not closed. Is it cut short?',
  CSV_MAX_RECORD_SIZE: `it is longer than ${MAX_RECORD_LENGTH} characters, the most that one item may take.`,
};

export async function* csvRecords(
  file: TextFile,
  layout: CsvLayout,
  ignoreUnknown: boolean | undefined,
  notice: (text: string) => void,
): AsyncGenerator<SourceRecord> {
  const { delimiter, trim, title, headings } = layout;
  // Rows are taken as they are parsed, since a stream drops what it has buffered when it meets an error.
  const rows: string[][] = [];
  const parser = parse({
    delimiter,
    trim,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: MAX_RECORD_LENGTH,
    on_record: (cells) => void rows.push(cells),
  }).on('error', () => undefined);
  let line = 1 + countLines(title);

  async function* feed(text: string | undefined): AsyncGenerator<SourceRecord> {
    const error = await new Promise<unknown>((resolve) =>
      text === undefined ? parser.end(resolve) : parser.write(text, resolve),
    );
    for (const cells of rows.splice(0)) {
      const start = line;
      line += 1 + cells.reduce((breaks, cell) => breaks + countLines(cell), 0);
      const isHeader = headings.every((heading, at) => heading === cells[at]?.trim());
      const isBlank = cells.every((cell) => !cell.trim() || cell === '\x1a');
      if (/^((grand|sub) ?)?(totals?|sum):?$/i.test(cells.find(Boolean)?.trim() ?? ''))
        notice(`Line ${start} looks like a row of totals. It is read as an item.`);
      if (!isHeader && !isBlank) yield { line: start, read: () => dataOf(layout, cells, ignoreUnknown) };
    }
    if (error)
      throw new LineError(line, PROBLEMS[(error as CsvError).code] ?? 'it is not valid CSV. Check its quotes.', error);
  }

  let [skip, rest] = [title.length, ''];
  for await (const chunk of file.chunks()) {
    const text = rest + chunk.slice(skip);
    skip = Math.max(0, skip - chunk.length);
    // Half of a surrogate pair cannot be written alone.
    rest = /[\ud800-\udbff]$/.test(text) ? text.slice(-1) : '';
    yield* feed(rest ? text.slice(0, -1) : text);
  }
  yield* feed(undefined);
}
