import { ConditionFailedError } from '../../errors';

/** Lets the writes of a batch overlap, and still gives each unique value to the one that would get it in their order. */
export class Turns {
  private readonly flying = new Map<Promise<unknown>, string[]>();

  /** `claims` are those that the write leaves its item with. */
  async take(claims: string[], write: () => Promise<unknown>): Promise<void> {
    const turn = this.after(new Map(this.flying), claims, write);
    this.flying.set(turn, claims);
    await turn.finally(() => this.flying.delete(turn));
  }

  private async after(earlier: Map<Promise<unknown>, string[]>, claims: string[], write: () => Promise<unknown>) {
    const rivals = [...earlier].filter(([, theirs]) => theirs.some((id) => claims.includes(id)));
    if (rivals.length) await Promise.allSettled(rivals.map(([turn]) => turn));
    try {
      await write();
    } catch (error) {
      if (!(error instanceof ConditionFailedError) || !error.unique || !earlier.size) throw error;
      // One of the earlier writes may be giving the value up.
      await Promise.allSettled(earlier.keys());
      await write();
    }
  }
}
