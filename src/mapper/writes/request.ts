import { LimitExceededError } from '../../errors';
import { compact, ExpressionWriter } from '../../expressions/compiler';
import { holds } from '../../expressions/evaluate';
import { allOf, ALWAYS, anyOf, negation, testsIn, type Test } from '../../expressions/nodes';
import { sameValue } from '../../marshaller/compare';
import type { Plan, WriteInput } from './plan';

// From a plan to the input of its request.

/** Guards overlap, as when a feature rests on what the plan does. */
function distinct(tests: readonly Test[]): Test[] {
  const first = new Map<string, Test>();
  return tests.filter((test) => {
    const [subject, operand] = 'operands' in test ? test.operands : [];
    if (subject?.kind !== 'path' || (test.kind === 'compare' && test.operands.length > 2)) return true;
    const id = JSON.stringify([test.kind === 'call' ? test.name : 'operator' in test && test.operator, subject.path]);
    const earlier = first.get(id);
    if (!earlier) return first.set(id, test);
    const other = 'operands' in earlier ? earlier.operands[1] : undefined;
    return !!operand && !(operand.kind === 'value' && other?.kind === 'value' && sameValue(operand.value, other.value));
  });
}

/** A row that is gone is judged as if it were missing, by the caller's condition and by the guards alike. */
function conditionOf({ guards, condition, visibility }: Plan): Test {
  if (!guards.length && !condition) return ALWAYS;
  const assumed = guards.map(({ test, reason }) => (reason === 'assumed' ? test : undefined));
  let required = allOf([condition, ...guards.map(({ test, reason }) => (reason === 'assumed' ? undefined : test))]);
  const { gone } = visibility;
  if (gone)
    required = holds(required, undefined)
      ? anyOf([allOf(distinct(testsIn(required))), allOf([gone, visibility.owned])])
      : allOf([required, negation(gone)]);
  const all = allOf([required, ...assumed]);
  return guards.length > 2 ? allOf(distinct(testsIn(all))) : all;
}

function compile(plan: Plan): WriteInput {
  const { kind, target, item, actions, returns } = plan;
  const expressions = new ExpressionWriter(target.model.label);
  const test = conditionOf(plan);
  const returnsNew = returns === 'new' && kind !== 'Put' ? 'ALL_NEW' : undefined;
  return compact({
    TableName: target.table,
    Item: item,
    Key: item ? undefined : target.key,
    UpdateExpression: expressions.update(actions),
    ConditionExpression: expressions.condition(test),
    ...expressions.placeholders,
    ReturnValues: returns === 'old' ? 'ALL_OLD' : returnsNew,
    ReturnValuesOnConditionCheckFailure: test === ALWAYS ? undefined : 'ALL_OLD',
  }) as WriteInput;
}

export function isShortEnough(plan: Plan): boolean {
  if (plan.guards.reduce((count, { test }) => count + testsIn(test).length, 0) < 16) return true;
  try {
    new ExpressionWriter(plan.target.model.label).condition(conditionOf(plan));
    return true;
  } catch (error) {
    if (error instanceof LimitExceededError) return false;
    throw error;
  }
}

/** The plan as it is sent, and its input. Where the condition would be too long, the version stands for the attributes. */
export function requestOf(plan: Plan): [Plan, WriteInput] {
  try {
    return [plan, compile(plan)];
  } catch (error) {
    if (!(error instanceof LimitExceededError) || isShortEnough(plan) || !isShortEnough({ ...plan, guards: [] }))
      throw error;
    const brief = { ...plan, guards: plan.guards.map((guard) => ({ ...guard, test: guard.brief ?? guard.test })) };
    if (isShortEnough(brief)) return [brief, compile(brief)];
    const { label, version } = plan.target.model;
    const advice = version
      ? 'Split the call.'
      : 'Add a @versionAttribute() to the class, so that only the version is checked.';
    const problem =
      'this write must check that what it rests on has not changed since it was read, and that is too much for one condition.';
    throw new LimitExceededError(undefined, `${label}: ${problem} ${advice}`, { cause: error });
  }
}
