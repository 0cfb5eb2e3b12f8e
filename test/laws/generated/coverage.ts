import { entriesOf, nodesOf, textOf } from './description';
import { KINDS } from './draw-call';
import { isOutdated } from './oracle-history';
import { standingOf } from './oracle-keys';

const each = (prefix, words) => words.split(', ').map((word) => `${prefix} ${word}`);
const OPTIONS = [
  'type',
  'format',
  'transform',
  'accessor',
  'rule',
  'casing',
  'role',
  'keyCasing',
  'naming',
  'rearranged',
  'checkedBy',
];
const FLAGS =
  'attributeName, nullable, required, readOnly, hidden, trim, initial, default, wrapped, filled, maxSize, neverFive, vetoedBy, lifetime, hideExpired, templated, sibling, entityAttribute, index, plainIndex, unique, encrypted, history, aliases, constructed';
const MARKS = {
  NULL: /NULL/,
  'an unmapped member': /stray/,
  'an offset': /\+0\d:00/,
  'a long fraction': /3\.123456/,
  'untrimmed text': /Odd Text/,
  'a fraction of a second': /0\.5"/,
};

const GROUNDS = [
  'a changed item',
  'a changed path',
  'a changed input',
  'a changed key',
  'a missing item',
  'another version',
  "another entity's item",
  'an item of a newer release',
  'a put of a partial instance',
  'a container in place of an unread value',
  'a stored value that is left unset',
  'a hidden value that is left out',
  'a stored value through a one-way set',
  'an instance as the changes of a patch',
  'an edited copy from the function of mutate',
  'a list that afterLoad changed',
  'a part of a one-way container',
  'a setter that shows another value',
  'a beforeDelete hook',
  'a rule',
  'a rule, in a copy',
  'a readOnly value',
  "the class's schema",
];

/** What a run of the default size must meet. Otherwise it could pass by trying nothing. */
const EXPECTED = [
  ...each(
    'type',
    'String, Number, BigInt, Decimal, Boolean, Binary, Date, Set, List, Record, Map, Document, Union, Tuple, Untyped, Any, Hash, Collection, Csv, Box',
  ),
  ...each('format', 'seconds, millis, iso'),
  ...each('transform', 'cents, hash, salted, mask, hashEach, maskEach, wrapEach'),
  ...each('accessor', 'hashing, copying, private'),
  ...each('rule', 'match, validate, maxLength, bounds, enum, schema'),
  ...each('checkedBy', 'validate, schema'),
  ...each('rearranged', 'reversed, cut'),
  ...each('role', 'version, created, updated, generated, ttl, computed, getter, echo, digest'),
  ...each('casing', 'lowercase, uppercase'),
  ...each('keyCasing', 'lower, upper'),
  ...each('naming', 'snake_case, PascalCase'),
  ...each('option', FLAGS),
  ...Object.keys(KINDS).flatMap((way) => Object.keys(KINDS[way]).map((kind) => `accepted ${way} ${kind}`)),
  ...each('accepted', 'query, index, patchAll, deleteAll, import, backfill'),
  ...each('refused', 'alone, exactlyOnce, transaction, batch, patchAll'),
  ...each(
    'refused',
    'create, put, put read, put copy, update, update read, update partial, patch, upsert, mutate, delete read, check read',
  ),
  ...GROUNDS.map((ground) => `refused for ${ground}`),
  ...each('source', 'get, query, index, narrow index, item, argument, result'),
  ...each(
    'given',
    'overwrite, keepTimestamps, skipVersionCheck, onMissing skip, onMissing remove, onMapper, returnValues NONE, returnValues ALL_OLD',
  ),
  ...each('reason', 'invalid, exists, missing, version, changed, condition, repeated, Veto'),
  ...each(
    'change',
    'set, remove, ifNotExists, increment, append, prepend, addToSet, removeFromSet, ref, by path, of a read object',
  ),
  ...each(
    'edit',
    'assign, echo, add one, add member, alter in place, set member, extend, rebuild, push, shift, reverse, by path, of a read object',
  ),
  ...each(
    'condition',
    'and, or, not, equals, notEquals, lessThan, greaterThanOrEqualTo, between, inList, beginsWith, contains, size, isNull, attributeExists, attributeNotExists',
  ),
  ...each('row', 'missing, visible, expired, another entity'),
  ...Object.keys(MARKS).map((mark) => `row with ${mark}`),
  ...each('outdated', 'put, put read, update, update read, patch, mutate'),
  ...each(
    'accepted beside a rival',
    'mutate, patch, upsert, update, update read, update partial, put read, delete read',
  ),
  ...each('rival at', 'call, first write, result'),
];

export function newCoverage() {
  const counts = {};
  const add = (name) => void (counts[name] = (counts[name] ?? 0) + 1);

  function addCondition({ op, parts = [] }) {
    add(`condition ${op}`);
    parts.forEach(addCondition);
  }

  function addSteps(prefix, steps = []) {
    for (const { op, path, source } of steps) {
      if (source) add(`${prefix} of a read object`);
      add(`${prefix} ${op}`);
      if (path.length > 1) add(`${prefix} by path`);
    }
  }

  function addAction(action, model, row) {
    add(`row ${standingOf(model, row)}`);
    const text = textOf(row);
    for (const mark in MARKS) if (MARKS[mark].test(text)) add(`row with ${mark}`);
    if (action.condition) addCondition(action.condition);
  }

  return {
    counts,
    missed: () => EXPECTED.filter((name) => !counts[name]),

    addClass(model) {
      add('classes');
      for (const node of nodesOf(model)) {
        for (const option of OPTIONS) if (node[option]) add(`${option} ${node[option]}`);
        for (const flag of FLAGS.split(', ')) if (node[flag]) add(`option ${flag}`);
      }
    },

    addCall({ model, call: { way, actions, filter, rival }, rows, sealed, unspecified, reasons, grounds, raced }) {
      add('calls');
      if (unspecified) add('not judged');
      if (!reasons) return;
      add(`${reasons.length ? 'refused' : 'accepted'} ${way}`);
      for (const reason of reasons) add(`reason ${reason}`);
      if (filter) addCondition(filter);
      for (const { ground } of grounds) add(`refused for ${ground}`);
      if (raced) add(`rival at ${rival.at}`);
      if (raced && !reasons.length) add(`accepted beside a rival ${actions[0].kind}`);
      for (const action of actions) {
        addAction(action, model, rows[action.sk]);
        add(reasons.length ? `refused ${action.kind}` : `accepted ${way} ${action.kind}`);
        if (reasons.length) continue;
        if (sealed[action.sk] && isOutdated(model, sealed[action.sk])) add(`outdated ${action.kind}`);
        if (action.source) add(`source ${action.source}`);
        for (const [name, value] of entriesOf(action.options)) add(`given ${name}${value === true ? '' : ` ${value}`}`);
        addSteps('change', action.changes);
        addSteps('edit', action.edits);
      }
    },
  };
}
