// A call is a `way` to send some `actions`, each on the row with its `sk`. An action with an `origin` first reads an
// instance of that row, from its `source`. The others build an instance from their `values`, or give a key.

import { defined, isVerbatim, namesWhere } from './description';
import { drawBareParts } from './bare-rows';
import { drawBuilt, drawLine } from './draw-built';
import { drawChanges, drawExpression, drawPatches } from './draw-changes';
import { drawCondition, suppliedPlaces } from './draw-condition';
import { drawBlindEdits, drawEdits, drawHandover, drawMutation, drawProjection, keyEdit } from './draw-edits';
import { drawRival } from './draw-rival';
import { drawSearch } from './draw-search';
import { drawScalar, partsOf } from './draw-value';
import { decode } from './oracle-attributes';
import { keyOf, standingOf } from './oracle-keys';

const WAYS = {
  alone: 26,
  exactlyOnce: 9,
  transaction: 9,
  batch: 5,
  query: 2,
  count: 2,
  page: 3,
  index: 2,
  patchAll: 2,
  deleteAll: 2,
  import: 1,
  backfill: 1,
};
const IN_BATCH = { put: 4, 'put read': 3, 'put copy': 4, delete: 1, 'delete read': 2 };
const WRITES = {
  ...IN_BATCH,
  create: 6,
  'create copy': 2,
  update: 6,
  'update read': 12,
  'update partial': 3,
  patch: 7,
  'patch handed': 3,
  upsert: 3,
};
const SINGLE = { ...WRITES, mutate: 6, expression: 3, restore: 8 };
export const KINDS = {
  alone: SINGLE,
  exactlyOnce: SINGLE,
  transaction: { ...WRITES, check: 2, 'check read': 3, unit: 12, patches: 8 },
  batch: IN_BATCH,
};

const MISSPELLINGS = { abortSignl: 'abortSignal', conditon: 'condition', filtre: 'filter' };

/** Some calls are spoilt, by a misspelt option or by a signal that is aborted already. */
export function drawCall(random, model, rows) {
  const call = drawSoundCall(random, model, rows);
  if (random.chance(0.94)) return { ...call, bare: drawBareParts(random, model, call) };
  const spoilt = { ...call, rival: undefined, savesAgain: false };
  if (random.chance(0.5)) return { ...spoilt, isAborted: true };
  const takesCondition =
    call.way in KINDS && call.way !== 'batch' && call.actions[0].verb !== 'check' && call.actions[0].kind !== 'unit';
  const given = random.pick(['abortSignl', ...(takesCondition ? ['conditon'] : []), ...(call.over ? ['filtre'] : [])]);
  return { ...spoilt, misspelt: { given, meant: MISSPELLINGS[given] } };
}

function drawSoundCall(random, model, rows) {
  const way = random.weighted({ ...WAYS, ...(!model.index && !model.plainIndex && { index: 0 }) });
  if (way === 'import') return { way, actions: [drawImport(random, model)] };
  if (way === 'backfill') return { way, actions: [] };
  if (way === 'index') return { way, actions: [], ...drawIndexRead(random, model) };
  if (!(way in KINDS)) return { way, actions: [], ...drawSearch(random, model, rows, way) };

  const count = way === 'transaction' || way === 'batch' ? 1 + random.below(2) : 1;
  const drawn = random.some(partsOf(model), count).map((part) => drawAction(random, model, rows, { way, part, count }));
  const shared = way === 'batch' && drawBatchOptions(random, model, drawn);
  const actions = drawn.map((action) => ({ ...action, options: shared || drawOptions(random, model, way, action) }));
  const [first] = actions;
  const rival = drawRival(random, model, way, first, rows[first.sk]);
  // An object that is in two places has no one snapshot to advance.
  const maySaveAgain = /(update|put) read/.test(first.kind) && !first.edits.some(({ source }) => source);
  return {
    way,
    actions,
    rival,
    savesAgain: maySaveAgain && count === 1 && !rival && !first.options.overwrite && first.source !== 'item',
  };
}

/** A second save, of the argument of a call that left these rows, or of its result. */
export function drawSecondSave(random, model, rows, { way, actions: [first] }) {
  const row = rows[first.sk];
  const verb = random.pick(['update', 'update', 'put']);
  const common = {
    kind: `${verb} read`,
    verb,
    part: first.part,
    sk: first.sk,
    edits: drawEdits(random, model, row),
    options: {},
  };
  const hasResult = ['alone', 'exactlyOnce'].includes(way) && !first.options.returnValues;
  const action =
    hasResult && random.chance(0.25)
      ? { ...common, source: 'result', origin: row }
      : {
          ...common,
          source: 'argument',
          origin: first.origin,
          saved: { edits: first.edits, options: first.options, row },
        };
  return { way: 'alone', actions: [action], rival: drawRival(random, model, 'alone', action, row) };
}

function weightsOf(model, way) {
  const { restore: _, ...usual } = KINDS[way];
  return model.fields.deleted ? { ...KINDS[way], delete: 7, 'delete read': 4 } : usual;
}

function drawAction(random, model, rows, { way, part, count }) {
  const key = keyOf(model, part);
  const origin = Object.values(rows).find((row) => isRowOf(model, row, key));
  const found = origin ? [origin] : [];
  const conditionShare = suppliedPlaces(model, found).length ? 0.5 : 0.15;
  for (;;) {
    const kind = random.weighted(weightsOf(model, way));
    const [verb, form] = kind.split(' ');
    const rest = form
      ? origin && drawOnInstance(random, model, { kind, origin, part, isAlone: count === 1 })
      : drawArguments(random, model, kind, part, rows[key.sk.S]);
    if (!rest) continue;
    const hasCondition =
      way !== 'batch' && !['unit', 'patches'].includes(kind) && random.chance(kind === 'check' ? 1 : conditionShare);
    const condition = hasCondition ? drawCondition(random, model, found) : undefined;
    if (kind !== 'check' || condition) return { kind, verb, part, condition, sk: key.sk.S, ...rest };
  }
}

/** Whether a row is visible and has this key, in any spelling. */
function isRowOf(model, row, key) {
  if (standingOf(model, row) !== 'visible') return false;
  const valueOf = ({ sk }) => (model.templated ? sk.S : String(decode(model.fields.part, sk)).trim());
  return valueOf(row) === valueOf(key);
}

const otherPart = (model, part) => partsOf(model).find((each) => each !== part);

/** Gives `undefined` if the class or the row does not allow this kind. */
function drawOnInstance(random, model, { kind, origin, part, isAlone }) {
  const isFoundByKey = origin.sk.S === keyOf(model, part).sk.S;
  const source = random.weighted({ get: isFoundByKey ? 6 : 0, query: 1, index: origin.gsi1pk ? 3 : 0 });
  const read = { origin, source, sk: origin.sk.S, edits: [] };
  const edited = () => ({ ...read, edits: drawEdits(random, model, origin) });
  const rekeyed = () => {
    const other = otherPart(model, part);
    return { ...read, part: other, sk: keyOf(model, other).sk.S, edits: [...edited().edits, keyEdit(model, other)] };
  };
  switch (kind) {
    case 'update read':
      if (random.chance(0.03)) return { ...read, edits: rekeyed().edits };
      return random.chance(0.1) ? { ...edited(), source: 'item' } : edited();
    case 'put read':
      return random.chance(0.05) ? { ...read, ...drawProjection(random, model, origin) } : edited();
    case 'put copy':
      return isAlone && random.chance(0.7) ? rekeyed() : { ...edited(), source: 'item' };
    case 'create copy':
      return isAlone && random.chance(0.4) ? rekeyed() : edited();
    case 'update partial':
      if (!origin.gsi2pk || model.fields.version || model.keyCasing)
        return { ...read, ...drawProjection(random, model, origin) };
      return { ...read, source: 'narrow index', edits: drawBlindEdits(random, model, origin, [model.plainIndex]) };
    case 'patch handed': {
      const handover = isFoundByKey && drawHandover(random, model, origin);
      return handover ? { ...read, ...handover } : undefined;
    }
    default:
      return read;
  }
}

function drawArguments(random, model, kind, part, row) {
  const stored = standingOf(model, row) === 'visible' ? row : undefined;
  const field = model.fields.version;
  const current = field && decode(field, stored?.[field.stored]);
  const version = field && random.chance(0.15) ? random.pick([undefined, 9]) : current;
  // A version is expected by an option, by a key that carries it, or by a read instance that serves as the key.
  const expectation = () => {
    if (stored && random.chance(0.1)) return { origin: stored, source: 'get' };
    return random.chance(0.25) ? { version, inKey: random.chance(0.5) } : {};
  };
  switch (kind) {
    case 'mutate': {
      const edits = random.chance(0.03)
        ? [keyEdit(model, otherPart(model, part))]
        : drawMutation(random, model, stored);
      const text = random.pick(namesWhere(model, ({ type, role }) => type === 'String' && !role));
      const returns = random.weighted({ nothing: 16, instance: 3, spread: 1, 'edited spread': text ? 2 : 0 });
      return { edits, returns, text, ...expectation() };
    }
    case 'patch':
      if (random.chance(0.02)) return { changes: [], values: drawBuilt(random, model, stored) };
      return { changes: drawChanges(random, model, stored), ...expectation() };
    case 'unit':
      return { verb: 'mutate', edits: drawMutation(random, model, stored), returns: 'nothing' };
    case 'patches':
      return { verb: 'patch', ...drawPatches(random, model, stored) };
    case 'upsert':
      return { verb: 'patch', upsert: true, changes: drawChanges(random, model, stored) };
    case 'expression':
      return { changes: drawExpression(random, model, stored) };
    case 'delete':
      return { version: random.chance(0.5) ? version : undefined, values: random.chance(0.4) ? {} : undefined };
    case 'restore':
      return {
        version: field && random.chance(0.3) ? random.pick([decode(field, row?.[field.stored]), 9]) : undefined,
      };
    case 'check':
      return { version: random.chance(0.3) ? version : undefined, inKey: true };
    case 'create':
      return { values: drawBuilt(random, model, undefined), byValues: random.chance(0.5) };
    default:
      return { values: drawBuilt(random, model, stored, random.pick([0.4, 0.7, 0.95])), version };
  }
}

function drawOptions({ chance, pick }, model, way, { kind, verb }) {
  const sometimes = (probability, value: unknown = true) => (chance(probability) ? value : undefined);
  const returns = way !== 'transaction' && !['create', 'expression', 'restore'].includes(verb);
  return defined({
    overwrite: verb === 'put' ? sometimes(0.2) : undefined,
    mustExist: verb === 'delete' ? sometimes(0.3) : undefined,
    hard: verb === 'delete' && model.fields.deleted ? sometimes(0.3) : undefined,
    keepTimestamps: ['put', 'create'].includes(verb) ? sometimes(0.25) : undefined,
    skipVersionCheck: /^(put|put read|update|update read|delete read)$/.test(kind) ? sometimes(0.1) : undefined,
    onMissing: verb === 'update' ? sometimes(kind === 'update' ? 0.65 : 0.15, pick(['skip', 'remove'])) : undefined,
    onMapper: verb === 'update' && way !== 'transaction' ? sometimes(0.25) : undefined,
    returnValues: returns ? sometimes(0.25, pick(['NONE', 'ALL_OLD'])) : undefined,
  });
}

function drawBatchOptions({ chance }, model, actions) {
  const mayBeHard = model.fields.deleted && actions.some(({ verb }) => verb === 'delete');
  const puts = actions.some(({ verb }) => verb === 'put');
  return defined({
    hard: (mayBeHard && chance(0.3)) || undefined,
    overwrite: chance(0.25) || undefined,
    keepTimestamps: (puts && chance(0.25)) || undefined,
  });
}

function drawImport(random, model) {
  const part = random.pick(partsOf(model));
  const sk = keyOf(model, part).sk.S;
  return {
    kind: 'put',
    verb: 'put',
    part,
    sk,
    values: drawLine(random, model),
    firstVersion: 0,
    options: { overwrite: true },
  };
}

/** A query of an index for a `value`, or with none a scan of it. */
function drawIndexRead(random, model) {
  const index = random.pick([...(model.index ? ['templated'] : []), ...(model.plainIndex ? ['plain'] : [])]);
  const name = index === 'plain' ? model.plainIndex : model.index.parts[0];
  const field = model.fields[name];
  const isQueried = !field.role && isVerbatim(field) && field.type !== 'Date' && random.chance(0.5);
  return {
    index,
    name,
    value: isQueried ? drawScalar(random, { type: field.type, mark: field.mark }) : undefined,
    hydrate: index === 'plain',
  };
}
