import type { CancellationReason } from '@aws-sdk/client-dynamodb';
import { holds } from '../../expressions/evaluate';
import type { Context } from '../context';
import { idOfTarget } from '../target';
import { Visibility } from '../visibility';
import { guarded, type Guard, type Plan, type Target, type WriteInput } from './plan';
import { storedAtFailure, Unreadable } from './stored-at-failure';

/** A guard on a row that the call need not write. */
export interface AddedCheck {
  target: Target;
  guard: Guard;
  /** The position of the write that it is for. */
  owner: number;
}

/** The checks of one try. A transaction takes an item once, so each joins any action that is on its item. */
export class AddedChecks<Check extends AddedCheck> {
  private placed: [Check, number][] = [];

  constructor(private readonly context: Context) {}

  join(plans: Plan[], checks: Check[]): Plan[] {
    const all = [...plans];
    const ids = checks.length ? all.map(({ target }) => idOfTarget(target)) : [];
    this.placed = checks.map((check) => {
      const { target, guard, owner } = check;
      let at = ids.indexOf(idOfTarget(target));
      if (at < 0) {
        const visibility = new Visibility(target.model, []);
        at = ids.push(idOfTarget(target)) - 1;
        all.push({
          kind: 'ConditionCheck',
          target,
          visibility,
          actions: [],
          guards: [],
          returns: 'nothing',
          onBehalfOf: owner,
        });
      }
      all[at] = guarded(all[at]!, guard);
      return [check, at];
    });
    return all;
  }

  /** The checks that have failed. */
  async failed(reasons: CancellationReason[], inputs: WriteInput[], signal: AbortSignal | undefined): Promise<Check[]> {
    const failed: Check[] = [];
    for (const [check, at] of this.placed) {
      if (reasons[at]?.Code !== 'ConditionalCheckFailed') continue;
      const request = { target: check.target, sent: inputs[at], returned: reasons[at].Item, inTransaction: true };
      const row = await storedAtFailure(this.context, request, signal);
      if (row instanceof Unreadable) throw row.cause;
      if (!holds(check.guard.test, row)) failed.push(check);
    }
    return failed;
  }
}
