import { canonical } from '../../marshaller/decimal';
import { isPlain } from '../../marshaller/value-classes';
import type { Notice } from '../notices';
import { ROUNDED, sayRounded } from './numbers-and-dates';

// What the text of some JSON shows, and its value does not.

const HOLDS_ROUNDED = new RegExp(String.raw`[:,[]\s*${ROUNDED}\s*[,\]}]`, 'i');
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g;

export const sayRepeatedMember = (line: number, notice: Notice) =>
  notice(`Members that a set repeats, as on line ${line}, are stored once.`, 'set');

/** Numbers are the same however they are spelt. */
export function repeatsMember(members: unknown[], areNumbers: boolean): boolean {
  const idOf = (member: unknown) => {
    try {
      return areNumbers ? canonical(String(member)) : JSON.stringify(member);
    } catch {
      // What is no number is refused later.
      return member;
    }
  };
  return new Set(members.map(idOf)).size < members.length;
}

function namesIn(parsed: unknown, onRepeatedMember: () => void): number {
  let count = 0;
  const pending = [parsed];
  while (pending.length) {
    const value = pending.pop();
    const members = Array.isArray(value) ? (value as unknown[]) : isPlain(value) ? Object.values(value) : [];
    if (!Array.isArray(value)) count += members.length;
    const set = members.length === 1 && isPlain(value) && (value.SS ?? value.NS ?? value.BS);
    if (Array.isArray(set) && repeatsMember(set, 'NS' in (value as object))) onRepeatedMember();
    for (const member of members) if (typeof member === 'object') pending.push(member);
  }
  return count;
}

/** Gives the value as it is. Of a repeated name, `JSON.parse` has kept the last. */
export function withDoubtsSaid<T>(parsed: T, text: string, line: number, notice: Notice): T {
  if (typeof parsed !== 'object') return parsed;
  if (HOLDS_ROUNDED.test(text)) sayRounded(line, notice);
  let written = 0;
  for (let match; (match = STRING.exec(text));) if (match[1]) written++;
  if (written > namesIn(parsed, () => sayRepeatedMember(line, notice)))
    notice(`Where an object repeats a name, as on line ${line}, its last value is taken.`, 'repeated name');
  return parsed;
}
