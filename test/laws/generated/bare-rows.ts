// Rows that hold some properties only in their keys, as those of an adopted table do. They last for one call, and the
// oracle sees them with the values that the keys give.

import { defined, isVerbatim, leavesOf, mapValues, same, uniqueInputs } from './description';
import { foldCase } from './oracle-attributes';
import { derive, standingOf } from './oracle-keys';
import { UNJUDGED } from './oracle-outcomes';

/** The properties that the rows are to lack. A call that derives keys anew is given only rows whose keys fold no case. */
export function drawBareParts(random, model, { way, over, filter, actions, rival }) {
  const conditions = [filter, ...actions.map(({ condition }) => condition)].filter(Boolean);
  const verbs = over ? [way.replace('All', '')] : actions.map(({ verb }) => verb);
  const isKeyed = actions.every(({ origin }) => !origin) && !rival && way !== 'batch';
  if (!isKeyed || verbs.some((verb) => !over && !['delete', 'check', 'patch'].includes(verb))) return undefined;

  const patches = verbs.includes('patch');
  const ofTable =
    model.templated && !(patches && model.keyCasing)
      ? ['group', 'part'].filter((name) => name !== model.scope || !model.keyCasing)
      : [];
  const ofIndex = patches ? [] : (model.index?.parts ?? []).filter((name) => isRecoverable(model, name));
  const named = conditions.flatMap(leavesOf).map(({ path }) => path[0]);
  const bare = [...ofTable, ...ofIndex].filter((name) => named.includes(name));
  return bare.length && random.chance(0.7) ? bare : undefined;
}

function isRecoverable(model, name) {
  const field = model.fields[name];
  const isPlain = !field.role && isVerbatim(field) && field.type !== 'Date';
  return isPlain && name !== model.plainIndex && !uniqueInputs(model).includes(name);
}

/** The attributes that a row's keys can stand for, as they show them. */
function partsInKeys(model, row, names) {
  if (!['visible', 'expired'].includes(standingOf(model, row))) return {};
  const isIndexed =
    row.gsi1pk &&
    same(
      row,
      derive(model, row, () => true, UNJUDGED),
    );
  const parts = names.flatMap((name) => {
    const { role, type, stored } = model.fields[name];
    const [raw, casing] = [row[stored], role === 'key' ? model.keyCasing : model.index.casing];
    if (role !== 'key' && (!isIndexed || !raw || raw.NULL)) return [];
    return [[stored, type === 'String' ? { S: foldCase({ casing }, raw.S) } : raw]];
  });
  return Object.fromEntries(parts);
}

/** Takes these properties out of the rows. Gives the function that puts them back in the rows of a run. */
export async function storeBare(lane, model, names) {
  if (!names) return (run) => run;
  const parts = mapValues(lane.rows, (row) => partsInKeys(model, row, names));
  await lane.store(mapValues(lane.rows, (row, sk) => defined({ ...row, ...mapValues(parts[sk], () => undefined) })));
  const restore = (rows) => mapValues(rows, (row, sk) => ({ ...parts[sk], ...row }));
  return (run) => {
    const before = restore(run.before);
    return { ...run, first: before, before, after: restore(run.after) };
  };
}
