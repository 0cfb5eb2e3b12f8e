// The changes of a patch.

import { isArray, isFreeForm, isOpaque, isVerbatim, namesWhere, TAG } from './description';
import { drawPlace, drawSecretHolder, isMapped } from './draw-place';
import { drawMembers, drawValue, RECORD_KEYS } from './draw-value';
import { hasValue } from './oracle-attributes';

const AMOUNTS = { Number: [1, -1, 0.2, 4990], BigInt: [1n, -1n], Decimal: ['0.2', '-1'] };

export function drawChanges(random, model, row) {
  const holder = random.chance(0.3) && drawSecretHolder(random, model, row);
  if (holder) return [{ ...holder, raw: undefined, op: 'set', value: drawValue(random, holder.node) }];
  const stored = namesWhere(model, (field) => !field.role && isVerbatim(field) && hasValue(row?.[field.stored]));
  // Few classes have two properties of which one can be copied to the other.
  const isTarget = (field) =>
    stored.some((name) => model.fields[name] !== field && isCopyable(model.fields[name], field));
  const target = random.pick(namesWhere(model, isTarget));
  const names = target && random.chance(0.5) ? [target] : random.some(namesWhere(model, isMapped), 1 + random.below(2));
  const sources = stored.filter((name) => !names.includes(name));
  return names.map((name) => {
    const { raw, ...place } = drawPlace(random, model, name, row, isMapped);
    if (place.node.type === 'Union' && raw?.M && random.chance(0.5)) return drawUnionMisuse(random, place, raw);
    if ((isFreeForm(place.node) || isOpaque(place.node)) && raw?.M && random.chance(0.6))
      return { ...place, op: 'set', member: random.pick(RECORD_KEYS), value: 'Dee' };
    const source = sources.find((each) => isCopyable(model.fields[each], place.node));
    if (source && random.chance(0.8)) return { ...place, op: 'ref', value: source };
    return { ...place, ...drawOperator(random, place) };
  });
}

/** The changes of two patches of one item. The second starts at `splitAt`, and may repeat an operator of the first. */
export function drawPatches(random, model, row) {
  const first = drawChanges(random, model, row).filter(({ op }) => op !== 'ref');
  if (!first.length) return drawPatches(random, model, row);
  const isRepeatable = ({ op }) => ['increment', 'append', 'prepend'].includes(op);
  const isApart = ({ op, path }) => op !== 'ref' && first.every((change) => change.path[0] !== path[0]);
  const second = [...first.filter(isRepeatable), ...drawChanges(random, model, row).filter(isApart)];
  return second.length ? { changes: [...first, ...second], splitAt: first.length } : drawPatches(random, model, row);
}

const isCopyable = (from, to) =>
  from.type === to.type && ['Number', 'Date'].includes(to.type) && !to.role && !to.indexed && isVerbatim(to);

function drawUnionMisuse(random, { path, node }, raw) {
  const other = raw.M[TAG].S === 'card' ? 'bank' : 'card';
  if (random.chance(0.5)) return { path: [...path, TAG], node: { type: 'String' }, op: 'set', value: other };
  const [name, field] = Object.entries(node.members[other].fields)[0];
  return { path: [...path, name], node: field, op: 'set', value: drawValue(random, field) };
}

function drawOperator(random, { node, owner }) {
  const isCounter = node.type in AMOUNTS || (node.type === 'Untyped' && (node.rule || node.transform));
  const op = random.weighted({
    set: 4,
    remove: owner.type === 'Tuple' ? 0 : 1,
    ifNotExists: isArray(owner) ? 0 : 2,
    increment: isCounter ? 6 : 0,
    ...(node.type === 'List' && { append: 5, prepend: 4 }),
    ...(node.type === 'Set' && { addToSet: 5, removeFromSet: 5 }),
  });
  if (op === 'remove') return { op };
  if (op === 'increment') return { op, value: random.pick(node.indexed ? [1, 2] : (AMOUNTS[node.type] ?? [1, -1])) };
  if (op === 'append' || op === 'prepend') return { op, value: [drawValue(random, node.member)] };
  if (op === 'addToSet' || op === 'removeFromSet') return { op, value: drawMembers(random, node, 1 + random.below(2)) };
  return { op, value: drawValue(random, op === 'set' ? node : { ...node, nullable: false }) };
}

/** The changes that an `UpdateExpression` can say. */
export function drawExpression(random, model, row) {
  const isSayable = ({ op }) => ['set', 'remove', 'increment', 'addToSet', 'removeFromSet'].includes(op);
  let changes;
  do changes = drawChanges(random, model, row).filter(isSayable);
  while (!changes.length);
  const { version } = model.fields;
  return version && random.chance(0.2)
    ? [...changes, { path: ['version'], node: version, op: 'set', value: 40 }]
    : changes;
}
