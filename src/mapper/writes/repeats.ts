import { pathsIn, testsIn, type Test } from '../../expressions/nodes';
import { compare, sameValue } from '../../marshaller/compare';
import { getEntry, type Item, type Value } from '../../marshaller/item';
import type { Plan } from './plan';

// Whether a write whose reply was lost can still be applied, or be applied again.

/** The versions that a plan's guards need. No value is an item that has none. */
function versionsNeededBy({ target, guards }: Plan): (Value | undefined)[] {
  const isAboutVersion = (test: Test) =>
    pathsIn(test).length === 1 && String(pathsIn(test)[0]) === target.model.version?.name;
  return guards
    .flatMap(({ test }) => testsIn(test))
    .filter(isAboutVersion)
    .flatMap((test) => {
      if (test.kind === 'call') return test.name === 'attribute_not_exists' ? [undefined] : [];
      const expected = test.kind === 'compare' && test.operator === '=' ? test.operands[1] : undefined;
      return expected?.kind === 'value' ? [expected.value] : [];
    });
}

/** Whether its guards cannot hold once it is applied, so that sending it again cannot apply it twice. */
export function isSelfExcluding(plan: Plan): boolean {
  const { kind, target, visibility, actions, item, after, creates } = plan;
  if (kind === 'Update' && !actions.length) return true;
  // A new item that is gone already leaves the way open for a repeat.
  if (after && visibility.isGone(after)) return false;
  const name = target.model.version?.name;
  if (creates || name === undefined) return !!creates;
  if (kind === 'Update' && !actions.some(({ path }) => path[0] === name)) return false;
  return versionsNeededBy(plan).some((needed) => kind === 'Update' || !sameValue(needed, item && getEntry(item, name)));
}

/** Whether it can never be applied any more: it needs a version that the row has left behind. */
export function isOvertaken(plan: Plan, row: Item | undefined): boolean {
  const { version } = plan.target.model;
  const current = version && row && getEntry(row, version.name);
  return !!current?.N && versionsNeededBy(plan).some((needed) => !needed || compare(needed, current) < 0);
}
