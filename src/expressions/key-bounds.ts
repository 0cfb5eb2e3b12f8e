import { compare } from '../marshaller/compare';
import type { Value } from '../marshaller/item';
import { ALWAYS, at, comparison, constant, type Test } from './nodes';
import { successor } from './template-range';

const MAX_RANGE_KEY_BYTES = 1024;

/** The ends of a range of one key attribute, both included. An open end is unset. */
export interface Bounds {
  lower?: Value | undefined;
  upper?: Value | undefined;
}

/** A value above all that begin with a prefix, if a key can have one. */
function pastPrefix({ S, B }: Value): Value | undefined {
  if (S !== undefined) {
    const text = successor(S);
    return text && Buffer.byteLength(text) <= MAX_RANGE_KEY_BYTES ? { S: text } : undefined;
  }
  const last = B!.findLastIndex((byte) => byte < 0xff);
  return last < 0 ? undefined : { B: Uint8Array.of(...B!.subarray(0, last), B![last]! + 1) };
}

/** Bounds that hold all that one term of a key condition matches, and at most their own ends besides. */
export function boundsOf(term: Test | undefined): Bounds {
  if (!term || !('operands' in term)) return {};
  const [first, second] = term.operands.flatMap((operand) => (operand.kind === 'value' ? [operand.value] : []));
  if (!first) return {};
  if (term.kind === 'call') return { lower: first, upper: pastPrefix(first) };
  if (term.operator.startsWith('>')) return { lower: first };
  return term.operator.startsWith('<') ? { upper: first } : { lower: first, upper: second ?? first };
}

/** The narrowest bounds that hold all the given ones. */
export function spanOf(all: Bounds[]): Bounds {
  const outermost = (values: (Value | undefined)[], sign: number) =>
    values.reduce((a, b) => a && b && (sign * compare(a, b) >= 0 ? a : b));
  const [lowers, uppers] = [all.map(({ lower }) => lower), all.map(({ upper }) => upper)];
  return { lower: outermost(lowers, -1), upper: outermost(uppers, 1) };
}

export function within(name: string, { lower, upper }: Bounds): Test {
  const operands = [lower, upper].filter((value) => !!value).map(constant);
  return operands.length
    ? comparison(lower && upper ? 'BETWEEN' : lower ? '>=' : '<=', at([name]), ...operands)
    : ALWAYS;
}
