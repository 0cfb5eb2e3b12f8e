import { at, comparison, constant, negation, type Test } from '../../expressions/nodes';
import type { Feature } from '../../mapper/feature';
import type { Scope } from '../../mapper/visibility';
import { assuming, needsItem } from '../../mapper/writes/guards';
import { guarded } from '../../mapper/writes/plan';
import type { Model } from '../../schema/model';
import { expiredRange, isExpired } from './expired';

const SHOWN = { hideExpired: false };

function hiding(model: Model, name: string, now: () => number): Scope {
  return {
    attributes: [name],
    judge: (row, wasRead) => (isExpired(model, row, now()) ? 'hidden' : wasRead(name) ? 'shown' : 'unsure'),
    get test(): Test {
      return negation(
        comparison('BETWEEN', at([name]), ...expiredRange(now()).map((time) => constant({ N: String(time) }))),
      );
    },
    isExact: true,
    freesKey: true,
    whyHidden: () => 'has expired. A read with hideExpired: false still gives it.',
  };
}

/** An item that has expired is missing to every call, unless the class or the call says `hideExpired: false`. */
export const expiry: Feature = {
  isUsedBy: ({ ttl }) => !!ttl,

  scope(model, { hideExpired }: { hideExpired?: boolean }, now) {
    const { name, type } = model.ttl!;
    const byDefault = type.options.ttl?.hideExpired ?? true;
    if (hideExpired ?? byDefault) return hiding(model, name, now);
    if (!byDefault) return undefined;
    // What such a read gives can be written too.
    const shownBy: Scope['shownBy'] = (row) => (isExpired(model, row, now()) ? SHOWN : undefined);
    return { ...hiding(model, name, now), judge: () => 'shown', test: undefined, shownBy };
  },

  // A clock that is ahead takes a live item for expired. So the write fails on such a row, and that reply shows the time.
  write(plan, { doubtsClock, mayGuess }) {
    const gone = doubtsClock && mayGuess && plan.visibility.gone;
    if (!gone || needsItem(plan) || !(plan.guards.length || plan.condition)) return plan;
    return guarded(plan, { ...assuming(negation(gone)), isOptional: true });
  },
};
