/** A GVFN with one-step gradients against a GRU with truncated BPTT, on two series (Schlegel et al. 2018, section 9). */
import { grouped } from '../../core/text.js';
import { Learner } from '../../learner/learner.js';
import { tbptt } from '../../credit/tbptt.js';
import { gru } from '../../models/cells/gru.js';
import { adam, sgd, type OptimizerConfig } from '../../models/optimizers.js';
import { mackeyGlass, oscillator } from '../../tasks/synthetic-series.js';
import { GvfNetwork, horizonQuestions } from '../../value/gvfn/index.js';
import { type Experiment, grid, OUR_CHECK, type Size, sized, type Statement } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { tuned } from '../tuning.js';
import { ratio } from '../verdict.js';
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

const sizeOf = sized({
  tiny: {
    training: 200,
    held: 50,
    questions: 8,
    seeds: 1,
    gvfnRates: [1e-7],
    gruRates: [1e-2],
  },
  default: {
    training: 240_000,
    held: 10_000,
    questions: 128,
    seeds: 10,
    gvfnRates: [1e-8, 1e-6],
    gruRates: [1e-2],
  },
  full: {
    training: 600_000,
    held: 200_000,
    questions: 128,
    seeds: 6,
    gvfnRates: [1e-8, 1e-7, 1e-6, 1e-5, 1e-4],
    gruRates: [1e-4, 1e-3, 1e-2],
  },
});

const BATCH = 32;
const POINTS = 100;

/** Takes the value at one time, and forecasts the value `horizon` later. It learns only if it is given that value. */
interface Model {
  forecast(value: number, later?: number): number;
  dispose(): void;
}

/** Adam at a rate that falls to zero, so that the weights that are tested do not carry the noise of the last updates. */
function annealed(rate: number, size: Size): OptimizerConfig {
  return adam({ rate, schedule: { kind: 'linear', steps: sizeOf(size).training } });
}

function gvfn({ rate }: Setting, size: Size, seed: number): Model {
  const { questions: count } = sizeOf(size);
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

function statementsOn(series: Setting['series']): Statement<Setting>[] {
  const paper = SERIES[series];
  type Method = [learner: Setting['learner'], truncation: number];
  const [trained, untrained, short, long]: Method[] = [
    ['gvfn', 1],
    ['untrained', 1],
    ['gru', 1],
    ['gru', 32],
  ];
  // A run that diverged counts as twice the error of a constant.
  const error = (results: Results<Setting>, [learner, truncation]: Method): Sample =>
    results.sample({ series, learner, truncation }, 'test').atMost(2);
  const beats =
    (a: Method, b: Method): Statement<Setting>['test'] =>
    (results) =>
      ratio(error(results, a), error(results, b), { below: 1 });
  const gvfnLeads = paper.gvfn < paper.long;
  return [
    {
      claim: `${series}: at truncation 1, a GVFN has a lower test NRMSE than a GRU`,
      source: 'Table 1',
      paper: `${paper.gvfn} against ${paper.short}`,
      test: beats(trained, short),
    },
    {
      claim: `${series}: the GRU does better at truncation 32 than at 1`,
      source: 'Table 1',
      paper: `${paper.long} against ${paper.short}`,
      test: beats(long, short),
    },
    {
      claim: `${series}: ${gvfnLeads ? 'the GVFN beats the GRU at truncation 32' : 'the GRU at truncation 32 beats the GVFN'}`,
      source: 'Table 1',
      paper: gvfnLeads ? `${paper.gvfn} against ${paper.long}` : `${paper.long} against ${paper.gvfn}`,
      test: gvfnLeads ? beats(trained, long) : beats(long, trained),
    },
    {
      claim: `${series}: the GVFN beats the same network with its recurrence left untrained`,
      source: OUR_CHECK,
      paper: 'it has no such baseline',
      test: beats(trained, untrained),
      note: "An untrained recurrence is already a good reservoir, unless it is unstable. On the oscillator, training it at the paper's learning rates, or by Adam, made it worse. So the questions are not shown to be why the GVFN beats the GRU.",
    },
  ];
}

export const gvfnSeries: Experiment<Setting> = {
  name: 'gvfn-series',
  paper: PAPER,
  fullTime: 'about 6 minutes',

  plan(size) {
    const { training, questions, seeds, gvfnRates, gruRates } = sizeOf(size);
    const series = ['Mackey-Glass', 'oscillator'] as const;
    const candidates = [
      ...grid<Setting>({ series, learner: ['gvfn'], truncation: [1], rate: gvfnRates }),
      ...grid<Setting>({ series, learner: ['untrained'], truncation: [1], rate: [0] }),
      ...grid<Setting>({ series, learner: ['gru'], truncation: [1, 32], rate: gruRates }),
    ];
    return {
      ...tuned(candidates, { over: ['rate'], metric: 'validation', seeds: 5 }),
      seeds,
      budget: `${questions} questions or 32 GRU units, ${grouped(training)} training steps`,
    };
  },

  run(setting, { seed, size, record }) {
    const { training, held } = sizeOf(size);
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

  claims: () => (Object.keys(SERIES) as Setting['series'][]).flatMap(statementsOn),
};
