/** TD(λ) on a recurrent state: exact RTRL on an RTU against truncated BPTT on a GRU, at equal compute. */
import { Random } from '../../core/random.js';
import { mean } from '../../core/statistics.js';
import { grouped } from '../../core/text.js';
import { rtrl } from '../../credit/rtrl.js';
import { tbptt } from '../../credit/tbptt.js';
import { gru } from '../../models/cells/gru.js';
import { rtu } from '../../models/cells/rtu.js';
import { using } from '../../learner/gradients.js';
import { adam } from '../../models/optimizers.js';
import {
  CONDITIONING_INPUTS as inputs,
  conditioningStream,
  INTERVALS,
} from '../../tasks/prediction/trace-conditioning.js';
import { td } from '../../value/rules/td.js';
import type { ValueLearnerOptions } from '../../value/value-learner.js';
import { type Experiment, grid, OUR_CHECK, sized, type Statement } from '../experiment.js';
import type { Metrics } from '../results.js';
import { all, each, lower, meanOf } from '../verdict.js';
import { RateSweep, ratesOf, type Swept, tunedInFleets } from './rate-sweep.js';

type Interval = keyof typeof INTERVALS;
type Setting = { interval: Interval; method: 'constant' | 'rtrl' | 'tbptt'; window: number } & Swept;

const CONSTANT = { short: 0.149, medium: 0.224, long: 0.259 };
const ALL = Object.keys(CONSTANT) as Interval[];
const sizeOf = sized({
  tiny: { steps: 200, intervals: ['medium'] as Interval[], windows: [5], rates: [1e-3], seeds: 1 },
  default: {
    steps: 300_000,
    intervals: ['medium'] as Interval[],
    windows: [1, 5, 20],
    rates: [3e-4, 1e-3, 3e-3],
    seeds: 8,
  },
  full: {
    steps: 2_000_000,
    intervals: ALL,
    windows: [1, 5, 20, 40],
    rates: [1e-4, 3e-4, 1e-3, 3e-3],
    seeds: 10,
  },
});
const RTU_UNITS = 64;

/**
 * Multiply-adds for each weight and step: 1 forward, 6 for the trace and Adam, and for the gradient either 7 (a
 * complex influence) or 2 for each step of the window. The GRU is the size that comes nearest to the RTU's total.
 */
function architecture({ method, window }: Setting): Pick<ValueLearnerOptions, 'model' | 'credit'> {
  if (method === 'rtrl') return { model: rtu({ inputs, hidden: RTU_UNITS }), credit: rtrl() };
  const weights = (14 * 2 * inputs * RTU_UNITS) / (7 + 2 * window);
  const hidden = Math.round((Math.sqrt(inputs ** 2 + (4 * weights) / 3) - inputs) / 2);
  return { model: gru({ inputs, hidden }), credit: tbptt({ window, sliding: true }) };
}

function comparison(interval: Interval): Statement<Setting> {
  return {
    claim: `At equal compute, RTRL on an RTU has a lower squared return error than a GRU at its best window, and than the best constant (${interval} interval)`,
    source: OUR_CHECK,
    paper: 'it has no RTU',
    test(results) {
      const error = (method: Setting['method']) => results.sample({ interval, method }, 'error');
      return all({
        GRU: lower(error('rtrl'), error('tbptt')),
        constant: lower(error('rtrl'), error('constant')),
      });
    },
    note: 'A window as long as the interval loses little of the gradient.',
  };
}

export const traceConditioning: Experiment<Setting> = {
  name: 'trace-conditioning',
  paper: 'Rafiee et al. 2022',
  fullTime: 'about 2 hours',
  plan(size) {
    const { steps, intervals, windows, rates, seeds } = sizeOf(size);
    const candidates = [
      ...grid<Setting>({ interval: ALL, method: ['constant'], window: [0], rate: [0] }),
      ...grid<Setting>({ interval: intervals, method: ['rtrl'], window: [0], rate: rates }),
      ...grid<Setting>({ interval: intervals, method: ['tbptt'], window: windows, rate: rates }),
    ];
    return {
      ...tunedInFleets(candidates, { over: ['rate', 'window'], metric: 'error', seeds: 2 }),
      seeds,
      budget: `${grouped(steps)} steps of TD(0.9) with Adam; an RTU of ${RTU_UNITS} units`,
    };
  },
  run(setting, { seed, size, record }) {
    const [{ steps }, rates] = [sizeOf(size), ratesOf(setting)];
    const { discount } = INTERVALS[setting.interval];
    const { observations, returns } = conditioningStream(new Random(seed, 'task'), setting.interval, steps);
    if (setting.method === 'constant') {
      const centre = mean(returns);
      return { error: mean(returns.map((value) => (value - centre) ** 2)) };
    }
    const config = { ...architecture(setting), rule: td({ lambda: 0.9 }), optimizer: adam(), seed };
    const sweep = new RateSweep(config, rates, observations.subarray(0, inputs));
    const errors = rates.map(() => new Float64Array(steps));
    const meanError = (from: number, to: number): Metrics =>
      sweep.metrics((member) => ({ error: mean(errors[member].subarray(from, to)) }));
    const stretch = steps / 50;
    let predictions: Float32Array = Float32Array.from(rates, (_, member) =>
      using(sweep.fleet.take(member), ({ prediction }) => prediction),
    );
    for (let t = 1; t <= steps; t++) {
      for (let member = 0; member < rates.length; member++)
        errors[member][t - 1] = (predictions[member] - returns[t - 1]) ** 2;
      const observation = observations.subarray(t * inputs, (t + 1) * inputs);
      predictions = sweep.step(observation, observation[0], discount);
      if (t % stretch === 0) record(t, meanError(t - stretch, t));
    }
    const metrics = meanError(steps / 2, steps);
    sweep.fleet.dispose();
    return metrics;
  },
  claims: (size) => [
    {
      claim: 'The best constant has the known error of the task, to within 5%',
      source: OUR_CHECK,
      paper: Object.values(CONSTANT).join(', '),
      test: (results) =>
        each(ALL, (interval) =>
          meanOf(results.sample({ interval, method: 'constant' }, 'error'), {
            above: 0.95 * CONSTANT[interval],
            below: 1.05 * CONSTANT[interval],
          }),
        ),
    },
    ...sizeOf(size).intervals.map(comparison),
  ],
};
