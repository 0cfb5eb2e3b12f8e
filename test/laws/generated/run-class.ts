import { brokenLaw } from './broken-law';
import { buildClass } from './build-class';
import { drawCall, drawSecondSave } from './draw-call';
import { drawClass } from './draw-class';
import { addFeatures } from './draw-features';
import { drawRows, drawRowsApart } from './draw-row';
import { partsOf } from './draw-value';
import { tryProbe } from './probes';
import { newRandom } from './random';
import { tryCall } from './try-call';

const CALLS = 10;

/** Draws one class and makes its calls. Gives the faults, and tells `coverage` what was tried. */
export async function runClass(lane, seed, index, coverage) {
  const model = drawClass(newRandom(seed, index));
  addFeatures(newRandom(seed, index, 'features'), model);
  buildClass(model, lane.table, lane.audit);
  coverage.addClass(model);
  await lane.serve(model);

  const faults = [];
  let isTrusted = false;
  for (let step = 0; step < CALLS; step++) {
    const random = newRandom(seed, index, step);
    if (random.chance(0.4) || !isTrusted) {
      const drawn = partsOf(model).flatMap((part) => drawRows(random, model, part));
      drawn.push(...drawRowsApart(random, model));
      await lane.store(Object.fromEntries(drawn.map((row) => [row.sk.S, row])));
    }
    const attempt = async (call, earlier?) => {
      const { rows, sealed } = lane;
      const run = await tryCall(lane, model, call, earlier);
      const { fault, unspecified, raced } = run;
      coverage.addCall({ model, call, rows, sealed, ...run });
      isTrusted = !fault && !unspecified && !call.bare && !call.rival?.row?._schema;
      const made = raced ? call : { ...call, rival: undefined };
      if (fault)
        faults.push({ ...fault, law: brokenLaw(model, call, fault), seed, index, step, model, rows, call: made });
      return run;
    };

    const call = drawCall(random, model, lane.rows);
    const run = await attempt(call);
    if (call.savesAgain && isTrusted && !run.reasons.length)
      await attempt(drawSecondSave(random, model, lane.rows, call), run);
  }

  const probed = await tryProbe(newRandom(seed, index, 'probe'), lane, model);
  coverage.addProbe(probed.name);
  if (probed.fault)
    faults.push({ ...probed.fault, seed, index, step: CALLS, model, rows: lane.rows, call: { probe: probed.name } });
  return faults;
}
