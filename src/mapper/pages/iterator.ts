import { InvalidValueError } from '../../errors';
import type { Untyped } from '../../schema/attribute-options';
import { checkOptions } from '../check-options';
import type { Context } from '../context';
import type { BulkOptions, Removing } from '../options';
import { deleteAll, patchAll } from './bulk';
import { all, drain, openForward, page } from './gather';
import type { ItemIterator, Paginator, ReadProgress } from './iterator-types';
import { asCalled, type Read } from './read';
import { Rows } from './rows';

type Result<T> = Promise<IteratorResult<T>>;

function checkNoOptions(method: string, [options]: unknown[]): void {
  if (options !== undefined)
    throw new InvalidValueError(options, `${method} takes no options. Give them to the query or scan.`);
}

/** Calls that overlap take turns, as those of an async generator do. */
class Turns {
  waiting = 0;
  private last: Promise<unknown> = Promise.resolve();

  take<T>(work: () => Promise<T>): Promise<T> {
    const result = (this.waiting++ ? this.last.then(work) : work()).finally(() => this.waiting--);
    this.last = result.catch(() => undefined);
    return result;
  }
}

abstract class Reading<T> implements ReadProgress, AsyncIterableIterator<T> {
  constructor(
    protected readonly rows: Rows,
    protected readonly turns: Turns,
  ) {}

  abstract next(): Result<T>;

  return(): Result<T> {
    return this.turns.take(() => this.end());
  }

  protected async end(): Result<T> {
    await this.rows.stop();
    return { done: true, value: undefined };
  }

  /** The rows that it holds have hidden values in plain sight. */
  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return { count: this.count, scannedCount: this.scannedCount };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
  get count() {
    return this.rows.count;
  }
  get scannedCount() {
    return this.rows.scannedCount;
  }
  get consumedCapacity() {
    return this.rows.consumedCapacity;
  }
  get cursor() {
    return this.rows.cursor;
  }
  get scanState() {
    return this.rows.scanState;
  }
  get lastEvaluatedKey() {
    return this.scanState[0]?.lastEvaluatedKey;
  }
}

class Pages<T> extends Reading<T[]> implements Paginator<T> {
  next(): Result<T[]> {
    const { rows } = this;
    return this.turns.take(() =>
      rows.atomically(async () => {
        await openForward(rows);
        if (!rows.buffered && !(await rows.fetch())) return this.end();
        const value: T[] = [];
        await drain(rows, value);
        rows.passPage();
        return { done: false, value };
      }),
    );
  }
}

export class Items<T> extends Reading<T> implements ItemIterator<Untyped, T> {
  constructor(
    private readonly context: Context,
    read: Read,
  ) {
    super(new Rows(context, { ...asCalled(read), loads: true }), new Turns());
  }

  next(): Result<T> {
    // Most calls find a row in the buffer. They cost one promise, where an async generator takes three.
    if (this.turns.waiting || !this.rows.buffered || this.rows.read.options.abortSignal?.aborted)
      return this.turns.take(() => this.advance());
    const value = this.rows.take();
    return value instanceof Promise
      ? this.turns.take(() => this.advance(value))
      : Promise.resolve({ done: false, value: value as T });
  }

  private async advance(pending?: Promise<unknown>): Result<T> {
    const { rows } = this;
    try {
      let value = pending ? await pending : await openForward(rows);
      while (!value) {
        rows.read.options.abortSignal?.throwIfAborted();
        if (rows.buffered) value = await rows.take();
        else if (!(await rows.fetch())) return await this.end();
      }
      return { done: false, value: value as T };
    } catch (error) {
      await rows.stop();
      throw error;
    }
  }

  pages(...none: unknown[]): Paginator<T> {
    checkNoOptions('pages', none);
    return new Pages(this.rows, this.turns);
  }

  async toArray(...none: unknown[]): Promise<T[]> {
    checkNoOptions('toArray', none);
    return this.turns.take(() => all(this.rows)) as Promise<T[]>;
  }

  async first(...none: unknown[]): Promise<T | undefined> {
    checkNoOptions('first', none);
    const { rows } = this;
    return this.turns.take(async () => {
      await openForward(rows);
      const others = Math.max(0, rows.remaining - 1);
      rows.remaining = Math.min(rows.remaining, 1);
      try {
        return (await all(rows))[0] as T | undefined;
      } finally {
        rows.remaining += others;
      }
    });
  }

  async page(...none: unknown[]) {
    checkNoOptions('page', none);
    return this.turns.take(() => page(this.rows)) as ReturnType<ItemIterator<T>['page']>;
  }

  async deleteAll(options: BulkOptions & Removing = {}) {
    checkOptions('deleteAll', options);
    return deleteAll(this.context, this.rows.read, options);
  }

  async patchAll(changes: unknown, options: BulkOptions = {}) {
    checkOptions('patchAll', options);
    return patchAll(this.context, this.rows.read, changes, options);
  }
}
