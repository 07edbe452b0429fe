/** QRC(λ) on the memory task: an RTU with exact RTRL, against the same cell with one-step BPTT. */
import { qrc } from '../../agents/streaming/index.js';
import { grouped } from '../../core/text.js';
import { rtrl } from '../../credit/rtrl.js';
import { tbptt } from '../../credit/tbptt.js';
import { rtu } from '../../models/cells/rtu.js';
import { adam } from '../../models/optimizers.js';
import { memoryTask } from '../../tasks/environments/memory.js';
import { type Experiment, grid, OUR_CHECK, sized } from '../experiment.js';
import { all, meanOf } from '../verdict.js';
import { trainAndScore } from './common.js';

const HIDDEN = 32;
const RULES = { RTRL: rtrl(), 'one-step BPTT': tbptt({ window: 1, sliding: true }) };
type Setting = { rule: keyof typeof RULES };

/** A return of 1 is always right, and 0 is guessing: these are 95% and 75% of the answers. */
const [SOLVED, FAILED] = [0.9, 0.5];

/** No paper gives a size to follow. */
const LARGEST = { delay: 200, steps: 4_000_000, episodes: 500, seeds: 8 };
const sizeOf = sized({
  tiny: { delay: 2, steps: 100, episodes: 2, seeds: 1 },
  default: { delay: 200, steps: 2_000_000, episodes: 200, seeds: 5 },
  long: LARGEST,
  full: LARGEST,
});

export const recurrentControl: Experiment<Setting> = {
  name: 'recurrent-control',
  paper: 'Elelimy et al. 2024 and 2025',
  fullTime: 'about 6 minutes',
  longTime: 'about 6 minutes',

  plan(size) {
    const { delay, steps, seeds } = sizeOf(size);
    return {
      settings: grid<Setting>({ rule: Object.keys(RULES) as Setting['rule'][] }),
      seeds,
      budget: `${HIDDEN} units, a delay of ${delay}, ${grouped(steps)} steps`,
    };
  },

  run({ rule }, context) {
    const size = sizeOf(context.size);
    // At a constant rate a learned memory lapses now and then, under either rule.
    const optimizer = adam({ rate: 1e-3, schedule: { kind: 'linear', steps: size.steps } });
    const cell = rtu({ inputs: 4, hidden: HIDDEN });
    const method = qrc({ cell, credit: RULES[rule], optimizer, auxiliaryScale: 1 });
    return trainAndScore(method, memoryTask({ delay: size.delay }), size, context);
  },

  claims: () => [
    {
      claim: `QRC(λ) over an RTU solves the memory task with exact RTRL (a return above ${SOLVED}), and fails with one-step BPTT (below ${FAILED})`,
      source: OUR_CHECK,
      paper: 'Farr et al. 2026 report QRC(λ) over an RTU on a memory chain',
      test: (results) =>
        all({
          RTRL: meanOf(results.sample({ rule: 'RTRL' }, 'return'), { above: SOLVED }),
          'one-step BPTT': meanOf(results.sample({ rule: 'one-step BPTT' }, 'return'), { below: FAILED }),
        }),
      note: 'No budget that was tried separates them cleanly. After 2 million steps some runs with RTRL have not found the cue, and after 4 million one-step BPTT has learned to read it from a slow unit of the RTU.',
    },
  ],
};
