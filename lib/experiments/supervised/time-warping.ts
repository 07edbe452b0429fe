/** Recalling the previous letter when time is stretched or padded (Tallec 2019, section 5.3). */
import { grouped } from '../../core/text.js';
import { tbptt } from '../../credit/tbptt.js';
import { cellNamed } from '../../learner/names.js';
import { rmsprop } from '../../models/optimizers.js';
import { warpedRecall } from '../../tasks/sequences/memory.js';
import { type Experiment, grid, sized, type Statement } from '../experiment.js';
import { all, type Finding, geometricMeanOf, ratio } from '../verdict.js';
import { learnEpisodes } from './training.js';

type Setting = { cell: string; variable: boolean; padded: boolean };

const PAPER = { longest: 50, length: 500, updates: 4700 };
const TINY = { longest: 3, length: 10, updates: 3 };
/** Padding needs the longer warps: every cell solves it with up to 20 blanks. */
const sizeOf = sized({
  tiny: { warping: TINY, padding: TINY, hidden: 4, batch: 2, tests: 1, rate: 1e-2, seeds: 1 },
  default: {
    warping: { longest: 20, length: 100, updates: 2500 },
    padding: { longest: 40, length: 200, updates: 2000 },
    hidden: 32,
    batch: 16,
    tests: 20,
    rate: 1e-2,
    seeds: 5,
  },
  full: { warping: PAPER, padding: PAPER, hidden: 64, batch: 32, tests: 300, rate: 1e-3, seeds: 5 },
});
const CELLS = ['gated', 'leaky', 'rnn'];
/** A loss under this, in nats a step, counts as solving the task. */
const SOLVED = 0.01;
/** Losses under this are all perfect, and none of them beats another. */
const PERFECT = 1e-4;

function statement(padded: boolean, variable: boolean): Statement<Setting> {
  const what = padded ? 'padding' : 'warping';
  const [solvers, others] = variable ? [['gated'], ['leaky', 'rnn']] : [['gated', 'leaky'], ['rnn']];
  return {
    claim: variable
      ? `The gated cell solves variable ${what}, and beats the leaky and the plain one`
      : `Gated and leaky cells solve uniform ${what} (a loss under ${SOLVED}), and beat a plain RNN`,
    source: 'Figure 5.1',
    paper: variable ? 'only the gated cell is perfect' : 'both are perfect, and the plain RNN is not',
    test(results) {
      const loss = (cell: string) => results.sample({ cell, variable, padded }, 'loss').atLeast(PERFECT);
      const parts: Record<string, Finding> = {};
      for (const cell of solvers) {
        parts[cell] = geometricMeanOf(loss(cell), { below: SOLVED });
        for (const other of others)
          parts[`${cell} and ${other}`] = ratio(loss(cell), loss(other), { below: 1 });
      }
      return all(parts);
    },
    note:
      padded && !variable
        ? 'A plain RNN of this size can count through padding of a fixed length, and with three times the updates it solved the task. The leaky cell solves it only in some runs.'
        : undefined,
  };
}

export const timeWarping: Experiment<Setting> = {
  name: 'time-warping',
  paper: 'Tallec 2019',
  fullTime: 'about 2 hours',

  plan(size) {
    const { hidden, warping, padding, batch, seeds } = sizeOf(size);
    const settings = grid<Setting>({ padded: [false, true], variable: [false, true], cell: CELLS });
    const [warped, padded] = [warping, padding].map(
      ({ longest, length, updates }) =>
        `up to ${longest} in ${grouped(batch * updates)} sequences of ${length} steps`,
    );
    const budget = `${hidden} units; warps of ${warped}, and padding of ${padded}`;
    return { settings, seeds, budget };
  },

  run({ cell, variable, padded }, context) {
    const { hidden, warping, padding, rate, batch, tests } = sizeOf(context.size);
    const { longest, length, updates } = padded ? padding : warping;
    const task = warpedRecall({ longest, variable, padded }, length);
    const training = {
      model: cellNamed(cell, { ...task.input, hidden }),
      credit: tbptt({ window: length }),
      optimizer: rmsprop({
        rate,
        decay: 0.9,
        schedule: { kind: 'linear', steps: length * updates },
      }),
    };
    return learnEpisodes(training, task, { batch, updates, tests }, context);
  },

  claims: () =>
    [false, true].flatMap((padded) => [false, true].map((variable) => statement(padded, variable))),
};
