import type { Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import { quote } from '../../errors';
import type { Shape } from '../../schema/shape';
import { isGuarded } from '../cells';
import { LineError } from './import-error';
import { pathOf } from './names';
import type { Reading } from './reading';
import { countLines } from './text';

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLE_LINES = 30;
const JSON_SUFFIX = / \(json\)$/i;

export interface Column {
  heading: string;
  /** The property that it stands for. */
  path: string[] | undefined;
  holdsJson: boolean;
}

export interface Header {
  /** The text above the header. */
  title: string;
  columns: Column[];
  dialect: Options;
}

export function columnOf(shape: Shape, heading: string): Column {
  const name = isGuarded(heading) ? heading.slice(1) : heading;
  const holdsJson = JSON_SUFFIX.test(name) && !shape.byProperty.has(name);
  return { heading, holdsJson, path: pathOf(shape, holdsJson ? name.replace(JSON_SUFFIX, '') : name) };
}

function firstRow(text: string, dialect: Options): string[] {
  try {
    return parse(text, { ...dialect, to: 1 })[0] ?? [];
  } catch {
    // A title need not be CSV.
    return [];
  }
}

const scoreOf = (columns: Column[]) => new Set(columns.flatMap(({ path }) => path?.join() ?? [])).size;

/** The early row that names the most properties. With one name, only the count of cells tells the delimiter. */
function bestRow(shape: Shape, head: string, escape: string): Header | undefined {
  const lines = head.split(/(?<=\n|\r(?!\n))/, 2 * MAX_TITLE_LINES);
  let best: Header | undefined;
  for (let start = 0; start < MAX_TITLE_LINES; start++) {
    const [title, rest] = [lines.slice(0, start).join(''), lines.slice(start).join('')];
    for (const delimiter of lines[start]?.trim() ? DELIMITERS : []) {
      const record_delimiter = ['\r\n', '\n', '\r'];
      const dialect = {
        delimiter,
        escape,
        record_delimiter,
        trim: true,
        relax_quotes: true,
        ignore_last_delimiters: 20_000,
      };
      const columns = firstRow(rest, dialect).map((heading) => columnOf(shape, heading));
      const gain = scoreOf(columns) - scoreOf(best?.columns ?? []);
      if (gain > 0 || (!gain && best?.title === title && columns.length > best.columns.length))
        best = { title, columns, dialect };
    }
  }
  return best;
}

/** pandas leaves the column of its row numbers unnamed, and calls it this once it has read the file back. */
export const isIndex = ({ heading }: Column, at: number): boolean => !at && /^(Unnamed: 0)?$/.test(heading);

export function findHeader(shape: Shape, head: string, { options, notice }: Reading): Header {
  const header = bestRow(shape, head, options.escape ? '\\' : '"');
  const properties = `${shape.label} has ${[...shape.byProperty.keys()].join(', ')}.`;
  if (!header)
    throw new LineError(
      1,
      `it does not start as JSON, and none of its first ${MAX_TITLE_LINES} lines is a CSV header. ${properties}`,
    );
  const { title, columns } = header;
  const line = 1 + countLines(title);
  const unknown = columns.filter((each, at) => each.heading && !each.path && !isIndex(each, at));
  if (unknown.length && !options.ignoreUnknown)
    throw new LineError(
      line,
      `column ${quote(unknown[0]!.heading)} is not a property. ${properties} To leave it out, pass --ignore-unknown.`,
    );
  const ids = columns.flatMap(({ path }) => (path ? `${path.join('.')}.` : []));
  const repeated = ids.find((id, at) => ids.some((other, index) => index !== at && other.startsWith(id)));
  if (repeated) throw new LineError(line, `two columns stand for ${repeated}`);
  if (/[\p{L}\p{N}]/u.test(title)) notice(`The header is on line ${line}, and what is above it is left out.`);
  const names = unknown.slice(0, 20).map(({ heading }) => quote(heading));
  if (names.length) notice(`These columns are left out: ${names.join(', ')}${unknown.length > 20 ? ' and more' : ''}.`);
  return header;
}
