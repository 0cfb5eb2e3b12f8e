import type { Field } from '../schema/shape';
import { Fault, type Meter } from './fault';
import { typeOf, type Item, type Properties, type Value } from './item';

/** The two directions of one attribute type. Either may give `undefined`, which means no value. */
export interface Converter {
  /** `value` is never `undefined`. A top-level attribute has depth 1. */
  write(value: unknown, depth: number, meter: Meter): Value | undefined;
  read(value: Value): unknown;
  /** `read` for a value that is known not to be NULL. */
  readPresent?(value: Value): unknown;
}

export type Writer = Pick<Converter, 'write'>;

/** The most bytes that a number takes, and that one UTF-16 unit takes in UTF-8. */
export const NUMBER_BYTES = 22;
export const UNIT_BYTES = 3;

export function storedAs(expected: string, value: Value): never {
  throw new Fault(
    `expected ${expected} in the table, found a value of type ${typeOf(value)}. Mend the item, or the attribute's type.`,
  );
}

/** What a name adds to the size of the map that holds it. */
export const nameBytes = (name: string): number => Buffer.byteLength(name) + 1;

/** Converts the properties of one shape. `depth` is that of its attributes. */
export interface Codec {
  write(instance: Properties, depth: number, meter: Meter): Item;
  /**
   * Given `extras`, more unmapped members than that count as a foreign spelling. So does a property that keeps its initial
   * value, unless there is a list to note it in.
   */
  read(item: Item, extras?: number, initial?: Field[]): Properties;
}
