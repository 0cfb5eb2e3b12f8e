// Earlier shapes of a class. The oracle sees current items, and the lane stores some of them as they once were.
//
// Each step of `model.history` is about one property. Its attribute had another name, or held its value inside a map.
// The second kind shows if an upgrade is applied twice.

import { defined, entriesOf, same } from './description';
import { derive, standingOf } from './oracle-keys';
import { outcomesOf } from './oracle-outcomes';
import { breaksAnyRule } from './oracle-rules';

export const FORMER_ENTITY = 'Earlier';
export const formerName = (name) => `was ${name}`;

const stepsOf = (model) => (model.history ?? []).map(({ name, kind }) => ({ name: model.fields[name].stored, kind }));

/** What the class declares. */
export const upgradesOf = (model) =>
  stepsOf(model).map(({ name, kind }) => (item) => {
    const { [formerName(name)]: former, ...rest } = item;
    return { ...rest, [name]: kind === 'renamed' ? former : item[name]?.inside };
  });

/** An upgrade refreshes what is derived, and is refused if its item is unsound. So only a sound item can be its result. */
function isSound(model, item) {
  if (breaksAnyRule(model, { M: item })) return false;
  return outcomesOf((trial) => derive(model, item, () => true, trial)).items.every((each) => same(each, item));
}

/** The item as it is to be stored. `choice` is any whole number, and 0 keeps it current. */
export function asItOnceWas(model, item, choice) {
  if (['another entity', 'newer'].includes(standingOf(model, item))) return item;
  const steps = stepsOf(model);
  const undone = steps.length && isSound(model, item) ? choice % (steps.length + 1) : 0;
  let old = item;
  for (const { name, kind } of steps.slice(steps.length - undone).reverse()) {
    const { [name]: raw, ...rest } = old;
    if (raw)
      old = { ...rest, ...(kind === 'renamed' ? { [formerName(name)]: raw } : { [name]: { M: { inside: raw } } }) };
  }
  const count = steps.length - undone;
  const spellings = [item[model.entityAttribute], ...(model.aliases ?? []).map((S) => (S ? { S } : undefined))];
  const entity = model.aliases && { [model.entityAttribute]: spellings[(choice >> 1) % spellings.length] };
  return defined({ ...old, ...entity, _schema: count ? { N: String(count) } : undefined });
}

const countOf = (row) => Number(row._schema?.N ?? 0);

export function asItIsNow(model, row) {
  if (countOf(row) > stepsOf(model).length) return row;
  const { _schema, ...item } = row;
  const entity = item[model.entityAttribute]?.S ?? null;
  if (model.aliases?.includes(entity)) item[model.entityAttribute] = { S: 'Ours' };
  if (standingOf(model, item) === 'another entity') return row;
  for (const { name, kind } of stepsOf(model).slice(countOf(row))) {
    item[name] = kind === 'renamed' ? item[formerName(name)] : item[name]?.M?.inside;
    item[formerName(name)] = undefined;
  }
  return defined(item);
}

export const asANewerReleaseLeavesIt = (model, item) => ({
  ...item,
  _schema: { N: String(stepsOf(model).length + 1) },
});

export const isOutdated = (model, row) => countOf(row) < stepsOf(model).length;

/** What a call writes is current, and after a backfill everything is. */
export function judgeHistory(model, { way }, { after, sealedBefore, sealed, error }) {
  for (const [sk, row] of entriesOf(sealed)) {
    if (!['visible', 'deleted'].includes(standingOf(model, after[sk]))) continue;
    const isSwept = way === 'backfill' && !error;
    const expected = stepsOf(model).length;
    const mustBeCurrent = isSwept || !same(row, sealedBefore[sk]);
    if (countOf(row) > expected || (mustBeCurrent && countOf(row) < expected) || (!expected && row._schema))
      return { law: 9, problem: 'a wrong count of upgrades', sk, path: ['_schema'], expected, actual: row._schema };
    const entity = row[model.entityAttribute];
    if (isSwept && model.aliases && entity?.S !== 'Ours')
      return {
        law: 9,
        problem: 'a former entity',
        sk,
        path: [model.entityAttribute],
        expected: 'Ours',
        actual: entity,
      };
  }
  return undefined;
}
