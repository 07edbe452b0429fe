/** An LSTM under chrono initialisation, against one whose forget biases start at 1 (Tallec 2019, sections 5.3 and 5.4). */
import { figure, grouped } from '../../core/text.js';
import { tbptt } from '../../credit/tbptt.js';
import { lstm } from '../../models/cells/lstm.js';
import { rmsprop } from '../../models/optimizers.js';
import { adding, ADDING_BASELINE, copyBaseline, copyMemory } from '../../tasks/sequences/memory.js';
import { loadDigits, permutedDigits } from '../../tasks/sequences/mnist.js';
import { type Experiment, grid, sized, type Statement } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { all, lower, meanOf } from '../verdict.js';
import { forgetBias, learnEpisodes } from './training.js';

type Setting = { task: 'copy' | 'adding' | 'digits'; chrono: boolean };

const sizeOf = sized({
  tiny: {
    copy: { hidden: 4, updates: 2, delay: 5, letters: 2 },
    adding: { hidden: 4, updates: 2, length: 6 },
    digits: { hidden: 4, updates: 2, width: 196 },
    shared: { batch: 2, tests: 1, rate: 1e-2, seeds: 1 },
  },
  default: {
    copy: { hidden: 32, updates: 3000, delay: 100, letters: 3 },
    adding: { hidden: 16, updates: 4000, length: 100 },
    digits: { hidden: 32, updates: 3000, width: 8 },
    shared: { batch: 16, tests: 100, rate: 1e-2, seeds: 7 },
  },
  full: {
    copy: { hidden: 128, updates: 20_000, delay: 500, letters: 10 },
    adding: { hidden: 128, updates: 10_000, length: 750 },
    digits: { hidden: 512, updates: 20_000, width: 1 },
    shared: { batch: 50, tests: 200, rate: 1e-3, seeds: 5 },
  },
});

/** With chrono initialisation, and without. */
function pair(results: Results<Setting>, task: Setting['task'], metric: string): [Sample, Sample] {
  return [results.sample({ task, chrono: true }, metric), results.sample({ task, chrono: false }, metric)];
}

function sooner(task: Setting['task'], source: string, paper: string, baseline: number): Statement<Setting> {
  return {
    claim: `Chrono initialisation learns the ${task} task sooner, to under half the loss without memory (${figure(baseline)})`,
    source,
    paper,
    test: (results) =>
      all({
        'final loss': meanOf(pair(results, task, 'loss')[0], { below: baseline / 2 }),
        'mean while learning': lower(...pair(results, task, 'trainingLoss')),
      }),
  };
}

export const chrono: Experiment<Setting> = {
  name: 'chrono',
  paper: 'Tallec 2019',
  fullTime: 'about 8 days',

  plan(size) {
    const { copy, adding, digits, shared } = sizeOf(size);
    const budget = `copy of ${copy.letters} letters over ${copy.delay} steps, adding over ${adding.length}, MNIST in ${784 / digits.width}; ${adding.hidden} to ${digits.hidden} units, up to ${grouped(Math.max(copy.updates, adding.updates))} updates`;
    const settings = grid<Setting>({ task: ['digits', 'copy', 'adding'], chrono: [true, false] });
    return { settings, seeds: shared.seeds, budget };
  },

  run(setting, context) {
    const sizes = sizeOf(context.size);
    const { hidden, updates } = sizes[setting.task];
    const { rate, batch, tests } = sizes.shared;
    const [task, test] = {
      copy: () => [copyMemory(sizes.copy.delay, sizes.copy.letters)],
      adding: () => [adding(sizes.adding.length)],
      digits: () =>
        (['train', 't10k'] as const).map((part) =>
          permutedDigits(loadDigits(part, context.data), sizes.digits.width),
        ),
    }[setting.task]();
    const longest = setting.task === 'copy' ? 1.5 * sizes.copy.delay : task.length;
    const schedule =
      context.size === 'full' ? undefined : { kind: 'linear' as const, steps: updates * task.length };
    const training = {
      model: lstm({ ...task.input, hidden, chrono: setting.chrono ? longest : undefined }),
      credit: tbptt({ window: task.length }),
      optimizer: rmsprop({ rate, decay: 0.9, schedule }),
      prepare: setting.chrono ? undefined : forgetBias(1),
    };
    return learnEpisodes(training, task, { batch, updates, tests, test }, context);
  },

  claims(size) {
    const { delay, letters } = sizeOf(size).copy;
    return [
      sooner('copy', 'Figure 5.3', 'no plateau at the loss without memory', copyBaseline(delay, letters)),
      sooner('adding', 'Figure 5.4', '7 times sooner at 750 steps', ADDING_BASELINE),
      {
        claim: 'Chrono initialisation lowers the test error on permuted MNIST',
        source: 'Figure 5.6',
        paper: '0.037 against 0.046',
        test: (results) => lower(...pair(results, 'digits', 'error')),
        note: 'Chrono initialisation starts more slowly, and needs enough updates to draw ahead: on longer sequences with fewer updates it was behind.',
      },
    ];
  },
};
