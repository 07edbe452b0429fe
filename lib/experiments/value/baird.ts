/** Baird's counterexample: off-policy TD diverges with linear features that can represent the true values. */
import { grouped } from '../../core/text.js';
import { baird as star, BAIRD_WEIGHTS } from '../../tasks/prediction/mdps.js';
import { type Experiment, grid, OUR_CHECK, sized } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { all, each, exact, geometricMeanOf, meanOf } from '../verdict.js';
import { follow, GRADIENT_TD, ruleNamed } from './common.js';

type Setting = { rule: string };

const sizeOf = sized({
  tiny: { steps: 300, seeds: 1 },
  default: { steps: 100_000, seeds: 20 },
  full: { steps: 1_000_000, seeds: 30 },
});
const RATE = 0.005;
const mdp = star();
const rootError = (weights: number[] | Float32Array): number =>
  Math.sqrt(mdp.objectives(weights).projectedBellmanError);

const FIRST = rootError(BAIRD_WEIGHTS);

/** The last error over the first. A run that overflowed counts as a million. */
function growth(results: Results<Setting>, rule: string): Sample {
  return results
    .sample({ rule }, 'error')
    .map((error) => error / FIRST)
    .atMost(1e6);
}

function growthWithoutSampling(method: 'tddp' | 'gdp'): number {
  return rootError(mdp.iterate(method, { rate: 0.05, iterations: 2000, weights: BAIRD_WEIGHTS })) / FIRST;
}

export const baird: Experiment<Setting> = {
  name: 'baird',
  paper: `Baird 1995; ${GRADIENT_TD}`,
  fullTime: 'about 2 minutes',
  plan: (size) => ({
    settings: grid({ rule: ['td', 'gtd2', 'tdc', 'tdrc'] }),
    seeds: sizeOf(size).seeds,
    budget: `${grouped(sizeOf(size).steps)} steps at a learning rate of ${RATE}`,
  }),
  run({ rule }, { seed, size, record }) {
    let error = NaN;
    follow(mdp, {
      rule: ruleNamed(rule),
      rate: RATE,
      seed,
      steps: sizeOf(size).steps,
      weights: BAIRD_WEIGHTS,
      looks: 100,
      look: (weights, step) => record(step, { log10Error: Math.log10(1e-12 + (error = rootError(weights))) }),
    });
    return { error };
  },
  claims: () => [
    {
      claim: 'Off-policy TD(0) diverges: its root PBE grows more than a thousandfold',
      source: 'Figure 6',
      paper: 'it diverges',
      test: (results) => geometricMeanOf(growth(results, 'td'), { above: 1000 }),
    },
    {
      claim: 'GTD2 and TDC bring the root PBE below 0.01 of its first value',
      source: 'Figure 6',
      paper: 'they converge',
      test: (results) => each(['gtd2', 'tdc'], (rule) => meanOf(growth(results, rule), { below: 0.01 })),
    },
    {
      claim:
        'In 2,000 sweeps without sampling, TDDP multiplies the root PBE by over 1,000, and GDP by under 0.01',
      source: 'Section 4.6',
      paper: 'TDDP diverges, and GDP converges',
      test: () =>
        all({
          TDDP: exact(growthWithoutSampling('tddp'), { above: 1000 }),
          GDP: exact(growthWithoutSampling('gdp'), { below: 0.01 }),
        }),
    },
    {
      claim: 'TDRC too brings the root PBE below 0.01 of its first value',
      source: OUR_CHECK,
      paper: 'TDRC is a later method',
      test: (results) => meanOf(growth(results, 'tdrc'), { below: 0.01 }),
    },
  ],
};
