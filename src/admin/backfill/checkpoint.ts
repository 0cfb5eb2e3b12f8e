import { concealValue, InvalidValueError, warnOnce } from '../../errors';
import { fromWire, getEntry, toWire, type Item } from '../../marshaller/item';
import type { BackfillProgress, Duplicate } from './options';
import type { Purpose } from './purpose';

// A checkpoint says which items are done, what was found among them, and for which work. docs/formats.md describes it.

type Checkpoint = BackfillProgress['checkpoint'];

// No table can have these names.
const MADE_FOR = '#for';
const FOUND = '#found';

/** A checkpoint is saved after every page, so it names this many items of each kind, and counts the rest. */
export const MOST_NAMED = 1000;
const LONGEST_PROBLEM = 2000;

export interface Findings extends Pick<BackfillProgress, 'scanned' | 'updated' | 'invalid' | 'duplicateCount'> {
  /** What was said of the items that were left. */
  problems: string[];
  duplicates: Duplicate[];
}

/** Release 0.2 recorded neither its findings nor the code of functions. */
export const isOfEarlierRelease = (checkpoint: Checkpoint): boolean =>
  !(FOUND in checkpoint) && !checkpoint[MADE_FOR]?.includes('"declaration":');

/** No key can hold NULL, so that stands for a hidden attribute. */
function savedKey(key: Item): Item {
  const blanks = Object.fromEntries(Object.getOwnPropertyNames(key).map((name) => [name, { NULL: true }]));
  return toWire({ ...blanks, ...key });
}

function restoredKey(saved: Item): Item {
  const key = fromWire(saved);
  for (const [name, value] of Object.entries(key)) if (value.NULL) concealValue(key, name, undefined);
  return key;
}

const withKeys = (duplicates: Duplicate[], convert: (key: Item) => Item) =>
  duplicates.map((each) => ({ ...each, key: convert(each.key), owner: convert(each.owner) }));

export function withFindings(checkpoint: Checkpoint, found: Findings): Checkpoint {
  const problems = found.problems.map((problem) => problem.slice(0, LONGEST_PROBLEM));
  const duplicates = withKeys(found.duplicates.slice(0, MOST_NAMED), savedKey);
  return { ...checkpoint, [FOUND]: JSON.stringify({ ...found, problems, duplicates }) };
}

function refuse(checkpoint: Checkpoint, problem: string): never {
  throw new InvalidValueError(
    checkpoint,
    `The checkpoint ${problem}. To resume from it could skip items, so remove it and start again.`,
  );
}

function readEntry<T>(checkpoint: Checkpoint, name: string, read: (entry: T) => T): T {
  try {
    return read(JSON.parse(getEntry(checkpoint, name) ?? '') as T);
  } catch {
    return refuse(checkpoint, `cannot be checked, since its entry ${name} is damaged`);
  }
}

function restoredFindings({ problems, duplicates, ...counts }: Findings): Findings {
  const { scanned, updated, invalid, duplicateCount } = counts;
  if (![scanned, updated, invalid, duplicateCount].every(Number.isSafeInteger)) throw new TypeError('Not a count.');
  return { ...counts, problems: problems.map(String), duplicates: withKeys(duplicates, restoredKey) };
}

function otherPlace(then: Purpose, now: Purpose): string | undefined {
  if (then.endpoint !== now.endpoint) return `was made for ${then.endpoint}, and this backfill is for ${now.endpoint}`;
  if (then.arns && now.arns && then.arns !== now.arns)
    return `was made for ${then.arns}, and this backfill is for ${now.arns}`;
  if (then.segment !== now.segment) return `was made for ${then.segment ? `segment ${then.segment}` : 'all segments'}`;
  return undefined;
}

function otherWork(then: Purpose, now: Purpose): string | undefined {
  if (!then.arns || !now.arns) return 'cannot be checked, since DescribeTable failed then or now';
  if (then.declaration !== now.declaration)
    return 'was made for other classes, or their code or the current key has changed since';
  if (then.rewrite !== now.rewrite) return `was made with ${then.rewrite || 'nothing'} to rewrite`;
  if (then.dryRun !== now.dryRun) return `was made by a ${then.dryRun ? 'dry run' : 'run that writes'}`;
  return undefined;
}

/** The checkpoint to start from, and what was found before it. */
export function openCheckpoint(given: Checkpoint | undefined, purpose: Purpose): [Checkpoint, Findings] {
  const none = { scanned: 0, updated: 0, invalid: 0, duplicateCount: 0, problems: [], duplicates: [] };
  const start = withFindings({ [MADE_FOR]: JSON.stringify(purpose) }, none);
  if (!given || !Object.keys(given).length) return [start, none];

  const isEarlier = isOfEarlierRelease(given);
  if (!isEarlier || MADE_FOR in given) {
    const then = readEntry<Purpose>(given, MADE_FOR, (entry) => ({ ...entry }));
    const difference = otherPlace(then, purpose) ?? (isEarlier ? undefined : otherWork(then, purpose));
    if (difference) refuse(given, difference);
  }
  if (!isEarlier) return [given, readEntry(given, FOUND, restoredFindings)];
  warnOnce(
    `The checkpoint for ${purpose.endpoint} is of an earlier release and cannot be checked, so the backfill starts from the beginning.`,
  );
  return [start, none];
}
