import type { Item, Properties, Value } from '../marshaller/item';
import { foreignSpellings } from '../marshaller/spelling';
import type { Field, Shape } from '../schema/shape';
import { CLOSE_BRACKET, COMMA } from './characters';
import { Scanner } from './scanner';
import { compileReader, INITIAL, INSTANCE, TEXT, type ItemReader } from './source';

/** Reads the members of an array of items, from just after its bracket. It throws to give up the page. */
export type PageReader = (
  bytes: Buffer,
  from: number,
  parseValue: (json: string) => Value,
) => { rows: Item[]; end: number };

/** Which items the fast reader may read. */
export interface FastReading {
  shape: Shape;
  /** The attributes of a slim row. */
  kept: string[];
  /** Those of them that are not converted. Their properties have their places in the instance, but no values. */
  left: string[];
  /** Whether the instance of a slim row is all that the ordinary path would give. */
  accepts(row: Item): boolean;
}

/** An item that is handed over has been read twice, so past this share the page is quicker without us. */
const MOST_HANDED_OVER = 1 / 4;
const ALWAYS_TRIED = 16;

/** The instance that a slim row brings. */
export const instanceIn = (row: Item): Properties | undefined => (row as { [INSTANCE]?: Properties })[INSTANCE];

/** The JSON of the item that a slim row stands for. */
export const textIn = (row: Item): string => (row as unknown as { [TEXT]: string })[TEXT];

/** The fields whose properties have kept their initial values, if any have. */
export const initialIn = (row: Item): Field[] | undefined => (row as { [INITIAL]?: Field[] })[INITIAL];

function slimRow(read: ItemReader, { accepts }: FastReading, scanner: Scanner, from: number): Item | undefined {
  const before = foreignSpellings.count;
  try {
    const row = read(scanner, from);
    return accepts(row) && foreignSpellings.count === before ? row : undefined;
  } catch {
    return undefined;
  }
}

export function pageReader(reading: FastReading): PageReader | undefined {
  const read = compileReader(reading.shape, reading.kept, reading.left);
  if (!read) return undefined;
  return (bytes, from, parseValue) => {
    const scanner = new Scanner(bytes, parseValue);
    const rows: Item[] = [];
    let [at, handedOver] = [from, 0];
    while (bytes[at] !== CLOSE_BRACKET) {
      const start = rows.length ? scanner.expect(at, COMMA) : at;
      const row = slimRow(read, reading, scanner, start);
      at = row ? scanner.at : scanner.skipMap(start);
      rows.push(row ?? parseValue(`{"M":${bytes.toString('utf8', start, at)}}`).M!);
      if (!row && ++handedOver > ALWAYS_TRIED + rows.length * MOST_HANDED_OVER)
        throw new Error('The items are not plain.');
    }
    return { rows, end: at + 1 };
  };
}
