// The values of an instance that a program builds.

import { defined, isFreeForm, isSettable, mapValues, namesWhere, nodesOf } from './description';
import { drawFields, drawValue } from './draw-value';
import { load, valueOf } from './oracle-instance';

const LONG_AGO = Date.UTC(2015, 2, 3);

export function drawBuilt(random, model, stored, share = 0.7) {
  const values = stored && random.chance(0.45) ? drawSpread(random, model, stored) : drawFields(random, model, share);
  const takesNull = (field) => !field.role && !field.default && !isFreeForm(field);
  const nulled = random.pick(namesWhere(model, takesNull));
  if (nulled && random.chance(0.2)) values[nulled] = null;
  for (const name of ['created', 'updated']) if (model.fields[name] && random.chance(0.3)) values[name] = LONG_AGO;
  return values;
}

/** What an instance of the row shows, as a trip through JSON keeps it, with a change or a loss. */
function drawSpread(random, model, stored) {
  const shown = valueOf(load(model, { M: stored }));
  const [changed, lost] = random.some(namesWhere(model, isSettable), random.pick([1, 1, 2]));
  return defined(
    mapValues(model.fields, (field, name) => {
      if (name === changed) return drawValue(random, field);
      return name === lost || ['key', 'version', 'getter', 'computed'].includes(field.role) ? undefined : shown[name];
    }),
  );
}

/** The values of a line in a file. */
export function drawLine(random, model) {
  const fitsJson = ({ type, role, hidden }) => !['Csv', 'Box'].includes(type) && role !== 'unmapped' && !hidden;
  const fits = (name) => nodesOf(model.fields[name]).every(fitsJson);
  return defined(mapValues(drawFields(random, model), (value, name) => (fits(name) ? value : undefined)));
}
