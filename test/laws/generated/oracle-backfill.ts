// What a backfill makes of one row, from docs/tables.md.

import { defined, entriesOf, same } from './description';
import { encode, hasValue } from './oracle-attributes';
import { load, newCell } from './oracle-instance';
import { derive } from './oracle-keys';
import { giveDefaults, runBeforeSave } from './oracle-prepare';
import { storeItem } from './oracle-store';

function storedStart(field, trial) {
  const holder = newCell({ type: 'Document', fields: { field } }, {});
  giveDefaults(holder, trial, { fillsItem: true });
  if (holder.value.field.value && typeof holder.value.field.value === 'object') runBeforeSave(holder);
  return storeItem(holder, undefined, trial).item;
}

export function backfill({ model, row, stored: found, trial }) {
  if (!found) return row;
  const stored = { ...found };
  for (const [, field] of entriesOf(model.fields)) {
    if (field.required && !found[field.stored] && (field.initial ?? field.default))
      Object.assign(stored, storedStart(field, trial));
  }
  const { getter, computed } = model.fields;
  const holds = (field) => hasValue(found[field.stored]);
  if (getter) {
    stored[getter.stored] = encode(getter, load(model, { M: stored }).value.getter.value);
    if (holds(getter) && !same(stored[getter.stored], found[getter.stored]))
      trial.refuse(8, 'a getter that has another value');
  }
  const fresh = derive(model, defined(stored), () => true, trial);
  // A computed value that was stored with an input that the row has since lost holds the only copy of it.
  const isStale = computed && holds(computed) && !same(fresh[computed.stored], found[computed.stored]);
  if (isStale && !computed.from.every((name) => holds(model.fields[name]))) trial.mayRefuse('invalid');
  return fresh;
}
