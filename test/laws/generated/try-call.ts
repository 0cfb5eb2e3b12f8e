// Makes one call, with its rival, and hands all that it did to the judges.

import { storeBare } from './bare-rows';
import { same } from './description';
import { judgeCall } from './judge';
import { judgeAudit } from './judge-audit';
import { judgeCiphertext } from './judge-ciphertext';
import { judgeCursors } from './judge-cursors';
import { judgeLeaks } from './judge-leaks';
import { judgeRequests } from './judge-requests';
import { judgeResults } from './judge-results';
import { judgeSpoilt } from './judge-spoilt';
import { judgeTenants } from './judge-tenants';
import { completeClaims, judgeClaims } from './oracle-claims';
import { isOutdated, judgeHistory } from './oracle-history';
import { Unspecified } from './oracle-outcomes';
import { readInstance } from './read-instance';
import { argumentOf, reasonsOf, sendCall } from './send-call';
import { fromUser } from './user-values';

/** `earlier` is the run of the call whose argument or result this one saves. */
export async function tryCall(lane, drawn, call, earlier?) {
  // A backfill is for the items of all tenants.
  const model = call.way === 'backfill' ? { ...drawn, scope: undefined } : drawn;
  const asShown = await storeBare(lane, model, call.bare);
  // A backfill has to make the claims. Any other call finds them there.
  await lane.storeClaims(call.way === 'backfill' ? {} : completeClaims(model, lane.rows, lane.claims));

  const instances = [];
  for (const action of call.actions) {
    const kept = earlier && { instance: action.source === 'result' ? earlier.result : earlier.instances[0] };
    const { instance, fault, unspecified } = kept ?? (action.origin ? await readInstance(lane, model, action) : {});
    if (fault || unspecified) return { fault, unspecified };
    if (action.origin) action.isOutdated = isOutdated(model, lane.sealed[action.origin.sk.S]);
    instances.push(argumentOf(model, action, instance));
  }

  const shownBy = () => instances.map((instance) => fromUser(model, instance));
  const given = shownBy();
  const run = asShown(await race(lane, call.rival, () => sendCall(lane, model, call, instances)));
  const { raced, result, error } = run;
  try {
    if (call.isAborted || call.misspelt) return { fault: judgeSpoilt(model, call, run) ?? judgeLeaks(model, run) };
    const { fault: ofItems, grounds } = judgeCall(model, call, run);
    const fault =
      judgeTenants(model, call, run) ??
      ofItems ??
      judgeArguments(given, shownBy()) ??
      judgeResults(model, call, run) ??
      judgeLeaks(model, run) ??
      judgeCursors(model, call, run) ??
      judgeClaims(model, run, call.way === 'backfill' && !!error) ??
      judgeCiphertext(model, call, run) ??
      judgeHistory(model, call, run) ??
      judgeAudit(model, call, run) ??
      judgeRequests(model, call, run);
    return { raced, result, entries: run.entries, instances, grounds, fault, reasons: error ? reasonsOf(error) : [] };
  } catch (cause) {
    if (cause instanceof Unspecified) return { raced, unspecified: cause.message };
    throw cause;
  }
}

const judgeArguments = (expected, actual) =>
  same(expected, actual) ? undefined : { law: 7, problem: 'a changed argument', expected, actual };

/** Gives the table as the call found it `first`, as it was `before` its write, and as that left it. */
async function race(lane, rival, send) {
  let raced = rival?.at === 'call';
  if (raced) await lane.storeRival(rival);
  const run = { first: lane.rows, before: lane.rows, sealedBefore: lane.sealed, started: Date.now() };
  const observe = async () => ({ after: await lane.read(), sealed: lane.sealed, claims: lane.claims });

  let [writes, left] = [0, undefined];
  lane.inputs = [];
  lane.audit.call++;
  lane.beforeWrite = async () => {
    if (rival?.at !== ['first write', 'second write'][writes++] || !rival) return;
    await lane.storeRival(rival);
    Object.assign(run, { before: lane.rows, sealedBefore: lane.sealed });
    raced = true;
  };
  lane.afterWrite = async () => {
    if (rival?.at !== 'result' || left) return;
    left = await observe();
    await lane.storeRival(rival);
    raced = true;
  };
  const outcome = await send().then(
    (result) => ({ result, error: undefined }),
    (error) => ({ result: undefined, error }),
  );
  const last = await observe();
  return { ...run, ...outcome, ...(left ?? last), raced, entries: await lane.readEntries(), inputs: lane.inputs };
}
