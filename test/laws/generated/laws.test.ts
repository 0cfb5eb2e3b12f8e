// Draws classes, rows and calls, and holds the raw items to an oracle that shares no code with the mapper.
//
//   LAWS_CLASSES  how many classes to draw
//   LAWS_SEED     the seed of the run
//   LAWS_FIRST    the index of the first class. With LAWS_CLASSES=1 it replays that class
//   LAWS_SURVEY   go on after faults, and print a count and an example for each law. With `all`, print every fault

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { itTransacts, range } from '../../support/engine';
import { newCoverage } from './coverage';
import { describeFault, describeSurvey } from './fault-report';
import { openLane } from './lane';
import { runClass } from './run-class';

const DEFAULT_CLASSES = 300;
const LANES = 4;
const { LAWS_CLASSES = DEFAULT_CLASSES, LAWS_SEED: seed = '1', LAWS_FIRST = 0, LAWS_SURVEY: survey } = process.env;
const [count, first] = [Number(LAWS_CLASSES), Number(LAWS_FIRST)];

const folder = mkdtempSync(join(tmpdir(), 'laws-'));
afterAll(() => rmSync(folder, { recursive: true }));

itTransacts(
  'keeps the laws for generated classes, on every path',
  async () => {
    expect(count).toBeGreaterThan(0);
    const [coverage, faults, started] = [newCoverage(), [], Date.now()];
    let next = first;
    const work = async () => {
      const lane = await openLane(folder);
      while (next < first + count && (survey || !faults.length)) {
        const index = next++;
        const found = await runClass(lane, seed, index, coverage).catch((cause) => {
          next = Infinity;
          throw new Error(`Class ${index} of seed ${seed} could not be run: ${cause.stack}`);
        });
        faults.push(...found);
      }
    };
    await Promise.all(range(Math.min(LANES, count)).map(work));

    faults.sort((one, other) => one.index - other.index || one.step - other.step);
    const { classes, calls, 'not judged': notJudged = 0 } = coverage.counts;
    if (survey) {
      const report = survey === 'all' ? faults.map(describeFault).join('\n\n') : describeSurvey(faults);
      const totals = `${classes} classes, ${calls} calls, ${notJudged} not judged, ${faults.length} faults`;
      process.stdout.write(`${report}\n\n${totals}, in ${(Date.now() - started) / 1000} s\n`);
    }
    if (classes >= DEFAULT_CLASSES) {
      expect(coverage.missed()).toEqual([]);
      expect(notJudged / calls).toBeLessThan(0.03);
    }
    if (faults.length) throw new Error(survey ? `${faults.length} calls broke a law.` : describeFault(faults[0]));
  },
  120_000 + count * 1000,
);
