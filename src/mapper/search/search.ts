import { compact, ExpressionWriter } from '../../expressions/compiler';
import { holds } from '../../expressions/evaluate';
import { allOf, testsIn } from '../../expressions/nodes';
import { refuse } from '../../marshaller/fault';
import { getEntry, type Item, type Properties } from '../../marshaller/item';
import { modelOfClass, stored, type Model } from '../../schema/model';
import { getTableName } from '../../schema/protocols';
import type { VectorIndex } from '../../schema/resolve-vectors';
import { mapsAccessors, type Shape } from '../../schema/shape';
import { fetchItems } from '../batches/fetch-items';
import { Context } from '../context';
import type { SearchHit, SearchOptions } from '../options';
import { View } from '../reads/view';
import { tableSource, targetOfRow } from '../target';
import type { Verdict } from '../visibility';
import { bindSearchFilter, entityFilter, nearestTo, vectorIndexOf } from './search-input';
import { sourceOf, type SearchSource } from './search-source';

/** Such code may rest on any property, the vector too. */
const runsCodeOnLoad = (shape: Shape): boolean =>
  shape.hooks.afterLoad.length > 0 || !!shape.construct || mapsAccessors(shape);

/** The view of the index's own rows. They have the vector only where a projection names it. */
function viewOfIndex(context: Context, model: Model, index: VectorIndex, source: SearchSource, options: SearchOptions) {
  const projection = options.hydrate ? undefined : options.projection;
  const held = projection ? new Set([...source.held, index.vector.name]) : source.held;
  const view = new View(context, model, { ...options, projection }, { held, unverified: source.unverified });
  const [lacking] = view.projected?.find(([name]) => !held.has(name as string)) ?? [];
  if (lacking === undefined) return view;
  const field = model.shape.fields.find(({ name }) => name === lacking);
  return refuse(model.label, [field?.property ?? lacking], `index ${index.name} does not hold it. Add hydrate: true.`);
}

/** A row is `'unsure'` unless it tells all by itself. An upgrade needs the whole item. */
function judge(context: Context, view: View, { unverified }: SearchSource, row: Item): Verdict {
  const { model, visibility } = view;
  const verdict = visibility.judge(row, (name) => (unverified ? !!getEntry(row, name) : view.holds(name)));
  const isOutdated = context
    .featuresOf(model)
    .some(({ shapes }) => shapes?.vary(model) && !shapes.isCurrent(model, row));
  return verdict === 'shown' && isOutdated ? 'unsure' : verdict;
}

export async function search(
  context: Context,
  type: unknown,
  vector: unknown,
  given: SearchOptions,
): Promise<SearchHit<Properties>[]> {
  const model = stored(modelOfClass(type));
  const options = { ...given, hydrate: given.hydrate ?? (!given.projection && runsCodeOnLoad(model.shape)) };
  const { abortSignal: signal } = options;
  const index = vectorIndexOf(model, options.indexName);
  const nearest = nearestTo(model, index, vector, options.limit);
  const filter = bindSearchFilter(context, model, index, options.filter);
  context.connection.transport.checkHasVectors?.();
  const table = await context.locate(
    model,
    getTableName(tableSource({ model, source: options.filter ?? {}, isInstance: false })),
    signal,
  );
  const source = await sourceOf(context, model, index, table, signal);
  const view = viewOfIndex(context, model, index, source, options);

  const { connection } = context;
  const expressions = new ExpressionWriter(model.label);
  const terms = testsIn(allOf([filter, entityFilter(model, source.searchable)]));
  const input = compact({
    TableName: table,
    IndexName: index.name,
    ...nearest,
    // Its grammar is narrower than that of other conditions, so it is sent with no parentheses.
    SearchConditionExpression: terms.map((term) => expressions.condition(term, 'filter')).join(' AND ') || undefined,
    ProjectionExpression: expressions.projection(view.paths),
    ...expressions.placeholders,
  });
  const sending = { table, label: model.label, signal, turn: connection.clients.nextTurn() };
  const { SearchResults } = await connection.send('SearchVectors', connection.finish(input, options.request), sending);

  // Where the mapper applies a projection itself, DynamoDB is not asked for the vector.
  const lacksVector = !view.paths && view.projected?.some(([name]) => name === index.vector.name);
  const results = (SearchResults as { Item: Item; Score: number }[]).flatMap(({ Item: row, Score: score }) => {
    const verdict = judge(context, view, source, row);
    return verdict === 'hidden'
      ? []
      : [{ row, score, needsItem: verdict === 'unsure' || options.hydrate || lacksVector }];
  });
  const whole = new View(context, model, options, { projectedBy: 'mapper' });
  const lookups = results.flatMap(({ row, needsItem }) =>
    needsItem ? [{ target: targetOfRow(model, table, row), view: whole }] : [],
  );
  // The index lags, so an item may have left the filter since.
  const fetched = await fetchItems(context, lookups, { abortSignal: signal }, (row) =>
    holds(filter, row) ? whole.found(row, table) : undefined,
  );

  const hits = [];
  for (const { row, score, needsItem } of results) {
    const item = needsItem ? fetched.shift() : await view.load(row, table);
    if (item) hits.push({ item, score });
  }
  return hits;
}
