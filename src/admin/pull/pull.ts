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
import { roundTripOf, type RoundTrip } from './round-trip';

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
  return table.items.filter((item) => belongsTo(model, item)).length === items.length;
}

async function classOfAll(
  roundTrips: RoundTrip,
  table: SampledTable,
  title: string,
  homeless: Group[],
  isAlone: boolean,
) {
  const draft = await draftClass(roundTrips, table, { title: isAlone ? title : `any ${title}`, items: table.items });
  const patterns = homeless.flatMap(({ pattern }) => pattern ?? []).slice(0, MAX_PATTERNS_SHOWN);
  if (!isAlone || homeless.length > 1) {
    const count = sampled(homeless.reduce((sum, { items }) => sum + items.length, 0));
    draft.notes.unshift(
      `This class reads every item, since neither an entity nor a template sets ${count} apart.` +
        (patterns.length ? ` Their keys are like ${patterns.join(', ')}.` : ''),
    );
  }
  return draft;
}

async function draftClasses(roundTrips: RoundTrip, table: SampledTable, title: string): Promise<CheckedDraft[]> {
  const groups = groupItems(table);
  const drafts: CheckedDraft[] = [];
  const homeless: Group[] = [];
  for (const group of groups) {
    const draft =
      group.entity || (group.pattern && groups.length > 1) ? await draftClass(roundTrips, table, group) : undefined;
    if (draft && (group.entity || (draft.isSound && takesOnly(draft, group, table))))
      drafts.push({ ...draft, notes: [originOf(group), ...draft.notes] });
    else homeless.push(group);
  }
  if (homeless.length || !drafts.length)
    drafts.push(await classOfAll(roundTrips, table, title, homeless, !drafts.length));
  return drafts;
}

/** The source of strict classes for a live table. It only reads. */
export async function pull(mapper: DataMapper, declaredName: string, options: SampleOptions): Promise<Pulled> {
  const context = contextOf(mapper);
  const table = await readTable(
    context,
    await context.tableOf({ [DynamoDbTable]: declaredName }, options.abortSignal),
    options,
  );
  const drafts = await draftClasses(roundTripOf(options.abortSignal), table, singular(declaredName));
  const { items, isWhole, warnings } = table;
  const unsound = drafts.filter(({ isSound }) => !isSound);
  for (const { notes } of unsound)
    notes.unshift('Warning: even with only its keys mapped, this class cannot read and save every sampled item.');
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
