import { setImmediate } from 'node:timers/promises';
import { type Experiment, grid } from '../../lib/experiments/experiment.js';
import { tuned } from '../../lib/experiments/tuning.js';
import { lower } from '../../lib/experiments/verdict.js';
import { execute } from '../../lib/sweep/execute.js';
import type { Runner } from '../../lib/sweep/pool.js';
import { findData, reproduce, type ReproduceOptions } from '../../lib/sweep/reproduce.js';
import { experimentRun } from '../../lib/sweep/source.js';

/** Reproduces on this thread, at the tiny size unless another is given: a pool would cost more than the runs. */
export function reproduceHere(experiment: Experiment, options: Partial<ReproduceOptions> = {}) {
  const run = experimentRun(experiment, options.size ?? 'tiny', findData(experiment, options.data));
  // The test runner's messages get through between two runs.
  const runner = {
    threads: 1,
    run: (job, link) => setImmediate().then(() => execute(run, job, link)),
    close: async () => {},
  } as Runner;
  return reproduce(experiment, { size: 'tiny', seed: 1, keepCurves: true, ...options }, runner);
}

export const decay: Experiment = {
  name: 'decay',
  paper: 'A test, 2000',
  fullTime: 'no time',
  plan: () => ({
    ...tuned(grid({ rule: ['fast', 'slow'], rate: [0.01, 0.1, 0.5] }), {
      over: ['rate'],
      metric: 'error',
      seeds: 2,
    }),
    seeds: 5,
    budget: '20 steps',
  }),
  run({ rule, rate }, { seed, record }) {
    let error = seed;
    for (let step = 1; step <= 20; step++)
      record(step, { error: (error *= 1 - +rate / (rule === 'fast' ? 1 : 4)) });
    return { error };
  },
  claims: () =>
    [
      ['Fast', 'fast', 'slow'],
      ['Slow', 'slow', 'fast'],
    ].map(([name, rule, rival]) => ({
      claim: `${name} is better.`,
      source: 'Figure 1',
      paper: 'yes',
      test: (results) => lower(results.sample({ rule }, 'error'), results.sample({ rule: rival }, 'error')),
      note: 'It is <slow>.',
    })),
};
