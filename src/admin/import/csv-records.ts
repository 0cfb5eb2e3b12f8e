import { Fault } from '../../marshaller/fault';
import { setEntry, type Properties } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import { isGuarded } from '../cells';
import { csvHeadOf } from '../export/plain-lines';
import { Footer } from './csv-footer';
import { columnOf, isIndex, type Column, type Header } from './csv-header';
import { csvRows, type Row } from './csv-rows';
import { LineError } from './import-error';
import { normalized } from './names';
import type { Reading, Records, SourceRecord } from './reading';
import type { TextFile } from './text';

/** The text of a cell. Unlike a string in JSON, it may stand for a value of any type. */
export class Cell {
  constructor(
    readonly text: string,
    /** Its heading says that it is JSON, if it can be. */
    readonly holdsJson = false,
  ) {}
}

const NO_VALUE = /^(NULL|null|\\N|#N\/A|#(REF|VALUE|DIV\/0|NUM)!|#NAME\?)$/;
/** How a spreadsheet shows, and saves, a number of twelve digits or more. */
const ROUNDED = /^-?\d([.,]\d+)?E\+0?(1[1-9]|[2-9]\d)$/;
const FOOTER = 'To leave out the last rows, pass --footer with their number.';

/** A line of dashes, such as sqlcmd and Markdown put under a header. */
const isRule = (cells: string[]) => /^(?=.*--)[-:+]+$/.test(cells.join(''));

export function csvRecords(
  model: Model,
  file: TextFile,
  header: Header,
  head: string,
  reading: Reading,
): () => Records {
  const { options } = reading;

  const { columns } = header;
  /** It is as an export writes it, so its cells mean what they say. */
  const isOurs = file.hasUtf8Mark && head.startsWith(csvHeadOf(model));
  const idOf = ({ path, heading }: Column) => path?.join('.') ?? normalized(heading);
  const ids = columns.map(idOf);
  const starts = new Set(
    [...ids, ...model.shape.fields.flatMap(({ property, name }) => [property, name])].map(normalized),
  );
  const width = columns.findLastIndex(({ heading }) => heading) + 1;

  /** Files that were joined bring their headers along. */
  function isHeader(cells: string[]): boolean {
    const first = cells.find(Boolean)!;
    if (
      isOurs || width === 1
        ? first !== columns.find(({ heading }) => heading)!.heading
        : first.length > 300 || !starts.has(normalized(first))
    )
      return false;
    const found = cells.map((cell) => columnOf(model.shape, cell.replace(/^"(.*)"$/, '$1')));
    if (ids.every((id, at) => id === (found[at] ? idOf(found[at]) : ''))) return true;
    const names = found.filter((each) => each.heading);
    if (!isOurs && new Set(names.map(idOf)).size > 1 && names.every((each) => each.path ?? ids.includes(idOf(each))))
      throw new Fault('it is a header with other columns than the first. Import each file by itself.');
    return false;
  }

  function cellOf(text: string, { holdsJson, heading }: Column): Cell | undefined {
    if (!text || text === options.null) return undefined;
    if (isGuarded(text)) return new Cell(text.slice(1), holdsJson);
    if (text.startsWith('="')) return new Cell(text.replace(/^="([^"]*)"$/, '$1'), holdsJson);
    if (!isOurs && NO_VALUE.test(text) && !(holdsJson && text === 'null'))
      reading.doubt('null', `its ${heading} is ${text}. If that means no value, pass --null '${text}'.`);
    if (ROUNDED.test(text))
      reading.doubt(
        'rounded',
        `a spreadsheet has rounded its ${heading}. Format the column as text, and enter it again.`,
      );
    return new Cell(text, holdsJson);
  }

  function recordOf({ line, cells }: Row, first: Row): SourceRecord {
    const count = `it has ${cells.length} cells, and the header has ${width}.`;
    if (cells.length < width) throw new Fault(`${count} Is it cut short? ${FOOTER}`);
    const data: Properties = {};
    cells.forEach((text, at) => {
      const column = columns[at];
      const isNameless = !column?.path && (!column?.heading || (isIndex(column, at) && !/^\d+$/.test(text)));
      if (text && isNameless && !(column && (options.ignoreUnknown || (!at && /^\d+$/.test(text)))))
        throw new Fault(`cell ${at + 1} has no heading. Put quotes around a value that holds the delimiter.`);
      const cell = column?.path && cellOf(text, column);
      if (!cell) return;
      let holder = data;
      for (const step of column.path!.slice(0, -1)) {
        if (!Object.hasOwn(holder, step)) setEntry(holder, step, {});
        holder = holder[step] as Properties;
      }
      setEntry(holder, column.path!.at(-1)!, cell);
    });
    // Some programs end every row with a delimiter. Where only some have one more, a value has pushed the others aside.
    if (cells.length !== first.cells.length)
      throw new Fault(
        `it has ${cells.length} cells, and line ${first.line} has ${first.cells.length}. Put quotes around a value that holds the delimiter.`,
      );
    return { line, data };
  }

  return async function* () {
    const footer = new Footer(model, columns, isOurs);
    /** The rows that may yet turn out to be the last. */
    const held: Row[] = [];
    let first: Row | undefined;
    let wasHeader = false;

    function take(isLast: boolean): SourceRecord {
      const row = held.shift()!;
      reading.line = row.line;
      if (footer.isDoubtful(row, isLast))
        reading.doubt('totals', `it looks like a row of totals or a footer. ${FOOTER}`);
      footer.add(row);
      return recordOf(row, (first ??= row));
    }

    function* recordsOf(rows: Row[]): Generator<SourceRecord> {
      for (const row of rows) {
        reading.line = row.line;
        const isUnderHeader = wasHeader;
        wasHeader = isHeader(row.cells);
        if (wasHeader && held.length)
          reading.notice(`Lines that repeat the header, as line ${row.line} does, are left out.`, 'header');
        if (
          wasHeader ||
          (isUnderHeader && !isOurs && isRule(row.cells)) ||
          (header.title && row.cells.join('') === 'sep=')
        )
          continue;
        if (held.push(row) > (options.footer ?? 0) + 1) yield take(false);
      }
    }

    for await (const rows of csvRows(file, header)) yield recordsOf(rows);
    if (held.length > (options.footer ?? 0)) yield [take(true)];
    if (held[0] && !first) throw new LineError(held[0].line, '--footer leaves out every row.');
    if (held[0]) reading.notice(`The footer, from line ${held[0].line} on, is left out.`);
  };
}
