/** QRC(λ) on the memory task: an RTU with exact RTRL, the same cell with one-step BPTT, and a feed-forward network. */
import { qrc } from '../../agents/streaming/index.js';
import { grouped } from '../../core/text.js';
import { rtrl } from '../../credit/rtrl.js';
import { tbptt } from '../../credit/tbptt.js';
import { rtu } from '../../models/cells/rtu.js';
import { adam } from '../../models/optimizers.js';
import { memoryTask } from '../../tasks/environments/memory.js';
import { trainAndScore, type ControlExperiment } from './common.js';
import { grid, type Claim } from '../experiment.js';

const HIDDEN = 32;
const cell = { inputs: 4, hidden: HIDDEN };

const MODELS = {
  RTRL: () => ({ cell: rtu(cell), credit: rtrl() }),
  'one-step BPTT': () => ({ cell: rtu(cell), credit: tbptt({ window: 1, sliding: true }) }),
  'feed-forward': () => ({ hidden: [HIDDEN, HIDDEN] }),
};
type Model = keyof typeof MODELS;
type Setting = { model: Model; delay: number };

/** A return of 1 is always right, and 0 is guessing: these are 95% and 75% of the answers. */
const [SOLVED, FAILED] = [0.9, 0.5];

const SIZES = {
  tiny: { delays: [2], steps: 100, episodes: 2, seeds: 1 },
  default: { delays: [10, 30, 60], steps: 400_000, episodes: 200, seeds: 5 },
  long: { delays: [30, 60, 100, 200], steps: 2_000_000, episodes: 500, seeds: 6 },
  full: { delays: [30, 60, 100, 200], steps: 2_000_000, episodes: 1000, seeds: 30 },
};

export const recurrentControl: ControlExperiment<Setting> = {
  name: 'recurrent-control',
  paper: 'None; it joins Elelimy et al. 2024 and 2025',
  fullTime: 'about an hour',
  longTime: 'about 10 minutes',

  plan(size) {
    const { delays, steps, seeds } = SIZES[size];
    return {
      settings: grid<Setting>({ delay: delays, model: Object.keys(MODELS) as Model[] }),
      seeds,
      budget: `${HIDDEN} units, delays of ${delays.join(', ')}, ${grouped(steps)} steps`,
    };
  },

  run({ model, delay }, context) {
    const size = SIZES[context.size];
    // At a constant rate a learned memory lapses now and then, under either rule.
    const optimizer = adam({ rate: 1e-3, schedule: { kind: 'linear', steps: size.steps } });
    const method = qrc({ ...MODELS[model](), optimizer, auxiliaryScale: 1 });
    return trainAndScore(method, memoryTask({ delay }), size, context);
  },

  judge(results, size): Claim[] {
    const rows = SIZES[size].delays.map((delay) => {
      const [exact, ...others] = (Object.keys(MODELS) as Model[]).map((model) =>
        results.where({ delay, model }).estimate('return'),
      );
      return {
        text: `delay ${delay}: RTRL ${exact}, one-step BPTT ${others[0]}, feed-forward ${others[1]}`,
        separates:
          exact.diverged === 0 && exact.mean >= SOLVED && others.every((other) => !(other.mean >= FAILED)),
      };
    });
    const holds = rows.some(({ separates }) => separates);
    return [
      {
        claim:
          `QRC(λ) over an RTU with exact RTRL solves the memory task (a return of ${SOLVED} or more) at a delay ` +
          `where one-step BPTT and a feed-forward network fail (below ${FAILED})`,
        paper: 'no paper reports this',
        measured: rows.map(({ text }) => text).join('; '),
        holds,
        note: holds
          ? undefined
          : 'No delay separates them at this size. An untrained RTU already holds a cue for a short time, and a long one takes RTRL more steps.',
      },
    ];
  },
};
