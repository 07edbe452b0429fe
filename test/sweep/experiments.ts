import { type Experiment, grid } from '../../lib/experiments/experiment.js';
import { execute } from '../../lib/sweep/execute.js';
import type { Runner } from '../../lib/sweep/pool.js';
import { findData, reproduce, type ReproduceOptions } from '../../lib/sweep/reproduce.js';
import { experimentRun } from '../../lib/sweep/source.js';

/** Reproduces at the tiny size on this thread: a pool would cost more than the runs. */
export function reproduceHere(experiment: Experiment, options: Partial<ReproduceOptions> = {}) {
  const run = experimentRun(experiment, 'tiny', findData(experiment, options.data));
  const runner = { threads: 1, run: (job, link) => execute(run, job, link), close: async () => {} } as Runner;
  return reproduce(experiment, { size: 'tiny', seed: 1, keepCurves: true, ...options }, runner);
}

export const decay: Experiment = {
  name: 'decay',
  paper: 'A test, 2000',
  fullTime: 'no time',
  plan: () => ({
    settings: grid({ rule: ['fast', 'slow'], rate: [0.01, 0.1, 0.5] }),
    seeds: 4,
    budget: '20 steps',
  }),
  run({ rule, rate }, { seed, record }) {
    let error = seed;
    for (let step = 1; step <= 20; step++)
      record(step, { error: (error *= 1 - +rate / (rule === 'fast' ? 1 : 4)) });
    return { error };
  },
  judge(results) {
    const [fast, slow] = ['fast', 'slow'].map((rule) =>
      results.where({ rule }).best('error').estimate('error'),
    );
    const measured = `${fast} against ${slow}`;
    return [
      { claim: 'Fast is better.', paper: 'yes', measured, holds: fast.clearlyBelow(slow) },
      {
        claim: 'Slow is better.',
        paper: 'yes',
        measured,
        holds: slow.clearlyBelow(fast),
        note: 'It is <slow>.',
      },
    ];
  },
};
