// What a program does to an instance that it has read. An edit with a `source` takes its value from that path.

import { isArray, isFreeForm, isObject, isOpaque, isSettable, namesWhere } from './description';
import { drawPlace, drawSecretHolder, drawStep, isMapped, placeOf } from './draw-place';
import { drawMembers, drawScalar, drawValue, RECORD_KEYS } from './draw-value';
import { hasValue } from './oracle-attributes';
import { storedParts } from './oracle-rules';

const assignment = ({ raw: _, ...place }, value) => ({ ...place, op: 'assign', value });

export const drawAssignment = (random, place) => assignment(place, drawValue(random, place.node));

export function drawEdits(random, model, row) {
  if (model.fields.home && row && random.chance(0.4)) return drawMove(random, model, row);
  const holder = random.chance(0.8) && drawSecretHolder(random, model, row);
  if (holder) return [drawReplacement(random, holder)];
  const edits = drawEditsOf(random, model, row, namesWhere(model, isSettable));
  const managed = random.pick(['created', 'updated', 'computed'].filter((name) => model.fields[name]));
  return managed && random.chance(0.1) ? [...edits, drawAssignment(random, placeOf(model, managed, row))] : edits;
}

/** A spread of an object that has a hidden value, or else a new value for all of its holder. */
function drawReplacement(random, holder) {
  const place = holder.node.member ? drawStep(random, holder, isMapped) : holder;
  const hasSecret = storedParts(place.node, place.raw).some(({ node, raw }) => node.hidden && hasValue(raw));
  if (!hasSecret || random.chance(0.2)) return drawAssignment(random, holder);
  return { ...assignment(place, undefined), op: random.pick(['spread', 'spread', 'spread', 'rebuild']) };
}

function drawEditsOf(random, model, row, names) {
  return random.some(names, random.pick([0, 1, 1, 1, 1, 2, 2])).flatMap((name) => {
    const { raw, ...place } = drawPlace(random, model, name, row, isSettable);
    if (!isObject(place.node) || !raw?.M || random.chance(0.6)) return [{ ...place, ...drawEdit(random, place, raw) }];
    // A new object with the values that the old one shows, hidden ones too, and with one change.
    return [{ ...place, op: 'rebuild' }, drawEditIn(random, { ...place, raw })];
  });
}

export const keyEdit = (model, part) => assignment(placeOf(model, 'part', undefined), part);

/** Edits for a mutate. Some read one attribute and write another, so that a guard on what is written is not enough. */
export function drawMutation(random, model, row) {
  const [from, name] = ['Number', 'String'].map((type) => {
    return random.pick(namesWhere(model, (field) => field.type === type && !field.role));
  });
  if (!from || !name || random.chance(0.7)) return drawEdits(random, model, row);
  return [{ path: [name], node: model.fields[name], owner: model, op: 'echo', from }];
}

function drawEdit(random, { node, owner }, raw) {
  const isWhole = isFreeForm(node) || isOpaque(node);
  const op = random.weighted({
    assign: 4,
    unset: !node.role && !isArray(owner) ? 1 : 0,
    'add one': node.type === 'Number' ? 6 : 0,
    'add member': node.type === 'Set' ? 4 : 0,
    'alter in place': ['Date', 'Box'].includes(node.type) ? 4 : 0,
    'set member': isWhole && raw?.M ? 10 : 0,
    extend: isWhole && raw?.L ? 4 : 0,
    ...(node.type === 'List' && { push: 5, shift: isWhole ? 0 : 3, reverse: isWhole ? 0 : 2 }),
  });
  switch (op) {
    case 'unset':
      return { op: 'assign', value: undefined };
    case 'assign':
      return { op, value: drawValue(random, node) };
    case 'push':
      return { op, value: drawValue(random, node.member) };
    case 'add member':
      return { op, value: drawMembers(random, node, 1)[0] };
    case 'alter in place':
      return { op, value: drawScalar(random, node) };
    case 'set member':
      return { op, member: random.pick(RECORD_KEYS), value: 'Dee' };
    default:
      return op === 'extend' ? { op, value: 'Dee' } : { op };
  }
}

/** The two places of a class with twins, in either order. The second is `undefined` in an empty list. */
function drawTwins(random, model, row) {
  const [home, away] = ['home', 'away'].map((name) => placeOf(model, name, row));
  const other = isObject(away.node) ? away : drawStep(random, away, isMapped);
  return other?.raw && random.chance(0.5) ? [other, home] : [home, other];
}

const drawEditIn = (random, place) => drawAssignment(random, drawStep(random, place, isMapped));

/** Puts an object in another place, perhaps after an edit, and perhaps takes it out of the first. */
function drawMove(random, model, row) {
  const [source, target] = drawTwins(random, model, row);
  const move = assignment(target ?? placeOf(model, 'away', row), undefined);
  return [
    ...(random.chance(0.4) ? [drawEditIn(random, source)] : []),
    { ...move, op: target ? 'assign' : 'push', source: source.path },
    ...(!isArray(source.owner) && random.chance(0.5) ? [assignment(source, undefined)] : []),
  ];
}

/** An object of a read instance, perhaps edited, as the value of a patch. It is `undefined` if the row has none. */
export function drawHandover(random, model, row) {
  const isStored = (field) => field.type === 'Document' && row[field.stored]?.M;
  const name = random.pick(namesWhere(model, isStored));
  if (!name) return undefined;
  const own = placeOf(model, name, row);
  const handover = (source, { raw: _, ...target }, edits) => ({
    edits,
    changes: [{ ...target, op: 'set', source: source.path }],
  });

  const member = drawStep(random, own, isMapped);
  if (hasValue(member.raw) && random.chance(0.3))
    return { ...handover(own, own, [drawAssignment(random, member)]), projection: [...alwaysRead(model), member.path] };
  const [source, target] = model.fields.home ? drawTwins(random, model, row) : [];
  const [from, to] = source?.raw?.M && target ? [source, target] : [own, own];
  return handover(from, to, random.chance(0.6) ? [drawEditIn(random, from)] : []);
}

const alwaysRead = ({ fields }) => [['group'], ['part'], ...(fields.version ? [['version']] : [])];

/** The properties that a partial instance may be given. A getter would be computed from half of its inputs. */
const editableNames = (model) =>
  namesWhere(model, isMapped).filter((name) => !model.fields.getter?.from.includes(name));

/** Gives a value to a property that was not read. */
export function drawBlindEdits(random, model, row, read) {
  const name = random.pick(editableNames(model).filter((each) => !read.includes(each)));
  if (!name) return [];
  const place = placeOf(model, name, row);
  return [assignment(place, drawValue(random, { ...place.node, nullable: false }))];
}

/** A projection, as a list of paths, and edits in it and beside it. */
export function drawProjection(random, model, row) {
  const names = random.some(editableNames(model), 2);
  const parent = names.length ? placeOf(model, names[0], row) : undefined;
  const member = parent?.node.type === 'Document' && drawStep(random, parent, isMapped);
  if (hasValue(member?.raw)) {
    const edit = random.chance(0.8) ? drawAssignment(random, member) : assignment(parent, undefined);
    return { projection: [...alwaysRead(model), member.path], edits: [edit] };
  }
  const edits = random.chance(0.5) ? drawEditsOf(random, model, row, names) : drawBlindEdits(random, model, row, names);
  return { projection: [...alwaysRead(model), ...names.map((name) => [name])], edits };
}
