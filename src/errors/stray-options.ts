import { InvalidValueError } from './input-errors';
import { quote } from './wording';

/** The names of all the options of a type. An option that is added to the type and not listed fails to compile. */
export type OptionNames<Options> = Record<keyof Options, true>;

type Names = Readonly<Record<string, true>>;

/** A name without its case and its word separators. */
const foldName = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '');

/** How many letters must be added, dropped, replaced or swapped to turn one text into the other. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const [above, row] = [rows[i - 1]!, [i]];
    for (let j = 1; j <= b.length; j++) {
      const replaced = above[j - 1]! + Number(a[i - 1] !== b[j - 1]);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(above[j]! + 1, row[j - 1]! + 1, replaced, isSwap ? rows[i - 2]![j - 2]! + 1 : Infinity);
    }
    rows.push(row);
  }
  return rows[a.length]![b.length]!;
}

/** The candidate that a name is most likely a misspelling of, if any. */
function misspelledName(name: string, candidates: readonly string[]): string | undefined {
  const folded = foldName(name);
  let allowed = folded.length < 7 ? 1 : 2;
  let nearest: string | undefined;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - folded.length) > allowed) continue;
    const distance = editDistance(folded, foldName(candidate));
    if (distance <= allowed) [nearest, allowed] = [candidate, distance - 1];
  }
  return nearest;
}

/** The known name to suggest: a near spelling, or one that starts alike, as `defaultProvider` does for `default`. */
export function nearestName(name: string, names: readonly string[]): string | undefined {
  const folded = foldName(name);
  const startsAlike = (other: string) =>
    Math.min(other.length, folded.length) >= 4 && (other.startsWith(folded) || folded.startsWith(other));
  return misspelledName(name, names) ?? names.find((other) => startsAlike(foldName(other)));
}

/** What is wrong with the first option that has a value and is not among the known ones, if there is one. */
export function strayOption(options: unknown, known: Names): string | undefined {
  if (typeof options !== 'object' || !options) return undefined;
  for (const name in options) {
    if (known[name] === true || (options as Record<string, unknown>)[name] === undefined) continue;
    const nearest = nearestName(name, Object.keys(known));
    const advice = nearest ? `Did you mean ${nearest}?` : `Remove it, or use one of ${Object.keys(known).join(', ')}.`;
    return `there is no option ${quote(name)}. ${advice}`;
  }
  return undefined;
}

/** Refuses an option that a function does not take. */
export function checkOptionNames(where: string, options: unknown, known: Names): void {
  const problem = strayOption(options, known);
  if (problem) throw new InvalidValueError(options, `${where}: ${problem}`);
}
