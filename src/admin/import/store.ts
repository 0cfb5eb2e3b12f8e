import { ConditionFailedError, messageOf, UnknownOutcomeError } from '../../errors';
import { derivedKeysOf } from '../../keys/index-keys';
import { withRecoveredParts } from '../../keys/table-key';
import { andThen } from '../../lifecycle/waiting';
import { BatchRun, Unprocessed, type Job } from '../../mapper/batches/engine';
import { Stalled, Tempo } from '../../mapper/batches/tempo';
import { writeJob, type WriteEntry } from '../../mapper/batches/write-job';
import type { Context } from '../../mapper/context';
import { readCurrent } from '../../mapper/reads/get';
import { noItem } from '../../mapper/writes/guards';
import { Attempt, type Plan, type Write } from '../../mapper/writes/plan';
import { sameValue } from '../../marshaller/compare';
import { getEntry, type Item } from '../../marshaller/item';
import { pacer, type TransferOptions } from '../pace';
import { changesOf, type Check, type Input, type Place } from './check';
import { flattened } from './flattened';
import { LineError } from './import-error';
import type { Change } from './reading';

/** The same item, where there is none. */
const adding = ({ model, locate, plan }: Write): Write => ({
  model,
  locate,
  plan: ({ table, now }) =>
    andThen(plan(new Attempt(table, now)), (own): Plan => ({
      ...own,
      guards: [{ reason: 'exists', test: noItem(model) }],
      creates: true,
    })),
});

/** Whether a stored row holds anything but what its record gives. */
function differs(context: Context, { entry, supplied = [] }: Change, row: Item): boolean {
  const { model, table } = entry.target;
  if (!entry.plan!.visibility.shows(row)) return true;
  const ignored = [...supplied, model.version?.name, ...derivedKeysOf(model).map(({ name }) => name)];
  const [stored, given] = [withRecoveredParts(model, context.itemOf(model, row, table)), entry.plan!.after!];
  return Object.keys({ ...stored, ...given }).some(
    (name) => !ignored.includes(name) && !sameValue(getEntry(stored, name), getEntry(given, name)),
  );
}

/** Writes the input that a check has passed. */
export class Store {
  /** The records that are dealt with, and of those the ones whose key had an item already. */
  done = 0;
  written = 0;
  left = 0;
  differing = 0;
  private readonly tempo = new Tempo();
  private readonly job;
  private readonly pace;
  private readonly size;

  /** `replaces` are the tables whose items need no guard. */
  constructor(
    private readonly context: Context,
    private readonly check: Check,
    private readonly replaces: Set<string>,
    private readonly options: TransferOptions,
  ) {
    this.job = writeJob(context, {});
    this.pace = pacer(options);
    this.size = Math.min(25, options.rate ?? 25);
  }

  /** Takes the failure of a write that was sent alone. If it found an item under its key, that item is left. */
  private async leave(change: Change & Place, error: unknown, signal: AbortSignal | undefined): Promise<void> {
    const { entry, input, line } = change;
    const isInDoubt = error instanceof UnknownOutcomeError;
    const exists = error instanceof ConditionFailedError && error.reason === 'exists' && !error.unique;
    if (this.replaces.has(entry.target.table) || !(exists || isInDoubt)) throw error;
    const returned = exists ? (error.cause as { Item?: Item } | undefined)?.Item : undefined;
    const row = returned ?? (await readCurrent(this.context, entry.target, signal));
    if (!row && isInDoubt) throw error;
    const isOther = !row || differs(this.context, change, row);
    if (isInDoubt && !isOther) return void this.written++;
    this.left++;
    if (isOther && ++this.differing <= 20)
      input.reading.notice(
        row && !entry.plan!.visibility.shows(row)
          ? `The key of line ${line} is taken by an item that the class does not show, which is left as it is.`
          : `The item of line ${line} is stored with other values, and is left as it is.`,
      );
  }

  async write(input: Input, onProgress: () => void): Promise<void> {
    const { check, replaces, size, pace } = this;
    const singles = new WeakMap<WriteEntry, Change & Place>();
    const skip = () => this.done++;

    // Gives a request's worth at a time.
    async function* entries(): AsyncGenerator<WriteEntry[], void> {
      const ready: WriteEntry[] = [];
      for await (const changes of changesOf(input)) {
        for (const change of changes) {
          if (check.isSuperseded(change)) {
            skip();
            continue;
          }
          const { entry: own, put } = change;
          const entry = replaces.has(own.target.table) ? own : { ...own, group: undefined, write: adding(put) };
          if (entry.write) singles.set(entry, change);
          const turn = pace(1);
          if (turn) {
            yield ready.splice(0);
            await turn;
          }
          if (ready.push(entry) >= size) yield ready.splice(0);
        }
      }
      yield ready;
    }

    const send: Job<WriteEntry>['send'] = async (some, signal, stopped) => {
      const attempt = async () => {
        const left = await this.job.send(some, signal, stopped);
        if (left.length === some.length) throw new Unprocessed('it left all entries unprocessed');
        return left;
      };
      const single = singles.get(some[0]!);
      let left: WriteEntry[] = [];
      try {
        left = await this.tempo.run(attempt, stopped, ({ length }) => length > 0);
        this.written += some.length - left.length;
      } catch (error) {
        if (!single || signal?.aborted || error instanceof Stalled) throw error;
        await this.leave(single, error, signal).catch((cause: unknown) => {
          throw new LineError(single.line, messageOf(cause), cause);
        });
      }
      this.done += some.length - left.length;
      return left;
    };
    const job = { ...this.job, size, send, prepare: (entry: unknown) => entry as WriteEntry };
    await new BatchRun(flattened(entries()), job, { abortSignal: this.options.abortSignal, onProgress }).finish();
  }
}
