import { entriesOf, leavesOf, nodesOf, textOf } from './description';
import { KINDS } from './draw-call';
import { formsAt } from './oracle-conditions';
import { isOutdated } from './oracle-history';
import { standingOf } from './oracle-keys';
import { PROBES } from './probes';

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
  'scope',
];
const FLAGS =
  'attributeName, nullable, required, readOnly, hidden, trim, initial, default, wrapped, filled, maxSize, neverFive, vetoedBy, lifetime, purges, isCut, mark, dateFormat, templated, sibling, entityAttribute, index, plainIndex, unique, encrypted, history, aliases, constructed, audited, unversioned';
const MARKS = {
  NULL: /NULL/,
  'an unmapped member': /stray/,
  'an offset': /\+0\d:00/,
  'a long fraction': /3\.123456/,
  'untrimmed text': /Odd Text/,
  'a fraction of a second': /0\.5"/,
  'a fraction of a millisecond': /0\.1232"/,
};

const GROUNDS = [
  'a changed item',
  'a changed path',
  'a changed input',
  'a changed key',
  'a missing item',
  'another version',
  "another entity's item",
  "another tenant's item",
  'the key of a deleted item',
  'a delete of nothing',
  'an item of a newer release',
  'a put of a partial instance',
  'a container in place of an unread value',
  'a stored value that is left unset',
  'a hidden value that is left out',
  'a stored value through a one-way set',
  'a mask in place of a stored value',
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
  'a key that loses its fraction',
  'a new object that leaves out a hidden value',
  'a page that needs cursorSecret',
];

/** What a run of the default size must meet. Otherwise it could pass by trying nothing. */
const EXPECTED = [
  ...each(
    'type',
    'String, Number, BigInt, Decimal, Boolean, Binary, Date, Set, List, Record, Map, Document, Union, Tuple, Untyped, Any, Hash, Collection, Csv, Box, Vector',
  ),
  ...each('format', 'seconds, millis, iso, none'),
  ...each('ttl', 'Date, Number, hideExpired undefined, hideExpired true, hideExpired false'),
  ...each('transform', 'cents, hash, salted, mask, hashEach, maskEach, wrapEach'),
  ...each('accessor', 'hashing, copying, private'),
  ...each('rule', 'match, validate, maxLength, bounds, enum, schema'),
  ...each('checkedBy', 'validate, schema'),
  ...each('rearranged', 'reversed, cut'),
  ...each('role', 'version, created, updated, generated, ttl, computed, getter, echo, digest, deleted'),
  ...each('casing', 'lowercase, uppercase'),
  ...each('keyCasing', 'lower, upper'),
  ...each('naming', 'snake_case, PascalCase'),
  ...each('option', FLAGS),
  ...Object.keys(KINDS).flatMap((way) => Object.keys(KINDS[way]).map((kind) => `accepted ${way} ${kind}`)),
  ...each('accepted', 'query, count, page, index, patchAll, deleteAll, import, backfill'),
  ...each('refused', 'alone, exactlyOnce, transaction, batch, patchAll'),
  ...each(
    'refused',
    'create, put, put read, put copy, update, update read, update partial, patch, upsert, mutate, delete read, check read',
  ),
  ...GROUNDS.map((ground) => `refused for ${ground}`),
  ...each('source', 'get, query, index, narrow index, item, argument, result'),
  ...each(
    'given',
    'mustExist, hard, overwrite, keepTimestamps, skipVersionCheck, onMissing skip, onMissing remove, onMapper, returnValues NONE, returnValues ALL_OLD',
  ),
  ...each('reason', 'invalid, exists, missing, version, changed, condition, repeated, Veto'),
  ...each(
    'change',
    'set, remove, ifNotExists, increment, append, prepend, addToSet, removeFromSet, ref, by path, of a read object',
  ),
  ...each(
    'edit',
    'assign, echo, add one, add member, alter in place, set member, extend, rebuild, spread, push, shift, reverse, by path, of a read object',
  ),
  ...each(
    'condition',
    'and, or, not, equals, notEquals, lessThan, lessThanOrEqualTo, greaterThan, greaterThanOrEqualTo, between, inList, beginsWith, contains, size, isNull, attributeExists, attributeNotExists, attributeType',
  ),
  ...each('row', 'missing, visible, expired, another entity, another tenant, deleted'),
  ...['restore', 'delete', 'put'].map((verb) => `${verb} of a deleted row`),
  ...each('history of', 'alone, exactlyOnce, transaction, batch, patchAll, deleteAll, a raced call'),
  ...each('scope', 'group, tenant'),
  ...Object.keys(MARKS).map((mark) => `row with ${mark}`),
  ...each('outdated', 'put, put read, update, update read, patch, mutate'),
  ...each(
    'accepted beside a rival',
    'mutate, patch, upsert, update, update read, update partial, put read, delete read',
  ),
  ...each('rival at', 'call, first write, result'),
  ...each('search', 'query, scan, index, with hideExpired, with withDeleted, with cursorSecret, with maxPages'),
  ...['filter', 'condition'].flatMap((use) =>
    each(`${use} on`, 'an initial value, a getter, a part in a key, an outdated row, a TTL'),
  ),
  ...['aborted', 'misspelt'].flatMap((how) => each(how, 'alone, transaction, batch, a search')),
  ...Object.keys(PROBES).map((name) => `probe ${name}`),
];

export function newCoverage() {
  const counts = {};
  const add = (name) => void (counts[name] = (counts[name] ?? 0) + 1);

  function addCondition({ op, parts = [] }) {
    add(`condition ${op}`);
    parts.forEach(addCondition);
  }

  /** What a filter or a condition met in a row, other than a stored value. */
  function addSubjects(use, condition, model, call, row, sealed) {
    if (standingOf(model, row) !== 'visible') return;
    for (const { path, node } of leavesOf(condition)) {
      const { stored, raw } = formsAt(model, row, path);
      if (raw !== stored) add(`${use} on ${node.role === 'getter' ? 'a getter' : 'an initial value'}`);
      if (call.bare?.includes(path[0])) add(`${use} on a part in a key`);
      if (isOutdated(model, sealed)) add(`${use} on an outdated row`);
      if (node.role === 'ttl') add(`${use} on a TTL`);
    }
  }

  function addSearch(model, call, rows, sealed) {
    const { over, filter, options, hasSecret } = call;
    add(`search ${over}`);
    for (const name of Object.keys(options)) add(`search with ${name}`);
    if (hasSecret) add('search with cursorSecret');
    if (!filter) return;
    addCondition(filter);
    for (const sk in rows) addSubjects('filter', filter, model, call, rows[sk], sealed[sk]);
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
        if (node.type === 'Date' && !node.format) add('format none');
        if (node.role === 'ttl') [node.type, `hideExpired ${node.hideExpired}`].forEach((each) => add(`ttl ${each}`));
        for (const flag of FLAGS.split(', ')) if (node[flag]) add(`option ${flag}`);
      }
    },

    addProbe: (name) => add(`probe ${name}`),

    addCall({ model, call, rows, sealed, unspecified, reasons, grounds, raced, entries }) {
      const { way, actions, rival } = call;
      add('calls');
      if (call.isAborted || call.misspelt)
        add(`${call.misspelt ? 'misspelt' : 'aborted'} ${call.over ? 'a search' : way}`);
      if (unspecified) add('not judged');
      if (!reasons) return;
      add(`${reasons.length ? 'refused' : 'accepted'} ${way}`);
      for (const reason of reasons) add(`reason ${reason}`);
      if (call.over) addSearch(model, call, rows, sealed);
      for (const { ground } of grounds) add(`refused for ${ground}`);
      if (entries.length) add(`history of ${way}`);
      if (entries.length && raced) add('history of a raced call');
      if (raced) add(`rival at ${rival.at}`);
      if (raced && !reasons.length) add(`accepted beside a rival ${actions[0].kind}`);
      for (const action of actions) {
        addAction(action, model, rows[action.sk]);
        if (action.condition)
          addSubjects('condition', action.condition, model, call, rows[action.sk], sealed[action.sk]);
        add(reasons.length ? `refused ${action.kind}` : `accepted ${way} ${action.kind}`);
        if (reasons.length) continue;
        if (sealed[action.sk] && isOutdated(model, sealed[action.sk])) add(`outdated ${action.kind}`);
        if (standingOf(model, rows[action.sk]) === 'deleted') add(`${action.verb} of a deleted row`);
        if (action.source) add(`source ${action.source}`);
        for (const [name, value] of entriesOf(action.options)) add(`given ${name}${value === true ? '' : ` ${value}`}`);
        addSteps('change', action.changes);
        addSteps('edit', action.edits);
      }
    },
  };
}
