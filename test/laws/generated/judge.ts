// Compares what a call did with what the oracle allows. A fault has a `problem`, and says where it was found.

import { defined, LIFETIME_SECONDS, mapValues, same, textOf } from './description';
import { decode } from './oracle-attributes';
import { CURRENT_KEY, encryptedNames, keyIdOf } from './oracle-cipher';
import { mayRepeatValue } from './oracle-claims';
import { holds } from './oracle-conditions';
import { isOutdated } from './oracle-history';
import { load, valueOf } from './oracle-instance';
import { standingOf } from './oracle-keys';
import { outcomesOf, Unspecified } from './oracle-outcomes';
import { lawfulOutcomes } from './oracle-writes';
import { reasonsOf } from './send-call';
import { fromUser } from './user-values';

const ATOMIC = ['alone', 'exactlyOnce', 'transaction'];

export const visibleKeys = (model, rows) =>
  Object.keys(rows)
    .filter((sk) => standingOf(model, rows[sk]) === 'visible')
    .sort();

function matchingKeys(model, rows, filter) {
  return visibleKeys(model, rows).filter((sk) => {
    const { items } = outcomesOf((trial) => !filter || holds(model, filter, rows[sk], trial));
    if (new Set(items).size > 1) throw new Unspecified('a filter with two readings');
    return items[0];
  });
}

function actionsOf(model, { way, actions, filter, changes }, rows) {
  if (way === 'backfill') return Object.keys(rows).map((sk) => ({ verb: way, sk }));
  if (way !== 'patchAll' && way !== 'deleteAll') return actions;
  return matchingKeys(model, rows, filter).map((sk) => ({ verb: way.replace('All', ''), sk, changes }));
}

function plansOf(model, call, rows) {
  return actionsOf(model, call, rows).map((action) => ({ action, ...lawfulOutcomes(model, action, rows[action.sk]) }));
}

/** `first` is the rows when the call began, and `before` is the rows after a rival's write, if there was one. */
export function judgeCall(model, call, { first, before, after, result, error, started }) {
  const plans = plansOf(model, call, before);
  // A call that changes nothing may take its place in the serial order on either side of the rival.
  const earlier = first === before ? [] : plansOf(model, call, first);
  for (const [at, { action, items }] of earlier.entries()) {
    if (action.verb === 'mutate' && items.includes(first[action.sk])) plans[at].items.push(before[action.sk]);
  }
  const mayRepeat = mayRepeatValue(model, plans, before, call.way) || mayRepeatValue(model, earlier, first, call.way);
  const outcome = error ? judgeRefusal(call, [...plans, ...earlier], error, mayRepeat) : judgeAcceptance(plans);
  if (outcome) return outcome;

  const blur = (item) => item && blurred(model, item, started, before);
  for (const sk of Object.keys({
    ...before,
    ...after,
    ...Object.fromEntries(plans.map(({ action }) => [action.sk])),
  })) {
    const plan = plans.find(({ action }) => action.sk === sk);
    const mayApply = plan && !(error && ATOMIC.includes(call.way));
    const lawful = [...(mayApply ? plan.items : []), ...(error || !plan ? [before[sk]] : [])];
    const [closest] = lawful
      .map((item) => differences(blur(item), blur(after[sk]), blur(before[sk])))
      .sort((one, other) => one.length - other.length);
    if (closest.length) return { problem: 'a wrong item', sk, action: plan?.action, ...closest[0] };
  }
  return error ? undefined : judgeResult(model, call, { before, after, result });
}

function judgeRefusal(call, plans, error, mayRepeat) {
  const lawful = plans.flatMap(({ refusals }) => refusals);
  if (call.way === 'patchAll' && !plans.length) lawful.push('invalid');
  if (mayRepeat) lawful.push('repeated');
  const reasons = reasonsOf(error);
  const reason = reasons.find((each) => !lawful.includes(each));
  // A transaction that fails for good is not planned again, so it may also list an action that only lost a race.
  if (!reason || (call.rival && reasons.some((each) => lawful.includes(each)))) return undefined;
  const expected = lawful.length ? lawful : 'no refusal';
  return { problem: 'a wrong refusal', reasons: [reason], expected, actual: `${error.name}: ${error.message}` };
}

function judgeAcceptance(plans) {
  const plan = plans.find(({ items }) => !items.length);
  if (!plan) return undefined;
  const { action, refusals } = plan;
  return { problem: 'no refusal', sk: action.sk, action, reasons: refusals, expected: refusals, actual: 'accepted' };
}

function judgeResult(model, { way, actions: [action], filter }, { before, after, result }) {
  if (way === 'query') {
    const keys = matchingKeys(model, before, filter);
    const parts = keys.map((sk) => load(model, { M: before[sk] }).value.part.value);
    const found = result.map((instance) => fromUser(model.fields.part, instance.part));
    if (!same(parts, found)) return { problem: 'wrong rows', expected: parts, actual: found };
    return keys.map((sk, at) => judgeInstance(model, before[sk], result[at])).find(Boolean);
  }
  if (way !== 'alone') return undefined;
  if (action.verb === 'patch') return judgeInstance(model, after[action.sk], result);
  const existed = standingOf(model, before[action.sk]) === 'visible';
  if (action.verb !== 'delete' || existed === !!result) return undefined;
  return { problem: 'a wrong result', sk: action.sk, expected: existed, actual: !!result };
}

/** A backfill moves every value to the current key. An update leaves the ciphertext of a value that it does not change. */
export function judgeCiphertext(
  model,
  { way, actions, changes },
  { before, after, sealedBefore, sealed, raced, error },
) {
  for (const sk of visibleKeys(model, after)) {
    const action = actions.find((each) => each.sk === sk) ?? { changes };
    // A patch that gives a computed value's inputs writes it without a read, and so cannot know that it is the same.
    const { computed } = model.fields;
    const writes = (property, name) =>
      model.fields[property].stored === name || (computed?.stored === name && computed.from.includes(property));
    const isWritten = (name) =>
      ['put', 'create'].includes(action.verb) ||
      !!action.values ||
      (action.changes ?? action.edits ?? []).some(({ path }) => !action.origin && writes(path[0], name)) ||
      !!action.projection;
    for (const name of encryptedNames(model).filter((each) => sealed[sk][each])) {
      const [was, is] = [sealedBefore[sk]?.[name], sealed[sk][name]];
      const fault = { problem: 'wrong ciphertext', sk, path: [name], actual: is };
      const isKept = same(was, is);
      if ((way === 'backfill' ? !error : !isKept && !raced) && keyIdOf(is) !== CURRENT_KEY)
        return { ...fault, expected: 'the current key' };
      const mustStay = way !== 'backfill' && !raced && standingOf(model, before[sk]) === 'visible' && !isWritten(name);
      const isMoved = mustStay && isOutdated(model, sealedBefore[sk]);
      if (mustStay && !isMoved && !isKept && same(before[sk][name], after[sk][name]))
        return { ...fault, expected: was };
    }
  }
  return undefined;
}

export function judgeInstance(model, item, instance) {
  const [expected, actual] = [valueOf(load(model, { M: item })), fromUser(model, instance)];
  const name = Object.keys(model.fields).find((each) => !same(expected[each], actual?.[each]));
  return name && { problem: 'a wrong instance', path: [name], expected: expected[name], actual: actual?.[name] };
}

/** An item without what the oracle cannot foresee: salts, new ids and the clock. */
function blurred({ fields }, item, started, before) {
  const unsalted = JSON.parse(JSON.stringify(item).replace(/salt\d+/g, 'salt'));
  for (const field of [fields.created, fields.updated, fields.ttl].filter(Boolean)) {
    const raw = item[field.stored];
    const time = decode(field, raw) - (field.lifetime ? LIFETIME_SECONDS * 1000 : 0);
    if (time > started - 1000 && time < Date.now() + 1000)
      unsalted[field.stored] = mapValues(raw, () => 'by the clock');
  }
  const id = item[fields.generated?.stored]?.S;
  if (id?.length === 36 && !textOf(before).includes(id)) unsalted[fields.generated.stored] = { S: 'a new id' };
  return unsalted;
}

function differences(expectedItem, actualItem, oldItem) {
  const walk = (expected, actual, old, path) => {
    if (same(expected, actual)) return [];
    const [one, other, was] = [expected, actual, old].map((raw) => raw?.M ?? raw?.L);
    if (!one || !other) return [defined({ path, expected, actual, old })];
    return Object.keys({ ...one, ...other }).flatMap((step) =>
      walk(one[step], other[step], was?.[step], [...path, step]),
    );
  };
  const [expected, actual, old] = [expectedItem, actualItem, oldItem].map((item) => item && { M: item });
  return walk(expected, actual, old, []);
}
