import { anyOf, pathsIn, type Test } from '../../expressions/nodes';
import { doubtAbout, type Doubt } from '../../expressions/shown-values';
import type { Model } from '../../schema/model';
import { Context } from '../context';
import type { Layout } from './layout';
import { testText } from './selection';

// DynamoDB filters by the stored form. Where an instance may show something else, the request lets those rows through, and
// the filter is judged here.

/** How a read judges the rows that DynamoDB cannot. */
export interface Judging extends Doubt {
  /** DynamoDB can tell the rows that are in doubt. If not, it is sent no filter, and every row is judged. */
  isSent: boolean;
}

/** Gives nothing where DynamoDB's answer is right for every row. `keysTaken` are the attributes that a filter may not name. */
export function judgingOf(
  context: Context,
  models: Model[],
  filter: Test,
  { held, unverified }: Layout,
  keysTaken: string[],
): Judging | undefined {
  const names = pathsIn(filter).map(([name]) => name as string);
  const isTestable = (name: string) =>
    names.includes(name) || (!unverified && !keysTaken.includes(name) && held?.has(name) !== false);
  const doubts = models.flatMap((model): Doubt[] => {
    const own = doubtAbout(model, filter, isTestable);
    const restsOnShape = names.some((name) => !model.keyNames.includes(name));
    const outdated = context
      .featuresOf(model)
      .flatMap(({ shapes }): Doubt[] =>
        restsOnShape && shapes?.vary(model) ? [{ test: shapes.outdated(model), needs: 'all' }] : [],
      );
    return own ? [own, ...outdated] : outdated;
  });
  if (!doubts.length) return undefined;
  const test = anyOf([...new Map(doubts.map((doubt) => [testText(doubt.test), doubt.test])).values()]);
  return {
    test,
    needs: doubts.some(({ needs }) => needs === 'all') ? 'all' : [...new Set(doubts.flatMap(({ needs }) => needs))],
    isSent: pathsIn(test).every(([name]) => isTestable(name as string)),
  };
}
