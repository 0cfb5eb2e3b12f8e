// A search is a read `over` a query, a scan or an index, perhaps with a `filter`. Its way says what is done with it.

import { defined } from './description';
import { drawChanges } from './draw-changes';
import { drawCondition } from './draw-condition';
import { visibleKeys } from './judge';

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
    filter: chance(isBulk ? 0.7 : 0.85)
      ? drawCondition(
          random,
          model,
          visibleKeys(model, rows).map((sk) => rows[sk]),
        )
      : undefined,
    changes: way === 'patchAll' ? drawChanges(random, model, pick(Object.values(rows))) : undefined,
    options: defined({ ...paging, hideExpired: model.fields.ttl && !isBulk && chance(0.25) ? false : undefined }),
    hasSecret: (way === 'page' && chance(0.25)) || undefined,
  };
}
