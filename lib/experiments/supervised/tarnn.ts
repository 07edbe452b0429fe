/** The time-adaptive RNN against LSTMs, where few steps matter (Kag and Saligrama 2021, section 3). */
import { Random } from '../../core/random.js';
import { figure, grouped } from '../../core/text.js';
import { tbptt } from '../../credit/tbptt.js';
import type { Learner } from '../../learner/learner.js';
import { lstm } from '../../models/cells/lstm.js';
import { tarnn, type TarnnConfig } from '../../models/cells/tarnn.js';
import { adam } from '../../models/optimizers.js';
import { adding, ADDING_BASELINE, copyBaseline, copyMemory, twoBits } from '../../tasks/sequences/memory.js';
import { loadDigits, noisePaddedDigits } from '../../tasks/sequences/mnist.js';
import { type Experiment, grid, OUR_CHECK, sized, type Statement } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { all, each, lower, meanOf } from '../verdict.js';
import { forgetBias, learnEpisodes } from './training.js';

type Setting = { task: 'toy' | 'adding' | 'copy' | 'digits'; cell: 'tarnn' | 'lstm' | 'chrono' };

const sizeOf = sized({
  tiny: {
    toy: { hidden: 2, updates: 2 },
    adding: { hidden: 4, updates: 2, length: 6 },
    copy: { hidden: 4, updates: 2, delay: 5, letters: 2 },
    digits: { hidden: 4, updates: 2, length: 30 },
    shared: { batch: 2, tests: 1, seeds: 1 },
  },
  default: {
    toy: { hidden: 2, updates: 30_000 },
    adding: { hidden: 16, updates: 2000, length: 100 },
    copy: { hidden: 32, updates: 7000, delay: 50, letters: 3 },
    digits: { hidden: 32, updates: 800, length: 150 },
    shared: { batch: 16, tests: 50, seeds: 5 },
  },
  full: {
    toy: { hidden: 2, updates: 30_000 },
    adding: { hidden: 128, updates: 2000, length: 750 },
    copy: { hidden: 128, updates: 4000, delay: 500, letters: 10 },
    digits: { hidden: 128, updates: 14_000, length: 1000 },
    shared: { batch: 128, tests: 80, seeds: 5 },
  },
});

/** Shared by the cells. The paper has 0.01 throughout; TARNN's copying blows up in some runs even at 0.005. */
const RATES = { toy: 3e-2, adding: 1e-2, copy: 3e-3, digits: 1e-2 };

/** From the paper's table 4 and appendix A.4. */
const OPTIONS: Record<Setting['task'], Partial<TarnnConfig>> = {
  toy: {},
  adding: { stepSize: 0.001 },
  copy: { stepSize: 0.45, activation: 'tanh' },
  digits: { stepSize: 0.0008 },
};

/** The paper's start (appendix A.4): small normal weights, and gates that are nearly shut. */
function nearlyShut(learner: Learner): void {
  const { weight_ih, weight_hh, weight_zz, bias_ih } = learner.parameters();
  const random = new Random(learner.config.seed ?? 0, 'normal weights');
  for (const weights of [weight_ih, weight_hh, weight_zz])
    weights.set(weights.map(() => 0.1 * random.normal()));
  bias_ih.fill(0).fill(-3, 0, bias_ih.length / 3);
  learner.setParameters({ weight_ih, weight_hh, weight_zz, bias_ih });
}

/** The test error where there are classes, and otherwise the test loss. A run that blew up counts as 1. */
function score(results: Results<Setting>, task: Setting['task'], cell: Setting['cell']): Sample {
  return results.sample({ task, cell }, task === 'toy' || task === 'digits' ? 'error' : 'loss').atMost(1);
}

function solves(task: Setting['task'], source: string, baseline: number): Statement<Setting> {
  return {
    claim: `TARNN solves the ${task} task, to under a tenth of the loss without memory (${figure(baseline)}), and beats an LSTM`,
    source,
    paper: 'a loss near 0, which the LSTM does not reach',
    test: (results) =>
      all({
        TARNN: meanOf(score(results, task, 'tarnn'), { below: baseline / 10 }),
        'against the LSTM': lower(score(results, task, 'tarnn'), score(results, task, 'lstm')),
      }),
    note: 'At larger learning rates some runs of the copy task blow up.',
  };
}

export const tarnnExperiment: Experiment<Setting> = {
  name: 'tarnn',
  paper: 'Kag and Saligrama 2021',
  fullTime: 'about 2 days',

  plan(size) {
    const { adding, copy, digits, shared } = sizeOf(size);
    const budget = `adding over ${adding.length} steps, copy of ${copy.letters} letters over ${copy.delay}, MNIST padded to ${grouped(digits.length)}; up to ${digits.hidden} units`;
    const settings = [
      ...grid<Setting>({ task: ['digits', 'adding', 'copy'], cell: ['tarnn', 'lstm', 'chrono'] }),
      ...grid<Setting>({ task: ['toy'], cell: ['tarnn'] }),
    ];
    return { settings, seeds: shared.seeds, budget };
  },

  run(setting, context) {
    const sizes = sizeOf(context.size);
    const { hidden, updates } = sizes[setting.task];
    const [task, test] = {
      toy: () => [twoBits()],
      adding: () => [adding(sizes.adding.length)],
      copy: () => [copyMemory(sizes.copy.delay, sizes.copy.letters)],
      digits: () =>
        (['train', 't10k'] as const).map((part) =>
          noisePaddedDigits(loadDigits(part, context.data), sizes.digits.length),
        ),
    }[setting.task]();
    const shape = { ...task.input, hidden };
    const cells = {
      tarnn: { model: tarnn({ ...shape, ...OPTIONS[setting.task] }), prepare: nearlyShut },
      lstm: { model: lstm(shape), prepare: forgetBias(1) },
      chrono: { model: lstm({ ...shape, chrono: task.length }) },
    };
    const schedule = { kind: 'linear' as const, steps: updates * task.length };
    const training = {
      ...cells[setting.cell],
      credit: tbptt({ window: task.length }),
      optimizer: adam({ rate: RATES[setting.task], clip: 1, schedule }),
    };
    return learnEpisodes(training, task, { ...sizes.shared, updates, test }, context);
  },

  claims(size) {
    const { delay, letters } = sizeOf(size).copy;
    return [
      {
        claim:
          'TARNN solves the 16-step task with 2 units, to under a tenth of the error without memory (0.75)',
        source: 'Figure 1',
        paper: 'no errors',
        test: (results) => meanOf(score(results, 'toy', 'tarnn'), { below: 0.075 }),
      },
      solves('adding', 'Figure 2c', ADDING_BASELINE),
      solves('copy', 'Figure 2a', copyBaseline(delay, letters)),
      {
        claim:
          'TARNN gets most of noise-padded MNIST right, where an LSTM stays near chance (an error over 0.85)',
        source: 'Table 1',
        paper: 'an error of 0.01 against 0.90',
        test: (results) =>
          all({
            TARNN: meanOf(score(results, 'digits', 'tarnn'), { below: 0.5 }),
            LSTM: meanOf(score(results, 'digits', 'lstm'), { above: 0.85 }),
          }),
      },
      {
        claim: 'TARNN also beats an LSTM with chrono initialisation',
        source: OUR_CHECK,
        paper: 'its LSTM has the usual initialisation',
        test: (results) =>
          each(['digits', 'adding', 'copy'], (task) =>
            lower(score(results, task, 'tarnn'), score(results, task, 'chrono')),
          ),
        note: 'With chrono initialisation the LSTM does about as well as TARNN on adding and on padded MNIST. It does not learn to copy.',
      },
    ];
  },
};
