import { parse, type CsvError } from 'csv-parse';
import type { Header } from './csv-header';
import { LineError } from './import-error';
import { countLines, MAX_RECORD_LENGTH, TOO_LONG, type TextFile } from './text';

export interface Row {
  line: number;
  cells: string[];
  /** A blank line stands above it. */
  isApart: boolean;
}

const QUOTES =
  'Put quotes around the whole cell, and double those inside it. If the file writes a quote as \\", pass --escape backslash.';

/** Joined files bring their byte-order marks along, and DOS ends a file with Ctrl-Z. */
function withoutMarks(cells: string[], raw: string): string[] {
  if (/^[\r\n]*\ufeff/.test(raw)) cells[0] = cells[0]!.replace(/^\ufeff/, '');
  if (raw.trimEnd().endsWith('\x1a')) cells.push(cells.pop()!.slice(0, -1));
  return cells;
}

/** The rows of a file that are not blank, from its header on. */
export async function* csvRows(file: TextFile, { title, dialect }: Header): AsyncGenerator<Row[]> {
  // Rows are taken as they are parsed, since a stream drops what it has buffered when it meets an error.
  const rows: Row[] = [];
  /** The next line, not counting the empty ones that the parser has skipped. */
  let next = 1 + countLines(title);
  let [skip, length, after] = [title.length, 0, next];
  let lost: LineError | undefined;
  const parser = parse({
    ...dialect,
    raw: true,
    relax_column_count: true,
    skip_empty_lines: true,
    on_record(given, { empty_lines }) {
      const { record, raw } = given as unknown as { record: string[]; raw: string };
      const [cells, line] = [withoutMarks(record, raw), next + empty_lines];
      next += 1 + (raw.includes('"') ? countLines(cells.join()) : 0);
      if (dialect.escape === '\\' && /\\[0bnrtZ]/.test(raw.replaceAll('\\\\', '')))
        lost ??= new LineError(
          line,
          'a backslash stands for another character, as in \\n. Write that character itself.',
        );
      if (!cells.some(Boolean)) return undefined;
      rows.push({ line, cells, isApart: line > after });
      after = next + empty_lines;
      return undefined;
    },
  }).on('error', () => undefined);

  // The parser's error holds the text of the row, which may be private, so it is not kept as the cause.
  function check(error: unknown): void {
    if (lost) throw lost;
    const isOpen = (error as CsvError | undefined)?.code === 'CSV_QUOTE_NOT_CLOSED';
    const cause = isOpen
      ? 'a quote is not closed. Is the file cut short?'
      : 'a quote is not closed where its cell ends.';
    if (error) throw new LineError(next + parser.info.empty_lines, `${cause} ${QUOTES}`);
  }

  for await (const chunk of file.chunks()) {
    const text = chunk.slice(skip);
    skip = Math.max(0, skip - chunk.length);
    check(await new Promise((resolve) => parser.write(text, resolve)));
    length = rows.length ? 0 : length + text.length;
    if (length > MAX_RECORD_LENGTH) throw new LineError(after, TOO_LONG);
    yield rows.splice(0);
  }
  check(await new Promise((resolve) => parser.end(resolve)));
  yield rows;
}
