import type { Properties } from '../../marshaller/item';
import type { Chunk } from './fetcher';
import type { Read } from './read';

type Outcome = { instance: Properties; isDone?: boolean } | { error: unknown };

/** Loads the rows of a page ahead of their turn, so that a hook has them all at once. */
export class HookedPage {
  /** By position. A row is loaded once, even if the hook fails and is run again. */
  private readonly outcomes: Outcome[] = [];

  constructor(
    readonly chunk: Chunk,
    private readonly table: string,
    private readonly onPage: NonNullable<Read['onPage']>,
  ) {}

  /** What the row at `from` gives. At most `count` rows will be handed out, so the hook gets no more. */
  async outcomeAt(from: number, count: number): Promise<Outcome> {
    const first = this.outcomes[from];
    if (first && ('error' in first || first.isDone)) return first;
    const loaded: Extract<Outcome, { instance: unknown }>[] = [];
    for (let at = from; at < this.chunk.rows.length && loaded.length < count; at++) {
      const outcome = (this.outcomes[at] ??= await this.load(at));
      if ('instance' in outcome) loaded.push(outcome);
    }
    const results = await this.onPage(loaded.map(({ instance }) => instance));
    loaded.forEach((outcome, at) => Object.assign(outcome, { instance: results[at], isDone: true }));
    return this.outcomes[from]!;
  }

  private async load(at: number): Promise<Outcome> {
    const { views, items } = this.chunk;
    try {
      return { instance: await views[at]!.load(items[at]!, this.table) };
    } catch (error) {
      return { error };
    }
  }
}
