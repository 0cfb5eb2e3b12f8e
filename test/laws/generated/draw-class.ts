import {
  entriesOf,
  isAccessor,
  isContainer,
  isFreeForm,
  isLoadedByHook,
  isOpaque,
  isSavedByHook,
  isVerbatim,
  namesWhere,
  nodesOf,
  uniqueInputs,
} from './description';
import { FORMER_ENTITY } from './oracle-history';

const LEAVES = { String: 9, Number: 6, BigInt: 1, Decimal: 1, Boolean: 1, Binary: 1, Date: 4, Set: 3, Untyped: 2 };
const UNUSUAL = { Csv: 1, Box: 1, Vector: 2, Any: 1, Hash: 2, Collection: 1, Tuple: 2, Opaque: 3 };
const CONTAINERS = { List: 5, Record: 2, Map: 1, Document: 6, Union: 2 };
const SCALARS = ['String', 'Number', 'Date'];
const FORMATS = [undefined, 'seconds', 'millis', 'iso'];
const NAMINGS = {
  snake_case: (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`),
  PascalCase: (name) => name[0].toUpperCase() + name.slice(1),
};

/** Describes a class: see description.ts. */
export function drawClass(random) {
  const naming = random.pick([undefined, undefined, 'snake_case', 'PascalCase']);
  // A beforeSave hook, an accessor or a class's schema makes a write rest on the whole item, which hides finer guards.
  const context = { random, naming, count: 0, hasCode: random.chance(0.45) };
  const model = { ...drawShape(context, 0), naming };
  addTwins(context, model);
  addKeys(context, model);
  addManaged(context, model);
  addDerived(context, model);
  addChecks(context, model);
  addIndexes(context, model);
  addProtection(context, model);
  addHistory(context, model);
  markCutDates(model);
  markSecrets(model);
  return model;
}

function addField({ random, naming }, shape, name, node) {
  if (!node.attributeName && random.chance(0.2)) node.attributeName = `${name}-attr`;
  node.stored = node.attributeName ?? NAMINGS[naming]?.(name) ?? name;
  shape.fields[name] = node;
}

function drawShape(context, depth) {
  const { random } = context;
  const shape = { type: 'Document', fields: {} };
  for (let left = depth ? 1 + random.below(3) : 3 + random.below(3); left > 0; left--) {
    const node = drawNode(context, depth);
    drawPropertyOptions(context, node, depth);
    const prefix = (context.count++).toString(26).replace(/./g, (digit) => (parseInt(digit, 26) + 10).toString(36));
    addField(context, shape, prefix + node.type, node);
  }
  addHooks(context, shape);
  if (depth && random.chance(0.2)) addField(context, shape, 'pin', { type: 'String', hidden: true });
  if (depth && random.chance(0.1))
    addField(context, shape, 'created', { type: 'Date', role: 'created', format: 'iso' });
  return shape;
}

function drawNode(context, depth) {
  const { random } = context;
  const type = random.weighted({ ...LEAVES, ...UNUSUAL, ...(depth < 2 && CONTAINERS) });
  if (type === 'Document') return drawDocument(context, depth + 1);
  if (type === 'Union') return drawUnion(context);
  if (type === 'Tuple') return { type, positions: random.some(SCALARS, 2).map((each) => drawLeaf(random, each)) };
  if (type === 'Opaque') {
    const transform = random.pick(['hashEach', 'hashEach', 'maskEach', 'wrapEach']);
    return { type: random.pick(['List', 'Record']), member: { type: 'String' }, transform };
  }
  if (!(type in CONTAINERS)) return drawLeaf(random, type);
  const member = random.chance(0.4) ? drawDocument(context, depth + 1) : drawLeaf(random, random.pick(SCALARS));
  return { type, member, maxSize: random.chance(0.25) ? 2 : undefined };
}

function drawDocument(context, depth) {
  const shape = drawShape(context, depth);
  const [counter] = namesWhere(shape, (field) => field.type === 'Number' && isVerbatim(field) && !field.initial);
  if (!counter || context.random.chance(0.5)) return shape;
  return { ...shape, neverFive: counter, checkedBy: context.random.pick(['validate', 'schema']) };
}

/** Both members have an `at`, and store it differently. */
function drawUnion(context) {
  const [card, bank] = context.random.some(FORMATS, 2).map((format) => {
    const shape = drawShape(context, 2);
    addField(context, shape, 'at', { type: 'Date', format });
    return shape;
  });
  return { type: 'Union', members: { card, bank } };
}

function drawLeaf({ chance, pick }, type) {
  const node = Object.assign(Object.create(null), { type });
  if (type === 'Date') node.format = pick(FORMATS);
  if (type === 'Set') node.of = pick(['String', 'String', 'Number', 'BigInt', 'Binary']);
  if (type === 'Set' && chance(0.25)) node.maxSize = 2;
  if (type === 'String') {
    if (chance(0.25)) node.trim = true;
    if (chance(0.25)) node.casing = pick(['lowercase', 'uppercase']);
    if (chance(0.25)) node.transform = pick(['hash', 'salted', 'mask']);
    if (chance(0.25)) node.rule = pick(['match', 'validate', 'maxLength', 'schema']);
  }
  if (['Number', 'Untyped'].includes(type) && chance(0.3)) node.transform = 'cents';
  if (['Number', 'Untyped', 'BigInt', 'Decimal', 'Date'].includes(type) && chance(0.3)) node.rule = 'bounds';
  if (['String', 'Number'].includes(type) && isVerbatim(node) && chance(0.1)) node.rule = 'enum';
  return node;
}

function drawPropertyOptions({ random: { chance, pick }, hasCode }, node, depth) {
  if (chance(0.06)) node.required = true;
  else if (['String', 'Number', 'Record'].includes(node.type) && chance(0.07)) node.readOnly = true;
  else if (!isFreeForm(node) && chance(0.12)) node.nullable = true;

  if (hasCode && node.type === 'String' && chance(0.05)) node.accessor = 'hashing';
  else if (hasCode && node.type === 'List' && !node.transform && chance(0.2)) node.accessor = 'copying';
  else if (hasCode && chance(0.1)) node.accessor = 'private';
  else if (['String', 'Number'].includes(node.type) && chance(depth ? 0.3 : 0.12)) node.hidden = true;
  else if (chance(0.35) && !(node.member && node.transform)) {
    // afterLoad also runs on an object that only the constructor supplies, which the oracle does not follow.
    node[nodesOf(node).some(isLoadedByHook) ? 'default' : pick(['initial', 'default'])] = startingValue(node);
  }
}

/** No call gives these values, so that an item shows where each came from. */
function startingValue(node) {
  if (node.type === 'List') return node.member.type === 'Document' ? [] : [startingValue(node.member)];
  if (node.type === 'Set') return node.of === 'String' ? ['start'] : undefined;
  return { String: 'start', Number: 7, Date: Date.UTC(2010, 0, 1), Document: {}, Record: {}, Map: {} }[node.type];
}

function addHooks(context, shape) {
  const { chance, pick } = context.random;
  const isFree = (field) => !field.accessor && !field.initial && !field.hidden;
  const fieldOf = (test) => shape.fields[pick(namesWhere(shape, (field) => isFree(field) && test(field)))];

  const text = fieldOf(({ type }) => type === 'String');
  if (context.hasCode && text && !text.transform && chance(0.3)) text.wrapped = true;
  else if (text && chance(0.2)) text.filled = 'filled';

  const container = fieldOf((field) => isContainer(field) && !nodesOf(field).some(isSavedByHook));
  if (container?.type === 'List' && chance(0.4)) container.rearranged = pick(['reversed', 'cut']);
  else if (container && !nodesOf(container).some(isLoadedByHook) && chance(0.15))
    container.filled = startingValue(container);

  if (context.hasCode && chance(0.15)) {
    shape.fields.password = { type: 'String', role: 'unmapped' };
    addField(context, shape, 'digest', { type: 'String', role: 'digest' });
  }
}

/** Two places for the objects of one class, so that they can be moved. */
function addTwins(context, model) {
  if (!context.random.chance(0.3)) return;
  const shape = drawDocument(context, 1);
  const type = context.random.pick(['Document', 'Document', 'List', 'Record']);
  addField(context, model, 'home', { ...shape });
  addField(context, model, 'away', type === 'Document' ? { ...shape } : { type, member: shape });
}

function addKeys(context, model) {
  const { chance, pick } = context.random;
  model.templated = chance(0.5);
  const type = pick(model.templated ? ['String', 'String', 'Number', 'Date', 'Date'] : ['String', 'Date']);
  const rules = type === 'String' && { trim: chance(0.4), rule: chance(0.4) ? 'match' : undefined };
  const formats = model.templated ? [undefined, undefined, 'seconds', 'iso'] : ['iso'];
  const format = type === 'Date' ? pick(formats) : undefined;
  if (format === 'seconds' && chance(0.7)) model.dateFormat = 'YYYY-MM-DDTHH:mm:ss';
  const [hashName, rangeName] = model.templated ? [] : ['pk', 'sk'];
  addField(context, model, 'group', { type: 'String', role: 'key', attributeName: hashName });
  addField(context, model, 'part', { type, role: 'key', attributeName: rangeName, format, ...rules });
  // Classes share a table, and only a `sibling` is to have the same templates.
  if (model.templated) model.prefix = `Item${context.random.below(2 ** 32)}`;
  if (model.templated) model.keyCasing = pick([undefined, undefined, 'lower', 'upper']);
  if (chance(0.5)) model.entityAttribute = pick(['_entity', '_entity', 'is', ...(model.templated ? [false] : [])]);
  if (model.templated && model.entityAttribute && chance(0.5)) model.sibling = true;
}

function addManaged(context, model) {
  const { chance, pick } = context.random;
  const add = (name, node) => addField(context, model, name, { role: name, ...node });
  if (chance(0.35)) add('version', { type: 'Number' });
  if (chance(0.25)) add('created', { type: 'Date', format: pick(FORMATS) });
  if (chance(0.25)) add('updated', { type: 'Date', format: pick(FORMATS) });
  if (chance(0.15)) add('generated', { type: 'String' });
  if (chance(0.65)) return;
  const form = pick([{ type: 'Date' }, { type: 'Date', format: 'seconds' }, { type: 'Number' }]);
  add('ttl', { ...form, lifetime: chance(0.6), hideExpired: pick([undefined, undefined, true, false]) });
}

function inputsOf(model, types, test = (_) => true) {
  const usable = (field) =>
    types.includes(field.type) && field.transform !== 'salted' && !isOpaque(field) && test(field);
  return namesWhere(model, (field) => [undefined, 'getter', 'computed'].includes(field.role) && usable(field));
}

function addDerived(context, model) {
  const { chance, some } = context.random;
  const add = (role, from) => from.length && addField(context, model, role, { type: 'String', role, from });
  // An upsert may show a hook these values before or after they have been stored once, so they are no inputs.
  const steady = (field) => !(field.role || field.initial || field.wrapped || field.filled || field.readOnly);
  const shown = inputsOf(
    model,
    ['String', 'Number'],
    (field) => steady(field) && (!field.default || isVerbatim(field)),
  );
  const withoutDefault = shown.filter((name) => !model.fields[name].default);
  const stored = inputsOf(model, ['String', 'Number', 'Boolean', 'Date', 'List', 'Set'], (field) => !field.nullable);
  if (context.hasCode && chance(0.35)) add('getter', some(shown, 2));
  if (context.hasCode && chance(0.3)) add('echo', some(withoutDefault, 1));
  if (chance(0.4)) add('computed', some(stored, 2));
}

/** A schema of the class, and a beforeDelete hook. Each looks at one property. */
function addChecks({ random: { chance, pick }, hasCode }, model) {
  const isPlain = (field) => !field.role && isVerbatim(field) && !field.initial;
  const inputOf = (types) => pick(inputsOf(model, types, isPlain));
  if (hasCode && chance(0.4)) model.neverFive = inputOf(['Number']);
  if (model.neverFive) model.checkedBy = 'schema';
  if (chance(0.3)) model.vetoedBy = inputOf(['String', 'Number', 'Boolean']);
}

function addIndexes({ random: { chance, pick, some } }, model) {
  const parts = some(inputsOf(model, ['String', 'Number', 'Date', 'Boolean']), 2);
  if (parts.length && chance(0.5)) {
    const when = chance(0.5) ? pick(inputsOf(model, ['String', 'Number', 'Boolean'])) : undefined;
    model.index = { parts, when, namesInputs: chance(0.6), casing: pick([undefined, undefined, 'lower']) };
    for (const name of parts) model.fields[name].indexed = true;
  }
  const plain = pick(inputsOf(model, ['String'], (field) => !field.nullable));
  if (plain && chance(0.4)) {
    model.plainIndex = plain;
    Object.assign(model.fields[plain], { indexed: true, attributeName: 'gsi2pk', stored: 'gsi2pk' });
  }
}

function addProtection({ random: { chance, pick, some } }, model) {
  const scalars = ['String', 'Number', 'BigInt', 'Decimal', 'Boolean', 'Binary', 'Date'];
  const claimable = namesWhere(model, (field) => !field.role && scalars.includes(field.type));
  const mayBeCut = (name) => model.fields[name].type === 'Date' && !model.fields[name].format;
  if (claimable.length && chance(0.2)) model.unique = some(claimable, pick([1, 1, 1, 2]));
  else if (claimable.some(mayBeCut) && chance(0.25)) model.unique = [claimable.find(mayBeCut)];
  else if (model.fields.computed?.from.some(mayBeCut) && chance(0.7)) model.unique = ['computed'];
  if (!chance(0.25)) return;
  const roles = [undefined, 'generated', 'computed', 'getter', 'echo', 'digest'];
  const names = namesWhere(model, (field) => roles.includes(field.role) && !field.indexed);
  for (const name of some(names, 1 + pick([0, 1, 2]))) model.fields[name].encrypted = name !== model.index?.when;

  const { computed, getter } = model.fields;
  const isEncrypted = (name) => model.fields[name].encrypted;
  if (getter && names.some(isEncrypted)) getter.encrypted ??= false;
  if (computed?.from.some(isEncrypted)) computed.encrypted ??= false;
}

function markCutDates(model) {
  for (const field of ['part', ...uniqueInputs(model)].map((name) => model.fields[name]))
    if (field.type === 'Date' && !field.format) field.isCut = true;
}

/** A value that the class itself copies to another place gets no mark. */
function markSecrets(model) {
  const inputs = nodesOf(model).flatMap(({ from = [] }) => from);
  const isText = ({ type, role, rule }) => type === 'String' && !role && rule !== 'enum';
  let count = 0;
  for (const [name, field] of entriesOf(model.fields).filter(([each]) => !inputs.includes(each))) {
    const isEncrypted = field.encrypted && !['home', 'away'].includes(name);
    for (const node of nodesOf(field).filter((each) => isText(each) && (each.hidden || isEncrypted)))
      node.mark ??= `qz${count++}q`;
  }
}

function addHistory({ random: { chance, pick, some } }, model) {
  const movable = namesWhere(model, (field) => !field.role && field.stored !== 'gsi2pk');
  const moved = some(
    movable.filter((name) => !uniqueInputs(model).includes(name)),
    pick([1, 2, 3]),
  );
  if (moved.length && chance(0.3))
    model.history = moved.map((name) => ({ name, kind: pick(['renamed', 'unwrapped']) }));
  if (model.entityAttribute && chance(0.4)) model.aliases = pick([[FORMER_ENTITY], [null], [FORMER_ENTITY, null]]);
  for (const shape of nodesOf(model).filter(({ fields }) => fields)) {
    const holdsData = !namesWhere(shape, (field) => isAccessor(field) || field.initial).length;
    if (holdsData && chance(0.3)) shape.constructed = true;
  }
}
