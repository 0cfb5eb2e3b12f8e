// A search is a read `over` a query, a scan or an index, perhaps with a `filter`. Its way says what is done with it.

import { defined } from './description';
import { drawChanges } from './draw-changes';
import { drawCondition } from './draw-condition';
import { visibleKeys } from './judge';
import { holds } from './oracle-conditions';
import { UNJUDGED } from './oracle-outcomes';

/** Of a few filters, one that tells the rows apart, if there is one. */
function drawFilter(random, model, rows) {
  const visible = visibleKeys(model, rows).map((sk) => rows[sk]);
  const filters = [0, 1, 2].map(() => drawCondition(random, model, visible));
  const splits = (filter) => new Set(visible.map((row) => holds(model, filter, row, UNJUDGED))).size > 1;
  return filters.find((filter) => filter && splits(filter)) ?? filters[0];
}

export function drawSearch(random, model, rows, way) {
  const { chance, pick } = random;
  const isBulk = way.endsWith('All');
  const paging = way === 'page' && {
    limit: pick([undefined, undefined, 1, 2]),
    pageSize: pick([undefined, 1, 2, 2]),
    maxPages: chance(0.25) ? 1 : undefined,
  };
  return {
    over: random.weighted({ query: 3, scan: 2, index: model.index ? 3 : 0 }),
    filter: chance(isBulk ? 0.7 : 0.85) ? drawFilter(random, model, rows) : undefined,
    changes: way === 'patchAll' ? drawChanges(random, model, pick(Object.values(rows))) : undefined,
    options: defined({
      ...paging,
      withDeleted: (model.fields.deleted && !isBulk && chance(0.4)) || undefined,
      hideExpired: model.fields.ttl && !isBulk && chance(0.25) ? false : undefined,
    }),
    hard: (way === 'deleteAll' && model.fields.deleted && chance(0.3)) || undefined,
    hasSecret: (way === 'page' && chance(0.25)) || undefined,
  };
}
