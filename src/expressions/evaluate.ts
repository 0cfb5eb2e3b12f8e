import { compare, identity, sameValue, setMembers, setOf } from '../marshaller/compare';
import { sum } from '../marshaller/decimal';
import { Fault } from '../marshaller/fault';
import { getEntry, setEntry, toBuffer, typeOf, valueAt, type Item, type Path, type Value } from '../marshaller/item';
import type { Action, Operand, Test } from './nodes';

// The mapper evaluates expressions as DynamoDB does: to tell which guard failed, what a condition says of no item or of
// a NULL, and what an update will store.

function sizeOf(value: Value | undefined): Value | undefined {
  const size =
    value && (value.S ?? value.B ?? value.L ?? setMembers(value) ?? (value.M && Object.keys(value.M)))?.length;
  return size === undefined ? undefined : { N: String(size) };
}

function valueOf(operand: Operand, item: Item | undefined): Value | undefined {
  if (operand.kind === 'value') return operand.value;
  if (operand.kind === 'path') return valueAt(item, operand.path);
  const [a, b] = operand.operands.map((each) => valueOf(each, item));
  if (operand.kind === 'math') return a?.N && b?.N ? { N: sum(a.N, b.N, operand.operator) } : undefined;
  if (operand.name === 'size') return sizeOf(a);
  if (operand.name === 'if_not_exists') return a ?? b;
  return a?.L && b?.L ? { L: [...a.L, ...b.L] } : undefined;
}

const equal = (a: Value | undefined, b: Value | undefined) => !!a && sameValue(a, b);

function begins(whole: Value | undefined, part: Value | undefined): boolean {
  if (whole?.B && part?.B) return Buffer.compare(whole.B.subarray(0, part.B.length), part.B) === 0;
  return part?.S !== undefined && !!whole?.S?.startsWith(part.S);
}

function contains(whole: Value | undefined, part: Value | undefined): boolean {
  if (!whole || !part) return false;
  if (whole.S !== undefined) return part.S !== undefined && whole.S.includes(part.S);
  if (whole.B) return !!part.B && toBuffer(whole.B).includes(toBuffer(part.B));
  return !!(whole.L ?? setMembers(whole))?.some((member) => equal(member, part));
}

export function holds(test: Test, item: Item | undefined): boolean {
  if (test.kind === 'NOT') return !holds(test.test, item);
  if ('tests' in test) return test.tests[test.kind === 'AND' ? 'every' : 'some']((each) => holds(each, item));
  const [a, b, ...more] = test.operands.map((operand) => valueOf(operand, item));
  switch (test.kind === 'call' ? test.name : test.operator) {
    case 'attribute_exists':
      return !!a;
    case 'attribute_not_exists':
      return !a;
    case 'attribute_type':
      return !!a && typeOf(a) === b?.S;
    case 'begins_with':
      return begins(a, b);
    case 'contains':
      return contains(a, b);
    case '=':
      return equal(a, b);
    case '<>':
      return !equal(a, b);
    case '<':
      return compare(a, b) < 0;
    case '<=':
      return compare(a, b) <= 0;
    case '>':
      return compare(a, b) > 0;
    case '>=':
      return compare(a, b) >= 0;
    case 'BETWEEN':
      return compare(a, b) >= 0 && compare(a, more[0]) <= 0;
    case 'IN':
      return [b, ...more].some((each) => equal(a, each));
    default:
      return false;
  }
}

function resultOf({ verb, path, operand }: Action, item: Item): Value | undefined {
  if (!operand) return undefined;
  const given = valueOf(operand, item);
  if (!given) throw new Fault('an attribute that the change reads is missing, or is of another type.');
  const stored = valueAt(item, path);
  if (verb === 'SET' || (verb === 'ADD' && (!stored || stored.NULL))) return given;
  if (!stored || stored.NULL) return stored;
  if (typeOf(stored) !== typeOf(given))
    throw new Fault(`the stored value is of type ${typeOf(stored)}, not ${typeOf(given)}.`);
  if (stored.N) return { N: sum(stored.N, given.N!) };
  const [members, others] = [setMembers(stored)!, setMembers(given)!];
  const removed = new Set(others.map(identity));
  return setOf(verb === 'ADD' ? [...members, ...others] : members.filter((member) => !removed.has(identity(member))));
}

export const noSuchMember = (index: number): Fault =>
  new Fault(`the list has no member ${index}. Set the whole list, or append to it.`);

/** A copy with one value put or removed. Unlike DynamoDB, it makes the maps on the way that are missing. */
function withValue(container: Value | undefined, [step, ...rest]: Path, value: Value | undefined): Value | undefined {
  if (step === undefined) return value;
  if (!value && !valueAt({ container: container! }, ['container', step, ...rest])) return container;
  if (typeof step === 'number') {
    const list = container?.L;
    if (!list || (rest.length && step >= list.length)) throw noSuchMember(step);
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

/** The item after the actions. Their operands are taken from `source`. `blame` makes the error for an action that cannot apply. */
export function applyActions(
  item: Item,
  actions: readonly Action[],
  blame: (error: unknown, action: Action) => Error,
  source: Item = item,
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
      return withValue({ M: result }, action.path, resultOf(action, source))!.M!;
    } catch (error) {
      throw blame(error, action);
    }
  }, item);
}
