/** X-ETD(n) against ETD(n) and TD(n) on a modified Baird problem. */
import { mean } from '../../core/statistics.js';
import { grouped } from '../../core/text.js';
import { baird, BAIRD_WEIGHTS } from '../../tasks/prediction/mdps.js';
import { type Experiment, grid, sized } from '../experiment.js';
import type { Results, Sample } from '../results.js';
import { meanOf, ratio } from '../verdict.js';
import { powersOfTwo, ruleNamed, weightedSquare } from './common.js';
import { ratesOf, sweepRates, type Swept, tunedInFleets } from './rate-sweep.js';

type Setting = { rule: string; auxiliaryScale: number } & Swept;

const N = 3;
const sizeOf = sized({
  tiny: { steps: 100, rates: [2 ** -8], scales: [1], seeds: 1, tuningSeeds: 1 },
  default: { steps: 100_000, rates: powersOfTwo(-14, -6), scales: [0.01], seeds: 30, tuningSeeds: 6 },
  full: {
    steps: 100_000,
    rates: powersOfTwo(-14, -6),
    scales: [0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 2, 5],
    seeds: 100,
    tuningSeeds: 5,
  },
});
const mdp = baird({ discount: 0.95, target: 0.3, behavior: 6 / 7 });

function rootError(weights: number[] | Float32Array): number {
  return Math.sqrt(weightedSquare(Array<number>(7).fill(1 / 7), mdp.predictions(weights), mdp.values()));
}

/** Of X-ETD(n), and of ETD(n). A run that overflowed counts as a million. */
function meanErrors(results: Results<Setting>): [Sample, Sample] {
  const of = (rule: string): Sample => results.sample({ rule }, 'meanError').atMost(1e6);
  return [of('expectedEtd'), of('nStepEtd')];
}

export const expectedEmphasis: Experiment<Setting> = {
  name: 'expected-emphasis',
  paper: 'Jiang et al. 2022',
  fullTime: 'about 4 minutes',
  plan(size) {
    const { steps, rates, scales, seeds, tuningSeeds } = sizeOf(size);
    const candidates = [
      ...grid<Setting>({ rule: ['nStepEtd'], auxiliaryScale: [1], rate: rates }),
      ...grid<Setting>({ rule: ['expectedEtd'], auxiliaryScale: scales, rate: rates }),
    ];
    return {
      ...tunedInFleets(candidates, {
        over: ['rate', 'auxiliaryScale'],
        metric: 'meanError',
        seeds: tuningSeeds,
      }),
      seeds,
      budget: `${grouped(steps)} steps with n = ${N}, each rule at its best learning rates`,
    };
  },
  run(setting, { seed, size, record }) {
    const { rule, auxiliaryScale } = setting;
    return sweepRates(mdp, {
      rule: ruleNamed(rule, rule === 'expectedEtd' ? { steps: N, auxiliaryScale } : { steps: N }),
      rates: ratesOf(setting),
      seed,
      steps: sizeOf(size).steps,
      weights: BAIRD_WEIGHTS,
      looks: 50,
      error: rootError,
      look: (step, error) => record(step, { log10Error: Math.log10(1e-12 + error) }),
      summary: (errors) => ({ meanError: mean(errors), lastError: errors[errors.length - 1] }),
    });
  },
  claims: () => [
    {
      claim: 'X-ETD(n) learns faster than ETD(n): its mean error over the run is lower',
      source: 'Figure 1',
      paper: 'it converges faster',
      test: (results) => ratio(...meanErrors(results), { below: 1 }),
    },
    {
      claim: 'X-ETD(n) converges, to under 0.05 of its first error',
      source: 'Figure 1',
      paper: 'it reaches the true values',
      test(results) {
        const last = results.sample({ rule: 'expectedEtd' }, 'lastError');
        return meanOf(last.map((error) => error / rootError(BAIRD_WEIGHTS)).atMost(1), { below: 0.05 });
      },
      note: 'A search over all the step sizes can choose one at the edge of stability. Most runs then converge, and a few blow up.',
    },
    {
      claim: 'Two runs of ETD(n) differ in their mean error at least three times as much as two of X-ETD(n)',
      source: 'Figure 1',
      paper: 'high variance against very low variance',
      test(results) {
        // Two runs that both overflowed are at no distance.
        const [learned, sampled] = meanErrors(results).map((errors) => errors.spread().atLeast(1e-6));
        return ratio(sampled, learned, { above: 3 });
      },
    },
  ],
};
