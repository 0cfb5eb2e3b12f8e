import { holds } from '../../expressions/evaluate';
import { ALWAYS, anyOf, negation, NEVER } from '../../expressions/nodes';
import { doubtAbout, holdsAsShown } from '../../expressions/shown-values';
import { allUnchanged, itemExists, noItem, unchanged } from './guards';
import { Attempt, guarded, type Plan } from './plan';

/**
 * Makes a caller's condition answer by what the instance shows. An item nearly always has the attributes that the condition
 * tests, so a first try takes that for granted. For one that lacks any, the answer is found here.
 */
export function withShownCondition(plan: Plan, attempt: Attempt): Plan {
  const { condition, target, creates } = plan;
  const { model } = target;
  const doubt = condition && !creates && doubtAbout(model, condition);
  if (!doubt) return plan;
  const item = attempt.guess(plan)?.item;
  if (!item || !holds(doubt.test, item))
    return guarded(plan, { reason: 'premise', test: anyOf([noItem(model), negation(doubt.test)]), isOptional: true });
  const pins = doubt.needs === 'all' ? allUnchanged(model, item) : unchanged(model, item, doubt.needs);
  const judged = { ...plan, condition: holdsAsShown(model, condition, item) ? ALWAYS : NEVER };
  return guarded(judged, { reason: 'premise', test: itemExists(model) }, pins);
}
