import { compare, identity, setMembers, setOf } from '../marshaller/compare';
import { sum } from '../marshaller/decimal';
import { Fault } from '../marshaller/fault';
import { getEntry, setEntry, typeOf, valueAt, type Item, type Path, type Value } from '../marshaller/item';
import type { Action, Operand, Test } from './nodes';

// The mapper evaluates what it wrote itself: to tell which of its guards failed, and to see what an update will
// store when something must be derived from it. Users' conditions and filters are left to DynamoDB.

function valueOf(operand: Operand, item: Item | undefined): Value | undefined {
  if (operand.kind === 'value') return operand.value;
  if (operand.kind === 'path') return valueAt(item, operand.path);
  const [a, b] = operand.operands.map((each) => valueOf(each, item));
  if (operand.kind === 'math') return a?.N && b?.N ? { N: sum(a.N, b.N, operand.operator) } : undefined;
  if (operand.name === 'if_not_exists') return a && !a.NULL ? a : b;
  return a?.L && b?.L ? { L: [...a.L, ...b.L] } : undefined;
}

export function holds(test: Test, item: Item | undefined): boolean {
  if (test.kind === 'NOT') return !holds(test.test, item);
  if ('tests' in test) return test.tests[test.kind === 'AND' ? 'every' : 'some']((each) => holds(each, item));
  const [a, b, c] = test.operands.map((operand) => valueOf(operand, item));
  const operator = test.kind === 'call' ? test.name : test.operator;
  switch (operator) {
    case 'attribute_exists':
      return !!a;
    case 'attribute_not_exists':
      return !a;
    case 'attribute_type':
      return !!a && typeOf(a) === b?.S;
    case 'begins_with':
      return a?.B && b?.B ? Buffer.compare(a.B.subarray(0, b.B.length), b.B) === 0 : !!a?.S?.startsWith(b!.S!);
    case '=':
      return identity(a) === identity(b);
    case '<':
      return compare(a, b) < 0;
    case '<=':
      return compare(a, b) <= 0;
    case '>':
      return compare(a, b) > 0;
    case '>=':
      return compare(a, b) >= 0;
    case 'BETWEEN':
      return compare(a, b) >= 0 && compare(a, c) <= 0;
    default:
      throw new Error(`${operator} is evaluated only by DynamoDB.`);
  }
}

function resultOf({ verb, path, operand }: Action, item: Item): Value | undefined {
  if (!operand) return undefined;
  const given = valueOf(operand, item);
  if (!given) throw new Fault('an attribute that the change reads is missing, or is of another type.');
  const stored = valueAt(item, path);
  if (verb === 'SET' || (verb === 'ADD' && (!stored || stored.NULL))) return given;
  if (!stored || stored.NULL) return undefined;
  if (typeOf(stored) !== typeOf(given))
    throw new Fault(`the stored value is of type ${typeOf(stored)}, not ${typeOf(given)}.`);
  if (stored.N) return { N: sum(stored.N, given.N!) };
  const [members, others] = [setMembers(stored)!, setMembers(given)!];
  const removed = new Set(others.map(identity));
  return setOf(verb === 'ADD' ? [...members, ...others] : members.filter((member) => !removed.has(identity(member))));
}

/** A copy with one value put or removed. Unlike DynamoDB, it makes the maps on the way that are missing. */
function withValue(container: Value | undefined, [step, ...rest]: Path, value: Value | undefined): Value | undefined {
  if (step === undefined) return value;
  if (!value && !valueAt({ container: container! }, ['container', step, ...rest])) return container;
  if (typeof step === 'number') {
    const list = container?.L;
    if (!list || (rest.length && step >= list.length))
      throw new Fault(`the list has no member ${step}. Set the whole list, or append to it.`);
    const member = withValue(list[step], rest, value);
    return { L: [...list.slice(0, step), ...(member ? [member] : []), ...list.slice(step + 1)] };
  }
  if (container && !container.M && !container.NULL)
    throw new Fault(`its parent is stored as ${typeOf(container)}, not as a map.`);
  const M = { ...container?.M };
  const member = withValue(getEntry(M, step), rest, value);
  if (member) setEntry(M, step, member);
  else delete M[step];
  return { M };
}

/** The item after the actions. NULL counts as no value. `blame` makes the error for an action that cannot apply. */
export function applyActions(
  item: Item,
  actions: readonly Action[],
  blame: (error: unknown, action: Action) => Error,
): Item {
  // Indexes refer to the list as it was, so members are removed last, the deepest and highest first.
  const rank = ({ verb, path }: Action) =>
    verb === 'REMOVE' ? [1, -path.length, -Number(path.at(-1)) || 0] : [0, 0, Number(path.at(-1)) || 0];
  const ordered = actions.toSorted(
    (a, b) =>
      rank(a)
        .map((part, index) => part - rank(b)[index]!)
        .find(Boolean) ?? 0,
  );
  return ordered.reduce((result, action) => {
    try {
      return withValue({ M: result }, action.path, resultOf(action, item))!.M!;
    } catch (error) {
      throw blame(error, action);
    }
  }, item);
}
