import { applyActions, holds } from '../../expressions/evaluate';
import {
  allOf,
  ALWAYS,
  anyOf,
  assignment,
  isOutright,
  negation,
  NEVER,
  orElse,
  pathsIn,
} from '../../expressions/nodes';
import type { Action, Test } from '../../expressions/nodes';

import type { Feature } from '../../mapper/feature';
import { unchanged } from '../../mapper/writes/guards';
import type { Attempt, Plan } from '../../mapper/writes/plan';
import { located } from '../../marshaller/fault';
import { getEntry, type Item, type Value } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import type { Field } from '../../schema/shape';
import { admit, encryptedAt } from './admit';
import type { Cipher } from './cipher';
import type { KeysLoader } from './keys-loader';
import { decryptRow, encryptItem, encryptValue } from './rows';

// A write is planned in the clear, and this is its last step. Whatever it asks DynamoDB to do with the value of an
// encrypted attribute is done here instead, on the row as it was read, and the write then holds only while that
// ciphertext is unchanged. So nothing that a planner makes can carry plaintext into a request.

const namesIn = (node: Test | Action['operand']) => pathsIn(node).map(([name]) => name as string);

/** Whether a test needs more of an encrypted attribute than that it is there. */
function looksInside(model: Model, test: Test): boolean {
  if (test.kind === 'NOT') return looksInside(model, test.test);
  if ('tests' in test) return test.tests.some((each) => looksInside(model, each));
  const asksPresence = test.kind === 'call' && test.name.endsWith('_exists');
  return pathsIn(test).some((path) => encryptedAt(model, path) && (!asksPresence || path.length > 1));
}

/** The test with an answer in place of each part that DynamoDB cannot judge. Adds what those rest on to `pinned`. */
function judged(model: Model, test: Test, item: Item | undefined, pinned: Set<string>): Test {
  if (!looksInside(model, test)) return test;
  if (test.kind === 'NOT') return negation(judged(model, test.test, item, pinned));
  if ('tests' in test)
    return (test.kind === 'AND' ? allOf : anyOf)(test.tests.map((each) => judged(model, each, item, pinned)));
  for (const name of namesIn(test)) pinned.add(name);
  return holds(test, item) ? ALWAYS : NEVER;
}

/** The value that an action gives to an absent attribute, if that is all it does. */
function fallbackOf({ path, operand }: Action): Value | undefined {
  const [subject, fallback] = operand?.kind === 'call' && operand.name === 'if_not_exists' ? operand.operands : [];
  const isOwn = subject?.kind === 'path' && path.length === 1 && String(subject.path) === String(path);
  return isOwn && fallback?.kind === 'value' ? fallback.value : undefined;
}

function encryptPlan(plan: Plan, attempt: Attempt, cipher: Cipher): Plan {
  const { target, visibility, guards, actions } = plan;
  const { model, key, table } = target;
  const needsValue = (action: Action) => !isOutright(action) && !fallbackOf(action);
  const needsRow =
    guards.some(({ test }) => looksInside(model, test)) ||
    actions.some((each) => encryptedAt(model, each.path) && needsValue(each));
  const { row } = needsRow ? attempt.basis(plan) : { row: undefined };
  const clear = row && visibility.shows(row) ? decryptRow(model, cipher, row, table) : undefined;
  const pinned = new Set<string>();

  /** What to send in place of all the actions on one encrypted attribute. */
  function actionsFor(field: Field): Action[] {
    const { name, property } = field;
    const own = actions.filter(({ path }) => path[0] === name);
    const [first] = own;
    if (!first) return [];
    const fallback = fallbackOf(first);
    if (fallback) return [{ ...first, operand: orElse([name], encryptValue(model, cipher, key, field, fallback)) }];

    for (const action of own.filter(needsValue))
      for (const input of [name, ...namesIn(action.operand)]) pinned.add(input);
    const value = getEntry(
      applyActions(clear ?? {}, own, (error) => located(error, model.label, [property])),
      name,
    );
    return [assignment([name], value && encryptValue(model, cipher, key, field, value))];
  }

  const answered = guards.map((guard) => ({ ...guard, test: judged(model, guard.test, clear, pinned) }));
  // A write that is bound to fail may not even apply to the values that were read.
  const secrets = answered.some(({ test }) => test === NEVER) ? [] : model.encrypted;
  const sealed = [...actions.filter(({ path }) => !encryptedAt(model, path)), ...secrets.flatMap(actionsFor)];
  return {
    ...plan,
    item: plan.item && encryptItem(model, cipher, plan.item),
    bytes: undefined,
    actions: sealed,
    guards: pinned.size ? [...answered, unchanged(model, row, pinned)] : answered,
  };
}

const encryptedNames = ({ encrypted }: Model) => encrypted.map(({ name }) => name);

/** An encrypted value is sent only as ciphertext. */
export const encryption = (keys: KeysLoader): Feature & { keys: KeysLoader } => ({
  keys,
  isUsedBy: ({ encrypted }) => encrypted.length > 0,
  prepare: (model, signal) => keys.require(model, signal),
  admit,
  read: (model, row, table) => decryptRow(model, keys.cipher, row, table),

  opaque: encryptedNames,
  write: (plan, attempt) => encryptPlan(plan, attempt, keys.cipher!),
});
