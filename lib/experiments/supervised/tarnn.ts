/** The time-adaptive RNN against an LSTM, where few steps matter (Kag and Saligrama 2021, section 3). */
import { Random } from '../../core/random.js';
import { grouped } from '../../core/text.js';
import { tbptt } from '../../credit/tbptt.js';
import type { Learner } from '../../learner/learner.js';
import { lstm } from '../../models/cells/lstm.js';
import { tarnn, type TarnnConfig } from '../../models/cells/tarnn.js';
import { adam } from '../../models/optimizers.js';
import { adding, ADDING_BASELINE, copyBaseline, copyMemory, twoBits } from '../../tasks/sequences/memory.js';
import { loadDigits, noisePaddedDigits } from '../../tasks/sequences/mnist.js';
import { type Experiment, figure, grid } from '../experiment.js';
import { explained, lowest, under } from './judging.js';
import { forgetBias, learnEpisodes } from './training.js';

type Setting = { task: 'toy' | 'adding' | 'copy' | 'digits'; cell: 'tarnn' | 'lstm'; rate: number };

const SIZES = {
  tiny: {
    toy: { hidden: 2, updates: 2 },
    adding: { hidden: 4, updates: 2, length: 6 },
    copy: { hidden: 4, updates: 2, delay: 5, letters: 2 },
    digits: { hidden: 4, updates: 2, length: 30 },
    shared: { batch: 2, tests: 1, seeds: 1 },
  },
  default: {
    toy: { hidden: 2, updates: 10_000 },
    adding: { hidden: 16, updates: 1000, length: 100 },
    copy: { hidden: 32, updates: 1200, delay: 50, letters: 3 },
    digits: { hidden: 32, updates: 800, length: 150 },
    shared: { batch: 16, tests: 50, seeds: 3 },
  },
  full: {
    toy: { hidden: 2, updates: 20_000 },
    adding: { hidden: 128, updates: 2000, length: 750 },
    copy: { hidden: 128, updates: 4000, delay: 500, letters: 10 },
    digits: { hidden: 128, updates: 14_000, length: 1000 },
    shared: { batch: 128, tests: 80, seeds: 3 },
  },
};

const RATES = { toy: [3e-2], adding: [1e-2], copy: [1e-2, 5e-3], digits: [1e-2] };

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

export const tarnnExperiment: Experiment<Setting> = {
  name: 'tarnn',
  paper: 'Kag and Saligrama 2021',
  fullTime: 'about 2 days',

  plan(size) {
    const { adding, copy, digits, shared } = SIZES[size];
    const budget = `adding over ${adding.length} steps, copy of ${copy.letters} letters over ${copy.delay}, MNIST padded to ${grouped(digits.length)}; up to ${digits.hidden} units`;
    const settings = (['digits', 'toy', 'adding', 'copy'] as const).flatMap((task) =>
      grid<Setting>({ task: [task], cell: ['tarnn', 'lstm'], rate: RATES[task] }),
    );
    return { settings, seeds: shared.seeds, budget };
  },

  run(setting, context) {
    const sizes = SIZES[context.size];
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
    const training = {
      cell: setting.cell === 'lstm' ? lstm(shape) : tarnn({ ...shape, ...OPTIONS[setting.task] }),
      credit: tbptt({ window: task.length }),
      optimizer: adam({
        rate: setting.rate,
        clip: 1,
        schedule: { kind: 'linear', steps: updates * task.length },
      }),
      prepare: setting.cell === 'lstm' ? forgetBias(1) : nearlyShut,
    };
    return learnEpisodes(
      training,
      task,
      {
        ...sizes.shared,
        updates,
        test,
      },
      context,
    );
  },

  judge(results, size) {
    const note =
      "This size is short for it. At the paper's rate of 0.01 a run can solve the task and another blow up; at a lower rate it is still learning when the run ends.";
    const { delay, letters } = SIZES[size].copy;
    const scores = (task: Setting['task'], metric: string) =>
      (['tarnn', 'lstm'] as const).map((cell) => lowest(results, { task, cell }, metric));
    const solves = (task: Setting['task'], what: string, metric: string, baseline: number, paper: string) => {
      const [ours, other] = scores(task, metric);
      return {
        claim: `TARNN solves ${what}, to under a tenth of the ${metric} without memory (${figure(baseline)})`,
        paper,
        measured: `${metric} ${ours}; an LSTM ${other}`,
        holds: under(ours, baseline / 10),
        note,
      };
    };
    const [ours, other] = scores('digits', 'error');
    return explained(size, [
      solves('toy', 'the 16-step task with 2 units', 'error', 0.75, 'no errors'),
      solves('adding', 'adding', 'loss', ADDING_BASELINE, 'near 0'),
      solves('copy', 'copying', 'loss', copyBaseline(delay, letters), 'near 0'),
      {
        claim: 'TARNN gets most of noise-padded MNIST right, where an LSTM stays near chance',
        paper: 'error 0.01 against 0.90',
        measured: `test error ${ours} against ${other}`,
        holds: under(ours, 0.5) && !under(other, 0.85),
        note,
      },
    ]);
  },
};
