import { InvalidValueError } from '../../errors';
import { allOf, type Test } from '../../expressions/nodes';

import { withFixedKeys } from '../fixed-values';
import { judgingOf } from './judging';
import type { Steps } from './steps';
import { refuse } from '../../marshaller/fault';
import { findIndex, inWholeSeconds, type Model } from '../../schema/model';

import type { Context } from '../context';
import { View, type Source } from '../reads/view';
import { classesOf, modelsOf, scopeOf, type ReadClasses } from './classes';
import { bindFilter, identifyingFilter } from './filter';
import { declaredLayout, hasOtherKeys, liveLayout, type Layout } from './layout';
import { checkRead, type AnyReadOptions, type Read, type ReadInput } from './read';
import { readInput, type BoundRead } from './read-input';
import { select, testText, type Selection } from './selection';

export type { Read };

// The order of the steps: the classes and their table; the key condition; what the table or index really holds; the
// filter and the views, which depend on that; the request.

export interface ReadPlan extends BoundRead {
  /** The request, but for its limit and position. */
  input: ReadInput;
  /** The views of the whole items, where those are fetched after their rows. */
  hydrated: Map<Model, View> | undefined;
  /** Only the rows that have yet to be upgraded are fetched. */
  hydratesOutdated: boolean;
  /** The correction of the host's clock that the request goes by. */
  clockOffset: number;
  /** It may pass rows that the caller is not to know of, so a position that it shows is that of a row that it gave. */
  passesSecrets: boolean;
  /** Equal exactly for reads that may share a cursor. */
  identity(): string;
  /** The same, as cursors of format 1 have it. */
  formerIdentity(): string;
}

function viewsOf(context: Context, classes: ReadClasses, options: AnyReadOptions, source: Source): View[] {
  return classes.models.map(
    (model) => new View(context, model, options, { ...source, scope: scopeOf(classes, model) }),
  );
}

/** How a read gets what a narrow index lacks: a local one fetches it by itself, and a global one takes batch gets. */
function completionOf(
  { options, counts }: Read,
  { held, unverified, global, index }: Layout,
  /** The attributes that tell the shape of a row, for the classes that have had several. */
  tellers: string[],
): 'widen' | 'hydrate' | 'hydrate outdated' | undefined {
  if (!held && !unverified) return undefined;
  // A row that does not tell its shape cannot be read, and an upgrade needs the whole item.
  const mayHaveOtherShape = !counts && options.projection?.length !== 0 && tellers.length > 0;
  const needsAll = options.hydrate || (mayHaveOtherShape && (unverified || !tellers.every((name) => held?.has(name))));
  // Without a description, only a class that states it shows that an index is local.
  const isLocal = !global && (!unverified || index?.type === 'local');
  if (isLocal && (needsAll || options.projection)) return 'widen';
  if (needsAll && !counts) return 'hydrate';
  return mayHaveOtherShape ? 'hydrate outdated' : undefined;
}

/** Cursors that were handed out hold a digest of this text, so it must never change for the same read. */
function identityOf({ table, layout, models, selection }: BoundRead, input: ReadInput, filter: Test): string {
  const keyText = (at: number) => selection && testText(allOf([selection.each[at]!.hash, selection.each[at]!.range]));
  return JSON.stringify([
    table,
    layout.name,
    input.ScanIndexForward !== false,
    input.Segment,
    input.TotalSegments,
    testText(filter),
    models.map(({ entity }, at) => [entity?.value, keyText(at)]).sort(),
  ]);
}

function identityInWholeSeconds({ keyCondition, options }: Read, bound: BoundRead, input: ReadInput): string {
  const models = bound.models.map(inWholeSeconds);
  const indexes = models.map(
    (model, at) => bound.indexes[at] && (bound.layout.name ? findIndex(model, bound.layout.name) : model.table),
  );
  const former = { ...bound, models, selection: bound.selection && select(models, indexes, keyCondition) };
  return identityOf(former, input, identifyingFilter(former, options.filter, bound.filter));
}

/** A class whose table is made elsewhere need not mark its keys rightly. Then DynamoDB judges the key condition. */
function* selectionOf(context: Context, classes: ReadClasses, read: Read, dry: boolean): Steps<Selection> {
  if (read.selection) return read.selection;
  const { models, indexes } = classes;
  const [model, index] = [models[0]!, indexes[0]];

  try {
    return select(models, indexes, read.keyCondition);
  } catch (error) {
    const mayLackMarks = index && !index.type && (index.name || !index.range.length) && !model.templates.length;
    if (dry || !mayLackMarks || models.length > 1 || !(error instanceof InvalidValueError)) throw error;
    if (!(yield* hasOtherKeys(context, classes, read))) throw error;
    return select(models, [undefined], read.keyCondition);
  }
}

/** A dry plan sends nothing, so it goes by the declarations alone. */
export function* planRead(context: Context, given: Read, { dry = false } = {}): Steps<ReadPlan> {
  const { options } = given;
  checkRead(given);
  const { keyCondition, isConfined } = withFixedKeys(
    context,
    modelsOf(given.types),
    options.indexName,
    given.keyCondition,
  );
  const read = { ...given, keyCondition };
  const classes = yield* classesOf(context, read);
  const { models, label, table, indexes } = classes;
  const selection = read.operation === 'Query' ? yield* selectionOf(context, classes, read, dry) : undefined;
  const layout = dry ? declaredLayout(classes, options.indexName) : yield* liveLayout(context, classes, read);
  if (layout.global && options.readConsistency === 'strong')
    refuse(label, [], `index ${layout.name} is global, and cannot be read with readConsistency: 'strong'.`);

  const keysTaken = (selection && layout.keys) ?? [];
  const filter = bindFilter(context, classes, options.filter, layout, keysTaken);
  for (const model of models) context.admit(model, { test: allOf([selection?.test, filter]) });
  const identifying = identifyingFilter(classes, options.filter, filter);
  // Whoever sends the request of a dry run judges no rows.
  const judging = dry ? undefined : judgingOf(context, models, filter, layout, keysTaken);
  const tellers = models.flatMap((model) =>
    context.featuresOf(model).flatMap(({ shapes }) => (shapes?.vary(model) ? [shapes.attribute] : [])),
  );
  const completion = completionOf(read, layout, tellers);
  const widens = completion === 'widen';
  const source: Source = widens ? {} : { held: layout.held, unverified: layout.unverified };
  source.keys = layout.positionKeys;
  source.judged = judging?.needs;
  if (dry) Object.assign(source, { projectedBy: 'dynamodb', isDry: true });
  let { projection } = options;
  if (read.counts) projection = [];
  if (completion === 'hydrate') projection = undefined;
  const views = viewsOf(
    context,
    classes,
    { hideExpired: options.hideExpired, withDeleted: options.withDeleted, projection },
    source,
  );

  const bound: BoundRead = { models, label, table, indexes, layout, selection, filter, judging, views, widens };
  const input = readInput(context, read, bound);
  const wholeViews =
    completion && !widens
      ? viewsOf(context, classes, options, { keys: layout.tableKeys, judged: judging?.needs })
      : undefined;
  const passesSecrets = !isConfined;
  if (passesSecrets && options.maxPages !== undefined && !context.config.cursorSecret)
    refuse(
      label,
      [],
      "maxPages could end this read on an item outside the mapper's scope, whose key its cursor would show. Give the mapper a cursorSecret.",
    );
  const fixed = passesSecrets
    ? JSON.stringify(models.flatMap((model) => context.fixedOf(model).map(({ stored }) => stored)))
    : '';
  return Object.assign(bound, {
    input,
    passesSecrets,
    clockOffset: context.connection.clock.offset,
    hydrated: wholeViews && new Map(wholeViews.map((view) => [view.model, view])),
    hydratesOutdated: completion === 'hydrate outdated',
    identity: () => identityOf(bound, input, identifying) + fixed,
    formerIdentity: () => identityInWholeSeconds(read, bound, input) + fixed,
  });
}
