// Law 19: what a backfill makes of one row. It adds what the stored attributes give, and replaces nothing.

import { defined, same } from './description';
import { encode, hasValue } from './oracle-attributes';
import { load } from './oracle-instance';
import { derive } from './oracle-keys';

const showsInitial = (cell) => !hasValue(cell.raw) && cell.value !== undefined && cell.value !== null;

export function backfill({ model, row, stored: found, trial }) {
  if (!found) return row;
  const stored = { ...found };
  const { getter, computed } = model.fields;
  if (getter) {
    const cells = load(model, { M: found }, false).value;
    if (!getter.from.some((name) => showsInitial(cells[name])))
      stored[getter.stored] = encode(getter, cells.getter.value);
  }
  const fresh = { ...derive(model, defined(stored), () => true, trial) };
  for (const name of [getter?.stored, computed?.stored, 'gsi1pk', 'gsi1sk']) {
    if (found[name]?.NULL) fresh[name] ??= found[name];
    else if (found[name] && !same(fresh[name], found[name]))
      trial.refuse(19, 'a derived value that would change or go');
  }
  return fresh;
}
