// Compares what a call did to the table with what the oracle allows. A fault has a `problem`, and says where it was found.

import { defined, LIFETIME_SECONDS, same, textOf } from './description';
import { mayRepeatValue } from './oracle-claims';
import { holds } from './oracle-conditions';
import { isDeleted, sharesKeys, standingOf } from './oracle-keys';
import { EXPIRY, NEW_ID } from './oracle-managed';
import { outcomesOf, Unspecified } from './oracle-outcomes';
import { NOW } from './oracle-store';
import { lawfulOutcomes } from './oracle-writes';
import { reasonsOf } from './send-call';

const ATOMIC = ['alone', 'exactlyOnce', 'transaction'];
const REFUSED_PAGE = {
  action: { sk: '', options: {} },
  items: [],
  refusals: ['invalid', 'InvalidSchemaError'],
  grounds: [{ law: 16, ground: 'a page that needs cursorSecret' }],
};

/** Whether a plain cursor would show a hidden part, or could have to stop at an item that the filter left out. */
function needsSecret(model, { over, filter, options, hasSecret }) {
  const showsHidden = over === 'index' && model.index.parts.some((name) => model.fields[name].hidden);
  const passesOthers = sharesKeys(model) || (model.scope && over !== 'query');
  return !hasSecret && (showsHidden || ((filter || passesOthers) && options.maxPages));
}

export const visibleKeys = (model, rows) =>
  Object.keys(rows)
    .filter((sk) => standingOf(model, rows[sk]) === 'visible')
    .sort();

/** The rows that a search finds. */
export function matchingKeys(model, rows, { filter, over, options }) {
  const standings = ['visible', 'deleted', ...(options.hideExpired === false ? ['expired'] : [])];
  const isRead = (row) =>
    standings.includes(standingOf(model, row)) &&
    (options.withDeleted || !isDeleted(model, row)) &&
    (over !== 'index' || (row.gsi1pk && row.gsi1sk));
  return Object.keys(rows)
    .sort()
    .filter((sk) => {
      if (!isRead(rows[sk])) return false;
      const { items } = outcomesOf((trial) => !filter || holds(model, filter, rows[sk], trial));
      if (new Set(items).size > 1) throw new Unspecified('a filter with two readings');
      return items[0];
    });
}

function actionsOf(model, call, rows) {
  const { way, actions, changes, hard } = call;
  if (way === 'backfill') return Object.keys(rows).map((sk) => ({ verb: way, sk, options: {} }));
  if (way !== 'patchAll' && way !== 'deleteAll') return actions;
  return matchingKeys(model, rows, call).map((sk) => ({
    verb: way.replace('All', ''),
    sk,
    changes,
    options: { hard },
  }));
}

function plansOf(model, call, rows) {
  return actionsOf(model, call, rows).map((action) => ({
    action,
    ...lawfulOutcomes(model, call.way, action, rows[action.sk]),
  }));
}

/**
 * `first` is the rows when the call began, and `before` is the rows after a rival's write, if there was one. Gives the
 * `fault`, if any, and the `grounds` on which the call had to be refused.
 */
export function judgeCall(model, call, run) {
  const { first, before, error } = run;
  const plans = plansOf(model, call, before);
  // A call that changes nothing may take its place in the serial order on either side of the rival.
  const earlier = first === before ? [] : plansOf(model, call, first);
  for (const [at, { action, items }] of earlier.entries()) {
    if (['mutate', 'restore'].includes(action.verb) && items.includes(first[action.sk]))
      plans[at].items.push(before[action.sk]);
  }
  const mayRepeat = mayRepeatValue(model, plans, before, call.way) || mayRepeatValue(model, earlier, first, call.way);
  if (call.way === 'page' && needsSecret(model, call)) plans.push(REFUSED_PAGE);
  const outcome = error ? judgeRefusal(call, [...plans, ...earlier], error, mayRepeat) : judgeAcceptance(plans);
  const grounds = plans.flatMap((plan) => (plan.items.length ? [] : plan.grounds));
  return { fault: outcome ?? judgeAdvice(plans, error) ?? judgeItems(call, plans, run), grounds };
}

function judgeRefusal(call, plans, error, mayRepeat) {
  const lawful = plans.flatMap(({ refusals }) => refusals);
  if (call.way === 'patchAll' && !plans.length) lawful.push('invalid');
  if (mayRepeat) lawful.push('repeated');
  const reasons = reasonsOf(error);
  const reason = reasons.find((each) => !lawful.includes(each));
  // A transaction that fails for good is not planned again, so it may also list an action that only lost a race.
  if (!reason || (call.rival && reasons.some((each) => lawful.includes(each)))) return undefined;
  const due = plans.find(({ items }) => !items.length);
  const problem = due ? `a wrong refusal of ${due.grounds[0].ground}` : 'a needless refusal';
  return { problem, law: due?.grounds[0].law, reason, expected: lawful, actual: `${error.name}: ${error.message}` };
}

/** The refusal of a cut key names the way out. */
function judgeAdvice([plan, ...others], error) {
  const isOnlyCut = plan?.grounds.length && !others.length && plan.grounds.every(({ law }) => law === 13);
  if (!isOnlyCut || !same(reasonsOf(error), ['exists']) || /format/.test(error.message + error.cause?.message))
    return undefined;
  return { law: 13, problem: 'a refusal with no way out', expected: 'format', actual: error.message };
}

function judgeAcceptance(plans) {
  const plan = plans.find(({ items }) => !items.length);
  if (!plan) return undefined;
  const [{ action, refusals }, { law, ground }] = [plan, plan.grounds[0]];
  return { law, problem: `no refusal of ${ground}`, sk: action.sk, action, expected: refusals, actual: 'accepted' };
}

function judgeItems({ way }, plans, run) {
  const { before, after, error } = run;
  for (const sk of new Set([...Object.keys(before), ...Object.keys(after), ...plans.map(({ action }) => action.sk)])) {
    const plan = plans.find(({ action }) => action.sk === sk);
    const mayApply = plan && !(error && ATOMIC.includes(way));
    const lawful = [...(mayApply ? plan.items : []), ...(error || !plan ? [before[sk]] : [])];
    const [closest] = lawful
      .map((item) => differences(item && { M: item }, after[sk] && { M: after[sk] }, [], run))
      .sort((one, other) => one.length - other.length);
    if (closest.length) return { problem: 'a wrong item', sk, action: plan?.action, ...closest[0] };
  }
  return undefined;
}

function differences(expected, actual, path, run) {
  if (same(expected, actual)) return [];
  const [one, other] = [expected, actual].map((raw) => raw?.M ?? raw?.L);
  if (!one || !other || !expected.M !== !actual.M)
    return expected && actual && standsFor(expected, actual, run) ? [] : [defined({ path, expected, actual })];
  return Object.keys({ ...one, ...other }).flatMap((step) => differences(one[step], other[step], [...path, step], run));
}

/** Whether the two differ only in what the oracle cannot foresee: a salt, a new id or the clock. */
function standsFor(expected, actual, { started, before }) {
  if (expected.S === NEW_ID) return actual.S?.length === 36 && !textOf(before).includes(actual.S);
  const unsalted = (raw) => textOf(raw).replace(/salt\d+/gi, 'salt');
  if (unsalted(expected) === unsalted(actual)) return true;

  const unit = expected.N === String(NOW) ? 1 : 1000;
  const [mark, time] = [expected, actual].map((raw) => (expected.S ? Date.parse(raw.S) : Number(raw.N) * unit));
  const clock = time - (mark === EXPIRY ? LIFETIME_SECONDS * 1000 : 0);
  return [NOW, EXPIRY].includes(mark) && clock > started - 1000 && clock < Date.now() + 1000;
}
