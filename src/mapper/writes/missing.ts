import { holds } from '../../expressions/evaluate';
import { anyOf, NEVER, type Test } from '../../expressions/nodes';
import { assuming, stillMissing } from './guards';
import type { Plan } from './plan';

/** A delete or a check that has met a row which is missing to it, and which it must leave. `orElse` holds for further such rows. */
export function deleteOfMissing(plan: Plan, orElse?: Test): Plan {
  const { guards, condition, visibility } = plan;
  const base = { ...plan, condition: undefined, passesMissing: false };
  const passes = [condition, ...guards.map(({ test }) => test)].every((test) => !test || holds(test, undefined));
  if (!passes) return { ...base, guards: [{ reason: 'missing', test: NEVER }] };
  const guard = assuming(anyOf([stillMissing(visibility).test, orElse]));
  return { ...base, kind: 'ConditionCheck', guards: [guard], returns: 'nothing', removes: true, isNeedless: true };
}
