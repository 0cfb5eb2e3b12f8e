import { stringify, type Options } from 'csv-stringify/sync';
import { canonical } from '../../marshaller/decimal';
import { refuse } from '../../marshaller/fault';
import { getEntry, type Properties } from '../../marshaller/item';
import { toPlain } from '../../plain/json';
import type { Model } from '../../schema/model';
import type { Field } from '../../schema/shape';
import { guarded, literal, looksTyped, textCell } from '../cells';
import { NUMERIC } from '../import/numbers';
import type { Notice } from '../notices';

// Instances as the lines of a file. docs/formats.md describes both forms, and the importer reads them.

export const isLeftOut = ({ type: { options } }: Field) => options.hidden || options.encrypted;

export interface Lines {
  head: string;
  of(instances: Properties[]): string;
}

function plainOf({ encrypted }: Model, instance: Properties): Properties {
  const plain = toPlain(instance as object);
  for (const { property } of encrypted) delete plain[property];
  return plain;
}

export const jsonLines = (model: Model): Lines => ({
  head: '',
  of: (instances) => instances.map((instance) => `${JSON.stringify(plainOf(model, instance))}\n`).join(''),
});

const TEXT = ['String', 'Date', 'Binary'];

/** The cells of any other column are JSON, since its type does not tell a number from text, or null from nothing. */
const isScalar = ({ type: { kind, options } }: Field) =>
  [...TEXT, ...NUMERIC, 'Boolean'].includes(kind) && !options.nullable && !options.get;

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

// UTF-8 has no form for half of a surrogate pair. JSON has.
const LONE_SURROGATE = /\p{Cs}/u;

function cellOf({ label }: Model, field: Field, value: unknown): string {
  if (value === undefined) return '';
  if (typeof value === 'number') return canonical(String(value));
  if (typeof value !== 'string') return JSON.stringify(value);
  if (!isScalar(field)) {
    const isUnclear = !TEXT.includes(field.type.kind) && looksTyped(value);
    return !value.trim() || isJson(value) || isUnclear || LONE_SURROGATE.test(value)
      ? JSON.stringify(value)
      : textCell(value);
  }
  if (LONE_SURROGATE.test(value))
    refuse(label, [field.property], 'it holds text that UTF-8 cannot. Export JSON Lines.');
  if (!NUMERIC.includes(field.type.kind)) return textCell(value);
  // A spreadsheet saves eleven digits.
  return value.length > 11 ? literal(value) : value;
}

// Some spreadsheets split at semicolons or tabs, and trim what is not quoted. Ctrl-Z may pass for the end of the file.
const CSV = { record_delimiter: 'windows', quoted_match: [/[;\t\r\n]|^\s|\s$/, '\x1a'] } satisfies Options;

/** Split at another delimiter than the comma, a row's quotes may go unseen, and text inside a cell start another. */
const INNER_FORMULA = /[;\t\r\n]"*[=+\-@]/;
const SPLIT_AT_COMMAS =
  'Some cells hold a semicolon, tab or line break before =, +, - or @. Open the file with the comma as its only delimiter, or that text may run as a formula.';

const columnsOf = ({ shape }: Model) => shape.fields.filter((field) => !isLeftOut(field));

/** The first line, after its byte-order mark. */
export const csvHeadOf = (model: Model): string =>
  stringify(
    [columnsOf(model).map((field) => guarded(isScalar(field) ? field.property : `${field.property} (json)`))],
    CSV,
  );

export function csvLines(model: Model, notice: Notice): Lines {
  const fields = columnsOf(model);
  const rowOf = (instance: Properties) => {
    const plain = plainOf(model, instance);
    const cells = fields.map((field) => cellOf(model, field, getEntry(plain, field.property)));
    if (cells.some((cell) => INNER_FORMULA.test(cell))) notice(SPLIT_AT_COMMAS);
    return cells;
  };
  // Without the byte-order mark, a spreadsheet takes the text for its local code page.
  return { head: `\ufeff${csvHeadOf(model)}`, of: (instances) => stringify(instances.map(rowOf), CSV) };
}
