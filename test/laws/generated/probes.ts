// After its calls, each class meets one probe: a misuse that must be refused, or a read whose answer needs no oracle.
//
// A probe has its `law`, says whether it `fits` a class, and is `run` on a table that holds one row. It must fail with
// one of its `errors`, and write nothing. One with no `errors` must resolve to `true`.

import { defineModel, fromItem, fromPlain } from 'dynamapper';
import { buildClass } from './build-class';
import { namesWhere } from './description';
import { ownRow } from './draw-row';
import { partsOf } from './draw-value';
import { judgeLeaks } from './judge-leaks';
import { writesAmong } from './judge-spoilt';
import { decode } from './oracle-attributes';
import { GROUP, RIVAL } from './oracle-keys';
import { classOf, toUserFields } from './user-values';

const [VALUE, SCHEMA, ITEM] = ['InvalidValueError', 'InvalidSchemaError', 'InvalidItemError'];

const first = (test) => (model) => namesWhere(model, test)[0];
const hiddenText = first((field) => field.hidden && field.type === 'String');
const embedded = first((field) => field.type === 'Document');
const untyped = first((field) => field.type === 'Untyped');

/** Another class, in a table that does not exist. */
const variantOf = (model, fields, options = {}) =>
  buildClass({ ...model, ...options, sibling: false, fields: { ...model.fields, ...fields } }, 'absent');

const declaring =
  (name, change) =>
  ({ mapper, model, key }) =>
    mapper.get(variantOf(model, { [name]: { ...model.fields[name], ...change } }), key);

function misspeltKey({ dateFormat, fields }, sk) {
  if (fields.part.type === 'Number') return sk.replace(/#0+/, '#');
  return dateFormat ? `${sk}.000` : sk.replace(/z$/i, '');
}

export const PROBES = {
  'a key in another spelling': {
    law: 13,
    errors: [ITEM],
    fits: ({ fields }) => fields.part.type !== 'String',
    async run({ lane, mapper, model, type, row, random }) {
      const S = misspeltKey(model, row.sk.S);
      await lane.store({ [S]: { ...row, sk: { S } } });
      return (random.chance(0.5) ? mapper.scan(type) : mapper.query(type, { group: GROUP })).toArray();
    },
  },
  'a part from a key that folds case': {
    weight: 4,
    law: 13,
    fits: ({ keyCasing, plainIndex }) => keyCasing && plainIndex,
    async run({ lane, mapper, model, type, row }) {
      await lane.store({ [row.sk.S]: { ...row, gsi2pk: { S: 'ann' } } }, { isCurrent: true });
      const [{ group, part }] = await mapper.scan(type, { indexName: 'plain' }).toArray();
      const field = model.fields.part;
      const isPartSound = field.type !== 'String' || [undefined, decode(field, row[field.stored])].includes(part);
      return [undefined, GROUP].includes(group) && isPartSound;
    },
  },
  'a subclass in an embedded place': {
    weight: 2,
    law: 13,
    errors: [VALUE, 'ValidationError'],
    fits: embedded,
    async run({ mapper, model, type, key, random }) {
      const name = embedded(model);
      const Subclass = class extends classOf(model.fields[name]) {};
      defineModel(Subclass, { attributes: { own: { type: 'String' } } } as never);
      const instance = await mapper.get(type, key);
      const changes = { [name]: Object.assign(Reflect.construct(Subclass, [{}]), instance[name], { own: 'ann' }) };
      return random.pick([
        () => mapper.update(Object.assign(instance, changes)),
        () => mapper.put(Object.assign(instance, changes), { overwrite: true }),
        () => mapper.mutate(type, key, (found) => void Object.assign(found, changes)),
        () => mapper.patch(type, key, changes),
      ])();
    },
  },
  'a projection of an unmapped path': {
    law: 14,
    errors: [VALUE, SCHEMA],
    run: ({ mapper, type, key }) => mapper.get(type, key, { projection: ['group', 'stray'] }),
  },
  'a literal as a range key': {
    law: 14,
    errors: [VALUE],
    run: ({ mapper, type, key }) =>
      mapper.query(type, { ...key, part: { type: 'GreaterThan', object: key.part } }).toArray(),
  },
  'a call with no scope': {
    law: 14,
    errors: [VALUE],
    fits: ({ scope }) => scope,
    run: ({ lane, type, key, random }) =>
      random.pick([
        () => lane.plain.get(type, key),
        () => lane.plain.scan(type).toArray(),
        () => lane.plain.delete(type, key),
      ])(),
  },
  'a move to another tenant': {
    weight: 2,
    law: 11,
    errors: [VALUE, 'ValidationError'],
    fits: ({ scope }) => scope,
    async run({ mapper, model, type, key, random }) {
      const changes = { [model.scope]: RIVAL };
      const moved = Object.assign(await mapper.get(type, key), changes);
      return random.pick([
        () => mapper.update(moved),
        () => mapper.put(moved, { overwrite: true }),
        () => mapper.patch(type, key, changes),
      ])();
    },
  },
  'a misspelt declaration': { law: 14, errors: [SCHEMA], run: declaring('group', { misspelt: { encrypt: true } }) },
  'a plain value of no known type': {
    weight: 3,
    law: 14,
    errors: [VALUE, SCHEMA],
    fits: untyped,
    run: ({ model, type }) => fromPlain(type, { [untyped(model)]: 'twelve' }),
  },
  'a computed value that does not say if it is encrypted': {
    weight: 20,
    law: 16,
    errors: [SCHEMA],
    fits: ({ fields }) => fields.computed?.from.some((name) => fields[name].encrypted),
    run: declaring('computed', { encrypted: undefined }),
  },
  'a getter that does not say if it is encrypted': {
    weight: 20,
    law: 16,
    errors: [SCHEMA],
    fits: (model) => model.fields.getter && first(({ encrypted, role }) => encrypted && role !== 'getter')(model),
    run: declaring('getter', { encrypted: undefined }),
  },
  'a hidden plain value': {
    weight: 6,
    law: 16,
    errors: [VALUE],
    fits: hiddenText,
    run: ({ model, type }) => fromPlain(type, { [hiddenText(model)]: 'ann' }),
  },
  'a hidden plain value that is allowed': {
    weight: 3,
    law: 16,
    fits: hiddenText,
    run({ model, type }) {
      const name = hiddenText(model);
      const result = fromPlain(type, { [name]: 'ann' }, { allow: [name] });
      return result[name] === 'ann' && !judgeLeaks(model, { result });
    },
  },
  'a frozen instance with a hidden value': {
    law: 16,
    errors: [SCHEMA, ITEM],
    run({ model, row }) {
      const { group, part } = model.fields;
      const pin = { type: 'String', hidden: true, attributeName: 'pin' };
      const { templated, prefix, keyCasing, dateFormat, naming } = model;
      const shape = { templated, prefix, keyCasing, dateFormat, naming, fields: { group, part, pin } };
      const type = buildClass({ ...shape, constructed: true, frozen: true }, 'absent');
      return fromItem(type, { pk: row.pk, sk: row.sk, pin: { S: 'ann' } });
    },
  },
};

/** A probe that fits few classes has a `weight`, so that a run meets it. */
function drawProbe(random, model) {
  const fitting = Object.keys(PROBES).filter((name) => !PROBES[name].fits || PROBES[name].fits(model));
  return random.weighted(Object.fromEntries(fitting.map((name) => [name, PROBES[name].weight ?? 1])));
}

export async function tryProbe(random, lane, model) {
  const name = drawProbe(random, model);
  const { law, errors, run } = PROBES[name];
  const [part] = partsOf(model);
  const row = ownRow(random, model, part);
  await lane.store({ [row.sk.S]: row });
  Object.assign(lane, { inputs: [], beforeWrite: undefined, afterWrite: undefined });

  const [type, key] = [classOf(model), toUserFields(model, { group: GROUP, part })];
  const fault = (problem, actual) => ({
    name,
    fault: { law, problem: `${problem} ${name}`, expected: errors ?? true, actual },
  });
  try {
    const answer = await run({ lane, mapper: lane.mapper, model, type, key, row, random });
    if (errors) return fault('no refusal of', 'accepted');
    return answer === true ? { name } : fault('a wrong answer for', answer);
  } catch (error) {
    if (!errors?.includes(error.name)) return fault('a wrong error for', `${error.name}: ${error.message}`);
    const writes = writesAmong(lane.inputs);
    return writes.length ? fault('a write in spite of', writes) : { name, fault: judgeLeaks(model, { error }) };
  }
}
