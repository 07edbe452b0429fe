/** Recalling the previous letter when time is stretched or padded (Tallec 2019, section 5.3). */
import { grouped } from '../../core/text.js';
import { tbptt } from '../../credit/tbptt.js';
import { cellNamed } from '../../learner/names.js';
import { rmsprop } from '../../models/optimizers.js';
import { warpedRecall } from '../../tasks/sequences/memory.js';
import { type Experiment, grid, listed } from '../experiment.js';
import { beats, explained, lowest, under } from './judging.js';
import { learnEpisodes } from './training.js';

type Setting = { cell: string; variable: boolean; padded: boolean };

const SIZES = {
  tiny: { hidden: 4, longest: 3, length: 10, batch: 2, updates: 3, tests: 1, rate: 1e-2, seeds: 1 },
  default: {
    hidden: 32,
    longest: 20,
    length: 100,
    batch: 16,
    updates: 3000,
    tests: 20,
    rate: 1e-2,
    seeds: 2,
  },
  full: { hidden: 64, longest: 50, length: 500, batch: 32, updates: 4700, tests: 300, rate: 1e-3, seeds: 5 },
};
const CELLS = ['gated', 'leaky', 'rnn'];
/** A loss under this, in nats a step, counts as solving the task. */
const SOLVED = 0.01;

export const timeWarping: Experiment<Setting> = {
  name: 'time-warping',
  paper: 'Tallec 2019',
  fullTime: 'about 2 hours',

  plan(size) {
    const { hidden, longest, length, batch, updates, seeds } = SIZES[size];
    const settings = grid<Setting>({ padded: [false, true], variable: [false, true], cell: CELLS });
    const budget = `${hidden} units, warps of up to ${longest}, ${grouped(batch * updates)} sequences of ${length} steps`;
    return { settings, seeds, budget };
  },

  run({ cell, variable, padded }, context) {
    const { hidden, longest, length, rate, ...episodes } = SIZES[context.size];
    const task = warpedRecall({ longest, variable, padded }, length);
    const training = {
      cell: cellNamed(cell, { ...task.input, hidden }),
      credit: tbptt({ window: length }),
      optimizer: rmsprop({
        rate,
        decay: 0.9,
        schedule: { kind: 'linear', steps: length * episodes.updates },
      }),
    };
    return learnEpisodes(training, task, episodes, context);
  },

  judge(results, size) {
    const note =
      "Warps here are shorter than the paper's, and a plain RNN can count through padding of this length.";
    const claims = [false, true].flatMap((padded) => {
      const what = padded ? 'padding' : 'warping';
      const [uniform, variable] = [false, true].map((variable) =>
        CELLS.map((cell) => lowest(results, { cell, variable, padded }, 'loss')),
      );
      return [
        {
          claim: `Gated and leaky cells solve uniform ${what} (loss under ${SOLVED}), and beat a plain RNN`,
          paper: 'both are perfect; the plain RNN is not',
          measured: listed(CELLS, uniform),
          holds: uniform.slice(0, 2).every((loss) => under(loss, SOLVED) && beats(loss, uniform[2])),
          note,
        },
        {
          claim: `The gated cell solves variable ${what}, and beats the leaky and the plain one`,
          paper: 'only the gated cell is perfect',
          measured: listed(CELLS, variable),
          holds: under(variable[0], SOLVED) && variable.slice(1).every((loss) => beats(variable[0], loss)),
          note,
        },
      ];
    });
    return explained(size, claims);
  },
};
