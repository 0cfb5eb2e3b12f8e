import { InvalidSchemaError, messageOf } from '../../errors';
import type { Context } from '../../mapper/context';
import { Fault } from '../../marshaller/fault';
import type { Model } from '../../schema/model';
import { LineError } from './import-error';
import type { Change, Reading, Source } from './reading';
import { Repeats } from './repeats';
import type { TextFile } from './text';

/** One file of an import. */
export interface Input extends Source {
  name: string;
  file: TextFile;
  reading: Reading;
  /** How many items a manifest says that it holds. */
  expected: number | undefined;
  items: number;
  deleted: number;
}

/** A record: the file and the line that it starts on, and how many of that file come before it. */
export interface Place {
  input: Input;
  line: number;
  index: number;
}

/** Gives the changes of a file in runs. Its faults name their line. A record that is not yet clear is left out. */
export async function* changesOf(input: Input): AsyncGenerator<(Change & Place)[]> {
  const { reading } = input;
  let index = 0;
  const atLine = (error: unknown) =>
    error instanceof InvalidSchemaError ? error : new LineError(reading.line, messageOf(error), error);
  try {
    for await (const records of input.records()) {
      const changes: (Change & Place)[] = [];
      for (const { line, data } of records) {
        [reading.line, reading.isUnsure] = [line, false];
        try {
          const planned = input.changeOf(data);
          const { entry, put, isStep, supplied } = planned instanceof Promise ? await planned : planned;
          if (!reading.isUnsure) changes.push({ entry, put, isStep, supplied, input, line, index: index++ });
        } catch (error) {
          if (!reading.isUnsure) throw atLine(error);
        }
        reading.wasUnsure ||= reading.isUnsure;
      }
      yield changes;
    }
  } catch (error) {
    throw error instanceof Fault ? atLine(error) : error;
  }
}

/** What reading all the input has shown. */
export class Check {
  /** The tables that it goes to, each with its class, and with its first deletion or incremental step. */
  readonly tables = new Map<string, { model: Model; step?: Place }>();
  private readonly repeats = new Repeats<Place>();

  constructor(private readonly context: Context) {}

  /** Whether a later record has the same key, and is stored in its place. */
  isSuperseded({ entry, isStep, input, index }: Change & Place): boolean {
    const last = this.repeats.places.size && !isStep ? this.repeats.places.get(entry.id) : undefined;
    return !!last && (last.input !== input || last.index !== index);
  }

  private add({ entry, isStep, input, line, index }: Change & Place): void {
    const { model, table } = entry.target;
    const place = () => ({ input, line, index });
    if (!this.tables.has(table)) this.tables.set(table, { model });
    input.items++;
    if (entry.plan?.kind === 'Delete') input.deleted++;
    if (isStep) return void (this.tables.get(table)!.step ??= place());

    const nameOf = (other: Place) => `line ${other.line}${other.input === input ? '' : ` of ${other.input.name}`}`;
    const before = this.repeats.add(entry.id, place);
    if (before && !input.reading.accepts('repeats'))
      throw new LineError(
        line,
        `it has the key of ${nameOf(before)}. To keep the last of each key, pass --accept repeats.`,
      );
    for (const feature of before ? [] : this.context.featuresOf(model)) {
      for (const id of feature.contested?.(model, entry.plan!.after!) ?? []) {
        const holder = this.repeats.add(`${table} ${id}`, place);
        if (holder) throw new LineError(line, `it has a unique value of ${nameOf(holder)}.`);
      }
    }
  }

  async read(input: Input, onRun: () => void): Promise<void> {
    const { reading, expected } = input;
    [input.items, input.deleted, reading.wasUnsure] = [0, 0, false];
    for await (const changes of changesOf(input)) {
      for (const change of changes) this.add(change);
      onRun();
    }
    reading.isSettled = true;
    if (expected !== undefined && expected !== input.items && !reading.wasUnsure)
      throw new Error(`its manifest lists ${expected} items, and it holds ${input.items}. Download it again.`);
  }

  /** Ends a pass over all the input. Another is needed for values that are now settled, or keys that may repeat. */
  wantsPass(inputs: Input[]): boolean {
    const wants = this.repeats.wantsPass() || inputs.some(({ reading }) => reading.wasUnsure);
    if (wants) this.repeats.places.clear();
    return wants;
  }
}
