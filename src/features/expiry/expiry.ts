import { at, comparison, constant, negation, type Test } from '../../expressions/nodes';
import type { Feature } from '../../mapper/feature';
import type { Scope } from '../../mapper/visibility';
import type { Model } from '../../schema/model';
import { expiredRange, isExpired } from './expired';

const SHOWN = { hideExpired: false };

function hiding(model: Model, name: string, now: number | undefined): Scope {
  return {
    attributes: [name],
    judge: (row, wasRead) => (isExpired(model, row, now) ? 'hidden' : wasRead(name) ? 'shown' : 'unsure'),
    get test(): Test {
      return negation(
        comparison('BETWEEN', at([name]), ...expiredRange(now).map((time) => constant({ N: String(time) }))),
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
    const shownBy: Scope['shownBy'] = (row) => (isExpired(model, row) ? SHOWN : undefined);
    return { ...hiding(model, name, now), judge: () => 'shown', test: undefined, shownBy };
  },
};
