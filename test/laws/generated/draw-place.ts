// A place is a `path` of properties, with its `node`, the node of its `owner`, and the `raw` attribute that a row has
// there. It is drawn against a row, so that most paths lead somewhere.

import { isArray, isContainer, isObject, isSettable, memberOf, namesWhere, shapeOf, TAG } from './description';
import { RECORD_KEYS } from './draw-value';
import { hasValue } from './oracle-attributes';
import { holdsAny } from './oracle-rules';

export const isMapped = (field) => isSettable(field) && field.role !== 'unmapped';

export function placeOf(model, name, row) {
  const node = model.fields[name];
  return { path: [name], node, owner: model, raw: row?.[node.stored] };
}

/** An object, or a list or map of objects, in which the row has a hidden value. It is `undefined` if there is none. */
export function drawSecretHolder(random, model, row) {
  const isSecret = (node, raw) => node.hidden && hasValue(raw);
  const name = random.pick(
    namesWhere(model, (field) => isContainer(field) && holdsAny(field, row?.[field.stored], isSecret)),
  );
  return name && placeOf(model, name, row);
}

export function drawPlace(random, model, name, row, usable) {
  let place = placeOf(model, name, row);
  while (isContainer(place.node) && random.chance(0.65)) {
    const next = drawStep(random, place, usable);
    if (!next) break;
    place = next;
  }
  return place;
}

export function drawStep(random, { path, node, raw }, usable) {
  if (isObject(node)) {
    const owner = shapeOf(node, raw?.M?.[TAG]?.S);
    if (!owner) return undefined;
    const name = random.pick(namesWhere(owner, usable));
    return { path: [...path, name], node: owner.fields[name], owner, raw: raw?.M?.[owner.fields[name].stored] };
  }
  if (isArray(node) && !raw?.L?.length) return undefined;
  const step = isArray(node) ? random.below(raw.L.length) : random.pick(RECORD_KEYS);
  return { path: [...path, step], node: memberOf(node, step), owner: node, raw: (raw?.L ?? raw?.M)?.[step] };
}
