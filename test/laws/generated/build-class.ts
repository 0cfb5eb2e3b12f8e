import { defineModel, embed } from 'dynamapper';
import {
  defined,
  EARLIEST,
  entriesOf,
  isFreeForm,
  isLoadedByHook,
  isSavedByHook,
  LIFETIME_SECONDS,
  mapValues,
  TAG,
} from './description';
import { upgradesOf } from './oracle-history';
import {
  Box,
  CHOICES,
  echo,
  hash,
  isVetoed,
  REARRANGEMENTS,
  summary,
  TRANSFORMS,
  unwrap,
  Veto,
  wrap,
} from './user-functions';
import { classes, classOf, toUser } from './user-values';

const CUSTOM = {
  Csv: { marshall: (list) => ({ S: list.join() }), unmarshall: ({ S }) => S.split(',') },
  Box: { marshall: (box) => ({ N: String(box.read()) }), unmarshall: ({ N }) => new Box(Number(N)) },
};
const SETTERS = { hashing: hash, copying: (list) => list && [...list], private: (value) => value };

/** Keeps the other entity's class loaded for as long as the description is in use. */
const siblings = new WeakMap();

const audits = new WeakMap();

const schemaOf = (test) => ({
  '~standard': {
    version: 1,
    vendor: 'laws',
    validate: (value) => (test(value) ? { value } : { issues: [{ message: 'No.' }] }),
  },
});

/** Declares the class that a description stands for. */
export function buildClass(model, table, audit?) {
  if (audit) audits.set(model.fields, audit);
  const { templated, keyCasing: casing, dateFormat, entityAttribute, naming } = model;
  const place = defined({
    table,
    naming,
    hashKey: templated ? defined({ name: 'pk', template: 'Group#{group}', casing }) : 'group',
    rangeKey: templated ? defined({ name: 'sk', template: `${model.prefix}#{part}`, casing, dateFormat }) : 'part',
    entityAttribute: entityAttribute === '_entity' ? undefined : entityAttribute,
  });
  if (model.sibling) {
    const { group, part } = model.fields;
    siblings.set(model, declare({ fields: { group, part } }, { ...place, entity: 'Theirs' }));
  }
  return declare(model, {
    ...place,
    ...rulesOf(model),
    upgrades: model.history && upgradesOf(model),
    entityAliases: model.aliases,
    unique: model.unique && [model.unique],
    entity: entityAttribute === undefined ? undefined : 'Ours',
    indexes: defined({
      templated: model.index && indexOf(model.index),
      plain: model.plainIndex && { hashKey: model.plainIndex, projection: 'keys' },
    }),
  });
}

function indexOf({ parts: [first, second = 'group'], when, namesInputs, casing }) {
  const value = (instance) => instance[when];
  return defined({
    hashKey: defined({ name: 'gsi1pk', template: `By#{${first}}`, casing }),
    rangeKey: defined({ name: 'gsi1sk', template: `Then#{${second}}`, casing }),
    when: when && (namesInputs ? { from: [when], value } : value),
  });
}

function declare(shape, tableOptions = {}) {
  if (classOf(shape)) return classOf(shape);
  const fields = entriesOf(shape.fields);
  const mapped = fields.filter(([, field]) => field.role !== 'unmapped');
  const attributes = Object.fromEntries(mapped.map(([name, field]) => [name, optionsOf(field)]));
  const type = newClass(fields, shape);
  const construct =
    shape.constructed && ((values) => (shape.frozen ? Object.freeze(new type(values)) : new type(values)));
  classes.set(shape.fields, type);
  const hooks = defined({
    afterLoad: fields.some(([, field]) => isLoadedByHook(field)) ? 'loaded' : undefined,
    beforeSave: fields.some(([, field]) => isSavedByHook(field)) ? 'saving' : undefined,
    onWrite: shape.audited && 'written',
    beforeDelete: shape.vetoedBy && 'deleting',
  });
  return defineModel(type, { ...defined({ ...tableOptions, construct }), attributes, hooks });
}

function newClass(fields, shape) {
  const { constructed: takesValues, vetoedBy } = shape;
  return class Generated {
    #state = {};

    constructor(values?) {
      if (takesValues) for (const [name, value] of Object.entries(values)) this[name] = value;
      for (const [name, field] of fields) if (field.initial) this[name] = toUser(field, field.initial);
    }

    /** Fails for any object that the constructor has not made. */
    #fields() {
      return fields;
    }

    loaded() {
      for (const [name, field] of takesValues ? this.#fields() : fields) {
        if (field.wrapped && this[name]) this[name] = unwrap(this[name]);
        if (field.filled) this[name] ??= toUser(field, field.filled);
        if (field.rearranged && this[name]) this[name] = REARRANGEMENTS[field.rearranged](this[name]);
      }
    }

    saving() {
      for (const [name, { wrapped, role, from }] of takesValues ? this.#fields() : fields) {
        if (wrapped && this[name]) this[name] = wrap(this[name]);
        if (role === 'digest' && this['password']) this[name] = hash(this['password']);
        if (role === 'echo' && this[from[0]] !== undefined) this[name] = echo(this[from[0]]);
      }
    }

    deleting() {
      if (isVetoed(this[vetoedBy])) throw new Veto();
    }

    written(tx, change) {
      audits.get(shape.fields).record(shape, tx, change);
    }

    static {
      for (const [name, field] of fields) {
        const { accessor, role, from } = field;
        if (role !== 'getter' && !accessor) continue;
        const derived = {
          get(this: Generated) {
            return summary(from.map((input) => this[input]));
          },
        };
        const held = {
          get(this: Generated) {
            return this.#state[name];
          },
          set(this: Generated, value) {
            this.#state[name] = SETTERS[accessor](value);
          },
        };
        Object.defineProperty(this.prototype, name, accessor ? held : derived);
      }
    }
  };
}

function optionsOf(node) {
  const { attributeName, nullable, required, format, trim, casing, encrypted, hidden, readOnly } = node;
  const options = defined({
    ...{ attributeName, nullable, required, format, trim, encrypted, hidden, readOnly },
    ...(casing && { [casing]: true }),
    scope: node.isScope,
    versioned: node.unversioned ? false : undefined,
    ...node.misspelt,
    ...TRANSFORMS[node.transform],
    ...rulesOf(node),
    ...roleOf(node),
    defaultProvider: node.default && (() => toUser(node, node.default)),
  });
  return { ...typeOf(node), ...options };
}

function typeOf(node) {
  const { type } = node;
  if (type === 'Untyped') return {};
  if (type === 'Vector') return { type, dimensions: 2 };
  if (type === 'Document') return embed(declare(node));
  if (type === 'Union') return { type, tag: TAG, members: mapValues(node.members, (shape) => embed(declare(shape))) };
  if (type === 'Tuple') return { type, members: node.positions.map(optionsOf) };
  if (isFreeForm(node)) return { type, unwrapNumbers: true };
  if (type in CUSTOM) return { type: 'Custom', ...CUSTOM[type] };
  return defined({ type, memberType: node.member ? optionsOf(node.member) : node.of });
}

function rulesOf({ type, rule, maxSize, neverFive, checkedBy }) {
  const isNotFive = (object) => object[neverFive] !== 5;
  if (neverFive) return checkedBy === 'schema' ? { schema: schemaOf(isNotFive) } : { validate: isNotFive };
  if (rule === 'schema') return { schema: schemaOf((text) => !text?.includes('!')) };
  if (rule === 'enum') return { enum: CHOICES[type] };
  if (maxSize && type === 'Record') return { validate: (record) => Object.keys(record).length <= maxSize };
  if (maxSize) return { maxLength: maxSize };
  if (rule === 'match') return { match: /^[^!]*$/ };
  if (rule === 'validate') return { validate: async (text) => !text.includes('!') };
  if (rule === 'maxLength') return { maxLength: 40 };
  if (rule !== 'bounds') return {};
  if (type === 'Date') return { min: new Date(EARLIEST) };
  return type === 'BigInt' ? { min: 0n } : { min: 0, max: 5000 };
}

function roleOf({ role, from, lifetime, hideExpired, purges }) {
  return {
    version: { versionAttribute: true },
    created: { timestamp: 'created' },
    updated: { timestamp: 'updated' },
    deleted: defined({ timestamp: 'deleted', purgeAfterSeconds: purges ? LIFETIME_SECONDS : undefined }),
    generated: { generate: 'uuid' },
    ttl: { ttl: defined({ afterSeconds: lifetime ? LIFETIME_SECONDS : undefined, hideExpired }) },
    computed: { computed: { from, value: (instance) => summary(from.map((input) => instance[input])) } },
  }[role];
}
