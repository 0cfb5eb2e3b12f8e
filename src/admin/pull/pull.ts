import { belongsTo } from '../../keys/ownership';
import { contextOf } from '../../mapper/context';
import type { DataMapper } from '../../mapper/data-mapper';
import { DynamoDbTable } from '../../schema/protocols';
import { counted } from '../counted';
import { differencesFrom } from './differences';
import { modelOfDraft, type Draft } from './draft';
import { draftClass, type CheckedDraft } from './draft-class';
import { groupItems, type Group } from './group-items';
import { singular } from './names';
import { printClasses } from './print-classes';
import { readTable, type SampledTable, type SampleOptions } from './read-table';

// Every class is checked against all the sampled items that it would take for its own. A group whose keys cannot keep
// other items out gets no class. One class for the whole table, drafted from the whole sample, takes its place.

const MAX_PATTERNS_SHOWN = 10;

export interface Pulled {
  source: string;
  warnings: string[];
  /** Every class reads its sampled items, and saves them unchanged. */
  isSound: boolean;
}

const sampled = (count: number) => counted(count, 'sampled item');

function originOf({ items, entity, pattern }: Group): string {
  const from = `From ${sampled(items.length)}.`;
  if (!entity) return `${from} Guess: the items with keys like ${pattern} are one entity.`;
  return entity.isGuess ? `${from} Guess: ${entity.attribute} names the entity.` : from;
}

function takesOnly(draft: Draft, { items }: Group, table: SampledTable): boolean {
  const model = modelOfDraft(draft);
  try {
    return table.items.filter((item) => belongsTo(model, item)).length === items.length;
  } catch {
    // The class cannot tell whether some key is its own.
    return false;
  }
}

async function draftClasses(table: SampledTable, title: string, signal?: AbortSignal): Promise<CheckedDraft[]> {
  const groups = groupItems(table);
  const drafts: CheckedDraft[] = [];
  const homeless: Group[] = [];
  for (const group of groups) {
    const draft =
      group.entity || (group.pattern && groups.length > 1) ? await draftClass(table, group, signal) : undefined;
    if (draft && (group.entity || (draft.isSound && takesOnly(draft, group, table))))
      drafts.push({ ...draft, notes: [originOf(group), ...draft.notes] });
    else homeless.push(group);
  }
  if (drafts.length && !homeless.length) return drafts;

  const ofAll = await draftClass(table, { title: drafts.length ? `any ${title}` : title, items: table.items }, signal);
  const patterns = homeless.flatMap(({ pattern }) => pattern ?? []).slice(0, MAX_PATTERNS_SHOWN);
  const count = sampled(homeless.flatMap(({ items }) => items).length);
  if (groups.length > 1)
    ofAll.notes.unshift(
      `This class reads every item, since neither an entity nor a template sets ${count} apart.` +
        (patterns.length ? ` Their keys are like ${patterns.join(', ')}.` : ''),
    );
  return [...drafts, ofAll];
}

/** The source of strict classes for a live table. It only reads. */
export async function pull(mapper: DataMapper, declaredName: string, options: SampleOptions): Promise<Pulled> {
  const context = contextOf(mapper);
  const name = await context.tableOf({ [DynamoDbTable]: declaredName }, options.abortSignal);
  const table = await readTable(context, name, options);
  const drafts = await draftClasses(table, singular(declaredName), options.abortSignal);
  const { items, isWhole, warnings } = table;
  const unsound = drafts.filter(({ isSound }) => !isSound);
  for (const { notes } of unsound)
    notes.unshift('Warning: even with plain keys, this class cannot read and save every sampled item.');
  if (unsound.length) warnings.push('Some classes cannot read and save every sampled item. Their comments say which.');
  warnings.push(...differencesFrom(table, drafts));

  const heading = [`Classes for the table ${declaredName}, printed by dynamapper pull.`];
  if (items.length) {
    const basis = isWhole ? 'the whole table' : 'and other items may differ';
    heading.push(
      `Types, and which properties are required, are guessed from ${sampled(items.length)}, ${basis}.`,
      'Check each comment that says "Guess" before you write with these classes.',
    );
  }
  heading.push(...warnings.map((warning) => `Warning: ${warning}`));
  return { source: printClasses(declaredName, drafts, heading), warnings, isSound: !unsound.length };
}
