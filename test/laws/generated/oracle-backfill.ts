// What a backfill makes of one row, from docs/tables.md.

import { defined, entriesOf, same } from './description';
import { encode, hasValue } from './oracle-attributes';
import { load, newCell } from './oracle-instance';
import { derive } from './oracle-keys';
import { giveDefaults, runBeforeSave } from './oracle-prepare';
import { storeItem } from './oracle-store';

const ALL = () => true;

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
  const { getter } = model.fields;
  const value = getter && encode(getter, load(model, { M: stored }).value.getter.value);
  // A derived value that was stored with an input that the row has since lost holds the only copy of it.
  const holds = (field) => hasValue(found[field.stored]);
  const fresh = derive(model, defined({ ...stored, ...(getter && { [getter.stored]: value }) }), ALL, trial);
  for (const field of [getter, model.fields.computed]) {
    const isStale = field && holds(field) && !same(fresh[field.stored], found[field.stored]);
    const inputs = field === getter ? Object.keys(model.fields) : field?.from;
    if (isStale && !inputs.every((name) => holds(model.fields[name]))) trial.mayRefuse('invalid');
  }
  const refreshes = getter && !same(value, stored[getter.stored]) && trial.either('a stale getter is refreshed');
  return derive(model, refreshes ? defined({ ...stored, [getter.stored]: value }) : stored, ALL, trial);
}
