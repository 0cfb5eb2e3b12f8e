import { isPlain } from '../../marshaller/value-classes';
import type { Notice } from '../notices';
import { ROUNDED, sayRounded } from './numbers-and-dates';

// What the text of some JSON shows, and its value does not.

const HOLDS_ROUNDED = new RegExp(String.raw`[:,[]\s*${ROUNDED}\s*[,\]}]`, 'i');
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g;

function namesIn(parsed: unknown): number {
  let count = 0;
  const pending = [parsed];
  while (pending.length) {
    const value = pending.pop();
    const members = Array.isArray(value) ? (value as unknown[]) : isPlain(value) ? Object.values(value) : [];
    if (!Array.isArray(value)) count += members.length;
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
  if (written > namesIn(parsed))
    notice(`Where an object repeats a name, as on line ${line}, its last value is taken.`, 'repeated name');
  return parsed;
}
