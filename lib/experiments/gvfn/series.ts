/** A GVFN with one-step gradients against a GRU with truncated BPTT, on two series (Schlegel et al. 2018, section 9). */
import { grouped } from '../../core/text.js';
import { Learner } from '../../learner/learner.js';
import { tbptt } from '../../credit/tbptt.js';
import { gru } from '../../models/cells/gru.js';
import { adam, sgd, type OptimizerConfig } from '../../models/optimizers.js';
import { mackeyGlass, oscillator } from '../../tasks/synthetic-series.js';
import { GvfNetwork, horizonQuestions } from '../../value/gvfn/index.js';
import { grid, type Claim, type Experiment, type Size } from '../experiment.js';
import { PAPER } from './walk.js';

/** Each with the paper's test errors: of the GVFN, and of the GRU at truncations 1 and 32. */
const SERIES = {
  'Mackey-Glass': { make: mackeyGlass, horizon: 12, gvfn: 0.128, short: 0.53, long: 0.049 },
  oscillator: { make: oscillator, horizon: 10, gvfn: 0.0098, short: 1.02, long: 0.133 },
};

type Setting = {
  series: keyof typeof SERIES;
  learner: 'gvfn' | 'untrained' | 'gru';
  truncation: number;
  rate: number;
};

const SIZES = {
  tiny: {
    training: 200,
    held: 50,
    questions: 8,
    seeds: 1,
    gvfnRates: [1e-7],
    gruRates: [1e-2],
    truncations: [1, 32],
  },
  default: {
    training: 240_000,
    held: 10_000,
    questions: 128,
    seeds: 3,
    gvfnRates: [1e-8, 1e-6],
    gruRates: [1e-2],
    truncations: [1, 32],
  },
  full: {
    training: 600_000,
    held: 200_000,
    questions: 128,
    seeds: 6,
    gvfnRates: [1e-8, 1e-7, 1e-6, 1e-5, 1e-4],
    gruRates: [1e-4, 1e-3, 1e-2],
    truncations: [1, 2, 4, 8, 16, 32],
  },
};

const BATCH = 32;
const POINTS = 100;

/** Takes the value at one time, and forecasts the value `horizon` later. It learns only if it is given that value. */
interface Model {
  forecast(value: number, later?: number): number;
  dispose(): void;
}

/** Adam at a rate that falls to zero, so that the weights that are tested do not carry the noise of the last updates. */
function annealed(rate: number, size: Size): OptimizerConfig {
  return adam({ rate, schedule: { kind: 'linear', steps: SIZES[size].training } });
}

function gvfn({ rate }: Setting, size: Size, seed: number): Model {
  const { questions: count } = SIZES[size];
  const network = new GvfNetwork({
    inputs: 1,
    questions: horizonQuestions({ count }),
    // A spectral radius just under 1.
    initialScale: 1.6,
    optimizer: sgd({ rate }),
    updateEvery: BATCH,
    readout: { outputs: 1, hidden: [count / 2], optimizer: annealed(3e-3, size) },
    seed,
  });
  const [observation, output] = [new Float32Array(1), new Float32Array(1)];
  const answers = network.start(observation);
  return {
    forecast(value, later) {
      observation[0] = value;
      if (later === undefined) network.observe({ observation }, answers);
      else network.step({ observation }, answers);
      const forecast = network.predict(output)[0];
      if (later !== undefined) network.learn([later]);
      return forecast;
    },
    dispose: () => network.dispose(),
  };
}

function recurrent({ truncation, rate }: Setting, size: Size, seed: number): Model {
  const learner = new Learner({
    cell: gru({ inputs: 1, hidden: 32 }),
    readout: { outputs: 1, loss: 'squared' },
    credit: tbptt({ window: truncation }),
    optimizer: annealed(rate, size),
    updateEvery: BATCH,
    seed,
  });
  const output = new Float32Array(1);
  return {
    forecast(value, later) {
      const forecast = learner.step([value], output)[0];
      if (later !== undefined) learner.learn([later]);
      return forecast;
    },
    dispose: () => learner.dispose(),
  };
}

/** Runs the times from `from` up to `to`, and returns the root mean squared error over the targets' deviation. */
function nrmse(
  model: Model,
  values: Float64Array,
  horizon: number,
  from: number,
  to: number,
  learning: boolean,
): number {
  let [error, sum, squares] = [0, 0, 0];
  for (let t = from; t < to; t++) {
    const target = values[t + horizon];
    error += (model.forecast(values[t], learning ? target : undefined) - target) ** 2;
    sum += target;
    squares += target ** 2;
  }
  return Math.sqrt(error / (squares - sum ** 2 / (to - from)));
}

export const gvfnSeries: Experiment<Setting> = {
  name: 'gvfn-series',
  paper: PAPER,
  fullTime: 'about 20 minutes',

  plan(size) {
    const { training, questions, seeds, gvfnRates, gruRates, truncations } = SIZES[size];
    const series = ['Mackey-Glass', 'oscillator'] as const;
    return {
      settings: [
        ...grid<Setting>({ series, learner: ['gvfn'], truncation: [1], rate: gvfnRates }),
        ...grid<Setting>({ series, learner: ['untrained'], truncation: [1], rate: [0] }),
        ...grid<Setting>({ series, learner: ['gru'], truncation: truncations, rate: gruRates }),
      ],
      seeds,
      budget: `${questions} questions or 32 GRU units, ${grouped(training)} training steps`,
    };
  },

  run(setting, { seed, size, record }) {
    const { training, held } = SIZES[size];
    const { make, horizon } = SERIES[setting.series];
    const values = make(training + 2 * held + horizon);
    const model = (setting.learner === 'gru' ? recurrent : gvfn)(setting, size, seed);
    try {
      const stretch = training / POINTS;
      for (let t = stretch; t <= training; t += stretch)
        record(t, { nrmse: nrmse(model, values, horizon, t - stretch, t, true) });
      const [validation, test] = [training, training + held].map((from) =>
        nrmse(model, values, horizon, from, from + held, false),
      );
      return { validation, test };
    } finally {
      model.dispose();
    }
  },

  judge(results) {
    return (Object.keys(SERIES) as Setting['series'][]).flatMap((series): Claim[] => {
      const paper = SERIES[series];
      const [trained, untrained, short, long] = (
        [
          ['gvfn', 1],
          ['untrained', 1],
          ['gru', 1],
          ['gru', 32],
        ] as const
      ).map(([learner, truncation]) =>
        results.where({ series, learner, truncation }).best('validation').estimate('test'),
      );
      return [
        {
          claim: `${series}: at truncation 1, a GVFN has a lower test NRMSE than a GRU`,
          paper: `${paper.gvfn} against ${paper.short}`,
          measured: `${trained} against ${short}`,
          holds: trained.clearlyBelow(short),
          note: `With its recurrence left untrained, the same network reaches ${untrained}${trained.clearlyBelow(untrained) ? '' : ', so the questions are not shown to be the cause'}.`,
        },
        {
          claim: `${series}: the GRU does better at truncation 32 than at 1`,
          paper: `${paper.long} against ${paper.short}`,
          measured: `${long} against ${short}`,
          holds: long.clearlyBelow(short),
        },
      ];
    });
  },
};
