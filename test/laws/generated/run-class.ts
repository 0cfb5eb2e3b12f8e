import { brokenLaw } from './broken-law';
import { buildClass } from './build-class';
import { defined } from './description';
import { drawCall } from './draw-call';
import { drawClass } from './draw-class';
import { drawRows } from './draw-row';
import { partsOf } from './draw-value';
import { judgeCall, judgeCiphertext, judgeInstance, visibleKeys } from './judge';
import { completeClaims, judgeClaims } from './oracle-claims';
import { judgeHistory } from './oracle-history';
import { Unspecified } from './oracle-outcomes';
import { newRandom } from './random';
import { loadInstances, reasonsOf, sendCall } from './send-call';

const CALLS = 8;

const withRival = (rows, { rival }) => defined({ ...rows, [rival.sk]: rival.row });

/** Draws one class and makes its calls. Gives the faults, and tells `coverage` what was tried. */
export async function runClass(lane, seed, index, coverage) {
  const model = drawClass(newRandom(seed, index));
  buildClass(model, lane.table);
  coverage.addClass(model);
  lane.model = model;
  await lane.storeClaims({});

  const faults = [];
  let isTrusted = false;
  for (let step = 0; step < CALLS; step++) {
    const random = newRandom(seed, index, step);
    if (random.chance(0.4) || !isTrusted) {
      const drawn = partsOf(model).flatMap((part) => drawRows(random, model, part));
      await lane.store(Object.fromEntries(drawn.map((row) => [row.sk.S, row])));
    }
    const { rows, sealed } = lane;
    const call = drawCall(random, model, rows);
    const { fault, unspecified, ...run } = await tryCall(lane, model, call);
    isTrusted = !fault && !unspecified;
    coverage.addCall({ model, call, rows, sealed, unspecified, ...run });
    if (!fault) continue;

    // The race is to blame if the same call is right when the rival has finished before it starts.
    if (run.raced && !call.actions[0].origin) {
      await lane.store(withRival(rows, call));
      fault.needsRace = !(await tryCall(lane, model, { ...call, rival: undefined })).fault;
    }
    const law = brokenLaw(model, call, fault, rows);
    faults.push({
      ...fault,
      law,
      seed,
      index,
      step,
      model,
      rows,
      call: run.raced ? call : { ...call, rival: undefined },
    });
  }
  return faults;
}

async function tryCall(lane, model, call) {
  // A filter sees items as they are stored.
  if (call.filter && model.history) await lane.store(lane.rows, true);
  // A backfill has to make the claims. Any other call finds them there.
  await lane.storeClaims(call.way === 'backfill' ? {} : completeClaims(model, lane.rows, lane.claims));
  const { sealed: sealedBefore } = lane;
  const run = {
    first: lane.rows,
    before: lane.rows,
    started: Date.now(),
    raced: false,
    result: undefined,
    error: undefined,
  };
  const loaded = [];
  for (const action of call.actions) {
    const { instance, fault } = action.origin ? await tryLoad(lane, model, action) : {};
    if (fault) return { fault, raced: false };
    loaded.push(instance);
  }

  let writes = 0;
  lane.beforeWrite = async () => {
    if (++writes !== call.rival?.beforeWrite) return;
    await lane.store(withRival(lane.rows, call));
    Object.assign(run, { before: lane.rows, raced: true });
  };
  try {
    run.result = await sendCall(lane, model, call, loaded);
  } catch (error) {
    run.error = error;
  }
  const after = await lane.read();
  const { raced } = run;
  try {
    const outcome = { ...run, after, claims: lane.claims, sealedBefore, sealed: lane.sealed };
    const fault =
      judgeCall(model, call, outcome) ??
      judgeClaims(model, outcome, call.way === 'backfill' && !!outcome.error) ??
      judgeCiphertext(model, call, outcome) ??
      judgeHistory(model, call, outcome);
    return { raced, reasons: run.error ? reasonsOf(run.error) : [], fault };
  } catch (error) {
    if (error instanceof Unspecified) return { raced, unspecified: error.message };
    throw error;
  }
}

async function tryLoad(lane, model, action) {
  let instances;
  try {
    instances = await loadInstances(lane.mapper, model, action);
  } catch (error) {
    const actual = `${error.name}: ${error.message}`;
    return { fault: { problem: 'a failed read', action, reasons: reasonsOf(error), expected: 'an instance', actual } };
  }
  const keys = action.byQuery ? visibleKeys(model, lane.rows) : [action.sk];
  if (instances.length !== keys.length) {
    return { fault: { problem: 'wrong rows', expected: keys, actual: instances.map(({ part }) => String(part)) } };
  }
  const instance = instances[keys.indexOf(action.sk)];
  return { instance, fault: action.projection ? undefined : judgeInstance(model, action.origin, instance) };
}
