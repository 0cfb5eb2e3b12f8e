import { tagOf } from '../errors';
import type { ValueType } from '../schema/shape';
import { NUMBER_BYTES, storedAs, type Converter } from './converter';
import { canonical } from './decimal';
import { descend, Fault, mismatch, within } from './fault';
import type { Value } from './item';
import { foreignSpellings } from './spelling';
import { NumberValue } from './value-classes';

const SMALLEST_NORMAL = 2 ** -126;

export const isFloats = (value: unknown): value is Float32Array => /^Float\d+Array$/.test(tagOf(value));

/** The number with the fewest digits that gives the same float32. */
export function shortest(number: number): number {
  const float = Math.fround(number);
  // Six digits survive in any normal float, so rounding to six also finds all that are shorter.
  for (let digits = Math.abs(float) < SMALLEST_NORMAL ? 1 : 6; ; digits++) {
    const rounded = Number(float.toPrecision(digits));
    if (digits === 9 || Math.fround(rounded) === float) return rounded;
  }
}

function writeMember(given: unknown, at: number): Value {
  const member = NumberValue.isNumberValue(given) ? Number(given.value) : given;
  if (typeof member !== 'number') throw within(mismatch('a number', member), at);
  if (!Number.isFinite(Math.fround(member))) throw within(new Fault('it is not a finite 32-bit number.', member), at);
  return { N: canonical(String(shortest(member))) };
}

function readMember(member: Value): number {
  const float = Math.fround(Number(member.N ?? storedAs('a list of numbers', member)));
  if (!Number.isFinite(float)) throw new Fault('a stored number is too large for 32 bits.');
  return float;
}

export const vector = ({ options: { dimensions } }: ValueType): Converter => ({
  write(value, depth, meter) {
    if (!Array.isArray(value) && !isFloats(value)) throw mismatch('a Float32Array or an array of numbers', value);
    const members = value as ArrayLike<unknown>;
    if (members.length !== dimensions) throw new Fault(`expected ${dimensions} dimensions, got ${members.length}.`);
    descend(depth, meter);
    meter.bytes += 3 + members.length * (NUMBER_BYTES + 1);
    return { L: Array.from(members, writeMember) };
  },
  // A vector of another length can be read, so that it can be replaced.
  read(value) {
    // To tell whether each number has its fewest digits would cost more than to keep the stored form.
    foreignSpellings.count++;
    return new Float32Array((value.L ?? storedAs('a list of numbers', value)).map(readMember));
  },
});
